"""Systems solved by modules, against one chain over everything, enumeration and closed forms."""

import itertools
import math
import random

import numpy as np
import pytest

import relia
from relia.engines import plan_by_size
from relia.engines.composition import groups, processes, solution
from relia.engines.composition.columns import METHOD
from relia.numerics.quadrature import integrate
from tests.support import close

AT_A_TIME = ["unavailability(700)", "availability(700)", "pfd_avg(900)", "pfh(900)", "reward(300)", "total_reward(300)"]
AT_A_TIME += ["max_unavailability(400)"]
LONG_RUN = ["unavailability", "outage_frequency", "mean_down_time", "reward"]
FIRST_FAILURE = ["unreliability(700)", "hazard(700)", "mttf", "life(0.9)", "cause_share"]


@pytest.fixture
def always_by_modules(monkeypatch):
    for name in ("QUICK_CHAIN", "QUICK_SCHEDULED_CHAIN"):
        monkeypatch.setattr(plan_by_size, name, 1)


def solved(model, measures, curves=False, **more):
    results = relia.run_study({"model": model, "measures": measures} | more, curves=curves)
    assert not results.failures
    return results


def values(results):
    rows = results.summary
    return dict(zip(zip(rows.scenario, rows.entry, rows["item"].fillna(""), strict=True), rows.value, strict=True))


def random_block(draw, repairs, tests):
    block = {"rate": f"L * {10 ** draw.uniform(-3, 0):.3f}"}
    shape = draw.random()
    if shape < 0.2:
        block |= {"count": 2, "needed": draw.choice([1, 2]), "common_cause": 0.1}
    elif shape < 0.4:
        switch = {"probability": 0.9, "time": draw.choice([0, 0.5]), "interrupts": repairs and draw.random() < 0.4}
        block |= {"spares": 1, "switch": switch}
    elif shape < 0.7 and tests:
        block["hidden"] = {"share": 0.5, "test_interval": draw.choice([100, 150]), "first_test": draw.choice([0, 50])}
    elif shape > 0.93:
        return {"probability": round(draw.uniform(0, 0.3), 2)} | ({"count": 2, "needed": 1} if shape > 0.98 else {})
    elif shape > 0.8:
        block |= {"count": 3, "needed": 2}
    if repairs and draw.random() < 0.9:
        block |= {"repair": round(draw.uniform(1, 50), 1), "crew": draw.choice(["shared", "none", "none"])}
    return block


def random_condition(draw, names, negations, depth=2):
    if not depth:
        return ("not " if negations and draw.random() < 0.15 else "") + draw.choice(names)
    parts = [random_condition(draw, names, negations, draw.randrange(depth)) for _ in range(draw.choice([2, 3]))]
    join = draw.choice([" and ", " or ", ", "])
    return f"at_least(2, {join.join(parts)})" if join == ", " else f"({join.join(parts)})"


def random_model(seed):
    draw, names = random.Random(seed), ["a", "b", "c", "d"]
    repairs, tests = seed % 4 > 0, seed % 4 == 3
    model = {
        "parameters": {"L": 2e-3},
        "components": {name: random_block(draw, repairs, tests) for name in names},
        "crews": {"count": 1, "interrupted": draw.choice(["restart", "restart", "never"])},
        "rewards": {"capacity": "min(3 * a + b_working, 2 + c) - d / 4"},
    }
    if seed % 4 == 2:
        model["failure"] = {"first": "not a and not b", "second": "not c", "third": "not (d and c)"}
    else:
        conditions = [random_condition(draw, names, seed % 8 > 3) for _ in range(2)]
        model["failure"] = {name: f"not {text}" for name, text in zip(("x", "y"), conditions, strict=True)}
    return model


