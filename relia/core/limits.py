"""Limits on the size of inputs. They are a value, handed to whatever reads or explores."""

from collections.abc import Mapping
from dataclasses import dataclass, field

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
    "diagram_nodes": (150_000_000, "nodes in a decision diagram"),
    "state_values": (250_000_000, "states times state variables"),
}


@dataclass(frozen=True)
class Limits:
    """`changed` holds the limits that differ from the defaults in `LIMITS`."""

    changed: Mapping[str, int] = field(default_factory=dict)

    @classmethod
    def read(cls, texts: Mapping[str, object]) -> "Limits":
        return cls({name: _whole_number(name, str(text)) for name, text in texts.items()})

    @classmethod
    def from_variables(cls, variables: Mapping[str, str]) -> "Limits":
        """Those that variables such as RELIA_MAX_STATES set."""
        return cls.read({name: variables[_variable(name)] for name in LIMITS if _variable(name) in variables})

    def over(self, weaker: "Limits") -> "Limits":
        return Limits({**weaker.changed, **self.changed})

    def __getitem__(self, name: str) -> int:
        return self.changed.get(name, LIMITS[name][0])

    def enforce(self, name: str, amount: float, place: Place = NOWHERE) -> None:
        """Refuse an amount past its limit."""
        if amount > self[name]:
            cause = f"this is past the limit of {self[name]:,} {LIMITS[name][1]}"
            raise InputError(cause, f"Make it smaller, or {how_to_raise(name)}.", place)


USUAL_LIMITS = Limits()


def _variable(name: str) -> str:
    return f"RELIA_MAX_{name.upper()}"


def _whole_number(name: str, text: str) -> int:
    if name not in LIMITS:
        raise InputError(f"there is no limit called '{name}'", suggest(name, LIMITS))
    try:
        value = int(float(text))
    except (ValueError, OverflowError):
        value = 0
    if value < 1:
        raise InputError(f"the limit '{name}' is set to '{text}'", "Give a whole number above 0.")
    return value


def how_to_raise(name: str) -> str:
    return f"raise the limit with '--limit {name}=N', 'limits:' in config.yaml or {_variable(name)}"
