"""Repair times with a known distribution. They answer as `Moments` does, with both bounds equal."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
import scipy

from relia.core.arrays import Array
from relia.inputs.distributions import StandardForm
from relia.kinds.time_reserve.moments import Moments, Pair

# A repair of exactly the reserve is absorbed, also when units made the two differ in the last digit.
_SAME = 1 + 1e-14


@dataclass(frozen=True)
class Discrete:
    atoms: tuple[float, ...]
    weights: tuple[float, ...]
    known = True

    @property
    def mean(self) -> float:
        return float(np.dot(self.atoms, self.weights))

    @property
    def second(self) -> float:
        return float(np.square(self.atoms) @ self.weights)

    def _mean_of(self, values: Array) -> Pair:
        mean = values @ np.array(self.weights)
        return mean, mean

    def absorbed(self, time: Any) -> Pair:
        return self._mean_of(np.asarray(time)[..., None] * _SAME >= self.atoms)

    def exceeds(self, time: Any) -> Pair:
        return self._mean_of(np.asarray(time)[..., None] * _SAME < self.atoms)

    def excess(self, time: Any) -> Pair:
        return self._mean_of(np.maximum(np.array(self.atoms) - np.asarray(time)[..., None], 0))


@dataclass(frozen=True)
class Continuous:
    law: StandardForm
    known = True

    def _moment(self, order: int) -> float:
        family, first, second, _ = self.law
        with np.errstate(over="ignore"):
            if family == "uniform":
                return (first + second) / 2 if order == 1 else (first * first + first * second + second * second) / 3
            factor: dict[str, float] = {
                "gamma": first * (first + 1) ** (order - 1),
                "weibull": scipy.special.gamma(1 + order / first),
            }
            return float(np.float64(second) ** order * factor.get(family, float(np.exp(np.square(order * first) / 2))))

    @property
    def mean(self) -> float:
        return self._moment(1)

    @property
    def second(self) -> float:
        return self._moment(2)

    def _parts(self, time: Any) -> tuple[Array, Array, Array]:
        """P(X ≤ t), P(X > t), and the share of the mean that lies above t."""
        family, first, second, _ = self.law
        with np.errstate(all="ignore"):
            x = np.asarray(time, float) / second
            if family == "gamma":
                return (
                    scipy.special.gammainc(first, x),
                    scipy.special.gammaincc(first, x),
                    scipy.special.gammaincc(first + 1, x),
                )
            if family == "weibull":
                return -np.expm1(-(x**first)), np.exp(-(x**first)), scipy.special.gammaincc(1 + 1 / first, x**first)
            if family == "lognormal":
                return (
                    scipy.special.ndtr(np.log(x) / first),
                    scipy.special.ndtr(-np.log(x) / first),
                    scipy.special.ndtr(first - np.log(x) / first),
                )
        t, width = np.clip(time, first, second), second - first
        return (t - first) / width, (second - t) / width, (second - t) * (second + t) / width / (first + second)

    def absorbed(self, time: Any) -> Pair:
        return (self._parts(time)[0],) * 2

    def exceeds(self, time: Any) -> Pair:
        return (self._parts(time)[1],) * 2

    def excess(self, time: Any) -> Pair:
        _, beyond, share = self._parts(time)
        return (np.maximum(self.mean * share - np.where(beyond > 0, time, 0) * beyond, 0),) * 2


Repair = Moments | Discrete | Continuous


def from_law(law: StandardForm) -> Repair:
    return Discrete((law.first,), (1.0,)) if law.family == "fixed" else Continuous(law)


def exponential(mean: float) -> Repair:
    return from_law(StandardForm("gamma", 1.0, mean) if mean else StandardForm("fixed", 0.0))


def from_moments(mean: float, variance: float | None, maximum: float) -> Repair:
    """At the edges of their range, the moments leave only one distribution."""
    if mean == 0 or variance == 0 or mean >= maximum:
        return Discrete((mean,), (1.0,))
    if variance is not None and math.isfinite(maximum) and variance >= mean * (maximum - mean) * (1 - 1e-13):
        return Discrete((0.0, maximum), (1 - mean / maximum, mean / maximum))
    return Moments(mean, variance, maximum)
