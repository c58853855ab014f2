"""Transient probabilities of large chains that are not stiff: a Poisson mixture of steps (Jensen, 1953).

All terms are non-negative. Steps are added until the Poisson tail is small against each result, however tiny.
"""

import numpy as np

from relia.core.arrays import EPSILON, TINY, Array, first_equal_rows, relative
from relia.core.terminal import tell_step
from relia.numerics.chains.chain import Chain, Trace
from relia.numerics.chains.steps import Stepper

_TRUNCATION = 1e-12
# In a large chain, states with less probability are skipped. If that costs a result its digits, it starts over.
_NEGLIGIBLE, _MOST_SKIPPED, _SKIPPING_EDGES = 1e-22, 1e-10, 100_000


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
        self.steps, self.start = Stepper(chain), start
        self.pace = self.steps.pace
        # Callers often give a column twice, as a value at a time and as a flow. Each costs a pass in every step.
        by_column = np.ascontiguousarray(columns.T)
        distinct, self.own_column = np.unique(first_equal_rows(by_column), return_inverse=True)
        self.columns = by_column[distinct]
        self.largest = self.columns.max(axis=1, initial=0)
        self._restart(_NEGLIGIBLE if len(chain.indices) > _SKIPPING_EDGES else TINY)

    def _restart(self, least: float) -> None:
        """A state with less probability than `least` may lose it. `lost` is the sum of that after each step."""
        self.steps.begin(self.start, least)
        self.least, self.seen, self.lost = least, np.zeros((0, len(self.columns))), np.zeros(0)

    def _extend(self, steps: int) -> None:
        if (count := steps - len(self.seen)) <= 0:
            return
        seen, lost = np.zeros((count, len(self.columns))), np.zeros(count)
        for step in range(count):
            lost[step] = self.steps.take(self.columns, seen[step], count - step)
            if step % 64 == 63:
                tell_step(f"{len(self.start):,} states, step {len(self.seen) + step:,} of about {steps:,}")
        self.seen = np.vstack([self.seen, seen])
        self.lost = np.append(self.lost, self.lost[-1:].sum() + np.cumsum(lost))

    def _at(self, time: float) -> tuple[Array, Array, Array, Array]:
        weights, tails = poisson_weights(self.pace * time)
        tail_sums = np.append(np.cumsum(tails[:0:-1])[::-1], 0.0)
        steps = int(np.argmax(tails <= _TRUNCATION)) + 1
        while True:
            self._extend(steps)
            point, total = weights[:steps] @ self.seen[:steps], tails[:steps] @ self.seen[:steps]
            ceiling = self.largest * (self.steps.now.sum() + self.lost[-1])
            left_out = np.stack([tails[steps - 1] * ceiling, tail_sums[steps - 1] * ceiling])
            if steps == len(weights) or (left_out <= np.maximum(_TRUNCATION * np.stack([point, total]), TINY)).all():
                break
            steps = min(len(weights), steps + 4 + int(np.sqrt(steps) / 2))
        skipped = np.outer([weights[:steps] @ self.lost[:steps], tails[:steps] @ self.lost[:steps]], self.largest)
        if (
            self.least > TINY
            and (share := float(relative(skipped, np.stack([point, total])).max(initial=0))) > _MOST_SKIPPED
        ):
            self._restart(max(self.least * _MOST_SKIPPED / share / 1e4, TINY) if share < 1 else TINY)
            return self._at(time)
        rounding, left_out = EPSILON * (32 + 4 * steps), left_out + skipped * (self.least > TINY)
        left_out[left_out <= TINY] = 0
        return (
            point,
            relative(left_out[0], point) + rounding,
            total / self.pace,
            relative(left_out[1], total) + rounding,
        )

    def trace(self, times: Array) -> Trace:
        parts = [np.array(part)[None, :, self.own_column] for part in zip(*map(self._at, times), strict=True)]
        return Trace(parts[0], parts[1], parts[2], parts[3], self.method)

    def vector(self, time: float) -> tuple[Array, Array, float]:
        """The probabilities after `time`, the columns' totals, and a relative error."""
        weights, tails = poisson_weights(self.pace * time)
        # Which entries matter later is not known here, so the tail is followed until floats run out.
        steps = int(np.argmax(tails <= TINY)) + 1
        result, dwell = np.zeros((2, len(self.start)))
        self._restart(TINY)
        for step in range(steps):
            result += weights[step] * self.steps.now
            dwell += tails[step] * self.steps.now
            self.steps.take(self.columns[:0], dwell[:0], steps - step)
        self._restart(TINY)
        return result, (self.columns @ dwell)[self.own_column] / self.pace, EPSILON * (32 + 4 * steps)
