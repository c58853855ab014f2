"""The `life_data` kind of study."""

from functools import partial

import numpy as np

from relia.core.arrays import Array
from relia.core.errors import InputError
from relia.core.families import FITTED
from relia.core.measures import PLAIN, TIME
from relia.core.rows import Curves, Outcome, Remark
from relia.core.text import counted
from relia.expressions.parser import canonical_name, is_name
from relia.formats.designs import declare_names
from relia.inputs.files import Sources
from relia.inputs.life_tables import read_lives
from relia.inputs.nodes import Node
from relia.kinds.base import Checked, Cost, Kind, Outline
from relia.kinds.life_data import charts, findings
from relia.kinds.life_data.growth import Growth, refuse_what_growth_lacks
from relia.kinds.life_data.keys import GROWTH_KEYS, GROWTH_MEASURES, LIFE_DATA_KEYS, LIFE_MEASURES
from relia.kinds.life_data.life_rows import life_rows, warnings
from relia.kinds.life_data.population import ALL_MODES, Population
from relia.kinds.presentation import Presentation, Shown
from relia.numerics import lives
from relia.request import Request, one_by_one

_MOST_MODES, _MOST_KEPT, _CURVE_POINTS = 20, 64, 101
_USUAL_FAMILIES, _USUAL_CONFIDENCE = FITTED[:3], 0.9


class LifeDataKind(Kind):
    keys, measure_types = LIFE_DATA_KEYS, LIFE_MEASURES | GROWTH_MEASURES

    def __init__(self, root: Node, sources: Sources) -> None:
        super().__init__(root, sources)
        self.is_growth = root.one_of("data", "growth") == "growth"
        for key in ("distributions", "shape"):
            root.one_of("growth", key, required=False)
        own = self.fields | (self.fields["growth"].fields(GROWTH_KEYS) if self.is_growth else {})
        by, scope = self.fields.get("by"), self.parameters.scope
        self.table = read_lives(own, [by] if by else [], sources, scope.time_unit)
        self.groups, self.group_name = by and self.table.labels[by.text()], ""
        if by and self.groups:
            self.group_name = canonical_name(by.text()) if is_name(canonical_name(by.text())) else "group"
            declare_names(self.parameters, self.group_name, self.groups.names, by.place, "groups")
        self.given = scope.read_all(own, {"shape": PLAIN, "confidence": PLAIN, "until": TIME})
        self._known: dict[tuple[float | None, ...], Population] = {}

    def read(self, first: dict[str, float]) -> Outline:
        written = self.fields["distributions"].items() if "distributions" in self.fields else []
        self.families = list(dict.fromkeys([node.choice(FITTED) for node in written] or _USUAL_FAMILIES))
        if "shape" in self.given and "weibull" not in self.families:
            raise self.fields["shape"].key_error("'shape' is that of a Weibull", "Add 'weibull' to 'distributions'.")
        if self.is_growth:
            refuse_what_growth_lacks(self.table)
        self._check_labels()
        own, lacking = (GROWTH_MEASURES, "data") if self.is_growth else (LIFE_MEASURES, "growth")
        usual = (
            list(GROWTH_MEASURES) if self.is_growth else ["parameters", "life(0.9)", "mttf", "aicc", "log_likelihood"]
        )
        return Outline(
            lambda: usual,
            refusals={
                name: InputError(f"'{name}' needs '{lacking}'", "Give that, or remove the measure.")
                for name in self.measure_types.keys() - own
            },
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
            raise self.fields["data"].error(cause, "Join the rare ones under one name.")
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

    def population(self, values: dict[str, float]) -> Population:
        shape, confidence = self._shape(values), self._confidence(values)
        if (key := (values.get(self.group_name), shape, confidence)) not in self._known:
            rows, records = self._rows_of(values), self.table.records
            records = records if len(rows) == len(records.time) else records.take(rows)
            modes = {ALL_MODES: records}
            if "mode" in self.table.labels and self.group_name != "mode":
                labels = self.table.labels["mode"]
                seen = [number for number in np.unique(labels.of_row[rows]).tolist() if number >= 0]
                if len(seen) > 1:
                    modes = {labels.names[k]: records.only_failures_of(labels.of_row[rows] == k) for k in seen}
            if len(self._known) > _MOST_KEPT:
                self._known.clear()
            self._known[key] = Population(modes, self.families, shape, confidence)
        return self._known[key]

    def growth(self, values: dict[str, float]) -> Growth:
        return Growth(self.table, self._rows_of(values), self.given.get("until"), values, self._confidence(values))

    def check(self, request: Request) -> Checked:
        def prepare(single: Request) -> Outcome:
            (self.growth if self.is_growth else self.population)(single.scenario())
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
        return Outcome([single.rows(measure, **getattr(growth, measure.name)()) for measure in single.measures])

    def _of_lives(self, single: Request) -> Outcome:
        population = self.population(single.scenario())
        outcome = Outcome([rows for measure in single.measures for rows in life_rows(population, measure, single)])
        if single.explains:
            outcome.remarks = [
                Remark(np.arange(1), text) for text in warnings(population, outcome.rows, single.time_unit)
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
        # Each group is told of once, in its first scenario.
        solved = np.flatnonzero(shown.solved).tolist()
        firsts = sorted({shown.scenario(k).get(self.group_name): k for k in reversed(solved)}.values())
        if self.is_growth:
            growths = [(k, self.growth(shown.scenario(k))) for k in firsts[: findings.MOST_GROUPS]]
            return Presentation(findings.of_growth(shown, growths), partial(charts.of_growth, shown, growths))
        groups = [(k, self.population(shown.scenario(k))) for k in firsts[: findings.MOST_GROUPS]]
        return Presentation(
            findings.of_lives(shown, groups),
            partial(charts.of_lives, shown, groups),
            curves=("reliability",) if shown.count > 1 else (),
            chapters=partial(findings.chapters, shown, groups),
        )
