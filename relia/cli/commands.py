"""The subcommands that solve nothing."""

import json
import sys
from argparse import Namespace
from pathlib import Path

import numpy as np

from relia.core.errors import InputError, Place
from relia.formats.source import PRISM_SUFFIXES
from relia.inputs.files import Sources, bundled_folder
from relia.inputs.nodes import Node
from relia.inputs.parser import canonical_name
from relia.inputs.schema import FILES, json_schema
from relia.inputs.yaml_reader import read_yaml
from relia.inputs.yaml_writer import as_yaml
from relia.jobs import PREFIX
from relia.kinds.system.kind import MarkovKind
from relia.pipeline.findings import Findings
from relia.pipeline.options import load_options
from relia.pipeline.storage import write_text
from relia.study.study import Study, is_model


def init(arguments: Namespace) -> int:
    source, folder = bundled_folder(), arguments.folder
    patterns = [
        "Snakefile",
        "workflow/profiles/slurm/config.yaml",
        "config/config.yaml",
        *(["config/[mst]*/*.*"] if not arguments.empty else []),
    ]
    texts = {
        path.relative_to(source): path.read_text(encoding="utf-8")
        for pattern in patterns
        for path in source.glob(pattern)
    }
    texts |= {Path("config", "schemas", f"{name}.json"): _schema_text(name) for name in FILES}
    for name, text in texts.items():
        if (folder / name).exists() and (folder / name).read_bytes() != text.encode():
            raise InputError(
                "this file exists, and would be overwritten", "Choose a new or empty folder.", Place(str(folder / name))
            )
    for part in ("config/models", "config/studies", "results"):
        (folder / part).mkdir(parents=True, exist_ok=True)
    for name, text in texts.items():
        write_text(folder / name, text)
    print(f"Made a workspace in '{folder}'. Studies go in config/studies; run them there with: snakemake --cores all")
    return 0


def _schema_text(name: str) -> str:
    return json.dumps(json_schema(name), indent=1, ensure_ascii=False) + "\n"


def schema(arguments: Namespace) -> int:
    print(_schema_text(arguments.file), end="")
    return 0


def _as_study(path: Path, settings: list[str]) -> Study:
    """A study file as it is; or a study of a model file alone, with these parameter values."""
    load_options(path)
    if path.suffix.lower() not in PRISM_SUFFIXES and not is_model(read_yaml(path, Sources())):
        if settings:
            raise InputError("--set is for model files", "Name the model, or use 'set' in the study.", Place(str(path)))
        return Study(path)
    given = {
        name.strip(): Node(value, Place("--set")) for name, _, value in (setting.partition("=") for setting in settings)
    }
    return Study(
        path, Node(None, Place(str(path), 1)).derive({"model": f"./{path.name}", "set": given, "times": ["0"]})
    )


def check(arguments: Namespace) -> int:
    status = 0
    for path in arguments.files:
        try:
            failures, warnings = _check_file(path)
        except InputError as error:
            failures, warnings = [str(error.at(Place(str(path))))], []
        for word, texts in (("error", failures), (f"{path}: warning", warnings)):
            for text in texts:
                print(f"{PREFIX}{word}: {text}", file=sys.stderr)
        status |= bool(failures)
    return status


def _check_file(path: Path) -> tuple[list[str], list[str]]:
    if path.stem == "config" and path.absolute().parent.name == "config":
        load_options(path.parent / "studies" / "any.yaml")
        print(f"{path}: valid options")
        return [], []
    study = _as_study(path, [])
    sizes, outcome = study.check()
    count, findings = study.scenarios.count, Findings(study.scenarios.count)
    for position, note in sorted(
        {pair for rows in outcome.rows for pair in zip(rows.index.tolist(), rows.column("note"), strict=True)}
    )[:10_000]:
        findings.add("failure", note, study.scenarios.names(np.array([position]))[0])
    for remark in outcome.remarks:
        findings.add(
            "unanimous" if remark.unanimous else "warning",
            remark.text,
            study.scenarios.names(remark.index[:1])[0],
            len(remark.index),
        )
    print(
        f"{path}: {'not valid; ' if outcome.rows else ''}"
        + "; ".join([f"{count:,} scenario{'s' if count != 1 else ''}", *sizes[:3]])
    )
    return findings.failures(), study.sources.warnings + findings.warnings()


def _model_of(arguments: Namespace) -> tuple[MarkovKind, dict[str, float], Study]:
    study = _as_study(arguments.model, arguments.set)
    if not isinstance(study.kind, MarkovKind):
        raise study.root.error(f"a {study.kind_name} study has no model", "Name a model, or a markov study.")
    request = study.request(np.arange(1))
    for rows in study.solver.screen(request)[1].rows[:1] or study.kind.screen(request).rows[:1]:
        raise InputError(
            f"the first scenario is not valid: {rows.column('note')[0].removesuffix('.')}",
            "With a model file, --set gives values.",
        )
    return study.kind, request.scenario(), study


def expand(arguments: Namespace) -> int:
    kind, values, study = _model_of(arguments)
    if kind.source.prism:
        raise InputError(
            "a PRISM model has no shorthand to expand",
            "Use it as a study's 'model' as it is.",
            Place(str(arguments.model)),
        )
    rules = kind.source.expanded(values)[0].plain()
    for name in study.parameters.declared.keys() & {*study.scenarios.varied, *study.root.plain().get("set", {})}:
        unit = study.parameters.unit(name).removeprefix("1") if study.parameters.scope.names[name].marked else ""
        key = next(key for key in rules["parameters"] if canonical_name(key) == name)
        own = rules["parameters"][key]
        value = f"{values[name]!r} {unit}".strip()
        rules["parameters"][key] = own | {"value": value} if isinstance(own, dict) else value
    if kind.source.shaping:
        print(
            f"# Templates are written out for "
            f"{', '.join(f'{name} = {values[name]:g}' for name in kind.source.shaping)}."
        )
    order = (
        "format",
        "title",
        "description",
        "time_unit",
        "parameters",
        "state",
        "formulas",
        "events",
        "schedule",
        "failure",
        "rewards",
        "cut_set_over",
    )
    print(as_yaml({key: rules[key] for key in order if key in rules}), end="")
    return 0


def export(arguments: Namespace) -> int:
    from relia.formats.prism.writer import to_matrix_market, to_prism

    kind, values, _ = _model_of(arguments)
    program = kind.program(values)
    text = (
        to_prism(program, values, kind.parameters.scope.time_unit)
        if arguments.to == "prism"
        else to_matrix_market(program, values)
    )
    if arguments.output:
        write_text(arguments.output, text)
    else:
        print(text, end="")
    return 0


def diff(arguments: Namespace) -> int:
    from relia.report.text.diff import differences

    for line in differences(arguments.old, arguments.new):
        print("".join(c if c.isprintable() else " " for c in line))
    return 0
