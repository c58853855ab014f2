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
from urllib.parse import quote

from relia.core.documents import Chapter
from relia.core.pictures import Chart, Picture, Sketch
from relia.report import letters
from relia.report.charts.gallery import file_names, has_content, pictures
from relia.report.charts.images import draw
from relia.report.charts.plain_svg import is_plain, plain_svg
from relia.report.charts.sketches import draw_sketch
from relia.report.charts.style import house_style, save
from relia.report.pages.drawn import DrawnChapter, DrawnPicture
from relia.report.pages.readout import readout
from relia.report.pages.report import own_page, report_page
from relia.report.solved import Solved
from relia.report.tables.comparison import as_markdown, comparison, item_tables, markdown_text
from relia.report.tables.readable import readable_comparison, write_readable_csv
from relia.report.tables.workbook import write_workbook
from relia.study.options import Options

_MOST_READABLE_CELLS = 30_000


def write_files(solved: Solved, folder: Path, options: Options, processes: int = 1, has_index: bool = False) -> str:
    """All but the three tables, which were written as they were made. So many `processes` share the drawing.

    Returns the path of the leading picture within the folder, or ''.
    """
    view, study = solved.view, solved.view.study
    inputs = {"study": study.root.plain(), "model": study.outline.model}
    inputs["files"] = {Path(path).name: digest for path, digest in study.sources.hashes.items()}
    inputs |= {"tables": study.sources.tables} if study.sources.tables else {}
    texts = {
        "answers.txt": "".join(f"{line}\n" for line in solved.lines()),
        "table.md": as_markdown(comparison(view, 1000, 60)),
        "inputs.json": json.dumps(inputs, indent=1, ensure_ascii=False),
    }
    if ranked := list(item_tables(view)):
        texts["items.md"] = "\n".join(f"## {markdown_text(one.title)}\n\n{as_markdown(one)}" for one in ranked)
    sheet = view.presentation.sheet()
    for name, text in (texts | {f"model/{name}": text for name, text in sheet.files.items()}).items():
        (folder / name).parent.mkdir(exist_ok=True)
        (folder / name).write_text(text, encoding="utf-8", newline="")
    charts, pages = pictures(view), list(view.presentation.pages())
    sketches = [*sheet.sketches, *(one for own in view.chapters for one in own.pictures if isinstance(one, Sketch))]
    tasks: list[Callable[[], Any]] = [partial(_draw, one, folder / "model", options) for one in sketches]
    tasks += [partial(_draw, one, folder / "plots", options) for one in charts]
    tasks += [partial(_drawn_chapters, page.chapters, options) for page in pages]
    with house_style():
        done = _run_all(tasks, processes)
    drawn = {id(picture): one for picture, one in zip([*sketches, *charts], done, strict=False)}
    links = {}
    letters.expect(texts["inputs.json"] * bool(pages))
    for page, name, chapters in zip(pages, file_names(one.name for one in pages), done[len(drawn) :], strict=True):
        (folder / "pages").mkdir(exist_ok=True)
        (folder / "pages" / f"{name}.html").write_text(own_page(study, page.title, chapters), encoding="utf-8")
        links[page.name] = f"pages/{quote(name)}.html"
    readable = readable_comparison(view, max(10, _MOST_READABLE_CELLS // len(view.overview.wide.columns)))
    write_readable_csv(readable, folder / "readable.csv")
    write_workbook(view, solved.lines(), readable, folder / "table.xlsx")
    chapters = [_with_pictures(chapter, lambda one: drawn.pop(id(one), None)) for chapter in view.chapters]
    others = [drawn[id(one)] for one in charts if id(one) in drawn]
    files = [f"plots/{one.name}.{suffix}" for one in charts for suffix in options.plot_formats]
    files += sorted(f"model/{path.name}" for path in folder.glob("model/*"))
    report = report_page(solved, others, sheet, done[: len(sheet.sketches)], chapters, links, files, has_index)
    (folder / "report.html").write_text(report, encoding="utf-8")
    return next((path for path in files if path.endswith((".png", ".svg"))), "")


def _with_pictures(chapter: Chapter, drawn: Callable[[Picture | Sketch], DrawnPicture | None]) -> DrawnChapter:
    found = DrawnChapter(chapter, [], [])
    for picture in chapter.pictures:
        if one := drawn(picture):
            (found.sketches if isinstance(picture, Sketch) else found.charts).append(one)
    return found


def _drawn_chapters(chapters: list[Chapter], options: Options) -> list[DrawnChapter]:
    def drawn(picture: Picture | Sketch) -> DrawnPicture | None:
        if isinstance(picture, Sketch) and is_plain(picture):
            return DrawnPicture(picture.title, plain_svg(picture), None)
        return _draw(picture, None, options) if isinstance(picture, Sketch) or has_content(picture) else None

    return [_with_pictures(chapter, drawn) for chapter in chapters]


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


def _draw(picture: Picture | Sketch, folder: Path | None, options: Options) -> DrawnPicture:
    figure = draw_sketch(picture) if isinstance(picture, Sketch) else draw(picture)
    svg = save(figure, folder and folder / picture.name, options)
    return DrawnPicture(picture.title, svg, readout(picture, figure) if isinstance(picture, Chart) else None)
