"""Failures counted in the field, as the distribution of a parameter: the posterior under Jeffreys' prior."""

from collections.abc import Mapping, Sequence
from functools import cached_property

import numpy as np

from relia.core.arrays import Array, ratio
from relia.core.errors import InputError
from relia.core.measures import PLAIN, RATE, TIME
from relia.expressions.dimensions import Dimension
from relia.inputs.distributions import StandardForm
from relia.inputs.measures import Measure
from relia.inputs.nodes import Node
from relia.inputs.parameters import Batch, scenario_values
from relia.kinds.keys import FIELD_DATA_KEYS
from relia.questions.solver import Solver

_POWERS = {"rate": RATE, "mean_time": TIME, "success": PLAIN, "failure": PLAIN}
_WORDS = {
    "rate": "a rate",
    "mean_time": "a mean time",
    "success": "a chance of success",
    "failure": "a chance of failure",
}
# A nominal value with less than this chance on one side of it lies far outside its distribution.
FAR_OUT = 1e-3


class FieldData:
    """The data alone do not say what the parameter is: a rate or a mean time; a chance of success or of failure."""

    def __init__(self, name: str, node: Node, solver: Solver, measures: Sequence[Measure]) -> None:
        self.name, self.solver, self.measures = name, solver, measures
        fields = node.fields(FIELD_DATA_KEYS)
        self.is_timed = node.one_of("hours", "trials") == "hours"
        self.given = solver.scope.read_all(fields, {"failures": PLAIN, "trials": PLAIN, "hours": TIME})
        self.said = (
            fields["as"].choice(("rate", "mean_time") if self.is_timed else ("success", "failure"))
            if "as" in fields
            else ""
        )
        written = solver.scope.names[name]
        if written.marked:
            usual = "success" if not self.is_timed else "mean_time" if written.power == TIME else "rate"
            solver.parameters.accept(name, Dimension(_POWERS[self.said or usual], False, True), node.place)

    @cached_property
    def meaning(self) -> str:
        """As the user says; else as its use shows; else whichever is nearer its value. The same in all scenarios."""
        if self.said:
            return self.said
        defaults = scenario_values(self.solver.parameters.resolve(Batch(1)), 0)
        try:
            return self._timed_meaning(defaults) if self.is_timed else self._chance_meaning(defaults)
        except InputError:
            return "rate" if self.is_timed else "success"

    def _timed_meaning(self, defaults: dict[str, float]) -> str:
        if power := self.solver.parameters.power_in_use(self.name):
            return "mean_time" if power == TIME else "rate"
        # A rate and its mean time lie on opposite sides of 1.
        is_small, seen_small = defaults[self.name] < 1, self._posterior(defaults, "rate").mean() < 1
        return "rate" if is_small == seen_small else "mean_time"

    def _chance_meaning(self, defaults: dict[str, float]) -> str:
        nominal = defaults[self.name]
        below = {meaning: self._posterior(defaults, meaning).chance_by(nominal) for meaning in ("success", "failure")}
        fitting = [meaning for meaning, chance in below.items() if FAR_OUT < chance < 1 - FAR_OUT]
        effect = self._effect_of_more(nominal)
        # A success can harm too, as a better diagnosis does by tripping more often.
        if effect > 0 or fitting == ["success"]:
            return "success"
        law = self._posterior(defaults, "failure")
        return "failure" if effect < 0 or (nominal < 0.5) == (law.first < law.second) else "success"

    def _effect_of_more(self, nominal: float) -> float:
        """1 if a higher value makes the study's first real measure better, −1 if worse, and 0 if that does not show."""
        measure = next((one for one in self.measures if not one.type.is_size), None)
        if measure is None:
            return 0.0
        batch = Batch(2).with_numbers(self.name, np.array([nominal / 2, (1 + nominal) / 2]))
        found = self.solver.solve(batch, measure).gather(measure.entry, None, 2)
        rises, falls = found.least[1] > found.most[0] * (1 + 1e-9), found.most[1] < found.least[0] * (1 - 1e-9)
        return (float(rises) - float(falls)) * (1 if measure.type.higher_is_better else -1)

    def _posterior(self, values: Mapping[str, float], meaning: str) -> StandardForm:
        """For a mean time, that of its rate."""
        if self.is_timed:
            return StandardForm(
                "gamma", self.given["failures"].whole(values) + 0.5, 1 / self.given["hours"].positive(values)
            )
        trials = self.given["trials"].whole(values)
        failures = self.given["failures"].whole(values, 0, trials)
        counts = (failures, trials - failures) if meaning == "failure" else (trials - failures, failures)
        return StandardForm("beta", counts[0] + 0.5, counts[1] + 0.5)

    def draw(self, values: Mapping[str, float], chances: Array) -> Array:
        drawn = self._posterior(values, self.meaning).quantile(chances)
        return ratio(1, drawn) if self.meaning == "mean_time" else drawn

    def remedy(self) -> str:
        if self.said:
            return "Correct the value or the data."
        others = ("rate", "mean_time") if self.is_timed else ("success", "failure")
        other = next(one for one in others if one != self.meaning)
        return (
            f"The data are read as {_WORDS[self.meaning]}. "
            f"Add 'as: {other}' if it is {_WORDS[other]}, or correct the value."
        )
