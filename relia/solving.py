"""Solving a study. The workflow's jobs and the Python API both come through here."""

from relia.pipeline.aggregate import aggregate
from relia.pipeline.parts import Parts
from relia.pipeline.sinks import Sink
from relia.report.solved import Solved
from relia.report.text.answers import answers
from relia.report.view import View
from relia.study.study import Study


def solve(study: Study, parts: Parts, sink: Sink) -> Solved:
    """`parts` solves the scenarios or knows them already, and `sink` takes the whole tables, a part at a time.

    The study holds its limits. Nothing here touches a file or the environment, unless `parts` or `sink` does.
    """
    view = View(study, aggregate(study, parts, sink))
    findings, met = view.overview.findings, view.overview.met
    missed = [name for name in study.questions.requirements if met[name] < study.scenarios.count]
    return Solved(view, answers(view), study.sources.warnings + findings.warnings(), findings.failures(), missed)
