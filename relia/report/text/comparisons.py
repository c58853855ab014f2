"""Sentences that compare scenarios by the first measure: which is best, and what makes the differences."""

from collections.abc import Iterator

import numpy as np

from relia.core.text import listed
from relia.expressions.units import format_quantity
from relia.report.charts.sweep_grid import SweepGrid
from relia.report.view import View, in_lower_case, signed_percentage, sure_digits

_MOST_RANKED = 6
# A sweep that moves a measure by less than this share of its gap to the baseline does not make that gap.
_NEGLIGIBLE = 0.05
# A parameter that moves a measure by less than this share of what another does hardly moves it.
_HARDLY = 1e-3


def _ranking(view: View, entry: str, changes: np.ndarray) -> str:
    found, sign = view.get(entry), -1 if view.traits(entry).higher_is_better else 1
    order = sorted(np.flatnonzero(view.in_grid).tolist(), key=lambda k: sign * found.value[k])

    def told(k: int) -> str:
        change = f", {signed_percentage(changes[k])} against the baseline" if np.isfinite(changes[k]) else ""
        return f"'{view.names[k]}' ({view.in_words(entry, None, k)}{change})"

    best, second = order[:2]
    least, most = (np.where(np.isnan(end), found.value, end) for end in (found.lower, found.upper))
    is_close = least[best] <= most[second] and least[second] <= most[best]
    doubt = " The first two are equal, or their intervals overlap." * bool(is_close)
    rest = listed([told(k) for k in order[1 : _MOST_RANKED + 1]], _MOST_RANKED)
    return (
        f"By {in_lower_case(view.label(entry))}, the best is {told(best)}. "
        f"Then come{'s' * (len(order) == 2)} {rest}.{doubt}"
    )


def _gap(view: View, entry: str, changes: np.ndarray) -> str:
    assert view.scenarios.baseline
    own = changes[view.in_grid]
    others = [name for name in view.scenarios.baseline.choices if np.ptp(view.values[name][view.in_grid]) == 0]
    others = [name for name in others if view.values[name][-1] != view.values[name][0]]
    if not others or not np.ptp(own) < _NEGLIGIBLE * np.abs(own).min():
        return ""
    swept = listed(
        [view.parameter_in_a_sentence(name) for name in view.varied if np.ptp(view.values[name][view.in_grid]) > 0]
    )
    unit = view.study.parameters.unit
    assumed = listed([f"{name} = {format_quantity(view.values[name][-1], unit(name))}" for name in others])
    return (
        f"{view.label(entry)} hardly depends on {swept}. "
        f"It is {signed_percentage(own[0])} against the baseline throughout, "
        f"and the baseline also has {assumed}."
    )


def comparisons(view: View) -> Iterator[str]:
    measure, count = view.measures[0], int(view.in_grid.sum())
    values = view.get(measure.entry).value[view.in_grid]
    if count < 2 or len(view.index) < view.count or not np.isfinite(values).all() or not measure.type.is_answer:
        return
    if view.presentation.headlines or view.study.questions.cost or measure.type.is_size or not np.ptp(values):
        return
    changes = (
        view.column(measure.entry, None, "change") if view.scenarios.baseline else np.full(len(view.index), np.nan)
    )
    # A sweep of a number has a trend, and no contest.
    if view.study.root.mapping().keys() & {"scenarios", "designs"} and not any(
        "=" in name for name in view.names[:count]
    ):
        yield _ranking(view, measure.entry, changes)
    elif view.scenarios.baseline and np.isfinite(changes[view.in_grid]).all():
        yield _gap(view, measure.entry, changes)


def one_at_a_time(view: View) -> str:
    """With several swept parameters: how far each moves the first measure, while the others stay where they are."""
    measure, grid = view.measures[0], SweepGrid(view)
    if len(grid.numeric) < 2 or view.presentation.headlines or not measure.type.is_answer or measure.type.is_size:
        return ""
    found = view.get(measure.entry)
    lines = {name: found.value[grid.through(name)[0]] for name in grid.numeric[:_MOST_RANKED]}
    every = np.concatenate(list(lines.values()))
    if not np.isfinite(every).all() or not np.ptp(every):
        return ""
    sizes = {name: np.ptp(np.log(own) if every.min() > 0 else own) for name, own in lines.items()}
    unit, error = view.units[measure.entry, None], np.fmax.reduce(found.error)

    def moved(name: str) -> str:
        ends = lines[name].min(), lines[name].max()
        low, high = (
            format_quantity(end, unit, sure_digits(ends, error, view.digits(measure.entry, 4), unit)) for end in ends
        )
        is_slight = low == high or sizes[name] < _HARDLY * max(sizes.values())
        return f"{'hardly at all' if is_slight else f'from {low} to {high}'} with {view.parameter_in_a_sentence(name)}"

    parts = [moved(name) for name in sorted(lines, key=lambda name: -sizes[name])]
    start, subject = view.names[int(np.argmax(grid.through()[0]))], in_lower_case(view.label(measure.entry))
    return f"Varying one parameter of '{start}' at a time moves {subject} {'; '.join(parts)}."
