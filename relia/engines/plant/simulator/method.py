"""Estimating measures by the plant simulator: lives are added, level by level, until all are precise."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from relia.core.arrays import Array, relative
from relia.core.errors import InputError
from relia.core.paired import GROUPS, LEVELS
from relia.core.rows import Outcome, Rows
from relia.engines.plant.items import span_of, unit_of
from relia.engines.plant.simulator.estimates import (
    PlantEstimate,
    estimate,
    estimate_exceeded,
    unseen_downtime,
    yearly_losses,
)
from relia.engines.plant.simulator.layout import DOWN_TIME, SHORTFALL, STORED
from relia.engines.plant.simulator.loading import LoadedPlant, PlantModel, Window
from relia.engines.plant.simulator.measures import FIRST_FAILURE, PlantMeasures
from relia.engines.plant.simulator.runs import LifeCutOff, PlantRuns
from relia.engines.plant.simulator.windows import long_run_window
from relia.engines.simulation.settings import Settings
from relia.engines.simulation.statistics import is_clearly_not_zero, sums_of
from relia.engines.simulation.windows import UNSETTLED
from relia.engines.traits import plant_life, traits_of
from relia.expressions.units import one_year
from relia.inputs.measures import Measure
from relia.request import Request, one_by_one

METHOD = "plant simulation, 95% interval"
# So many lives are simulated whatever the precision, if they take no more than so many events. Searches need fewer.
_LEAST_LIVES, _LEAST_IN_A_SEARCH, _CHEAP = 2048, 256, 4e6
_MOST_YEARS_KEPT, _MOST_PERIODS, _MOST_PAIRED, _LONGER_WINDOWS = 3e7, 20_000, 50, 3
# A measure with its items, or with none for the whole.
Subject = tuple[Measure, tuple[str, ...]]


class Sampling:
    """Some measures of one scenario that watch its lives in one window."""

    def __init__(self, plant: LoadedPlant, window: Window, single: Request, settings: Settings) -> None:
        names = {measure.name for measure in single.measures}
        self.single, self.settings, self.levels = single, settings, list[dict[Subject, PlantEstimate]]()
        asked = {
            "tells_causes": "loss_share" in names,
            "judges_failure": bool(names & FIRST_FAILURE),
            "stops": "mttf" in names,
        }
        self.runs = runs = PlantRuns(plant, window, settings, "production_exceeded" in names, **asked)
        self.is_unsettled, least = False, _LEAST_LIVES if single.is_judged else _LEAST_IN_A_SEARCH
        for each, following in zip(LEVELS, (*LEVELS[1:], math.inf), strict=True):
            runs.extend(each)
            self.levels.append(self._estimates())
            is_enough = runs.lives >= least or runs.events > _CHEAP
            self.is_unsettled = is_enough and self._drifts()
            if self.is_unsettled or (is_enough and self.is_precise) or not self._can_afford(following):
                break

    @property
    def is_precise(self) -> bool:
        return all(one.excess <= 1 for one in self.levels[-1].values())

    def _can_afford(self, each: float) -> bool:
        runs, lives = self.runs, GROUPS * each
        is_kept = lives * runs.window.periods * runs.keeps_years <= _MOST_YEARS_KEPT
        return (
            is_kept and lives <= self.settings.max_runs and runs.events * each / runs.each <= self.settings.max_events
        )

    def _estimates(self) -> dict[Subject, PlantEstimate]:
        runs, precision, found = self.runs, self.settings.precision, dict[Subject, PlantEstimate]()
        sums, unseen = PlantMeasures(runs, one_year(self.single.time_unit)), unseen_downtime(runs)
        losses = yearly_losses(runs) if runs.keeps_years else np.empty(0)
        for measure in self.single.measures:
            if measure.name == "production_exceeded":
                found[measure, ()] = estimate_exceeded(losses, float(self.single.at(measure)[0]), precision)
                continue
            ratios = getattr(sums, measure.name)()
            for one in ratios if isinstance(ratios, list) else [ratios]:
                whole = estimate(one, runs.lives, precision, unseen)
                found[measure, tuple(one.items)] = whole._replace(pairing=whole.pairing[:_MOST_PAIRED])
        return found

    def _drifts(self) -> bool:
        """Whether the second half of a window for the long run differs from the first."""
        if not self.runs.window.warm_up:
            return False
        halves = np.array_split(self.runs.tallies.periods[:, :, [SHORTFALL, DOWN_TIME, STORED]], 2, axis=1)
        first, second = (half.sum(axis=1).T for half in halves)
        pairs = zip(first, second, strict=True)
        return any(
            is_clearly_not_zero(sums_of(after - before, np.ones(GROUPS)), 1e4 * abs(after.mean()))
            for before, after in pairs
        )

    def _pairing(self, subject: Subject) -> Array | None:
        if len(subject[1]) > _MOST_PAIRED:
            return None
        pairing = np.full((max(len(subject[1]), 1), len(LEVELS), 1 + GROUPS), np.nan)
        pairing[:, : len(self.levels)] = np.stack([level[subject].pairing for level in self.levels], axis=1)
        return pairing

    def rows(self, subject: Subject) -> Rows:
        (measure, items), found, window = subject, self.levels[-1][subject], self.runs.window
        with np.errstate(invalid="ignore"):
            half = np.where(found.upper > found.lower, (found.upper - found.lower) / 2, 0)
        value, error = found.value, relative(half, found.value)
        is_unseen, notes = (
            not items and found.excess == math.inf and value[0] in (0, 1),
            [f"{self.runs.lives:,} lives."],
        )
        if is_unseen:
            value, error = np.nan * value, np.inf + error
            notes.append("No life saw it, so only a bound is known.")
        elif found.excess > 1:
            notes.append("Raise 'max_runs' or 'max_events' to reach the precision.")
        if self.is_unsettled:
            error = np.inf + error
            notes.append(UNSETTLED)
        # Its precision is that of a loss or of a sum of items, and so no bound on the error of each value.
        tolerance = (
            0.0
            if found.excess > 1 or self.is_unsettled
            else max(float(np.nan_to_num(error).max()), self.settings.precision)
        )
        rows = self.single.rows(
            measure, value, lower=found.lower, upper=found.upper, error=np.nan_to_num(error, posinf=np.inf)
        )
        undefined = f"Undefined: {traits_of(measure).undefined_when or 'no life saw what it is a share of'}."
        rows.note = np.where(np.isnan(found.value), undefined, " ".join(notes)).astype(object)
        rows.method, rows.tolerance, rows.pairing = METHOD, tolerance, self._pairing(subject)
        rows.unit = unit_of(measure, self.runs.plant.model.system, self.single.time_unit)
        rows.may_settle_slowly = window.warm_up > plant_life(self.single.time_unit)
        return (
            replace(rows, items=items, index=np.zeros(len(items), int), at=rows.at.repeat(len(items)))
            if items
            else rows
        )


def _discount(plant: LoadedPlant, year: float) -> float:
    rate = plant.model.system.discount
    assert rate
    if plant.model.ruled and len(plant.model.blocks) > len(plant.model.items):
        cause = f"rules act on '{plant.model.blocks[-1].name}', so its costs cannot be discounted"
        raise InputError(cause, "Ask for 'total_cost'.", rate.place)
    return math.log1p(year * rate.one(plant.values, lambda one: 0 <= one * year <= 1, "from 0 to 100 % a year")) / year


def sampled(plant: LoadedPlant, span: float | None, single: Request, settings: Settings) -> Sampling:
    """Without a `span`, for the long run."""
    by_year = any(measure.name in ("yearly_production", "production_exceeded") for measure in single.measures)
    year = one_year(single.time_unit)
    window = (
        long_run_window(plant, year, by_year)
        if span is None
        else Window(span, year if by_year else span or 1.0, 0.0, by_year)
    )
    if single.measures[0].name == "present_cost":
        window = window._replace(discount=_discount(plant, year))
    for _ in range(_LONGER_WINDOWS):
        if window.periods > _MOST_PERIODS:
            raise LifeCutOff
        found = Sampling(plant, window, single, settings)
        if not found.is_unsettled or found.runs.events * 4 > settings.max_events:
            break
        window = Window(4 * window.span, window.length * (1 if by_year else 4), 4 * window.warm_up, by_year)
    return found


def _by_span(model: PlantModel, single: Request) -> dict[tuple[float | None, bool], list[Measure]]:
    """Lives that are discounted serve nothing else."""
    found: dict[tuple[float | None, bool], list[Measure]] = {}
    for measure in single.measures:
        span = math.inf if measure.name == "mttf" else span_of(measure, model.system, single)
        found.setdefault((span, measure.name == "present_cost"), []).append(measure)
    return found


def _cut_off(measures: Sequence[Measure], span: float | None, single: Request) -> Outcome:
    shorter = (
        "Ask for it over a time, or give 'production' a 'horizon'"
        if span in (None, math.inf)
        else "Ask for a shorter time"
    )
    outcome = Outcome()
    for measure in measures:
        error = measure.error(
            f"one life for '{measure.entry}' is too long to simulate", f"{shorter}; or raise 'max_events'."
        )
        outcome.rows += replace(single, measures=(measure,)).failure(error).rows
    return outcome


def solve_by_plant_simulation(model: PlantModel, request: Request, settings: Settings) -> Outcome:
    def solve(single: Request) -> Outcome:
        plant, outcome = LoadedPlant(model, single.scenario()), Outcome()
        for (span, _), measures in _by_span(model, single).items():
            try:
                found = sampled(plant, span, replace(single, measures=tuple(measures)), settings)
                outcome.rows += map(found.rows, found.levels[-1])
            except LifeCutOff:
                outcome.rows += _cut_off(measures, span, single).rows
        return outcome

    return one_by_one(request, solve)


def check_plant(model: PlantModel, request: Request) -> Outcome:
    def load(single: Request) -> Outcome:
        LoadedPlant(model, single.scenario())
        return Outcome()

    return one_by_one(request, load)
