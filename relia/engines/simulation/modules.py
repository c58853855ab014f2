"""One module of a larger system, simulated alone."""

import numpy as np

from relia.core.arrays import Array
from relia.core.rows import Gathered
from relia.engines.rules.program import Program
from relia.engines.simulation.method import solve_by_simulation
from relia.engines.simulation.settings import Settings
from relia.engines.traits import SystemMeasure
from relia.expressions.expression import named
from relia.inputs.measures import Measure
from relia.inputs.scope import Quantity
from relia.request import Request

_TIME = "the time"
# A module's interval is narrower than the study's, since redundant modules multiply.
_NARROWER = 2.5


def sample_module(settings: Settings, program: Program, request: Request, name: str, times: Array | None) -> Gathered:
    """`name` is that of a measure of the module's own failure condition."""
    place, traits = program.model.place, SystemMeasure(name, "", ongoing=name != "unreliability")
    measure = Measure(name, name, None if times is None else Quantity(named(_TIME), place), traits, "", place)
    values = request.values | ({} if times is None else {_TIME: times})
    single = Request(values, request.count, (measure,), request.time_unit, request.limits)
    settings = settings._replace(precision=settings.precision / _NARROWER)
    found = solve_by_simulation(program, single, settings).gather(name, None, request.count)
    found.lower[np.isinf(found.error) & ~np.isnan(found.value)] = np.nan
    return found
