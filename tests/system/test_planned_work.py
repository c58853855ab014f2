"""Planned replacement beside stocks, first failures and crews; and long runs that take too long to come."""

import math

import numpy as np
import pytest
import scipy

from tests.support import agrees, close

LIFE = {"distribution": "weibull", "shape": 2, "scale": 1000}
FROZEN = scipy.stats.weibull_min(2, scale=1000)


def fixed(value):
    return {"distribution": "fixed", "value": value}


@pytest.mark.parametrize("policy", ["at_age", "every"])
def test_a_planned_replacement_takes_a_part_or_waits_for_one(run, policy):
    """It never fails, and has no part on the shelf, so each replacement costs one lead time."""
    block = {"rate": 0, "repair": 1, "stock": {"hold": 0, "lead_time": fixed(10)}, "replace": {policy: 100}}
    measures = ["mean_unavailability(1050)", "fill_rate(1050)", "unreliability(1050)"]
    tables = run({"model": {"components": {"u": block}}, "measures": measures, "simulation": {"max_runs": 100}})
    assert tables.row(measures[0]).value == close((90 if policy == "at_age" else 100) / 1050)
    assert tables.row(measures[1]).value == 0 and math.isnan(tables.row(measures[2]).value)
    block["replace"]["uses_stock"] = False
    assert math.isnan(run({"model": {"components": {"u": block}}, "measures": measures[:1]}).row(measures[0]).value)


def test_the_fill_rate_under_a_calendar_against_its_closed_form(run):
    """Two units fall due together for one part, which is back in time with the chance p."""
    block = {"count": 2, "rate": 0, "repair": 1, "stock": {"hold": 1, "lead_time": 50}, "replace": {"every": 100}}
    tables, p = run({"model": {"components": {"u": block}}, "measures": ["fill_rate(250)"]}), -math.expm1(-2)
    # At 100 one demand is met and one missed. At 200 there are two demands if a part has come, and else one.
    assert tables.value("fill_rate(250)") == close((1 + p**2) / (2 + 1 + 1 - (1 - p) ** 2))


def survival(time, running, stop):
    turns, rest = divmod(time, running + stop)
    return FROZEN.sf(running) ** turns * FROZEN.sf(min(rest, running))


@pytest.mark.parametrize("method", ["auto", "simulate"])
def test_a_planned_stop_is_downtime_and_no_failure(run, method):
    model = {"components": {"u": {"life": LIFE, "repair": 24, "replace": {"at_age": 300, "time": fixed(50)}}}}
    tables = run({"model": model, "method": method, "measures": ["mttf", "reliability(800)", "life(0.7)"]})
    mean = (scipy.integrate.quad(FROZEN.sf, 0, 300)[0] + 50 * FROZEN.sf(300)) / FROZEN.cdf(300)
    life = scipy.optimize.brentq(lambda time: survival(time, 300, 50) - 0.7, 1, 1e4)
    for entry, right in (("mttf", mean), ("reliability(800)", survival(800, 300, 50)), ("life(0.7)", life)):
        assert agrees(tables.row(entry), right) if method == "simulate" else tables.value(entry) == close(right, 1e-6)


@pytest.mark.parametrize("method", ["auto", "simulate"])
def test_a_stop_by_the_calendar_is_none_either(run, method):
    model = {"components": {"u": {"life": LIFE, "replace": {"every": 300, "time": fixed(50)}}}}
    tables = run({"model": model, "method": method, "measures": ["mttf", "reliability(800)"]})
    first, later = (scipy.integrate.quad(FROZEN.sf, 0, end)[0] for end in (300, 250))
    rights = {
        "mttf": first + FROZEN.sf(300) * (50 + later) / FROZEN.cdf(250),
        "reliability(800)": FROZEN.sf([300, 250, 150]).prod(),
    }
    for entry, right in rights.items():
        assert agrees(tables.row(entry), right) if method == "simulate" else tables.value(entry) == close(right, 1e-6)


def test_a_failure_during_the_partners_stop_counts_and_a_stop_during_its_repair_does_not(run):
    """'a' never fails, and is stopped for good at 100. Only a failure of 'b' after that is one of the system."""
    a = {"rate": 0, "replace": {"every": 100, "time": 1e30}}
    model = {"components": {"a": a, "b": {"rate": 0.01}}, "works": "a or b"}
    tables = run({"model": model, "measures": ["unreliability(150)", "unavailability(150)"]})
    assert tables.value("unreliability(150)") == close(math.exp(-1) - math.exp(-1.5))
    assert tables.value("unavailability(150)") == close(-math.expm1(-1.5))


@pytest.mark.parametrize(("crews", "down_time"), [(2, 150), ({"count": 2, "interrupted": "restart"}, 170)])
def test_an_interrupted_repair_resumes_with_several_crews_and_units(run, crews, down_time):
    """Both pumps fail at 1000 and need 100 h. From 1020 to 1070, 'first' takes one of their two crews."""
    components = {
        "first": {"life": fixed(1020), "repair": fixed(50)},
        "pump": {"count": 2, "life": fixed(1000), "repair": fixed(100)},
    }
    model = {"components": components, "crews": crews, "works": "pump"}
    row = run({"model": model, "measures": ["mean_unavailability(1500)"]}).row("mean_unavailability(1500)")
    assert row.value * 1500 == close(down_time)


def test_a_long_run_that_takes_centuries_is_inaccurate_and_gives_the_mean_of_30_years(run):
    life = {"distribution": "weibull", "shape": 3, "scale": "10 y"}
    pump = {"count": 10, "life": life, "repair": "24 h", "replace": {"at_age": "1 y", "time": fixed("10 d")}}
    study = {"model": {"components": {"pump": pump}}, "measures": ["availability"]}
    tables = run(study | {"requirements": {"low": "availability < 0.9", "high": "availability > 0.9"}})
    row = tables.row("availability")
    assert row.status == "inaccurate" and row.value == close(0.7633, 1e-4) and "mean_availability(30 y)" in row.note
    (told,) = [one for one in tables.results.answers if "over the first 30 years" in one]
    assert float(told.split(": ")[1].split(". ")[0]) == pytest.approx(0.97, abs=0.002)
    assert tables.items("meets") == {"low": 0, "high": 0}


RULES = {"state": {"up": 1}, "events": {"fails": {"when": "up", "rate": "L", "do": {"up": 0}}}, "failure": "not up"}


@pytest.mark.parametrize("model", [RULES, {"components": {"u": {"rate": "L"}}}])
def test_so_is_one_that_waits_for_a_rare_failure(run, model):
    study = {"model": model | {"parameters": {"L": 1}}, "sweep": {"L": [1e-3, 1e-7]}, "measures": ["unavailability"]}
    rows, exposure = run(study).rows("unavailability"), 1e-7 * 30 * 8760
    assert rows.status.tolist() == ["ok", "inaccurate"] and np.allclose(rows.value, 1)
    assert f"the mean is {1 + math.expm1(-exposure) / exposure:.4g}." in rows.note.iloc[1]


def test_and_a_sequence_or_a_ranking_that_does(run):
    components = {"a": {"rate": 1e-8}, "b": {"probability": 0.1}}
    trees = {"t": {"sequences": {"lost": "a and b", "safe": "not (a and b)"}}}
    model = {"components": components, "fault_tree": {"top": "a and b"}, "event_trees": trees}
    tables = run({"model": model, "top": "top", "measures": ["sequence", "birnbaum"]})
    assert tables.summary.status.tolist() == ["inaccurate", "ok", "inaccurate", "inaccurate"]
