"""What is done with measures that need one chain over the whole, where that chain is sure to pass the limits."""

from contextlib import suppress
from dataclasses import replace

import numpy as np

from relia.core.arrays import Array, relative
from relia.core.errors import InputError
from relia.core.rows import Outcome, Rows
from relia.engines.chain.method import solve_by_chain
from relia.engines.composition.groups import bounded_queue
from relia.engines.composition.logic import NotComposable
from relia.engines.composition.parts import Decomposition, failure_by_blocks
from relia.engines.composition.queueing import BOUNDS, BoundedQueue
from relia.engines.sizes import least_states
from relia.engines.traits import traits_of
from relia.expressions.expression import combine
from relia.inputs.measures import Measure
from relia.numerics.diagrams.diagram import Diagram
from relia.numerics.diagrams.limits import DiagramTooLarge
from relia.request import Request

# A structure with a larger diagram has far more working states than any chain.
_MOST_NODES = 20_000
BY_MODULES = "module by module"
_SUMMED = "Summed over {:,} independent modules, since one chain over them all would be too large."


def _diagram_of_blocks(
    decomposition: Decomposition, values: dict[str, float], most_nodes: int = _MOST_NODES
) -> Diagram | None:
    """Of the failure condition, as if nothing tied the blocks. None if it is large."""
    (logic, down), kept = failure_by_blocks(decomposition.plain, values), decomposition.plain.kept
    if kept.get("blocks", (None,))[0] != (key := (logic, most_nodes)):
        kept["blocks"] = key, None
        with suppress(DiagramTooLarge):
            kept["blocks"] = key, Diagram(logic.circuit, [down], most_nodes + 10 * len(decomposition.model.blocks))
    return kept["blocks"][1]


def has_small_structure(decomposition: Decomposition, values: dict[str, float], most_nodes: int = _MOST_NODES) -> bool:
    try:
        return _diagram_of_blocks(decomposition, values, most_nodes) is not None
    except NotComposable:
        return len(decomposition.model.blocks) < 100


def most_states(decomposition: Decomposition) -> float:
    limits = decomposition.limits
    return min(limits["states"], limits["state_values"] / len(decomposition.model.variables))


def is_past_limits(decomposition: Decomposition, request: Request, stops: bool) -> Array:
    return is_larger(decomposition, request, stops, most_states(decomposition))


def is_larger(decomposition: Decomposition, request: Request, stops: bool, most: float) -> Array:
    """For each scenario, whether the chain surely has over `most` states. With `stops`, failed states are final."""
    system = decomposition.system
    past = least_states(system.blocks, request) > most * (1 + 1e-9)
    if system.rules.rules and len(decomposition.plain) == 1:
        return np.zeros(request.count, bool)
    if not stops or not past.any():
        return past
    try:
        diagram = _diagram_of_blocks(decomposition, request.scenario(int(past.argmax())))
    except NotComposable:
        return np.zeros(request.count, bool)
    if not diagram:
        return past
    # With equal chances, the chance of being up is the share of all combinations that work.
    share = diagram.chances(np.full((2 * len(system.blocks), 1), 0.5), negated=True)[0, 0]
    working = np.log(share) + len(system.blocks) * np.log(2) if share else np.log(len(system.blocks))
    # With a 'not', some of them may lie behind a failure.
    return past & (working > np.log(most) * (1 if diagram.is_coherent else 2))


def module_by_module(decomposition: Decomposition, request: Request) -> Outcome:
    """Counts of events, and sizes. The others do not matter to a module's own."""
    programs, outcome = decomposition.as_rules.programs, Outcome()
    plain = replace(request, curves=False, explains=False)
    solved = [solve_by_chain(program, plain) for program in programs]
    order = {event: position for position, event in enumerate(decomposition.whole.model.events)}
    for measure in request.measures:
        own = [rows for one in solved for rows in one.rows if rows.entry == measure.entry]
        if failed := [rows for rows in own if rows.failed]:
            outcome.rows += replace(request, measures=(measure,)).failure(failed[0].column("note")[0]).rows
        elif measure.type.is_size:
            total = sum(one.gather(measure.entry, None, request.count).value for one in solved)
            outcome.rows.append(request.rows(measure, total, method=BY_MODULES, note=_SUMMED.format(len(programs))))
        else:
            outcome.rows += sorted(own, key=lambda rows: order[str(rows.item)])
    return outcome


def whole_queue(decomposition: Decomposition, accuracy: float) -> BoundedQueue | None:
    """If the system is nothing but blocks that the bounds support."""
    system, parts = decomposition.system, decomposition.plain
    if system.rules.variables or system.rules.all_rules():
        return None
    down = combine("or", (cause.when.expr for cause in parts.model.causes))
    queue = bounded_queue(parts, system.blocks, down, accuracy)
    return queue if isinstance(queue, BoundedQueue) else None


def bounded_mean_life(queue: BoundedQueue, request: Request) -> Rows | None:
    """None where there are no such bounds."""
    (measure,), accuracy = request.measures, queue.accuracy
    try:
        lower, upper = np.array([queue.mean_life(request.scenario(k)) for k in range(request.count)]).T
    except (NotComposable, DiagramTooLarge):
        return None
    error = np.where(np.isinf(upper), np.inf, relative(upper - lower, upper + lower))
    value = np.where(np.isinf(upper), np.nan, (lower + upper) / 2)
    return request.rows(measure, value, lower=lower, upper=upper, error=error, method=BOUNDS, tolerance=accuracy)


def refusal(decomposition: Decomposition, measure: Measure) -> InputError:
    system = decomposition.system
    waiting = sum(system.crews_of(block) is not None for block in system.blocks)
    reason = f", and {waiting:,} of them share a crew" if waiting > 1 else ""
    cause = f"'{measure.entry}' takes one chain over all {len(system.blocks):,} parts{reason}. That is past the limits"
    substitute = traits_of(measure).substitute or "'unavailability' or 'outage_frequency'"
    return measure.error(cause, f"Ask for {substitute} instead.")
