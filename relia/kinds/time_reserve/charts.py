"""Charts that only a time reserve has. They are about the first scenario."""

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from relia.core.pictures import Chart, Series
from relia.core.text import sentences, short, with_unit
from relia.expressions.units import format_number
from relia.inputs.scenarios import spans_decades
from relia.kinds.presentation import Shown
from relia.kinds.time_reserve.equipment import Equipment
from relia.kinds.time_reserve.measures import equipment_in, sharp_bounds
from relia.kinds.time_reserve.moments import Moments
from relia.kinds.time_reserve.problem import ReserveProblem
from relia.kinds.time_reserve.total_reserve import CURVE_CELLS, mttf_band, rough_survival, survival_bands


def reserve_charts(view: Shown, problem: ReserveProblem, unit: str) -> Iterator[Chart]:
    equipment = equipment_in(problem, view.scenario(view.first), unit)
    which = "per_repair" if "per_repair" in problem.reserve else "total"
    swept = problem.reserve[which].expr.name
    used = view.values[swept] if swept in view.values else np.array([getattr(equipment, which)])
    end = max(4 * max(fault.repair.mean for fault in equipment.faults), 1.25 * used[np.isfinite(used)].max(initial=0))
    if not end:
        return
    for measure in view.measures:
        on_grid = measure.name in ("mttf", "reliability", "unreliability")
        if not measure.type.is_answer or measure.type.argument == "p" or (which == "total" and not on_grid):
            continue
        reserves = np.linspace(end / 80, end, 33 if on_grid else 241)
        time = view.get(measure.entry).at[view.first]
        if on_grid:
            points = [
                _on_grid(replace(equipment, **{which: reserve}), measure.name, time) for reserve in reserves.tolist()
            ]
            lower, upper, guess = np.array(points).T
        else:
            lower, upper = sharp_bounds(equipment, measure.name, reserve=reserves)
            guess = sharp_bounds(equipment.guessed(), measure.name, reserve=reserves)[0]
        value = (lower + upper) / 2 if equipment.known else np.full(len(reserves), np.nan)
        series = [
            Series(
                "known distributions" if equipment.known else "every distribution with these moments",
                reserves,
                value,
                lower,
                upper,
            )
        ]
        series.append(Series("exponential guess", reserves, guess, style="reference"))
        label, x_label = (
            view.label(measure.entry),
            with_unit("Reserve for each repair" if which == "per_repair" else "Total reserve", unit),
        )
        chart = Chart(
            f"{measure.entry} vs reserve",
            f"{label} against the reserve",
            x_label,
            with_unit(label, measure.unit),
            series,
        )
        chart.y_log = measure.name == "mttf" and spans_decades(np.concatenate([lower, upper, guess]))
        chart.marks = [(float(used[0]), "the reserve")] if len(np.unique(used)) == 1 and np.isfinite(used[0]) else []
        chart.note = sentences(
            view.about(view.first) if view.varied != [swept] else "",
            "Where the band fills the top, it has no upper end" if np.isinf(upper).any() else "",
        )
        yield chart
    for name, (_, repair) in list(zip(problem.repairs, equipment.faults, strict=True))[:3]:
        if isinstance(repair, Moments) and 0 < equipment.per_repair < repair.maximum:
            yield from _proof(name, repair, equipment.per_repair, unit, view.about(view.first))


def _on_grid(equipment: Equipment, name: str, time: float) -> tuple[float, float, float]:
    """The bounds and the exponential guess, on a coarse grid."""
    if name == "mttf":
        band, guess = mttf_band(equipment, CURVE_CELLS), mttf_band(equipment.guessed(), CURVE_CELLS).value[0]
    else:
        band = survival_bands(equipment, np.array([time] * 2), CURVE_CELLS)[name == "unreliability"]
        guess = rough_survival(equipment.guessed(), np.array([time]))[name == "unreliability"][0]
    ends = (band.value[0],) * 2 if equipment.known else (band.lower[0], band.upper[0])
    return ends[0], ends[1], guess


def _proof(name: str, repair: Moments, reserve: float, unit: str, note: str) -> Iterator[Chart]:
    """Each bound's distribution, and the polynomial that touches the indicator of 'absorbed' at its atoms."""
    for upper, side in ((False, "lower"), (True, "upper")):
        atoms, weights, polynomial, attained = repair.certificate(reserve, upper)
        near = [atom for atom in atoms if atom < 1e6 * max(reserve, repair.mean)]
        end = repair.maximum if math.isfinite(repair.maximum) else 1.3 * max(*near, reserve)
        x = np.linspace(0, end, 201)
        series = [
            Series(
                "1 if absorbed, else 0",
                np.array([0, reserve, reserve, end]),
                np.array([1.0, 1, 0, 0]),
                style="reference",
            ),
            Series("proving polynomial", x, np.polyval(polynomial[::-1], x), colour=0),
            Series("extremal distribution", np.array(near), np.array(weights[: len(near)]), style="stems", colour=1),
        ]
        title = (
            f"{short(name, 24)}: {'at most' if upper else 'at least'} "
            f"{format_number(float(repair.absorbed(reserve)[upper]), 4, 1 if upper else -1)} is absorbed"
        )
        how = (
            "Attained"
            if attained
            else "Approached with a vanishing mass far out"
            if upper
            else "Approached with mass just above the reserve"
        )
        yield Chart(
            f"extremal {side} {name}",
            title,
            with_unit("Repair time", unit),
            "Probability, or polynomial",
            series,
            note=sentences(how, note),
            y_range=(-0.55, 1.35),
        )
