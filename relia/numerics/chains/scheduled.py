"""A chain with jumps at fixed times.

For a small chain one cycle becomes a matrix: its powers skip any number of cycles, and the chain that it defines
from one cycle's start to the next gives totals and averages. A large chain is stepped through cycle after cycle.
"""

import math
from bisect import bisect_right
from typing import Any, NamedTuple

import numpy as np

from relia.core.arrays import EPSILON, Array, add_at, equal_columns, ratio, relative
from relia.core.limits import enforce
from relia.numerics.chains import long_run
from relia.numerics.chains.chain import Chain, Estimate, Trace, expect, from_edges
from relia.numerics.chains.squaring import Powers
from relia.numerics.chains.transient import MOST_DENSE, Course, shortest_time, sparse_method
from relia.numerics.timeline import SAME_TIME, Step, Timeline

_MOST_CYCLES, _SETTLED = 2000, 1e-11


class Jump(NamedTuple):
    """What an action does. Targets count as in a vector: the states, then 'left', then the totals."""

    source: Array
    target: Array
    weight: Array


class ScheduledCourse(Course):
    """All scenarios share the timeline, and the times that they are traced at."""

    def __init__(
        self, chain: Chain, start: Array, points: Array, flows: Array, jumps: list[Jump], timeline: Timeline
    ) -> None:
        super().__init__(chain, start, points, flows)
        self.timeline, self.dense = timeline, chain.size <= MOST_DENSE
        self.jumps = [self._jump_matrix(jump) for jump in jumps]
        self.cycles: Powers | None = None
        self.gaps_seen: set[bytes] = set()
        self.sparse_error, self.method = 0.0, ""
        self.shortest = shortest_time(np.array([time for time, _ in timeline.lead_in + timeline.cycle]))

    def _jump_matrix(self, jump: Jump) -> Any:
        size, width = self.chain.size, self.chain.size + 1 + self.flows.shape[2]
        kept = np.arange(size, width)
        source, target = np.append(jump.source, kept), np.append(jump.target, kept)
        weight = np.pad(jump.weight, ((0, 0), (0, len(kept))), constant_values=1)
        if not self.dense:
            from scipy.sparse import csr_array

            return csr_array((weight[0], (target, source)), (width, width))
        return add_at(np.zeros((len(weight), width, width)), weight, source, target)

    def _wait(self, vectors: Array, time: float) -> Array:
        size = self.chain.size
        if self.dense:
            stepper = self.squaring(self.shortest)
            self.method = stepper.method
            # Gaps that differ only by rounding share one matrix.
            gap = np.full(len(vectors), float(f"{time:.15g}"))
            repeats = gap.tobytes() in self.gaps_seen
            self.gaps_seen.add(gap.tobytes())
            return stepper.advance(vectors, gap, repeats)
        vector = vectors[0, 0]
        if not vector[:size].any():
            return vectors
        columns = np.column_stack([self.chain.exit[0], self.flows[0], self.points[0]])
        solver = sparse_method(self.chain, time)(self.chain, vector[:size], columns)
        after, gained, error = solver.vector(time)
        self.sparse_error, self.method = self.sparse_error + error, solver.method
        return np.concatenate([after, vector[size:] + gained[: len(vector) - size]])[None, None]

    def _through(self, vectors: Array, steps: list[Step], since: float, until: float, slack: float = 0.0) -> Array:
        """From just after the actions at `since` (−1: from the very start) to just after those at `until`."""
        now = max(since, 0.0)
        first = bisect_right(steps, (since + slack, math.inf)) if since >= 0 else 0
        for time, action in steps[first : bisect_right(steps, (until + slack, math.inf))]:
            vectors = self._wait(vectors, time - now) if time > now else vectors
            jump, now = self.jumps[action], time
            vectors = vectors @ jump if self.dense else (jump @ vectors[0, 0])[None, None]
        return self._wait(vectors, until - now) if until > now + slack else vectors

    def _one_cycle(self, vectors: Array) -> Array:
        return self._through(vectors, self.timeline.cycle, -1, self.timeline.period)

    def _cycle_powers(self) -> Powers:
        if self.cycles is None:
            matrix = self._one_cycle(self.squaring(self.shortest).identity())
            matrix[:, self.chain.size :] = np.eye(matrix.shape[1])[self.chain.size :]
            self.cycles = Powers(matrix, self.chain.size)
        return self.cycles

    def _skip(self, vectors: Array, cycles: float) -> Array:
        if self.dense and cycles:
            return self._cycle_powers().apply(vectors, np.full(len(vectors), cycles))
        enforce("actions", cycles * len(self.timeline.cycle))
        for _ in range(int(cycles)):
            vectors = self._one_cycle(vectors)
        return vectors

    def _error(self, values: Array) -> Array:
        if not self.dense:
            return np.full(values.shape, self.sparse_error + 16 * EPSILON)
        return self.squaring(self.shortest).error(values) + EPSILON * 4 * (self.cycles.depth if self.cycles else 0)

    def trace(self, times: Array) -> Trace:
        line, size = self.timeline, self.chain.size
        self.shortest, self.sparse_error = min(self.shortest, shortest_time(times)), 0.0
        vectors, cycle, offset = self.start_vector(), -1.0, -1.0
        seen = []
        for time in times[0].tolist():
            slack = time * SAME_TIME
            if cycle < 0:
                vectors, offset = self._through(vectors, line.lead_in, offset, min(time, line.lead_time), slack), time
                cycle, offset = (0.0, -1.0) if time > line.lead_time + slack else (cycle, offset)
            if cycle >= 0:
                slack = min(slack, line.period * 1e-6)
                wanted = float(np.floor((time - line.lead_time + slack) / line.period))
                if wanted > cycle and offset >= 0:
                    vectors, cycle = self._through(vectors, line.cycle, offset, line.period, slack), cycle + 1
                    offset = -1.0
                vectors, cycle = self._skip(vectors, wanted - cycle), wanted
                rest = min(max(time - line.lead_time - (wanted * line.period if wanted else 0.0), 0.0), line.period)
                if rest > slack:
                    vectors, offset = self._through(vectors, line.cycle, offset, rest, slack), rest
            seen.append(np.concatenate([expect(vectors[:, 0, :size], self.points), vectors[:, 0, size + 1 :]], axis=1))
        point, total = np.split(np.stack(seen, axis=1), [self.points.shape[2]], axis=2)
        return Trace(point, self._error(point), total, self._error(total), self.method or "exact")

    def totals(self) -> Estimate:
        start, before = self._after_lead_in()
        rest = self._from_cycle_to_cycle(start, long_run.totals)
        return rest._replace(value=rest.value + before)

    def averages(self) -> Estimate:
        found = self._from_cycle_to_cycle(self._after_lead_in()[0], long_run.averages)
        return found._replace(value=found.value / self.timeline.period) if self.timeline.cycle else found

    def _after_lead_in(self) -> tuple[Array, Array]:
        self.sparse_error = 0.0
        vectors = self._through(self.start_vector(), self.timeline.lead_in, -1, self.timeline.lead_time)
        return vectors[:, 0, : self.chain.size], vectors[:, 0, self.chain.size + 1 :]

    def _from_cycle_to_cycle(self, start: Array, solve: Any) -> Estimate:
        size = self.chain.size
        if not self.timeline.cycle:
            found = solve(self.chain, start, self.flows)
            return found._replace(error=found.error + self._error(np.full((len(start), 1), 1e-9)))
        if not self.dense:
            return self._iterate(start, solve is long_run.totals)
        matrix = self._cycle_powers().squares[0][:, :size]
        moves = matrix[:, :, : size + 1] * ~np.eye(size, size + 1, dtype=bool)
        value, error = np.empty((len(start), self.flows.shape[2])), np.empty((len(start), 1))
        for group in equal_columns((moves > 0).reshape(len(start), -1).T):
            source, target = np.nonzero(moves[group[0], :, :size])
            embedded = from_edges(source, target, moves[group][:, source, target], moves[group, :, size])
            value[group], error[group], _ = solve(embedded, start[group], matrix[group, :, size + 1 :])
        return Estimate(value, error + 4 * self._error(np.full(error.shape, 1e-9)), "squaring and GTH over the cycle")

    def _iterate(self, start: Array, until_left: bool) -> Estimate:
        """Repeat the cycle until the shape of the distribution settles; the rest is a geometric series."""
        size, shape = self.chain.size, start[0]
        gained, mass, guesses = np.zeros(self.flows.shape[2]), float(shape.sum()), list[Array]()
        error, changes = np.inf, [np.inf]
        while mass > 0 and error > _SETTLED and len(guesses) < _MOST_CYCLES:
            shape = shape / shape.sum()
            after = self._one_cycle(np.pad(shape, (0, 1 + len(gained)))[None, None])[0, 0]
            earned = after[size + 1 :]
            guesses.append(
                gained + np.where(earned > 0, ratio(mass * earned, after[size]), 0) if until_left else earned
            )
            moved = relative(after[:size] / (after[:size].sum() or 1) - shape, shape)
            changes.append(float(moved[shape + after[:size] > 1e-200].max()))
            if until_left:
                gained, mass, shape = gained + mass * earned, mass * after[:size].sum(), after[:size]
            else:
                # Averaging now and then damps a periodic chain, which would never settle otherwise.
                shape = (shape + after[:size]) / 2 if len(guesses) > 20 else after[:size]
            shrink = float(ratio(changes[-1], changes[-2]))
            error = changes[-1] / (1 - shrink) if shrink < 1 else changes[-1] if changes[-1] < 1e-13 else np.inf
        value = guesses[-1] if mass > 0 else gained
        error = (error if mass > 0 else 0.0) + self.sparse_error
        return Estimate(value[None], np.array([[error]]), f"{self.method}, cycle by cycle")
