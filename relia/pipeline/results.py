"""A study's stored results, read back."""

from dataclasses import dataclass
from os import PathLike
from pathlib import Path

import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq

from relia.core.errors import InputError, Place
from relia.core.version import FORMAT_VERSION
from relia.pipeline.storage import OUT_OF_DATE, read_manifest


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


def read_results(folder: str | PathLike[str]) -> Results:
    """Read a study's result folder, such as `results/data-link`."""
    path = Path(folder)
    place, manifest = Place(str(path)), read_manifest(path)
    try:
        tables = [pq.ParquetFile(path / name).read() for name in ("summary.parquet", "curves.parquet")]
        facts, others = (
            {key.decode(): value.decode() for key, value in (table.schema.metadata or {}).items()} for table in tables
        )
        format_version = int(facts["format_version"])
    except (OSError, pa.ArrowException, KeyError, ValueError):
        raise InputError(
            "this folder holds no readable results", "Name a study's result folder, or run the study again.", place
        ) from None
    if format_version > FORMAT_VERSION:
        raise InputError(f"these results have format {format_version}, from a later release", "Upgrade relia.", place)
    if facts["input_hash"] != others.get("input_hash"):
        raise InputError("a run was cut short while it replaced these results", "Run the study again.", place)
    stale = ["These results are from earlier inputs."] if (path / OUT_OF_DATE).exists() else []
    return Results(
        summary=tables[0].to_pandas(),
        curves=tables[1].to_pandas(),
        answers=manifest.get("answers", []),
        warnings=stale + manifest.get("warnings", []),
        failures=manifest.get("failures", []),
        package_version=facts["package_version"],
        input_hash=facts["input_hash"],
    )
