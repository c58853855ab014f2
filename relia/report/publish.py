"""Making all of a study's result files, and putting them in place only when every one is whole."""

import json
import os
import shutil
from pathlib import Path
from typing import Any

from filelock import FileLock

from relia.core.version import FORMAT_VERSION, __version__
from relia.kinds.system.kind import MarkovKind
from relia.pipeline.aggregate import aggregate
from relia.pipeline.layout import Layout
from relia.pipeline.plan import Plan
from relia.pipeline.storage import install
from relia.report.tables.comparison import comparison as tables
from relia.report.text.answers import answers
from relia.report.view import View


def write_tables(plan: Plan, layout: Layout, folder: Path, final: Path) -> tuple[View, dict[str, Any]]:
    """The tables and sentences, and the manifest that describes them. `final` is where they will end up."""
    study = plan.study
    view = View(study, aggregate(plan, layout, folder))
    findings, required = view.overview.findings, study.questions.requirements
    manifest: dict[str, Any] = {
        "format_version": FORMAT_VERSION,
        "package_version": __version__,
        "digest": plan.digest,
        "title": study.title,
        "kind": study.kind_name,
        "scenarios": study.scenarios.count,
        "inputs": {
            os.path.relpath(Path(path).resolve(), final.resolve()): digest
            for path, digest in study.sources.hashes.items()
        },
        "answers": answers(view),
        "warnings": study.sources.warnings + findings.warnings(),
        "failures": findings.failures(),
        "missed": [name for name in required if view.overview.met[name] < study.scenarios.count],
        "table": tables.for_terminal(view),
    }
    lines = [
        *manifest["answers"],
        *(f"Failed: {text}" for text in findings.failures()),
        *(f"Warning: {text}" for text in manifest["warnings"]),
    ]
    (folder / "answers.txt").write_text("".join(f"{line}\n" for line in lines), encoding="utf-8")
    (folder / "table.md").write_text(tables.as_markdown(tables.comparison(view, 1000, 60)), encoding="utf-8")
    if ranked := tables.item_tables(view):
        (folder / "items.md").write_text(
            "\n".join(f"## {tables.markdown_text(one.title)}\n\n{tables.as_markdown(one)}" for one in ranked),
            encoding="utf-8",
        )
    source = study.kind.source if isinstance(study.kind, MarkovKind) else None
    inputs = {"study": study.root.plain(), "model": source and (source.text.splitlines() or source.root.plain())}
    inputs["files"] = {Path(path).name: digest for path, digest in study.sources.hashes.items()}
    (folder / "inputs.json").write_text(json.dumps(inputs, indent=1, ensure_ascii=False), encoding="utf-8")
    return view, manifest


def _write_pages(plan: Plan, view: View, manifest: dict[str, Any], folder: Path) -> None:
    from relia.report.charts.gallery import pictures
    from relia.report.charts.images import draw
    from relia.report.charts.style import save, use_style
    from relia.report.pages.report import report_page

    use_style()
    images = [(one, save(draw(one), folder / "plots" / one.name, plan.options)) for one in pictures(view)]
    model = None
    if isinstance(kind := plan.study.kind, MarkovKind):
        from relia.kinds.system.model_files import write_model_files

        model = write_model_files(view, kind, folder / "model", plan.options)
    tables.write_workbook(
        view, (folder / "answers.txt").read_text(encoding="utf-8").splitlines(), folder / "table.xlsx"
    )
    page = report_page(plan, view, manifest["answers"], manifest["warnings"], images, model)
    (folder / "report.html").write_text(page, encoding="utf-8")


def publish(plan: Plan, layout: Layout, folder: Path) -> dict[str, Any]:
    """Returns the manifest. The stamp, made last, holds what `snakemake --report` shows."""
    staging, stamp = layout.folder / "staging", layout.stamp(plan.digest)
    # A job that outlived a killed run may still be at work here.
    with FileLock(layout.folder / "publish.lock"):
        shutil.rmtree(staging, ignore_errors=True)
        (staging / "files").mkdir(parents=True)
        try:
            view, manifest = write_tables(plan, layout, staging / "files", folder)
            _write_pages(plan, view, manifest, staging / "files")
            (staging / "stamp").mkdir()
            for path in [
                *(staging / "files" / "plots").glob("*.png"),
                staging / "files" / "table.md",
                staging / "files" / "answers.txt",
            ]:
                shutil.copyfile(path, staging / "stamp" / path.name)
            install(staging / "files", folder, manifest)
            shutil.rmtree(stamp.parent, ignore_errors=True)
            stamp.parent.mkdir()
            (staging / "stamp").replace(stamp)
        finally:
            shutil.rmtree(staging, ignore_errors=True)
        layout.prune([chunk.name for chunk in plan.chunks])
    return manifest
