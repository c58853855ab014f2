"""One run of the workflow, as the rules see it."""

import os
import signal
import sys
from functools import cached_property
from pathlib import Path
from typing import Any

from relia.core.errors import InputError, explain_trouble
from relia.core.limits import Limits
from relia.core.stopping import STOPPED, STOPPED_STATUS, end_now
from relia.core.terminal import say
from relia.inputs.files import bundled_folder
from relia.pipeline.locks import take_lock
from relia.pipeline.storage import WORK
from relia.report.pages.index import withdraw_outdated, write_index
from relia.runs.bundles import bundle
from relia.runs.order import order_in
from relia.runs.room import prove_writable
from relia.runs.studies import PlannedStudy, find_studies, plan_study
from relia.runs.summary import answer_order, summarise

_MOST_DRAWERS = 4


class Run:
    """`is_main` is false where a cluster job reads the workflow again. `cores` is None if there is no limit."""

    def __init__(self, config: dict[str, Any], is_main: bool, is_dry: bool, cores: int | None) -> None:
        self.python, self.changes_files = [sys.executable, "-P", "-m", "relia.runs"], is_main and not is_dry
        if not (Path(__file__).parents[1] / "bundled").is_dir():
            # In a checkout, jobs must run this very code, whatever else is installed.
            os.environ["PYTHONPATH"] = os.pathsep.join(
                filter(None, [str(bundled_folder()), os.environ.get("PYTHONPATH")])
            )
        self.order = order = order_in(os.environ)
        self.results = Path(order.results if order else "results")
        self.work = Path("studies") if order else self.results / WORK / "studies"
        self.bundles = self.work.with_name("bundles")
        self.last_step = str(self.work.with_name("finished"))
        self.studies: list[PlannedStudy] = []
        self._was_interrupted = False
        try:
            self._plan(config)
            if self.changes_files and cores:
                bundle(self.studies, self.bundles, cores)
        except (InputError, OSError) as error:
            say(f"error: {explain_trouble(error)}")
            if self.changes_files:
                withdraw_outdated(self.results)
            # Snakemake would dress any exception, even SystemExit, in a traceback of its own. It holds no lock yet.
            end_now(1)
        except KeyboardInterrupt:
            say(STOPPED)
            end_now(STOPPED_STATUS)
        self._by_folder = {study.layout.folder.name: study for study in self.studies if study.plan}
        for study in self.studies if is_dry else ():
            if study.problem:
                say(f"error: {study.problem}")

    def _plan(self, config: dict[str, Any]) -> None:
        order, limits = self.order, Limits.from_variables(os.environ)
        if order:
            limits = Limits(order.limits).over(limits)
        if self.changes_files:
            prove_writable(self.results)
            self._lock = take_lock(self.results / WORK / "run.lock", self.results)
            # With one step always left to do, Snakemake always gets to `finish`.
            Path(self.last_step).unlink(missing_ok=True)
        for path in map(Path, order.studies) if order else find_studies(config.get("studies"), limits):
            earlier = [study.path for study in self.studies]
            self.studies.append(plan_study(path, self.results, self.work, limits, earlier))
            if self.changes_files and path.stem not in (other.stem for other in earlier):
                self.studies[-1].prepare()

        self._write_index()

    def __getitem__(self, folder: str) -> PlannedStudy:
        return self._by_folder[folder]

    @property
    def threads_for_drawing(self) -> int:
        """Several studies keep the cores busy by themselves. One alone may share its plots among them."""
        return _MOST_DRAWERS if sum(not study.was_current for study in self._by_folder.values()) == 1 else 1

    def threads_for_solving(self, folder: str) -> int:
        """Only the one chunk of a lone study has idle cores to use."""
        return self.threads_for_drawing if len(self[folder].sure_plan.chunks) == 1 else 1

    @cached_property
    def first_sampled(self) -> str:
        """The folder of the first study that has sampling jobs to do."""
        waiting = (name for name, one in self._by_folder.items() if not one.was_current)
        return next((name for name in waiting if self[name].sure_plan.study.piece_names), "")

    def stamps(self) -> list[str]:
        return [str(study.layout.stamp(study.sure_plan.digest)) for study in self._by_folder.values()]

    def _write_index(self) -> None:
        if self.changes_files:
            try:
                write_index(self.results, {one.path.stem: one.problem for one in self.studies if one.problem})
            except OSError:
                withdraw_outdated(self.results)

    def start(self) -> None:
        """From here on Snakemake must see Ctrl-C, to cancel its jobs. Only the first counts, so that it can finish."""

        def interrupt(*_: object) -> None:
            signal.signal(signal.SIGINT, signal.SIG_IGN)
            self._was_interrupted = True
            raise KeyboardInterrupt

        if self.order:
            signal.signal(signal.SIGINT, interrupt)

    def finish(self) -> None:
        """A user's mistake is no failed job. It is told here, and ends the command with a status of 1."""
        self._write_index()
        if self._was_interrupted:
            return
        if not (answer_order(self.studies, self.order) if self.order else summarise(self.studies, self.results)):
            raise SystemExit(1)
