"""Readings that drift towards a limit. Each unit's path is fitted by least squares, and followed to that limit."""

from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from relia.core.arrays import Array
from relia.core.errors import quote
from relia.inputs.field_data.readings import readings_in, split_reading
from relia.inputs.keys import DEGRADATION_KEYS
from relia.inputs.life_tables import HEADINGS, Labels, LifeTable, Wanted, labels_in, life_unit_of, refuse_missing
from relia.inputs.nodes import Node
from relia.inputs.tables.accounting import ColumnChoices
from relia.inputs.tables.reader import read_keyed_table
from relia.inputs.tables.rows import headers_for
from relia.inputs.tables.table import Table
from relia.numerics.fitting.records import Records

# The paths that are lines in the logarithm of the reading.
_IN_LOGARITHMS = ("exponential", "power")
_HEADERS = headers_for(
    unit="serial specimen sample device", value="reading measurement", time=" ".join(HEADINGS["time"][:4])
)


@dataclass(frozen=True)
class WearPaths(LifeTable):
    """One record for each of the `units`. Each has a line, in the logarithms where its `path` takes them."""

    path: str
    limit: Node
    units: Labels
    readings: tuple[Array, Array]
    lines: tuple[Array, Array]
    value_label: str
    reached: float = 0.0

    @property
    def table_rows(self) -> Array:
        return np.unique(self.units.of_row, return_index=True)[1]

    def value_at(self, unit: int, times: Array) -> Array:
        line = self.lines[0][unit] + self.lines[1][unit] * (np.log(times) if self.path == "power" else times)
        return np.exp(line) if self.path in _IN_LOGARITHMS else line

    def reaching(self, limit: float) -> "WearPaths":
        """A unit that is moving away from the limit is suspended at its last reading."""
        (times, values), (start, slope), last = self.readings, self.lines, np.zeros(len(self.units.names))
        np.maximum.at(last, self.units.of_row, times)
        if self.path in _IN_LOGARITHMS and limit <= 0:
            raise self.limit.error(f"no {self.path} path reaches {limit:g}", "Give a limit above 0.")
        rises = limit > np.median(values[times == times.min()]) if self.path != "proportional" else limit > 0
        with np.errstate(all="ignore"):
            ages = ((np.log(limit) if self.path in _IN_LOGARITHMS else limit) - start) / slope
            ages = np.exp(ages) if self.path == "power" else ages
        failed = (slope > 0 if rises else slope < 0) & (ages < 1e100)
        for unit in np.flatnonzero(failed & (ages <= 0))[:1].tolist():
            cause = f"the path of {quote(self.units.names[unit])} is past the limit at the age 0"
            raise self.table.error(self.table_rows[unit], cause, "Check 'limit' and 'path', or remove the unit.")
        return replace(self, records=Records.exact(np.where(failed, ages, last), failed), reached=limit)


def _lines(table: Table, units: Labels, times: Array, values: Array, path: str) -> tuple[Array, Array]:
    used = times > 0 if path == "power" else np.ones(len(times), bool)
    for row in np.flatnonzero(used & (values <= 0))[:1].tolist() if path in _IN_LOGARITHMS else ():
        raise table.error(row, f"every {path} path stays above 0, and this reading does not", "Choose another 'path'.")
    xs = np.log(times[used]) if path == "power" else times
    ys, unit = np.log(values[used]) if path in _IN_LOGARITHMS else values, units.of_row[used]

    def mean(of: Array) -> Array:
        return np.bincount(unit, of, len(units.names)) / np.maximum(np.bincount(unit, minlength=len(units.names)), 1)

    centre_x, centre_y = (mean(one) * (path != "proportional") for one in (xs, ys))
    spread = mean((xs - centre_x[unit]) ** 2)
    for few in np.flatnonzero(spread <= 1e-24 * centre_x**2)[:1].tolist():
        cause = f"the readings of {quote(units.names[few])} are too few to fix its path"
        raise table.error(int(np.argmax(units.of_row == few)), cause, "Add one at another age, or remove the unit.")
    slope = mean((xs - centre_x[unit]) * (ys - centre_y[unit])) / spread
    return centre_y - slope * centre_x, slope


def read_degradation(node: Node, wanted: Wanted) -> WearPaths:
    """Its records are complete once it is `reaching` a limit."""
    fields, kept = node.fields(DEGRADATION_KEYS), [*wanted.groups, *wanted.stresses]
    choices, keys = ColumnChoices(fields, "'data'"), _HEADERS | {one.text(): one.text() for one in kept}
    table = read_keyed_table(fields["data"], wanted.sources, keys, choices)
    choices.refuse_unused()
    refuse_missing(table, kept)
    table.refuse_lacking(("unit", "time", "value"), keys, choices)
    table.account(keys, choices)
    unit, time, value = (table.column_of(key, keys) for key in ("unit", "time", "value"))
    life_unit, every = life_unit_of(table, time, wanted.time_unit, wanted.adopts_unit), np.ones(len(table.lines), bool)
    units, times, (values, value_unit) = (
        labels_in(table, unit, every),
        table.numbers(time, life_unit)[0],
        readings_in(table, value),
    )
    for row in np.flatnonzero(times < 0)[:1].tolist():
        raise table.error(row, "this age is negative", "Correct it.")
    firsts = np.unique(units.of_row, return_index=True)[1]
    labels = {one.text(): labels_in(table, one.text(), every) for one in kept}
    for name, own in labels.items():
        for row in np.flatnonzero(own.of_row != own.of_row[firsts][units.of_row])[:1].tolist():
            raise table.error(row, f"this unit had another {quote(name)} before", "Each unit takes one. Correct it.")
    limit, limit_unit = split_reading(fields["limit"].text()) or (fields["limit"].text(), "")
    if limit_unit and value_unit and limit_unit != value_unit:
        raise fields["limit"].error(f"the readings are in {quote(value_unit)}", "Give the limit in that unit.")
    path = fields["path"].choice(DEGRADATION_KEYS.keys["path"].shape["enum"]) if "path" in fields else "linear"
    return WearPaths(
        Path(table.file).name,
        Records.exact(np.ones(len(firsts)), every[firsts]),
        {one.text(): Labels(labels[one.text()].names, labels[one.text()].of_row[firsts]) for one in wanted.groups},
        table,
        life_unit,
        path,
        fields["limit"].derive(limit),
        units,
        (times, values),
        _lines(table, units, times, values, path),
        table.titles.get(value, value),
    )
