"""What every kind of study offers: its measures, its cost, and the evaluation of a batch of scenarios."""

import re
from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from typing import Any, ClassVar, NamedTuple

import numpy as np

from relia.core.arrays import Array, Values
from relia.core.errors import InputError, Place, quote, suggest
from relia.core.rows import Outcome, Rows
from relia.inputs.dimensions import PLAIN, TIME
from relia.inputs.files import Sources
from relia.inputs.nodes import Node, entries_of
from relia.inputs.parameters import Parameters, read_time_unit, scenario_values
from relia.inputs.scope import Quantity, Scope
from relia.inputs.units import unit_text


class MeasureType(NamedTuple):
    """`argument` is '', 't', 't?' (optional) or 'p'. `power` is that of time in the unit; None if it is not known."""

    label: str
    meaning: str
    argument: str = ""
    power: float | None = PLAIN
    higher_is_better: bool = True
    whole: bool = False


@dataclass(frozen=True)
class Measure:
    """One entry of `measures`."""

    entry: str
    name: str
    argument: Quantity | None
    type: MeasureType
    unit: str
    place: Place

    def error(self, cause: str, remedy: str) -> InputError:
        return InputError(cause, remedy, self.place)


# Given a piece's name, a scenario's values and a way to compute it: the piece, perhaps from another job.
Fetch = Callable[[str, Mapping[str, float], Callable[[], Values]], Values]


def compute_here(name: str, values: Mapping[str, float], compute: Callable[[], Values]) -> Values:
    return compute()


@dataclass(frozen=True)
class Request:
    """Scenarios to evaluate. `curves` asks for curves, at `times` if given, and for all that only people read."""

    values: Values
    count: int
    measures: tuple[Measure, ...]
    curves: bool = False
    times: Array | None = None
    fetch: Fetch = compute_here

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


class Kind(ABC):
    """A kind of study. It reads its parameters first; `read` follows once the scenarios have fixed their units."""

    measure_types: ClassVar[dict[str, MeasureType]]
    # Curves that come from a coarse grid or from few runs carry their error, but give no warning.
    curves_are_rough = False
    # The precision of results that come from random runs, or 0.
    noise = 0.0
    # Parts of one scenario's work that separate jobs may do.
    piece_names: tuple[str, ...] = ()
    # Set by `seconds` if a scenario may need gigabytes.
    may_be_large = False

    def __init__(self, root: Node, sources: Sources) -> None:
        self.root, self.fields, self.sources = root, root.mapping(), sources
        self.parameters = self.read_parameters()
        self.whole_parameters: set[str] = set()

    def read_parameters(self) -> Parameters:
        return Parameters.read(entries_of(self.fields, "parameters"), read_time_unit(self.fields))

    @abstractmethod
    def read(self, first: dict[str, float]) -> None:
        """Read and check the kind's own keys. `first` holds the values of the first scenario."""

    @abstractmethod
    def usual_measures(self, first: dict[str, float]) -> list[str]: ...

    def implied_measures(self) -> list[str]:
        """Measures that are reported whatever the study asks for."""
        return []

    @abstractmethod
    def check_measure(self, measure: Measure) -> None:
        """Refuse a measure that this study lacks the inputs for."""

    @abstractmethod
    def seconds(self, request: Request) -> float:
        """A rough solving time for one such scenario. It decides how scenarios are packed into jobs."""

    def seconds_apart(self, request: Request) -> float:
        """The further time for each scenario, if scenarios like these cannot be solved together."""
        return 0.0

    @abstractmethod
    def evaluate(self, request: Request) -> Outcome:
        """Rows for every scenario and measure. A scenario that cannot be solved gets failed rows."""

    @abstractmethod
    def check(self, request: Request) -> tuple[str, Outcome]:
        """Validate these scenarios without solving them. Returns a word on their size, and failed rows and warnings."""

    def refuse_excess(self, request: Request) -> None:
        """Raise at once if a study's only scenario is past a limit that takes no solving to see."""
        return

    def piece(self, name: str, request: Request) -> Values:
        raise KeyError(name)

    def identity(self) -> Any:
        """What results depend on, beyond the study file and the tables that it names."""
        return None

    def read_measure(self, node: Node, scope: Scope) -> Measure:
        found = re.fullmatch(r"(\w+)\s*(?:\((.*)\))?", node.text().strip(), re.DOTALL)
        if not found:
            raise node.error(
                f"{quote(node.text())} is not a measure", "Write a list such as [mttf, reliability(500 h)]."
            )
        name, text = found[1].lower(), found[2]
        if name not in self.measure_types:
            raise node.error(f"unknown measure {quote(found[1])}", suggest(name, self.measure_types))
        kind = self.measure_types[name]
        if text is not None and not kind.argument:
            raise node.error(f"'{name}' takes no argument", f"Write '{name}' alone.")
        if text is None and kind.argument in ("t", "p"):
            example = "500 h" if kind.argument == "t" else "0.9"
            raise node.error(f"'{name}' needs an argument", f"Write, for example, '{name}({example})'.")
        argument = None if text is None else scope.read(node.derive(text), PLAIN if kind.argument == "p" else TIME)
        entry = name if text is None else f"{name}({' '.join(text.split())})"
        measure = Measure(entry, name, argument, kind, unit_text(kind.power or 0, scope.time_unit), node.place)
        self.check_measure(measure)
        return measure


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
