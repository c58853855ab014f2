"""The `model/` folder of a system's results: states, rates, equations and the graph of the first scenario."""

import csv
import io
from collections.abc import Iterable
from typing import Any

import numpy as np

from relia.core.errors import InputError
from relia.core.text import inert
from relia.engines.chain.checking import probe
from relia.engines.rules.program import Program
from relia.kinds.presentation import ModelSheet
from relia.kinds.system import equations
from relia.kinds.system.review import Review, review
from relia.kinds.system.state_boxes import state_graph_of

_MOST_LISTED, _MOST_IN_MATRIX, _MOST_EQUATIONS, _MOST_DRAWN, _MOST_ARROWS = 5000, 200, 100, 24, 70


def _as_csv(rows: Iterable[list[Any]]) -> str:
    file = io.StringIO()
    csv.writer(file).writerows(
        [inert(cell) if isinstance(cell, str) and not cell.lstrip("-").isdigit() else cell for cell in row]
        for row in rows
    )
    return file.getvalue()


def _tables(found: Review, unit: str) -> dict[str, str]:
    labels, blank = [found.label(k) for k in range(found.size)], [""] * len(found.variables)
    rows = [[*state, ""] for state in found.states] + [[*blank, cause] for cause in found.causes]
    states = ([label, *row, chance] for label, row, chance in zip(labels, rows, found.start.tolist(), strict=True))
    moves = (
        [labels[one.source], labels[one.target], float(one.rate), equations.rate_text(one), "; ".join(one.events)]
        for one in found.transitions
    )
    files = {
        "states.csv": _as_csv([["state", *found.variables, "failure", "initial probability"], *states]),
        "transitions.csv": _as_csv([["from", "to", f"rate [1/{unit}]", "formula", "events"], *moves]),
    }
    if found.size <= _MOST_IN_MATRIX:
        matrix = np.zeros((found.size, found.size))
        for one in found.transitions:
            matrix[one.source, one.target] = one.rate
        matrix -= np.diag(matrix.sum(axis=1))
        body = ([label, *row] for label, row in zip(labels, matrix.tolist(), strict=True))
        files["rate_matrix.csv"] = _as_csv([[f"rate [1/{unit}]", *labels], *body])
    return files


def _review_of(program: Program, values: dict[str, float]) -> Review | None:
    graph = probe(program, values, bool(program.model.causes), 4 * _MOST_LISTED)
    try:
        return review(program, graph, values) if graph else None
    except InputError:
        return None


def chain_sheet(program: Program | None, values: dict[str, float], unit: str, about: str, title: str) -> ModelSheet:
    """`about` names the scenario, if there are others."""
    sheet = ModelSheet()
    if program and not program.model.is_markov:
        sheet.notes.append("The model has times that are not exponential, so it has no chain to show.")
    elif program and (found := _review_of(program, values)) and found.size <= _MOST_LISTED:
        sheet.notes.append(
            f"The chain has {len(found.states):,} working states; instant states "
            "are removed, and failed states are final."
        )
        if about:
            sheet.notes.append(f"{about}.")
        if program.model.actions:
            sheet.notes.append("Scheduled actions are not rates, and do not appear in it.")
        sheet.files = _tables(found, unit)
        _add_what_fits(sheet, found, about, title)
        # Where nothing ever happens, the chain would only list the ways of starting.
        if found.transitions:
            sheet.heading = "Markov chain"
        else:
            sheet.sketches, sheet.derivations = [], {}
    else:
        sheet.notes.append(
            "The chain is not listed or drawn: it is too large to read (over "
            f"{_MOST_LISTED:,} states), or could not be built."
        )
    sheet.files["notes.txt"] = "\n".join([*sheet.notes, ""])
    return sheet


def _add_what_fits(sheet: ModelSheet, found: Review, about: str, title: str) -> None:
    skipped, arrows = [], sum(one.target < len(found.states) for one in found.transitions)
    if 0 < len(found.states) <= _MOST_DRAWN and arrows <= _MOST_ARROWS:
        sheet.sketches.append(state_graph_of(found, about))
    else:
        skipped.append("the graph")
    if found.size <= _MOST_EQUATIONS:
        sheet.derivations["Kolmogorov–Chapman equations"] = sheet.files["equations.txt"] = equations.as_text(found)
        sheet.files["equations.tex"] = equations.as_latex(found, title)
    else:
        skipped.append("the equations")
    if found.size > _MOST_IN_MATRIX:
        skipped.append("the full matrix")
    if skipped:
        sheet.notes.append(
            f"Left out as too large to read: {', '.join(skipped)}. All rates are in model/transitions.csv."
        )
