"""The tasks of all modes in one scenario, and their check on the whole plant."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import cached_property

import numpy as np
import scipy

from relia.core.arrays import Array
from relia.core.errors import InputError
from relia.core.rows import Rows
from relia.elaborate.accounts import crew_item
from relia.elaborate.plant_items import ITEMS
from relia.elaborate.production import Capacities
from relia.elaborate.shortcuts import unsupported
from relia.engines.plant.demand import DemandCurve
from relia.engines.plant.simulator.loading import LoadedPlant, PlantModel
from relia.engines.plant.simulator.method import Sampling, sampled
from relia.engines.plant.simulator.runs import LifeCutOff
from relia.engines.simulation.settings import Settings
from relia.engines.traits import SystemMeasure
from relia.expressions.expression import combine, evaluate, names_in
from relia.expressions.units import one_year
from relia.inputs.fitted import FittedParameters
from relia.inputs.measures import Measure
from relia.kinds.maintenance.choice import Decision, ModeLimits, Pricing, TaskOption, TaskSearch
from relia.kinds.maintenance.tasks import with_task
from relia.kinds.maintenance.workloads import LoneMode, of_runs
from relia.model.components import Block, written_numbers
from relia.model.system import System
from relia.request import Request

_DRAWS = 128
_CHOOSABLE = ITEMS - {"spares", "common_cause", "probability", "availability", "present", "a common-cause group"}
_COST_RATE = SystemMeasure("", "", ongoing=True, needs=("costs",))


def why_no_choice(block: Block, system: System) -> str:
    if declined := unsupported(block, system, frozenset(_CHOOSABLE)):
        return str(declined)
    return "" if block.repair or block.hidden else f"'{block.name}' is never repaired"


class Programme:
    def __init__(
        self,
        system: System,
        single: Request,
        limits: Mapping[str, ModeLimits],
        fits: Sequence[FittedParameters],
        settings: Settings,
    ) -> None:
        self.system, self.single, self.limits, self.fits, self.settings = system, single, limits, fits, settings
        self.values, self.year, self._drawn = (
            single.scenario(),
            one_year(single.time_unit),
            dict[str, dict[str, Array]](),
        )
        lost = self._lost_production()
        self.decisions = {
            block.name: self._decide(block, lost.get(block.name, 0.0))
            for block in system.blocks
            if not why_no_choice(block, system)
        }

    def _lost_production(self) -> dict[str, float]:
        """By block: its cost per unit of time while one unit is down, all else is up, and no store helps."""
        production = self.system.production
        if not (production and production.price):
            return {}
        capacities, blocks = Capacities(self.system), self.system.blocks
        capacity = combine("min", filter(None, capacities.sections(with_stops=False)))
        state = {one.name: evaluate(one.initial, self.values) for one in self.system.rules.variables}
        columns = {
            name: np.full(len(blocks) + 1, evaluate(leaf.ideal, self.values))
            for name, leaf in capacities.leaves.items()
        }
        for position, block in enumerate(blocks):
            count, needed = (float(evaluate(one, self.values)) for one in (block.units, block.needed_units))
            for part, value in (("working", count - 1), ("failed", 1)):
                columns[self.system.part_names[block.name, part]][position] = value
            if block.name in columns:
                columns[block.name][position] = count - 1 >= needed
        flows = np.broadcast_to(evaluate(capacity, self.values | state | columns), len(blocks) + 1)
        demand = DemandCurve.of(production.demand, self.values)
        spans = (
            np.diff([*demand.starts, demand.period])
            if demand.period < math.inf
            else 1.0 * (demand.starts == demand.starts[-1])
        )
        short = np.array([np.maximum(demand.levels - flow, 0) @ spans for flow in flows]) / spans.sum()
        return {
            one.name: production.price.not_negative(self.values) * max(own - short[-1], 0)
            for one, own in zip(blocks, short, strict=False)
        }

    def _pricing(self, block: Block, values: dict[str, float], lost: float) -> Pricing:
        return Pricing(LoneMode(block, self.system, values, self.year, self.single.limits), lost)

    def _draws_for(self, block: Block) -> dict[str, Array]:
        used, found = names_in(*(one.expr for _, one in written_numbers(block))), dict[str, Array]()
        for number, fit in enumerate(self.fits):
            if used & set(fit.names.values()):
                if fit.title not in self._drawn:
                    self._drawn[fit.title] = fit.draw(
                        scipy.stats.qmc.Sobol(len(fit.names), rng=number).random(_DRAWS).clip(1e-9, 1 - 1e-9)
                    )
                found |= self._drawn[fit.title]
        return found

    def _decide(self, block: Block, lost: float) -> Decision:
        pricing = self._pricing(block, self.values, lost)
        if not 0 < pricing.mode.mean_life < math.inf:
            raise InputError(
                f"the mean life of '{block.name}' is {pricing.mode.mean_life:g}",
                "Give it a finite one.",
                block.life_place,
            )
        options = TaskSearch(pricing, self.limits.get(block.name, ModeLimits())).options()
        draws = self._draws_for(block) if len(options) > 1 else {}
        if not draws or not all(pricing.mode.has_formula(one.task, 0) for one in options):
            return Decision(pricing, options, np.empty(0))

        def cost(own: Pricing, option: TaskOption) -> float:
            return own.yearly(
                option.task, own.mode.by_formula(option.task, np.array([option.interval])).workload
            ).item()

        each = [
            self._pricing(block, self.values | {name: float(one[k]) for name, one in draws.items()}, lost)
            for k in range(_DRAWS)
        ]
        return Decision(pricing, options, np.array([[cost(own, option) for own in each] for option in options]))

    def leaves_out_a_fit(self, name: str) -> bool:
        own = self.decisions[name]
        return len(own.options) > 1 and not own.drawn.size and bool(self._draws_for(own.pricing.mode.block))

    def crew_time(self, name: str) -> float:
        """In a year, in the model's unit of time."""
        own = self.decisions[name]
        return self.year * float(own.pricing.crew_time(own.best.task, own.best.workload).mean())

    def crew_of(self, name: str) -> str:
        block = self.decisions[name].pricing.mode.block
        return crew_item(block.repair.pool) if block.repair and self.system.crews_of(block) else "no crew"

    @property
    def is_sum_of_modes(self) -> bool:
        system = self.system
        return not (system.all_crews or system.all_stocks or system.production) and len(self.decisions) == len(
            system.blocks
        )

    @cached_property
    def check(self) -> Sampling:
        def chosen(block: Block) -> Block:
            own = self.decisions.get(block.name)
            return with_task(block, own.best.task, own.best.interval) if own else block

        system = replace(self.system, blocks=tuple(map(chosen, self.system.blocks)))
        measure = Measure("cost_rate", "cost_rate", None, _COST_RATE, "", system.rules.place)
        try:
            plant = LoadedPlant(PlantModel(system, self.single.limits), self.values)
            return sampled(plant, None, replace(self.single, measures=(measure,)), self.settings)
        except LifeCutOff:
            raise InputError(
                "one life of the whole plant is too long to simulate", "Raise 'max_events'.", system.rules.place
            ) from None

    @cached_property
    def plant_rows(self) -> Rows:
        """Its cost per unit of time."""
        return self.check.rows(next(iter(self.check.levels[-1])))

    def meets_limits(self, name: str) -> bool:
        """On the whole plant it is missed only if that is clear, since the choice may lie at the limit."""
        own = self.decisions[name]
        if own.best.excess > 1 or self.is_sum_of_modes:
            return own.best.excess <= 1
        load = of_runs(self.check.runs, self.check.runs.plant.model.rows[name], own.pricing.count)
        pairs = zip((load.failed_time + load.planned_time, load.failures), self.limits[name], strict=True)
        return all(seen.mean() - 3 * scipy.stats.sem(seen) <= most for seen, most in pairs)
