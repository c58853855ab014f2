"""A study's answers as plain sentences."""

import math
from collections.abc import Iterator
from itertools import chain

import numpy as np

from relia.core.text import listed
from relia.expressions.units import format_quantity
from relia.questions.find import limit_text
from relia.questions.optimum import NEARLY
from relia.report.text.comparisons import comparisons, one_at_a_time
from relia.report.text.rankings import drivers
from relia.report.text.values import of_measure, told_measures, where_intervals_are, with_interval
from relia.report.view import View, change_with_interval

_MOST_NAMES = 5


def answers(view: View) -> list[str]:
    own, questions, measures = view.presentation, view.study.questions, told_measures(view)
    values = [list(of_measure(view, one)) for one in measures]
    decisions = [*own.headlines, *_optima(view), *_choice(view), *_limits(view)]
    # A requirement on something else does not reply to what the study asks first.
    required = {one.measure.entry for one in questions.requirements.values()}
    is_aside = required and not decisions and measures and measures[0].entry not in required
    found = [
        *decisions,
        *(values.pop(0) if is_aside else ()),
        *_requirements(view),
        *own.verdicts,
        *comparisons(view),
        *chain.from_iterable(values),
        where_intervals_are(view, measures),
        one_at_a_time(view),
        *_changes(view),
        *own.findings,
        *drivers(view),
    ]
    return list(filter(None, found))


def _choice(view: View) -> Iterator[str]:
    if not view.study.questions.cost or not view.items("cost"):
        return
    best, required = np.flatnonzero(view.get("best").value == 1), bool(view.study.questions.requirements)
    if len(best):
        cost = with_interval(view, "cost", None, best[0])
        yield (
            f"The cheapest scenario{' that meets every requirement' if required else ''}"
            f" is '{view.names[best[0]]}', at a cost of {cost}."
        )
        yield _rivals(view, best[0])
    else:
        yield "No scenario meets every requirement, so none is the best."


def _rivals(view: View, best: int) -> str:
    """Changes against a baseline have narrower intervals than the costs themselves."""
    if not view.study.outline.noise or view.study.questions.uncertainty:
        return ""
    low, high = (view.column("cost", None, f"change_{end}") for end in ("lower", "upper"))
    if np.isnan(low[best]):
        low, high = view.get("cost").least, view.get("cost").most
    is_rival = (low < high[best]) & (high > low[best]) & (view.get("meets").value != 0) & (np.arange(len(low)) != best)
    names = [f"'{view.names[k]}'" for k in np.flatnonzero(is_rival)]
    return (
        f"The noise of the simulation does not rule out that {listed(names, _MOST_NAMES)} may be cheaper."
        if names
        else ""
    )


def _changes(view: View) -> Iterator[str]:
    """Against the baseline, for the first measure and the cost, where those have an interval."""
    for entry in dict.fromkeys([view.measures[0].entry, "cost"]) if view.study.questions.is_paired else ():
        change, low, high = (view.column(entry, None, name) for name in ("change", "change_lower", "change_upper"))
        parts = [
            f"'{view.names[k]}' {change_with_interval(change[k], low[k], high[k])}"
            for k in np.flatnonzero(view.in_grid & (low < high))
        ]
        if parts:
            yield f"{view.label(entry)} against the baseline, with 95% intervals: {listed(parts)}."


def _optima(view: View) -> Iterator[str]:
    for name, wanted in view.study.questions.optimisations.items():
        goal, items = view.get("objective", name), {one: wanted.item(name, one) for one in wanted.ranges}
        best, near = (
            {one: view.get(entry, item) for one, item in items.items()} for entry in ("optimum", "near_optimum")
        )
        units = {one: view.study.parameters.unit(one) for one in items}
        subject = (
            view.label(wanted.goal.type.meaning)
            if wanted.goal.type.meaning in view.by_entry
            else f"'{wanted.goal.type.meaning}'"
        )
        required = listed([f"'{one.node.text()}'" for one in wanted.requirements])
        texts = []
        for k in range(len(view.index)):
            if np.isnan(goal.value[k]):
                texts.append(f"{name}: {goal.note[k]}" if goal.note[k] else "")
                continue
            values = listed([_setting(view, one, best[one].value[k], 5) for one in items], 20)
            amount = view.quantity(goal, k, wanted.goal.unit)
            if goal.lower[k] < goal.upper[k]:
                amount += f" ({view.amount(np.nan, goal.lower[k], goal.upper[k], wanted.goal.unit, 4)})"
            text = f"{name}: {subject} is {'least' if wanted.sign > 0 else 'greatest'} at {values}, with {amount}"
            spans = [
                f"{one} between {_inward(near[one].lower[k], near[one].upper[k], units[one])}"
                for one in items
                if near[one].lower[k] < near[one].upper[k]
            ]
            flat = f"It stays within {100 * NEARLY:g}% of that for {', or for '.join(spans)}." if spans else ""
            notes = [best[one].note[k] for one in items]
            texts.append(
                " ".join(
                    filter(None, [text + f", while {required}" * bool(required) + ".", flat, *notes, goal.note[k]])
                )
            )
        yield from view.variants(texts)
    searched = {one: None for wanted in view.study.questions.optimisations.values() for one in wanted.ranges}
    if fixed := [one for one in searched if one not in view.varied]:
        unit, defaults = view.study.parameters.unit, view.scenarios.defaults
        values = listed([f"{one} = {format_quantity(defaults[one], unit(one))}" for one in fixed])
        yield f"What follows is for the study's own {values}."


