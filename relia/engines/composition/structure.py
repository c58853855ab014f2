"""The system's failure condition and rewards as a decision diagram over its modules' classes."""

from collections.abc import Sequence
from functools import cache, cached_property

import numpy as np

from relia.core.arrays import Array
from relia.engines.composition.parts import NO_MODULE, Modules
from relia.engines.rules.explore import Graph
from relia.inputs.expression import CONDITIONS, OPERATIONS, Expr, evaluate, fold
from relia.numerics.diagram import BOTH, EITHER, Diagram, Operation

# A change of class in one module: its level, and the classes before and after.
Change = tuple[int, int, int]


class NotComposable(Exception):
    """Its argument says why a result cannot be put together from modules."""


@cache
def _operation(name: str) -> Operation:
    function = OPERATIONS[name]
    takes_one = name in ("not", "neg", "complement", "abs", "floor", "ceil", "exp", "log", "sqrt", "expm1", "log1p")

    def on_leaves(first: float, second: float) -> float:
        with np.errstate(all="ignore"):
            return float(function(*np.array([first] if takes_one else [first, second])))

    return Operation(on_leaves)


# The second side where the first is 1, and else 0; even if the second is undefined there.
_ONLY_IF = Operation(lambda condition, value: value if condition else 0.0, settling=0.0)
_GREATER = Operation(max, neutral=0.0)
_POSITIVE_PART = Operation(lambda value, sign: max(sign * value, 0.0))


class Structure:
    """States of a module are in one class if `roots` cannot tell them apart.

    It holds for scenarios that share their graphs, and the values of the parameters in `roots`.
    """

    def __init__(
        self, parts: Modules, graphs: Sequence[Graph], roots: Sequence[Expr], values: dict[str, float]
    ) -> None:
        terms, self.parts = parts.local_terms(roots), parts
        by_level: dict[int, list[Expr]] = {}
        for term in terms:
            by_level.setdefault(parts.level_of(term), []).append(term)
        self.classes: list[Array] = []
        tables, scenario = dict[Expr, Array](), {name: np.array([value]) for name, value in values.items()}
        for level, (program, graph) in enumerate(zip(parts.programs, graphs, strict=True)):
            names, own = program.over_states(graph.states, scenario), by_level.get(level, [])
            shown = np.zeros((len(graph.states), 1 + len(own)))
            for column, term in enumerate(own):
                shown[:, column] = evaluate(term, names).ravel()
            if not np.isfinite(shown).all():
                raise NotComposable("an expression is undefined in some state")
            table, classes = np.unique(shown, axis=0, return_inverse=True)
            self.classes.append(classes.ravel())
            tables |= {term: table[:, column] for column, term in enumerate(own)}
        self.term_values: dict[Expr, Array] = tables
        self.diagram = diagram = Diagram([int(classes.max()) + 1 for classes in self.classes])
        self._nodes = {term: diagram.leaf(float(evaluate(term, values))) for term in by_level.get(NO_MODULE, [])}
        for term, table in tables.items():
            self._nodes[term] = diagram.choice(parts.level_of(term), tuple(map(diagram.leaf, table.tolist())))
        if any(np.isnan(value) for value in diagram.number.values()):
            raise NotComposable("an expression is undefined")
        self.causes = [self._holds(cause.when.expr) for cause in parts.model.causes]
        self.down = diagram.zero
        for cause in self.causes:
            self.down = diagram.apply(EITHER, self.down, cause)
        self.up = self.opposite(self.down)
        self._layers: dict[int, dict[int, list[int]]] = {}

    def opposite(self, node: int) -> int:
        return self.diagram.apply(_operation("not"), node, self.diagram.zero)

    def _as_condition(self, expr: Expr, node: int) -> int:
        return node if expr.op in CONDITIONS else self.diagram.apply(_operation("!="), node, self.diagram.zero)

    def _holds(self, expr: Expr) -> int:
        return self._as_condition(expr, self._node(expr))

    def _node(self, root: Expr) -> int:
        diagram = self.diagram

        def visit(expr: Expr, args: list[int]) -> int:
            if expr.op in ("and", "or"):
                sides = map(self._as_condition, expr.args, args)
                return diagram.apply(BOTH if expr.op == "and" else EITHER, *sides)
            if expr.op == "if":
                condition = self._as_condition(expr.args[0], args[0])
                yes = diagram.apply(_ONLY_IF, condition, args[1])
                return diagram.apply(_operation("+"), yes, diagram.apply(_ONLY_IF, self.opposite(condition), args[2]))
            known = len(diagram.number)
            node = diagram.apply(_operation(expr.op), args[0], args[-1] if len(args) > 1 else diagram.zero)
            if len(diagram.number) > known and not np.isfinite(list(diagram.number.values())).all():
                raise NotComposable("an expression is undefined in some state")
            return node

        return fold(root, visit, self._nodes)

    def signed_part(self, expr: Expr, sign: int) -> int:
        """The gains of a reward, or with −1 its losses."""
        return self.diagram.apply(_POSITIVE_PART, self._node(expr), self.diagram.leaf(sign))

    @cached_property
    def blame(self) -> int:
        """0 while the system is up. Else the first listed cause that holds, counted from the end of the list."""
        node, diagram = self.diagram.zero, self.diagram
        for position, cause in enumerate(self.causes):
            rank = diagram.leaf(len(self.causes) - position)
            node = diagram.apply(_GREATER, node, diagram.apply(_ONLY_IF, cause, rank))
        return node

    def nodes_at(self, level: int, root: int | None = None) -> list[int]:
        """Those of `root`, which by default is the failure condition."""
        root = self.down if root is None else root
        if root not in self._layers:
            self._layers[root] = {}
            for node in self.diagram.below([root]):
                self._layers[root].setdefault(self.diagram.level[node], []).append(node)
        return self._layers[root].get(level, [])

    def crossings(self, change: Change, cause: int | None = None) -> list[int]:
        """For each of the `nodes_at` its level: the condition on lower levels under which it takes the system down.

        With `cause`, the nodes are those of `blame`, and only outages by that cause count.
        """
        (level, before, after), diagram, found = change, self.diagram, []
        for node in self.nodes_at(level, None if cause is None else self.blame):
            was, becomes = (diagram.children[node][one] for one in (before, after))
            if cause is not None:
                becomes = diagram.apply(_operation("=="), becomes, diagram.leaf(len(self.causes) - cause))
            found.append(diagram.apply(BOTH, self.opposite(was), becomes))
        return found

    def can_take_down(self, change: Change) -> bool:
        return any(node != self.diagram.zero for node in self.crossings(change))

    def can_bring_up(self, change: Change) -> bool:
        return self.can_take_down((change[0], change[2], change[1]))

    def starts_down(self) -> bool:
        node = self.down
        while node not in self.diagram.number:
            node = self.diagram.children[node][self.classes[self.diagram.level[node]][0]]
        return node == self.diagram.one
