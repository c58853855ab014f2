"""Charts of measures across scenarios and across items."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import combinations

import numpy as np

from relia.core.arrays import Array, spread
from relia.core.pictures import MOST_LINES, Bars, Chart, HeatMap, Picture, Series
from relia.core.text import sentences, short, with_unit
from relia.expressions.units import format_number, format_quantity
from relia.inputs.scenarios import spans_decades
from relia.questions.requirements import Requirement
from relia.report.charts.sweep_grid import SweepGrid
from relia.report.view import View
from relia.study.plots import Plot

_MOST_BARS, _MOST_BANDS, _MOST_NAMED = 20, 3, 8
_BASELINE = "baseline"


def _required_height(view: View, requirement: Requirement) -> Array:
    bounds = requirement.bound.many(view.values, len(view.index))
    if requirement.of_change:
        return view.get(requirement.measure.entry, requirement.item).value[-1] * (1 + bounds)
    return bounds


def _baseline_label(view: View) -> str:
    """With its values, where some of them are not what the sweep varies."""
    names = list(view.scenarios.baseline.choices if view.scenarios.baseline else ())
    others = [name for name in names if (view.values[name][view.in_grid] != view.values[name][-1]).all()]
    if not any(np.ptp(view.values[name][view.in_grid]) == 0 for name in others):
        return _BASELINE
    values = (f"{name}={format_quantity(view.values[name][-1], view.study.parameters.unit(name))}" for name in others)
    return short(f"{_BASELINE}: {', '.join(values)}", 44)


def _levels(view: View, entry: str, item: str | None) -> list[tuple[float, str]]:
    """The baseline and the requirements, as heights."""
    base = view.get(entry, item).value[-1] if view.scenarios.baseline else np.nan
    levels = [(base, _baseline_label(view))]
    for name, one in view.study.questions.requirements.items():
        if one.measure.entry == entry and one.item == item:
            heights = _required_height(view, one)
            levels += [(heights[0], f"required: {short(name, 30)}")] if (heights == heights[0]).all() else []
    return [level for level in levels if np.isfinite(level[0])]


def against_parameter(grid: SweepGrid, entry: str, x: str, group: str, items: list[str | None]) -> Chart:
    view = grid.view
    lines, note = grid.lines(x, group if len(items) == 1 else "")
    x_label, factor = view.parameter_axis(x)
    whole = view.traits(entry).whole
    chart = Chart(
        f"{entry} vs {x}",
        f"{view.label(entry)} against {x}",
        x_label,
        view.axis_label(entry, items[0]),
        [],
    )
    chart.x_log = grid.axes[x].logarithmic
    chart.levels = _levels(view, entry, items[0]) if len(items) == 1 else []
    for item in items:
        found = view.get(entry, item)
        for label, members in lines:
            if chart.x_log and len(lines) == len(items) == 1:
                # Zero has no place on a log axis, so its result is drawn as a level.
                zero = [
                    (value, f"{x} = 0")
                    for value in found.value[members[view.values[x][members] == 0]]
                    if np.isfinite(value)
                ]
                chart.levels += [level for level in zero if level[0] not in (height for height, _ in chart.levels)]
            members = members[
                np.isfinite(view.values[x][members]) & ((view.values[x][members] > 0) | (not chart.x_log))
            ]
            ranged = bool((found.lower[members] < found.upper[members]).any())
            band = (found.lower[members], found.upper[members]) if ranged else (None, None)
            style = "marked" if len(members) <= 30 else "steps" if whole else "line"
            name = short(view.item_label(entry, item) if item is not None else "all" if len(items) > 1 else label)
            chart.series.append(
                Series(
                    name or (label if item is None else ""),
                    view.values[x][members] * factor,
                    found.value[members],
                    band[0],
                    band[1],
                    style=style,
                )
            )
    if len(items) == 1 and items[0] is not None:
        chart.name, chart.title = f"{entry} {items[0]} vs {x}", f"{view.label(entry)}, {short(items[0])}, against {x}"
        for series, (label, _) in zip(chart.series, lines, strict=True):
            series.label = label
    if len(items) == 1:
        _mark_limits(chart, view, entry, x, [members[0] for _, members in lines])
    bands = _thin_bands(chart, view)
    heights = np.concatenate(
        [part for one in chart.series for part in (one.y, one.lower, one.upper) if part is not None]
    )
    chart.y_log = spans_decades(heights) and not (heights == 0).any() and not view.traits(entry).near_one
    chart.note = sentences(note, bands, "Infinite values are off the chart, at ▲" if np.isinf(heights).any() else "")
    return chart


def _mark_limits(chart: Chart, view: View, entry: str, x: str, scenarios: list[int]) -> None:
    """`scenarios` has one scenario of each line."""
    factor, unit = view.parameter_axis(x)[1], view.study.parameters.unit(x)
    for name, search in view.study.questions.searches.items():
        required = search.requirement
        if search.parameter != x or required.measure.entry != entry:
            continue
        found = view.get("limit", name)
        limits = found.value[scenarios]
        stated = dict(zip(limits, found.stated[scenarios], strict=True))
        chart.marks += [
            (limit * factor, f"{short(name, 30)}: {format_quantity(stated[limit], unit, 13)}")
            for limit in np.unique(limits[np.isfinite(limits)])[:3]
        ]
        if view.study.solver.moves_in_steps(x) or required.measure.type.whole:
            continue
        # The limit is a solved point too. Without it, a line through few points would cross the level elsewhere.
        levels = _required_height(view, required)[scenarios]
        for series, limit, level in zip(chart.series, limits * factor, levels, strict=True):
            if series.lower is None and 0 < (at := np.searchsorted(series.x, limit)) < len(series.x):
                series.x, series.y = np.insert(series.x, at, limit), np.insert(series.y, at, level)


def _thin_bands(chart: Chart, view: View) -> str:
    """Many bands on top of each other show nothing. Returns words on those that are kept."""
    banded = [one for one in chart.series if one.lower is not None and not np.isnan(one.y).all()]
    if not (banded and view.ranges_are()):
        return ""
    for one in banded[1:-1] if len(banded) > _MOST_BANDS else ():
        one.lower = one.upper = None
    return f"Bands{' of the first and last line' if len(banded) > _MOST_BANDS else ''}: {view.ranges_are()}"


def heat_map(grid: SweepGrid, entry: str, item: str | None, x: str, y: str) -> HeatMap:
    view, (chosen, note) = grid.view, grid.through(x, y)
    found, cells, ticks, labels = view.get(entry, item), list[Array](), list[list[str]](), list[str]()
    for name in (x, y):
        label, factor = view.parameter_axis(name) if grid.axes[name].parameter else (name.capitalize(), 1.0)
        points, cell = np.unique(
            (view.values[name] if grid.axes[name].parameter else grid.at[name])[chosen], return_inverse=True
        )
        ticks.append(
            [
                format_number(point * factor, 4) if grid.axes[name].parameter else grid.label(name, point)
                for point in points
            ]
        )
        cells, labels = [*cells, cell], [*labels, label]
    values, ranged = (
        np.full((len(ticks[1]), len(ticks[0])), np.nan),
        bool(np.isnan(found.value[chosen]).any() and np.isfinite(found.lower).any()),
    )
    values[cells[1], cells[0]] = (found.least if ranged else found.value)[chosen]
    label = view.axis_label(entry, item, ", lower bound" if ranged else "")
    log = spans_decades(values.ravel()) and not (values == 0).any()
    return HeatMap(
        f"{entry} map {x} {y}",
        f"{view.label(entry)} over {x} and {y}",
        labels[0],
        labels[1],
        ticks[0],
        ticks[1],
        values,
        label,
        log,
        note,
    )


def across_scenarios(grid: SweepGrid, entry: str, item: str | None) -> Bars:
    view, (chosen, note) = grid.view, grid.through(*grid.named)
    members, found = np.flatnonzero(chosen), view.get(entry, item)
    note = sentences(note, f"{_MOST_BARS} of the scenarios" if len(members) > _MOST_BARS else "")
    members = members[spread(len(members), _MOST_BARS)]
    names = [", ".join(grid.label(name, grid.at[name][k]) for name in grid.named) or view.names[k] for k in members]
    by = " and ".join(grid.named) or "scenario"
    label, levels = view.axis_label(entry, item), _levels(view, entry, item)
    log = spans_decades(found.most[members]) and not (found.most[members] == 0).any()
    parts = (found.value[members], found.lower[members], found.upper[members])
    return Bars(
        f"{entry} by {by}",
        f"{view.label(entry)} by {by}",
        label,
        names,
        *parts,
        log,
        levels,
        note,
    )


def across_items(view: View, entry: str) -> Bars:
    """The items of one scenario, ranked. For elasticities this is the tornado chart."""
    items = [item for item in view.items(entry) if item is not None][:500]
    found = [view.get(entry, item) for item in items]
    table = np.array([[getattr(one, name)[view.first] for one in found] for name in ("value", "lower", "upper")])
    size = np.fmax.reduce(np.abs(table), axis=0)
    order = [k for k in np.argsort(-size, kind="stable") if not np.isnan(size[k])]
    note = sentences(view.about(view.first), f"The first {_MOST_BARS} of {len(order)}" * (len(order) > _MOST_BARS))
    order = order[:_MOST_BARS]
    log = view.traits(entry).ranked and not view.traits(entry).whole and spans_decades(size[order])
    label = (
        "d ln measure / d ln parameter"
        if view.by_parameter(entry) == "elasticity"
        else view.axis_label(entry, items[0])
    )
    values, lower, upper = table[:, order]
    names = [view.item_label(entry, items[k]) for k in order]
    if max(map(len, names), default=0) > 64:
        names = [view.item_label(entry, items[k], has_room=False) for k in order]

    return Bars(
        f"{entry} ranked",
        view.label(entry),
        label,
        [short(name, 100) for name in names],
        values,
        lower,
        upper,
        log,
        note=note,
    )


def cost_chart(view: View) -> Chart:
    first = view.study.measures[0]
    item = view.items(first.entry)[0]
    found, cost = view.get(first.entry, item), view.get("cost").value
    merit = np.where(np.isnan(found.value), found.lower if first.type.higher_is_better else found.upper, found.value)
    front, best, missed = view.get("pareto").value == 1, view.get("best").value == 1, view.get("meets").value == 0
    order = np.flatnonzero(front)[np.argsort(cost[front])]
    series = [Series("Pareto front", cost[order], merit[order], style="steps", colour=2)]
    groups = (
        ("misses a requirement", missed, 7),
        ("meets all requirements" if missed.any() else "scenarios", ~missed, 0),
        ("best: " + "".join(short(view.names[k]) for k in np.flatnonzero(best)), best, 1),
    )
    # A requirement is judged by the whole range, so a point above its level can still miss it.
    ranged = bool((found.lower < found.upper).any())
    for label, chosen, colour in (group for group in groups if group[1].any()):
        low, high = (end[chosen] if ranged else None for end in (found.lower, found.upper))
        series.append(Series(label, cost[chosen], merit[chosen], low, high, "points", colour))
    chart = Chart(
        "cost",
        f"{view.label(first.entry)} against cost",
        "Cost",
        view.axis_label(first.entry, item),
        series,
    )
    chart.y_log = spans_decades(merit)
    chart.note = f"Whiskers: {view.ranges_are() or 'bounds'}" if ranged else ""
    chart.levels = [level for level in _levels(view, first.entry, item) if not level[1].startswith(_BASELINE)]
    if len(cost) <= _MOST_NAMED:
        chart.labels = [
            (x, y, short(name, 24)) for x, y, name in zip(cost, merit, view.names, strict=True) if np.isfinite(x + y)
        ]
    return chart


def _drawn_items(view: View, entry: str) -> list[str | None]:
    items = view.items(entry)
    if None in items:
        return [None]
    return sorted(items[:200], key=lambda item: -np.nan_to_num(np.abs(view.get(entry, item).most)).max())[:MOST_LINES]


def _varies(view: View, entry: str, items: list[str | None]) -> bool:
    return any(
        len(np.unique(part[view.in_grid & ~np.isnan(part)])) > 1
        for item in items
        for part in (view.get(entry, item).least, view.get(entry, item).most)
    )


def usual_charts(view: View, already_drawn: bool) -> Iterator[Picture]:
    """`already_drawn`: the kind has its own charts of the measures against the only parameter that varies."""
    grid, questions = SweepGrid(view), view.study.questions
    if questions.cost and view.items(view.study.measures[0].entry):
        yield cost_chart(view)
    entries = [
        one.entry
        for one in view.study.measures
        if one.type.is_plotted and not one.type.is_size and view.items(one.entry)
    ]
    for number, entry in enumerate(
        entries or [measure.entry for measure in view.study.measures if view.items(measure.entry)]
    ):
        items = _drawn_items(view, entry)
        if (number and not _varies(view, entry, items)) or (already_drawn and view.traits(entry).argument != "p"):
            continue
        for x in grid.numeric:
            yield against_parameter(grid, entry, x, next((name for name in grid.varying if name != x), ""), items)
        if len(items) == 1:
            for x, y in list(combinations(grid.numeric, 2))[: 1 if number else 3]:
                yield heat_map(grid, entry, items[0], x, y)
            if grid.varying and not grid.numeric:
                yield across_scenarios(grid, entry, items[0])
    for name, search in questions.searches.items():
        others = [axis for axis in grid.numeric if axis != search.parameter]
        if others and name in view.items("limit"):
            chart = against_parameter(grid, "limit", others[0], "".join(others[1:2]), [name])
            chart.title, chart.y_label = (
                f"{short(name)}: the limit against {others[0]}",
                with_unit(f"Limit of {search.parameter}", view.units["limit", name]),
            )
            yield chart
    for entry in dict.fromkeys(entry for entry, _ in view.keys):
        traits = view.traits(entry)
        least = 1 if traits.ranked_alone else 2
        if traits.leader and not traits.is_plotted and view.chapters:
            # The kind's own chapter draws that ranking.
            continue
        if (traits.ranked or view.by_parameter(entry)) and sum(item is not None for item in view.items(entry)) >= least:
            yield across_items(view, entry)


def requested_chart(view: View, plot: Plot) -> Picture | None:
    grid, items = SweepGrid(view), _drawn_items(view, plot.entry)
    x = plot.x or next((name for name in grid.numeric if name != plot.group), "")
    if not items:
        return None
    if plot.y:
        return heat_map(grid, plot.entry, items[0], x, plot.y)
    if x and x not in grid.named:
        if plot.x_scale:
            grid.axes[x] = replace(grid.axes[x], logarithmic=plot.x_scale == "log")
        return against_parameter(
            grid, plot.entry, x, plot.group or next((name for name in grid.varying if name != x), ""), items
        )
    return (
        across_scenarios(grid, plot.entry, items[0])
        if x or len(items) == len(view.items(plot.entry)) == 1
        else across_items(view, plot.entry)
    )
