import math

import numpy as np
import pytest
import scipy

from relia.numerics.fitting.maximum import fit
from relia.numerics.fitting.records import Records
from relia.numerics.fitting.sampling import JointDraws
from relia.numerics.lives import Life
from relia.numerics.renewal.cycle import NO_TIME, Policy
from relia.numerics.renewal.lattice import history
from tests.support import STUDIES, Tables, agrees, close, refusal

LIFE = {"distribution": "weibull", "shape": 2.5, "scale": 1000}
LAW = scipy.stats.weibull_min(2.5, scale=1000)
COSTS = {"failure": 10000, "replacement": 1000, "down": 50}
FIELD = [310, 480, 520, 690, 760, 880, 940, 1100, [900, "S", 6]]


def study(pump, measures, **more):
    model = {"components": {"pump": {"life": LIFE, "repair": 24, "costs": COSTS} | pump}} | more.pop("model", {})
    return {"model": model, "measures": measures} | more


def age_policy(age, repair=24, planned=4):
    uptime, fails = scipy.integrate.quad(LAW.sf, 0, age, epsrel=1e-13)[0], LAW.cdf(age)
    downtime = fails * repair + (1 - fails) * planned
    return (10000 * fails + 1000 * (1 - fails) + 50 * downtime) / (uptime + downtime), downtime / (uptime + downtime)


def test_replacement_by_age_in_the_long_run(run):
    found = run(study({"replace": {"at_age": 400, "time": 4}}, ["cost_rate", "unavailability"]))
    assert (found.value("cost_rate"), found.value("unavailability")) == close(age_policy(400))
    assert found.value("cost_rate", "pump") == found.value("cost_rate")
    assert all("renewal theory" in method for method in found.summary.method) and not found.warnings


def test_the_best_age_and_when_there_is_none(run):
    search = {
        "find": {"best": {"vary": "T", "between": [50, 3000], "minimise": "cost_rate"}},
        "model": {"parameters": {"T": "400 h"}},
    }
    found = run(study({"replace": {"at_age": "T", "time": 4}}, ["cost_rate"], **search))
    right = scipy.optimize.minimize_scalar(lambda age: age_policy(age)[0], bounds=(100, 900), options={"xatol": 1e-6})
    assert found.value("optimum", "best") == close(right.x, 1e-6) and found.value("objective", "best") == close(
        right.fun
    )
    assert [age_policy(end)[0] for end in found.row("near_optimum", "best")[["lower", "upper"]]] == close(
        [1.01 * right.fun] * 2, 1e-5
    )
    ageless = run(study({"life": 300, "replace": {"at_age": "T", "time": 4}}, ["cost_rate"], **search))
    assert ageless.value("optimum", "best") == 3000 and "replacing early does not pay" in ageless.results.answers[0]


def test_replacement_by_the_calendar_against_an_erlang_renewal_function(run):
    pump = {"life": {"distribution": "gamma", "shape": 2, "scale": 300}, "repair": 0, "replace": {"every": 500}}
    found = run(study(pump, ["cost_rate", "total_cost(1200)", "total_cost(1000)"]))

    def renewals(time):
        return time / 600 - -math.expm1(-2 * time / 300) / 4

    assert found.value("cost_rate") == close((1000 + 10000 * renewals(500)) / 500, 1e-7)
    assert found.value("total_cost(1200)") == close(2000 + 10000 * (2 * renewals(500) + renewals(200)), 1e-7)
    assert found.value("total_cost(1000)") == close(2000 + 20000 * renewals(500), 1e-7)


@pytest.mark.parametrize("end", [300, 1200, 1e4, 1e6])
def test_a_lattice_against_the_closed_form_of_constant_rates(end):
    """A replacement that takes no time changes nothing for a constant rate."""
    exact = Policy(Life("gamma", 1.0, 700.0), Life("gamma", 1.0, 30.0))
    for field in ("failures", "downtime", "is_down"):
        value, error = history(exact._replace(at_age=400.0), end, lambda tally, field=field: getattr(tally, field))
        assert (
            value == close(history(exact, end, lambda tally, field=field: getattr(tally, field))[0], error)
            and error < 1e-4
        )


