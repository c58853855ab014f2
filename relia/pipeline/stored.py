"""A study's stored results, read back."""

from pathlib import Path
from typing import Any, NamedTuple

import pyarrow as pa
import pyarrow.parquet as pq

from relia.core.errors import InputError, Place
from relia.core.version import FORMAT_VERSION
from relia.pipeline.sinks import CURVES_FILE, SUMMARY_FILE
from relia.pipeline.storage import read_manifest


class Stored(NamedTuple):
    summary: pa.Table
    curves: pa.Table
    manifest: dict[str, Any]
    package_version: str
    input_hash: str


def read_stored(folder: Path) -> Stored:
    place = Place(str(folder))
    try:
        summary, curves = (pq.ParquetFile(folder / name).read() for name in (SUMMARY_FILE, CURVES_FILE))
        facts, others = (
            {key.decode(): value.decode() for key, value in (table.schema.metadata or {}).items()}
            for table in (summary, curves)
        )
        format_version = int(facts["format_version"])
    except (OSError, pa.ArrowException, KeyError, ValueError):
        remedy = "Name a study's result folder, or run the study again."
        raise InputError("this folder holds no readable results", remedy, place) from None
    if format_version > FORMAT_VERSION:
        raise InputError(f"these results have format {format_version}, from a later release", "Upgrade relia.", place)
    if facts["input_hash"] != others.get("input_hash"):
        raise InputError("a run was cut short while it replaced these results", "Run the study again.", place)
    return Stored(summary, curves, read_manifest(folder), facts["package_version"], facts["input_hash"])
