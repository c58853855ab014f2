"""The time until a unit first fails. It is as new after each planned replacement, and cannot fail during one."""

import math

import numpy as np
import scipy

from relia.core.arrays import Array, relative
from relia.numerics import lives
from relia.numerics.renewal.cycle import FOR_EVER, Policy, log_alive, time_alive
from relia.numerics.renewal.lattice import history, one_period
from relia.numerics.timeline import SAME_TIME


def _spans(cycle: Policy) -> tuple[float, float]:
    """The time to the first planned replacement, and between later ones."""
    return min(max(cycle.at_age - cycle.age, 0), cycle.every), min(cycle.at_age, cycle.every)


def log_reliability(cycle: Policy, times: Array) -> Array:
    """Where replacements take no time."""
    first, later = _spans(cycle)
    early = log_alive(cycle.life, np.minimum(times, first), cycle.age)
    if first == math.inf:
        return early
    turns, rest = np.divmod(np.maximum(times - first, 0), later)
    return early + turns * max(log_alive(cycle.life, later), -1e300) + log_alive(cycle.life, rest)


def _one_turn(cycle: Policy) -> tuple[float, float, float]:
    """From the start of one replacement to the next: the mean time before a failure, its chance, and their error."""
    if cycle.every == math.inf or not cycle.planned:
        later = _spans(cycle)[1]
        stop = lives.mean(cycle.planned) if cycle.planned else 0.0
        return stop + float(time_alive(cycle.life, later)), -math.expm1(log_alive(cycle.life, later)), 0.0
    found, error = one_period(cycle._replace(repair=FOR_EVER))
    return cycle.every - found.downtime + float(time_alive(cycle.planned, cycle.every)), found.failures, error


def mean_life(cycle: Policy) -> tuple[float, float]:
    """With the relative error that is not rounding."""
    first = _spans(cycle)[0]
    early = float(time_alive(cycle.life, first, cycle.age))
    if first == math.inf:
        return early, 0.0
    length, fails, error = _one_turn(cycle)
    late = math.exp(log_alive(cycle.life, first, cycle.age)) * length / fails if fails else math.inf
    return early + late, 2 * error


def chances(cycle: Policy, time: float) -> tuple[Array, Array]:
    """Of no failure up to this time and of one, and their relative errors that are not rounding."""
    first, unrepaired = _spans(cycle)[0], cycle._replace(repair=FOR_EVER)
    if not cycle.planned or time <= first:
        log, absolute_error = float(log_reliability(cycle, np.array(time))), 0.0
    elif cycle.every == math.inf:
        failed, error = history(unrepaired, time, lambda amounts: amounts.failures)
        return np.array([max(1 - failed, 0), min(failed, 1)]), relative(failed * error, np.array([1 - failed, failed]))
    else:
        turns, rest = divmod(time - first, cycle.every)
        log, absolute_error = float(log_alive(cycle.life, first, cycle.age)), 0.0
        for count, span in ((turns, cycle.every), (float(rest > SAME_TIME * time), rest)):
            if count:
                found, error = one_period(unrepaired._replace(every=span))
                own = count * math.log1p(-min(found.failures, 1 - 1e-16))
                log, absolute_error = (
                    log + own,
                    absolute_error + count * error * found.failures / max(1 - found.failures, 1e-16),
                )
    both = np.array([math.exp(log), 0.0 - math.expm1(log)])
    return both, relative(both[0] * absolute_error, both)


def time_until(cycle: Policy, log_level: float) -> tuple[float, float]:
    """When the reliability has fallen to this level, and the relative error that is not rounding."""
    first, later = _spans(cycle)
    left = log_level - float(log_alive(cycle.life, first, cycle.age))
    if not log_level:
        return 0.0, 0.0
    if not left < 0:
        return max(lives.age_at(cycle.life, log_level + float(log_alive(cycle.life, cycle.age))) - cycle.age, 0), 0.0
    if not (each := max(float(log_alive(cycle.life, later)), -1e300)) or left == -math.inf:
        return math.inf, 0.0
    turns, rest = divmod(left, each)
    without_stops = first + turns * later + lives.age_at(cycle.life, rest)
    return _time_with_stops(cycle, -math.expm1(log_level), without_stops) if cycle.planned else (without_stops, 0.0)


def _time_with_stops(cycle: Policy, failed: float, earliest: float) -> tuple[float, float]:
    def excess(time: float) -> float:
        return float(chances(cycle, time)[0][1]) - failed

    latest = 1.1 * earliest
    while excess(latest) < 0:
        latest *= 2
        if latest > 1e6 * earliest:
            return math.inf, math.inf
    if not excess(0.99 * earliest) < 0 <= excess(latest):
        return earliest, math.inf
    time = scipy.optimize.brentq(excess, 0.99 * earliest, latest, rtol=1e-9)
    # The least step that the error of the chance cannot hide.
    absolute_error, steps = failed * chances(cycle, time)[1][1], (10.0**power for power in range(-8, 0))
    is_clear = (
        step
        for step in steps
        if excess(time * (1 + step)) >= absolute_error and excess(time * (1 - step)) <= -absolute_error
    )
    return time, next(is_clear, math.inf)
