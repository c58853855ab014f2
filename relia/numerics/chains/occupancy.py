"""The expected time in each state before a chain is left: the one linear problem behind every long-run measure."""

from collections.abc import Callable
from functools import cached_property

import numpy as np

from relia.core.arrays import Array
from relia.core.terminal import tell_step
from relia.numerics.chains.chain import Chain, Estimate
from relia.numerics.chains.elimination import Elimination
from relia.numerics.chains.graph import components, survey
from relia.numerics.chains.iteration import Iteration

_CHEAP_FLOPS, _MOST_FLOPS = 3e8, 3e11
# Ordering cannot be interrupted. It takes seconds at most up to `_SAFE_TO_ORDER` states, and beyond that where the
# chain is narrow: elimination takes about the cube of its width.
_QUICK_TO_ORDER, _SAFE_TO_ORDER, _MOST_TO_ORDER = 5_000, 30_000, 1_500_000
_SWEEPS, _FIRST_STEPS, _MOST_EDGE_VISITS = 80, 400, 6e10
_ACCEPTABLE = 2e-10


class Occupancy:
    """Eliminates where that is cheap. Otherwise it tries each way within a budget, and goes on to the next if that
    does not do: sweeps, BiCGSTAB, elimination, and BiCGSTAB for as long as can be afforded.

    With `columns` [scenario, state, column], errors are those of their expectations, and not of every state's time.
    """

    def __init__(
        self, chain: Chain, label: Array | None = None, goal: float = 3e-11, columns: Array | None = None
    ) -> None:
        self.chain, self.goal, self.columns = chain, goal, columns
        self.label = components(chain.indptr, chain.indices) if label is None else label
        self.largest = int(np.bincount(self.label).max())
        self.solver: Elimination | Iteration | None = None
        self.width = survey(chain.indptr, chain.indices, self.label)[1] if self.largest > _QUICK_TO_ORDER else np.inf
        banded = 2.0 * chain.size * self.width**2 < _CHEAP_FLOPS
        if banded or self.largest <= _QUICK_TO_ORDER:
            direct = Elimination(chain, self.label, self.largest, reorder=not banded)
            self.solver = direct if direct.flops <= _CHEAP_FLOPS + 1000 * chain.size else None

    @cached_property
    def _ordered(self) -> Elimination | None:
        if self.largest > _SAFE_TO_ORDER and (self.largest > _MOST_TO_ORDER or float(self.width) ** 3 > _MOST_FLOPS):
            return None
        tell_step(f"{self.chain.size:,} states, ordering for elimination")
        direct = Elimination(self.chain, self.label, self.largest, reorder=True)
        return direct if direct.flops <= _MOST_FLOPS else None

    def solve(self, start: Array) -> Estimate:
        return self._solve(start, lambda solver: solver.solve(start[0]))

    def shares(self, start: Array, unleaked: Chain) -> Estimate:
        """The same up to a factor, where this chain is one class that only leaks in the state of `start`."""
        return self._solve(start, Iteration.tours, unleaked)

    def _solve(self, start: Array, attempt: Callable[[Iteration], Estimate], iterated: Chain | None = None) -> Estimate:
        if isinstance(self.solver, Elimination):
            return self.solver.solve(start)
        if self.chain.scenarios > 1:
            parts = []
            for one in (slice(s, s + 1) for s in range(len(start))):
                own = Occupancy(
                    self.chain.take(one), self.label, self.goal, None if self.columns is None else self.columns[one]
                )
                parts.append(own.shares(start[one], iterated.take(one)) if iterated else own.solve(start[one]))
            return Estimate(np.vstack([p.value for p in parts]), np.vstack([p.error for p in parts]), parts[0].method)
        columns = None if self.columns is None else self.columns[0]
        solver = self.solver = self.solver or Iteration(iterated or self.chain, start[0], self.goal, columns, _SWEEPS)
        most_steps = _MOST_EDGE_VISITS / 2 / (len(self.chain.indices) + 10 * self.chain.size)
        for steps in (0, _FIRST_STEPS, min(max(most_steps, _FIRST_STEPS), 25 * _FIRST_STEPS))[
            bool(solver.refinement) :
        ]:
            if steps > _FIRST_STEPS and self._ordered:
                self.solver = self._ordered
                tell_step(f"{self.chain.size:,} states, eliminating for about {self._ordered.flops / 1e9:.0f} s")
                return self._ordered.solve(start)
            if steps:
                solver.speed_up(steps)
            result = attempt(solver)
            if result.error.max() <= min(_ACCEPTABLE, 100 * self.goal):
                break
        return result
