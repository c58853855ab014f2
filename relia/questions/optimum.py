"""The rows of a search for the best values: those values, the goal there, and how flat it is nearby."""

from dataclasses import replace

import numpy as np
import scipy

from relia.core.arrays import Array, relative
from relia.core.errors import InputError
from relia.core.rows import Rows
from relia.core.text import listed
from relia.expressions.units import format_quantity
from relia.inputs.parameters import scenario_values
from relia.questions import optimisers
from relia.questions.landscape import Landscape
from relia.questions.uncertainty import Uncertainty

EVALUATIONS = 100
# Values count as nearly as good while the goal is within this share of its best.
NEARLY = 0.01
_TOLERANCE, _MOST_WHOLE_STEPS = 0.01, 200
_CAVEATS = {
    optimisers.ENUMERATION: "Every combination was tried.",
    optimisers.SCAN: "It is the best that a scan and a local search found, and is not proven global.",
    optimisers.EVOLUTION: "The combinations are too many to try, so it is not proven global.",
}


def _with(point: Array, axis: int, value: float | Array) -> Array:
    points = np.tile(point, (np.size(value), 1))
    points[:, axis] = value
    return points


def _at_ends(land: Landscape, point: Array) -> Array:
    """Where the goal is flat to within its error, the end of the range is as good, and says more."""
    for axis in np.flatnonzero(~land.is_whole).tolist():
        for end in _with(point, axis, np.array([land.high[axis], land.low[axis]])):
            found = land.at(np.array([point, end]))
            if found.score[1] <= found.loss[0] + (
                0 if land.noise else found.absolute_error.sum() + 1e-14 * abs(found.loss[0])
            ):
                point = end
                break
    return point


def _near_end(land: Landscape, point: Array, axis: int, side: int) -> float:
    """How far this parameter alone can go, with the requirements met and the goal nearly as good."""
    loss = land.at(point).loss[0]
    ceiling, end = loss + NEARLY * abs(loss), (land.high if side > 0 else land.low)[axis]

    def excess(value: float) -> float:
        return float(np.clip(land.at(_with(point, axis, value)).score[0] - ceiling, -1e300, abs(loss) + 1e-300))

    last, here = point[axis], land.share_of(axis, point[axis])
    further = land.along(axis, np.clip(here + side * np.array([0.02, 0.05, 0.1, 0.2, 0.35, 0.5, 0.75, 1]), 0, 1))
    if land.is_whole[axis]:
        further = (
            np.arange(last, end + side, side)[1:_MOST_WHOLE_STEPS]
            if abs(end - last) < 1e6
            else last + side * np.arange(1, _MOST_WHOLE_STEPS)
        )
    for value in further.tolist():
        if excess(value) > 0:
            if land.is_whole[axis] or land.noise or not loss:
                return float(last)
            edge = scipy.optimize.brentq(excess, last, value, xtol=1e-4 * abs(value - last))
            inside = [key[axis] for key in land.known if np.array_equal(np.delete(key, axis), np.delete(point, axis))]
            return min((one for one in inside if excess(one) <= 0), key=lambda one: abs(one - edge))
        last = value
    return float(last)


def _under_uncertainty(land: Landscape, point: Array, uncertainty: Uncertainty, rows: Rows) -> None:
    scenario = land.batch(point[None])
    values = scenario_values(land.solver.parameters.resolve(scenario), 0)
    found = Landscape(land.wanted, scenario, land.judge).heights_in(
        uncertainty.design(scenario, values, slice(min(uncertainty.samples, 32 if land.noise else 1024)))
    )[0]
    if len(goal := land.wanted.sign * found.loss[np.isfinite(found.loss)]):
        rows.lower, rows.upper = np.quantile(goal, [(1 - uncertainty.level) / 2, (1 + uncertainty.level) / 2])
    rows.add_note("The search goes by the nominal values of what is uncertain.")
    if land.wanted.requirements:
        rows.add_note(
            f"The requirements hold over their intervals, and in {100 * found.met.mean():.0f}% of the samples."
        )


