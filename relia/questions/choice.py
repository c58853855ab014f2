"""The Pareto front and the best scenario. These compare scenarios, so they come after all are solved."""

import numpy as np

from relia.core.arrays import Array


def pareto_front(cost: Array, merit: Array) -> Array:
    """1 where no scenario is as cheap and as good, and better in one of the two; NaN where either is unknown."""
    known = np.flatnonzero(~np.isnan(cost) & ~np.isnan(merit))
    order = known[np.lexsort((-merit[known], cost[known]))]
    costs, merits = cost[order], merit[order]
    first_at_cost = np.searchsorted(costs, costs)
    best_before = np.maximum.accumulate(merits)[first_at_cost - 1]
    front = np.full(len(cost), np.nan)
    front[order] = (merits == merits[first_at_cost]) & ((first_at_cost == 0) | (merits > best_before))
    return front


def best_scenario(cost: Array, merit: Array, meets: Array) -> Array:
    """1 for the cheapest that meets every requirement. A tie goes to the better measure, then to the first."""
    best, eligible = np.zeros(len(cost)), np.flatnonzero((meets == 1) & ~np.isnan(cost))
    best[eligible[np.lexsort((-merit[eligible], cost[eligible]))[:1]]] = 1
    return best
