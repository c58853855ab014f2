"""The cells of xlsx files as text, each meaning what a person who looks at the sheet takes it to mean."""

import datetime
import io
import operator
import re
import warnings
import zipfile
from collections.abc import Callable
from pathlib import Path
from typing import Any

from openpyxl.reader.excel import ExcelReader
from openpyxl.utils import range_boundaries

from relia.core.errors import InputError, Place
from relia.core.limits import Limits
from relia.inputs.tables.text import HEAD_ROWS, NOT_CALCULATED, Row, number_cell

_BYTES_PER_CELL = 10
_MERGED = re.compile(rb"<(?:\w+:)?mergeCell [^>]*?ref=[\"']([A-Z]+[0-9]+:[A-Z]+[0-9]+)")
_CALCULATION = re.compile(rb"<(?:\w+:)?calcPr\b[^>]*>")
_PENDING = re.compile(rb"fullCalcOnLoad=.(1|true)|calcCompleted=.(0|false)|calcMode=.manual")
# A number format's parts: quoted text, an escaped letter, padding, a colour or currency, or one plain character.
_FORMAT_PART = re.compile(r'"[^"]*"|\\.|[_*].|\[[^\]]*\]|General|[Ee][-+]|.')
_COMPARE = {
    "<": operator.lt,
    "<=": operator.le,
    ">": operator.gt,
    ">=": operator.ge,
    "=": operator.eq,
    "<>": operator.ne,
}
_CONDITION = re.compile(r"\[(<=|>=|<>|<|>|=) *([-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?)\]")
# Text in a format that counts or prices things, and so changes no number.
_HARMLESS = re.compile(r"[\W_]*(pcs|pieces?|units?|items?|off|ea|x|stk|eur|usd|gbp|chf)?[\W_]*", re.IGNORECASE)


def workbook_rows(data: bytes, path: Path, score: Callable[[list[str]], int], limits: Limits) -> list[Row]:
    """Rows of the one visible sheet that has the wanted header."""
    place = Place(str(path))
    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            limits.enforce("table_bytes", sum(entry.file_size for entry in archive.infolist()), place)
        with warnings.catch_warnings(action="ignore"):
            sheets = _Workbook(data, place, limits).sheets()
    except InputError:
        raise
    except Exception as error:  # openpyxl raises whatever its zip and XML readers do
        raise InputError(f"this is not a readable workbook ({error})", "Save it again as xlsx or CSV.", place) from None
    scores = {name: max((score(row) for _, row in rows[:HEAD_ROWS]), default=0) for name, rows in sheets.items()}
    best = [name for name in sheets if scores[name] == max(scores.values())]
    if len(best) > 1 and scores[best[0]]:
        cause = f"the sheets '{best[0]}' and '{best[1]}' both look like the table"
        raise InputError(cause, "Hide or remove one, or save the right one as a file of its own.", place)
    return sheets[best[0]] if best else []


