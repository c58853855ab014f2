"""`components` from tables: one block a row, turned into the keys that a YAML file would have."""

import difflib
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from relia.core.errors import InputError, Place, quote
from relia.expressions.expression import names_in
from relia.expressions.parser import canonical_name
from relia.expressions.units import unit_text
from relia.formats.keys import COMPONENT_KEYS
from relia.inputs.files import Sources
from relia.inputs.keys import Key, Section
from relia.inputs.nodes import Node
from relia.inputs.scope import Quantity, Scope
from relia.inputs.tables.table import Table, read_table

NAME_HEADERS = ("tag", "name", "id")


def _columns(keys: Section, prefix: str = "") -> Iterator[tuple[str, Key]]:
    for name, key in keys.keys.items():
        if "section" in key.shape:
            yield from _columns(key.shape["section"], f"{name}.")
        elif name not in ("for", "notes"):
            yield prefix + name, key


_NUMBERS = [name for name, key in _columns(COMPONENT_KEYS) if key.power is not None]
TEXT_COLUMNS = ["model", *(name for name, key in _columns(COMPONENT_KEYS) if key.power is None)]
# Each header, and the key that it stands for.
HEADERS = (
    {key: key for key in (*TEXT_COLUMNS, *_NUMBERS)}
    | {key.replace(".", "_"): key for key in (*TEXT_COLUMNS, *_NUMBERS)}
    | {key: f"hidden.{key}" for key in ("test_interval", "first_test", "coverage")}
    | {"quantity": "count", "qty": "count", "failure_rate": "rate", "repair_time": "repair"}
)
_NOTHING = ("", "-", "–", "—")
_LIKENESS = 0.8


def as_one_mapping(components: Node, sources: Sources, scope: Scope) -> Node:
    """`components` is a mapping, a table, or a list of both."""
    if components.is_mapping:
        return components
    entries: dict[str, Node] = {}
    for item in components.items():
        for name, node in item.mapping().items() if item.is_mapping else _rows(item, sources, scope):
            if first := entries.get(name):
                cause = f"the name {quote(name)} is repeated; it first stands at {first.place}"
                raise node.key_error(cause, "Rename one, or give one row with a 'quantity'.")
            entries[name] = node
    return components.derive(entries)


def _rows(node: Node, sources: Sources, scope: Scope) -> list[tuple[str, Node]]:
    table = read_table(node, sources, [*NAME_HEADERS, *HEADERS])
    named_by = next((name for name in NAME_HEADERS if name in table.columns), "") or table.require(*NAME_HEADERS)
    notes = {
        name: table.texts(name) for name in NAME_HEADERS if name in table.columns and name != named_by
    } | table.others
    rows = []
    for row, (name, keys) in enumerate(zip(table.texts(named_by), component_keys(table, sources, scope), strict=True)):
        if not name:
            raise table.error(row, f"the cell under '{named_by}' is empty", "Name the part, or remove the row.")
        if written := "; ".join(f"{title}: {cells[row]}" for title, cells in notes.items() if cells[row]):
            keys["notes"] = written
        rows.append((canonical_name(name), Node(None, Place(table.file, table.lines[row])).derive(keys)))
    return rows


def component_keys(table: Table, sources: Sources, scope: Scope) -> list[dict[str, Any]]:
    """For each row, the keys of a component that its cells give."""
    sources.limits.enforce("nodes", len(table.lines) * len(table.columns), Place(table.file))
    _warn_of_near_misses(table, sources)
    headers = {header: HEADERS[header] for header in table.columns if header in HEADERS}
    for key in set(headers.values()):
        table.require(*(header for header in headers if headers[header] == key))
    rows: list[dict[str, Any]] = [{} for _ in table.lines]
    for header, key in headers.items():
        outer, _, inner = key.partition(".")
        for keys, cell in zip(
            rows, table.texts(header) if key in TEXT_COLUMNS else cell_values(table, header, scope), strict=True
        ):
            if cell not in _NOTHING:
                keys[outer] = keys.get(outer, {}) | {inner: cell} if inner else cell
    return rows


def _warn_of_near_misses(table: Table, sources: Sources) -> None:
    for title in table.others:
        word = title.casefold().split("[")[0].split("(")[0].strip().replace(" ", "_")
        close = difflib.get_close_matches(word, HEADERS, 1, _LIKENESS - 0.05 * (len(word) < 5))
        close = close or [header for header in HEADERS if f"_{header}_" in f"_{word}_" and HEADERS[header] in _NUMBERS]
        if close:
            sources.warn(
                f"{Path(table.file).name}: the column {quote(title)} is only kept as a note. "
                f"If it is meant as a key, head it '{close[0]}'."
            )


def cell_values(table: Table, header: str, scope: Scope) -> list[str]:
    """Each cell as a YAML value: a number in the model's time unit, or an expression over the parameters."""
    column, known = table.number_column(header, scope.time_unit), dict.fromkeys(_NOTHING, "")
    for line, cell in zip(table.lines, table.texts(header), strict=True):
        if cell in known:
            continue
        node = Node(cell, Place(table.file, line))
        try:
            value, power = column.read(cell)
            known[cell] = f"{value!r} {unit_text(power or 0, scope.time_unit)}".strip()
        except InputError as error:
            known[cell] = _expression(node, table.units[header], scope, error.at(node.place))
    return [known[cell] for cell in table.texts(header)]


def _expression(node: Node, unit: str, scope: Scope, as_number: InputError) -> str:
    try:
        expr = scope.parse(node)
    except InputError as error:
        raise (error if any(name in node.text() for name in scope.names) else as_number) from None
    if not names_in(expr):
        raise as_number
    if unit and not scope.dimension(Quantity(expr, node.place)).marked:
        cause = f"it is not clear whether the header's unit {quote(unit)} applies to {quote(node.text())}"
        raise node.error(cause, "Give the parameter a unit of its own.")
    return node.text()
