"""One element under test, and how the reliability of its units becomes the reliability that it counts for."""

import math
from dataclasses import dataclass

import numpy as np

from relia.core.arrays import Array
from relia.numerics import beta


@dataclass(frozen=True)
class Element:
    """`needed` of `units` identical units; when they fail, the system still works with probability `redundancy`.

    A unit's reliability R is handled as its hazard −ln R, and the element's R′ as its shortfall −ln R′,
    which keeps the digits of values near 1. A trial exposes a unit to `exposure` times the hazard of a mission.
    """

    redundancy: float = 0.0
    units: int = 1
    needed: int = 1
    exposure: float = 1.0

    @property
    def is_single(self) -> bool:
        return self.units == 1

    @property
    def deepest(self) -> float:
        """The shortfall when every unit fails."""
        return -math.log(self.redundancy) if self.redundancy else math.inf

    def shortfall(self, hazard: Array | float) -> Array:
        spare, k = self.units - self.needed, self.redundancy
        fails, works = (
            beta.below(spare + 1, self.needed, -np.expm1(-hazard)),
            beta.below(self.needed, spare + 1, np.exp(-hazard)),
        )
        with np.errstate(divide="ignore"):
            return np.where(fails < 0.5, -np.log1p(-(1 - k) * fails), -np.log(k + (1 - k) * works))

    def hazard(self, shortfall: Array | float) -> Array:
        """The inverse of `shortfall`; infinite from `deepest` on."""
        spare, k = self.units - self.needed, self.redundancy
        with np.errstate(divide="ignore", invalid="ignore"):
            fails = np.clip(-np.expm1(-np.asarray(shortfall)) / (1 - k), 0, 1)
            works = np.clip((np.exp(-np.asarray(shortfall)) - k) / (1 - k), 0, 1)
            if spare:
                fails, works = (
                    beta.quantile(spare + 1, self.needed, fails),
                    beta.quantile(self.needed, spare + 1, works),
                )
            found = np.where(fails < 0.5, -np.log1p(-fails), -np.log(works)) / (1 if spare else self.units)
        return np.where(shortfall >= self.deepest * (1 - 1e-15), np.inf, found)

    def evidence(self, hazard: Array | float, trials: int, failures: int) -> Array:
        """−ln of the chance to pass: at most `failures` in `trials`."""
        exposed = np.asarray(hazard) * self.exposure
        if trials <= failures:
            return np.zeros(exposed.shape)
        if failures == 0:
            return trials * exposed
        fails = np.asarray(-np.expm1(-exposed))
        rejected = beta.below(failures + 1, trials - failures, fails)
        with np.errstate(divide="ignore"):
            found = np.asarray(-np.log1p(-rejected))
            # The upper tail costs ten times as much, so it is taken only where 1 − rejected has lost digits.
            if (unlikely := rejected >= 0.999).any():
                found[unlikely] = -np.log(beta.above(failures + 1, trials - failures, fails[unlikely]))
        return found

    def hazard_bound(self, trials: int, failures: int, risk: float) -> float:
        """Clopper and Pearson's upper bound on a unit's hazard in one mission."""
        if trials <= failures:
            return math.inf
        if failures == 0:
            return -math.log(risk) / trials / self.exposure
        fails = float(beta.quantile(failures + 1, trials - failures, risk, from_top=True))
        return -math.log1p(-fails) / self.exposure if fails < 1 else math.inf
