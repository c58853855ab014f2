"""Expression trees, and their values over arrays.

Conditions are numbers too: 1 or 0. An undefined value (NaN) passes through comparisons, so that it
is reported and not taken for false; `and`, `or` and `if` ignore the side that they do not need.
"""

import math
import re
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from functools import partial
from typing import Any, TypeVar

import numpy as np
import scipy

from relia.core.arrays import Array
from relia.numerics import periodic_test
from relia.numerics.networks.graph import Connection

T = TypeVar("T")


@dataclass(eq=False, slots=True, repr=False)
class Expr:
    """An operation on `args`; or a leaf, which is a `number` or a `name`. Never changed once made."""

    op: str
    args: tuple["Expr", ...] = ()
    value: float = 0.0
    name: str = ""
    # For a number written with a unit, that unit's power of time.
    power: int | None = None
    # For 'connected', what is asked of which network. The arguments are its inputs.
    connection: Connection | None = None
    # For a number written with a unit, its symbol.
    unit: str = ""

    def on(self, args: Iterable["Expr"]) -> "Expr":
        """The same operation on these arguments."""
        args = tuple(args)
        return self if args == self.args else Expr(self.op, args, connection=self.connection)


def number(value: float, power: int | None = None, unit: str = "") -> Expr:
    return Expr("number", value=float(value), power=power, unit=unit)


def named(name: str) -> Expr:
    return Expr("name", name=name)


def apply(op: str, *args: Expr | float) -> Expr:
    return Expr(op, tuple(arg if isinstance(arg, Expr) else number(arg) for arg in args))


def combine(op: str, terms: Iterable[Expr], empty: float = 0.0) -> Expr:
    """Join any number of terms by a two-sided operation."""
    result = None
    for term in terms:
        result = term if result is None else apply(op, result, term)
    return number(empty) if result is None else result


ZERO, ONE = number(0), number(1)


def is_number(expr: Expr, value: float) -> bool:
    return expr.op == "number" and expr.value == value


def fold(root: Expr, visit: Callable[[Expr, list[T]], T], done: dict[Expr, T] | None = None) -> T:
    """Compute a result from the leaves up. Shared parts are visited once, and depth is no obstacle."""
    if done is None and not root.args:
        return visit(root, [])
    done = {} if done is None else done
    stack = [root]
    while stack:
        if (expr := stack[-1]) in done:
            stack.pop()
        elif waiting := [arg for arg in expr.args if arg not in done]:
            stack += waiting
        else:
            done[expr] = visit(stack.pop(), [done[arg] for arg in expr.args])
    return done[root]


def names_in(*roots: Expr) -> set[str]:
    if len(roots) == 1 and roots[0].op == "number":
        return set()
    seen, stack = set(roots), [root for root in roots if root.args]
    while stack:
        for arg in stack.pop().args:
            if arg not in seen:
                seen.add(arg)
                stack.append(arg)
    return {expr.name for expr in seen if expr.op == "name"}


def parts_of(*roots: Expr) -> list[Expr]:
    """Every part of these expressions, each once."""
    done: dict[Expr, None] = {}
    for root in roots:
        fold(root, lambda expr, args: None, done)
    return list(done)


def units_in(root: Expr) -> set[str]:
    """The symbols of the units that were written."""
    return {part.unit for part in (parts_of(root) if root.args else [root]) if part.unit}


def substitute(root: Expr, replacements: Mapping[str, Expr], done: dict[Expr, Expr] | None = None) -> Expr:
    def visit(expr: Expr, args: list[Expr]) -> Expr:
        if expr.op == "name":
            return replacements.get(expr.name, expr)
        return expr.on(args)

    return fold(root, visit, done) if replacements and root.op != "number" else root


def complement(value: Any) -> Array:
    """1 − value, where a value near 1 counts as the decimal that was written: 1 − 0.999999999999 is 1e-12."""
    plain = 1.0 - np.asarray(value)
    decimal = np.round(plain, 15)
    return np.where((np.abs(plain) < 0.5) & (1.0 - decimal == value), decimal, plain)


def binomial_coefficient(n: float, k: float) -> float:
    if not (0 <= n < math.inf and abs(k) < math.inf) or n != math.floor(n) or k != math.floor(k):
        return math.nan
    if k < 0 or k > n:
        return 0.0
    result, step = 1.0, 1.0
    while step <= min(k, n - k) and result < math.inf:
        result = result * (n - step + 1) / step
        step += 1
    return result


def _truth(test: Callable[..., Any]) -> Callable[..., Any]:
    return lambda a, b: np.where(np.isnan(a) | np.isnan(b), np.nan, test(a, b))


def _choose(condition: Any, yes: Any, no: Any) -> Array:
    return np.where(np.isnan(condition), np.nan, np.where(condition != 0, yes, no))


