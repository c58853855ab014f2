"""What solving a system's scenarios will cost, from the size of the largest chain among them."""

from collections.abc import Callable, Iterable
from dataclasses import replace

import numpy as np

from relia.core.arrays import Array, equal_values
from relia.core.errors import InputError
from relia.core.limits import USUAL_LIMITS
from relia.engines.chain.checking import probe
from relia.engines.chain.method import CURVE_POINTS
from relia.engines.composition.parts import Decomposition
from relia.engines.rules.program import Program
from relia.engines.rules.schedule import timeline_of
from relia.engines.sizes import size_bounds
from relia.engines.steps import Route, all_steps
from relia.engines.traits import LIFE, SPAN, traits_of
from relia.expressions.expression import COMPARISONS, names_in, parts_of
from relia.inputs.measures import Measure
from relia.kinds.base import Cost
from relia.kinds.system.counting import shaping_names
from relia.kinds.system.routes import Routes
from relia.model.rules import RuleModel
from relia.request import Request

_SURELY_SMALL, _PROBE, _MOST_PROBES = 200, 100_000, 8
# Assumed of a chain that is larger than the probe.
_LARGE = 1e7
# Past this many states, fill and Krylov bases may take gigabytes.
_MAY_FILL, _LARGE_MEGABYTES = 500, 8000
_SECONDS_TO_EXPLORE, _SECONDS_PER_MODULE, _SECONDS_PER_UNIT = 0.01, 5e-4, 2e-7


SECONDS_TO_SIMULATE = 3.0
_SECONDS_BY_ROUTE = {
    Route.PLANT_SIMULATION: 0.5,
    Route.CAPACITY: 0.05,
    Route.ONE_STORE: 0.01,
    Route.RESTATED: 0.01,
    Route.FLIGHTS: 0.01,
}
_OF_THE_WHOLE = (Route.CHAIN, Route.SIMULATION, Route.REFUSAL, Route.PLANNED_STOPS)


def final_passes(model: RuleModel, request: Request) -> list[bool]:
    """Whether failed states are final, for each graph that the measures need."""
    return sorted({bool(model.causes) and not traits_of(one).ongoing for one in request.measures}, reverse=True)


def likely_largest(request: Request, shaping: Iterable[str], bounds: Array) -> list[int]:
    """The scenario with the widest ranges, and those at the ends of each parameter that shapes the chain."""
    columns = [request.values[name] for name in shaping if np.ptp(request.values[name]) > 0]
    # Ranges may not show what the guards allow, so the scenario that is large in every respect is tried too.
    overall = sum((np.log1p(np.abs(np.nan_to_num(column))) for column in columns), np.zeros(request.count))
    picks = [bounds.argmax(), overall.argmax(), *(c.argmax() for c in columns), *(c.argmin() for c in columns)]
    return list(dict.fromkeys(map(int, picks)))[:_MOST_PROBES]


def chain_size(program: Program, single: Request) -> float:
    """Of one scenario; explored if it may be large."""
    passes, bound = final_passes(program.model, single), float(size_bounds(program.model, single)[0])
    unbounded = {one.name for one in program.model.variables if not one.high and not one.internal}
    limited_by_parameter = any(
        part.op in COMPARISONS
        and names_in(part) & unbounded
        and any(abs(single.values[name][0]) > _SURELY_SMALL / 10 for name in names_in(part) & set(single.values))
        for part in parts_of(*program.guards)
    )
    if bound <= _SURELY_SMALL and not limited_by_parameter:
        return bound / 3 if passes == [True] else bound
    sizes = [1.0]
    for stops in passes:
        graph = probe(program, single.scenario(), stops, _PROBE)
        sizes.append(_LARGE if graph is None else float((graph.cause < 0).sum() if stops else len(graph.cause)))
    return max(sizes)


def module_size(program: Program, single: Request) -> float:
    if (bound := float(size_bounds(program.model, single)[0])) <= _SURELY_SMALL or bound > _LARGE**2:
        return min(bound, _LARGE)
    graph = probe(program, single.scenario(), False, _PROBE)
    return _LARGE if graph is None else float(len(graph.states))


def _points_needed(measure: Measure) -> int:
    traits = traits_of(measure)
    return 500 if traits.composed == LIFE or (traits.composed == SPAN and measure.argument) else 1


def chain_cost(size: float, request: Request, share_explored_apart: float, modules: int, units: int) -> Cost:
    points = 0 if not request.curves else CURVE_POINTS if request.times is None else len(request.times)
    searches = sum(measure.type.argument == "p" for measure in request.measures)
    one_solve = 4e-5 + min(4e-9 * size**3, 3e-5 * size)
    seconds = one_solve * (1 + 3 * searches + points / 20) + _SECONDS_TO_EXPLORE * share_explored_apart
    seconds += modules * (_SECONDS_PER_MODULE + _SECONDS_TO_EXPLORE * share_explored_apart)
    seconds += units * _SECONDS_PER_UNIT * (1 + points + sum(_points_needed(one) for one in request.measures))
    if size <= _MAY_FILL:
        return Cost(seconds)
    raised = request.limits["states"] / USUAL_LIMITS["states"] if size >= _LARGE else 1
    return Cost(seconds, round(_LARGE_MEGABYTES * max(raised, 1)))


def _schedule_refusal(model: RuleModel, single: Request) -> InputError | None:
    try:
        timeline_of(model, single)
    except InputError as error:
        return error.at(model.actions[0].first.place)
    return None


def cost_of_plans(
    model: RuleModel,
    shaping: Iterable[str],
    request: Request,
    system_of: Callable[[Request], Decomposition],
    routes: Routes,
) -> Cost:
    """From the plans of the scenarios that are likely to be largest. `model` is that of the first scenario."""
    shaping = sorted((shaping_names(model) | set(shaping)) & set(request.values)) if request.values else []
    size, refusal, modules, parts, extra = 1.0, None, 0, 0, 0.0
    for position in likely_largest(request, shaping, size_bounds(model, request)):
        single = request.take(np.array([position]))
        try:
            steps = [step for step in all_steps(routes.plan(system_of(single), single)) if step.request.measures]
            for step in (step for step in steps if step.route is Route.CHAIN):
                step.decomposition.whole.load(single.scenario())
                size = max(size, chain_size(step.decomposition.whole, step.request))
                if step.decomposition.model.actions and not position:
                    refusal = _schedule_refusal(step.decomposition.model, single)
        except InputError:
            continue
        if any(
            step.route is Route.SIMULATION
            or not (step.decomposition.model.is_markov or step.route in _SECONDS_BY_ROUTE)
            for step in steps
        ):
            extra = SECONDS_TO_SIMULATE
        extra = max([extra, *(_SECONDS_BY_ROUTE.get(step.route, 0.0) for step in steps)])
        for split in {
            step.decomposition.plain for step in steps if step.route not in (*_OF_THE_WHOLE, *_SECONDS_BY_ROUTE)
        }:
            programs = [split.programs[twin] for twin in set(split.twins)]
            modules, parts = max(modules, len(programs)), max(parts, len(split))
            size = max([size, *(module_size(program, single) for program in programs if program.model.is_markov)])
    times = names_in(*(time.expr for action in model.actions for time in (action.first, action.every) if time))
    groups = equal_values(request.values, sorted({*shaping, *times}), request.count)
    found = chain_cost(size, request, (len(groups) - 1) / request.count, modules, parts)
    return replace(found, seconds=found.seconds + extra, refusal=refusal)
