"""An order of the variables, and the steps that build a circuit's diagram in that order.

Levels count from the bottom. A module's own levels lie together, above those of the modules within it. Step k fills
register k; a reference to a register is twice its number, plus 1 to negate it. Register 0 holds false, and register 1
what is not known, which only a diagram for bounds refers to.
"""

from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

import numpy as np

from relia.core.arrays import Array
from relia.numerics.diagrams.circuit import ALL, AT_LEAST, FALSE, LAYERED, LITERAL, TRUE
from relia.numerics.diagrams.simplify import SUMMIT, Simplified
from relia.numerics.networks.frontier import FIRST_NODE

# What a step makes of its three operands: 'and' of two references; a literal from a level and its place in `truths`;
# a module's variable from a level and a reference; 'if the first then the second, else the third'; and a constant.
BOTH, ASK, STAND_FOR, CHOOSE, GIVE = range(5)
# For a vertex, the key by which it is sorted among a gate's inputs.
Order = Callable[[int], Any]


class Effects(NamedTuple):
    """The classes of a variable that no gate tells apart have one effect. Class 0 has effect 0."""

    of_class: Array
    examples: list[int]


_TWO_EFFECTS = Effects(np.arange(2), [0, 1])


def effects_in(plan: Simplified) -> dict[int, Effects]:
    circuit, masks = plan.circuit, dict[int, set[int]]()
    for signal in {*plan.roots, *(signal for inputs in plan.inputs.values() for signal in inputs)}:
        if (gate := circuit.gates[signal >> 1]).kind == LITERAL:
            masks.setdefault(gate.detail[0], set()).add(gate.detail[1])
    found = dict.fromkeys(masks, _TWO_EFFECTS)
    for variable, own in masks.items():
        if (count := circuit.class_counts[variable]) > 2:
            table = np.array([[mask >> one & 1 for one in range(count)] for mask in own])
            _, examples, effect = np.unique(table, axis=1, return_index=True, return_inverse=True)
            found[variable] = Effects(effect.ravel(), examples.tolist())
    return found


def orders(plan: Simplified) -> Iterator[Order]:
    """Each is a way to walk depth first. None always wins."""
    shared, is_leaf = plan.parent_counts, lambda vertex: vertex < 0 or vertex in plan.modules
    yield lambda vertex: (is_leaf(vertex), -shared[vertex])
    yield lambda vertex: 0
    size: dict[int, float] = {}
    for vertex in _walk(plan, SUMMIT, lambda vertex: 0, lambda vertex: vertex < 0):
        size[vertex] = 1.0 if is_leaf(vertex) else sum(size[child] for child in plan.children(vertex))
    yield lambda vertex: -size[vertex]
    yield lambda vertex: (size[vertex], -shared[vertex])


def _walk(plan: Simplified, top: int, order: Order, is_leaf: Callable[[int], bool]) -> list[int]:
    """The vertices below `top`, each after its children."""

    def sorted_children(vertex: int) -> Iterator[int]:
        children = plan.children(vertex)
        return iter(children if plan.circuit.gates[vertex].kind == LAYERED else sorted(children, key=order))

    seen, found, stack = {top}, [], [(top, sorted_children(top))]
    while stack:
        if (child := next(stack[-1][1], None)) is None:
            found.append(stack.pop()[0])
        elif child not in seen:
            seen.add(child)
            if is_leaf(child):
                found.append(child)
            else:
                stack.append((child, sorted_children(child)))
    return found


