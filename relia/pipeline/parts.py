"""Solving one chunk into its part files. Scenarios that an earlier plan's parts hold are copied, not solved."""

import json
from collections.abc import Callable, Iterator, Mapping
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq

from relia.core.arrays import Array, Values, blocks
from relia.core.rows import Outcome
from relia.kinds.base import Fetch
from relia.pipeline.columns import TEXTS, WARNING_RANK, curves_table, reindexed, rows_table
from relia.pipeline.layout import Layout
from relia.pipeline.plan import Chunk, Plan, digest_of
from relia.pipeline.storage import replacing


def _reusable(plan: Plan, chunk: Chunk, layout: Layout) -> Iterator[tuple[str, Array]]:
    """Earlier parts, each with the position in this chunk of each of its scenarios, or −1."""
    current, keys = {one.name for one in plan.chunks}, plan.keys(chunk.index)
    order, taken = np.argsort(keys), np.zeros(len(keys), bool)
    for name in layout.part_names():
        if name.startswith(plan.basis) and name not in current:
            try:
                old = np.load(layout.keys(name))
            except (OSError, ValueError, EOFError):
                continue
            at = order[np.minimum(np.searchsorted(keys, old, sorter=order), len(keys) - 1)]
            positions = np.full(len(old), -1)
            found = np.flatnonzero((keys[at] == old) & ~taken[at])
            found = found[np.unique(at[found], return_index=True)[1]]
            positions[found], taken[at[found]] = at[found], True
            if len(found):
                yield name, positions


def _scenario_mark(values: Mapping[str, float]) -> str:
    return digest_of(list(values.values()))[:20]


def solve_piece(plan: Plan, chunk: Chunk, number: int, layout: Layout) -> None:
    """One piece of the work for each scenario of a chunk."""
    study, arrays = plan.study, dict[str, Any]()
    cached = [positions for _, positions in _reusable(plan, chunk, layout)]
    marks = [_scenario_mark(study.request(index).scenario()) for index in chunk.index[:, None]]
    for position in np.setdiff1d(np.arange(len(marks)), np.concatenate([[], *cached])):
        # Scenarios that only look alike, since their parameters follow each other differently, do their own work.
        found = (
            study.piece(study.piece_names[number], chunk.start + int(position))
            if marks.count(marks[position]) == 1
            else {}
        )
        arrays |= {f"{marks[position]}.{key.encode().hex()}": array for key, array in found.items()}
    with replacing(layout.piece(chunk.name, number)) as temporary, temporary.open("wb") as file:
        np.savez(file, **arrays)


def _fetcher(plan: Plan, chunk: Chunk, layout: Layout) -> Fetch:
    def fetch(name: str, values: Mapping[str, float], compute: Callable[[], Values]) -> Values:
        names, prefix = plan.study.piece_names, _scenario_mark(values) + "."
        if name not in names or not (path := layout.piece(chunk.name, names.index(name))).is_file():
            return compute()
        with np.load(path) as stored:
            found = {
                bytes.fromhex(key.removeprefix(prefix)).decode(): stored[key]
                for key in stored
                if key.startswith(prefix)
            }
        return found or compute()

    return fetch


def solve_chunk(plan: Plan, chunk: Chunk, layout: Layout, progress: Callable[[int], None] = lambda done: None) -> int:
    """Returns the number of scenarios that had to be solved."""
    study, rows, curves = plan.study, list[pa.Table](), list[pa.Table]()
    missing = np.ones(chunk.stop - chunk.start, bool)
    for name, positions in _reusable(plan, chunk, layout):
        try:
            old_rows, old_curves = (
                reindexed(pq.read_table(path), positions) for path in (layout.rows(name), layout.curves(name))
            )
        except (OSError, pa.ArrowException):
            continue
        rows, curves, missing[positions[positions >= 0]] = [*rows, old_rows], [*curves, old_curves], False
    todo, outcome = np.flatnonzero(missing), Outcome()
    for block in blocks(len(todo), max(3 / study.seconds, 1)):
        outcome.include(study.solve(chunk.start + todo[block], _fetcher(plan, chunk, layout)), todo[block])
        progress(int(block[-1]) + 1)
    table = pa.concat_tables([*rows, rows_table(outcome, study.entries, study.tolerance)]).sort_by(
        [("index", "ascending"), ("rank", "ascending")]
    )
    drawn = pa.concat_tables([*curves, curves_table(outcome.curves)], promote_options="default").sort_by("index")
    # A failure's note names a line of a file, which an edit may move; so failed scenarios are never reused.
    keys, failed = plan.keys(chunk.index), table["index"].filter(pc.equal(table["status"], "failed")).to_numpy()
    keys[failed] = b"failed"
    facts = {"columns": _columns(table), "curves": drawn.column_names[2:]}
    with replacing(layout.keys(chunk.name)) as temporary, temporary.open("wb") as file:
        np.save(file, keys)
    layout.note_failures(chunk.name, plan.input_hash if len(failed) else "")
    with replacing(layout.curves(chunk.name)) as temporary:
        pq.write_table(drawn, temporary, use_dictionary=False)
    with replacing(layout.rows(chunk.name)) as temporary:
        pq.write_table(
            table.replace_schema_metadata({"relia": json.dumps(facts)}), temporary, use_dictionary=list(TEXTS)
        )
    return len(todo)


def _columns(table: pa.Table) -> list[dict[str, Any]]:
    """Each measure and item, with its unit and whether it has values and ranges."""
    solved = table.filter(pc.and_(pc.less(table["rank"], WARNING_RANK), pc.not_equal(table["status"], "failed")))
    solved = solved.append_column("ranged", pc.not_equal(solved["lower"], solved["upper"]).fill_null(False))
    counts = [("value", "count"), ("ranged", "any"), ("unit", "max"), ("measure", "max")]
    return solved.group_by(["entry", "item"], use_threads=False).aggregate(counts).to_pylist()


def part_facts(path: Path) -> dict[str, Any]:
    return json.loads(pq.read_schema(path).metadata[b"relia"])
