"""Whether an expression can only rise, or only fall, as some variables rise. It goes by the form alone."""

import operator
from collections.abc import Container, Mapping
from functools import reduce

from relia.expressions.expression import CONDITIONS, Expr, fold, is_number

# Bits, so that EITHER_WAY is both of the others.
STEADY, RISES, FALLS, EITHER_WAY = 0, 1, 2, 3
_REVERSED = {STEADY: STEADY, RISES: FALLS, FALLS: RISES, EITHER_WAY: EITHER_WAY}


def trend_of(root: Expr, trends_of_names: Mapping[str, int], latches: Container[str] = ()) -> int:
    """The names stand for numbers that are never negative. Operations in `latches` only ever turn true."""

    def visit(expr: Expr, trends: list[int]) -> int:
        if not any(trends):
            return trends_of_names.get(expr.name, STEADY)
        if expr.op in latches:
            return reduce(operator.or_, trends)
        # Only of a condition or a count is it known that a higher value is more true.
        on_conditions = all(
            arg.op in (*CONDITIONS, "name") or arg.op in latches or not trend
            for arg, trend in zip(expr.args, trends, strict=True)
        )
        if expr.op in ("+", "min", "max") or (expr.op in ("and", "or") and on_conditions):
            return trends[0] | trends[1]
        if expr.connection and on_conditions:
            return reduce(operator.or_, trends)
        if expr.op in ("-", ">", ">="):
            return trends[0] | _REVERSED[trends[1]]
        if expr.op in ("<", "<="):
            return _REVERSED[trends[0]] | trends[1]
        if expr.op == "not" and on_conditions:
            return _REVERSED[trends[0]]
        if expr.op == "!=" and on_conditions and is_number(expr.args[1], 0):
            return trends[0]
        return EITHER_WAY

    return fold(root, visit)
