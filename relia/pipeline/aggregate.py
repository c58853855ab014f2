"""Joining a study's parts into its Parquet files and `table.csv`, one part at a time so that memory stays flat."""

from collections import Counter
from contextlib import ExitStack
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq
from pyarrow.csv import CSVWriter

from relia.core.arrays import Array, ratio, spread
from relia.core.rows import Outcome, Rows
from relia.core.version import FORMAT_VERSION, __version__
from relia.pipeline.columns import UNANIMOUS, WARNING_RANK, floats, rows_table
from relia.pipeline.findings import Findings
from relia.pipeline.layout import Layout
from relia.pipeline.parts import part_facts
from relia.pipeline.plan import Chunk, Plan
from relia.pipeline.wide import Column, choose_columns, for_spreadsheets, slots, widen
from relia.questions.choice import best_scenario, pareto_front

SUMMARY = (
    "item",
    "measure",
    "at",
    "value",
    "lower",
    "upper",
    "change",
    "unit",
    "method",
    "error",
    "status",
    "note",
    "entry",
)
_CURVES = ("reliability", "unreliability", "failure_density", "hazard")
_MOST_SHOWN, _MOST_SHOWN_ROWS, _MOST_DRAWN = 2000, 100_000, 300


@dataclass
class Overview:
    """What the pictures and pages are made from: a sample of the scenarios, and counts over all of them.

    In the tables, `index` is the scenario's number in the study.
    """

    columns: list[Column]
    findings: Findings
    rows: pa.Table = None
    curves: pa.Table = None
    wide: pa.Table = None
    # The sample is a thinned `grid`, and the scenarios that won a comparison.
    shown: Array = field(default_factory=lambda: np.empty(0, int))
    grid: Array = field(default_factory=lambda: np.empty(0, int))
    # The least and the greatest of each column, with the scenario that has it.
    extremes: dict[Column, list[tuple[float, str]]] = field(default_factory=dict)
    met: Counter[str | None] = field(default_factory=Counter)


