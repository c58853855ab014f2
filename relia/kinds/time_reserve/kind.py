"""The `time_reserve` kind of study."""

from functools import partial

from relia.core.measures import RATE, TIME
from relia.core.measures import MeasureType as Type
from relia.core.rows import Outcome
from relia.core.text import counted
from relia.kinds.base import Checked, Cost, Kind, Outline
from relia.kinds.presentation import Presentation, Shown
from relia.kinds.time_reserve.charts import reserve_charts
from relia.kinds.time_reserve.keys import TIME_RESERVE_KEYS
from relia.kinds.time_reserve.measures import equipment_in, reserve_outcome
from relia.kinds.time_reserve.problem import read_problem
from relia.request import Request, one_by_one

MEASURES = {
    "absorbed": Type(
        "Share absorbed", "P(repair ≤ per_repair), for each kind of fault and for all together.", near_one=True
    ),
    "failure_rate": Type("Failure rate", "Σ rate × (1 − absorbed).", "", RATE, False),
    "mttf": Type("MTTF", "The mean working time to failure, under both reserves.", power=TIME),
    "reliability": Type("Reliability", "No failure in the working time t, under both reserves.", "t", near_one=True),
    "unreliability": Type("Unreliability", "A failure within the working time t.", "t", higher_is_better=False),
    "excess_time": Type("Excess time", "The mean of (repair − per_repair)⁺.", "", TIME, False),
    "availability": Type(
        "Availability",
        "The long-run share of time not in an unabsorbed outage; 'total' plays no part.",
        near_one=True,
        opposite="Unavailability",
    ),
    "unavailability": Type("Unavailability", "One minus that, computed directly.", higher_is_better=False),
    "reserve_needed": Type(
        "Reserve needed",
        "The least per_repair that absorbs a share p. 'upper' is sure to be enough.",
        "p",
        TIME,
        False,
        joiner="for",
    ),
    "repair_mean": Type(
        "Mean repair time", "The mean in use for each kind of fault.", "", TIME, False, is_answer=False
    ),
    "repair_sd": Type(
        "Spread of repair times",
        "The standard deviation in use for each kind of fault.",
        "",
        TIME,
        False,
        is_answer=False,
    ),
}


class TimeReserveKind(Kind):
    keys, measure_types = TIME_RESERVE_KEYS, MEASURES

    def read(self, first: dict[str, float]) -> Outline:
        self.problem = problem = read_problem(self.root, self.parameters.scope, self.sources)
        usual = ["absorbed", "failure_rate", "mttf", "excess_time", "availability"]
        is_observed = any(entry.observed is not None for entry in problem.repairs.values())
        return Outline(
            lambda: usual if "per_repair" in problem.reserve else ["mttf"],
            implied_measures=("repair_mean", "repair_sd") if is_observed else (),
            curves_are_rough=True,
        )

    def check(self, request: Request) -> Checked:
        def prepare(single: Request) -> Outcome:
            equipment_in(self.problem, single.scenario(), single.time_unit)
            return Outcome()

        return Checked(f"{counted(len(self.problem.rates), 'kind')} of fault", one_by_one(request, prepare))

    def cost(self, request: Request) -> Cost:
        return Cost((0.05 if "total" in self.problem.reserve else 0.002) * len(self.problem.rates))

    def evaluate(self, request: Request) -> Outcome:
        return one_by_one(request, partial(reserve_outcome, self.problem))

    def present(self, shown: Shown) -> Presentation:
        return Presentation(
            charts=partial(reserve_charts, shown, self.problem, self.parameters.scope.time_unit),
            drawn_against=frozenset(one.expr.name for one in self.problem.reserve.values()),
            curves=("reliability", "unreliability"),
            small_chances_on_log=False,
        )
