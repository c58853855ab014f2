"""Reading an expression in its context: which names exist, and what kind of quantity is wanted."""

import math
from collections.abc import Callable, Container, Mapping
from dataclasses import dataclass, field
from graphlib import CycleError, TopologicalSorter
from typing import NamedTuple

from relia.core.arrays import Array
from relia.core.errors import InputError, Place, quote, suggest
from relia.core.limits import USUAL_LIMITS, Limits
from relia.core.measures import PLAIN
from relia.expressions.dimensions import Dimension, describe, dimension_of
from relia.expressions.expression import Expr, evaluate, names_in, units_in
from relia.expressions.parser import canonical_name, is_name, is_tag, parse
from relia.inputs.nodes import Node

_EXAMPLES = {1: "Write a time such as '8 h'.", -1: "Write a rate such as '1e-4 /h'.", 0: "Leave out the unit."}


class Quantity(NamedTuple):
    """An expression, with the place where it was written."""

    expr: Expr
    place: Place
    # As the user wrote it; empty if relia made it.
    text: str = ""

    def one(self, values: Mapping[str, float], valid: Callable[[float], bool], wanted: str) -> float:
        """Its value in one scenario, which must be what `wanted` describes."""
        value = float(evaluate(self.expr, values))
        if math.isnan(value) or not valid(value):
            raise InputError(f"this is {value:.12g}, and must be {wanted}", "Correct the value.", self.place)
        return value

    def whole(self, values: Mapping[str, float], least: int = 0, most: float = 1e15) -> int:
        def valid(value: float) -> bool:
            return least <= value <= most and abs(value - round(value)) < 1e-9

        return round(self.one(values, valid, f"a whole number from {least:,} to {most:,.15g}"))

    def positive(self, values: Mapping[str, float]) -> float:
        return self.one(values, lambda value: 0 < value < math.inf, "above 0 and finite")

    def not_negative(self, values: Mapping[str, float]) -> float:
        return self.one(values, lambda value: 0 <= value < math.inf, "0 or more, and finite")

    def probability(self, values: Mapping[str, float]) -> float:
        return self.one(values, lambda value: 0 <= value <= 1, "between 0 and 1 (write 99 % or 0.99)")

    def fraction(self, values: Mapping[str, float]) -> float:
        return self.one(values, lambda value: 0 < value < 1, "above 0 and below 1 (write 90 % or 0.9)")

    def finite(self, values: Mapping[str, float]) -> float:
        return self.one(values, math.isfinite, "finite")

    def many(self, values: Mapping[str, Array], count: int) -> Array:
        """Its value in each of `count` scenarios."""
        result = evaluate(self.expr, values)
        return result if result.ndim else result.repeat(count)


@dataclass
class Scope:
    """The names that an expression may use, with their dimensions."""

    time_unit: str
    names: dict[str, Dimension]
    limits: Limits = USUAL_LIMITS
    used: set[str] = field(default_factory=set)
    # Each expression read where a time or a rate belongs, by its text, with that power of time.
    timed_uses: dict[str, tuple[Expr, float]] = field(default_factory=dict)

    # The units that its expressions were written in; and whether its file says what a bare number is in.
    units: set[str] = field(default_factory=set)
    has_time_unit: bool = False

    def parse(self, node: Node, gates: tuple[str, ...] = ()) -> Expr:
        try:
            expr = parse(node.text(), self.time_unit, self.names, self.limits, gates)
        except InputError as error:
            raise error.at(node.place) from None
        mentioned = names_in(expr)
        for name in sorted(name for name in mentioned if name not in self.names):
            raise node.error(f"unknown name {quote(name)} in {quote(node.text())}", suggest(name, self.names))
        self.used |= mentioned
        self.units |= units_in(expr)
        return expr

    def dimension(self, quantity: Quantity) -> Dimension:
        try:
            return dimension_of(quantity.expr, self.names)
        except InputError as error:
            raise error.at(quantity.place) from None

    def read(self, node: Node, power: float | None = PLAIN) -> Quantity:
        """An expression with this power of time; None accepts any."""
        quantity = Quantity(self.parse(node), node.place, node.text())
        found = self.dimension(quantity)
        if power is not None and not found.fits(power):
            cause = f"wrong unit: {quote(node.text())} is {describe(found.power)}, but {describe(power)} belongs here"
            raise node.error(cause, _EXAMPLES.get(int(power), "Check the units."))
        if power:
            self.timed_uses[node.text()] = quantity.expr, power
        return quantity

    def read_all(self, fields: Mapping[str, Node], powers: Mapping[str, float | None]) -> dict[str, Quantity]:
        """Those of the keys in `powers` that are present."""
        found = {key: self.read(fields[key], power) for key, power in powers.items() if key in fields}
        if "hours" in found and self.time_unit != "h" and not self.dimension(found["hours"]).marked:
            cause = f"a bare number under 'hours' may be in hours or in the time unit '{self.time_unit}'"
            raise fields["hours"].error(cause, "Write its unit, as in '11000 h'.")
        return found


def declare(text: str, node: Node, taken: Container[str] = (), tags: bool = False) -> str:
    """Check a new name that expressions will use. With `tags` it may hold '-', '.' and '/'."""
    name = canonical_name(text)
    if not is_name(name) and not (tags and is_tag(name)):
        remedy = "Use letters, digits and '_', start with a letter, and avoid and, or, not, if and else."
        more = " Such words may be joined by '-', '.' or '/'." if tags else ""
        raise node.key_error(f"{quote(text)} cannot be a name", remedy + more)
    if name in taken:
        raise node.key_error(f"the name '{name}' is declared twice", "Rename one of them.")
    return name


def dependency_order(needs: Mapping[str, set[str]], places: Mapping[str, Place]) -> list[str]:
    """Definitions in an order in which each follows those that it uses."""
    graph = {name: sorted(other for other in used if other in needs) for name, used in needs.items()}
    try:
        return list(TopologicalSorter(graph).static_order())
    except CycleError as error:
        circle = error.args[1]
        cause = f"these are defined by each other: {' → '.join(circle[:20])}"
        raise InputError(cause, "Give one of them a value of its own.", places[circle[0]]) from None
