"""A module's law: the chance of each class of its states, and the flows between classes, at any time."""

from fractions import Fraction
from functools import cached_property
from typing import NamedTuple

import numpy as np

from relia.core.arrays import Array, add_at
from relia.engines.chain.instant import Edges
from relia.engines.chain.space import Flow, Space
from relia.engines.composition.logic import NotComposable
from relia.engines.rules.explore import Graph
from relia.engines.rules.program import Program
from relia.engines.rules.schedule import action_times
from relia.numerics.chains.snapshots import Snapshots
from relia.numerics.chains.transient import Course, shortest_time
from relia.numerics.timeline import Step, Timeline, build_timeline
from relia.request import Request

MOST_FOR_SNAPSHOTS = 300


class ModuleView(NamedTuple):
    """`chances` is [class, case], `flows` is [change, case], and `error` the worst relative error in each case."""

    chances: Array
    flows: Array
    error: Array
    # Where only bounds are known, the fields above are the lower ones, and this has the upper.
    upper: "ModuleView | None" = None


class ModuleProcess:
    """A case is a scenario and a time, the time running faster."""

    # How it is found, if only within bounds.
    bounded_by = ""
    is_periodic, size = False, 0.0
    # Pairs of classes. `opening` are those that instant events make at time 0, and `sudden` those of each action.
    changes: list[tuple[int, int]]
    opening: list[tuple[int, int]] = []
    sudden: list[list[tuple[int, int]]] = []
    # The first time and the period of each action.
    firsts: list[float] = []
    periods: list[float] = []
    # [scenario, anything]: the rates at which its states are left.
    outflow: Array

    def at(self, times: Array) -> ModuleView:
        """`times` is [scenario, time], rising along each row."""
        raise NotComposable(f"a module that is found by {self.bounded_by} is not followed through time")

    @cached_property
    def long_run(self) -> ModuleView:
        """Means over all time. The flows include those of scheduled actions."""
        return self._long_run()

    def _long_run(self) -> ModuleView:
        raise NotImplementedError


class _ClassSpace(Space):
    """Its counters are of changes from one class to another, also those on the way through instant states."""

    def __init__(self, program: Program, graph: Graph, weights: Array, classes: Array, counts: bool) -> None:
        self.classes, self.width = classes.astype(np.int64), int(classes.max()) + 1
        before, after = self.classes[graph.sources()], self.classes[graph.target]
        self.codes = np.unique((before * self.width + after)[before != after]) if counts else np.arange(0)
        super().__init__(program, graph, weights, counts)

    def _counters(self) -> int:
        return max(len(self.codes), 1)

    def _entries(self, edges: Edges, source: Array | None = None) -> Edges:
        before, after = self.classes[edges.source], self.classes[edges.target]
        changing = np.flatnonzero(before != after)
        counter = self.size + np.searchsorted(self.codes, (before * self.width + after)[changing])
        return Edges((edges.source if source is None else source)[changing], counter, edges.weight[:, changing])


