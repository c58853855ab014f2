"""Symmetric Gauss–Seidel sweeps for x(−T) = b on chains too large to factor, with a bound on what is left.

A sweep pushes the probability that is still under way along the edges, so nothing is subtracted. If one sweep
shrinks every entry of it by a factor between `low` and `high`, so does every later sweep (Collatz–Wielandt),
which brackets the rest of each entry of x. Returns to one busy state are taken out and summed as a geometric
series, so the number of sweeps does not grow as failure gets rarer.
"""

import numpy as np

from relia.core.arrays import EPSILON, TINY, Array, ratio
from relia.numerics.chains.chain import Chain, Estimate
from relia.numerics.compiled import kernel

# The rounding in one entry's shrinkage over a sweep. It widens the bracket most where a mode is slow.
_ROUNDING = 16 * EPSILON


class GaussSeidel:
    """For one scenario."""

    def __init__(self, chain: Chain, start: Array, sweeps: int, goal: float) -> None:
        self.graph = (chain.indptr, chain.indices, chain.rates[0], 1.0 / chain.outflow()[0])
        self.sweeps, self.goal = sweeps, goal
        waiting, gained = start.copy(), np.zeros(chain.size)
        for _ in range(2):
            gained[:] = 0
            _sweep(*self.graph, -1, waiting, gained)
        self.hub = int(np.argmax(gained / self.graph[3]))
        into_hub = np.flatnonzero(chain.indices == self.hub)
        self.feeders, self.feeds = np.searchsorted(chain.indptr, into_hub, "right") - 1, chain.rates[0, into_hub]
        edges = slice(chain.indptr[self.hub], chain.indptr[self.hub + 1])
        self.tour, self.tour_error = self._until_hub(
            np.bincount(chain.indices[edges], chain.rates[0, edges], chain.size)
        )
        self.tour[self.hub] = 1.0
        self.escape = float(self.tour @ chain.exit[0])

    def _until_hub(self, start: Array) -> tuple[Array, float]:
        waiting, value = start.astype(float), np.zeros(len(start))
        waiting[self.hub] = 0
        error = np.inf if waiting.any() else 0.0
        before, gained = np.empty(len(start)), np.zeros(len(start))
        middle, done = 0.0, 0
        while error > self.goal and done < self.sweeps:
            before[:], gained[:] = waiting, 0
            _sweep(*self.graph, self.hub, waiting, gained)
            middle, error = _add_and_bracket(before, waiting, gained, value)
            done += 1
        return value + middle * gained, error + EPSILON * (16 + 4 * done)

    def solve(self, start: Array) -> Estimate:
        value, error = self._until_hub(start[0])
        arrivals = start[0, self.hub] + value[self.feeders] @ self.feeds
        if arrivals:
            with np.errstate(all="ignore"):
                value += ratio(arrivals, self.escape) * self.tour
            error += 2 * self.tour_error
        return Estimate(value[None], np.array([[error if np.isfinite(value).all() else np.inf]]), "Gauss–Seidel")


@kernel
def _sweep(indptr: Array, indices: Array, rates: Array, stay: Array, hub: int, waiting: Array, gained: Array) -> None:
    """Visit the states forwards and then backwards. What reaches `hub` stops there; −1 is no hub.

    For each state, `stay` is the mean time of a visit and `waiting` the probability that has arrived and not yet
    moved on. The time that it then spends there is added to `gained`.
    """
    size = len(stay)
    for step in range(2 * size):
        state = np.uint64(step if step < size else 2 * size - 1 - step)
        amount, waiting[state] = waiting[state], 0.0
        if amount > TINY and np.int64(state) != hub:
            time = amount * stay[state]
            gained[state] += time
            for edge in range(np.uint64(indptr[state]), np.uint64(indptr[state + np.uint64(1)])):
                waiting[np.uint32(indices[edge])] += time * rates[edge]
    if hub >= 0:
        waiting[hub] = 0.0


@kernel
def _add_and_bracket(before: Array, after: Array, gained: Array, value: Array) -> tuple[float, float]:
    """Add a sweep's gain. Returns the multiple of that gain still to come, and the relative error of using it.

    `before` and `after` are the probability under way on either side of the sweep. All arrays are by state.
    """
    low, high, share = 1.0, 0.0, 0.0
    for state in range(len(value)):
        if gained[state] > 0.0:
            value[state] += gained[state]
            share = max(share, gained[state] / value[state])
        if max(before[state], after[state]) > 1e20 * TINY:
            shrink = after[state] / before[state]
            low, high = min(low, shrink), max(high, shrink)
    if high >= 1.0 - 2 * _ROUNDING:
        return 0.0, np.inf
    low, high = min(low, high) * (1 - _ROUNDING), high * (1 + _ROUNDING)
    least, most = low / (1.0 - low), high / (1.0 - high)
    return (least + most) / 2, share * (most - least) / 2 / (1.0 + share * least)
