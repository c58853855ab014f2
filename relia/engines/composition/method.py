"""Solving by parts whatever can be, where one chain would be large or there is none. The rest is handed on.

A request passes three stages: the measures for which events go on after failure; those of the first failure, if the
system stays down; and those of the first failure of groups in series, each stopped when it fails.
"""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from relia.core.arrays import equal_columns, ratio
from relia.core.errors import InputError
from relia.core.limits import how_to_raise
from relia.core.rows import SINGLE_POINT, Outcome, Remark, Rows
from relia.engines.chain.checking import probe
from relia.engines.chain.method import ONGOING_CURVES, SMALL_GRAPH, measure_rows
from relia.engines.chain.remarks import mending_remarks
from relia.engines.composition import beyond
from relia.engines.composition.curves import reliability_curves, with_availability
from relia.engines.composition.cut_sets import NOTHING, CutSetChoice
from relia.engines.composition.groups import Means, TooManyParts, groups
from relia.engines.composition.logic import NotComposable
from relia.engines.composition.parts import InSeries, Modules, Splits
from relia.engines.composition.readers import TRUNCATION
from relia.engines.composition.remarks import is_repairable, remarks_on
from relia.engines.composition.sampled import SIMULATION, Sampler
from relia.engines.composition.solution import ComposedSolution
from relia.engines.maintenance.cycles import LATTICE_TOLERANCE
from relia.engines.rules.explore import TooLarge
from relia.engines.rules.program import Program
from relia.engines.rules.schedule import curve_times, timeline_of
from relia.engines.traits import traits_of
from relia.inputs.measures import Measure
from relia.inputs.request import Request
from relia.numerics.diagrams.circuit import FALSE
from relia.numerics.diagrams.limits import DiagramTooLarge
from relia.numerics.timeline import as_fraction, common_period

# One chain is quick up to so many states. With a schedule it multiplies whole matrices, once for each action.
QUICK_CHAIN, QUICK_SCHEDULED_CHAIN, _QUICK_CYCLE = 2000, 200, 200
# A model with more variables is not worth trying as one chain, nor worth simulating whole if its modules can be.
FEW_VARIABLES, _FEW_DRAWS = 24, 4
_TROUBLE = (InputError, NotComposable, DiagramTooLarge)
_NO_RATIOS = ("availability", "unavailability", "reliability", "unreliability", "gate_probability", "sequence")
Solver = Callable[[Splits, Request], Outcome]


class Engines(NamedTuple):
    """What solves a system whole, and what simulates one module; the accuracy wanted of bounds and of simulation."""

    chain: Solver
    simulation: Solver
    sampler: Sampler
    accuracy: float
    precision: float
    cut_sets: CutSetChoice


def wants_modules(request: Request) -> bool:
    return any(traits_of(measure).needs_modules for measure in request.measures)


def has_many_draws(splits: Splits) -> bool:
    """A chain would go through every order in which they can be drawn."""
    return sum(unit.probability is not None for unit in splits.units) > _FEW_DRAWS


def has_long_cycle(splits: Splits, request: Request) -> bool:
    """Whether a long-run measure would take one chain through very many actions."""
    if len(splits.model.actions) < 2 or all(one.argument or not traits_of(one).ongoing for one in request.measures):
        return False
    periods = [one.every.many(request.values, request.count) for one in splits.model.actions if one.every]
    if len(periods) < 2 or not np.isfinite(periods).all():
        return False
    for row in np.unique(np.column_stack(periods), axis=0).tolist():
        exact = [as_fraction(period) for period in row]
        if common_period(exact) > _QUICK_CYCLE * min(exact):
            return True
    return False


