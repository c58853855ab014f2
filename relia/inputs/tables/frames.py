"""DataFrames as tables. The cells of a long one become text only if they are asked for as text."""

import datetime
import hashlib
import json
from collections.abc import Sequence
from functools import cached_property
from typing import Any

import numpy as np

from relia.inputs.tables.text import number_cell

# Past so many rows, a table's numbers are read a column at a time.
LONG_TABLE = 2000


def with_names_as_column(frame: Any) -> Any:
    if frame.index.name is not None:
        return frame.reset_index()
    if frame.index.inferred_type == "string" and "scenario" not in frame.columns:
        return frame.rename_axis("scenario").reset_index()
    return frame


def cells_of(frame: Any) -> list[list[str]]:
    """Its header and rows. A missing value is an empty cell."""
    columns = [
        [
            "" if is_missing else _cell_of(value)
            for value, is_missing in zip(one.tolist(), one.array.isna(), strict=True)
        ]
        for _, one in frame.items()
    ]
    return [[str(name) for name in frame.columns], *map(list, zip(*columns, strict=True))]


def _cell_of(value: Any) -> str:
    if isinstance(value, datetime.timedelta):
        return f"{number_cell(value.total_seconds())} s"
    if isinstance(value, float | np.floating):
        return number_cell(float(value))
    return "" if value is None else str(value).strip()


def digest_of_frame(frame: Any) -> str:
    if len(frame) <= LONG_TABLE:
        return hashlib.sha256(json.dumps(cells_of(frame)).encode()).hexdigest()[:16]
    digest = hashlib.sha256(repr([*frame.columns, *frame.dtypes]).encode())
    for position in range(frame.shape[1]):
        column = FrameColumn(frame.iloc[:, position])
        words, places = ([], column.numbers) if column.numbers is not None else column.distinct
        digest.update(json.dumps(words).encode() + places.tobytes())
    return digest.hexdigest()[:16]


class FrameColumn(Sequence[str]):
    def __init__(self, series: Any) -> None:
        self.series = series

    @cached_property
    def numbers(self) -> np.ndarray | None:
        return self.series.to_numpy(float, na_value=np.nan) if self.series.dtype.kind in "iuf" else None

    @cached_property
    def distinct(self) -> tuple[list[str], np.ndarray]:
        """The different cells, and which of them each row has."""
        places, values = self.series.factorize()
        words = [*map(_cell_of, values.tolist()), *[""] * bool((places < 0).any())]
        return words, np.where(places < 0, len(words) - 1, places).astype(np.int32)

    def __len__(self) -> int:
        return len(self.series)

    def __getitem__(self, row: Any) -> Any:
        words, places = self.distinct
        return words[places[row]]
