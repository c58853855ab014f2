"""`relia watch`: solve again on every save, in a process that stays warm. No file is written."""

import time
from argparse import Namespace
from functools import partial
from pathlib import Path

import pandas as pd

from relia.core.errors import explain_trouble
from relia.core.limits import Limits
from relia.core.stopping import end_now, interruptibly
from relia.core.terminal import Progress, say
from relia.core.text import printable
from relia.inputs.files import Sources
from relia.inputs.yaml_reader import read_yaml
from relia.pipeline.parts import PartsInMemory
from relia.pipeline.sinks import SUMMARY_FILE, TablesInMemory
from relia.report.tables.comparison import for_terminal
from relia.report.text.diff import what_moved
from relia.solving import solve
from relia.study.options import load_options
from relia.study.study import Study

_POLL_SECONDS = 0.1


def _signature(path: Path) -> tuple[int, ...]:
    try:
        status = path.stat()
    except (OSError, ValueError):
        return ()
    return status.st_mtime_ns, status.st_ctime_ns, status.st_size


class _WatchedStudy:
    def __init__(self, path: Path, limits: Limits) -> None:
        self.path, self.limits = path, limits
        self.signatures: dict[Path, tuple[int, ...] | None] = {path: None}
        self.summary: pd.DataFrame | None = None

    def has_changed(self) -> bool:
        return any(_signature(path) != known for path, known in self.signatures.items())

    def refresh(self) -> None:
        # Taken first, so that a save while this solves is seen on the next round.
        self.signatures = {path: _signature(path) for path in self.signatures}
        sources = Sources(self.limits)
        print(f"── {printable(str(self.path))}, {time.strftime('%H:%M:%S')}", flush=True)
        try:
            sources.limits = load_options(self.path, self.limits).limits
            study = Study(self.path.stem, read_yaml(self.path, sources), sources, curves=False)
            self._watch(sources)
            self._show(study)
        except Exception as error:
            self._watch(sources)
            say(f"error: {explain_trouble(error)}")

    def _watch(self, sources: Sources) -> None:
        """Also the files that could not be read: they may be about to be made."""
        self.signatures = {path: _signature(path) for path in sources.named} | self.signatures

    def _show(self, study: Study) -> None:
        tables = TablesInMemory()
        with Progress(study.name) as progress:
            solved = solve(study, PartsInMemory(study, progress.tell), tables)
        before, self.summary = self.summary, tables.whole()[SUMMARY_FILE].to_pandas()
        lines = [study.title, "", *for_terminal(solved.view).splitlines(), "", *solved.lines()]
        if before is not None:
            lines += ["", *what_moved(before, self.summary, ("the last run", "this run"))]
        print("\n".join(map(printable, lines)), end="\n\n", flush=True)


def _keep_watching(watched: list[_WatchedStudy]) -> None:
    while True:
        changed = [one for one in watched if one.has_changed()]
        # An editor may empty a file before it writes it, so a change gets one pause to finish.
        time.sleep(_POLL_SECONDS)
        for one in changed:
            one.refresh()


def watch(arguments: Namespace) -> int:
    watched = [_WatchedStudy(path, arguments.limits) for path in dict.fromkeys(arguments.studies)]
    try:
        say("watching for changes; Ctrl-C stops")
        interruptibly(partial(_keep_watching, watched))
    except KeyboardInterrupt:
        end_now(0)
    return 0
