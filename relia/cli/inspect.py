"""The subcommands that read a model or a study and solve nothing: check, expand and export."""

from argparse import Namespace
from pathlib import Path

import numpy as np

from relia.core.errors import InputError, Place
from relia.core.limits import Limits
from relia.core.terminal import say
from relia.core.text import counted, listed
from relia.formats.source import is_model
from relia.formats.yaml.model_file import FOREIGN_SUFFIXES
from relia.inputs.files import Sources
from relia.inputs.nodes import Node
from relia.inputs.yaml_reader import read_yaml
from relia.pipeline.findings import Findings
from relia.pipeline.storage import write_text
from relia.study.options import load_options
from relia.study.study import Study, read_study

_MOST_FAILURES = 10_000


def _as_study(path: Path, settings: list[str], given: Limits) -> Study:
    """A study file as it is; or a study of a model file alone, with these parameter values."""
    limits = load_options(path, given).limits
    if path.suffix.lower() not in FOREIGN_SUFFIXES and not is_model(read_yaml(path, Sources(limits))):
        if settings:
            raise InputError("--set is for model files", "Name the model, or use 'set' in the study.", Place(str(path)))
        return read_study(path, limits)
    pairs = (setting.partition("=") for setting in settings)
    values = {name.strip(): Node(value, Place("--set")) for name, _, value in pairs}
    root = Node(None, Place(str(path), 1)).derive({"model": f"./{path.name}", "set": values, "times": ["0"]})
    return Study(path.stem, root, Sources(limits), is_file=False)


def check(arguments: Namespace) -> int:
    status = 0
    for path in arguments.files:
        try:
            failures, warnings = _check_file(path, arguments.limits)
        except InputError as error:
            failures, warnings = [str(error.at(Place(str(path))))], []
        for text in failures:
            say(f"error: {text}")
        for text in warnings:
            say(f"{path}: warning: {text}")
        status |= bool(failures)
    return status


def _check_file(path: Path, limits: Limits) -> tuple[list[str], list[str]]:
    """Failures and warnings."""
    if path.stem == "config" and path.absolute().parent.name == "config":
        load_options(path.parent / "studies" / "any.yaml", limits)
        print(f"{path}: valid options")
        return [], []
    study = _as_study(path, [], limits)
    size, outcome, plan = study.check()
    findings = Findings(study.scenarios.count)
    failed = {pair for rows in outcome.rows for pair in zip(rows.index.tolist(), rows.column("note"), strict=True)}
    for position, note in sorted(failed)[:_MOST_FAILURES]:
        findings.add("failure", note, study.scenarios.names(np.array([position]))[0])
    for remark in outcome.remarks:
        example = study.scenarios.names(remark.index[:1])[0]
        findings.add("unanimous" if remark.unanimous else "warning", remark.text, example, len(remark.index))
    words = [*(["not valid"] if outcome.rows else []), counted(study.scenarios.count, "scenario"), size]
    tables = [f"{name}: {'; '.join(columns)}" for name, columns in study.sources.columns.items()]
    print(f"{path}: {'; '.join(filter(None, words))}", *tables, *plan, sep="\n  ")
    return findings.failures(), study.sources.warnings + findings.warnings()


def _model_text(arguments: Namespace, form: str) -> str:
    study = _as_study(arguments.model, arguments.set, arguments.limits)
    if form not in study.kind.formats:
        raise study.root.error(f"a {study.kind_name} study has no model", "Name a model, or a study of one.")
    request = study.request(np.arange(1))
    for rows in study.solver.screen(request)[1].rows[:1]:
        cause = f"the first scenario is not valid: {rows.column('note')[0].removesuffix('.')}"
        raise InputError(cause, "With a model file, --set gives values.")
    try:
        text, left_out = study.kind.written(form, request)
    except InputError as error:
        raise error.at(Place(str(arguments.model))) from None
    if left_out:
        say(f"{arguments.model}: warning: this format has no place for its {listed(left_out)}, so they are left out.")
    return text


def expand(arguments: Namespace) -> int:
    print(_model_text(arguments, "rules"), end="")
    return 0


def export(arguments: Namespace) -> int:
    text = _model_text(arguments, arguments.to)
    if arguments.output:
        write_text(arguments.output, text)
    else:
        print(text, end="")
    return 0
