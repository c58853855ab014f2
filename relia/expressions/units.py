"""Units of time and rate. Conversions are exact fractions, rounded once."""

from decimal import ROUND_CEILING, ROUND_FLOOR, Context
from fractions import Fraction
from typing import NamedTuple

_HOURS = {
    "ns": (Fraction(1, 3600 * 10**9), "nsec nanosecond"),
    "µs": (Fraction(1, 3600 * 10**6), "us μs usec μsec microsecond"),
    "ms": (Fraction(1, 3600 * 10**3), "msec millisecond"),
    "s": (Fraction(1, 3600), "sec second"),
    "min": (Fraction(1, 60), "minute"),
    "h": (Fraction(1), "hr hour"),
    "d": (Fraction(24), "day"),
    "wk": (Fraction(168), "week"),
    "mo": (Fraction(730), "month"),
    "y": (Fraction(8760), "yr year annum"),
}
_SPELLINGS = {symbol: symbol for symbol in _HOURS} | {
    word + plural: symbol
    for symbol, (_, words) in _HOURS.items()
    for word in words.split()
    for plural in (("",) if word.endswith("s") else ("", "s"))
} | {"mins": "min", "wks": "wk"}  # fmt: skip
_RATES_PER_HOUR = {"fit": Fraction(1, 10**9), "fits": Fraction(1, 10**9), "fpmh": Fraction(1, 10**6)}

# What lives may be counted in besides time. Nothing converts into these, or out of them.
_USAGE = {
    "km": "kms kilometer kilometers kilometre kilometres",
    "miles": "mi mile mileage",
    "cycles": "cycle",
    "kilocycles": "kcycles",
    "demands": "demand",
    "starts": "",
    "revolutions": "revs rev",
    "operations": "actuations",
}
_USAGE_SPELLINGS = {word: symbol for symbol, words in _USAGE.items() for word in (symbol, *words.split())}
UNIT_HELP = "Times take ns, us, ms, s, min, h, d, week, month or y; rates take /h, /y, FIT and the like."


class Unit(NamedTuple):
    """A factor into the model's time unit, and the power of time: 1 for a time, −1 for a rate."""

    factor: Fraction
    power: int
    symbol: str = ""

    def inverse(self) -> "Unit":
        return Unit(1 / self.factor, -self.power, self.symbol)


PERCENT = Unit(Fraction(1, 100), 0)


def time_symbol(word: str) -> str | None:
    """The symbol of a time unit in any usual spelling."""
    # 'Ms' would be megaseconds, so this one symbol keeps its case.
    return None if word == "Ms" else _SPELLINGS.get(word.lower())


def hours_in(symbol: str) -> Fraction:
    return _HOURS[symbol][0]


def one_year(time_unit: str) -> float:
    return float(hours_in("y") / hours_in(time_unit))


def usage_symbol(word: str) -> str | None:
    """The symbol of a unit of use, such as km, in any usual spelling."""
    return _USAGE_SPELLINGS.get(word.lower())


def is_same_usage(word: str, unit: str) -> bool:
    return (usage_symbol(word) or word).casefold().removesuffix("s") == unit.casefold().removesuffix("s")


def life_symbol(word: str) -> str | None:
    """Lives may be counted in time, or in any word."""
    return time_symbol(word) or usage_symbol(word) or (word if word.isalpha() and len(word) < 30 else None)


def find_unit(word: str, time_unit: str) -> Unit | None:
    if time_unit not in _HOURS and word.lower() != "percent":
        return Unit(Fraction(1), 1, time_unit) if is_same_usage(word, time_unit) else None
    if symbol := time_symbol(word):
        return Unit(hours_in(symbol) / hours_in(time_unit), 1, symbol)
    if word.lower() in _RATES_PER_HOUR:
        return Unit(_RATES_PER_HOUR[word.lower()] * hours_in(time_unit), -1, word.upper().removesuffix("S"))
    return PERCENT if word.lower() == "percent" else None


def unit_text(power: float, time_unit: str) -> str:
    """The unit of a result: 'h', '1/h' or nothing."""
    return {0.0: "", 1.0: time_unit, -1.0: f"1/{time_unit}"}.get(power, f"{time_unit}^{power:g}")


def format_number(value: float, digits: int = 6, toward: int = 0) -> str:
    """A number as an engineer writes it: 0.99, 565.465, 1.8e-4. A bound is rounded `toward` -1 (down) or 1 (up)."""
    if not (value and abs(value) < float("inf")):
        return f"{value + 0.0:g}"
    # A computed 24.999999999999 still reads as 25.
    if toward and abs(float(f"{value:.{digits}g}") - value) > 1e-10 * abs(value):
        value = float(Context(digits, ROUND_CEILING if toward > 0 else ROUND_FLOOR).create_decimal(float(value)))
    if 1e-3 <= abs(value) < 1e7:
        return f"{float(f'{value:.{digits}g}'):.{max(digits, 7)}g}"
    mantissa, exponent = f"{value:.{digits - 1}e}".split("e")
    return f"{mantissa.rstrip('0').rstrip('.') if '.' in mantissa else mantissa}e{int(exponent)}"


def format_quantity(value: float, unit: str, digits: int = 6, toward: int = 0) -> str:
    """A value with its unit. Short times are shown in a smaller unit: 10 µs, not 2.8e-9 h."""
    if abs(value) == float("inf"):
        return "infinity" if value > 0 else "minus infinity"
    if unit in _HOURS and 0 < abs(value) < (1 if hours_in(unit) <= 1 else 0.1):
        for symbol in ("d", "h", "min", "s", "ms", "µs", "ns"):
            scaled = value * float(hours_in(unit) / hours_in(symbol))
            if abs(scaled) >= 1 - 1e-12:
                return f"{format_number(scaled, digits, toward)} {symbol}"
    return f"{format_number(value, digits, toward)} {unit.removeprefix('1')}".rstrip()
