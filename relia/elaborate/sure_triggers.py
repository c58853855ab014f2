"""A rewrite: a sure trigger of blocks whose moment of failure matters to nothing is one more way for them to be down.

That leaves the blocks independent. It keeps every chance of the system, but not what is said of single blocks.
"""

from collections.abc import Container, Mapping
from dataclasses import replace
from graphlib import CycleError, TopologicalSorter

from relia.elaborate.shortcuts import CLOSED_FORM
from relia.elaborate.triggers import with_triggers, without_triggers
from relia.expressions.expression import Expr, apply, combine, named, names_in, substitute
from relia.expressions.trends import FALLS, RISES, STEADY, trend_of
from relia.model.dependencies import Trigger
from relia.model.system import System

AS_A_GATE = CLOSED_FORM | {"spares", "common_cause", "switch.probability", "switch.time", "switch.time.distribution"}


def without_these(system: System, names: Container[str]) -> System:
    """For triggers that never fire."""
    return with_triggers(without_triggers(system), [one for one in system.triggers if one.name not in names])


def _is_coherent_in(system: System, blocks: set[str]) -> bool:
    """Whether the moment before these blocks fail is no failure, unless the moment after is."""
    trends = dict.fromkeys(blocks, RISES)
    for name, expr in system.assemblies.items():
        trends[name] = trend_of(expr, trends)
    return all(trend_of(cause.when.expr, trends) in (FALLS, STEADY) for cause in system.rules.causes)


def _in_order_of_effect(triggers_of: Mapping[str, list[Trigger]]) -> list[str] | None:
    """Each block after those that can trigger it. None if they trigger each other."""
    needs = {name: sorted(names_in(*(one.when for one in own)) & set(triggers_of)) for name, own in triggers_of.items()}
    try:
        return list(TopologicalSorter(needs).static_order())
    except CycleError:
        return None


def with_triggers_as_gates(system: System, sure: Container[str], keeps_instants: bool = True) -> System:
    """Unless it `keeps_instants`, a failure that ends in the same instant may be lost."""
    bare = without_triggers(system)
    if bare.rules.actions or any(rule.counted for rule in bare.rules.rules):
        return system
    memories, triggers_of = {variable.name for variable in bare.rules.variables}, dict[str, list[Trigger]]()
    for trigger in (one for one in system.triggers if one.name in sure and memories.isdisjoint(names_in(one.when))):
        for name in (name for name in trigger.fails if bare.block_features[name] <= AS_A_GATE):
            triggers_of.setdefault(name, []).append(trigger)
    order = _in_order_of_effect(triggers_of)
    if order is None or bare.rules.rules:
        # With dynamic gates it matters in which order one trigger sets off others.
        sources = names_in(*(trigger.when for trigger in system.triggers))
        order = [name for name in triggers_of if name not in sources]
    if not order or (keeps_instants and not _is_coherent_in(bare, set(order))):
        return system
    ups: dict[str, Expr] = {}
    for name in order:
        is_triggered = combine("or", (substitute(trigger.when, ups) for trigger in triggers_of[name]))
        ups[name] = apply("and", named(name), apply("not", is_triggered))
    done: dict[Expr, Expr] = {}

    def rewritten(expr: Expr) -> Expr:
        return substitute(expr, ups, done)

    left = []
    for trigger in system.triggers:
        if fails := tuple(name for name in trigger.fails if name not in ups or trigger not in triggers_of[name]):
            left.append(trigger._replace(when=rewritten(trigger.when), fails=fails))
    assemblies = {name: rewritten(expr) for name, expr in bare.assemblies.items()}
    return with_triggers(replace(bare, rules=bare.rules.with_observed(rewritten), assemblies=assemblies), left)
