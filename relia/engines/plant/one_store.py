"""A small plant with constant rates, one store and a constant demand: its long run, exactly."""

from dataclasses import replace

import numpy as np
import scipy

from relia.core.arrays import Array, relative
from relia.core.rows import Outcome
from relia.elaborate.plant_items import unobserved
from relia.elaborate.production import Capacities
from relia.elaborate.to_rules import lower
from relia.engines.chain.sharing import families
from relia.engines.chain.space import Space
from relia.engines.composition.logic import NotComposable
from relia.engines.plant.demand import ROUNDING, DemandCurve
from relia.engines.plant.items import unit_of
from relia.engines.rules.explore import Graph
from relia.engines.rules.program import Program
from relia.expressions.expression import evaluate, number
from relia.expressions.units import one_year
from relia.inputs.scope import Quantity
from relia.model.rules import Reward
from relia.model.system import System
from relia.numerics.fluid_queue import empty_store
from relia.request import Request

METHOD = "a Markov fluid queue"
OF_ONE_STORE = frozenset({"production_availability", "shortfall", "shortfall_time"})
MOST_STATES, _MOST_EXPLORED, _WORST_ERROR = 300, 5000, 1e-6


def store_program(system: System, request: Request) -> Program:
    """Its two rewards are the capacities before and after the store."""
    plain, place = unobserved(system, system.blocks), system.rules.place
    rewards = tuple(
        Reward(str(k), Quantity(one or number(1e300), place)) for k, one in enumerate(Capacities(system).sections())
    )
    return Program(lower(replace(plain, rules=replace(plain.rules, rewards=rewards))), request.limits)


def _lasting(generator: Array) -> Array:
    """The states that the chain stays among, if it has only one such class."""
    count, label = scipy.sparse.csgraph.connected_components(generator > 0, connection="strong")
    left = np.unique(label[((generator > 0) & (label[:, None] != label)).any(axis=1)])
    if count - len(left) != 1:
        raise NotComposable("its long run depends on luck")
    return np.flatnonzero(~np.isin(label, left))


def solve_one_store(system: System, program: Program, single: Request) -> Outcome:
    production, values = system.production, single.scenario()
    assert production
    ((_, graph, weights),) = families(program, single.values, 1, stops=False, most=_MOST_EXPLORED)
    if not isinstance(graph, Graph) or len((space := Space(program, graph, weights)).members) > MOST_STATES:
        raise NotComposable("it has too many states")
    rates = space.chain.dense()[0]
    kept = _lasting(rates)
    rates, names = rates[np.ix_(kept, kept)], program.over_states(graph.states[space.members[kept]], single.values)
    supply, outlet = (
        np.broadcast_to(evaluate(one.value.expr, names), (1, len(kept)))[0] for one in program.model.rewards
    )
    demand = float(DemandCurve.of(production.demand, values).levels[-1])
    if not ((supply >= 0) & (supply < np.inf) & (outlet >= 0)).all():
        raise NotComposable("a capacity is negative")
    outlet = np.where(outlet < demand * (1 - ROUNDING), outlet, demand)
    drift = np.where(np.abs(supply - outlet) <= ROUNDING * outlet, 0.0, supply - outlet)
    if not drift.any():
        raise NotComposable("the store never moves")
    try:
        chances, empty, error = empty_store(
            rates - np.diag(rates.sum(axis=1)), drift, production.stores[0].size.not_negative(values)
        )
    except np.linalg.LinAlgError:
        raise NotComposable("its equations are singular") from None
    lacking, is_throttled = np.maximum(-drift, 0), outlet < demand
    shortfall = chances @ (demand - outlet) + empty @ lacking
    time = chances @ is_throttled + empty @ ((lacking > 0) & ~is_throttled)
    errors = relative(error * lacking.sum(), shortfall), relative(error * (lacking > 0).sum(), time)
    if not max(errors) < _WORST_ERROR or not demand:
        raise NotComposable("its equations are ill-conditioned")
    year = one_year(single.time_unit)
    found = {"shortfall": (shortfall * year, errors[0]), "shortfall_time": (time * year, errors[1])}
    found["production_availability"] = 1 - shortfall / demand, relative(errors[0] * shortfall, demand - shortfall)
    return Outcome(
        [
            single.rows(
                one,
                found[one.name][0],
                error=found[one.name][1] + 1e-14,
                method=METHOD,
                tolerance=_WORST_ERROR,
                unit=unit_of(one, system, single.time_unit),
            )
            for one in single.measures
        ]
    )