def _search(land: Landscape) -> tuple[Landscape, str]:
    """The best point at the nominal values is also the best by the verdict's rules, if it passes those."""
    method = optimisers.search(land)
    if (point := land.best()) is not None and not land.strict.at(_at_ends(land, point)).met[0]:
        return land.strict, optimisers.search(land.strict)
    return land, method


def _strict_near_end(land: Landscape, point: Array, axis: int, side: int) -> float:
    end = _near_end(land, point, axis, side)
    return end if land.strict.at(_with(point, axis, end)).met[0] else _near_end(land.strict, point, axis, side)


def optimum_rows(name: str, land: Landscape) -> list[Rows]:
    blank = Rows("optimum", "optimum", np.arange(1), tolerance=_TOLERANCE)
    try:
        land.check()
        land, method = _search(land)
        if len(land.problems) == len(land.known):
            return [replace(blank, item=name, note=next(iter(land.problems.values())), error=np.nan, failed=True)]
        return _rows(name, land, replace(blank, method=method))
    except InputError as error:
        return [replace(blank, item=name, note=str(error), error=np.nan, failed=True)]


def _about_noise(land: Landscape, point: Array) -> str:
    if (rivals := land.rivals(point)) is None:
        return "The goal is simulated, so values that are nearly as good may be better."
    if not rivals:
        return "It beats every other point that was tried by more than the noise."
    spans, unit = [], land.solver.parameters.unit
    for name, values in zip(land.names, np.array([point, *rivals]).T, strict=True):
        ends = [format_quantity(end, unit(name), 4) for end in (values.min(), values.max())]
        spans += [f"{name} from {ends[0]} to {ends[1]}"] if values.min() < values.max() else []
    return f"The noise of the simulation leaves the choice open, for {listed(spans)}."


def _rows(name: str, land: Landscape, blank: Rows) -> list[Rows]:
    wanted, parameters = land.wanted, land.solver.parameters
    each = [replace(blank, item=wanted.item(name, one), unit=parameters.unit(one)) for one in land.names]
    goal = replace(
        blank,
        entry="objective",
        measure="objective",
        item=name,
        unit=wanted.goal.unit,
        tolerance=max(2 * land.noise, 1e-6),
    )
    gaps = ""
    if land.problems:
        first = next(iter(land.problems.values()))
        gaps = f"{len(land.problems):,} of {len(land.known):,} points had no answer. The first: {first}"
    if (point := land.best()) is None:
        are = "There are no values" if blank.method == optimisers.ENUMERATION else "No values were found"
        note = f"{are} in the ranges that meet the requirements. {gaps}"
        return [replace(one, note=note.strip()) for one in (*each, goal)]
    point = _at_ends(land, point)
    found = land.at(point)
    goal.value, goal.error = wanted.sign * found.loss[0], float(relative(found.absolute_error[0], found.loss[0]))
    near = []
    for axis, rows in enumerate(each):
        low, high = (_strict_near_end(land, point, axis, side) for side in (-1, 1))
        near.append(replace(rows, entry="near_optimum", measure="near_optimum", lower=low, upper=high))
        rows.value = point[axis]
        if point[axis] in (land.low[axis], land.high[axis]) and land.low[axis] < land.high[axis]:
            rows.side = 1 if point[axis] == land.high[axis] else -1
            meaning = land.solver.outline.at_upper_end.get(land.names[axis]) if rows.side > 0 else ""
            more = f": within it, {meaning}" if meaning else ""
            rows.note = f"{land.names[axis]} is at the {'upper' if rows.side > 0 else 'lower'} end of its range{more}."
        elif not land.is_whole[axis]:
            # Near a smooth optimum, an error in the goal hides its place by the square root.
            rows.error = float(relative((high - low) / 2 * np.sqrt((goal.error + 1e-15) / NEARLY), rows.value)) + 1e-8
            rows.tolerance = np.inf if land.noise else _TOLERANCE
    goal.note = " ".join(filter(None, [_CAVEATS[blank.method], _about_noise(land, point) if land.noise else "", gaps]))
    if uncertainty := land.judge.uncertainty:
        _under_uncertainty(land, point, uncertainty, goal)
    return [*each, goal, *near]
