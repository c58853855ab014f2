"""What the numbers of a block must be, in every scenario."""

from relia.expressions.expression import ONE, Expr, apply
from relia.inputs.scope import Quantity
from relia.model.components import Block, Costs, Replacement
from relia.model.rules import Constraint, is_probability, timing_constraints, whole_between

MOST_UNITS = 1e9


def block_constraints(block: Block) -> list[Constraint]:
    """Those that its literal numbers plainly meet are left out."""
    redundancy, stock = block.redundancy, block.upkeep.stock
    sizes = (
        (redundancy.count, 1, MOST_UNITS, "1 or more"),
        (redundancy.needed, 0, redundancy.count.expr if redundancy.count else ONE, "from 0 to 'count'"),
        (block.spares.count, 0, MOST_UNITS, "0 or more"),
        (stock and stock.hold, 0, MOST_UNITS, "0 or more"),
    )
    found = [
        whole_between(size, least, most, f"a whole number, {words}")
        for size, least, most, words in sizes
        if size and not _is_plainly_within(size.expr, least, most)
    ]
    chances = [redundancy.common_cause, block.spares.switch.probability, block.lifetime.availability]
    if not block.follows_formula:
        chances.append(block.lifetime.probability)
    if block.hidden:
        chances += [block.hidden.share, block.hidden.coverage]
        found += [constraint for test in block.hidden.tests for constraint in timing_constraints(*test)]
    doubtful = (one for one in chances if one and not (one.expr.op == "number" and 0 <= one.expr.value <= 1))
    found += map(is_probability, doubtful)
    return found + _upkeep_constraints(block) if block.is_maintained else found


def _upkeep_constraints(block: Block) -> list[Constraint]:
    policy, costs, stock = block.upkeep.replace or Replacement(), block.upkeep.costs or Costs(), block.upkeep.stock
    amounts = [block.lifetime.age, policy.time, stock and stock.lead_time, costs.failure, costs.replacement, costs.down]
    found = [
        timing_constraints(one, None)[0]._replace(wanted="finite, and 0 or more")
        for one in amounts
        if isinstance(one, Quantity)
    ]
    if policy.every:
        found += timing_constraints(policy.every, policy.every)
    if policy.at_age:
        found.append(Constraint(policy.at_age, apply(">", policy.at_age.expr, 0), "above 0"))
    return found


def _is_plainly_within(size: Expr, least: float, most: Expr | float) -> bool:
    if isinstance(most, Expr):
        most = most.value if most.op == "number" else -1
    return size.op == "number" and least <= size.value <= most and size.value.is_integer()
