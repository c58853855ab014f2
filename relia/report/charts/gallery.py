"""All the pictures of one study."""

import re
from collections.abc import Iterable, Iterator
from contextlib import suppress
from itertools import chain, count, islice

import numpy as np

from relia.core.errors import InputError
from relia.core.pictures import Bars, Chart, HeatMap, Picture, Sketch
from relia.report.charts.axes import in_a_readable_time, with_own_axes
from relia.report.charts.curves import curve_chart, usual_curves
from relia.report.charts.nines import as_unavailability
from relia.report.charts.optima import optimum_charts
from relia.report.charts.sweeps import requested_chart, usual_charts
from relia.report.view import View
from relia.study.plots import Plot, PlotAxis


def _usual(view: View) -> Iterator[Picture]:
    own = view.presentation
    yield from optimum_charts(view)
    # A kind's charts may look beyond the study's own scenarios, where there may be no answer.
    with suppress(InputError):
        yield from own.charts() if view.keys else ()
    only_drawn = len(view.varied) == 1 and view.varied[0] in own.drawn_against
    yield from usual_charts(view, only_drawn and not view.study.questions.searches)
    yield from usual_curves(view)


def requested(view: View, plot: Plot) -> Picture | None:
    picture = curve_chart(view, plot.entry, plot.group) if plot.x == "time" else requested_chart(view, plot)
    if picture is None:
        return None
    if not (plot.y_scale or plot.y_label or plot.y_axis != PlotAxis()):
        picture = in_a_readable_time(as_unavailability(picture), view.time_unit)
    picture.title = plot.title or picture.title
    if isinstance(picture, Chart):
        if plot.x_scale:
            picture.x_log = plot.x_scale == "log"
        if plot.y_scale:
            picture.y_log, picture.y_range = plot.y_scale == "log", None
    elif plot.y_scale:
        picture.log = plot.y_scale == "log"
    return with_own_axes(picture, plot, view.time_unit)


def has_content(picture: Picture) -> bool:
    if isinstance(picture, Chart):
        placed = any((np.isfinite(one.x) & ((one.x > 0) | (not picture.x_log))).any() for one in picture.series)
        heights = picture.heights()
        return placed and len(heights) > len(picture.levels) and np.abs(heights).max() < 1e280
    values = np.fmax(picture.values, picture.lower) if isinstance(picture, Bars) else picture.values
    assert isinstance(picture, Bars | HeatMap)
    return bool((np.isfinite(values) & ((values > 0) | (not picture.log))).any())


def pictures(view: View) -> list[Picture]:
    """Each gets a name that is safe and unique as a file name."""
    plots = view.study.plots
    wanted = (
        (in_a_readable_time(as_unavailability(one), view.time_unit) for one in _usual(view))
        if plots is None
        else filter(None, (requested(view, plot) for plot in plots))
    )
    own = [one for chapter in view.chapters for one in chapter.pictures if not isinstance(one, Sketch)]
    every = chain(own, wanted) if plots is None else chain(wanted, own)
    found = list(islice(filter(has_content, every), view.study.limits["plots"]))
    for picture, name in zip(found, file_names(one.name for one in found), strict=True):
        picture.name = name
    return found


def file_names(texts: Iterable[str]) -> Iterator[str]:
    taken: set[str] = set()
    for text in texts:
        stem = re.sub(r"[^\w.]+", "_", text).strip("_.")[:50] or "_"
        name = next(name for k in count(1) if (name := f"{stem}{(f'_{k}' if k > 1 else '')}").lower() not in taken)
        taken.add(name.lower())
        yield name
