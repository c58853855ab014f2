"""Loops as a system of independent blocks, one for each way in which a leg, or all legs, can fail."""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

from relia.core.arrays import EPSILON
from relia.core.errors import NOWHERE
from relia.core.limits import Limits
from relia.engines.composition.in_series import SeriesOfComponents, SeriesSolution
from relia.engines.composition.parts import Decomposition
from relia.expressions.expression import Expr, apply, combine, named
from relia.expressions.parser import at_least
from relia.inputs.parameters import as_columns
from relia.inputs.scope import Quantity
from relia.kinds.safety_function.faults import Bypass, FaultKind, LoopFaults, Vote
from relia.kinds.safety_function.figures import VotedGroup
from relia.model.components import Block, HiddenFaults, Lifetime, Repair
from relia.model.rules import MISSION_TIME, Cause, RuleModel
from relia.model.system import System, name_parts
from relia.request import Request

_MOST_KEPT = 1000


class EventForm(NamedTuple):
    """An event without its numbers. A bypass has `windows`: its own, and those of fuller tests."""

    is_repaired: bool = False
    tests: int = 0
    useful_lives: int = 0
    windows: int = 0


class Lowered(NamedTuple):
    """Loops with the same events and votes share a system. `values` are those of its parameters."""

    events: tuple[EventForm, ...]
    votes: tuple[Vote, ...]
    values: dict[str, float]


def without_beta(group: VotedGroup, within_too: bool = False) -> VotedGroup:
    parts = [
        [without_beta(one, True) if within_too and isinstance(one, VotedGroup) else one for one in leg]
        for leg in group.parts
    ]
    return replace(group, beta=0.0, beta_d=0.0, parts=parts)


def _numbers(event: tuple[FaultKind, float] | Bypass) -> tuple[EventForm, list[float]]:
    if isinstance(event, Bypass):
        return EventForm(windows=1 + len(event.unless)), [
            number for one in (event, *event.unless) for number in one[:3]
        ]
    kind, rate = event
    lives = sorted(kind.useful_lives)
    tests = sorted(kind.tests) or [(life, life) for life in lives[:1]]
    numbers = [rate, kind.repair or math.inf, *(time for test in tests for time in test), *lives]
    return EventForm(kind.repair is not None, len(tests), len(lives)), numbers


def _lowered(faults: LoopFaults, votes: Sequence[Vote]) -> Lowered:
    pairs = list(map(_numbers, faults.events))
    values = {
        f"fault_{k} {position}": number for k, (_, own) in enumerate(pairs) for position, number in enumerate(own)
    }
    return Lowered(tuple(form for form, _ in pairs), tuple(votes), values)


def unable_to_act(groups: Sequence[VotedGroup], with_bypasses: bool = True) -> Lowered:
    faults = LoopFaults([(group, math.inf) for group in groups], True, with_bypasses)
    return _lowered(faults, faults.votes)


def tripped(groups: Sequence[VotedGroup]) -> Lowered:
    faults = LoopFaults([(group, math.inf) for group in groups], False)
    return _lowered(faults, faults.votes)


def all_unable_to_act(loops: Sequence[tuple[Sequence[VotedGroup], float]]) -> Lowered:
    """Each loop comes with the time after which it is as new."""
    faults = LoopFaults([(group, mission) for groups, mission in loops for group in groups], True)
    votes = iter(faults.votes)
    return _lowered(faults, [Vote(len(loops), tuple(tuple(next(votes) for _ in groups) for groups, _ in loops))])


def _bypass_block(name: str, windows: list[list[Expr]]) -> Block:
    # As at a test, the value at the very edge is the one just before it.
    time = apply("*", named(MISSION_TIME), 1 - 16 * EPSILON)
    own, *fuller = (
        apply("and", apply(">=", time, start), apply("<", apply("%", apply("-", time, start), every), length))
        for start, every, length in windows
    )
    chance = Quantity(apply("and", own, apply("not", combine("or", fuller))), NOWHERE)
    breaks = ((edge, every) for start, every, length in windows[:1] for edge in (start, apply("+", start, length)))
    return Block(name, NOWHERE, Lifetime(probability=chance, breaks=tuple(breaks)))


def _block(name: str, form: EventForm) -> Block:
    if form.windows:
        return _bypass_block(name, [[named(f"{name} {3 * k + j}") for j in range(3)] for k in range(form.windows)])
    rate, repair, *times = (
        Quantity(named(f"{name} {k}"), NOWHERE) for k in range(2 + 2 * form.tests + form.useful_lives)
    )
    tests, hidden = [(times[2 * k], times[2 * k + 1]) for k in range(form.tests)], None
    if tests:
        hidden = HiddenFaults(
            tests[0][1], tests[0][0], other_tests=tuple(tests[1:]), useful_lives=tuple(times[2 * form.tests :])
        )
    return Block(name, NOWHERE, Lifetime(rate), repair=Repair(repair) if form.is_repaired else None, hidden=hidden)


def _holds(one: int | Vote) -> Expr:
    if isinstance(one, int):
        return apply("not", named(f"fault_{one}"))
    return at_least(one.lost, [combine("or", map(_holds, leg)) for leg in one.legs])


def system_of(lowered: Lowered) -> System:
    """Each vote is one cause of failure."""
    blocks = [_block(f"fault_{k}", one) for k, one in enumerate(lowered.events)]
    causes = tuple(Cause(str(k), Quantity(_holds(vote), NOWHERE)) for k, vote in enumerate(lowered.votes))
    return System(RuleModel(NOWHERE, causes=causes), tuple(blocks), part_names=name_parts(blocks, ()))


class LoopSolver:
    """It keeps the systems that it has made."""

    def __init__(self, time_unit: str, limits: Limits) -> None:
        self.time_unit, self.limits, self._systems = time_unit, limits, dict[object, SeriesOfComponents]()

    def __call__(self, lowered: Lowered) -> SeriesSolution:
        if (form := lowered[:2]) not in self._systems:
            if len(self._systems) > _MOST_KEPT:
                self._systems.clear()
            self._systems[form] = SeriesOfComponents(Decomposition(system_of(lowered), self.limits, with_tested=True))
        values = as_columns(lowered.values)
        return self._systems[form].solution(Request(values, 1, (), self.time_unit, self.limits))
