"""Where a part has no small chain: lives of any shape, lumping, bounds, simulated modules; and crew policies."""

import math
import random

import mpmath
import numpy as np
import pytest

import relia
from relia.engines.composition.columns import METHOD
from relia.engines.composition.queueing import BOUNDS
from tests.support import agrees, close


def rows_of(model, measures, **more):
    results = relia.run_study({"model": model, "measures": measures} | more, curves=False)
    assert not results.failures
    return results.summary.set_index("entry")


LIVES = {
    "early": ({"distribution": "weibull", "shape": 0.4, "scale": 900}, lambda t: mpmath.exp(-((t / 900) ** 0.4))),
    "steep": ({"distribution": "weibull", "shape": 40, "scale": 700}, lambda t: mpmath.exp(-((t / 700) ** 40))),
    "gamma": (
        {"distribution": "gamma", "shape": 2.5, "scale": 300},
        lambda t: mpmath.gammainc(2.5, t / 300, regularized=True),
    ),
    "narrow": (
        {"distribution": "lognormal", "median": 640, "sigma": 0.01},
        lambda t: mpmath.ncdf(-100 * mpmath.log(t / 640)),
    ),
    "uniform": ({"distribution": "uniform", "min": 100, "max": 800}, lambda t: min(1, max(0, (800 - t) / 700))),
}


@pytest.mark.parametrize("name", LIVES)
def test_lives_of_any_shape_need_no_simulation(name):
    life, alive = LIVES[name]
    components = {"worn": {"life": life, "count": 3, "needed": 2}, "plain": {"rate": 1e-3}}
    rows = rows_of({"components": components}, ["mttf", "unreliability(650)", "life(0.5)", "cause_share"])

    def block(t):
        return 3 * alive(t) ** 2 - 2 * alive(t) ** 3

    mttf = float(
        mpmath.quad(lambda t: block(t) * mpmath.exp(-t / 1000), [0, 1, 100, 600, 630, 650, 700, 800, 5e3, 1e5])
    )
    assert set(rows.status) == {"ok"} and rows.method["mttf"] == METHOD and rows.value["mttf"] == close(mttf)
    assert rows.value["unreliability(650)"] == close(float(1 - block(mpmath.mpf(650)) * mpmath.exp(-0.65)))
    assert float(block(mpmath.mpf(rows.value["life(0.5)"]))) * math.exp(-rows.value["life(0.5)"] / 1000) == close(
        0.5, 1e-8
    )
    assert rows.value["cause_share"].tolist() == close([1 - mttf / 1000, mttf / 1000])


def test_the_long_run_of_a_repaired_unit_takes_its_means_alone():
    unit = {
        "life": {"distribution": "weibull", "shape": 3, "mean": 500},
        "repair": {"distribution": "fixed", "value": 20},
    }
    model = {"components": {"a": unit, "b": unit}, "works": "a or b"}
    rows = rows_of(model, ["unavailability", "outage_frequency", "unavailability(400)"])
    assert rows.value.tolist()[:2] == close([(20 / 520) ** 2, 2 * 20 / 520**2])
    assert rows.method.tolist() == [METHOD, METHOD, "simulation, 95% interval"]


def test_a_simulated_module_hands_on_its_interval():
    aged = {"life": {"distribution": "gamma", "shape": 2, "scale": 100}, "spares": 1}
    components = {f"p{k}": {"rate": 1e-5} for k in range(30)} | {"left": aged, "right": aged}
    model = {"components": components, "works": " and ".join([*list(components)[:30], "(left or right)"])}
    row = rows_of(model, ["unreliability(400)"]).iloc[0]
    right = 1 - math.exp(-0.12) * (1 - float(mpmath.gammainc(4, 0, 4, regularized=True)) ** 2)
    assert "simulation of modules" in row.method and row.status == "ok" and row.lower < row.upper and agrees(row, right)


