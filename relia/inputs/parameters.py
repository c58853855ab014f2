"""Parameters, and batches of scenarios that override them."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from typing import TypeVar

import numpy as np

from relia.core.arrays import Array, Values
from relia.core.errors import InputError, Place, quote, suggest
from relia.core.limits import Limits
from relia.expressions.dimensions import BARE, Dimension, agree, describe
from relia.expressions.expression import Expr, evaluate, names_in, number
from relia.expressions.parser import canonical_name
from relia.expressions.units import UNIT_HELP, life_symbol, time_symbol, unit_text, usage_symbol
from relia.inputs.keys import PARAMETER_KEYS
from relia.inputs.nodes import Node, entries_of, text_of
from relia.inputs.scope import Quantity, Scope, declare, dependency_order

GIVEN, DEFAULT = -1, 0
_MOST_FACTORS, _WITH = 20, " with "
T = TypeVar("T")


@dataclass
class Parameter:
    place: Place
    # The default comes first (None if there is none), then the expressions that scenarios put in its place.
    definitions: list[Quantity | None]
    label: str = ""
    source: str = ""
    integer: bool = False
    bounds: dict[str, Quantity] = field(default_factory=dict)
    # The power of time that its use suggests, when it was written without a unit.
    implied_power: float = 0
    # Words that stand for 0, 1, … wherever its value is written or shown.
    words: tuple[str, ...] = ()


@dataclass(frozen=True)
class Batch:
    """Scenarios side by side. For each overridden parameter: which definition applies, or the number given."""

    count: int
    choices: Values = field(default_factory=dict)
    numbers: Values = field(default_factory=dict)

    def take(self, index: Array) -> "Batch":
        choices = {name: column[index] for name, column in self.choices.items()}
        return Batch(len(index), choices, {name: column[index] for name, column in self.numbers.items()})

    def repeat(self, times: int) -> "Batch":
        """Each scenario several times in a row."""
        return self.take(np.arange(self.count).repeat(times))

    def with_numbers(self, name: str, numbers: Array) -> "Batch":
        choices = self.choices | {name: np.full(self.count, GIVEN)}
        return replace(self, choices=choices, numbers=self.numbers | {name: numbers})


def read_time_unit(fields: dict[str, Node]) -> str:
    """Only where ages are the `data` may it be a unit of use, such as km."""
    if node := fields.get("life_unit"):
        if not (own := life_symbol(node.text().strip())) or "time_unit" in fields:
            raise node.error("'life_unit' is one word, in place of 'time_unit'", "Write 'life_unit: km' alone.")
        return own
    word = canonical_name(text_of(fields, "time_unit", "h"))
    symbol = time_symbol(word) or (usage_symbol(word) if fields.keys() & {"data", "growth", "degradation"} else None)
    if symbol is None:
        raise fields["time_unit"].error(f"unknown time unit {quote(fields['time_unit'].text())}", UNIT_HELP)
    return symbol


class Parameters:
    """The parameters of a model or a study."""

    def __init__(self, time_unit: str, declared: dict[str, Parameter], limits: Limits) -> None:
        self.declared = declared
        self.scope = Scope(time_unit, dict.fromkeys(declared, BARE), limits)
        self.order: list[str] = []
        # For each `set` of an event tree, by its text: the values that it gives. See `within`.
        self.settings: dict[str, dict[str, Quantity]] = {}

    @classmethod
    def read(cls, fields: dict[str, Node], limits: Limits) -> "Parameters":
        """From the keys `parameters` and `time_unit`."""
        entries, time_unit = entries_of(fields, "parameters"), read_time_unit(fields)
        declared: dict[str, Parameter] = {}
        for text, node in entries.items():
            declared[declare(text, node, declared)] = Parameter(node.place, [])
        parameters = cls(time_unit, declared, limits)
        parameters.scope.has_time_unit = "time_unit" in fields
        for parameter, node in zip(declared.values(), entries.values(), strict=True):
            fields = node.fields_or(PARAMETER_KEYS, "value")
            parameter.definitions.append(parameters.scope.read(fields["value"], None))
            parameter.label, parameter.source = text_of(fields, "label"), text_of(fields, "source")
            parameter.integer = "integer" in fields and fields["integer"].flag()
            parameter.bounds = parameters.scope.read_all(fields, {"min": None, "max": None})
        parameters.settle()
        return parameters

    def find(self, text: str, node: Node) -> str:
        """The declared parameter that a study refers to."""
        name = canonical_name(text)
        if name not in self.declared:
            raise node.key_error(f"unknown parameter {quote(text)}", suggest(name, self.declared))
        return name

    def read_value(self, name: str, node: Node) -> Quantity:
        """A value that takes a parameter's place, checked against the parameter's unit."""
        if words := self.declared[name].words:
            if node.text() not in words:
                raise node.error(f"there is no {name} called {quote(node.text())}", suggest(node.text(), words))
            return Quantity(number(words.index(node.text())), node.place, node.text())
        quantity = self.scope.read(node, None)
        self.accept(name, self.scope.dimension(quantity), node.place)
        return quantity

    def accept(self, name: str, found: Dimension, place: Place) -> None:
        own = self.scope.names[name]
        try:
            self.scope.names[name] = agree(own, found) if found.marked else own
        except InputError:
            cause = f"wrong unit: '{name}' is {describe(own.power)}, but this is {describe(found.power)}"
            raise InputError(cause, "A rate is written like '2 /h', a time like '2 h'.", place) from None

    def settle(self) -> None:
        """Order the definitions and work out their dimensions, once all are known."""
        needs = {name: self.needs(name) for name in self.declared}
        self.order = dependency_order(needs, {name: one.place for name, one in self.declared.items()})
        for name in self.order:
            parameter = self.declared[name]
            for quantity in filter(None, (*parameter.definitions, *parameter.bounds.values())):
                self.accept(name, self.scope.dimension(quantity), quantity.place)

    def needs(self, name: str) -> set[str]:
        return names_in(*(one.expr for one in self.declared[name].definitions if one))

    def with_ancestors(self, names: set[str]) -> set[str]:
        """These parameters, and all that their definitions use."""
        found = {name for name in names if name in self.declared}
        for name in reversed(self.order):
            if name in found:
                found |= self.needs(name)
        return found

    def unit(self, name: str) -> str:
        dimension = self.scope.names[name]
        power = dimension.power if dimension.marked else self.declared[name].implied_power
        return unit_text(power, self.scope.time_unit)

    def label_units(self, uses: Iterable[tuple[Expr, float]]) -> None:
        """A bare parameter that alone makes a product a time or a rate gets that unit in names and on axes."""
        for expr, power in uses:
            factors = self._open_factors(expr)
            if len(factors) == 1 and factors[0][1] == 1 and factors[0][0].name in self.declared:
                self.declared[factors[0][0].name].implied_power = power

    def power_in_use(self, name: str) -> float:
        """The power of time in a parameter's unit, as written, or as the expressions that use it show; else 0."""
        powers = {other: found.power for other, found in self.scope.names.items() if found.marked}
        uses = list(self.scope.timed_uses.values())
        for other in reversed(self.order):
            for expr, power in uses:
                factors = self._open_factors(expr)
                known = sum(exponent * powers.get(one.name, one.power or 0) for one, exponent in factors)
                unknown = [
                    (one.name, exponent) for one, exponent in factors if one.power is None and one.name not in powers
                ]
                if len(unknown) == 1 and unknown[0][0] == other and abs(power - known) == 1:
                    powers[other] = (power - known) * unknown[0][1]
            # A rate that is defined as 1 / MTBF makes MTBF a time.
            if powers.get(other) and (default := self.declared[other].definitions[DEFAULT]):
                uses.append((default.expr, powers[other]))
        return powers.get(name, 0)

    def _open_factors(self, product: Expr) -> list[tuple[Expr, int]]:
        """The factors that may have a unit, each with 1 above the line or −1 below."""
        waiting, found = [(product, 1)], list[tuple[Expr, int]]()
        while waiting and len(waiting) + len(found) < _MOST_FACTORS:
            factor, exponent = waiting.pop()
            if factor.op in ("*", "/"):
                waiting += [(factor.args[0], exponent), (factor.args[1], exponent if factor.op == "*" else -exponent)]
            elif factor.power or (factor.op != "complement" and not names_in(factor).isdisjoint(self.declared)):
                found.append((factor, exponent))
        return [] if waiting else found

    def resolve(self, batch: Batch) -> Values:
        """The value of every parameter in every scenario, and those that each of the `settings` changes."""
        values = self._resolved(batch, {})
        found = {name: values[name] for name in self.declared}
        for setting, given in self.settings.items():
            inner = self._resolved(batch, {name: one.many(values, batch.count) for name, one in given.items()})
            changed = set(given)
            for name in self.order:
                changed |= set() if changed.isdisjoint(self.needs(name)) else {name}
            found |= {f"{name}{_WITH}{setting}": inner[name] for name in sorted(changed)}
        return found

    def _resolved(self, batch: Batch, given: Values) -> Values:
        values = dict(given)
        for name in (name for name in self.order if name not in given):
            default = self.declared[name].definitions[DEFAULT]
            if name not in batch.choices and default:
                values[name] = np.full(batch.count, evaluate(default.expr, values))
                continue
            choices = batch.choices.get(name, np.full(batch.count, DEFAULT))
            column = batch.numbers[name].astype(float) if name in batch.numbers else np.full(batch.count, np.nan)
            for position, definition in enumerate(self.declared[name].definitions):
                if definition and (chosen := choices == position).any():
                    column = np.where(chosen, evaluate(definition.expr, values), column)
            values[name] = column
        return values

    def problems(self, values: Values, count: int) -> dict[int, str]:
        """A message for each scenario in which a parameter has no valid value."""
        found = self._problems(values, count)
        for setting in self.settings:
            inner = self._problems(within(values, setting), count)
            found = {index: f"{text} That is with 'set: {setting}'." for index, text in inner.items()} | found
        return found

    def _problems(self, values: Values, count: int) -> dict[int, str]:
        found: dict[int, str] = {}
        for name in self.order:
            parameter, column = self.declared[name], values[name]
            tests = [(np.isnan(column), "has no value", "Give it one under 'set', or correct its expression.")]
            if parameter.integer:
                tests.append((~np.isclose(column, column.round(), 0, 1e-9), "is not a whole number", "Give one."))
            for key, bound in parameter.bounds.items():
                edge = bound.many(values, count)
                outside = column < edge if key == "min" else column > edge
                tests.append((outside, f"is past its '{key}'", "Change the value, or widen the range."))
            for bad, cause, remedy in tests:
                for index in np.flatnonzero(bad).tolist():
                    shown = name if np.isnan(column[index]) else f"{name} = {column[index]:.12g}"
                    found.setdefault(index, str(InputError(f"the parameter {shown} {cause}", remedy, parameter.place)))
        return found


def scenario_values(values: Values, index: int) -> dict[str, float]:
    """One scenario's values."""
    return {name: float(column[index]) for name, column in values.items()}


def as_columns(values: Mapping[str, float]) -> Values:
    """One scenario's values, as a batch of one."""
    return {name: np.array([value]) for name, value in values.items()}


def within(values: Mapping[str, T], setting: str) -> dict[str, T]:
    """The values in an event tree that has this `set`."""
    ending = _WITH + setting
    return dict(values) | {key.removesuffix(ending): one for key, one in values.items() if key.endswith(ending)}
