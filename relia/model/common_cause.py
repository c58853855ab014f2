"""Common-cause groups, as in fault trees (NUREG/CR-5485).

Each combination of members that can fail together is a block of its own, with its share of the rate or chance, and the
members' repair and tests. A member is up while it and all the combinations that hold it are up.
"""

import math
from collections.abc import Sequence
from dataclasses import replace
from itertools import combinations

from relia.core.errors import Place
from relia.inputs.expression import ONE, ZERO, Expr, apply, combine
from relia.inputs.parser import one_minus
from relia.inputs.scope import Quantity
from relia.model.blocks import Block
from relia.model.rules import product

# For each number of members, from 1 up: the share of a member's rate that fails one given set of so many.
Shares = dict[int, Expr]


def beta_shares(members: int, beta: Expr) -> Shares:
    return {1: one_minus(beta), members: beta}


def greek_letter_shares(members: int, letters: Sequence[Expr]) -> Shares:
    """`letters` are β, γ, …: the chance that a failure of k members takes one more."""
    shares, reaching = {}, ONE
    for size, onward in enumerate([*letters, ZERO], 1):
        shares[size] = apply("/", product(reaching, one_minus(onward)), math.comb(members - 1, size - 1))
        reaching = product(reaching, onward)
    return shares


def alpha_shares(members: int, alphas: Sequence[Expr]) -> Shares:
    """For tests that are not staggered. `alphas` are the shares of failure events that take 1, 2, … members."""
    total = combine("+", (apply("*", size, alpha) for size, alpha in enumerate(alphas, 1)))
    return {
        size: apply("/", apply("*", size / math.comb(members - 1, size - 1), alpha), total)
        for size, alpha in enumerate(alphas, 1)
    }


def with_common_causes(group: str, members: Sequence[Block], shares: Shares, place: Place) -> list[Block]:
    """The members, with only their own share of the rate; then a block for each combination."""
    first = members[0]
    amount = first.chance_down or first.constant_rate
    assert amount

    def taking(block: Block, size: int) -> Block:
        share = Quantity(product(shares[size], amount), place)
        bare = replace(block, mtbf=None, life=None, availability=None)
        return replace(bare, probability=share) if first.chance_down else replace(bare, rate=share)

    names = [member.name for member in members]
    events = {
        f"{group}[{'+'.join(chosen)}]": chosen for size in shares if size > 1 for chosen in combinations(names, size)
    }
    alone = [
        replace(taking(member, 1), also_needs=tuple(event for event in events if member.name in events[event]))
        for member in members
    ]
    together = [
        replace(taking(first, len(chosen)), name=event, place=place, notes="") for event, chosen in events.items()
    ]
    return alone + together
