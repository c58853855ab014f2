"""Totals and averages over all time, from a cycle that can only be applied to one distribution after another.

Once the shape of the distribution repeats, all later cycles are alike. But a shape that hardly changes may be
drifting along a slow mode, by less than rounding in each cycle. So a result stands only on one of two grounds:

- Every entry shrinks by a factor within [low, high] below 1. So it does in every later cycle (Collatz–Wielandt),
  which brackets all that is still to come.
- The shape comes back after every entry has been disturbed at random. A slow mode would keep its part of the
  disturbance, however slow it is. The cycles that coming back takes also say how far from its limit the shape can be.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from relia.core.arrays import EPSILON, Array, ratio, relative

_MOST_CYCLES = 2000
_GOAL, _REPEATS, _CAME_BACK = 1e-11, 1e-12, 1e-8
# Work stops when this many cycles have not cut the distance to this share: it would not arrive in time.
_PATIENCE, _LEAST_GAIN = 40, 0.6
# Products of smaller probabilities underflow, so they are dropped.
_LEAST_CHANCE = 1e-200


class CycleResult(NamedTuple):
    """After one cycle: the probability by state, the probability that left, what each flow earned, and their error."""

    after: Array
    left: float
    earned: Array
    error: float


Cycle = Callable[[Array], CycleResult]


class _Patience:
    def __init__(self) -> None:
        self.best, self.waited = math.inf, 0

    def is_spent(self, distance: float) -> bool:
        self.waited += 1
        if distance < _LEAST_GAIN * self.best:
            self.best, self.waited = distance, 0
        return self.waited > _PATIENCE


def _step(cycle: Cycle, shape: Array, lazily: bool) -> CycleResult:
    """Moving only half the probability leaves every total as it is, and damps a chain that would go round for ever."""
    found = cycle(shape)
    if lazily:
        found = CycleResult((shape + found.after) / 2, found.left / 2, found.earned / 2, found.error)
    return found._replace(after=np.where(found.after < _LEAST_CHANCE, 0.0, found.after))


def _factors(after: Array, before: Array) -> tuple[float, float]:
    """The least and the greatest factor between two vectors, entry by entry."""
    factors = ratio(after, before)[(after > 0) | (before > 0)]
    return float(factors.min()), float(factors.max())


def _cycles_to_come_back(cycle: Cycle, shape: Array, lazily: bool) -> float:
    """Infinite if the shape does not come back."""
    disturbed, patience = shape * np.random.default_rng(0).uniform(0.5, 1.5, len(shape)), _Patience()
    for count in range(1, _MOST_CYCLES):
        disturbed = _step(cycle, disturbed / disturbed.sum(), lazily).after
        low, high = _factors(disturbed, shape)
        distance = float(ratio(high, low)) - 1
        if distance <= _CAME_BACK:
            return count
        if patience.is_spent(distance):
            break
        lazily = lazily or patience.waited > _PATIENCE // 2
    return math.inf


def repeat_for_ever(cycle: Cycle, start: Array, until_left: bool) -> tuple[Array, float]:
    """Each flow's sum until the chain is left, or else its mean over one late cycle; and the relative error."""
    mass = float(start.sum())
    shape, ever_held = start / mass, start > 0
    gained, rounding, lazily = np.zeros(1), 0.0, False
    patience, steady_cycles = _Patience(), 0
    for _ in range(_MOST_CYCLES):
        after, left, earned, error = _step(cycle, shape, lazily)
        rounding += error
        if not after.any():
            return gained + mass * earned, rounding
        low, high = _factors(after, shape)
        change, bound = float(ratio(high, low)) - 1, math.inf
        if until_left:
            value = gained + np.where(earned > 0, ratio(mass * earned, left), 0.0)
            if high * (1 + error) < 1:
                width = 1 / (1 - high * (1 + error)) - 1 / (1 - low * (1 - error))
                bound = float(relative(mass * earned * width, value).max())
            gained, mass = gained + mass * earned, mass * float(after.sum())
        else:
            value = mass * earned * (2 if lazily else 1)
        shape = after / after.sum()
        if bound <= _GOAL or change <= _REPEATS:
            break
        # While new states are still being reached, there is progress that no distance shows.
        if (after[~ever_held] > 0).any():
            ever_held, patience, steady_cycles = ever_held | (after > 0), _Patience(), 0
        steady_cycles += 1
        lazily = lazily or (steady_cycles > _PATIENCE // 2 and change > 0.5)
        if patience.is_spent(min(change, bound)):
            break
    if bound > _GOAL and change < _CAME_BACK:
        bound = min(bound, 2 * (change + EPSILON) * _cycles_to_come_back(cycle, shape, lazily))
    return value, bound + rounding
