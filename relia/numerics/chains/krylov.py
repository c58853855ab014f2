"""Transient probabilities of large stiff chains: shift-and-invert Arnoldi (van den Eshof and Hochbruck, 2006).

The basis comes from solves with σ − T, so its size does not depend on the fastest rate. States are weighted by
their rough probabilities, which carries relative accuracy to rare ones. That a result has stopped moving as the basis
grows proves nothing, so callers solve with both `SHIFTS`, which share no basis, and take the difference as an error.
"""

import numpy as np

from relia.core.arrays import EPSILON, TINY, Array, relative
from relia.numerics.chains.chain import Chain, Trace
from relia.numerics.chains.elimination import Elimination
from relia.numerics.chains.occupancy import Occupancy

_GOAL, _STRIDE, _MOST_VECTORS, _MOST_BYTES = 2e-10, 4, 120, 3e9
_SQUARINGS = 12
# σ times the time that a basis is made for: for the result, and for its check.
SHIFTS = (20.0, 11.0)
# The (2, 3) Padé approximation r of exp, as (r(z) − 1)/z = Σ residue / (z − pole).
_DENOMINATOR = np.array([-1 / 60, 3 / 20, -3 / 5, 1])
_POLES = np.roots(_DENOMINATOR)
_RESIDUES = np.polyval([1 / 60, -1 / 10, 1], _POLES) / np.polyval(np.polyder(_DENOMINATOR), _POLES)


class _Basis:
    """An Arnoldi basis for times near `time`."""

    def __init__(self, chain: Chain, start: Array, columns: Array, time: float, shift: float) -> None:
        """`vectors` is [vector, state], in units of `scale`; `seen` is [vector, column], their expectations."""
        self.time, self.shift = time, shift / time
        self.resolvent = Occupancy(chain.leaking(self.shift), goal=1e-13)
        self.solve_error = 0.0
        weights, term = start.copy(), start
        for _ in range(8):
            term = self._solve(term)
            weights += term
        self.scale = np.sqrt(np.maximum(weights, TINY))
        self.most = int(max(3 * _STRIDE, min(_MOST_VECTORS, _MOST_BYTES / 8 / chain.size)))
        self.vectors = np.empty((self.most + 1, chain.size))
        self.norm = float(np.linalg.norm(start / self.scale))
        self.vectors[0] = start / self.scale / self.norm
        self.columns = columns * self.scale[:, None]
        self.seen = np.empty((self.most, columns.shape[1]))
        self.hessenberg = np.zeros((self.most + 1, self.most))
        self.size, self.exact = 0, False

    def _solve(self, vector: Array) -> Array:
        if not vector.any():
            return vector
        result = self.resolvent.solve(vector[None] * self.shift)
        # Elimination's own estimate is a worst case that grows with the size; its typical error is far less.
        if not isinstance(self.resolvent.solver, Elimination):
            self.solve_error = max(self.solve_error, float(result.error.max()))
        return result.value[0]

    def grow(self) -> bool:
        if self.exact or self.size >= self.most:
            return False
        for _ in range(min(_STRIDE, self.most - self.size)):
            last, basis = self.size, self.vectors[: self.size + 1]
            self.seen[last] = basis[last] @ self.columns
            plain = basis[last] * self.scale
            new = (self._solve(np.maximum(plain, 0)) - self._solve(np.maximum(-plain, 0))) / self.scale
            for _ in range(2):
                overlap = basis @ new
                new -= overlap @ basis
                self.hessenberg[: last + 1, last] += overlap
            self.size, length = last + 1, float(np.linalg.norm(new))
            if length < 1e-150 or self.size == len(new):
                self.exact = True
                break
            self.hessenberg[last + 1, last], self.vectors[last + 1] = length, new / length
        return True

    def coordinates(self, time: float, size: int) -> Array:
        """Of the probabilities and of their integral. The small matrix is never inverted: it is as stiff as T."""
        small, step = self.hessenberg[:size, :size], time / 2**_SQUARINGS
        moved = step * self.shift * (small - np.eye(size))
        change, dwell = np.zeros((size, size)), np.zeros(size)
        with np.errstate(all="ignore"):
            for pole, residue in zip(_POLES, _RESIDUES, strict=True):
                solved = residue * np.linalg.solve(moved - pole * small, np.column_stack([moved, small[:, 0]]))
                change, dwell = change + solved[:, :-1].real, dwell + step * solved[:, -1].real
            for _ in range(_SQUARINGS):
                change, dwell = 2 * change + change @ change, 2 * dwell + change @ dwell
            return self.norm * np.stack([np.eye(size)[0] + change[:, 0], dwell])

    def results(self, time: float) -> tuple[Array, Array, bool]:
        """Values and relative errors, each [point or total, column], and whether more vectors could help."""
        sizes = [self.size] if self.exact else [max(1, self.size - back * _STRIDE) for back in range(3)]
        with np.errstate(all="ignore"):
            coordinates = [self.coordinates(time, size) for size in sizes]
            values = [part @ self.seen[:size] for part, size in zip(coordinates, sizes, strict=True)]
            terms = np.abs(coordinates[0]) @ np.abs(self.seen[: self.size])
            # The point value is the start plus a change, so the start's size enters its rounding.
            terms[0] += self.norm * np.abs(self.seen[0])
            floor = (2**_SQUARINGS * EPSILON + 20 * self.solve_error) * terms
            movement = np.max([np.abs(value - values[0]) for value in values], axis=0)
            error = np.nan_to_num(relative(movement + floor, values[0]), nan=np.inf, posinf=np.inf)
            error[(values[0] == 0) & self.columns.any(axis=0)] = np.inf
            settled = (error <= _GOAL) | (movement <= floor)
        return values[0], error, not settled.all() or (self.size < 3 * _STRIDE and not self.exact)

    def refined(self, time: float) -> tuple[Array, Array]:
        if not self.size:
            self.grow()
        while (found := self.results(time))[2] and self.grow():
            pass
        return found[0], found[1]


