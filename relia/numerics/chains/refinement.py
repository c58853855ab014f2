"""x(−T) = b with a bound on the error, for chains on which sweeps are slow and elimination fills in.

BiCGSTAB is trusted with nothing. Residuals are found in twice the precision, and the inverse of −T has no negative
entry, so any w with w(−T) ≥ |residual| bounds the error of every state. A second, rough solve finds such a *cover*.
"""

import numpy as np

from relia.core.arrays import EPSILON, TINY, Array, relative
from relia.core.terminal import tell_step
from relia.numerics.chains.bicgstab import BiCGStab
from relia.numerics.chains.chain import Chain
from relia.numerics.chains.inflows import ONE, Inflows
from relia.numerics.chains.residuals import Residuals
from relia.numerics.passes import Pass

_DEEPEST_CUT, _ROUGH_CUT, _IN_VAIN, _MOST_ROUNDS = 1e-10, 1e-3, 0.11, 60
# After a round in vain, the next waits twice as long: each slow mode takes steps of its own before the residual falls.
# A solve that starts from nothing waits longer too.
_PATIENCE, _FROM_NOTHING, _MOST_COVER_ROUNDS = 60, 4, 12
_LEAST_FLOW = 1e10 * TINY
# What a cover has to cover falls by at most this factor along an edge.
_STEEPEST = 0.7
# A residual that grows so much shows a guess that is far too low somewhere. All states are then weighed alike for one
# round, and the weights come down to rare states from above.
_MOST_GROWTH, _LEVEL_CUT = 1e4, 1e-6


class Refinement:
    """For one scenario, in the order of waves."""

    def __init__(self, chain: Chain, inflows: Inflows) -> None:
        self.inflows, self.solver, self.residuals = inflows, BiCGStab(inflows), Residuals(chain, inflows)

    def stop_at(self, hub: int) -> None:
        """What reaches `hub` stops there; −1 is no hub."""
        self.solver.stop_at(hub)
        self.residuals.hub, self.patience, self.tapers = hub, _PATIENCE, True

    def solve(
        self, start: Array, value: Array, columns: Array | None, goal: float, most_visits: float = np.inf
    ) -> tuple[Array, float]:
        """From the guess `value`: the solution, and a bound on the relative error of each of its expectations of
        `columns`, or else of its entries. It gives up if some state seems to get more than `most_visits`."""
        self.trusts_guess = columns is not None
        cover, cut, is_rough, best = None, _ROUGH_CUT, True, (value, np.inf)
        with np.errstate(all="ignore"):
            for _ in range(_MOST_ROUNDS):
                floor, was_rough, error = self._floor(value, columns), is_rough, np.inf
                if (found := self._correct(start, value, floor, cut, self.patience)) is None:
                    break
                value, is_rough, leftover = found
                if is_rough and (value * self.inflows.outflow).max() > most_visits * start.sum():
                    break
                cut = _ROUGH_CUT if is_rough else _DEEPEST_CUT
                if not was_rough and not is_rough:
                    cover, multiple = self._cover(value, leftover, floor, cover)
                    error = _error(cover, multiple, value, columns)
                if error < np.inf:
                    best = min(best, (value, error), key=lambda pair: pair[1])
                    cut = max(min(goal / error / 30, 0.1), _DEEPEST_CUT)
                tell_step(f"{len(value):,} states, " + (f"error at most {error:.0e}" if error < 1 else "iterating"))
                if error <= goal or not self.solver.may_go_on():
                    break
        return best if best[1] < np.inf else (value, np.inf)

    def _floor(self, value: Array, columns: Array | None) -> float:
        """Flows below this matter to no column."""
        if columns is None:
            return _LEAST_FLOW
        sizes = (1 / self.inflows.outflow) @ columns
        levels = (value @ columns)[sizes > 0] / sizes[sizes > 0]
        return max(0.01 * float(levels.min(initial=value @ self.inflows.outflow / len(value))), _LEAST_FLOW)

    def _correct(
        self, start: Array, value: Array, floor: float, cut: float, patience: int
    ) -> tuple[Array, bool, Array] | None:
        """A better value, whether it is still rough, and the size of its residual. None if nothing can be done."""
        anyhow, weights, steps = self.inflows.anyhow, np.empty(len(value)), self.solver.steps
        _weigh(anyhow, value, self.inflows.outflow, floor, weights)
        residual = self.residuals.of(start, value)
        most_growth = _MOST_GROWTH if self.trusts_guess and cut == _ROUGH_CUT else np.inf
        change, reached = self.solver.approach(residual, weights, cut, patience, most_growth)
        if reached == np.inf:
            self.trusts_guess, mean_flow = False, float(value @ self.inflows.outflow) / len(value)
            return self._correct(start, value, mean_flow, _LEVEL_CUT, _FROM_NOTHING * patience)
        leftover = self.residuals.of(residual, change)
        moved = _apply(anyhow, value, weights, residual, change, leftover)[:, 0].sum()
        if np.isnan(moved) or (steps == self.solver.steps and reached):
            return None
        if reached > _IN_VAIN:
            self.patience *= 2
        # The weights only mean something once the solution has stopped moving by large factors.
        return change, bool(moved > 900 * len(value) or reached > _IN_VAIN), leftover

    def _cover(self, value: Array, leftover: Array, floor: float, guess: Array | None) -> tuple[Array, float]:
        """A w, and a multiple of it whose product with −T is at least `leftover`."""
        need, share = self._to_cover(value, leftover, floor)
        weights, guess = self.inflows.outflow / need, np.zeros(len(need)) if guess is None else guess
        for attempt in range(_MOST_COVER_ROUNDS):
            missing = self.residuals.of(need, guess)
            sums = _compare(self.inflows.anyhow, missing, need)
            if (worst := float(sums[:, 0].max())) < 0.6:
                return guess, share / (1 - worst)
            cut = 0.02 * np.sqrt(len(need) / sums[:, 1].sum()) / (4 if attempt else 1)
            change, reached = self.solver.approach(missing, weights, min(cut, 0.1), _FROM_NOTHING * self.patience)
            guess += change
            if reached > _IN_VAIN:
                break
        if self.tapers and floor > _LEAST_FLOW:
            self.tapers = False
            return self._cover(value, leftover, floor, None)
        self.patience *= 2
        return guess, np.inf

    def _to_cover(self, value: Array, leftover: Array, floor: float) -> tuple[Array, float]:
        """Flows that are positive and vary gently, and the share of them that is at least `leftover`.

        A level floor under them would have to be carried in from the farthest states, at a step or two for each state
        on the way. So the floor tapers off where neither probability nor residual lies.
        """
        inflows, need = self.inflows, value * self.inflows.outflow
        share = float((leftover / (need + floor)).max())
        if not self.tapers or floor == _LEAST_FLOW or not share > 0:
            return need + floor, share
        tapered = np.clip(np.maximum(need, leftover / share), _LEAST_FLOW, floor)
        slope = max(_STEEPEST, (_LEAST_FLOW / floor) ** (1 / inflows.waves))
        for _ in range(2):
            _spread(inflows.forwards, *inflows.earlier, False, slope, inflows.outflow, tapered)
            _spread(inflows.backwards, *inflows.later, True, slope, inflows.outflow, tapered)
        need += tapered
        return need, float((leftover / need).max())


