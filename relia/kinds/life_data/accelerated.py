"""Units tested at several stresses. Their lives are read at the stress of use."""

import math
from collections.abc import Iterator
from dataclasses import replace
from functools import cached_property

import numpy as np
import scipy

from relia.core.arrays import Array, spread
from relia.core.rows import Rows
from relia.inputs.field_data.stress import Stresses
from relia.inputs.measures import Measure
from relia.kinds.life_data.life_rows import bounded_fields
from relia.kinds.life_data.population import Population, Reading, bounded, field_of
from relia.numerics.fitting.bounds import Bounded
from relia.numerics.fitting.maximum import Fit, fit
from relia.numerics.fitting.records import Records
from relia.numerics.fitting.regression import Covariates, at_use, coefficients_of, fit_with_stress
from relia.numerics.lives import Life
from relia.request import Request

MOST_LEVELS = 24


class Accelerated(Population):
    """`tested` has the records as they were seen. `modes` has the ages that they stand for in use."""

    remedy = "Each stress needs failures at two of its levels at least."

    def __init__(
        self,
        modes: dict[str, Records],
        families: list[str],
        shape: float | None,
        confidence: float,
        stresses: Stresses,
        rows: Array,
        use: Array,
    ) -> None:
        self.tested, self.stresses, self.use_values = modes, stresses, use
        self.design, self.use = stresses.design(rows), stresses.covariates(use[None])
        self.levels, of_row = np.unique(stresses.values[rows], axis=0, return_inverse=True)
        self.level_of = of_row.ravel()
        super().__init__(modes, families, shape, confidence)
        self.modes = {mode: best.records if (best := self.best(mode)) else own for mode, own in modes.items()}
        self.records = max(self.modes.values(), key=lambda one: one.oldest)

    def _fit(self, mode: str, family: str, shape: float | None) -> Fit | None:
        found = fit_with_stress(family, self.tested[mode], self.design, shape)
        return found and at_use(found, self.use)

    def shortest_lives(self) -> dict[str, Life]:
        """With no failure, nothing tells what the stress does."""
        return {}

    @cached_property
    def shown_levels(self) -> list[int]:
        return spread(len(self.levels), MOST_LEVELS).tolist()

    def at(self, found: Fit, values: Array) -> Fit:
        """The same fit, read at another stress."""
        tested = next(self.tested[mode] for (mode, _), one in self.fits.items() if one is found)
        return at_use(replace(found, records=tested), self.stresses.covariates(values[None]))

    def coefficient(self, found: Fit, position: int) -> Bounded:
        return self.region([found]).bounds(field_of(3 + position).quantity, is_positive=False)

    def factor(self, found: Fit, level: int) -> Bounded:
        there = self.stresses.covariates(self.levels[level : level + 1])

        def factor(parts: list[Life]) -> float:
            own = coefficients_of(parts[0])
            return float(np.exp(self.use.log_factors(own) - there.log_factors(own))[0])

        return bounded(self.region([found]), Reading(factor))

    def stress_rows(self, measure: Measure, single: Request) -> Iterator[Rows]:
        for mode in self.modes:
            stem = f"{mode}: " * (len(self.modes) > 1)
            for family in ("", *self.families):
                found, name = self.fits[mode, family] if family else self.best(mode), stem + f"{family}." * bool(family)
                if measure.name == "stress_coefficient":
                    for position, (item, stress) in enumerate(self.stresses.coefficients):
                        fields = bounded_fields(self.coefficient(found, position)) if found else {}
                        yield single.rows(measure, item=name + item, unit="eV" * stress.is_thermal, **fields)
                    continue
                for level in self.shown_levels:
                    fields = bounded_fields(self.factor(found, level)) if found else {}
                    yield single.rows(measure, item=name + self.stresses.item(self.levels[level]), **fields)

    @cached_property
    def checks(self) -> dict[str, tuple[float, float]]:
        """For each mode that has a fit."""
        return {mode: self._checks(mode, best) for mode in self.modes if (best := self.best(mode))}

    def _checks(self, mode: str, found: Fit) -> tuple[float, float]:
        """By likelihood ratios, the chances of such data if the shape is the same at all levels, and if the law
        holds. NaN where too few levels have failures."""
        records = self.tested[mode]
        failures = np.bincount(self.level_of, records.count * records.failed)
        shape = self.shape if found.family == "weibull" else None

        def with_own_scales(levels: Array) -> Fit | None:
            rows = np.isin(self.level_of, levels)
            design = Covariates(1.0 * (self.level_of[rows, None] == levels[1:]), np.zeros(rows.sum()))
            is_testable = 1 < len(levels) <= MOST_LEVELS
            return fit_with_stress(found.family, records.take(rows), design, shape) if is_testable else None

        def chance(gain: float, freedom: int) -> float:
            return float(scipy.special.chdtrc(freedom, max(2 * gain, 0))) if freedom > 0 else math.nan

        enough = np.flatnonzero(failures > 1)[: MOST_LEVELS + 1].tolist()
        apart = {level: one for level in enough if (one := fit(found.family, records.take(self.level_of == level)))}
        same_shape = of_law = math.nan
        if found.family != "exponential" and not shape and (shared := with_own_scales(np.array(list(apart)))):
            same_shape = chance(
                sum(one.log_likelihood for one in apart.values()) - shared.log_likelihood, len(apart) - 1
            )
        # A level without failures adds nothing to the likelihood when its scale is free.
        if free := with_own_scales(np.flatnonzero(failures)):
            of_law = chance(free.log_likelihood - found.log_likelihood, len(free.point) - len(found.point))
        return same_shape, of_law
