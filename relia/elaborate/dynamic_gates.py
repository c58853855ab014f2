"""Dynamic gates and restrictions as rules, with the meaning that Storm gives them (Volk et al., 2018).

After each failure, instant rules bring the gates up to date from the bottom up.
"""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

from relia.core.errors import InputError, Place
from relia.elaborate.instant_rules import RulesInTurn
from relia.elaborate.recovery import Recovery
from relia.expressions.expression import (
    ONE,
    ZERO,
    Expr,
    apply,
    combine,
    fold,
    is_number,
    named,
    number,
    parts_of,
    substitute,
)
from relia.inputs.distributions import Distribution
from relia.model.components import Block
from relia.model.dependencies import Restriction, Standby, Trigger
from relia.model.rules import Branch, Variable, both
from relia.model.system import Description
from relia.model.trees import DYNAMIC_GATES, FIRST, IN_ORDER, STANDBY


def _not(expr: Expr) -> Expr:
    return apply("not", expr)


def _out_of_order(operands: Sequence[Expr]) -> Expr:
    return combine("or", (both(later, _not(earlier)) for earlier, later in zip(operands, operands[1:], strict=False)))


class DynamicGates:
    """Expressions come with gates filled in and blocks named. `downs` has the condition that each of those is down."""

    def __init__(self, description: Description, gates: Mapping[str, Expr], downs: Mapping[str, Expr]) -> None:
        self.blocks, self.downs = {block.name: block for block in description.blocks}, downs
        self.recovery, self.in_turn, self.warnings = Recovery(description), RulesInTurn({}), list[str]()
        self.variables, self._within = self.in_turn.variables, self.recovery.blocks_within
        self._done: dict[Expr, Expr] = {}
        self._about: dict[Expr, tuple[str, Place]] = {}
        places = {name: gate.place for name, gate in description.gates.items()}
        # As in Storm, a spare then takes the gates above it to sleep too, unless they lead to the top.
        top = description.tree.top if description.tree and description.tree.spreads_dormancy else ""
        seen: dict[Expr, None] = {}
        for name, expr in gates.items():
            fold(expr, lambda part, _, name=name: self._note(part, name, places[name]), seen)  # type: ignore[misc]
        self._memory = {gate: self._remember(gate) for gate in self._about}
        self._users: dict[Expr, list[Standby]] = {}
        for gate in (gate for gate in self._about if gate.op == STANDBY):
            for position, operand in enumerate(gate.args):
                self._users.setdefault(operand, []).append(Standby(gate, position))
        for gate in self._about:
            self._add_rules(gate)
        roots = [*([gates[top]] if top else []), *gates.values()]
        self._let_spares_sleep(self._holders(roots, spreads=bool(top)))

    def _note(self, part: Expr, name: str, place: Place) -> None:
        if part.op in DYNAMIC_GATES:
            for operand in part.args:
                self.recovery.refuse(operand, place)
            self._about[part] = name, place

    def _remember(self, gate: Expr) -> Expr:
        """Which operand is in use; or whether the order has been broken, which is for good."""
        name, place = self._about[gate]
        title = f"{name} {'uses' if gate.op == STANDBY else 'is out of order'}"
        title += "'" * sum(one.name.rstrip("'") == title for one in self.variables)
        self.variables.append(
            Variable(title, place, ZERO, high=number(len(gate.args) - 1) if gate.op == STANDBY else ONE)
        )
        return named(title)

    def lowered(self, root: Expr) -> Expr:
        return fold(root, self._lower, self._done)

    def _lower(self, expr: Expr, args: list[Expr]) -> Expr:
        if expr.op not in DYNAMIC_GATES:
            return self.downs.get(expr.name, expr) if expr.op == "name" else expr.on(args)
        if expr not in self._memory:
            raise InputError(f"'{expr.op}' belongs in a gate of 'fault_tree'", "Make a gate of it, and name that here.")
        memory = self._memory[expr]
        if expr.op != STANDBY:
            return both(_not(memory), combine("and", args if expr.op == IN_ORDER else args[:1]))
        # Down when each operand has been passed, is down, or serves another gate.
        gone = (apply("or", apply(">", memory, k), _not(self._is_free(expr, k, down))) for k, down in enumerate(args))
        return combine("and", gone)

    def _is_free(self, gate: Expr, position: int, down: Expr) -> Expr:
        others = [user for user in self._users[gate.args[position]] if user.gate is not gate]
        taken = [apply("==", self._memory[other], k) for other, k in others if position]
        return _not(combine("or", [down, *taken]))

    def _add_rules(self, gate: Expr) -> None:
        (name, place), memory, blocks = self._about[gate], self._memory[gate], self._within(gate)
        downs = [self.lowered(operand) for operand in gate.args]
        if gate.op != STANDBY:
            broken = _out_of_order(downs) if gate.op == IN_ORDER else both(_not(downs[0]), combine("or", downs[1:]))
            self.in_turn.add(
                memory.name, place, blocks, both(_not(memory), broken), [Branch(ONE, {memory.name: ONE}, place)]
            )
            return
        if len(set(gate.args)) < len(gate.args):
            raise InputError(f"the gate '{name}' names one spare twice", "Name it once.", place)
        if sum(position == 0 for _, position in self._users[gate.args[0]]) > 1:
            raise InputError(f"the primary of '{name}' is that of another gate too", "Make one gate of both.", place)
        has_failed = combine("or", (both(apply("==", memory, k), down) for k, down in enumerate(downs[:-1])))
        chosen = memory
        for position in reversed(range(1, len(downs))):
            is_next = both(apply("<", memory, position), self._is_free(gate, position, downs[position]))
            chosen = apply("if", is_next, position, chosen)
        due = both(has_failed, apply("!=", chosen, memory))
        self.in_turn.add(f"{name} takes a spare", place, blocks, due, [Branch(ONE, {memory.name: chosen}, place)])

    def _holders(self, roots: Sequence[Expr], spreads: bool) -> dict[Expr, list[Expr]]:
        """For each block and each 'standby', the operands of 'standby' that it sleeps and wakes with."""
        parents: dict[Expr, list[Expr]] = {}
        for part in parts_of(*roots) if spreads and self._users else ():
            for arg in part.args if part.op != STANDBY else ():
                parents.setdefault(arg, []).append(part)
        holders: dict[Expr, list[Expr]] = {}
        for operand, users in self._users.items():
            seen, stack = dict[Expr, None](), [operand]
            while stack:
                if (part := stack.pop()) not in seen and part.op != "number":
                    seen[part] = None
                    stack += [*(() if part.op == STANDBY else part.args), *parents.get(part, ())]
            name, place = self._about[users[0].gate]
            if spreads and (roots[0] in seen or users[0].gate in seen):
                effect = "is active from the start" if roots[0] in seen else "is never activated"
                self.warnings.append(
                    f"{place}: an input of '{name}' also leads to a gate above it. As in Storm, it {effect}."
                )
            if spreads and any(position for _, position in users) and any(one.op in (IN_ORDER, FIRST) for one in seen):
                self.warnings.append(
                    f"{place}: a spare of '{name}' holds a priority gate. It is claimed even if it can no longer fail; "
                    "Storm would pass it over."
                )
            for part in seen if not (spreads and roots[0] in seen) else ():
                if part.op in (STANDBY, "name"):
                    holders.setdefault(part, []).append(operand)
        return holders

    def _let_spares_sleep(self, holders: dict[Expr, list[Expr]]) -> None:
        """Something is active while a gate that is itself active uses an operand that holds it."""
        active: dict[Expr, Expr] = {}

        def activity(part: Expr) -> Expr:
            if part not in active:
                # What only it could activate stays asleep.
                active[part] = ZERO
                users = (pair for operand in holders.get(part, ()) for pair in self._users[operand])
                ways = [both(activity(gate), self._is_in_use(gate, position)) for gate, position in users]
                active[part] = ONE if not ways or any(is_number(way, 1) for way in ways) else combine("or", ways)
            return active[part]

        for part in [*reversed(self._about), *holders]:
            if activity(part) is not ONE and part.name in self.recovery.owner:
                self._sleep(self.blocks[self.recovery.owner[part.name]], active[part])

    def _is_in_use(self, gate: Expr, position: int) -> Expr:
        memory, down = self._memory[gate], self.lowered(gate.args[position])
        if not position or not gate.args[position].args:
            return apply("==", memory, position) if position else ONE
        return apply("or", apply("==", memory, position), both(apply(">", memory, position), down))

    def _sleep(self, block: Block, active: Expr) -> None:
        if block.spares.count or (isinstance(block.lifetime.life, Distribution) and block.spares_age):
            cause = (
                f"'{block.name}' stands by, and so can have no spares of its own, nor both a 'life' and a 'spare_rate'"
            )
            raise InputError(cause, "Write each of its units as a block with a 'rate'.", block.place)
        if block.chance_down or block.spares.is_hot:
            return
        if block.ties.common_causes:
            cause = f"'{block.name}' stands by, so it has no one rate to share with its common-cause group"
            raise InputError(cause, "Add the cause as a trigger instead.", block.place)
        self._tie(block, is_active=active)

    def _tie(self, block: Block, **ties: Any) -> None:
        if block.upkeep.replace:
            cause = f"'{block.name}' stands by or waits in a dynamic gate, so it cannot have 'replace'"
            raise InputError(cause, "Give it 'spares' in place of the gate.", block.place)
        self.blocks[block.name] = replace(block, ties=replace(block.ties, **ties))

    def restrict(self, restriction: Restriction) -> None:
        place, downs = restriction.place, [self.lowered(one) for one in restriction.operands]
        self.recovery.refuse(combine("or", restriction.operands), place)
        count = combine("+", (apply("!=", one, 0) for one in downs))
        broken = apply(">", count, 1) if restriction.exclusive else _out_of_order(downs)
        earlier = [] if restriction.exclusive else self._within(restriction.operands[0])
        for operand in restriction.operands[0 if restriction.exclusive else 1 :]:
            for block in (self.blocks[name] for name in self._within(operand)):
                if block.chance_down and (restriction.exclusive or operand.args):
                    raise InputError(
                        f"it is not clear in which order '{block.name}' is drawn", "Give it a rate.", place
                    )
                may_fail = both(block.ties.may_fail or ONE, _not(substitute(broken, {block.name: ZERO})))
                after = tuple(name for name in earlier if self.blocks[name].chance_down and name != block.name)
                self._tie(block, may_fail=may_fail, drawn_after=(*block.ties.drawn_after, *after))
            earlier += self._within(operand)

    def lowered_trigger(self, trigger: Trigger) -> Trigger:
        for occurrence in (trigger.when, *map(named, trigger.fails)):
            self.recovery.refuse(occurrence, trigger.place)
        for name in (name for name in trigger.fails if name not in self.blocks):
            cause = f"this trigger fails '{name}', which is shared and is no single block"
            raise InputError(cause, "Share a block in its place.", trigger.place)
        return trigger._replace(when=self.lowered(trigger.when))

    def warn_of_order(self, triggers: Sequence[Trigger]) -> None:
        """Where one failure can trigger blocks under two rivals: operands of a priority gate, or users of one spare."""
        rivals = [gate.args for gate in self._about if gate.op in (IN_ORDER, FIRST)]
        rivals += [tuple(gate for gate, _ in users) for users in self._users.values() if len(users) > 1]
        for trigger in triggers if rivals else ():
            causes, failed = set(self._within(trigger.when)), set(trigger.fails)
            for _ in triggers:
                joining = (one for one in triggers if not (causes | failed).isdisjoint(self._within(one.when)))
                failed = failed.union(*(one.fails for one in joining))
            for group in rivals:
                touched = [own for one in group if (own := failed.intersection(self._within(one)))]
                if len(touched) > 1 and len(set().union(*touched)) > 1:
                    names = ", ".join(f"'{name}'" for name in sorted(set().union(*touched))[:4])
                    text = f"{trigger.place}: the triggered blocks {names} fail in the order listed."
                    self.warnings.append(f"{text} Another order could change the result; try it, and take the worse.")
                    break
