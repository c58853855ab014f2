"""Edges in a third of the room. Rules give a chain few different rates, so one word holds both an edge's source and
the place of its rate in a short list. A pass then waits less for memory, and gives the same digits."""

import numpy as np

from relia.core.arrays import Array
from relia.numerics.chains.inflows import ONE, Incoming
from relia.numerics.compiled import inlined

# A longer list of rates would not stay in the nearest cache.
_WORD_BITS, _MOST_RATE_BITS = 32, 12
_EDGES_AT_ONCE = 1 << 16


def pack(edges: Incoming) -> tuple[Incoming, int]:
    """Packs in place. Also gives the number of bits that name the rate, which is 0 if the edges do not fit."""
    bits = min(_MOST_RATE_BITS, _WORD_BITS - len(edges.starts).bit_length())
    spans = [slice(first, first + _EDGES_AT_ONCE) for first in range(0, len(edges.rates), _EDGES_AT_ONCE)]
    distinct = np.empty(0)
    for span in spans:
        distinct = np.union1d(distinct, edges.rates[span])
        if len(distinct) > 2**bits:
            return edges, 0
    for span in spans:
        edges.sources[span] <<= bits
        edges.sources[span] |= np.searchsorted(distinct, edges.rates[span]).astype(np.uint32)
    return edges._replace(rates=distinct), bits


@inlined
def arriving_packed(starts: Array, words: Array, rates: Array, bits: int, by_state: Array, state: int) -> float:
    """The flow into `state`. It and `bits` are unsigned."""
    total, mask = 0.0, (ONE << bits) - ONE
    for edge in range(np.uint64(starts[state]), np.uint64(starts[state + ONE])):
        word = np.uint64(words[edge])
        total += rates[word & mask] * by_state[word >> bits]
    return total
