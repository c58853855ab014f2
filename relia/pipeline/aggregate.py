"""Joining a study's parts into its three tables, one part at a time so that memory stays flat."""

from collections import Counter
from dataclasses import dataclass, field

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from relia.core.arrays import Array, ratio, spread
from relia.core.rows import Outcome, Rows
from relia.model.system import unused_name
from relia.pipeline.chunks import Chunk
from relia.pipeline.columns import UNANIMOUS, WARNING_RANK, floats, rows_table
from relia.pipeline.findings import Findings
from relia.pipeline.parts import Parts
from relia.pipeline.sinks import CURVES_FILE, SUMMARY_FILE, TABLE_FILE, Sink
from relia.pipeline.wide import Column, choose_columns, slots, widen
from relia.questions.choice import best_scenario, pareto_front
from relia.study.study import Study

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
    "band",
    "side",
    "change_lower",
    "change_upper",
)
_MOST_SHOWN, _MOST_SHOWN_ROWS, _MOST_DRAWN = 2000, 100_000, 300
_LATER_COLUMNS = ("band", "side", "change_lower", "change_upper")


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
    # The least and the greatest of each column, with the scenario that has it. The baseline is left out.
    extremes: dict[Column, list[tuple[float, str]]] = field(default_factory=dict)
    met: Counter[str | None] = field(default_factory=Counter)


