"""Warnings about models that are valid but probably not what was meant."""

import numpy as np

from relia.core.arrays import Array
from relia.core.rows import Remark
from relia.engines.rules.explore import Graph
from relia.engines.rules.program import Program
from relia.engines.traits import plant_life
from relia.expressions.expression import Expr, evaluate
from relia.numerics.chains.graph import components
from relia.request import Request

_MOST_EXAMINED, _FIRINGS_TO_SETTLE = 20_000, 10
CANNOT_FAIL = "The model cannot fail: no reachable state meets the failure condition."
STARTS_FAILED = "The model starts failed: its initial state meets the failure condition."


def is_repairable(graph: Graph) -> bool:
    """Whether the system can go down and come back again and again. A late switch-in is no repair."""
    label = components(graph.indptr, graph.target)
    return bool(np.intersect1d(label[graph.cause >= 0], label[graph.cause < 0]).size)


def may_settle_slowly(graph: Graph, weights: Array, time_unit: str) -> bool:
    """Whether some state needs a rare event to get to where the chain stays. `weights` is [scenario, edge]."""
    if len(graph.states) > _MOST_EXAMINED:
        return False
    is_quick = weights.min(axis=0, initial=np.inf) * plant_life(time_unit) > _FIRINGS_TO_SETTLE
    if is_quick.all():
        return False
    sources, targets = graph.sources()[is_quick], graph.target[is_quick]
    label = components(np.searchsorted(sources, np.arange(len(graph.states) + 1)), targets)
    left = np.unique(label[sources][label[sources] != label[targets]])
    return len(np.unique(label)) - len(left) > 1


def graph_remarks(program: Program, graph: Graph, request: Request) -> list[Remark]:
    """For a graph in which failed states are final."""
    if graph.cause.max() < 0 or graph.cause[0] >= 0:
        return [Remark(np.arange(request.count), STARTS_FAILED if graph.cause[0] >= 0 else CANNOT_FAIL)]
    return mending_remarks(program, graph, request)


def mending_remarks(program: Program, graph: Graph, request: Request) -> list[Remark]:
    mended = _mended_at_once(program, graph.states[graph.cause >= 0][:_MOST_EXAMINED], request)
    if not mended:
        return []
    text = (
        f"The model fails in the state ({mended[1]}), which the instant event '{mended[0]}' would mend. "
        "That counts as a failure; if it should not, leave such states out of the failure condition."
    )
    return [Remark(np.arange(request.count), text)]


def _mended_at_once(program: Program, failed: Array, request: Request) -> tuple[str, str] | None:
    model, first = program.model, request.take(np.arange(1)).values
    names, done = program.over_states(failed, first), dict[Expr, Array]()
    for position, rule in enumerate(model.rules):
        if rule.mean_time is None or rule.urgent:
            continue
        enabled = (evaluate(program.guards[position], names, done) != 0) & (
            evaluate(program.instants[position], names, done) == 1
        )
        for branch in rule.branches if enabled.any() else ():
            after = names | {name: evaluate(value, names, done) for name, value in branch.updates.items()}
            mends = np.broadcast_to(enabled & (evaluate(branch.probability, names, done) > 0), (1, len(failed)))
            for cause in model.causes:
                mends = mends & (evaluate(cause.when.expr, after) == 0)
            if mends.any():
                return rule.event, model.describe(failed[mends[0]][0])
    return None


def unfired_remarks(program: Program, fired: Array, explored: Array) -> list[Remark]:
    """`fired` is [scenario, rule]; `explored` says for each scenario whether its full and its final graph were."""
    remarks = []
    for event in program.model.expected_events:
        rules = [k for k, rule in enumerate(program.rules) if rule.event == event and rule.counted]
        idle = ~fired[:, rules].any(axis=1)
        for when, where in (("", explored[0]), (" before the system fails", explored[1] & ~explored[0])):
            if (idle & where).any():
                remarks.append(never_fires(event, np.flatnonzero(idle & where), when))
    return remarks


def never_fires(event: str, scenarios: Array, when: str = "") -> Remark:
    return Remark(scenarios, f"The event '{event}' never fires{when}. Check its 'when' and its rate.", unanimous=True)