def _error(cover: Array, multiple: float, value: Array, columns: Array | None) -> float:
    if not multiple < np.inf:
        return np.inf
    absolute_error, seen = (cover, value) if columns is None else (cover @ columns, value @ columns)
    absolute_error = absolute_error * multiple
    return float(relative(absolute_error, seen)[seen + absolute_error > 1e20 * TINY].max(initial=0)) + 8 * EPSILON


@Pass
def _weigh(first: int, end: int, _: Array, value: Array, outflow: Array, floor: float, weights: Array) -> None:
    for state in range(first, end):
        weights[state] = outflow[state] / (value[state] * outflow[state] + floor)


@Pass
def _apply(
    first: int, end: int, sums: Array, value: Array, weights: Array, residual: Array, change: Array, leftover: Array
) -> None:
    """`change` becomes the new value. `leftover` loses its sign, and gains what rounding the `residual` can hide."""
    moved = 0.0
    for state in range(first, end):
        moved += (change[state] * weights[state]) ** 2 + 0 * change[state]
        change[state] = abs(value[state] + change[state])
        leftover[state] = abs(leftover[state]) + EPSILON * abs(residual[state])
    sums[0] = moved


@Pass
def _compare(first: int, end: int, sums: Array, missing: Array, need: Array) -> None:
    """The greatest share that is missing, and the sum of the shares' squares."""
    worst, squares = 0.0, 0.0
    for state in range(first, end):
        share = missing[state] / need[state]
        worst, squares = max(worst, share) if share == share else np.inf, squares + share * share
    sums[0], sums[1] = worst, squares


@Pass
def _spread(
    first: int, end: int, _: Array, starts: Array, sources: Array, rates: Array,
    backwards: bool, slope: float, outflow: Array, level: Array,
) -> None:  # fmt: skip
    """The level falls by `slope` along an unlikely edge, and not at all along a certain one."""
    for step in range(first, end):
        state = np.uint64(first + end - step - ONE) if backwards else np.uint64(step)
        highest = level[state]
        for edge in range(np.uint64(starts[state]), np.uint64(starts[state + ONE])):
            source = sources[edge]
            highest = max(highest, level[source] * (slope + (1 - slope) * rates[edge] / outflow[source]))
        level[state] = highest
