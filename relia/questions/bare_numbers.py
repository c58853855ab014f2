"""A bare number that is held against a time or a rate, where it is not clear in which unit."""

import math
from collections.abc import Iterable, Iterator
from typing import NamedTuple

from relia.core.errors import InputError, Place, quote
from relia.core.measures import RATE, TIME
from relia.expressions.dimensions import dimension_of
from relia.expressions.expression import COMPARISONS, Expr, names_in, parts_of, to_text
from relia.expressions.units import format_number, hours_in, time_symbol
from relia.inputs.parameters import Parameters
from relia.inputs.scope import Scope


class Comparison(NamedTuple):
    """`other` is held against a measure with this power of time."""

    power: float
    other: Expr
    place: Place


def comparisons_in(root: Expr, measures: set[str], scope: Scope, place: Place) -> Iterator[Comparison]:
    for part in parts_of(root):
        if part.op in (*COMPARISONS, "min", "max", "-"):
            for side, other in (part.args, part.args[::-1]):
                if names_in(side) & measures and not names_in(other) & measures:
                    yield Comparison(dimension_of(side, scope.names).power, other, place)


def _is_bare(expr: Expr, parameters: Parameters) -> bool:
    if expr.op == "number" and (expr.value == 0 or math.isinf(expr.value)):
        return False
    # A parameter that the model takes for a time is in the same unit as the result, whichever was meant.
    is_in_use = any(parameters.unit(name) for name in names_in(expr))
    return not is_in_use and not dimension_of(expr, parameters.scope.names).marked


def refuse_bare_numbers(comparisons: Iterable[Comparison], parameters: Parameters, written: set[str]) -> None:
    """For a study without a `time_unit`. `written` has the symbols of the units in its files."""
    times = sorted((unit for unit in written - {"h"} if time_symbol(unit)), key=hours_in, reverse=True)
    spellings = {TIME: times, RATE: [*(f"/{unit}" for unit in times), *sorted(written - {"h", *times})]}
    for power, other, place in comparisons:
        if (others := spellings.get(int(power))) and _is_bare(other, parameters):
            text, usual = to_text(other, format_number), "h" if power == TIME else "/h"
            cause = f"{quote(text)} has no unit, and could be in '{others[0]}' as elsewhere, or in '{usual}'"
            if other.op == "number":
                remedy = f"Write '{text} {others[0]}' or '{text} {usual}'."
            else:
                remedy = f"Write '({text}) * 1 {others[0]}' or '({text}) * 1 {usual}'."
            raise InputError(cause, remedy, place)
