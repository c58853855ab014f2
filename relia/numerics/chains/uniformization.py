"""Transient probabilities of large chains that are not stiff: a Poisson mixture of steps (Jensen, 1953).

All terms are non-negative. Steps are added until the Poisson tail is small against each result, however tiny.
"""

import numpy as np

from relia.core.arrays import EPSILON, TINY, Array, relative
from relia.numerics.chains.chain import Chain, Trace
from relia.numerics.compiled import kernel

_TRUNCATION = 1e-12
# Steps come a little faster than the fastest state is left, so that staying put never has a chance of 0.
_HEADROOM = 1.02
# The pace of a chain that has no transitions.
_IDLE_PACE = 1e-200


def poisson_weights(mean: float) -> tuple[Array, Array]:
    """P(N = k) and P(N > k), for all k up to where they underflow."""
    mode = int(mean)
    above = np.cumprod(mean / np.arange(mode + 1, mode + 40 * np.sqrt(mean) + 250))
    below = np.cumprod(np.arange(mode, 0, -1) / mean)[::-1] if mode else np.empty(0)
    weights = np.concatenate([below, [1.0], above])
    weights /= weights.sum()
    return weights, np.append(np.cumsum(weights[:0:-1])[::-1], 0.0)


class Uniformization:
    """For one scenario. The expectations after each step are kept, so further times cost little."""

    method = "uniformization"

    def __init__(self, chain: Chain, start: Array, columns: Array) -> None:
        outflow = chain.outflow()[0]
        self.pace = max(float(outflow.max()) * _HEADROOM, _IDLE_PACE)
        self.graph = (chain.indptr, chain.indices, chain.rates[0], 1 - outflow / self.pace, 1 / self.pace)
        self.start, self.current, self.spare = start, start.copy(), np.empty(chain.size)
        self.columns = np.ascontiguousarray(columns.T)
        self.largest = self.columns.max(axis=1, initial=0)
        self.seen = (self.columns @ start)[None]

    def _extend(self, steps: int) -> None:
        added = []
        for _ in range(steps - len(self.seen)):
            _step(*self.graph, self.current, self.spare)
            self.current, self.spare = self.spare, self.current
            added.append(self.columns @ self.current)
        self.seen = np.vstack([self.seen, *added])

    def _at(self, time: float) -> tuple[Array, Array, Array, Array]:
        weights, tails = poisson_weights(self.pace * time)
        tail_sums = np.append(np.cumsum(tails[:0:-1])[::-1], 0.0)
        steps = int(np.argmax(tails <= _TRUNCATION)) + 1
        while True:
            self._extend(steps)
            point, total = weights[:steps] @ self.seen[:steps], tails[:steps] @ self.seen[:steps]
            ceiling = self.largest * self.current.sum()
            left_out = np.stack([tails[steps - 1] * ceiling, tail_sums[steps - 1] * ceiling])
            if steps == len(weights) or (left_out <= np.maximum(_TRUNCATION * np.stack([point, total]), TINY)).all():
                break
            steps = min(len(weights), steps + 4 + int(np.sqrt(steps) / 2))
        rounding = EPSILON * (32 + 4 * steps)
        left_out[left_out <= TINY] = 0
        return (
            point,
            relative(left_out[0], point) + rounding,
            total / self.pace,
            relative(left_out[1], total) + rounding,
        )

    def trace(self, times: Array) -> Trace:
        parts = [np.array(part)[None] for part in zip(*map(self._at, times), strict=True)]
        return Trace(parts[0], parts[1], parts[2], parts[3], self.method)

    def vector(self, time: float) -> tuple[Array, Array, float]:
        """The probabilities after `time`, the columns' totals, and a relative error."""
        weights, tails = poisson_weights(self.pace * time)
        # Which entries matter later is not known here, so the tail is followed until floats run out.
        steps = int(np.argmax(tails <= TINY)) + 1
        current, result, dwell = self.start.copy(), np.zeros(len(self.start)), np.zeros(len(self.start))
        for step in range(steps):
            result += weights[step] * current
            dwell += tails[step] * current
            _step(*self.graph, current, self.spare)
            current[:] = self.spare
        return result, self.columns @ dwell / self.pace, EPSILON * (32 + 4 * steps)


@kernel
def _step(indptr: Array, indices: Array, rates: Array, stay: Array, scale: float, now: Array, after: Array) -> None:
    """Move the probabilities `now` into `after`. `stay` is each state's chance of not moving, and `scale` 1 / pace."""
    for state in range(len(now)):
        after[state] = now[state] * stay[state]
    for state in range(len(now)):
        if now[state] > TINY:
            amount = now[state] * scale
            for edge in range(np.uint64(indptr[state]), np.uint64(indptr[state + 1])):
                after[np.uint32(indices[edge])] += amount * rates[edge]
