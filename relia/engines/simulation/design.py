"""Which runs each measure is estimated from. Short pilot runs with a fixed seed decide, so all jobs agree."""

import math
from collections.abc import Callable, Iterable
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from relia.core.arrays import Array, round_up_nicely
from relia.core.errors import InputError
from relia.engines.rules.cut_sets import CutSets
from relia.engines.rules.explore import explore
from relia.engines.rules.schedule import curve_times, latest_time
from relia.engines.simulation.layout import BIASED, CAUSES, CYCLES, DOWN, DOWN_TIME, ENTRIES, PLAIN, UP_TIME
from relia.engines.simulation.paths import Experiment, Runs, Simulator
from relia.engines.simulation.reach import Reach
from relia.engines.simulation.unseen import UnluckyRuns
from relia.engines.simulation.windows import long_run_start, long_run_window, slope_window
from relia.engines.traits import plant_life, traits_of
from relia.expressions.expression import ONE, Expr, complement, evaluate
from relia.expressions.units import one_year
from relia.inputs.measures import Measure
from relia.numerics.timeline import build_timeline
from relia.request import Request

_PILOT_RUNS, _PILOT_EVENTS, _RARE = 2000, 5e5, 0.02
_UNLUCKY_RUNS, _UNLUCKY_EVENTS = 200, 2e6
_USUAL_INSTRUCTIONS, _LEAST_SHARE, _FIRST_EVENTS, _LEAST_FIRST_RUNS = 200, 0.25, 1e6, 40
# Lives of more events than this are estimated from cycles, where the model allows it.
_LONG_LIFE = 200
_MOST_EXPLORED = 200_000
Read = Callable[[Runs], Array]
LIFETIMES = Experiment(True, (math.inf,))


# The measures that `Design` has a method for.
SIMULATED_MEASURES = frozenset({
    "mttf", "reliability", "unreliability", "failure_density", "hazard", "life", "cause_share", "rpn", "cut_set",
    "availability", "unavailability", "mean_availability", "mean_unavailability", "pfd_avg", "pfh", "downtime_per_year",
    "outage_frequency", "mean_down_time", "mean_up_time", "reward", "total_reward", "reward_to_failure", "count",
    "cost_rate", "total_cost", "fill_rate",
})  # fmt: skip


def _one_each(runs: Runs) -> Array:
    return np.ones(len(runs.natural))


@dataclass(frozen=True)
class Estimator:
    """The mean of `top` over that of `bottom`, times `factor`; or, with `share`, that quantile of the lifetimes."""

    experiment: Experiment
    top: Read
    bottom: Read = _one_each
    is_chance: bool = False
    flipped: bool = False
    factor: float = 1.0
    share: float | None = None
    # For long-run measures: the second half of the window less the first.
    drift: Read | None = None
    # What one occurrence in a run adds above the line.
    step: float = 1.0
    note: str = ""
    # How to make runs from unlikely states. None if every run gives 0 or 1, or if rare events are forced.
    unlucky: Experiment | None = None


Estimators = Estimator | dict[str | None, Estimator]


def observed(
    experiment: Experiment, column: int | Array, weights: tuple[float, ...] = (1.0,), natural: bool = False
) -> Read:
    """A column, or the sum of all with these factors, combined over the experiment's times."""
    table = "natural" if natural or experiment.mode == PLAIN else "weighted"
    if isinstance(column, np.ndarray):
        return lambda runs: getattr(runs, table) @ column @ np.array(weights)
    return lambda runs: getattr(runs, table)[:, :, column] @ np.array(weights)


def _if_plain(experiment: Experiment) -> Experiment | None:
    return experiment if experiment.mode == PLAIN else None


