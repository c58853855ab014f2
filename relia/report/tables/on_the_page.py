"""The tables of results on a report's page. Each result is one cell, with its unit and its interval."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from relia.core.arrays import Array
from relia.core.documents import Cell, TextTable
from relia.core.text import cut_short, listed, sentences
from relia.expressions.units import format_quantity
from relia.questions.find import limit_text
from relia.report.tables.comparison import MOST_RANKED, cell, ranked_items, shown_columns, shown_rows, what_is_left_out
from relia.report.tables.readable import heading, verdict, words_of
from relia.report.view import (
    View,
    change_with_interval,
    in_lower_case,
    is_wide,
    readable_digits,
    sure_digits,
)

_Key = tuple[str, str | None]
_Row = Mapping[str, Any]
_NUMBERS = ("value", "lower", "upper", "error", "side", "stated", "change", "change_lower", "change_upper")
_DECIDING = ("best", "meets", "cost")
_MOST_ITEM_TABLES, _MOST_ITEMS_ACROSS = 20, 4


def _numbers(row: _Row) -> dict[str, float]:
    return {name: np.nan if row[name] is None else row[name] for name in _NUMBERS}


def _result(view: View, row: _Row | None) -> Cell:
    if not row:
        return Cell("")
    entry, unit, own = row["entry"], row["unit"], _numbers(row)
    value, low, high = own["value"], own["lower"], own["upper"]
    if words_of(view, entry):
        found, span = verdict(view, entry, value), " to ".join(verdict(view, entry, end).text for end in (low, high))
        return found._replace(text=found.text + f" ({span})" * (low < high))
    if not np.isnan(own["side"] * own["stated"]):
        return Cell(limit_text("", own["side"], own["stated"], unit).strip(), value)
    if np.isnan(value) and entry == "limit" and row["status"] != "failed":
        return Cell(row["note"].partition(" for ")[0])
    if np.isnan(value):
        # What holds within the span near an optimum must hold at its rounded ends.
        ends = zip((low, high), (1, -1) if entry == "near_optimum" else (-1, 1), strict=True)
        span = " to ".join(format_quantity(end, unit, readable_digits([end], 5, unit), way) for end, way in ends)
        return Cell(span, low) if low < high else Cell("")
    digits, is_ranged = (
        sure_digits([value], own["error"], 7, unit),
        is_wide(low, high) and not view.traits(entry).bracketed,
    )
    if is_ranged:
        digits = min(digits, sure_digits([value], (high - low) / 200 / (abs(value) or 1), 7, unit))
    span = f"{format_quantity(low, unit, digits, -1)} to {format_quantity(high, unit, digits, 1)}"
    text = f"{cell(value).text} {unit}".strip() if view.traits(entry).whole else format_quantity(value, unit, digits)
    return Cell(text + f" ({span})" * is_ranged + (f", band {row['band']}" if row["band"] else ""), value)


def _change(row: _Row | None) -> Cell:
    if not row:
        return Cell("")
    own = _numbers(row)
    found, low, high = cell(own["change"], percent=True), own["change_lower"], own["change_upper"]
    return Cell(change_with_interval(own["change"], low, high), found.number) if low < high else found


def _rows_by_key(view: View, positions: Array, keys: list[_Key]) -> dict[_Key, list[_Row | None]]:
    found: dict[_Key, list[_Row | None]] = {key: [None] * len(positions) for key in keys}
    place = {index: k for k, index in enumerate(view.index[positions].tolist())}
    for row in view.rows_of(positions, keys):
        found[row["entry"], row["item"]][place[row["index"]]] = row
    return found


def _results(view: View, positions: Array, keys: list[_Key]) -> dict[_Key, list[_Row | None]]:
    """What decides comes first. An item that only repeats its total is left out, and so is a sum of one verdict."""
    found = _rows_by_key(view, positions, keys)

    def numbers(key: _Key) -> list[object]:
        return [row and (row["value"], row["lower"], row["upper"]) for row in found[key]]

    verdicts = [key for key in keys if key[0] == "meets" and key[1]]
    repeated = {("meets", None)} if len(verdicts) == 1 else set[_Key]()
    for entry, item in keys:
        is_alone = item is not None and entry != "meets" and len(view.items(entry)) == 2 and (entry, None) in found
        repeated |= {(entry, item)} if is_alone and numbers((entry, item)) == numbers((entry, None)) else set()
    order = sorted(keys, key=lambda key: (*_DECIDING, key[0]).index(key[0]))
    return {key: found[key] for key in order if key not in repeated}


def _shown_keys(view: View) -> list[_Key]:
    columns = [view.overview.columns[k] for k in shown_columns(view)]
    verdicts = [key for key in view.keys if key[0] == "meets"][: 1 + _MOST_ITEMS_ACROSS]
    return list(dict.fromkeys([*((column.entry, column.item) for column in columns), *verdicts]))


def _parameters(view: View, positions: Array) -> Iterator[tuple[str, list[Cell]]]:
    for name in view.varied:
        declared, values = view.study.parameters.declared[name], view.values[name][positions].tolist()
        unit = view.study.parameters.unit(name)
        cells = [
            Cell(declared.words[int(one)])
            if declared.words
            else Cell(format_quantity(one, unit, readable_digits([one], 7)), one)
            for one in values
        ]
        if [one.text for one in cells] != [view.names[k] for k in positions]:
            yield view.parameter_label(name), cells


def _comparison(view: View, most_rows: int) -> TextTable:
    positions, keys = shown_rows(view, most_rows), _shown_keys(view)
    compared = {(column.entry, column.item) for column in view.overview.columns if column.is_change}
    columns = [("Scenario", [Cell(view.names[k]) for k in positions])]
    statuses = view.overview.wide.columns[-1].take(positions).to_pylist()
    columns += [("Status", list(map(Cell, statuses)))] * (set(statuses) != {"ok"})
    for key, rows in _results(view, positions, keys).items():
        columns.append((heading(view, *key), [_result(view, row) for row in rows]))
        columns += [(heading(view, *key, "change"), list(map(_change, rows)))] * (key in compared)
    columns += _parameters(view, positions)
    note = what_is_left_out(view, len(positions), len(keys) < len(view.keys))
    body = [list(row) for row in zip(*(cells for _, cells in columns), strict=True)]
    return TextTable("Comparison", [title for title, _ in columns], body, note)


def _only_scenario(view: View, itemised: Mapping[str, object]) -> TextTable:
    """A row for each result, but for those in the tables of items."""
    keys = [(entry, item) for entry, item in view.keys if item is None or entry not in itemised][: 4 * MOST_RANKED]
    rows = {key: row for key, (row,) in _results(view, np.zeros(1, int), keys).items() if row}
    cells = {key: _result(view, row) for key, row in rows.items()}
    found = {key: row for key, row in rows.items() if row["note"] or cells[key].text}
    columns = {
        "Result": [Cell(heading(view, *key)) for key in found],
        "Value": [cells[key] for key in found],
        "Status": [Cell(row["status"] * (row["status"] != "ok")) for row in found.values()],
        "Note": [Cell(row["note"]) for row in found.values()],
    }
    return TextTable.of_columns("", columns)


def _items(view: View, entries: dict[str, list[dict[str, Any]]]) -> TextTable:
    """Measures with the same items share a table."""
    (first, leading), *_ = entries.items()
    items = [row["item"] for row in leading[:MOST_RANKED]]
    rows = {entry: {row["item"]: row for row in own} for entry, own in entries.items()}
    names, labels = [view.item_label(first, item) for item in items], list(map(view.label, entries))
    cells = [[_result(view, own[item]) for item in items] for own in rows.values()]
    notes = [" ".join(dict.fromkeys(own[item]["note"] for own in rows.values())).strip() for item in items]
    common = notes[0] * (len(set(notes)) == 1)
    note = sentences(view.about(view.first), cut_short(leading, MOST_RANKED), common)
    title = listed([labels[0], *map(in_lower_case, labels[1:])], 3)
    if len(items) <= _MOST_ITEMS_ACROSS < len(entries):
        remarks = [f"{name}: {text}" for name, text in zip(names, notes, strict=True) if text and not common]
        body = [[Cell(label), *own] for label, own in zip(labels, cells, strict=True)]
        return TextTable(f"For {listed(names)}", ["Result", *names], body, sentences(note, " ".join(remarks)))
    columns = {"Item": list(map(Cell, names))} | dict(zip(labels, cells, strict=True))
    return TextTable.of_columns(title, columns | {"Note": [Cell(text * (not common)) for text in notes]}, note)


def result_tables(view: View, most_rows: int) -> list[TextTable]:
    itemised, alike = ranked_items(view), dict[object, dict[str, list[dict[str, Any]]]]()
    for entry, rows in itemised.items():
        key = frozenset(row["item"] for row in rows) if len(rows) <= MOST_RANKED else entry
        alike.setdefault(key, {})[entry] = rows
    opening = _only_scenario(view, itemised) if view.count == 1 else _comparison(view, most_rows)
    tables = [opening, *(_items(view, entries) for entries in list(alike.values())[:_MOST_ITEM_TABLES])]
    return [table for table in tables if table.rows]
