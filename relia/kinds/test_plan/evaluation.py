"""What the trials already run show, in one scenario."""

import math
from typing import Any

import numpy as np
import scipy

from relia.core.errors import InputError
from relia.kinds.test_plan import classical
from relia.kinds.test_plan.bounds import Observation, as_good_as, element_shortfall, system_shortfall
from relia.kinds.test_plan.element import Element
from relia.kinds.test_plan.guaranteed import keeps_promise
from relia.kinds.test_plan.plan import SEARCH_TOLERANCE, Items, TrialPlan, count
from relia.kinds.test_plan.problem import PlanProblem
from relia.kinds.test_plan.wald import WaldTest
from relia.kinds.test_plan.worst_case import worst_case


class Evaluation(TrialPlan):
    """A plan, with the measures that need observations too."""

    def __init__(self, problem: PlanProblem, values: dict[str, float], remembered: dict[Any, Any]) -> None:
        super().__init__(problem, values, remembered)
        self.seen = self._observations()

    def _observations(self) -> list[Observation]:
        stops = self.problem.logs_stop or any("first_failure_at" in entry.given for entry in self.entries)
        found = []
        for entry in self.entries:
            given = entry.given
            if entry.log is not None:
                first = int(np.argmin(entry.log)) + 1 if self.problem.logs_stop and not entry.log.all() else 0
                found.append(
                    Observation(len(entry.log), 0 if first else int((~entry.log).sum()), first, self.problem.logs_stop)
                )
                continue
            if "failures" in given and "trials" not in given:
                raise InputError("'failures' needs 'trials'", "Add the number of trials run.", given["failures"].place)
            trials = count(given, "trials", self.values, count(given, "first_failure_at", self.values, 0))
            failures, first = (
                count(given, "failures", self.values, 0, 0, trials),
                count(given, "first_failure_at", self.values, 0, 1, trials),
            )
            found.append(Observation(trials, failures, first, stops and "failures" not in given))
        return found

    def wald_lines(self) -> dict[str | None, WaldTest]:
        """Each element that needs trials has a test of its own. An only element's is the system's."""
        assert self.producer
        found: dict[str | None, WaldTest] = {}
        for name, element, entry, one in zip(self.names, self.elements, self.entries, self.seen, strict=True):
            if classical.failure_chance(element, self.target) >= 1:
                continue
            lines = classical.sequential_lines(element, self.target, self.confidence, *self.producer)
            length, failures = (one.first_failure_at, 1) if one.first_failure_at else (one.trials, one.failures)
            found[name] = WaldTest(*lines, length, failures, None if entry.log is None else entry.log[:length])
        return {None: found[self.names[0]]} | found if found and len(self.names) == 1 else found

    def producer_risk(self, _: float) -> Items:
        assert self.producer
        rows: Items = {}
        for name, test in zip(self.names, self.tests, strict=True):
            chance = classical.failure_chance(test.element, self.producer[0])
            rows[name] = float(scipy.special.bdtrc(test.failures, test.trials, float(chance))) if test.trials else 0.0
        return {None: rows[self.names[0]]} | rows if len(rows) == 1 else rows

    def reliability_bound(self, _: float) -> Items:
        if not self.confidence:
            return dict.fromkeys([None, *self.names], {"value": 1.0, "note": "A confidence of 0 allows any claim."})
        shortfall, excess = system_shortfall(as_good_as(self.elements, self.seen, self.risk), self.risk)
        rows: Items = {
            None: {
                "value": math.exp(-shortfall),
                "method": "Buehler's bound",
                "error": excess + 1e-11,
                "tolerance": SEARCH_TOLERANCE,
            }
        }
        for name, element, one in zip(self.names, self.elements, self.seen, strict=True):
            bound = math.exp(-element.hazard_bound(*one.counted(), self.risk))
            rows[name] = {"value": bound, "method": "Clopper–Pearson", "note": "" if one.trials else "No trials yet."}
        return rows

    def classical_bound(self, _: float) -> Items:
        pairs = zip(self.elements, self.seen, strict=True)
        return {
            None: math.exp(-max(element_shortfall(element, *one.counted(), self.risk) for element, one in pairs))
            if self.confidence
            else 1.0
        }

    def _missing(self, element: Element, one: Observation) -> int:
        """The trials that the element's own bound is short of."""
        trials, failures = one.counted()
        if failures > classical.MOST_FAILURES and not self.trivial:
            enough = classical.least(
                lambda n: element_shortfall(element, n, failures, self.risk) <= self.shortfall, trials
            )
            return max(0, enough - trials)
        return (
            0
            if self.trivial
            else max(0, classical.trials_needed(element, self.target, self.confidence, failures) - trials)
        )

    def _accepts(self, seen: list[Observation]) -> bool:
        if any(self._missing(element, one) for element, one in zip(self.elements, seen, strict=True)):
            return False
        return (
            self.trivial
            or len(seen) == 1
            or keeps_promise(worst_case(as_good_as(self.elements, seen, self.risk), self.shortfall), self.confidence)
        )

    def accepted(self, _: float) -> Items:
        rows: Items = {None: None}
        for name, element, one in zip(self.names, self.elements, self.seen, strict=True):
            met, wanted = not self._missing(element, one), float(classical.required(element, self.target))
            rows[name] = {
                "value": float(met),
                "note": f"Its bound {'reaches' if met else 'is below'} the {wanted:.10g} that a unit must show.",
            }
        met, classically = self._accepts(self.seen), all(rows[name]["value"] for name in self.names)
        note = f"The system's bound {'reaches' if met else 'is below'} the target of {self.target:.12g}."
        rows[None] = {
            "value": float(met),
            "note": note
            + (" The classical rule would accept it, at more than the stated risk." if classically and not met else ""),
        }
        return rows

    def trials_remaining(self, _: float) -> Items:
        """Enough for each element's own bound; and more, spread evenly, if the system's bound is then still short."""
        after, notes = [], []
        for element, one in zip(self.elements, self.seen, strict=True):
            again = bool(one.first_failure_at and self._missing(element, one))
            one = Observation(stops=True) if again else one
            after.append((one, self._missing(element, one)))
            notes.append("Its test stopped at a failure, so this is a new test." if again else "")

        def grown(steps: int) -> list[Observation]:
            lengths = [
                max(one.trials + more, bool(steps and element.deepest))
                for (one, more), element in zip(after, self.elements, strict=True)
            ]
            return [
                one if one.first_failure_at else one._replace(trials=math.ceil(n * (1 + steps / 500)))
                for (one, _), n in zip(after, lengths, strict=True)
            ]

        if self._accepts(grown(0)) or self._accepts(grown(500_000)):
            steps, note = classical.least(lambda k: self._accepts(grown(k)), 0), ""
        else:
            steps, note = 0, "These pass each element, but the system needs a stopped test to be run again."
        more = [new.trials - one.trials for new, (one, _) in zip(grown(steps), after, strict=True)]
        note = "More than each element needs alone, so that the system's bound reaches the target." if steps else note
        return {None: {"value": sum(more), "note": note}} | {
            name: {"value": n, "note": text} for name, n, text in zip(self.names, more, notes, strict=True)
        }
