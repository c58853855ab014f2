"""The end of a run: a line for each study, its errors in full, and whether all went well."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

from relia.core.terminal import say
from relia.core.text import counted, printable, short
from relia.pipeline.storage import read_manifest
from relia.report.text.terminal import print_answers
from relia.runs.order import Order
from relia.runs.studies import PlannedStudy

_LINE = 150
_UNFINISHED = (
    "it was not finished: a job was stopped, or ran out of memory. "
    "Earlier results are whole, and the same command finishes the work."
)
_UNREADABLE = "its results cannot be read back. Run the same command again."


def _verdict(study: PlannedStudy) -> tuple[dict[str, Any], list[str]]:
    """The manifest of its results, if those are whole and current; and the errors that are still to be told."""
    if study.problem:
        return {}, [study.problem]
    if not study.is_published():
        if study.layout.told_trouble().exists():
            return {}, []
        was_written = study.layout.stamp(study.sure_plan.digest).is_dir()
        return {}, [f"{study.path}: {_UNREADABLE if was_written else _UNFINISHED}"]
    manifest = read_manifest(study.results)
    return manifest, manifest["failures"]


def summarise(studies: Sequence[PlannedStudy], results: Path) -> bool:
    """For `snakemake`. True if every result is there."""
    errors, sound = list[str](), 0
    for study in studies:
        manifest, trouble = _verdict(study)
        is_sound = bool(manifest) and not trouble
        errors, sound = errors + trouble, sound + is_sound
        state = "up to date" if study.was_current else f"solved {counted(study.layout.solved(), 'scenario')}"
        if not is_sound:
            state = f"{state}, with errors" if manifest else "no results"
        say(short(" ".join([f"{study.path.stem}: {state}.", *manifest.get("answers", [])[:1]]), _LINE))
        for text in manifest.get("warnings", []):
            say(f"{study.path.stem}: warning: {text}")
    for text in errors:
        say(f"error: {text}")
    say(f"Studies complete: {sound} of {len(studies)}. Open {results / 'index.html'}")
    return sound == len(studies)


def answer_order(studies: Sequence[PlannedStudy], order: Order) -> bool:
    """For `relia run`. A single study's job has printed its answers already."""
    sound = True
    for study in studies:
        manifest, errors = _verdict(study)
        if manifest:
            if study.was_current or len(studies) > 1:
                print_answers(manifest)
            print(printable(order.shown(f"Report: {study.results / 'report.html'}")), end="\n\n", flush=True)
            for text in manifest["warnings"]:
                say(order.shown(f"{study.path.stem}: warning: {text}"))
            for name in manifest["missed"] if order.strict else ():
                say(f"{study.path.stem}: error: the requirement '{name}' is missed.")
                sound = False
        for text in errors:
            say(order.shown(f"error: {text}"))
        sound = sound and bool(manifest) and not errors
    return sound
