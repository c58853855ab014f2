"""The program behind each of the workflow's jobs. Imports are late, since a job pays for them every time."""

import argparse
import gc
import os
import sys
import threading
import time
import traceback
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from relia.core.errors import InputError, Place
from relia.pipeline.layout import Layout
from relia.pipeline.storage import read_manifest, write_text

PREFIX = "relia: "
# Set by `relia run`, which prints the answers itself.
REQUEST_VARIABLE = "RELIA_REQUEST"
_PROGRESS_SECONDS = 8


class _Job:
    def __init__(self, arguments: argparse.Namespace) -> None:
        self.arguments, self.study = arguments, Path(arguments.study)
        self.layout, self.results = Layout(Path(arguments.work)), Path(arguments.results)

    def log(self, text: str) -> None:
        with suppress(OSError), Path(self.arguments.log).open("a", encoding="utf-8", errors="replace") as file:
            file.write(text + "\n")

    def say(self, text: str, named: bool = True) -> None:
        text = f"{self.study.stem}: {text}" if named else text
        self.log(text)
        # One write, so that the lines of jobs that run together do not mix.
        sys.stderr.write("".join(f"{PREFIX}{line}\n" for line in text.splitlines()))
        sys.stderr.flush()

    @contextmanager
    def progress(self, describe: Callable[[], str]) -> Iterator[None]:
        began, finished = time.monotonic(), threading.Event()

        def tell() -> None:
            while not finished.wait(_PROGRESS_SECONDS):
                self.say(f"{describe()} ({time.monotonic() - began:.0f} s so far)")

        threading.Thread(target=tell, daemon=True).start()
        try:
            yield
        finally:
            finished.set()

    def run(self) -> int:
        if self.arguments.step == "judge":
            return self.judge()
        if self.arguments.step == "refuse":
            self.say(f"error: {self.arguments.name}", named=False)
            return 1
        from relia.pipeline.options import load_options
        from relia.pipeline.plan import Plan
        from relia.study.study import Study

        options = load_options(self.study)
        plan = Plan(Study(self.study), options)
        if plan.digest != self.arguments.digest:
            raise InputError("its files changed while the workflow ran", "Run it again.", Place(str(self.study)))
        if self.arguments.step == "publish":
            from relia.report.publish import publish

            with self.progress(lambda: "writing tables, plots and the report"):
                manifest = publish(plan, self.layout, self.results)
            if REQUEST_VARIABLE not in os.environ:
                for line in [*manifest["answers"], *(f"warning: {text}" for text in manifest["warnings"])]:
                    self.say(line)
            return 0
        from relia.pipeline.parts import solve_chunk, solve_piece

        position = int(self.arguments.name.rpartition("-")[2])
        chunk, done = plan.chunks[position], [0]
        count = chunk.stop - chunk.start
        part = f" in job {position + 1} of {len(plan.chunks)}" if len(plan.chunks) > 1 else ""
        if self.arguments.step == "piece":
            with self.progress(lambda: f"sampling{part}"):
                solve_piece(plan, chunk, self.arguments.piece, self.layout)
            return 0
        with self.progress(lambda: f"{done[-1]:,} of {count:,} scenarios solved{part}"):
            solved = solve_chunk(plan, chunk, self.layout, done.append)
        self.say(
            f"solved {solved:,} scenario{'s' if solved != 1 else ''}"
            f"{(f', and reused {count - solved:,}' if solved < count else '')}{part}"
        )
        return 0

    def judge(self) -> int:
        """Fails, on every run, for as long as a scenario does."""
        failures = read_manifest(self.results).get("failures", [])
        for text in failures:
            self.say(f"error: {text}", named=False)
        if not failures:
            write_text(self.layout.verdict(self.arguments.digest), "")
        return int(bool(failures))


def explain_trouble(error: BaseException) -> str:
    """A message for whatever stopped the work."""
    if isinstance(error, InputError):
        return str(error)
    if isinstance(error, MemoryError):
        return "there is not enough memory. Make the model smaller, or run fewer jobs at once with '--cores 1'."
    if isinstance(error, OSError):
        return f"{error}. Check that there is free space and that you may write there, then run the same command again."
    return f"relia itself is at fault ({type(error).__name__}: {error}). Please report this with the input files."


def main() -> int:
    parser = argparse.ArgumentParser(
        prog="python -m relia.jobs", description="One step of the workflow; not for direct use."
    )
    parser.add_argument("step", choices=("piece", "solve", "publish", "judge", "refuse"))
    for option in ("study", "work", "results", "digest", "name", "log"):
        parser.add_argument(f"--{option}", default="")
    parser.add_argument("--piece", type=int, default=0)
    # Arrow's own allocator reserves a gigabyte of address space, which a memory cap may not allow.
    os.environ.setdefault("ARROW_DEFAULT_MEMORY_POOL", "system")
    job = _Job(parser.parse_args())
    try:
        return job.run()
    except KeyboardInterrupt:
        return 130
    except Exception as error:
        job.log(traceback.format_exc())
        job.say(f"error: {explain_trouble(error)}", named=not isinstance(error, InputError))
        return 1


if __name__ == "__main__":
    # Imports make many objects and no garbage. Collecting among them, and tearing them down, is a third of a short job.
    gc.set_threshold(50_000)
    status = main()
    sys.stderr.flush()
    os._exit(status)
