"""The power of time in an expression, so that a time cannot pass for a rate."""

from collections.abc import Mapping
from typing import NamedTuple

from relia.core.errors import InputError
from relia.core.measures import PLAIN
from relia.expressions.expression import COMPARISONS, Expr, fold


class Dimension(NamedTuple):
    """`loose`: a bare number takes part, and may itself be a time or a rate. `marked`: some unit was written."""

    power: float = 0
    loose: bool = True
    marked: bool = False

    def fits(self, power: float) -> bool:
        return not self.marked or abs(self.power - power) <= (1 if self.loose else 0)


BARE, COUNT = Dimension(), Dimension(0, loose=False)


def describe(power: float) -> str:
    return {1.0: "a time", 0.0: "a plain number", -1.0: "a rate"}.get(power, f"a time to the power {power:g}")


def agree(first: Dimension, second: Dimension) -> Dimension:
    """The dimension of two values that are added or compared."""
    firm, other = sorted((first, second), key=lambda one: (not one.marked, one.loose))
    if firm.marked and not other.fits(firm.power):
        cause = f"{describe(first.power)} is mixed with {describe(second.power)}"
        raise InputError(cause, "Check the units: a rate is written like '2 /h', a time like '2 h'.")
    return firm if firm.marked else Dimension(0, first.loose or second.loose)


def dimension_of(root: Expr, names: Mapping[str, Dimension], done: dict[Expr, Dimension] | None = None) -> Dimension:
    def visit(expr: Expr, args: list[Dimension]) -> Dimension:
        op = expr.op
        if op == "number":
            return BARE if expr.power is None else Dimension(expr.power, False, True)
        if op == "name":
            return names.get(expr.name, BARE)
        if op in ("*", "/"):
            power = args[0].power + args[1].power * (1 if op == "*" else -1)
            return Dimension(power, args[0].loose or args[1].loose, args[0].marked or args[1].marked)
        if op in ("+", "-", "%", "min", "max", "if", *COMPARISONS):
            common = agree(*args[-2:])
            return COUNT if op in COMPARISONS else common
        if op in ("neg", "abs", "floor", "ceil", "complement"):
            return args[0]
        if op == "sqrt":
            return args[0]._replace(power=args[0].power / 2)
        if op in ("and", "or", "not"):
            return COUNT
        for arg in args[op == "**" :]:
            if not arg.fits(PLAIN):
                cause = f"'{op}' is given {describe(arg.power)}, and needs a plain number"
                raise InputError(cause, "Multiply a rate by a time, or divide a time by a time.")
        if op == "**":
            exponent = expr.args[1]
            return args[0]._replace(power=args[0].power * exponent.value) if exponent.op == "number" else BARE
        return COUNT

    return fold(root, visit, done)
