"""What the drawing of a small chain says. Ways into failure stand inside each state, which keeps the arrows few."""

from collections import Counter

from relia.core.pictures import Box, Link, Sketch
from relia.core.text import sentences, short
from relia.expressions.units import format_number
from relia.kinds.system.equations import rate_text
from relia.kinds.system.review import Review, Transition

_LONGEST_RATE, _MOST_VARIABLES = 24, 6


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


def state_graph_of(review: Review, about: str) -> Sketch:
    count, varying = len(review.states), _varying(review)
    exits = Counter(one.source for one in review.transitions if one.target >= count)
    fewest = min(exits[state] for state in range(count))
    causes = "; ".join(f"{review.label(count + k)}: {short(name, 40)}" for k, name in enumerate(review.causes))
    # States with more ways to fail than the safest have stand out.
    boxes = [
        Box(_state_text(review, state, varying), shade=0.4 * (exits[state] > fewest), is_bold=bool(review.start[state]))
        for state in range(count)
    ]
    links = [Link(one.source, one.target, _short_rate(one)) for one in review.transitions if one.target < count]
    note = sentences(about, causes, "After S0, each state lists what differs from it" if len(varying) > 2 else "")
    return Sketch("state_graph", "State graph", "states", boxes, links, note, has_arrows=True)
