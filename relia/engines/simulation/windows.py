"""The stretches of time over which runs are watched for long-run means and for slopes."""

import math

import numpy as np

from relia.engines.simulation.paths import Simulator
from relia.engines.simulation.statistics import is_clearly_not_zero, sums_of
from relia.engines.simulation.walk import DOWN_TIME, ENTRIES
from relia.numerics.timeline import SAME_TIME, build_timeline

_DELAYS, _TRIAL_RUNS, _TRIAL_EVENTS = 20, 20, 6e5
_DRIFT_RUNS, _DRIFT_EVENTS, _LEAST_DRIFT_RUNS = 1000, 2e6, 100
_SLOPE_SHARE = 0.025
_TOO_SHORT = "The runs are too short for the slowest event, so this may not be the long run."


def long_run_start(simulator: Simulator) -> tuple[float, str]:
    """A time by which the start is forgotten, and a note if runs that long cost too much."""
    line = build_timeline(simulator.firsts.tolist(), simulator.periods.tolist())
    means = [law.first if law.family == "fixed" else float(law.frozen().mean()) for law in simulator.laws]
    known = max([1e-200, *means, line.lead_time, line.period if line.cycle else 0])
    time, good = known, 0.0
    for _ in range(300):
        runs = simulator.run(np.array([time]), _TRIAL_RUNS, _TRIAL_EVENTS, np.random.default_rng(0), stops=False)
        wanted = _DELAYS * max(known, 1 / runs.slowest_rate)
        if good and len(runs.natural) < _TRIAL_RUNS:
            break
        good = time
        if time >= wanted:
            break
        time = min(wanted, max(time * 4, wanted / 1e9))
    start = math.ceil(good / line.period) * line.period if line.cycle else good
    return (_past_any_drift(simulator, start), "") if good >= wanted else (start, _TOO_SHORT)


def _past_any_drift(simulator: Simulator, start: float) -> float:
    """Several steps in a row can be far slower than any one of them. That shows as means that still move."""
    columns, moved = [DOWN_TIME, ENTRIES, *range(simulator.summed_at, simulator.counted_at)], False
    for _ in range(10):
        times = start * np.arange(1.0, 4.0)
        runs = simulator.run(times, _DRIFT_RUNS, _DRIFT_EVENTS, np.random.default_rng(0), stops=False)
        if len(runs.natural) < _LEAST_DRIFT_RUNS:
            break
        first, second = np.diff(runs.natural[:, :, columns], axis=1).transpose(1, 2, 0)
        ones = np.ones(len(runs.natural))
        if not any(
            is_clearly_not_zero(sums_of(after - before, ones), abs(after.mean()))
            for before, after in zip(first, second, strict=True)
        ):
            # What these few runs no longer see, the many that follow still might.
            return start * (3 if moved else 1)
        start, moved = 3 * start, True
    return start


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
