import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from relia.questions.choice import pareto_front
from tests.oracle import mp
from tests.support import STUDIES, Tables, close, digits, refusal


def with_mttf(expression, parameters, **more):
    """A model whose MTTF is any expression."""
    return {
        "model": {"parameters": parameters, "components": {"unit": {"mtbf": expression}}},
        "measures": ["mttf"],
    } | more


def limit(run, study, vary, between, require):
    return run(study | {"find": {"it": {"vary": vary, "between": between, "require": require}}}).row("limit", "it")


@pytest.mark.parametrize(
    ("study", "name", "value", "sentence"),
    [
        (
            "data-link-switch-rate",
            "weakest switch",
            "1.5653403359e-4",
            "MTTF stays within 5% of the baseline while Lk (switch failure rate) ≤ 1.565e-4 /h",
        ),
        ("transmitter-monitor", "weakest monitor", "1.3226090835e-5", "while Lz (monitor failure rate) ≤ 1.322e-5 /h"),
    ],
)
def test_the_five_percent_limits(study, name, value, sentence):
    tables = Tables(STUDIES / f"{study}.yaml")
    assert tables.values("limit", name)[0] == digits(value) and sentence in tables.results.answers[0]


def test_a_limit_as_printed_meets_its_requirement(run):
    study = {"model": "data-link", "measures": ["mttf"]}
    for parameter, between in (("Pk", [0.5, 1]), ("Lk", [1e-8, 1e-2])):
        for least in (500, 520, 540):
            printed = limit(run, study, parameter, between, f"mttf >= {least} h").note.split()[4].rstrip(".")
            assert least <= run(study | {"set": {parameter: printed}}).value("mttf") < least + 0.1


def test_the_fewest_spares_that_suffice(run):
    row = limit(run, {"model": "data-link", "measures": ["mttf"]}, "R", [0, 20], "mttf >= 700 h")
    assert (row.value, row.note) == (5, "Met while R ≥ 5.")


@pytest.mark.parametrize(
    ("require", "note"),
    [
        ("mttf >= 0.5", "Met everywhere"),
        ("mttf > 1e9", "Met nowhere"),
        ("mttf <= 2", "Several crossings (2)"),
        ("mttf <= 1.000001", "Several crossings (2)"),
    ],
)
def test_no_crossing_or_two(run, require, note):
    row = limit(run, with_mttf("1 + (x - 3.3)**2", {"x": 1.5}), "x", [1, 10], require)
    assert math.isnan(row.value) and row.note.startswith(note) and row.status == "ok"


def test_find_in_a_test_plan_and_in_a_time_reserve(run):
    plan = {
        "kind": "test_plan",
        "parameters": {"k": 0.5},
        "target": 0.99,
        "confidence": 0.9,
        "elements": {"a": {"redundancy": "k"}},
    }
    assert limit(run, plan, "k", [0, 1], "trials <= 100").value == close(1 - 0.01 / (1 - 0.1**0.01))
    reserve = {
        "kind": "time_reserve",
        "parameters": {"t": "1 h"},
        "reserve": {"per_repair": "t"},
        "faults": {"f": {"rate": 1, "repair": {"mean": 2, "sd": 2}}},
    }
    assert limit(run, reserve, "t", [0, "1 d"], "absorbed >= 90 %").value == close(8)


def test_a_search_through_invalid_values_fails_aloud(run):
    row = limit(run, {"model": "data-link", "measures": ["mttf"]}, "Pk", [0.5, 2], "mttf >= 500 h")
    assert row.status == "failed" and "probabilities" in row.note


def test_requirements_on_items_changes_and_cost(run):
    required = {
        "share": "cause_share[switch lost] < 5 %",
        "loss": "change(reliability(500)) >= -2 %",
        "cheap": "cost <= 1000",
    }
    study = {
        "model": "data-link",
        "sweep": {"Lk": [1e-6, 5e-5, 1e-3]},
        "baseline": {"Lk": 0},
        "measures": ["mttf"],
        "cost": "-100 * log(Lk * 1 h + 1e-9)",
    }
    tables = run(study | {"requirements": required})
    assert [tables.values("meets", name) for name in (*required, None)] == [
        [1, 1, 0, 1],
        [1, 0, 0, 1],
        [0, 1, 1, 0],
        [0, 0, 0, 0],
    ]
    assert tables.rows("reliability(500)").change.tolist() == close(
        [math.expm1(-500 * rate) for rate in (1e-6, 5e-5, 1e-3, 0)]
    )
    assert sum(tables.values("best")) == 0 and "No scenario meets" in tables.results.answers[0]


