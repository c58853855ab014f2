"""The stretches of time over which runs are watched for long-run means and for slopes."""

import math

import numpy as np

from relia.core.arrays import Array
from relia.engines.simulation.layout import DOWN_TIME, ENTRIES
from relia.engines.simulation.paths import Experiment, Runs, Simulator
from relia.engines.simulation.reach import Reach
from relia.engines.simulation.statistics import differ_clearly, is_clearly_not_zero, sums_of
from relia.numerics.timeline import SAME_TIME, build_timeline

_DELAYS, _TRIAL_RUNS, _TRIAL_EVENTS = 20, 20, 6e5
_DRIFT_RUNS, _DRIFT_EVENTS, _LEAST_DRIFT_RUNS = 1000, 2e6, 100
_SLOPE_SHARE = 0.025
# A window must hold this many outages, if they come at regular intervals.
_LEAST_CYCLES = 20
_TOO_SHORT = "The runs are too short for the slowest event, so this may not be the long run."
UNSETTLED = "The system had not settled by the end of the runs, so this is not the long run."


def long_run_window(simulator: Simulator, start: float) -> Experiment:
    """Runs are watched over two stretches of length `start`, after one in which to forget how they began."""
    return Experiment(False, (start, 2 * start, 3 * start), delay=start if simulator.distributions else 0.0)


def long_run_start(simulator: Simulator, reach: Reach) -> tuple[float, str]:
    """A time by which the start is forgotten, and a note if runs that long cost too much."""
    line = build_timeline(simulator.firsts.tolist(), simulator.periods.tolist(), simulator.program.limits)
    known = max(
        [
            1e-200,
            *simulator.mean_delays,
            line.lead_time,
            line.period if line.cycle else 0,
        ]
    )
    time, good = known, 0.0
    for _ in range(300):
        runs = simulator.run(Experiment(False, (time,)), _TRIAL_RUNS, _TRIAL_EVENTS)
        wanted = _DELAYS * max(known, 1 / runs.slowest_rate)
        if good and len(runs.natural) < _TRIAL_RUNS:
            break
        good = time
        if time >= wanted:
            break
        time = min(wanted, max(time * 4, wanted / 1e9))
    start = math.ceil(good / line.period) * line.period if line.cycle else good
    return _once_settled(simulator, reach, start) if good >= wanted else (start, _TOO_SHORT)


def _once_settled(simulator: Simulator, reach: Reach, start: float) -> tuple[float, str]:
    """Several steps in a row can be far slower than any one of them, so the window moves out until runs settle."""
    for attempt in range(10):
        window = long_run_window(simulator, start)
        runs = simulator.run(window, _DRIFT_RUNS, _DRIFT_EVENTS)
        if len(runs.natural) < 2:
            break
        if _have_settled(simulator, reach, window, runs):
            # What these few runs no longer see, the many that follow still might.
            return start * (3 if attempt else 1), ""
        if len(runs.natural) < _LEAST_DRIFT_RUNS:
            break
        start *= 3
    return start, UNSETTLED


def _have_settled(simulator: Simulator, reach: Reach, window: Experiment, runs: Runs) -> bool:
    columns = [DOWN_TIME, ENTRIES, *range(simulator.summed_at, simulator.counted_at)]

    def halves(made: Runs) -> Array:
        """[half of the window, column, run]"""
        return np.diff(made.natural[:, :, columns], axis=1).transpose(1, 2, 0)

    first, second = halves(runs)
    ones, outages = np.ones(len(runs.natural)), first[1] + second[1]
    pairs = zip(first, second, strict=True)
    if any(is_clearly_not_zero(sums_of(after - before, ones), abs(after.mean())) for before, after in pairs):
        return False
    # Outages at random would vary about as much as their mean.
    if window.delay and 0 < outages.mean() < _LEAST_CYCLES and outages.var() < outages.mean() / 2:
        return False
    if not reach.are_lasting(runs.finals):
        return False
    if reach.can_end_differently():
        return True
    # Runs that have forgotten their start look the same wherever that was.
    elsewhere = halves(reach.runs(window, _DRIFT_RUNS, _DRIFT_EVENTS)).sum(axis=0)
    return elsewhere.shape[1] > 1 and not any(map(differ_clearly, first + second, elsewhere))


def actions_around(simulator: Simulator, time: float) -> tuple[float, float]:
    """The time of the last scheduled action up to `time`, and of the first after it; infinite if there is none."""
    before, after, reach = -math.inf, math.inf, time * (1 + SAME_TIME)
    for first, period in zip(simulator.firsts.tolist(), simulator.periods.tolist(), strict=True):
        if first > reach:
            after = min(after, first)
        else:
            last = first if math.isinf(period) else first + (reach - first) // period * period
            before, after = max(before, last), min(after, last + period)
    return before, after


def slope_window(simulator: Simulator, time: float, scale: float) -> tuple[tuple[float, ...], tuple[float, ...]]:
    """Three times, and the weights that turn totals at them into the slope at `time`.

    No scheduled action lies between them: a jump into failure is no part of the density.
    """
    before, after = actions_around(simulator, time)
    width = _SLOPE_SHARE * min(scale, after - max(before, 0.0))
    if time - width < max(before, 0.0):
        return (time, time + width, time + 2 * width), (-1.5 / width, 2 / width, -0.5 / width)
    if time + width >= after * (1 - 1e-12):
        return (time - 2 * width, time - width, time), (0.5 / width, -2 / width, 1.5 / width)
    return (time - width, time, time + width), (-0.5 / width, 0.0, 0.5 / width)
