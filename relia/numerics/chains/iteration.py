"""Iterative solution of x(−T) = b. Sweeps go first, and BiCGSTAB takes over from them where they are slow.

Returns to one busy state, the hub, are taken out and summed as a geometric series. So the work does not grow as
failure gets rarer, and the tours from the hub alone give the long run.
"""

from collections.abc import Iterable

import numpy as np

from relia.core.arrays import Array, ratio
from relia.numerics.chains.chain import Chain, Estimate
from relia.numerics.chains.gauss_seidel import GaussSeidel
from relia.numerics.chains.inflows import Inflows
from relia.numerics.chains.refinement import Refinement
from relia.numerics.chains.walk import busiest_state

# With fewer jumps than this before the chain is left, BiCGSTAB needs no hub, and so only one solve.
_FEW_JUMPS = 1e9
# In a stiff chain the walk may end before the slow drift does. The hub then moves to a state that is so much busier.
_FAR_BUSIER, _MOST_MOVES = 1e3, 12


class Iteration:
    """For one scenario. `columns` is [state, column] of what is wanted; without it, every state's time is.

    Its methods take and give states in the chain's order. What it keeps is in the order of waves.
    """

    def __init__(self, chain: Chain, start: Array, goal: float, columns: Array | None, sweeps: int) -> None:
        self.chain, self.goal, self.inflows = chain, goal, Inflows(chain)
        self.exit = self.inflows.inward(chain.exit[0])
        self.columns = None if columns is None else self.inflows.inward(columns)
        self.sweeper = GaussSeidel(self.inflows, sweeps)
        self.refinement: Refinement | None = None
        self.moves_left = _MOST_MOVES
        self._set_hub(self.inflows.place_of(busiest_state(chain, self.inflows.outward(self.inflows.outflow), start)))

    def _set_hub(self, hub: int) -> None:
        self.hub = hub
        self.tour, self.tour_error = self.sweeper.solve(self._leaving_hub(), hub, self.goal)
        if self.refinement:
            self.refinement.stop_at(hub)

    def _refine(
        self, start: Array, guess: Array, columns: Array | None, most_visits: float
    ) -> tuple[Array, float] | None:
        """None if a state gets more visits than that, and has become the hub."""
        assert self.refinement
        most_visits = most_visits if self.moves_left else np.inf
        value, error = self.refinement.solve(start, guess, columns, self.goal, most_visits)
        if error <= self.goal or not (flows := value * self.inflows.outflow).max() > most_visits * start.sum():
            return value, error
        self.moves_left -= 1
        self._set_hub(int(np.argmax(flows)))
        return None

    def _estimate(self, value: Array, error: float) -> Estimate:
        method = "BiCGSTAB" if self.refinement else "Gauss–Seidel"
        return Estimate(self.inflows.outward(value)[None], np.array([[error]]), method)

    def _leaving_hub(self) -> Array:
        chain, hub = self.chain, self.inflows.original(self.hub)
        edges = slice(*chain.indptr[hub : hub + 2])
        return self.inflows.inward(np.bincount(chain.indices[edges], chain.rates[0, edges], chain.size))

    def _feeding_hub(self) -> Array:
        feeds = np.zeros(self.chain.size)
        for starts, sources, rates in (self.inflows.earlier, self.inflows.later):
            edges = slice(*starts[self.hub : self.hub + 2])
            np.add.at(feeds, sources[edges], rates[edges])
        return feeds

    def speed_up(self, budgets: Iterable[int]) -> None:
        """Go on by BiCGSTAB, for as many steps as the `budgets` add up to."""
        if not self.refinement:
            self._review_hub()
            self.refinement = Refinement(self.chain, self.inflows)
            self.refinement.stop_at(self.hub)
        self.refinement.solver.allow(budgets)

    def _review_hub(self) -> None:
        if self.tour @ self.inflows.outflow < _FEW_JUMPS * (self.tour @ self.exit + self.exit[self.hub]):
            self.hub, self.tour = -1, np.empty(0)
        elif self.tour_error > self.goal and self.tour[self.sweeper.busiest] > 10:
            self.tour = self._with_hub(self.tour) / self.tour[self.sweeper.busiest]
            self.hub, self.tour_error = self.sweeper.busiest, np.inf
            self.tour[self.hub] = 0

    def _with_hub(self, tour: Array) -> Array:
        whole = tour.copy()
        whole[self.hub] = 1.0
        return whole

    def _also(self, column: Array) -> Array | None:
        return None if self.columns is None else np.column_stack([self.columns, column])

    def _tours(self) -> Array:
        while self.refinement and self.tour_error > self.goal:
            columns = self._also(self.exit) if self.exit.any() else self.columns
            if found := self._refine(self._leaving_hub(), self.tour, columns, _FAR_BUSIER):
                self.tour, self.tour_error = found
                break
        return self._with_hub(self.tour)

    def tours(self) -> Estimate:
        """The time in each state for each unit of time in the hub."""
        return self._estimate(self._tours(), self.tour_error)

    def solve(self, start: Array) -> Estimate:
        start = self.inflows.inward(start)
        if self.hub < 0:
            guess = self.sweeper.solve(start, -1, 1e-3)[0]
            if found := self._refine(start, guess, self.columns, _FEW_JUMPS):
                return self._estimate(*found)
        tour = self._tours()
        if self.tour_error > 100 * self.goal and not self.refinement:
            return self._estimate(tour, np.inf)
        feeds, (value, error) = self._feeding_hub(), self.sweeper.solve(start, self.hub, self.goal)
        if self.refinement and error > self.goal:
            value, error = self.refinement.solve(start, value, self._also(feeds), self.goal)
        if arrivals := start[self.hub] + value @ feeds:
            with np.errstate(all="ignore"):
                value += ratio(arrivals, tour @ self.exit) * tour
            error += 2 * self.tour_error
        return self._estimate(value, error if np.isfinite(value).all() else np.inf)
