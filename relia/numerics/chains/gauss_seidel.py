"""Symmetric Gauss–Seidel sweeps for x(−T) = b on chains too large to factor, with a bound on what is left.

A sweep moves on the probability that is still under way, so nothing is subtracted. If one sweep shrinks every entry
of it by a factor between `low` and `high`, so does every later sweep (Collatz–Wielandt), which brackets the rest of
each entry of x.
"""

import math
from collections.abc import Iterator

import numpy as np

from relia.core.arrays import EPSILON, TINY, Array
from relia.numerics.chains.inflows import Inflows, arriving
from relia.numerics.passes import Pass

# The rounding in one entry's shrinkage over a sweep. It widens the bracket most where a mode is slow.
_ROUNDING = 16 * EPSILON
# Progress is judged over so many sweeps, once this share of all has been made.
_WATCHED, _TRIAL_SHARE = 4, 8


class GaussSeidel:
    """It gives up as soon as its progress shows that so many `sweeps` will not do. States are in the order of waves."""

    def __init__(self, inflows: Inflows, sweeps: int) -> None:
        self.inflows, self.sweeps = inflows, sweeps
        # The state that the last sweep passed most often.
        self.busiest = 0

    def _sweeps(self, start: Array, hub: int, gained: Array, value: Array) -> Iterator[tuple[float, float]]:
        """After each: the multiple of `gained` that is still to come, and the relative error of using it."""
        inflows, stay = self.inflows, 1 / self.inflows.outflow
        if hub >= 0:
            stay[hub] = 0
        halves = (stay, start.astype(float), np.zeros(len(start)), gained)
        while True:
            _forwards(inflows.forwards, *inflows.earlier, *halves)
            sums = _backwards(inflows.backwards, *inflows.later, *halves, value)
            low, high, share = float(sums[:, 0].min()), float(sums[:, 1].max()), float(sums[:, 2].max())
            if high >= 1.0 - 2 * _ROUNDING:
                yield 0.0, np.inf
                continue
            low, high = min(low, high) * (1 - _ROUNDING), high * (1 + _ROUNDING)
            least, most = low / (1.0 - low), high / (1.0 - high)
            yield (least + most) / 2, share * (most - least) / 2 / (1.0 + share * least)

    def solve(self, start: Array, hub: int, goal: float) -> tuple[Array, float]:
        """What reaches `hub` stops there; −1 is no hub."""
        gained, value = np.zeros(len(start)), np.zeros(len(start))
        sweeps, middle, errors = self._sweeps(start, hub, gained, value), 0.0, [np.inf]
        while errors[-1] > goal and len(errors) <= self.sweeps and not self._is_hopeless(errors, goal):
            middle, error = next(sweeps)
            errors.append(error)
        value += middle * gained
        gained *= self.inflows.outflow
        self.busiest = int(np.argmax(gained))
        return value, errors[-1] + EPSILON * (12 + 4 * len(errors))

    def _is_hopeless(self, errors: list[float], goal: float) -> bool:
        if len(errors) < max(self.sweeps // _TRIAL_SHARE, _WATCHED + 1):
            return False
        if errors[-1 - _WATCHED] == np.inf:
            return errors[-1] == np.inf
        gain = math.log(errors[-1 - _WATCHED] / errors[-1]) / _WATCHED if errors[-1] < np.inf else 0.0
        return gain * (self.sweeps - len(errors)) < math.log(errors[-1] / goal)


# For each state, `stay` is the mean time of a visit. `ahead` and `back` are the time spent there in the latest half
# sweep of either direction, and `gained` is their sum. Before the first sweep, `ahead` holds the start.


@Pass
def _forwards(
    first: int, end: int, _: Array, starts: Array, sources: Array, rates: Array,
    stay: Array, ahead: Array, back: Array, gained: Array,
) -> None:  # fmt: skip
    for state in range(first, end):
        amount = ahead[state] + arriving(starts, sources, rates, gained, state)
        ahead[state] = amount * stay[state] if amount > TINY else 0.0
        gained[state] = ahead[state] + back[state]


@Pass
def _backwards(
    first: int, end: int, sums: Array, starts: Array, sources: Array, rates: Array,
    stay: Array, ahead: Array, back: Array, gained: Array, value: Array,
) -> None:  # fmt: skip
    """`sums` gets the least and the greatest shrinkage, and the greatest share of a value that was just gained."""
    low, high, share = 1.0, 0.0, 0.0
    for step in range(first, end):
        state = np.uint64(first + end - step - np.uint64(1))
        amount = arriving(starts, sources, rates, gained, state)
        time = amount * stay[state] if amount > TINY else 0.0
        if max(time, back[state]) > 1e20 * TINY * stay[state]:
            shrink = time / back[state]
            low, high = min(low, shrink), max(high, shrink)
        gain = gained[state] = ahead[state] + time
        ahead[state], back[state] = 0.0, time
        value[state] += gain
        if gain > share * value[state]:
            share = gain / value[state]
    sums[0], sums[1], sums[2] = low, high, share
