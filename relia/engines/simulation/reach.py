"""The states that runs could get into, however unlikely that is."""

import math
from functools import cached_property

import numpy as np

from relia.core.arrays import Array, spread
from relia.core.errors import InputError
from relia.engines.rules.explore import Graph, TooLarge, explore
from relia.engines.rules.machine import TIMED
from relia.engines.rules.program import ACTION, KIND
from relia.engines.simulation.paths import Experiment, Runs, Simulator
from relia.expressions.expression import names_in
from relia.numerics.chains.graph import closed_states, components
from relia.numerics.timeline import SAME_TIME

_MOST_EXPLORED, _MOST_TRIED = 20_000, 2000


class Reach:
    """`states` is [state, variable]: the nearest to the start, then a spread of the rest. `graph` is None if large."""

    def __init__(self, simulator: Simulator, stops: bool) -> None:
        self.simulator = simulator
        self.graph: Graph | None = None
        most = _MOST_EXPLORED
        while True:
            try:
                self.graph = explore(simulator.program, simulator.values, stops, most=most)
                found = self.graph.states
            except TooLarge as error:
                found = error.found
            except InputError:
                # The search ignores timing, and may find a mistake that no run can. The states before it still serve.
                if most > 1:
                    most //= 2
                    continue
                found = simulator.initial[None]
            break
        near = np.arange(min(len(found), _MOST_TRIED // 2))
        self.states = found[np.union1d(near, spread(len(found), _MOST_TRIED // 2))]

    def runs(self, experiment: Experiment, least: int, budget: float) -> Runs:
        """Runs that start in each of `states` in turn, as far as the budget goes."""
        while True:
            try:
                return self.simulator.run(experiment, max(least, len(self.states)), budget, starts=self.states)
            except InputError:
                if len(self.states) == 1:
                    raise
                self.states = self.states[: len(self.states) // 2]

    @cached_property
    def _lasting(self) -> tuple[set[bytes], int]:
        """The states of the classes that are never left, and how many such classes there are."""
        graph = self.graph
        assert graph
        label = components(graph.indptr, graph.target)
        closed = closed_states(graph.indptr, graph.target, label, np.zeros(len(label), bool))
        return {state.tobytes() for state in graph.states[closed]}, len(np.unique(label[closed]))

    def can_end_differently(self) -> bool:
        return self.graph is not None and self._lasting[1] > 1

    def are_lasting(self, states: Array) -> bool:
        """False if one of these states is known to be left for good, sooner or later."""
        return self.graph is None or all(state.tobytes() in self._lasting[0] for state in states)

    def chance_bounds(self, horizon: float) -> Array:
        """For each of `states`, a bound on the chance of being there by `horizon`.

        Every variable in which a state differs from the initial one must have been moved a first time.
        """
        initial = self.simulator.initial
        if self.graph is None or math.isinf(horizon):
            return np.ones(len(self.states))
        moved = np.array([self._chance_of_moving(self.graph, variable, horizon) for variable in range(len(initial))])
        return np.where(self.states != initial, moved, 1.0).min(axis=1)

    def _chance_of_moving(self, graph: Graph, variable: int, horizon: float) -> float:
        simulator, program = self.simulator, self.simulator.program
        unmoved, source = graph.states[:, variable] == simulator.initial[variable], graph.sources()
        edges = np.flatnonzero(unmoved[source] & ~unmoved[graph.target])
        rules, chance = program.branch_rule[graph.branch[edges]], 0.0
        others = {one.name for k, one in enumerate(program.model.variables) if k != variable}
        for position in np.unique(rules).tolist():
            own, rule = edges[rules == position], program.rules[position]
            if program.tables.rules[position, KIND] >= ACTION or (graph.level[source[own]] != TIMED).any():
                return 1.0
            # The greatest rate, or number of clocks, with which this rule moves the variable.
            most = float(np.bincount(source[own], graph.weight[own]).max())
            if not rule.time:
                chance += most * horizon
                continue
            if rule.age or rule.is_stand_in:
                return 1.0
            runs_out = rule.time.duration(simulator.values).chance_by(horizon * (1 + SAME_TIME))
            if runs_out and names_in(rule.when, rule.per) & others:
                # Other variables can start this clock again and again.
                return 1.0
            chance += most * runs_out
        return min(chance, 1.0)
