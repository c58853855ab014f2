"""The one reader of tables: scenarios, test logs, repair times and simulator runs, as spreadsheets save them."""

import re
import unicodedata
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

import numpy as np

from relia.core.arrays import Array
from relia.core.errors import InputError, Place, quote, suggest
from relia.inputs.dimensions import dimension_of
from relia.inputs.expression import evaluate, names_in
from relia.inputs.files import Sources
from relia.inputs.nodes import Node
from relia.inputs.parser import canonical_name, normalise, parse
from relia.inputs.table_files import HEAD_ROWS, Row, text_rows, workbook_rows
from relia.inputs.units import UNIT_HELP

_UNIT_IN_HEADER = re.compile(r"(.{1,200}?)\s?(?:\((.+)\)|\[(.+)\]|(?:,| in |/)\s?(.+)|[ _]([^ _]+))")
_NUMBER = re.compile(r"([-+]?)\s?([0-9.,](?:[0-9.,]|[ '’](?=[0-9]{3}(?![0-9])))*)(.*)", re.DOTALL)
_COULD_BE_GROUPED = re.compile(r"[1-9][0-9]{0,2}[.,][0-9]{3}")
_YES = ("pass", "passed", "p", "ok", "success", "succeeded", "yes", "y", "true", "1", "works", "good")
_NO = ("fail", "failed", "f", "failure", "nok", "not ok", "no", "n", "false", "0", "fails", "bad")
_COMMENT_COLUMNS = ("note", "notes", "comment", "comments", "remark", "remarks", "description")


@dataclass
class Table:
    """The wanted columns by name, the units in their headers, and the line of each row."""

    file: str
    columns: dict[str, list[str]]
    units: dict[str, str]
    lines: list[int]
    delimiter: str = ""

    def error(self, row: int, cause: str, remedy: str) -> InputError:
        return InputError(cause, remedy, Place(self.file, self.lines[row]))

    def require(self, *names: str) -> str:
        """The one of these alternative columns that the table has."""
        present = [name for name in names if name in self.columns]
        if len(present) != 1:
            cause = f"both '{present[0]}' and '{present[1]}' could be meant" if present else "a column is missing"
            remedy = f"Head exactly one column {' or '.join(map(repr, names))}."
            raise InputError(cause, remedy, Place(self.file, max(self.lines[0] - 1, 1)))
        return present[0]

    def texts(self, name: str) -> list[str]:
        return self.columns[name]

    def flags(self, name: str) -> Array:
        """A column of pass or fail."""
        words = [re.sub(r"(?<=^[01])[.,]0+(e0)?$", "", cell.casefold()) for cell in self.columns[name]]
        for row, word in enumerate(words):
            if word not in _YES and word not in _NO:
                cause = f"{quote(self.columns[name][row])} under '{name}' is neither pass nor fail"
                raise self.error(row, cause, "Write pass or fail (or 1 or 0, yes or no), or remove the row.")
        return np.array([word in _YES for word in words])

    @cached_property
    def _decimal_marks(self) -> set[str]:
        """The marks that some cell uses in a way that only a decimal mark can be."""
        marks = set()
        for name, cells in self.columns.items():
            for cell in set(cells) if name not in ("scenario", "element") else ():
                found = _NUMBER.fullmatch(_typed(cell))
                if not found or _COULD_BE_GROUPED.fullmatch(found[2]) or found[3].startswith("e"):
                    continue
                used = re.findall("[.,]", found[2])
                if used and used.count(used[-1]) == 1:
                    marks.add(used[-1])
        return marks

    def _plain_digits(self, digits: str, rest: str) -> str:
        """A number with a decimal point and no grouping."""
        digits = re.sub("[ '’]", "", digits)
        used = re.findall("[.,]", digits)
        if not used:
            return digits
        decimal = used[-1] if used.count(used[-1]) == 1 else ""
        if _COULD_BE_GROUPED.fullmatch(digits) and not re.match(r"[eE][-+]?\d", rest):
            marks = self._decimal_marks or ({"."} if decimal == "." else set())
            if len(marks) != 1:
                cause = f"{quote(digits)} may have a decimal mark or a thousands separator"
                raise InputError(cause, "Save numbers without grouping, or add a digit after the mark (1,2340).")
            decimal = decimal if decimal in marks else ""
        whole, _, fraction = digits.rpartition(decimal) if decimal else (digits, "", "")
        if not re.fullmatch(r"[0-9]*|[1-9][0-9]{0,2}([.,])[0-9]{3}(\1[0-9]{3})*", whole):
            raise InputError(f"{quote(digits)} is not a number", "Write it like 1234.5 or 1234,5.")
        return re.sub("[.,]", "", whole) + ("." + fraction if decimal else "")

    def _number(self, cell: str, header_unit: str, time_unit: str) -> tuple[float, float | None]:
        found = _NUMBER.fullmatch(_typed(cell))
        if not found or re.match(r"\s*[-+:/]\s*\d", found[3]):
            raise InputError(
                f"{quote(cell)} is not a number", "Write a number, with a unit if you like, such as 1.5 h."
            )
        text = found[1] + self._plain_digits(found[2], found[3]) + found[3]
        expr = parse(text, time_unit)
        if header_unit and not dimension_of(expr, {}).marked:
            expr = parse(f"{text} {header_unit}", time_unit)
        if names_in(expr) or not np.isfinite(value := float(evaluate(expr, {}))):
            raise InputError(f"{quote(cell)} is not a number with a known unit", UNIT_HELP)
        dimension = dimension_of(expr, {})
        return value, dimension.power if dimension.marked else None

    def numbers(self, name: str, time_unit: str, allow_empty: bool = False) -> tuple[Array, dict[float, Place]]:
        """A column in the model's time unit (NaN where empty), and where each kind of unit first appears."""
        known: dict[str, float] = {"": np.nan} if allow_empty else {}
        powers: dict[float, Place] = {}
        for line, cell in zip(self.lines, self.columns[name], strict=True):
            if cell not in known:
                try:
                    if not cell:
                        raise InputError(f"the cell under '{name}' is empty", "Fill it in, or remove the row.")
                    known[cell], power = self._number(cell, self.units[name], time_unit)
                except InputError as error:
                    raise error.at(Place(self.file, line)) from None
                if power is not None and power not in powers:
                    powers[power] = Place(self.file, line)
        return np.array([known[cell] for cell in self.columns[name]]), powers


