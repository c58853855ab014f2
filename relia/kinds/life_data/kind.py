"""The `life_data` kind of study."""

from collections.abc import Iterable
from functools import partial
from itertools import chain

import numpy as np

from relia.core.arrays import Array
from relia.core.errors import InputError
from relia.core.families import COMPOUND, FITTED
from relia.core.measures import PLAIN, TIME
from relia.core.rows import Curves, Outcome, Remark, Rows
from relia.core.text import counted
from relia.expressions.parser import canonical_name, is_name
from relia.formats.designs import declare_names
from relia.inputs.field_data.degradation import WearPaths
from relia.inputs.field_data.sources import SOURCES, read_field_data
from relia.inputs.field_data.stress import STRESSED_FAMILIES, Stresses, stress_columns
from relia.inputs.field_data.work_orders import PESSIMISTIC, WorkOrders
from relia.inputs.files import Sources
from relia.inputs.life_tables import Wanted, read_lives
from relia.inputs.measures import Measure
from relia.inputs.nodes import Node, entries_of
from relia.inputs.parameters import Parameters, read_time_unit
from relia.kinds.base import Checked, Cost, Kind, Outline
from relia.kinds.life_data import charts, field_charts, field_findings, findings
from relia.kinds.life_data.accelerated import Accelerated
from relia.kinds.life_data.field_rows import FieldRecord, mean_count_fields
from relia.kinds.life_data.growth import Growth, refuse_what_growth_lacks
from relia.kinds.life_data.keys import (
    FLEET_MEASURES,
    FORECAST,
    GROWTH_KEYS,
    GROWTH_MEASURES,
    LIFE_DATA_KEYS,
    LIFE_MEASURES,
    STRESS_MEASURES,
)
from relia.kinds.life_data.life_rows import life_rows, warnings
from relia.kinds.life_data.population import ALL_MODES, Population
from relia.kinds.presentation import Presentation, Shown
from relia.numerics import lives
from relia.request import Request, one_by_one

_MOST_MODES, _MOST_KEPT, _CURVE_POINTS = 20, 64, 101
_USUAL_FAMILIES, _USUAL_CONFIDENCE = FITTED[:3], 0.9


