"""What is asked of a kind or an engine: some measures, in a batch of scenarios."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from relia.core.arrays import Array, Values
from relia.core.errors import InputError
from relia.core.limits import Limits
from relia.core.rows import Outcome, Rows
from relia.inputs.measures import Measure
from relia.inputs.parameters import scenario_values

# Given a piece's name, a scenario's values and a way to compute it: the piece, perhaps from another job.
Fetch = Callable[[str, Mapping[str, float], Callable[[], Values]], Values]
# The name, among a request's values, of the factor on the number that it has `scaled`. No user can declare it.
FACTOR = "the factor"


def compute_here(name: str, values: Mapping[str, float], compute: Callable[[], Values]) -> Values:
    return compute()


@dataclass(frozen=True)
class Request:
    """`values` has an array of `count` numbers for each parameter."""

    values: Values
    count: int
    measures: tuple[Measure, ...]
    time_unit: str
    limits: Limits
    # Whether to give curves, at `times` if those are given.
    curves: bool = False
    times: Array | None = None
    # Whether to give warnings and long notes. Searches and samples have no reader for them.
    explains: bool = False
    # Whether a requirement hangs on the results, so that they need every check that the study's own get.
    is_judged: bool = False
    fetch: Fetch = compute_here
    # If given, only this piece of the work is wanted.
    piece: str = ""
    # A number written in the model, such as 'pump.rate', to be multiplied by `values[FACTOR]`.
    scaled: str = ""

    def take(self, index: Array) -> "Request":
        return replace(self, values={name: column[index] for name, column in self.values.items()}, count=len(index))

    def scenario(self, index: int = 0) -> dict[str, float]:
        return scenario_values(self.values, index)

    def at(self, measure: Measure) -> Array:
        return measure.argument.many(self.values, self.count) if measure.argument else np.full(self.count, np.nan)

    def rows(self, measure: Measure, value: Any = np.nan, **details: Any) -> Rows:
        details = {"unit": measure.unit, "at": self.at(measure)} | details
        return Rows(measure.entry, measure.name, np.arange(self.count), value, **details)

    def failure(self, why: object) -> Outcome:
        return Outcome([self.rows(measure, note=str(why), error=np.nan, failed=True) for measure in self.measures])


def one_by_one(request: Request, solve: Callable[[Request], Outcome]) -> Outcome:
    """Evaluate each scenario alone, so that a mistake in one leaves the others whole."""
    outcome = Outcome()
    for position in range(request.count):
        index = np.array([position])
        single = request.take(index)
        try:
            outcome.include(solve(single), index)
        except InputError as error:
            outcome.include(single.failure(error), index)
    return outcome
