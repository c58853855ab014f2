"""A rewrite: equal parts that were written one by one, as one block with a count.

Parts are interchangeable if they have the same numbers, follow each other in any queue for a crew, and enter the same
sums, 'and's and 'or's in the same way. Only how many of them work then matters.
"""

import math
from collections import Counter
from dataclasses import replace

from relia.elaborate.shortcuts import CONSTANT_RATE, FULL_TESTS, REPAIR, unsupported
from relia.expressions.expression import Expr, apply, combine, is_number, named, number, substitute
from relia.expressions.operands import Chains
from relia.inputs.scope import Quantity
from relia.model.components import Block, Redundancy, traits_in_common
from relia.model.rules import Cause
from relia.model.system import System

LUMPING = CONSTANT_RATE | REPAIR | FULL_TESTS | {"availability", "count", "hidden.share", "hidden.coverage"}
LUMPING |= {"crews.count", "crews.interrupted: restart", "crews.interrupted: never"}
# Parts that wait for no crew are lumped only if that leaves a chain of at most this size.
_SMALL_CHAIN = 1e5


def _as_part(operand: Expr) -> tuple[str, bool]:
    """The name that an operand only passes on or negates, and whether it negates it."""
    negated = False
    while operand.op == "not" or (operand.op == "!=" and is_number(operand.args[1], 0)):
        negated, operand = negated != (operand.op == "not"), operand.args[0]
    return operand.name, negated


def _places(chains: Chains) -> dict[str, list[tuple[int, bool]]]:
    """For each name, where it is an operand. One that is also used in another way is left out."""
    places = dict[str, list[tuple[int, bool]]]()
    for position, operands in enumerate(chains.operands.values()):
        for name, negated in map(_as_part, operands):
            places.setdefault(name, []).append((position, negated))
    as_operand = Counter(one for operands in chains.operands.values() for one in operands)
    as_operand.update(part.args[0] for part in chains.parts if part.args and _as_part(part)[0])
    elsewhere = {_as_part(part)[0] for part in chains.parts if chains.uses[part] > as_operand[part]}
    return {name: found for name, found in places.items() if name not in elsewhere}


def _groups(system: System, places: dict[str, list[tuple[int, bool]]]) -> list[list[Block]]:
    groups, runs, last = dict[object, list[Block]](), Counter[str](), dict[str, object]()
    for block in system.blocks:
        key: object = block.name
        is_single = block.name in places and block.repair and is_number(block.units, 1)
        if is_single and not unsupported(block, system, LUMPING):
            key = (tuple(places[block.name]), traits_in_common(block))
        if block.repair and system.crews_of(block):
            pool = block.repair.pool
            runs[pool] += key != last.get(pool)
            last[pool], key = key, (key, runs[pool])
        groups.setdefault(key, []).append(block)
    is_small = sum(math.log(len(group) + 1) for group in groups.values()) <= math.log(_SMALL_CHAIN)
    return [group for group in groups.values() if len(group) > 1 and (is_small or system.crews_of(group[0]))]


def lumped(system: System) -> System | None:
    """It has one cause of failure, and its blocks are not the user's. None if nothing can be lumped."""
    repaired = (block for block in system.blocks if block.repair and block.is_markov)
    texts = [(block.lifetime.rate or block.lifetime.mtbf, block.repair_time) for block in repaired]
    written = {tuple(getattr(one, "text", "") for one in pair) for pair in texts}
    rules = system.rules
    if len(written) == len(texts) or not rules.causes or not all(block.is_markov for block in system.blocks):
        return None
    if not system.all_crews and len(written) > math.log2(_SMALL_CHAIN):
        return None
    rules = replace(rules, gates=(), sequences=())
    assemblies: dict[str, Expr] = {}
    for name, expr in system.assemblies.items():
        assemblies[name] = substitute(expr, assemblies)
    failure = Quantity(combine("or", (cause.when.expr for cause in rules.causes)), rules.causes[0].when.place)
    rules = replace(rules, causes=(Cause("failure", failure),)).with_observed(lambda one: substitute(one, assemblies))
    chains = Chains(rules.observed())
    if not (groups := _groups(system, _places(chains))):
        return None
    sizes = {group[0].name: len(group) for group in groups}
    dropped = {block.name for group in groups for block in group[1:]}

    def together(chain: Expr, operand: Expr) -> Expr:
        name, negated = _as_part(operand)
        if name not in sizes:
            return operand
        working = named(system.part_names[name, "working"])
        holding = apply("-", sizes[name], working) if negated else working
        return holding if chain.op == "+" else apply(">=", holding, sizes[name] if chain.op == "and" else 1)

    new = chains.rewritten(
        lambda chain, parts: [together(chain, one) for one in parts if _as_part(one)[0] not in dropped]
    )
    blocks = (
        replace(block, redundancy=Redundancy(Quantity(number(sizes[block.name]), block.place)))
        if block.name in sizes
        else block
        for block in system.blocks
        if block.name not in dropped
    )
    return replace(system, rules=rules.with_observed(new.__getitem__), blocks=tuple(blocks))
