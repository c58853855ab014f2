"""Drawings of boxes and links: state graphs, block diagrams, fault trees, event trees and networks.

Font sizes are in points, and all lengths in inches.
"""

import textwrap
import warnings

import numpy as np
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg, RendererAgg
from matplotlib.colors import LinearSegmentedColormap
from matplotlib.figure import Figure
from matplotlib.font_manager import FontProperties
from matplotlib.patches import FancyBboxPatch, Polygon

from relia.core.arrays import Array
from relia.core.pictures import COLOURS, RULE, Box, Link, Sketch
from relia.report.charts.layout import lay_out
from relia.report.charts.symbols import outlines

_BOX_FONT, _LABEL_FONT, _LINE_SPACING = 8, 7.5, 1.25
_SYMBOL, _LEAST_WIDTH = 0.13, 6.6
FILL = LinearSegmentedColormap.from_list("importance", ["#eaf3f9", "#fde3cd", "#f2a064"])
_STROKE = LinearSegmentedColormap.from_list("importance", ["#9aa7b0", "#E69F00", "#B33C00"])


def _sizes(texts: list[str], points: float, padding: float) -> Array:
    renderer, font = RendererAgg(1, 1, 288), FontProperties(size=points)

    def width(line: str) -> float:
        return renderer.get_text_width_height_descent(line, font, False)[0] / 288

    # A letter that the font lacks is measured as its stand-in.
    with warnings.catch_warnings(action="ignore"):
        sizes = [[max(map(width, lines), default=0), len(lines)] for lines in map(str.splitlines, texts)]
    found = np.reshape(sizes, (-1, 2)) * [1, points * _LINE_SPACING / 72]
    return np.where(found > 0, found + 2 * padding, 0.02)


def _arrowhead(path: Array) -> Polygon:
    along = path[-1] - path[np.flatnonzero(np.hypot(*(path - path[-1]).T) > 0.03)[-1]]
    along *= 0.105 / np.hypot(*along)
    across = np.array([-along[1], along[0]]) / 3
    return Polygon([path[-1], path[-1] - along + across, path[-1] - along - across], color=RULE, linewidth=0, zorder=2)


def squared(sketch: Sketch, link: Link, path: Array, sizes: Array, twin: int) -> Array:
    """A link as it is usually drawn in this form. `twin` counts earlier links between the same boxes."""
    start, end = path[0], path[-1]
    if sketch.form == "tree":
        level = start[1] - sizes[link.source, 1] / 2 - 0.12
        return np.array([start, [start[0], level], [end[0], level], end])
    if sketch.form in ("blocks", "events"):
        # It turns at a junction, or else just before the box that it enters.
        source, target = (sketch.boxes[k].text for k in (link.source, link.target))
        turn = start[0] if not source else end[0] if not target else end[0] - sizes[link.target, 0] / 2 - 0.06
        return np.array([start, [turn, start[1]], [turn, end[1]], end])
    if sketch.form == "network":
        along, step = np.linspace(0, 1, 60)[:, None], end - start
        across = np.array([-step[1], step[0]]) / max(np.hypot(*step), 1e-9) * (1 if link.source < link.target else -1)
        path = start + along * step + along * (1 - along) * across * 0.45 * ((twin + 1) // 2) * (-1) ** twin
        outside = (np.abs(path - end) > sizes[link.target] / 2).any(axis=1)
        return path[outside] if sketch.has_arrows and outside.sum() > 5 else path
    return path


def _draw_box(axes: Axes, box: Box, middle: Array, size: Array) -> None:
    if not box.text:
        return
    if box.symbol:
        middle, (lines, words) = middle + [0, _SYMBOL + 0.02], outlines(box.symbol)
        centre = middle - [0, size[1] / 2 + _SYMBOL + 0.04]
        axes.plot(*np.array([middle, centre]).T, color=RULE, linewidth=0.9)
        axes.add_patch(Polygon(centre + _SYMBOL * lines[0], facecolor="white", edgecolor=RULE, zorder=3))
        for line in lines[1:]:
            axes.plot(*(centre + _SYMBOL * line).T, color=RULE, linewidth=0.8, zorder=4)
        if words:
            axes.text(centre[0], centre[1], words, ha="center", va="center", fontsize=_LABEL_FONT - 1, zorder=4)
    corner = middle - size / 2
    frame = FancyBboxPatch(tuple(corner), size[0], size[1], boxstyle="round,pad=0,rounding_size=0.05", zorder=3)
    frame.set(facecolor=FILL(float(box.shade)), edgecolor=COLOURS[0], linewidth=1.8 if box.is_bold else 0.8)
    axes.add_patch(frame)
    axes.text(middle[0], middle[1], box.text, ha="center", va="center", fontsize=_BOX_FONT, zorder=4)


def draw_sketch(sketch: Sketch) -> Figure:
    frames = _sizes([box.text for box in sketch.boxes], _BOX_FONT, 0.035 if sketch.form == "network" else 0.07)
    if sketch.form == "tree":
        frames[:, 1] = frames[:, 1].max()
    sizes = frames + np.array([[0, 2 * _SYMBOL + 0.04] if box.symbol else [0, 0] for box in sketch.boxes])
    label_sizes = _sizes([link.label for link in sketch.links], _LABEL_FONT, 0.02)
    places, paths, labels = lay_out(sketch, sizes, label_sizes)
    pairs = [sorted((link.source, link.target)) for link in sketch.links]
    paths = [
        squared(sketch, link, path, sizes, pairs[:k].count(pairs[k]))
        for k, (link, path) in enumerate(zip(sketch.links, paths, strict=True))
    ]
    points = np.vstack(
        [places - sizes / 2, places + sizes / 2, labels - label_sizes / 2, labels + label_sizes / 2, *paths]
    )
    middle, span = (
        (points.min(axis=0) + points.max(axis=0)) / 2,
        np.maximum(np.ptp(points, axis=0) + 0.3, [_LEAST_WIDTH, 0]),
    )
    caption = textwrap.wrap(sketch.note, int(span[0] * 14))
    height = span[1] + 0.4 + 0.15 * len(caption)
    figure = Figure((span[0], height))
    FigureCanvasAgg(figure)
    axes = figure.add_axes((0, 0, 1, span[1] / height))
    axes.set(xlim=middle[0] + span[0] * np.array([-0.5, 0.5]), ylim=middle[1] + span[1] * np.array([-0.5, 0.5]))
    axes.set_axis_off()
    figure.text(0.1 / span[0], 1 - 0.08 / height, sketch.title, va="top", fontsize=11.5)
    figure.text(0.1 / span[0], 1 - 0.33 / height, "\n".join(caption), va="top", fontsize=8.5, color=RULE)
    for box, place, frame in zip(sketch.boxes, places, frames, strict=True):
        _draw_box(axes, box, place, frame)
    backing = {"facecolor": "white", "edgecolor": "none", "pad": 0.8}
    for link, path, label in zip(sketch.links, paths, labels, strict=True):
        is_shaded = sketch.form == "network"
        colour, width = (_STROKE(float(link.shade)), 1 + 3 * link.shade) if is_shaded else (RULE, 0.9)
        axes.plot(*path.T, color=colour, linewidth=width, zorder=1 + link.shade / 2, solid_capstyle="butt")
        if sketch.has_arrows:
            axes.add_patch(_arrowhead(path))
        if link.label:
            x, y = (path[-2] + path[-1]) / 2 if sketch.form == "events" else label
            axes.text(x, y, link.label, ha="center", va="center", fontsize=_LABEL_FONT, zorder=5, bbox=backing)
    return figure
