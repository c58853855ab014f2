"""The expected time in each state before a chain is left: the one linear problem behind every long-run measure."""

from collections.abc import Callable, Iterator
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
_SWEEPS, _FIRST_STEPS, _MOST_SECONDS = 80, 400, 60
# Costs are reckoned and not timed, so that every machine takes the same way.
_FLOPS_A_SECOND, _EDGE_VISITS_A_SECOND = 3e9, 1e9
_ACCEPTABLE = 2e-10


class Occupancy:
    """Eliminates where that is cheap. Otherwise it tries each way within a budget, and goes on to the next if that
    does not do: sweeps, BiCGSTAB for up to half of what elimination would cost, and elimination.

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
        enough = min(_ACCEPTABLE, 100 * self.goal)
        if not solver.refinement and (result := attempt(solver)).error.max() <= enough:
            return result
        solver.speed_up(self._budgets())
        if (result := attempt(solver)).error.max() <= enough or not self._ordered:
            return result
        self.solver = self._ordered
        tell_step(f"{self.chain.size:,} states, eliminating for about {self.solver.flops / _FLOPS_A_SECOND:.0f} s")
        return self.solver.solve(start)

    def _budgets(self) -> Iterator[int]:
        """Steps of BiCGSTAB. Elimination is only costed if the first ones do not do."""
        yield _FIRST_STEPS
        seconds = self._ordered.flops / _FLOPS_A_SECOND / 2 if self._ordered else _MOST_SECONDS
        steps = seconds * _EDGE_VISITS_A_SECOND / 2 / (len(self.chain.indices) + 10 * self.chain.size)
        yield min(int(steps), 25 * _FIRST_STEPS)
