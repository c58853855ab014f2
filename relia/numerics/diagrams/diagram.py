"""The decision diagram of some signals of a circuit, in terms of the variables' own classes."""

import math
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from functools import cache, cached_property
from itertools import combinations

import numpy as np
import scipy

from relia.core.arrays import Array, spans
from relia.numerics.diagrams.circuit import Circuit
from relia.numerics.diagrams.flat import Crossings
from relia.numerics.diagrams.limits import DiagramTooLarge
from relia.numerics.diagrams.passes import EFFECT
from relia.numerics.diagrams.recipe import Recipe, effects_in, orders
from relia.numerics.diagrams.simplify import Simplified
from relia.numerics.diagrams.store import Attempt

# A step of one variable from one class to another.
Change = tuple[int, int, int]
# Past this many nodes, the four orders that race must share the room.
_ROOMY = 10_000_000
_FIRST_WORK, _SHARE_OF_RIVALS, _THREADED_WORK = 200_000, 0.1, 1_000_000


def _goes_to_the_end(attempt: Attempt, work: float) -> bool | None:
    """None if it never will."""
    try:
        return attempt.go_on(work)
    except DiagramTooLarge:
        return None


def _build(plan: Simplified, most_nodes: int) -> Attempt:
    """A race between orders. The work allowed keeps growing, and those that have come furthest get most of it.

    Work is counted, not timed, so the same order wins on any machine.
    """
    effects, running, work = effects_in(plan), list[Attempt](), float(_FIRST_WORK)
    most_nodes = most_nodes if most_nodes < _ROOMY else max(_ROOMY, most_nodes // 4)
    layers, tried = cache(lambda gate: plan.circuit.gates[gate].detail.exact(most_nodes)), list[list[int]]()
    for rank, order in enumerate(orders(plan)):
        if (recipe := Recipe(plan, effects, order, layers)).vertices in tried:
            continue
        tried.append(recipe.vertices)
        attempt = Attempt(recipe, most_nodes)
        if ended := _goes_to_the_end(attempt, work * (3 * _SHARE_OF_RIVALS if rank else 1)):
            return attempt
        running += [] if ended is None else [attempt]
    with ThreadPoolExecutor(2) as pool:
        while running:
            work *= 1.5
            running.sort(key=lambda attempt: -attempt.progress)
            leaders = 2 if work > _THREADED_WORK else 1
            shares = [work * (1 if rank < leaders else _SHARE_OF_RIVALS) for rank in range(len(running))]
            ends = list(pool.map(_goes_to_the_end, running, shares))
            if any(ends):
                return running[ends.index(True)]
            if None in ends[:leaders] and work > _THREADED_WORK:
                # Rivals that lag behind one which has run out of room will do no better.
                break
            running = [attempt for attempt, end in zip(running, ends, strict=True) if end is not None]
    raise DiagramTooLarge


def _sums(
    rows: Sequence[int] | Array, columns: Sequence[int] | Array, shape: tuple[int, int]
) -> scipy.sparse.csr_array:
    return scipy.sparse.csr_array((np.ones(len(rows)), (np.asarray(rows, int), np.asarray(columns, int))), shape)


class Diagram:
    """`chances` is [class, case], with the classes of all variables in turn. Selectors have no rows in it."""

    def __init__(self, circuit: Circuit, roots: Sequence[int], most_nodes: int, with_modules: bool = True) -> None:
        self._take(_build(Simplified(circuit, roots, math.inf if with_modules else 0), most_nodes))

    def _take(self, attempt: Attempt) -> None:
        self.attempt, self.recipe, self.flat = attempt, attempt.recipe, attempt.flattened()
        self.circuit = circuit = self.recipe.circuit
        self.roots = self.recipe.plan.roots
        counts = np.array(circuit.class_counts[: len(circuit.class_counts) - len(circuit.selectors)], int)
        asked = [~vertex for vertex in self.recipe.vertices if vertex < 0 and ~vertex < len(counts)]
        # By variable, its level; and by class, its row among all effects. Both are −1 for what the roots ignore.
        self.first_classes, self.levels = np.cumsum(counts) - counts, np.full(len(counts), -1)
        self.levels[asked] = [self.recipe.level_of[~variable] for variable in asked]
        self.effects = np.full(int(counts.sum()), -1)
        classes = spans(self.first_classes[asked], counts[asked])
        own = np.concatenate([np.arange(0), *(self.recipe.effects[variable].of_class for variable in asked)])
        self.effects[classes] = self.flat.levels[self.levels[asked], EFFECT].repeat(counts[asked]) + own
        self.by_effect = _sums(self.effects[classes], classes, (int(self.recipe.widths.sum()), len(self.effects)))

    def chances(self, chances: Array, negated: bool = False) -> Array:
        """[root, case]"""
        return self.flat.chances(self.by_effect @ chances, negated)

    def chances_within(self, chances: Array, negated: bool = False) -> tuple[Array, Array]:
        """From below and from above."""
        found = self.chances(chances, negated)
        return found, found

    @cached_property
    def is_coherent(self) -> bool:
        return all(map(self.circuit.is_coherent, self.roots))


class CrossedDiagram:
    """A diagram that also knows when a change makes a root true. With `every_pair`, for any conceivable change."""

    def __init__(self, diagram: Diagram, changes: Array, every_pair: bool = False) -> None:
        """`changes` is [change; variable, class before, class after]."""
        self.diagram, widths, firsts = diagram, diagram.recipe.widths, diagram.flat.levels[:, EFFECT]
        steps = diagram.effects[diagram.first_classes[changes[:, :1]] + changes[:, 1:]]
        seen = np.flatnonzero(steps[:, 0] != steps[:, 1])
        pairs = {(first, first + 1) for first in firsts[:-1][widths == 2].tolist()}
        pairs |= set(map(tuple, np.sort(steps[seen]).tolist()))
        for level in np.flatnonzero(widths > 2) if every_pair else ():
            pairs |= set(combinations(range(firsts[level], firsts[level + 1]), 2))
        # [pair; row of the effect before, and after]
        self.pairs = np.array([(*pair, *pair[::-1]) for pair in sorted(pairs)], int).reshape(-1, 2)
        number = {pair: k for k, pair in enumerate(map(tuple, self.pairs.tolist()))}
        # By change, its pair or −1.
        self.pair_of = np.full(len(changes), -1)
        self.pair_of[seen] = [number[before, after] for before, after in steps[seen].tolist()]
        self._by_pair = _sums(self.pair_of[seen], seen, (len(self.pairs), len(changes)))
        self.flat = diagram.attempt.flattened(self._crossings(firsts))

    def _crossings(self, firsts: Array) -> Crossings:
        plain, store = self.diagram.flat, self.diagram.attempt.store
        starts, level = np.searchsorted(self.pairs.min(axis=1), firsts), plain.level_of_nodes()[1:]
        counts = np.diff(starts)
        if counts[level].sum() > 2 * store.most_nodes:
            raise DiagramTooLarge
        own = self.pairs - firsts[:-1].repeat(counts)[:, None]
        steps = own[spans(starts[level], counts[level])]
        before, after = store.pool[plain.places[1:].repeat(counts[level])[:, None] + 1 + steps].T
        if self.diagram.is_coherent:
            after = np.where(steps[:, 1], after, 0)
        return Crossings(counts, plain.places[1:], store.conjoin(before ^ 1, np.ascontiguousarray(after)))

    def frequencies(self, chances: Array, flows: Array) -> Array:
        """[root, case]. `flows` is [change, case]."""
        return self.flat.frequencies(self.diagram.by_effect @ chances, self._by_pair @ flows)

    def influence(self, chances: Array) -> tuple[Array, Array]:
        """The chance of the only root given each class, and the chance that each pair makes it true.

        The second has a last row of zeros, for the pair −1.
        """
        whole, given, turns = self.flat.influence(self.diagram.by_effect @ chances)
        return np.vstack([given, whole])[self.diagram.effects], np.vstack([turns, 0 * whole])
