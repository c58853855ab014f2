import math
from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

from relia.study.study import read_study
from tests.support import MODELS, agrees, close

PAIR = {"components": {"unit": {"spares": 1, "life": {"distribution": "weibull", "shape": 2, "scale": "1000 h"}}}}
RAID = {"components": {"disk": {"count": 8, "needed": 6, "rate": 1e-6, "repair": "24 h"}}, "crews": 1}


def test_the_weibull_pair_and_the_twelve_tubes(run):
    pair = run({"model": PAIR, "measures": ["mttf", "reliability(1500 h)"]})
    tubes = run({"model": "transponder-ring", "measures": ["unreliability(15 y)"]}, curves=False)
    for row, right in (
        (pair.row("mttf"), 1772.45385091),
        (pair.row("reliability(1500 h)"), 0.634186662716),
        (tubes.row("unreliability(15 y)"), 0.0095923522),
    ):
        assert row.lower < right < row.upper and row.error <= 0.01 and row.status == "ok"


def test_rare_failures_by_importance_sampling(run):
    rights = {"unreliability(8760 h)": 1.68551993501e-9, "mttf": 5.16873390013e12, "unavailability": 4.64452953769e-12}
    tables = run({"model": RAID, "method": "simulate", "simulation": {"precision": "5 %"}, "measures": list(rights)})
    for entry, right in rights.items():
        row = tables.row(entry)
        assert agrees(row, right) and row.status == "ok" and "importance" in row.method


MARKOV = {
    "data-link": (300, ["mttf", "life(0.9)", "cause_share", "hazard(300)", "cut_set(300)", "failure_density(300)"]),
    "data-link-interruption": (300, ["mttf"]),
    "transmitter": (3000, ["mttf", "rpn(3000)", "unreliability(10)"]),
    "raid6": (8760, ["mttf", "reward", "total_reward(8760)", "reward_to_failure", "mean_down_time"]),
    "erasure-code": (8760, ["mttf", "unavailability", "outage_frequency", "mean_up_time"]),
    "safety-function": (20000, ["reliability(20000)", "availability(8760)"]),
    "power-train": (8760, ["mttf", "downtime_per_year", "cause_share", "reward(100)"]),
    "flight": (10.5, ["unreliability(10.1)"]),
}


@pytest.mark.parametrize("model", MARKOV)
def test_simulation_agrees_with_the_chain_for_every_bundled_markov_model(run, model):
    time, more = MARKOV[model]
    measures = [f"{name}({time})" for name in ("unreliability", "unavailability", "pfd_avg", "pfh", "count")] + more
    study = {
        "model": model,
        "measures": measures,
        "times": [time / 2, time],
        "simulation": {"precision": 0.04, "max_runs": 200_000},
    }
    exact, simulated = (
        run({key: value for key, value in study.items() if key != "simulation"}),
        run(study | {"method": "simulate"}),
    )
    assert len(simulated.summary) >= len(measures) and not simulated.failures
    for row in simulated.summary.itertuples():
        right = exact.value(row.entry, row.item if isinstance(row.item, str) else None)
        assert row.value == right if row.measure == "rpn" else agrees(row, right), (row, right)
    assert simulated.row(measures[0]).status == "ok"
    assert simulated.curves.unreliability.tolist() == close(exact.curves.unreliability.tolist(), 0.3)


def test_the_list_above_has_every_bundled_markov_model():
    # One chain over all the parts of power-side would take a minute.
    assert {*MARKOV, "power-side"} == {
        path.stem for path in MODELS.iterdir() if "distribution:" not in path.read_text(encoding="utf-8")
    }


@pytest.mark.parametrize(
    ("model", "measure", "right"),
    [
        (PAIR, "mttf", 1772.45385091),
        (PAIR, "life(0.634186662716)", 1500),
        (PAIR, "reliability(1500)", 0.634186662716),
        (RAID, "unreliability(8760)", 1.68551993501e-9),
    ],
)
def test_about_95_percent_of_intervals_cover(write, model, measure, right):
    study = read_study(
        write({"model": model, "method": "simulate", "simulation": {"precision": 0.1}, "measures": [measure]})
    )
    request, covered = replace(study.request(np.arange(1)), curves=False), 0
    for seed in range(300):
        study.kind.routes = replace(study.kind.routes, settings=study.kind.routes.settings._replace(seed=seed))
        (rows,) = study.solver.evaluate(request).rows
        covered += rows.lower <= right <= rows.upper
    assert 0.915 <= covered / 300 <= 0.985


