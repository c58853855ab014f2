"""R(T) and MTTF under both reserves: valid bounds always, and a value when the distributions are known."""

import math
from dataclasses import replace
from itertools import product
from typing import NamedTuple

import numpy as np

from relia.core.arrays import Array, blocks, ratio
from relia.kinds.time_reserve import grid
from relia.kinds.time_reserve.equipment import Equipment, Fault
from relia.kinds.time_reserve.grid import DOWN, MEAN, UP, Transform
from relia.kinds.time_reserve.known import Discrete
from relia.kinds.time_reserve.moments import Moments

CELLS, CURVE_CELLS = 4096, 256
_MOST_LATTICE_CELLS, _MOST_SERIES_FAULTS, _RARE = 2**18, 150, 1e-5
_LEAST_GAIN = 0.6


class Band(NamedTuple):
    """`value` is NaN without known distributions.

    `absolute_error` is the grid's absolute error in the value, or in the bounds.
    """

    lower: Array
    upper: Array
    value: Array
    absolute_error: Array


def without_idle_parts(equipment: Equipment) -> Equipment:
    """The same failures from simpler equipment. A total reserve of 0 is a replenishable one of 0."""
    faults = tuple(fault for fault in equipment.faults if fault.rate and fault.repair.mean)
    if not faults or equipment.total == 0 or equipment.per_repair == 0:
        return Equipment(faults or equipment.faults, min(equipment.per_repair, equipment.total))
    return replace(equipment, faults=faults)


def _tails(equipment: Equipment, times: Array, sums: Array) -> tuple[Array, Array]:
    """Cantelli's and Markov's bounds on P(S > x) and P(S ≤ x), for the total repair time S; [time, x]."""
    with np.errstate(all="ignore"):
        mean = times[:, None] * sum(rate * repair.mean for rate, repair in equipment.faults)
        variance = times[:, None] * sum(rate * repair.second for rate, repair in equipment.faults)
        cantelli = np.nan_to_num(1 / (1 + (sums - mean) ** 2 / variance), nan=1.0)
        return np.where(sums > mean, np.minimum(cantelli, mean / sums), 1.0 * (mean > 0)), np.where(
            sums < mean, cantelli, 1.0
        )


def _reliability_bound(equipment: Equipment, times: Array, cells: int, upper: bool) -> Array:
    """Each kind's total is bounded by the grid or by its moments, whichever is tighter; then the kinds are added."""
    transform, step, together = Transform(cells), equipment.total / cells, None
    slack = np.zeros(len(times))
    for position, fault in enumerate(equipment.faults):
        kind = equipment.only(position)
        sequence = grid.survival(kind, cells, DOWN if upper else UP)
        within = transform.compound(sequence, fault.rate * times)
        above, below = _tails(kind, times, (np.arange(cells + 1) + upper) * step)
        unbroken = np.exp(-kind.failure_rate()[not upper] * times)[:, None]
        within = np.minimum(within, below) if upper else np.maximum(within, unbroken - above)
        if together is not None:
            within = transform.sums(
                transform.of(np.diff(within, prepend=0)) * transform.of(np.diff(together, prepend=0))
            )
        together, slack = within, slack + grid.rounding_error(fault.rate * times * sequence[0])
    assert together is not None
    return together[:, -1] + (slack if upper else -slack)


def _extrapolated(values: list[Array], floor: Array) -> tuple[Array, Array]:
    """Richardson's extrapolation over halved steps, and how far its last column still moved.

    That movement is an error only where the grids do converge, each step gaining on the one before. If the finest
    step gains nothing, the repair times have detail that no grid resolves, and the error is infinite.
    """
    moves = np.abs(np.diff(values, axis=0))
    converges = moves[-1] <= np.maximum(_LEAST_GAIN * moves[:-1].max(axis=0), 4 * floor + 1e-13 * np.abs(values[-1]))
    for order in range(1, len(values) - 1):
        values = [fine + (fine - coarse) / (2**order - 1) for coarse, fine in zip(values, values[1:], strict=False)]
    return values[1], np.where(converges, 2 * np.abs(values[1] - values[0]), np.inf)


