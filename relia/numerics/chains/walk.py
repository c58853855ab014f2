"""A random walk through a chain, which finds a state that the chain often returns to. No result rests on its luck."""

import numpy as np

from relia.core.arrays import Array
from relia.numerics.chains.chain import Chain
from relia.numerics.compiled import kernel

_LEAST_JUMPS, _MOST_JUMPS = 200, 500_000


def busiest_state(chain: Chain, outflow: Array, start: Array) -> int:
    """In the first scenario. Sweeps would need one pass for each state on the way to where the chain drifts."""
    draws = np.random.default_rng(0).random(min(max(chain.size, _LEAST_JUMPS), _MOST_JUMPS), np.float32)
    return int(np.argmax(_visits(chain.indptr, chain.indices, chain.rates[0], outflow, int(np.argmax(start)), draws)))


@kernel
def _visits(indptr: Array, indices: Array, rates: Array, outflow: Array, first: int, draws: Array) -> Array:
    """A walk that leaves the chain begins again in `first`."""
    visits, state = np.zeros(len(outflow), np.int32), first
    for draw in draws:
        visits[state] += 1
        left, following = draw * outflow[state], first
        for edge in range(indptr[state], indptr[state + 1]):
            left -= rates[edge]
            if left < 0:
                following = indices[edge]
                break
        state = following
    return visits
