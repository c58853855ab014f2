"""Requirements at the points of a search, judged as the study's own verdict judges them."""

from dataclasses import dataclass, replace

from relia.core.arrays import Values
from relia.core.rows import Outcome
from relia.inputs.measures import Measure
from relia.inputs.parameters import Batch
from relia.questions.requirements import Margin, Requirement
from relia.questions.solver import Solver
from relia.questions.uncertainty import Uncertainty


@dataclass(frozen=True)
class Judge:
    solver: Solver
    baseline: Outcome
    uncertainty: Uncertainty | None

    def evidence(self, batch: Batch, measures: tuple[Measure, ...]) -> tuple[Outcome, Values]:
        """Results with all that a verdict looks at, and the parameters' values."""
        request = replace(self.solver.request(batch, measures), is_judged=True)
        outcome = self.solver.evaluate(request)
        if self.uncertainty:
            self.uncertainty.add_intervals(batch, request, outcome)
        return outcome, request.values

    def margin(self, requirement: Requirement, batch: Batch) -> Margin:
        outcome, values = self.evidence(batch, (requirement.measure,))
        return requirement.margin(outcome, values, batch.count, self.baseline)
