"""What the drawing of a small chain says. Ways into failure stand inside each state, which keeps the arrows few."""

from collections import Counter

import numpy as np

from relia.core.arrays import Array
from relia.core.pictures import StateGraph
from relia.core.text import sentences, short
from relia.inputs.units import format_number
from relia.kinds.system.equations import rate_text
from relia.kinds.system.review import Review, Transition

_LONGEST_RATE, _MOST_VARIABLES = 24, 6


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


def state_graph_of(review: Review, about: str) -> StateGraph:
    count, varying = len(review.states), _varying(review)
    exits = Counter(one.source for one in review.transitions if one.target >= count)
    fewest = min(exits[state] for state in range(count))
    causes = "; ".join(f"{review.label(count + k)}: {short(name, 40)}" for k, name in enumerate(review.causes))
    return StateGraph(
        texts=[_state_text(review, state, varying) for state in range(count)],
        arrows=[(one.source, one.target, _short_rate(one)) for one in review.transitions if one.target < count],
        starts=[bool(chance) for chance in review.start[:count]],
        # States with more ways to fail than the safest have stand out.
        exposed=[exits[state] > fewest for state in range(count)],
        cells=_grid_cells(review, varying),
        note=sentences(about, causes, "After S0, each state lists what differs from it" if len(varying) > 2 else ""),
    )
