"""Snakemake's messages, cut down to a progress bar and to the errors that relia has not told itself."""

import logging
import os
import sys
from typing import Any

from snakemake_interface_logger_plugins.base import LogHandlerBase
from snakemake_interface_logger_plugins.common import LogEvent

from relia.core.terminal import CLEAR_LINE, say
from relia.core.text import counted
from relia.runs.order import order_in

_BAR_WIDTH = 30
# The rules `finish` and `all` do no work.
_IDLE_JOBS = 2
# What Snakemake says after a job has failed, which adds nothing to the job's own message.
_ECHOES = ("CalledProcessError", "At least one job did not complete", "Exiting because a job execution failed")


class LogHandler(LogHandlerBase):
    writes_to_stream, writes_to_file = True, False
    has_filter = has_formatter = needs_rulegraph = False

    def __post_init__(self) -> None:
        settings: Any = self.common_settings
        self.shows_all = settings.verbose or settings.dryrun or settings.printshellcmds
        # `relia run` has its own words for progress, and a log has no use for a bar there.
        self.draws_bar = sys.stderr.isatty() or order_in(os.environ) is None
        self.quarters_drawn = -1

    def emit(self, record: logging.LogRecord) -> None:
        event = getattr(record, "event", None)
        if self.shows_all:
            print(self.format(record), file=sys.stderr, flush=True)
        elif event == LogEvent.RUN_INFO and "stats" in vars(record):
            self._draw(0, vars(record)["stats"]["total"] - _IDLE_JOBS)
        elif event == LogEvent.PROGRESS:
            self._draw(vars(record)["done"], vars(record)["total"] - _IDLE_JOBS)
        elif event == LogEvent.JOB_ERROR:
            # The job has given its reason, or else the summary says that it had none.
            return
        elif record.levelno >= logging.WARNING and not any(echo in record.getMessage() for echo in _ECHOES):
            say(self.format(record))

    def _draw(self, done: int, total: int) -> None:
        if not self.draws_bar or done > total or total < 1:
            return
        filled = _BAR_WIDTH * done // total
        bar = f"[{'#' * filled}{'.' * (_BAR_WIDTH - filled)}] {done} of {counted(total, 'job')}"
        if sys.stderr.isatty():
            # The cursor goes back, so that whatever is printed next covers the bar.
            print(CLEAR_LINE + bar, end="\n" if done == total else "\r", file=sys.stderr, flush=True)
        elif 4 * done // total > self.quarters_drawn:
            self.quarters_drawn = 4 * done // total
            print(bar, file=sys.stderr, flush=True)
