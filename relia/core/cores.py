"""How many cores the present work may use, and the threads that use them. No result depends on either."""

import os
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import contextmanager
from contextvars import ContextVar
from functools import cache
from typing import TypeVar

from threadpoolctl import ThreadpoolController

T = TypeVar("T")
# A job sets it to what the workflow gave it.
GIVEN_CORES: ContextVar[int] = ContextVar("cores", default=0)


def cores() -> int:
    if given := GIVEN_CORES.get():
        return given
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


_libraries = cache(ThreadpoolController)


@contextmanager
def without_blas_threads() -> Iterator[None]:
    """BLAS adds in an order that depends on its threads, and they keep the cores busy while they wait for work."""
    with _libraries().limit(limits=1, user_api="blas"):
        yield


@cache
def _pool(threads: int, _process: int) -> ThreadPoolExecutor:
    """A forked process has none of its parent's threads, and so needs a pool of its own."""
    return ThreadPoolExecutor(threads)


def on_another_core(task: Callable[[], T]) -> Future[T]:
    """For when there is one. The task itself may use no more cores."""

    def alone() -> T:
        GIVEN_CORES.set(1)
        return task()

    return _pool(cores() - 1, os.getpid()).submit(alone)


def side_by_side(tasks: Sequence[Callable[[], T]], if_worth: bool = True) -> list[T]:
    if not if_worth or len(tasks) < 2 or cores() == 1:
        return [task() for task in tasks]
    others = [on_another_core(task) for task in tasks]
    # This thread works from the end, on what no other has begun.
    own = {k: tasks[k]() for k in reversed(range(len(tasks))) if others[k].cancel()}
    return [own[k] if k in own else other.result() for k, other in enumerate(others)]
