"""Which engine solves which of a system's measures."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from relia.core.arrays import Array
from relia.core.rows import Curves, Gathered, Outcome
from relia.engines.chain.method import solve_by_chain
from relia.engines.composition.cut_sets import CutSetChoice
from relia.engines.composition.groups import Means, groups
from relia.engines.composition.method import (
    FEW_VARIABLES,
    QUICK_SCHEDULED_CHAIN,
    Composer,
    Engines,
    Solver,
    has_long_cycle,
    has_many_draws,
    wants_modules,
)
from relia.engines.composition.parts import Splits
from relia.engines.composition.structure import Structure
from relia.engines.maintenance.accounts import Accounts, is_account
from relia.engines.maintenance.lone_unit import is_of_lone_unit, lone_unit, solve_lone_unit
from relia.engines.rules.program import Program
from relia.engines.simulation.design import Design
from relia.engines.simulation.method import solve_by_simulation
from relia.engines.simulation.settings import Settings
from relia.engines.traits import traits_of, wants_long_run
from relia.inputs.expression import named
from relia.inputs.measures import Measure
from relia.inputs.request import Request, compute_here
from relia.inputs.scope import Quantity
from relia.kinds.system.cost import size_bounds
from relia.kinds.system.instants import Instants
from relia.kinds.system.measures import MEASURES
from relia.kinds.system.settling import mark_unsettled
from relia.kinds.system.slow_blocks import SlowBlocks

AUTO, CHAIN, SIMULATE = METHODS = ("auto", "chain", "simulate")
# The relative half-width within which bounds count as accurate, unless the study has a `tolerance`.
USUAL_ACCURACY = 1e-3
# A simulation that nobody asked for stops after about so many instructions, which take a minute.
_MOST_INSTRUCTIONS = 2e10
_TIME = "the time"
# Enough to tell whether a mean is far from the long run.
_ROUGH_SIMULATION = Settings(precision=0.03, max_events=10_000_000)


@dataclass(frozen=True)
class Leftover:
    """Measures that take a whole system, which may be a lumped one."""

    splits: Splits
    measures: tuple[Measure, ...]
    is_simulated: bool


@dataclass(frozen=True)
class Routes:
    method: str
    settings: Settings
    accuracy: float
    # Whether the study has the key `simulation`.
    has_settings: bool
    cut_sets: CutSetChoice

    def simulates_all(self, splits: Splits) -> bool:
        """A small model is simulated whole if one of its modules must be, or if it may be and the study says how."""
        is_small = len(splits.model.variables) <= FEW_VARIABLES
        wants_it = not splits.model.is_markov or (self.has_settings and not splits.is_markov)
        return self.method == SIMULATE or (is_small and wants_it)

    def solve(self, splits: Splits, request: Request) -> Outcome:
        if "instants" not in splits.kept:
            splits.kept["instants"] = Instants(splits.system)
        outcome = splits.kept["instants"].solve(request, partial(self._solve, splits))
        if wants_long_run(request) and not request.piece:
            if "slow blocks" not in splits.kept:
                splits.kept["slow blocks"] = SlowBlocks(splits.system)
            rough = replace(
                self, method=AUTO, has_settings=False, settings=_ROUGH_SIMULATION._replace(seed=self.settings.seed)
            )
            mark_unsettled(outcome, request, splits.kept["slow blocks"].in_each(request), partial(rough._solve, splits))
        return outcome

    def _solve(self, splits: Splits, request: Request) -> Outcome:
        return self.follow(splits, request, lambda own, part: solve_by_chain(own.whole, part), self._simulate, True)

    def structure(self, splits: Splits, single: Request) -> Structure | None:
        """Of what its measures are about. None if the system has no modules to build one on."""
        ((_, solution),) = groups(splits.plain, single, Means(False, 0, self.accuracy, self._sample, self.cut_sets))
        return None if isinstance(solution, Exception) else solution.structure

    def follow(self, splits: Splits, request: Request, chain: Solver, simulation: Solver, numbers: bool) -> Outcome:
        """Without `numbers`, nothing is solved but by `chain` and `simulation`."""
        if not splits.is_maintained:
            return self._follow(splits, request, chain, simulation, numbers)
        outcome, everyone = Outcome(), np.arange(request.count)
        accounts = Accounts(splits, chain, simulation, self.method == SIMULATE, numbers)
        for measure in () if request.piece else filter(is_account, request.measures):
            outcome.include(accounts.solve(measure, request), everyone)
        rest = tuple(one for one in request.measures if not is_account(one))
        # Curves that nobody asked for are not worth a simulation.
        is_timed = request.times is not None or any(one.argument or not traits_of(one).ongoing for one in rest)
        request = replace(request, measures=rest, curves=request.curves and (is_timed or splits.is_markov))
        if not self.simulates_all(splits) and (unit := lone_unit(splits.system)):
            own = replace(request, measures=tuple(filter(is_of_lone_unit, rest)))
            outcome.include(solve_lone_unit(unit, own) if numbers else Outcome(), everyone)
            request = replace(request, measures=tuple(one for one in rest if one not in own.measures), curves=False)
        follow = partial(self._follow, chain=chain, simulation=simulation, numbers=numbers)
        if request.measures or request.curves:
            is_plain = splits.until_failure is splits
            outcome.include(
                follow(splits, request) if is_plain else _with_planned_stops(splits, request, follow), everyone
            )
        return outcome

    def _follow(self, splits: Splits, request: Request, chain: Solver, simulation: Solver, numbers: bool) -> Outcome:
        if self.simulates_all(splits):
            return simulation(splits, request)
        if splits.is_markov and splits.has_rates and not wants_modules(request):
            is_small = size_bounds(splits.model, request).max() <= QUICK_SCHEDULED_CHAIN and not has_many_draws(splits)
            if self.method == CHAIN or (is_small and not has_long_cycle(splits, request)):
                return chain(splits, request)
        engines = Engines(chain, simulation, self._sample, self.accuracy, self.settings.precision, self.cut_sets)
        return Composer(splits, engines, numbers, self.method == CHAIN).solve(request)

    def leftovers(self, splits: Splits, single: Request) -> list[Leftover]:
        found = []

        def noting(is_simulated: bool) -> Callable[[Splits, Request], Outcome]:
            def note(own: Splits, request: Request) -> Outcome:
                found.append(Leftover(own, request.measures, is_simulated))
                return Outcome()

            return note

        self.follow(splits, replace(single, curves=False, explains=False), noting(False), noting(True), False)
        return found

    def _simulate(self, splits: Splits, request: Request) -> Outcome:
        outcome, settings = Outcome(), self.settings
        for measure in request.measures:
            if not hasattr(Design, measure.name):
                error = measure.error(
                    f"this model is simulated, which gives no '{measure.name}'", "Remove this measure."
                )
                outcome.rows += replace(request, measures=(measure,)).failure(error).rows
        known = tuple(measure for measure in request.measures if hasattr(Design, measure.name))
        if known or not request.measures:
            if not self.simulates_all(splits) and settings.max_events == Settings().max_events:
                affordable = int(_MOST_INSTRUCTIONS / (1 + len(splits.whole.tables.code)))
                settings = settings._replace(max_events=min(settings.max_events, affordable))
                request = replace(request, fetch=compute_here)
            found = solve_by_simulation(splits.whole, replace(request, measures=known), settings)
            outcome.include(found, np.arange(request.count))
            outcome.piece = found.piece
        return outcome

    def _sample(self, program: Program, request: Request, name: str, times: Array | None) -> Gathered:
        """Of one module. Its interval is narrower than the study's, since redundant modules multiply."""
        place = program.model.place
        measure = Measure(
            name, name, None if times is None else Quantity(named(_TIME), place), MEASURES[name], "", place
        )
        values = request.values | ({} if times is None else {_TIME: times})
        single = Request(values, request.count, (measure,), request.time_unit, request.limits)
        settings = self.settings._replace(precision=self.settings.precision / 2.5)
        found = solve_by_simulation(program, single, settings).gather(name, None, request.count)
        found.lower[np.isinf(found.error) & ~np.isnan(found.value)] = np.nan
        return found


