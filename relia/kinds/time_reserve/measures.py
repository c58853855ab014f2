"""The rows and curves of a time_reserve study in one scenario."""

import math
from typing import Any

import numpy as np

from relia.core.arrays import Array, relative, round_up_nicely
from relia.core.rows import Curves, Outcome, Rows
from relia.expressions.expression import complement
from relia.expressions.units import format_number, format_quantity
from relia.inputs.measures import Measure
from relia.kinds.time_reserve import total_reserve
from relia.kinds.time_reserve.equipment import Equipment, Fault
from relia.kinds.time_reserve.known import Continuous, from_law, from_moments
from relia.kinds.time_reserve.moments import Pair
from relia.kinds.time_reserve.problem import ReserveProblem
from relia.kinds.time_reserve.total_reserve import CURVE_CELLS, Band, mttf_band, survival_bands
from relia.request import Request

GRID_TOLERANCE = 1e-6


def equipment_in(problem: ReserveProblem, values: dict[str, float], time_unit: str) -> Equipment:
    faults = []
    for name, entry in problem.repairs.items():
        repair = (
            from_law(entry.distribution.duration(values))
            if entry.distribution
            else from_moments(*entry.moments(values, time_unit))
        )
        if not repair.mean < 1e100:
            raise entry.node.error("the mean of this repair time is out of range", "Keep it below 1e100.")
        # From here on, SciPy cuts the series for the lower tail short.
        if isinstance(repair, Continuous) and repair.law.family == "gamma" and repair.law.first > 1e5:
            remedy = "Give a fixed time, or 'mean' and 'sd' without a distribution."
            raise entry.node.error("a gamma distribution with a shape above 1e5 is too narrow to compute with", remedy)
        faults.append(
            Fault(problem.rates[name].one(values, lambda rate: 0 <= rate < 1e100, "0 or more, and finite"), repair)
        )
    reserves = {
        key: one.one(values, lambda time: time == 0 or time >= 1e-100, "0 or more, and not below 1e-100 unless 0")
        for key, one in problem.reserve.items()
    }
    return Equipment(tuple(faults), **reserves)


def reserve_outcome(problem: ReserveProblem, request: Request) -> Outcome:
    equipment, outcome = equipment_in(problem, request.scenario(), request.time_unit), Outcome()
    for measure in request.measures:
        if measure.name in ("mttf", "reliability", "unreliability"):
            outcome.rows.append(_under_both_reserves(equipment, request, measure))
            continue
        parts: dict[str | None, Equipment] = {} if measure.name in ("repair_mean", "repair_sd") else {None: equipment}
        if measure.name not in ("availability", "unavailability"):
            parts |= {name: equipment.only(position) for position, name in enumerate(problem.repairs)}
        for item, part in parts.items():
            lower, upper = map(float, sharp_bounds(part, measure.name, float(request.at(measure)[0])))
            agree = part.known or lower == upper
            method = "exact" if part.known or measure.name.startswith("repair_") and agree else "sharp bounds"
            rows = request.rows(
                measure, lower if agree else np.nan, item=item, lower=lower, upper=upper, method=method, error=1e-12
            )
            if measure.name == "repair_sd" and isinstance(repair := part.faults[0].repair, Continuous):
                # The variance is a difference of moments, which loses digits for a narrow distribution.
                rows.error = 1e-12 + float(relative(1e-15 * repair.second, lower**2))
            if item is not None and measure.name == "repair_mean" and problem.repairs[item].observed is not None:
                rows.note = (
                    f"From {len(problem.repairs[item].sample(request.scenario())):,} observed repairs, taken as exact."
                )
            outcome.rows.append(rows)
    if request.curves:
        outcome.curves.append(_curves(equipment, request))
    return outcome


