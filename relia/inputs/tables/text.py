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


def number_cell(value: float) -> str:
    """A stored number as a cell. Its exponent says that the point is a decimal point, whatever the text cells use."""
    text = repr(value)
    return f"{text}e0" if "." in text and "e" not in text else text
