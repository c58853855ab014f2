"""Estimating measures by simulation: each stream runs until it has its share of the precision, then all are pooled."""

import math
import zlib
from functools import partial

import numpy as np

from relia.core.arrays import Array, Values, ratio, relative
from relia.core.rows import Curves, Outcome, Rows
from relia.core.terminal import tell_count
from relia.engines.rules.program import Program
from relia.engines.simulation.design import LIFETIMES, Design, Estimator
from relia.engines.simulation.layout import BIASED, CYCLES, DOWN, ENTRIES, PLAIN, UP_TIME
from relia.engines.simulation.paths import Experiment, Simulator
from relia.engines.simulation.settings import STREAMS, Settings
from relia.engines.simulation.statistics import (
    HITS,
    RUN_COUNT,
    TOP,
    Interval,
    allowances,
    interval,
    is_clearly_not_zero,
    quantile,
    sums_of,
)
from relia.engines.simulation.unseen import UnluckyRuns
from relia.engines.simulation.windows import UNSETTLED, actions_around
from relia.request import Request, one_by_one

_FIRST_RUNS, _LEAST_HITS, _BLOCK_VALUES, _CURVE_RUNS, _CURVE_EVENTS = 500, 15, 1_000_000, 2500, 5e6
_METHODS = {PLAIN: "simulation", BIASED: "importance sampling", CYCLES: "regenerative importance sampling"}
_NEVER_FAILS = "Some runs never fail. They count with what they earn; PRISM would give infinity here."
# Streams aim a little below the precision, so that their pool is seldom just short of it.
_AIM, _EVENTS_IN_A_CALL = 0.92, 1e7
PIECES = tuple(f"runs {stream}" for stream in range(STREAMS))


def _random(settings: Settings, stream: int, experiment: Experiment) -> np.random.Generator:
    return np.random.default_rng([settings.seed, stream, zlib.crc32(repr(experiment[:3]).encode())])


def _estimate(estimator: Estimator, sums: Array, lives: Array, unlucky: UnluckyRuns | None = None) -> Interval:
    if estimator.share is not None:
        return quantile(lives, estimator.share)
    found = interval(sums, estimator.is_chance, estimator.step, unlucky)
    return (found.flipped() if estimator.flipped else found).scaled(estimator.factor)


