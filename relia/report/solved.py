"""A solved study, as the report and the index see it."""

import os
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from relia.core.version import FORMAT_VERSION, __version__
from relia.report.tables.comparison import for_terminal
from relia.report.view import View


@dataclass(frozen=True)
class Solved:
    """A sample of the results, and what is said of all of them."""

    view: View
    answers: list[str]
    warnings: list[str]
    failures: list[str]
    # The requirements that some scenario misses.
    missed: list[str]

    def lines(self) -> list[str]:
        failures, warnings = (
            (f"Failed: {text}" for text in self.failures),
            (f"Warning: {text}" for text in self.warnings),
        )
        return [*self.answers, *failures, *warnings]


def _verdict(solved: Solved) -> str:
    if not solved.view.study.questions.requirements:
        return ""
    met, count = solved.view.overview.met[None], solved.view.count
    if not solved.missed:
        return "Meets its requirements"
    if met:
        return f"Requirements met in {met:,} of {count:,} scenarios"
    # The best values that a search found are not those that are judged.
    return (
        "The study's own values miss a requirement"
        if solved.view.study.questions.optimisations
        else "Misses a requirement"
    )


def manifest_of(solved: Solved, folder: Path, digest: str) -> dict[str, Any]:
    """What the terminal and the index show of a study whose results go into `folder`."""
    study = solved.view.study
    inputs = study.sources.hashes.items()
    return {
        "format_version": FORMAT_VERSION,
        "package_version": __version__,
        "digest": digest,
        "title": study.title,
        "kind": study.kind_name,
        "scenarios": study.scenarios.count,
        "inputs": {os.path.relpath(Path(path).resolve(), folder.resolve()): content for path, content in inputs},
        "answers": solved.answers,
        "warnings": solved.warnings,
        "failures": solved.failures,
        "missed": solved.missed,
        "verdict": _verdict(solved),
        "table": for_terminal(solved.view),
    }
