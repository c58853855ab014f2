"""A continuous-time Markov chain, for several scenarios that share one graph."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from relia.core.arrays import Array, add_at
from relia.numerics.compiled import kernel


@dataclass(frozen=True)
class Chain:
    """Transitions in compressed rows, without self-loops; one pair of states may have several.

    `rates[s, e]` belongs to scenario s. `exit[s, i]` is the rate at which state i leaves the chain for good.
    No diagonal is stored: it is always taken as a sum, which is what keeps the methods free of subtraction.
    """

    indptr: Array
    indices: Array
    rates: Array
    exit: Array

    @property
    def size(self) -> int:
        return len(self.indptr) - 1

    @property
    def scenarios(self) -> int:
        return len(self.rates)

    def sources(self) -> Array:
        return np.arange(self.size, dtype=np.int32).repeat(np.diff(self.indptr))

    def outflow(self) -> Array:
        return row_sums(self.indptr, self.rates) + self.exit

    def take(self, index: Array | slice) -> "Chain":
        return replace(self, rates=self.rates[index], exit=self.exit[index])

    def leaking(self, extra: Array | float) -> "Chain":
        return replace(self, exit=self.exit + extra)

    def dense(self) -> Array:
        matrix = np.zeros((self.scenarios, self.size, self.size))
        return add_at(matrix, self.rates, self.sources(), self.indices)


def from_edges(source: Array, target: Array, rates: Array, exit: Array) -> Chain:
    """A chain from edges that are sorted by source."""
    indptr = np.searchsorted(source, np.arange(exit.shape[1] + 1, dtype=np.result_type(source, np.int32)))
    return Chain(
        indptr, np.ascontiguousarray(target, np.int32), np.ascontiguousarray(rates), np.ascontiguousarray(exit)
    )


class Estimate(NamedTuple):
    """Values, their estimated relative errors (which broadcast against them), and the method's name."""

    value: Array
    error: Array
    method: str


class Trace(NamedTuple):
    """Expectations at given times, and flows summed up to them. Each is [scenario, time, column]."""

    point: Array
    point_error: Array
    total: Array
    total_error: Array
    method: str


def expect(weights: Array, columns: Array) -> Array:
    """[scenario, state] times [scenario, state, column]."""
    return (weights[:, None, :] @ columns)[:, 0]


@kernel
def row_sums(indptr: Array, rates: Array) -> Array:
    """[scenario, state] sums of `rates` [scenario, edge]. State i has the edges from indptr[i] up to indptr[i + 1]."""
    sums = np.zeros((len(rates), len(indptr) - 1))
    for scenario in range(len(rates)):
        for state in range(len(indptr) - 1):
            for edge in range(indptr[state], indptr[state + 1]):
                sums[scenario, state] += rates[scenario, edge]
    return sums
