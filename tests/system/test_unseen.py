"""Simulation knows what it has not seen."""

import math

import numpy as np
import pytest

import relia
from tests.support import agrees, close

FILTER = {"life": {"distribution": "weibull", "shape": 2, "mean": "500 h"}, "repair": "3 min"}
SHORT = {"max_runs": 8000}


def simulated(model, measures, **more):
    results = relia.run_study({"model": model, "measures": measures} | more, curves=False)
    return results.summary.set_index(results.summary.entry + results.summary["item"].radd(" ").fillna(""))


@pytest.mark.parametrize(
    ("rare", "adds"),
    [({"rate": "20 FIT"}, 8.76e-5), ({"count": 2, "needed": 1, "rate": 1.5e-6}, (1.5e-6 * 8760) ** 2 / 3)],
    ids=["one part", "a pair whose single failures are often seen"],
)
def test_a_rare_lasting_outage_beside_many_short_ones(rare, adds):
    entry = "mean_unavailability(1 y)"
    model = {"components": {"filter": FILTER, "shaft": rare}}
    rows = simulated(model, [entry], simulation=SHORT, requirements={"a": f"{entry} <= 1.2e-4"})
    row = rows.loc[entry]
    assert row.lower < 9.8e-5 + adds < row.upper and row.status == "inaccurate"
    assert rows.loc["meets a"].value == 0


def test_a_part_too_rare_to_matter_costs_nothing():
    model = {"components": {"filter": FILTER, "shaft": {"rate": 1e-13}}}
    row = simulated(model, ["mean_unavailability(1 y)"]).iloc[0]
    assert row.status == "ok" and int(row.note.split()[0].replace(",", "")) < 20_000


def test_no_interval_has_no_width_by_luck():
    model = {"components": {"u": {"life": {"distribution": "weibull", "shape": 2, "scale": "100 y"}}}}
    model["rewards"] = {"cost": "1 + 1e6 * (1 - u)", "up": "u", "penalty": "-1e6 * (1 - u)"}
    requirements = {"cheap": "reward(1 y)[cost] <= 2", "up": "reward(1 y)[up] >= 0.99999"}
    rows = simulated(model, ["reward(1 y)"], simulation={"max_runs": 400}, requirements=requirements)
    down = -math.expm1(-1e-4)
    for item, right in {"cost": 1 + 1e6 * down, "up": 1 - down, "penalty": -1e6 * down}.items():
        row = rows.loc[f"reward(1 y) {item}"]
        assert row.lower <= right <= row.upper and row.lower < row.upper
    assert "u_working=0" in rows.loc["reward(1 y) cost"].note and not rows[rows.entry == "meets"].value.any()


def test_a_certain_result_keeps_no_width():
    row = simulated({"components": {"u": {"life": {"distribution": "fixed", "value": 100}}}}, ["mttf"]).iloc[0]
    assert (row.lower, row.value, row.upper, row.status) == (100, 100, 100, "ok")


def test_a_rare_way_never_to_fail():
    outcomes = [{"probability": 1e-9, "do": {"x": 2}}, {"probability": "1 - 1e-9", "do": {"x": 1}}]
    events = {"ends": {"when": "x == 0", "time": {"distribution": "uniform", "min": 1, "max": 2}, "outcomes": outcomes}}
    row = simulated({"state": {"x": 0}, "events": events, "failure": "x == 1"}, ["mttf"]).iloc[0]
    assert (row.upper, row.status) == (math.inf, "inaccurate")


@pytest.mark.parametrize(("life", "repair"), [(100, 7), (1, 1), (3, 500)])
def test_regular_cycles_leave_no_bias(life, repair):
    block = {"life": {"distribution": "fixed", "value": life}, "repair": {"distribution": "fixed", "value": repair}}
    rights = np.array([repair, 1]) / (life + repair)
    runs = [
        simulated({"components": {"u": block}}, ["unavailability", "outage_frequency"], simulation={"seed": seed})
        for seed in range(12)
    ]
    misses = np.array([(rows.value - rights) / (rows.upper - rows.value + 1e-13) for rows in runs])
    assert (np.abs(misses.mean(axis=0)) < 0.5).all() and all(set(rows.status) == {"ok"} for rows in runs)


def test_a_regular_cycle_far_longer_than_any_delay():
    tick = {"time": {"distribution": "fixed", "value": 1}, "do": {"n": "(n + 1) % 300"}}
    row = simulated(
        {"state": {"n": 0}, "events": {"tick": tick}, "failure": "n >= 200"},
        ["unavailability"],
        simulation={"max_runs": 200},
    ).iloc[0]
    assert agrees(row, 1 / 3) and row.value == close(1 / 3, 0.01)


def test_a_trap_that_no_run_falls_into_meets_no_requirement():
    outcomes = [{"probability": 1e-12, "do": {"x": 2}}, {"probability": "1 - 1e-12", "do": {"x": 0}}]
    events = {
        "fails": {"when": "x == 0", "rate": 0.1, "do": {"x": 1}},
        "repair": {"when": "x == 1", "time": {"distribution": "fixed", "value": 1}, "outcomes": outcomes},
    }
    model = {"state": {"x": 0}, "events": events, "failure": "x > 0"}
    rows = simulated(model, ["unavailability"], simulation={"max_runs": 40}, requirements={"a": "unavailability < 0.9"})
    assert rows.status.tolist() == ["inaccurate"] * 3 and rows.loc["meets a"].value == 0
    assert "not the long run" in rows.note.iloc[0]
