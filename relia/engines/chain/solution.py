"""The measures of scenarios that share a chain. All wanted quantities are columns of one solve."""

from collections.abc import Callable, Hashable
from functools import cached_property

import numpy as np

from relia.core.arrays import TINY, Array, blocks, ratio, relative, round_up_nicely
from relia.core.errors import InputError
from relia.core.rows import Rows
from relia.engines.chain.space import Flow, Space
from relia.engines.rules.cut_sets import CutSets
from relia.engines.traits import traits_of
from relia.expressions.expression import Expr, complement, evaluate
from relia.expressions.units import one_year
from relia.inputs.measures import Measure
from relia.model.rules import Reward
from relia.numerics.chains.chain import Estimate, Trace
from relia.numerics.chains.life import life
from relia.numerics.peaks import highest
from relia.numerics.timeline import Timeline
from relia.request import Request

# Under a tuple of items, the estimate has a first axis for them.
Items = dict[str | None | tuple[str, ...], Estimate]
_UNCERTAIN_FAILURE = (
    "Failure is not certain. Lives that never end count with what they earn; PRISM would give infinity here."
)


_STATES_AT_ONCE = 16_384


class ChainColumns:
    """Named expectations and flows of one chain, solved together and remembered."""

    def __init__(
        self, space: Space, points: dict[Hashable, Array], flows: dict[Hashable, Flow], timeline: Timeline | None
    ) -> None:
        self.points, self.flows = ({key: k for k, key in enumerate(table)} for table in (points, flows))
        self.at_start = space.at_start(list(flows.values()))
        # A model that starts failed has no working state, and so no chain.
        self.course = (
            space.course(list(points.values()), list(flows.values()), timeline) if len(space.members) else None
        )
        self.last: tuple[Array, Trace] | None = None

    def _trace(self, times: Array) -> Trace:
        if self.course is None:
            point, total = (np.zeros((*times.shape, len(table))) for table in (self.points, self.flows))
            return Trace(point, point, total, total, "exact")
        if self.last is None or not np.array_equal(self.last[0], times):
            self.last = times, self.course.trace(times)
        return self.last[1]

    def point(self, key: Hashable, times: Array) -> Estimate:
        trace, column = self._trace(times), self.points[key]
        return Estimate(trace.point[:, :, column], trace.point_error[:, :, column], trace.method)

    def total(self, key: Hashable, times: Array) -> Estimate:
        trace, column = self._trace(times), self.flows[key]
        return Estimate(
            trace.total[:, :, column] + self.at_start[:, [column]], trace.total_error[:, :, column], trace.method
        )

    @cached_property
    def _for_ever(self) -> Estimate:
        found = self.course.totals() if self.course else Estimate(0 * self.at_start, 0 * self.at_start[:, :1], "exact")
        return found._replace(value=found.value + self.at_start)

    @cached_property
    def _averages(self) -> Estimate:
        assert self.course
        return self.course.averages()

    def for_ever(self, key: Hashable) -> Estimate:
        return self._for_ever._replace(value=self._for_ever.value[:, [self.flows[key]]])

    def average(self, key: Hashable) -> Estimate:
        return self._averages._replace(value=self._averages.value[:, [self.flows[key]]])


def quotient(top: Estimate, bottom: Estimate) -> Estimate:
    return Estimate(ratio(top.value, bottom.value), top.error + bottom.error, top.method)


def _scaled(estimate: Estimate, factor: Array | float) -> Estimate:
    return estimate._replace(value=estimate.value * factor)


def _sum_of(parts: list[Estimate]) -> Estimate:
    """Of parts that are not negative."""
    total = np.sum([one.value for one in parts], axis=0)
    absolute_error = np.sum([one.value * np.where(one.value, one.error, 0) for one in parts], axis=0)
    return Estimate(total, relative(absolute_error, total), parts[0].method)


def _chance(estimate: Estimate) -> Estimate:
    return estimate._replace(value=np.minimum(estimate.value, 1.0))


def difference(gain: Estimate, loss: Estimate) -> Estimate:
    with np.errstate(invalid="ignore"):
        value = gain.value - loss.value
        error = relative(gain.value * gain.error + loss.value * loss.error, value)
    return Estimate(value, np.where(np.isinf(value), gain.error, error), gain.method)


