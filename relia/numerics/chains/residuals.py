"""b − x(−T) in twice the precision of a float, from exact sums and products (Dekker, 1971)."""

import numpy as np

from relia.core.arrays import Array
from relia.numerics.chains.chain import Chain
from relia.numerics.chains.inflows import ONE, Inflows
from relia.numerics.compiled import inlined
from relia.numerics.passes import Pass


class Residuals:
    """For one scenario, in the order of waves. What reaches `hub` stops there; −1 is no hub."""

    def __init__(self, chain: Chain, inflows: Inflows) -> None:
        self.inflows, self.hub = inflows, -1
        rest = inflows.outward(inflows.outflow).copy()
        _what_rounding_lost(inflows.anyhow, chain.indptr, chain.rates[0], chain.exit[0], rest)
        self.rest = inflows.inward(rest)

    def of(self, start: Array, value: Array) -> Array:
        inflows, found = self.inflows, np.empty(len(value))
        _residual(inflows.anyhow, *inflows.earlier, *inflows.later, inflows.outflow, self.rest, start, value, found)
        if self.hub >= 0:
            found[self.hub] = 0
        return found


@inlined
def _plus(total: float, lost: float, amount: float) -> tuple[float, float]:
    """The rounded sum, and `lost` with what rounding it lost."""
    rounded = total + amount
    part = rounded - total
    return rounded, lost + ((total - (rounded - part)) + (amount - part))


@inlined
def _plus_product(total: float, lost: float, first: float, second: float) -> tuple[float, float]:
    product, one, other = first * second, 134217729.0 * first, 134217729.0 * second
    one, other = one - (one - first), other - (other - second)
    rest = (one * other - product) + one * (second - other) + (first - one) * other
    return _plus(total, lost + (rest + (first - one) * (second - other)), product)


@Pass
def _what_rounding_lost(first: int, end: int, _: Array, indptr: Array, rates: Array, exit: Array, sums: Array) -> None:
    """Replace each state's rounded outflow in `sums` by what it lacks."""
    for state in range(first, end):
        total, lost = _plus(exit[state], 0.0, -sums[state])
        for edge in range(np.uint64(indptr[state]), np.uint64(indptr[state + ONE])):
            total, lost = _plus(total, lost, rates[edge])
        sums[state] = total + lost


@Pass
def _residual(
    first: int, end: int, _: Array, starts: Array, sources: Array, rates: Array,
    later_starts: Array, later_sources: Array, later_rates: Array,
    outflow: Array, rest: Array, start: Array, value: Array, found: Array,
) -> None:  # fmt: skip
    for state in range(first, end):
        total, lost = _plus_product(start[state], -value[state] * rest[state], -value[state], outflow[state])
        for edge in range(np.uint64(starts[state]), np.uint64(starts[state + ONE])):
            total, lost = _plus_product(total, lost, value[sources[edge]], rates[edge])
        for edge in range(np.uint64(later_starts[state]), np.uint64(later_starts[state + ONE])):
            total, lost = _plus_product(total, lost, value[later_sources[edge]], later_rates[edge])
        found[state] = total + lost