@pytest.mark.parametrize("works", ["at_least(58, {})", "{}", "not at_least(3, {})"])
def test_equal_parts_written_one_by_one_are_lumped(works):
    part, names = {"rate": 1e-3, "repair": 10}, [f"p{k}" for k in range(60)]
    text = works.format(
        (" and " if works == "{}" else ", ").join(f"not {one}" if "not" in works else one for one in names)
    )
    measures = ["unavailability", "mttf", "unreliability(100)", "outage_frequency"]
    found = rows_of({"components": dict.fromkeys(names, part), "crews": 2, "works": text}, measures)
    right = rows_of(
        {"components": {"p": part | {"count": 60, "needed": 60 if works == "{}" else 58}}, "crews": 2}, measures
    )
    assert found.value.tolist() == close(right.value.tolist()) and found.lower.isna().all()


def test_parts_that_only_look_alike_are_not_lumped():
    part = {"rate": 0.02, "repair": 10}
    components = {"a": part, "b": part, "slow": {"rate": 0.01, "repair": 50}, **dict.fromkeys("cdefgh", part)}
    model = {"components": components, "crews": 1, "works": "at_least(6, a, b, c, d, e, f, g, h) and (h or slow)"}
    measures = ["unavailability", "mttf"]
    assert rows_of(model, measures).value.tolist() == close(rows_of(model, measures, method="chain").value.tolist())


def random_queue(seed):
    draw, components = random.Random(seed), {}
    for k in range(10):
        block = {"rate": 10 ** draw.uniform(-4.5, -3), "repair": draw.uniform(5, 20)}
        block |= draw.choice([{}] * 8 + [{"count": 2, "needed": 1}, {"spares": 1, "spare_rate": 1e-4}])
        components[f"p{k}"] = block | ({"crew": "none"} if k == 9 and seed % 2 else {})
    names = list(components)[: 10 - seed % 2]
    cuts = [" or ".join(draw.sample(names, draw.choice([1, 2, 2, 2]))) for _ in range(4)]
    cuts += [f"not {names[0]} or {names[1]}"] * (seed % 3 == 0) + ["p9"] * (seed % 2)
    return {
        "components": components,
        "crews": draw.choice([1, 2, 3]),
        "works": " and ".join(f"({one})" for one in cuts),
    }


def check_brackets(seed, monkeypatch):
    """Returns the entries that were bracketed."""
    model, measures = (
        random_queue(seed),
        ["unavailability", "availability", "outage_frequency", "mean_down_time", "mttf"],
    )
    monkeypatch.delenv("RELIA_MAX_STATES", raising=False)
    right = rows_of(model, measures, method="chain").value
    monkeypatch.setenv("RELIA_MAX_STATES", str(random.Random(seed).choice([70, 300])))
    study = {"model": model, "measures": measures, "simulation": {"max_events": 1000, "max_runs": 8}}
    found = relia.run_study(study, curves=False).summary.set_index("entry")
    rows = found[found.method.fillna("").str.contains(BOUNDS)]
    assert ((rows.lower <= right[rows.index]) & (right[rows.index] <= rows.upper)).all()
    assert ((rows.lower <= rows.value) & (rows.value <= rows.upper)).all()
    assert ((rows.status == "ok") == (rows.error <= 1e-3)).all()
    return set(rows.index)


def test_brackets_hold_the_value_of_the_whole_chain(monkeypatch):
    assert len(set().union(*(check_brackets(seed, monkeypatch) for seed in range(12)))) == 5


def test_thirty_parts_behind_two_crews():
    """Alike parts make a birth-death chain. One that differs a little hides that, and moves the value by less."""
    components = {f"p{k}": {"rate": 1e-3 * (1 + k * 1e-10), "repair": 10} for k in range(30)}
    works = "at_least(28, " + ", ".join(components) + ")"
    row = rows_of({"components": components, "crews": 2, "works": works}, ["unavailability"]).iloc[0]
    weights = np.cumprod([1] + [(30 - down) * 1e-2 / min(down + 1, 2) for down in range(30)])
    assert row.status == "ok" and row.value == close(weights[3:].sum() / weights.sum(), 1e-8 + row.error)


