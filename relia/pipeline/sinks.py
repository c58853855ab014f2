"""Where a study's three tables go as they are made: into memory, or into files."""

from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path

import pyarrow as pa
import pyarrow.parquet as pq
from pyarrow.csv import CSVWriter

from relia.core.version import FORMAT_VERSION, __version__
from relia.pipeline.wide import for_spreadsheets
from relia.study.study import Study

SUMMARY_FILE, CURVES_FILE, TABLE_FILE = "summary.parquet", "curves.parquet", "table.csv"
# Takes the name of a table's file, and more of its rows.
Sink = Callable[[str, pa.Table], None]


class TablesInMemory:
    def __init__(self) -> None:
        self.pieces: dict[str, list[pa.Table]] = {}

    def __call__(self, name: str, table: pa.Table) -> None:
        self.pieces.setdefault(name, []).append(table)

    def whole(self) -> dict[str, pa.Table]:
        return {name: pa.concat_tables(pieces) for name, pieces in self.pieces.items()}


@contextmanager
def table_files(folder: Path, study: Study) -> Iterator[Sink]:
    metadata = {
        "format_version": str(FORMAT_VERSION),
        "package_version": __version__,
        "input_hash": study.input_hash,
        "study": study.name,
        "kind": study.kind_name,
        "time_unit": study.parameters.scope.time_unit,
    }
    writers: dict[str, pq.ParquetWriter | CSVWriter] = {}

    def open_writer(name: str, schema: pa.Schema) -> pq.ParquetWriter | CSVWriter:
        file = stack.enter_context((folder / name).open("wb"))
        if name == TABLE_FILE:
            return CSVWriter(file, schema)
        repeating = [one.name for one in schema if one.type == pa.string() and one.name != "scenario"]
        return pq.ParquetWriter(file, schema.with_metadata(metadata), use_dictionary=repeating, write_statistics=False)

    def append(name: str, table: pa.Table) -> None:
        table = for_spreadsheets(table) if name == TABLE_FILE else table
        if name not in writers:
            writers[name] = stack.enter_context(open_writer(name, table.schema))
        writers[name].write_table(table)

    with ExitStack() as stack:
        yield append