def _with_planned_stops(splits: Splits, request: Request, solve: Solver) -> Outcome:
    """They are downtime, and no failure. So the first failure is that of another system, and so are its curves."""
    first = tuple(one for one in request.measures if not traits_of(one).ongoing)
    ongoing = tuple(one for one in request.measures if one not in first)
    outcome = solve(splits, replace(request, measures=ongoing)) if ongoing else Outcome()
    if ongoing and (request.piece or not (first or request.curves)):
        return outcome
    later = replace(request, measures=first, explains=not ongoing and request.explains)
    found = solve(splits.until_failure, replace(later, fetch=compute_here) if ongoing else later)
    availability, outcome.curves = outcome.curves, []
    outcome.include(found, np.arange(request.count))
    outcome.curves = _joined_curves(found.curves, availability, request.count)
    return outcome


def _joined_curves(first: list[Curves], ongoing: list[Curves], count: int) -> list[Curves]:
    """For each scenario, the reliability of the first and the availability of the second, where their times agree."""
    joined = []
    for scenario in range(count):
        own = [
            Curves(
                np.array([scenario]),
                curves.time[row],
                {k: v[row] for k, v in curves.columns.items() if ("availability" in k) == is_ongoing},
                curves.error[row],
            )
            for is_ongoing, some in ((False, first), (True, ongoing))
            for curves in some
            if (row := curves.index == scenario).any()
        ]
        if len(own) == 2 and np.array_equal(own[0].time, own[1].time):
            own[0].columns |= own[1].columns
            own[0].error = np.fmax(own[0].error, own[1].error)
        joined += own[:1]
    return joined