def test_a_misspelt_requirement_is_refused(write):
    find = {"it": {"vary": "R", "between": [0, 9], "require": "long lif"}}
    assert (
        "long life"
        in refusal(write({"model": "data-link", "requirements": {"long life": "mttf > 1"}, "find": find})).remedy
    )


@pytest.mark.parametrize(
    ("model", "right"),
    [
        ("data-link", {"L0": -0.982022894189, "Lr": -0.012033343958, "Lk": -0.00594376159273, "Pk": 0.416354412902}),
        ("transmitter", {"L": -0.957899191274, "Lr": -0.0218777935813, "Lz": -0.0202230151449}),
    ],
)
def test_reference_elasticities(run, model, right):
    tables = run({"model": model, "measures": ["mttf"], "sensitivity": ["mttf"]})
    assert {name: tables.value("mttf elasticity", name) for name in right} == close(right, 1e-6)
    assert not {"N", "K", "R"} & set(tables.items("mttf elasticity")) and set(tables.summary.status) == {"ok"}


def exact_transmitter(rate, spare_rate, diagnosis):
    states = [(main, spare) for main in range(7, 3, -1) for spare in range(3, -1, -1)]
    rates = mp.zeros(17)
    for row, (main, spare) in enumerate(states):
        replaced = diagnosis * (spare > 0)
        for target, flow in (
            ((main, spare - 1), main * rate * replaced + spare * spare_rate),
            ((main - 1, spare), main * rate * (1 - replaced)),
        ):
            rates[row, states.index(target) if target in states else 16] += flow
            rates[row, row] -= flow
    return mp.expm(rates * 10)[0, 16]


def test_elasticities_of_a_probability_near_1e_18_and_at_the_edge_of_a_range(run):
    tables = run(
        {
            "model": "transmitter",
            "set": {"Lz": 0},
            "measures": ["unreliability(10)"],
            "sensitivity": ["unreliability(10)"],
        }
    )
    values, step = {"L": mp.mpf("1.7e-4"), "Lr": mp.mpf("4.2e-5"), "Pz": mp.mpf(1)}, mp.mpf(10) ** -40
    for name in values:
        lower = exact_transmitter(*(values | {name: values[name] * (1 - step)}).values())
        assert tables.value("unreliability(10) elasticity", name) == close(
            float((1 - lower / exact_transmitter(*values.values())) / step), 1e-6
        )


def test_the_elasticity_at_a_sure_switch(run):
    def mttf(success, main=5, spare=3):
        if main < 3:
            return 0
        if main < 5 and spare:
            return success * mttf(success, main + 1, spare - 1) + (1 - success) * mttf(success, main, spare - 1)
        worn, aged = main * mp.mpf("2.4158e-3"), spare * mp.mpf("1.8e-4")
        return (1 + worn * mttf(success, main - 1, spare) + (aged and aged * mttf(success, main, spare - 1))) / (
            worn + aged + mp.mpf("1.8e-5")
        )

    tables = run({"model": "data-link", "set": {"Pk": 1, "Tk": 0}, "measures": ["mttf"], "sensitivity": ["mttf"]})
    assert tables.value("mttf elasticity", "Pk") == close(float(mp.diff(mttf, 1) / mttf(1)), 1e-6)


def test_a_kink_has_no_elasticity(run):
    tables = run(with_mttf("max(x, 2.5) * y", {"x": 2.5, "y": "2 * z", "z": 0.7}, sensitivity=["mttf"]))
    assert tables.row("mttf elasticity", "x").status == "inaccurate" and tables.value("mttf elasticity", "z") == close(
        1, 1e-6
    )


def uncertain(expression, laws, samples=4096, **more):
    return with_mttf(expression, dict.fromkeys(laws, 0.5), uncertainty={"samples": samples, "parameters": laws}, **more)