def _typed(cell: str) -> str:
    """With ordinary digits, signs and spaces, and without the apostrophe that marks text in a spreadsheet."""
    return unicodedata.normalize("NFKC", normalise(cell)).removeprefix("'")


def _folded(text: str) -> str:
    return re.sub(r"[\s_-]+", "", canonical_name(text).casefold())


def _is_unit(text: str) -> bool:
    try:
        expr = parse(f"1 {text}")
        return not names_in(expr) and dimension_of(expr, {}).marked
    except InputError:
        return False


class _Headers:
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
        cell = " ".join(cell[:300].split()).lstrip("# ")
        if names := self._names(cell):
            return names, ""
        if found := _UNIT_IN_HEADER.fullmatch(cell):
            unit = next(group for group in found.groups()[1:] if group).strip()
            bracketed = cell.endswith((")", "]"))
            if (names := self._names(found[1])) and (bracketed or _is_unit(unit)):
                return names, "" if unit in ("-", "–", "1") else unit
        return [], ""

    def score(self, cells: list[str]) -> int:
        return len({tuple(names) for cell in cells[:1000] if (names := self.match(cell)[0])})


def read_table(node: Node, sources: Sources, wanted: Sequence[str], strict: bool = False) -> Table:
    """Read the table that `node` names. A table of scenarios is `strict`: a column that is not wanted is an error."""
    if not strict:
        sources.data_tables.append(str(node.path()))
    data = sources.read_bytes(node.path(), "table_bytes", node.place)
    return parse_table(data, node.path(), sources, wanted, strict)