def test_sizes_and_counts_are_found_module_by_module():
    model = {"components": {f"p{k}": {"rate": 0.1, "repair": 5} for k in range(40)}}
    rows = rows_of(model, ["reachable_states", "count(30)"])
    assert rows.value["reachable_states"] == 80 and "Summed over 40" in rows.note["reachable_states"]
    assert rows.value["count(30)"].iloc[0] == close(0.1 * (20 - math.expm1(-9) / 0.9))
    model["works"] = " or ".join(model["components"])
    (failure,) = relia.run_study({"model": model, "measures": ["cut_set(9)"]}, curves=False).failures
    assert "one chain over all 40 parts" in failure and "cut_set_probability" in failure


def test_a_job_once_begun_is_finished():
    model = {
        "components": {"first": {"rate": 0.1, "repair": 1}, "second": {"rate": 0.2, "repair": 4}},
        "crews": {"count": 1, "interrupted": "never"},
        "failure": "not first",
    }
    # All up; one in repair; and one in repair while the other waits.
    rates = {(0, 1): 0.1, (0, 2): 0.2, (1, 0): 1, (2, 0): 0.25, (1, 3): 0.2, (2, 4): 0.1, (3, 2): 1, (4, 1): 0.25}
    balance = mpmath.matrix(5)
    for (source, target), rate in rates.items():
        balance[target, source] += rate
        balance[source, source] -= rate
    balance[0, :] = mpmath.ones(1, 5)
    shares = mpmath.lu_solve(balance, [1, 0, 0, 0, 0])
    assert rows_of(model, ["unavailability"]).value.iloc[0] == close(float(shares[1] + shares[3] + shares[4]))


def test_a_resumed_repair_loses_no_work():
    components = {
        "first": {"rate": 0.5, "repair": 1},
        "second": {"rate": 0.05, "repair": {"distribution": "fixed", "value": 4}},
    }
    model = {
        "components": components,
        "crews": {"count": 1, "interrupted": "resume"},
        "rewards": {"busy": "second_in_repair"},
    }
    rows = rows_of(model | {"failure": "not second"}, ["reward", "outage_frequency"])
    # The crew spends exactly 4 h on each failure. A restart would take 12.8 h.
    assert rows.value["reward"] / rows.value["outage_frequency"] == close(4, 0.03)


DESIGNS = {
    "single": {"parameters": {"L": 1e-3, "price": 1}, "components": {"a": {"rate": "L", "repair": 10}}},
    "=pair": {
        "parameters": {"L": 1e-3, "price": 2},
        "components": {"a": {"rate": "L", "repair": 10, "count": 2, "needed": 1}},
    },
}


def test_designs_are_compared_in_every_question():
    study = {"designs": DESIGNS, "measures": ["unavailability"], "sweep": {"L": [1e-3, 2e-3]}, "cost": "price"}
    results = relia.run_study(
        study | {"requirements": {"up": "unavailability < 3e-4"}, "baseline": {"design": "single"}}
    )
    rows = results.summary[results.summary.entry == "unavailability"]
    assert rows.design.tolist() == ["single", "single", "=pair", "=pair", "single"]
    assert rows.value.tolist() == close([1 / 101, 2 / 102, 1 / 101**2, 4 / 102**2, 1 / 101])
    assert "is '=pair, L=0.001', at a cost of 2" in results.answers[0] and not results.warnings
    assert len(results.plot("unavailability").axes[0].lines) >= 2
    assert relia.run_study(study, set={"design": "=pair"}).summary.value[0] == close(1 / 101**2)
    with pytest.raises(relia.InputError, match="no design called 'pairs'"):
        relia.run_study(study | {"baseline": {"design": "pairs"}})


def test_the_answers_name_what_causes_the_downtime():
    model = {"components": {"supply": {"mtbf": 1000, "mttr": 0.1}, "fibre": {"rate": "1 /y", "mttr": "3 d"}}}
    assert "downtime: 'fibre' (98.8%)" in relia.run_study({"model": model, "measures": ["availability"]}).answers[-1]
