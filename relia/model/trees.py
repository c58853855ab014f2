"""Fault trees and event trees as they were written. In them, a block's name means that the block is down."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

from relia.core.errors import NOWHERE, Place
from relia.inputs.expression import ONE, Expr

# Priority AND, priority OR, and a primary with its spares. They take any number of operands.
IN_ORDER, FIRST, STANDBY = DYNAMIC_GATES = ("in_order", "first", "standby")


class TreeGate(NamedTuple):
    when: Expr
    place: Place
    label: str = ""


class Trigger(NamedTuple):
    """When it holds, one draw with this probability decides whether it fails all these blocks."""

    when: Expr
    fails: tuple[str, ...]
    place: Place
    probability: Expr = ONE


class Restriction(NamedTuple):
    """Its operands can only fail from left to right; or if it is `exclusive`, only one of them can."""

    operands: tuple[Expr, ...]
    place: Place
    exclusive: bool = False


class Branching(NamedTuple):
    """One way through an event tree. It counts with its `weight`, and `steps` are its words at each fork."""

    sequence: str
    when: Expr
    steps: tuple[str, ...]
    weight: Expr = ONE


class EventTree(NamedTuple):
    name: str
    ways: tuple[Branching, ...]
    frequency: Expr = ONE
    # Whether its sequences may leave gaps, or overlap.
    is_partial: bool = True
    place: Place = NOWHERE


@dataclass(frozen=True)
class FaultTree:
    """`top` is '' where there is none. `usual_time` is the mission time that the tree's own format assumes."""

    gates: Mapping[str, TreeGate] = field(default_factory=dict)
    top: str = ""
    triggers: tuple[Trigger, ...] = ()
    restrictions: tuple[Restriction, ...] = ()
    event_trees: tuple[EventTree, ...] = ()
    usual_time: str = ""
    # The model's formulas that gates name. In them, as everywhere else, a block's name means that it is up.
    formulas: Mapping[str, Expr] = field(default_factory=dict)
    # Whether a spare's other gates, and all below those, stand by with it.
    spreads_dormancy: bool = False

    def item(self, event_tree: EventTree, way: Branching) -> str:
        return f"{event_tree.name}: {way.sequence}" if len(self.event_trees) > 1 else way.sequence
