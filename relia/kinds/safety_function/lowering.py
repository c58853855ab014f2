"""A loop as a system of independent blocks, one for each way in which a leg, or all legs, can fail."""

import math
from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

from relia.core.errors import NOWHERE
from relia.expressions.expression import apply, combine, named
from relia.expressions.parser import at_least
from relia.inputs.scope import Quantity
from relia.kinds.safety_function.figures import TestFigures, VotedGroup
from relia.model.components import Block, HiddenFaults, Lifetime, Repair
from relia.model.rules import Cause, RuleModel
from relia.model.system import System, name_parts

# In place of no time at all, which a block's failures would not be counted in.
AT_ONCE = 1e-100


class FailureMode(NamedTuple):
    """It takes these `legs` at once. Without a `repair` time it stays. With `tests`, each a first time and an
    interval, it is hidden until one."""

    legs: tuple[int, ...]
    rate: float
    repair: float | None
    tests: tuple[tuple[float, float], ...] = ()


class FaultForm(NamedTuple):
    legs: tuple[int, ...]
    is_repaired: bool
    tests: int


class Vote(NamedTuple):
    """A subsystem without its numbers. It fails when `lost` of its legs have a fault."""

    lost: int
    legs: int
    faults: tuple[FaultForm, ...]


def _split(group: VotedGroup, key: str, beta: float) -> list[tuple[tuple[int, ...], float]]:
    """One of the four rates, as independent events: the legs that each takes, and its rate.

    A leg gives up no more of its rate than the common event returns to it.
    """
    rates = [getattr(leg, key) for leg in group.legs]
    is_alike = len(set(rates)) == 1
    typical = rates[0] if is_alike else math.prod(rate ** (1 / len(rates)) for rate in rates)
    own = [((leg,), rate - beta * min(rate, typical)) for leg, rate in enumerate(rates)]
    shared = [(legs, getattr(device, key)) for legs, device in group.shared]
    return [event for event in (*own, *shared, (tuple(range(len(rates))), beta * typical)) if event[1]]


def _schedules(test: TestFigures, legs: tuple[int, ...], count: int) -> list[tuple[float, float]]:
    """The test of any of these legs finds the fault."""
    if not test.is_staggered:
        return [(test.every, test.every)]
    if len(legs) == count:
        return [(test.every / count, test.every / count)]
    return [(test.every * (leg + 1) / count, test.every) for leg in legs]


def without_beta(group: VotedGroup) -> VotedGroup:
    return replace(group, beta=0.0, beta_d=0.0)


def dangerous_faults(group: VotedGroup) -> list[FailureMode]:
    faults, mrt = [], max(group.mrt, AT_ONCE)
    for share, tests in group.layers():
        for legs, rate in _split(group, "du", group.beta):
            schedules = tuple(one for test in tests for one in _schedules(test, legs, len(group.legs)))
            faults.append(FailureMode(legs, share * rate, mrt if tests else None, schedules))
    detected = () if group.written.trips_on_detected else _split(group, "dd", group.beta_d)
    return faults + [FailureMode(legs, rate, max(group.mttr, AT_ONCE)) for legs, rate in detected]


def safe_faults(group: VotedGroup) -> list[FailureMode]:
    parts = _split(group, "sd", group.beta) + _split(group, "su", group.beta)
    if group.written.trips_on_detected:
        parts += _split(group, "dd", group.beta_d)
    return [FailureMode(legs, rate, max(group.mttr, AT_ONCE)) for legs, rate in parts]


class Lowered(NamedTuple):
    """Loops with the same `form` share a system. `values` are those of its parameters."""

    form: tuple[Vote, ...]
    values: dict[str, float]


def _lowered(
    groups: list[VotedGroup], faults_of: Callable[[VotedGroup], list[FailureMode]], lost: list[int]
) -> Lowered:
    votes, values = list[Vote](), dict[str, float]()
    for position, group in enumerate(groups):
        faults = faults_of(group)
        forms = tuple(FaultForm(one.legs, one.repair is not None, len(one.tests)) for one in faults)
        votes.append(Vote(lost[position], len(group.legs), forms))
        for number, fault in enumerate(faults):
            name = _name(position, number)
            values[f"{name} rate"], values[f"{name} repair"] = fault.rate, fault.repair or math.inf
            for turn, (first, every) in enumerate(fault.tests):
                values[f"{name} first {turn}"], values[f"{name} every {turn}"] = first, every
    return Lowered(tuple(votes), values)


def unable_to_act(groups: list[VotedGroup]) -> Lowered:
    return _lowered(groups, dangerous_faults, [one.written.spare_legs + 1 for one in groups])


def tripped(groups: list[VotedGroup]) -> Lowered:
    return _lowered(groups, safe_faults, [one.written.needed for one in groups])


def _name(subsystem: int, fault: int) -> str:
    return f"fault_{subsystem}_{fault}"


def _block(name: str, form: FaultForm) -> Block:
    def parameter(words: str) -> Quantity:
        return Quantity(named(f"{name} {words}"), NOWHERE)

    tests = [(parameter(f"first {turn}"), parameter(f"every {turn}")) for turn in range(form.tests)]
    hidden = HiddenFaults(tests[0][1], tests[0][0], other_tests=tuple(tests[1:])) if tests else None
    repair = Repair(parameter("repair")) if form.is_repaired else None
    return Block(name, NOWHERE, Lifetime(parameter("rate")), repair=repair, hidden=hidden)


def system_of(form: tuple[Vote, ...]) -> System:
    """Each subsystem is one cause of failure."""
    blocks, causes = list[Block](), list[Cause]()
    for position, vote in enumerate(form):
        own = [_block(_name(position, number), fault) for number, fault in enumerate(vote.faults)]
        downs = [(fault.legs, apply("not", named(block.name))) for fault, block in zip(vote.faults, own, strict=True)]
        common = combine("or", (down for taken, down in downs if len(taken) >= vote.lost))
        lesser = [(taken, down) for taken, down in downs if len(taken) < vote.lost]
        legs = [combine("or", (down for taken, down in lesser if leg in taken)) for leg in range(vote.legs)]
        failed = apply("or", common, at_least(vote.lost, legs))
        blocks += own
        causes.append(Cause(str(position), Quantity(failed, NOWHERE)))
    return System(RuleModel(NOWHERE, causes=tuple(causes)), tuple(blocks), part_names=name_parts(blocks, ()))