class _Workbook:
    """It is read twice side by side, since openpyxl gives a cell's value or its formula, but not both."""

    def __init__(self, data: bytes, place: Place, limits: Limits) -> None:
        self.place, self.limits, self.cells_seen = place, limits, 0
        self.values, self.formulas = (
            ExcelReader(io.BytesIO(data), read_only=True, data_only=only) for only in (True, False)
        )
        self.values.read()
        self.formulas.read()
        # Programs that write formulas without working them out store 0, and leave the work to whoever opens the file.
        settings = _CALCULATION.search(self.values.archive.read(self.values.parser.workbook_part_name))
        self.zeros_are_real = bool(settings and not _PENDING.search(settings[0]))

    def sheets(self) -> dict[str, list[Row]]:
        parts = {sheet.name: link.target for sheet, link in self.values.parser.find_sheets()}
        found = {}
        for values, formulas in zip(self.values.wb.worksheets, self.formulas.wb.worksheets, strict=True):
            if values.sheet_state == "visible":
                rows = self._rows(values, formulas)
                self._fill_merged(rows, self.values.archive.read(parts[values.title]))
                found[values.title] = [(line, rows[line]) for line in sorted(rows)]
        return found

    def _count(self, cells: int, line: int) -> None:
        self.cells_seen += cells
        self.limits.enforce("table_bytes", self.cells_seen * _BYTES_PER_CELL, self.place._replace(line=line))

    def _rows(self, values: Any, formulas: Any) -> dict[int, list[str]]:
        values.reset_dimensions()
        formulas.reset_dimensions()
        rows = {}
        for line, (row, written) in enumerate(zip(values.rows, formulas.rows, strict=True), 1):
            self._count(len(row) + 1, line)
            if row:
                rows[line] = [
                    self._text(cell, source.data_type == "f") for cell, source in zip(row, written, strict=True)
                ]
        return rows

    def _fill_merged(self, rows: dict[int, list[str]], sheet: bytes) -> None:
        """A merged cell's value holds for every row and column that it covers."""
        for area in _MERGED.findall(sheet):
            left, top, right, bottom = range_boundaries(area.decode())
            text = "".join(rows.get(top, [])[left - 1 : left])
            for line in range(top, bottom + 1) if text else ():
                self._count(right, line)
                cells = rows.setdefault(line, [])
                cells += [""] * (right - len(cells))
                cells[left - 1 : right] = [text] * (right - left + 1)

    def _text(self, cell: Any, is_formula: bool) -> str:
        value = cell.value
        if value is None:
            return NOT_CALCULATED if is_formula and cell.data_type != "str" else ""
        if isinstance(value, datetime.time):
            value = datetime.datetime.combine(datetime.date.min, value) - datetime.datetime.min
        if is_formula and not value and not self.zeros_are_real:
            return NOT_CALCULATED
        if isinstance(value, datetime.timedelta):
            return f"{value.total_seconds():.15e} s"
        if isinstance(value, int | float) and not isinstance(value, bool):
            return _as_shown(value, cell.number_format or "")
        return str(value).strip()


def _as_shown(value: float, number_format: str) -> str:
    """The number with all its digits, and with the percent sign or the words that its format puts beside it."""
    sections: list[list[str]] = [[]]
    for part in _FORMAT_PART.findall(number_format):
        if part == ";":
            sections.append([])
        else:
            sections[-1].append(part)
    parts = _section_for(value, sections)
    digits = [position for position, part in enumerate(parts) if part in ("0", "#", "?", "General", "@")] or [-1]
    before, after = _literal(parts[: max(digits[0], 0)]), _literal(parts[digits[-1] + 1 :])
    if "%" in parts:
        # A bare percent sign scales what is shown. One in quotes is only text.
        return f"{before} {value * 100:.14e} % {after}".strip()
    if after and parts[digits[-1] + 1] == ",":
        # A comma after the digits shows thousands, and the words are about those.
        value /= 1000 ** len("".join(parts[digits[-1] + 1 :]).split('"')[0].replace(" ", "").partition("\\")[0])
    return f"{before} {number_cell(value)} {after}".strip()


def _section_for(value: float, sections: list[list[str]]) -> list[str]:
    """The first whose condition holds. Without conditions they are for positive, negative and zero values."""
    sections = sections[:3]
    usual = {1: [], 2: ["[>=0]"], 3: ["[>0]", "[<0]"]}[len(sections)]
    for position, parts in enumerate(sections):
        written = [part for part in parts if _CONDITION.fullmatch(part)] or usual[position : position + 1]
        found = _CONDITION.fullmatch(written[0]) if written else None
        if not found or _COMPARE[found[1]](value, float(found[2])):
            return parts
    return ["General"]


def _literal(parts: list[str]) -> str:
    shown = [part.strip('"').removeprefix("\\") for part in parts if part[0] not in "_*[%,"]
    text = "".join(shown).strip()
    return "" if "%" not in text and "‰" not in text and _HARMLESS.fullmatch(text) else text