class ChainProcess(ModuleProcess):
    """`classes` gives each state of the graph its class."""

    def __init__(
        self, program: Program, graph: Graph, weights: Array, classes: Array, request: Request, with_flows: bool
    ) -> None:
        self.space = space = _ClassSpace(program, graph, weights, classes, with_flows)
        self.class_count, self.size = space.width, len(space.members)
        self.changes = [divmod(code, space.width) for code in space.codes.tolist()]
        self.opening, *self.sudden = (
            [self.changes[counter] for counter in np.unique(edges.target - space.size).tolist() if counter >= 0]
            for edges in (space.opening, *space.actions)
        )
        self.firsts, self.periods = action_times(program.model, request.scenario()) if space.actions else ([], [])
        self.is_periodic = any(action.every for action in program.model.actions)
        self.weights = weights
        self.limits, self.outflow = request.limits, space.chain.outflow()
        self._snapshots: Snapshots | None = None
        self._settled: dict[object, tuple[Array, Array]] = {}

    def timeline(self, horizon: float = np.inf) -> Timeline | None:
        return build_timeline(self.firsts, self.periods, self.limits, horizon) if self.firsts else None

    def steps_until(self, end: float) -> list[Step]:
        line = self.timeline(end or 1.0)
        return line.steps_until(end) if line else []

    @cached_property
    def _columns(self) -> Array:
        """[scenario, state, column]: whether the state is in each class, then its rate of each change."""
        space = self.space
        columns = np.zeros((space.scenarios, space.chain.size, self.class_count + len(self.changes)))
        columns[:, np.arange(space.chain.size), space.classes[space.members]] = 1
        counter = self.class_count + space.side.target - space.size
        return add_at(columns, space.side.weight, space.number[space.side.source], counter)

    def _view(self, values: Array, errors: Array) -> ModuleView:
        """From [scenario, time, column], and errors as [scenario, time]."""
        columns = values.reshape(-1, values.shape[2]).T
        return ModuleView(columns[: self.class_count], columns[self.class_count :], errors.ravel())

    def snapshots(self, shortest: float) -> Snapshots:
        if self._snapshots is None or shortest < self._snapshots.shortest:
            # The margin lets a search try shorter times without starting over.
            self._snapshots = Snapshots(self.space.chain, self.space.jumps([]), shortest / 16)
        return self._snapshots

    def _states(self, start: Array, steps: list[Step], times: Array, done: Array | None) -> tuple[Array, Array]:
        shortest = min(shortest_time(times), shortest_time(np.array([time for time, _ in steps])), 1e280)
        return self.snapshots(shortest).at(start, steps, times, done)

    def following(self, start: Array, steps: list[Step], times: Array) -> ModuleView:
        """For a small module, from any distribution and with any actions."""
        states, errors = self._states(start, steps, times, None)
        return self._view(states @ self._columns, errors)

    def folded(
        self, start: Array, cycle: list[tuple[Fraction, int]], period: Fraction, gap: Fraction, times: Array
    ) -> ModuleView:
        """Its mean over the times of one period that are equal but for whole gaps."""
        states, errors = self.snapshots(float(gap)).folded(start, cycle, period, gap, times % float(gap))
        return self._view(states @ self._columns, errors)

    def settled(self, lead_in: list[Step], lead_time: float, cycle: list[Step], period: float) -> tuple[Array, Array]:
        """The distribution at the start of a late cycle, and its error."""
        if (key := (*lead_in, lead_time, *cycle, period)) not in self._settled:
            snapshots = self.snapshots(min(time for time, _ in lead_in + cycle if time > 0))
            self._settled = {key: snapshots.settled(self.space.start(), lead_in, lead_time, cycle, period)}
        return self._settled[key]

    def jumping(self, start: Array, steps: list[Step], times: Array, done: Array, acting: Array) -> ModuleView:
        """With `done` steps taken at each time. The flows are the chances that action `acting` makes a change."""
        space, (states, errors) = self.space, self._states(start, steps, times, done)
        values = states @ self._columns
        values[:, :, self.class_count :] = 0
        for action, edges in enumerate(space.actions):
            own = edges.take(np.flatnonzero(edges.target >= space.size))
            source, table = space.number[(own.source - space.size - 1) % space.size], np.zeros(self._columns.shape)
            add_at(table, own.weight, source, self.class_count + own.target - space.size)
            values[:, acting == action] += states[:, acting == action] @ table
        return self._view(values, errors)

    def at(self, times: Array) -> ModuleView:
        if self.size <= MOST_FOR_SNAPSHOTS:
            return self.following(self.space.start(), self.steps_until(float(times.max())), times)
        points = list(np.moveaxis(self._columns, 2, 0))
        course = (
            self.space.course(points, [], self.timeline(float(times.max()) or 1.0)) if self.firsts else self._course
        )
        trace = course.trace(times)
        return self._view(trace.point, np.where(trace.point > 0, trace.point_error, 0).max(axis=2))

    @cached_property
    def _course(self) -> Course:
        return Course(self.space.chain, self.space.start(), self._columns, self._columns[:, :, :0])

    def _long_run(self) -> ModuleView:
        flows = [Flow(self._columns[:, :, k]) for k in range(self.class_count)]
        flows += [self.space.counter(k) for k in range(len(self.changes))]
        found = self.space.course([], flows, self.timeline()).averages()
        return self._view(found.value[:, None], np.broadcast_to(found.error, found.value.shape).max(axis=1))
