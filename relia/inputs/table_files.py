"""The cells of CSV and xlsx files, before anything is made of them."""

import csv
import datetime
import io
import re
import warnings
import zipfile
from collections.abc import Callable, Iterator
from itertools import islice
from pathlib import Path
from typing import Any

from relia.core.errors import InputError, Place
from relia.core.limits import enforce, limit

Row = tuple[int, list[str]]
HEAD_ROWS = 60


def text_rows(text: str, path: Path, score: Callable[[list[str]], int]) -> tuple[list[Row], str]:
    """Rows with their line numbers, and the delimiter under which a row scores best as a header."""
    delimiters = ";\t,|"
    if declared := re.match(r'"?sep=([^\n"])"?\n', text, re.IGNORECASE):
        delimiters, text = declared[1], "\n" + text[declared.end() :]

    def rows(delimiter: str, strict: bool) -> Iterator[Row]:
        reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True, strict=False)
        line = 1
        try:
            for cells in reader:
                if strict and reader.line_num > line and text.count('"') % 2:
                    raise csv.Error("a quote is never closed")
                yield line, [cell.strip() for cell in cells]
                line = reader.line_num + 1
        except csv.Error as error:
            if strict:
                cause = f"this row cannot be read ({error})"
                raise InputError(cause, "Check its quotes.", Place(str(path), line)) from None

    def merit(delimiter: str) -> tuple[int, int]:
        head = islice(rows(delimiter, False), HEAD_ROWS)
        return max(((score(cells), len(cells)) for _, cells in head), default=(0, 0))

    best = max(delimiters, key=merit)
    return list(rows(best, True)), best


def workbook_rows(data: bytes, path: Path, score: Callable[[list[str]], int]) -> list[Row]:
    """Rows of the one visible sheet that has the wanted header."""
    place = Place(str(path))
    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            enforce("table_bytes", sum(entry.file_size for entry in archive.infolist()), place)
        with warnings.catch_warnings(action="ignore"):
            sheets = _sheets(data, path)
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


def _sheets(data: bytes, path: Path) -> dict[str, list[Row]]:
    from openpyxl import load_workbook

    books = [load_workbook(io.BytesIO(data), read_only=True, data_only=only) for only in (True, False)]
    sheets: dict[str, list[Row]] = {}
    room = limit("table_bytes") // 10
    for values, formulas in zip(books[0].worksheets, books[1].worksheets, strict=True):
        if values.sheet_state != "visible":
            continue
        values.reset_dimensions()
        formulas.reset_dimensions()
        rows = sheets[values.title] = []
        for line, (row, written) in enumerate(zip(values.rows, formulas.rows, strict=True), 1):
            room -= len(row) + 1
            if room < 0:
                enforce("table_bytes", float("inf"), Place(str(path), line))
            if row:
                rows.append((line, [_cell_text(*pair) for pair in zip(row, written, strict=True)]))
    return sheets


def _cell_text(cell: Any, written: Any) -> str:
    value = cell.value
    if value is None:
        return "(a formula that was never calculated)" if written.data_type == "f" and cell.data_type != "str" else ""
    if isinstance(value, datetime.time):
        value = datetime.datetime.combine(datetime.date.min, value) - datetime.datetime.min
    if isinstance(value, datetime.timedelta):
        return f"{value.total_seconds():.15e} s"
    if isinstance(value, int | float) and "%" in (cell.number_format or ""):
        return f"{value * 100:.14e} %"
    # An exponent tells later steps that the point is a decimal point, whatever the text cells use.
    return f"{value!r}e0" if isinstance(value, float) and "e" not in repr(value) else str(value).strip()
