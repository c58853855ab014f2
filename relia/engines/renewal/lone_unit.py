"""A system that is one maintained unit: its measures at a time, and those of its first failure."""

import math

import numpy as np

from relia.core.arrays import Array, round_up_nicely
from relia.core.rows import Curves, Outcome
from relia.engines.renewal.cycles import LATTICE_TOLERANCE, METHOD, cycle_of
from relia.engines.traits import traits_of
from relia.expressions.expression import complement
from relia.inputs.measures import Measure
from relia.model.shortcut_inputs import RenewedUnit
from relia.numerics.renewal import first_failure
from relia.numerics.renewal.cycle import Policy
from relia.numerics.renewal.lattice import history
from relia.request import Request, one_by_one

_CURVE_POINTS, _LATTICE_POINTS, _CLOSED_FORM_ERROR = 201, 41, 1e-12


_FIRST_FAILURE = ("reliability", "unreliability", "mttf", "life")
# The long run is found as for any independent component.
_AT_A_TIME = ("unavailability", "availability", "mean_unavailability", "pfd_avg", "mean_availability")


class _LoneUnit:
    """Each method named like a measure gives its value and its relative error."""

    def __init__(self, cycle: Policy) -> None:
        self.cycle = cycle

    def reliability(self, time: float) -> tuple[float, float]:
        (alive, _), (error, _) = first_failure.chances(self.cycle, time)
        return alive, error + _CLOSED_FORM_ERROR

    def unreliability(self, time: float) -> tuple[float, float]:
        (_, failed), (_, error) = first_failure.chances(self.cycle, time)
        return failed, error + self._rounding(time)

    def mttf(self, _: float) -> tuple[float, float]:
        mean, error = first_failure.mean_life(self.cycle)
        return mean, error + _CLOSED_FORM_ERROR

    def life(self, level: float) -> tuple[float, float]:
        found, error = first_failure.time_until(self.cycle, math.log1p(-complement(level)) if level else -math.inf)
        return found, error + self._rounding(found)

    def _rounding(self, time: float) -> float:
        """A short time is lost in a great age."""
        return _CLOSED_FORM_ERROR + (self.cycle.age / time * 1e-14 if time else 0.0)

    def curves(self, times: Array | None) -> list[Curves]:
        cycle = self.cycle
        if times is None:
            end = first_failure.time_until(cycle._replace(planned=None), math.log(0.02))[0]
            if not 0 < end < math.inf:
                return []
            times = np.linspace(0, round_up_nicely(1.01 * end), _LATTICE_POINTS if cycle.planned else _CURVE_POINTS)
        chances, errors = np.array([first_failure.chances(cycle, time) for time in times.tolist()]).transpose(1, 2, 0)
        columns = {"reliability": chances[:1], "unreliability": chances[1:]}
        return [Curves(np.arange(1), times[None], columns, errors[1:] + _CLOSED_FORM_ERROR)]

    def unavailability(self, time: float) -> tuple[float, float]:
        return history(self.cycle, time, lambda tally: tally.is_down)

    def availability(self, time: float) -> tuple[float, float]:
        return history(self.cycle, time, lambda tally: 1 - tally.is_down)

    def mean_unavailability(self, time: float) -> tuple[float, float]:
        return history(self.cycle, time, lambda tally: tally.downtime / time)

    pfd_avg = mean_unavailability

    def mean_availability(self, time: float) -> tuple[float, float]:
        down, error = self.mean_unavailability(time)
        return 1 - down, error * down / max(1 - down, 1e-300) + 1e-15


def is_of_lone_unit(measure: Measure) -> bool:
    return measure.name in _FIRST_FAILURE or (measure.name in _AT_A_TIME and measure.argument is not None)


def solve_lone_unit(renewed: RenewedUnit, request: Request) -> Outcome:
    def solve(single: Request) -> Outcome:
        unit, outcome = _LoneUnit(cycle_of(renewed, single.scenario())), Outcome()
        for measure in single.measures:
            value, error = getattr(unit, measure.name)(float(single.at(measure)[0]))
            tolerance = LATTICE_TOLERANCE if traits_of(measure).ongoing or unit.cycle.planned else None
            outcome.rows.append(single.rows(measure, value, error=error, method=METHOD, tolerance=tolerance))
        outcome.curves = unit.curves(single.times) if single.curves else []
        return outcome

    return one_by_one(request, solve)