def sharp_bounds(equipment: Equipment, name: str, share: float = math.nan, reserve: Any = None) -> Pair:
    """A measure that the total reserve plays no part in. `reserve` replaces the replenishable one."""
    if name == "reserve_needed":
        return equipment.reserve_needed(share, float(complement(share)))
    if name in ("absorbed", "excess_time"):
        return equipment.mixed("absorbed" if name == "absorbed" else "excess", reserve)
    if name == "failure_rate":
        return equipment.failure_rate(reserve)
    if name in ("availability", "unavailability"):
        lower, upper = equipment.unavailability(reserve)
        return (1 - upper, 1 - lower) if name == "availability" else (lower, upper)
    repair = equipment.faults[0].repair
    if name == "repair_mean":
        return np.array(repair.mean), np.array(repair.mean)
    variance = getattr(repair, "variance", max(repair.second - repair.mean**2, 0))
    return (
        (np.zeros(()), np.sqrt(np.array(repair.second - repair.mean**2)))
        if variance is None
        else (np.sqrt(np.array(variance)),) * 2
    )


def _under_both_reserves(equipment: Equipment, request: Request, measure: Measure) -> Rows:
    time, on_grid = request.at(measure), math.isfinite(total_reserve.without_idle_parts(equipment).total)
    band = (
        mttf_band(equipment)
        if measure.name == "mttf"
        else survival_bands(equipment, time)[measure.name == "unreliability"]
    )
    lower, upper, value, absolute_error = (float(part[0]) for part in band)
    rows = request.rows(measure, lower if lower == upper else value, lower=lower, upper=upper, error=1e-12)
    if not on_grid:
        rows.method = "exact" if equipment.known else "sharp bounds"
    elif equipment.known:
        rows.method, rows.error, rows.tolerance = (
            "grid, extrapolated",
            float(relative(absolute_error, value)) + 1e-12,
            GRID_TOLERANCE,
        )
        rows.note = f"Rounding the grid outwards gives {format_number(lower, 8, -1)} to {format_number(upper, 8, 1)}."
        if rows.error <= GRID_TOLERANCE:
            rows.lower = rows.upper = value
    else:
        # The grid widens these bounds and cannot make them wrong, so no tolerance applies.
        rows.method, rows.tolerance = "valid bounds, not sharp", math.inf
        rows.error = float(relative(absolute_error, upper if math.isfinite(upper) else lower))
        if absolute_error:
            rows.note = f"The grid widens the bounds by about {format_quantity(absolute_error, measure.unit, 2)}."
        if request.explains:
            low, high = total_reserve.attained(equipment, None if measure.name == "mttf" else float(time[0]))
            low, high = (1 - high, 1 - low) if measure.name == "unreliability" else (low, high)
            rows.add_note(_how_sharp(min(max(low, lower), upper), min(max(high, lower), upper), measure.unit))
    return rows


def _how_sharp(low: float, high: float, unit: str) -> str:
    """The two cross where the grid is coarse for the shortest repairs."""
    claims = [
        f"no lower bound lies above {format_quantity(low, unit, 5, 1)}",
        f"no upper bound lies below {format_quantity(high, unit, 5, -1)}",
    ]
    return f"Two- and three-point distributions show that {', and '.join(claims[:: 1 if low <= high else -1])}."


def _curves(equipment: Equipment, request: Request) -> Curves:
    times, guess = request.times, equipment.guessed()
    if times is None:
        typical = [float(mttf_band(one, CURVE_CELLS).lower[0]) for one in (guess, equipment)]
        typical = [min(time, 20 * typical[1]) for time in typical if 0 < time < 1e200]
        times = float(round_up_nicely(3 * max(typical, default=1.0))) * np.arange(41) / 40
    bands: tuple[Band, ...] = survival_bands(equipment, times, CURVE_CELLS)
    columns: dict[str, Array] = {}
    error = np.zeros(len(times))
    for name, band in zip(("reliability", "unreliability"), bands, strict=True):
        # A value within a few times its error of 0 has no digits to show; the bounds still hold there.
        value = np.where(band.absolute_error <= 1e-3 * band.value, band.value, np.nan)
        columns |= {name: value, f"{name}_lower": band.lower, f"{name}_upper": band.upper}
        error = np.fmax(error, relative(band.absolute_error, value))
    columns["reliability_exponential"], columns["unreliability_exponential"] = total_reserve.rough_survival(
        guess, times
    )
    return Curves(np.arange(1), times[None], {name: column[None] for name, column in columns.items()}, error[None])
