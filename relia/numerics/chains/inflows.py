"""A chain's edges by the state that they lead to, so that each state's sum can be taken apart from the others'.

A sweep needs the results of earlier neighbours. States are therefore renumbered by *waves*: a state's wave comes after
those of all its earlier neighbours. That changes no sweep, and the states of one wave can be shared among threads.
"""

from functools import partial
from typing import NamedTuple

import numpy as np

from relia.core.arrays import Array
from relia.core.cores import side_by_side
from relia.numerics.chains.chain import Chain
from relia.numerics.compiled import inlined, kernel
from relia.numerics.passes import in_any_order, in_one_piece, pieces_of

# Waves that hold fewer states are done before a second thread could join in.
_LEAST_WAVE, _LEAST_SHARED_EDGES = 1000, 100_000
ONE = np.uint64(1)
# Edges by where they come from.
_FROM_EARLIER, _FROM_LATER, _NEITHER = range(3)


class Incoming(NamedTuple):
    """State i has the edges from starts[i] up to starts[i + 1], sorted by source."""

    starts: Array
    sources: Array
    rates: Array


def incoming(chain: Chain, left_out: int = _NEITHER, order: Array | None = None) -> Incoming:
    """In the first scenario. `order` lists the states anew."""
    position = order = np.empty(0, np.int32) if order is None else order
    if len(order):
        position = np.empty_like(order)
        position[order] = np.arange(len(order))
    graph, starts = (chain.indptr, chain.indices, order, position, left_out), np.zeros(chain.size + 2, np.uint32)
    count = _count(*graph, starts)
    sources, rates = np.empty(count, np.uint32), np.empty(count)
    _fill(*graph, chain.rates[0], starts, sources, rates)
    return Incoming(starts[:-1], sources, rates)


class Inflows:
    """For one scenario. Everything here is in the order of waves."""

    def __init__(self, chain: Chain) -> None:
        self.size, self.order = chain.size, None
        self.forwards = self.backwards = in_one_piece(chain.size)
        self.anyhow = in_any_order(chain.size)
        wave = _waves(chain.indptr, chain.indices)
        widths = np.bincount(wave)
        self.waves = len(widths)
        if widths @ widths >= _LEAST_WAVE * chain.size:
            self.forwards = self.anyhow = pieces_of(np.append(0, np.cumsum(widths)))
            self.backwards = self.forwards.backwards()
            if (wave[1:] < wave[:-1]).any():
                self.order = np.argsort(wave, kind="stable").astype(np.int32)
        self.earlier, self.later = side_by_side(
            [partial(incoming, chain, left_out, self.order) for left_out in (_FROM_LATER, _FROM_EARLIER)],
            if_worth=len(chain.indices) > _LEAST_SHARED_EDGES,
        )
        self.outflow = self.inward(chain.outflow()[0])

    def inward(self, by_state: Array) -> Array:
        """From the chain's order. It need not be a copy."""
        return by_state if self.order is None else by_state[self.order]

    def outward(self, by_state: Array) -> Array:
        if self.order is None:
            return by_state
        found = np.empty_like(by_state)
        found[self.order] = by_state
        return found

    def place_of(self, state: int) -> int:
        return state if self.order is None else int(np.argmax(self.order == state))

    def original(self, state: int) -> int:
        return state if self.order is None else int(self.order[state])


@inlined
def arriving(starts: Array, sources: Array, rates: Array, by_state: Array, state: int) -> float:
    """The flow into `state`, which is unsigned. The first three are an `Incoming`."""
    total = 0.0
    for edge in range(np.uint64(starts[state]), np.uint64(starts[state + ONE])):
        total += rates[edge] * by_state[sources[edge]]
    return total


@kernel
def _waves(indptr: Array, indices: Array) -> Array:
    wave = np.zeros(len(indptr) - 1, np.int32)
    for state in range(len(wave)):
        own = wave[state]
        for edge in range(np.uint64(indptr[state]), np.uint64(indptr[state + 1])):
            own = max(own, (wave[np.uint32(indices[edge])] + 1) * (indices[edge] < state))
        wave[state] = own
        for edge in range(np.uint64(indptr[state]), np.uint64(indptr[state + 1])):
            other = np.uint32(indices[edge])
            wave[other] = max(wave[other], (own + 1) * (indices[edge] > state))
    return wave


@kernel
def _count(indptr: Array, indices: Array, order: Array, position: Array, left_out: int, starts: Array) -> int:
    """Leaves in starts[i + 1] where the edges into state i begin."""
    for state in range(len(indptr) - 1):
        for edge in range(np.uint64(indptr[state]), np.uint64(indptr[state + 1])):
            target = np.uint32(indices[edge])
            starts[(position[target] if len(order) else target) + 2] += int(state > target) != left_out
    for row in range(1, len(starts)):
        starts[row] += starts[row - 1]
    return int(starts[-1])


@kernel
def _fill(
    indptr: Array, indices: Array, order: Array, position: Array, left_out: int, given: Array,
    starts: Array, sources: Array, rates: Array,
) -> None:  # fmt: skip
    for source in range(len(indptr) - 1):
        state = order[source] if len(order) else source
        for edge in range(np.uint64(indptr[state]), np.uint64(indptr[state + 1])):
            target = np.uint32(indices[edge])
            if int(state > target) != left_out:
                row = (position[target] if len(order) else target) + 1
                sources[starts[row]], rates[starts[row]] = source, given[edge]
                starts[row] += 1