def _setting(view: View, name: str, value: float, digits: int = 6) -> str:
    amount = format_quantity(value, view.study.parameters.unit(name), digits)
    return f"{view.parameter_in_a_sentence(name)} = {amount}{view.as_written(name, value) if value else ''}"


def _inward(low: float, high: float, unit: str) -> str:
    """What is claimed of a span must hold at its rounded ends."""
    digits = 3 + max(0, math.ceil(math.log10(max(abs(low), abs(high)) / (high - low))) - 1)
    return f"{format_quantity(low, unit, digits, 1)} and {format_quantity(high, unit, digits, -1)}"


def _limits(view: View) -> Iterator[str]:
    for name, search in view.study.questions.searches.items():
        one, texts = search.requirement, []
        bounds, found = one.bound.many(view.values, len(view.index)), view.get("limit", name)
        uncertainty = view.study.questions.uncertainty
        basis = f" That is over the whole {100 * uncertainty.level:g}% interval." if uncertainty else ""
        for position, bound in enumerate(bounds):
            if np.isnan(found.value[position]):
                texts.append(f"{name}: '{one.node.text()}': {found.note[position]}" if found.note[position] else "")
                continue
            claim = f"'{one.node.text()}' holds"
            if one.of_change and (bound < 0) == (">" in one.comparison):
                claim = f"{view.label(one.measure.entry)} stays within {100 * abs(bound):.4g}% of the baseline"
            limit = limit_text(
                view.parameter_in_a_sentence(search.parameter),
                found.side[position],
                found.stated[position],
                view.units["limit", name],
            )
            limit += view.as_written(search.parameter, found.stated[position], int(found.side[position]))
            noise = found.note[position].partition(". The noise")[2]
            texts.append(f"{name}: {claim} while {limit}.{basis}{noise and f' The noise{noise}'}")
        apart = view.scenarios.baseline and _baseline_assumes(view, search.parameter)
        if not (apart and texts[-1] and texts[-1] not in texts[:-1]):
            yield from view.variants(texts)
            continue
        yield from view.variants([*texts[:-1], ""])
        yield f"With the baseline's {apart} instead: {texts[-1].removeprefix(f'{name}: ')}"


def _baseline_assumes(view: View, but: str) -> str:
    assert view.scenarios.baseline
    return listed([_setting(view, one, view.values[one][-1]) for one in view.scenarios.baseline.choices if one != but])


def _requirements(view: View) -> Iterator[str]:
    count = view.scenarios.count
    for name, one in view.study.questions.requirements.items():
        if name in view.study.outline.implied_requirements:
            continue
        met = view.overview.met[name]
        how = ("is met" if met else "is not met") if count == 1 else f"is met in {met:,} of {count:,} scenarios"
        if count == 1 and np.isnan(view.get("meets", name).value[0]):
            how = "could not be judged"
        elif count == 1 and (one.measure.entry, one.item) in view.units:
            how += f", with {with_interval(view, one.measure.entry, one.item, 0)}"
        elif uncertainty := view.study.questions.uncertainty:
            how += f", judged by the whole {100 * uncertainty.level:g}% interval"
        yield f"The requirement '{name}' ({one.node.text()}) {how}.{_who_meets(view, name) if 0 < met < count else ''}"


def _who_meets(view: View, name: str) -> str:
    meets, words = view.get("meets", name).value, ""
    for verb, chosen in (("met by", meets == 1), ("missed by", meets == 0), ("undecided for", np.isnan(meets))):
        if names := [f"'{view.names[k]}'" for k in np.flatnonzero(chosen)]:
            is_all = len(view.index) == view.count
            words += f" It is {verb} {listed(names, _MOST_NAMES) if is_all else f'{names[0]}, for one'}."
    return words
