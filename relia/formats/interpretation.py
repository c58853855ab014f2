"""The key `interpret`: what a study chooses where a format's specification and its usual tool disagree."""

from typing import NamedTuple

from relia.inputs.keys import one_word, section
from relia.inputs.nodes import Node

INTERPRET_KEYS = section(
    "interpret",
    "choices for an imported tree",
    (
        "histograms",
        one_word("values", "weights"),
        "An Open-PSA bin's second number: its value, as in the specification, or its weight, as in SCRAM.",
    ),
    (
        "units",
        one_word("convert", "as_written"),
        "Whether Open-PSA parameters in years or FIT become hours, or count as the numbers written, as in SCRAM.",
    ),
    (
        "spares",
        one_word("gate", "dorm"),
        "Whether Galileo's 'csp' and 'hsp' make their spares cold and hot, or only 'dorm' counts, as in Storm.",
    ),
    (
        "phases",
        one_word("all", "last"),
        "Which of a Galileo spare's 'phases' its 'dorm' slows: all, or only the last, as in Storm.",
    ),
    ("cov", one_word("ignore"), "Pass over Galileo's 'cov', as Storm does."),
)


class Interpretation(NamedTuple):
    """'' where the study makes no choice. A file for which that matters is refused."""

    histograms: str = ""
    units: str = ""
    spares: str = ""
    phases: str = ""
    cov: str = ""


NO_CHOICE = Interpretation()


def read_interpretation(node: Node | None) -> Interpretation:
    fields = node.fields(INTERPRET_KEYS) if node else {}
    return Interpretation(**{key: one.choice(INTERPRET_KEYS.keys[key].shape["enum"]) for key, one in fields.items()})
