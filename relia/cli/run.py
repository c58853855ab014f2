"""`relia run`: the workflow, for study files that may lie anywhere."""

import os
import signal
import subprocess
import sys
import tempfile
from argparse import Namespace
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import Any

import yaml

from relia.inputs.files import bundled_folder
from relia.pipeline.storage import WORK
from relia.runs.order import Order

# After Ctrl-C, Snakemake gets this long to end by itself.
_GRACE_SECONDS = 2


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
    (results / WORK).mkdir(parents=True, exist_ok=True)
    flags = {
        "snakefile": bundled / "Snakefile",
        "directory": results / WORK,
        "workflow-profile": "none",
    }
    settings = yaml.safe_load((bundled / "profiles" / "default" / "config.yaml").read_text(encoding="utf-8"))
    # The profile goes as flags, since Snakemake announces every profile that it reads.
    command = [sys.executable, "-P", "-m", "snakemake", *_as_flags(flags | settings | {"cores": arguments.cores})]
    variables = order.as_variable() | _cache_variables(results / WORK)
    variables["PYTHONIOENCODING"] = f"{sys.stdout.encoding}:backslashreplace"
    process = subprocess.Popen([*command, *arguments.extra], env=os.environ | variables)
    try:
        return int(process.wait() != 0)
    except KeyboardInterrupt:
        _stop(process)
        raise


def _stop(process: subprocess.Popen[bytes]) -> None:
    """Snakemake's handler of SIGTERM can wait for ever on a lock that it holds itself, so that is never sent."""
    try:
        # Ctrl-C at a terminal has reached it already, and a second one would cut its tidying up short.
        with suppress(subprocess.TimeoutExpired):
            process.wait(_GRACE_SECONDS)
        process.send_signal(signal.SIGINT)
        process.wait(1)
    except (subprocess.TimeoutExpired, KeyboardInterrupt):
        process.kill()
        process.wait()
