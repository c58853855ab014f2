"""What a measure is. Whatever treats measures differently asks these traits, never the measure's name."""

from dataclasses import dataclass

TIME, PLAIN, RATE = 1, 0, -1
MISSED_OR_MET = ("missed", "met")


@dataclass(frozen=True)
class MeasureType:
    label: str
    meaning: str
    # '' for none, 't' for a time, 't?' for an optional time, 'p' for a probability.
    argument: str = ""
    # The power of time in the unit; None if the model decides it.
    power: float | None = PLAIN
    higher_is_better: bool = True
    whole: bool = False
    # The word between the label and the argument: 'at' a moment, 'over' a span of time, and so on.
    joiner: str = "at"
    # A mean over [0, t], which needs t above 0.
    averaged: bool = False
    # The size of the model solved. It is not plotted unasked, nor compared with a baseline.
    is_size: bool = False
    # False if it only supports the others, and so gets no sentence of its own.
    is_answer: bool = True
    # False if it is not worth a chart unless one is asked for.
    is_plotted: bool = True
    # Its items are worth a bar chart; and if there is a `leader`, the words that introduce the largest.
    ranked: bool = False
    leader: str = ""
    # Whether even a single item is worth that chart.
    ranked_alone: bool = False
    # It lives near 1, where a logarithmic axis shows nothing.
    near_one: bool = False
    # The label of 1 less it, if that is drawn in its place.
    opposite: str = ""
    # `lower` and `upper` only bracket the numerical search, and are left out of sentences.
    bracketed: bool = False
    # It is a part of a whole, and sentences give it in percent.
    is_share: bool = False
    # What its values 0, 1, … stand for. The last may also stand for −1.
    words: tuple[str, ...] = ()
    # The curve that shows it best.
    curve: str = ""
