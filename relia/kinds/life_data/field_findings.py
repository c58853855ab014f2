"""What accelerated tests, work orders and measured wear show, in words and tables."""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from relia.core.documents import Cell, Chapter, TextTable
from relia.core.errors import quote
from relia.core.text import counted, listed
from relia.expressions.units import format_number
from relia.inputs.field_data.degradation import WearPaths
from relia.inputs.field_data.stress import Stress
from relia.inputs.field_data.work_orders import WorkOrders
from relia.kinds.life_data.accelerated import Accelerated
from relia.kinds.life_data.field_rows import FieldRecord
from relia.kinds.life_data.findings import with_bounds
from relia.kinds.presentation import Shown

_LEVEL = 0.05
_COEFFICIENTS = {"power": "exponent n", "exponential": "coefficient b", "levels": "logarithm of the ratio of lives"}


def _of_mode(mode: str, among: int) -> str:
    return f"Mode {quote(mode)}: " * (among > 1)


class _TestedRange(NamedTuple):
    """Of one stress: the levels at which units failed, and how far use lies outside them, over their range."""

    stress: Stress
    low: float
    high: float
    use: float

    @property
    def beyond(self) -> float:
        return max(self.low - self.use, self.use - self.high, 0) / (self.high - self.low)


def _tested_ranges(test: Accelerated) -> list[_TestedRange]:
    if not any(test.fits.values()):
        return []
    failed = test.levels[test.level_of[np.any([one.failed for one in test.tested.values()], axis=0)]]
    each = zip(test.stresses.each, failed.T, test.use_values, strict=True)
    return [_TestedRange(stress, tested.min(), tested.max(), use) for stress, tested, use in each if not stress.levels]


def _where_use_lies(tested: _TestedRange) -> str:
    stress, low, high, use = tested
    opening = f"Use, at {f'{stress.name} ' * (not stress.unit)}{stress.in_words(use)}, lies"
    levels = f"the levels at which units failed, {stress.in_words(low)} to {stress.in_words(high)}"
    if not tested.beyond:
        return f"{opening} within {levels}."
    return (
        f"{opening} {'below' if use < low else 'above'} {levels}, by {format_number(tested.beyond, 2)} times their "
        "range. The bounds hold only if the law does so far."
    )


def _of_test(test: Accelerated) -> Iterator[str]:
    for mode in test.modes:
        if not (best := test.best(mode)):
            continue
        found = [
            f"the {_COEFFICIENTS.get(stress.law, 'activation energy')} for {name} is "
            + with_bounds(test.coefficient(best, position), "eV" * stress.is_thermal)
            for position, (name, stress) in enumerate(test.stresses.coefficients)
        ]
        shape, law = test.checks[mode]
        text = (
            f"{_of_mode(mode, len(test.modes))}Lives are given at "
            f"{test.stresses.in_words(test.use_values)}: {listed(found)}."
        )
        if shape < _LEVEL:
            text += f" The shape differs between the levels (p = {shape:.2g}), so another way of failing may set in."
        elif not math.isnan(shape):
            text += f" One shape fits all levels (p = {shape:.2g})."
        elif best.family != "exponential" and not test.shape:
            text += " Too few levels have failures to test whether the shape is the same at all."
        if not math.isnan(law):
            text += f" The law {'does not fit' if law < _LEVEL else 'fits'} the levels (p = {law:.2g})."
        yield text
    yield from map(_where_use_lies, _tested_ranges(test))


def of_records(shown: Shown, records: list[tuple[int, FieldRecord]]) -> Iterator[str]:
    for position, record in records:
        table, texts = record.table, list[str]()
        if isinstance(record.population, Accelerated):
            texts += _of_test(record.population)
        if isinstance(table, WearPaths):
            texts.append(
                f"Each unit's {table.path} path is followed to the limit, and those ages count as its life. "
                "The bounds leave out the doubt about each path."
            )
        if isinstance(table, WorkOrders):
            counts = record.counts[None]
            text = f"The orders hold {counted(len(counts.times), 'failure')} of {counted(len(counts.ends), 'asset')}."
            if all(one.chance >= 0 and not one.is_clear(len(record.trends)) for one in record.trends.values()):
                text += " Their lives show no trend with the assets' age."
            texts.append(
                text + " Assets that never failed are left out, so the fit is pessimistic." * (not table.lists_all)
            )
        yield from [f"{shown.names[position]}: {' '.join(texts)}"] if texts and shown.count > 1 else texts


def _tables(record: FieldRecord) -> Iterator[TextTable]:
    if isinstance(record.table, WorkOrders):
        counts = record.counts[None]
        yield TextTable(
            "", ["Assets", "Failures"], [[Cell(f"{len(one):,}", len(one)) for one in (counts.ends, counts.times)]]
        )
    if not isinstance(test := record.population, Accelerated):
        return
    header = ["Stress", "Law", "Use", "Lowest level with failures", "Highest", "Use lies outside by (ranges)"]
    rows = [
        [
            *map(Cell, (one.stress.name, one.stress.law, *map(one.stress.in_words, (one.use, one.low, one.high)))),
            Cell(format_number(one.beyond, 2), one.beyond),
        ]
        for one in _tested_ranges(test)
    ]
    yield TextTable("", header, rows)
    rows = [
        [Cell(mode or "all"), *(Cell("not testable") if math.isnan(one) else Cell(f"{one:.2g}", one) for one in own)]
        for mode, own in test.checks.items()
    ]
    yield TextTable("", ["Mode", "p, if one shape fits all levels", "p, if the law holds"], rows)


def chapters(shown: Shown, records: list[tuple[int, FieldRecord]]) -> list[Chapter]:
    """What the sentences on tests and orders rest on."""
    tables = [one._replace(note=shown.about(at)) for at, record in records for one in _tables(record) if one.rows]
    return [Chapter("The data", tables=tables)] * bool(tables)


def trends(shown: Shown, records: list[tuple[int, FieldRecord]]) -> Iterator[str]:
    for position, record in records:
        for mode, trend in record.trends.items() if isinstance(record.table, WorkOrders) else ():
            if trend.is_clear(len(record.trends)):
                yield (
                    f"{shown.names[position]}: " * (shown.count > 1)
                    + _of_mode(mode, len(record.trends))
                    + trend.in_words()
                )


def warnings(record: FieldRecord) -> Iterator[str]:
    if isinstance(table := record.table, WearPaths):
        rows = next(iter(record.rows.values()))
        if away := [quote(table.units.names[row]) for row in rows[~table.records.failed[rows]].tolist()]:
            yield f"No path leads to the limit for {listed(away)}. Each counts as suspended at its last reading."