class Composer:
    """Without `numbers` nothing is solved but by `engines`, which shows what is left to them."""

    def __init__(self, splits: Splits, engines: Engines, numbers: bool = True, one_chain: bool = False) -> None:
        self.splits, self.engines, self.numbers, self.one_chain = splits, engines, numbers, one_chain
        self.model, self.is_small = splits.model, len(splits.model.variables) <= FEW_VARIABLES
        self.has_chain = splits.is_markov and splits.has_rates
        self.quick = QUICK_SCHEDULED_CHAIN if self.model.actions else QUICK_CHAIN

    def _means(self, with_flows: bool, most: int) -> Means:
        return Means(with_flows, most, self.engines.accuracy, self.engines.sampler, self.engines.cut_sets)

    def solve(self, request: Request) -> Outcome:
        alike = tuple(one for one in request.measures if traits_of(one).survives_lumping)
        if self.one_chain or not alike or not self.has_chain or not (lumped := self.splits.lumped):
            return self._solve(request)
        outcome = Composer(lumped, self.engines, self.numbers)._solve(replace(request, measures=alike))
        if others := tuple(one for one in request.measures if one not in alike):
            plain = replace(request, measures=others, curves=False, explains=False)
            outcome.include(self._solve(plain), np.arange(request.count))
        return outcome

    def _solve(self, request: Request) -> Outcome:
        ongoing = [one for one in request.measures if traits_of(one).ongoing and traits_of(one).composed]
        if not ongoing and not request.explains:
            return self._first_failure(request)
        parts = self.splits.as_one if self.one_chain else self.splits.plain
        moving = sum(bool(one.model.events or one.model.actions) for one in parts.programs)
        is_lone = len(parts.programs) == len(parts) and 1 in (len(parts), moving)
        if self.model.is_markov:
            stays_whole = is_lone and not (ongoing and beyond.is_past_limits(self.splits, request, False).any())
        else:
            stays_whole = is_lone or self.is_small
        if stays_whole and not wants_modules(request):
            return self._whole(request)
        with_flows = any(traits_of(one).counts_entries for one in ongoing)
        outcome = Outcome()
        for index, solution in groups(parts, request, self._means(with_flows, 0 if ongoing else SMALL_GRAPH)):
            part = request.take(index)
            if isinstance(solution, Exception):
                outcome.include(self._without_modules(part, solution), index)
            else:
                outcome.include(self._ongoing(solution, part), index)
        return outcome

    def _without_modules(self, request: Request, trouble: Exception) -> Outcome:
        # If one module is past a limit, so is the whole.
        lost = [
            one
            for one in request.measures
            if traits_of(one).needs_modules
            or (isinstance(trouble, TooLarge) and self.has_chain and traits_of(one).ongoing and traits_of(one).composed)
        ]
        outcome = _failure(request, lost, trouble)
        if left := tuple(one for one in request.measures if one not in lost):
            outcome.include(self._first_failure(replace(request, measures=left)), np.arange(request.count))
        return outcome

    def _pays(self, solution: ComposedSolution, request: Request) -> bool:
        """Whether the parts are a better way than the whole."""
        if self.one_chain or not self.has_chain or solution.composed.bounded_by:
            return not self.one_chain and (self.model.is_markov or not self.is_small)
        if len(solution.structure.parts) == 1 or has_many_draws(self.splits):
            return len(solution.structure.parts) > 1
        return solution.states_in_all > self.quick * (1 + 1e-9) or has_long_cycle(self.splits, request)

    def _ongoing(self, solution: ComposedSolution, request: Request) -> Outcome:
        pays, everyone = self._pays(solution, request), np.arange(request.count)
        wanted = [one for one in request.measures if traits_of(one).ongoing and (pays or traits_of(one).needs_modules)]
        if pays and request.curves and self.model.actions:
            # The grid depends on all the measures, and later stages see only some.
            with suppress(InputError):
                request = replace(request, times=curve_times(timeline_of(self.model, request), request))
        outcome, left = self._solve_some(solution, request, wanted)
        if not pays:
            outcome.include(self._whole(replace(request, measures=left)), everyone)
            return outcome
        # A system of nothing but draws stays as it starts.
        is_static = len(solution.units.table.drawn) == len(solution.structure.parts)
        has_curves = request.curves and not is_static and bool(self.model.causes)
        outcome.include(self._first_failure(replace(request, measures=left, curves=has_curves)), everyone)
        if request.explains:
            # The parts know which events ever fire. A chain that stops at the first failure does not.
            outcome.remarks = [remark for remark in outcome.remarks if not remark.unanimous]
            said = {remark.text for remark in outcome.remarks}
            outcome.remarks += [one for one in remarks_on(solution) if one.text not in said]
        is_drawn = outcome.curves and all(ONGOING_CURVES[0] in curves.columns for curves in outcome.curves)
        is_known = not (solution.composed.bounded_by or solution.units.only_means_known)
        if has_curves and self.numbers and is_known and not is_drawn and (wanted or is_repairable(solution)):
            try:
                outcome.curves = [with_availability(solution, outcome.curves)]
            except _TROUBLE as trouble:
                outcome.remarks.append(Remark(everyone, f"The availability curve is left out: {_reason(trouble)}"))
        return outcome

    def _solve_some(
        self, solution: ComposedSolution, request: Request, wanted: list[Measure]
    ) -> tuple[Outcome, tuple[Measure, ...]]:
        """The rows of those that the parts can give, or that nothing else can; and the request's other measures."""
        outcome, done, can_fail = (
            Outcome(),
            [],
            solution.structure.down != FALSE and bool(len(solution.composed.changes)),
        )
        for measure in wanted:
            try:
                if reason := solution.why_not(measure):
                    raise NotComposable(reason)
                found = solution.solve(measure) if self.numbers else {}
            except _TROUBLE as trouble:
                is_final = not self.splits.has_rates or (isinstance(trouble, DiagramTooLarge) and not self.is_small)
                if not (traits_of(measure).needs_modules or is_final):
                    continue
                outcome.rows += _failure(request, [measure], trouble).rows
            else:
                rows = [measure_rows(request, measure, item, one, can_fail) for item, one in found.items()]
                outcome.rows += [self._finished(one, solution) for one in rows]
            done.append(measure)
        return outcome, tuple(one for one in request.measures if one not in done)

    def _finished(self, rows: Rows, solution: ComposedSolution) -> Rows:
        if rows.measure == "cut_set_probability" and rows.items:
            rows = rows.without(np.isnan(rows.value))
            rows.note = np.array(
                [SINGLE_POINT * (", " not in item and item != NOTHING) for item in rows.item_of_each()], object
            )
        rows.may_settle_slowly = solution.may_settle_slowly
        if any(unit.by_calendar for unit in solution.units.table.units):
            rows.tolerance = LATTICE_TOLERANCE
        if (ways := solution.composed.bounded_by) or TRUNCATION in rows.method:
            # A ratio of two brackets reaches a little further up than down.
            error = np.minimum(rows.column("error"), 1)
            is_plain = rows.measure in _NO_RATIOS
            ends = rows.value * (1 - error), rows.value * (1 + error) if is_plain else ratio(rows.value, 1 - error)
            rows.lower, rows.upper = np.fmin(*ends), np.fmax(*ends)
            rows.tolerance = self.engines.precision if SIMULATION in ways else self.engines.accuracy
        return rows

    def _is_explorable(self, request: Request, most: int) -> bool:
        if not self.has_chain or len(self.model.variables) > 4 * FEW_VARIABLES:
            return False
        if not self.is_small and beyond.is_larger(self.splits, request.take(np.arange(1)), True, most).all():
            return False
        return probe(self.splits.whole, request.scenario(), True, most) is not None

    def _first_failure(self, request: Request) -> Outcome:
        asked = any(not traits_of(one).ongoing for one in request.measures) or request.curves
        is_simulated = self.is_small and not self.model.is_markov
        if self.one_chain or is_simulated or not (self.model.causes and asked and self.splits.has_rates):
            return self._whole(request)
        if self._is_explorable(request, self.quick):
            return self._whole(request)
        in_series = partial(self._until_failure, lambda: self.splits.in_series, self._whole)
        if len(self.model.variables) > 4 * FEW_VARIABLES and all(traits_of(one).ongoing for one in request.measures):
            # Curves that nobody asked for are not worth a chain for each group.
            in_series = partial(self._whole)
        return self._until_failure(lambda: self.splits.plain, in_series, request)

    def _until_failure(
        self, split: Callable[[], Modules], otherwise: Callable[[Request], Outcome], request: Request
    ) -> Outcome:
        wanted = [one for one in request.measures if not traits_of(one).ongoing and traits_of(one).composed]
        if not (wanted or request.curves):
            return self._whole(request)
        if len((parts := split()).programs) == len(parts) == 1:
            return otherwise(request)
        outcome = Outcome()
        for index, solution in groups(parts, request, self._means(True, SMALL_GRAPH)):
            part = request.take(index)
            if isinstance(solution, Exception) or not solution.stays_down:
                outcome.include(otherwise(part), index)
                continue
            found, left = self._solve_some(solution, part, wanted)
            if part.curves and self.numbers and not solution.composed.bounded_by:
                with suppress(*_TROUBLE):
                    found.curves = [reliability_curves(solution)]
            if part.explains and isinstance(parts, InSeries):
                found.remarks = _mending_remarks(parts, part)
            outcome.include(found, index)
            outcome.include(self._whole(replace(part, measures=left, curves=part.curves and not found.curves)), index)
        return outcome

    def _whole(self, request: Request) -> Outcome:
        """By one chain or one simulation over everything; or where that chain is too large, as well as can be."""
        splits, engines = self.splits, self.engines
        if not splits.has_rates:
            return _failure(request, list(request.measures), NotComposable("some chances are formulas of time"))
        if not request.measures:
            # Curves that nobody asked for are not worth a large chain.
            if not (request.curves and self.model.causes):
                return Outcome()
            if not (self._is_explorable(request, 10 * SMALL_GRAPH) if splits.is_markov else self.is_small):
                return Outcome()
        if not splits.is_markov:
            return engines.simulation(splits, request)
        outcome, everyone = Outcome(), np.arange(request.count)
        if self.one_chain:
            return engines.chain(splits, request)
        counts = [one for one in request.measures if traits_of(one).counts_events and len(splits.plain) > 1]
        past = {stops: beyond.is_past_limits(splits, request, stops) for stops in self._passes(request)}
        for index in equal_columns(np.array([everyone * 0, *past.values()])):
            part = request.take(index)
            out = [
                one
                for one in part.measures
                if past[self._stops(one)][index[0]] or (one in counts and not self.is_small)
            ]
            within = tuple(one for one in part.measures if one not in out)
            if within or not out:
                outcome.include(engines.chain(splits, replace(part, measures=within)), index)
            for measure in out:
                outcome.include(self._beyond(replace(part, measures=(measure,), curves=False)), index)
        return outcome

    def _stops(self, measure: Measure) -> bool:
        return bool(self.model.causes) and not traits_of(measure).ongoing

    def _passes(self, request: Request) -> set[bool]:
        return set(map(self._stops, request.measures))

    def _beyond(self, request: Request) -> Outcome:
        (measure,), splits = request.measures, self.splits
        traits = traits_of(measure)
        if (traits.is_size or traits.counts_events) and len(splits.plain) > 1:
            return beyond.module_by_module(splits, request) if self.numbers else Outcome()
        if traits.substitute:
            return request.failure(beyond.refusal(splits, measure))
        if measure.name == "mttf" and self.numbers:
            rows = beyond.bounded_mean_life(splits, request, measure, self.engines.accuracy)
            if rows and (rows.error <= max(self.engines.precision, self.engines.accuracy)).all():
                return Outcome([rows])
        return self.engines.simulation(splits, request)


