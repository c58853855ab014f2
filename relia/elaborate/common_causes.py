"""Common-cause groups, as in fault trees (NUREG/CR-5485).

Each combination of members that can fail together is an event: a block of its own, with its share of the rate or
chance, and the members' repair and tests. A member is up while it and all the events that hold it are up. Its counters
show that too, and whatever mends it takes it out of those events.
"""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from itertools import combinations

from relia.core.errors import InputError, Place
from relia.core.text import listed
from relia.elaborate.shortcuts import CONSTANT_RATE, FULL_TESTS, IN_RESERVE, REPAIR, SEVERAL_UNITS
from relia.expressions.expression import ONE, ZERO, Expr, apply, combine, is_number, named, names_in, to_text
from relia.inputs.scope import Quantity
from relia.model.components import Block, HiddenFaults, Lifetime, traits_in_common
from relia.model.dependencies import CommonCauseGroup
from relia.model.features import first_unsupported
from relia.model.rules import Branch, Rule, both, product
from relia.model.substitution import Substitution
from relia.model.system import (
    Description,
    name_parts,
    own_expressions,
    tree_expressions,
    written_variables,
)

MEMBER = CONSTANT_RATE | SEVERAL_UNITS | REPAIR | IN_RESERVE | FULL_TESTS | {"hidden.share", "hidden.coverage"}
MEMBER |= {"probability", "availability", "breaks", "repair.distribution", "repair.triangular", "common_cause"}
MEMBER |= {"on_demand", "exposure"}
_FAULTS = ("hidden", "never")


def _check_member(block: Block, first: Block, place: Place) -> None:
    name, count = block.name, block.redundancy.count
    if block.ties.common_causes:
        raise InputError(f"'{name}' is in two groups", "Make one group of both, with 'alpha' or 'mgl'.", place)
    if block.is_maintained:
        cause = f"'{name}' has costs, a stock or planned replacement, which a group's events would escape"
        raise InputError(cause, "Make the members one block with 'count' and 'common_cause'.", place)
    if first_unsupported(block.features, MEMBER) or (count and not is_number(count.expr, 1)):
        cause = f"a member is one unit with a constant rate or a probability, and '{name}' is not"
        raise InputError(cause, "Write its units as blocks of their own, or use 'common_cause' within it.", place)
    is_the_same = (block.lifetime, block.repair, block.hidden) == (first.lifetime, first.repair, first.hidden)
    if not is_the_same and traits_in_common(block, True) != traits_in_common(first, True):
        cause = f"'{name}' and '{first.name}' differ in their rate, repair, crew or tests"
        raise InputError(cause, "Write the same values for both, or add the cause as a block.", place)


def _with_share(block: Block, share: Expr, place: Place) -> Block:
    if chance := block.chance_down:
        lifetime = Lifetime(probability=Quantity(product(share, chance), place), breaks=block.lifetime.breaks)
    else:
        assert block.constant_rate
        on_demand = block.lifetime.on_demand and Quantity(product(share, block.lifetime.on_demand.expr), place)
        rate = Quantity(product(share, block.constant_rate), place)
        lifetime = Lifetime(rate=rate, on_demand=on_demand, exposure=block.lifetime.exposure)
    return replace(block, lifetime=lifetime)


def _found_by_any(members: Sequence[Block]) -> HiddenFaults | None:
    """Where tests are staggered, the first of them reveals a common fault in all."""
    if not (hidden := members[0].hidden):
        return None
    tests = (test for member in members if member.hidden for test in member.hidden.tests)
    distinct = {to_text(first.expr, repr): (first, every) for first, every in tests}
    distinct.pop(to_text(hidden.tests[0][0].expr, repr))
    return replace(hidden, other_tests=tuple(distinct.values())) if distinct else hidden


def _add_events(group: CommonCauseGroup, blocks: dict[str, Block]) -> list[Block]:
    """The members in `blocks` keep only their own share. An imported tree may lack those that it does not use."""
    members = {name: blocks[name] for name in group.members if name in blocks}
    first, events = next(iter(members.values())), dict[str, list[str]]()
    for name, member in members.items():
        _check_member(member, first, group.members[name])
    for size in (size for size in group.shares if size > 1):
        for chosen in combinations(group.members, size):
            title = "+".join(name.removeprefix(group.prefix) for name in chosen)
            if not members.keys().isdisjoint(chosen):
                events[f"{group.name}[{title}]"] = list(chosen)
    for name, member in members.items():
        ties = replace(member.ties, common_causes=tuple(event for event, chosen in events.items() if name in chosen))
        blocks[name] = replace(_with_share(member, group.shares[1], group.place), ties=ties)

    def event_block(event: str, chosen: list[str]) -> Block:
        built = [members[name].redundancy.present or ONE for name in chosen if name in members]
        redundancy = replace(first.redundancy, needed=None, present=None if ONE in built else combine("or", built))
        block = _with_share(first, group.shares[len(chosen)], group.place)
        hidden = _found_by_any([members[name] for name in chosen if name in members])
        label = f"Common cause of {listed(chosen, 3)}"
        return replace(
            block, name=event, place=group.place, redundancy=redundancy, hidden=hidden, label=label, notes=""
        )

    return [event_block(event, chosen) for event, chosen in events.items()]


