"""Drawing charts with Matplotlib."""

import math
import textwrap
from typing import Any

import numpy as np
import scipy
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.colors import LogNorm, Normalize
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, LogLocator, MaxNLocator, NullFormatter, NullLocator

from relia.core.arrays import spread
from relia.core.pictures import COLOURS, INK, RULE, Bars, Chart, HeatMap, Picture, is_whole
from relia.expressions.units import format_number
from relia.report.charts.style import new_figure
from relia.report.view import readable_digits

_RAISED = str.maketrans("0123456789-", "⁰¹²³⁴⁵⁶⁷⁸⁹⁻")
_MARKERS, _LEVEL_DASHES = "osD^vPX<", ("--", "-.", ":")
_LINES = {"line": "-", "marked": "-", "steps": "-", "dashed": "--", "reference": "--"}


_PAPERS = {
    "weibull": (lambda chance: np.log(-np.log1p(-chance)), lambda score: -np.expm1(-np.exp(score))),
    "normal": (lambda chance: scipy.special.ndtri(chance), lambda score: scipy.special.ndtr(score)),
}
_PERCENTAGES = [*(first * 10.0**power for power in range(-8, 2) for first in (1, 2, 5)), 70, 90, 99, 99.9]


def _power(value: float, _: int = 0) -> str:
    if not 0 < abs(value) < math.inf:
        return "0"
    mantissa, exponent = f"{value:.9e}".split("e")
    mantissa = mantissa.rstrip("0").rstrip(".")
    return ((f"{mantissa}×" if mantissa != "1" else "") + "10" + str(int(exponent)).translate(_RAISED)).replace(
        "-", "−"
    )


def _ticks(axis: Axis, log: bool, whole: bool = False) -> None:
    """Numbers in plain text, since Matplotlib's own are mathematics, which is switched off."""
    low, high = sorted(axis.get_view_interval())
    if log:
        decades = LogLocator(subs=(1, 2, 5) if high < 200 * low else (1,), numticks=9)
        axis.set_major_locator(MaxNLocator(5) if high < 6 * low else decades)
        axis.set_minor_locator(LogLocator(subs=range(1, 10), numticks=9) if high < 1e4 * low else NullLocator())
        axis.set_minor_formatter(NullFormatter())
        plain = low >= 1e-4 and high <= 2e5
    else:
        roomy = axis.axis_name == "y" or 0.1 < max(abs(low), abs(high)) < 1e4  # type: ignore[attr-defined]
        axis.set_major_locator(MaxNLocator(8 if roomy else 6, steps=[1, 2, 2.5, 5, 10], integer=whole))
        plain = 1e-3 <= max(abs(low), abs(high)) < 2e6
    floor = 0 if log else 1e-9 * (high - low)
    axis.set_major_formatter(
        FuncFormatter(
            lambda value, _: (
                "0" if abs(value) < floor else f"{value:.13g}".replace("-", "−") if plain else _power(value)
            )
        )
    )


