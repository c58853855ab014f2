"""Failure modes, imperfect repair, inspections, discounting, and the choice of tasks."""

import math
import random

import numpy as np
import pytest
import scipy

import relia
from tests.reference import maintenance
from tests.reference.maintenance import fixed
from tests.support import close

WEARS = {"life": {"distribution": "weibull", "shape": 3, "scale": 20000}, "repair": 50}
COSTS = {"costs": {"failure": 10000, "replacement": 1000}}


def agrees(found, right, error=0.0):
    """Within four standard errors."""
    return abs(found.value - right) <= 4 * math.hypot((found.upper - found.lower) / 3.92, error) + 1e-9 * right


@pytest.mark.parametrize("seed", range(12))
def test_generated_modes_agree_with_the_reference(run, seed):
    draw = random.Random(seed)
    model, names = maintenance.generate(draw), ("failures", "present_cost", "shortfall")
    tables = run({"model": model, "method": "simulate", "measures": [f"{name}(4000)" for name in names]})
    lives = [maintenance.one_life(model, draw) for _ in range(2500)]
    for name in names:
        seen = [one[name] for one in lives]
        assert agrees(tables.row(f"{name}(4000)"), np.mean(seen), scipy.stats.sem(seen)), name


@pytest.mark.parametrize("method", ["auto", "simulate"])
def test_minimal_repair_gives_the_cumulative_hazard(run, method):
    part = {"life": {"distribution": "weibull", "shape": 2, "scale": 1000}, "restores": 0, "repair": 0}
    tables = run({"model": {"components": {"a": part}}, "method": method, "measures": ["failures(3000)"]})
    found = tables.row("failures(3000)", "a")
    assert found.value == close(9) if method == "auto" else agrees(found, 9)


def test_modes_in_yaml_and_in_a_table_are_exact(run, write):
    write(
        "tag,mode,rate,repair,capacity\npump,seal leak,1e-3,10,50%\npump,bearing,2e-3,50,\nvalve,,1e-4,20,", "parts.csv"
    )
    modes = {"seal leak": {"rate": 1e-3, "capacity": "50 %"}, "bearing": {"mtbf": 500, "mttr": 50}}
    seal, bearing, valve = 1 / 1.01, 1 / 1.1, 1 / 1.002
    for components in ("parts.csv", {"pump": {"repair": 10, "modes": modes}, "valve": {"rate": 1e-4, "repair": 20}}):
        model = {"components": components, "production": {"demand": 1, "stages": {"all": "valve * pump_capacity"}}}
        tables = run({"model": model, "measures": ["production_availability", "availability", "failures(1000)"]})
        assert tables.value("production_availability") == close(valve * bearing * (1 + seal) / 2)
        assert tables.value("availability") == close(valve * bearing)
        up_time = 1000 * bearing + (1 - bearing) * -math.expm1(-22) / 0.022
        assert tables.value("failures(1000)", "pump.bearing") == close(2e-3 * up_time, 1e-6)
        assert tables.value("failures(1000)", "pump") == close(
            2e-3 * up_time + tables.value("failures(1000)", "pump.seal_leak"), 1e-6
        )


def test_a_planned_repair_takes_the_crew_and_a_part(run):
    inspect = {"every": 100, "warning": fixed(200), "repair": fixed(10), "cost": 1}
    part = {"life": fixed(250), "repair": 1, "crew": "team", "stock": "box", "inspect": inspect} | COSTS
    stocks = {"box": {"hold": 1, "lead_time": fixed(1), "costs": {"part": 7}}}
    model = {"components": {"a": part, "b": part}, "crews": {"team": {"count": 1, "cost": 3}}, "stocks": stocks}
    tables = run({"model": model, "measures": ["total_cost(150)", "failures(150)", "mean_unavailability(150)"]})
    assert tables.value("total_cost(150)") == close(2 * (1000 + 1 + 7 + 30))
    assert tables.value("mean_unavailability(150)") == close(20 / 150) and not tables.value("failures(150)", "a")


