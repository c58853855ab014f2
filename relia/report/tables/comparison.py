"""The comparison table for people: in Markdown, and for a terminal."""

import math
import re
from collections.abc import Iterator
from typing import Any

import numpy as np
import pyarrow.compute as pc

from relia.core.arrays import Array, spread
from relia.core.documents import Cell, TextTable
from relia.core.rows import SINGLE_POINT
from relia.core.text import cut_short, printable, sentences
from relia.expressions.units import format_number
from relia.questions.solver import RESERVED
from relia.report.view import View, readable_digits

MOST_ITEM_COLUMNS, MOST_RANKED = 12, 50


def cell(value: Any, percent: bool = False) -> Cell:
    if value is None or isinstance(value, str):
        return Cell(value or "")
    if math.isnan(value):
        return Cell("")
    if percent and math.isinf(value):
        return Cell("up without limit" if value > 0 else "down without limit", value)
    if percent and value > 99:
        return Cell(f"× {format_number(1 + value, 4)}", value)
    if percent:
        return Cell(f"{100 * value:+.4g}%" if value else "0%", value)
    return Cell(
        str(int(value))
        if abs(value) < 1e15 and value == int(value)
        else format_number(value, readable_digits([value], 7)),
        value,
    )


def shown_rows(view: View, most: int) -> Array:
    """The best scenario is always among them."""
    return np.union1d(spread(len(view.index), most), np.flatnonzero(view.get("best").value == 1)[:1])


def shown_columns(view: View, most_items: int = MOST_ITEM_COLUMNS) -> list[int]:
    """Positions among the overview's columns of results. Those of single items are left out if they are many."""
    columns = view.overview.columns
    itemised = [
        k
        for k, column in enumerate(columns)
        if column.item is not None and column.entry not in ("limit", "optimum", "objective")
    ]
    hidden = set(itemised) if len(itemised) > most_items else set()
    hidden = hidden if len(hidden) < len(columns) else set(itemised[most_items:])
    return [k for k in range(len(columns)) if k not in hidden]


def what_is_left_out(view: View, rows: int, lacks_items: bool) -> str:
    left_out = [f"{rows:,} of {view.count:,} scenarios are shown"] * (rows < view.count)
    left_out += ["Columns for single items are left out"] * lacks_items
    return sentences(*left_out, "table.csv has everything." * bool(left_out))


def comparison(view: View, most_rows: int, most_items: int = MOST_ITEM_COLUMNS, parameters: bool = True) -> TextTable:
    """Its columns are the scenario, any parameters, the `shown_columns`, and the status."""
    wide, columns = view.overview.wide, view.overview.columns
    head, rows, shown = (
        len(wide.columns) - len(columns) - 1,
        shown_rows(view, most_rows),
        shown_columns(view, most_items),
    )
    kept = [*range(head if parameters else 1), *(head + k for k in shown), len(wide.columns) - 1]
    cells = [
        [
            cell(value, 0 <= k - head < len(columns) and columns[k - head].is_change)
            for value in wide.column(k).take(rows).to_pylist()
        ]
        for k in kept
    ]
    note = what_is_left_out(view, len(rows), len(shown) < len(columns))
    return TextTable(
        "Comparison", [wide.column_names[k] for k in kept], [list(row) for row in zip(*cells, strict=True)], note
    )


def ranked_items(view: View) -> dict[str, list[dict[str, Any]]]:
    """For the nominal scenario, the rows of each measure that has items; ranked, where an order means something."""
    found = {}
    for entry in dict.fromkeys(entry for entry, item in view.keys if item is not None and entry not in RESERVED):
        is_own = (pc.field("index") == view.index[view.first]) & (pc.field("entry") == entry)
        rows = view.overview.rows.filter(is_own & pc.field("item").is_valid()).to_pylist()
        if view.traits(view.derived.get(entry, (entry,))[0]).ranked or view.by_parameter(entry):
            rows.sort(key=lambda row: (not row["note"].startswith(SINGLE_POINT), -abs(row["value"] or 0)))
        if rows and (len(rows) > 1 or view.traits(entry).leader):
            found[entry] = rows
    return found


def item_tables(view: View) -> Iterator[TextTable]:
    for entry, rows in ranked_items(view).items():
        units = {row["unit"] for row in rows}
        numbers = ["value", *["lower", "upper"] * any(row["lower"] != row["upper"] for row in rows)]
        texts = ["unit"] * (len(units) > 1) + ["note"] * any(row["note"] for row in rows)
        unit = f" [{rows[0]['unit']}]" * (len(units) == 1 and all(units))
        cells = [
            [Cell(view.item_label(entry, row["item"])), *(cell(row[name]) for name in (*numbers, *texts))]
            for row in rows[:MOST_RANKED]
        ]
        header = ["item", *(name + unit for name in numbers), *texts]
        yield TextTable(
            view.label(entry), header, cells, sentences(view.about(view.first), cut_short(rows, MOST_RANKED))
        )


def markdown_text(text: str) -> str:
    text = re.sub(r"([\\`*|$~#!]|(?<![^\W_])_|_(?![^\W_])|\](?=\())", r"\\\1", " ".join(text.split()))
    return text.replace("&", "&amp;").replace("<", "&lt;").replace(">", "&gt;")


def as_markdown(grid: TextTable) -> str:
    rule = ["---:" if is_numeric else "---" for is_numeric in grid.numeric_columns()]
    lines = [
        list(map(markdown_text, grid.header)),
        rule,
        *([markdown_text(one.text) for one in row] for row in grid.rows),
    ]
    return "".join(f"| {' | '.join(line)} |\n" for line in lines) + (
        f"\n{markdown_text(grid.note)}\n" if grid.note else ""
    )


def for_terminal(view: View) -> str:
    """A row a scenario; or a row a measure, if only that fits."""
    single = view.scenarios.count == 1
    grid = comparison(view, 40, 60 if single else 4, parameters=False)
    lines = [grid.header, *([one.text for one in row] for row in grid.rows)]
    lines = [[printable(text) for text in line] for line in lines]
    turned = [list(line) for line in zip(*lines, strict=True)]
    width, turned_width = (sum(max(map(len, column)) + 2 for column in columns) for columns in (turned, lines))
    lines = turned if single or turned_width <= 120 < width else lines
    widths = np.max([list(map(len, line)) for line in lines], axis=0)
    text = [
        "  ".join(
            text.rjust(size) if k else text.ljust(size) for k, (text, size) in enumerate(zip(line, widths, strict=True))
        ).rstrip()
        for line in lines
    ]
    return "\n".join(text + ([grid.note] if grid.note else []))