def test_replacements_that_fall_on_the_end_count_whole():
    cycle = Policy(Life("weibull", 6.0, 1e5), NO_TIME, None, 100.0)
    assert history(cycle, 500.0, lambda tally: tally.replacements)[0] == close(5, 1e-9)
    assert history(cycle._replace(planned=Life("gamma", 1.0, 1e-6)), 500.0, lambda tally: tally.replacements)[
        0
    ] == close(4, 1e-9)
    assert history(cycle, 450.0, lambda tally: tally.failures)[0] == close(4e-18 + 0.5**6 * 1e-18, 1e-6)


def simulated_by_hand(policy, interval, age, planned, end, runs=200_000):
    """Failures, replacements and downtime of one unit in each run, written apart from relia's simulator."""
    random, now, found = np.random.default_rng(1), np.zeros(runs), np.zeros((3, runs))
    ages, due = np.full(runs, float(age)), np.full(runs, float(interval))
    while (going := now < end).any():
        life = 1000 * ((ages / 1000) ** 2.5 + random.exponential(size=runs)) ** 0.4 - ages
        stop = np.maximum(due, now) if policy == "every" else now + np.maximum(interval - ages, 0)
        fails = now + life < stop
        start, span = np.minimum(now + life, stop), random.exponential(size=runs) * np.where(fails, 24, planned)
        if policy == "every":
            due += interval * ~fails
            span = np.minimum(span, due - start)
        found += going * (start <= end) * np.array([fails, ~fails, np.minimum(span, end - start)])
        now, ages = start + span, 0 * ages
    return np.array(list(COSTS.values())) @ found


@pytest.mark.parametrize(
    ("policy", "age", "planned"), [("at_age", 0, 0), ("at_age", 450, 40), ("at_age", 900, 4), ("every", 800, 40)]
)
def test_total_cost_against_a_simulation_of_its_own(run, policy, age, planned):
    found = run(study({"age": age, "replace": {policy: 600, "time": planned}}, ["total_cost(2000)"]))
    costs = simulated_by_hand(policy, 600, age, planned, 2000)
    assert abs(found.value("total_cost(2000)") - costs.mean()) < 4 * scipy.stats.sem(costs)


@pytest.mark.parametrize(
    ("life", "policy", "time", "age"),
    [
        (LIFE, "at_age", {}, 350),
        ({"distribution": "lognormal", "median": 800, "sigma": 0.6}, "every", {"time": 30}, 350),
        (
            {"distribution": "uniform", "min": 100, "max": 1500},
            "at_age",
            {"time": {"distribution": "fixed", "value": 30}},
            0,
        ),
        (LIFE, "every", {}, 0),
    ],
)
def test_renewal_theory_agrees_with_the_simulator(run, life, policy, time, age):
    measures = ["cost_rate", "total_cost(1900)", "unavailability", "outage_frequency", "mean_unavailability(1900)"]
    measures += ["unavailability(1750)", "unreliability(500)", "mttf", "life(0.8)"]
    own = study({"life": life, "age": age, "replace": {policy: 600} | time}, measures)
    exact, simulated = run(own), run(own | {"method": "simulate", "simulation": {"precision": 0.03}})
    for entry in measures:
        assert "renewal" in exact.row(entry).method and "simulation" in simulated.row(entry).method
        assert agrees(simulated.row(entry), exact.value(entry)), entry


def test_several_units_each_have_an_age_of_their_own(run):
    own = study(
        {"count": 3, "needed": 2, "repair": 200, "replace": {"at_age": 700, "time": 50}},
        ["cost_rate", "unavailability"],
    )
    exact, simulated = run(own), run(own | {"method": "simulate"})
    q = age_policy(700, 200, 50)[1]
    assert exact.value("unavailability") == close(3 * q**2 - 2 * q**3)
    assert all(agrees(simulated.row(entry), exact.value(entry)) for entry in own["measures"])


