"""PRISM properties as measures. Each is an ordinary measure of the model with a failure condition of its own."""

import re
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from relia.core.errors import InputError, quote
from relia.core.rows import Outcome
from relia.engines.composition.parts import Decomposition
from relia.engines.traits import SystemMeasure
from relia.expressions.expression import ONE, apply
from relia.formats.prism.properties import Property
from relia.formats.prism.reader import PrismModel
from relia.inputs.measures import Measure
from relia.inputs.scope import Quantity
from relia.kinds.system.measures import MEASURES
from relia.model.rules import Cause
from relia.model.system import System
from relia.request import Request

_GOAL = "goal"


def _measure_of(one: Property) -> tuple[str, str | None]:
    """Its name, and the item that answers."""
    if one.form == "until":
        # Before its ranks are applied, a risk priority is the chance of a first failure by that cause.
        return (
            ("cause_share", _GOAL) if not one.time else ("unreliability", None) if one.holds is ONE else ("rpn", _GOAL)
        )
    if one.form == "in":
        return "unavailability", None
    return {"reward": "reward", "total": "total_reward", "earned": "reward_to_failure"}[one.form], str(one.reward)


class Properties:
    def __init__(self, prism: PrismModel | None) -> None:
        self.prism, self._decompositions = prism, dict[str, Decomposition]()
        written = {re.sub(r"\W", "_", name): one for name, one in prism.properties.items()} if prism else {}
        self.known = {name: one for name, one in written.items() if isinstance(one, Property)}
        self.refusals = {
            name: InputError(f"the property {quote(name)} cannot be answered: {one.cause}", one.remedy, one.place)
            for name, one in written.items()
            if isinstance(one, InputError)
        }
        self.types = {
            name: SystemMeasure(name, getattr(one, "text", ""), needs=(), power=None) for name, one in written.items()
        }

    def _system(self, name: str) -> Decomposition:
        assert self.prism
        if name not in self._decompositions:
            one, model = self.known[name], self.prism.model
            ends = {_GOAL: one.goal, "lost": None if one.holds is ONE else apply("not", one.holds)}
            causes = tuple(Cause(key, Quantity(when, one.place)) for key, when in ends.items() if when)
            rewards = tuple(
                reward for reward in model.rewards if reward.name == _measure_of(one)[1] and one.form != "until"
            )
            self._decompositions[name] = Decomposition(
                System(replace(model, causes=causes, rewards=rewards)), self.prism.limits
            )
        return self._decompositions[name]

    def lowered(self, measure: Measure, request: Request) -> tuple[Decomposition, Request]:
        one = self.known[measure.name]
        name, time = _measure_of(one)[0], Quantity(one.time, one.place) if one.time else None
        own = replace(measure, name=name, argument=time, type=MEASURES[name])
        return self._system(measure.name), replace(request, measures=(own,), curves=False, explains=False, piece="")

    def solve(self, measure: Measure, request: Request, solve: Callable[[Decomposition, Request], Outcome]) -> Outcome:
        (decomposition, own), one, outcome = self.lowered(measure, request), self.known[measure.name], Outcome()
        times = own.at(own.measures[0])
        if one.time and len(bad := np.flatnonzero(~((times >= 0) & (times < 1e250)))):
            error = InputError(f"the time of {quote(measure.name)} is negative or not finite", "Correct it.", one.place)
            outcome.include(request.take(bad).failure(error), bad)
        index = np.flatnonzero((times >= 0) & (times < 1e250) if one.time else np.isnan(times))
        found = solve(decomposition, own.take(index)) if len(index) else Outcome()
        found.split_items()
        for rows in (rows for rows in found.rows if rows.failed or rows.item == _measure_of(one)[1]):
            # A property of PRISM's is infinite where the goal may never be reached.
            value = np.where(rows.column("is_endless") == 1, np.inf, rows.column("value"))
            rows = replace(
                rows, measure=measure.name, item=None, unit="", value=value, note=rows.note if rows.failed else ""
            )
            outcome.include(Outcome([rows]), index)
        return outcome
