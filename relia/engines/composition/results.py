"""A measure by modules, as rows: with its bounds, its tolerance and its notes."""

import numpy as np

from relia.core.arrays import ratio
from relia.core.rows import SINGLE_POINT, Rows
from relia.engines.chain.method import measure_rows
from relia.engines.composition.cut_sets import NOTHING
from relia.engines.composition.readers import TRUNCATION
from relia.engines.composition.sampled import SIMULATION
from relia.engines.composition.solution import ComposedSolution
from relia.engines.renewal.cycles import LATTICE_TOLERANCE
from relia.inputs.measures import Measure
from relia.numerics.diagrams.circuit import FALSE
from relia.request import Request

_NO_RATIOS = ("availability", "unavailability", "reliability", "unreliability", "gate_probability", "sequence")


def rows_by_modules(
    solution: ComposedSolution, request: Request, measure: Measure, accuracy: float, precision: float
) -> list[Rows]:
    """Bounds count as accurate within `accuracy`, and a simulation's interval within `precision`."""
    can_fail = solution.structure.down != FALSE and bool(len(solution.composed.changes))
    found = [measure_rows(request, measure, item, one, can_fail) for item, one in solution.solve(measure).items()]
    return [_finished(rows, solution, accuracy, precision) for rows in found]


def _finished(rows: Rows, solution: ComposedSolution, accuracy: float, precision: float) -> Rows:
    if rows.measure == "cut_set_probability" and rows.items:
        rows = rows.without(np.isnan(rows.value))
        is_single = (", " not in item and item != NOTHING for item in rows.item_of_each())
        rows.note = np.array([SINGLE_POINT * single for single in is_single], object)
    rows.may_settle_slowly = solution.may_settle_slowly
    if any(component.by_calendar for component in solution.closed_forms.table.components):
        rows.tolerance = LATTICE_TOLERANCE
    if (ways := solution.composed.bounded_by) or TRUNCATION in rows.method:
        error = np.minimum(rows.column("error"), 1)
        # A ratio of two brackets reaches a little further up than down.
        far = rows.value * (1 + error) if rows.measure in _NO_RATIOS else ratio(rows.value, 1 - error)
        near = rows.value * (1 - error)
        rows.lower, rows.upper = np.fmin(near, far), np.fmax(near, far)
        rows.tolerance = precision if SIMULATION in ways else accuracy
    return rows
