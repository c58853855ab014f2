"""The cells of CSV files, before anything is made of them."""

import csv
import io
import re
from collections.abc import Callable, Iterator
from itertools import islice
from pathlib import Path

from relia.core.errors import InputError, Place

# A line number, and the cells on it.
Row = tuple[int, list[str]]
HEAD_ROWS = 60
# What a workbook's cell holds in place of a value that it lacks.
NOT_CALCULATED = "#NOT CALCULATED"


def text_rows(text: str, path: Path, score: Callable[[list[str]], int]) -> tuple[list[Row], str]:
    """Rows with their line numbers, and the delimiter under which a row scores best as a header."""
    delimiters = ";\t,|"
    if declared := re.match(r'"?sep=([^\n"])"?\n', text, re.IGNORECASE):
        delimiters, text = declared[1], "\n" + text[declared.end() :]

    def rows(delimiter: str, strict: bool) -> Iterator[Row]:
        whole = _with_ditto_marks_quoted(text, delimiter) if strict else text
        reader = csv.reader(io.StringIO(whole), delimiter=delimiter, skipinitialspace=True, strict=False)
        line = 1
        try:
            for cells in reader:
                if strict and reader.line_num > line and whole.count('"') % 2:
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


def _with_ditto_marks_quoted(text: str, delimiter: str) -> str:
    """A quote that was typed as a cell of its own would open a text. A line whose quotes all stand so has ditto
    marks."""
    mark = re.escape(delimiter)
    lone = re.compile(rf'(?<![^{mark}\n])( *)"(?= *(?:{mark}|\n|\Z))')

    def quoted(line: re.Match[str]) -> str:
        changed, count = lone.subn(r"\1" + 4 * '"', line[0])
        return changed if count == line[0].count('"') else line[0]

    # A text of several lines may end with a quote of its own.
    is_any_open = (
        any(line.count('"') % 2 and not lone.search(line) for line in text.split("\n")) if '"' in text else True
    )
    return text if is_any_open else re.sub(r'(?m)^[^"\n]*".*$', quoted, text)


def number_cell(value: float) -> str:
    """A stored number as a cell. Its exponent says that the point is a decimal point, whatever the text cells use."""
    text = repr(value)
    return f"{text}e0" if "." in text and "e" not in text else text
