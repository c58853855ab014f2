"""The steps of a uniformized chain. While few states hold mass, they push it on; else every state gathers its own."""

from functools import cached_property

import numpy as np

from relia.core.arrays import TINY, Array
from relia.numerics.chains.chain import Chain
from relia.numerics.chains.inflows import ONE, Incoming, arriving, incoming
from relia.numerics.compiled import in_place, unordered
from relia.numerics.passes import Pass, in_any_order

# Steps come a little faster than the fastest state is left, so that staying put never has a chance of 0.
_HEADROOM = 1.02
# The pace of a chain that has no transitions.
_IDLE_PACE = 1e-200
# Gathering is quicker, and can be shared, once this share of the states holds mass. It needs the edges turned round.
_GATHERING_SHARE, _GATHERING_EDGES, _STEPS_TO_REPAY = 0.2, 100_000, 20


class Steps:
    """For one scenario. `pace` is the number of steps in a unit of time."""

    def __init__(self, chain: Chain) -> None:
        outflow = chain.outflow()[0]
        self.chain, self.pace = chain, max(float(outflow.max()) * _HEADROOM, _IDLE_PACE)
        self.stay, self.spare = 1 - outflow / self.pace, np.empty(chain.size)
        self.pieces, self.has_gathered = in_any_order(chain.size), False
        self.begin(np.empty(0), TINY)

    def begin(self, start: Array, least: float) -> None:
        """A state with no more probability than `least` may lose it."""
        self.now, self.least, self.holding = start.astype(float), least, 0

    @cached_property
    def _incoming(self) -> Incoming:
        return incoming(self.chain)

    def take(self, columns: Array, seen: Array, to_come: int) -> float:
        """One step. `seen` gets the expectations of `columns` [column, state] before it. Returns what is dropped."""
        chain, moving = self.chain, (self.stay, 1 / self.pace, self.least, self.now, self.spare, columns)
        self.now, self.spare = self.spare, self.now
        if (
            self.holding > _GATHERING_SHARE * chain.size
            and len(chain.indices) > _GATHERING_EDGES
            and (self.has_gathered or to_come > _STEPS_TO_REPAY)
        ):
            sums = _gather(self.pieces, *self._incoming, *moving, sums=1 + len(columns)).sum(axis=0)
            self.holding, seen[:], self.has_gathered = sums[0], sums[1:], True
            return 0.0
        lost, self.holding = _push(chain.indptr, chain.indices, chain.rates[0], *moving, seen)
        return float(lost)


# `stay` is each state's chance of not moving, and `scale` 1 / pace. Both kernels count the states that hold mass.


@in_place
def _push(
    indptr: Array, indices: Array, rates: Array,
    stay: Array, scale: float, least: float, now: Array, after: Array, columns: Array, seen: Array,
) -> tuple[float, int]:  # fmt: skip
    lost, holding = 0.0, 0
    for state in range(len(now)):
        after[state] = 0.0
    for state in range(np.uint64(0), np.uint64(len(now))):
        mass = now[state]
        if mass <= least:
            lost += mass
            continue
        holding += 1
        for column in range(len(seen)):
            seen[column] += mass * columns[column, state]
        after[state] += mass * stay[state]
        mass *= scale
        for edge in range(np.uint64(indptr[state]), np.uint64(indptr[state + ONE])):
            after[np.uint32(indices[edge])] += mass * rates[edge]
    return lost, holding


@Pass
def _gather(
    first: int, end: int, sums: Array, starts: Array, sources: Array, rates: Array,
    stay: Array, scale: float, least: float, now: Array, after: Array, columns: Array,
) -> None:  # fmt: skip
    for state in range(first, end):
        after[state] = arriving(starts, sources, rates, now, state)
    holding = 0
    for state in range(first, end):
        mass = now[state] * stay[state] + scale * after[state]
        after[state] = mass if mass > TINY else 0.0
        holding += int(mass > least)
    sums[0] = holding
    for column in range(len(columns)):
        sums[1 + column] = _expectation(now[first:end], columns[column, first:end])


@unordered
def _expectation(masses: Array, values: Array) -> float:
    total = 0.0
    for state in range(len(masses)):
        total += masses[state] * values[state]
    return total