def _legend(figure: Figure, handles: list[Any], labels: list[str]) -> None:
    if labels:
        columns = max(1, min(4, len(labels), 84 // (max(map(len, labels)) + 7)))
        figure.set_figheight(figure.get_figheight() + 0.19 * math.ceil(len(labels) / columns))
        # Matplotlib hides a label that starts with an underscore.
        figure.legend(
            handles,
            [(" " if label.startswith("_") else "") + label for label in labels],
            loc="outside lower center",
            ncols=columns,
        )


def _series(axes: Axes, chart: Chart, position: int) -> Any:
    one, colour = chart.series[position], chart.colour(position)
    x, y, handle = np.where((one.x > 0) | (not chart.x_log), one.x, np.nan), chart.drawable(one.y), None
    if one.lower is not None and one.upper is not None:
        low, high = chart.drawable(one.lower, True), chart.drawable(one.upper, True)
        if one.style == "points":
            axes.vlines(x, low, high, color=colour, alpha=0.45, linewidth=1.2)
        else:
            handle = axes.fill_between(x, low, high, color=colour, alpha=0.17, linewidth=0)
            for edge in (one.lower, one.upper) if np.isnan(y).all() or len(x) == 1 else ():
                axes.plot(x, chart.drawable(edge), color=colour, linewidth=1.2, marker="_" if len(x) == 1 else "")
    if one.style == "stems":
        axes.vlines(x, 0, y, color=colour, linewidth=2.2)
    marker = (
        _MARKERS[position % len(_MARKERS)] if one.style == "marked" else "o" if one.style in ("points", "stems") else ""
    )
    drawing = "steps-post" if one.style == "steps" else "default"
    line = axes.plot(
        x,
        y,
        color=colour,
        linestyle=_LINES.get(one.style, ""),
        marker=marker,
        drawstyle=drawing,
        linewidth=1.3 if one.style == "reference" else None,
    )[0]
    return handle if handle and np.isnan(y).all() else line


def _mark_infinities(axes: Axes, chart: Chart) -> None:
    """A band without an upper end runs off the top, where a triangle says so."""
    for position, one in enumerate(chart.series):
        if (endless := np.isposinf(one.y if one.upper is None else np.fmax(one.y, one.upper))).any():
            axes.set_ylim(*axes.get_ylim())
            top, colour, name = np.full(len(one.x), axes.get_ylim()[1]), chart.colour(position), f"series-{position}-"
            if one.upper is not None and one.style != "points":
                edge = chart.drawable(one.upper, True)
                axes.fill_between(one.x, edge, top, endless, color=colour, alpha=0.17, linewidth=0, gid=name + "open")
            marked = np.flatnonzero(endless)[spread(int(endless.sum()), 12)]
            axes.plot(one.x[marked], top[marked], "^", color=colour, clip_on=False, gid=name + "infinite")


def _chart(chart: Chart) -> Figure:
    figure, axes = new_figure(chart.title, chart.note, height=4.0)
    axes.set(xscale="log" if chart.x_log else "linear", yscale="log" if chart.y_log else "linear")
    if chart.y_paper:
        forward, backward = _PAPERS[chart.y_paper]
        axes.set_yscale(
            "function", functions=(lambda y: forward(np.clip(y / 100, 1e-30, 1 - 1e-12)), lambda z: 100 * backward(z))
        )
    axes.set(xlabel=textwrap.fill(chart.x_label, 80), ylabel=textwrap.fill(chart.y_label, 48))
    entries = []
    for position, one in enumerate(chart.series):
        before = {*axes.lines, *axes.collections}
        entries.append((_series(axes, chart, position), one.label))
        # The report's script finds a series, and its name in the legend, by these ids.
        for number, artist in enumerate(part for part in (*axes.lines, *axes.collections) if part not in before):
            artist.set_gid(f"series-{position}-{number}")
    for position, (level, label) in enumerate(chart.levels):
        entries.append((axes.axhline(level, color=INK, linewidth=1, linestyle=_LEVEL_DASHES[position % 3]), label))
    entries += [
        (axes.axvline(mark, color=COLOURS[1], linewidth=1.3, linestyle=":"), label) for mark, label in chart.marks
    ]
    if chart.x_range:
        axes.set_xlim(*chart.x_range)
    if chart.y_range:
        axes.set_ylim(*chart.y_range)
    elif not chart.y_log and np.ptp(heights := chart.heights()) < 1e-10 * np.abs(heights).max():
        axes.set_ylim(*sorted((heights[0] * 0.9, heights[0] * 1.1)))
    _mark_infinities(axes, chart)
    left, right_end = axes.get_xlim()
    middle = left**0.35 * right_end**0.65 if chart.x_log else 0.35 * left + 0.65 * right_end
    for x, y, label in chart.labels:
        right = bool(x > middle)
        axes.annotate(
            label,
            (x, y),
            (-7 if right else 7, 0 if right else 4),
            textcoords="offset points",
            fontsize=8.5,
            ha="right" if right else "left",
            va="center" if right else "bottom",
        )
    _ticks(axes.xaxis, chart.x_log, is_whole([one.x for one in chart.series]))
    _ticks(axes.yaxis, chart.y_log, is_whole([chart.heights()]))
    if chart.y_paper:
        low, high = axes.get_ylim()
        ticks = [tick for tick in _PERCENTAGES if low <= tick <= high]
        ticks = ticks if len(ticks) < 13 else [tick for tick in ticks if tick in (50, 90) or f"{tick:e}"[0] in "19"]
        axes.set_yticks(ticks, [f"{tick:g}" for tick in ticks])
    _legend(figure, [handle for handle, label in entries if label], [label for _, label in entries if label])
    named = [position for position, one in enumerate(chart.series) if one.label]
    for position, text in zip(named, figure.legends[0].get_texts() if named else (), strict=False):
        text.set_gid(f"name-{position}")
    return figure


def _bars(bars: Bars) -> Figure:
    names = [textwrap.fill(name, 36) for name in bars.names]
    row_height = 0.33 + 0.14 * max(0, max(name.count("\n") for name in names) - 1)
    figure, axes = new_figure(bars.title, bars.note, height=1.5 + row_height * len(names))
    rows, ends = np.arange(len(bars.names)), np.where(np.isnan(bars.values), bars.lower, bars.values)
    lengths = np.where(np.isfinite(ends), ends, 0)
    if bars.log:
        # A bar's length would mean nothing here.
        axes.set_xscale("log")
        axes.plot(np.where(lengths > 0, lengths, np.nan), rows, "o", color=COLOURS[0], markersize=7)
    else:
        axes.barh(rows, lengths, 0.62, color=[COLOURS[int(length < 0)] for length in lengths])
    ranged = np.flatnonzero((bars.lower < bars.upper) & np.isfinite(bars.upper))
    axes.hlines(ranged, bars.lower[ranged], bars.upper[ranged], color=INK, linewidth=1.3)
    if bars.log:
        positive = np.array([one for one in (*lengths, *(level for level, _ in bars.levels)) if one > 0])
        axes.set_xlim(positive.min() / 10, positive.max() * max(10, (positive.max() / positive.min()) ** 0.3))
    else:
        axes.axvline(0, color=RULE, linewidth=0.8)
        axes.margins(x=0.22)
    if bars.limits:
        axes.set_xscale("log" if bars.log and bars.limits[0] > 0 else "linear")
        axes.set_xlim(*bars.limits)
    for row, value, low, high in zip(rows, bars.values, bars.lower, bars.upper, strict=True):
        digits = readable_digits([value], 3 if abs(value) < 1000 else 5)
        text = (
            f"{format_number(low, 3)} to {format_number(high, 3)}" if np.isnan(value) else format_number(value, digits)
        )
        tip = max(lengths[row], high if row in ranged else -np.inf, axes.get_xlim()[0] if bars.log else 0)
        axes.annotate(
            text.replace("-", "−", text.startswith("-")),
            (tip, row),
            (7 if bars.log else 4, 0),
            textcoords="offset points",
            va="center",
            fontsize=8.5,
            bbox={"color": "white", "pad": 0.5} if bars.levels else None,
        )
    axes.set_yticks(rows, names, fontsize=8.5)
    axes.set(xlabel=textwrap.fill(bars.label, 60), ylim=(len(rows) - 0.4, -0.6))
    axes.grid(axis="y", visible=bars.log)
    lines = [
        axes.axvline(level, color=INK, linewidth=1, linestyle=_LEVEL_DASHES[position % 3])
        for position, (level, _) in enumerate(bars.levels)
    ]
    _legend(figure, lines, [label for _, label in bars.levels])
    _ticks(axes.xaxis, axes.get_xscale() == "log", is_whole([lengths]))
    # The room past the longest bar is for its label, and a tick there would read as a chance above 1.
    if bars.log and lengths.max() <= 1:
        axes.set_xticks(
            [tick for tick in axes.get_xticks() if axes.get_xlim()[0] <= tick <= min(1, axes.get_xlim()[1])]
        )
    return figure


def _heat_map(heat: HeatMap) -> Figure:
    figure, axes = new_figure(heat.title, heat.note, height=4.4)
    values = np.ma.masked_invalid(heat.values)
    scale = LogNorm() if heat.log else Normalize()
    image = axes.imshow(values, origin="lower", aspect="auto", cmap="cividis", norm=scale, interpolation="none")
    for axis, ticks, most in ((axes.xaxis, heat.x_ticks, 8), (axes.yaxis, heat.y_ticks, 12)):
        shown = spread(len(ticks), most)
        axis.set_ticks(shown, [ticks[k] for k in shown])
    if len(heat.x_ticks) <= 8 and len(heat.y_ticks) <= 12:
        for (row, column), value in np.ndenumerate(heat.values):
            colour = "white" if np.isfinite(value) and scale(value) < 0.55 else INK
            text = (
                "" if np.isnan(value) else format_number(value, min(7, readable_digits([value], 3 if heat.log else 4)))
            )
            axes.text(column, row, text, ha="center", va="center", fontsize=7.5, color=colour)
    axes.set(xlabel=textwrap.fill(heat.x_label, 70), ylabel=textwrap.fill(heat.y_label, 48))
    axes.grid(visible=False)
    _ticks(figure.colorbar(image, label=textwrap.fill(heat.label, 48)).ax.yaxis, heat.log)
    return figure


def draw(picture: Picture) -> Figure:
    with np.errstate(all="ignore"):
        if isinstance(picture, Chart):
            return _chart(picture)
        return _bars(picture) if isinstance(picture, Bars) else _heat_map(picture)
