"""Sentences on what leads: at the nominal values, and where else something else does."""

import math
from collections import Counter
from collections.abc import Iterator
from typing import Any

import numpy as np
import pyarrow.compute as pc

from relia.core.text import listed
from relia.inputs.measures import Measure
from relia.report.view import View, percentage

# Items within this of the largest share the lead, so that rounding makes no change of leader.
_TIE = 1e-6


def _leaders(view: View, entry: str, start: str = "") -> dict[int, dict[str, dict[str, Any]]]:
    """For each position, the rows of the items that share the lead there, among those that `start` so."""
    rows = view.overview.rows.select(["index", "entry", "item", "value", "lower", "upper", "unit"])
    rows = rows.filter((pc.field("entry") == entry) & pc.starts_with(pc.field("item"), start))
    position = np.searchsorted(view.index, rows["index"].to_numpy())
    size = np.abs(np.where(np.isnan(rows["value"].to_numpy()), rows["lower"].to_numpy(), rows["value"].to_numpy()))
    largest = np.zeros(len(view.index))
    np.fmax.at(largest, position, size)
    leading = np.flatnonzero((size > 0) & (size >= largest[position] * (1 - _TIE)))
    found: dict[int, dict[str, dict[str, Any]]] = {}
    for at, row in zip(position[leading].tolist(), rows.take(leading).to_pylist(), strict=True):
        found.setdefault(at, {})[row["item"].removeprefix(start)] = {
            key: np.nan if cell is None else cell for key, cell in row.items()
        }
    return found


def _elsewhere(view: View, entry: str, item: str, leaders: dict[int, dict[str, dict[str, Any]]]) -> str:
    others = {at: next(iter(items)) for at, items in leaders.items() if item not in items and view.in_grid[at]}
    parts = []
    for other, count in Counter(others.values()).most_common(3):
        example = view.names[next(at for at, name in others.items() if name == other)]
        where = f"'{example}'" + (f" and {count - 1:,} more" if count > 1 else "")
        parts.append(f"'{view.item_label(entry, other)}' leads in {where}")
    return f" The leader changes across the sweep: {listed(parts)}." if parts else ""


def leader(view: View, measure: Measure, start: str = "", subject: str = "") -> str:
    """Among the items that `start` so, which are ranked for `subject`."""
    entry, leaders = measure.entry, _leaders(view, measure.entry, start)
    if not leaders or (len(view.items(entry)) == 1 and measure.name == "cause_share"):
        return ""
    at = view.nominal_among(np.isin(np.arange(len(view.index)), list(leaders)))
    item, row = next(iter(leaders[at].items()))
    size = view.amount(row["value"], row["lower"], row["upper"], row["unit"], view.digits(entry, 3))
    if measure.type.is_share and not np.isnan(row["value"]):
        size = percentage(row["value"])
    subject = f", for {subject}" if subject else ""
    time = view.label(entry).removeprefix(measure.type.label)
    text = f"{measure.type.leader} '{view.item_label(entry, item)}', with {size}{time}{subject}{view.where(at)}."
    return text + _rival(view, entry, start, at, row) + _elsewhere(view, entry, item, leaders)


def _rival(view: View, entry: str, start: str, position: int, row: dict[str, Any]) -> str:
    """The runner-up, if the noise of a simulation may have put it second."""
    if not view.study.outline.noise:
        return ""
    values = {item: one for item, one in view.by_item(entry, position).items() if item.startswith(start)}
    values.pop(row["item"], None)
    if not (values and row["lower"] < row["upper"]):
        return ""
    second = max(values, key=values.__getitem__)
    if not view.get(entry, second).upper[position] >= row["lower"]:
        return ""
    return f" That of '{view.item_label(entry, second.removeprefix(start))}' may be as large."


def drivers(view: View) -> Iterator[str]:
    for entry in dict.fromkeys(entry for entry, _ in view.keys if view.by_parameter(entry)):
        label, where, leaders = view.label(view.derived[entry][0]), view.where(view.first), _leaders(view, entry)
        if view.first not in leaders or len(view.items(entry)) < 2:
            continue
        top, row = next(iter(leaders[view.first].items()))
        name, size = view.parameter_in_a_sentence(top), row["value"]
        if not np.isfinite(size):
            continue
        if view.by_parameter(entry) == "sobol":
            text = f"{name} drives the spread of {label} most, with a Sobol index of {size:.2f}{where}."
        else:
            # An elasticity is a slope, which holds only for a step that moves the measure little.
            step = 10.0 ** -max(0, math.floor(math.log10(abs(size))))
            move = f"{'raises' if size > 0 else 'lowers'} it by {abs(size) * step:.3g}%"
            slope = f", an elasticity of {size:.3g}" * (step < 1)
            text = f"{label} depends most on {name}: {step:g}% more {move}{slope}{where}."
        yield text + _elsewhere(view, entry, top, leaders)
