"""What accelerated tests, work orders and measured wear show, in words."""

import math
from collections.abc import Iterator

import numpy as np

from relia.core.errors import quote
from relia.core.text import counted, listed
from relia.expressions.units import format_number
from relia.inputs.field_data.degradation import WearPaths
from relia.inputs.field_data.work_orders import WorkOrders
from relia.kinds.life_data.accelerated import Accelerated
from relia.kinds.life_data.field_rows import FieldRecord
from relia.kinds.life_data.findings import with_bounds
from relia.kinds.presentation import Shown

_LEVEL = 0.05
_COEFFICIENTS = {"power": "exponent n", "exponential": "coefficient b", "levels": "logarithm of the ratio of lives"}


def _of_mode(mode: str, among: int) -> str:
    return f"Mode {quote(mode)}: " * (among > 1)


def _where_use_lies(test: Accelerated) -> Iterator[str]:
    failed = test.levels[test.level_of[np.any([one.failed for one in test.tested.values()], axis=0)]]
    for stress, tested, use in zip(test.stresses.each, failed.T, test.use_values, strict=True):
        low, high = tested.min(), tested.max()
        levels = f"the levels at which units failed, {stress.in_words(low)} to {stress.in_words(high)}"
        gap, at = max(low - use, use - high), f"{stress.name} " * (not stress.unit) + stress.in_words(use)
        if not stress.levels and gap <= 0:
            yield f"Use, at {at}, lies within {levels}."
        elif not stress.levels:
            yield (
                f"Use, at {at}, lies {'below' if use < low else 'above'} {levels}, by "
                f"{format_number(gap / (high - low), 2)} times their range. "
                "The bounds hold only if the law does so far."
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
        shape, law = test.checks(mode, best)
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
    yield from _where_use_lies(test) if any(test.fits.values()) else ()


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
