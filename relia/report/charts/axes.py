"""The labels, units and limits that a study gives the axes of a plot."""

from dataclasses import replace

import numpy as np

from relia.core.arrays import Array
from relia.core.pictures import Bars, Chart, HeatMap, Picture
from relia.core.text import AxisLabel, with_unit
from relia.expressions.units import format_quantity, hours_in, time_symbol
from relia.study.plots import Plot, PlotAxis


def _split(label: str) -> tuple[str, str]:
    """The words and the unit."""
    if isinstance(label, AxisLabel) and time_symbol(label.unit.removeprefix("1/")):
        return label.words, label.unit
    return label, ""


def _label(label: str, words: str, axis: PlotAxis) -> str:
    return with_unit(words or _split(label)[0], axis.unit or _split(label)[1])


def _limits(axis: PlotAxis) -> tuple[float, float] | None:
    return axis.limits and (axis.limits[0] * axis.factor, axis.limits[1] * axis.factor)


def with_own_axes(picture: Picture, plot: Plot, time_unit: str) -> Picture:
    up = plot.y_axis.factor

    def raised(values: Array | None) -> Array | None:
        return None if values is None else values * up

    if isinstance(picture, Bars):
        return replace(
            picture,
            label=_label(picture.label, plot.y_label or plot.x_label, plot.y_axis),
            values=picture.values * up,
            lower=picture.lower * up,
            upper=picture.upper * up,
            levels=[(height * up, name) for height, name in picture.levels],
            limits=_limits(plot.y_axis),
        )
    drawn_in, across = _split(picture.x_label)[1], plot.x_axis.factor
    picture.x_label = _label(picture.x_label, plot.x_label, plot.x_axis)
    picture.y_label = _label(picture.y_label, plot.y_label, plot.y_axis)
    if not isinstance(picture, Chart):
        return picture
    # Left to itself, a chart may have chosen seconds or years.
    across *= float(hours_in(drawn_in) / hours_in(time_unit)) if plot.x_axis.unit and time_symbol(drawn_in) else 1
    y_range = _limits(plot.y_axis) or (picture.y_range and (picture.y_range[0] * up, picture.y_range[1] * up))
    x_range = _limits(plot.x_axis)
    return replace(
        picture,
        series=[
            replace(one, x=one.x * across, y=one.y * up, lower=raised(one.lower), upper=raised(one.upper))
            for one in picture.series
        ],
        levels=[(height * up, name) for height, name in picture.levels],
        labels=[(x * across, y * up, name) for x, y, name in picture.labels],
        marks=[(x * across, name) for x, name in picture.marks],
        x_range=x_range,
        y_range=y_range,
        x_log=picture.x_log and (not x_range or x_range[0] > 0),
        y_log=picture.y_log and (not y_range or y_range[0] > 0),
    )


def in_a_readable_time(picture: Picture, time_unit: str) -> Picture:
    """Short times in the unit that the answers give them in: 46 s, and not 0.0127 h."""
    if isinstance(picture, HeatMap):
        return picture
    unit = _split(picture.label if isinstance(picture, Bars) else picture.y_label)[1]
    values = np.abs(np.fmax(picture.values, picture.lower) if isinstance(picture, Bars) else picture.heights())
    if not (time_symbol(unit) and (largest := values[np.isfinite(values)].max(initial=0)) > 0):
        return picture
    symbol = format_quantity(largest, unit).split()[1]
    axis = PlotAxis(symbol, float(hours_in(unit) / hours_in(symbol)))
    return picture if symbol == unit else with_own_axes(picture, Plot("", y_axis=axis), time_unit)
