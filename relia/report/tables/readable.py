"""The comparison table for spreadsheets: labels and units in the headings, and words for verdicts."""

import csv
import math
from pathlib import Path

from relia.core.documents import Cell, TextTable
from relia.core.measures import MISSED_OR_MET
from relia.core.text import inert, with_unit
from relia.expressions.units import format_number
from relia.report.tables.comparison import comparison, shown_columns, shown_rows
from relia.report.view import OUTWARD, View, sure_digits

_WORDS = {"meets": MISSED_OR_MET, "best": ("", "best"), "pareto": ("no", "yes")}
_TONES = {"met": "good", "missed": "bad", "best": "best"}
_HEADINGS = {
    "meets": "All requirements",
    "best": "Choice",
    "pareto": "On the Pareto front",
    "near_optimum": "Near the optimum",
}
_FIELDS = {"value": "", "lower": ", lower bound", "upper": ", upper bound", "change": ", against the baseline"}
_FIELDS |= {f"change_{end}": f", against the baseline, {end} bound" for end in ("lower", "upper")}
_MOST_ITEMS = 200


def heading(view: View, entry: str, item: str | None, field: str = "value") -> str:
    if entry == "meets" and item:
        return f"Requirement: {item}"
    named = "" if item is None else f": {view.item_label(entry, item)}"
    return _HEADINGS.get(entry, view.label(entry)) + named + _FIELDS[field]


def words_of(view: View, entry: str) -> tuple[str, ...]:
    return _WORDS.get(entry) or view.traits(entry).words


def verdict(view: View, entry: str, value: float | None) -> Cell:
    if value is None or math.isnan(value):
        return Cell("undecided" if entry == "meets" else "")
    text = words_of(view, entry)[int(value)]
    return Cell(text, tone=_TONES.get(text, ""))


def _to_sure_digits(one: Cell, error: float, toward: int) -> Cell:
    if one.number is None or not error > 1e-7:
        return one
    return one._replace(text=format_number(one.number, sure_digits([one.number], error, 7), toward))


def readable_comparison(view: View, most_rows: int) -> TextTable:
    plain, rows = comparison(view, most_rows, _MOST_ITEMS), shown_rows(view, most_rows)
    # What each column is: a parameter's name, a column of results, or None for the scenario and the status.
    meanings = [None, *view.varied, *(view.overview.columns[k] for k in shown_columns(view, _MOST_ITEMS)), None]
    made: list[tuple[str, list[Cell]]] = []
    for title, column, cells in zip(plain.header, meanings, map(list, zip(*plain.rows, strict=True)), strict=True):
        if isinstance(column, str):
            made.append((with_unit(view.parameter_label(column), view.study.parameters.unit(column)), cells))
        elif not column:
            made.append((title.capitalize(), cells))
        elif column.is_change:
            made.append((heading(view, *column[:3]), cells))
        elif words_of(view, column.entry):
            made.append((heading(view, *column[:3]), [verdict(view, column.entry, one.number) for one in cells]))
        else:
            errors, toward = view.column(column.entry, column.item, "error")[rows], OUTWARD.get(column.field, 0)
            rounded = [_to_sure_digits(one, error, toward) for one, error in zip(cells, errors, strict=True)]
            made.append((with_unit(heading(view, *column[:3]), column.unit), rounded))
            if column.field == "value" and any(bands := view.column(column.entry, column.item, "band")[rows]):
                made.append((f"Band of {view.label(column.entry)}", [Cell(band or "") for band in bands]))
    body = [list(row) for row in zip(*(cells for _, cells in made), strict=True)]
    return plain._replace(header=[title for title, _ in made], rows=body)


def write_readable_csv(table: TextTable, path: Path) -> None:
    """Numbers keep all their digits. The mark at its start tells Excel the encoding."""
    with path.open("w", encoding="utf-8-sig", newline="") as file:
        csv.writer(file).writerow(map(inert, table.header))
        csv.writer(file).writerows(
            [inert(one.text) if one.number is None else one.number for one in row] for row in table.rows
        )