class Solution:
    """Each method named like a measure gives its estimates, shaped [scenario, time], for each item or for all."""

    def __init__(self, space: Space, request: Request, timeline: Timeline | None) -> None:
        self.space, self.request, self.timeline = space, request, timeline
        self.model, self.wanted = space.program.model, {measure.name for measure in request.measures}

    def solve(self, measure: Measure) -> Items:
        at = self.request.at(measure)[:, None] if measure.argument else None
        found = getattr(self, measure.name)(at)
        found = found if isinstance(found, dict) else {None: found}
        if measure.type.averaged:
            return {item: _scaled(estimate, ratio(1, at)) for item, estimate in found.items()}
        return found

    def annotate(self, rows: Rows) -> None:
        """State the convention where other tools have another."""
        if rows.measure == "reward_to_failure":
            rows.is_endless = np.isinf(self.mttf().value[:, 0])
            rows.add_note(np.where(rows.is_endless, _UNCERTAIN_FAILURE, ""))

    @cached_property
    def columns(self) -> ChainColumns:
        space, graph = self.space, self.space.graph
        points: dict[Hashable, Array] = {}
        flows: dict[Hashable, Flow] = {}
        if graph.stops:
            points = {"up": np.ones(1), "density": space.chain.exit}
            flows = {"up": Flow(np.ones(1)), "failed": space.arrivals(graph.cause >= 0)}
            if self.wanted & {"cause_share", "rpn"}:
                flows |= {
                    ("cause", one.name): space.arrivals(graph.cause == k) for k, one in enumerate(self.model.causes)
                }
        else:
            down = space.failed[space.members]
            points, flows = (
                {"up": ~down, "down": down},
                {"up": Flow(~down), "down": Flow(down), "entries": space.counter(0)},
            )
            if any(traits_of(measure).counts_events for measure in self.request.measures):
                flows |= {("event", name): space.counter(1 + k) for k, name in enumerate(self.model.events)}
        rewarded = any({"rewards", "costs"} & set(traits_of(measure).needs) for measure in self.request.measures)
        for reward in self.model.rewards if rewarded else ():
            # Gains and losses are summed apart, so that any cancellation shows in the error.
            held = self._reward_values(reward, reward.value.expr)
            earned = held + self._reward_values(reward, reward.earned) if reward.earned else held
            for sign in (1, -1):
                points[sign, reward.name] = np.maximum(sign * held, 0)
                flows[sign, reward.name] = Flow(np.maximum(sign * earned, 0))
        return ChainColumns(space, points, flows, self.timeline)

    def _reward_values(self, reward: Reward, expr: Expr) -> Array:
        states, members = self.space.graph.states, self.space.members
        values = np.empty((self.request.count, len(members)))
        # Each step of an expression keeps an array, so a large chain is taken a block at a time.
        for block in blocks(len(members), _STATES_AT_ONCE):
            names = self.space.program.over_states(np.asfortranarray(states[members[block]]), self.request.values)
            values[:, block] = evaluate(expr, names)
        if (bad := ~np.isfinite(values).all(axis=0)).any():
            state = self.model.describe(states[members[bad][0]])
            cause = f"the reward '{reward.name}' is not finite in the state ({state})"
            raise InputError(cause, "Look for a division by zero; 'a if c else b' can avoid it.", reward.value.place)
        return values

    def _size(self, count: int) -> Estimate:
        return Estimate(np.full((self.request.count, 1), float(count)), np.zeros(1), "exploration")

    def states(self, _: None) -> Estimate:
        return self._size(len(self.space.members))

    reachable_states = states

    def transitions(self, _: None) -> Estimate:
        return self._size(self.space.transitions())

    def mttf(self, _: None = None) -> Estimate:
        return self.columns.for_ever("up")

    def reliability(self, times: Array) -> Estimate:
        return _chance(self.columns.point("up", times))

    def unreliability(self, times: Array) -> Estimate:
        return _chance(self.columns.total("failed", times))

    def failure_density(self, times: Array) -> Estimate:
        return self.columns.point("density", times)

    def hazard(self, times: Array) -> Estimate:
        alive = self.reliability(times)
        return quotient(
            self.failure_density(times), alive._replace(value=np.where(alive.value > TINY, alive.value, np.nan))
        )

    def life(self, level: Array) -> Estimate:
        def observe(time: Array) -> tuple[Array, Array, Array, Array, str]:
            alive, failed = self.reliability(time[:, None]), self.unreliability(time[:, None])
            error = np.where(failed.value < 0.5, failed.error, alive.error)
            return (
                alive.value[:, 0],
                failed.value[:, 0],
                self.failure_density(time[:, None]).value[:, 0],
                error[:, 0],
                alive.method,
            )

        ever = self.columns.for_ever("failed")
        ever = Estimate(ever.value[:, 0], ever.error[:, 0], ever.method)
        found = life(observe, level[:, 0], complement(level[:, 0]), ever, self._typical_time())
        return Estimate(found.value[:, None], found.error[:, None], found.method)

    def _outflows(self) -> Array:
        """[scenario, state]"""
        return self.space.chain.outflow()

    def _typical_time(self) -> Array:
        """The MTTF, or where that says nothing the longest mean stay in a state."""
        mttf, outflow = self.mttf().value[:, 0], self._outflows()
        stay = np.where(outflow > 0, ratio(1, outflow), 0).max(axis=1, initial=0)
        return np.clip(np.where((mttf > 0) & (mttf < np.inf), mttf, np.where(stay > 0, stay, 1.0)), 1e-200, 1e250)

    def cause_share(self, _: None) -> Items:
        return {one.name: _chance(self.columns.for_ever(("cause", one.name))) for one in self.model.causes}

    def rpn(self, times: Array) -> Items:
        return {one.name: self.columns.total(("cause", one.name), times) for one in self.model.causes}

    def cut_set(self, times: Array) -> Items:
        graph, found = self.space.graph, Items()
        failed = graph.cause >= 0
        sets = CutSets(self.model, graph.states[0], graph.states[failed])
        names = list(sets.minimal)
        for block in blocks(len(names), 40):
            chosen = [names[k] for k in block]
            flows = [self.space.arrivals(failed & inside) for inside in sets.contained_in(graph.states, chosen)]
            columns = ChainColumns(self.space, {}, dict(zip(chosen, flows, strict=True)), self.timeline)
            found |= {name: _chance(columns.total(name, times)) for name in chosen}
        ranked: Items = dict(sorted(found.items(), key=lambda pair: -pair[1].value[0, 0]))
        return ranked or {None: self._size(0)}

    def availability(self, times: Array | None) -> Estimate:
        return _chance(self.columns.average("up") if times is None else self.columns.point("up", times))

    def unavailability(self, times: Array | None) -> Estimate:
        return _chance(self.columns.average("down") if times is None else self.columns.point("down", times))

    def mean_availability(self, times: Array) -> Estimate:
        return self.columns.total("up", times)

    def mean_unavailability(self, times: Array) -> Estimate:
        return self.columns.total("down", times)

    pfd_avg = mean_unavailability

    def jump_times(self, end: float) -> list[float]:
        return [time for time, _ in self.timeline.steps_until(end)] if self.timeline else []

    def max_unavailability(self, times: Array) -> Estimate:
        # Scenarios with a schedule have the same times, so shares of those serve them all.
        end = float(times.max())
        jumps = np.array(self.jump_times(end)) / (end or 1.0)
        fastest = float(self._outflows().max(initial=0)) * end
        return highest(lambda shares: self.unavailability(times * shares), jumps, fastest)

    def pfh(self, times: Array) -> Estimate:
        return self.columns.total("entries", times)

    def outage_frequency(self, _: None = None) -> Estimate:
        return self.columns.average("entries")

    def mean_up_time(self, _: None) -> Estimate:
        return quotient(self.availability(None), self.outage_frequency())

    def mean_down_time(self, _: None) -> Estimate:
        return quotient(self.unavailability(None), self.outage_frequency())

    def downtime_per_year(self, _: None) -> Estimate:
        return _scaled(self.unavailability(None), one_year(self.request.time_unit))

    def reward(self, times: Array | None) -> Items:
        return self._rewards(self.columns.average if times is None else lambda key: self.columns.point(key, times))

    def total_reward(self, times: Array) -> Items:
        return self._rewards(lambda key: self.columns.total(key, times))

    def reward_to_failure(self, _: None) -> Items:
        return self._rewards(self.columns.for_ever)

    def _rewards(self, find: Callable[[Hashable], Estimate]) -> Items:
        return {one.name: difference(find((1, one.name)), find((-1, one.name))) for one in self.model.rewards}

    def count(self, times: Array) -> Items:
        return {name: self.columns.total(("event", name), times) for name in self.model.events}

    def _costs(self, find: Callable[[Hashable], Estimate]) -> Items:
        found: Items = {}
        for account in (one for one in self.model.accounts if one.prices is not None):
            parts = [find((1, account.name))]
            for event, price in account.prices or ():
                parts.append(_scaled(find(("event", event)), np.reshape(evaluate(price, self.request.values), (-1, 1))))
            found[account.name] = _sum_of(parts)
        return found

    def cost_rate(self, _: None) -> Items:
        return self._costs(self.columns.average)

    def total_cost(self, times: Array) -> Items:
        return self._costs(lambda key: self.columns.total(key, times))

    def fill_rate(self, times: Array | None) -> Items:
        def firings(events: tuple[str, ...]) -> Estimate:
            keys = [("event", event) for event in events]
            parts = [self.columns.average(key) if times is None else self.columns.total(key, times) for key in keys]
            return _sum_of(parts)

        found: Items = {}
        for account in self.model.accounts:
            if account.demands:
                met, missed = map(firings, account.demands)
                found[account.name] = quotient(met, _sum_of([met, missed]))
        return found

    def whole_curve_time(self) -> Array:
        """A round time by which R(t) has done nearly all of its falling."""
        end = round_up_nicely(2 * self._typical_time())
        ever = self.columns.for_ever("failed").value[:, 0]
        for _ in range(12):
            short = self.unreliability(end[:, None]).value[:, 0] < 0.98 * ever
            if not short.any():
                break
            end = np.where(short, round_up_nicely(end * 1.4), end)
        return end