class Krylov:
    """For one scenario. A basis serves times from a twentieth of its own to twice it."""

    method = "shift-and-invert Krylov"

    def __init__(self, chain: Chain, start: Array, columns: Array, shift: float) -> None:
        self.chain, self.start, self.columns, self.shift = chain, start, columns, shift
        self.basis: _Basis | None = None

    def _at(self, time: float) -> tuple[Array, Array]:
        if self.basis is None or not self.basis.time / 20 <= time <= self.basis.time * 2:
            self.basis = None
            self.basis = _Basis(self.chain, self.start, self.columns, time, self.shift)
        return self.basis.refined(time)

    def trace(self, times: Array) -> Trace:
        values, errors = np.zeros((2, 2, 1, len(times), self.columns.shape[1]))
        values[0, 0] = self.start @ self.columns
        for position in np.argsort(-times):
            if times[position] > 0 and self.start.any():
                values[:, 0, position], errors[:, 0, position] = self._at(float(times[position]))
        values = np.maximum(values, 0)
        return Trace(values[0], errors[0], values[1], errors[1], self.method)

    def vector(self, time: float) -> tuple[Array, Array, float]:
        """The probabilities after `time`, the columns' totals, and a relative error."""
        values, errors = self._at(time)
        assert self.basis is not None
        basis = self.basis
        vector = basis.coordinates(time, basis.size)[0] @ basis.vectors[: basis.size] * basis.scale
        # A column that is exactly 0 cannot be reached before the next scheduled action.
        return np.maximum(vector, 0), np.maximum(values[1], 0), float(errors[values != 0].max(initial=0))


def checked_error(value: Array, error: Array, other: Array) -> Array:
    """The relative error of `value`, given the same result from the other shift."""
    with np.errstate(invalid="ignore"):
        gap = np.where(value == other, 0.0, relative(2 * np.abs(value - other), value))
    return np.maximum(error, np.nan_to_num(gap, nan=np.inf, posinf=np.inf))


def checked_trace(trace: Trace, other: Trace) -> Trace:
    return trace._replace(
        point_error=checked_error(trace.point, trace.point_error, other.point),
        total_error=checked_error(trace.total, trace.total_error, other.total),
    )


class CheckedKrylov:
    def __init__(self, chain: Chain, start: Array, columns: Array) -> None:
        self.solvers = [Krylov(chain, start, columns, shift) for shift in SHIFTS]

    def trace(self, times: Array) -> Trace:
        return checked_trace(*(solver.trace(times) for solver in self.solvers))