def compare_with_one_chain(seed):
    """Returns the entries that came from modules."""
    model, measures, sweep = random_model(seed), AT_A_TIME + LONG_RUN + FIRST_FAILURE, {"L": [2e-3, 3e-5]}
    found = solved(model, measures, sweep=sweep)
    right = solved(model, measures, sweep=sweep, method="chain")
    assert values(found) == pytest.approx(values(right), rel=1e-9, abs=1e-290, nan_ok=True)
    rows = found.summary[found.summary.method.str.contains(METHOD)]
    assert set(rows.status) <= {"ok"} | set(right.summary.status)
    return set(rows.entry)


@pytest.mark.parametrize("first", range(0, 32, 8))
def test_random_models_agree_with_one_chain(always_by_modules, first):
    composed = set().union(*map(compare_with_one_chain, range(first, first + 8)))
    assert composed >= {*AT_A_TIME, *LONG_RUN, *FIRST_FAILURE}


@pytest.mark.parametrize("seed", [0, 1, 2, 3, 5])
def test_also_where_a_module_is_too_large_for_snapshots(always_by_modules, monkeypatch, seed):
    for module in (processes, solution):
        monkeypatch.setattr(module, "MOST_FOR_SNAPSHOTS", 2)
    monkeypatch.setattr(solution, "_EASY_CHAIN", 0)
    assert "unavailability(700)" in compare_with_one_chain(seed)


@pytest.mark.parametrize("seed", [0, 2, 3, 9])
def test_curves_and_warnings_are_those_of_one_chain(always_by_modules, seed):
    found, right = (solved(random_model(seed), ["unavailability(9)"], True, method=how) for how in ("auto", "chain"))
    assert sorted(found.warnings) == sorted(right.warnings) and list(found.curves) == list(right.curves)
    for name in set(right.curves) - {"scenario", "error"}:
        assert found.curves[name].to_numpy() == pytest.approx(right.curves[name].to_numpy(), rel=1e-9, abs=1e-290)


@pytest.mark.parametrize("seed", [1, 5, 6, 9, 13, 17])
@pytest.mark.parametrize("how", ["auto", "chain"])
def test_importance_against_joint_chances_from_one_chain(seed, how):
    model = random_model(seed)
    down = " or ".join(f"({text})" for text in model["failure"].values())
    model["rewards"] = {"Q": f"{down}"}
    for name in model["components"]:
        model["rewards"] |= {f"p{name}": f"not {name}", f"u{name}": name}
        model["rewards"] |= {f"1{name}": f"({down}) and not {name}", f"0{name}": f"({down}) and {name}"}
    joint = {key[2]: value for key, value in values(solved(model, ["reward(400)"], method="chain")).items()}
    names = ["birnbaum", "fussell_vesely", "raw", "rrw"]
    found = {key[1:]: value for key, value in values(solved(model, [f"{n}(400)" for n in names], method=how)).items()}
    for name in model["components"]:
        whole, one, none = joint["Q"], joint[f"1{name}"] / joint[f"p{name}"], joint[f"0{name}"] / joint[f"u{name}"]
        right = [one - none, (whole - none) / whole, one / whole, whole / none if none else math.inf]
        # The right values here come from subtraction, which loses digits.
        assert [found[f"{n}(400)", name] for n in names] == pytest.approx(right, rel=1e-9, abs=1e-13)


def test_shares_of_outages_and_downtime_by_enumeration():
    blocks = {"supply": (1e-3, 0.5), "fibre": (1e-4, 72.0), "left": (2e-3, 30.0), "right": (1e-3, 10.0)}
    model = {
        "components": {name: {"rate": rate, "repair": repair} for name, (rate, repair) in blocks.items()},
        "works": "supply and fibre and (left or right)",
    }
    results = solved(model, ["outage_share", "downtime_share", "downtime_share(1e12)"])
    down = {name: rate * repair / (1 + rate * repair) for name, (rate, repair) in blocks.items()}
    critical = dict.fromkeys(blocks, 0.0)
    for name, ups in itertools.product(blocks, itertools.product([0, 1], repeat=4)):
        state = dict(zip(blocks, ups, strict=True))
        if state[name] and eval(model["works"], {}, state) and not eval(model["works"], {}, state | {name: 0}):
            critical[name] += math.prod(1 - down[one] if state[one] else down[one] for one in blocks if one != name)
    outages = {name: critical[name] * (1 - down[name]) * blocks[name][0] for name in blocks}
    downtime = {name: critical[name] * down[name] for name in blocks}
    for (_, entry, name), value in values(results).items():
        right = outages if entry == "outage_share" else downtime
        assert value == close(right[name] / sum(right.values()))
    assert any("downtime is caused by 'fibre'" in answer for answer in results.answers)


