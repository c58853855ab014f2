"""Tables of devices and registers of loops, turned into the keys that a YAML file would have.

A cell's number is read only when a loop needs it, so that a bad cell stops no other loop.
"""

import re
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

from relia.core.errors import InputError, Place, quote
from relia.inputs.files import Sources
from relia.inputs.names import Spellings, folded
from relia.inputs.nodes import Node
from relia.inputs.scope import Scope
from relia.inputs.tables.accounting import ColumnChoices, likely_key
from relia.inputs.tables.cells import NumberColumn
from relia.inputs.tables.reader import read_keyed_table
from relia.inputs.tables.table import Table
from relia.kinds.safety_function.loop import RATES


def _headers(**others: str) -> dict[str, str]:
    """Each header, and the key that it stands for."""
    return {header: key for key, words in others.items() for header in (key, *words.split())}


DEVICE_HEADERS = _headers(
    **{key: f"λ{key} lambda_{key} l{key}" for key in RATES},
    type="device_type element_type",
    sc="systematic_capability",
    shared="",
    source="certificate reference",
    label="description",
)
REGISTER_HEADERS = _headers(
    vote="voting moon architecture",
    leg="device devices",
    legs="",
    beta="β ccf beta_factor",
    beta_d="βd",
    mttr="",
    mrt="",
    on_detected="",
    tests="",
    every="tests.every test_every interval test_interval proof_test proof_test_interval ti pti",
    coverage="tests.coverage test_coverage proof_test_coverage ptc",
    staggered="tests.staggered",
    partial_every="partial_interval partial_test partial_test_interval partial_stroke_interval pst pst_interval",
    partial_coverage="partial_test_coverage partial_stroke_coverage pst_coverage",
    partial_staggered="",
    target="target_sil sil_target required_sil sil",
    demand="demand_mode mode",
    mission="mission_time",
    source="reference",
    label="description service",
)
LOOP_KEYS = ("target", "demand", "mission")
_DEVICE_NAMES, _LOOP_NAMES = ("device", "name", "tag", "id", "model"), ("loop", "sif", "tag")
_TEST = re.compile(r"(?P<every>.+?)(?:\s*(?:@| at |:|\()\s*(?P<coverage>[^()]+?)\)?)?(?P<staggered>,?\s+staggered)?")


class Row(NamedTuple):
    """`keys` is a mapping like that in YAML. `notes` has the cells of columns that mean nothing to relia."""

    name: str
    keys: Node
    notes: str


