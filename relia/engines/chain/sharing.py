"""Scenarios that share a graph are explored once, and get their rates as arrays."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from relia.core.arrays import Array, Values, blocks, equal_columns
from relia.core.errors import InputError
from relia.engines.rules.explore import Graph, TooLarge, explore
from relia.engines.rules.machine import SUM_TOLERANCE
from relia.engines.rules.program import Program
from relia.expressions.expression import Expr, evaluate
from relia.inputs.parameters import scenario_values
from relia.numerics.chains.transient import MOST_DENSE

# Past this, exploring again costs about as much as evaluating the rates anew.
_MOST_SHARED_STATES = 20_000
_BLOCK_VALUES = 300_000


class Family(NamedTuple):
    """Scenarios with one graph, and their edge weights [scenario, edge]; or with one error."""

    scenarios: Array
    graph: Graph | InputError
    weights: Array


def families(
    program: Program, values: Values, count: int, stops: bool, loops: bool = False, most: int = 0
) -> Iterator[Family]:
    for group in equal_columns(program.shapes(values, count)):
        while len(group):
            first = scenario_values(values, group[0])
            try:
                graph = explore(program, first, stops, loops, most)
            except InputError as error:
                # Finding a limit takes long, and scenarios that differ only in rates would find it again.
                same = np.arange(len(group)) == 0
                if isinstance(error, TooLarge):
                    kinds = alike(program, {name: column[group] for name, column in values.items()}, len(group))
                    same[next(kind for kind in kinds if 0 in kind)] = True
                yield Family(group[same], error, np.empty(0))
                group = group[~same]
                continue
            size = len(graph.states)
            if len(group) == 1 or size > _MOST_SHARED_STATES:
                yield Family(group[:1], graph, graph.weight[None])
                group = group[1:]
                continue
            rates, left = _Rates(program, graph), []
            pattern = None
            solvable = int((graph.cause < 0).sum()) if stops else size
            for block in blocks(
                len(group), _BLOCK_VALUES // ((solvable + 3) ** 2 + size) if solvable <= MOST_DENSE else 1
            ):
                index = group[block]
                weights, patterns = rates.of({name: column[index] for name, column in values.items()}, len(index))
                pattern = patterns[0] if pattern is None else pattern
                same = (patterns == pattern).all(axis=1)
                if same.any():
                    yield Family(index[same], graph, weights[same])
                left.append(index[~same])
            group = np.concatenate(left)


def alike(program: Program, values: Values, count: int) -> list[Array]:
    """Scenarios with the same shape, and the same signs, zeros and infinities in every constant.

    Their graphs are nearly always equal; that is enough to decide what is not worth exploring.
    """
    columns = (column for expr in program.constants.values() if (column := evaluate(expr, values)).ndim)
    kinds = [np.nan_to_num(np.sign(column), nan=5) * (1 + np.isinf(column)) for column in columns]
    return equal_columns(np.vstack([program.shapes(values, count), *kinds]))


class _Rates:
    def __init__(self, program: Program, graph: Graph) -> None:
        self.program, self.graph = program, graph
        self.live = np.flatnonzero(graph.cause < 0) if graph.stops else np.arange(len(graph.states))
        self.source = np.searchsorted(self.live, graph.sources())
        self.edges = [np.flatnonzero(graph.branch == branch) for branch in range(len(program.branches))]

    def of(self, values: Values, count: int) -> tuple[Array, Array]:
        """The edges' weights, and a pattern that is equal in scenarios that are valid and have the same graph."""
        program, done = self.program, dict[Expr, Array]()
        # Most parameters are the same in every scenario, and what depends on those alone is then computed once.
        values = {name: column[:1] if column.min() == column.max() else column for name, column in values.items()}
        names = program.over_states(self.graph.states[self.live], values)

        def table(expr: Expr) -> Array:
            found = np.atleast_2d(evaluate(expr, names, done))
            return found if found.shape[1] == len(self.live) else np.broadcast_to(found, (len(found), len(self.live)))

        weights, patterns, branch = np.empty((count, len(self.source))), list[Array](), 0
        with np.errstate(all="ignore"):
            for position, rule in enumerate(program.rules):
                enabled = table(program.guards[position])[0] != 0
                amount, total = table(program.amounts[position]), np.zeros(1)
                for written in rule.branches:
                    chance = table(written.probability)
                    weight, edges = amount * chance, self.edges[branch]
                    weights[:, edges] = weight[:, self.source[edges]]
                    total = total + np.where((chance >= -1e-15) & (chance <= 1 + 1e-15), chance, np.inf)
                    patterns.append(weight[:, enabled] > 0)
                    branch += 1
                valid = (amount == 0) | ((amount > 0) & (amount < np.inf) & (np.abs(total - 1) <= SUM_TOLERANCE))
                patterns += [valid[:, enabled], table(program.instants[position])[:, enabled] == 1]
        pattern, end = np.empty((count, sum(one.shape[1] for one in patterns)), bool), 0
        for one in patterns:
            pattern[:, end : end + one.shape[1]], end = one, end + one.shape[1]
        return weights, pattern