def _grids(equipment: Equipment, cells: int) -> list[Array]:
    """Survival sequences for known distributions: one if it is exact, else ever finer ones."""
    if all(isinstance(fault.repair, Discrete) for fault in equipment.faults):
        step = float(grid.common_step(grid.atoms_of(equipment) or [equipment.total]))
        count = math.floor(min(equipment.total / step * (1 + 1e-14), 1e18))
        return [grid.survival(equipment, count, UP, step)] if count <= _MOST_LATTICE_CELLS else []
    base = grid.aligned_cells(equipment, cells // 8)
    return [grid.survival(equipment, base * 2**level, MEAN) for level in range(5)]


def _value(estimates: list[Array], lower: Array, upper: Array, floor: Array) -> Band:
    if not estimates:
        return Band(lower, upper, (lower + upper) / 2, (upper - lower) / 2)
    value, absolute_error = _extrapolated(estimates, floor) if len(estimates) > 1 else (estimates[0], 0 * floor)
    return Band(lower, upper, np.clip(value, lower, upper), np.minimum(absolute_error + floor, upper - lower))


def _unseen_variance(equipment: Equipment, sequences: list[Array]) -> float:
    """Per unit of working time, from repairs far shorter than a cell. Extrapolating to fine cells loses it."""
    if len(sequences) < 2:
        return 0.0
    step = equipment.total / len(sequences[-1])
    return sum(rate * repair.second for rate, repair in equipment.faults if repair.second < 4 * step * repair.mean)


def _known_bands(equipment: Equipment, times: Array, cells: int, good: Band, bad: Band) -> tuple[Band, Band]:
    """Add the values to the bounds."""
    sequences, faults = _grids(equipment, cells), equipment.rate * times
    floor = 8 * grid.rounding_error(faults * (sequences[-1][0] if sequences else 0))
    unseen, estimates = _unseen_variance(equipment, sequences), []
    for level, sequence in enumerate(sequences):
        transform, parts = Transform(len(sequence) - 1), blocks(len(times), 2**18 // len(sequence))
        within = np.vstack([transform.compound(sequence, faults[part])[:, -3:] for part in parts])
        estimates.append(within[:, -1])
        if unseen and not level:
            # A variance v moves a chance by v/2 times its curvature; twice that allows for the coarse grid.
            floor = floor + unseen * times * np.abs(np.diff(within, 2)[:, 0]) * (len(sequence) / equipment.total) ** 2
    good, bad = _value(estimates, *good[:2], floor), _value([1 - one for one in estimates], *bad[:2], floor)
    if len(times) == 1 and 0 < faults[0] < _MOST_SERIES_FAULTS and min(good.value, bad.value) < _RARE:
        sequences = _grids(equipment, cells // 2)
        if sequences and len(sequences[-1]) < 20_000 and not _unseen_variance(equipment, sequences):
            goods, bads = np.array([grid.by_series(one, float(faults[0])) for one in sequences]).T[:, :, None]
            return _value(list(goods), *good[:2], 0 * floor), _value(list(bads), *bad[:2], 0 * floor)
    return good, bad


def survival_bands(equipment: Equipment, times: Array, cells: int = CELLS) -> tuple[Band, Band]:
    """R and Q at the given times."""
    equipment = without_idle_parts(equipment)
    least, most = (rate * times for rate in equipment.failure_rate())
    sharp = np.where(equipment.known, least, np.nan)
    good = Band(np.exp(-most), np.exp(-least), np.exp(-sharp), 0 * times)
    bad = Band(-np.expm1(-least), -np.expm1(-most), -np.expm1(-sharp), 0 * times)
    if math.isinf(equipment.total) or not any(rate * repair.mean for rate, repair in equipment.faults):
        return good, bad

    def bounds(count: int) -> Array:
        parts = [times[part] for part in blocks(len(times), 2**18 // count)]
        return np.hstack(
            [[_reliability_bound(equipment, part, count, side) for side in (False, True)] for part in parts]
        )

    above, below = (tail[:, 0] for tail in _tails(equipment, times, np.array([equipment.total])))
    half, faults = grid.aligned_cells(equipment, cells // 2), equipment.rate * times
    on_grid = bounds(2 * half)
    low, high = on_grid[0], np.minimum(on_grid[1], below)
    # Without any fault there is no failure, whatever the reserves.
    good = good._replace(
        lower=np.max([low, good.lower - above, np.exp(-faults)], 0), upper=np.minimum(high, good.upper)
    )
    bad = bad._replace(
        lower=np.maximum(1 - high, bad.lower), upper=np.min([1 - low, bad.upper + above, -np.expm1(-faults)], 0)
    )
    if equipment.known:
        return _known_bands(equipment, times, cells, good, bad)
    absolute_error = np.abs(on_grid - bounds(half)).max(axis=0)
    return good._replace(absolute_error=absolute_error), bad._replace(absolute_error=absolute_error)


def mttf_band(equipment: Equipment, cells: int = CELLS) -> Band:
    equipment = without_idle_parts(equipment)
    rate, total, (least, most) = equipment.rate, equipment.total, equipment.failure_rate()
    lower, upper, unknown = ratio(1, most)[None], ratio(1, least)[None], np.array([np.nan])
    load = sum(fault.rate * fault.repair.mean for fault in equipment.faults)
    if math.isinf(total) or not load:
        return Band(lower, upper, lower if equipment.known else unknown, np.zeros(1))

    def bounds(count: int) -> Array:
        faults = [Transform(count).renewals(grid.survival(equipment, count, rounding)) for rounding in (UP, DOWN)]
        return np.array(faults) * [1 - 1e-11, 1 + 1e-11] / rate

    half = grid.aligned_cells(equipment, cells // 2)
    on_grid = bounds(2 * half)
    # Wald's identity bounds the number of faults from below, and Lorden's inequality from above.
    lorden = total / load + sum(fault.rate * fault.repair.second for fault in equipment.faults) / load / load
    lower, upper = (
        np.maximum(on_grid[:1], total / (load + total * most)),
        np.minimum(np.minimum(on_grid[1:], lorden), upper),
    )
    if not equipment.known:
        coarse, final = np.clip(bounds(half), lower / 2, upper), np.concatenate([lower, upper])
        with np.errstate(invalid="ignore"):
            return Band(
                lower, upper, unknown, np.nan_to_num(np.abs(final - coarse) * (final == on_grid)).max(keepdims=True)
            )
    sequences = _grids(equipment, cells)
    estimates = [np.array([Transform(len(one) - 1).renewals(one) / rate]) for one in sequences]
    return _value(estimates, lower, upper, (1e-11 + _unseen_variance(equipment, sequences) / load / total) * lower)


def attained(equipment: Equipment, time: float | None) -> tuple[float, float]:
    """Values of R(time), or of the MTTF, that two- and three-point distributions with the given moments reach or
    pass.
    """
    equipment = without_idle_parts(equipment)
    cells = grid.aligned_cells(equipment, 512)
    transform, step = Transform(cells), equipment.total / cells
    edges = [equipment.total / parts for parts in range(1, 5)] + (
        [equipment.per_repair] if equipment.per_repair < equipment.total else []
    )
    found = []
    for edge, past in product(edges, (0, step)):
        faults = []
        for rate, repair in equipment.faults:
            if isinstance(repair, Moments):
                atoms, weights, _, _ = repair.certificate(edge + past, upper=False)
                repair = Discrete(atoms, weights)
            faults.append(Fault(rate, repair))
        sequences = [
            grid.survival(replace(equipment, faults=tuple(faults)), cells, rounding) for rounding in (DOWN, UP)
        ]
        if time is None:
            found.append([transform.renewals(one) / equipment.rate for one in sequences])
        else:
            found.append(
                [float(transform.compound(one, np.array([equipment.rate * time]))[0, -1]) for one in sequences]
            )
    return min(at_most for at_most, _ in found), max(at_least for _, at_least in found)


def rough_survival(equipment: Equipment, times: Array) -> tuple[Array, Array]:
    """R and Q for known distributions, to about three digits: enough for a line to compare a band with."""
    equipment = without_idle_parts(equipment)
    if math.isinf(equipment.total):
        exposure = equipment.failure_rate()[0] * times
        return np.exp(-exposure), -np.expm1(-exposure)
    cells = grid.aligned_cells(equipment, CURVE_CELLS)
    transform, sequence = Transform(cells), grid.survival(equipment, cells, MEAN)
    within = [
        transform.compound(sequence, equipment.rate * times[part])[:, -2:].mean(axis=1)
        for part in blocks(len(times), 500)
    ]
    alive = np.clip(np.concatenate(within), 0, 1)
    # Below this, 1 − R is the transform's rounding.
    return alive, np.where((alive < 1 - 1e-9) | (times == 0), 1 - alive, np.nan)
