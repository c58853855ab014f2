"""Initiators that are fault trees.

Such a tree begins whenever some block fails and so makes its gate true. Each sequence is then a sum over those blocks:
the rate of the block, times the chance that it is up, that the gate is false, and that its loss leads there.
"""

from collections.abc import Iterator, Mapping
from dataclasses import replace

from relia.core.errors import InputError
from relia.elaborate.shortcuts import CONSTANT_RATE, FULL_TESTS, IN_RESERVE, MEMBERSHIP, REPAIR
from relia.expressions.expression import ZERO, Expr, apply, combine, named, names_in, substitute
from relia.expressions.trends import FALLS, RISES, STEADY, trend_of
from relia.model.components import Block
from relia.model.features import first_unsupported
from relia.model.rules import Output
from relia.model.system import System
from relia.model.trees import EventTree

_INITIATING = CONSTANT_RATE | REPAIR | FULL_TESTS | IN_RESERVE | MEMBERSHIP
_INITIATING |= {"repair.distribution", "repair.triangular", "hidden.share", "hidden.other_tests", "on_demand"}
_ELSE = "Give the tree a number as its 'frequency'; 'outage_frequency' gives that of a gate."


def over_blocks(system: System) -> dict[str, Expr]:
    """Each group and sub-model, written out."""
    found: dict[str, Expr] = {}
    for name, is_up in system.assemblies.items():
        found[name] = substitute(is_up, found)
    return found


def _initiating_blocks(system: System, tree: EventTree, gate: Expr) -> list[Block]:
    own = names_in(gate) & system.state_names
    needed = system.with_what_they_need(own)
    blocks = [block for block in system.blocks if block.name in needed]
    if own - {block.name for block in blocks} or system.rules.all_rules() or system.triggers or system.shutdowns:
        cause = f"'{tree.initiator}' can begin '{tree.name}' only in a model of blocks and plain gates"
        raise InputError(cause, _ELSE, tree.place)
    timed = [block for block in blocks if not block.chance_down]
    for block in timed:
        if feature := first_unsupported(block.features, _INITIATING):
            cause = (
                "a block that begins an event tree is one unit with a constant rate, "
                f"and '{block.name}' has '{feature}'"
            )
            raise InputError(cause, f"Write its units as blocks of their own. Or: {_ELSE}", block.place)
    if trend_of(gate, {block.name: RISES for block in timed}) not in (FALLS, STEADY):
        raise InputError(f"a repair can make '{tree.initiator}' true, since it has a 'not'", _ELSE, tree.place)
    return timed


def _begun(
    system: System, tree: EventTree, gate: Expr, sequences: list[Output], assemblies: Mapping[str, Expr]
) -> Iterator[Output]:
    conditions = [substitute(one.when, assemblies) for one in sequences]
    if not (blocks := _initiating_blocks(system, tree, gate)):
        if not tree.has_frequency:
            cause = f"'{tree.initiator}' has only probabilities, so it is not known in what time it occurs"
            remedy = "If they are chances within a year, give the model 'time_unit: y'. Or give its events rates."
            raise InputError(cause, remedy, tree.place)
        yield from (one._replace(when=apply("and", gate, one.when)) for one in sequences)
    for block in blocks:
        members = [one.name for one in system.blocks if block.name in one.ties.common_causes]
        lost, done, rate = dict.fromkeys([block.name, *members], ZERO), dict[Expr, Expr](), block.constant_rate
        begins = combine("and", [named(block.name), apply("not", gate), substitute(gate, lost, done)])
        assert rate
        for one, when in zip(sequences, conditions, strict=True):
            yield one._replace(
                when=apply("and", begins, substitute(when, lost, done)), factor=rate, begun_by=block.name
            )


def with_initiators(system: System) -> System:
    if not (system.tree and any(one.initiator for one in system.tree.event_trees)):
        return system
    sequences, assemblies = list[Output](), over_blocks(system)
    gates, trees = {one.name: one.when for one in system.rules.gates}, list[EventTree]()
    for tree in system.tree.event_trees:
        own = [one for one in system.rules.sequences if one.tree == tree.name]
        if not tree.initiator:
            sequences += own
            trees.append(tree)
            continue
        gate = substitute(gates.get(tree.initiator) or apply("not", named(tree.initiator)), assemblies)
        sequences += _begun(system, tree, gate, own, assemblies)
        trees.append(tree._replace(has_frequency=True, initiating_gate=gate))
    rules = replace(system.rules, sequences=tuple(sequences))
    return replace(system, rules=rules, tree=replace(system.tree, event_trees=tuple(trees)))
