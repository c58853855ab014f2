"""Passes over many states, in pieces that several threads share.

The pieces are fixed by the work and not by the threads, and each has its own sums. So every number of cores gives the
same digits. A thread begins each group of pieces at its own place, which keeps the same states in its cache from pass
to pass. It goes on to any piece that nobody has taken, so no pass waits for a thread that is late.
"""

import time
from collections.abc import Callable
from functools import lru_cache, partial
from types import FunctionType
from typing import Any, NamedTuple

import numpy as np

from relia.core.arrays import Array
from relia.core.cores import cores, on_another_core
from relia.numerics.compiled import atomic_add, atomic_read, in_place

_PIECE, _SMALLEST_SHARED, _STATES_FOR_A_THREAD = 4096, 500, 20_000
_USUAL_SUMS, _MOST_SPINS = 3, 100_000
# Each counter has a cache line to itself.
_APART = 8


class Pieces(NamedTuple):
    """Piece k has the states from edges[k] up to edges[k + 1].

    `groups` is [group; its first piece, its end], in the order of work. A group begins when the last is finished.
    """

    edges: Array
    groups: Array
    most_threads: int

    def backwards(self) -> "Pieces":
        return self._replace(groups=self.groups[::-1].copy())


def pieces_of(bounds: Array) -> Pieces:
    """For groups of states that lie between the `bounds`. The states of one group must not need each other."""
    widths = np.diff(bounds)
    # An even number of pieces keeps two threads busy to the end.
    counts = np.where(widths < _SMALLEST_SHARED, 1, 2 * -(-widths // (2 * _PIECE)))
    ends, group = np.cumsum(counts), np.arange(len(widths)).repeat(counts)
    firsts = bounds[group] + widths[group] * (np.arange(len(group)) - (ends - counts)[group]) // counts[group]
    threads = min(bounds[-1] // _STATES_FOR_A_THREAD, round(counts @ widths / bounds[-1]))
    return Pieces(np.append(firsts, bounds[-1]), np.column_stack([ends - counts, ends]), max(1, int(threads)))


@lru_cache(8)
def in_any_order(size: int) -> Pieces:
    return pieces_of(np.array([0, size]))


def in_one_piece(size: int) -> Pieces:
    return Pieces(np.array([0, size]), np.array([[0, 1]]), 1)


class Pass:
    """A kernel `function(first, end, sums, …)`, called as `function(pieces, …)`. That returns [piece, sum]."""

    def __init__(self, function: Callable[..., None]) -> None:
        self.work = in_place(FunctionType(_work.__code__, _work.__globals__ | {"_one_piece": in_place(function)}))

    def __call__(self, pieces: Pieces, *arguments: Any, sums: int = _USUAL_SUMS) -> Array:
        found, counters = np.zeros((len(pieces.edges) - 1, sums)), np.zeros(_APART * len(pieces.edges), np.int64)
        threads = min(cores(), pieces.most_threads) if pieces.most_threads > 1 else 1
        work = self.work.compiled if threads > 1 else self.work

        def until_done(thread: int) -> None:
            while not work(pieces.edges, pieces.groups, thread / threads, counters, found, *arguments):
                time.sleep(0)

        helpers = [on_another_core(partial(until_done, thread)) for thread in range(1, threads)]
        until_done(0)
        for helper in helpers:
            helper.cancel()
        return found


_one_piece: Any = None


def _work(edges: Array, groups: Array, place: float, counters: Array, sums: Array, *arguments: Any) -> bool:
    """Whether all is finished. False if a wait is long: the awaited thread may be in need of this one's core.

    The first of the `counters` is of finished pieces. Each piece has one more, which is 0 until it is taken.
    """
    due = 0
    for group in range(len(groups)):
        first, count, done = groups[group, 0], groups[group, 1] - groups[group, 0], 0
        due += count
        for step in range(count if atomic_read(counters, 0) < due else 0):
            piece = first + (int(place * count + 0.5) + step) % count
            if not atomic_add(counters, _APART * (piece + 1), 1):
                _one_piece(np.uint64(edges[piece]), np.uint64(edges[piece + 1]), sums[piece], *arguments)
                done += 1
        spins = 0 if atomic_add(counters, 0, done) + done >= due else _MOST_SPINS
        while spins and atomic_read(counters, 0) < due:
            spins -= 1
            if not spins:
                return False
    return True
