"""A decision diagram: a function of independent variables, each with a few classes, as a graph of shared choices.

A node asks for the class of one variable, and has a child for each answer. A leaf holds a number. Variables are
numbered by level, and a node's children lie at lower levels. Every result is a sum of products of probabilities, with
no subtraction, so tiny values keep their digits (Bryant, 1986; Rauzy, 1993).
"""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from relia.core.arrays import Array

LEAF = -1
MOST_STEPS = 3_000_000


class DiagramTooLarge(Exception):
    pass


class Operation(NamedTuple):
    """A function of two leaves. A leaf that holds `settling` on either side decides it alone."""

    on_leaves: Callable[[float, float], float]
    settling: float | None = None
    # For operations on conditions: a leaf with this value leaves the other side as it is.
    neutral: float | None = None


BOTH = Operation(min, settling=0.0, neutral=1.0)
EITHER = Operation(max, settling=1.0, neutral=0.0)


class Diagram:
    """Nodes are numbers, and equal functions have the same number."""

    def __init__(self, class_counts: Sequence[int]) -> None:
        self.class_counts = class_counts
        self.level, self.children, self.number = list[int](), list[tuple[int, ...]](), dict[int, float]()
        self._known: dict[object, int] = {}
        self._applied: dict[Operation, dict[tuple[int, int], int]] = {}
        self._steps = 0
        self.zero, self.one = self.leaf(0.0), self.leaf(1.0)

    def _add(self, key: object, level: int, children: tuple[int, ...]) -> int:
        if key not in self._known:
            self._known[key] = len(self.level)
            self.level.append(level)
            self.children.append(children)
        return self._known[key]

    def leaf(self, value: float) -> int:
        node = self._add(repr(float(value) + 0.0), LEAF, ())
        self.number[node] = float(value)
        return node

    def choice(self, level: int, children: tuple[int, ...]) -> int:
        return children[0] if len(set(children)) == 1 else self._add((level, children), level, children)

    def _at_once(self, operation: Operation, first: int, second: int) -> int | None:
        left, right = self.number.get(first), self.number.get(second)
        if left is None and right is None:
            return first if first == second and operation.neutral is not None else None
        if operation.settling is not None and operation.settling in (left, right):
            return self.leaf(operation.settling)
        if operation.neutral is not None and operation.neutral in (left, right):
            return second if left == operation.neutral else first
        return None if left is None or right is None else self.leaf(operation.on_leaves(left, right))

    def apply(self, operation: Operation, first: int, second: int) -> int:
        """The node of `operation` on two functions. It keeps its own stack, since a diagram may be very deep."""
        done, stack = self._applied.setdefault(operation, {}), [(first, second)]
        while stack:
            pair = stack.pop()
            if pair in done:
                continue
            if (found := self._at_once(operation, *pair)) is not None:
                done[pair] = found
                continue
            level = max(self.level[pair[0]], self.level[pair[1]])
            sides = (self.children[n] if self.level[n] == level else (n,) * self.class_counts[level] for n in pair)
            below = list(zip(*sides, strict=True))
            if waiting := [one for one in below if one not in done]:
                stack += [pair, *waiting]
                continue
            done[pair] = self.choice(level, tuple(done[one] for one in below))
            self._steps += len(below)
            if self._steps > MOST_STEPS:
                raise DiagramTooLarge
        return done[first, second]

    def below(self, roots: Sequence[int]) -> list[int]:
        """These nodes and all that they lead to, by rising level."""
        seen, stack = set(roots), list(roots)
        while stack:
            new = set(self.children[stack.pop()]) - seen
            seen |= new
            stack += new
        return sorted(seen, key=lambda node: (self.level[node], node))

    def leaves(self, root: int) -> set[float]:
        return {self.number[node] for node in self.below([root]) if node in self.number}


class FlatDiagram:
    """Some functions of a diagram as arrays, with a row for each of their nodes.

    `chances[level]` is always [class, case]: many scenarios and times are evaluated at once.
    """

    def __init__(self, diagram: Diagram, roots: Sequence[int]) -> None:
        nodes = diagram.below(roots)
        self.row = {node: row for row, node in enumerate(nodes)}
        self.levels = np.array([diagram.level[node] for node in nodes])
        self.numbers = np.array([diagram.number[node] for node in nodes if node in diagram.number])
        # For each level that has nodes: their rows, and their children's rows as [node, class].
        self.layers: dict[int, tuple[slice, Array]] = {}
        for level in np.unique(self.levels[self.levels != LEAF]).tolist():
            rows = slice(*np.searchsorted(self.levels, [level, level + 1]).tolist())
            children = [[self.row[child] for child in diagram.children[node]] for node in nodes[rows]]
            self.layers[level] = rows, np.array(children)

    def rows(self, nodes: Sequence[int]) -> Array:
        return np.array([self.row[node] for node in nodes], int)

    def expectations(self, chances: Sequence[Array]) -> Array:
        """[row, case]"""
        values = np.empty((len(self.row), chances[0].shape[1]))
        values[: len(self.numbers)] = self.numbers[:, None]
        for level, (rows, children) in self.layers.items():
            values[rows] = np.einsum("nkc,kc->nc", values[children], chances[level])
        return values

    def arrivals(self, root: int, chances: Sequence[Array]) -> Array:
        """[row, case]: the chance that the way down from `root` passes each node."""
        passing = np.zeros((len(self.row), chances[0].shape[1]))
        passing[self.row[root]] = 1
        for level, (rows, children) in reversed(self.layers.items()):
            np.add.at(passing, children, passing[rows][:, None] * chances[level])
        return passing

    def bypassing(self, root: int, chances: Sequence[Array], values: Array, passing: Array) -> Array:
        """[level, case]: the part of the root's expectation that comes by ways which skip each level."""
        # Entry k + 1 holds what has been sent to level k so far; entry 0 is for the leaves.
        landing = np.zeros((len(chances) + 1, values.shape[1]))
        landing[self.levels[self.row[root]] + 1] = values[self.row[root]]
        skipping = np.empty((len(chances), values.shape[1]))
        for level in reversed(range(len(chances))):
            skipping[level] = landing[: level + 1].sum(axis=0)
            if level in self.layers:
                rows, children = self.layers[level]
                sent = passing[rows][:, None] * chances[level] * values[children]
                np.add.at(landing, self.levels[children] + 1, sent)
        return skipping
