"""Removing the states that are left at once, without subtraction.

Each round takes instant states that are not neighbours, and replaces every edge into one of them by edges to
where it leads. Loops shrink to self-loops on the way, which are dropped before the shares are normalised.
"""

from typing import NamedTuple

import numpy as np

from relia.core.arrays import Array, spans


class Edges(NamedTuple):
    """Numbers past the states are, as sources, starting points; as targets, counters, which take no probability."""

    source: Array
    target: Array
    weight: Array

    def take(self, chosen: Array | slice) -> "Edges":
        return Edges(self.source[chosen], self.target[chosen], self.weight[:, chosen])


class EndlessLoop(Exception):
    """Its argument is a state on a loop of instant events that cannot be left."""


def join(*parts: Edges) -> Edges:
    source, target, weight = zip(*parts, strict=True)
    return Edges(np.concatenate(source), np.concatenate(target), np.concatenate(weight, axis=1))


def merged(edges: Edges) -> Edges:
    """Sorted by source, with one edge for each pair."""
    if not len(edges.source):
        return edges
    key = edges.source.astype(np.int64) * (int(edges.target.max()) + 1) + edges.target
    order = np.argsort(key, kind="stable")
    starts = np.flatnonzero(np.diff(key[order], prepend=-1))
    return Edges(
        edges.source[order[starts]],
        edges.target[order[starts]],
        np.add.reduceat(edges.weight[:, order], starts, axis=1),
    )


def sum_by(group: Array, weight: Array, count: int) -> Array:
    """[scenario, group] sums of [scenario, edge] weights."""
    flat = (np.arange(len(weight))[:, None] * count + group).ravel() if len(weight) > 1 else group
    return np.bincount(flat, weight.ravel(), len(weight) * count).reshape(len(weight), count).astype(float)


def without_instant_states(edges: Edges, instant: Array) -> Edges:
    size = len(instant)
    waiting = np.append(instant, False)
    rank = np.random.default_rng(0).permutation(size + 1)
    finished = []
    while waiting.any():
        source, target = np.minimum(edges.source, size), np.minimum(edges.target, size)
        finished.append(edges.take(~waiting[source] & ~waiting[target]))
        kept = np.where(waiting[source], source != target, waiting[target])
        edges = merged(edges.take(kept))
        source, target = np.minimum(edges.source, size), np.minimum(edges.target, size)
        stuck = waiting.copy()
        stuck[source[target < size]] = False
        if stuck.any():
            raise EndlessLoop(int(np.argmax(stuck)))
        chosen, between = waiting.copy(), waiting[source] & waiting[target]
        chosen[np.where(rank[source] < rank[target], source, target)[between]] = False
        onward, arriving = edges.take(chosen[source]), edges.take(chosen[target])
        starts, group = np.unique(onward.source, return_inverse=True)
        shares = onward.weight / sum_by(group, onward.weight * (onward.target < size), len(starts))[:, group]
        first = np.searchsorted(onward.source, arriving.target)
        lengths = np.searchsorted(onward.source, arriving.target, "right") - first
        picks = spans(first, lengths)
        through = Edges(
            arriving.source.repeat(lengths),
            onward.target[picks],
            arriving.weight.repeat(lengths, axis=1) * shares[:, picks],
        )
        edges = join(edges.take(~chosen[source] & ~chosen[target]), through)
        waiting &= ~chosen
    return merged(join(*finished, edges))
