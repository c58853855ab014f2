"""Sharp bounds on a repair time of which only the mean, and perhaps the variance and the maximum, are known."""

import math
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from relia.core.arrays import Array

Pair = tuple[Array, Array]
# Where a bound is only approached, by ever less mass ever further out, the example stops at this multiple.
_FAR = 1e9


class Certificate(NamedTuple):
    """A distribution at a bound on P(X ≤ t), and the polynomial c₀ + c₁x + c₂x² whose mean proves the bound.

    If the bound is not `attained`, it is the limit as an atom comes down to t or goes out to infinity.
    """

    atoms: tuple[float, ...]
    weights: tuple[float, ...]
    polynomial: tuple[float, float, float]
    attained: bool


@dataclass(frozen=True)
class Moments:
    """The variance is None if unknown; if known it is above 0 and below the greatest that the maximum allows."""

    mean: float
    variance: float | None = None
    maximum: float = math.inf
    known = False

    @property
    def second(self) -> float:
        """The second moment, or the most that it can be."""
        return self.mean * self.maximum if self.variance is None else self.variance + self.mean**2

    @property
    def branches(self) -> tuple[float, float]:
        """a and c, between which the extremal distributions have three atoms."""
        assert self.variance is not None
        return self.mean - self.variance / (self.maximum - self.mean), self.mean + self.variance / self.mean

    def _table(self, time: Any) -> list[Array]:
        """Lower and upper P(X ≤ t), then lower and upper P(X > t), each by its own formula."""
        t, m, v, b = np.asarray(time, float), self.mean, self.variance, self.maximum
        bounded = math.isfinite(b)
        with np.errstate(all="ignore"):
            if v is None:
                early = (0, (b - m) / (b - t), (m - t) / (b - t), 1) if bounded else (0, 1, 0, 1)
                cases = [(t >= b, (1, 1, 0, 0)), (t < m, early), (t >= m, ((t - m) / t, 1, 0, m / t))]
            else:
                (a, c), gap = self.branches, (t - m) ** 2
                far = m * (c - t) / (b * (b - t))
                middle = (
                    ((t - a) * (b - m) / (t * b), 1 - far, far, m * (t + b - c) / (t * b))
                    if bounded
                    else ((t - m) / t, 1, 0, m / t)
                )
                cases = [(t >= b, (1, 1, 0, 0)), (t <= a, (0, v / (v + gap), gap / (v + gap), 1)), (t < c, middle)]
                cases.append((t >= c, (1 / (1 + v / gap), 1, 0, v / (v + gap))))
        return [np.clip(np.select([when for when, _ in cases], [row[k] for _, row in cases]), 0, 1) for k in range(4)]

    def absorbed(self, time: Any) -> Pair:
        lower, upper, _, _ = self._table(time)
        return lower, upper

    def exceeds(self, time: Any) -> Pair:
        _, _, lower, upper = self._table(time)
        return lower, upper

    def excess(self, time: Any) -> Pair:
        """Bounds on E(X − t)⁺ (De Vylder and Goovaerts, 1982)."""
        t, m, v, b = np.asarray(time, float), self.mean, self.variance, self.maximum
        with np.errstate(all="ignore"):
            if v is None:
                return np.maximum(m - t, 0), np.where(t >= b, 0.0, m * (1 - t / b))
            a, c = self.branches
            root = np.sqrt(v + (t - m) ** 2)
            middle = np.where(t > m, v / (root + t - m), root + m - t) / 2
            upper = np.select(
                [t >= b, t <= c / 2, t <= (a + b) / 2], [0, m * (1 - t / c), middle], v * (b - t) / (v + (b - m) ** 2)
            )
            return np.select([t <= a, t < c], [m - t, m * (c - t) / b], 0.0), upper

    def certificate(self, time: float, upper: bool) -> Certificate:
        t, m, v, b = time, self.mean, self.variance, self.maximum
        bounded, one, zero = math.isfinite(b), (1.0, 0.0, 0.0), (0.0, 0.0, 0.0)
        end = b if bounded else _FAR * max(self.second / m if v else m, m)
        if v is None:
            if t >= b or (t >= m if upper else t < m):
                return self._with([m], one if upper or t >= b else zero, True)
            if upper:
                return self._with([t, end], (b / (b - t), -1 / (b - t), 0.0) if bounded else one, bounded)
            return self._with([0, t], (1.0, -1 / t, 0.0), False)
        a, c = self.branches
        if t >= b or (upper and t >= c):
            return self._with([0, c], one, True)
        if t >= c:
            other = max(m - v / (t - m), 0.0)
            return self._with([other, t], _parabola(1, -1 / (t - other) ** 2, other, other), False)
        if t <= a and t < m:
            other = min(m + v / (m - t), b)
            return self._with([t, other], _parabola(0, 1 / (other - t) ** 2, other, other) if upper else zero, upper)
        if not bounded:
            return self._with([0, t, end], one if upper else (1.0, -1 / t, 0.0), False)
        return self._with(
            [0, t, b], _parabola(1, -1 / (b * (b - t)), 0, t) if upper else _parabola(0, 1 / (t * b), t, b), upper
        )

    def _with(self, atoms: list[float], polynomial: tuple[float, float, float], attained: bool) -> Certificate:
        """Each weight is the mean of the atom's Lagrange polynomial."""
        weights = []
        for position, atom in enumerate(atoms):
            others = atoms[:position] + atoms[position + 1 :]
            mean = math.prod(self.mean - other for other in others) + ((self.variance or 0) if len(others) == 2 else 0)
            weights.append(max(mean / math.prod(atom - other for other in others), 0.0))
        return Certificate(tuple(map(float, atoms)), tuple(weights), polynomial, attained)


def _parabola(offset: float, scale: float, first: float, second: float) -> tuple[float, float, float]:
    """offset + scale (x − first)(x − second)."""
    return offset + scale * first * second, -scale * (first + second), scale
