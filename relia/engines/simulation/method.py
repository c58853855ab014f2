"""Estimating measures by simulation: each stream runs until it has its share of the precision, then all are pooled."""

import math
import zlib
from functools import partial

import numpy as np

from relia.core.arrays import Array, Values, ratio, relative
from relia.core.rows import Curves, Outcome, Rows
from relia.engines.rules.program import Program
from relia.engines.simulation.design import Design, Estimator, Experiment
from relia.engines.simulation.paths import Simulator
from relia.engines.simulation.settings import STREAMS, Settings
from relia.engines.simulation.statistics import Interval, interval, is_clearly_not_zero, quantile, sums_of
from relia.engines.simulation.walk import BIASED, CYCLES, DOWN, ENTRIES, PLAIN, UP_TIME
from relia.engines.simulation.windows import actions_around
from relia.kinds.base import Measure, Request, one_by_one
from relia.kinds.system.measures import one_year

_FIRST_RUNS, _LEAST_HITS, _BLOCK_VALUES, _CURVE_RUNS, _CURVE_EVENTS = 500, 15, 1_000_000, 2500, 5e6
_METHODS = {PLAIN: "simulation", BIASED: "importance sampling", CYCLES: "regenerative importance sampling"}
_UNSETTLED = "The system was still changing at the end of the runs, so this is not the long run."


def _random(settings: Settings, stream: int, experiment: Experiment) -> np.random.Generator:
    return np.random.default_rng([settings.seed, stream, zlib.crc32(repr(tuple(experiment)).encode())])


def _estimate(estimator: Estimator, sums: Array, lives: Array) -> Interval:
    if estimator.share is not None:
        return quantile(lives, estimator.share)
    found = interval(sums, estimator.is_chance, estimator.step)
    return found.flipped() if estimator.flipped else found