def test_units_on_one_calendar_are_down_together(run):
    pump = {"life": LIFE, "repair": 1, "replace": {"every": 200, "time": {"distribution": "fixed", "value": 10}}}
    found = run({"model": {"components": {"a": pump, "b": pump}, "works": "a or b"}, "measures": ["unavailability"]})
    assert found.row("unavailability").value == close(0.05, 0.02)


def test_a_starting_age_in_a_system_without_repair(run):
    gamma = scipy.stats.gamma(3, scale=200)
    components = {
        "a": {"life": LIFE, "age": 600},
        "b": {"life": {"distribution": "gamma", "shape": 3, "scale": 200}, "age": 900},
    }
    found = run({"model": {"components": components}, "measures": ["mttf", "unreliability(1e-6)"]})
    right = scipy.integrate.quad(lambda t: LAW.sf(600 + t) * gamma.sf(900 + t), 0, 5000, epsrel=1e-12)[0]
    assert found.value("mttf") == close(right / (LAW.sf(600) * gamma.sf(900)))
    assert found.value("unreliability(1e-6)") == close(
        1e-6 * (LAW.pdf(600) / LAW.sf(600) + gamma.pdf(900) / gamma.sf(900)), 1e-8
    )


@pytest.mark.parametrize("hold", [0, 1, 3])
def test_a_stock_against_a_birth_and_death_chain(run, hold):
    seal = {
        "count": 4,
        "rate": 1e-3,
        "repair": 0,
        "stock": {"hold": hold, "lead_time": 500},
        "costs": {"failure": 7, "down": 2},
    }
    own = {"model": {"components": {"seal": seal}}}
    demand = 1e-3 * (4 - np.maximum(np.arange(hold + 5) - hold, 0))
    chances = np.cumprod(np.append(1, demand[:-1] * 500 / np.arange(1, hold + 5)))
    chances /= chances.sum()
    right = {
        "fill_rate": chances[:hold] @ demand[:hold] / (chances @ demand),
        "unavailability": chances[hold + 1 :].sum(),
        "cost_rate": 7 * chances @ demand + 2 * chances[hold + 1 :].sum(),
    }
    found = run(own)
    assert {entry: found.value(entry) for entry in right} == close(right)
    if hold == 1:
        simulated = run(own | {"method": "simulate"})
        assert all(agrees(simulated.row(entry), value) for entry, value in right.items())


def test_costs_count_every_unit_that_a_common_cause_fails(run):
    fan = {"count": 3, "rate": 1e-3, "repair": 100, "common_cause": 0.3, "costs": {"failure": 5}}
    lamp = {"rate": 0.01, "repair": 10, "costs": {"failure": 2, "down": 1}}
    found = run({"model": {"components": {"fan": fan, "lamp": lamp}}, "measures": ["cost_rate", "total_cost(50)"]})
    assert found.items("cost_rate") == close({"fan": 5 * 3e-3 / 1.1, "lamp": 0.12 / 1.1})
    downtime = (50 + math.expm1(-0.11 * 50) / 0.11) / 11
    assert found.value("total_cost(50)", "lamp") == close(0.02 * (50 - downtime) + downtime)
    assert found.value("total_cost(50)") == close(sum(found.items("total_cost(50)").values()))


def test_constant_rates_by_the_calendar_have_a_chain(run):
    pump = {"life": 700, "replace": {"every": 300, "time": 20}}
    measures = ["cost_rate", "total_cost(1000)", "unavailability"]
    found = run(study(pump, measures, model={"crews": 1}))
    exact = run(study(pump | {"life": {"distribution": "exponential", "mean": 700}}, measures))
    assert "renewal" not in " ".join(found.summary.method)
    assert [found.value(entry) for entry in measures] == close([exact.value(entry) for entry in measures], 2e-7)


