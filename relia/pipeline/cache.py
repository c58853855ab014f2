"""Parts as files, which the workflow's jobs share. Scenarios that earlier parts hold are copied, not solved."""

import json
from collections.abc import Callable, Iterator, Mapping
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq

from relia.core.arrays import Array, Values, first_of_each
from relia.pipeline.chunks import Chunk
from relia.pipeline.columns import TEXTS, reindexed
from relia.pipeline.layout import Layout
from relia.pipeline.parts import Part, solve_part
from relia.pipeline.plan import Plan
from relia.pipeline.storage import replacing
from relia.study.study import digest_of


def _scenario_mark(values: Mapping[str, float]) -> str:
    return digest_of(list(values.values()))[:20]


class PartsOnDisk:
    """`tell` hears of progress, and `on_solved` how many scenarios of a chunk were solved."""

    def __init__(
        self,
        plan: Plan,
        layout: Layout,
        tell: Callable[[str], None] = lambda doing: None,
        on_solved: Callable[[int], None] = lambda solved: None,
    ) -> None:
        self.plan, self.study, self.layout, self.chunks = plan, plan.study, layout, plan.chunks
        self.tell, self.on_solved = tell, on_solved

    def facts(self, chunk: Chunk) -> dict[str, Any]:
        if not self.layout.rows(chunk.name).is_file():
            self.solve(chunk)
        return json.loads(pq.read_schema(self.layout.rows(chunk.name)).metadata[b"relia"])

    def rows(self, chunk: Chunk) -> pa.Table:
        return _read(self.layout.rows(chunk.name))

    def curves(self, chunk: Chunk) -> pa.Table:
        return _read(self.layout.curves(chunk.name))

    def _reusable(self, chunk: Chunk) -> Iterator[tuple[str, Array]]:
        """Earlier parts, each with the position in this chunk of each of its scenarios, or −1."""
        current, keys = {one.name for one in self.chunks}, self.plan.keys(chunk.index)
        order, taken = np.argsort(keys), np.zeros(len(keys), bool)
        for name in self.layout.part_names():
            if not name.startswith(self.plan.basis) or name in current:
                continue
            try:
                old = np.load(self.layout.keys(name))
            except (OSError, ValueError, EOFError):
                continue
            nearest = order[np.minimum(np.searchsorted(keys, old, sorter=order), len(keys) - 1)]
            matching = np.flatnonzero((keys[nearest] == old) & ~taken[nearest])
            # Two old scenarios may be equal, and only one of them can fill the place.
            matching = matching[first_of_each(nearest[matching])]
            positions = np.full(len(old), -1)
            positions[matching], taken[nearest[matching]] = nearest[matching], True
            if len(matching):
                yield name, positions

    def solve_piece(self, chunk: Chunk, number: int) -> None:
        """One piece of the work for each scenario of a chunk."""
        study, arrays = self.study, dict[str, Any]()
        cached = [positions for _, positions in self._reusable(chunk)]
        marks = [_scenario_mark(study.request(index).scenario()) for index in chunk.index[:, None]]
        for position in np.setdiff1d(np.arange(len(marks)), np.concatenate([[], *cached])).tolist():
            # Scenarios that only look alike, since their parameters follow each other differently, do their own work.
            if marks.count(marks[position]) == 1:
                found = study.piece(study.piece_names[number], chunk.start + position)
                arrays |= {f"{marks[position]}.{key.encode().hex()}": array for key, array in found.items()}
        with replacing(self.layout.piece(chunk.name, number)) as temporary, temporary.open("wb") as file:
            np.savez(file, **arrays)

    def _fetch(self, chunk: Chunk, name: str, values: Mapping[str, float], compute: Callable[[], Values]) -> Values:
        names, prefix = self.study.piece_names, _scenario_mark(values) + "."
        if name not in names or not (path := self.layout.piece(chunk.name, names.index(name))).is_file():
            return compute()
        with np.load(path) as stored:
            own = [key for key in stored if key.startswith(prefix)]
            return {bytes.fromhex(key.removeprefix(prefix)).decode(): stored[key] for key in own} or compute()

    def solve(self, chunk: Chunk) -> None:
        layout, reused, copied = self.layout, [], 0
        for name, positions in self._reusable(chunk):
            with suppress(OSError, pa.ArrowException):
                reused.append(
                    Part(*(reindexed(_read(path), positions) for path in (layout.rows(name), layout.curves(name))))
                )
                copied += int((positions >= 0).sum())
        part = solve_part(self.study, chunk, reused, partial(self._fetch, chunk), self.tell)
        # A failure's note names a line of a file, which an edit may move; so failed scenarios are never reused.
        failed = part.rows["index"].filter(pc.equal(part.rows["status"], "failed")).to_numpy()
        keys = self.plan.keys(chunk.index)
        keys[failed] = b"failed"
        with replacing(layout.keys(chunk.name)) as temporary, temporary.open("wb") as file:
            np.save(file, keys)
        layout.note_failures(chunk.name, self.study.input_hash if len(failed) else "")
        with replacing(layout.curves(chunk.name)) as temporary:
            pq.write_table(part.curves, temporary, use_dictionary=False)
        with replacing(layout.rows(chunk.name)) as temporary:
            described = part.rows.replace_schema_metadata({"relia": json.dumps(part.facts())})
            pq.write_table(described, temporary, use_dictionary=list(TEXTS))
        self.on_solved(len(keys) - copied)


def _read(path: Path) -> pa.Table:
    return pq.ParquetFile(path).read(use_threads=False).replace_schema_metadata()
