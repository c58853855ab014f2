"""Sums of repair times on a grid.

A repair time is given by its survival sequence s, with s[k] the chance that it is more than k cells long or past
the replenishable reserve. Its generating function g has 1 − g(z) = (1 − z) s(z), which loses no digits when nearly
all repairs are shorter than a cell.
"""

import math
from fractions import Fraction

import numpy as np
import scipy

from relia.core.arrays import Array
from relia.kinds.time_reserve.equipment import Equipment
from relia.kinds.time_reserve.known import Discrete
from relia.numerics.timeline import as_fraction

# Damping by e⁻⁴ over the grid, on a circle eight times as long, leaves wrap-around and rounding both near 1e-14.
_DAMPING, _PADDING = 4.0, 8
UP, DOWN, MEAN = "up", "down", "mean"


def common_step(times: list[float]) -> Fraction:
    exact = [as_fraction(time) for time in times]
    return Fraction(math.gcd(*(one.numerator for one in exact)), math.lcm(*(one.denominator for one in exact)))


def atoms_of(equipment: Equipment) -> list[float]:
    """The fixed repair times that both reserves can absorb."""
    repairs = [fault.repair for fault in equipment.faults if isinstance(fault.repair, Discrete)]
    most = min(equipment.per_repair, equipment.total) * (1 + 1e-14)
    return [atom for repair in repairs for atom in repair.atoms if 0 < atom <= most]


def aligned_cells(equipment: Equipment, cells: int) -> int:
    """At least so many cells over the total reserve; if possible, a number that puts the special times on the grid."""
    reserves = [time for time in (equipment.total, equipment.per_repair) if 0 < time <= equipment.total]
    for times in (reserves + atoms_of(equipment), reserves):
        least = as_fraction(equipment.total) / common_step(times)
        if least <= 2 * cells:
            return int(least) * math.ceil(cells / least)
    return cells


def survival(equipment: Equipment, cells: int, rounding: str, step: float | None = None) -> Array:
    """Rounded UP from the worst case, DOWN from the best, or shared between neighbours so as to keep the MEAN."""
    step, limit = step or equipment.total / cells, equipment.per_repair
    edges = np.arange(cells + 2) * step
    if rounding == UP:
        return equipment.mixed("exceeds", np.minimum(edges[:-1], limit))[1]
    if rounding == DOWN:
        return equipment.mixed("exceeds", np.minimum(edges[1:] * (1 - 1e-13), limit))[0]
    inside = np.minimum(edges, limit)
    beyond = equipment.mixed("exceeds")[0] * (step - np.diff(inside)) * (edges[1:] > limit)
    return np.clip((beyond - np.diff(equipment.mixed("excess", inside)[0])) / step, 0, 1)


class Transform:
    def __init__(self, cells: int) -> None:
        self.cells, self.length = cells, scipy.fft.next_fast_len(_PADDING * (cells + 1), real=True)
        rate = _DAMPING / (cells + 1)
        self.damping = np.exp(-rate * np.arange(cells + 1))
        self.one_minus_z = -np.expm1(-rate - 2j * np.pi * np.arange(self.length // 2 + 1) / self.length)

    def of(self, sequence: Array) -> Array:
        return scipy.fft.rfft(sequence * self.damping, self.length)

    def sums(self, spectrum: Array) -> Array:
        """The running sums of the sequence that has this transform."""
        return np.cumsum(scipy.fft.irfft(spectrum, self.length)[..., : self.cells + 1] / self.damping, axis=-1)

    def compound(self, sequence: Array, faults: Array) -> Array:
        """[mean number of faults, cell]: the chance that a Poisson number of repairs all fit within so many cells."""
        return self.sums(np.exp(-faults[:, None] * (self.one_minus_z * self.of(sequence))))

    def renewals(self, sequence: Array) -> float:
        """The expected number of faults up to and with the one that fails the system."""
        return float(self.sums(1 / (self.one_minus_z * self.of(sequence)))[-1]) if sequence[0] > 0 else math.inf


def rounding_error(faults: Array | float) -> Array:
    """Of a chance from `Transform.compound`, for so many faults that are at least a cell long."""
    return 2e-14 * (10 + np.asarray(faults))


def by_series(sequence: Array, faults: float) -> tuple[float, float]:
    """R and Q as sums of non-negative terms over the number of faults: slow, but right when either is tiny."""
    one = np.maximum(-np.diff(sequence, prepend=1.0), 0)
    fits, reliability, unreliability, count = np.eye(1, len(one))[0], 0.0, 0.0, 0
    while True:
        more = float(scipy.special.gammainc(count + 1, faults))
        reliability += (
            math.exp(scipy.special.xlogy(count, faults) - faults - scipy.special.gammaln(count + 1)) * fits.sum()
        )
        unreliability += more * float(fits @ sequence[::-1])
        if more * fits.sum() <= max(1e-14 * min(reliability, unreliability), 1e-300):
            return reliability, unreliability
        fits, count = np.convolve(fits, one)[: len(one)], count + 1
