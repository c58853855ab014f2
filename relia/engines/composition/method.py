"""Solving by modules whatever can be, where one chain would be large. The rest is handed on to that chain.

A request passes three stages: the measures for which events go on after failure; those of the first failure, if the
system stays down; and those of the first failure of groups in series, each stopped when it fails.
"""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from functools import partial

import numpy as np

from relia.core.arrays import TINY, Array
from relia.core.errors import InputError
from relia.core.rows import Curves, Outcome, Remark
from relia.engines.chain.checking import probe
from relia.engines.chain.method import CURVE_POINTS, ONGOING_CURVES, SMALL_GRAPH, UNTIL_FAILURE_CURVES, measure_rows
from relia.engines.chain.remarks import CANNOT_FAIL, STARTS_FAILED, mending_remarks, unfired_remarks
from relia.engines.composition.groups import groups
from relia.engines.composition.parts import Modules, Splits
from relia.engines.composition.solution import ComposedSolution
from relia.engines.composition.structure import NotComposable
from relia.engines.rules.explore import TooLarge
from relia.engines.rules.schedule import curve_times, timeline_of
from relia.engines.traits import one_year, traits_of
from relia.inputs.measures import Measure
from relia.inputs.request import Request
from relia.numerics.chains.graph import components
from relia.numerics.diagram import DiagramTooLarge

Solver = Callable[[Request], Outcome]
# One chain is quick up to so many states. With a schedule it multiplies whole matrices.
QUICK_CHAIN, QUICK_SCHEDULED_CHAIN = 2000, 200
_TROUBLE = (InputError, NotComposable, DiagramTooLarge)


def _needs_modules(measure: Measure) -> bool:
    return "blocks" in traits_of(measure).needs


def wants_modules(request: Request) -> bool:
    return any(map(_needs_modules, request.measures))


class Composer:
    """`chain` solves what is left. Without `numbers`, that is all that is solved: it shows what the chain must do."""

    def __init__(self, splits: Splits, chain: Solver, numbers: bool = True, one_chain: bool = False) -> None:
        self.splits, self.chain, self.numbers, self.one_chain = splits, chain, numbers, one_chain
        self.model = splits.whole.model
        self.quick = QUICK_SCHEDULED_CHAIN if self.model.actions else QUICK_CHAIN

    def solve(self, request: Request) -> Outcome:
        ongoing = [one for one in request.measures if traits_of(one).ongoing and traits_of(one).composed]
        if not ongoing and not request.explains and (not self.model.causes or self._is_explorable(request, self.quick)):
            return self.chain(request)
        parts = self.splits.as_one if self.one_chain else self.splits.plain
        if len(parts.programs) == 1 and not wants_modules(request):
            return self.chain(request)
        with_flows = any(traits_of(one).counts_entries for one in ongoing)
        outcome = Outcome()
        for index, solution in groups(parts, request, with_flows, 0 if ongoing else SMALL_GRAPH):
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
            if _needs_modules(one)
            or (isinstance(trouble, TooLarge) and traits_of(one).ongoing and traits_of(one).composed)
        ]
        outcome = _failure(request, lost, trouble)
        if left := tuple(one for one in request.measures if one not in lost):
            rest = self.chain if self.one_chain else self._first_failure
            outcome.include(rest(replace(request, measures=left)), np.arange(request.count))
        return outcome

    def _ongoing(self, solution: ComposedSolution, request: Request) -> Outcome:
        is_large = len(solution.laws) > 1 and np.prod([float(law.size) for law in solution.laws]) > self.quick
        wanted = [one for one in request.measures if traits_of(one).ongoing and (is_large or _needs_modules(one))]
        if is_large and request.curves and self.model.actions:
            # The grid depends on all the measures, and later stages see only some.
            with suppress(InputError):
                request = replace(request, times=curve_times(timeline_of(self.model, request), request))
        outcome, left = self._solve_some(solution, request, wanted)
        rest = (
            self._first_failure(replace(request, measures=left))
            if is_large
            else self.chain(replace(request, measures=left))
        )
        outcome.include(rest, np.arange(request.count))
        if is_large and request.explains:
            # The modules know which events ever fire. A chain that stops at the first failure does not.
            outcome.remarks = [remark for remark in outcome.remarks if not remark.unanimous]
            said = {remark.text for remark in outcome.remarks}
            outcome.remarks += [one for one in _remarks(solution) if one.text not in said]
        if is_large and request.curves and self.model.causes and (wanted or _is_repairable(solution)):
            self._add_availability(solution, outcome)
        return outcome

    def _solve_some(
        self, solution: ComposedSolution, request: Request, wanted: list[Measure]
    ) -> tuple[Outcome, tuple[Measure, ...]]:
        """The rows of those that modules can give, or that nothing else can; and the request's other measures."""
        outcome, done = Outcome(), []
        can_fail = solution.structure.down != solution.structure.diagram.zero
        for measure in wanted:
            try:
                if reason := solution.why_not(measure):
                    raise NotComposable(reason)
                found = solution.solve(measure) if self.numbers else {}
            except _TROUBLE as trouble:
                if not _needs_modules(measure):
                    continue
                outcome.rows += _failure(request, [measure], trouble).rows
            else:
                outcome.rows += [measure_rows(request, measure, item, one, can_fail) for item, one in found.items()]
            done.append(measure)
        return outcome, tuple(one for one in request.measures if one not in done)

    def _is_explorable(self, request: Request, most: int) -> bool:
        return probe(self.splits.whole, request.scenario(), True, most) is not None

    def _first_failure(self, request: Request) -> Outcome:
        asked = any(not traits_of(one).ongoing for one in request.measures) or request.curves
        if not self.model.causes or not asked or self._is_explorable(request, self.quick):
            return self._by_chain(request)
        in_series = partial(self._until_failure, lambda: self.splits.in_series, self._by_chain)
        return self._until_failure(lambda: self.splits.plain, in_series, request)

    def _until_failure(self, split: Callable[[], Modules], otherwise: Solver, request: Request) -> Outcome:
        wanted = [one for one in request.measures if not traits_of(one).ongoing and traits_of(one).composed]
        if not (wanted or request.curves) or len((parts := split()).programs) == 1:
            return otherwise(request)
        outcome = Outcome()
        for index, solution in groups(parts, request, True, SMALL_GRAPH):
            part = request.take(index)
            if isinstance(solution, Exception) or not _stays_down(solution):
                outcome.include(otherwise(part), index)
                continue
            found, left = self._solve_some(solution, part, wanted)
            found.curves = self._reliability_curves(solution) if part.curves else []
            if part.explains and parts is not self.splits.plain:
                found.remarks = self._mending_remarks(solution)
            outcome.include(found, index)
            outcome.include(
                self._by_chain(replace(part, measures=left, curves=part.curves and not found.curves)), index
            )
        return outcome

    def _by_chain(self, request: Request) -> Outcome:
        if request.measures:
            return self.chain(request)
        # Curves that nobody asked for are not worth a large chain.
        if request.curves and self.model.causes and self._is_explorable(request, 10 * SMALL_GRAPH):
            return self.chain(request)
        return Outcome()

    def _mending_remarks(self, solution: ComposedSolution) -> list[Remark]:
        for level in range(len(solution.laws)):
            program = self.splits.unstopped(level)
            graph = probe(program, solution.request.scenario(), True, SMALL_GRAPH)
            if graph and (found := mending_remarks(program, graph, solution.request)):
                return found
        return []

    def _grid(self, request: Request) -> Array | None:
        grid = curve_times(timeline_of(self.model, request) if self.model.actions else None, request)
        return None if grid is None else np.tile(grid, (request.count, 1))

    def _reliability_curves(self, solution: ComposedSolution) -> list[Curves]:
        try:
            time = self._grid(solution.request)
            if time is None:
                time = solution.whole_curve_time()[:, None] * np.arange(CURVE_POINTS) / (CURVE_POINTS - 1)
            curves = Curves(np.arange(len(time)), time, {}, np.zeros(time.shape))
            _draw(solution, curves, UNTIL_FAILURE_CURVES)
        except _TROUBLE:
            return []
        return [curves]

    def _add_availability(self, solution: ComposedSolution, outcome: Outcome) -> None:
        """On the times of the reliability curves, where there are any."""
        request = solution.request
        if all(ONGOING_CURVES[0] in curves.columns for curves in outcome.curves) and outcome.curves:
            return
        try:
            time = self._grid(request)
            if time is None:
                time = np.tile(np.linspace(0, one_year(request.time_unit), CURVE_POINTS), (request.count, 1))
            whole = Curves(np.arange(request.count), time, {}, np.zeros(time.shape))
            for curves in outcome.curves:
                whole.time[curves.index], whole.error[curves.index] = curves.time, curves.error
                for name, column in curves.columns.items():
                    whole.columns.setdefault(name, np.full(time.shape, np.nan))[curves.index] = column
            _draw(solution, whole, ONGOING_CURVES)
            outcome.curves = [whole]
        except _TROUBLE as trouble:
            text = f"The availability curve is left out: {trouble}"
            outcome.remarks.append(Remark(np.arange(request.count), text))


