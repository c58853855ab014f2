"""A unit's history up to some time, from the renewal equation.

Each time is spread over the two nearest points of a lattice so that its mean stays, and the equation becomes a
quotient of Fourier transforms. The lattice is made finer until two halvings in a row change the result by little.
"""

import math
from collections.abc import Callable

import numpy as np
import scipy

from relia.core.arrays import Array, relative
from relia.numerics.lives import Life
from relia.numerics.renewal.cycle import FOR_EVER, NO_TIME, Amounts, Policy, log_alive, time_alive, time_dead
from relia.numerics.timeline import SAME_TIME

_COARSEST, _FINEST, _STEPS_IN_A_LIFE, _GOAL = 2**9, 2**18, 8, 2e-7
# What wraps round in a transform is damped by exp(−_DAMPING).
_PADDING, _DAMPING, _ROUNDING = 4, 28.0, 1e-8
_MOST_REPLACEMENTS = 1_000_000


class _Lattice:
    def __init__(self, end: float, steps: int) -> None:
        self.steps, self.step = steps, end / steps
        self.edges = self.step * np.arange(steps + 2)
        self.damping = np.exp(-_DAMPING / (_PADDING * steps) * np.arange(steps + 1))

    def transform(self, masses: Array) -> Array:
        return scipy.fft.rfft(masses * self.damping, _PADDING * self.steps)

    def duration(self, life: Life) -> Array:
        alive = np.diff(time_alive(life, self.edges)) / self.step
        return self.transform(-np.diff(alive, prepend=1))

    def lifetime(self, life: Life, age: float, limit: float) -> tuple[Array, Array]:
        """Those of a failure and of a planned replacement, for a unit of this age that has `limit` left to run."""
        limit = min(limit, 2 * self.edges[-1])
        log = float(log_alive(life, limit, age))
        dead = time_dead(life, np.minimum(self.edges, limit), age) - math.expm1(log) * np.maximum(self.edges - limit, 0)
        near = np.maximum(1 - np.abs(self.edges[:-1] - limit) / self.step, 0)
        return self.transform(np.diff(np.diff(dead) / self.step, prepend=0)), self.transform(math.exp(log) * near)

    def so_far(self, transformed: Array) -> tuple[float, float]:
        """How many events come by the end, and their summed time before it."""
        masses = scipy.fft.irfft(transformed)[: self.steps + 1] / self.damping
        return float(masses.sum() - masses[-1] / 2), float(masses @ self.edges[self.steps :: -1])


def _unbroken_run(cycle: Policy, end: float) -> tuple[float, float]:
    """Replacements begun, and ended, before any failure. A lattice would blur their almost fixed times."""
    first, (family, shape, scale) = max(cycle.at_age - cycle.age, 0), cycle.planned or NO_TIME
    reach = end * (1 + SAME_TIME) - first
    turns = np.arange(int(min(reach / cycle.at_age, _MOST_REPLACEMENTS)) + 1 if reach >= 0 else 0)
    left = reach - turns * cycle.at_age
    logs = log_alive(cycle.life, first, cycle.age) + turns * max(float(log_alive(cycle.life, cycle.at_age)), -1e3)

    def done(times: Array) -> float:
        inside = times * shape <= left if family == "fixed" else scipy.special.gammainc(times * shape, left / scale)
        return float(np.exp(logs) @ np.where(times, inside, 1))

    return done(turns), done(turns + 1)


def _on_lattice(cycle: Policy, end: float, steps: int, opens_with_replacement: bool) -> Amounts:
    lattice, planned_time = _Lattice(end, steps), cycle.planned or NO_TIME
    repair, replacing = lattice.duration(cycle.repair), lattice.duration(planned_time) if cycle.planned else 1.0
    fails, lasts = first_fails, first_lasts = lattice.lifetime(cycle.life, 0.0, cycle.at_age)
    if opens_with_replacement:
        first_fails, first_lasts = replacing * fails, 0 * lasts
    elif cycle.age:
        first_fails, first_lasts = lattice.lifetime(cycle.life, cycle.age, max(cycle.at_age - cycle.age, 0))
    renewals = (first_fails * repair + first_lasts * replacing) / (1 - fails * repair - lasts * replacing)
    failures, planned = first_fails + renewals * fails, first_lasts + renewals * lasts
    (is_down, downtime), replacements = lattice.so_far(failures * (1 - repair)), 0.0
    if opens_with_replacement:
        is_down += math.exp(log_alive(planned_time, end))
        downtime += float(time_alive(planned_time, end))
    elif cycle.at_age - cycle.age <= lattice.edges[-1]:
        after_failures, (begun, ended) = planned - first_lasts / (1 - lasts * replacing), _unbroken_run(cycle, end)
        replacements = begun + lattice.so_far(after_failures)[0]
        if cycle.planned:
            is_down += begun - ended + lattice.so_far(after_failures * (1 - replacing))[0]
            downtime += lattice.so_far(planned * (1 - replacing))[1]
    return Amounts(lattice.so_far(failures)[0], replacements, downtime, is_down)


