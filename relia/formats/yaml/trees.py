"""Reading `fault_tree`, `triggers` and `event_trees`."""

from collections.abc import Collection

from relia.core.errors import quote, suggest
from relia.core.measures import PLAIN, RATE
from relia.expressions.dimensions import COUNT
from relia.expressions.expression import ONE, Expr, apply, parts_of, to_text
from relia.expressions.operands import operands_of
from relia.expressions.parser import canonical_name
from relia.formats.keys import EVENT_TREE_KEYS, GATE_KEYS, TRIGGER_KEYS
from relia.formats.yaml.state_scope import StateScope
from relia.inputs.nodes import Node, entries_of, text_of
from relia.inputs.scope import Quantity, declare
from relia.model.dependencies import Trigger
from relia.model.rules import Constraint, both, is_probability, whole_between
from relia.model.trees import DYNAMIC_GATES, EventTree, FaultTree, SequencePath, TreeGate

TREE_KEYS = ("fault_tree", "triggers", "event_trees")


def chosen_top(top: Node | None, gates: Collection[str], default: str) -> str:
    if top and (name := canonical_name(top.text())) not in gates:
        raise top.error(f"there is no gate called {quote(name)}", suggest(name, gates))
    return name if top else default


def read_tree(
    fields: dict[str, Node], top: Node | None, state: StateScope, blocks: Collection[str], constraints: list[Constraint]
) -> tuple[FaultTree, list[Trigger]]:
    """The gates become names in `state`. What parameters must be is added to `constraints`."""
    nodes = {}
    for text, node in entries_of(fields, "fault_tree").items():
        name = declare(text, node, state.scope.names, tags=True)
        nodes[name], state.scope.names[name] = node.fields_or(GATE_KEYS, "when"), COUNT
    for key in ("works", "failure") if nodes else ():
        if key in fields:
            raise fields[key].key_error(f"'{key}' and 'fault_tree' exclude each other", "Make it a gate of the tree.")
    houses: dict[str, Constraint] = {}

    def read(node: Node, gates: tuple[str, ...] = ()) -> Expr:
        expr = state.resolved(state.scope.parse(state.with_connections_named(node), gates), node.place)
        inputs = [
            expr,
            *(arg for part in parts_of(expr) if part.op in ("and", "or", "not", *gates) for arg in part.args),
        ]
        for house in (one for one in inputs if one.name in state.parameters.names):
            houses.setdefault(
                house.name,
                whole_between(Quantity(house, node.place), 0, 1, f"0 or 1, since '{house.name}' is a house event"),
            )
        return expr

    gates = {
        name: TreeGate(read(own["when"], DYNAMIC_GATES), own["when"].place, text_of(own, "label"))
        for name, own in nodes.items()
    }
    triggers = [
        _trigger(f"trigger {number}", read(node.derive(text)), node, state, blocks, constraints)
        for number, (text, node) in enumerate(entries_of(fields, "triggers").items(), 1)
    ]
    event_trees = []
    for name, node in entries_of(fields, "event_trees").items():
        own = node.fields(EVENT_TREE_KEYS)
        conditions = {sequence: read(entry) for sequence, entry in own["sequences"].mapping().items()}
        if not conditions:
            raise own["sequences"].error(
                f"the event tree {quote(name)} has no sequence", "Add one, or remove the tree."
            )
        paths = tuple(SequencePath(sequence, when, _steps(when)) for sequence, when in conditions.items())
        frequency = _frequency(own["frequency"], state, constraints) if "frequency" in own else ONE
        is_partial = "partial" in own and own["partial"].flag()
        event_trees.append(EventTree(name, paths, frequency, is_partial, own["sequences"].place, "frequency" in own))
    constraints += houses.values()
    top_gate = chosen_top(top, gates, next(iter(gates), ""))
    return FaultTree(gates, top_gate, tuple(event_trees), formulas=dict(state.formulas)), triggers


def _trigger(
    title: str, when: Expr, node: Node, state: StateScope, blocks: Collection[str], constraints: list[Constraint]
) -> Trigger:
    fields = node.fields(TRIGGER_KEYS)
    for item in fields["fails"].items():
        if (name := canonical_name(item.text())) not in blocks:
            raise item.error(f"{quote(name)} is not a block", suggest(name, blocks))
    fails = tuple(dict.fromkeys(canonical_name(item.text()) for item in fields["fails"].items()))
    if not fails:
        raise fields["fails"].error("this trigger fails nothing", "List some blocks, or remove it.")
    if "probability" not in fields:
        return Trigger(title, when, fails, node.place)
    chance = state.parameters.read(fields["probability"], PLAIN)
    constraints.append(is_probability(chance))
    return Trigger(title, when, fails, node.place, chance.expr)


def _frequency(node: Node, state: StateScope, constraints: list[Constraint]) -> Expr:
    rate = state.parameters.read(node, RATE)
    constraints.append(
        Constraint(rate, both(apply(">=", rate.expr, 0), apply("<", rate.expr, float("inf"))), "finite, and 0 or more")
    )
    return rate.expr


def _steps(when: Expr) -> tuple[str, ...]:
    return tuple(
        f"{expr.name} {'holds' if negated else 'fails'}" if expr.name else "not " * negated + f"({to_text(expr)})"
        for expr, negated in operands_of(when, "and")
    )