def with_common_causes(description: Description) -> Description:
    if not description.common_cause_groups:
        return description
    blocks, behind = {block.name: block for block in description.blocks}, dict[str, list[Block]]()
    for group in description.common_cause_groups:
        behind.setdefault(group.follows if group.follows in blocks else "", []).extend(_add_events(group, blocks))
    ordered = [one for block in blocks.values() for one in (block, *behind.get(block.name, ()))] + behind.get("", [])
    events = [block for block in ordered if block.name not in blocks]
    names = dict(description.part_names) | name_parts(events, description.part_names.values())
    members, counted = [block for block in ordered if block.ties.common_causes], description.rules.cut_set_over
    if counted is not None:
        own = (event for one in members if names[one.name, "working"] in counted for event in one.ties.common_causes)
        counted = (*counted, *(names[event, "working"] for event in dict.fromkeys(own)))
    rules = replace(description.rules, cut_set_over=counted)
    joined = replace(description, rules=rules, blocks=tuple(ordered), part_names=names, common_cause_groups=())
    return _MemberCounters(joined, members).shown_to_the_user()


class _MemberCounters:
    """A member's own counters know nothing of its events. The user's expressions get ones that do."""

    def __init__(self, description: Description, members: Sequence[Block]) -> None:
        self.description, self.names = description, description.part_names
        self.events = {member.name: member.ties.common_causes for member in members}

    def _counter(self, block: str, part: str) -> Expr:
        return named(self.names[block, part])

    def _as_seen(self, member: str, part: str) -> Expr:
        """It is in one state: failed, or else hidden for good, or else hidden until a test, or else working."""
        counters = [self._counter(block, part) for block in (member, *self.events[member])]
        if part in ("working", "queue", "undrawn"):
            return combine("min", counters) if part == "working" else counters[0]
        worse = {"never": ["failed"], "hidden": ["failed", "never"]}.get(part, [])
        is_no_worse = [apply("==", self._as_seen(member, other), 0) for other in worse if (member, other) in self.names]
        return combine("*", [combine("max", counters), *is_no_worse])

    def shown_to_the_user(self) -> Description:
        description = self.description
        exprs = [expr for expr, _ in own_expressions(description)] + tree_expressions(description)
        used = names_in(*exprs, *description.assemblies.values()) | written_variables(description.rules)
        seen = {
            name: self._as_seen(block, part)
            for (block, part), name in self.names.items()
            if block in self.events and name in used
        }
        if not seen:
            return description
        description = Substitution(seen)(description)
        own = description.rules
        actions = tuple(replace(action, rules=tuple(map(self._mending, action.rules))) for action in own.actions)
        return replace(description, rules=replace(own, rules=tuple(map(self._mending, own.rules)), actions=actions))

    def _mending(self, rule: Rule) -> Rule:
        return replace(rule, branches=tuple(map(self._with_events_updated, rule.branches)))

    def _with_events_updated(self, branch: Branch) -> Branch:
        """An event ends when one of its members is mended. The others then keep its fault, each as its own."""
        written = {
            key: branch.updates[name]
            for key, name in self.names.items()
            if key[0] in self.events and name in branch.updates
        }
        updates = dict(branch.updates)
        for (member, part), new in written.items():
            # What it already shows is no change, even if an event is the reason.
            is_change = apply("!=", new, self._as_seen(member, part))
            updates[self.names[member, part]] = apply("if", is_change, new, self._counter(member, part))
        for event in dict.fromkeys(event for member, _ in written for event in self.events[member]):
            self._update_event(event, written, updates)
        return branch._replace(updates=updates)

    def _update_event(self, event: str, written: Mapping[tuple[str, str], Expr], updates: dict[str, Expr]) -> None:
        members = [member for member, events in self.events.items() if event in events]
        is_mended = {member: apply(">", written.get((member, "working"), ZERO), 0) for member in members}
        ends = both(apply("==", self._counter(event, "working"), 0), combine("or", is_mended.values()))
        faults = [fault for fault in _FAULTS if (event, fault) in self.names]

        def change(block: str, part: str, condition: Expr, new: Expr) -> None:
            name = self.names[block, part]
            updates[name] = apply("if", condition, new, updates.get(name, named(name)))

        for member in members:
            is_left = both(both(ends, apply("not", is_mended[member])), self._counter(member, "working"))
            for part in ("working", *faults):
                change(member, part, is_left, written.get((member, part), self._counter(event, part)))
            for fault in faults:
                change(member, fault, is_mended[member], written.get((member, fault), ZERO))
        for fault in faults:
            # Whoever reveals the fault in one member reveals it in all.
            cleared = [
                apply("<", new, self._as_seen(*key))
                for key, new in written.items()
                if key[1] == fault and key[0] in members
            ]
            change(event, fault, combine("or", [ends, *cleared]), ZERO)
        change(event, "working", ends, ONE)
