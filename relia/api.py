"""Running a study from Python."""

import json
import tempfile
from os import PathLike
from pathlib import Path

from relia.pipeline.layout import Layout
from relia.pipeline.options import load_options
from relia.pipeline.parts import solve_chunk
from relia.pipeline.plan import Plan
from relia.pipeline.results import Results, read_results
from relia.pipeline.storage import MANIFEST
from relia.report.publish import write_tables
from relia.study.study import Study

__all__ = ["Results", "read_results", "run_study"]


def run_study(path: str | PathLike[str]) -> Results:
    """Solve a study file in this process, by the workflow's own steps, and return its tables. No file is kept.

    A mistake in the files raises `InputError`. A scenario that cannot be solved has rows with the status
    'failed', and a line in `Results.failures`.
    """
    options = load_options(Path(path))
    plan = Plan(Study(Path(path)), options)
    with tempfile.TemporaryDirectory(prefix="relia-") as name:
        folder = Path(name)
        for chunk in plan.chunks:
            solve_chunk(plan, chunk, Layout(folder))
        manifest = write_tables(plan, Layout(folder), folder, folder)[1]
        (folder / MANIFEST).write_text(json.dumps(manifest | {"files": {}}), encoding="utf-8")
        return read_results(folder)
