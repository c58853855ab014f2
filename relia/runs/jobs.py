"""The program behind each of the workflow's jobs: python -m relia.runs."""

import argparse
import json
import os
import shutil
import traceback
from argparse import Namespace
from contextlib import suppress
from pathlib import Path
from typing import Any

from relia.core.cores import GIVEN_CORES
from relia.core.errors import InputError, Place, explain_trouble
from relia.core.limits import Limits
from relia.core.terminal import Progress, say
from relia.core.text import counted
from relia.pipeline.cache import PartsOnDisk
from relia.pipeline.chunks import Chunk
from relia.pipeline.layout import Layout
from relia.pipeline.locks import take_lock
from relia.pipeline.plan import Plan
from relia.pipeline.sinks import table_files
from relia.pipeline.storage import install
from relia.report.solved import manifest_of
from relia.report.text.terminal import print_answers
from relia.runs.order import Brief, order_in
from relia.solving import solve
from relia.study.options import load_options
from relia.study.study import read_study


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(description="One step of the workflow; not for direct use.")
    parser.add_argument("step", choices=("piece", "solve", "publish", "bundle"))
    parser.add_argument("--work", type=Path, required=True)
    parser.add_argument("--log", type=Path, required=True)
    parser.add_argument("--threads", type=int, default=1)
    parser.add_argument("--chunk", default="")
    parser.add_argument("--piece", type=int, default=0)
    return parser


class _Job:
    def __init__(self, arguments: Namespace, layout: Layout, progress: Progress) -> None:
        brief = Brief(*json.loads(layout.brief().read_text(encoding="utf-8")))
        progress.subject = Path(brief.study).stem
        self.arguments, self.progress, self.order = arguments, progress, order_in(os.environ)
        self.results, self.layout = Path(brief.results), layout
        options = load_options(Path(brief.study), Limits(brief.limits))
        self.plan = Plan(read_study(Path(brief.study), options.limits), options)
        if self.plan.digest != brief.digest:
            raise InputError("its files changed while the workflow ran", "Run it again.", Place(brief.study))
        self.parts = PartsOnDisk(self.plan, self.layout, progress.tell, self._on_solved)

    def _on_solved(self, count: int) -> None:
        self.layout.note_solved(count)
        if self.order:
            say(f"{self.progress.subject}: solved {counted(count, 'scenario')}")

    def _chunk(self) -> Chunk:
        chunk, chunks = self.plan.chunk(self.arguments.chunk), self.plan.chunks
        if len(chunks) > 1:
            self.progress.subject += f", part {chunks.index(chunk) + 1} of {len(chunks)}"
        return chunk

    def piece(self) -> None:
        self.progress.tell("sampling")
        self.parts.solve_piece(self._chunk(), self.arguments.piece)

    def solve(self) -> None:
        self.parts.solve(self._chunk())

    def publish(self) -> None:
        self._publish(self.layout.stamp(self.plan.digest))

    def publish_early(self) -> None:
        self._publish(self.layout.early_stamp(self.plan.digest))

    def _publish(self, stamp: Path) -> None:
        """Results replace the old ones only when all are whole. The stamp, made last, is for `snakemake --report`."""
        staging = self.layout.folder / "staging"
        # A job that outlived a killed run may still be at work here.
        lock = take_lock(self.layout.folder / "publish.lock", self.results)
        shutil.rmtree(staging, ignore_errors=True)
        files, shown = staging / "files", staging / "stamp"
        try:
            files.mkdir(parents=True)
            manifest = self._write(files)
            shown.mkdir()
            for path in [*(files / "plots").glob("*.png"), files / "table.md", files / "answers.txt"]:
                shutil.copyfile(path, shown / path.name)
            install(files, self.results, manifest)
            shutil.rmtree(stamp.parent, ignore_errors=True)
            stamp.parent.mkdir()
            shown.replace(stamp)
            self.layout.prune([chunk.name for chunk in self.plan.chunks])
        finally:
            shutil.rmtree(staging, ignore_errors=True)
            lock.release()

    def _write(self, folder: Path) -> dict[str, Any]:
        study = self.plan.study
        with table_files(folder, study) as sink:
            solved = solve(study, self.parts, sink)
        manifest = manifest_of(solved, self.results, self.plan.digest)
        if self.order and len(self.order.studies) == 1:
            print_answers(manifest)
        self.progress.tell("writing plots and the report")
        from relia.report.publish import write_files  # noqa: PLC0415 (seam: Matplotlib)

        picture = write_files(solved, folder, self.plan.options, self.arguments.threads, has_index=True)
        return manifest | {"picture": picture}


def _publish_bundle(arguments: Namespace) -> None:
    """A study that goes wrong here is tried again by its own job, which reports the trouble."""
    for folder in json.loads(arguments.work.read_text(encoding="utf-8")):
        with suppress(Exception), Progress("") as progress:
            _Job(arguments, Layout(Path(folder)), progress).publish_early()


def main() -> int:
    arguments = _parser().parse_args()
    GIVEN_CORES.set(arguments.threads)
    if arguments.step == "bundle":
        _publish_bundle(arguments)
        return 0
    progress = Progress(arguments.work.name)
    try:
        with progress:
            getattr(_Job(arguments, Layout(arguments.work), progress), arguments.step)()
    except Exception as error:
        with suppress(OSError):
            Layout(arguments.work).told_trouble().touch()
            arguments.log.write_text(traceback.format_exc(), encoding="utf-8", errors="replace")
        subject = "" if isinstance(error, InputError) else f"{progress.subject}: "
        say(f"{subject}error: {explain_trouble(error)}")
        return 1
    return 0