def test_a_tiny_birnbaum_value_keeps_its_digits():
    rare = {"rate": 1e-7, "repair": 10}
    model = {
        "components": {"main": {"rate": 1e-4, "repair": 10}} | dict.fromkeys("abcd", rare),
        "works": "main and (a or b or c or d)",
    }
    rows = solved(model, ["birnbaum"]).summary.set_index("item")
    assert rows.value["a"] == close((1e-6 / (1 + 1e-6)) ** 3 / 1.001) and rows.status["a"] == "ok"


def test_two_sides_of_150_parts_by_closed_forms():
    rates = np.geomspace(1e-7, 1e-4, 150)
    components = {f"{side}{k}": {"rate": rate, "repair": 8} for side in "ab" for k, rate in enumerate(rates)}
    works = " or ".join("(" + " and ".join(f"{side}{k}" for k in range(150)) + ")" for side in "ab")
    up = 1 / np.prod(1 + 8 * rates)
    found = solved({"components": components, "works": works}, ["unavailability", "outage_frequency"]).summary
    assert found.value.tolist() == close([(1 - up) ** 2, 2 * (1 - up) * up * rates.sum()])
    for block in components.values():
        del block["repair"]
    results = relia.run_study({"model": {"components": components, "works": works}})
    assert results.summary.value[0] == close(1.5 / rates.sum()) and results.summary.measure[0] == "mttf"
    assert set(results.summary.status) == {"ok"} and not results.warnings


def test_point_availability_is_never_passed_off_as_reliability():
    pairs = {f"{side}{k}": {"rate": 1e-3, "repair": 10} for k in range(20) for side in "ab"}
    works = " and ".join(f"(a{k} or b{k})" for k in range(20))
    one = {"components": {"a0": pairs["a0"], "b0": pairs["b0"]}, "works": "a0 or b0"}
    found = solved({"components": pairs, "works": works}, ["reliability(5000)"]).summary
    assert found.value[0] == close(solved(one, ["reliability(5000)"]).summary.value[0] ** 20)


def test_scenarios_that_do_not_fit_in_memory_together(always_by_modules, monkeypatch):
    monkeypatch.setattr(groups, "_MOST_HELD", 5)
    assert "unavailability" in compare_with_one_chain(1)


def test_importance_says_what_it_cannot_give(monkeypatch):
    monkeypatch.setenv("RELIA_MAX_STATES", "5000")
    block = {"rate": 1e-3, "repair": 10}
    model = {"components": {f"p{k}": block for k in range(20)}, "crews": 2}
    (failure,) = relia.run_study({"model": model, "measures": ["birnbaum"]}, curves=False).failures
    assert "20 parts depend on each other" in failure and "crew: none" in failure
    block["crew"] = "none"
    assert solved(model, ["birnbaum"]).summary.value[0] == close(1.01**-19)
    with pytest.raises(relia.InputError, match="needs blocks"):
        relia.run_study({"model": {"state": {"x": 0}, "failure": "x"}, "measures": ["raw"]})


def test_long_run_importance_counts_tests_that_fall_together():
    tested = {"rate": 1e-3, "hidden": {"test_interval": 100}}
    found = values(solved({"components": {"a": tested, "b": tested}, "works": "a or b"}, ["birnbaum", "raw"]))
    alone = 1 + math.expm1(-0.1) / 0.1
    both = 1 + 2 * math.expm1(-0.1) / 0.1 - math.expm1(-0.2) / 0.2
    assert found["nominal", "birnbaum", "a"] == close(alone) and found["nominal", "raw", "b"] == close(alone / both)