OPERATIONS: dict[str, Callable[..., Any]] = {
    "+": np.add,
    "-": np.subtract,
    "*": np.multiply,
    "/": np.divide,
    "<": _truth(np.less),
    "<=": _truth(np.less_equal),
    ">": _truth(np.greater),
    ">=": _truth(np.greater_equal),
    "==": _truth(np.equal),
    "!=": _truth(np.not_equal),
    "and": lambda a, b: _choose(a, _choose(b, 1.0, 0.0), 0.0),
    "or": lambda a, b: _choose(a, 1.0, _choose(b, 1.0, 0.0)),
    "not": lambda a: _choose(a, 0.0, 1.0),
    "if": _choose,
    "neg": np.negative,
    "complement": complement,
    "min": np.minimum,
    "max": np.maximum,
    "abs": np.abs,
    "floor": np.floor,
    "ceil": np.ceil,
    "%": np.mod,
    "**": np.power,
    "exp": np.exp,
    "log": np.log,
    "sqrt": np.sqrt,
    "expm1": np.expm1,
    "log1p": np.log1p,
    "comb": np.vectorize(binomial_coefficient, otypes=[float]),
    "any_of": lambda p, n: np.where(p < 1, -np.expm1(n * np.log1p(-p)) + 0.0, 1.0 - np.power(1.0 - p, n)),
}
# Only imported models have these, and only over parameters and the time.
_IMPORTED = {
    name: getattr(np, name) for name in ("sin", "cos", "tan", "sinh", "cosh", "tanh", "acos", "asin", "atan", "log10")
}
_EVERY_OPERATION = OPERATIONS | _IMPORTED | {"periodic_test": periodic_test.unavailability}
_EVERY_OPERATION["probit"] = lambda level: scipy.special.ndtri(level)
COMPARISONS = ("<", "<=", ">", ">=", "==", "!=")
CONDITIONS = (*COMPARISONS, "and", "or", "not", "connected")


def without_networks(root: Expr) -> Expr:
    """The same in 'and' and 'or' alone, for whatever knows no networks."""

    def visit(expr: Expr, args: list[Expr]) -> Expr:
        if not expr.connection:
            return expr.on(args)
        return expr.connection.holds(
            [apply("!=", arg, 0) for arg in args], partial(apply, "and"), partial(apply, "or"), ZERO
        )

    return fold(root, visit)


def evaluate(root: Expr, values: Mapping[str, Any], done: dict[Expr, Any] | None = None) -> Array:
    """The value of an expression; the arrays in `values` broadcast against each other."""
    if not root.args:
        return np.asarray(values[root.name] if root.op == "name" else root.value, float)

    def visit(expr: Expr, args: list[Any]) -> Any:
        if expr.op == "number":
            return np.float64(expr.value)
        if expr.connection:
            return np.asarray(
                expr.connection.holds([arg != 0 for arg in args], np.logical_and, np.logical_or, False), float
            )
        return np.asarray(values[expr.name], float) if expr.op == "name" else _EVERY_OPERATION[expr.op](*args)

    with np.errstate(all="ignore"):
        return np.asarray(fold(root, visit, done), float)


_BINDING = {"if": 1, "or": 2, "and": 3, "not": 4, "+": 6, "-": 6, "complement": 6, "*": 7, "/": 7, "%": 7, "neg": 8}
_BINDING |= dict.fromkeys(COMPARISONS, 5) | {"**": 9}


def to_text(
    root: Expr,
    show_number: Callable[[float], str] = "{:.12g}".format,
    written: Mapping[Expr, str] | None = None,
    most: float = 400,
) -> str:
    """The expression as a user would write it, cut short past `most` letters. Parts in `written` keep that text."""

    def visit(expr: Expr, args: list[tuple[str, int]]) -> tuple[str, int]:
        """The text, and how tightly it binds."""
        level = _BINDING.get(expr.op, 10)
        if written and expr in written:
            return written[expr], 10 if re.fullmatch(r"[\w.]+", written[expr]) else 0

        def part(position: int, least: int) -> str:
            return args[position][0] if args[position][1] >= least else f"({args[position][0]})"

        if expr.op == "number":
            return show_number(expr.value), 8 if expr.value < 0 else 10
        if expr.op == "name":
            text = expr.name
        elif expr.op == "if":
            text = f"{part(1, 2)} if {part(0, 2)} else {part(2, 1)}"
        elif expr.op in ("neg", "not", "complement"):
            text = {"neg": "-", "not": "not ", "complement": "1 - "}[expr.op] + part(0, level + 1)
        elif level < 10:
            # Two signs in a row are hard to read.
            right = part(1, 10 if args[1][0].startswith("-") and level > 5 else level + 1)
            text = f"{part(0, level + (level in (5, 9)))} {expr.op} {right}"
        else:
            text = f"{expr.op}({', '.join(arg for arg, _ in args)})"
        return text if len(text) < most else text[: int(most)] + "…", level

    return fold(root, visit)[0]