def _draw(solution: ComposedSolution, curves: Curves, names: tuple[str, ...]) -> None:
    for name in names:
        value, error, _ = getattr(solution, name)(curves.time)
        curves.columns[name] = value
        curves.error = np.fmax(curves.error, np.where(value > TINY, error, 0))


def _stays_down(solution: ComposedSolution) -> bool:
    try:
        return solution.stays_down
    except DiagramTooLarge:
        return False


def _is_repairable(solution: ComposedSolution) -> bool:
    """Whether some module can go from class to class and back."""
    for law in solution.laws:
        graph = law.space.graph
        label = components(graph.indptr, graph.target)
        if len(np.unique(np.column_stack([label, law.space.classes]), axis=0)) > len(np.unique(label)):
            return True
    return False


def _remarks(solution: ComposedSolution) -> list[Remark]:
    structure, count = solution.structure, solution.request.count
    fired = {
        rule.event
        for law in solution.laws
        for rule, has_fired in zip(law.space.program.rules, law.space.graph.fired, strict=True)
        if has_fired and rule.counted
    }
    whole = structure.parts.whole
    explored = np.array([np.ones(count, bool), np.zeros(count, bool)])
    found = unfired_remarks(whole, np.tile([rule.event in fired for rule in whole.rules], (count, 1)), explored)
    if solution.model.causes and structure.down == structure.diagram.zero:
        found.append(Remark(np.arange(count), CANNOT_FAIL))
    elif structure.starts_down():
        found.append(Remark(np.arange(count), STARTS_FAILED))
    return found


def _failure(request: Request, measures: list[Measure], trouble: Exception) -> Outcome:
    outcome = Outcome()
    for measure in measures:
        error = trouble
        if not isinstance(trouble, InputError):
            cause = f"'{measure.entry}' cannot be given: {str(trouble) or 'the decision diagram is too large'}"
            error = measure.error(cause, "Ask for 'sensitivity' of the unavailability instead.")
        outcome.rows += replace(request, measures=(measure,)).failure(error).rows
    return outcome
