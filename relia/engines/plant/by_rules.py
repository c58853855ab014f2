"""Measures of a plant that are older ones of another system: shares of time are rewards, and spells are outages."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from relia.core.arrays import Array, ratio
from relia.core.rows import Gathered, Outcome, Rows
from relia.elaborate.accounts import crew_item, crews_busy, downtime_by_wait
from relia.elaborate.plant_items import unobserved
from relia.elaborate.production import Capacities
from relia.elaborate.shutdowns import without_stops
from relia.engines.plant.demand import ROUNDING
from relia.engines.plant.items import unit_of, wait_items
from relia.engines.traits import MOMENT, SPAN, SystemMeasure, traits_of
from relia.expressions.expression import Expr, apply, evaluate
from relia.expressions.units import one_year
from relia.inputs.measures import Measure
from relia.inputs.scope import Quantity
from relia.model.rules import Cause, Reward
from relia.model.system import System
from relia.numerics.timeline import JUST_BEFORE
from relia.request import Request

_Older = partial(SystemMeasure, "", "", ongoing=True)
_OLDER = {
    "reward": _Older(needs=("rewards",), composed=MOMENT),
    "total_reward": _Older(argument="t", needs=("rewards",), composed=SPAN),
    "outage_frequency": _Older(counts_entries=True, composed=MOMENT),
    # It is not `averaged`, and so is the number of entries.
    "pfh": _Older(argument="t", counts_entries=True, composed=SPAN),
}


class Restated(NamedTuple):
    """`rows` makes the measure's rows of the outcome of the `request` for the `system`."""

    system: System
    request: Request
    rows: Callable[[Outcome], list[Rows]]


def _span(measure: Measure, system: System) -> Quantity | None:
    return measure.argument or (system.production.horizon if system.production else None)


def _older(request: Request, names: tuple[str, str], span: Quantity | None) -> Request:
    name, like = names[span is not None], request.measures[0]
    return replace(
        request, measures=(Measure(like.entry, name, span, _OLDER[name], "", like.place),), curves=False, explains=False
    )


def _with_rewards(system: System, exprs: dict[str, Expr]) -> System:
    plain = without_stops(unobserved(system, system.blocks))
    rewards = tuple(Reward(name, Quantity(expr, system.rules.place)) for name, expr in exprs.items())
    return replace(plain, rules=replace(plain.rules, rewards=rewards))


def _finished(
    request: Request, outcome: Outcome, found: dict[str | None, tuple[Array, Array]], unit: str = ""
) -> list[Rows]:
    """From each item's values and relative errors."""
    (measure,), solved = request.measures, [one for one in outcome.rows if not one.failed]
    problem, rows = outcome.gather(measure.entry, None, request.count).problem, []
    details = {"method": solved[0].method if solved else "exact", "unit": unit}
    for item, (value, error) in found.items():
        note = np.where(np.isnan(value), f"Undefined: {traits_of(measure).undefined_when}.", "").astype(object)
        rows.append(
            request.rows(measure, value, item=item, error=np.nan_to_num(error), note=note, **details).only(
                problem == ""
            )
        )
        rows[-1].may_settle_slowly = any(one.may_settle_slowly for one in solved)
    return [*rows, request.rows(measure, note=problem, error=np.nan, failed=True).only(problem != "")]


def _gathered(outcome: Outcome, request: Request) -> Callable[[str | None], Gathered]:
    outcome.split_items()
    return lambda item: outcome.gather(request.measures[0].entry, item, request.count)


def crew_use(system: System, request: Request) -> Restated:
    span, busy = _span(request.measures[0], system), crews_busy(system)

    def rows(outcome: Outcome) -> list[Rows]:
        of, found = _gathered(outcome, request), dict[str | None, tuple[Array, Array]]()
        for pool in busy:
            time = system.all_crews[pool].count.many(request.values, request.count) * (
                span.many(request.values, request.count) if span else 1
            )
            found[crew_item(pool)] = ratio(of(crew_item(pool)).value, time), of(crew_item(pool)).error
        return _finished(request, outcome, found)

    own = _with_rewards(system, {crew_item(pool): expr for pool, expr in busy.items()})
    return Restated(own, _older(request, ("reward", "total_reward"), span), rows)


def downtime_split(system: System, request: Request) -> Restated:
    """A block with one reason to be down needs no solving."""
    waits = {block.name: downtime_by_wait(block, system) for block in system.blocks}
    exprs = {f"{name}: {wait}": expr for name, own in waits.items() if len(own) > 1 for wait, expr in own.items()}

    def rows(outcome: Outcome) -> list[Rows]:
        of, found = _gathered(outcome, request), dict[str | None, tuple[Array, Array]]()
        for item, (name, wait) in wait_items(system).items():
            if item not in exprs:
                found[item] = np.full(request.count, float(wait in waits[name])), np.zeros(request.count)
                continue
            every = [of(f"{name}: {other}") for other in waits[name]]
            total = np.sum([one.value for one in every], axis=0)
            error = ratio(np.sum([one.value * np.where(one.value, one.error, 0) for one in every], axis=0), total)
            found[item] = ratio(of(item).value, total), np.where(of(item).value, of(item).error + error, 0)
        return _finished(request, outcome, found)

    older = _older(request, ("reward", "total_reward"), _span(request.measures[0], system))
    return Restated(_with_rewards(system, exprs), older if exprs else replace(older, measures=()), rows)


def shortfall_count(system: System, request: Request) -> Restated:
    """For a constant demand, and no store."""
    production, capacities, (measure,) = system.production, Capacities(system), request.measures
    assert production
    (capacity,), demand, span = capacities.sections(), production.demand, _span(measure, system)
    assert capacity
    level = apply("*", demand.levels[0][1].expr, apply("*", demand.scale.expr if demand.scale else 1, 1 - ROUNDING))
    is_short = apply("<", capacity, level)

    def rows(outcome: Outcome) -> list[Rows]:
        found = _gathered(outcome, request)(None)
        start = request.values | {one.name: evaluate(one.initial, request.values) for one in system.rules.variables}
        # To be short from the first is no entry into failure, and is a spell.
        count = (
            found.value + evaluate(capacities.with_everything_up(is_short), start)
            if span
            else found.value * one_year(request.time_unit)
        )
        return _finished(request, outcome, {None: (count, found.error)}, unit_of(measure, system, request.time_unit))

    # Its shutdowns are in the capacity, and are no cause of their own.
    plain = replace(unobserved(system, system.blocks), is_down_in_shutdowns=False)
    own = replace(plain, rules=replace(plain.rules, causes=(Cause("short", Quantity(is_short, production.place)),)))
    early = span and span._replace(expr=apply("*", span.expr, JUST_BEFORE))
    return Restated(own, _older(request, ("outage_frequency", "pfh"), early), rows)


RESTATEMENTS = {"crew_use": crew_use, "downtime_split": downtime_split, "shortfall_count": shortfall_count}
