"""The `model/` folder of a rule model's results: states, rates, equations and the graph of the first scenario."""

import csv
from collections.abc import Iterable
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from relia.core.errors import InputError
from relia.engines.chain.review import Review, review
from relia.kinds.system import equations
from relia.kinds.system.kind import MarkovKind
from relia.pipeline.options import Options
from relia.pipeline.wide import as_text
from relia.report.charts.state_graph import draw_state_graph
from relia.report.charts.style import save
from relia.report.view import View

_MOST_LISTED, _MOST_IN_MATRIX, _MOST_EQUATIONS, _MOST_DRAWN, _MOST_ARROWS = 5000, 200, 100, 24, 70


@dataclass
class ModelFiles:
    notes: list[str] = field(default_factory=list)
    equations: str = ""
    graph: str = ""


def _write_table(path: Path, rows: Iterable[list[Any]]) -> None:
    with path.open("w", newline="", encoding="utf-8") as file:
        csv.writer(file).writerows(
            [as_text(cell) if isinstance(cell, str) and not cell.lstrip("-").isdigit() else cell for cell in row]
            for row in rows
        )


def _write_tables(found: Review, folder: Path, unit: str) -> None:
    labels, blank = [found.label(k) for k in range(found.size)], [""] * len(found.variables)
    rows = [[*state, ""] for state in found.states] + [[*blank, cause] for cause in found.causes]
    body = ([label, *row, chance] for label, row, chance in zip(labels, rows, found.start.tolist(), strict=True))
    _write_table(folder / "states.csv", [["state", *found.variables, "failure", "initial probability"], *body])
    moves = (
        [labels[one.source], labels[one.target], float(one.rate), equations.rate_text(one), "; ".join(one.events)]
        for one in found.transitions
    )
    _write_table(folder / "transitions.csv", [["from", "to", f"rate [1/{unit}]", "formula", "events"], *moves])
    if found.size <= _MOST_IN_MATRIX:
        matrix = np.zeros((found.size, found.size))
        for one in found.transitions:
            matrix[one.source, one.target] = one.rate
        matrix -= np.diag(matrix.sum(axis=1))
        _write_table(
            folder / "rate_matrix.csv",
            [
                [f"rate [1/{unit}]", *labels],
                *([label, *row] for label, row in zip(labels, matrix.tolist(), strict=True)),
            ],
        )


def write_model_files(view: View, kind: MarkovKind, folder: Path, options: Options) -> ModelFiles:
    values, files = view.scenario(view.first), ModelFiles()
    folder.mkdir()
    graph = kind.probe(values, bool(kind.model.causes), 4 * _MOST_LISTED) if kind.model.is_markov else None
    try:
        found = review(kind.program(values), graph, values) if graph else None
    except InputError:
        found = None
    if not kind.model.is_markov:
        files.notes.append("The model has times that are not exponential, so it has no chain to show.")
    elif found is None or found.size > _MOST_LISTED:
        files.notes.append(
            f"The chain is not listed or drawn: it is too large to read "
            f"(over {_MOST_LISTED:,} states), or could not be built."
        )
    else:
        _write_tables(found, folder, kind.parameters.scope.time_unit)
        files.notes.append(
            f"The chain has {len(found.states):,} working states; "
            f"instant states are removed, and failed states are final."
        )
        if about := view.about(view.first):
            files.notes.append(f"{about}.")
        if kind.model.actions:
            files.notes.append("Scheduled actions are not rates, and do not appear in it.")
        drawn = (
            0 < len(found.states) <= _MOST_DRAWN
            and sum(one.target < len(found.states) for one in found.transitions) <= _MOST_ARROWS
        )
        if drawn:
            files.graph = save(draw_state_graph(found, about), folder / "state_graph", options)
        if found.size <= _MOST_EQUATIONS:
            files.equations = equations.as_text(found)
            (folder / "equations.txt").write_text(files.equations, encoding="utf-8")
            (folder / "equations.tex").write_text(equations.as_latex(found, view.study.title), encoding="utf-8")
        skipped = (
            (["the graph"] if not drawn else [])
            + (["the equations"] if found.size > _MOST_EQUATIONS else [])
            + (["the full matrix"] if found.size > _MOST_IN_MATRIX else [])
        )
        if skipped:
            files.notes.append(
                f"Left out as too large to read: {', '.join(skipped)}. All rates are in model/transitions.csv."
            )
    (folder / "notes.txt").write_text("\n".join([*files.notes, ""]), encoding="utf-8")
    return files