@pytest.mark.parametrize(("more", "measure", "message"), [
    ({"warning": 10}, "availability", "'warning' has no effect without an inspection"),
    ({"replace": {"at_age": 9, "in": "stop"}}, "availability", "there is no shutdown 'stop'"),
    ({"restores": 0.5}, "birnbaum", "only the plant simulator follows"),
    ({"inspect": {"every": 9, "warning": 5, "repair": 1}}, "mttf", "only the plant simulator follows"),
    (COSTS, "present_cost(1 y)", "needs 'discount'"),
])  # fmt: skip
def test_what_is_refused(run, more, measure, message):
    with pytest.raises(relia.InputError, match=message):
        run({"model": {"components": {"a": WEARS | more}}, "measures": [measure]})


def test_restores_on_a_constant_rate_is_named(run):
    tables = run(
        {"model": {"components": {"a": {"rate": 0.01, "repair": 10, "restores": 0.5}}}, "measures": ["availability"]}
    )
    assert "'restores' has no effect" in tables.warnings and tables.value("availability") == close(1 / 1.1)


def tasks(run, components, model=None, **more):
    return run({"kind": "maintenance", "model": {"components": components} | (model or {})} | more)


def test_the_best_age_and_where_nothing_pays(run):
    replace = {"replace": {"at_age": 1}} | COSTS
    tables, life = (
        tasks(run, {"a": WEARS | replace, "b": {"mtbf": 1e4, "repair": 50} | replace}),
        scipy.stats.weibull_min(3, scale=20000),
    )

    def yearly(age):
        return 8760 * (1000 + 9000 * life.cdf(age)) / (scipy.integrate.quad(life.sf, 0, age)[0] + 50 * life.cdf(age))

    best = scipy.optimize.minimize_scalar(yearly, bounds=(1000, 40000))
    assert tables.value("task_interval", "a") == close(best.x, 1e-3) and tables.value("yearly_cost", "a") == close(
        best.fun, 1e-7
    )
    assert tables.value("saving", "a") == close(yearly(1e5) - best.fun, 1e-6)
    assert tables.row("task_interval", "b").note == "run to failure" and tables.value("saving", "b") == 0


@pytest.mark.parametrize("more", [
    {"inspect": {"every": 1, "warning": fixed(1000), "finds": 0.8, "cost": 20, "repair": 8}},
    {"inspect": {"every": 1, "warning": 1500, "cost": 20}, "life": 20000},
    {"inspect": {"every": 1, "warning": fixed(6000), "cost": 100}},
    {"replace": {"every": 1, "time": 4}},
    {"replace": {"at_age": 1}, "restores": 0},
    {"replace": {"at_age": 1, "in": "stop"}},
])  # fmt: skip
def test_a_task_costs_on_the_plant_what_it_does_alone(run, more):
    model = {"crews": {"team": {"count": 1, "cost": 10}}, "shutdowns": {"stop": {"every": 3000, "lasts": 0}}}
    tables = tasks(run, {"a": WEARS | COSTS | {"crew": "team"} | more}, model)
    alone = tables.row("yearly_cost", "a")
    assert tables.value("saving", "a") > 0 and agrees(
        tables.row("plant_cost"), alone.value, alone.value * alone.error / 2
    )


def test_a_limit_binds_the_test_of_a_hidden_fault(run):
    part = {"rate": 1e-5, "hidden": {"test_interval": 1, "cost": 100}}
    tables = tasks(run, {"trip": part}, limits={"trip": {"unavailability": "1 %"}})
    longest = scipy.optimize.brentq(lambda x: 1 + math.expm1(-x) / x - 0.01, 1e-3, 1) * 1e5
    assert longest * 0.999 < tables.value("task_interval", "trip") <= longest and tables.value("limits_met") == 1


def test_few_failures_leave_the_choice_open(run):
    part = {
        "life": {"fit": "weibull", "data": [3000, 7000, 12000, 20000]},
        "repair": 50,
        "replace": {"at_age": 1},
    } | COSTS
    tables = tasks(run, {"a": part})
    assert tables.row("saving", "a").lower < 0 < tables.value("saving", "a")
    assert "The choice is open" in tables.results.answers[1]
