"""`relia run`: the workflow, for study files that may lie anywhere."""

import json
import os
import subprocess
import sys
from argparse import Namespace
from pathlib import Path

from relia.core.errors import InputError
from relia.inputs.files import bundled_folder
from relia.jobs import PREFIX, REQUEST_VARIABLE
from relia.pipeline.storage import OUT_OF_DATE, WORK, is_whole, read_manifest


def _snakemake(arguments: Namespace, studies: list[Path], results: Path) -> int:
    """Snakemake's own talk is shown only if it was given flags, or if it fails and relia has not said why."""
    (results / WORK).mkdir(parents=True, exist_ok=True)
    command = [
        sys.executable,
        "-P",
        "-m",
        "snakemake",
        "--snakefile",
        str(bundled_folder() / "Snakefile"),
        "--directory",
        str(results / WORK),
    ]
    command += [
        "--workflow-profile",
        str(bundled_folder() / "workflow" / "profiles" / "default"),
        "--cores",
        arguments.cores,
    ]
    request = json.dumps({"studies": list(map(str, studies)), "results": str(results)})
    held, explained, here = [], False, f"{Path.cwd()}{os.sep}"
    with subprocess.Popen(
        [*command, *arguments.extra],
        env=os.environ | {REQUEST_VARIABLE: request, "PYTHONIOENCODING": "utf-8:backslashreplace"},
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        encoding="utf-8",
        errors="replace",
    ) as process:
        try:
            for line in process.stdout or ():
                explained |= line.startswith(PREFIX) and "error: " in line
                if line.startswith(PREFIX) or arguments.extra:
                    print(line.replace(here, "") if len(here) > 2 else line, end="", file=sys.stderr, flush=True)
                else:
                    held.append(line)
        except KeyboardInterrupt:
            process.terminate()
            process.communicate()
            raise
    if process.returncode and not explained and held:
        reason = next(
            (line.strip() for line in reversed(held) if "Error" in line or "error:" in line), held[-1].strip()
        )
        print(
            f"{PREFIX}error: Snakemake stopped: {reason}\n{PREFIX}Run again with --verbose to see all of its output.",
            file=sys.stderr,
        )
    return process.returncode


def _is_current(study: Path, folder: Path) -> bool:
    """Snakemake can stop before the workflow has marked old results as old, on a wrong flag for one."""
    # Imported late: a plain run that succeeds never comes here.
    from relia.pipeline.options import load_options
    from relia.pipeline.plan import Plan
    from relia.study.study import Study

    try:
        return is_whole(folder, Plan(Study(study), load_options(study)).digest)
    except InputError:
        return False


def run(arguments: Namespace) -> int:
    studies, results = list(dict.fromkeys(path.absolute() for path in arguments.studies)), arguments.results.absolute()
    status = int(_snakemake(arguments, studies, results) != 0)
    unsure = bool(status or arguments.extra)
    for path in [] if {"-n", "--dry-run", "--dryrun"} & set(arguments.extra) else studies:
        manifest = read_manifest(folder := results / path.stem)
        if "table" not in manifest or (folder / OUT_OF_DATE).exists() or (unsure and not _is_current(path, folder)):
            status = 1
            continue
        lines = [manifest["title"], "", *manifest["table"].splitlines(), "", *manifest["answers"]]
        lines += [f"Report: {arguments.results / path.stem / 'report.html'}", ""]
        print("\n".join("".join(c if c.isprintable() else " " for c in line) for line in lines), flush=True)
        for text in manifest["warnings"]:
            print(f"{PREFIX}{path.stem}: warning: {text}", file=sys.stderr)
        for name in manifest["missed"] if arguments.strict else ():
            print(f"{PREFIX}{path.stem}: error: the requirement '{name}' is missed.", file=sys.stderr)
            status = 1
    return status
