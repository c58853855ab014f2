"""Choosing between one chain, modules, bounds and simulation, by how large each would be.

A request passes three stages: the measures for which events go on after failure; those of the first failure, if the
system stays down; and those of the first failure of groups in series, each stopped when it fails.
"""

from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from relia.core.arrays import equal_columns
from relia.core.errors import InputError
from relia.core.limits import how_to_raise
from relia.engines.chain.checking import probe
from relia.engines.chain.method import SMALL_GRAPH
from relia.engines.composition import beyond
from relia.engines.composition.groups import Means, groups, has_large_module
from relia.engines.composition.logic import AT_A_TIME, NetworkTooWide, NotComposable
from relia.engines.composition.parts import Decomposition, Modules
from relia.engines.composition.solution import ComposedSolution
from relia.engines.rules.explore import TooLarge
from relia.engines.rules.schedule import curve_times, timeline_of
from relia.engines.simulation.design import SIMULATED_MEASURES
from relia.engines.simulation.modules import sample_module
from relia.engines.sizes import size_bounds
from relia.engines.steps import CHAIN, FEW_VARIABLES, Choices, Plan, Route, Step, among
from relia.engines.traits import traits_of
from relia.inputs.measures import Measure
from relia.numerics.diagrams.limits import DiagramTooLarge
from relia.numerics.timeline import as_fraction, common_period
from relia.request import Request

# One chain is quick up to so many states. With a schedule it multiplies whole matrices, once for each action.
QUICK_CHAIN, QUICK_SCHEDULED_CHAIN, _QUICK_CYCLE = 2000, 200, 200
# A chain would go through every order in which components of fixed probability can be drawn.
_FEW_DRAWS = 4


def step_for(route: Route, decomposition: Decomposition, request: Request, given: Any = None) -> Step:
    return Step(route, decomposition, request, np.arange(request.count), given)


def _alone(request: Request, measure: Measure) -> Request:
    return replace(request, measures=(measure,), curves=False)


def _without(request: Request, measures: Sequence[Measure]) -> Request:
    return replace(request, measures=tuple(measure for measure in request.measures if measure not in measures))


def reason_of(trouble: Exception) -> str:
    return str(trouble) or "the decision diagram is past the limit of its nodes"


def _refusal(measure: Measure, trouble: Exception) -> InputError:
    if isinstance(trouble, InputError):
        return trouble
    if isinstance(trouble, DiagramTooLarge):
        remedy = f"If there is memory enough, {how_to_raise('diagram_nodes')}."
    elif isinstance(trouble, NotComposable) and trouble.remedy:
        remedy = trouble.remedy
    else:
        remedy = (
            "Ask for 'sensitivity' of the unavailability instead." if traits_of(measure).needs_modules else AT_A_TIME
        )
    return measure.error(f"'{measure.entry}' cannot be given: {reason_of(trouble)}", remedy)


def simulation_steps(decomposition: Decomposition, request: Request) -> Plan:
    lacking = [measure for measure in request.measures if measure.name not in SIMULATED_MEASURES]
    for measure in lacking:
        error = measure.error(f"this model is simulated, which gives no '{measure.name}'", "Remove this measure.")
        yield step_for(Route.REFUSAL, decomposition, _alone(request, measure), error)
    if len(lacking) < len(request.measures) or not request.measures:
        yield step_for(Route.SIMULATION, decomposition, _without(request, lacking))


def module_means(choices: Choices, with_flows: bool, most_states: int) -> Means:
    return Means(with_flows, most_states, choices.accuracy, partial(sample_module, choices.settings), choices.cut_sets)


def _wants_modules(request: Request) -> bool:
    return any(traits_of(measure).needs_modules for measure in request.measures)


def _by_modules(request: Request) -> list[Measure]:
    """Those that modules may give, and for which events go on after failure."""
    return [measure for measure in request.measures if traits_of(measure).ongoing and traits_of(measure).composed]


