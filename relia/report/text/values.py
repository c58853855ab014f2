"""Sentences that give the measures' values: in the only scenario, or across all."""

from collections.abc import Iterator

import numpy as np

from relia.core.text import listed
from relia.expressions.units import format_number, format_quantity
from relia.inputs.measures import Measure
from relia.kinds.presentation import Found
from relia.report.text.rankings import leader
from relia.report.view import OUTWARD, View, is_wide, readable_digits, sure_digits

_MOST_MEASURES, _MOST_ITEMS, _MOST_BOUNDS_LISTED = 8, 6, 4


def told_measures(view: View) -> list[Measure]:
    solved = [one for one in view.measures if view.items(one.entry)]
    is_chosen = "measures" in view.study.root.mapping()
    wanted = [one for one in solved if one.type.is_answer] or [
        one for one in solved if is_chosen or one.type.is_plotted
    ]
    return [one for one in wanted[:_MOST_MEASURES] if not _is_told_already(view, one)]


def _is_told_already(view: View, measure: Measure) -> bool:
    return view.count == 1 and measure.entry in view.presentation.told and not view.study.questions.uncertainty


def of_measure(view: View, measure: Measure) -> Iterator[str]:
    items, subjects = view.items(measure.entry), view.presentation.ranks_for(measure)
    if measure.type.leader and None not in items:
        yield from (leader(view, measure, *subject) for subject in (subjects or {"": ""}).items())
    elif any(subjects):
        yield from (_value(view, measure, one) for start in subjects if (one := start.removesuffix(": ")) in items)
    elif None in items:
        yield _value(view, measure, None)
    else:
        items.sort(key=lambda item: item != view.presentation.leading_item)
        yield from (_value(view, measure, item) for item in items[:_MOST_ITEMS])
        if len(items) > _MOST_ITEMS:
            yield f"{view.label(measure.entry)}: the table has {len(items) - _MOST_ITEMS:,} more."


def where_intervals_are(view: View, measures: list[Measure]) -> str:
    """Sentences on several scenarios have no room for them."""
    totals = (view.get(one.entry, view.items(one.entry)[0]) for one in measures)
    is_ranged = view.count > 1 and view.ranges_are() and any((one.lower < one.upper).any() for one in totals)
    return f"The table has the {view.ranges_are()}." if is_ranged else ""


def _without_interval(view: View, entry: str, item: str | None, position: int) -> str:
    found, unit, words = view.get(entry, item), view.units[entry, item], view.traits(entry).words
    if np.isnan(value := found.value[position]):
        return view.quantity(found, position, unit)
    return words[int(value)] if words else view.quantity(found, position, unit, view.digits(entry, 5))


def with_interval(view: View, entry: str, item: str | None, position: int) -> str:
    found, unit, traits = view.get(entry, item), view.units[entry, item], view.traits(entry)
    text, low, high = _without_interval(view, entry, item, position), found.lower[position], found.upper[position]
    if np.isnan(found.value[position]):
        return text
    if traits.words:
        ends = (traits.words[int(end)] for end in (low, high))
        return text + (f" (interval {' to '.join(ends)})" if low < high else "")
    if is_wide(low, high) and not traits.bracketed:
        digits = readable_digits([low, high], 4, unit)
        text += f" (interval {format_quantity(low, unit, digits, -1)} to {format_quantity(high, unit, digits, 1)})"
    return text


def _value(view: View, measure: Measure, item: str | None) -> str:
    entry, found = measure.entry, view.get(measure.entry, item)
    subject = view.label(entry) + ("" if item is None else f", {view.with_labels(item)}")
    first = view.nominal_among(view.in_grid)
    amount = _span(view, measure, item) or with_interval(view, entry, item, first)
    bands = "" if measure.type.words else _bands(found)
    if view.scenarios.baseline and not np.isnan(found.most[-1]):
        own = _without_interval(view, entry, item, -1)
        if own != amount:
            return f"{subject}: {amount}; the baseline has {own}.{bands and f' All are {bands}.'}"
    return f"{subject}: {amount}{bands and f', {bands}'}."


def _span(view: View, measure: Measure, item: str | None) -> str:
    """How a measure ranges over the scenarios but the baseline, if it does."""
    found, unit = view.get(measure.entry, item), view.units[measure.entry, item]
    ends = {
        column.field: both
        for column, both in view.overview.extremes.items()
        if (column.entry, column.item) == (measure.entry, item)
    }
    has_values = "value" in ends and not np.isnan(found.value[view.in_grid]).any()
    fields = ["value"] if has_values else [field for field in ("lower", "value", "upper") if field in ends]
    if view.count == 1 or not fields or all(ends[field][0][0] == ends[field][1][0] for field in fields):
        return ""
    if fields == ["value"] and measure.type.words:
        return "from " + " to ".join(f"{measure.type.words[int(end)]} ({at})" for end, at in ends["value"])
    if fields == ["value"]:
        return _from_to(
            ends["value"], unit, 0, np.fmin.reduce(found.error[view.in_grid]), view.digits(measure.entry, 5)
        )
    if view.scenarios.grid_count <= _MOST_BOUNDS_LISTED:
        each = [f"{view.quantity(found, k, unit)} ({view.names[k]})" for k in np.flatnonzero(view.in_grid).tolist()]
        return listed(each).replace(") and between", "), and between")
    lower, upper = (_from_to(ends[end], unit, way) if end in ends else "not known" for end, way in OUTWARD.items())
    return f"known only within bounds. The lower bound is {lower}, and the upper is {upper}"


def _from_to(ends: list[tuple[float, str]], unit: str, toward: int, error: float = 0.0, usual_digits: int = 5) -> str:
    (low, low_at), (high, high_at) = ends
    digits = sure_digits([low, high], error, usual_digits, unit)
    if low == high:
        return format_quantity(low, unit, digits, toward)
    while digits < 15 and format_number(low, digits) == format_number(high, digits):
        digits += 1
    least, most = (format_quantity(end, unit, digits, toward) for end in (low, high))
    return f"from {least} ({low_at}) to {most} ({high_at})"


def _bands(found: Found) -> str:
    """Nothing unless every scenario with a value has a band: one that has none may be the worst."""
    bands = found.band[~np.isnan(found.most)]
    if not len(bands) or not all(bands):
        return ""
    names = sorted(set(bands))
    return f"in the band{'s' if len(names) > 1 else ''} of {', '.join(names)}"