class Recipe:
    """By level: its vertex, its number of effects, the first level of its module, and that of the module it is."""

    def __init__(
        self, plan: Simplified, effects: dict[int, Effects], order: Order, layers: Callable[[int], list[Array]]
    ) -> None:
        """`layers` gives those of a gate that is a connection."""
        self.layers = layers
        self.plan, self.effects, self.circuit = plan, effects, plan.circuit
        self.vertices, self.floors, self.level_of = list[int](), list[int](), dict[int, int]()
        self.truths, self._blocks, self._steps, self._count = list[int](), list[Array](), [(GIVE, 0, 0, 0)] * 2, 2
        # By gate: the reference that its parents read, and the highest level that it asks.
        self._made, self._height = {0: FALSE}, {0: -1}
        # By module: the reference of its own diagram, negated if need be so that it is false at rest.
        self.sources, self.inner_floors = dict[int, int](), dict[int, int]()
        for module in _walk(plan, SUMMIT, lambda vertex: 0, lambda vertex: vertex < 0):
            if module in plan.modules:
                self._add_module(module, order)
        self.roots = [self._reference(root) for root in plan.roots]
        self.steps = np.concatenate([*self._blocks, np.array(self._steps, np.int32).reshape(-1, 4)])
        self._blocks = []
        self.widths = np.array([len(effects[~one].examples) if one < 0 else 2 for one in self.vertices], np.int32)

    def _step(self, *step: int) -> int:
        self._steps.append(step)  # type: ignore[arg-type]
        self._count += 1
        return 2 * (self._count - 1)

    def _add_module(self, module: int, order: Order) -> None:
        plan, floor = self.plan, len(self.vertices)
        walk = _walk(plan, module, order, lambda vertex: vertex < 0 or vertex in plan.modules)
        leaves = [vertex for vertex in reversed(walk[:-1]) if vertex < 0 or vertex in plan.modules]
        for vertex in sorted(leaves, key=lambda vertex: ~vertex not in self.circuit.selectors):
            level = self.level_of[vertex] = len(self.vertices)
            self.vertices.append(vertex)
            if vertex >= 0:
                self._height[vertex] = level
                self._made[vertex] = self._step(STAND_FOR, level, self.sources[vertex], 0) ^ self._at_rest(vertex)
        self.floors += [floor] * len(leaves)
        self.first_step_of_summit = self._count
        self.inner_floors[module] = floor if leaves else -1
        for vertex in walk[:-1]:
            if vertex not in self.level_of:
                self._made[vertex] = self._gate(vertex)
        if module != SUMMIT:
            self.sources[module] = self._gate(module) ^ self._at_rest(module)

    def _at_rest(self, vertex: int) -> bool:
        return self.circuit.at_rest(2 * vertex)

    def _reference(self, signal: int) -> int:
        if (number := signal >> 1) not in self._made:
            variable, classes = self.circuit.gates[number].detail
            self._height[number] = self.level_of[~variable]
            self._made[number] = self._step(ASK, self.level_of[~variable], len(self.truths), 0)
            self.truths += [classes >> one & 1 for one in self.effects[variable].examples]
        return self._made[number] ^ signal & 1

    def _gate(self, vertex: int) -> int:
        gate, signals = self.circuit.gates[vertex], self.plan.inputs[vertex]
        inputs = [(self._reference(signal), self._height[signal >> 1]) for signal in signals]
        self._height[vertex] = max(height for _, height in inputs)
        if gate.kind == LAYERED:
            return self._layered(self.layers(vertex), [reference for reference, _ in inputs])
        # From the bottom up, so that each further input is put on top and need not be threaded through.
        references = [reference for reference, _ in sorted(inputs, key=lambda pair: pair[1])]
        if gate.kind == AT_LEAST:
            return self._at_least(gate.detail, references)
        assert gate.kind == ALL
        result = references[0]
        for reference in references[1:]:
            result = self._step(BOTH, result, reference, 0)
        return result

    def _at_least(self, needed: int, references: list[int]) -> int:
        """`reached[j]`: at least j of the inputs so far hold."""
        reached = [TRUE] + [FALSE] * needed
        for done, reference in enumerate(references, 1):
            for count in range(min(done, needed), max(0, needed - len(references) + done - 1), -1):
                reached[count] = self._step(CHOOSE, reference, reached[count - 1], reached[count])
        return reached[needed]

    def _layered(self, layers: list[Array], references: list[int]) -> int:
        self._blocks.append(np.array(self._steps, np.int32).reshape(-1, 4))
        self._steps, below = [], 0
        for children, reference in reversed(list(zip(layers, references, strict=True))):
            block = np.empty((len(children), 4), np.int32)
            block[:, 0], block[:, 1] = CHOOSE, reference
            registers = np.where(children < FIRST_NODE, children, 2 * (children + (below - FIRST_NODE)))
            block[:, 2], block[:, 3] = registers[:, 1], registers[:, 0]
            self._blocks.append(block)
            below, self._count = self._count, self._count + len(children)
        return 2 * below
