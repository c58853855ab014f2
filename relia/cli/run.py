"""`relia run`: the workflow, for study files that may lie anywhere."""

import os
import signal
import sys
import tempfile
from argparse import Namespace
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import Any

import psutil
import yaml

from relia.inputs.files import bundled_folder
from relia.pipeline.storage import WORK
from relia.runs.order import Order
from relia.runs.room import prove_writable

# After Ctrl-C, Snakemake gets this long to end by itself.
_GRACE_SECONDS = 2
_REQUESTS_TO_END = (signal.SIGTERM, signal.SIGHUP)


def _cache_variables(work: Path) -> dict[str, str]:
    """Snakemake and Matplotlib need a cache folder. If the user's cannot be written, they get one in `work`."""
    usual = Path(os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")) / "snakemake"
    try:
        usual.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=usual).close()
    except OSError:
        return {"XDG_CACHE_HOME": str(work / "cache"), "MPLCONFIGDIR": str(work / "cache" / "matplotlib")}
    return {}


def _as_flags(settings: dict[str, Any]) -> Iterator[str]:
    for name, value in settings.items():
        for one in value if isinstance(value, list) else [value]:
            yield f"--{name}" if one is True else f"--{name}={one}"


def run(arguments: Namespace) -> int:
    studies = list(dict.fromkeys(str(path.absolute()) for path in arguments.studies))
    results, bundled = arguments.results.absolute(), bundled_folder()
    order = Order(studies, str(results), str(Path.cwd()), arguments.strict, dict(arguments.limits.changed))
    prove_writable(results)
    flags = {
        "snakefile": bundled / "Snakefile",
        "directory": results / WORK,
        "workflow-profile": "none",
    }
    settings = yaml.safe_load((bundled / "profiles" / "default" / "config.yaml").read_text(encoding="utf-8"))
    # The profile goes as flags, since Snakemake announces every profile that it reads.
    command = [
        sys.executable,
        "-P",
        "-m",
        "relia.runs.launch",
        *_as_flags(flags | settings | {"cores": arguments.cores}),
    ]
    variables = order.as_variable() | _cache_variables(results / WORK)
    variables["PYTHONIOENCODING"] = f"{sys.stdout.encoding}:backslashreplace"
    return _follow([*command, *arguments.extra], os.environ | variables)


def _follow(command: list[str], variables: dict[str, str]) -> int:
    """Run Snakemake. Whatever stops this process stops that too, with all its jobs."""
    for request in _REQUESTS_TO_END:
        if signal.getsignal(request) == signal.SIG_DFL:
            signal.signal(request, signal.default_int_handler)
    # The child starts with these held back, until it can take them without a traceback.
    before = signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGINT, *_REQUESTS_TO_END})
    process = psutil.Popen(command, env=variables)
    try:
        signal.pthread_sigmask(signal.SIG_SETMASK, before)
        return int(process.wait() != 0)
    except KeyboardInterrupt:
        for request in (signal.SIGINT, *_REQUESTS_TO_END):
            signal.signal(request, signal.SIG_IGN)
        _stop(process)
        raise


def _family(process: psutil.Process) -> list[psutil.Process]:
    with suppress(psutil.NoSuchProcess):
        return [process, *process.children(recursive=True)]
    return []


def _stop(process: psutil.Process) -> None:
    """Snakemake's handler of SIGTERM can wait for ever on a lock that it holds itself, so that is never sent."""
    family = _family(process)
    for member in family:
        with suppress(psutil.NoSuchProcess):
            member.send_signal(signal.SIGINT)
    psutil.wait_procs([process], _GRACE_SECONDS)
    for member in {*family, *_family(process)}:
        with suppress(psutil.NoSuchProcess):
            member.kill()
