"""A study's results, as Python programs see them."""

import shutil
import tempfile
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any, ClassVar, NamedTuple

import pandas as pd
import pyarrow as pa

from relia.core.errors import InputError, Place
from relia.core.version import __version__
from relia.expressions.units import format_number
from relia.pipeline.sinks import CURVES_FILE, SUMMARY_FILE, TABLE_FILE, table_files
from relia.pipeline.storage import OUT_OF_DATE, install
from relia.pipeline.stored import read_stored
from relia.report.pages.templating import render
from relia.report.solved import Solved, manifest_of
from relia.study.options import Options

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class SolvedHere(NamedTuple):
    """Results that were solved in this process, with their three tables by file name."""

    solved: Solved
    tables: dict[str, pa.Table]
    options: Options


@dataclass(frozen=True, kw_only=True)
class Results:
    """The tables of one study, as `summary.parquet` and `curves.parquet` hold them, and its sentences."""

    summary: pd.DataFrame
    curves: pd.DataFrame
    answers: list[str]
    warnings: list[str]
    failures: list[str]
    package_version: str
    input_hash: str

    # Where they came from is no field, so that results copy, pickle and convert as plain data.
    _origin: ClassVar[SolvedHere | Path | None] = None

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"table": self.table, "_origin": self._origin if isinstance(self._origin, Path) else None}

    @cached_property
    def table(self) -> pd.DataFrame:
        """One row a scenario, as in `table.csv`."""
        if isinstance(self._origin, SolvedHere):
            return self._origin.tables[TABLE_FILE].to_pandas()
        rows = self.summary
        titles = rows["entry"] + (": " + rows["item"]).fillna("")
        wide = rows.assign(title=titles).pivot(index="scenario", columns="title", values="value")
        return wide.loc[rows["scenario"].unique(), titles.unique()].rename_axis(columns=None).reset_index()

    def plot(
        self,
        measure: str | None = None,
        *,
        x: str | None = None,
        y: str | None = None,
        group: str | None = None,
        x_scale: str | None = None,
        y_scale: str | None = None,
        title: str | None = None,
        x_label: str | None = None,
        y_label: str | None = None,
        x_unit: str | None = None,
        y_unit: str | None = None,
        x_limits: Sequence[float | str] | None = None,
        y_limits: Sequence[float | str] | None = None,
    ) -> "Figure":
        """A measure or a curve, chosen as under a study's `plots`. With no arguments, the report's first plot."""
        from relia.report.charts import figures  # noqa: PLC0415 (seam: Matplotlib)

        keys = {
            "measure": measure,
            "x": x,
            "y": y,
            "group": group,
            "x_scale": x_scale,
            "y_scale": y_scale,
            "title": title,
            "x_label": x_label,
            "y_label": y_label,
            "x_unit": x_unit,
            "y_unit": y_unit,
            "x_limits": x_limits,
            "y_limits": y_limits,
        }
        given = {key: value for key, value in keys.items() if value is not None}
        if isinstance(self._origin, SolvedHere):
            return figures.of_view(self._origin.solved.view, given)
        return figures.of_tables(self.summary, self.curves, given)

    def save(self, folder: str | PathLike[str]) -> Path:
        """Write into `folder` all that the workflow writes into a study's own. Returns the path of the report."""
        from relia.report.publish import write_files  # noqa: PLC0415 (seam: Matplotlib)

        target, origin = Path(folder), self._origin
        if origin is None:
            raise InputError(
                "these results have lost their study", "Call save on what run_study or read_results returns."
            )
        target.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory(prefix=".staging-", dir=target) as name:
            staging = Path(name)
            if isinstance(origin, Path):
                manifest = _copy_stored(origin, staging, self.input_hash)
            else:
                with table_files(staging, origin.solved.view.study) as sink:
                    for file, table in origin.tables.items():
                        sink(file, table)
                write_files(origin.solved, staging, origin.options)
                manifest = manifest_of(origin.solved, target, "")
            install(staging, target, manifest)
        return target / "report.html"

    def _repr_html_(self) -> str:
        title = self._origin.solved.view.title if isinstance(self._origin, SolvedHere) else "Results"
        table = self.table.to_html(index=False, max_rows=40, max_cols=20, float_format=format_number, na_rep="")
        sentences = {"answers": self.answers, "warnings": self.warnings, "failures": self.failures}
        return render("notebook.html", title=title, table=table, **sentences)


def _copy_stored(folder: Path, staging: Path, input_hash: str) -> dict[str, Any]:
    stored = read_stored(folder)
    if stored.input_hash != input_hash:
        raise InputError(
            "these results have been replaced since they were read", "Read them again.", Place(str(folder))
        )
    for name in stored.manifest.get("files", {}):
        # A manifest is a file like any other, and must not be able to name one elsewhere.
        if (folder / name).is_file() and not Path(name).is_absolute() and ".." not in Path(name).parts:
            (staging / name).parent.mkdir(exist_ok=True)
            shutil.copyfile(folder / name, staging / name)
    return stored.manifest


def results_of(origin: SolvedHere) -> Results:
    solved = origin.solved
    results = Results(
        summary=origin.tables[SUMMARY_FILE].to_pandas(),
        curves=origin.tables[CURVES_FILE].to_pandas(),
        answers=solved.answers,
        warnings=solved.warnings,
        failures=solved.failures,
        package_version=__version__,
        input_hash=solved.view.study.input_hash,
    )
    vars(results)["_origin"] = origin
    return results


def read_results(folder: str | PathLike[str]) -> Results:
    """Read a study's result folder, such as `results/data-link`."""
    path = Path(folder)
    stored = read_stored(path)
    stale = ["These results are from earlier inputs."] if (path / OUT_OF_DATE).exists() else []
    results = Results(
        summary=stored.summary.to_pandas(),
        curves=stored.curves.to_pandas(),
        answers=stored.manifest.get("answers", []),
        warnings=stale + stored.manifest.get("warnings", []),
        failures=stored.manifest.get("failures", []),
        package_version=stored.package_version,
        input_hash=stored.input_hash,
    )
    vars(results)["_origin"] = path.absolute()
    # Without a sound table.csv, `table` falls back on the values in the summary.
    with suppress(OSError, ValueError, KeyError):
        table = pd.read_csv(path / TABLE_FILE, dtype=object)
        numbers = table.columns.drop(["scenario", "status"], errors="ignore")
        # The names come from the summary, since the CSV guards them against being taken for formulas.
        names, statuses = results.summary["scenario"].unique(), table["status"].astype(str)
        vars(results)["table"] = table.astype(dict.fromkeys(numbers, float)).assign(scenario=names, status=statuses)
    return results