class LifeDataKind(Kind):
    keys, measure_types = LIFE_DATA_KEYS, LIFE_MEASURES | FORECAST | STRESS_MEASURES | FLEET_MEASURES | GROWTH_MEASURES

    def __init__(self, root: Node, sources: Sources) -> None:
        fields, self.source = root.mapping(), root.one_of(*SOURCES, "growth")
        self.is_growth, by = self.source == "growth", fields.get("by")
        for key in ("distributions", "shape", "stress"):
            root.one_of("growth", key, required=False)
        own = fields | (fields["growth"].fields(GROWTH_KEYS) if self.is_growth else {})
        adopts = fields.keys().isdisjoint(("time_unit", "life_unit"))
        wanted = Wanted(
            sources, read_time_unit(fields), [by] if by else [], stress_columns(fields), adopts, self.is_growth
        )
        self.table = read_lives(own, wanted) if self.is_growth else read_field_data(root, wanted)
        unit = {"life_unit": root.derive(self.table.unit)} if adopts else {}
        super().__init__(root, sources, Parameters.read(fields | unit, sources.limits))
        self.groups, self.group_name, scope = by and self.table.labels[by.text()], "", self.parameters.scope
        if by and self.groups:
            self.group_name = canonical_name(by.text()) if is_name(canonical_name(by.text())) else "group"
            declare_names(self.parameters, self.group_name, self.groups.names, by.place, "groups")
        self.given = scope.read_all(own, {"shape": PLAIN, "confidence": PLAIN, "until": TIME})
        self.stresses = (
            Stresses(fields["stress"], self.table, entries_of(fields, "parameters")) if "stress" in fields else None
        )
        self.use = [scope.read(one.use) for one in self.stresses.each] if self.stresses else []
        self.limit = scope.read(self.table.limit) if isinstance(self.table, WearPaths) else None
        self._known: dict[tuple[float | None, ...], FieldRecord] = {}

    def _refusals(self) -> dict[str, InputError]:
        has_orders = self.source == "work_orders"
        needs = (
            (LIFE_MEASURES, not self.is_growth, "'data'"),
            (FORECAST, not (self.is_growth or self.stresses or self.limit), "lives in the field, and no 'stress'"),
            (STRESS_MEASURES, bool(self.stresses), "'stress'"),
            (FLEET_MEASURES, self.is_growth or has_orders, "'growth' or 'work_orders'"),
            (GROWTH_MEASURES.keys() - (["trend_test"] * has_orders), self.is_growth, "'growth'"),
        )
        remedy = "Give that, or remove the measure."
        return {
            name: InputError(f"'{name}' needs {what}", remedy)
            for names, is_met, what in needs
            if not is_met
            for name in names
        }

    def read(self, first: dict[str, float]) -> Outline:
        written = self.fields["distributions"].items() if "distributions" in self.fields else []
        allowed = STRESSED_FAMILIES if self.stresses else (*FITTED, *COMPOUND)
        self.families = list(dict.fromkeys([node.choice(allowed) for node in written] or _USUAL_FAMILIES))
        if "shape" in self.given and "weibull" not in self.families:
            raise self.fields["shape"].key_error("'shape' is that of a Weibull", "Add 'weibull' to 'distributions'.")
        if self.is_growth:
            refuse_what_growth_lacks(self.table)
        for stress in (one for one in (self.stresses.each if self.stresses else ()) if "test" in one.fields):
            raise stress.fields["test"].key_error("'test' is for a test plan's 'acceleration'", "Remove it.")
        if isinstance(self.table, WorkOrders) and not self.table.lists_all:
            self.sources.warn(f"{self.table.name}: {PESSIMISTIC}")
        self._check_labels()
        usual = (
            list(GROWTH_MEASURES) if self.is_growth else ["parameters", "life(0.9)", "mttf", "aicc", "log_likelihood"]
        )
        usual += [*STRESS_MEASURES] * bool(self.stresses) + ["trend_test"] * (self.source == "work_orders")
        usual += [f"forecast({self.fields['returns'].mapping()['period'].text()})"] if self.source == "returns" else []
        return Outline(
            lambda: usual,
            refusals=self._refusals(),
            curves=() if self.is_growth else ("reliability", "unreliability", "failure_density", "hazard"),
            curves_are_rough=True,
        )

    def _check_labels(self) -> None:
        table, unread = self.table, "mode" if self.is_growth else "system"
        if unread in table.labels and unread != self.group_name:
            self.sources.warn(
                f"{table.name}: the column '{unread}' has no effect here. 'by: {unread}' would split by it."
            )
        if not (modes := table.labels.get("mode")) or self.is_growth:
            return
        if len(modes.names) > _MOST_MODES:
            cause = f"the data have {len(modes.names)} failure modes, and at most {_MOST_MODES} can be fitted"
            raise self.fields[self.source].error(cause, "Join the rare ones under one name.")
        if len(modes.names) > 1 and len(table.records.terms.ends):
            self.sources.warn(
                f"{table.name}: a failure within an interval is a suspension for the other modes, at the interval's "
                "start. That makes their lives a little short, if the intervals are wide."
            )

    def _rows_of(self, values: dict[str, float]) -> Array:
        used = self.table.records.count > 0
        return np.flatnonzero(used & (self.groups.of_row == values[self.group_name]) if self.groups else used)

    def _confidence(self, values: dict[str, float]) -> float:
        return self.given["confidence"].fraction(values) if "confidence" in self.given else _USUAL_CONFIDENCE

    def _shape(self, values: dict[str, float]) -> float | None:
        shape = self.given.get("shape")
        return shape.one(values, lambda value: 0.01 <= value <= 100, "from 0.01 to 100") if shape else None

    def record(self, values: dict[str, float]) -> FieldRecord:
        shape, confidence, use = self._shape(values), self._confidence(values), [one.finite(values) for one in self.use]
        limit = self.limit.finite(values) if self.limit else 0.0
        if (key := (values.get(self.group_name), shape, confidence, limit, *use)) not in self._known:
            table = self.table.reaching(limit) if isinstance(self.table, WearPaths) else self.table
            rows = self._rows_of(values)
            parts = {ALL_MODES: (table.records, rows)}
            if "mode" in table.labels and self.group_name != "mode":
                seen = [number for number in np.unique(table.labels["mode"].of_row[rows]).tolist() if number >= 0]
                each = {table.labels["mode"].names[k]: table.of_mode(k) for k in seen if len(seen) > 1}
                parts = {mode: (records, rows[used[rows]]) for mode, (records, used) in each.items()} or parts
            modes = {
                mode: records if len(own) == len(records.time) else records.take(own)
                for mode, (records, own) in parts.items()
            }
            asked = modes, self.families, shape, confidence
            population = (
                Accelerated(*asked, self.stresses, rows, np.array(use)) if self.stresses else Population(*asked)
            )
            if len(self._known) > _MOST_KEPT:
                self._known.clear()
            self._known[key] = FieldRecord(population, table, {mode: own for mode, (_, own) in parts.items()})
        return self._known[key]

    def growth(self, values: dict[str, float]) -> Growth:
        return Growth(self.table, self._rows_of(values), self.given.get("until"), values, self._confidence(values))

    def check(self, request: Request) -> Checked:
        def prepare(single: Request) -> Outcome:
            (self.growth if self.is_growth else self.record)(single.scenario())
            return Outcome()

        records = self.table.records
        size = counted(int(records.failures), "failure") + f" among {records.units:,.0f} units" * (not self.is_growth)
        return Checked(size, one_by_one(request, prepare))

    def cost(self, request: Request) -> Cost:
        return Cost(0.02 + 2e-6 * len(self.table.records.time) * len(self.families))

    def evaluate(self, request: Request) -> Outcome:
        return one_by_one(request, self._of_growth if self.is_growth else self._of_lives)

    def _of_growth(self, single: Request) -> Outcome:
        growth = self.growth(single.scenario())
        return Outcome(
            [
                single.rows(
                    measure,
                    **mean_count_fields(growth.counts, float(single.at(measure)[0]), growth.confidence)
                    if measure.name in FLEET_MEASURES
                    else getattr(growth, measure.name)(),
                )
                for measure in single.measures
            ]
        )

    @staticmethod
    def _rows(record: FieldRecord, measure: Measure, single: Request) -> Iterable[Rows]:
        if measure.name in LIFE_MEASURES:
            return life_rows(record.population, measure, single)
        if isinstance(record.population, Accelerated):
            return record.population.stress_rows(measure, single)
        return getattr(record, measure.name)(measure, single)

    def _of_lives(self, single: Request) -> Outcome:
        record = self.record(single.scenario())
        population = record.population
        outcome = Outcome([rows for measure in single.measures for rows in self._rows(record, measure, single)])
        if single.explains:
            outcome.remarks = [
                Remark(np.arange(1), text)
                for text in chain(warnings(population, outcome.rows, single.time_unit), field_findings.warnings(record))
            ]
        if single.curves and (fits := population.items[None]):
            times = np.linspace(0, population.records.oldest, _CURVE_POINTS) if single.times is None else single.times
            with np.errstate(all="ignore"):
                logs = np.sum([lives.log_survival(one.life, times[None]) for one in fits], axis=0)
                hazard = np.sum([lives.hazard(one.life, times[None]) for one in fits], axis=0)
                columns = {"reliability": np.exp(logs), "unreliability": -np.expm1(logs), "hazard": hazard}
                columns["failure_density"] = hazard * columns["reliability"]
            error = np.full((1, len(times)), max(one.distance for one in fits))
            outcome.curves.append(Curves(np.arange(1), times[None], columns, error))
        return outcome

    def present(self, shown: Shown) -> Presentation:
        # Each group is told of once, in its scenario that is nearest to the nominal values.
        solved = np.flatnonzero(shown.solved).tolist()
        groups_of = np.array([shown.scenario(k).get(self.group_name, 0) for k in range(len(shown.solved))])
        firsts = sorted(
            shown.nominal_among(shown.solved & (groups_of == one)) for one in set(groups_of[solved].tolist())
        )
        if self.is_growth:
            growths = [(k, self.growth(shown.scenario(k))) for k in firsts[: findings.MOST_GROUPS]]
            return Presentation(findings.of_growth(shown, growths), partial(charts.of_growth, shown, growths))
        records = [(k, self.record(shown.scenario(k))) for k in firsts[: findings.MOST_GROUPS]]
        groups = [(k, one.population) for k, one in records]
        # A study that asks for a life or a forecast first is told that first.
        told, is_about_the_fit = (
            [*field_findings.of_records(shown, records), *findings.of_lives(shown, groups, self.source)],
            not shown.measures[0].type.is_answer,
        )
        return Presentation(
            told if is_about_the_fit else [],
            lambda: chain(field_charts.of_records(shown, records), charts.of_lives(shown, groups)),
            findings=[] if is_about_the_fit else told,
            headlines=list(field_findings.trends(shown, records)),
            curves=("reliability",) if shown.count > 1 else (),
            chapters=lambda: findings.chapters(shown, groups, self.source) + field_findings.chapters(shown, records),
        )
