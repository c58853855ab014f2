"""Elasticities, d ln measure / d ln parameter, by Richardson extrapolation over halved steps (Ridders, 1982).

The measure itself is differenced, not its logarithm, which can have a singularity just past the edge of a range.
Where one side of a parameter is not valid, as above a probability of 1, the other side is used alone.
"""

from dataclasses import replace

import numpy as np

from relia.core.arrays import EPSILON, Array, blocks, ratio
from relia.core.rows import Gathered, Outcome, Rows
from relia.inputs.measures import Measure
from relia.inputs.parameters import Batch, scenario_values
from relia.questions.solver import Solver
from relia.request import FACTOR

_STEPS = 0.05 * 0.5 ** np.array([*range(12), *range(14, 20), *range(24, 30)])
_ORDERS, _RELATIVE, _ABSOLUTE = 5, 1e-6, 1e-9
EVALUATIONS = 2 * len(_STEPS) + 1


def continuous_parameters(solver: Solver) -> list[str]:
    return [name for name in solver.parameters.declared if not solver.is_whole(name)]


def _extrapolate(slopes: Array, noise: Array, steps: Array) -> tuple[Array, Array]:
    """The best estimate at step 0 from [scenario, step], by Neville's scheme in `steps`, and its error."""
    best, least = np.full(len(slopes), np.nan), np.full(len(slopes), np.inf)
    for order in range(1, _ORDERS + 1):
        gain = steps[order:] / (steps[:-order] - steps[order:])
        finer = slopes[:, 1:] + (slopes[:, 1:] - slopes[:, :-1]) * gain
        noise = noise[:, 1:] * (1 + gain) + noise[:, :-1] * gain
        # An estimate must also agree with the next finer one: a feature narrower than its steps would show there.
        moved = np.maximum(np.abs(finer - slopes[:, 1:]), np.abs(finer - slopes[:, :-1]))
        error, slopes = np.nan_to_num(moved + noise, nan=np.inf, posinf=np.inf), finer
        for position in range(error.shape[1]):
            later = np.abs(finer[:, position + 1 :] - finer[:, [position]]) - 4 * error[:, position + 1 :]
            error[:, position] = np.fmax(error[:, position], np.fmax.reduce(later, axis=1, initial=0))
        pick, scenarios = error.argmin(axis=1), np.arange(len(error))
        better = error[scenarios, pick] < least
        best, least = np.where(better, finer[scenarios, pick], best), np.where(better, error[scenarios, pick], least)
    return best, least


def _elasticity(values: Array, errors: Array, steps: Array) -> tuple[Array, Array]:
    """`values` is [scenario, point]: the centre, then the steps up, then the steps down."""
    scaled = ratio(values, values[:, :1])
    up, down = np.split(scaled[:, 1:], 2, axis=1)
    noise_up, noise_down = np.split((np.abs(scaled) * errors)[:, 1:] + errors[:, :1], 2, axis=1)
    if len(steps) == 1:
        central, sided = (up - down) / (2 * steps), np.where(np.isnan(up), 1 - down, up - 1) / steps
        return np.where(np.isnan(central), sided, central)[:, 0], (np.fmax(noise_up, noise_down) / steps)[:, 0]
    central = _extrapolate((up - down) / (2 * steps), (noise_up + noise_down) / (2 * steps), steps**2)
    right, left = (
        _extrapolate((up - 1) / steps, noise_up / steps, steps),
        _extrapolate((1 - down) / steps, noise_down / steps, steps),
    )
    estimates, spreads = (np.array(column) for column in zip(central, right, left, strict=True))
    value, error = (np.take_along_axis(table, spreads.argmin(axis=0)[None], 0)[0] for table in (estimates, spreads))
    # At a kink or a jump the two sides differ, and there is no derivative.
    kink = np.nan_to_num(np.abs(right[0] - left[0]) - 4 * (right[1] + left[1]), nan=0, neginf=0)
    jump = (np.isfinite(up[:, -1]) & np.isfinite(down[:, -1])) & (
        np.abs(up - down)[:, -1] > 1e-6 + 1e3 * steps[-1] * np.abs(value)
    )
    return value, np.where(jump, np.inf, np.maximum(error, kink))


