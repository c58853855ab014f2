"""The curves of a system that is solved by its parts."""

import numpy as np

from relia.core.arrays import TINY, Array
from relia.core.rows import Curves
from relia.engines.chain.method import CURVE_POINTS, ONGOING_CURVES, UNTIL_FAILURE_CURVES
from relia.engines.composition.solution import ComposedSolution
from relia.engines.rules.schedule import curve_times, latest_time, timeline_of
from relia.expressions.units import one_year


def _grid(solution: ComposedSolution) -> Array | None:
    request, model = solution.request, solution.model
    grid = curve_times(timeline_of(model, request) if model.actions else None, request)
    return None if grid is None else np.tile(grid, (request.count, 1))


def _draw(solution: ComposedSolution, curves: Curves, names: tuple[str, ...]) -> Curves:
    for name in names:
        value, error, _ = getattr(solution, name)(curves.time)
        curves.columns[name] = value
        curves.error = np.fmax(curves.error, np.where(value > TINY, error, 0))
    return curves


def reliability_curves(solution: ComposedSolution) -> Curves:
    if (time := _grid(solution)) is None:
        time = solution.whole_curve_time()[:, None] * np.arange(CURVE_POINTS) / (CURVE_POINTS - 1)
    return _draw(solution, Curves(np.arange(len(time)), time, {}, np.zeros(time.shape)), UNTIL_FAILURE_CURVES)


def with_availability(solution: ComposedSolution, others: list[Curves]) -> Curves:
    """On the times of the `others`, where there are any."""
    request = solution.request
    if (time := _grid(solution)) is None:
        end = (solution.closed_forms.table.formulas and latest_time(request)) or one_year(request.time_unit)
        time = np.tile(np.linspace(0, end, CURVE_POINTS), (request.count, 1))
    whole = Curves(np.arange(request.count), time, {}, np.zeros(time.shape))
    for curves in others:
        whole.time[curves.index], whole.error[curves.index] = curves.time, curves.error
        for name, column in curves.columns.items():
            whole.columns.setdefault(name, np.full(time.shape, np.nan))[curves.index] = column
    return _draw(solution, whole, ONGOING_CURVES)
