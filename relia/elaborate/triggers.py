"""Triggers as rules. A failure passes through all gates first; then the triggered blocks fail, one at a time."""

from collections.abc import Sequence
from dataclasses import replace

from relia.core.errors import InputError
from relia.elaborate.instant_rules import RulesInTurn
from relia.expressions.expression import ONE, ZERO, Expr, apply, combine, is_number, named, names_in, number
from relia.expressions.parser import one_minus
from relia.model.components import Block
from relia.model.dependencies import Trigger
from relia.model.rules import Branch, Rule, Variable, both
from relia.model.system import System, name_parts

_UNTRIED, _FIRED, _SPARED = range(3)


def _marked(system: System, triggered: set[str]) -> tuple[Block, ...]:
    return tuple(
        block
        if block.ties.is_triggered == (block.name in triggered)
        else replace(block, ties=replace(block.ties, is_triggered=block.name in triggered))
        for block in system.blocks
    )


def with_triggers(system: System, triggers: Sequence[Trigger]) -> System:
    """For a system that has none. In their conditions a block's name means that it is up."""
    if not triggers:
        return system
    blocks = _marked(system, {name for trigger in triggers for name in trigger.fails})
    booking = [block for block in blocks if block.ties.is_triggered and block.books_failures]
    names = name_parts(booking, system.state_names) | dict(system.part_names)
    system = replace(system, blocks=blocks, part_names=names, triggers=tuple(triggers))
    made = _TriggerRules(system).in_turn
    own = system.rules
    return replace(
        system, rules=replace(own, variables=(*own.variables, *made.variables), rules=(*own.rules, *made.rules))
    )


def without_triggers(system: System) -> System:
    names, own = {trigger.name for trigger in system.triggers}, system.rules

    def is_of_a_trigger(rule: Rule) -> bool:
        return not rule.counted and rule.event.partition(" fails ")[0] in names

    variables = tuple(variable for variable in own.variables if variable.name not in names)
    rules = replace(own, variables=variables, rules=tuple(rule for rule in own.rules if not is_of_a_trigger(rule)))
    return replace(system, rules=rules, blocks=_marked(system, set()), triggers=())


class _TriggerRules:
    def __init__(self, system: System) -> None:
        self.names, self.in_turn = system.part_names, RulesInTurn(system.gates_due)
        self.blocks = {block.name: block for block in system.blocks}
        owner = {name: block for (block, _), name in self.names.items()} | {name: name for name in self.blocks}
        # The memory of a dynamic gate in its condition is that of blocks which it names too.
        for trigger in system.triggers:
            touched = [*sorted({owner[name] for name in names_in(trigger.when) if name in owner}), *trigger.fails]
            has_fired = trigger.when if is_number(trigger.probability, 1) else self._draw(trigger, touched)
            for name in trigger.fails:
                self._fail(self.blocks[name], trigger, has_fired, touched)

    def _draw(self, trigger: Trigger, touched: list[str]) -> Expr:
        """Returns the condition that it has fired."""
        name, place = trigger.name, trigger.place
        values = ("untried", "fired", "spared")
        self.in_turn.variables.append(Variable(name, place, ZERO, high=number(_SPARED), values=values))
        ends = ((trigger.probability, _FIRED), (one_minus(trigger.probability), _SPARED))
        branches = [Branch(chance, {name: number(end)}, place) for chance, end in ends]
        self.in_turn.add(name, place, touched, both(trigger.when, apply("==", named(name), _UNTRIED)), branches)
        return apply("==", named(name), _FIRED)

    def _fail(self, block: Block, trigger: Trigger, has_fired: Expr, touched: list[str]) -> None:
        """It loses all its units, spares too."""
        if block.ties.may_fail:
            cause = f"'{block.name}' is both triggered and held to an order, which has no agreed meaning"
            raise InputError(cause, "Take it out of one of the two.", trigger.place)
        counters = [self.names[block.name, part] for part in block.counters() if part in ("working", "spares")]
        lost, updates = combine("+", map(named, counters)), dict.fromkeys(counters, ZERO)
        if block.books_failures:
            unbooked = self.names[block.name, "unbooked"]
            updates[unbooked] = apply("+", named(unbooked), lost)
        is_due, branches = both(has_fired, apply(">", lost, 0)), [Branch(ONE, updates, trigger.place)]
        self.in_turn.add(f"{trigger.name} fails {block.name}", trigger.place, touched, is_due, branches)
