"""Charts of the curves, with a line for each scenario."""

from collections.abc import Iterator
from itertools import combinations

import numpy as np

from relia.core.arrays import Array, spread
from relia.core.pictures import MOST_LINES, Chart, Series
from relia.core.text import sentences, short, with_unit
from relia.expressions.units import one_year, time_symbol
from relia.inputs.scenarios import spans_decades
from relia.report.view import View
from relia.study.plots import RATE_CURVES

_LABELS = {
    "reliability": "Reliability R(t)",
    "unreliability": "Unreliability Q(t)",
    "failure_density": "Failure density",
    "hazard": "Hazard",
    "availability": "Availability",
    "unavailability": "Unavailability",
}
_MOST_POINTS, _MOST_BANDS = 1500, 4


def _chosen(view: View, index: Array, group: str) -> Array:
    """A few scenarios that span the sweep, or only the axis `group`; and the baseline."""
    scenarios, known = view.scenarios, np.unique(index)
    grid = known[known < scenarios.grid_count]
    for axis, at in reversed(list(enumerate(scenarios.axes))):
        if group and at.key != group and len(grid):
            positions = scenarios.positions(grid)[axis]
            nominal = scenarios.positions(view.index[[view.nominal_among(view.in_grid)]])[axis][0]
            grid = grid[positions == (nominal if nominal in positions else positions[0])]
    banded = any(name.endswith("_lower") for name in view.overview.curves.column_names) and not group
    return np.append(
        grid[spread(len(grid), _MOST_BANDS if banded else MOST_LINES)] if len(grid) else grid,
        known[known >= scenarios.grid_count],
    )


def curve_chart(view: View, name: str, group: str = "") -> Chart | None:
    table, scenarios, unit = view.overview.curves, view.scenarios, view.study.parameters.scope.time_unit
    if name not in table.column_names or not len(table):
        return None
    index = table["index"].to_numpy()
    columns = {
        key: table[key].to_numpy()
        for key in ("time", name, f"{name}_lower", f"{name}_upper", f"{name}_exponential")
        if key in table.column_names
    }
    chosen = _chosen(view, index, group)
    y_unit = f"1/{unit}" if name in RATE_CURVES else ""
    # Mission times and test intervals are thought of in years, once there are a few of them.
    if time_symbol(unit) and (in_years := columns["time"] / one_year(unit)).max() >= 3:
        columns["time"], unit = in_years, "y"
    chart = Chart(
        f"curve {name}",
        f"{_LABELS[name]} over time",
        with_unit("Time", unit),
        with_unit(
            _LABELS[name], y_unit, (_LABELS[name], _LABELS["unavailability"]) if name == "availability" else None
        ),
        [],
    )
    for colour, (scenario, label) in enumerate(zip(chosen, scenarios.names(chosen), strict=True)):
        rows = np.flatnonzero(index == scenario)
        part = {key: column[rows[spread(len(rows), _MOST_POINTS)]] for key, column in columns.items()}
        style = "reference" if scenario >= scenarios.grid_count else "marked" if len(rows) < 15 else "line"
        label = (
            short(label) if scenarios.count > 1 else "the study's own values" * bool(view.study.questions.optimisations)
        )
        chart.series.append(
            Series(label, part["time"], part[name], part.get(f"{name}_lower"), part.get(f"{name}_upper"), style, colour)
        )
        if f"{name}_exponential" in part and np.isnan(part[name]).all():
            guess = Series(
                "" if colour else "exponential guess (dashed)",
                part["time"],
                part[f"{name}_exponential"],
                style="dashed",
                colour=colour,
            )
            chart.series[-1].label = label or "bounds"
            chart.series.append(guess)
    ends, last = (
        np.array([pick(one) for one in chart.series])
        for pick in (lambda one: one.x[-1], lambda one: np.nanmax([0, *one.y]))
    )
    times = view.study.times
    chart.x_log = spans_decades(ends) or (times is not None and times[0] > 0 and spans_decades(times))
    tiny = name == "unreliability" and (chart.x_log or last.max() < 0.05) and view.presentation.small_chances_on_log
    chart.y_log = bool(last.max() > 0 and name not in ("reliability", "availability") and (tiny or spans_decades(last)))
    if chart.y_log:
        late = np.concatenate([one.y[one.x >= one.x[-1] / 50] for one in chart.series])
        late = late[late > 0]
        if len(late):
            low, high = max(late.min(), last[last > 0].min() * 1e-5), late.max()
            margin = max(2, high**0.04 / low**0.04)
            chart.y_range = (low / margin, high * margin)
    shown = int((chosen < scenarios.grid_count).sum())
    chart.note = sentences(
        f"{shown} of {scenarios.grid_count:,} scenarios" if shown < scenarios.grid_count else "",
        f"Bands: {view.ranges_are()}" if f"{name}_lower" in columns and view.ranges_are() else "",
        "Some lines lie on top of each other" if _hides_a_line(chart) else "",
    )
    return chart


def _hides_a_line(chart: Chart) -> bool:
    solid = [one for one in chart.series if one.style == "line" and np.isfinite(one.y).any()]
    with np.errstate(all="ignore"):
        heights = [np.log(chart.drawable(one.y)) if chart.y_log else one.y for one in solid]
        every = np.concatenate([[np.nan], *heights])
        thickness = 0.003 * (np.fmax.reduce(every) - np.fmin.reduce(every))
        return any(
            np.array_equal(solid[a].x, solid[b].x) and np.fmax.reduce(np.abs(heights[a] - heights[b])) <= thickness
            for a, b in combinations(range(len(solid)), 2)
        )


def usual_curves(view: View) -> Iterator[Chart]:
    """The curve of the first measure leads."""
    names = sorted(view.presentation.curves, key=lambda name: name != view.measures[0].type.curve)
    yield from filter(None, (curve_chart(view, name) for name in names))