def test_interval_mean_and_indices_of_a_product_of_lognormals(run):
    sigmas = {"a": 0.3, "b": 0.2}
    tables = run(
        uncertain(
            "a * b",
            {name: {"distribution": "lognormal", "median": 2, "sigma": s} for name, s in sigmas.items()},
            10_000,
            times=[3],
        )
    )
    law, row = stats.lognorm(math.hypot(0.3, 0.2), scale=4), tables.row("mttf")
    assert (row.value, row.status) == (close(0.25), "ok")
    assert (row.lower, row.upper, tables.value("mttf mean")) == close((*law.ppf([0.05, 0.95]), law.mean()), 0.005)
    assert tables.items("mttf sobol") == close(
        {name: math.expm1(-(s**2)) / math.expm1(-0.13) for name, s in sigmas.items()}, 0.01
    )
    assert (tables.curves.reliability_lower[0], tables.curves.reliability_upper[0]) == close(
        tuple(np.exp(-3 / law.ppf([0.05, 0.95]))), 0.06
    )


@pytest.mark.parametrize(
    ("written", "law"),
    [
        ({"failures": 2, "hours": 100, "as": "rate"}, stats.gamma(2.5, scale=0.01)),
        ({"failures": 1, "trials": 20}, stats.beta(19.5, 1.5)),
        ({"distribution": "normal", "mean": 9, "sd": 1}, stats.norm(9, 1)),
        ({"distribution": "loguniform", "min": 1, "max": 9}, stats.loguniform(1, 9)),
        ({"distribution": "triangular", "min": 1, "mode": 2, "max": 5}, stats.triang(0.25, 1, 4)),
        ({"distribution": "beta", "mean": 0.25, "sd": 0.25}, stats.beta(0.5, 1.5)),
        ({"distribution": "lognormal", "median": 2, "error_factor": 3}, stats.lognorm(0.667907, scale=2)),
    ],
)
def test_each_source_of_uncertainty(run, written, law):
    row = run(uncertain("2 * x / 2", {"x": written})).row("mttf")
    assert law.cdf([row.lower, row.upper]) == pytest.approx([0.05, 0.95], abs=1e-3)


def test_invalid_samples_are_reported(run):
    study = {
        "model": "data-link",
        "measures": ["mttf"],
        "uncertainty": {"parameters": {"Pk": {"distribution": "uniform", "min": 0.7, "max": 1.1}}},
    }
    tables = run(study)
    assert (
        set(tables.summary.status) == {"inaccurate"}
        and "256 samples are not valid" in tables.warnings
        and "probabilities" in tables.warnings
    )


def test_a_range_meets_a_requirement_only_as_a_whole(run):
    laws, required = (
        {"x": {"distribution": "uniform", "min": 0.01, "max": 1}},
        {"loose": "mttf > 0.03", "tight": "mttf > 0.3"},
    )
    assert run(uncertain("x", laws, requirements=required)).items("meets") == {"loose": 1, "tight": 0}


def test_the_cheapest_scenario_that_suffices(run):
    study = with_mttf(
        "a + b",
        {"a": 1, "b": 1},
        sweep={"a": [1, 2], "b": [1, 3]},
        cost="3 * a + b",
        requirements={"enough": "mttf >= 2.5"},
    )
    tables = run(study)
    assert [tables.values(entry) for entry in ("cost", "pareto", "best")] == [[4, 6, 7, 9], [1, 1, 0, 1], [0, 1, 0, 0]]


@given(st.lists(st.tuples(st.integers(0, 4), st.integers(0, 4)), min_size=1, max_size=12))
def test_the_pareto_front_equals_its_definition(points):
    beaten = [any(c <= cost and m >= merit and (c, m) != (cost, merit) for c, m in points) for cost, merit in points]
    assert pareto_front(*np.array(points, float).T).tolist() == [not one for one in beaten]


def test_bare_hours_are_ambiguous_in_another_time_unit(write):
    study = uncertain("1 / x", {"x": {"failures": 2, "hours": 1e4}})
    study["model"]["time_unit"] = "y"
    assert "may be in hours" in refusal(write(study)).cause