def _mending_remarks(parts: InSeries, request: Request) -> list[Remark]:
    for position in dict.fromkeys(parts.twins):
        program: Program = parts.unstopped(position)
        graph = probe(program, request.scenario(), True, SMALL_GRAPH)
        if graph and (found := mending_remarks(program, graph, request)):
            return found
    return []


def _reason(trouble: Exception) -> str:
    return str(trouble) or "the decision diagram is past the limit of its nodes"


def _failure(request: Request, measures: list[Measure], trouble: Exception) -> Outcome:
    outcome = Outcome()
    for measure in measures:
        error = trouble
        if not isinstance(trouble, InputError):
            remedy = "Ask for 'sensitivity' of the unavailability instead."
            if isinstance(trouble, DiagramTooLarge):
                remedy = f"If there is memory enough, {how_to_raise('diagram_nodes')}."
            elif "cut_set(t)" in str(trouble):
                remedy = "Ask for that instead."
            elif not traits_of(measure).needs_modules or "depends on the time" in str(trouble):
                remedy = "Ask for a chance at a time."
            elif isinstance(trouble, TooManyParts):
                remedy += " Or give the parts that need not wait 'crew: none'."
            error = measure.error(f"'{measure.entry}' cannot be given: {_reason(trouble)}", remedy)
        outcome.rows += replace(request, measures=(measure,)).failure(error).rows
    return outcome
