"""The one reader of tables: scenarios, test logs, repair times and simulator runs, as spreadsheets save them."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np

from relia.core.arrays import Array
from relia.core.errors import InputError, Place, quote, suggest
from relia.expressions.parser import normalise
from relia.inputs.files import Sources
from relia.inputs.nodes import Node
from relia.inputs.tables.cells import NumberColumn, decimal_marks
from relia.inputs.tables.frames import LONG_TABLE, FrameColumn, cells_of
from relia.inputs.tables.headers import Headers, is_plain_unit, is_unit, unit_quantity
from relia.inputs.tables.text import HEAD_ROWS, Row, text_rows

_YES = ("pass", "passed", "p", "ok", "success", "succeeded", "yes", "y", "true", "1", "works", "good")
_NO = ("fail", "failed", "f", "failure", "nok", "not ok", "no", "n", "false", "0", "fails", "bad")
_COMMENT_COLUMNS = ("note", "notes", "comment", "comments", "remark", "remarks", "description")
_NAME_COLUMNS = ("scenario", "element", "tag", "name", "id", "group", "label", "source", "model")
_FOOTNOTE = re.compile(
    r"[*†‡§¹²³⁴]|[(\[]?(\d|[a-z])[)\]] |(foot)?notes?\b|n\.?b\b|(sources?|ref\w*|quelle|hinweis|anm\w*|legend|key)\s?:",
    re.IGNORECASE,
)


@dataclass
class Table:
    """The wanted columns by name, the units in their headers, and the line of each row."""

    file: str
    columns: dict[str, Sequence[str]]
    units: dict[str, str]
    lines: Sequence[int]
    delimiter: str
    sources: Sources
    # The columns that were not wanted, by their headers.
    others: dict[str, Sequence[str]]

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

    def texts(self, name: str) -> Sequence[str]:
        return self.columns[name]

    def distinct(self, name: str) -> tuple[list[str], Array]:
        """A column's different cells, and which of them each row has."""
        if isinstance(cells := self.columns[name], FrameColumn):
            return cells.distinct
        places = {cell: place for place, cell in enumerate(dict.fromkeys(cells))}
        return list(places), np.fromiter(map(places.__getitem__, cells), np.int32, len(cells))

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
        columns = (cells for name, cells in self.columns.items() if name not in _NAME_COLUMNS)
        return decimal_marks(one for one in columns if not isinstance(one, FrameColumn))

    def number_column(self, name: str, time_unit: str) -> NumberColumn:
        return NumberColumn(
            self.columns[name], self.units[name], self._decimal_marks, self.delimiter, time_unit, self.sources
        )

    def numbers(self, name: str, time_unit: str, allow_empty: bool = False) -> tuple[Array, dict[float, Place]]:
        """A column in the model's time unit (NaN where empty), and where each kind of unit first appears."""
        known: dict[str, float] = {"": np.nan} if allow_empty else {}
        powers: dict[float, Place] = {}
        column, cells = self.number_column(name, time_unit), self.columns[name]
        if len(cells) > LONG_TABLE:
            bare = cells.numbers if isinstance(cells, FrameColumn) else column.read_all()
            if bare is not None and not np.isinf(bare).any() and (allow_empty or not np.isnan(bare).any()):
                try:
                    factor, power = column.read("1")
                except InputError as error:
                    raise error.at(Place(self.file, self.lines[0])) from None
                return bare * factor, {} if power is None else {power: Place(self.file, self.lines[0])}
        for line, cell in zip(self.lines, self.columns[name], strict=True):
            if cell not in known:
                try:
                    if not cell:
                        raise InputError(f"the cell under '{name}' is empty", "Fill it in, or remove the row.")
                    known[cell], power = column.read(cell)
                except InputError as error:
                    raise error.at(Place(self.file, line)) from None
                if power is not None and power not in powers:
                    powers[power] = Place(self.file, line)
        return np.array([known[cell] for cell in self.columns[name]]), powers


def read_table(node: Node, sources: Sources, wanted: Sequence[str], strict: bool = False) -> Table:
    """Read the table that `node` names. A table of scenarios is `strict`: a column that is not wanted is an error."""
    if node.frame is not None:
        assembly = _Assembly(node.place.file, ",", sources, wanted, strict)
        is_long = len(node.frame) > LONG_TABLE
        return assembly.of_frame(node.frame) if is_long else assembly.table(list(enumerate(cells_of(node.frame), 1)))
    if not strict:
        sources.data_tables.append(str(node.path()))
    data = sources.read_bytes(node.path(), "table_bytes", node.place)
    return parse_table(data, node.path(), sources, wanted, strict)


