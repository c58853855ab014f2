"""Bounds on a signal whose exact diagram is too large: two diagrams, one true only where it is, one wherever it is.

Both are exact along the likely ways through the diagram. Where a way has become less likely than a budget allows, the
first gives up towards false and the second towards true. They bound the signal whatever the chances are; those given
here only decide where the effort goes.
"""

import math
from functools import partial
from itertools import islice

import numpy as np

from relia.core.arrays import Array, relative
from relia.numerics import beta
from relia.numerics.diagrams.circuit import ALL, AT_LEAST, LAYERED, LITERAL, Circuit
from relia.numerics.diagrams.diagram import Diagram
from relia.numerics.diagrams.limits import DiagramTooLarge
from relia.numerics.diagrams.recipe import ASK, BOTH, CHOOSE, GIVE, Recipe, effects_in, orders
from relia.numerics.diagrams.simplify import Simplified
from relia.numerics.diagrams.store import UNLIMITED, WORK, Attempt

# Budgets and costs are in halvings of a chance. Modules up to this size stay exact.
_FIRST_BUDGET, _BUDGET_STEP, _MOST_BUDGET, _SMALL_MODULE = 8, 4, 200, 60
# A state of a frontier takes as much room as so many nodes, on its two sides.
_NODES_PER_STATE = 12


def _rough_chances(circuit: Circuit, chances: Array) -> tuple[dict[int, float], list[float]]:
    """If no gate shared anything: by vertex the chance of being away from rest, and by gate that of being true."""
    firsts = np.cumsum([0, *circuit.class_counts])
    away, true = {~variable: 1 - chances[first] for variable, first in enumerate(firsts[:-1].tolist())}, [0.0]
    for number, gate in enumerate(circuit.gates[1:], 1):
        inputs = sorted(abs((signal & 1) - true[signal >> 1]) for signal in gate.inputs)
        if gate.kind == LITERAL:
            true.append(away[~gate.detail[0]])
            continue
        if gate.kind == AT_LEAST:
            true.append(float(beta.below(gate.detail, len(inputs) - gate.detail + 1, sum(inputs) / len(inputs))))
        else:
            true.append(math.prod(inputs) if gate.kind == ALL else inputs[0])
        away[number] = abs(circuit.at_rest(2 * number) - true[number])
    return away, true


def _two_sided(recipe: Recipe) -> None:
    """Step k becomes steps 2k, which errs low, and 2k + 1. A negated reference reads the other side."""
    steps = recipe.steps.repeat(2, axis=0)
    high, kind = np.arange(len(steps), dtype=np.int32) & 1, steps[:, 0]

    def sided(references: Array, side: Array | int) -> Array:
        return 4 * (references >> 1) + 2 * (side ^ references & 1) + (references & 1)

    for column, applies in ((1, np.isin(kind, (BOTH, CHOOSE))), (2, ~np.isin(kind, (ASK, GIVE))), (3, kind == CHOOSE)):
        steps[applies, column] = sided(steps[applies, column], high[applies])
    # What is not known is true on the high side.
    steps[3, 1] = 1
    recipe.steps, roots = steps, np.array(recipe.roots)
    recipe.roots = [*sided(roots, 0).tolist(), *sided(roots, 1).tolist()]
    recipe.sources = {module: int(sided(np.array(source), 0)) for module, source in recipe.sources.items()}


class BoundingDiagram(Diagram):
    """`chances` is for one typical case. It stops at a relative half-width of `accuracy`, or at the limit of nodes."""

    def __init__(self, circuit: Circuit, root: int, chances: Array, accuracy: float, most_nodes: int) -> None:
        plan = Simplified(circuit, [root], _SMALL_MODULE)
        effects, (away, true) = effects_in(plan), _rough_chances(circuit, chances)
        has_network = any(circuit.gates[gate].kind == LAYERED for gate in plan.inputs)
        rivals, width = list(islice(orders(plan), 1 if has_network else None)), math.inf

        def layers(budget: int, vertex: int) -> list[Array]:
            gate = circuit.gates[vertex]
            if len(gate.inputs) <= _SMALL_MODULE:
                return gate.detail.exact(most_nodes)
            ups = np.array([abs((signal & 1) - true[signal >> 1]) for signal in gate.inputs])
            return gate.detail.likeliest(min(len(ups) * 2.0**budget, most_nodes / _NODES_PER_STATE), ups)

        for budget in range(_FIRST_BUDGET, _MOST_BUDGET, _BUDGET_STEP):
            results = []
            for order in rivals:
                try:
                    attempt = self._attempt(
                        Recipe(plan, effects, order, partial(layers, budget)), away, budget, most_nodes
                    )
                except DiagramTooLarge:
                    continue
                work = float(attempt.store.state[WORK]) + len(attempt.registers)
                self._take(attempt)
                # Only what evaluates it is kept while the next is built.
                del attempt, self.attempt, self.recipe.steps
                low, high = (side[0, 0] for side in self.chances_within(chances[:, None]))
                results.append(
                    (float(relative(high - low, min(high + low, 2 - high - low))), work, order, dict(vars(self)))
                )
            if not results:
                break
            found, work, order, best = min(results, key=lambda result: result[0] * result[1])
            vars(self).update(best)
            if (
                found <= accuracy
                or work > most_nodes / (3 if not has_network else _NODES_PER_STATE)
                or (has_network and width < 1.01 * found < 1)
            ):
                break
            rivals, width = [order] if work > most_nodes / 50 else rivals, found
        if "flat" not in vars(self):
            raise DiagramTooLarge

    @staticmethod
    def _attempt(recipe: Recipe, away: dict[int, float], budget: int, most_nodes: int) -> Attempt:
        _two_sided(recipe)
        attempt = Attempt(recipe, most_nodes)
        attempt.costs = np.round(-np.log2(np.clip([away[one] for one in recipe.vertices], 1e-30, 1))).astype(np.int32)
        attempt.limits = (2 * budget + (np.arange(len(recipe.steps)) & 1)).astype(np.int32)
        attempt.limits[: 2 * recipe.first_step_of_summit] = 2 * (UNLIMITED - 1)
        attempt.go_on(math.inf)
        return attempt

    def chances_within(self, chances: Array, negated: bool = False) -> tuple[Array, Array]:
        found = self.chances(chances, negated)
        return (found[1:], found[:1]) if negated else (found[:1], found[1:])
