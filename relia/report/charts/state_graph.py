"""A drawing of a small chain. Ways into failure are written inside each state, which keeps the arrows few."""

import textwrap
import warnings
from typing import NamedTuple

import numpy as np
from matplotlib.backends.backend_agg import FigureCanvasAgg, RendererAgg
from matplotlib.figure import Figure
from matplotlib.font_manager import FontProperties
from matplotlib.patches import FancyBboxPatch, Polygon

from relia.core.arrays import Array
from relia.core.pictures import COLOURS, RULE, sentences, short
from relia.engines.chain.review import Review, Transition
from relia.inputs.units import format_number
from relia.kinds.system.equations import rate_text
from relia.report.charts.graph_layout import layered_cells, place_labels, route_arrows

# Font sizes are in points, and all lengths in inches.
_STATE_FONT, _RATE_FONT, _LINE_SPACING = 8, 7.5, 1.25
_LONGEST_RATE, _MOST_VARIABLES = 24, 6


class Drawing(NamedTuple):
    boxes: Array
    texts: list[str]
    arrows: list[Array]
    labels: Array
    rates: list[str]


def _grid_cells(review: Review, varying: list[int]) -> Array | None:
    """A grid, if one or two variables tell the states apart."""
    if not 0 < len(varying) <= 2:
        return None
    cells = np.zeros((len(review.states), 2))
    for axis, variable in enumerate(varying):
        shown = [state[variable] for state in review.states]
        levels = list(dict.fromkeys(shown))
        if all(text.lstrip("-").isdigit() for text in levels):
            levels.sort(key=int, reverse=int(levels[0]) > int(levels[-1]))
        cells[:, axis] = [levels.index(text) for text in shown]
    cells = cells[:, ::-1] if cells[:, 1].max() > cells[:, 0].max() else cells
    if cells[:, 1].max() == 0:
        # A long row is folded back on itself.
        row, column = np.divmod(cells[:, 0], 4)
        cells = np.column_stack([np.where(row % 2, 3 - column, column), row])
    return cells if cells[:, 0].max() < 7 else None


def _short_rate(transition: Transition) -> str:
    text = rate_text(transition)
    return text if len(text) <= _LONGEST_RATE else format_number(transition.rate, 4)


def _varying(review: Review) -> list[int]:
    return [k for k in range(len(review.variables)) if len({state[k] for state in review.states}) > 1]


def _state_text(review: Review, state: int, varying: list[int]) -> str:
    values = review.states[state]
    if state and len(varying) > 2:
        varying = [k for k in varying if values[k] != review.states[0][k]]
    lines = [review.label(state) + (" (start)" if review.start[state] else "")]
    lines += [f"{short(review.variables[k], 22)} = {short(values[k], 16)}" for k in varying[:_MOST_VARIABLES]]
    lines += ["…"] * (len(varying) > _MOST_VARIABLES)
    exits = [one for one in review.transitions if one.source == state and one.target >= len(review.states)]
    return "\n".join([*lines, *(f"→ {review.label(one.target)}: {_short_rate(one)}" for one in exits)])


def _half_sizes(texts: list[str], points: float, padding: float) -> Array:
    renderer, font = RendererAgg(1, 1, 288), FontProperties(size=points)
    # A letter that the font lacks is measured as its stand-in.
    with warnings.catch_warnings(action="ignore"):
        sizes = [
            [max(renderer.get_text_width_height_descent(line, font, False)[0] for line in lines) / 288, len(lines)]
            for lines in map(str.splitlines, texts)
        ]
    return np.reshape(sizes, (-1, 2)) * [0.5, points * _LINE_SPACING / 144] + padding


def lay_out(review: Review) -> Drawing:
    count, varying = len(review.states), _varying(review)
    inner = [one for one in review.transitions if one.target < count]
    edges = np.array([[one.source, one.target] for one in inner], int).reshape(-1, 2)
    texts = [_state_text(review, state, varying) for state in range(count)]
    rates = [_short_rate(one) for one in inner]
    box_halves, label_halves = _half_sizes(texts, _STATE_FONT, 0.07), _half_sizes(rates, _RATE_FONT, 0.012)
    cells = _grid_cells(review, varying)
    cells = layered_cells(count, edges) if cells is None else cells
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


def draw_state_graph(review: Review, note: str) -> Figure:
    drawing, count = lay_out(review), len(review.states)
    solid = np.vstack([drawing.boxes, drawing.labels])
    points = np.vstack([solid[:, :2] - solid[:, 2:], solid[:, :2] + solid[:, 2:], *drawing.arrows])
    middle, span = (points.min(axis=0) + points.max(axis=0)) / 2, np.maximum(np.ptp(points, axis=0) + 0.3, [6.6, 0])
    notes = [note, "; ".join(f"{review.label(count + k)}: {short(name, 40)}" for k, name in enumerate(review.causes))]
    notes += ["After S0, each state lists what differs from it"] * (len(_varying(review)) > 2)
    caption = textwrap.wrap(sentences(*notes), int(span[0] * 14))
    height = span[1] + 0.4 + 0.15 * len(caption)
    figure = Figure((span[0], height))
    FigureCanvasAgg(figure)
    axes = figure.add_axes((0, 0, 1, span[1] / height))
    axes.set(xlim=middle[0] + span[0] * np.array([-0.5, 0.5]), ylim=middle[1] + span[1] * np.array([-0.5, 0.5]))
    axes.set_axis_off()
    figure.text(0.1 / span[0], 1 - 0.08 / height, "State graph", va="top", fontsize=11.5)
    figure.text(0.1 / span[0], 1 - 0.33 / height, "\n".join(caption), va="top", fontsize=8.5, color=RULE)
    exits = [text.count("\n→") for text in drawing.texts]
    for state, (box, text) in enumerate(zip(drawing.boxes, drawing.texts, strict=True)):
        corner, rounded = box[:2] - box[2:], "round,pad=0,rounding_size=0.05"
        frame = FancyBboxPatch(corner, 2 * box[2], 2 * box[3], boxstyle=rounded, zorder=3)
        # States with more ways to fail than the safest have stand out.
        fill = "#fdf1e7" if exits[state] > min(exits) else "#eaf3f9"
        frame.set(facecolor=fill, edgecolor=COLOURS[0], linewidth=1.8 if review.start[state] else 0.8)
        axes.add_patch(frame)
        axes.text(box[0], box[1], text, ha="center", va="center", fontsize=_STATE_FONT, zorder=4)
    backing = {"facecolor": "white", "edgecolor": "none", "pad": 0.8}
    for arrow, label, rate in zip(drawing.arrows, drawing.labels, drawing.rates, strict=True):
        axes.plot(*arrow[np.hypot(*(arrow - arrow[-1]).T) > 0.05].T, color=RULE, linewidth=0.9)
        axes.add_patch(_arrowhead(arrow))
        axes.text(label[0], label[1], rate, ha="center", va="center", fontsize=_RATE_FONT, zorder=5, bbox=backing)
    return figure
