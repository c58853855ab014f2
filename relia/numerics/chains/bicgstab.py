"""Approaching x(−T) = b by BiCGSTAB (van der Vorst, 1992). What it finds is checked in `refinement.py`.

The preconditioner is an incomplete factorisation that changes only the diagonal, applied in Eisenstat's (1981) way:
the preconditioned matrix times a vector is one pass backwards, one forwards, and the sum of the two.
"""

import math
from collections.abc import Iterable

import numpy as np

from relia.core.arrays import Array
from relia.numerics.chains.inflows import ONE, Inflows, arriving
from relia.numerics.passes import Pass

_LEAST_PIVOT = 1e-10


class BiCGStab:
    """In the order of waves."""

    def __init__(self, inflows: Inflows) -> None:
        self.inflows, self.steps, self.inverse = inflows, 0, np.empty(inflows.size)
        self.allow([])

    def stop_at(self, hub: int) -> None:
        """What reaches `hub` stops there; −1 is no hub."""
        inflows = self.inflows
        _pivots(inflows.forwards, *inflows.earlier, *inflows.later, inflows.outflow, hub, self.inverse)

    def allow(self, budgets: Iterable[int]) -> None:
        """So many more steps. Each budget is only asked for once the one before is spent."""
        self._budgets, self._most_steps = iter(budgets), self.steps

    def may_go_on(self) -> bool:
        if self.steps == self._most_steps:
            self._most_steps += next(self._budgets, 0)
        return self.steps < self._most_steps

    def approach(
        self, residual: Array, weights: Array, cut: float, patience: int, most_growth: float = math.inf
    ) -> tuple[Array, float]:
        """A solution that cuts the weighted residual by `cut`, or the best that was seen; and its cut.

        It ends when `patience` steps, and as many as it took to get there, have brought nothing better. If the
        residual grows by `most_growth`, it ends with a cut of infinity.
        """
        inflows, anyhow = self.inflows, self.inflows.anyhow
        backwards = (inflows.backwards, *inflows.later, self.inverse)
        forwards = (inflows.forwards, *inflows.earlier, self.inverse, inflows.outflow)
        left, direction, moved, turned, spare, value, best = (np.zeros(inflows.size) for _ in range(7))
        shadow = np.empty(inflows.size, np.int8)
        rho, first = _begin(*forwards[:-1], residual, weights, left, shadow).sum(axis=0)[:2]
        least = first = np.sqrt(first)
        found_at, step, carry, omega, is_best = 0, 0, 0.0, 1.0, False
        while step < 2 * found_at + patience and least > cut * first and rho and omega and self.may_go_on():
            step, self.steps = step + 1, self.steps + 1
            _turn(*backwards, left, moved, carry, omega, direction, spare)
            alpha = rho / _move(*forwards, direction, spare, weights, shadow, turned, moved)[:, 0].sum()
            _halfway(*backwards, moved, alpha, left, spare)
            across, along, own = _complete(*forwards, left, spare, weights, turned).sum(axis=0)[:3]
            # A step that is kept from being tiny keeps the next ones accurate (Sleijpen and van der Vorst, 1995).
            omega = math.copysign(max(abs(across), 0.7 * along**0.5 * own**0.5), across) / along if along else 0.0
            before = value
            if is_best:
                value, best = best, value
            vectors = (direction, turned, spare, weights, shadow, left, before, value)
            following, size = _finish(anyhow, alpha, omega, *vectors).sum(axis=0)[:2]
            rho, carry, is_best = following, following / rho * alpha / omega if omega else 0.0, False
            if not np.isfinite(size + carry):
                break
            if np.sqrt(size) > most_growth * first:
                least = np.inf
                break
            if np.sqrt(size) < 0.7 * least:
                least, found_at, is_best = np.sqrt(size), step, True
        _halfway(*backwards, moved, 0.0, value if is_best else best, spare)
        return spare, float(least / first) if first else 0.0


# `inverse` holds 1 / pivot. `left` is the preconditioned residual. The shadow residual is `shadow` times `weights`.