def _by_calendar(cycle: Policy, end: float, steps: int) -> Amounts:
    """Every replacement starts the unit afresh, so all periods but the first are alike."""
    turns = math.floor(end / cycle.every * (1 + SAME_TIME))
    if not turns:
        return _on_lattice(cycle, end, steps, False)
    rest = end - turns * cycle.every
    last = Amounts(is_down=math.exp(log_alive(cycle.planned or NO_TIME, 0.0)))
    last = _on_lattice(cycle, rest, steps, True) if rest > SAME_TIME * end else last
    first = _on_lattice(cycle, cycle.every, steps, False)
    later = _on_lattice(cycle, cycle.every, steps, True) if turns > 1 else Amounts()
    failures, _, downtime, _ = np.array(first) + (turns - 1) * np.array(later) + last
    return Amounts(failures, turns, downtime, last.is_down)


def _refined(on_lattice: Callable[[int], Array], cycle: Policy, end: float) -> tuple[Array, Array]:
    """Values and their relative errors. Halving the step quarters the error where the history is smooth."""
    # Steps that are longer than a life all give the same result, which is off by up to one life's worth.
    lives = min(end, cycle.every) / max(float(time_alive(cycle.life, min(cycle.at_age, end))), 1e-300)
    steps = 2 ** math.ceil(math.log2(min(max(_STEPS_IN_A_LIFE * lives, _COARSEST), _FINEST // 4)))
    unresolved = 2 / lives if steps < _STEPS_IN_A_LIFE * lives else 0.0
    steps, found = 2 * steps, [on_lattice(steps), on_lattice(2 * steps)]
    while True:
        steps *= 2
        found.append(on_lattice(steps))
        earlier, later = np.diff(found[-3:], axis=0)
        is_smooth = np.abs(earlier - 4 * later) < 0.1 * np.abs(earlier)
        value = found[-1] + is_smooth * later / 3
        error = relative(np.where(is_smooth, np.abs(later) / 3, np.abs(later) + np.abs(earlier) / 2), value) + _ROUNDING
        if (error <= _GOAL).all() or steps >= _FINEST:
            return np.maximum(value, 0), error + unresolved


def _is_exponential(life: Life) -> bool:
    return life[:2] == ("gamma", 1) or life in (NO_TIME, FOR_EVER)


def _with_constant_rates(cycle: Policy, end: float) -> Amounts:
    rate, mending = (1 / max(one.first if one.family == "fixed" else one.second, 1e-100) for one in cycle[:2])
    both = (rate + mending) * end
    share = rate / (rate + mending) if rate else 0.0
    # The mean of 1 − exp(−x) over [0, both].
    risen = float(scipy.special.gammainc(1, both) - scipy.special.gammainc(2, both) / both) if both else 0.0
    uptime = end * (
        1 - share * risen if share < 0.5 else mending / (rate + mending) + share * scipy.special.exprel(-both)
    )
    return Amounts(rate * uptime, 0.0, end * share * risen, share * -math.expm1(-both))


def history(cycle: Policy, end: float, read: Callable[[Amounts], float]) -> tuple[float, float]:
    """Something that is read from the tally over [0, end], and its relative error."""
    if cycle.at_age == cycle.every == math.inf and all(map(_is_exponential, cycle[:2])):
        return read(_with_constant_rates(cycle, end)), 1e-14
    if not end:
        is_due = cycle.age >= cycle.at_age
        return read(Amounts(0.0, float(is_due), 0.0, is_due * math.exp(log_alive(cycle.planned or NO_TIME, 0.0)))), 0.0
    if end > _MOST_REPLACEMENTS * cycle.at_age:
        return math.nan, math.inf
    value, error = _refined(lambda steps: np.array(read(_by_calendar(cycle, end, steps))), cycle, end)
    return float(value), float(error)


def one_period(cycle: Policy) -> tuple[Amounts, float]:
    """From one replacement by the calendar to the next, with the relative error."""

    def amounts(steps: int) -> Array:
        found = _on_lattice(cycle, cycle.every, steps, True)
        return np.array([found.failures, found.downtime, 1 - found.is_down])

    (failures, downtime, is_up), error = _refined(amounts, cycle, cycle.every)
    return Amounts(failures, 1.0, downtime, 1 - is_up), float(error.max())
