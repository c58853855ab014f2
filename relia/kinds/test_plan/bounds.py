"""What observed trials show about a system: Buehler's lower bound, with outcomes ordered by the classical bound.

Of two outcomes with the same classical bound, one without failures counts as the better. The outcomes at least as
good as the observed one are then those that pass a certain plan, so the bound is the reliability at which that
plan's worst-case risk is 1 − confidence.
"""

import math
from typing import NamedTuple

import scipy

from relia.kinds.test_plan.classical import least
from relia.kinds.test_plan.element import Element
from relia.kinds.test_plan.worst_case import Test, worst_case


class Observation(NamedTuple):
    """`stops`: the test was to end at its first failure. `trials` is its planned length."""

    trials: int = 0
    failures: int = 0
    first_failure_at: int = 0
    stops: bool = False

    def counted(self) -> tuple[int, int]:
        """The trials and failures that the element's own bound rests on."""
        return (self.first_failure_at - 1, 0) if self.first_failure_at else (self.trials, self.failures)


def element_shortfall(element: Element, trials: int, failures: int, risk: float) -> float:
    """−ln of the element's lower bound on R′."""
    return float(element.shortfall(element.hazard_bound(trials, failures, risk)))


def as_good_as(elements: list[Element], seen: list[Observation], risk: float) -> list[Test]:
    """The plan that exactly the outcomes as good as the observed one pass."""
    if not any(one.failures or one.first_failure_at for one in seen):
        return [Test(element, one.trials) for element, one in zip(elements, seen, strict=True)]
    level = max(
        element_shortfall(element, *one.counted(), risk) for element, one in zip(elements, seen, strict=True)
    ) * (1 + 1e-12)

    def test(element: Element, one: Observation) -> Test:
        if one.stops:
            return Test(element, least(lambda n: element_shortfall(element, n, 0, risk) <= level, one.counted()[0]))
        too_many = least(
            lambda f: f > one.trials or element_shortfall(element, one.trials, f, risk) > level, one.failures + 1, 1
        )
        return Test(element, one.trials, too_many - 1)

    return [test(element, one) for element, one in zip(elements, seen, strict=True)]


def system_shortfall(tests: list[Test], risk: float) -> tuple[float, float]:
    """−ln of the system's lower bound, never understated; and by how much it may be overstated."""
    own = [element_shortfall(*test, risk) for test in tests]
    low, high, goal = max(own), sum(own), -math.log(risk)

    def excess(shortfall: float) -> float:
        return min(worst_case(tests, shortfall, refine=len(tests) <= 20).sure, 1e3) - goal

    if low == high or excess(low) >= -1e-13 * goal:
        return low, 0.0
    if excess(high) < 0:
        return high, 0.0
    found = scipy.optimize.brentq(excess, low, high, xtol=1e-300, rtol=1e-12) * (1 + 2e-12)
    worst = worst_case(tests, found, refine=len(tests) <= 20)
    return found, found * (worst.reached - worst.sure) / goal if math.isfinite(worst.reached) else 0.0
