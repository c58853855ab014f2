"""A chain followed through time, by the method that suits its size and stiffness."""

import math
from collections.abc import Iterator

import numpy as np

from relia.core.arrays import Array
from relia.numerics.chains import long_run
from relia.numerics.chains.chain import Chain, Estimate, Trace, expect
from relia.numerics.chains.gauss_seidel import GaussSeidel
from relia.numerics.chains.inflows import Inflows
from relia.numerics.chains.krylov import SHIFTS, CheckedKrylov
from relia.numerics.chains.squaring import Squaring
from relia.numerics.chains.uniformization import Uniformization

ALWAYS_DENSE, MOST_DENSE = 60, 1200
_QUICK_SECONDS, _PATIENT_SECONDS, _FEW_STEPS, _MOST_STEPS = 3.0, 120.0, 3000, 1e6
_SECONDS_PER_STEP, _SECONDS_PER_EDGE = 4e-6, 1e-9
_MOST_TO_ELIMINATE, _SOLVES_IN_A_BASIS, _STEPS_OF_A_BASIS = 5000, 400, 200_000
_GOAL = 1e-9


def uniformization_cost(chain: Chain, time: float) -> tuple[float, float]:
    """The steps, and about the seconds, that uniformization needs for one scenario."""
    steps = float(chain.outflow().max()) * time + 50
    if steps >= _MOST_STEPS:
        return steps, math.inf
    return steps, steps * (_SECONDS_PER_STEP + _SECONDS_PER_EDGE * (len(chain.indices) + 2 * chain.size))


def is_stiff(chain: Chain, time: float) -> bool:
    """Whether uniformization would take long, and Krylov's method less."""
    steps, seconds = uniformization_cost(chain, time)
    if steps < _FEW_STEPS or seconds < _QUICK_SECONDS:
        return False
    if chain.size <= _MOST_TO_ELIMINATE or steps > _STEPS_OF_A_BASIS:
        return True
    # A basis takes hundreds of solves. If the first shows that sweeps are slow, they cost more than all the steps.
    spread = np.full(chain.size, 1.0 / chain.size)
    inflows = Inflows(chain.take(slice(1)).leaking(SHIFTS[0] / time))
    return GaussSeidel(inflows, int(steps / _SOLVES_IN_A_BASIS)).solve(spread, 0, 1e-10)[1] < 1e-9


def shortest_time(times: Array) -> float:
    return float(times[times > 0].min(initial=np.inf))


class Course:
    """Expectations of `points` and totals of `flows` (both ≥ 0, [scenario, state, column]) as time passes."""

    def __init__(self, chain: Chain, start: Array, points: Array, flows: Array) -> None:
        self.chain, self.start, self.points, self.flows = chain, start, points, flows
        self._squaring: tuple[Squaring, float] | None = None
        self._sparse: dict[tuple[int, type], Uniformization | CheckedKrylov] = {}

    def totals(self) -> Estimate:
        """The flows summed until the chain is left."""
        return long_run.totals(self.chain, self.start, self.flows)

    def averages(self) -> Estimate:
        """The long-run means of the flows."""
        return long_run.averages(self.chain, self.start, self.flows)

    def trace(self, times: Array) -> Trace:
        """`times` is [scenario, time], rising along each row."""
        size = self.chain.size
        squaring_seconds = 3e-9 * size**3 + 2e-8 * size**2 * times.shape[1]
        if size <= ALWAYS_DENSE or (
            size <= MOST_DENSE and squaring_seconds < uniformization_cost(self.chain, times.max())[1]
        ):
            return self._dense_trace(times)
        parts = [self._sparse_trace(scenario, row) for scenario, row in enumerate(times)]
        point, point_error, total, total_error = (np.concatenate([part[k] for part in parts]) for k in range(4))
        return Trace(point, point_error, total, total_error, parts[0].method)

    def squaring(self, shortest: float) -> Squaring:
        if self._squaring is None or shortest < self._squaring[1]:
            # The margin lets a search try shorter times without starting over.
            self._squaring = Squaring(self.chain, self.flows, shortest / 16), shortest / 16
        return self._squaring[0]

    def start_vector(self) -> Array:
        return np.pad(self.start, ((0, 0), (0, 1 + self.flows.shape[2])))[:, None]

    def _dense_trace(self, times: Array) -> Trace:
        stepper, size = self.squaring(shortest_time(times)), self.chain.size
        stepper.steps_taken = 0
        points, totals = [], []
        for vector in _walk(stepper, self.start_vector(), times):
            points.append(expect(vector[:, 0, :size], self.points))
            totals.append(vector[:, 0, size + 1 :])
        point, total = np.stack(points, axis=1), np.stack(totals, axis=1)
        return Trace(point, stepper.error(point), total, stepper.error(total), stepper.method)

    def _sparse_trace(self, scenario: int, times: Array) -> Trace:
        chain, split = self.chain.take(slice(scenario, scenario + 1)), self.points.shape[2]

        def run(method: type[Uniformization] | type[CheckedKrylov]) -> Trace:
            if (scenario, method) not in self._sparse:
                columns = np.concatenate([self.points[scenario], self.flows[scenario]], axis=1)
                self._sparse[scenario, method] = method(chain, self.start[scenario], columns)
            found = self._sparse[scenario, method].trace(times)
            points, flows = np.s_[:, :, :split], np.s_[:, :, split:]
            return Trace(found[0][points], found[1][points], found[2][flows], found[3][flows], found.method)

        if not is_stiff(chain, times.max()):
            return run(Uniformization)
        trace = run(CheckedKrylov)
        missed = max(trace.point_error.max(initial=0), trace.total_error.max(initial=0)) > _GOAL
        if missed and uniformization_cost(chain, times.max())[1] < _PATIENT_SECONDS:
            return run(Uniformization)
        return trace


def _walk(stepper: Squaring, vector: Array, times: Array) -> Iterator[Array]:
    """The vector at each time. Evenly spaced times share one matrix."""
    gaps = np.diff(times, axis=1, prepend=0.0)
    usual = (times[:, -1] - times[:, 0]) / max(1, times.shape[1] - 1)
    for position in range(times.shape[1]):
        gap = gaps[:, position]
        even = position > 0 and times.shape[1] > 8 and bool((np.abs(gap - usual) <= 1e-15 * times[:, position]).all())
        vector = stepper.advance(vector, usual if even else gap, even) if gap.any() else vector
        yield vector