class SizePlanner:
    def __init__(self, decomposition: Decomposition, choices: Choices) -> None:
        self.decomposition, self.choices, self.model = decomposition, choices, decomposition.model
        self.one_chain, self.is_small = choices.method == CHAIN, len(self.model.variables) <= FEW_VARIABLES
        self.has_chain = decomposition.is_markov and decomposition.has_rates
        self.quick = QUICK_SCHEDULED_CHAIN if self.model.actions else QUICK_CHAIN

    def _step(self, route: Route, request: Request, given: Any = None) -> Step:
        return step_for(route, self.decomposition, request, given)

    def refusals(self, request: Request, measures: Sequence[Measure], trouble: Exception) -> Plan:
        return (self._step(Route.REFUSAL, _alone(request, one), _refusal(one, trouble)) for one in measures)

    def plan(self, request: Request) -> Plan:
        if self.choices.simulates_all(self.decomposition):
            yield from simulation_steps(self.decomposition, request)
            return
        if self.has_chain and not _wants_modules(request) and (self.one_chain or self._is_surely_quick(request)):
            yield self._step(Route.CHAIN, request)
            return
        alike = [measure for measure in request.measures if traits_of(measure).survives_lumping]
        if self.one_chain or not alike or not self.has_chain or not (lumped := self.decomposition.lumped):
            yield from self._ongoing(request)
            return
        yield from SizePlanner(lumped, self.choices)._ongoing(replace(request, measures=tuple(alike)))
        if (others := _without(request, alike)).measures:
            yield from self._ongoing(replace(others, curves=False, explains=False))

    def _is_surely_quick(self, request: Request) -> bool:
        is_small = size_bounds(self.model, request).max() <= QUICK_SCHEDULED_CHAIN
        return is_small and not self._has_many_draws and not self._has_long_cycle(request)

    @property
    def _has_many_draws(self) -> bool:
        return sum(bool(one.chance_down or one.formula) for one in self.decomposition.independent) > _FEW_DRAWS

    def _has_long_cycle(self, request: Request) -> bool:
        """Whether a long-run measure would take one chain through very many actions."""
        if len(self.model.actions) < 2 or all(one.argument or not traits_of(one).ongoing for one in request.measures):
            return False
        periods = [one.every.many(request.values, request.count) for one in self.model.actions if one.every]
        if len(periods) < 2 or not np.isfinite(periods).all():
            return False
        for row in np.unique(np.column_stack(periods), axis=0).tolist():
            exact = [as_fraction(period) for period in row]
            if common_period(exact) > _QUICK_CYCLE * min(exact):
                return True
        return False

    @property
    def _parts(self) -> Modules:
        return self.decomposition.as_one if self.one_chain else self.decomposition.plain

    def _stays_whole(self, request: Request) -> bool:
        parts = self._parts
        moving = sum(bool(program.model.events or program.model.actions) for program in parts.programs)
        is_one_module = not parts.independent and (len(parts) == 1 or moving == 1)
        if not self.model.is_markov:
            return is_one_module or self.is_small
        if not is_one_module or not _by_modules(request):
            return is_one_module
        return not beyond.is_past_limits(self.decomposition, request, False).any()

    def _ongoing(self, request: Request) -> Plan:
        if not _by_modules(request) and not request.explains:
            return self._first_failure(request)
        if not _wants_modules(request) and self._stays_whole(request):
            return self.whole(request)
        if _by_modules(request) and has_large_module(self._parts, request):
            return iter([self._step(Route.LARGE_MODULES, request)])
        return self.once_explored(request)

    def once_explored(self, request: Request) -> Plan:
        """It explores the modules. For large ones, that waits until their step is carried out."""
        wanted = _by_modules(request)
        means = module_means(
            self.choices, any(traits_of(one).counts_entries for one in wanted), 0 if wanted else SMALL_GRAPH
        )
        for index, solution in groups(self._parts, request, means):
            part = request.take(index)
            if isinstance(solution, ComposedSolution):
                yield from among(index, [self._with_modules(solution, part)])
            else:
                yield from among(index, self._without_modules(part, solution))

    def _without_modules(self, request: Request, trouble: Exception) -> Plan:
        # If one module is past a limit, so is the whole.
        too_large = _by_modules(request) if isinstance(trouble, TooLarge) and self.has_chain else []
        too_large += request.measures if isinstance(trouble, NetworkTooWide) else ()
        lost = [one for one in request.measures if traits_of(one).needs_modules or one in too_large]
        yield from self.refusals(request, lost, trouble)
        if (left := _without(request, lost)).measures:
            yield from self._first_failure(left)

    def _pays(self, solution: ComposedSolution, request: Request) -> bool:
        """Whether the parts are a better way than the whole."""
        if self.one_chain:
            return False
        if not self.has_chain or solution.composed.bounded_by:
            return self.model.is_markov or not self.is_small
        if len(solution.structure.parts) == 1 or self._has_many_draws:
            return len(solution.structure.parts) > 1
        return solution.states_in_all > self.quick * (1 + 1e-9) or self._has_long_cycle(request)

    def has_no_other_way(self, measure: Measure, trouble: Exception) -> bool:
        is_too_large = isinstance(trouble, DiagramTooLarge) and not self.is_small
        return traits_of(measure).needs_modules or not self.decomposition.has_rates or is_too_large

    def _sorted_out(
        self, solution: ComposedSolution, request: Request, wanted: list[Measure]
    ) -> tuple[list[Measure], list[Step], Request]:
        """Those that the modules can give; refusals of those that nothing can; and the request for all others."""
        given, refused = list[Measure](), list[Step]()
        for measure in wanted:
            if not (reason := solution.why_not(measure)):
                given.append(measure)
            elif self.has_no_other_way(measure, trouble := NotComposable(reason)):
                refused += self.refusals(request, [measure], trouble)
        return given, refused, _without(request, [*given, *(step.request.measures[0] for step in refused)])

    def _with_modules(self, solution: ComposedSolution, request: Request) -> Step:
        pays = self._pays(solution, request)
        if pays and request.curves and self.model.actions:
            # The grid depends on all the measures, and later stages see only some.
            with suppress(InputError):
                request = replace(request, times=curve_times(timeline_of(self.model, request), request))
        wanted = [one for one in request.measures if traits_of(one).ongoing and (pays or traits_of(one).needs_modules)]
        given, refused, left = self._sorted_out(solution, request, wanted)
        if pays:
            # A system of nothing but fixed probabilities stays as it starts.
            is_static = len(solution.closed_forms.table.drawn) == len(solution.structure.parts)
            request = replace(request, curves=request.curves and not is_static and bool(self.model.causes))
        rest = self._first_failure(replace(left, curves=request.curves)) if pays else self.whole(left)
        step = self._step(Route.MODULES, replace(request, measures=tuple(given)), solution)
        return replace(step, inner=((*refused, *rest),), stands_for_chain=pays)

    def _is_explorable(self, request: Request, most: int) -> bool:
        if not self.has_chain or len(self.model.variables) > 4 * FEW_VARIABLES:
            return False
        if not self.is_small and beyond.is_larger(self.decomposition, request.take(np.arange(1)), True, most).all():
            return False
        return probe(self.decomposition.whole, request.scenario(), True, most) is not None

    def _first_failure(self, request: Request) -> Plan:
        is_asked = any(not traits_of(one).ongoing for one in request.measures)
        can_fail = self.model.causes and self.decomposition.has_rates
        is_simulated = self.is_small and not self.model.is_markov
        if self.one_chain or is_simulated or not (can_fail and (is_asked or request.curves)):
            return self.whole(request)
        if self._is_explorable(request, self.quick):
            return self.whole(request)
        # Curves that nobody asked for are not worth a chain for each group.
        tries_series = is_asked or len(self.model.variables) <= 4 * FEW_VARIABLES
        return self._until_failure(
            lambda: self.decomposition.plain, self._in_series if tries_series else self.whole, request
        )

    def _in_series(self, request: Request) -> Plan:
        return self._until_failure(lambda: self.decomposition.in_series, self.whole, request)

    def _until_failure(
        self, split: Callable[[], Modules], otherwise: Callable[[Request], Plan], request: Request
    ) -> Plan:
        wanted = [one for one in request.measures if not traits_of(one).ongoing and traits_of(one).composed]
        if not (wanted or request.curves):
            yield from self.whole(request)
            return
        if len((parts := split()).programs) == len(parts) == 1:
            yield from otherwise(request)
            return
        for index, solution in groups(parts, request, module_means(self.choices, True, SMALL_GRAPH)):
            part = request.take(index)
            if not isinstance(solution, ComposedSolution) or not solution.stays_down:
                yield from among(index, otherwise(part))
                continue
            given, refused, left = self._sorted_out(solution, part, wanted)
            has_curves = part.curves and not solution.composed.bounded_by
            step = self._step(
                Route.MODULES_UNTIL_FAILURE, replace(part, measures=tuple(given), curves=has_curves), solution
            )
            yield from among(index, [step, *refused, *self.whole(replace(left, curves=part.curves and not has_curves))])

    def _is_worth_curves_alone(self, request: Request) -> bool:
        if not (request.curves and self.model.causes):
            return False
        return self._is_explorable(request, 10 * SMALL_GRAPH) if self.decomposition.is_markov else self.is_small

    def whole(self, request: Request) -> Plan:
        """By one chain or one simulation over everything; or where that chain is too large, as well as can be."""
        if not self.decomposition.has_rates:
            yield from self.refusals(request, request.measures, NotComposable("some chances are formulas of time"))
        elif not request.measures and not self._is_worth_curves_alone(request):
            return
        elif not self.decomposition.is_markov:
            yield from simulation_steps(self.decomposition, request)
        elif self.one_chain:
            yield self._step(Route.CHAIN, request)
        else:
            yield from self._chain_within_limits(request)

    def _stops(self, measure: Measure) -> bool:
        return bool(self.model.causes) and not traits_of(measure).ongoing

    def _chain_within_limits(self, request: Request) -> Plan:
        passes = set(map(self._stops, request.measures))
        past = {stops: beyond.is_past_limits(self.decomposition, request, stops) for stops in passes}
        counts = [one for one in request.measures if traits_of(one).counts_events and len(self.decomposition.plain) > 1]
        for index in equal_columns(np.array([np.zeros(request.count), *past.values()])):
            part = request.take(index)
            out = [
                one
                for one in part.measures
                if past[self._stops(one)][index[0]] or (one in counts and not self.is_small)
            ]
            if (within := _without(part, out)).measures or not out:
                yield from among(index, [self._step(Route.CHAIN, within)])
            yield from among(index, self._beyond(replace(part, measures=tuple(out), curves=False)))

    def _beyond(self, request: Request) -> Plan:
        """For measures whose chain is past the limits. Those that are simulated share their runs."""
        simulated = []
        for measure in request.measures:
            traits, alone = traits_of(measure), _alone(request, measure)
            if (traits.is_size or traits.counts_events) and len(self.decomposition.plain) > 1:
                yield self._step(Route.EACH_MODULE, alone)
            elif traits.substitute:
                yield self._step(Route.REFUSAL, alone, beyond.refusal(self.decomposition, measure))
            elif measure.name == "mttf" and (queue := beyond.whole_queue(self.decomposition, self.choices.accuracy)):
                otherwise = tuple(simulation_steps(self.decomposition, alone))
                yield replace(self._step(Route.QUEUE_BOUNDS, alone, queue), otherwise=otherwise)
            else:
                simulated.append(measure)
        if simulated:
            yield from simulation_steps(self.decomposition, replace(request, measures=tuple(simulated)))
