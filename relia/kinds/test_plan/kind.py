"""The `test_plan` kind of study."""

from typing import Any

from relia.core.errors import InputError
from relia.core.rows import Outcome
from relia.inputs.dimensions import TIME
from relia.kinds.base import Kind, Measure, Request, one_by_one
from relia.kinds.base import MeasureType as Type
from relia.kinds.test_plan.problem import read_problem

_COUNT: dict[str, Any] = {"higher_is_better": False, "whole": True}
PLANNING = {
    "trials": Type("Trials", "The classical plan, for each element and in all.", **_COUNT),
    "required_reliability": Type("Required reliability", "What one unit must show.", higher_is_better=False),
    "trials_saved": Type("Trials saved", "Against the same element with no redundancy.", whole=True),
    "consumer_risk": Type(
        "Consumer's risk",
        "The classical plan's worst-case chance of passing a system that misses the target.",
        higher_is_better=False,
    ),
    "guaranteed_trials": Type(
        "Guaranteed trials", "The cheapest plan found whose worst-case risk is within 1 − confidence.", **_COUNT
    ),
    "guaranteed_risk": Type("Guaranteed risk", "That plan's worst-case risk.", higher_is_better=False),
}
EVALUATION = {
    "reliability_bound": Type(
        "Reliability bound", "The lower confidence bound for one unit of each element, and for the system."
    ),
    "classical_bound": Type("Classical bound", "The least of the elements' bounds. It can be too high."),
    "accepted": Type("Accepted", "1 or 0, with the reason in the note.", whole=True),
    "trials_remaining": Type("Trials remaining", "Further successes that would lead to acceptance.", **_COUNT),
}
TIMED = {
    "test_time": Type("Test time", "The time on test that shows the MTBF.", "", TIME, False),
    "mtbf_bound": Type("MTBF bound", "The lower confidence bound from the observed hours and failures.", power=TIME),
}
OTHERS = {
    "allowed_failures": Type(
        "Allowed failures", "The failures that go with 'trials'; a two-risk plan chooses them.", whole=True
    ),
    "pass_probability": Type(
        "Chance of passing", "The chance of passing the classical plan if every unit has reliability p.", "p"
    ),
    "redundancy": Type("Redundancy k", "Each element's k, with its interval when it is sampled."),
}


class TestPlanKind(Kind):
    measure_types = PLANNING | OTHERS | EVALUATION | TIMED

    def read(self, first: dict[str, float]) -> None:
        self.problem = read_problem(self.root, self.parameters.scope, self.sources)
        self.timed = "mtbf" in self.fields
        self.whole_parameters = self.problem.whole_names()
        self._remembered: dict[Any, Any] = {}

    def usual_measures(self, first: dict[str, float]) -> list[str]:
        problem = self.problem
        if self.timed:
            return ["test_time"] + (["mtbf_bound", "accepted"] if problem.is_observed else [])
        sampled = any(entry.tolerance or "redundancy" in entry.given for entry in problem.elements.values())
        extra = (["allowed_failures"] if problem.producer else []) + (["redundancy"] if sampled else [])
        return [*PLANNING, *extra] + (list(EVALUATION) if problem.is_observed else [])

    def check_measure(self, measure: Measure) -> None:
        if (measure.name in TIMED) != self.timed and measure.name != "accepted":
            raise measure.error(
                f"'{measure.name}' needs '{'target' if self.timed else 'mtbf'}'", "Give that, or remove the measure."
            )

    def seconds(self, request: Request) -> float:
        return 0.004 * len(self.problem.elements) + 0.001

    def plan(self, values: dict[str, float]) -> Any:
        from relia.kinds.test_plan.evaluation import Evaluation
        from relia.kinds.test_plan.timed import TimedPlan

        return TimedPlan(self.problem, values) if self.timed else Evaluation(self.problem, values, self._remembered)

    def evaluate(self, request: Request) -> Outcome:
        def solve(single: Request) -> Outcome:
            plan, outcome = self.plan(single.scenario()), Outcome()
            for measure in single.measures:
                try:
                    items = getattr(plan, measure.name)(float(single.at(measure)[0]))
                except InputError as error:
                    raise error.at(self.problem.given["confidence"].place) from None
                for item, row in items.items():
                    usual = {"method": "binomial", "error": 0.0 if measure.type.whole else 1e-13}
                    outcome.rows.append(
                        single.rows(measure, item=item, **usual | (row if isinstance(row, dict) else {"value": row}))
                    )
            return outcome

        return one_by_one(request, solve)

    def check(self, request: Request) -> tuple[str, Outcome]:
        def prepare(single: Request) -> Outcome:
            self.plan(single.scenario())
            return Outcome()

        count = len(self.problem.elements)
        return f"{count} element{'s' if count != 1 else ''}", one_by_one(request, prepare)