@Pass
def _pivots(
    first: int, end: int, _: Array, starts: Array, sources: Array, rates: Array,
    later_starts: Array, later_sources: Array, later_rates: Array, outflow: Array, hub: int, inverse: Array,
) -> None:  # fmt: skip
    """A pivot is a state's outflow, less what comes straight back from earlier states."""
    for state in range(first, end):
        pivot = outflow[state]
        for edge in range(np.uint64(starts[state]), np.uint64(starts[state + ONE])):
            other = np.uint64(sources[edge])
            low, high = np.int64(later_starts[other]), np.int64(later_starts[other + ONE])
            last = high
            while low < high:
                middle = (low + high) // 2
                low, high = (middle + 1, high) if later_sources[middle] < state else (low, middle)
            while low < last and later_sources[low] == state:
                pivot -= later_rates[low] * rates[edge] * inverse[other]
                low += 1
        inverse[state] = 0.0 if np.int64(state) == hub else 1 / max(pivot, _LEAST_PIVOT * outflow[state])


@Pass
def _begin(
    first: int, end: int, sums: Array, starts: Array, sources: Array, rates: Array, inverse: Array,
    residual: Array, weights: Array, left: Array, shadow: Array,
) -> None:  # fmt: skip
    seen = size = 0.0
    for state in range(first, end):
        left[state] = (residual[state] + arriving(starts, sources, rates, left, state)) * inverse[state]
        # A shadow that is positive everywhere sees the slow modes, which are.
        shadow[state] = 2 + int(left[state] > 0) - int(left[state] < 0)
        weighted = left[state] * weights[state]
        seen, size = seen + shadow[state] * weighted, size + weighted * weighted
    sums[0], sums[1] = seen, size


@Pass
def _turn(
    first: int, end: int, _: Array, starts: Array, sources: Array, rates: Array, inverse: Array,
    left: Array, moved: Array, carry: float, omega: float, direction: Array, spare: Array,
) -> None:  # fmt: skip
    for step in range(first, end):
        state = np.uint64(first + end - step - ONE)
        direction[state] = left[state] + carry * (direction[state] - omega * moved[state])
        spare[state] = direction[state] + arriving(starts, sources, rates, spare, state) * inverse[state]


@Pass
def _move(
    first: int, end: int, sums: Array, starts: Array, sources: Array, rates: Array, inverse: Array, outflow: Array,
    direction: Array, spare: Array, weights: Array, shadow: Array, turned: Array, moved: Array,
) -> None:  # fmt: skip
    seen = 0.0
    for state in range(first, end):
        flow = outflow[state] * spare[state] + arriving(starts, sources, rates, turned, state)
        turned[state] = direction[state] - 2 * spare[state] + flow * inverse[state]
        moved[state] = turned[state] + spare[state]
        seen += shadow[state] * (moved[state] * weights[state])
    sums[0] = seen


@Pass
def _halfway(
    first: int, end: int, _: Array, starts: Array, sources: Array, rates: Array, inverse: Array,
    moved: Array, alpha: float, left: Array, spare: Array,
) -> None:  # fmt: skip
    for step in range(first, end):
        state = np.uint64(first + end - step - ONE)
        if alpha:
            left[state] -= alpha * moved[state]
        spare[state] = left[state] + arriving(starts, sources, rates, spare, state) * inverse[state]


@Pass
def _complete(
    first: int, end: int, sums: Array, starts: Array, sources: Array, rates: Array, inverse: Array, outflow: Array,
    left: Array, spare: Array, weights: Array, turned: Array,
) -> None:  # fmt: skip
    across = along = own = 0.0
    for state in range(first, end):
        flow = outflow[state] * spare[state] + arriving(starts, sources, rates, turned, state)
        turned[state] = left[state] - 2 * spare[state] + flow * inverse[state]
        new, old = (turned[state] + spare[state]) * weights[state], left[state] * weights[state]
        across, along, own = across + new * old, along + new * new, own + old * old
    sums[0], sums[1], sums[2] = across, along, own


@Pass
def _finish(
    first: int, end: int, sums: Array, alpha: float, omega: float, direction: Array, turned: Array, spare: Array,
    weights: Array, shadow: Array, left: Array, before: Array, value: Array,
) -> None:  # fmt: skip
    seen = size = 0.0
    for state in range(first, end):
        value[state] = before[state] + (alpha * direction[state] + omega * left[state])
        left[state] -= omega * (turned[state] + spare[state])
        weighted = left[state] * weights[state]
        seen, size = seen + shadow[state] * weighted, size + weighted * weighted
    sums[0], sums[1] = seen, size
