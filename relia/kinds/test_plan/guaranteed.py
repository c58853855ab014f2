"""The cheapest plan found whose worst-case risk keeps the promise.

No element can do with fewer trials than the classical plan gives it, since it alone could hold the whole
shortfall. From there, trials are added where they buy most at the current worst point, and then taken back where
they are not needed. Small plans without allowed failures are then proved least, or improved, by cutting planes.
"""

import math

import numpy as np
import scipy

from relia.core.arrays import Array
from relia.kinds.test_plan.classical import least
from relia.kinds.test_plan.worst_case import Test, Worst, has_closed_form, worst_case

_MOST_FOR_CUTS, _MOST_CUTS = 12, 40


def keeps_promise(worst: Worst, confidence: float) -> bool:
    return worst.sure >= -math.log1p(-confidence) * (1 - 1e-14)


class _PlanSearch:
    def __init__(self, tests: list[Test], costs: Array, shortfall: float, confidence: float) -> None:
        self.tests, self.costs, self.shortfall, self.confidence = tests, costs, shortfall, confidence
        self.floor, self.goal = np.array([test.trials for test in tests]), -math.log1p(-confidence)
        self.failures = np.array([test.failures for test in tests])
        # Work is counted in evaluations, not seconds, so that the result is the same on every machine.
        self.allowance = 1000 if has_closed_form(tests) else min(400, 6000 // len(tests))

    def plan(self, trials: Array) -> list[Test]:
        return [test._replace(trials=count) for test, count in zip(self.tests, trials.tolist(), strict=True)]

    def worst(self, trials: Array) -> Worst:
        self.allowance -= 1
        return worst_case(self.plan(trials), self.shortfall, refine=False)

    def passes(self, trials: Array) -> bool:
        return keeps_promise(self.worst(trials), self.confidence)

    def hazards(self, worst: Worst) -> Array:
        return np.array(
            [
                test.element.hazard(share) if share else 0.0
                for test, share in zip(self.tests, worst.shortfalls, strict=True)
            ]
        )

    def gains(self, trials: Array, worst: Worst) -> Array:
        """The evidence that one more trial adds at the worst point."""
        gains = np.zeros(len(trials))
        for k, hazard in enumerate(self.hazards(worst).tolist()):
            if hazard:
                element, _, failures = self.tests[k]
                count, step = max(int(trials[k]), failures), 1 + int(trials[k]) // 10**6
                after, before = (min(float(element.evidence(hazard, n, failures)), 1e3) for n in (count + step, count))
                gains[k] = (after - before) / step
        return gains

    def grown(self) -> Array:
        trials, stop = self.floor.copy(), self.allowance // 2
        while not keeps_promise(worst := self.worst(trials), self.confidence) and self.allowance > stop:
            gains, deficit = self.gains(trials, worst), self.goal - worst.sure
            merit = gains / self.costs
            chosen = merit >= 0.8 * merit.max()
            untested = (trials <= self.failures) & (worst.shortfalls > 0)
            if deficit < 2 * gains[chosen].sum() and chosen.sum() < 30 and not untested.any():
                chosen = np.arange(len(trials)) == np.argmax(merit >= merit.max() * (1 - 1e-9))
            chosen = untested if untested.any() and not untested[chosen].any() else chosen
            step = int(min(deficit / 3 / (gains[chosen].sum() or math.inf), trials[chosen].min() / 3))
            trials[chosen] = np.maximum(trials[chosen], self.failures[chosen]) + max(1, step)
        return trials if keeps_promise(worst, self.confidence) else self.scaled(trials)

    def scaled(self, trials: Array) -> Array:
        """The least multiple of a plan, in steps of a thousandth, that passes."""
        matters = np.array([test.element.deepest > 0 for test in self.tests])
        base = np.maximum(trials, (self.failures + 1) * matters)

        def multiple(steps: int) -> Array:
            return np.ceil(base * (1 + steps / 1000)).astype(np.int64)

        return multiple(least(lambda steps: self.passes(multiple(steps)), 0))

    def trimmed(self, trials: Array) -> Array:
        for k in sorted(np.flatnonzero(trials > self.floor).tolist(), key=lambda k: (-self.costs[k], -k)):
            if self.allowance > 0:
                trials[k] = self.fewest(trials, k)
        return trials

    def fewest(self, trials: Array, k: int) -> int:
        others = np.arange(len(trials)) != k
        return least(lambda n: self.passes(np.where(others, trials, n)), int(trials[k]), int(self.floor[k]))

    def by_cuts(self, best: Array) -> Array:
        """Without allowed failures, each worst point is a linear condition that every valid plan meets."""
        exposure, cuts, trials = np.array([test.element.exposure for test in self.tests]), [], self.floor
        # HiGHS also stops at an absolute gap of 1e-6, so the unit of the costs must not matter.
        costs = self.costs * 1e3 / self.costs.max()
        for _ in range(_MOST_CUTS):
            if keeps_promise(worst := self.worst(trials), self.confidence):
                return trials
            cuts.append(np.minimum(self.hazards(worst) * exposure / self.goal, 1.0))
            found = scipy.optimize.milp(
                costs,
                constraints=scipy.optimize.LinearConstraint(np.array(cuts), 1 + 1e-9),
                integrality=1,
                bounds=(self.floor, np.inf),
                options={"mip_rel_gap": 0, "node_limit": 2000},
            )
            if not found.success or found.fun >= costs @ best * (1 - 1e-9):
                break
            trials = found.x.round().astype(np.int64)
        return best


def guaranteed_plan(tests: list[Test], costs: Array, shortfall: float, confidence: float) -> tuple[list[Test], Worst]:
    """For a classical plan, `tests`, that breaks the promise."""
    search = _PlanSearch(tests, costs, shortfall, confidence)
    best = search.grown()
    if not has_closed_form(tests):
        best = min(best, search.scaled(search.floor), key=lambda trials: costs @ trials)
    best = search.trimmed(best)
    if len(tests) <= _MOST_FOR_CUTS and not search.failures.any() and best.max() < 10**6:
        best = search.by_cuts(best)
    plan = search.plan(best)
    return plan, max(
        worst_case(plan, shortfall), worst_case(plan, shortfall, refine=False), key=lambda worst: worst.sure
    )
