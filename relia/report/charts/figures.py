"""One Matplotlib figure, on request from Python. `keys` are those of an entry of `plots`."""

from typing import Any

import pandas as pd
from matplotlib.figure import Figure

from relia.core.errors import InputError, quote
from relia.core.pictures import Picture
from relia.inputs.python_values import as_node
from relia.report.charts.axes import with_own_axes
from relia.report.charts.gallery import has_content, pictures, requested
from relia.report.charts.images import draw
from relia.report.charts.stored import stored_chart
from relia.report.charts.style import house_style
from relia.report.view import View
from relia.study.plots import Plot, read_plot


def of_view(view: View, keys: dict[str, Any]) -> Figure:
    study = view.study
    if not keys:
        return _figure(next(iter(pictures(view)), None))
    first = next((one for one in view.measures if not one.type.is_size), view.measures[0])
    node = as_node({"measure": first.entry} | keys, "plot()", study.limits)
    plot, _ = read_plot(node, study.solver, study.scenarios, study.entries, view.measures)
    if plot.x != "time" and not view.items(plot.entry):
        raise node.error(f"these results have no {quote(plot.entry)}", "Add it to 'measures', and run the study again.")
    return _figure(requested(view, plot))


def of_tables(summary: pd.DataFrame, curves: pd.DataFrame, keys: dict[str, Any]) -> Figure:
    for key in (key for key in keys if key.endswith(("_unit", "_limits"))):
        raise InputError(f"'{key}' needs the study itself", "Use the results of run_study, or leave it out.")
    plot = Plot(keys.get("measure", ""), **{key: value for key, value in keys.items() if key != "measure"})
    return _figure(with_own_axes(stored_chart(summary, curves, plot), plot, time_unit=""))


def _figure(picture: Picture | None) -> Figure:
    if picture is None or not has_content(picture):
        raise InputError(
            "there is nothing to draw", "Name a measure or a curve that has values. Curves need curves=True."
        )
    with house_style():
        figure = draw(picture)
        # Ticks are made on first drawing, and take the style that holds then.
        figure.draw_without_rendering()
    return figure
