"""Time-terminated tests of MTBF, for constant failure rates."""

import math

import scipy

from relia.core.errors import InputError
from relia.kinds.test_plan.plan import Items, below_one, count
from relia.kinds.test_plan.problem import PlanProblem


class TimedPlan:
    """Elements in series are all run for the test time, and `allowed_failures` counts their failures together."""

    def __init__(self, problem: PlanProblem, values: dict[str, float]) -> None:
        given = problem.given
        self.mtbf, self.confidence = (
            given["mtbf"].not_negative(values),
            below_one(given["confidence"], values, "confidence"),
        )
        self.allowed = count(given, "allowed_failures", values, 0)
        self.seen: dict[str | None, tuple[float, int]] = {}
        for name, entry in problem.elements.items():
            if "failures" in entry.given and "hours" not in entry.given:
                raise InputError("'failures' needs 'hours'", "Add the time on test.", entry.given["failures"].place)
            hours = entry.given["hours"].not_negative(values) if "hours" in entry.given else 0.0
            self.seen[name] = hours, count(entry.given, "failures", values, 0)
        # The shortest time with all the failures errs on the safe side.
        system = min(hours for hours, _ in self.seen.values()), sum(failures for _, failures in self.seen.values())
        self.seen = {None: system} | (self.seen if len(self.seen) > 1 else {})

    def _multiple(self, failures: int) -> float:
        """Half the chi-square quantile with 2 × failures + 2 degrees of freedom."""
        return float(scipy.special.gammaincinv(failures + 1, self.confidence))

    def test_time(self, _: float) -> Items:
        return {None: {"value": self.mtbf * self._multiple(self.allowed), "method": "chi-square"}}

    def _bound(self, hours: float, failures: int) -> float:
        return hours / self._multiple(failures) if self.confidence else math.inf

    def mtbf_bound(self, _: float) -> Items:
        return {name: {"value": self._bound(*seen), "method": "chi-square"} for name, seen in self.seen.items()}

    def accepted(self, _: float) -> Items:
        bounds = {name: self._bound(*seen) for name, seen in self.seen.items()}
        return {
            name: {
                "value": float(bound >= self.mtbf),
                "note": f"The bound {'reaches' if bound >= self.mtbf else 'is below'} the MTBF to be shown.",
            }
            for name, bound in bounds.items()
        }
