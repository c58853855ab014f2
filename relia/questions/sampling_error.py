"""Means and Sobol indices from samples, with errors that allow for the tails that the samples do not reach.

The samples are cut into groups, whose scatter gives a 95% half-width. That cannot show a tail that holds most of the
mean, so the measure is also solved far out in each parameter's tails, and what lies there is added to the error.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from relia.core.arrays import Array, ratio, relative

GROUPS = 8
# Student's t for 95% with GROUPS − 1 degrees of freedom.
_T = 2.365
_DECADES, _ROUNDING = 9, 1e-12
TAIL_POINTS = 2 * _DECADES


class SampledValue(NamedTuple):
    value: Any
    error: Any
    note: str = ""


def tail_chances(samples: int) -> Array:
    """From just beyond the samples outwards, a decade apart."""
    return np.geomspace(0.3 / samples, max(0.3 / samples / 10 ** (_DECADES - 1), 1e-14), _DECADES)


def _in_the_tails(sizes: Array, samples: int) -> float:
    """The part of a mean that lies beyond the samples. `sizes` is [tail, decade], and NaN where there is no result."""
    terms = np.nan_to_num(sizes, posinf=np.inf) * tail_chances(samples)
    # One step far out is no growth.
    grows = (terms[:, -2:] > 0) & (terms[:, -2:] >= 0.9 * terms[:, -3:-1])
    if grows.all(axis=1).any() or np.isinf(terms).any():
        return math.inf
    # Each term stands for the decade beyond it, over which it falls.
    return 1.5 * float(terms.sum())


def _is_constant(values: Array) -> bool:
    """But for rounding."""
    return bool(np.isfinite(values).all() and np.ptp(values) <= _ROUNDING * np.abs(values).max())


def _half_width(terms: Array) -> Array:
    """Of the mean along the last axis."""
    means = [part.mean(axis=-1) for part in np.array_split(terms, min(GROUPS, terms.shape[-1]), axis=-1)]
    return _T * np.std(means, axis=0) / math.sqrt(GROUPS - 1)


def sampled_mean(sample: Array, tails: Array, samples: int) -> SampledValue:
    """`tails` is [tail, decade]. The error is relative."""
    mean = float(sample.mean())
    if math.isinf(mean):
        return SampledValue(mean, 1e-16)
    if _is_constant(np.append(sample, tails[~np.isnan(tails)])):
        return SampledValue(mean, float(relative(np.ptp(sample), mean)) + 1e-16 if mean else 0.0)
    scatter, beyond = float(_half_width(sample)), _in_the_tails(np.abs(tails - mean), samples)
    note = ""
    if math.isinf(beyond):
        note = "The true mean seems to be infinite: the measure grows without bound in a tail. Use the interval."
    elif beyond > max(scatter, 0.02 * abs(mean)) or np.abs(sample - mean).max() > 0.1 * abs(sample.sum()):
        note = (
            "Rare values in a tail dominate the mean, and too few samples reach them. "
            "Use the interval, or more 'samples'."
        )
    return SampledValue(mean, float(relative(scatter + beyond, mean)) + 1e-16, note)


def total_indices(table: Array, tails: Array, samples: int) -> SampledValue:
    """Jansen's estimator. `table` has the results of both matrices, then of each mixed one, with a column a sample.

    The errors are shares of the whole variance, as the indices are.
    """
    count = len(table) - 2 if len(table) > 1 else 1
    table = table[:, ~np.isnan(table).any(axis=0)]
    if table.shape[1] < 4 or not np.isfinite(table).all():
        return SampledValue(np.full(count, np.nan), np.zeros(count), "The measure is infinite or unknown in samples.")
    if _is_constant(table):
        return SampledValue(np.full(count, np.nan), np.zeros(count), "The measure does not vary.")
    if count == 1:
        return SampledValue(np.ones(1), np.zeros(1))
    scale = np.abs(table).max()
    table, tails = table / scale, tails / scale
    squares = ((table[:2] - table[:2].mean()) ** 2).mean(axis=0)
    effects, variance = (table[0] - table[2:]) ** 2 / 2, squares.mean()
    indices = ratio(effects.mean(axis=1), variance)
    with np.errstate(over="ignore", invalid="ignore"):
        beyond = float(ratio(_in_the_tails((tails - table[:2].mean()) ** 2, samples), variance))
        errors = ratio(_half_width(effects - indices[:, None] * squares), variance) + beyond
    note = "Rare values in a tail dominate the variance, which the indices divide up." if beyond > 0.1 else ""
    # Only the noise of sampling can take an index past 1.
    return SampledValue(np.minimum(indices, 1), errors, note)