def elasticity_rows(measures: list[Measure], batch: Batch, solver: Solver) -> list[Rows]:
    """To each continuous parameter, and to each number that the model has in place of one."""
    noise = solver.noise(measures)
    steps = np.array([0.1]) if noise else _STEPS
    factors, rows = np.concatenate([[1], 1 + steps, 1 - steps]), []

    def add(name: str, index: Array, outcome: Outcome) -> None:
        for measure in measures:
            items = outcome.items(measure.entry)
            for item in [None] if None in items or not items else items:
                found = outcome.gather(measure.entry, item, len(index) * len(factors))
                rows.extend(_rows(measure, name if item is None else f"{name}: {item}", found, index, steps, noise))

    for index in blocks(batch.count, 500):
        part = batch.take(index)
        values = solver.parameters.resolve(part)
        for name in continuous_parameters(solver):
            moved = part.repeat(len(factors)).with_numbers(name, np.outer(values[name], factors).ravel())
            add(name, index, solver.solve(moved, *measures))
        holders: dict[str, list[int]] = {}
        for position in range(part.count):
            for name in solver.outline.written_numbers(scenario_values(values, position)):
                holders.setdefault(name, []).append(position)
        for name, positions in holders.items():
            request = solver.request(part.take(np.array(positions)).repeat(len(factors)), tuple(measures))
            scaled = request.values | {FACTOR: np.tile(factors, len(positions))}
            add(name, index[positions], solver.evaluate(replace(request, values=scaled, scaled=name)))
    return rows


def _rows(measure: Measure, item: str, found: Gathered, index: Array, steps: Array, noise: float) -> list[Rows]:
    def shaped(column: Array) -> Array:
        return column.reshape(len(index), -1)

    # Solvers' own estimates are worst cases. Rounding is far less, and shows in the extrapolation where it matters.
    errors = shaped(np.where(found.error < 1e-10, 4 * EPSILON, found.error))
    with np.errstate(all="ignore"):
        value, error = _elasticity(shaped(found.value), errors, steps)
        ranged, lower, upper = (
            np.isnan(shaped(found.value)[:, 0]),
            np.full(len(index), np.nan),
            np.full(len(index), np.nan),
        )
        if ranged.any():
            (low, low_error), (high, high_error) = (
                _elasticity(shaped(end), errors, steps) for end in (found.lower, found.upper)
            )
            lower, upper = np.where(ranged, np.fmin(low, high), np.nan), np.where(ranged, np.fmax(low, high), np.nan)
            both = np.fmax(np.where(np.isnan(low), np.nan, low_error), np.where(np.isnan(high), np.nan, high_error))
            error = np.where(ranged, both, error)
        size = np.fmax(np.abs(value), np.fmax(np.abs(lower), np.abs(upper)))
        error = np.where(np.isnan(size), 0.0, error / np.maximum(size, 1.0 if noise else _ABSOLUTE / _RELATIVE))
    note = np.select(
        [np.isnan(size), ranged],
        [
            "Undefined: the measure is 0 or infinite, or the parameter cannot move.",
            "The elasticities of the two bounds.",
        ],
        "",
    ).astype(object)
    entry, name, problem = f"{measure.entry} elasticity", f"{measure.name}_elasticity", shaped(found.problem)[:, 0]
    at, good = shaped(found.at)[:, 0], problem == ""
    method = "a step of 10% each way" if noise else "extrapolated differences"
    solved = Rows(
        entry,
        name,
        index[good],
        value[good] + 0.0,
        item,
        at[good],
        lower[good],
        upper[good],
        error[good],
        "",
        method,
        note[good],
        tolerance=30 * noise or _RELATIVE,
    )
    return [solved, Rows(entry, name, index[~good], item=item, error=np.nan, note=problem[~good], failed=True)]
