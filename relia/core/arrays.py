"""Array types, and index helpers that several layers share."""

from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

Array = NDArray[Any]
Values = dict[str, Array]

EPSILON = float(np.finfo(float).eps)
# Below this, products of probabilities begin to lose digits to underflow.
TINY = 1e-290


def equal_columns(matrix: Array) -> list[Array]:
    """Group the column numbers of `matrix` by the columns' content."""
    count = matrix.shape[1]
    varying = matrix[(matrix != matrix[:, :1]).any(axis=1)]
    if not len(varying):
        return [np.arange(count)] if count else []
    order = np.lexsort(varying)
    ordered = varying[:, order]
    return np.split(order, np.flatnonzero((ordered[:, 1:] != ordered[:, :-1]).any(axis=0)) + 1)


def equal_values(values: Values, names: Iterable[str], count: int) -> list[Array]:
    """Group `count` scenarios by their values of these parameters."""
    return equal_columns(np.array([values[name] for name in names]).reshape(-1, count))


def first_of_each(values: Array) -> Array:
    """The position at which each distinct value first stands."""
    return np.unique(values, return_index=True)[1]


def first_equal_rows(matrix: Array) -> Array:
    """For each of a few long rows, the first that equals it."""
    firsts, sums = np.arange(len(matrix)), matrix.sum(axis=1)
    for row in range(len(matrix)):
        alike = np.flatnonzero(sums[:row] == sums[row])
        firsts[row] = next((other for other in alike if np.array_equal(matrix[other], matrix[row])), row)
    return firsts


def blocks(count: int, size: float) -> Iterator[Array]:
    """The numbers below `count`, at most `size` at a time."""
    size = max(1, int(size))
    for start in range(0, count, size):
        yield np.arange(start, min(start + size, count))


def add_at(sums: Array, weights: Array, *index: Array) -> Array:
    """Add [scenario, entry] weights into `sums[scenario, *index]`; an index may repeat."""
    where: Any = (slice(None), *index)
    np.add.at(sums, where, weights)
    return sums


def spans(starts: Array, lengths: Array) -> Array:
    """The ranges `start … start + length`, end to end."""
    return np.repeat(starts - (np.cumsum(lengths) - lengths), lengths) + np.arange(lengths.sum())


def spread(count: int, most: int) -> Array:
    """At most `most` evenly spaced numbers below `count`, both ends among them."""
    return np.unique(np.linspace(0, count - 1, min(count, most)).round().astype(np.int64))


def ratio(top: Any, bottom: Any) -> Array:
    """Divide by IEEE rules, without warnings."""
    with np.errstate(all="ignore"):
        return np.asarray(np.divide(top, bottom))


def relative(error: Any, value: Any) -> Array:
    """An absolute error as a share of the value. No error is 0, even in a value of 0."""
    return np.where(np.asarray(error) == 0, 0.0, np.abs(ratio(error, value)))


def round_up_nicely(value: Any) -> Array:
    """The next of 1, 1.5, 2, 3, 5 or 7 times a power of ten."""
    decade = 10.0 ** np.floor(np.log10(value))
    steps = np.array([1, 1.5, 2, 3, 5, 7, 10])
    return decade * steps[np.minimum(np.searchsorted(steps, value / decade * (1 - 1e-9)), 6)]
