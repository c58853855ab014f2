"""The studies of a run: finding them, and planning each one's jobs."""

import json
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from relia.core.errors import InputError, Place, explain_trouble, quote, suggest
from relia.core.limits import Limits
from relia.pipeline.layout import Layout
from relia.pipeline.plan import Plan, folder_name
from relia.pipeline.storage import OUT_OF_DATE, is_whole, mark_out_of_date, write_text
from relia.runs.order import Brief
from relia.study.options import load_options
from relia.study.study import read_study

STUDIES_FOLDER = Path("config/studies")


@dataclass
class PlannedStudy:
    """One study of a run: its plan, or why it has none."""

    path: Path
    results: Path
    layout: Layout
    plan: Plan | None = None
    problem: str = ""
    # Whether its results were up to date before the run.
    was_current: bool = False
    # The output of the job that takes it along with other small studies.
    bundle: Path | None = None

    @property
    def sure_plan(self) -> Plan:
        """For the rules, which see only studies that have one."""
        assert self.plan
        return self.plan

    def is_published(self) -> bool:
        plan = self.plan
        return plan is not None and is_whole(self.results, plan.digest) and self.layout.stamp(plan.digest).is_dir()

    def pieces(self, chunk: str) -> list[str]:
        return [str(self.layout.piece(chunk, number)) for number in range(len(self.sure_plan.study.piece_names))]

    def parts(self) -> list[str]:
        if self.bundle:
            return [str(self.bundle)]
        plan = self.sure_plan
        return [] if plan.is_one_job else [str(self.layout.rows(chunk.name)) for chunk in plan.chunks]

    def prepare(self) -> None:
        """Mark old results as old, and take back whatever would make Snakemake think that the work is done."""
        self.layout.begin_run()
        self.layout.told_trouble().unlink(missing_ok=True)
        if self.plan:
            brief = Brief(str(self.path), str(self.results), self.plan.digest, dict(self.plan.study.limits.changed))
            write_text(self.layout.brief(), json.dumps(brief))
        self.was_current = self.is_published()
        if self.was_current:
            (self.results / OUT_OF_DATE).unlink(missing_ok=True)
            return
        mark_out_of_date(self.results, self.problem or "Run the workflow again to replace them.")
        if self.plan:
            self.layout.withdraw([chunk.name for chunk in self.plan.chunks], self.plan.study.input_hash)


def plan_study(path: Path, results: Path, work: Path, limits: Limits, earlier: Iterable[Path]) -> PlannedStudy:
    """A study that cannot be read gets no plan, and so does not stop the others."""
    study = PlannedStudy(path, results / path.stem, Layout(work / folder_name(path.stem)))
    try:
        twin = next((other for other in earlier if other.stem.casefold() == path.stem.casefold()), None)
        if twin or path.stem.startswith(".") or path.stem == "index.html":
            cause = f"its results would share a name with {twin or 'a file of relia itself'}"
            raise InputError(cause, "Rename the file.", Place(str(path)))
        options = load_options(path, limits)
        study.plan = Plan(read_study(path, options.limits), options)
    except Exception as error:
        study.problem = explain_trouble(error) if isinstance(error, InputError) else f"{path}: {explain_trouble(error)}"
    return study


def _spelt_as(wanted: Any, name: str) -> bool:
    """Snakemake hands `--config studies=2024_01` over as the number 202401."""
    if isinstance(wanted, bool) or not isinstance(wanted, int | float):
        return str(wanted) == name
    try:
        return float(name) == wanted
    except ValueError:
        return False


def find_studies(chosen: Any, limits: Limits) -> list[Path]:
    """`chosen` is what `--config studies=` gave, or None."""
    files = (path for path in STUDIES_FOLDER.glob("*") if path.suffix.lower() in (".yaml", ".yml"))
    found = sorted(path for path in files if not path.name.startswith((".", "~")))
    listed, place = load_options(STUDIES_FOLDER / "any.yaml", limits).studies, Place("--config studies")
    if chosen is None and listed and listed.items():
        chosen, place = [item.text() for item in listed.items()], listed.place
    if not found:
        remedy = "Put a study file here; 'relia init DIR' makes examples."
        raise InputError("there are no studies", remedy, Place(str(STUDIES_FOLDER)))
    if chosen is None:
        return found
    names = [path.stem for path in found]
    if isinstance(chosen, str) and chosen not in names:
        chosen = [name.strip() for name in chosen.split(",")]
    paths = []
    for wanted in chosen if isinstance(chosen, list) else [chosen]:
        matches = [path for path in found if _spelt_as(wanted, path.stem) or wanted == path.name]
        if not matches:
            raise InputError(f"there is no study called {quote(str(wanted))}", suggest(str(wanted), names), place)
        paths += matches
    return list(dict.fromkeys(paths))
