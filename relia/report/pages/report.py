"""`report.html`: one file that needs no network."""

import base64
import platform
from importlib.metadata import version
from pathlib import Path

import pyarrow.compute as pc

from relia.core.errors import InputError
from relia.core.pictures import Chart, Picture
from relia.core.version import FORMAT_VERSION, __version__
from relia.inputs.expression import names_in, to_text
from relia.inputs.parameters import DEFAULT
from relia.inputs.yaml_writer import as_yaml
from relia.kinds.system.kind import MarkovKind
from relia.kinds.system.model_files import ModelFiles
from relia.pipeline.plan import Plan
from relia.report.pages import interactive
from relia.report.pages.templating import render
from relia.report.tables.comparison import Cell, Grid, cell, comparison, item_tables
from relia.report.view import View

_MOST_CELLS, _MOST_PICTURE_BYTES, _MOST_TEXT = 6000, 2_200_000, 60_000
_LIBRARIES = ("numpy", "scipy", "numba", "pyarrow", "snakemake")


def _image(svg: str) -> str:
    return "data:image/svg+xml;base64," + base64.b64encode(svg.encode()).decode()


def _parameters(view: View) -> Grid:
    parameters, uncertainty, rows = view.study.parameters, view.study.questions.uncertainty, []
    for name, one in list(parameters.declared.items())[:500]:
        default = one.definitions[DEFAULT]
        remarks = [f"= {to_text(default.expr)}"] if default and names_in(default.expr) else []
        remarks += (["varied"] if name in view.scenarios.varied else []) + (
            ["uncertain"] if uncertainty and name in uncertainty.laws else []
        )
        texts = (parameters.unit(name), one.label, one.source, "; ".join(remarks))
        rows.append([Cell(name), cell(view.scenarios.defaults[name]), *map(Cell, texts)])
    return Grid("Parameters", ["name", "default", "unit", "meaning", "source", "remarks"], rows)


def _methods(view: View) -> Grid:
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
            Cell(f"{one['error_max'] or 0:.1e}", one["error_max"] or 0),
            Cell(one["status"]),
            Cell(one["note_first"]),
        ]
        for one in groups[:200]
    ]
    note = "Errors are relative estimates. For simulations they are half-widths of 95% intervals."
    return Grid("Methods and errors", ["measure", "method", "largest error", "status", "first note"], cells, note)


def _listings(view: View) -> list[tuple[str, str]]:
    kind, listings = view.study.kind, []
    if isinstance(kind, MarkovKind):
        try:
            rules = kind.source.expanded(view.scenario(view.first))[0].plain()
        except InputError:
            rules = kind.source.root.plain()
        listings.append(
            (
                "Rules",
                kind.source.text
                or as_yaml(
                    {k: v for k, v in rules.items() if k not in ("parameters", "title", "description", "anchors")}
                ),
            )
        )
    listings.append(("Study", as_yaml(view.study.root.plain())))
    return [
        (title, text if len(text) < _MOST_TEXT else text[:_MOST_TEXT] + "\n… (cut short)") for title, text in listings
    ]


def report_page(
    plan: Plan,
    view: View,
    sentences: list[str],
    warnings: list[str],
    images: list[tuple[Picture, str]],
    model: ModelFiles | None,
) -> str:
    study, figures, room = view.study, [], _MOST_PICTURE_BYTES
    for picture, svg in images:
        live = interactive.embed(picture) if isinstance(picture, Chart) else None
        room -= len(svg) * 4 // 3 + len(str(live))
        if room > 0:
            figures.append({"title": picture.title, "note": picture.note, "image": _image(svg), "live": live})
    versions = {"relia": __version__, "file format": FORMAT_VERSION, "Python": platform.python_version()} | {
        name: version(name) for name in _LIBRARIES
    }
    source = study.kind.source if isinstance(study.kind, MarkovKind) else None
    return render(
        "report.html",
        study=study,
        answers=sentences,
        failures=view.overview.findings.failures(),
        warnings=warnings,
        figures=figures,
        omitted=len(images) - len(figures),
        tables=[
            comparison(view, min(300, max(10, _MOST_CELLS // (len(view.overview.wide.columns) + 1)))),
            *item_tables(view)[:20],
        ],
        model_text=[text for text in (source.title, source.description) if text] if source else [],
        parameters=_parameters(view),
        listings=_listings(view),
        model=model,
        graph=_image(model.graph) if model and model.graph else "",
        methods=_methods(view),
        versions=versions,
        input_hash=plan.input_hash,
        hashes=[(Path(path).name, digest) for path, digest in study.sources.hashes.items()],
        library=interactive.library() if any(figure["live"] for figure in figures) else "",
    )