class _Aggregation:
    def __init__(self, study: Study, parts: Parts) -> None:
        self.study, self.parts, self.scenarios = study, parts, study.scenarios
        facts = [parts.facts(chunk) for chunk in parts.chunks]
        described = [column for fact in facts for column in fact["columns"]]
        self.choices = self._choices() if study.questions.cost else {}
        described += [
            {"entry": name, "item": None, "value_count": 1, "ranged_any": False, "unit_max": ""}
            for name in self.choices
        ]
        compared = {
            measure.entry
            for measure in study.measures
            if not measure.type.is_size and not (measure.type.whole and measure.type.leader)
        }
        columns = choose_columns(described, study.entries, compared if self.scenarios.baseline else set())
        self.overview = Overview(columns, Findings(self.scenarios.count))
        found = [name for fact in facts for name in fact["curves"] if name != "error"]
        self.curve_names = [*dict.fromkeys([*study.outline.curves, *found]), "error"]
        self.baseline = parts.rows(parts.chunks[-1]).filter(pc.field("index") == len(parts.chunks[-1].index) - 1)
        # Where each design has items of its own, a scenario has rows for only a few of the columns.
        valued = sum(one["value_count"] for one in described) // self.scenarios.count
        width = len(columns) if any(one["ranged_any"] for one in described) else min(len(columns), valued)
        self.overview.grid = shown = self.scenarios.thinned(
            min(_MOST_SHOWN, max(20, _MOST_SHOWN_ROWS // max(1, width)))
        )
        for marks in self.choices.values():
            chosen = np.flatnonzero(marks == 1)
            shown = np.union1d(shown, chosen[spread(len(chosen), 200)] if len(chosen) else chosen)
        self.overview.shown, self.drawn = (
            shown,
            self.scenarios.thinned(_MOST_DRAWN if study.times is None or len(study.times) < 1000 else 16),
        )

    def _choices(self) -> dict[str, Array]:
        """`pareto` and `best` for every scenario. The rows of `table` are cost, merit, `meets`, and all the rest."""
        first, count = self.study.measures[0], self.scenarios.count
        table = np.full((4, count), np.nan)
        table[2] = np.nan if self.study.questions.requirements else 1
        for chunk in self.parts.chunks:
            rows = self.parts.rows(chunk)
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
        rows = self.parts.rows(chunk)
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
        paired = rows["change"].to_numpy()
        return rows.set_column(
            rows.column_names.index("change"), "change", floats(np.where(np.isnan(paired), change, paired))
        )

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
            kind, text = "unanimous" if group["subject"] == UNANIMOUS else "warning", group["key"]
            if group["status"] == "failed":
                kind = "failure"
            elif group["status"] == "inaccurate":
                text = f"'{group['subject']}' is inaccurate. {group['note_first']}"
            self.overview.findings.add(kind, text, names[group["index_min"]].as_py(), group["index_count_distinct"])
        met = rows.filter((pc.field("entry") == "meets") & (pc.field("value") == 1))
        self.overview.met.update({one["values"]: one["counts"] for one in pc.value_counts(met["item"]).to_pylist()})

    def _curves(self, chunk: Chunk, names: pa.Array) -> pa.Table:
        found = self.parts.curves(chunk)
        columns = {
            name: found[name] if name in found.column_names else pa.nulls(len(found), pa.float64())
            for name in self.curve_names
        }
        rough = np.unique(found["index"].to_numpy()[found["error"].to_numpy() > max(self.study.tolerance, 1e-6)])
        if len(rough) and not self.study.outline.curves_are_rough:
            text = "Some points of the curves have an error above 1e-6; see the 'error' column of curves.parquet."
            self.overview.findings.add("warning", text, names[int(rough[0])].as_py(), len(rough))
        return pa.table({"index": found["index"], "time": found["time"]} | columns)

    def _track_extremes(self, wide: pa.Table, names: pa.Array) -> None:
        offset = len(wide.columns) - len(self.overview.columns) - 1
        leading = {measure.entry for measure in self.study.measures if measure.type.leader}
        spanned = [
            pair for pair in enumerate(self.overview.columns) if pair[1].entry not in leading or not pair[1].item
        ]
        for position, column in spanned[:200]:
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

    def write(self, sink: Sink) -> Overview:
        parameters, overview, varied = self.study.parameters, self.overview, self.scenarios.varied
        titles = [f"{name} [{unit}]" if (unit := parameters.unit(name)) else name for name in varied]
        taken = ["status", *(column.title for column in overview.columns)]
        samples: dict[str, list[pa.Table]] = {"rows": [], "curves": [], "wide": []}
        for chunk in self.parts.chunks:
            names = pa.array(self.scenarios.names(chunk.index), pa.string())
            values = parameters.resolve(self.scenarios.batch(chunk.index))
            cells = (_shown(values[name], parameters.declared[name].words) for name in varied)
            head = pa.table([names, *cells], ["scenario", *varied])
            rows, curves = self._results(chunk, names), self._curves(chunk, names)
            wide = widen(rows, head.rename_columns(_head_names(titles, taken)), overview.columns)
            sink(SUMMARY_FILE, _beside(head, rows, list(SUMMARY)))
            sink(CURVES_FILE, _beside(head, curves, curves.column_names[1:]))
            sink(TABLE_FILE, wide)
            if (in_grid := chunk.index < self.scenarios.grid_count).any():
                self._track_extremes(wide.filter(in_grid), names.filter(in_grid))
            samples["wide"].append(wide.filter(np.isin(chunk.index, overview.shown)))
            for name, table, kept in (("rows", rows, overview.shown), ("curves", curves, self.drawn)):
                index = chunk.start + table["index"].to_numpy()
                samples[name].append(table.set_column(0, "index", pa.array(index)).filter(np.isin(index, kept)))
        overview.rows, overview.curves, overview.wide = (pa.concat_tables(parts) for parts in samples.values())
        return overview


def _shown(values: Array, words: tuple[str, ...]) -> pa.Array:
    return pa.array(words, pa.string()).take(values.astype(int)) if words else floats(values)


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
    # A parameter keeps its name beside a column that came later than format 1, and that column gives way.
    names = _head_names(head.column_names[1:], [name for name in columns if name not in _LATER_COLUMNS])
    names += [unused_name(name, names) for name in columns]
    return pa.table([*head.take(table["index"]).columns, *table.select(columns).columns], names)


def aggregate(study: Study, parts: Parts, sink: Sink) -> Overview:
    return _Aggregation(study, parts).write(sink)
