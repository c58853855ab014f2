"""The units of Open-PSA's parameters. Its built-in laws are in hours, and SCRAM takes every number as it stands."""

import math
from typing import NamedTuple

from relia.core.measures import RATE, TIME

# Each unit's power of time, and its size in hours.
UNITS = {
    "hours": (TIME, 1.0),
    "hours-1": (RATE, 1.0),
    "years": (TIME, 8760.0),
    "years-1": (RATE, 1 / 8760),
    "fit": (RATE, 1e-9),
}
PLAIN_UNITS = ("bool", "int", "float", "demands")
# Numbers by which people convert such units themselves.
_FACTORS = (8760, 8766, 365, 365.25, 1e9)
_KEEP_THE_UNIT = ("add", "sub", "neg", "abs", "min", "max", "mean", "ite", "switch", "case", "ceil", "floor")


class UnitTrace(NamedTuple):
    """What an expression's units come to."""

    power: int = 0
    # Whether it has a parameter in years or FIT, and a number that looks like a conversion of that.
    is_foreign: bool = False
    has_factor: bool = False


def of_number(value: float) -> UnitTrace:
    is_factor = (math.isclose(value, factor**side, rel_tol=2e-3) for factor in _FACTORS for side in (1, -1))
    return UnitTrace(has_factor=any(is_factor))


def of_operation(tag: str, operands: list[UnitTrace]) -> UnitTrace:
    powers, power = [operand.power for operand in operands], 0
    if tag == "mul":
        power = sum(powers)
    elif tag == "div" and powers:
        power = powers[0] - sum(powers[1:])
    elif tag in _KEEP_THE_UNIT or tag.endswith("-deviate"):
        power = next(filter(None, powers), 0)
    return UnitTrace(power, any(one.is_foreign for one in operands), any(one.has_factor for one in operands))