class Design:
    """Each method named like a measure takes its argument, or None, and says how to estimate it."""

    def __init__(self, simulator: Simulator, request: Request) -> None:
        self.simulator, self.request, self.model = simulator, request, simulator.program.model
        self._pilots: dict[Experiment, Runs] = {}
        self._unlucky: dict[Experiment, Runs] = {}
        self._reaches: dict[bool, Reach] = {}
        self.estimators: dict[tuple[Measure, str | None], Estimator] = {}
        for measure in request.measures:
            found = getattr(self, measure.name)(float(request.at(measure)[0]) if measure.argument else None)
            for item, estimator in (found if isinstance(found, dict) else {None: found}).items():
                self.estimators[measure, item] = estimator
        self.unlucky_runs = [self._unlucky_runs(estimator) for estimator in self.estimators.values()]

    @cached_property
    def _affordable_share(self) -> float:
        """Each event runs the whole program, so a long one gets fewer events before it must show its precision."""
        return min(1.0, max(_USUAL_INSTRUCTIONS / (1 + len(self.simulator.program.tables.code)), _LEAST_SHARE))

    def first_runs(self, experiment: Experiment, usual: int) -> int:
        """Fewer, where each run of a large model takes long. Such a run is itself a sum over many events."""
        if self._affordable_share == 1:
            return usual
        pilot = self._pilot(experiment)
        affordable = len(pilot.natural) * _FIRST_EVENTS * self._affordable_share / (pilot.events + 1)
        return int(min(usual, max(affordable, _LEAST_FIRST_RUNS)))

    def _pilot(self, experiment: Experiment) -> Runs:
        if experiment not in self._pilots:
            count = _PILOT_RUNS * (10 if any(measure.name == "cut_set" for measure in self.request.measures) else 1)
            self._pilots[experiment] = self.simulator.run(experiment, count, _PILOT_EVENTS)
        return self._pilots[experiment]

    def _reach(self, stops: bool) -> Reach:
        if stops not in self._reaches:
            self._reaches[stops] = Reach(self.simulator, stops)
        return self._reaches[stops]

    def _is_certain(self, experiment: Experiment) -> bool:
        """Whether a run draws no random number, so that all runs are the same."""
        random = np.random.default_rng(0)
        before = random.bit_generator.state
        self.simulator.run(experiment, 1, _PILOT_EVENTS, random)
        return random.bit_generator.state == before

    def _unlucky_runs(self, estimator: Estimator) -> UnluckyRuns | None:
        experiment, own = estimator.unlucky, estimator.experiment
        if experiment is None or self._is_certain(own):
            return None
        reach, budget = self._reach(experiment.stops), _UNLUCKY_EVENTS * self._affordable_share
        if experiment not in self._unlucky:
            self._unlucky[experiment] = reach.runs(experiment, _UNLUCKY_RUNS, budget)
        runs = self._unlucky[experiment]
        with np.errstate(invalid="ignore"):
            top, bottom = estimator.top(runs), estimator.bottom(runs)
        if experiment.mode == CYCLES:
            bottom = np.full(len(top), np.nan)
        usual = self._pilot(own)
        if runs.cut_off and usual.events < len(usual.natural) * budget / 1000:
            # That run went on for a thousand times as long as usual, and nothing says that it would have ended.
            top, bottom = np.append(top, np.inf), np.append(bottom, np.nan)
        starts = np.arange(len(top)) % len(reach.states)
        chances = reach.chance_bounds(own.times[-1] + 2 * own.delay)
        return UnluckyRuns(top, bottom, reach.states[starts], chances[starts])

    def meets_endless_lives(self) -> bool:
        return bool(np.isinf(self._pilot(LIFETIMES).natural[:, 0, UP_TIME]).any())

    def _can_bias(self) -> bool:
        settled = self.simulator.settled
        return self.model.is_markov and len(settled.natural) > 0 and not settled.natural[0, 0, DOWN]

    def _for_failures(self, plain: Experiment) -> Experiment:
        """Plain runs if enough of them fail, and importance sampling if not."""
        seen = self._pilot(plain).natural[:, -1, ENTRIES] > 0
        return plain._replace(mode=BIASED) if seen.sum() <= _RARE * len(seen) and self._can_bias() else plain

    @cached_property
    def _to_failure(self) -> Experiment:
        """Whole lives; or, if those are long, the cycles between returns to the start."""
        runs = self._pilot(LIFETIMES)
        regenerates = self._can_bias() and not self.model.actions and not self.simulator.settled.branched_at_start
        is_long = runs.cut_off or runs.events > _LONG_LIFE * len(runs.natural)
        return LIFETIMES._replace(mode=CYCLES) if regenerates and is_long else LIFETIMES

    @cached_property
    def _window(self) -> tuple[float, str]:
        return long_run_start(self.simulator, self._reach(False))

    def _long_run(self, top: int | Array, bottom: int | Array | None = None, failures: bool = True) -> Estimator:
        start, note = self._window
        window = long_run_window(self.simulator, start)
        where, mean = self._for_failures(window) if failures else window, (-0.5 / start, 0.0, 0.5 / start)
        return Estimator(
            where,
            observed(where, top, mean),
            _one_each if bottom is None else observed(where, bottom, mean),
            drift=observed(where, top, (1 / start, -2 / start, 1 / start)),
            step=mean[2] * top.max() if isinstance(top, np.ndarray) else mean[2] if top == ENTRIES else 1.0,
            note=note,
            # An unlikely state counts most if the window opens on it.
            unlucky=_if_plain(Experiment(False, (0.0, start, 2 * start), where.mode)),
        )

    def _until_failure(self, column: int) -> Estimator:
        where = self._to_failure
        lives = observed(where, ENTRIES) if where.mode == CYCLES else _one_each
        return Estimator(where, observed(where, column, natural=True), lives, unlucky=where)

    def _chance_at(self, stops: bool, column: int, time: float) -> Estimator:
        where = self._for_failures(Experiment(stops, (time,)))
        return Estimator(where, observed(where, column), is_chance=True)

    def _mean_until(self, column: int, time: float) -> Estimator:
        where = self._for_failures(Experiment(False, (time,)))
        return Estimator(where, observed(where, column, (1 / time,)), unlucky=_if_plain(where))

    def _by_cause(self, where: Experiment) -> Estimators:
        lives = observed(where, ENTRIES) if where.mode == CYCLES else _one_each
        return {
            cause.name: Estimator(where, observed(where, CAUSES + k), lives, is_chance=True)
            for k, cause in enumerate(self.model.causes)
        }

    def _by_column(self, items: Iterable[str], first: int, time: float, unlucky_at: float) -> Estimators:
        where, unlucky = Experiment(False, (time,)), Experiment(False, (unlucky_at,))
        return {item: Estimator(where, observed(where, first + k), unlucky=unlucky) for k, item in enumerate(items)}

    def mttf(self, _: None) -> Estimator:
        return self._until_failure(UP_TIME)

    def unreliability(self, time: float) -> Estimator:
        return self._chance_at(True, ENTRIES, time)

    def reliability(self, time: float) -> Estimator:
        return replace(self.unreliability(time), flipped=True)

    def _slope(self, time: float, of_survivors: bool) -> Estimator:
        times, weights = slope_window(self.simulator, time, time or self.curve_end / 100)
        where = self._for_failures(Experiment(True, times))
        failed = observed(where, ENTRIES, tuple(float(one == time) for one in times))
        note = f"From the failures between {times[0]:.6g} and {times[2]:.6g}."
        found = Estimator(where, observed(where, ENTRIES, weights), step=max(weights), note=note)
        return replace(found, bottom=lambda runs: 1 - failed(runs)) if of_survivors else found

    def failure_density(self, time: float) -> Estimator:
        return self._slope(time, of_survivors=False)

    def hazard(self, time: float) -> Estimator:
        return self._slope(time, of_survivors=True)

    def life(self, level: float) -> Estimator:
        return Estimator(LIFETIMES, observed(LIFETIMES, UP_TIME), share=float(complement(level)))

    def cause_share(self, _: None) -> Estimators:
        return self._by_cause(self._to_failure)

    def rpn(self, time: float) -> Estimators:
        return self._by_cause(self._for_failures(Experiment(True, (time,))))

    def cut_set(self, time: float) -> Estimators:
        where = Experiment(True, (time,))
        failed, pilots = observed(where, ENTRIES), [self._pilot(where), self._pilot(LIFETIMES)]
        states = np.vstack([runs.finals[failed(runs) > 0] for runs in pilots])
        note = "Minimal among the failures that pilot runs saw; rarer cut sets may be missing."
        if self.model.is_markov:
            with suppress(InputError):
                graph = explore(self.simulator.program, self.request.scenario(), stops=True, most=_MOST_EXPLORED)
                states, note = graph.states[graph.cause >= 0], ""
        sets = CutSets(self.model, self.simulator.initial, states)

        def hit(name: str) -> Read:
            return lambda runs: failed(runs) * sets.contained_in(runs.finals, [name])[0]

        found: Estimators = {name: Estimator(where, hit(name), is_chance=True, note=note) for name in sets.minimal}
        return found or Estimator(where, failed, is_chance=True, note=note)

    def reward_to_failure(self, _: None) -> Estimators:
        first = self.simulator.summed_at
        return {one.name: self._until_failure(first + k) for k, one in enumerate(self.model.rewards)}

    def unavailability(self, time: float | None) -> Estimator:
        if time is None:
            return replace(self._long_run(DOWN_TIME), is_chance=True)
        return self._chance_at(False, DOWN, time)

    def availability(self, time: float | None) -> Estimator:
        return replace(self.unavailability(time), flipped=True)

    def mean_unavailability(self, time: float) -> Estimator:
        return replace(self._mean_until(DOWN_TIME, time), is_chance=True)

    pfd_avg = mean_unavailability

    def mean_availability(self, time: float) -> Estimator:
        return replace(self.mean_unavailability(time), flipped=True)

    def pfh(self, time: float) -> Estimator:
        return replace(self._mean_until(ENTRIES, time), step=1 / time)

    def outage_frequency(self, _: None) -> Estimator:
        return self._long_run(ENTRIES)

    def mean_down_time(self, _: None) -> Estimator:
        return self._long_run(DOWN_TIME, ENTRIES)

    def mean_up_time(self, _: None) -> Estimator:
        down = self.mean_down_time(None)
        return replace(down, top=lambda runs: 1 - down.top(runs))

    def downtime_per_year(self, _: None) -> Estimator:
        return replace(self.unavailability(None), factor=one_year(self.request.time_unit))

    def reward(self, time: float | None) -> Estimators:
        names = [one.name for one in self.model.rewards]
        if time is None:
            return {name: self._long_run(self.simulator.summed_at + k, failures=False) for k, name in enumerate(names)}
        # An unlikely state counts most if it is reached just before the moment asked for.
        return self._by_column(names, self.simulator.held_at, time, 0.0)

    def total_reward(self, time: float) -> Estimators:
        return self._by_column((one.name for one in self.model.rewards), self.simulator.summed_at, time, time)

    def count(self, time: float) -> Estimators:
        return self._by_column(self.model.events, self.simulator.counted_at, time, time)

    def _factors(self, prices: Iterable[tuple[str, Expr]], reward: str = "") -> Array:
        factors, simulator = np.zeros(self.simulator.columns), self.simulator
        for event, price in prices:
            factors[simulator.counted_at + self.model.events.index(event)] = evaluate(price, simulator.values)
        factors[simulator.summed_at : simulator.counted_at] = [one.name == reward for one in self.model.rewards]
        return factors

    def _costs(self) -> dict[str, Array]:
        return {one.name: self._factors(one.prices, one.name) for one in self.model.accounts if one.prices is not None}

    def cost_rate(self, _: None) -> Estimators:
        return {name: self._long_run(factors, failures=False) for name, factors in self._costs().items()}

    def total_cost(self, time: float) -> Estimators:
        where = Experiment(False, (time,))
        return {
            name: Estimator(where, observed(where, factors), step=factors.max(), unlucky=where)
            for name, factors in self._costs().items()
        }

    def fill_rate(self, time: float | None) -> Estimators:
        found: dict[str | None, Estimator] = {}
        for account in self.model.accounts:
            if account.demands:
                met, missed = (self._factors((event, ONE) for event in events) for events in account.demands)
                if time is None:
                    share = self._long_run(missed, met + missed, False)
                else:
                    where = Experiment(False, (time,))
                    share = Estimator(where, observed(where, missed), observed(where, met + missed), unlucky=where)
                found[account.name] = replace(share, is_chance=True, flipped=True)
        return found

    def may_settle_slowly(self) -> bool:
        """Whether the window for the long run opens after a plant's life is over."""
        return self._window[0] > plant_life(self.request.time_unit)

    @cached_property
    def curve_end(self) -> float:
        runs = self._pilot(LIFETIMES)
        lives = runs.natural[:, 0, UP_TIME]
        lives = lives[np.isfinite(lives) & (lives > 0)]
        if len(lives) > 100 and not runs.cut_off:
            return float(round_up_nicely(np.quantile(lives, 0.98)))
        return latest_time(self.request) or float(round_up_nicely(self._window[0]))

    def curve_experiments(self) -> list[Experiment]:
        request, simulator, line = self.request, self.simulator, None
        if not (request.curves and self.model.causes):
            return []
        if self.model.actions:
            horizon = latest_time(request) or math.inf
            line = build_timeline(simulator.firsts.tolist(), simulator.periods.tolist(), request.limits, horizon)
        grid = curve_times(line, request)
        times = tuple((self.curve_end * np.arange(101) / 100 if grid is None else grid).tolist())
        ongoing = any(traits_of(measure).ongoing for measure in request.measures)
        return [self._for_failures(Experiment(stops, times)) for stops in ((True, False) if ongoing else (True,))]
