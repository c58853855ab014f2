"""Reading expressions over the state: formulas are filled in, and named values become numbers."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import replace

from relia.core.errors import InputError, Place, quote, suggest
from relia.core.measures import PLAIN
from relia.expressions.dimensions import BARE, COUNT
from relia.expressions.expression import COMPARISONS, Expr, fold, names_in, number, substitute
from relia.formats.keys import CAUSE_KEYS, FORMULA_KEYS
from relia.formats.yaml.terminals import read_terminals
from relia.inputs.nodes import Node
from relia.inputs.scope import Quantity, Scope, declare, dependency_order
from relia.model.networks import Network
from relia.model.rules import Cause, Constraint, Variable, whole_between
from relia.model.system import unused_name

_CONNECTED = re.compile(r"""(?<![\w.-])connected\s*\(((?:"[^"]*"|[^()"])*)\)""")


class StateScope:
    def __init__(self, parameters: Scope, variables: Sequence[Variable], block_names: Iterable[str] = ()) -> None:
        """`block_names` are the blocks and their parts. They stay names in what is read."""
        self.parameters = parameters
        self.variables = {variable.name: variable for variable in variables}
        declared = parameters.names | dict.fromkeys([*self.variables, *block_names], COUNT)
        self.value_names = {value for variable in variables for value in variable.values} - set(declared)
        self.scope = replace(parameters, names=declared | dict.fromkeys(self.value_names, COUNT))
        self.has_named_values = any(variable.values for variable in variables)
        self.formulas: dict[str, Expr] = {}
        self._filled: dict[Expr, Expr] = {}
        self.network: Network | None = None
        self._connections: dict[tuple[str, ...], str] = {}

    def with_connections_named(self, node: Node) -> Node:
        """Nodes may have any names, so each 'connected(…)' becomes a formula before the rest is parsed."""
        if not self.network or not isinstance(node.content, str):
            return node

        def as_formula(found: re.Match[str]) -> str:
            assert self.network
            terminals = read_terminals(node.derive(found[1]), self.network)
            words = "all" if found[1].strip() == "all" else "_".join(re.findall(r"\w+", " ".join(terminals)))[:60]
            name = self._connections.setdefault(terminals, unused_name(f"connected_{words}", self.scope.names))
            if name not in self.formulas:
                self.define(name, self.network.connected(terminals))
            return name

        return node.derive(_CONNECTED.sub(as_formula, node.content))

    def define(self, name: str, expr: Expr) -> None:
        self.formulas[name] = expr
        self.scope.names.setdefault(name, BARE)

    def read_formulas(self, entries: dict[str, Node]) -> None:
        nodes: dict[str, Node] = {}
        for text, node in entries.items():
            name = declare(text, node, () if text in self.value_names else self.scope.names, tags=True)
            nodes[name], self.scope.names[name] = node.fields_or(FORMULA_KEYS, "value")["value"], BARE
            self.value_names.discard(name)
        parsed = {
            name: self.resolved(self.scope.parse(self.with_connections_named(node)), node.place)
            for name, node in nodes.items()
        }
        needs = {name: names_in(expr) for name, expr in parsed.items()}
        for name in dependency_order(needs, {name: node.place for name, node in nodes.items()}):
            self.scope.names[name] = self.scope.dimension(Quantity(parsed[name], nodes[name].place))
            self.define(name, substitute(parsed[name], self.formulas))

    def read(self, node: Node, power: float | None = PLAIN, target: Variable | None = None) -> Quantity:
        """`target` is the variable that the value is assigned to."""
        expr = self.scope.read(self.with_connections_named(node), power).expr
        expr = self._as_value_of(target, expr, node.place) if target else expr
        return Quantity(
            substitute(self.resolved(expr, node.place), self.formulas, self._filled), node.place, node.text()
        )

    def _as_value_of(self, variable: Variable, expr: Expr, place: Place, depth: int = 0) -> Expr:
        self.scope.limits.enforce("nesting", depth, place)
        if not variable.values:
            return expr
        if expr.op == "if":
            choices = (self._as_value_of(variable, arg, place, depth + 1) for arg in expr.args[1:])
            return Expr("if", (expr.args[0], *choices))
        if expr.name in variable.values:
            return number(variable.values.index(expr.name))
        other = self.variables.get(expr.name)
        if expr.name in self.value_names or (other and other.values and other.values != variable.values):
            cause = f"{quote(expr.name)} is not a value that '{variable.name}' can take"
            raise InputError(cause, suggest(expr.name, variable.values), place)
        return expr

    def resolved(self, root: Expr, place: Place) -> Expr:
        if not self.has_named_values:
            return root

        def visit(expr: Expr, args: list[Expr]) -> Expr:
            for side in (0, 1) if expr.op in COMPARISONS else ():
                if args[side].name in self.variables:
                    args[1 - side] = self._as_value_of(self.variables[args[side].name], args[1 - side], place)
            return expr.on(args)

        resolved = fold(root, visit)
        codes = {}
        for name in sorted(names_in(resolved) & self.value_names):
            positions = {one.values.index(name) for one in self.variables.values() if name in one.values}
            if len(positions) > 1:
                raise InputError(
                    f"it is not clear whose value '{name}' is", "Compare it with its variable directly.", place
                )
            codes[name] = number(positions.pop())
        return substitute(resolved, codes)

    def read_causes(self, node: Node, constraints: list[Constraint]) -> list[Cause]:
        causes = []
        for name, entry in (node.mapping() if node.is_mapping else {"failure": node}).items():
            fields = entry.fields_or(CAUSE_KEYS, "when")
            ranks = self.parameters.read_all(fields, {"severity": PLAIN, "detection": PLAIN})
            constraints += [whole_between(rank, 1, 10, "a whole number from 1 to 10") for rank in ranks.values()]
            causes.append(Cause(name, self.read(fields["when"]), **ranks))
        return causes
