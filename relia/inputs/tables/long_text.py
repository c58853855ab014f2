"""The middle of a long CSV file, read a column at a time. Its head and its tail are read row by row, as in any
table."""

from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv

from relia.core.arrays import Array

# So many lines at each end may hold titles, units, footnotes or totals.
END_LINES = 100


class Middle(NamedTuple):
    """Its cells by column, and the line of each row."""

    columns: list[list[str]]
    lines: Array


def ends_of(text: str) -> tuple[str, str, str]:
    """The head, the middle and the tail, cut at the ends of lines."""
    start, end = 0, len(text.rstrip("\n"))
    for _ in range(END_LINES):
        start, end = text.index("\n", start) + 1, text.rindex("\n", 0, end)
    return text[:start], text[start : end + 1], text[end + 1 :]


def read_middle(text: str, delimiter: str, titles: list[str]) -> Middle | None:
    """None unless each of its lines is empty, or is one row with a cell for each title."""
    data, names = text.encode(errors="replace"), [str(position) for position in range(len(titles))]
    ends = np.flatnonzero(np.frombuffer(data, np.uint8) == ord("\n"))
    lines = END_LINES + 1 + np.flatnonzero(np.diff(ends, prepend=-1) > 1)
    try:
        table = pyarrow.csv.read_csv(
            pa.BufferReader(data),
            pyarrow.csv.ReadOptions(column_names=names, use_threads=False),
            pyarrow.csv.ParseOptions(delimiter=delimiter),
            pyarrow.csv.ConvertOptions(column_types=dict.fromkeys(names, pa.string())),
        )
    except (pa.ArrowInvalid, ValueError):
        return None
    columns = [pc.utf8_trim_whitespace(column) for column in table.columns]
    has_odd_cell = any(pc.any(pc.starts_with(column, mark)).as_py() for column in columns for mark in '#"')
    if len(table) != len(lines) or has_odd_cell:
        return None
    is_empty, is_header = (
        np.all([pc.equal(column, cell).to_numpy() for column, cell in zip(columns, row, strict=True)], axis=0)
        for row in ([""] * len(titles), titles)
    )
    kept = ~(is_empty | is_header)
    return Middle([_cells(column.filter(kept).combine_chunks()) for column in columns], lines[kept])


def _cells(column: pa.Array) -> list[str]:
    """Each of a few words becomes one object, which is quicker to make and to look up than a copy for each row."""
    if len(column[:1000].unique()) > 100:
        return column.to_pylist()
    coded = column.dictionary_encode()
    return np.array(coded.dictionary.to_pylist(), object)[coded.indices.to_numpy()].tolist()
