"""The distribution of a small chain at thousands of times at once, with or without scheduled jumps."""

from fractions import Fraction

import numpy as np

from relia.core.arrays import EPSILON, Array, add_at, equal_columns
from relia.numerics.chains import long_run
from relia.numerics.chains.chain import Chain, from_edges
from relia.numerics.chains.graph import components
from relia.numerics.chains.scheduled import Jump
from relia.numerics.chains.squaring import Squaring
from relia.numerics.timeline import SAME_TIME, Step

_TYPICAL = 1e-9
# Up to this size, a term for each state costs less than the squarings from a very short step.
_LONG_SERIES = 40


class Snapshots:
    """The chain has no exits. Vectors are [scenario, row, entry], with an entry for each state and a spare one."""

    def __init__(self, chain: Chain, jumps: list[Jump], shortest: float) -> None:
        self.size, self.shortest = chain.size, shortest if chain.size > _LONG_SERIES else 0.0
        self.stepper = Squaring(chain, np.zeros((chain.scenarios, chain.size, 0)), self.shortest)
        self.jumps = [
            add_at(np.zeros(self.stepper.jump.shape), jump.weight, jump.source, jump.target) for jump in jumps
        ]

    def _wait(self, vectors: Array, time: float) -> Array:
        # Gaps that differ only by rounding share one matrix.
        return self.stepper.advance(vectors, np.full(len(vectors), float(f"{time:.15g}")), True) if time else vectors

    def _after_each(self, vectors: Array, steps: list[Step]) -> list[Array]:
        found, now = [vectors], 0.0
        for time, action in steps:
            found.append(self._wait(found[-1], time - now) @ self.jumps[action])
            now = time
        return found

    def _through(self, vectors: Array, steps: list[Step], end: float) -> Array:
        return self._wait(self._after_each(vectors, steps)[-1], max(end - (steps[-1][0] if steps else 0.0), 0.0))

    def at(self, start: Array, steps: list[Step], times: Array, done: Array | None = None) -> tuple[Array, Array]:
        """[scenario, time, state], and each time's worst relative error: after its actions, or after `done` steps."""
        self.stepper.steps_taken = 0
        after = np.concatenate(self._after_each(np.pad(start, ((0, 0), (0, 1)))[:, None], steps), axis=1)
        moments = np.array([0.0, *(time for time, _ in steps)])
        latest = np.searchsorted(moments, times * (1 + SAME_TIME), "right") - 1
        latest = latest if done is None else np.broadcast_to(done, times.shape)
        found = self.stepper.advance_each(after, latest, np.maximum(times - moments[latest], 0))[:, :, : self.size]
        return found, self._worst_error(found)

    def _worst_error(self, states: Array) -> Array:
        return self.stepper.error(np.min(states, axis=2, where=states > 0, initial=1.0))

    def folded(
        self, start: Array, cycle: list[tuple[Fraction, int]], period: Fraction, gap: Fraction, times: Array
    ) -> tuple[Array, Array]:
        """Like `at`, for times below `gap`: the mean over all the times of one period that lie whole gaps later."""
        self.stepper.steps_taken = 0
        steps = [(float(time), action) for time, action in cycle]
        after, total = self._after_each(np.pad(start, ((0, 0), (0, 1)))[:, None], steps), np.zeros(1)
        moments = [Fraction(0), *(time for time, _ in cycle), period]
        for vector, begin, end in zip(after, moments, moments[1:], strict=False):
            if end > begin:
                whole, rest = divmod(end - begin, gap)
                offsets = (times - float(begin % gap)) % float(gap)
                sums = [vector @ self.stepper.sum_of_powers(float(gap), whole + more) for more in range(1 + (rest > 0))]
                total = total + self.stepper.advance_each(np.hstack(sums), (offsets < float(rest)).astype(int), offsets)
        found = total[:, :, : self.size] * float(gap / period)
        return found, self._worst_error(found)

    def settled(
        self, start: Array, lead_in: list[Step], lead_time: float, cycle: list[Step], period: float
    ) -> tuple[Array, Array]:
        """[scenario, state] at the start of a late cycle, and its error. That is infinite if cycles do not repeat."""
        size = self.size
        start = self._through(np.pad(start, ((0, 0), (0, 1)))[:, None], lead_in, lead_time)[:, 0, :size]
        matrix = self._through(self.stepper.identity()[:, :size], cycle, period)[:, :, :size]
        moves = (matrix > 0) & ~np.eye(size, dtype=bool)
        shares, error = np.empty(start.shape), np.empty((len(start), 1))
        for group in equal_columns((matrix > 0).reshape(len(start), -1).T):
            source, target = np.nonzero(moves[group[0]])
            embedded = from_edges(source, target, matrix[group][:, source, target], np.zeros((len(group), size)))
            shares[group], error[group], _ = long_run.distribution(embedded, start[group])
            # A class of states in which one can be kept for a whole cycle does not go round in several cycles.
            label = components(embedded.indptr, embedded.indices)
            calm = np.isin(label, label[matrix[group[0]].diagonal() > 0])
            error[group[(shares[group][:, ~calm] > 0).any(axis=1)]] = np.inf
        return shares, error + 4 * self.stepper.error(np.full(error.shape, _TYPICAL)) + EPSILON
