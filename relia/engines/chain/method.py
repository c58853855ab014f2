"""Solving scenarios of one model by their Markov chains: grouping, rows, curves and warnings."""

from contextlib import suppress
from dataclasses import replace

import numpy as np

from relia.core.arrays import TINY, Array, equal_columns
from relia.core.errors import InputError
from relia.core.rows import Curves, Outcome, Remark, Rows
from relia.engines.chain.remarks import graph_remarks, is_repairable, may_settle_slowly, unfired_remarks
from relia.engines.chain.sharing import alike, families
from relia.engines.chain.solution import Solution
from relia.engines.chain.space import Space
from relia.engines.rules.explore import Graph, TooLarge, explore
from relia.engines.rules.program import Program
from relia.engines.rules.schedule import curve_times, schedule_times, timeline_of
from relia.engines.traits import traits_of, wants_long_run
from relia.inputs.measures import Measure
from relia.numerics.chains.chain import Estimate
from relia.numerics.timeline import Timeline
from relia.request import Request

# The full graph is explored for curves and warnings alone only if it is this small.
SMALL_GRAPH = 20_000
CURVE_POINTS = 101
UNTIL_FAILURE_CURVES = ("reliability", "unreliability", "failure_density", "hazard")
ONGOING_CURVES = ("availability", "unavailability")
_OUT_OF_RANGE = "it is out of the range of a float, or infinity less infinity"


def solve_by_chain(program: Program, request: Request) -> Outcome:
    if not program.model.actions:
        return _ChainRun(program, request).outcome
    # Scheduled scenarios are solved together only if they agree in every time.
    keys = [*schedule_times(program.model, request), *(request.at(m) for m in request.measures if m.argument)]
    if any(measure.type.argument == "p" for measure in request.measures):
        keys.append(np.arange(request.count))
    outcome = Outcome()
    for group in equal_columns(np.array(keys)):
        part = request.take(group)
        try:
            outcome.include(_ChainRun(program, part).outcome, group)
        except InputError as error:
            outcome.include(part.failure(error.at(program.model.actions[0].first.place)), group)
    return outcome


