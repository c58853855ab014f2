"""What a reviewer checks a model by: the states and rates of one scenario's chain, with parameter names if possible."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from relia.core.arrays import Array
from relia.engines.chain.space import Space
from relia.engines.rules.explore import Graph
from relia.engines.rules.machine import TIMED
from relia.engines.rules.program import ACTION, KIND, Program
from relia.expressions.expression import ONE, Expr, apply, evaluate, fold, is_number, named, number
from relia.model.rules import product

_MOST_TERMS = 4


@dataclass
class Transition:
    """`formula` is None where the rate has no short form in the parameters."""

    source: int
    target: int
    rate: float
    formula: Expr | None = None
    events: list[str] = field(default_factory=list)


@dataclass
class Review:
    """Working states first; then, if the model can fail, one final state for each cause."""

    variables: list[str]
    states: list[list[str]]
    causes: list[str]
    start: Array
    transitions: list[Transition]

    def label(self, state: int) -> str:
        return f"S{state}" if state < len(self.states) else f"F{state - len(self.states) + 1}"

    @property
    def size(self) -> int:
        return len(self.states) + len(self.causes)


def review(program: Program, graph: Graph, values: dict[str, float]) -> Review:
    model, space = program.model, Space(program, graph, graph.weight[None])
    count, final = len(space.members), graph.stops & (graph.cause >= 0)
    causes = np.unique(graph.cause[final])
    node = np.where(final, count + np.searchsorted(causes, graph.cause), space.number[: space.size])
    found: dict[tuple[int, int], Transition] = {}
    sources = np.concatenate([space.chain.sources(), node[space.side.source]]).tolist()
    targets = np.concatenate([space.chain.indices, node[space.side.target]]).tolist()
    for source, target, rate in zip(sources, targets, [*space.chain.rates[0], *space.side.weight[0]], strict=True):
        found.setdefault((source, target), Transition(source, target, 0.0)).rate += rate
    if count <= 500:
        _name_rates(program, graph, node, values, found)
    start = np.bincount(node[space.opening.target], space.opening.weight[0], count + len(causes))
    states = [
        [one.show(value) for one, value in zip(model.variables, state, strict=True)]
        for state in graph.states[space.members].tolist()
    ]
    ordered = [found[pair] for pair in sorted(found)]
    return Review([one.name for one in model.variables], states, [model.causes[k].name for k in causes], start, ordered)


def _in_state(root: Expr, state: dict[str, float], values: dict[str, float]) -> Expr:
    """The expression with the state filled in, and what is then constant worked out."""

    def visit(expr: Expr, args: list[Expr]) -> Expr:
        if not args:
            return number(state[expr.name]) if expr.name in state else expr
        if expr.op == "if":
            return args[1] if evaluate(args[0], values) else args[2]
        result = expr.on(args)
        if all(arg.op == "number" for arg in args):
            return number(float(evaluate(result, {})))
        if expr.op == "*":
            return _times(*args)
        return args[0] if (expr.op in ("/", "+", "-") and is_number(args[1], expr.op == "/")) else result

    return fold(root, visit)


def _times(first: Expr, second: Expr) -> Expr:
    if first.op == "/":
        return apply("/", _times(first.args[0], second), first.args[1])
    return product(first, second)


def _name_rates(
    program: Program, graph: Graph, node: Array, values: dict[str, float], found: dict[tuple[int, int], Transition]
) -> None:
    names = [one.name for one in program.model.variables]

    def steps(state: int) -> list[tuple[int, str, Expr, Expr]]:
        here = dict(zip(names, graph.states[state].tolist(), strict=True))
        edges: list[Any] = [
            (int(graph.target[e]), *program.branches[graph.branch[e]])
            for e in range(graph.indptr[state], graph.indptr[state + 1])
        ]
        return [
            (
                target,
                program.rules[rule].event,
                _in_state(program.amounts[rule], here, values),
                _in_state(branch.probability, here, values),
            )
            for target, rule, branch in edges
            if program.tables.rules[rule, KIND] < ACTION
        ]

    terms: dict[tuple[int, int], list[Expr]] = {}
    for source in np.flatnonzero((graph.level == TIMED) & (node >= 0)).tolist():
        paths = [(target, event, _times(amount, chance)) for target, event, amount, chance in steps(source)]
        for _ in range(200):
            if not paths:
                break
            target, event, rate = paths.pop(0)
            if node[target] < 0:
                onward = steps(target)
                alone = len({name for _, name, _, _ in onward}) == 1
                paths += [
                    (after, event, _times(rate, chance if alone else named("?"))) for after, _, _, chance in onward
                ]
            elif pair := found.get((int(node[source]), int(node[target]))):
                terms.setdefault((pair.source, pair.target), []).append(rate)
                pair.events += [event] if event not in pair.events else []
    for pair_key, parts in terms.items():
        total = parts[0] if len(parts) <= _MOST_TERMS else ONE
        for part in parts[1:_MOST_TERMS]:
            total = apply("+", total, part)
        # A formula is shown only if it gives the very number that was solved.
        if np.isclose(evaluate(total, values | {"?": np.nan}), found[pair_key].rate, rtol=1e-12, atol=0):
            found[pair_key].formula = total
