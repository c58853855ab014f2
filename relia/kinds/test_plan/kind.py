"""The `test_plan` kind of study."""

from collections.abc import Iterator
from typing import Any

from relia.core.errors import InputError
from relia.core.pictures import Chart
from relia.core.rows import Outcome
from relia.core.text import counted
from relia.kinds.base import Checked, Cost, Kind, Outline
from relia.kinds.presentation import Presentation, Shown
from relia.kinds.test_plan.charts import mtbf_chart, plan_charts, wald_charts
from relia.kinds.test_plan.evaluation import Evaluation
from relia.kinds.test_plan.findings import PlanFindings
from relia.kinds.test_plan.keys import TEST_PLAN_KEYS
from relia.kinds.test_plan.measures import EVALUATION, OTHERS, PLANNING, TIMED, TWO_RISKS, WALD
from relia.kinds.test_plan.problem import read_problem
from relia.kinds.test_plan.timed import TimedPlan
from relia.request import Request, one_by_one


class TestPlanKind(Kind):
    keys, measure_types = TEST_PLAN_KEYS, PLANNING | OTHERS | EVALUATION | TIMED | TWO_RISKS | WALD

    def read(self, first: dict[str, float]) -> Outline:
        self.problem = read_problem(self.root, self.parameters.scope, self.sources)
        self.timed = "mtbf" in self.fields
        self._remembered: dict[Any, Any] = {}
        missing = "target" if self.timed else "mtbf"
        refusals = {
            name: InputError(f"'{name}' needs '{missing}'", "Give that, or remove the measure.")
            for name in self.measure_types
            if (name in TIMED) != self.timed and name not in ("accepted", "allowed_failures", *TWO_RISKS, *WALD)
        }
        lacking = [*TWO_RISKS, *WALD] if not self.problem.producer else [] if "risk" in self.problem.producer else WALD
        refusals |= {
            name: InputError(f"'{name}' needs 'producer', with a 'risk'", "Give that, or remove the measure.")
            for name in lacking
        }
        return Outline(self._usual_measures, refusals=refusals, whole_parameters=frozenset(self.problem.whole_names()))

    def _usual_measures(self) -> list[str]:
        problem = self.problem
        wald = list(WALD)[: None if problem.is_observed else -1] if "risk" in problem.producer else []
        if self.timed:
            risks = ["allowed_failures", "producer_risk"] if problem.producer else []
            return ["test_time", *risks] + (["mtbf_bound", "accepted"] if problem.is_observed else []) + wald
        sampled = any(entry.tolerance or "redundancy" in entry.given for entry in problem.elements.values())
        extra = (["allowed_failures"] if problem.producer else []) + (["redundancy"] if sampled else [])
        return [*PLANNING, *extra] + (list(EVALUATION) if problem.is_observed else []) + wald

    def cost(self, request: Request) -> Cost:
        return Cost(0.004 * len(self.problem.elements) + 0.001)

    def plan(self, values: dict[str, float]) -> Any:
        return TimedPlan(self.problem, values) if self.timed else Evaluation(self.problem, values, self._remembered)

    def evaluate(self, request: Request) -> Outcome:
        def solve(single: Request) -> Outcome:
            plan, outcome = self.plan(single.scenario()), Outcome()
            for measure in single.measures:
                try:
                    items = (
                        self._wald(plan, measure.name)
                        if measure.name in WALD
                        else getattr(plan, measure.name)(float(single.at(measure)[0]))
                    )
                except InputError as error:
                    raise error.at(self.problem.given["confidence"].place) from None
                for item, row in items.items():
                    usual = {"method": "binomial", "error": 0.0 if measure.type.whole else 1e-13}
                    outcome.rows.append(
                        single.rows(measure, item=item, **usual | (row if isinstance(row, dict) else {"value": row}))
                    )
            return outcome

        return one_by_one(request, solve)

    def _wald(self, plan: TimedPlan | Evaluation, name: str) -> dict[str | None, Any]:
        unit = f"1/{self.parameters.scope.time_unit}" if self.timed and name == "wald_slope" else ""
        return {
            item: getattr(test, name)() | {"method": "Wald", "unit": unit} for item, test in plan.wald_lines().items()
        }

    def check(self, request: Request) -> Checked:
        def prepare(single: Request) -> Outcome:
            self.plan(single.scenario())
            return Outcome()

        return Checked(counted(len(self.problem.elements), "element"), one_by_one(request, prepare))

    def present(self, shown: Shown) -> Presentation:
        def charts() -> Iterator[Chart]:
            plan = self.plan(shown.scenario(shown.first))
            if self.timed:
                yield mtbf_chart(plan, self.parameters.scope.time_unit, shown.about(shown.first))
            else:
                yield from plan_charts(shown, plan)
            if "risk" in self.problem.producer:
                yield from wald_charts(plan, self.parameters.scope.time_unit)

        findings = PlanFindings(shown, self.problem, self._seen(shown))
        return Presentation(findings.sentences, charts, chapters=findings.chapters, told=frozenset(findings.told))

    def _seen(self, shown: Shown) -> dict[str, tuple[int, int]]:
        """Each element's trials and failures."""
        if self.timed or not self.problem.is_observed or not shown.solved[shown.first]:
            return {}
        pairs = zip(self.problem.elements, self.plan(shown.scenario(shown.first)).seen, strict=True)
        return {name: (one[2] or one[0], 1 if one[2] else one[1]) for name, one in pairs}
