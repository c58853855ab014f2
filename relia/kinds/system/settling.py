"""A long-run value that a system is still far from after a plant's life is marked, and gets the mean over that life."""

from collections.abc import Callable
from dataclasses import replace
from itertools import product
from typing import NamedTuple

import numpy as np

from relia.core.arrays import Array, ratio, relative
from relia.core.rows import Outcome, Rows
from relia.engines.traits import PLANT_YEARS, is_long_run, plant_life
from relia.expressions.expression import number
from relia.expressions.units import format_quantity, one_year
from relia.inputs.measures import Measure
from relia.inputs.scope import Quantity
from relia.kinds.system.measures import MEASURES
from relia.request import Request, compute_here

# A mean is far from the long run if they differ by this share of the greater. What is left of the first gap after a
# plant's life must be more than the second share of it.
_FAR, _LEFT = 0.25, 0.05
_PLANT_TOTALS = ("shortfall", "shortfall_time", "shortfall_count")


class _Counterpart(NamedTuple):
    """A long-run measure's mean over [0, t], from the means of some other measures; and what to ask for instead."""

    parts: tuple[str, ...]
    mean: Callable[..., Array]
    advice: str
    # It is near 1, and so is judged by what it lacks of that.
    is_complement: bool = False


def _counterparts(year: float) -> dict[str, _Counterpart]:
    down, entries = "mean_unavailability", "pfh"
    own = {"unavailability": down, "outage_frequency": entries, "reward": "total_reward", "cost_rate": "total_cost"}
    own |= {name: name for name in ("crew_use", "loss_share", "downtime_split")}
    own |= {"sequence": "mean_sequence", "gate_probability": "mean_gate_probability"}
    return {name: _Counterpart((part,), lambda mean: mean, part) for name, part in own.items()} | {
        "availability": _Counterpart((down,), lambda mean: 1 - mean, "mean_availability", True),
        "downtime_per_year": _Counterpart((down,), lambda mean: year * mean, down),
        "mean_up_time": _Counterpart((down, entries), lambda mean, rate: ratio(1 - mean, rate), entries),
        "mean_down_time": _Counterpart((down, entries), ratio, down),
        "fill_rate": _Counterpart(("fill_rate",), lambda mean: mean, "fill_rate", True),
        "production_availability": _Counterpart(
            ("production_availability",), lambda mean: mean, "production_availability", True
        ),
        **{name: _Counterpart((name,), lambda mean: year * mean, name) for name in _PLANT_TOTALS},
    }


class _PlantLifeMeans:
    """Over a plant's life, and over as long again after it. Each is [least, value, most; scenario]."""

    def __init__(self, request: Request, parts: set[str], solve: Callable[[Request], Outcome]) -> None:
        self.count, self.life, like = request.count, plant_life(request.time_unit), request.measures[0]
        measures = tuple(
            Measure(
                f"{part} {lives}", part, Quantity(number(lives * self.life), like.place), MEASURES[part], "", like.place
            )
            for part in sorted(parts)
            for lives in (1, 2)
        )
        plain = replace(request, measures=measures, curves=False, explains=False, is_judged=False, fetch=compute_here)
        self.outcome = solve(plain)
        self.outcome.split_items()

    def _until(self, part: str, item: str | None, lives: int) -> Array:
        found = self.outcome.gather(f"{part} {lives}", item, self.count)
        value = np.where(np.isnan(found.value), found.least, found.value)
        is_total = part.startswith("total_") or part in _PLANT_TOTALS
        return np.array([found.least, value, found.most]) / (lives * self.life if is_total else 1)

    def early_and_late(self, counterpart: _Counterpart, item: str | None) -> tuple[Array, Array]:
        early = [self._until(part, item, 1) for part in counterpart.parts]
        late = [2 * self._until(part, item, 2) - own[::-1] for part, own in zip(counterpart.parts, early, strict=True)]
        return _range_of(counterpart, early), _range_of(counterpart, late)


def _range_of(counterpart: _Counterpart, parts: list[Array]) -> Array:
    corners = [counterpart.mean(*ends) for ends in product(*(part[::2] for part in parts))]
    return np.array([np.min(corners, axis=0), counterpart.mean(*(part[1] for part in parts)), np.max(corners, axis=0)])


