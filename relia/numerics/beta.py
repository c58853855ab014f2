"""The beta distribution's tails and quantiles, guarded against two faults of SciPy's (seen in 1.17).

For whole a and b, SciPy sums powers of 1 − x and so loses a + b roundings: seven digits at a billion trials.
Its quantiles can be wrong in the first digit, as for a = 1000 and b = 1e5.
"""

import numpy as np
import scipy

from relia.core.arrays import Array


def _not_whole(a: float, b: float) -> tuple[float, float]:
    """A change in the last place sends SciPy down its general route."""
    return (a, b) if a + b < 100 else (np.nextafter(float(a), np.inf), np.nextafter(float(b), np.inf))


def below(a: float, b: float, x: Array | float) -> Array:
    """P(X ≤ x). Also the chance of a or more failures in a + b − 1 trials that each fail with a chance of x."""
    return scipy.special.betainc(*_not_whole(a, b), x)


def above(a: float, b: float, x: Array | float) -> Array:
    return scipy.special.betaincc(*_not_whole(a, b), x)


def quantile(a: float, b: float, chance: Array | float, from_top: bool = False) -> Array:
    """The point with this chance below it, or above it."""
    chances = np.asarray(chance, float)
    points = np.empty(chances.shape)
    # The smaller tail keeps its digits.
    small = chances <= 0.5
    points[small] = _in_tail(a, b, chances[small], from_top)
    points[~small] = _in_tail(a, b, 1 - chances[~small], not from_top)
    return points


def clopper_pearson(hits: float, trials: float, tail: float) -> tuple[float, float]:
    """The interval for a chance that leaves `tail` out at each end."""
    lower = float(quantile(hits, trials - hits + 1, tail)) if hits else 0.0
    upper = float(quantile(hits + 1, trials - hits, 1 - tail)) if hits < trials else 1.0
    return lower, upper


def _in_tail(a: float, b: float, chances: Array, top: bool) -> Array:
    tail, inverse = (above, scipy.special.betainccinv) if top else (below, scipy.special.betaincinv)
    points = inverse(*_not_whole(a, b), chances)
    doubtful = ~(np.abs(tail(a, b, points) - chances) <= 1e-11 * chances) & ~np.isnan(chances)
    if doubtful.any():
        # Positive floats are ordered like their bits, so 62 halvings reach the last one.
        low, high = (np.full(doubtful.sum(), end).view(np.int64) for end in (0.0, 1.0))
        for _ in range(62):
            middle = (low + high) // 2
            short = (tail(a, b, middle.view(float)) < chances[doubtful]) != top
            low, high = np.where(short, middle, low), np.where(short, high, middle)
        points[doubtful] = high.view(float)
    return points