def _stream(design: Design, settings: Settings, stream: int) -> Values:
    """The sums of one stream. `sums` is [estimator, its value or its drift, entry of `sums_of`]."""
    estimators = list(design.estimators.values())
    result = {"sums": np.zeros((len(estimators), 2, 7)), "cut_off": np.zeros(len(estimators)), "lives": np.empty(0)}
    for experiment in dict.fromkeys(one.experiment for one in estimators):
        _run_until_precise(design, experiment, settings, _random(settings, stream, experiment), result)
    for position, experiment in enumerate(design.curve_experiments()):
        points = len(experiment.times)
        fitting = max(50, 10 * _BLOCK_VALUES // points // design.simulator.columns)
        count = min(_CURVE_RUNS, settings.max_runs // STREAMS, fitting)
        runs = design.simulator.run(experiment, count, _CURVE_EVENTS, _random(settings, stream, experiment))
        table = runs.natural if experiment.mode == PLAIN else runs.weighted
        seen = table[:, :, ENTRIES if experiment.stops else DOWN]
        moments = np.stack([np.full(points, len(seen)), seen.sum(axis=0), (seen**2).sum(axis=0)])
        result[f"curve {position}"] = moments * (not runs.cut_off)
    return result


def _run_until_precise(
    design: Design, experiment: Experiment, settings: Settings, random: np.random.Generator, result: Values
) -> None:
    mine = {k: one for k, one in enumerate(design.estimators.values()) if one.experiment == experiment}
    sums, most_runs, events_left = result["sums"], settings.max_runs // STREAMS, settings.max_events / STREAMS
    first = design.first_runs(experiment, _FIRST_RUNS)
    made, wanted = 0, float(first)
    if all(one.drift and one.note for one in mine.values()):
        # The pilot runs have shown that this is not the long run, and precision would not mend that.
        events_left = min(events_left, _CURVE_EVENTS)
    largest = max(1, _BLOCK_VALUES // (len(experiment.times) * design.simulator.columns))
    while wanted > made and most_runs > made and events_left > 0:
        count = int(min(max(wanted - made, made / 20, min(first, 100)), most_runs - made, largest))
        if made:
            # Python sees Ctrl-C only between calls of the kernel.
            count = min(count, math.ceil(_EVENTS_IN_A_CALL * made / (settings.max_events / STREAMS - events_left + 1)))
        runs = design.simulator.run(experiment, count, settings.max_events / STREAMS / 10, random)
        if runs.cut_off:
            result["cut_off"][list(mine)] = 1
            return
        made, events_left = made + len(runs.natural), events_left - runs.events
        tell_count("{} runs simulated", len(runs.natural))
        if any(one.share is not None for one in mine.values()):
            result["lives"] = np.append(result["lives"], runs.natural[:, 0, UP_TIME])
        for k, one in mine.items():
            with np.errstate(invalid="ignore"):
                sums[k, 0] += sums_of(one.top(runs), one.bottom(runs))
                if one.drift:
                    sums[k, 1] += sums_of(one.drift(runs), np.ones(len(runs.natural)))
        needed = made * _shortfall(design, mine, result, settings.precision)
        wanted = max(wanted, needed) if made < first else needed


def _shortfall(design: Design, mine: dict[int, Estimator], result: Values, precision: float) -> float:
    """About how many times its present runs a stream needs; at most 4."""
    sums, entries = result["sums"][:, 0], [measure.entry for measure, _ in design.estimators]
    seen = {entries[k] for k in mine if sums[k, HITS]}
    shortfall = 0.0
    for k, one in mine.items():
        # An item that is never seen, such as an impossible cause, does not hold up the others of its measure.
        if not sums[k, HITS] and entries[k] in seen:
            continue
        alone = _estimate(one, sums[k], result["lives"]).error / (_AIM * precision * math.sqrt(STREAMS))
        shortfall = max(shortfall, alone**2, _LEAST_HITS / (sums[k, HITS] + 0.1))
        if unlucky := design.unlucky_runs[k]:
            pooled = _estimate(one, STREAMS * sums[k], result["lives"], unlucky).error / precision
            # No number of runs can rule out an effect that is infinite.
            if math.isfinite(pooled):
                shortfall = max(shortfall, (pooled / _AIM**0.5) ** 2)
    return min(shortfall, 4.0)


def solve_by_simulation(program: Program, request: Request, settings: Settings) -> Outcome:
    def solve(single: Request) -> Outcome:
        design = Design(Simulator(program, single.scenario()), single)
        if single.piece:
            return Outcome(piece=_stream(design, settings, PIECES.index(single.piece)))
        streams = [
            single.fetch(name, single.scenario(), partial(_stream, design, settings, stream))
            for stream, name in enumerate(PIECES)
        ]
        pooled = {key: np.sum([stream[key] for stream in streams], axis=0) for key in streams[0] if key != "lives"}
        pooled["lives"] = np.concatenate([stream["lives"] for stream in streams])
        # One mean that still moves shows that the system has not settled, for the others too.
        unsettled = any(
            is_clearly_not_zero(drift, abs(own[TOP] / own[RUN_COUNT])) for own, drift in pooled["sums"] if drift[HITS]
        )
        outcome = Outcome([_rows(design, k, pooled, settings, unsettled) for k in range(len(design.estimators))])
        if experiments := design.curve_experiments():
            curves = [pooled[f"curve {k}"] for k in range(len(experiments))]
            outcome.curves.append(_curves(design.simulator, experiments[0], curves))
        return outcome

    return one_by_one(request, solve)


def check_runs(program: Program, request: Request) -> Outcome:
    """A simulated model may have no end of states, so a few short runs stand in for exploration."""

    def try_runs(single: Request) -> Outcome:
        Simulator(program, single.scenario()).run(LIFETIMES, 100, 20_000)
        return Outcome()

    return one_by_one(request, try_runs)


def _rows(design: Design, k: int, pooled: Values, settings: Settings, unsettled: bool) -> Rows:
    """For estimator k."""
    (measure, item), estimator = list(design.estimators.items())[k]
    if pooled["cut_off"][k]:
        cause = f"a run for '{measure.entry}' did not end within its share of 'max_events'"
        error = measure.error(cause, "Raise 'max_events', ask for a measure at a time, or solve it as a chain.")
        return design.request.rows(measure, item=item, note=str(error), error=np.nan, failed=True)
    sums, unlucky = pooled["sums"][k, 0], design.unlucky_runs[k]
    found = _estimate(estimator, sums, pooled["lives"], unlucky)
    rows = design.request.rows(measure, found.value, item=item, lower=found.lower, upper=found.upper, error=found.error)
    rows.method, rows.tolerance = f"{_METHODS[estimator.experiment.mode]}, 95% interval", settings.precision
    notes = [f"{sums[RUN_COUNT]:,.0f} runs.", estimator.note]
    if math.isnan(found.value):
        notes.append("No run saw it, so only a bound is known.")
    elif found.error > settings.precision:
        worst = max(allowances(sums, unlucky), key=lambda one: one.widen(0))
        if worst.state is not None and found.error > 1.5 * _estimate(estimator, sums, pooled["lives"]).error:
            notes.append(
                f"The interval is widened for what the runs seldom or never saw: the state "
                f"({design.model.describe(worst.state)}) could outweigh the rest."
            )
        notes.append("Raise 'max_runs' or 'max_events' to reach the precision.")
    if estimator.drift and (unsettled or estimator.note):
        rows.error = math.inf
        if math.isnan(found.value):
            rows.lower, rows.upper = 0.0, estimator.factor if estimator.is_chance else math.inf
        notes.append(UNSETTLED if unsettled else "")
    rows.may_settle_slowly = bool(estimator.drift) and design.may_settle_slowly()
    if measure.name == "reward_to_failure" and design.meets_endless_lives():
        rows.is_endless = 1
        notes.append(_NEVER_FAILS)
    rows.note = " ".join(dict.fromkeys(filter(None, notes)))
    return rows


def _curves(simulator: Simulator, experiment: Experiment, pooled: list[Array]) -> Curves:
    """Means at each time. The density is the slope of Q between neighbouring times with no action between them."""
    columns: Values = {}
    times = np.array(experiment.times)
    error = np.zeros(len(times))
    for (good, bad), (runs, total, squares) in zip(
        (("reliability", "unreliability"), ("availability", "unavailability")), pooled, strict=False
    ):
        mean = np.minimum(ratio(total, runs), 1)
        half = 1.96 * np.sqrt(np.maximum(ratio(ratio(squares, runs) - mean**2, runs), 0))
        # Where no run has failed, or all have, the spread of 0 is luck.
        half = np.where((half == 0) & (times > 0) & (experiment.mode == PLAIN), ratio(3, runs), half)
        columns |= {good: 1 - mean, bad: np.where((mean > 0) | (times == 0), mean, np.nan)}
        error = np.fmax(error, np.where(mean > 0, relative(half, mean), 0))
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
