"""A chain with jumps at fixed times.

For a small chain one cycle becomes a matrix: its powers skip any number of cycles, and the chain that it defines
from one cycle's start to the next gives totals and averages. A large chain is stepped through cycle after cycle.

A vector here is [scenario, row, entry]. Its entries are the states, then the probability of having left, then the
running total of each flow.
"""

import math
from bisect import bisect_right
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
import scipy

from relia.core.arrays import EPSILON, Array, add_at, equal_columns
from relia.numerics.chains import long_run
from relia.numerics.chains.chain import Chain, Estimate, Trace, expect, from_edges
from relia.numerics.chains.cycles import CycleResult, repeat_for_ever
from relia.numerics.chains.krylov import SHIFTS, Krylov, checked_error, checked_trace
from relia.numerics.chains.squaring import Powers
from relia.numerics.chains.transient import MOST_DENSE, Course, is_stiff, shortest_time
from relia.numerics.chains.uniformization import Uniformization
from relia.numerics.timeline import SAME_TIME, Step, Timeline

# Where stepping cannot vouch for its result, matrices of up to this size are worth their half minute.
MOST_DENSE_AS_LAST_RESORT = 2400
_ACCEPTABLE = 1e-9
# A typical probability, for the error of matrices whose entries are not looked at one by one.
_TYPICAL = 1e-9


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
        self.timeline, self.actions = timeline, jumps
        self._use_matrices(chain.size <= MOST_DENSE)
        self.shift, self.used_krylov = SHIFTS[0], False
        self.cycles: Powers | None = None
        self.gaps_seen: set[bytes] = set()
        self.sparse_error, self.method = 0.0, ""
        self.shortest = shortest_time(np.array([time for time, _ in timeline.lead_in + timeline.cycle]))

    def _use_matrices(self, dense: bool) -> None:
        self.dense = dense
        self.jumps = [self._jump_matrix(jump) for jump in self.actions]

    def _with_other_shift(self, solve: Callable[[], Any]) -> Any:
        """Errors in single states matter only after later jumps, so it is whole results that are checked."""
        self.shift = SHIFTS[1]
        try:
            return solve()
        finally:
            self.shift = SHIFTS[0]

    def _jump_matrix(self, jump: Jump) -> Any:
        size, width = self.chain.size, self.chain.size + 1 + self.flows.shape[2]
        kept = np.arange(size, width)
        source, target = np.append(jump.source, kept), np.append(jump.target, kept)
        weight = np.pad(jump.weight, ((0, 0), (0, len(kept))), constant_values=1)
        if not self.dense:
            return scipy.sparse.csr_array((weight[0], (target, source)), (width, width))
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
        solver: Krylov | Uniformization
        if is_stiff(self.chain, time):
            solver, self.used_krylov = Krylov(self.chain, vector[:size], columns, self.shift), True
        else:
            solver = Uniformization(self.chain, vector[:size], columns)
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
        self.timeline.limits.enforce("actions", cycles * len(self.timeline.cycle))
        for _ in range(int(cycles)):
            vectors = self._one_cycle(vectors)
        return vectors

    def _error(self, values: Array) -> Array:
        if not self.dense:
            return np.full(values.shape, self.sparse_error + 16 * EPSILON)
        return self.squaring(self.shortest).error(values) + EPSILON * 4 * (self.cycles.depth if self.cycles else 0)

    def trace(self, times: Array) -> Trace:
        self.used_krylov = False
        found = self._trace(times)
        return checked_trace(found, self._with_other_shift(lambda: self._trace(times))) if self.used_krylov else found

    def _trace(self, times: Array) -> Trace:
        """`cycle` counts whole cycles, and is −1 in the lead-in. `offset` is the time within it, or −1 at its start."""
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
        return self._vouched_for(self._totals)

    def averages(self) -> Estimate:
        return self._vouched_for(self._averages)

    def _vouched_for(self, solve: Callable[[], Estimate]) -> Estimate:
        self.used_krylov = False
        found = solve()
        if self.used_krylov and np.isfinite(found.error).all():
            error = checked_error(found.value, found.error, self._with_other_shift(solve).value)
            found = found._replace(error=error.max(axis=1, keepdims=True))
        if not self.dense and found.error.max() > _ACCEPTABLE and self.chain.size <= MOST_DENSE_AS_LAST_RESORT:
            self._use_matrices(True)
            return solve()
        return found

    def _totals(self) -> Estimate:
        start, before = self._after_lead_in()
        rest = self._from_cycle_to_cycle(start, long_run.totals)
        return rest._replace(value=rest.value + before)

    def _averages(self) -> Estimate:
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
            return found._replace(error=found.error + self._error(np.full((len(start), 1), _TYPICAL)))
        if not self.dense:
            return self._iterate(start, solve is long_run.totals)
        matrix = self._cycle_powers().squares[0][:, :size]
        moves = matrix[:, :, : size + 1] * ~np.eye(size, size + 1, dtype=bool)
        value, error = np.empty((len(start), self.flows.shape[2])), np.empty((len(start), 1))
        for group in equal_columns((moves > 0).reshape(len(start), -1).T):
            source, target = np.nonzero(moves[group[0], :, :size])
            embedded = from_edges(source, target, moves[group][:, source, target], moves[group, :, size])
            value[group], error[group], _ = solve(embedded, start[group], matrix[group, :, size + 1 :])
        return Estimate(
            value, error + 4 * self._error(np.full(error.shape, _TYPICAL)), "squaring and GTH over the cycle"
        )

    def _iterate(self, start: Array, until_left: bool) -> Estimate:
        """Parts of the chain that never exchange probability are solved apart, since each has a shape of its own."""
        size, lead_in_error = self.chain.size, self.sparse_error

        def cycle(shape: Array) -> CycleResult:
            self.sparse_error = 0.0
            after = self._one_cycle(np.pad(shape, (0, 1 + self.flows.shape[2]))[None, None])[0, 0]
            return CycleResult(after[:size], float(after[size]), after[size + 1 :], self.sparse_error + 4 * EPSILON)

        parts, value, error = self._separate_parts(), np.zeros(self.flows.shape[2]), 0.0
        for part in np.unique(parts[start[0] > 0]):
            part_value, part_error = repeat_for_ever(cycle, start[0] * (parts == part), until_left)
            value, error = value + part_value, max(error, part_error)
        return Estimate(value[None], np.array([[error + lead_in_error]]), f"{self.method}, cycle by cycle")

    def _separate_parts(self) -> Array:
        """For each state, a number that it shares with all that a rate or a periodic action joins it to."""
        chain, size = self.chain, self.chain.size
        joined = scipy.sparse.csr_array((chain.rates[0], chain.indices, chain.indptr), (size, size))
        for action in {action for _, action in self.timeline.cycle}:
            joined = joined + self.jumps[action][:size, :size]
        return scipy.sparse.csgraph.connected_components(joined, directed=False)[1]
