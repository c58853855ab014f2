"""Writing a study's pictures, pages and tables for people. Importing this brings in Matplotlib."""

import json
import multiprocessing
import operator
import os
import sys
import threading
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path
from typing import Any

from relia.core.pictures import Chart, Picture, Sketch
from relia.report.charts.gallery import pictures
from relia.report.charts.images import draw
from relia.report.charts.sketches import draw_sketch
from relia.report.charts.style import house_style, save
from relia.report.pages.readout import readout
from relia.report.pages.report import DrawnPicture, report_page
from relia.report.solved import Solved
from relia.report.tables.comparison import as_markdown, comparison, item_tables, markdown_text
from relia.report.tables.workbook import write_workbook
from relia.study.options import Options


def write_files(solved: Solved, folder: Path, options: Options, processes: int = 1) -> None:
    """All but the three tables, which were written as they were made. So many `processes` share the drawing."""
    view, study = solved.view, solved.view.study
    inputs = {"study": study.root.plain(), "model": study.outline.model}
    inputs["files"] = {Path(path).name: digest for path, digest in study.sources.hashes.items()}
    texts = {
        "answers.txt": "".join(f"{line}\n" for line in solved.lines()),
        "table.md": as_markdown(comparison(view, 1000, 60)),
        "inputs.json": json.dumps(inputs, indent=1, ensure_ascii=False),
    }
    if ranked := item_tables(view):
        texts["items.md"] = "\n".join(f"## {markdown_text(one.title)}\n\n{as_markdown(one)}" for one in ranked)
    sheet = view.presentation.sheet()
    for name, text in (texts | {f"model/{name}": text for name, text in sheet.files.items()}).items():
        (folder / name).parent.mkdir(exist_ok=True)
        (folder / name).write_text(text, encoding="utf-8", newline="")
    drawings = [partial(_draw, picture, folder / "plots", options) for picture in pictures(view)]
    with house_style():
        sketches = [partial(_draw_sketch, sketch, folder / "model", options) for sketch in sheet.sketches]
        drawn = _run_all([*sketches, *drawings], processes)
    write_workbook(view, solved.lines(), folder / "table.xlsx")
    page = report_page(solved, drawn[len(sketches) :], sheet, drawn[: len(sketches)])
    (folder / "report.html").write_text(page, encoding="utf-8")


def _run_all(tasks: list[Callable[[], Any]], processes: int) -> list[Any]:
    if processes == 1 or len(tasks) < 3 or sys.platform != "linux":
        return [task() for task in tasks]
    # A forked process has Matplotlib and the style already. A new one would take longer to start than to draw.
    with ProcessPoolExecutor(processes, multiprocessing.get_context("fork"), _end_with_parent) as pool:
        return list(pool.map(operator.call, tasks))


def _end_with_parent() -> None:
    """A worker that outlived a killed job would hold the job's lock."""

    def wait() -> None:
        multiprocessing.parent_process().join()  # type: ignore[union-attr]
        os._exit(1)

    threading.Thread(target=wait, daemon=True).start()


def _draw_sketch(sketch: Sketch, folder: Path, options: Options) -> DrawnPicture:
    return DrawnPicture(sketch.title, save(draw_sketch(sketch), folder / sketch.name, options), None)


def _draw(picture: Picture, folder: Path, options: Options) -> DrawnPicture:
    figure = draw(picture)
    svg = save(figure, folder / picture.name, options)
    return DrawnPicture(picture.title, svg, readout(picture, figure) if isinstance(picture, Chart) else None)
