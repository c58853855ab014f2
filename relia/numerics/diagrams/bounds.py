"""Bounds on a signal whose exact diagram is too large: two diagrams, one true only where it is, one wherever it is.

Both are exact along the likely ways through the diagram. Where a way has become less likely than a budget allows, the
first gives up towards false and the second towards true. They bound the signal whatever the chances are; those given
here only decide where the effort goes.
"""

import math

import numpy as np

from relia.core.arrays import Array, ratio
from relia.numerics.diagrams.circuit import ALL, AT_LEAST, LITERAL, Circuit
from relia.numerics.diagrams.diagram import Diagram
from relia.numerics.diagrams.recipe import ASK, BOTH, CHOOSE, STAND_FOR, Recipe, effects_in, orders
from relia.numerics.diagrams.simplify import Simplified
from relia.numerics.diagrams.store import UNLIMITED, WORK, Attempt, DiagramTooLarge

# Budgets and costs are in halvings of a chance. Modules up to this size stay exact.
_FIRST_BUDGET, _MOST_BUDGET, _SMALL_MODULE = 8, 200, 60


def _rough_chances(plan: Simplified, chances: Array) -> dict[int, float]:
    """By vertex, the chance of being away from rest if no gate shared anything."""
    circuit, firsts = plan.circuit, np.cumsum([0, *plan.circuit.class_counts])
    away = {~variable: 1 - chances[first] for variable, first in enumerate(firsts[:-1].tolist())}
    true = {0: 0.0}
    for number, gate in enumerate(circuit.gates):
        inputs = [abs((signal & 1) - true[signal >> 1]) for signal in gate.inputs]
        if gate.kind == LITERAL:
            true[number] = away[~gate.detail[0]]
        elif inputs:
            needed = gate.detail if gate.kind == AT_LEAST else len(inputs) if gate.kind == ALL else 1
            true[number] = min(1.0, math.comb(len(inputs), needed) * math.prod(sorted(inputs)[-needed:]))
            away[number] = abs(circuit.at_rest(2 * number) - true[number])
    return away


def _two_sided(recipe: Recipe) -> None:
    """Step k becomes steps 2k, which errs low, and 2k + 1. A negated reference reads the other side."""
    steps = recipe.steps.repeat(2, axis=0)
    high, kind = np.arange(len(steps), dtype=np.int32) & 1, steps[:, 0]

    def sided(references: Array, side: Array | int) -> Array:
        return 4 * (references >> 1) + 2 * (side ^ references & 1) + (references & 1)

    for column, applies in ((1, np.isin(kind, (BOTH, CHOOSE))), (2, kind != ASK), (3, kind == CHOOSE)):
        steps[applies, column] = sided(steps[applies, column], high[applies])
    assert STAND_FOR not in kind[2 * recipe.first_step_of_summit :]
    recipe.steps, roots = steps, np.array(recipe.roots)
    recipe.roots = [*sided(roots, 0).tolist(), *sided(roots, 1).tolist()]
    recipe.sources = {module: int(sided(np.array(source), 0)) for module, source in recipe.sources.items()}


class BoundingDiagram(Diagram):
    """`chances` is for one typical case. It stops at a relative half-width of `accuracy`, or at the limit of nodes."""

    def __init__(self, circuit: Circuit, root: int, chances: Array, accuracy: float, most_nodes: int) -> None:
        plan = Simplified(circuit, [root], _SMALL_MODULE)
        effects, away, budget = effects_in(plan), _rough_chances(plan, chances), _FIRST_BUDGET
        recipes = [Recipe(plan, effects, order) for order in orders(plan)]
        for recipe in recipes:
            _two_sided(recipe)
        works: list[float] = []
        while budget < _MOST_BUDGET and (not works or works[-1] < most_nodes / 3):
            try:
                attempts = [self._attempt(recipe, away, budget, most_nodes) for recipe in recipes]
            except DiagramTooLarge:
                if not works:
                    raise
                return
            widths = []
            for attempt in attempts:
                self._take(attempt)
                low, high = (side[0, 0] for side in self.chances_within(chances[:, None]))
                widths.append(high - low)
            best = min(range(len(attempts)), key=lambda k: widths[k] * attempts[k].store.state[WORK])
            works.append(float(attempts[best].store.state[WORK]))
            if len(recipes) > 1:
                self._take(attempts[best])
                recipes = [recipes[best]] if works[-1] > most_nodes / 50 else recipes
            low, high = (side[0, 0] for side in self.chances_within(chances[:, None]))
            if not ratio(high - low, high + low) > accuracy:
                return
            budget += 4
            # Only what evaluates it is kept while the next is built.
            del attempts, attempt, self.attempt

    @staticmethod
    def _attempt(recipe: Recipe, away: dict[int, float], budget: int, most_nodes: int) -> Attempt:
        attempt = Attempt(recipe, most_nodes)
        attempt.costs = np.round(-np.log2(np.clip([away[one] for one in recipe.vertices], 1e-30, 1))).astype(np.int32)
        attempt.limits = (2 * budget + (np.arange(len(recipe.steps)) & 1)).astype(np.int32)
        attempt.limits[: 2 * recipe.first_step_of_summit] = 2 * (UNLIMITED - 1)
        attempt.go_on(math.inf)
        return attempt

    def chances_within(self, chances: Array, negated: bool = False) -> tuple[Array, Array]:
        found = self.chances(chances, negated)
        return (found[1:], found[:1]) if negated else (found[:1], found[1:])
