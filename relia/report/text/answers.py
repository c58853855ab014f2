"""A study's answers as plain sentences."""

from collections.abc import Iterator

import numpy as np

from relia.inputs.units import format_number, format_quantity
from relia.kinds.base import Measure
from relia.report.view import View, readable_digits

_MOST_MEASURES, _MOST_VARIANTS = 8, 4
_NOT_ANSWERS = (
    "states",
    "transitions",
    "required_reliability",
    "accepted",
    "classical_bound",
    "repair_mean",
    "repair_sd",
    "allowed_failures",
)
_LARGEST = {
    "cause_share": "The likeliest cause of failure is",
    "cut_set": "The likeliest cut set is",
    "rpn": "The highest risk priority is that of",
}


def answers(view: View) -> list[str]:
    return [*_choice(view), *_limits(view), *_requirements(view), *_verdicts(view), *_values(view), *_drivers(view)]


def _where(view: View, position: int) -> str:
    return f" (scenario '{view.names[position]}')" if view.scenarios.count > 1 else ""


def _variants(view: View, texts: list[str]) -> Iterator[str]:
    """Each distinct sentence once, with the scenarios that it holds for unless that is all of them."""
    holders: dict[str, list[int]] = {}
    for position, text in enumerate(texts):
        holders.setdefault(text, []).append(position)
    everywhere = len(holders) == 1
    holders.pop("", None)
    for text, positions in list(holders.items())[:_MOST_VARIANTS]:
        if everywhere or (len(positions) > 1 and set(positions) == set(np.flatnonzero(view.in_grid))):
            yield text
        else:
            more = f" and {len(positions) - 1:,} more" if len(positions) > 1 else ""
            yield f"{text.removesuffix('.')} (scenario '{view.names[positions[0]]}'{more})."
    if len(holders) > _MOST_VARIANTS:
        yield "The table has the answers for the other scenarios."


def _choice(view: View) -> Iterator[str]:
    if not view.study.questions.cost or not view.items("cost"):
        return
    best, required = np.flatnonzero(view.get("best").value == 1), bool(view.study.questions.requirements)
    if len(best):
        cost = format_number(view.get("cost").value[best[0]])
        yield (
            f"The cheapest scenario{' that meets every requirement' if required else ''}"
            f" is '{view.names[best[0]]}', at a cost of {cost}."
        )
    else:
        yield "No scenario meets every requirement, so none is the best."


def _limits(view: View) -> Iterator[str]:
    for name, search in view.study.questions.searches.items():
        one, texts = search.requirement, []
        bounds, found = one.bound.many(view.values, len(view.index)), view.get("limit", name)
        for bound, value, note in zip(bounds, found.value, found.problem, strict=True):
            claim = f"'{one.node.text()}' holds"
            if one.of_change and one.measure and (bound < 0) == (">" in one.comparison):
                claim = f"{view.label(one.measure.entry)} stays within {100 * abs(bound):.4g}% of the baseline"
            crossing = f"{name}: {claim} {note.removeprefix('Met ')}" + (
                " That is for the nominal values." if view.study.questions.uncertainty else ""
            )
            texts.append("" if not note else f"{name}: '{one.node.text()}': {note}" if np.isnan(value) else crossing)
        yield from _variants(view, texts)


def _requirements(view: View) -> Iterator[str]:
    count = view.scenarios.count
    for name, one in view.study.questions.requirements.items():
        met = view.overview.met[name]
        how = ("is met" if met else "is not met") if count == 1 else f"is met in {met:,} of {count:,} scenarios"
        yield f"The requirement '{name}' ({one.node.text()}) {how}."


def _verdicts(view: View) -> Iterator[str]:
    if view.items("accepted"):
        found = view.get("accepted")
        words = {1.0: "Accepted. ", 0.0: "Not accepted. "}
        yield from _variants(
            view, [words.get(value, "") + note for value, note in zip(found.value, found.problem, strict=True)]
        )
    if view.items("consumer_risk"):
        risk, safe = view.get("consumer_risk"), view.get("guaranteed_trials").value
        broken = np.flatnonzero([note.startswith("The classical plan") for note in risk.problem])
        for worst in broken[np.argsort(-risk.value[broken])[:1]]:
            remedy = (
                "" if np.isnan(safe[worst]) else f" The guaranteed plan of {safe[worst]:,.0f} trials keeps the promise."
            )
            yield f"{risk.problem[worst].removesuffix('.')}{_where(view, worst)}.{remedy}"