@pytest.mark.parametrize(
    ("written", "law"),
    [
        (
            {"distribution": "lognormal", "median": 2, "error_factor": 3},
            stats.lognorm(math.log(3) / stats.norm.ppf(0.95), scale=2),
        ),
        ({"distribution": "gamma", "mean": 2, "sd": 1}, stats.gamma(4, scale=0.5)),
        ({"distribution": "uniform", "min": 1, "max": 4}, stats.uniform(1, 3)),
        ({"distribution": "weibull", "mean": 2, "sd": 2}, stats.expon(scale=2)),
        ({"distribution": "exponential", "rate": 0.5}, stats.expon(scale=2)),
    ],
)
def test_each_distribution(run, written, law):
    study = {"model": {"components": {"unit": {"life": written}}}, "measures": ["mttf", "reliability(3)"]}
    assert run(study).summary.value.tolist() == close([law.mean(), law.sf(3)])
    tables = run(study | {"method": "simulate"})
    assert agrees(tables.row("mttf"), law.mean()) and agrees(tables.row("reliability(3)"), law.sf(3))


@pytest.mark.parametrize(("memory", "mttf"), [("keep", 4), ("reset", 2 * math.expm1(2))])
def test_a_fixed_clock_pauses_or_restarts(run, memory, mttf):
    flat = {"when": "busy", "time": {"distribution": "fixed", "value": 2}, "memory": memory, "do": {"x": 0}}
    events = {"runs flat": flat, "pauses": {"rate": 1, "do": {"busy": "1 - busy"}}}
    assert agrees(
        run({"model": {"state": {"x": 1, "busy": 1}, "events": events, "failure": "x == 0"}, "measures": ["mttf"]}).row(
            "mttf"
        ),
        mttf,
    )


def test_dropped_clocks_are_chosen_at_random_as_in_the_erlang_chain(run):
    def study(timing):
        events = {"wears": {"per": "n", "do": {"n": "n - 1", "worn": "worn + 1"}} | timing}
        events |= {
            "joins": {"when": "n < 3", "rate": 1, "do": {"n": "n + 1"}},
            "leaves": {"when": "n > 0", "rate": 1, "do": {"n": "n - 1"}},
        }
        return {"model": {"state": {"n": 1, "worn": 0}, "events": events, "failure": "worn == 2"}, "measures": ["mttf"]}

    exact = run(study({"mean_time": 3, "stages": 3})).value("mttf")
    assert agrees(run(study({"time": {"distribution": "gamma", "shape": 3, "scale": 1}})).row("mttf"), exact)


def test_the_long_run_with_repair_times_that_are_not_exponential(run):
    block = {
        "life": {"distribution": "weibull", "shape": 3, "mean": 90},
        "repair": {"distribution": "fixed", "value": 10},
    }
    study = {"model": {"components": {"unit": block}}, "measures": ["unavailability", "mean_up_time"]}
    assert run(study).summary.value.tolist() == close([0.1, 90])
    tables = run(study | {"method": "simulate"})
    assert agrees(tables.row("unavailability"), 0.1) and agrees(tables.row("mean_up_time"), 90)


def test_a_long_run_that_is_never_reached_is_not_passed_off(run):
    events = {
        "fails": {"when": "0 < up", "rate": "up * 1e-4", "do": {"up": "up - 1"}},
        "mended": {"when": "0 < up < 3", "rate": 1, "do": {"up": "up + 1"}},
    }
    study = {"model": {"state": {"up": 3}, "events": events, "failure": "up == 0"}, "measures": ["unavailability"]}
    row = run(study | {"method": "simulate", "simulation": {"precision": 0.05}}, curves=False).row("unavailability")
    assert row.status == "inaccurate" and "not the long run" in row.note


def test_no_failure_seen_gives_a_bound_and_never_zero(run):
    row = run({"model": PAIR, "measures": ["unreliability(1 h)"], "simulation": {"max_runs": 4000}}).row(
        "unreliability(1 h)"
    )
    assert math.isnan(row.value) and row.upper == close(1 - 0.05 ** (1 / 4000)) and row.status == "inaccurate"


def test_the_bound_on_a_frequency_that_no_run_saw_is_per_unit_of_time(run):
    study = {"model": PAIR, "measures": ["pfh(0.01 h)"], "simulation": {"max_runs": 4000}}
    assert run(study).row("pfh(0.01 h)").upper == close((1 - 0.05 ** (1 / 4000)) / 0.01)


def test_a_scheduled_jump_into_failure_is_no_part_of_the_density(run):
    fails = {"do": {"up": 0}}
    model = {"state": {"up": 1}, "events": {"fails": {"rate": 0.1} | fails}, "failure": "up == 0"}
    model["schedule"] = {"shock": {"every": 2, "outcomes": [{"probability": 0.5} | fails, {"probability": 0.5}]}}
    measures = [f"hazard({time})" for time in (0, 1.99, 2, 2.01, 3)]
    tables = run({"model": model, "method": "simulate", "simulation": {"precision": 0.1}, "measures": measures})
    assert all(agrees(tables.row(entry), 0.1) for entry in measures)
    assert tables.curves.hazard.max() < 0.3