class Cells:
    """Reads tables, and knows which column each of their values came from."""

    def __init__(self, sources: Sources, scope: Scope, choices: ColumnChoices) -> None:
        self.sources, self.scope, self.choices, self.device_names = sources, scope, choices, Spellings("devices")
        self.columns: dict[Node, NumberColumn] = {}

    def _rows(self, table: Table, headers: dict[str, str], name_column: str, unread: list[str]) -> Iterator[Row]:
        self.sources.limits.enforce("nodes", len(table.lines) * len(table.columns), Place(table.file))
        known = {header: headers[header] for header in table.columns if header in headers}
        for key in set(known.values()):
            table.require(*(header for header in known if known[header] == key))
        self._warn_of_unread(table, headers)
        columns = {header: table.number_column(header, self.scope.time_unit) for header in known}
        notes = {header: table.texts(header) for header in unread} | table.others
        for row, line in enumerate(table.lines):
            place, keys = Place(table.file, line), dict[str, Node]()
            for header, key in known.items():
                if text := table.texts(header)[row]:
                    keys[key] = Node(text, place)
                    self.columns[keys[key]] = columns[header]
            said = "; ".join(f"{title}: {cells[row]}" for title, cells in notes.items() if cells[row])
            yield Row(table.texts(name_column)[row] if name_column else "", Node(keys, place), said)

    def _warn_of_unread(self, table: Table, headers: dict[str, str]) -> None:
        """Of words, such as 'trip' under a misspelt 'on_detected'."""
        taken = {headers[name] for name in table.columns if name in headers}
        for title, cells in table.others.items():
            if any(cells) and (key := likely_key(title, cells, headers, taken)) not in ("", "label", "source"):
                self.sources.warn(
                    f"{Path(table.file).name}: the column {quote(title)} is only kept as a note. "
                    f"If it is meant as a key, head it '{key}'."
                )

    def devices(self, node: Node) -> list[Row]:
        keys = {name: name for name in _DEVICE_NAMES} | DEVICE_HEADERS
        table = read_keyed_table(node, self.sources, keys, self.choices)
        names = [name for name in _DEVICE_NAMES if name in table.columns]
        if lacking := ["device"] * (not names) + ["du"] * ("du" not in map(keys.get, table.columns)):
            raise table.lacking(lacking, self.choices)
        table.account(keys, self.choices)
        rows = list(self._rows(table, DEVICE_HEADERS, names[0], names[1:]))
        for row in rows:
            self.device_names.checked(row.name, row.keys.place)
        return rows

    def register(self, node: Node) -> dict[str, list[Row]]:
        """The rows of each loop. A table without loops is one loop, called ''."""
        keys = {name: name for name in (*_LOOP_NAMES, "subsystem", "name")} | REGISTER_HEADERS
        table = read_keyed_table(node, self.sources, keys, self.choices)
        if {"leg", "legs"}.isdisjoint(map(keys.get, table.columns)):
            raise table.lacking(["leg"], self.choices)
        table.account(keys, self.choices)
        loop_column, *spare = [name for name in _LOOP_NAMES if name in table.columns] or [""]
        named_by, *others = [name for name in ("subsystem", "name", *spare) if name in table.columns] or [""]
        loops, loop = dict[str, list[Row]](), ""
        for position, row in enumerate(self._rows(table, REGISTER_HEADERS, named_by, others)):
            # People write a loop's name on its first row only.
            loop = (table.texts(loop_column)[position] or loop) if loop_column else ""
            if loop_column and not loop:
                raise table.error(position, f"the cell under '{loop_column}' is empty", "Name the loop.")
            loops.setdefault(loop, []).append(row)
        _refuse_lookalikes(loops)
        return loops

    def subsystem(self, row: Node) -> Node:
        """A register's row with the keys of a subsystem."""
        keys: dict[str, Any] = {key: one for key, one in row.mapping().items() if key not in LOOP_KEYS}
        tests: list[Any] = []
        for prefix in ("partial_", ""):
            test = {key: keys.pop(prefix + key) for key in ("every", "coverage", "staggered") if prefix + key in keys}
            if "every" in test:
                if prefix and "coverage" not in test:
                    raise row.error("the partial test has no coverage", "Give it under 'partial_coverage'.")
                tests.append(test)
            elif "coverage" in test or ("staggered" in test and test["staggered"].flag()):
                raise row.error(f"'{prefix}{next(iter(test))}' has no test", f"Give an interval under '{prefix}every'.")
        if "tests" in keys:
            if tests:
                raise row.error("tests are given under 'tests' and in columns of their own", "Keep one of the two.")
            tests = [
                self._test(keys["tests"], text.strip()) for text in re.split(r"[;|\n]|, (?=\d)", keys["tests"].text())
            ]
        return row.derive(keys | {"tests": tests})

    def _test(self, cell: Node, text: str) -> dict[str, Node | str]:
        if not (found := _TEST.fullmatch(text[:200])) or "{" in text:
            raise cell.error(f"{quote(text)} is not a test", "Write tests like '3 month @ 60 %; 1 y @ 90 % staggered'.")
        test = {key: cell.derive(found[key]) for key in ("every", "coverage") if found[key]}
        self.columns[test["every"]] = column = self.columns[cell]
        if "coverage" in test:
            self.columns[test["coverage"]] = replace(column, unit="")
        return {**test, "staggered": str(bool(found["staggered"]))}


def _refuse_lookalikes(loops: dict[str, list[Row]]) -> None:
    """A loop that is split in two would have too few subsystems in each part, and so too good a result."""
    first: dict[str, str] = {}
    for name, rows in loops.items():
        if (other := first.setdefault(re.sub(r"[_.-]", "", folded(name)), name)) != name:
            cause = (
                f"the loops {quote(other)} and {quote(name)} differ only in case or punctuation, or in leading zeros"
            )
            raise InputError(cause, "Spell one loop in one way, or rename one of the two.", rows[0].keys.place)
