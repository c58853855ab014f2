"""All the pictures of one study."""

import re
from collections.abc import Iterator
from itertools import count, islice

import numpy as np

from relia.core.errors import InputError
from relia.core.limits import limit
from relia.core.pictures import Bars, Chart, HeatMap, Picture
from relia.kinds.test_plan.kind import TestPlanKind
from relia.kinds.time_reserve.kind import TimeReserveKind
from relia.report.charts.curves import curve_chart, usual_curves
from relia.report.charts.sweeps import requested_chart, usual_charts
from relia.report.view import View


def _usual(view: View) -> Iterator[Picture]:
    kind = view.study.kind
    try:
        if isinstance(kind, TimeReserveKind) and view.keys:
            from relia.kinds.time_reserve.charts import reserve_charts

            yield from reserve_charts(view, kind)
        if isinstance(kind, TestPlanKind) and view.keys:
            from relia.kinds.test_plan.charts import plan_charts

            yield from plan_charts(view, kind)
    except InputError:
        # These charts look beyond the study's own scenarios, where there may be no answer.
        pass
    reserves = {one.expr.name for one in kind.problem.reserve.values()} if isinstance(kind, TimeReserveKind) else set()
    drawn_above = (
        len(view.scenarios.varied) == 1 and view.scenarios.varied[0] in reserves and not view.study.questions.searches
    )
    yield from (
        one for one in usual_charts(view) if not (drawn_above and not one.name.startswith(("cost", "reserve_")))
    )
    yield from usual_curves(view)


def _requested(view: View) -> Iterator[Picture]:
    for plot in view.study.plots or ():
        picture = curve_chart(view, plot.entry, plot.group) if plot.x == "time" else requested_chart(view, plot)
        if isinstance(picture, Chart):
            picture.x_log = plot.x_scale == "log" if plot.x_scale else picture.x_log
            if plot.y_scale:
                picture.y_log, picture.y_range = plot.y_scale == "log", None
        elif picture and plot.y_scale:
            picture.log = plot.y_scale == "log"
        if picture:
            picture.title = plot.title or picture.title
            yield picture


def _has_content(picture: Picture) -> bool:
    if isinstance(picture, Chart):
        placed = any((np.isfinite(one.x) & ((one.x > 0) | (not picture.x_log))).any() for one in picture.series)
        heights = picture.heights()
        return placed and len(heights) > len(picture.levels) and np.abs(heights).max() < 1e280
    values = np.fmax(picture.values, picture.lower) if isinstance(picture, Bars) else picture.values
    assert isinstance(picture, Bars | HeatMap)
    return bool((np.isfinite(values) & ((values > 0) | (not picture.log))).any())


def pictures(view: View) -> list[Picture]:
    """Each gets a name that is safe and unique as a file name."""
    found = list(
        islice(filter(_has_content, _usual(view) if view.study.plots is None else _requested(view)), limit("plots"))
    )
    taken: set[str] = set()
    for picture in found:
        stem = re.sub(r"[^\w.]+", "_", picture.name).strip("_.")[:50]
        picture.name = next(
            name for k in count(1) if (name := f"{stem}{(f'_{k}' if k > 1 else '')}").lower() not in taken
        )
        taken.add(picture.name.lower())
    return found
