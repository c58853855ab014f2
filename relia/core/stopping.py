"""Ending a command when its user says so."""

import os
import sys
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from typing import NoReturn, TypeVar

from relia.core.terminal import clear_line

T = TypeVar("T")
STOPPED, STOPPED_STATUS = "stopped. Earlier results are whole; the same command finishes the work.", 130


def interruptibly(work: Callable[[], T]) -> T:
    """A compiled kernel looks at no signal. So the work gets a thread, and this one is free to take Ctrl-C.

    The work goes on after that, until `end_now`.
    """
    return ThreadPoolExecutor(1).submit(work).result()


def end_now(status: int) -> NoReturn:
    """Without waiting for other threads. No file is ever seen half written, so nothing needs tidying."""
    with suppress(OSError, RuntimeError):
        clear_line()
        sys.stdout.flush()
    os._exit(status)