@pytest.mark.parametrize("periods", [(730, 60), (511, 40, 100), (100, 100, 333.5), (64, 2.5)])
def test_folding_a_long_common_cycle_gives_what_one_chain_does(always_by_modules, periods):
    components = {
        f"p{k}": {"rate": 1e-3, "repair": 3, "hidden": {"test_interval": period, "first_test": 7 * k * k, "share": 0.7}}
        for k, period in enumerate(periods)
    }
    model = {"components": components, "works": " or ".join(components)}
    found, right = (solved(model, ["unavailability", "outage_frequency"], method=how) for how in ("auto", "chain"))
    assert set(found.summary.method) == {METHOD} and values(found) == close(values(right))


def test_periods_with_no_common_cycle_are_independent():
    components = {
        name: {"rate": 1e-4, "hidden": {"test_interval": period}}
        for name, period in (("a", 100), ("b", "100 * sqrt(2)"))
    }
    (row,) = solved({"components": components, "works": "a or b"}, ["unavailability"]).summary.itertuples()
    assert row.status == "ok" and row.value == close(math.prod(1 + math.expm1(-x) / x for x in (0.01, 0.01 * 2**0.5)))


@pytest.mark.parametrize("order", [("out", "back", "test"), ("test", "out", "back"), ("back", "test", "out")])
def test_actions_that_take_the_system_down_count_in_the_order_of_the_file(always_by_modules, order):
    actions = {
        "out": {"every": 50, "outcomes": [{"probability": 0.3, "do": {"x": 1}}, {"probability": 0.7}]},
        "back": {"every": 100, "do": {"y": 0}},
        "test": {"every": 25, "first": 0, "do": {"z": 1}},
    }
    model = {
        "components": {"pump": {"rate": 0.01, "repair": 20}},
        "state": {name: {"initial": 0, "max": 1} for name in "xyz"},
        "events": {"x ends": {"when": "x", "rate": 0.1, "do": {"x": 0}}, "y": {"rate": 0.02, "do": {"y": 1}}},
        "schedule": {name: actions[name] for name in order},
        "failure": {"first": "x and y", "second": "z and (x or not pump)"},
    }
    model["events"]["z ends"] = {"when": "z", "rate": 0.05, "do": {"z": 0}}
    measures = ["pfh(300)", "outage_frequency", "max_unavailability(310)"]
    found, right = (solved(model, measures, method=how) for how in ("auto", "chain"))
    assert set(found.summary.method) == {METHOD} and values(found) == close(values(right))


@pytest.mark.parametrize("how", ["auto", "chain"])
def test_the_peak_lies_just_before_a_test_or_between_the_ends(always_by_modules, how):
    tested = {
        "components": {"a": {"rate": 1e-3, "hidden": {"test_interval": 100}}, "b": {"probability": 0.5}},
        "works": "a or b",
    }
    assert solved(tested, ["max_unavailability(250)"], method=how).summary.value[0] == close(-math.expm1(-0.1) / 2)
    passing = {"components": {"a": {"rate": 0.3}, "b": {"rate": 0.1}}, "failure": "b and not a"}
    row = solved(passing, ["max_unavailability(1000)"], method=how).summary.iloc[0]
    assert row.value == close(0.75 * 0.25 ** (1 / 3)) and row.status == "ok"


@pytest.mark.parametrize("rate", [1e-3, 1, 1e9])
@pytest.mark.parametrize("power", [0, 40])
def test_quadrature_sees_a_short_transient_and_its_error_holds(rate, power):
    def integrand(times):
        since = np.where(times > 1e6, times - 1e6, times) * rate
        values = np.exp(power * np.log(since) - since - math.lgamma(power + 1))[None] * (times < 1e6)
        return values, 1e-13 * values

    (value,), (error,) = integrate(integrand, np.array([0, 1e6, 2e6]), rate)
    assert abs(value * rate - 1) <= error < 1e-9
