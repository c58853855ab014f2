"""The `maintenance` kind of study."""

import math
from collections.abc import Iterator

import numpy as np

from relia.core.arrays import relative
from relia.core.errors import quote, suggest
from relia.core.rows import Outcome, Rows
from relia.core.text import counted
from relia.elaborate.accounts import failure_items
from relia.elaborate.meaning import elaborate
from relia.elaborate.to_rules import lower
from relia.engines.simulation.settings import Settings
from relia.expressions.units import hours_in
from relia.formats.source import ModelSource
from relia.inputs.files import Sources
from relia.inputs.measures import Measure
from relia.inputs.nodes import Node, entries_of
from relia.inputs.parameters import as_columns
from relia.kinds.base import Checked, Cost, Kind, Outline
from relia.kinds.maintenance.choice import ModeLimits, half_width
from relia.kinds.maintenance.keys import MAINTENANCE_KEYS, MAINTENANCE_MEASURES, MODE_LIMIT_KEYS
from relia.kinds.maintenance.pages import TaskList
from relia.kinds.maintenance.programme import Programme, why_no_choice
from relia.kinds.maintenance.tasks import tasks_of
from relia.kinds.presentation import Presentation, Shown
from relia.model.system import System
from relia.model.valid_values import broken_constraints
from relia.request import Request, one_by_one

# The costs of a simulated mode, and of inspections, are known to about this share.
_TOLERANCE, _MOST_KEPT = 0.1, 8


class MaintenanceKind(Kind):
    keys, measure_types = MAINTENANCE_KEYS, MAINTENANCE_MEASURES

    def __init__(self, root: Node, sources: Sources) -> None:
        self.source = ModelSource(root, sources)
        super().__init__(root, sources, self.source.parameters)
        self._programmes: dict[tuple[float, ...], Programme] = {}

    def _system(self, values: dict[str, float]) -> System:
        system = elaborate(self.source.build(values), self.sources.warn)
        for problem in broken_constraints(lower(system).constraints, as_columns(values), 1).values():
            raise problem
        return system

    def read(self, first: dict[str, float]) -> Outline:
        system, scope = self._system(first), self.parameters.scope
        self.size, reasons = len(system.blocks), {one.name: why_no_choice(one, system) for one in system.blocks}
        if not any(tasks_of(one) and not reasons[one.name] for one in system.blocks) or not any(
            map(system.has_costs, system.blocks)
        ):
            cause = "the model has no repaired part with a task to choose, or no costs"
            raise self.fields["model"].key_error(
                cause, "Give a part 'costs', 'repair', and 'replace', 'inspect' or 'hidden'."
            )
        for block in (one for one in system.blocks if reasons[one.name] and tasks_of(one)):
            self.sources.warn(f"{block.place}: {reasons[block.name]}, so its tasks stay as they are written.")
        if system.discount:
            self.sources.warn(
                f"{system.discount.place}: 'discount' has no effect on the tasks, which go by yearly costs."
            )
        self.limits, owners = {}, failure_items(system)
        for text, node in entries_of(self.fields, "limits").items():
            name = "_".join(text.replace(": ", ".").split())
            if name not in reasons or reasons[name]:
                remedy = suggest(name, owners.get(name) or [one for one in reasons if not reasons[one]])
                raise node.key_error(f"{quote(text)} is no mode whose task is chosen", remedy)
            self.limits[name] = scope.read_all(node.fields(MODE_LIMIT_KEYS), MODE_LIMIT_KEYS.powers)
        self.settings = Settings.read(self.fields.get("simulation"), scope, first)
        return Outline(
            lambda: [name for name in MAINTENANCE_MEASURES if self.limits or name != "limits_met"],
            implied_requirements={"limits": "limits_met >= 1"} if self.limits else {},
            noise=self.settings.precision,
            model=self.source.as_plain_data(),
        )

    def programme(self, values: dict[str, float]) -> Programme:
        if (key := tuple(value for _, value in sorted(values.items()))) not in self._programmes:
            single = Request(
                as_columns(values),
                1,
                (),
                self.parameters.scope.time_unit,
                self.sources.limits,
            )
            limits = {
                name: ModeLimits(**{key: one.positive(values) for key, one in own.items()})
                for name, own in self.limits.items()
            }
            if len(self._programmes) > _MOST_KEPT:
                self._programmes.clear()
            self._programmes[key] = Programme(
                self._system(values), single, limits, list(self.sources.fits.values()), self.settings
            )
        return self._programmes[key]

    def check(self, request: Request) -> Checked:
        def prepare(single: Request) -> Outcome:
            self._system(single.scenario())
            return Outcome()

        return Checked(counted(self.size, "mode"), one_by_one(request, prepare))

    def cost(self, request: Request) -> Cost:
        return Cost(0.5 + 0.03 * self.size)

    def evaluate(self, request: Request) -> Outcome:
        def solve(single: Request) -> Outcome:
            programme = self.programme(single.scenario())
            return Outcome([rows for measure in single.measures for rows in _rows(programme, measure, single)])

        return one_by_one(request, solve)

    def present(self, shown: Shown) -> Presentation:
        if not shown.solved[shown.first]:
            return Presentation()
        tasks = TaskList(self.programme(shown.scenario(shown.first)), shown)
        return Presentation(
            charts=tasks.charts,
            told=frozenset({"yearly_cost"}),
            headlines=list(tasks.headlines()),
            chapters=tasks.chapters,
            worksheets=tasks.tables,
        )


