"""What the Snakefile calls: finding the studies, planning their jobs, and keeping two runs apart."""

import json
import os
import sys
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from filelock import FileLock, Timeout

from relia.core.errors import InputError, Place, quote, suggest
from relia.inputs.files import bundled_folder
from relia.jobs import PREFIX, REQUEST_VARIABLE, explain_trouble
from relia.pipeline.layout import Layout
from relia.pipeline.options import load_options
from relia.pipeline.plan import Chunk, Plan, folder_name
from relia.pipeline.storage import OUT_OF_DATE, WORK, is_whole, mark_out_of_date
from relia.report.pages.index import write_index
from relia.study.study import Study

RULES = str(bundled_folder() / "workflow" / "main.smk")
_STUDIES = Path("config/studies")


@dataclass
class Entry:
    """One study of a run: its plan, or why it has none."""

    path: Path
    results: Path
    layout: Layout
    plan: Plan | None = None
    problem: str = ""

    def target(self) -> str:
        return str(self.layout.verdict(self.plan.digest) if self.plan else self.layout.folder / "refused")

    def chunk(self, name: str) -> Chunk:
        assert self.plan
        return self.plan.chunks[int(name.rpartition("-")[2])]

    def pieces(self, chunk: str) -> list[str]:
        assert self.plan
        return [str(self.layout.piece(chunk, number)) for number in range(len(self.plan.study.piece_names))]

    def parts(self) -> list[str]:
        assert self.plan
        return [str(self.layout.rows(chunk.name)) for chunk in self.plan.chunks]

    def arguments(self) -> list[str]:
        given: dict[str, object] = {"study": self.path, "work": self.layout.folder, "results": self.results}
        given |= {"digest": self.plan.digest} if self.plan else {"name": self.problem}
        return [f"--{name}={value}" for name, value in given.items()]


def _spelt_as(wanted: Any, name: str) -> bool:
    """Snakemake hands `--config studies=2024_01` over as the number 202401."""
    with suppress(ValueError):
        return (
            float(name) == wanted
            if isinstance(wanted, int | float) and not isinstance(wanted, bool)
            else str(wanted) == name
        )
    return False


def _find_studies(chosen: Any) -> list[Path]:
    found = sorted(
        path
        for path in _STUDIES.glob("*")
        if path.suffix.lower() in (".yaml", ".yml") and not path.name.startswith((".", "~"))
    )
    listed, place = load_options(_STUDIES / "any.yaml").studies, Place("--config studies")
    if chosen is None and listed and listed.items():
        chosen, place = [item.text() for item in listed.items()], listed.place
    if not found:
        raise InputError(
            "there are no studies", "Put a study file here; 'relia init DIR' makes examples.", Place(str(_STUDIES))
        )
    if chosen is None:
        return found
    if isinstance(chosen, str) and chosen not in (path.stem for path in found):
        chosen = [name.strip() for name in chosen.split(",")]
    paths = []
    for wanted in chosen if isinstance(chosen, list) else [chosen]:
        matches = [path for path in found if _spelt_as(wanted, path.stem) or wanted == path.name]
        if not matches:
            raise InputError(
                f"there is no study called {quote(str(wanted))}",
                suggest(str(wanted), (path.stem for path in found)),
                place,
            )
        paths += matches
    return list(dict.fromkeys(paths))


class Run:
    """`is_main` is false where a cluster job reads the workflow again; `changes_files` is false for a dry run too."""

    def __init__(self, config: dict[str, Any], is_main: bool, changes_files: bool) -> None:
        self.python, self.changes_files = [sys.executable, "-P", "-m", "relia.jobs"], is_main and changes_files
        if not (Path(__file__).parent / "bundled").is_dir():
            # In a checkout, jobs must run this very code, whatever else is installed.
            os.environ["PYTHONPATH"] = os.pathsep.join(
                filter(None, [str(bundled_folder()), os.environ.get("PYTHONPATH")])
            )
        request = json.loads(os.environ.get(REQUEST_VARIABLE, "null"))
        self.results, self.work = (
            (Path(request["results"]), Path("studies"))
            if request
            else (Path("results"), Path("results", WORK, "studies"))
        )
        self.entries: dict[str, Entry] = {}
        try:
            if self.changes_files:
                self._lock()
            for path in map(Path, request["studies"]) if request else _find_studies(config.get("studies")):
                self._add(path)
            self.finish()
        except (InputError, OSError) as error:
            print(f"{PREFIX}error: {explain_trouble(error)}", file=sys.stderr, flush=True)
            # Snakemake would dress any exception, even SystemExit, in a traceback of its own.
            os._exit(1)

    def _lock(self) -> None:
        """The system releases this lock however the process ends, which Snakemake's own lock cannot say."""
        (self.results / WORK).mkdir(parents=True, exist_ok=True)
        self.lock = FileLock(self.results / WORK / "run.lock", thread_local=False)
        try:
            self.lock.acquire(timeout=0)
        except Timeout:
            print(f"{PREFIX}another run is using {self.results}; waiting for it to finish", file=sys.stderr, flush=True)
            self.lock.acquire()

    def _add(self, path: Path) -> None:
        key = folder_name(path.stem)
        entry = Entry(path, self.results / path.stem, Layout(self.work / key))
        try:
            twin = next(
                (other for other in self.entries.values() if other.path.stem.casefold() == path.stem.casefold()), None
            )
            if twin or path.stem.startswith(".") or path.stem == "index.html":
                cause = f"its results would share a name with {twin.path if twin else 'a file of relia itself'}"
                raise InputError(cause, "Rename the file.", Place(str(path)))
            options = load_options(path)
            entry.plan = Plan(Study(path), options)
        except Exception as error:
            entry.problem = (
                explain_trouble(error) if isinstance(error, InputError) else f"{path}: {explain_trouble(error)}"
            )
        self.entries[key] = entry
        if not self.changes_files:
            return
        if entry.plan and is_whole(entry.results, entry.plan.digest) and entry.layout.stamp(entry.plan.digest).is_dir():
            (entry.results / OUT_OF_DATE).unlink(missing_ok=True)
            return
        mark_out_of_date(entry.results, entry.problem or "Run the workflow again to replace them.")
        if entry.plan:
            entry.layout.withdraw([chunk.name for chunk in entry.plan.chunks], entry.plan.input_hash)

    def __getitem__(self, key: str) -> Entry:
        return self.entries[key]

    def targets(self) -> list[str]:
        return [entry.target() for entry in self.entries.values()]

    def finish(self) -> None:
        if self.changes_files:
            with suppress(OSError):
                write_index(self.results)
