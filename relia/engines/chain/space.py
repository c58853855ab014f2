"""From an explored graph to the chain that is solved, with its starting distribution and its scheduled jumps."""

from typing import NamedTuple

import numpy as np

from relia.core.arrays import Array
from relia.engines.chain.instant import Edges, EndlessLoop, join, sum_by, without_instant_states
from relia.engines.rules.explore import Graph
from relia.engines.rules.faults import explain
from relia.engines.rules.machine import ENDLESS, TIMED
from relia.engines.rules.program import ACTION, EVENT, KIND, Program
from relia.numerics.chains.chain import Chain, from_edges
from relia.numerics.chains.scheduled import Jump, ScheduledCourse
from relia.numerics.chains.transient import Course
from relia.numerics.timeline import Timeline


class Flow(NamedTuple):
    """Something that adds up: at a `rate` [scenario, state], or by one on each arrival at the marked `nodes`."""

    rate: Array | None = None
    nodes: Array | None = None


class Space:
    """Nodes are the graph's states, then counters: entries into failure, and the firings of each event.

    `members` are the graph's states that the chain keeps.
    """

    def __init__(self, program: Program, graph: Graph, weights: Array, counts_entries: bool = False) -> None:
        self.program, self.graph, self.scenarios = program, graph, len(weights)
        self.size = size = len(graph.states)
        self.failed = np.pad(graph.cause >= 0, (0, self._counters()))
        kept = (graph.level == TIMED) & ~(self.failed[:size] & graph.stops)
        self.members = np.flatnonzero(kept)
        self.number = np.pad(
            np.where(kept, np.cumsum(kept) - 1, -1), (0, len(self.failed) - size), constant_values=-1
        ).astype(np.int32)
        opening = Edges(np.array([size]), np.array([0]), np.ones((self.scenarios, 1)))
        if kept.all() and not program.model.actions and not graph.has_loops:
            # The graph is the chain already. The largest models come this way, and nothing of them is copied.
            self.chain = Chain(
                graph.indptr, graph.target, np.ascontiguousarray(weights), np.zeros((self.scenarios, size))
            )
            self.side = (
                self._entries(Edges(graph.sources(), graph.target, weights))
                if counts_entries
                else opening.take(np.arange(0))
            )
            self.opening, self.actions = opening, list[Edges]()
            return
        timed, self.opening, self.actions = Edges(graph.sources(), graph.target, weights), opening, []
        if program.model.actions or graph.has_loops or counts_entries or graph.level.any():
            edges = self._all_edges(timed, opening, counts_entries)
            firsts = [size, *(size + 1 + size * k for k in range(len(program.model.actions) + 1))]
            ends = np.searchsorted(edges.source, firsts)
            timed, self.opening, *self.actions = (
                edges.take(np.s_[a:b]) for a, b in zip([0, *ends], ends, strict=False)
            )
        target = self.number[timed.target]
        inner, self.side = (target >= 0) & (timed.source != timed.target), timed.take(np.flatnonzero(target < 0))
        exit = self._by_state(self.side, self.failed)
        self.chain = from_edges(self.number[timed.source[inner]], target[inner], timed.weight[:, inner], exit)

    def _counters(self) -> int:
        return 1 + len(self.program.model.events)

    def _entries(self, edges: Edges, source: Array | None = None) -> Edges:
        entering = np.flatnonzero(self.failed[edges.target] & ~self.failed[edges.source])
        return Edges(
            (edges.source if source is None else source)[entering],
            np.full(len(entering), self.size),
            edges.weight[:, entering],
        )

    def _all_edges(self, edges: Edges, opening: Edges, counts_entries: bool) -> Edges:
        """Sorted by source. The start is source `size`; action k in state s is source size + 1 + k × size + s."""
        graph, size, rules = self.graph, self.size, self.program.tables.rules[self.program.branch_rule]
        source, parts = edges.source, [opening]
        if self.program.model.actions:
            action = rules[graph.branch, KIND] - ACTION
            source = np.where(action >= 0, size + 1 + action * size + source, source)
            for k in range(len(self.program.model.actions)):
                idle = np.setdiff1d(self.members, edges.source[action == k])
                parts.append(Edges(size + 1 + k * size + idle, idle, np.ones((self.scenarios, len(idle)))))
        if counts_entries:
            parts.append(self._entries(edges, source))
        if graph.has_loops:
            event = rules[graph.branch, EVENT]
            parts.append(Edges(source, size + 1 + event, edges.weight).take(np.flatnonzero(event >= 0)))
        edges = join(edges._replace(source=source), *parts)
        try:
            return without_instant_states(edges, graph.level != TIMED)
        except EndlessLoop as loop:
            rule = self.program.branch_rule[graph.branch[graph.indptr[loop.args[0]]]]
            raise explain(self.program, ENDLESS, rule, graph.states[loop.args[0]], np.empty(0)) from None

    def _by_state(self, edges: Edges, nodes: Array) -> Array:
        chosen = edges.take(np.flatnonzero(nodes[edges.target]))
        return sum_by(self.number[chosen.source], chosen.weight, len(self.members))

    def counter(self, position: int) -> Flow:
        """Counter 0 is of entries into failure, and counter 1 + k of event k."""
        return Flow(nodes=np.arange(len(self.failed)) == self.size + position)

    def arrivals(self, states: Array) -> Flow:
        """Arrivals at some final failed states."""
        return Flow(nodes=np.pad(states, (0, len(self.failed) - self.size)))

    def start(self) -> Array:
        inside = self.opening.take(np.flatnonzero(self.number[self.opening.target] >= 0))
        return sum_by(self.number[inside.target], inside.weight, len(self.members))

    def at_start(self, flows: list[Flow]) -> Array:
        """What has added up by time 0, through instant events."""
        totals = np.zeros((self.scenarios, len(flows)))
        for column, flow in enumerate(flows):
            if flow.nodes is not None:
                totals[:, column] = self.opening.weight[:, flow.nodes[self.opening.target]].sum(axis=1)
        return totals

    def rate_of(self, flow: Flow) -> Array:
        return self._by_state(self.side, flow.nodes) if flow.nodes is not None else np.asarray(flow.rate)

    def course(self, points: list[Array], flows: list[Flow], timeline: Timeline | None) -> Course:
        def stacked(columns: list[Array]) -> Array:
            # A column of zeros is never written, and so takes no memory.
            table = np.zeros((self.scenarios, len(columns), len(self.members)))
            for position, column in enumerate(columns):
                if column.any():
                    table[:, position] = column
            return table.transpose(0, 2, 1)

        parts = (self.chain, self.start(), stacked(points), stacked([self.rate_of(flow) for flow in flows]))
        if timeline is None:
            return Course(*parts)
        return ScheduledCourse(*parts, self.jumps(flows), timeline)

    def jumps(self, flows: list[Flow]) -> list[Jump]:
        return [self._jump(edges, flows) for edges in self.actions]

    def _jump(self, edges: Edges, flows: list[Flow]) -> Jump:
        edges = edges._replace(source=self.number[(edges.source - self.size - 1) % self.size])
        parts = [edges._replace(target=self.number[edges.target]).take(np.flatnonzero(self.number[edges.target] >= 0))]
        for column, nodes in enumerate([self.failed & self.graph.stops, *(flow.nodes for flow in flows)]):
            if nodes is not None:
                part = edges.take(np.flatnonzero(nodes[edges.target]))
                parts.append(part._replace(target=np.full(len(part.source), len(self.members) + column)))
        return Jump(*join(*parts))

    def transitions(self) -> int:
        """Pairs of states with a rate between them, each cause of a final failure counting as one state."""
        count, final = len(self.members), self.side.take(np.flatnonzero(self.failed[self.side.target]))
        source = np.concatenate([self.chain.sources(), self.number[final.source]]).astype(np.int64)
        keys = source * (count + len(self.program.model.causes))
        keys += np.concatenate([self.chain.indices, count + self.graph.cause[final.target]])
        keys.sort()
        return int(np.count_nonzero(np.diff(keys, prepend=-1)))
