"""`report.html`: one file that needs no network."""

import platform
from functools import cache
from importlib.metadata import version
from pathlib import Path
from typing import Any

import pyarrow.compute as pc

from relia.core.documents import Cell, TextTable
from relia.core.version import FORMAT_VERSION, __version__
from relia.expressions.expression import to_text
from relia.expressions.units import format_number
from relia.inputs.parameters import DEFAULT
from relia.inputs.yaml_writer import as_yaml
from relia.kinds import KIND_HEADINGS
from relia.kinds.presentation import ModelSheet
from relia.report.pages.drawn import DrawnChapter, DrawnPicture
from relia.report.pages.templating import render
from relia.report.solved import Solved
from relia.report.tables.comparison import cell
from relia.report.tables.on_the_page import result_tables
from relia.report.view import View
from relia.study.study import Study

_MOST_CELLS, _MOST_PICTURE_BYTES, _MOST_TEXT = 6000, 2_200_000, 60_000
_MOST_UNFOLDED = 4
_LIBRARIES = ("numpy", "scipy", "numba", "pyarrow", "snakemake")


def _parameters(view: View) -> TextTable:
    parameters, uncertainty = view.study.parameters, view.study.questions.uncertainty
    declared = dict([pair for pair in parameters.declared.items() if not pair[1].words][:500])
    defaults = [one.definitions[DEFAULT] for one in declared.values()]

    def remarks(name: str) -> str:
        is_uncertain = bool(uncertainty and name in uncertainty.parameter_names)
        return "; ".join(["varied"] * (name in view.scenarios.varied) + ["uncertain"] * is_uncertain)

    columns = {
        "Name": list(map(Cell, declared)),
        "As written": [Cell((one.text or to_text(one.expr)) if one else "") for one in defaults],
        "Nominal value": [cell(view.scenarios.defaults[name]) for name in declared],
        "Unit": [Cell(parameters.unit(name)) for name in declared],
        "Meaning": [Cell(one.label) for one in declared.values()],
        "Source": [Cell(one.source) for one in declared.values()],
        "Remarks": [Cell(remarks(name)) for name in declared],
    }
    return TextTable.of_columns("Parameters", columns)


def _methods(view: View) -> TextTable:
    rows = view.overview.rows.filter(pc.field("method") != "")
    groups = (
        rows.group_by(["entry", "method", "status"], use_threads=False)
        .aggregate([("error", "max"), ("note", "first")])
        .to_pylist()
    )
    cells = [
        [
            Cell(one["entry"]),
            Cell(one["method"]),
            Cell(format_number(one["error_max"] or 0, 2, 1), one["error_max"] or 0),
            Cell(one["status"]),
            Cell(one["note_first"]),
        ]
        for one in groups[:200]
    ]
    note = "Errors are relative estimates. For simulations they are half-widths of 95% intervals."
    return TextTable("Methods and errors", ["Measure", "Method", "Largest error", "Status", "First note"], cells, note)


@cache
def _versions() -> dict[str, object]:
    own = {"relia": __version__, "file format": FORMAT_VERSION, "Python": platform.python_version()}
    return own | {name: version(name) for name in _LIBRARIES}


def _provenance(study: Study) -> dict[str, Any]:
    hashes = [(Path(path).name, digest) for path, digest in study.sources.hashes.items()]
    return {"study": study, "versions": _versions(), "hashes": hashes}


def _cut(text: str) -> str:
    return text if len(text) < _MOST_TEXT else text[:_MOST_TEXT] + "\n… (cut short)"


def own_page(study: Study, title: str, chapters: list[DrawnChapter]) -> str:
    return render("page.html", title=title, chapters=chapters, **_provenance(study))


def report_page(
    solved: Solved,
    drawn: list[DrawnPicture],
    sheet: ModelSheet,
    sketches: list[DrawnPicture],
    chapters: list[DrawnChapter],
    links: dict[str, str],
    files: list[str],
    has_index: bool,
) -> str:
    """`links` has the address of each page that a cell may lead to, and `files` the paths of those beside the page."""
    view, study, figures, room = solved.view, solved.view.study, [], _MOST_PICTURE_BYTES
    for picture in drawn:
        room -= len(picture.svg) + len(str(picture.values))
        if room > 0:
            figures.append(picture)
    taken = "\n".join(f"{name}: {'; '.join(columns)}" for name, columns in study.sources.columns.items())
    listings = (
        sheet.listings
        | ({"How the tables' columns were taken": taken} if taken else {})
        | {"Study": as_yaml(study.root.plain())}
    )
    # The tables of a tree or a diagram stand right beside it, and the state graph with its chain.
    has_graph_last = len(sketches) > 1 and sheet.sketches[-1].form == "states"
    rows = min(300, max(10, _MOST_CELLS // (len(view.overview.wide.columns) + 1)))
    return render(
        "report.html",
        solved=solved,
        kind=KIND_HEADINGS[study.kind_name],
        chapters=chapters,
        links=links,
        files=files,
        has_index=has_index,
        figures=figures,
        unfolded=len(figures) if study.plots is not None else _MOST_UNFOLDED,
        omitted=len(drawn) - len(figures),
        tables=result_tables(view, rows),
        parameters=_parameters(view),
        listings={title: _cut(text) for title, text in listings.items()},
        sheet=sheet,
        sketches=sketches[: len(sketches) - has_graph_last],
        state_graphs=sketches[len(sketches) - has_graph_last :],
        methods=_methods(view),
        **_provenance(study),
    )