def _rows(programme: Programme, measure: Measure, single: Request) -> Iterator[Rows]:
    decisions = programme.decisions
    doubts = {
        name: float(half_width(one.best.costs)) + one.best.error * one.best.cost for name, one in decisions.items()
    }
    errors = {name: doubts[name] / one.best.cost if doubts[name] else 0.0 for name, one in decisions.items()}

    def row(item: str | None, value: float, **more: object) -> Rows:
        names = [item] if item in decisions and item else list(decisions)
        method = "plant simulation" if any(decisions[one].best.is_simulated for one in names) else "renewal theory"
        usual = {"item": item, "error": max(errors[one] for one in names), "tolerance": _TOLERANCE, "method": method}
        return single.rows(measure, value, **usual | more)

    if measure.name == "task_interval":
        yield from (row(name, one.best.interval, note=str(one.best.task)) for name, one in decisions.items())
    elif measure.name == "saving":
        savings = np.array([one.saving for one in decisions.values()])
        # Modes may share a fit, so the ends add.
        for item, (value, least, most) in zip((None, *decisions), (savings.sum(axis=0), *savings), strict=True):
            yield row(item, value, lower=least, upper=most)
    elif measure.name == "crew_hours":
        for crew in dict.fromkeys(map(programme.crew_of, decisions)):
            time = sum(programme.crew_time(name) for name in decisions if programme.crew_of(name) == crew)
            yield row(crew, time * float(hours_in(single.time_unit)))
    elif measure.name == "limits_met":
        met = {name: programme.meets_limits(name) for name in programme.limits}
        yield from (row(item, float(one), error=0.0) for item, one in ((None, all(met.values())), *met.items()))
    elif measure.name == "plant_cost" and not programme.is_sum_of_modes:
        own = programme.plant_rows
        numbers = {key: own.column(key) * programme.year for key in ("value", "lower", "upper")}
        yield single.rows(
            measure, error=own.error, tolerance=own.tolerance, method=own.method, note=own.note, **numbers
        )
    else:
        total = math.fsum(one.best.cost for one in decisions.values())
        yield row(None, total, error=float(relative(sum(doubts.values()), total)))
        yield from (row(name, one.best.cost) for name, one in decisions.items() if measure.name == "yearly_cost")
