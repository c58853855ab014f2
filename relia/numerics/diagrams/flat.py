"""Some functions of a store as compact arrays, evaluated for many cases at once."""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np

from relia.core.arrays import Array, spans
from relia.core.cores import cores, side_by_side
from relia.numerics.compiled import in_place
from relia.numerics.diagrams import passes
from relia.numerics.diagrams.passes import CHILD, CROSSING, EFFECT, FLOOR, INNER_FLOOR, NODE, PAIR, SOURCE
from relia.numerics.diagrams.recipe import Recipe

# The values that one pass holds; and the work past which threads pay.
_BLOCK_VALUES, _LEAST_CASES, _THREADED_WORK, _MOST_THREADS = 1e6, 16, 2e7, 8
_CACHED_VALUES, _ENOUGH_CASES = 40_000, 256


class Crossings(NamedTuple):
    """By level, its number of pairs. Then some nodes, by place and with rising level, and their crossings in turn."""

    pair_counts: Array
    places: Array
    edges: Array


@in_place
def _mark(pool: Array, widths: Array, edges: Array, marks: Array, stack: Array, counts: Array) -> None:
    for edge in edges:
        stack[0], top = edge >> 1, 1
        while top:
            top -= 1
            place = stack[top]
            if place and not marks[place]:
                counts[pool[place]] += 1
                marks[place] = counts[pool[place]]
                for k in range(widths[pool[place]]):
                    stack[top] = pool[place + 1 + k] >> 1
                    top += 1


@in_place
def _renumber(pool: Array, widths: Array, levels: Array, numbers: Array, places: Array, children: Array) -> None:
    """`numbers` comes with each marked node's rank within its level. Children stand before their parents."""
    place = 2
    while place < len(numbers):
        level, rank = pool[place], numbers[place] - 1
        if rank >= 0:
            numbers[place] = levels[level, NODE] + rank
            places[numbers[place]] = place
            for k in range(widths[level]):
                child = pool[place + 1 + k]
                children[levels[level, CHILD] + rank * widths[level] + k] = 2 * numbers[child >> 1] + (child & 1)
        place += 2 + widths[level]


def _starts(counts: Array) -> Array:
    return np.append(0, np.cumsum(counts))


class FlatDiagram:
    """`chances` is always [effect, case], and `flows` [pair, case]. The rows of modules are filled in here."""

    def __init__(self, recipe: Recipe, pool: Array, roots: Array, sources: Array, crossings: Crossings | None) -> None:
        """`roots` and `sources`, those of the modules by rising level, are edges in `pool`."""
        widths, modules = recipe.widths, [level for level, vertex in enumerate(recipe.vertices) if vertex >= 0]
        wanted = np.concatenate([roots, sources, *([crossings.edges] if crossings else [])])
        numbers, counts = np.zeros(len(pool), np.int32), np.zeros(len(widths), np.int64)
        _mark(pool, widths, wanted, numbers, np.zeros(widths.sum() + 2, np.int32), counts)
        pair_counts = crossings.pair_counts if crossings else 0 * counts
        self.levels = levels = np.full((len(widths) + 1, 8), -1, np.int64)
        levels[:, NODE], levels[:, CHILD] = 1 + _starts(counts), _starts(counts * widths)
        levels[:, EFFECT], levels[:, PAIR] = _starts(widths), _starts(pair_counts)
        levels[:, CROSSING], levels[:-1, FLOOR] = _starts(counts * pair_counts), recipe.floors
        self.size = int(levels[-1, NODE])
        self.places, self.children = np.zeros(self.size, np.int32), np.zeros(levels[-1, CHILD], np.int32)
        _renumber(pool, widths, levels, numbers, self.places, self.children)

        def renumbered(edges: Array) -> Array:
            return 2 * numbers[edges >> 1] + (edges & 1)

        self.roots, levels[modules, SOURCE] = renumbered(roots), renumbered(sources)
        levels[modules, INNER_FLOOR] = [recipe.inner_floors[recipe.vertices[level]] for level in modules]
        self.crossings = np.zeros(levels[-1, CROSSING], np.int32)
        if crossings:
            level = pool[crossings.places]
            firsts = levels[level, CROSSING] + (numbers[crossings.places] - levels[level, NODE]) * pair_counts[level]
            self.crossings[spans(firsts, pair_counts[level])] = renumbered(crossings.edges)

    def level_of_nodes(self) -> Array:
        return np.arange(-1, len(self.levels) - 1, dtype=np.int32).repeat(np.diff(self.levels[:, NODE], prepend=0))

    def _in_blocks(self, read: Callable[..., Array], chances: Array, *more: Array) -> Array:
        """`read` gets a block of each array's cases, and then the edges' chances in them."""
        cases = chances.shape[1]
        step = int(min(max(_BLOCK_VALUES / self.size, _LEAST_CASES), max(1, 200 * _BLOCK_VALUES / self.size), cases))
        # A small diagram is quickest while its values stay in the processor's cache.
        step = min(step, max(_CACHED_VALUES // self.size, _ENOUGH_CASES))
        threads = min(cores(), _MOST_THREADS) if self.size * cases > _THREADED_WORK else 1
        starts = np.arange(0, cases, step)

        def some(own: Array) -> list[Array]:
            found, room = [], np.empty(2 * self.size * step)
            for start in own.tolist():
                arrays = [one[:, start : start + step].copy() for one in (chances, *more)]
                values = room[: 2 * self.size * arrays[0].shape[1]].reshape(2 * self.size, -1)
                passes.find_chances(self.levels, self.children, arrays[0], values)
                found.append(read(*arrays, values))
            return found

        parts = side_by_side([partial(some, own) for own in np.array_split(starts, threads)])
        return np.hstack([block for part in parts for block in part])

    def chances(self, chances: Array, negated: bool = False) -> Array:
        """[root, case]"""
        return self._in_blocks(lambda _, values: values[self.roots ^ negated], chances)

    def frequencies(self, chances: Array, flows: Array) -> Array:
        """[root, case]: how often it turns true."""

        def read(chances: Array, flows: Array, values: Array) -> Array:
            rises = np.zeros(values.shape)
            passes.find_frequencies(self.levels, self.children, self.crossings, chances, flows, values, rises)
            return rises[self.roots]

        return self._in_blocks(read, chances, flows)

    def influence(self, chances: Array) -> tuple[Array, Array, Array]:
        """Of the only root: its chance; that with each effect; and the chance that each pair makes it true."""
        level_of, (effects, pairs) = self.level_of_nodes(), self.levels[-1, [EFFECT, PAIR]].tolist()

        def read(chances: Array, values: Array) -> Array:
            sizes = (len(values), len(values), len(self.levels), pairs, effects)
            *scratch, turns, given = (np.zeros((size, values.shape[1])) for size in sizes)
            passes.find_influence(
                self.levels, self.children, self.crossings, level_of, int(self.roots[0]), chances, values,
                *scratch, turns, given,
            )  # fmt: skip
            return np.vstack([values[self.roots[:1]], given, turns])

        found = self._in_blocks(read, chances)
        return found[0], found[1 : 1 + effects], found[1 + effects :]
