"""Lives that are not exponential, by their family and the two numbers of their standard form."""

import numpy as np
import scipy

from relia.core.arrays import Array

# An allowance for the special functions, in roundings for each unit of the exponent.
ROUNDINGS = 100
_NORMAL_POINTS = np.array([-7.5, -5, -3, -1.5, 0, 1.5, 3, 5, 7.5])
# What has failed before the earliest landmark is lost in rounding.
_NOTHING = 1e-16


def course(family: str, first: float, second: float, times: Array) -> tuple[Array, Array, Array]:
    """The chances of being alive and dead, and the density."""
    special = scipy.special
    with np.errstate(all="ignore"):
        if family == "uniform":
            alive, dead = (np.clip(gap / (second - first), 0, 1) for gap in (second - times, times - first))
            return alive, dead, ((first <= times) & (times < second)) / (second - first)
        scaled = times / second
        if family == "weibull":
            hazard = scaled**first
            density = np.where(hazard < 800, first / second * scaled ** (first - 1) * np.exp(-hazard), 0.0)
            return np.exp(-hazard), -np.expm1(-hazard), density
        if family == "gamma":
            density = np.exp(special.xlogy(first - 1, scaled) - scaled - special.gammaln(first)) / second
            return special.gammaincc(first, scaled), special.gammainc(first, scaled), density
        normal = np.log(scaled) / first
        density = np.where(times > 0, np.exp(-(normal**2) / 2) / (times * first * np.sqrt(2 * np.pi)), 0.0)
        return special.ndtr(-normal), special.ndtr(normal), density


def landmarks(family: str, first: float, second: float) -> Array:
    """Times between which the life is smooth. They lie on a lattice, so that similar lives share them."""
    if family == "uniform":
        return np.array([first, second])
    special = scipy.special
    if family == "lognormal":
        logs = first * _NORMAL_POINTS
    elif family == "weibull":
        logs = np.log(-special.log_ndtr(-_NORMAL_POINTS)) / first
    else:
        logs = np.log(np.maximum(special.gammaincinv(first, special.ndtr(_NORMAL_POINTS)), 1e-250))
    logs = np.maximum(logs + np.log(second), -570)
    step = 2.0 ** np.floor(np.log2(np.clip(np.ptp(logs[3:6]) / 2, 1e-9, 1)))
    # A power of the time, as these begin with, is smooth only on a logarithmic axis.
    earliest = max(np.log(second) + np.log(_NOTHING) / first if family != "lognormal" else logs[0], -570)
    early = np.arange(np.floor(min(earliest, logs[0])), logs[-1])
    return np.exp(np.unique(np.append(np.round(logs / step) * step, early)))
