"""The expected time in each state before a chain is left: the one linear problem behind every long-run measure."""

import numpy as np

from relia.core.arrays import Array
from relia.numerics.chains.chain import Chain, Estimate
from relia.numerics.chains.elimination import Elimination
from relia.numerics.chains.gauss_seidel import GaussSeidel
from relia.numerics.chains.graph import components, survey

_CHEAP_FLOPS, _MOST_FLOPS = 3e8, 3e11
_QUICK_TO_ORDER, _MOST_TO_ORDER = 5_000, 1_500_000
_FIRST_SWEEPS, _MOST_EDGE_VISITS = 150, 3e10
_ACCEPTABLE = 2e-10


class Occupancy:
    """Eliminates where that is cheap; else iterates; and eliminates after all if the iteration is slow."""

    def __init__(self, chain: Chain, label: Array | None = None, goal: float = 3e-11) -> None:
        self.chain, self.goal = chain, goal
        self.label = components(chain.indptr, chain.indices) if label is None else label
        self.largest = int(np.bincount(self.label).max())
        self.solver: Elimination | GaussSeidel | None = None
        self.last_resort = False
        width = survey(chain.indptr, chain.indices, self.label)[1] if self.largest > _QUICK_TO_ORDER else np.inf
        banded = 2.0 * chain.size * width**2 < _CHEAP_FLOPS
        if banded or self.largest <= _QUICK_TO_ORDER:
            direct = Elimination(chain, self.label, self.largest, reorder=not banded)
            self.solver = direct if direct.flops <= _CHEAP_FLOPS + 1000 * chain.size else None

    def solve(self, start: Array) -> Estimate:
        if isinstance(self.solver, Elimination):
            return self.solver.solve(start)
        if self.chain.scenarios > 1:
            parts = [
                Occupancy(self.chain.take(slice(s, s + 1)), self.label).solve(start[s : s + 1])
                for s in range(len(start))
            ]
            return Estimate(np.vstack([p.value for p in parts]), np.vstack([p.error for p in parts]), parts[0].method)
        self.solver = self.solver or GaussSeidel(self.chain, start[0], _FIRST_SWEEPS, self.goal)
        result = self.solver.solve(start)
        if result.error.max() <= min(_ACCEPTABLE, 100 * self.goal) or self.last_resort:
            return result
        self.last_resort = True
        if self.largest <= _MOST_TO_ORDER:
            direct = Elimination(self.chain, self.label, self.largest, reorder=True)
            if direct.flops <= _MOST_FLOPS:
                self.solver = direct
                return direct.solve(start)
        sweeps = max(1000, int(_MOST_EDGE_VISITS / len(self.chain.indices) / 2))
        self.solver = GaussSeidel(self.chain, start[0], sweeps, self.goal)
        return self.solver.solve(start)
