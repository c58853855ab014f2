"""The headers of a table: which column is which, and in what unit."""

import re
from collections.abc import Mapping, Sequence

from relia.core.errors import InputError
from relia.expressions.dimensions import dimension_of
from relia.expressions.expression import names_in
from relia.expressions.parser import canonical_name, normalise, parse, refuse_lost_superscript
from relia.expressions.units import time_symbol, usage_symbol

_UNIT_IN_HEADER = re.compile(r"(.{1,200}?)\s?(?:\((.+)\)|\[(.+)\]|(?:,| in |/)\s?(.+)|[ _]([^ _]+))")
_WIDE_BRACKETS = str.maketrans("（）［］", "()[]")
_OTHER_LANGUAGES = {
    "h": ("stunden", "heures", "horas", "часы", "часов"),
    "d": ("tagen", "betriebstage", "jours", "días", "дней"),
    "wk": ("wochen", "semaines", "semanas"),
    "mo": ("monate", "monaten", "meses", "месяцев"),
    "y": ("jahre", "jahren", "années", "años"),
}
_ABOUT_AN_AGE = {
    "to", "until", "at", "in", "of", "since", "the", "failure", "fail", "service", "operation", "operating", "running",
    "run", "use", "age", "time", "life", "test", "on", "installation", "new", "total",
}  # fmt: skip
_INVERSE = re.compile(r"(?<![\w.])([^\W\d_]{1,7})[-−–]1$")


def _written_unit(found: re.Match[str]) -> str:
    """Of a match of `_UNIT_IN_HEADER`, which has a group for each way to write one."""
    return next(group for group in found.groups()[1:] if group).strip()


def without_unit(header: str) -> str:
    """'Alter (d)' gives 'Alter'."""
    found = _UNIT_IN_HEADER.fullmatch(header.translate(_WIDE_BRACKETS))
    return found[1] if found and is_plain_unit(_written_unit(found)) else header


def _unit_word(word: str) -> str:
    """The unit that a whole word names. One or two letters could be anything, but for 'km'."""
    word = word.casefold()
    foreign = next((symbol for symbol, words in _OTHER_LANGUAGES.items() if word.endswith(words)), "")
    foreign = "d" if word == "tage" else foreign
    is_plain = len(word) > 2 and word not in ("min", "second", "sec", "demand", "rev", "starts")
    return foreign or (is_plain and time_symbol(word)) or ((is_plain or word == "km") and usage_symbol(word)) or ""


def _split_off_unit(header: str) -> tuple[str, str]:
    """'Days to failure' gives ('time', 'd'), and 'Repair hours' gives ('Repair', 'h')."""
    words = re.findall(r"[^\W_]+", header[:300])
    units = [word for word in words if _unit_word(word)]
    if len(units) != 1 or "/" in header or "per" in map(str.casefold, words):
        return header, ""
    left = [word for word in words if word not in units]
    is_an_age = _ABOUT_AN_AGE.issuperset(map(str.casefold, left))
    return "time" if is_an_age else " ".join(word for word in left if word.casefold() not in ("in", "of")), _unit_word(
        units[0]
    )


def unit_in(header: str) -> str:
    """The unit of a header that the user mapped, wherever it stands: in brackets, at the end, or among its words."""
    header = " ".join(header[:300].translate(_WIDE_BRACKETS).split())
    if rate := re.search(r"(?i)(?:\bper\b|/) ?((?:\d\S* )?[^\W\d]+)$", header):
        return f"/{rate[1]}" if is_unit(f"/{rate[1]}") else ""
    if found := _UNIT_IN_HEADER.fullmatch(header):
        unit = _written_unit(found)
        if is_plain_unit(unit) or (header.endswith((")", "]")) and (is_unit(unit) or usage_symbol(unit))):
            return unit
    return next(filter(None, map(_unit_word, re.findall(r"[^\W_]+", header))), "")


def spellings_of(header: str) -> tuple[str, ...]:
    """By which a user may name it: whole, or without its unit."""
    return _folded(header), _folded(without_unit(header)), _folded(re.sub(r"\s*[(\[].*[)\]]$", "", header[:300]))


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
    """Matches header cells to wanted names, whatever their letter case, spacing and unit.

    `renamed` has the user's own headings, each with the name that it stands for; or with '' if it is to be ignored.
    """

    def __init__(self, wanted: Sequence[str], renamed: Mapping[str, str] | None = None) -> None:
        self.wanted = set(wanted)
        self.renamed = {_folded(heading): name for heading, name in (renamed or {}).items()}
        self.by_folded: dict[str, list[str]] = {}
        for name in dict.fromkeys(wanted):
            self.by_folded.setdefault(_folded(name), []).append(name)

    def _names(self, text: str) -> list[str]:
        return [canonical_name(text)] if canonical_name(text) in self.wanted else self.by_folded.get(_folded(text), [])

    def chosen(self, cell: str) -> str | None:
        """What the user said that this header stands for."""
        return (
            next((self.renamed[text] for text in spellings_of(cell) if text in self.renamed), None)
            if self.renamed
            else None
        )

    def match(self, cell: str) -> tuple[list[str], str]:
        """The names that a header may mean, and its unit."""
        if (chosen := self.chosen(cell)) is not None:
            return [chosen] if chosen else [], unit_in(cell)
        cell = " ".join(cell[:300].translate(_WIDE_BRACKETS).split()).lstrip("# ")
        if names := self._names(cell):
            return names, ""
        if found := _UNIT_IN_HEADER.fullmatch(cell):
            unit = _written_unit(found)
            bracketed = cell.endswith((")", "]"))
            if (names := self._names(found[1])) and (bracketed or is_plain_unit(unit)):
                return names, "" if unit in ("-", "–", "1") else unit
        words, unit = _split_off_unit(cell)
        return (names, unit) if unit and (names := self._names(words)) else ([], "")

    def score(self, cells: list[str]) -> int:
        """How many of the wanted columns a row names."""
        return len({tuple(names) for cell in cells[:1000] if (names := self.match(cell)[0])})