def simulate_stream(
    program: Program, request: Request, settings: Settings, stream: int, design: Design | None = None
) -> Values:
    """The sums of one stream, for one scenario."""
    design = design or Design(Simulator(program, request.scenario()), request)
    estimators, entries = list(design.estimators.values()), [measure.entry for measure, _ in design.estimators]
    result = {"sums": np.zeros((len(estimators), 2, 7)), "cut_off": np.zeros(len(estimators)), "lives": np.empty(0)}
    for experiment in dict.fromkeys(one.experiment for one in estimators):
        mine = {k: one for k, one in enumerate(estimators) if one.experiment == experiment}
        _run_until_precise(design.simulator, mine, entries, settings, _random(settings, stream, experiment), result)
    for position, experiment in enumerate(design.curve_experiments()):
        times, random = np.array(experiment.times), _random(settings, stream, experiment)
        count = min(
            _CURVE_RUNS,
            settings.max_runs // STREAMS,
            max(50, 10 * _BLOCK_VALUES // len(times) // design.simulator.columns),
        )
        runs = design.simulator.run(times, count, _CURVE_EVENTS, random, experiment.stops, experiment.mode)
        seen = (runs.natural if experiment.mode == PLAIN else runs.weighted)[
            :, :, ENTRIES if experiment.stops else DOWN
        ]
        result[f"curve {position}"] = np.stack(
            [np.full(len(times), len(seen)), seen.sum(axis=0), (seen**2).sum(axis=0)]
        ) * (not runs.cut_off)
    return result


def _run_until_precise(
    simulator: Simulator,
    mine: dict[int, Estimator],
    entries: list[str],
    settings: Settings,
    random: np.random.Generator,
    result: Values,
) -> None:
    stops, times, mode = next(iter(mine.values())).experiment
    sums, goal = result["sums"], 0.92 * settings.precision * math.sqrt(STREAMS)
    runs_left, events_left = settings.max_runs // STREAMS, settings.max_events / STREAMS
    made, wanted, largest = 0, float(_FIRST_RUNS), max(1, _BLOCK_VALUES // (len(times) * simulator.columns))
    keeps_lives = any(one.share is not None for one in mine.values())
    while wanted > made and runs_left > made and events_left > 0:
        count = int(min(max(wanted - made, made / 20, 100), runs_left - made, largest))
        runs = simulator.run(np.array(times), count, settings.max_events / STREAMS / 10, random, stops, mode)
        if runs.cut_off:
            result["cut_off"][list(mine)] = 1
            return
        made, events_left = made + len(runs.natural), events_left - runs.events
        if keeps_lives:
            result["lives"] = np.append(result["lives"], runs.natural[:, 0, UP_TIME])
        for k, one in mine.items():
            with np.errstate(invalid="ignore"):
                sums[k, 0] += sums_of(one.top(runs), one.bottom(runs))
                sums[k, 1] += sums_of(one.drift(runs), np.ones(len(runs.natural))) if one.drift else 0
        # An item that is never seen, such as an impossible cause, does not hold up the others of its measure.
        seen = {entries[k] for k in mine if sums[k, 0, 1]}
        shortfall = 0.0
        for k, one in mine.items():
            if sums[k, 0, 1] or entries[k] not in seen:
                error = _estimate(one, sums[k, 0], result["lives"]).error
                shortfall = max(shortfall, min(error / goal, 2.0) ** 2, min(_LEAST_HITS / (sums[k, 0, 1] + 0.1), 4.0))
        wanted = max(wanted, made * shortfall) if made < _FIRST_RUNS else made * shortfall


def solve_by_simulation(program: Program, request: Request, settings: Settings, time_unit: str) -> Outcome:
    def solve(single: Request) -> Outcome:
        design = Design(Simulator(program, single.scenario()), single)
        streams = [
            single.fetch(f"runs {k}", single.scenario(), partial(simulate_stream, program, single, settings, k, design))
            for k in range(STREAMS)
        ]
        pooled = {key: np.sum([stream[key] for stream in streams], axis=0) for key in streams[0] if key != "lives"}
        lives, outcome = np.concatenate([stream["lives"] for stream in streams]), Outcome()
        # One mean that still moves shows that the system has not settled, for the others too.
        unsettled = any(is_clearly_not_zero(drift, abs(own[2] / own[0])) for own, drift in pooled["sums"] if drift[1])
        for k, ((measure, item), estimator) in enumerate(design.estimators.items()):
            if pooled["cut_off"][k]:
                remedy = "Raise 'max_events', ask for a measure at a time, or solve it as a chain."
                error = measure.error(
                    f"a run for '{measure.entry}' did not end within its share of 'max_events'", remedy
                )
                outcome.rows.append(single.rows(measure, item=item, note=str(error), error=np.nan, failed=True))
            else:
                rows = _rows(single, measure, item, estimator, pooled["sums"][k, 0], lives, settings, time_unit)
                if estimator.drift and (unsettled or estimator.note):
                    rows.error = math.inf
                    rows.add_note(_UNSETTLED if unsettled else "")
                outcome.rows.append(rows)
        if experiments := design.curve_experiments():
            curves = [pooled[f"curve {k}"] for k in range(len(experiments))]
            outcome.curves.append(_curves(design.simulator, np.array(experiments[0].times), curves))
        return outcome

    return one_by_one(request, solve)


def _rows(
    request: Request,
    measure: Measure,
    item: str | None,
    estimator: Estimator,
    sums: Array,
    lives: Array,
    settings: Settings,
    time_unit: str,
) -> Rows:
    found = _estimate(estimator, sums, lives).scaled(
        one_year(time_unit) if measure.name == "downtime_per_year" else 1.0
    )
    notes, error = [f"{sums[0]:,.0f} runs.", estimator.note], found.error
    if math.isnan(found.value):
        notes.append("No run saw it, so only a bound is known.")
    elif error > settings.precision:
        notes.append("Raise 'max_runs' or 'max_events' to reach the precision.")
    method = f"{_METHODS[estimator.experiment.mode]}, 95% interval"
    details = {"lower": found.lower, "upper": found.upper, "error": error, "tolerance": settings.precision}
    return request.rows(measure, found.value, item=item, method=method, note=" ".join(filter(None, notes)), **details)


def _curves(simulator: Simulator, times: Array, pooled: list[Array]) -> Curves:
    """Means at each time. The density is the slope of Q between neighbouring times with no action between them."""
    columns: Values = {}
    error = np.zeros(len(times))
    for (good, bad), (runs, total, squares) in zip(
        (("reliability", "unreliability"), ("availability", "unavailability")), pooled, strict=False
    ):
        mean = np.minimum(ratio(total, runs), 1)
        half = 1.96 * np.sqrt(np.maximum(ratio(ratio(squares, runs) - mean**2, runs), 0))
        columns |= {good: 1 - mean, bad: np.where((mean > 0) | (times == 0), mean, np.nan)}
        error = np.fmax(error, relative(half, mean))
        if good == "reliability":
            columns |= {
                "reliability_lower": np.maximum(1 - mean - half, 0),
                "reliability_upper": np.minimum(1 - mean + half, 1),
            }
            stretch = np.array([actions_around(simulator, time)[0] for time in times.tolist()])
            joined, here = stretch[1:] == stretch[:-1], np.arange(len(times))
            before, after = here - np.append(False, joined), here + np.append(joined, False)
            slope = ratio(mean[after] - mean[before], times[after] - times[before])
            density = np.where(slope > 0, slope, np.nan)
            columns |= {"failure_density": density, "hazard": np.where(mean < 1, ratio(density, 1 - mean), np.nan)}
    return Curves(np.arange(1), times[None], {name: column[None] for name, column in columns.items()}, error[None])
