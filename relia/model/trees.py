"""Fault trees and event trees as they were written. In them, a block's name means that the block is down."""

from collections.abc import Container, Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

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


class EventTree(NamedTuple):
    name: str
    paths: tuple[SequencePath, ...]
    frequency: Expr = ONE
    # Whether its sequences may leave gaps, or overlap.
    is_partial: bool = True
    place: Place = NOWHERE
    # Whether `frequency` is per unit of time, and no plain number.
    has_frequency: bool = False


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

    def item(self, event_tree: EventTree, path: SequencePath) -> str:
        return f"{event_tree.name}: {path.sequence}" if len(self.event_trees) > 1 else path.sequence


def in_tree_terms(expr: Expr, up_names: Container[str]) -> Expr:
    """An expression in which these names mean 'up', as the tree would write it."""
    return substitute(expr, {name: apply("not", named(name)) for name in names_in(expr) if name in up_names})


def top_cause(tree: FaultTree) -> tuple[Cause, ...]:
    return (Cause(tree.top, Quantity(named(tree.top), tree.gates[tree.top].place)),) if tree.top else ()
