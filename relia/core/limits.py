"""Limits on the size of inputs. Each is carried by an environment variable, so that jobs inherit it."""

import os

from relia.core.errors import NOWHERE, InputError, Place, suggest

LIMITS = {
    "file_bytes": (2_000_000, "bytes in a YAML or PRISM file"),
    "table_bytes": (50_000_000, "bytes in a table, unpacked"),
    "nesting": (60, "levels of nesting in a file or an expression"),
    "nodes": (300_000, "values in a YAML file, with aliases expanded"),
    "expression_length": (50_000, "characters in one expression"),
    "exponent": (100_000_000_000_000_000_000, "as the size of an exponent that is written out"),
    "template_copies": (10_000, "entries made by templates, stages or PRISM synchronisation"),
    "scenarios": (5_000_000, "scenarios in a study"),
    "time_points": (100_000, "points on a curve"),
    "plots": (40, "plots in a study"),
    "samples": (20_000_000, "random samples for one scenario"),
    "actions": (200_000, "scheduled actions before the schedule repeats"),
    "states": (12_000_000, "states in a chain"),
    "transitions": (100_000_000, "transitions in a chain"),
    "state_values": (250_000_000, "states times state variables"),
}


def _variable(name: str) -> str:
    return f"RELIA_MAX_{name.upper()}"


def _parse(name: str, text: str) -> int:
    try:
        value = int(float(text))
    except (ValueError, OverflowError):
        value = 0
    if value < 1:
        raise InputError(f"the limit '{name}' is set to '{text}'", "Give a whole number above 0.")
    return value


def limit(name: str) -> int:
    """The limit in force."""
    text = os.environ.get(_variable(name))
    return LIMITS[name][0] if text is None else _parse(name, text)


def set_limit(name: str, text: str) -> None:
    """Change a limit for this process and the jobs that it starts."""
    if name not in LIMITS:
        raise InputError(f"there is no limit called '{name}'", suggest(name, LIMITS))
    os.environ[_variable(name)] = str(_parse(name, text))


def how_to_raise(name: str) -> str:
    return f"raise the limit with '--limit {name}=N', 'limits:' in config.yaml or {_variable(name)}"


def enforce(name: str, amount: float, place: Place = NOWHERE) -> None:
    """Refuse an amount past its limit."""
    if amount > limit(name):
        cause = f"this is past the limit of {limit(name):,} {LIMITS[name][1]}"
        raise InputError(cause, f"Make it smaller, or {how_to_raise(name)}.", place)


def is_set(name: str) -> bool:
    return _variable(name) in os.environ