def parse_table(data: bytes, path: Path, sources: Sources, wanted: Sequence[str], strict: bool = False) -> Table:
    headers, delimiter = _Headers(wanted), ""
    if data.startswith(b"\xd0\xcf\x11\xe0"):
        raise InputError("this is an xls or encrypted workbook", "Save it as xlsx or CSV.", Place(str(path)))
    if data.startswith(b"PK\x03\x04"):
        rows = workbook_rows(data, path, headers.score)
    else:
        rows, delimiter = text_rows(sources.decode(data, path), path, headers.score)
    rows = [row for row in rows if any(row[1])]
    # A title may be one of the wanted words, but it is not as wide as the header.
    merits = [(headers.score(cells), sum(map(bool, cells))) for _, cells in rows[:HEAD_ROWS]]
    if not merits or not max(merits)[0]:
        remedy = f"Put a row of column names above the data: {', '.join(wanted[:12])}."
        raise InputError("no header row was found", remedy, Place(str(path), 1))
    start = merits.index(max(merits))
    return _assemble(rows[start], rows[start + 1 :], headers, Table(str(path), {}, {}, [], delimiter), strict)


def _assemble(header: Row, body: list[Row], headers: _Headers, table: Table, strict: bool) -> Table:
    place, titles = Place(table.file, header[0]), header[1]
    positions: dict[str, int] = {}
    for position, cell in enumerate(titles):
        names, unit = headers.match(cell)
        if len(names) > 1:
            raise InputError(f"the column {quote(cell)} may be {' or '.join(names)}", "Match the letter case.", place)
        if names and names[0] in positions:
            raise InputError(f"two columns are headed '{names[0]}'", "Remove or rename one.", place)
        if names:
            positions[names[0]], table.units[names[0]] = position, unit
        elif strict and cell and cell.casefold() not in _COMMENT_COLUMNS:
            raise InputError(f"unknown column {quote(cell)}", suggest(cell, sorted(headers.wanted)), place)
    body = [row for row in body if row[1] != titles and not (re.match(r"#(\s|#|$)", row[1][0]) and not any(row[1][1:]))]
    if body and _is_unit_row(body[0][1], positions):
        for name, position in positions.items():
            table.units[name] = "".join(body[0][1][position : position + 1]).strip("()[]-") or table.units[name]
        body = body[1:]
    if not body:
        raise InputError("the table has no rows", "Add rows below the header.", place)
    _refuse_totals(body, table.file, strict)
    width = max(position for position, cell in enumerate(titles) if cell) + 1
    for line, cells in body:
        if any(cells[width:]):
            remedy = "Quote cells that hold the delimiter. With decimal commas, separate cells by semicolons."
            raise InputError("this row has more cells than the header", remedy, Place(table.file, line))
        if table.delimiter and len(cells) < width and len(cells) <= max(positions.values()) and strict:
            remedy = "Give it a cell for each column (an empty cell keeps the default), or remove it."
            raise InputError("this row has fewer cells than the header", remedy, Place(table.file, line))
    table.lines = [line for line, _ in body]
    for name, position in positions.items():
        table.columns[name] = [cells[position] if position < len(cells) else "" for _, cells in body]
    return table


def _refuse_totals(body: list[Row], file: str, has_names: bool) -> None:
    """A sum below the data would pass for one more value. A scenario may well be called 'average', though."""
    words = "(sub|grand )?totals?|sum|summe|gesamt|итого|всего" + ("" if has_names else "|mean|average|median")
    for line, cells in body[1:][-5:]:
        label = next(filter(None, cells))
        if re.fullmatch(f"({words}):?", label, re.IGNORECASE):
            raise InputError(f"the row {quote(label)} looks like a summary", "Remove or rename it.", Place(file, line))


def _is_unit_row(cells: list[str], positions: dict[str, int]) -> bool:
    words = [cells[position].strip("()[]-") for position in positions.values() if position < len(cells)]
    if any(name in positions for name in ("result", "element")):
        return False
    marked = any(cell == "-" for cell in cells)
    return (marked or any(words)) and all(
        not word or (not re.match(r"\d(?!/)", word) and _is_unit(word)) for word in words
    )
