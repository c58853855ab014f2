"""A drawing of a small chain. Ways into failure are written inside each state, which keeps the arrows few."""

from typing import Any

import numpy as np
from matplotlib.figure import Figure
from matplotlib.patches import FancyArrowPatch

from relia.arrays import Array
from relia.inputs.units import format_number
from relia.markov.review import Review, Transition
from relia.report.charts import COLOURS, INK, RULE, short
from relia.report.equations import rate_text
from relia.report.style import new_figure


def _positions(review: Review, varying: list[int]) -> Array:
    """A grid if one or two variables tell the states apart; else columns by distance from the start."""
    count = len(review.states)
    if 0 < len(varying) <= 2:
        levels = [list(dict.fromkeys(state[k] for state in review.states)) for k in varying]
        levels = [
            sorted(values, key=int, reverse=int(values[0]) > int(values[-1]))
            if all(v.lstrip("-").isdigit() for v in values)
            else values
            for values in levels
        ]
        cells = np.array(
            [
                [values.index(state[k]) for k, values in zip(varying, levels, strict=True)] + [0]
                for state in review.states
            ]
        )[:, :2]
        cells = cells[:, ::-1] if cells[:, 1].max() > cells[:, 0].max() else cells
        if cells[:, 1].max() == 0 and count > 4:
            # A long row is folded back on itself.
            row, column = np.divmod(cells[:, 0], 4)
            cells = np.column_stack([np.where(row % 2, 3 - column, column), row])
        if cells[:, 0].max() < 7:
            return cells.astype(float)
    depth = np.where(review.start[:count] > 0, 0, count)
    inner = [(one.source, one.target) for one in review.transitions if one.target < count]
    placed = np.zeros(count, bool)
    while not placed.all():
        for _ in range(count):
            for source, target in inner:
                depth[target] = depth[target] if placed[target] else min(depth[target], depth[source] + 1)
        placed = depth < count
        if not placed.all():
            # Only a scheduled action leads here, so a new group starts below the others.
            depth[np.argmin(placed)] = depth[placed].max(initial=-1) + 1
    cells = np.column_stack([np.zeros(count), np.unique(depth, return_inverse=True)[1]])
    for layer in range(int(cells[:, 1].max()) + 1):
        members = np.flatnonzero(cells[:, 1] == layer)
        pull = [
            np.mean([cells[s, 0] for s, t in inner if t == state and cells[s, 1] < layer] or [0]) for state in members
        ]
        cells[members[np.argsort(pull, kind="stable")], 0] = np.arange(len(members)) - (len(members) - 1) / 2
    return cells


def _short_rate(transition: Transition) -> str:
    text = rate_text(transition)
    return text if len(text) <= 22 else format_number(transition.rate, 4)


def draw_state_graph(review: Review, note: str) -> Figure:
    count = len(review.states)
    varying = [k for k in range(len(review.variables)) if len({state[k] for state in review.states}) > 1]
    cells, pairs = _positions(review, varying) * [1, -1], {(one.source, one.target) for one in review.transitions}
    lines = [[f"{short(review.variables[k], 22)} = {state[k]}" for k in varying[:6]] for state in review.states]
    exits = [
        [
            f"→ {review.label(one.target)}: {_short_rate(one)}"
            for one in review.transitions
            if one.source == state and one.target >= count
        ]
        for state in range(count)
    ]
    tall = max(len(own) + len(out) for own, out in zip(lines, exits, strict=True)) + 1
    wide = max(len(line) for block in lines + exits for line in [*block, "S00"])
    size = np.array([max(2.1, 0.068 * wide + 1.25), 0.15 * tall + 0.95])
    span = (np.ptp(cells, axis=0) + 1) * size
    causes = "; ".join(f"{review.label(count + k)}: {short(name, 40)}" for k, name in enumerate(review.causes))
    figure, axes = new_figure("State graph", ". ".join(filter(None, [note, causes])), max(6.6, span[0]), span[1] + 0.8)
    centres = cells * size
    axes.set(
        xlim=centres[:, 0].min() + np.array([-0.5 * size[0], span[0] - 0.5 * size[0]]),
        ylim=centres[:, 1].min() + np.array([-0.5 * size[1], span[1] - 0.5 * size[1]]),
    )
    axes.set_axis_off()
    boxes = []
    for state, centre in enumerate(centres):
        frame = {
            "boxstyle": "round,pad=0.45",
            "facecolor": "#fdf1e7" if exits[state] and len(exits[state]) > min(map(len, exits)) else "#eaf3f9",
            "edgecolor": COLOURS[0],
        }
        text = "\n".join(
            [review.label(state) + (" (start)" if review.start[state] else ""), *lines[state], *exits[state]]
        )
        boxes.append(
            axes.text(
                centre[0],
                centre[1],
                text,
                ha="center",
                va="center",
                fontsize=8,
                zorder=3,
                bbox=frame | {"linewidth": 1.8 if review.start[state] else 0.8},
            )
        )
    for one in (one for one in review.transitions if one.target < count):
        start, end = centres[one.source], centres[one.target]
        far = (
            np.abs(cells[one.source] - cells[one.target]).max() > 1.01
            and np.ptp(cells[[one.source, one.target]], axis=0).min() == 0
        )
        bend = -0.3 if far else -0.16 if (one.target, one.source) in pairs else 0.0
        ends: dict[str, Any] = {
            "patchA": boxes[one.source].get_bbox_patch(),
            "patchB": boxes[one.target].get_bbox_patch(),
        }
        axes.add_patch(
            FancyArrowPatch(
                start,
                end,
                connectionstyle=f"arc3,rad={bend}",
                arrowstyle="-|>",
                mutation_scale=11,
                color=RULE,
                linewidth=0.9,
                zorder=2,
                **ends,
            )
        )
        # Diagonals cross at their middles, so their labels stand a little before.
        along = 0.5 if 0 in start - end else 0.42
        spot = (
            start
            + along * (end - start)
            + 2 * along * (1 - along) * bend * np.array([end[1] - start[1], start[0] - end[0]])
        )
        axes.text(
            spot[0],
            spot[1],
            _short_rate(one),
            ha="center",
            va="center",
            fontsize=7.5,
            color=INK,
            zorder=5,
            bbox={"facecolor": "white", "edgecolor": "none", "pad": 1},
        )
    return figure
