"""The report's interactive charts, made with Bokeh: values on hover, and lines that a click on the legend hides."""

from typing import Any

import numpy as np
from bokeh.embed import json_item
from bokeh.models import (
    ColumnDataSource,
    CustomJSTickFormatter,
    HoverTool,
    Label,
    Legend,
    LegendItem,
    PlainText,
    Range1d,
)
from bokeh.plotting import figure
from bokeh.resources import Resources

from relia.core.arrays import spread
from relia.core.pictures import COLOURS, INK, Chart, is_whole
from relia.inputs.units import format_number

_MOST_POINTS = 400
# Bokeh's own labels would read 2.000e-3.
_TICK = """
const size = Math.max(...ticks.map(Math.abs)), rounded = Math.abs(tick) < 1e-12 * size ? 0 : +tick.toPrecision(12);
return rounded && (size < 1e-3 || size >= 2e6) ? rounded.toExponential().replace("+", "") : String(rounded);
"""


def library() -> str:
    """BokehJS, to be put inside the page."""
    return "\n".join(Resources(mode="inline", components=["bokeh"], log_level="warn").js_raw)


def _series(plot: Any, chart: Chart, position: int) -> list[Any]:
    one, colour = chart.series[position], chart.colour(position)
    kept = np.flatnonzero(np.isfinite(one.x) & ((one.x > 0) | (not chart.x_log)))
    kept = kept[spread(len(kept), _MOST_POINTS)] if len(kept) else kept
    data: dict[str, Any] = {"x": one.x[kept], "y": chart.drawable(one.y)[kept]}
    texts = ["" if np.isnan(value) else format_number(value, 9) for value in one.y[kept]]
    if one.lower is not None and one.upper is not None:
        data |= {"low": chart.drawable(one.lower, True)[kept], "high": chart.drawable(one.upper, True)[kept]}
        ends = zip(texts, one.lower[kept], one.upper[kept], strict=True)
        texts = [
            f"{text} ({format_number(low, toward=-1)} to {format_number(high, toward=1)})" for text, low, high in ends
        ]
    source = ColumnDataSource(data | {"at": [format_number(x) for x in data["x"]], "text": texts})
    shared: dict[str, Any] = {"source": source, "color": colour, "name": one.label}
    drawn = []
    if "low" in data and one.style == "points":
        drawn.append(plot.segment("x", "low", "x", "high", alpha=0.45, **shared))
    elif "low" in data:
        drawn.append(plot.varea("x", "low", "high", alpha=0.17, **shared))
        drawn += [
            plot.line("x", edge, line_width=1.2, **shared) for edge in ("low", "high") if np.isnan(data["y"]).all()
        ]
    if one.style == "stems":
        drawn.append(plot.segment("x", 0, "x", "y", line_width=3, **shared))
    elif one.style == "steps":
        drawn.append(plot.step("x", "y", mode="after", line_width=2, **shared))
    elif one.style != "points":
        drawn.append(
            plot.line(
                "x",
                "y",
                line_width=2,
                line_dash="dashed" if one.style in ("dashed", "reference") else "solid",
                **shared,
            )
        )
    if one.style in ("marked", "points", "stems", "steps"):
        drawn.append(plot.scatter("x", "y", size=3 if one.style == "steps" else 7, **shared))
    return drawn


def embed(chart: Chart) -> Any:
    """The chart as data for BokehJS."""
    scales: dict[str, Any] = {
        "x_axis_type": "log" if chart.x_log else "linear",
        "y_axis_type": "log" if chart.y_log else "linear",
    }
    plot: Any = figure(
        frame_height=270, sizing_mode="stretch_width", tools="box_zoom,reset", toolbar_location="above", **scales
    )
    plot.toolbar.logo, plot.toolbar.autohide, plot.toolbar.active_drag = None, True, None
    heights = chart.heights()
    low, high = chart.y_range or (heights.min(), heights.max())
    if high > low:
        margin = 0 if chart.y_range else 0.05
        ends = (
            (low / (high / low) ** margin, high * (high / low) ** margin)
            if chart.y_log
            else (low - margin * (high - low), high + margin * (high - low))
        )
        plot.y_range = Range1d(*ends)
    for axis, label, log in ((plot.xaxis, chart.x_label, chart.x_log), (plot.yaxis, chart.y_label, chart.y_log)):
        if not log:
            axis.formatter = CustomJSTickFormatter(code=_TICK)
        axis.axis_label, axis.axis_label_text_font_style, axis.minor_tick_line_color = PlainText(label), "normal", None
    if not chart.x_log:
        # Few enough for a phone.
        plot.xaxis.ticker.desired_num_ticks = 4
        plot.xaxis.ticker.min_interval = int(is_whole([one.x for one in chart.series]))
    items, hovered = [], []
    for position, one in enumerate(chart.series):
        drawn = _series(plot, chart, position)
        hovered += [
            part
            for part in drawn
            if type(part.glyph).__name__
            in (("Line",) if one.style in ("line", "dashed", "reference") or np.isnan(one.y).all() else ("Scatter",))
        ]
        items.append(
            LegendItem(label={"value": one.label or chart.y_label}, renderers=drawn)
            if one.label or not position
            else None
        )
        if not one.label and position and items[-2]:
            items[-2].renderers = [*items[-2].renderers, *drawn]
    for position, (level, label) in enumerate(chart.levels):
        line = plot.hspan(y=[level], color=INK, line_dash=("dashed", "dashdot", "dotted")[position % 3])
        items.append(LegendItem(label={"value": label}, renderers=[line]))
    for mark, label in chart.marks:
        line = plot.vspan(x=[mark], color=COLOURS[1], line_dash="dotted", line_width=2)
        items.append(LegendItem(label={"value": label}, renderers=[line]))
    for x, y, label in chart.labels:
        plot.add_layout(Label(x=x, y=y, text=PlainText(label), x_offset=6, y_offset=4, text_font_size="11px"))
    shown = [item for item in items if item]
    columns = 2 if max(len(item.label.value) for item in shown) <= 20 else 1
    plot.add_layout(
        Legend(
            items=shown,
            click_policy="hide",
            ncols=columns,
            location="left",
            border_line_color=None,
            spacing=10 if columns > 1 else 0,
            label_height=12,
            glyph_height=12 if columns > 1 else 20,
            padding=2,
            label_text_font_size="12px",
        ),
        "below",
    )
    plot.add_tools(
        HoverTool(
            renderers=hovered,
            tooltips=[("line", "$name"), ("at", "@at"), ("value", "@text")],
            line_policy="nearest",
            visible=False,
        )
    )
    return json_item(plot)
