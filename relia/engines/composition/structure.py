"""What measures are about, as a circuit over the modules' classes, and the diagrams of its signals."""

import math
from collections.abc import Sequence
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from relia.core.arrays import Array
from relia.engines.composition.logic import Logic, NotComposable, Value
from relia.engines.composition.parts import Modules
from relia.engines.rules.program import Program
from relia.expressions.expression import CONDITIONS, Expr, evaluate, is_number
from relia.inputs.parameters import as_columns
from relia.numerics.diagrams.bounds import BoundingDiagram
from relia.numerics.diagrams.circuit import FALSE, TRUE, Circuit
from relia.numerics.diagrams.diagram import CrossedDiagram, Diagram
from relia.numerics.diagrams.limits import DiagramTooLarge

_MOST_CLASSES, _MOST_OVERLAPPING, _MOST_KEPT = 5000, 300, 8


class Shape(NamedTuple):
    """What a module shows to the rest: the class of each state, and the value of each term in each class."""

    classes: Array
    terms: dict[Expr, Array]

    @property
    def class_count(self) -> int:
        return int(self.classes.max()) + 1


def shape_of(program: Program, states: Array, terms: Sequence[Expr], values: dict[str, float]) -> Shape:
    """States are in one class if no term tells them apart. The first state is in class 0."""
    names = program.over_states(states, as_columns(values))
    shown = np.zeros((len(states), 1 + len(terms)))
    for column, term in enumerate(terms, 1):
        shown[:, column] = evaluate(term, names).ravel()
    if not np.isfinite(shown).all():
        raise NotComposable("an expression is undefined in some state")
    shown[:, 0] = (shown != shown[0]).any(axis=1)
    table, classes = np.unique(shown, axis=0, return_inverse=True)
    if len(table) > _MOST_CLASSES:
        raise NotComposable("too many of its parts depend on each other")
    return Shape(classes.ravel(), {term: table[:, column] for column, term in enumerate(terms, 1)})


class Structure:
    """It holds for scenarios that share their modules' shapes, and the values of the parameters in its expressions."""

    def __init__(self, parts: Modules, shapes: Sequence[Shape], values: dict[str, float], keeps_all: bool) -> None:
        """Unless it `keeps_all` blocks, one that is down for sure, or never, becomes a constant."""
        self.parts, self.shapes = parts, shapes
        self.circuit = circuit = Circuit([*(shape.class_count for shape in shapes), *(2 for _ in parts.independent)])
        known: dict[Expr, Value] = {}
        for variable, shape in enumerate(shapes):
            for term, table in shape.terms.items():
                masks = dict.fromkeys(table.tolist(), 0)
                for position, number in enumerate(table.tolist()):
                    masks[number] |= 1 << position
                cases = {number: circuit.literal(variable, mask) for number, mask in masks.items()}
                known[term] = cases.get(1.0, 0) if term.op in CONDITIONS else cases
        signals = {unit.name: circuit.literal(k) ^ 1 for k, unit in enumerate(parts.independent, len(shapes))}
        for unit in () if keeps_all else parts.independent:
            chance, is_single = unit.chance_down, is_number(unit.units, 1) and not unit.needed
            if chance and is_single and chance.op == "number" and chance.value in (0, 1):
                signals[unit.name] = FALSE if chance.value else TRUE
        self.logic = Logic(circuit, known, signals, values)
        self.causes = [self.logic.holds(cause.when.expr) for cause in parts.model.causes]
        self.down = circuit.any_of(self.causes)
        self.starts_down = circuit.at_rest(self.down)
        self._diagrams: dict[tuple[int, ...], Diagram | None] = {}
        self._bounding: dict[int, Diagram] = {}
        # Its minimal cut sets, once they have been found.
        self.cut_sets: Any = None
        self._crossed: dict[tuple[object, ...], CrossedDiagram] = {}

    def diagram(self, *roots: int, most_nodes: float = math.inf) -> Diagram:
        if roots not in self._diagrams:
            for old in [key for key in self._diagrams if len(key) > 1][:-_MOST_KEPT]:
                del self._diagrams[old]
            # One that proves too large is not tried again.
            self._diagrams[roots] = None
            self._diagrams[roots] = Diagram(
                self.circuit, roots, int(min(most_nodes, self.parts.limits["diagram_nodes"]))
            )
        if not (found := self._diagrams[roots]):
            raise DiagramTooLarge
        return found

    def bounding(self, root: int, typical: Array, accuracy: float) -> Diagram:
        """Its exact diagram; or if that is too large, one that bounds it. Only what evaluates it is kept."""
        if root not in self._bounding:
            try:
                self._bounding[root] = self.diagram(root)
            except DiagramTooLarge:
                self._bounding[root] = BoundingDiagram(
                    self.circuit, root, typical, accuracy, self.parts.limits["diagram_nodes"]
                )
            if root != self.down or isinstance(self._bounding[root], BoundingDiagram):
                vars(self._bounding[root]).pop("attempt", None)
                self._diagrams = {key: one for key, one in self._diagrams.items() if one is not self._bounding[root]}
        return self._bounding[root]

    def crossed(self, roots: Sequence[int], changes: Array, every_pair: bool = False) -> CrossedDiagram:
        diagram = self.diagram(*roots)
        key = (*roots, changes.tobytes(), every_pair and diagram.recipe.widths.max(initial=2) > 2)
        if key not in self._crossed:
            self._crossed[key] = CrossedDiagram(diagram, changes, every_pair)
        return self._crossed[key]

    @cached_property
    def causes_share_nothing(self) -> bool:
        return len(self.circuit.overlapping(self.causes)) == len(self.causes)

    @cached_property
    def _harmful(self) -> dict[int, set[int]]:
        return self.circuit.raising_classes(self.down)

    def can_take_down(self, variable: int, before: int, after: int) -> bool:
        """Whether this change of class enters some set of classes that helps to fail the system."""
        return any(
            _holds(classes, after) and not _holds(classes, before) for classes in self._harmful.get(variable, ())
        )

    def can_bring_up(self, variable: int, before: int, after: int) -> bool:
        return self.can_take_down(variable, after, before)

    @cached_property
    def blame(self) -> tuple[list[int], list[int], list[int]]:
        """Causes fall into independent groups. For each cause: its group, and a signal that turns true just when that
        group fails by it. Then the signal of each group."""
        circuit, groups = self.circuit, self.circuit.overlapping(self.causes)
        group_of, signals, wholes = [0] * len(self.causes), list(self.causes), []
        for number, group in enumerate(groups):
            if len(group) > _MOST_OVERLAPPING:
                raise NotComposable(f"more than {_MOST_OVERLAPPING} causes of failure share parts")
            wholes.append(whole := circuit.any_of(self.causes[k] for k in group))
            for rank, cause in enumerate(group):
                group_of[cause] = number
                if len(group) > 1:
                    # A step counts if it makes this true with either value of the selector: from up, to this cause.
                    first = circuit.all_of([self.causes[cause], *(self.causes[k] ^ 1 for k in group[:rank])])
                    signals[cause] = circuit.any_of((first, circuit.all_of((circuit.selector(), whole))))
        return group_of, signals, wholes


def _holds(classes: int, position: int) -> bool:
    """A set of classes has a bit for each."""
    return bool(classes >> position & 1)