def parse_table(data: bytes, path: Path, sources: Sources, wanted: Sequence[str], strict: bool = False) -> Table:
    score, delimiter = Headers(wanted).score, ""
    if data.startswith(b"\xd0\xcf\x11\xe0"):
        raise InputError("this is an xls or encrypted workbook", "Save it as xlsx or CSV.", Place(str(path)))
    if data.startswith(b"PK\x03\x04"):
        from relia.inputs.tables.workbooks import workbook_rows  # noqa: PLC0415 (seam: openpyxl)

        rows = workbook_rows(data, path, score, sources.limits)
    else:
        rows, delimiter = text_rows(sources.decode(data, path), path, score)
    return _Assembly(str(path), delimiter, sources, wanted, strict).table(rows)


class _Assembly:
    """Finds the header and the data among a file's rows."""

    def __init__(self, file: str, delimiter: str, sources: Sources, wanted: Sequence[str], strict: bool) -> None:
        self.file, self.delimiter, self.sources, self.wanted, self.strict = file, delimiter, sources, wanted, strict
        self.headers = Headers(wanted)
        self.positions: dict[str, int] = {}
        self.units: dict[str, str] = {}

    def table(self, rows: list[Row]) -> Table:
        rows = [row for row in rows if any(row[1])]
        # A title may be one of the wanted words, but it has fewer different cells than the header.
        merits = [(self.headers.score(cells), len(set(cells) - {""})) for _, cells in rows[:HEAD_ROWS]]
        if not merits or not max(merits)[0]:
            remedy = f"Put a row of column names above the data: {', '.join(self.wanted[:12])}."
            raise InputError("no header row was found", remedy, Place(self.file, 1))
        start = merits.index(max(merits))
        place, titles = Place(self.file, rows[start][0]), rows[start][1]
        self._read_header(titles, place)
        body = [row for row in rows[start + 1 :] if row[1] != titles and not _is_comment(row[1])]
        if body and self._takes_units_from(body[0][1], titles):
            body = body[1:]
        self._refuse_lost_superscripts(place)
        body = self._without_footnotes(body)
        if not body:
            raise InputError("the table has no rows", "Add rows below the header.", place)
        self._refuse_totals(body)
        width = max(position for position, cell in enumerate(titles) if cell) + 1
        self._refuse_ragged(body, width)
        columns: dict[str, Sequence[str]] = {
            name: [_cell_at(cells, at) for _, cells in body] for name, at in self.positions.items()
        }
        # With one column, the file shows no delimiter.
        delimiter = self.delimiter if len(titles) > 1 else ""
        others: dict[str, Sequence[str]] = {
            title: [_cell_at(cells, at) for _, cells in body]
            for at, title in enumerate(titles)
            if title and at not in self.positions.values()
        }
        return Table(self.file, columns, self.units, [line for line, _ in body], delimiter, self.sources, others)

    def of_frame(self, frame: Any) -> Table:
        """A long DataFrame has no title, units or notes among its rows."""
        titles = [str(name) for name in frame.columns]
        self._read_header(titles, Place(self.file, 1))
        self._refuse_lost_superscripts(Place(self.file, 1))
        self._refuse_totals(list(enumerate(cells_of(frame.tail(6))[1:], len(frame) - 4)))
        every = [FrameColumn(frame.iloc[:, at]) for at in range(len(titles))]
        columns: dict[str, Sequence[str]] = {name: every[at] for name, at in self.positions.items()}
        others: dict[str, Sequence[str]] = {
            title: every[at] for at, title in enumerate(titles) if at not in self.positions.values()
        }
        return Table(self.file, columns, self.units, range(2, len(frame) + 2), ",", self.sources, others)

    def _read_header(self, titles: list[str], place: Place) -> None:
        for position, cell in enumerate(titles):
            names, unit = self.headers.match(cell)
            if len(names) > 1:
                cause = f"the column {quote(cell)} may be {' or '.join(names)}"
                raise InputError(cause, "Match the letter case.", place)
            if names and names[0] in self.positions:
                raise InputError(f"two columns are headed '{names[0]}'", "Remove or rename one.", place)
            if names:
                self.positions[names[0]], self.units[names[0]] = position, unit
            elif self.strict and cell and cell.casefold() not in _COMMENT_COLUMNS:
                raise InputError(f"unknown column {quote(cell)}", suggest(cell, sorted(self.wanted)), place)

    def _refuse_lost_superscripts(self, place: Place) -> None:
        try:
            for unit in self.units.values():
                unit_quantity(unit)
        except InputError as error:
            raise error.at(place) from None

    def _takes_units_from(self, cells: list[str], titles: list[str]) -> bool:
        """If this row holds the units, note them."""
        if "result" in self.positions or "element" in self.positions:
            return False
        # A header that is merged over two rows stands in both.
        written = {
            name: _cell_at(cells, at) for name, at in self.positions.items() if _cell_at(cells, at) != titles[at]
        }
        units = {name: unit for name, text in written.items() if (unit := text.strip("()[]-"))}
        bracketed = {name for name in units if written[name].startswith(("(", "["))}
        is_evident = "-" in cells or bracketed or any(map(is_plain_unit, units.values()))
        if not (is_evident and all(is_unit(unit) or name in bracketed for name, unit in units.items())):
            return False
        if any(name in _NAME_COLUMNS and not is_plain_unit(unit) for name, unit in units.items()):
            return False
        # '5 h' is a value wherever it stands.
        if any(re.fullmatch(r"[\d.,]+ ?\D*", normalise(unit)) and not is_plain_unit(unit) for unit in units.values()):
            return False
        self.units |= units
        return True

    def _without_footnotes(self, body: list[Row]) -> list[Row]:
        """A lone text below the data is a footnote if it is marked as one, or is unlike the scenarios' names."""
        end = len(body)
        while end and _lone_text(body[end - 1][1]):
            end -= 1
        name_at = self.positions.get("scenario")
        names = [_cell_at(cells, name_at) for _, cells in body[:end]] if name_at is not None else []
        most_words = max([2, *(len(name.split()) for name in names)])
        kept, in_notes = body[:end], False
        for position, (line, cells) in enumerate(body[end:], end):
            text = _lone_text(cells)
            stands_apart = position > 0 and line > body[position - 1][0] + 1
            is_merged = sum(map(bool, cells)) > 1
            is_odd = bool(names) and (stands_apart or is_merged or len(text.split()) > most_words or text.endswith("."))
            in_notes = in_notes or is_odd or bool(_FOOTNOTE.match(text))
            if in_notes:
                self.sources.warn(
                    f"{Path(self.file).name}:{line}: {quote(text)} is taken for a footnote, and left out. "
                    "If it is a row of data, fill in its cells."
                )
            else:
                kept.append((line, cells))
        return [row for row in kept if not self._is_marked_note(row)]

    def _is_marked_note(self, row: Row) -> bool:
        """A footnote among the rows, which only its mark tells from a scenario that keeps every default."""
        text = _lone_text(row[1])
        if "scenario" not in self.positions or not _FOOTNOTE.match(text):
            return False
        self.sources.warn(f"{Path(self.file).name}:{row[0]}: {quote(text)} is taken for a footnote, and left out.")
        return True

    def _refuse_totals(self, body: list[Row]) -> None:
        """A sum below the data would pass for one more value. A scenario may well be called 'average', though."""
        words = "(sub|grand )?totals?|sum|summe|gesamt|итого|всего" + ("" if self.strict else "|mean|average|median")
        for line, cells in body[1:][-5:]:
            label = next(filter(None, cells))
            if re.fullmatch(f"({words}):?", label, re.IGNORECASE):
                cause = f"the row {quote(label)} looks like a summary"
                raise InputError(cause, "Remove or rename it.", Place(self.file, line))

    def _refuse_ragged(self, body: list[Row], width: int) -> None:
        for line, cells in body:
            if any(cells[width:]):
                remedy = "Quote cells that hold the delimiter. With decimal commas, separate cells by semicolons."
                raise InputError("this row has more cells than the header", remedy, Place(self.file, line))
            if self.strict and self.delimiter and len(cells) <= max(self.positions.values()):
                remedy = "Give it a cell for each column (an empty cell keeps the default), or remove it."
                raise InputError("this row has fewer cells than the header", remedy, Place(self.file, line))


def _cell_at(cells: list[str], position: int) -> str:
    return cells[position] if position < len(cells) else ""


def _is_comment(cells: list[str]) -> bool:
    return bool(re.match(r"#(\s|#|$)", cells[0])) and not any(cells[1:])


def _lone_text(cells: list[str]) -> str:
    """The row's only text, which a merged cell repeats; '' if it has several, or if that is a number."""
    texts = set(cells) - {""}
    text = texts.pop() if len(texts) == 1 else ""
    is_value = re.match(r"#[A-Z]|[-+]?[\d.,]+(?![\d.,)])", text)
    return text if re.search(r"[^\W\d]{2}", text) and not is_value else ""