@pytest.mark.parametrize(
    ("pump", "words"),
    [
        ({"replace": {"at_age": 5, "every": 5}}, "exclude each other"),
        ({"hidden": {"test_interval": 9}, "stock": {"hold": 1, "lead_time": 2}}, "exclude each other"),
        ({"life": {"fit": "weibull", "data": [100, [200, "S"]]}}, "cannot fix a Weibull"),
        ({"life": {"fit": "weibull", "data": FIELD, "mode": "seal"}}, "no column 'mode'"),
    ],
)
def test_what_makes_no_sense_is_refused(write, pump, words):
    assert words in refusal(write(study(pump, ["cost_rate"]))).cause


@pytest.mark.parametrize(
    ("pump", "words"),
    [
        ({"replace": {"at_age": 0}}, "above 0"),
        ({"age": 5000, "replace": {"every": 9}}, "reach this age"),
        ({"costs": {"down": -1}}, "0 or more"),
    ],
)
def test_impossible_values_fail(run, pump, words):
    assert words in run(study(pump, ["total_cost(100)"])).failures


def test_keys_without_effect_get_a_warning(run):
    found = run(study({"life": 500, "age": 100}, ["cost_rate"]))
    assert "'age' has no effect" in found.warnings and "'replacement' has no effect" in found.warnings


def test_a_fit_stands_for_its_distribution_with_joint_uncertainty(run, write):
    fitted = run({"kind": "life_data", "data": FIELD, "distributions": "weibull", "measures": ["reliability(500)"]})
    write({"components": {"pump": {"life": {"fit": "weibull", "data": FIELD}}}}, "unit.yaml")
    components = {"a": {"model": "unit.yaml"}, "b": {"life": {"fit": "weibull", "data": FIELD}}}
    found = run(
        {"model": {"components": components}, "measures": ["reliability(500)"], "uncertainty": {"samples": 512}}
    )
    one, both = fitted.row("reliability(500)"), found.row("reliability(500)")
    assert both.value == close(one.value**2)
    # Both blocks share each draw.
    drawn = JointDraws(
        fit(
            "weibull",
            Records(
                np.array([*FIELD[:8], 900.0]),
                np.arange(9) < 8,
                np.array([1.0] * 8 + [6]),
                np.array([*FIELD[:8], 900.0]),
                np.zeros(9),
            ),
        )
    )
    chances = [
        math.exp(-2 * (500 / scale) ** shape)
        for _, shape, scale in drawn.lives(np.random.default_rng(1).random((20_000, 2)))
    ]
    assert [both.lower, both.upper] == close(np.quantile(chances, [0.05, 0.95]), 0.02)


def test_a_fit_in_another_kind(run):
    reserve = {"kind": "time_reserve", "reserve": {"per_repair": 3}, "measures": ["absorbed"]}
    found = run(reserve | {"faults": {"a": {"rate": 0.01, "repair": {"fit": "exponential", "data": [1, 2, 6]}}}})
    assert found.value("absorbed") == close(-math.expm1(-1))


def test_the_bundled_study_finds_the_cheapest_age_and_stock(run):
    found = Tables(STUDIES / "pump-overhaul.yaml")
    text = (STUDIES / "pump-overhaul.yaml").read_text(encoding="utf-8").partition("optimise:")[0]
    sweep = "sweep: {T: {from: 2000 h, to: 4000 h, points: 21}, S: [2, 3, 4, 5]}\ncost: yearly\n"
    table = run(text.replace("../tables", str(STUDIES.parent / "tables")) + sweep)
    best = table.rows("best").query("value == 1").iloc[0]
    assert (
        found.value("optimum", "cheapest.S") == best.S and abs(found.value("optimum", "cheapest.T") - best["T"]) < 100
    )
    assert (
        0
        <= min(table.rows("cost").value[table.rows("meets").value.to_numpy() == 1])
        / found.value("objective", "cheapest")
        - 1
        < 1e-3
    )
    assert not found.warnings and "not proven global" in found.results.answers[0]
