"""The `time_reserve` kind of study."""

from relia.core.rows import Outcome
from relia.inputs.dimensions import RATE, TIME
from relia.kinds.base import Kind, Measure, Request, one_by_one
from relia.kinds.base import MeasureType as Type
from relia.kinds.time_reserve.problem import read_problem

MEASURES = {
    "absorbed": Type("Share absorbed", "P(repair ≤ per_repair), for each kind of fault and for all together."),
    "failure_rate": Type("Failure rate", "Σ rate × (1 − absorbed).", "", RATE, False),
    "mttf": Type("MTTF", "The mean working time to failure, under both reserves.", power=TIME),
    "reliability": Type("Reliability", "No failure in the working time t, under both reserves.", "t"),
    "unreliability": Type("Unreliability", "A failure within the working time t.", "t", higher_is_better=False),
    "excess_time": Type("Excess time", "The mean of (repair − per_repair)⁺.", "", TIME, False),
    "availability": Type(
        "Availability", "The long-run share of time not in an unabsorbed outage; 'total' plays no part."
    ),
    "unavailability": Type("Unavailability", "One minus that, computed directly.", higher_is_better=False),
    "reserve_needed": Type(
        "Reserve needed", "The least per_repair that absorbs a share p. 'upper' is sure to be enough.", "p", TIME, False
    ),
    "repair_mean": Type("Mean repair time", "The mean in use for each kind of fault.", "", TIME, False),
    "repair_sd": Type(
        "Spread of repair times", "The standard deviation in use for each kind of fault.", "", TIME, False
    ),
}


class TimeReserveKind(Kind):
    measure_types = MEASURES
    curves_are_rough = True

    def read(self, first: dict[str, float]) -> None:
        self.problem = read_problem(self.root, self.parameters.scope, self.sources)

    def usual_measures(self, first: dict[str, float]) -> list[str]:
        if "per_repair" not in self.problem.reserve:
            return ["mttf"]
        return ["absorbed", "failure_rate", "mttf", "excess_time", "availability"]

    def implied_measures(self) -> list[str]:
        return (
            ["repair_mean", "repair_sd"]
            if any(entry.observed is not None for entry in self.problem.repairs.values())
            else []
        )

    def check_measure(self, measure: Measure) -> None:
        """Every measure has a meaning; a reserve that is left out is infinite."""

    def seconds(self, request: Request) -> float:
        return (0.05 if "total" in self.problem.reserve else 0.002) * len(self.problem.rates)

    def evaluate(self, request: Request) -> Outcome:
        from relia.kinds.time_reserve.measures import solve

        return one_by_one(request, lambda single: solve(self.problem, single, self.parameters.scope.time_unit))

    def check(self, request: Request) -> tuple[str, Outcome]:
        from relia.kinds.time_reserve.measures import equipment_in

        def prepare(single: Request) -> Outcome:
            equipment_in(self.problem, single.scenario(), self.parameters.scope.time_unit)
            return Outcome()

        count = len(self.problem.rates)
        return f"{count} kind{'s' if count != 1 else ''} of fault", one_by_one(request, prepare)
