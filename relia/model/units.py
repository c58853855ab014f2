"""Units: blocks that depend on nothing, and whose chance of being down has a closed form."""

from relia.inputs.distributions import Distribution
from relia.inputs.expression import is_number, names_in
from relia.inputs.scope import Quantity
from relia.model.blocks import Block, Delay
from relia.model.system import System, driving_expressions


def _is_fixed(delay: Delay | None) -> bool:
    return isinstance(delay, Distribution) and delay.family == "fixed"


def plain_blocks(system: System) -> list[Block]:
    """Those of which nothing is used but whether they are up, and that only by what measures are about."""
    rules = system.rules
    driving = names_in(*(expr for expr, _ in driving_expressions(system)))
    driving |= {name for rule in rules.all_rules() for branch in rule.branches for name in branch.updates}
    used = driving | names_in(*rules.observed(), *system.assemblies.values())
    tied = system.with_what_they_need(driving) | {key[0] for key, name in system.part_names.items() if name in used}
    state = {*system.part_names.values(), *system.assemblies, *(one.name for one in rules.variables)}
    state |= {block.name for block in system.blocks}

    def looks_at_state(delay: Delay | None) -> bool:
        return isinstance(delay, Quantity) and delay.expr.op != "number" and not state.isdisjoint(names_in(delay.expr))

    return [
        block
        for block in system.blocks
        if block.name not in tied
        and not (block.is_active or block.may_fail)
        and not looks_at_state(block.repair)
        and not looks_at_state(block.switch.time)
    ]


def _is_plainly_tested(block: Block) -> bool:
    hidden = block.hidden
    return bool(hidden and block.repair and block.is_markov and not (hidden.share or hidden.coverage))


def stands_alone(block: Block, system: System) -> bool:
    """Whether each unit of one of the `plain_blocks` goes its own way, with times that are known at once."""
    return not (block.spares or block.common_cause or block.stock or system.crews_of(block))


def _renews_alone(block: Block, system: System) -> bool:
    """Units that follow one calendar are down together. One with constant rates has a chain, at every time."""
    if not block.replace:
        return True
    if _is_fixed(block.life) or block.is_markov or (system.excuses_planned_stops and block.has_planned_stops):
        return False
    others = any(one.hidden or one.by_calendar for one in system.blocks if one is not block) or system.rules.actions
    return not block.by_calendar or (is_number(block.units, 1) and not others)


def units_of(system: System, with_tested: bool = False) -> list[Block]:
    """A tested block has a closed form at any time, but none for the long run or the first failure."""
    return [
        block
        for block in plain_blocks(system)
        if stands_alone(block, system)
        and _renews_alone(block, system)
        and (not block.hidden or (with_tested and _is_plainly_tested(block)))
        # A fixed life ends at a moment that no density shows, and with a fixed repair it keeps its phase for ever.
        and not (_is_fixed(block.life) and (not block.repair or _is_fixed(block.repair)))
    ]
