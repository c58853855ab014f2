"""The headers of a table: which column is which, and in what unit."""

import re
from collections.abc import Sequence

from relia.core.errors import InputError
from relia.expressions.dimensions import dimension_of
from relia.expressions.expression import names_in
from relia.expressions.parser import canonical_name, normalise, parse, refuse_lost_superscript

_UNIT_IN_HEADER = re.compile(r"(.{1,200}?)\s?(?:\((.+)\)|\[(.+)\]|(?:,| in |/)\s?(.+)|[ _]([^ _]+))")
_WIDE_BRACKETS = str.maketrans("（）［］", "()[]")
_INVERSE = re.compile(r"(?<![\w.])([^\W\d_]{1,7})[-−–]1$")


def without_unit(header: str) -> str:
    """'Alter (d)' gives 'Alter'."""
    found = _UNIT_IN_HEADER.fullmatch(header.translate(_WIDE_BRACKETS))
    return found[1] if found and is_plain_unit(next(group for group in found.groups()[1:] if group).strip()) else header


def unit_quantity(unit: str) -> str:
    """One of this unit, as an expression: 'ms' gives '1 ms', and '×10⁻⁶/h' gives '1e-6/h'."""
    unit = _INVERSE.sub(r"/\1", unit.strip())
    refuse_lost_superscript(unit)
    unit = normalise(unit).lstrip("*x ") if re.match(r"[×·⋅*x] ?\d", unit) else normalise(unit)
    refuse_lost_superscript(unit)
    return unit if unit[:1].isdigit() else f"1 {unit}"


def is_unit(text: str) -> bool:
    try:
        expr = parse(unit_quantity(text))
        return not names_in(expr) and dimension_of(expr, {}).marked
    except InputError:
        return False


def is_plain_unit(text: str) -> bool:
    """A unit that no one could take for a value: 'h' and '1/h', but not '1e-6/h'."""
    return not re.match(r"\d(?!/)", text) and is_unit(text)


def _folded(text: str) -> str:
    return re.sub(r"[\s_-]+", "", canonical_name(text).casefold())


class Headers:
    """Matches header cells to wanted names, whatever their letter case, spacing and unit."""

    def __init__(self, wanted: Sequence[str]) -> None:
        self.wanted = set(wanted)
        self.by_folded: dict[str, list[str]] = {}
        for name in dict.fromkeys(wanted):
            self.by_folded.setdefault(_folded(name), []).append(name)

    def _names(self, text: str) -> list[str]:
        return [canonical_name(text)] if canonical_name(text) in self.wanted else self.by_folded.get(_folded(text), [])

    def match(self, cell: str) -> tuple[list[str], str]:
        """The names that a header may mean, and its unit."""
        cell = " ".join(cell[:300].translate(_WIDE_BRACKETS).split()).lstrip("# ")
        if names := self._names(cell):
            return names, ""
        if found := _UNIT_IN_HEADER.fullmatch(cell):
            unit = next(group for group in found.groups()[1:] if group).strip()
            bracketed = cell.endswith((")", "]"))
            if (names := self._names(found[1])) and (bracketed or is_plain_unit(unit)):
                return names, "" if unit in ("-", "–", "1") else unit
        return [], ""

    def score(self, cells: list[str]) -> int:
        """How many of the wanted columns a row names."""
        return len({tuple(names) for cell in cells[:1000] if (names := self.match(cell)[0])})