class _Aggregation:
    def __init__(self, plan: Plan, layout: Layout) -> None:
        self.plan, self.layout, self.study, self.scenarios = plan, layout, plan.study, plan.study.scenarios
        study, facts = self.study, [part_facts(layout.rows(chunk.name)) for chunk in plan.chunks]
        described = [column for fact in facts for column in fact["columns"]]
        self.choices = self._choices() if study.questions.cost else {}
        described += [
            {"entry": name, "item": None, "value_count": 1, "ranged_any": False, "unit_max": ""}
            for name in self.choices
        ]
        compared = {
            measure.entry for measure in study.measures if not measure.type.whole or study.kind_name != "markov"
        }
        columns = choose_columns(described, study.entries, compared if self.scenarios.baseline else set())
        self.overview = Overview(columns, Findings(self.scenarios.count))
        found = [name for fact in facts for name in fact["curves"] if name != "error"]
        self.curve_names = [*dict.fromkeys([*(_CURVES if study.kind_name == "markov" else ()), *found]), "error"]
        self.baseline = self._read(plan.chunks[-1]).filter(pc.field("index") == len(plan.chunks[-1].index) - 1)
        self.overview.grid = shown = self.scenarios.thinned(
            min(_MOST_SHOWN, max(20, _MOST_SHOWN_ROWS // max(1, len(columns))))
        )
        for marks in self.choices.values():
            chosen = np.flatnonzero(marks == 1)
            shown = np.union1d(shown, chosen[spread(len(chosen), 200)] if len(chosen) else chosen)
        self.overview.shown, self.drawn = (
            shown,
            self.scenarios.thinned(_MOST_DRAWN if study.times is None or len(study.times) < 1000 else 16),
        )

    def _read(self, chunk: Chunk) -> pa.Table:
        return pq.read_table(self.layout.rows(chunk.name), use_threads=False).replace_schema_metadata()

    def _choices(self) -> dict[str, Array]:
        first, count = self.study.measures[0], self.scenarios.count
        table = np.full((4, count), np.nan)
        table[2] = np.nan if self.study.questions.requirements else 1
        for chunk in self.plan.chunks:
            rows = self._read(chunk)
            items = rows.filter(pc.field("entry") == first.entry)["item"].to_pylist()[:1]
            slot = slots(rows, [("cost", None), (first.entry, items[0] if items else None), ("meets", None)])
            value, worst = (
                rows["value"].to_numpy(),
                rows["lower" if first.type.higher_is_better else "upper"].to_numpy(),
            )
            table[slot, chunk.start + rows["index"].to_numpy()] = np.where(np.isnan(value), worst, value)
        cost, merit = table[0], table[1] * (1 if first.type.higher_is_better else -1)
        return {"pareto": pareto_front(cost, merit), "best": best_scenario(cost, merit, table[2])}

    def _results(self, chunk: Chunk, names: pa.Array) -> pa.Table:
        rows = self._read(chunk)
        if self.choices:
            index = np.arange(len(names))
            made = Outcome(
                [
                    Rows(name, name, index, marks[chunk.index], method="comparison")
                    for name, marks in self.choices.items()
                ]
            )
            rows = pa.concat_tables([rows, rows_table(made, self.study.entries, 0)]).sort_by(
                [("index", "ascending"), ("rank", "ascending")]
            )
        self._take_note(rows, names)
        rows = rows.filter(pc.field("rank") < WARNING_RANK)
        change = np.full(len(rows), np.nan)
        if self.scenarios.baseline:
            base = self.baseline.filter(~pc.field("entry").isin(["meets"]))
            keys = list(zip(base["entry"].to_pylist(), base["item"].to_pylist(), strict=True))
            value, against = rows["value"].to_numpy(), np.append(base["value"].to_numpy(), np.nan)[slots(rows, keys)]
            change = np.where(value == against, 0.0, ratio(value, against) - 1)
        return rows.append_column("change", floats(change))

    def _take_note(self, rows: pa.Table, names: pa.Array) -> None:
        remarkable = rows.filter((pc.field("status") != "ok") | (pc.field("rank") == WARNING_RANK))
        inaccurate = pc.equal(remarkable["status"], "inaccurate")
        subject = pc.if_else(pc.or_(inaccurate, pc.equal(remarkable["rank"], WARNING_RANK)), remarkable["entry"], "")
        keys = pa.table(
            {"status": remarkable["status"], "subject": subject, "key": pc.if_else(inaccurate, "", remarkable["note"])}
        )
        table = keys.append_column("index", remarkable["index"]).append_column("note", remarkable["note"])
        counts = [("index", "count_distinct"), ("index", "min"), ("note", "first")]
        groups = table.group_by(["status", "subject", "key"], use_threads=False).aggregate(counts)
        for group in groups.to_pylist():
            kind = (
                "failure"
                if group["status"] == "failed"
                else "unanimous"
                if group["subject"] == UNANIMOUS
                else "warning"
            )
            text = (
                f"'{group['subject']}' is inaccurate. {group['note_first']}"
                if group["status"] == "inaccurate"
                else group["key"]
            )
            self.overview.findings.add(kind, text, names[group["index_min"]].as_py(), group["index_count_distinct"])
        met = rows.filter((pc.field("entry") == "meets") & (pc.field("value") == 1))
        self.overview.met.update({one["values"]: one["counts"] for one in pc.value_counts(met["item"]).to_pylist()})

    def _curves(self, chunk: Chunk, names: pa.Array) -> pa.Table:
        found = pq.read_table(self.layout.curves(chunk.name), use_threads=False)
        columns = {
            name: found[name] if name in found.column_names else pa.nulls(len(found), pa.float64())
            for name in self.curve_names
        }
        rough = np.unique(found["index"].to_numpy()[found["error"].to_numpy() > max(self.study.tolerance, 1e-6)])
        if len(rough) and not self.study.kind.curves_are_rough:
            text = "Some points of the curves have an error above 1e-6; see the 'error' column of curves.parquet."
            self.overview.findings.add("warning", text, names[int(rough[0])].as_py(), len(rough))
        return pa.table({"index": found["index"], "time": found["time"]} | columns)

    def _track_extremes(self, wide: pa.Table, names: pa.Array) -> None:
        offset = len(wide.columns) - len(self.overview.columns) - 1
        for position, column in enumerate(self.overview.columns[:200]):
            values = wide.column(offset + position).to_numpy()
            if not np.isnan(values).all():
                ends = [
                    (float(values[k]), names[k].as_py()) for k in (int(np.nanargmin(values)), int(np.nanargmax(values)))
                ]
                known = self.overview.extremes.get(column, ends)
                self.overview.extremes[column] = [
                    min(known[0], ends[0], key=lambda end: end[0]),
                    max(known[1], ends[1], key=lambda end: end[0]),
                ]

    def write(self, folder: Path) -> Overview:
        parameters, overview = self.study.parameters, self.overview
        metadata = {
            "format_version": str(FORMAT_VERSION),
            "package_version": __version__,
            "input_hash": self.plan.input_hash,
        }
        metadata |= {"study": self.study.name, "kind": self.study.kind_name, "time_unit": parameters.scope.time_unit}
        samples: dict[str, list[pa.Table]] = {"rows": [], "curves": [], "wide": []}
        with ExitStack() as stack:
            writers: dict[str, pq.ParquetWriter | CSVWriter] = {}

            def append(name: str, table: pa.Table) -> None:
                if name not in writers:
                    file = stack.enter_context((folder / name).open("wb"))
                    texts = [one.name for one in table.schema if one.type == pa.string() and one.name != "scenario"]
                    made = (
                        CSVWriter(file, table.schema)
                        if name.endswith(".csv")
                        else pq.ParquetWriter(
                            file, table.schema.with_metadata(metadata), use_dictionary=texts, write_statistics=False
                        )
                    )
                    writers[name] = stack.enter_context(made)
                writers[name].write_table(table)

            for chunk in self.plan.chunks:
                names, values = (
                    pa.array(self.scenarios.names(chunk.index), pa.string()),
                    parameters.resolve(self.scenarios.batch(chunk.index)),
                )
                head = pa.table(
                    [names, *(floats(values[name]) for name in self.scenarios.varied)],
                    ["scenario", *self.scenarios.varied],
                )
                rows, curves = self._results(chunk, names), self._curves(chunk, names)
                append("summary.parquet", _beside(head, rows, list(SUMMARY)))
                append("curves.parquet", _beside(head, curves, curves.column_names[1:]))
                titles = [
                    f"{name} [{unit}]" if (unit := parameters.unit(name)) else name for name in self.scenarios.varied
                ]
                taken = ["status", *(column.title for column in overview.columns)]
                wide = widen(rows, head.rename_columns(_head_names(titles, taken)), overview.columns)
                append("table.csv", for_spreadsheets(wide))
                self._track_extremes(wide, names)
                samples["wide"].append(wide.filter(np.isin(chunk.index, overview.shown)))
                for name, table, kept in (("rows", rows, overview.shown), ("curves", curves, self.drawn)):
                    index = chunk.start + table["index"].to_numpy()
                    samples[name].append(table.set_column(0, "index", pa.array(index)).filter(np.isin(index, kept)))
        overview.rows, overview.curves, overview.wide = (pa.concat_tables(parts) for parts in samples.values())
        return overview


def _head_names(parameters: list[str], taken: list[str]) -> list[str]:
    """A parameter that is named like another column gets 'param_' in front."""
    names = ["scenario"]
    for name in parameters:
        others = {*names, *taken, *(other for other in parameters if other != name)}
        while name in others:
            name = f"param_{name}"
        names.append(name)
    return names


def _beside(head: pa.Table, table: pa.Table, columns: list[str]) -> pa.Table:
    left = head.take(table["index"])
    return pa.table(
        [*left.columns, *table.select(columns).columns], [*_head_names(head.column_names[1:], columns), *columns]
    )


def aggregate(plan: Plan, layout: Layout, folder: Path) -> Overview:
    """Write `summary.parquet`, `curves.parquet` and `table.csv` into `folder`."""
    return _Aggregation(plan, layout).write(folder)
