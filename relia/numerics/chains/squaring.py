"""Transient probabilities of small chains: one short non-negative Taylor step, squared again and again.

Every entry is a sum of products of non-negative numbers, so tiny probabilities keep their relative accuracy.
Restoring each row's sum after a squaring keeps the error growing with the number of squarings, not of steps.

A vector here has a probability for each state, then the probability of having left, then running totals.
"""

import math
from functools import partial

import numpy as np

from relia.core.arrays import EPSILON, Array
from relia.core.cores import side_by_side
from relia.numerics.chains.chain import Chain

# With at most 1/4 of a jump in a step, the first term left out is 4⁻¹³/13! of a rare transition's weight.
_JUMPS_PER_STEP, _TERMS = 0.25, 13
_MOST_KEPT_BYTES, _LONGEST, _ROWS_IN_A_BLOCK = 300e6, 1e100, 128


def restore_row_sums(matrix: Array, size: int) -> Array:
    sums = matrix[:, :size, : size + 1] @ np.ones(size + 1)
    matrix[:, :size] /= sums[:, :, None]
    return matrix


def _squared(matrix: Array) -> Array:
    """In blocks of rows that the size alone sets, so that every number of cores gives the same digits."""
    rows = matrix.shape[1]
    if rows < 2 * _ROWS_IN_A_BLOCK:
        return matrix @ matrix
    square, count = np.empty_like(matrix), 2 * (rows // (2 * _ROWS_IN_A_BLOCK))
    blocks = [slice(rows * k // count, rows * (k + 1) // count) for k in range(count)]
    side_by_side([partial(np.matmul, matrix[:, block], matrix, out=square[:, block]) for block in blocks])
    return square


class Powers:
    """Any whole power of a stochastic matrix, from its repeated squares."""

    def __init__(self, matrix: Array, size: int) -> None:
        self.size, self.squares = size, [restore_row_sums(matrix, size)]
        self.depth = 0

    def apply(self, vectors: Array, counts: Array) -> Array:
        """`vectors` [scenario, row, column] after `counts[scenario]` or `counts[scenario, row]` whole steps."""
        # Most matrices are used once, and fresh memory for each square would cost as much as the product.
        keeps = self.depth > 0 or self.size > 100
        self.depth = max(self.depth, math.frexp(counts.max())[1])
        square, given, moved = self.squares[0], vectors, np.empty(vectors.shape)
        for level in range(math.frexp(counts.max())[1]):
            if level < len(self.squares):
                square = self.squares[level]
            else:
                square = restore_row_sums(_squared(square), self.size)
                if keeps and level * square.nbytes < _MOST_KEPT_BYTES:
                    self.squares.append(square)
            half = np.floor(counts / 2)
            odd, counts = counts != 2 * half, half
            if odd.any():
                np.matmul(vectors, square, out=moved)
                if not odd.all():
                    np.copyto(moved, vectors, where=~odd.reshape(len(odd), -1, 1))
                vectors, moved = moved, np.empty(vectors.shape) if vectors is given else vectors
        return vectors


class Squaring:
    method = "scaling and squaring"

    def __init__(self, chain: Chain, flows: Array, shortest: float) -> None:
        """`shortest` is the least time above 0 that will be asked for. With 0, the series is long enough for any."""
        size = self.size = chain.size
        outflow = chain.outflow()
        # One step must hold a small part of the longest path too, or the series would cut that path off.
        self.terms, least = (_TERMS, min((size + 1) / shortest, 1e280)) if shortest else (_TERMS + size, 0.0)
        self.pace = np.maximum(outflow.max(axis=1), max(least, 1e-280 if shortest else 1e-3 / _LONGEST))
        self.step = 2.0 ** np.floor(np.log2(_JUMPS_PER_STEP / self.pace))
        self.width = size + 1 + flows.shape[2]
        self.jump = np.zeros((chain.scenarios, self.width, self.width))
        self.jump[:, :size] = np.concatenate([chain.dense(), chain.exit[:, :, None], flows], axis=2)
        diagonal = np.arange(self.width)
        self.jump[:, diagonal, diagonal] = self.pace[:, None] - np.pad(outflow, ((0, 0), (0, self.width - size)))
        self.powers = Powers(self._matrix(self._series(self.identity(), self.step)), size)
        self.steps_taken = 0
        self.repeated: dict[bytes, Array | None] = {}

    def identity(self) -> Array:
        return np.tile(np.eye(self.width), (len(self.jump), 1, 1))

    def _matrix(self, matrix: Array) -> Array:
        matrix[:, self.size :] = np.eye(self.width)[self.size :]
        return matrix

    def _series(self, vectors: Array, time: Array) -> Array:
        scaled, result = self.jump * time[:, None, None], vectors
        for term in range(self.terms, 0, -1):
            result = result @ scaled
            result /= term
            result += vectors
        return result * np.exp(-self.pace * time)[:, None, None]

    def _advance(self, vectors: Array, time: Array) -> Array:
        counts = np.floor(np.minimum(time, 1e300 * np.minimum(self.step, 1)) / self.step)
        rest = np.clip(time - counts * self.step, 0, self.step)
        return self.powers.apply(self._series(vectors, rest) if rest.any() else vectors, counts)

    def advance(self, vectors: Array, time: Array, expected_again: bool = False) -> Array:
        """`vectors` after `time[scenario]`. The matrix for a time that is `expected_again` is kept."""
        self.steps_taken += 1
        key = time.tobytes()
        if expected_again and key not in self.repeated and len(self.repeated) * self.jump.nbytes < _MOST_KEPT_BYTES:
            self.repeated[key] = restore_row_sums(self._matrix(self._advance(self.identity(), time)), self.size)
        matrix = self.repeated.get(key)
        return self._advance(vectors, time) if matrix is None else vectors @ matrix

    def advance_each(self, vectors: Array, starts: Array, times: Array) -> Array:
        """The vectors numbered `starts[scenario, row]`, after `times[scenario, row]`."""
        step = self.step[:, None]
        counts = np.floor(np.minimum(times, 1e300 * np.minimum(step, 1)) / step)
        jumps = np.clip(times - counts * step, 0, step) * self.pace[:, None]
        weights, terms = np.empty((self.terms + 1, *times.shape)), [vectors]
        weights[0], one_jump = np.exp(-jumps), self.jump / self.pace[:, None, None]
        for term in range(1, self.terms + 1):
            np.multiply(weights[term - 1], jumps / term, out=weights[term])
            terms.append(terms[-1] @ one_jump)
        weights = np.moveaxis(weights, 0, 2)
        series, result = np.stack(terms, axis=2), np.empty((*times.shape, self.width))
        if (starts == starts[:1]).all():
            firsts = np.flatnonzero(np.diff(starts[0], prepend=-1)).tolist()
            for rows in map(slice, firsts, [*firsts[1:], None]):
                result[:, rows] = weights[:, rows] @ series[:, starts[0, rows.start]]
        else:
            result = np.einsum("srk,srkw->srw", weights, series[np.arange(len(starts))[:, None], starts])
        return self.powers.apply(result, counts)

    def sum_of_powers(self, gap: float, count: int) -> Array:
        """The matrices for the times 0, `gap`, … up to `count` − 1 gaps, added up."""
        one = restore_row_sums(self._matrix(self._advance(self.identity(), np.full(len(self.jump), gap))), self.size)
        total, power = 0 * one, self.identity()
        for bit in f"{count:b}":
            total, power = total + power @ total, power @ power
            if bit == "1":
                total, power = total + power, power @ one
            restore_row_sums(power, self.size)
        self.powers.depth = max(self.powers.depth, 2 * count.bit_length())
        return total

    def error(self, values: Array) -> Array:
        """An estimate of rounding. A value that has decayed to e⁻ˣ has the error of its rate x times over."""
        decay = -np.log(np.where((values > 0) & (values < 1), values, 1.0))
        return EPSILON * ((16 + self.size + self.powers.depth) * (1 + decay / 4) + 4 * self.steps_taken)
