"""The modules that hold some blocks, each with those blocks' costs and stocks."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

from relia.elaborate.block_rules import (
    BOOKED,
    FINDS_NO_PART,
    IS_SUPPLIED,
    IS_UNSUPPLIED,
    REPLACED,
    TAKES_A_PART,
    event_name,
)
from relia.elaborate.modules import split
from relia.elaborate.shortcuts import independent_components
from relia.elaborate.to_rules import lower
from relia.expressions.expression import ZERO, apply
from relia.inputs.scope import Quantity
from relia.model.components import Block, Costs
from relia.model.rules import Account, Reward, RuleModel
from relia.model.system import System


def _account(block: Block, own_events: set[str]) -> Account:
    def event(words: str) -> str:
        return event_name(block, words, own_events)

    failures = ["fails", *["spare fails"] * bool(block.spares.count and block.spares_age)]
    failures = [TAKES_A_PART, FINDS_NO_PART] if block.upkeep.stock else [BOOKED] if block.books_failures else failures
    costs = block.upkeep.costs or Costs()
    prices = [(event(words), costs.failure.expr) for words in failures if costs.failure]
    prices += [(event(REPLACED), costs.replacement.expr)] if costs.replacement and block.upkeep.replace else []
    met, missed = [TAKES_A_PART], [FINDS_NO_PART]
    if block.upkeep.replace and block.upkeep.replace.uses_stock:
        met, missed = [*met, IS_SUPPLIED], [*missed, IS_UNSUPPLIED]
    demands = (tuple(map(event, met)), tuple(map(event, missed))) if block.upkeep.stock else None
    return Account(block.name, tuple(prices) if block.upkeep.costs else None, demands)


def modules_with_accounts(system: System, blocks: Sequence[Block]) -> Iterator[RuleModel]:
    model = lower(system, {one.name for one in independent_components(system)} - {block.name for block in blocks})
    is_up, own_events = dict(model.blocks), set(system.rules.events)
    for module in split(model):
        variables = {one.name for one in module.variables}
        if own := [block for block in blocks if system.part_names[block.name, "working"] in variables]:
            rates = ((one, costs.down.expr if costs.down else ZERO) for one in own if (costs := one.upkeep.costs))
            rewards = tuple(
                Reward(one.name, Quantity(apply("if", is_up[one.name], 0, rate), one.place)) for one, rate in rates
            )
            yield replace(module, rewards=rewards, accounts=tuple(_account(block, own_events) for block in own))
