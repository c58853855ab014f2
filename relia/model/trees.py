"""Fault trees and event trees as they were written. In them, a block's name means that the block is down."""

from collections.abc import Container, Hashable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from types import MappingProxyType
from typing import Any, NamedTuple

from relia.core.errors import NOWHERE, Place
from relia.expressions.expression import ONE, Expr, apply, named, names_in, substitute
from relia.inputs.scope import Quantity
from relia.model.rules import Cause

# Priority AND, priority OR, and a primary with its spares. They take any number of operands.
IN_ORDER, FIRST, STANDBY = DYNAMIC_GATES = ("in_order", "first", "standby")


class TreeGate(NamedTuple):
    when: Expr
    place: Place
    label: str = ""


class SequencePath(NamedTuple):
    """One path through an event tree. It counts with its `weight`, and `steps` are its words at each fork."""

    sequence: str
    when: Expr
    steps: tuple[str, ...]
    weight: Expr = ONE
    ends: tuple[str, ...] = ()
    # The sequences of one family exclude each other, so the chance of any of them is the sum of their chances.
    family: int = 0


# The one block of a file in which nothing is left to chance.
NO_EVENT = "no event"


class TreeFile:
    """An event tree from an Open-PSA file, as a model of its own in hours. It is shared between runs."""

    def __init__(self, description: Any, labels: Mapping[str, str]) -> None:
        """`labels` has all its events, also those that turn out not to matter."""
        self.description, self.labels = description, labels
        self.kept: dict[Hashable, Any] = {}


class EventTree(NamedTuple):
    name: str
    paths: tuple[SequencePath, ...]
    frequency: Expr = ONE
    # Whether its sequences may leave gaps, or overlap.
    is_partial: bool = True
    place: Place = NOWHERE
    # Whether `frequency` is per unit of time, and no plain number.
    has_frequency: bool = False
    # The gate or block whose failure initiates it, if it has a fault tree of its own.
    initiator: str = ""
    # That gate in terms of blocks, once the tree's sequences are sums over them.
    initiating_gate: Expr | None = None
    # Names the values that `set` gives within it; see `Parameters.settings`.
    setting: str = ""
    # Then its paths only describe, and `file_values` has the file's parameters in terms of the model's.
    file: TreeFile | None = None
    file_values: Mapping[str, Expr] = MappingProxyType({})


@dataclass(frozen=True)
class FaultTree:
    """`top` is '' where there is none. `usual_time` is the mission time that the tree's own format assumes."""

    gates: Mapping[str, TreeGate] = field(default_factory=dict)
    top: str = ""
    event_trees: tuple[EventTree, ...] = ()
    usual_time: str = ""
    # The model's formulas that gates name. In them, as everywhere else, a block's name means that it is up.
    formulas: Mapping[str, Expr] = field(default_factory=dict)
    # Whether a spare's other gates, and all below those, stand by with it.
    spreads_dormancy: bool = False
    # The end state or the sequence that the study names in place of a top gate.
    subject: str = ""
    # What Open-PSA's substitutions add to every gate and sequence.
    assumed: Expr = ONE

    @property
    def end_states(self) -> list[str]:
        return list(dict.fromkeys(end for tree in self.event_trees for path in tree.paths for end in path.ends))

    def item(self, event_tree: EventTree, path: SequencePath) -> str:
        return f"{event_tree.name}: {path.sequence}" if len(self.event_trees) > 1 else path.sequence


def in_tree_terms(expr: Expr, up_names: Container[str]) -> Expr:
    """An expression in which these names mean 'up', as the tree would write it."""
    return substitute(expr, {name: apply("not", named(name)) for name in names_in(expr) if name in up_names})


def top_cause(tree: FaultTree) -> tuple[Cause, ...]:
    return (Cause(tree.top, Quantity(named(tree.top), tree.gates[tree.top].place)),) if tree.top else ()


def in_families(paths: Sequence[SequencePath]) -> tuple[SequencePath, ...]:
    """Two paths are known to exclude each other if one asks for a heading that the other denies."""
    numbers, asked = dict[object, int](), dict[str, list[tuple[int, int]]]()
    for path in paths:
        sides, waiting = [0, 0], [(path.when, False)]
        while waiting:
            expr, denied = waiting.pop()
            sides[denied] |= 1 << numbers.setdefault(expr.name or expr, len(numbers))
            if expr.op == "not" or expr.op == ("or" if denied else "and"):
                waiting += [(arg, denied != (expr.op == "not")) for arg in expr.args]
        asked.setdefault(path.sequence, []).append((sides[0], sides[1]))
    families, family_of = list[list[tuple[int, int]]](), {}
    for sequence, own in asked.items():
        fitting = (
            number
            for number, others in enumerate(families)
            if all(yes & other_no or no & other_yes for yes, no in own for other_yes, other_no in others)
        )
        family_of[sequence] = number = next(fitting, len(families))
        families += [[]] * (number == len(families))
        families[number] += own
    return tuple(path._replace(family=family_of[path.sequence]) for path in paths)


def with_top(tree: FaultTree, top: str, default: str) -> FaultTree | None:
    """`top` may name a gate, an end state or a sequence. None if it names nothing, or several sequences."""
    if not top or top in tree.gates:
        return replace(tree, top=top or default)
    pairs = [(path.sequence, tree.item(one, path)) for one in tree.event_trees for path in one.paths]
    found = {top} & set(tree.end_states) or {item for sequence, item in pairs if top in (sequence, item)}
    return replace(tree, top="", subject=found.pop()) if len(found) == 1 else None
