"""The measures of production that follow from the distribution of capacity."""

import math
from collections.abc import Callable
from dataclasses import replace
from functools import cache

import numpy as np

from relia.core.arrays import Array, ratio, relative
from relia.core.rows import Rows
from relia.engines.composition.groups import Means
from relia.engines.plant.capacity_law import NEGLIGIBLE
from relia.engines.plant.demand import DemandCurve
from relia.engines.plant.items import span_of, unit_of, year_items
from relia.engines.plant.shortfalls import AMOUNT, CAUSES, DURATION, Shortfalls
from relia.engines.plant.sources import Split, StateSources
from relia.engines.traits import traits_of
from relia.expressions.units import one_year
from relia.inputs.measures import Measure
from relia.request import Request

METHOD = "the distribution of capacity, from independent modules"
BY_CAPACITY = frozenset({"production_availability", "shortfall", "shortfall_time", "yearly_production", "loss_share"})
# A share is a difference of two shortfalls, so it keeps fewer digits.
_TOLERANCE_OF_SHARES = 1e-6


class ExactProduction:
    """Of one scenario, for measures that are all of the long run, or none."""

    def __init__(self, split: Split, single: Request, means: Means) -> None:
        assert split.system.production
        self.system, self.single, self.year = split.system, single, one_year(single.time_unit)
        self.demand, self.sources = (
            DemandCurve.of(split.system.production.demand, single.scenario()),
            StateSources(split, single, means),
        )
        self._shortfalls: Callable[[bool], Shortfalls] = cache(
            lambda with_causes: Shortfalls(self.sources, self.demand, with_causes)
        )
        self._totals = cache(self._over)

    def _over(self, start: float, end: float | None, with_causes: bool) -> tuple[Array, Array, float]:
        """Its totals, their errors, and the demand; in the long run, for a year."""
        if end is not None:
            return *self._shortfalls(with_causes).between(start, end), self.demand.total(start, end)
        found, error = self._shortfalls(with_causes).in_the_long_run()
        return found * self.year, error * self.year, float(np.dot(*self.demand.in_the_long_run())) * self.year

    def _delivered(self, start: float, end: float | None) -> tuple[float, float]:
        found, error, demanded = self._totals(start, end, False)
        return float(1 - ratio(found[AMOUNT], demanded)), float(ratio(error[AMOUNT], demanded)) + 2e-16 * bool(
            found[AMOUNT]
        )

    def rows(self, measure: Measure) -> Rows:
        span, items = span_of(measure, self.system, self.single), list[str]()
        if measure.name == "production_availability":
            value, error = np.array([self._delivered(0.0, span)]).T
        elif measure.name == "yearly_production" and span:
            items = year_items(max(1, math.ceil(span / self.year - 1e-9)))
            value, error = np.array(
                [self._delivered(k * self.year, min((k + 1) * self.year, span)) for k in range(len(items))]
            ).T
        elif measure.name == "loss_share":
            found, errors, _ = self._totals(0.0, span, True)
            items, total = self._shortfalls(True).items, found[CAUSES:].sum()
            # What is lost in the rounding of a difference is nothing.
            value = ratio(np.where(np.abs(found) <= errors, 0, found)[CAUSES:], total)
            error = np.where(value, np.abs(ratio(errors[CAUSES:] + np.abs(value) * errors[CAUSES:].sum(), total)), 0)
        else:
            found, errors, demanded = self._totals(0.0, span, False)
            row = AMOUNT if measure.name == "shortfall" else DURATION
            value, error = found[[row]], errors[[row]] + 1e10 * NEGLIGIBLE * bool(found[row])
        note = np.where(np.isnan(value), f"Undefined: {traits_of(measure).undefined_when}.", "").astype(object)
        rows = self.single.rows(
            measure, value, error=np.nan_to_num(relative(error, value), posinf=1), method=METHOD, note=note
        )
        if measure.name == "loss_share":
            rows.tolerance = _TOLERANCE_OF_SHARES
        rows.unit = unit_of(measure, self.system, self.single.time_unit)
        rows.may_settle_slowly = bool(self.sources.solution and self.sources.solution.may_settle_slowly)
        return (
            replace(rows, items=items, index=np.zeros(len(items), int), at=rows.at.repeat(len(items)))
            if items
            else rows
        )