def _is_far(long_run: Array, early: Array, late: Array) -> Array:
    """Both means lie far from it on one side, whatever their errors."""
    with np.errstate(invalid="ignore"):
        is_above = early[1] > long_run
        nearest = [np.where(is_above, means[0], means[2]) for means in (early, late)]
        first, second = (np.where(is_above, one - long_run, long_run - one) for one in nearest)
        is_far = [
            gap >= _FAR * np.maximum(np.abs(one), np.abs(long_run))
            for gap, one in zip((first, second), nearest, strict=True)
        ]
        return is_far[0] & is_far[1] & (first > 0) & (second >= _LEFT * first)


def _mark(rows: Rows, is_far: Array, mean: Array, words: list[str]) -> Rows:
    marked = rows.only(is_far)
    marked.cautious = marked.stated = mean[is_far]
    gap = np.nan_to_num(relative(np.abs(marked.column("value") - marked.stated), marked.stated), nan=1, posinf=1)
    marked.error, marked.tolerance = np.maximum(marked.column("error"), gap), 0.0
    marked.add_note([text for text, chosen in zip(words, is_far, strict=True) if chosen])
    return marked


def _note(means: Array, unit: str, subject: str, advice: str) -> str:
    least, value, most = (format_quantity(one, unit, 4, way) for one, way in zip(means, (-1, 0, 1), strict=True))
    interval = f" ({least} to {most})" if means[0] < means[2] else ""
    return (
        f"The system is still far from this long run after {PLANT_YEARS} years. Over those, {subject} is "
        f"{value}{interval}. Ask for '{advice}({PLANT_YEARS} y)' instead."
    )


def mark_unsettled(outcome: Outcome, request: Request, is_slow: Array, solve: Callable[[Request], Outcome]) -> None:
    """Only scenarios that are `is_slow`, or whose engine says so, are looked at.

    A ranking has no mean of its own, and goes by that of the unavailability.
    """
    measures = {one.entry: one for one in request.measures if is_long_run(one)}
    for rows in outcome.rows:
        if rows.may_settle_slowly and rows.entry in measures:
            is_slow[rows.index] = True
    if not len(index := np.flatnonzero(is_slow)):
        return
    counterparts, part = _counterparts(one_year(request.time_unit)), request.take(index)
    names = {one.name if one.name in counterparts else "unavailability" for one in measures.values()}
    means = _PlantLifeMeans(part, {one for name in names for one in counterparts[name].parts}, solve)
    position, kept = np.cumsum(is_slow) - 1, list[Rows]()
    system_down = (
        _long_run_down(part, solve) if any(one.name not in counterparts for one in measures.values()) else None
    )
    for whole in outcome.rows:
        measure = measures.get(whole.entry)
        if not measure or whole.failed:
            kept.append(whole)
            continue
        for rows in whole.by_item():
            own, is_own = position[rows.index], measure.name in counterparts
            counterpart = counterparts[measure.name if is_own else "unavailability"]
            early, late = (one[:, own] for one in means.early_and_late(counterpart, rows.item if is_own else None))
            long_run = rows.column("value") if is_own or system_down is None else system_down[own]
            if counterpart.is_complement:
                is_far = _is_far(1 - long_run, 1 - early[::-1], 1 - late[::-1]) & is_slow[rows.index]
            else:
                is_far = _is_far(long_run, early, late) & is_slow[rows.index]
            about = (
                (rows.unit, "the mean", counterpart.advice) if is_own else ("", "the mean unavailability", measure.name)
            )
            notes = [_note(one, *about) if far else "" for one, far in zip(early.T, is_far, strict=True)]
            kept += [rows.only(~is_far), _mark(rows, is_far, early[1] if is_own else np.nan * early[1], notes)]
    outcome.rows = [rows for rows in kept if len(rows.index)]


def _long_run_down(request: Request, solve: Callable[[Request], Outcome]) -> Array:
    name = "unavailability"
    measure = Measure(name, name, None, MEASURES[name], "", request.measures[0].place)
    plain = replace(request, measures=(measure,), curves=False, explains=False, is_judged=False, fetch=compute_here)
    return solve(plain).gather(name, None, request.count).value
