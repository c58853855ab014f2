"""Sets up a job's process, and runs the job."""

import gc
import os
import signal
import sys

# A compiled kernel cannot be interrupted. Ending at once is safe, since no file is ever seen half written.
signal.signal(signal.SIGINT, signal.SIG_DFL)
# Imports make many objects and no garbage. Collecting among them, and tearing them down, is a third of a short job.
gc.set_threshold(50_000)
# Arrow's own allocator reserves a gigabyte of address space, which a memory cap may not allow.
os.environ.setdefault("ARROW_DEFAULT_MEMORY_POOL", "system")


class WithoutPandas:
    """Arrow imports pandas if it can, which takes longer than solving a small study. No job has a use for it."""

    @staticmethod
    def find_spec(name: str, *_: object) -> None:
        if name == "pandas":
            raise ModuleNotFoundError("jobs do without pandas", name=name)


sys.meta_path.insert(0, WithoutPandas)

from relia.runs.jobs import main  # noqa: E402 (seam: the settings above come first)

status = main()
sys.stdout.flush()
sys.stderr.flush()
os._exit(status)
