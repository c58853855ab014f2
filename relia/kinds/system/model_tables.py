"""The tables beside a system's drawings. They hold what a drawing folds away."""

from collections.abc import Mapping, Sequence

from relia.core.documents import Cell, TextTable
from relia.core.text import cut_short, each_labelled, labelled, sentences
from relia.expressions.expression import to_text
from relia.expressions.units import format_number
from relia.model.system import System
from relia.model.trees import FaultTree

_MOST_ROWS, _FEW_PARTS = 300, 5


def cut_sets(cuts: Sequence[tuple[str, float]], labels: Mapping[str, str], has_flights: bool, about: str) -> TextTable:
    rows = [
        [
            Cell(each_labelled(name, labels)),
            Cell(format_number(chance, 3), chance),
        ]
        for name, chance in cuts
    ]
    return TextTable(
        "The likeliest cut sets",
        ["Cut set", "Probability per flight hour" if has_flights else "Chance of being down"],
        rows,
        about,
    )


def parts(system: System, shares: Mapping[str, float], of: str, about: str) -> TextTable:
    blocks = sorted(system.blocks, key=lambda one: -shares.get(one.name, 0))[:_MOST_ROWS]
    columns = {
        "Part": [Cell(one.name) for one in blocks],
        "Label": [Cell(one.label) for one in blocks],
        f"Share of {of}": [
            Cell(f"{100 * shares[one.name]:.3g}%", shares[one.name]) if one.name in shares else Cell("")
            for one in blocks
        ],
        "Common causes": [Cell(", ".join(one.ties.common_causes[:8])) for one in blocks],
        "Notes": [Cell(one.notes) for one in blocks],
    }
    note = sentences(
        about, "The shares are scaled to add up to 100%" * bool(shares), cut_short(system.blocks, _MOST_ROWS)
    )
    table = TextTable.of_columns("Parts", columns, note)
    # A few bare names are all in the drawing.
    return table._replace(rows=[]) if len(table.header) == 1 and len(blocks) <= _FEW_PARTS else table


def gates(tree: FaultTree) -> TextTable:
    own = list(tree.gates.items())[:_MOST_ROWS]
    rows = [[Cell(labelled(name, one.label)), Cell(to_text(one.when, most=2000))] for name, one in own]
    return TextTable("Gates", ["Gate", "Occurs when"], rows, cut_short(tree.gates, _MOST_ROWS))
