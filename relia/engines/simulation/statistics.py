"""95% intervals from sums over runs. Every estimate is a ratio of two means; most have 1 below the line."""

import math
from typing import NamedTuple

import numpy as np
import scipy

from relia.core.arrays import Array, ratio, relative
from relia.engines.simulation.unseen import Allowance, UnluckyRuns
from relia.numerics import beta

_TAIL = 0.025
# The entries of `sums_of`.
RUN_COUNT, HITS, TOP, BOTTOM = range(4)


class Interval(NamedTuple):
    value: float
    lower: float
    upper: float

    @property
    def error(self) -> float:
        """The relative half-width."""
        if self.lower == self.upper:
            return 0.0
        return math.inf if math.isnan(self.value) else float(relative((self.upper - self.lower) / 2, self.value))

    def flipped(self) -> "Interval":
        return Interval(1 - self.value, 1 - self.upper, 1 - self.lower)

    def scaled(self, factor: float) -> "Interval":
        return Interval(*(part * factor for part in self))


def sums_of(top: Array, bottom: Array) -> Array:
    """Runs, runs with something above the line, and the sums that a ratio's variance needs."""
    with np.errstate(invalid="ignore", over="ignore"):
        return np.array(
            [len(top), np.count_nonzero(top), top.sum(), bottom.sum(), top @ top, top @ bottom, bottom @ bottom]
        )


def allowances(sums: Array, unlucky: UnluckyRuns | None) -> tuple[Allowance, Allowance]:
    if unlucky is None or not sums[BOTTOM] or not np.isfinite(sums[[TOP, BOTTOM]]).all():
        return Allowance(), Allowance()
    return unlucky.allowances(sums[TOP] / sums[BOTTOM], sums[RUN_COUNT], sums[BOTTOM] / sums[RUN_COUNT])


def interval(sums: Array, is_chance: bool = False, step: float = 1.0, unlucky: UnluckyRuns | None = None) -> Interval:
    """`step` is what one occurrence in a run adds above the line. It sizes the bound when no run has any."""
    runs, hits, top, bottom, top_squared, cross, bottom_squared = sums.tolist()
    least, most = (0.0, 1.0) if is_chance else (-math.inf, math.inf)
    if runs < 2 or bottom == 0:
        return Interval(math.nan, 0.0, most)
    below, above = allowances(sums, unlucky)
    if hits == 0:
        unseen = -math.expm1(math.log(0.05) / runs) * step * runs / bottom
        return Interval(math.nan, max(0.0 - below.widen(0), least), min(max(unseen, above.widen(0)), most))
    if is_chance and top == hits == top_squared and bottom == runs:
        # Plain successes and failures get an exact interval.
        return Interval(hits / runs, *beta.clopper_pearson(hits, runs, _TAIL))
    value = float(ratio(top, bottom))
    if math.isinf(top) or math.isinf(bottom):
        return Interval(value, value, value)
    spread = max(top_squared - 2 * value * cross + value * value * bottom_squared, 0.0)
    quantile_of_t = float(scipy.special.stdtrit(min(runs, hits + 1) - 1, 1 - _TAIL))
    half = quantile_of_t * math.sqrt(spread * runs / (runs - 1)) / abs(bottom)
    return Interval(value, max(value - below.widen(half), least), min(value + above.widen(half), most))


def differ_clearly(first: Array, second: Array) -> bool:
    """Whether the means of two samples are four standard errors apart, and by more than rounding."""
    error = math.sqrt(first.var() / len(first) + second.var() / len(second))
    return bool(abs(first.mean() - second.mean()) > max(4 * error, 1e-9 * abs(first.mean())))


def is_clearly_not_zero(sums: Array, scale: float) -> bool:
    """Whether a mean is four standard errors from 0, and more than rounding beside `scale`."""
    found = interval(sums)
    return abs(found.value) > max(found.upper - found.lower, 1e-9 * scale)


def quantile(samples: Array, share: float) -> Interval:
    """The least sample with at least this share at or below it, between two order statistics."""
    count = len(samples)
    reach = 1.96 * math.sqrt(count * share * (1 - share)) + 0.5
    ranks = [math.ceil(count * share), math.floor(count * share - reach), math.ceil(count * share + reach) + 1]
    ordered = np.concatenate([[0.0], np.sort(samples), [math.inf]])
    return Interval(*(float(ordered[min(max(rank, 0), count + 1)]) for rank in ranks))