class _ChainRun:
    def __init__(self, program: Program, request: Request) -> None:
        self.program, self.request, self.outcome = program, request, Outcome()
        model = program.model
        self.timeline: Timeline | None = timeline_of(model, request) if model.actions else None
        self.fired = np.zeros((request.count, len(program.rules)), bool)
        self.explored = np.zeros((2, request.count), bool)
        grid = curve_times(self.timeline, request) if request.curves else None
        points = 0 if not request.curves else CURVE_POINTS if grid is None else len(grid)
        time = np.full((request.count, points), np.nan if grid is None else grid)
        self.curves = Curves(np.arange(request.count), time, {}, np.zeros(time.shape))
        ongoing = tuple(m for m in request.measures if traits_of(m).ongoing or not model.causes)
        final = tuple(m for m in request.measures if m not in ongoing)
        everyone = np.arange(request.count)
        unasked = request.curves or request.explains
        if model.causes and (final or unasked):
            self._pass(final, everyone, stops=True)
        if ongoing or unasked:
            self._pass(ongoing, everyone if ongoing else self._repairable(), stops=False)
        if request.explains:
            self.outcome.remarks += unfired_remarks(program, self.fired, self.explored)
        if request.curves:
            self._keep_curves()

    def _repairable(self) -> Array:
        """The scenarios that get an availability curve unasked. Finding them also shows which events ever fire."""
        found = [np.arange(0)]
        for group in alike(self.program, self.request.values, self.request.count):
            with suppress(InputError):
                graph = explore(self.program, self.request.scenario(group[0]), stops=False, most=SMALL_GRAPH)
                self.fired[group] |= graph.fired
                self.explored[0, group] = True
                found.append(group if is_repairable(graph) else group[:0])
        return np.concatenate(found)

    def _pass(self, measures: tuple[Measure, ...], chosen: Array, stops: bool) -> None:
        if not len(chosen):
            return
        request = replace(self.request, measures=measures)
        loops = any(traits_of(measure).counts_events for measure in measures)
        most = 0 if measures else SMALL_GRAPH * (10 if stops else 1)
        for among, graph, weights in families(
            self.program, request.take(chosen).values, len(chosen), stops, loops, most
        ):
            index = chosen[among]
            part = request.take(index)
            if isinstance(graph, InputError):
                self.outcome.include(part.failure(graph), index)
                if stops and request.curves and not measures and isinstance(graph, TooLarge):
                    text = (
                        "The reliability curves are left out, since their chain is large. Ask for 'mttf' to get them."
                    )
                    self.outcome.remarks.append(Remark(index, text))
                continue
            self.fired[index] |= graph.fired
            self.explored[int(stops), index] = True
            try:
                self._solve(part, index, graph, weights)
            except InputError as error:
                self._solve_apart(part, index, graph, weights, error)

    def _solve_apart(self, request: Request, index: Array, graph: Graph, weights: Array, error: InputError) -> None:
        if request.count == 1:
            self.outcome.include(request.failure(error.at(self.program.model.place)), index)
            return
        for one in np.arange(request.count)[:, None]:
            try:
                self._solve(request.take(one), index[one], graph, weights[one])
            except InputError as own:
                self._solve_apart(request.take(one), index[one], graph, weights[one], own)

    def _solve(self, request: Request, index: Array, graph: Graph, weights: Array) -> None:
        entries = any(traits_of(measure).counts_entries for measure in request.measures)
        solution = Solution(Space(self.program, graph, weights, entries), request, self.timeline)
        found, can_fail = Outcome(), bool(graph.cause[0] < 0 <= graph.cause.max())
        is_slow = wants_long_run(request) and may_settle_slowly(graph, weights, request.time_unit)
        for measure in request.measures:
            rows = [
                measure_rows(request, measure, item, one, can_fail) for item, one in solution.solve(measure).items()
            ]
            for one in rows:
                solution.annotate(one)
                one.may_settle_slowly = is_slow
            found.rows += rows
        if request.explains and graph.stops:
            found.remarks = graph_remarks(self.program, graph, request)
        if request.curves:
            found.remarks += self._draw(solution, index)
        self.outcome.include(found, index)

    def _draw(self, solution: Solution, index: Array) -> list[Remark]:
        graph, time = solution.space.graph, self.curves.time
        if graph.stops and np.isnan(time[index, 0]).any():
            time[index] = solution.whole_curve_time()[:, None] * np.arange(CURVE_POINTS) / (CURVE_POINTS - 1)
        if not graph.stops:
            asked = any(not measure.type.is_size for measure in solution.request.measures)
            if not self.program.model.causes or not (asked or is_repairable(graph)):
                return []
            if np.isnan(time[index]).any() or (self.request.times is None and len(graph.states) > SMALL_GRAPH):
                text = "The chain is large, so the availability curve is left out. Give 'times' to get it."
                return [Remark(np.arange(len(index)), text)]
        for name in UNTIL_FAILURE_CURVES if graph.stops else ONGOING_CURVES:
            value, error, _ = getattr(solution, name)(time[index])
            self.curves.columns.setdefault(name, np.full(time.shape, np.nan))[index] = value
            self.curves.error[index] = np.fmax(self.curves.error[index], np.where(value > TINY, error, 0))
        return []

    def _keep_curves(self) -> None:
        curves = self.curves
        drawn = np.flatnonzero(
            sum((np.isfinite(c).any(axis=1) for c in curves.columns.values()), np.zeros(self.request.count))
        )
        if len(drawn):
            columns = {name: column[drawn] for name, column in curves.columns.items()}
            self.outcome.curves.append(Curves(drawn, curves.time[drawn], columns, curves.error[drawn]))


def measure_rows(
    request: Request, measure: Measure, item: str | None | tuple[str, ...], estimate: Estimate, can_fail: bool
) -> Rows:
    """With several items, the estimate has a first axis for them."""
    value = estimate.value[..., 0].ravel()
    error, note = np.broadcast_to(estimate.error, estimate.value.shape)[..., 0].ravel(), np.full(len(value), "", object)
    undefined = np.isnan(value)
    reason = traits_of(measure).undefined_when
    note[undefined] = f"Undefined: {reason or _OUT_OF_RANGE}."
    error = np.where(
        undefined, 0.0 if reason and (not measure.argument or traits_of(measure).ongoing) else np.inf, error
    )
    underflow = (np.abs(value) < TINY) & (value != 0)
    if measure.name in ("reliability", "unreliability") and can_fail:
        underflow |= (value == 0) & (request.at(measure) > 0)
    note[underflow] = "It is 0, or below 1e-290, where floats lose their digits."
    error = np.where(underflow & (value != 0), 1.0, error)
    rows = request.rows(measure, value, error=error, method=estimate.method, note=note)
    if isinstance(item, tuple):
        return replace(rows, items=item, index=np.tile(rows.index, len(item)), at=np.tile(rows.at, len(item)))
    return replace(rows, item=item)
