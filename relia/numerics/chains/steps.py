"""The steps of a uniformized chain. While few states hold mass, they push it on; else every state gathers its own."""

import numpy as np

from relia.core.arrays import TINY, Array
from relia.numerics.chains.chain import Chain
from relia.numerics.chains.inflows import ONE, Incoming, arriving, incoming
from relia.numerics.chains.packed import arriving_packed, pack
from relia.numerics.compiled import in_place, unordered
from relia.numerics.passes import Pass, in_any_order

# Steps come a little faster than the fastest state is left, so that staying put never has a chance of 0.
_HEADROOM = 1.02
# The pace of a chain that has no transitions.
_IDLE_PACE = 1e-200
# Gathering is quicker, and can be shared, once this share of the states in reach holds mass.
# It needs the edges turned round.
_GATHERING_SHARE, _GATHERING_EDGES, _STEPS_TO_REPAY = 0.2, 100_000, 20
_STEPS_TO_REPAY_PACKING = 200


class Stepper:
    """For one scenario. `pace` is the number of steps in a unit of time."""

    def __init__(self, chain: Chain) -> None:
        outflow = chain.outflow()[0]
        self.chain, self.pace = chain, max(float(outflow.max()) * _HEADROOM, _IDLE_PACE)
        self.stay, self.rate_bits, self.tried_packing = 1 - outflow / self.pace, 0, False
        self.edges: Incoming | None = None
        self.begin(np.empty(0), TINY)

    def begin(self, start: Array, least: float) -> None:
        """A state with no more probability than `least` may lose it."""
        self.now, self.spare, self.least, self.holding = start.astype(float), np.zeros(len(start)), least, 0
        # States are numbered outwards from the start, so mass often stays among the first of them.
        self.reach, self._followed, self._gathers = int(np.flatnonzero(start).max(initial=0)) + 1, 0, False

    def _follow(self, end: int) -> None:
        """Bring into reach what the states before `end` lead to."""
        if end > self._followed:
            targets = self.chain.indices[self.chain.indptr[self._followed] : self.chain.indptr[end]]
            self.reach, self._followed = max(self.reach, int(targets.max(initial=0)) + 1), end

    def _turned_edges(self, full_steps: float) -> Incoming:
        if self.edges is None:
            self.edges = incoming(self.chain)
        if not self.tried_packing and full_steps > _STEPS_TO_REPAY_PACKING:
            (self.edges, self.rate_bits), self.tried_packing = pack(self.edges), True
        return self.edges

    def take(self, columns: Array, seen: Array, to_come: int) -> float:
        """One step. `seen` gets the expectations of `columns` [column, state] before it. Returns what is dropped."""
        chain, moving = self.chain, (self.stay, 1 / self.pace, self.least, self.now, self.spare, columns)
        self.now, self.spare, gathered_last = self.spare, self.now, self._gathers
        full_steps = to_come * self.reach / chain.size
        self._gathers = (
            self.holding > _GATHERING_SHARE * self.reach
            and len(chain.indices) > _GATHERING_EDGES
            and (self.edges is not None or full_steps > _STEPS_TO_REPAY)
        )
        if self._gathers:
            # A push leaves crumbs up to the edge of reach, and gathering moves them too.
            self._follow(0 if gathered_last else self.reach)
            pieces, drops = in_any_order(self.reach), self.reach < chain.size
            edges = self._turned_edges(full_steps)
            sums = _gather(pieces, *edges, self.rate_bits, *moving, drops, sums=_FIRST_COLUMN + len(columns))
            (lost, self.holding), seen[:] = sums[:, :2].sum(axis=0), sums[:, _FIRST_COLUMN:].sum(axis=0)
            end = sums[:, 2].max()
        else:
            lost, self.holding, end = _push(chain.indptr, chain.indices, chain.rates[0], *moving, seen)
        self._follow(int(end))
        return float(lost)


# `stay` is each state's chance of not moving, and `scale` 1 / pace. Both kernels give the mass that they drop, the
# number of states that hold mass, and the end of those.
_FIRST_COLUMN = 3


@in_place
def _push(
    indptr: Array, indices: Array, rates: Array,
    stay: Array, scale: float, least: float, now: Array, after: Array, columns: Array, seen: Array,
) -> tuple[float, int, int]:  # fmt: skip
    lost, holding, last = 0.0, 0, 0
    for state in range(len(now)):
        after[state] = 0.0
    for state in range(np.uint64(0), np.uint64(len(now))):
        mass = now[state]
        if mass <= least:
            lost += mass
            continue
        holding, last = holding + 1, int(np.int64(state))
        for column in range(len(seen)):
            seen[column] += mass * columns[column, state]
        after[state] += mass * stay[state]
        mass *= scale
        for edge in range(np.uint64(indptr[state]), np.uint64(indptr[state + ONE])):
            after[np.uint32(indices[edge])] += mass * rates[edge]
    return lost, holding, last + 1


@Pass
def _gather(
    first: int, end: int, sums: Array, starts: Array, sources: Array, rates: Array, rate_bits: int,
    stay: Array, scale: float, least: float, now: Array, after: Array, columns: Array, drops: bool,
) -> None:  # fmt: skip
    if rate_bits:
        for state in range(first, end):
            after[state] = arriving_packed(starts, sources, rates, np.uint64(rate_bits), now, state)
    else:
        for state in range(first, end):
            after[state] = arriving(starts, sources, rates, now, state)
    lost, holding = _settle(now[first:end], stay[first:end], scale, least, least if drops else TINY, after[first:end])
    sums[0], sums[1], sums[2] = lost if drops else 0.0, holding, end if holding else 0
    for column in range(len(columns)):
        sums[_FIRST_COLUMN + column] = _expectation(now[first:end], columns[column, first:end])


@unordered
def _settle(now: Array, stay: Array, scale: float, least: float, dropped: float, after: Array) -> tuple[float, int]:
    """Turn the inflows in `after` into masses. Those up to `dropped` are lost."""
    lost, holding = 0.0, 0
    for state in range(len(now)):
        mass = now[state] * stay[state] + scale * after[state]
        after[state] = mass if mass > dropped else 0.0
        lost += 0.0 if mass > dropped else mass
        holding += int(mass > least)
    return lost, holding


@unordered
def _expectation(masses: Array, values: Array) -> float:
    total = 0.0
    for state in range(len(masses)):
        total += masses[state] * values[state]
    return total
