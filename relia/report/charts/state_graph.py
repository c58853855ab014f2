"""A drawing of a small chain."""

import textwrap
import warnings
from typing import NamedTuple

import numpy as np
from matplotlib.backends.backend_agg import FigureCanvasAgg, RendererAgg
from matplotlib.figure import Figure
from matplotlib.font_manager import FontProperties
from matplotlib.patches import FancyBboxPatch, Polygon

from relia.core.arrays import Array
from relia.core.pictures import COLOURS, RULE, StateGraph
from relia.report.charts.graph_layout import layered_cells, place_labels, route_arrows

# Font sizes are in points, and all lengths in inches.
_STATE_FONT, _RATE_FONT, _LINE_SPACING = 8, 7.5, 1.25


class Drawing(NamedTuple):
    boxes: Array
    texts: list[str]
    arrows: list[Array]
    labels: Array
    rates: list[str]


def _half_sizes(texts: list[str], points: float, padding: float) -> Array:
    renderer, font = RendererAgg(1, 1, 288), FontProperties(size=points)
    # A letter that the font lacks is measured as its stand-in.
    with warnings.catch_warnings(action="ignore"):
        sizes = [
            [max(renderer.get_text_width_height_descent(line, font, False)[0] for line in lines) / 288, len(lines)]
            for lines in map(str.splitlines, texts)
        ]
    return np.reshape(sizes, (-1, 2)) * [0.5, points * _LINE_SPACING / 144] + padding


def lay_out(graph: StateGraph) -> Drawing:
    count, texts, rates = len(graph.texts), graph.texts, [rate for _, _, rate in graph.arrows]
    edges = np.array([arrow[:2] for arrow in graph.arrows], int).reshape(-1, 2)
    box_halves, label_halves = _half_sizes(texts, _STATE_FONT, 0.07), _half_sizes(rates, _RATE_FONT, 0.012)
    cells = layered_cells(count, edges) if graph.cells is None else graph.cells
    # Labels need room between neighbours in a row, and a busy graph needs more between its rows.
    sideways = cells[edges[:, 0], 1] == cells[edges[:, 1], 1]
    gaps = np.array([0.5 + 2 * label_halves[sideways, 0].max(initial=0.1), 0.6 + 0.2 * min(len(edges) / count, 4)])
    boxes = np.column_stack([cells * (2 * box_halves.max(axis=0) + gaps) * [1, -1], box_halves])
    arrows = route_arrows(boxes, edges)
    return Drawing(boxes, texts, arrows, place_labels(boxes, arrows, label_halves), rates)


def _arrowhead(arrow: Array) -> Polygon:
    along = arrow[-1] - arrow[-3]
    along *= 0.105 / np.hypot(*along)
    across = np.array([-along[1], along[0]]) / 3
    return Polygon([arrow[-1], arrow[-1] - along + across, arrow[-1] - along - across], color=RULE, linewidth=0)


def draw_state_graph(graph: StateGraph) -> Figure:
    drawing = lay_out(graph)
    solid = np.vstack([drawing.boxes, drawing.labels])
    points = np.vstack([solid[:, :2] - solid[:, 2:], solid[:, :2] + solid[:, 2:], *drawing.arrows])
    middle, span = (points.min(axis=0) + points.max(axis=0)) / 2, np.maximum(np.ptp(points, axis=0) + 0.3, [6.6, 0])
    caption = textwrap.wrap(graph.note, int(span[0] * 14))
    height = span[1] + 0.4 + 0.15 * len(caption)
    figure = Figure((span[0], height))
    FigureCanvasAgg(figure)
    axes = figure.add_axes((0, 0, 1, span[1] / height))
    axes.set(xlim=middle[0] + span[0] * np.array([-0.5, 0.5]), ylim=middle[1] + span[1] * np.array([-0.5, 0.5]))
    axes.set_axis_off()
    figure.text(0.1 / span[0], 1 - 0.08 / height, "State graph", va="top", fontsize=11.5)
    figure.text(0.1 / span[0], 1 - 0.33 / height, "\n".join(caption), va="top", fontsize=8.5, color=RULE)
    for state, (box, text) in enumerate(zip(drawing.boxes, drawing.texts, strict=True)):
        corner, rounded = box[:2] - box[2:], "round,pad=0,rounding_size=0.05"
        frame = FancyBboxPatch(corner, 2 * box[2], 2 * box[3], boxstyle=rounded, zorder=3)
        fill = "#fdf1e7" if graph.exposed[state] else "#eaf3f9"
        frame.set(facecolor=fill, edgecolor=COLOURS[0], linewidth=1.8 if graph.starts[state] else 0.8)
        axes.add_patch(frame)
        axes.text(box[0], box[1], text, ha="center", va="center", fontsize=_STATE_FONT, zorder=4)
    backing = {"facecolor": "white", "edgecolor": "none", "pad": 0.8}
    for arrow, label, rate in zip(drawing.arrows, drawing.labels, drawing.rates, strict=True):
        axes.plot(*arrow[np.hypot(*(arrow - arrow[-1]).T) > 0.05].T, color=RULE, linewidth=0.9)
        axes.add_patch(_arrowhead(arrow))
        axes.text(label[0], label[1], rate, ha="center", va="center", fontsize=_RATE_FONT, zorder=5, bbox=backing)
    return figure