def _span(view: View, measure: Measure, item: str | None) -> str:
    """How a measure ranges over all scenarios, if it does."""
    ends = {
        column.field: found
        for column, found in view.overview.extremes.items()
        if (column.entry, column.item) == (measure.entry, item)
    }
    fields = (
        ["value"]
        if "value" in ends and not np.isnan(view.get(measure.entry, item).value).any()
        else [f for f in ("lower", "value", "upper") if f in ends]
    )
    if view.scenarios.count == 1 or not fields or all(ends[field][0][0] == ends[field][1][0] for field in fields):
        return ""
    low, high = min(ends[field][0] for field in fields), max(ends[field][1] for field in fields)
    digits = readable_digits([low[0], high[0]], 5)
    while digits < 15 and format_number(low[0], digits) == format_number(high[0], digits):
        digits += 1
    unit, outward = view.units[measure.entry, item], int(fields != ["value"])
    return (
        f"from {format_quantity(low[0], unit, digits, -outward)} ({low[1]})"
        f" to {format_quantity(high[0], unit, digits, outward)} ({high[1]})"
    )


def _values(view: View) -> Iterator[str]:
    measures = [one for one in view.study.measures if one.name not in _NOT_ANSWERS and view.items(one.entry)]
    for measure in (measures or [one for one in view.study.measures if view.items(one.entry)])[:_MOST_MEASURES]:
        items, first = view.items(measure.entry), view.first
        if measure.name in _LARGEST and None not in items:
            top = max(items[:500], key=lambda item: np.nan_to_num(view.get(measure.entry, item).value[first]))
            yield (
                f"{_LARGEST[measure.name]} '{top}', with "
                f"{view.quantity(view.get(measure.entry, top), first, '', 3)}{_where(view, first)}."
            )
            continue
        for item in [None] if None in items else items[:3]:
            found, unit = view.get(measure.entry, item), view.units[measure.entry, item]
            subject = view.label(measure.entry) + ("" if item is None else f", {item}") + ":"
            bands = sorted(
                {
                    note[note.index(" band") - 5 : note.index(" band")].strip()
                    for note in found.problem
                    if " band." in note and "SIL" in note
                }
            )
            level = (
                f", in the band{('s' if len(bands) > 1 else '')} of {', '.join(bands).replace('o SIL', 'no SIL')}"
                if bands
                else ""
            )
            if span := _span(view, measure, item):
                yield f"{subject} {span}{level}."
                continue
            ranged = (
                found.lower[first] < found.upper[first]
                and not np.isnan(found.value[first])
                and measure.name not in ("consumer_risk", "guaranteed_risk")
            )
            digits = readable_digits([found.lower[first], found.upper[first]], 4)
            interval = (
                f" (interval {format_quantity(found.lower[first], unit, digits, -1)}"
                f" to {format_quantity(found.upper[first], unit, digits, 1)})"
                if ranged
                else ""
            )
            yield f"{subject} {view.quantity(found, first, unit)}{interval}{level}."


def _drivers(view: View) -> Iterator[str]:
    for entry in dict.fromkeys(entry for entry, _ in view.keys if entry.endswith((" elasticity", " sobol"))):
        stem, _, what = entry.rpartition(" ")
        sizes = {item: view.get(entry, item).value[view.first] for item in view.items(entry)}
        known = {item: size for item, size in sizes.items() if np.isfinite(size)}
        if len(known) > 1:
            top = max(known, key=lambda item: abs(known[item]))
            if what == "sobol":
                yield (
                    f"{top} drives the spread of {view.label(stem)} most, with a "
                    f"Sobol index of {known[top]:.2f}{_where(view, view.first)}."
                )
            else:
                move = f"{'raises' if known[top] > 0 else 'lowers'} it by {abs(known[top]):.3g}%"
                yield f"{view.label(stem)} depends most on {top}: 1% more {move}{_where(view, view.first)}."
