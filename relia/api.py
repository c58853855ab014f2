"""Running a study from Python."""

import os
from collections.abc import Mapping
from os import PathLike
from pathlib import Path
from typing import Any

from relia.core.limits import Limits
from relia.core.terminal import Progress
from relia.inputs.files import Sources
from relia.inputs.nodes import entries_of
from relia.inputs.python_values import as_node
from relia.inputs.yaml_reader import read_yaml
from relia.pipeline.parts import PartsInMemory
from relia.pipeline.sinks import TablesInMemory
from relia.results import Results, SolvedHere, read_results, results_of
from relia.solving import solve
from relia.study.options import Options, load_options
from relia.study.study import Study

__all__ = ["Results", "read_results", "run_study"]


def run_study(
    path: str | PathLike[str] | Mapping[str, Any], *, set: Mapping[str, Any] | None = None, curves: bool = True
) -> Results:
    """Solve a study in this process. No file is written.

    `path` names a study file, or is the study itself as a dict. That may hold Python numbers, arrays and DataFrames
    wherever a file has numbers, lists and tables; paths in it start from the working folder. `set` gives parameters
    other values, as the key `set` does. Without `curves`, only the measures are computed.

    A mistake in the study raises `InputError`. A scenario that cannot be solved has rows with the status
    'failed', and a line in `Results.failures`.
    """
    given = Limits.from_variables(os.environ)
    if isinstance(path, Mapping):
        name, options = "study", Options(limits=given)
        sources = Sources(options.limits)
        root = as_node(path, name, options.limits)
    else:
        name, options = Path(path).stem, load_options(Path(path), given)
        sources = Sources(options.limits)
        root = read_yaml(Path(path), sources)
    if set:
        changed = entries_of(root.mapping(), "set") | as_node(set, "set", options.limits).mapping()
        root = root.derive(root.mapping() | {"set": changed})
    return solve_here(Study(name, root, sources, curves, is_file=not (set or isinstance(path, Mapping))), options)


def solve_here(study: Study, options: Options) -> Results:
    tables = TablesInMemory()
    with Progress(study.name) as progress:
        solved = solve(study, PartsInMemory(study, progress.tell), tables)
    return results_of(SolvedHere(solved, tables.whole(), options))
