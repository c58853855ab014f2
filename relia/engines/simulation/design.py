"""Which runs each measure is estimated from. Short pilot runs with a fixed seed decide, so all jobs agree."""

import math
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from relia.core.arrays import Array, round_up_nicely
from relia.core.errors import InputError
from relia.engines.rules.cut_sets import CutSets
from relia.engines.rules.explore import explore
from relia.engines.rules.schedule import curve_times, latest_time
from relia.engines.simulation.paths import Runs, Simulator
from relia.engines.simulation.walk import BIASED, CAUSES, CYCLES, DOWN, DOWN_TIME, ENTRIES, PLAIN, UP_TIME
from relia.engines.simulation.windows import long_run_start, slope_window
from relia.inputs.expression import complement
from relia.kinds.base import Measure, Request
from relia.kinds.system.measures import MEANS_OVER_TIME, ONGOING
from relia.numerics.timeline import build_timeline

_PILOT_RUNS, _PILOT_EVENTS, _RARE = 2000, 5e5, 0.02
_MOST_EXPLORED = 200_000
Read = Callable[[Runs], Array]


class Experiment(NamedTuple):
    stops: bool
    times: tuple[float, ...]
    mode: int = PLAIN


LIFETIMES = Experiment(True, (math.inf,))


@dataclass(frozen=True)
class Estimator:
    """The mean of `top` over that of `bottom`; or, with `share`, that quantile of the lifetimes."""

    experiment: Experiment
    top: Read
    bottom: Read = lambda runs: np.ones(len(runs.natural))  # noqa: E731
    is_chance: bool = False
    flipped: bool = False
    share: float | None = None
    # For long-run measures: the second half of the window less the first.
    drift: Read | None = None
    # What one occurrence in a run adds above the line. It sizes the bound when no run has any.
    step: float = 1.0
    note: str = ""


def observed(experiment: Experiment, column: int, weights: tuple[float, ...] = (1.0,), natural: bool = False) -> Read:
    """A column, combined over the experiment's times."""
    return lambda runs: (
        (runs.natural if natural or experiment.mode == PLAIN else runs.weighted)[:, :, column] @ np.array(weights)
    )


class Design:
    def __init__(self, simulator: Simulator, request: Request) -> None:
        self.simulator, self.request, self.model = simulator, request, simulator.program.model
        self._pilots: dict[Experiment, Runs] = {}
        self.estimators = {
            (measure, item): estimator
            for measure in request.measures
            for item, estimator in self._plan(measure).items()
        }

    def pilot(self, experiment: Experiment) -> Runs:
        if experiment not in self._pilots:
            stops, times, mode = experiment
            count = _PILOT_RUNS * (10 if any(measure.name == "cut_set" for measure in self.request.measures) else 1)
            self._pilots[experiment] = self.simulator.run(
                np.array(times), count, _PILOT_EVENTS, np.random.default_rng(0), stops, mode
            )
        return self._pilots[experiment]

    def _can_bias(self) -> bool:
        settled = self.simulator.settled
        return self.model.is_markov and len(settled.natural) > 0 and not settled.natural[0, 0, DOWN]

    def for_failures(self, stops: bool, *times: float) -> Experiment:
        """Plain runs if enough of them fail, and importance sampling if not."""
        plain = Experiment(stops, times)
        seen = self.pilot(plain).natural[:, -1, ENTRIES] > 0
        return plain._replace(mode=BIASED) if seen.sum() <= _RARE * len(seen) and self._can_bias() else plain

    @cached_property
    def _to_failure(self) -> Experiment:
        """Whole lives; or, if those are long, the cycles between returns to the start."""
        runs = self.pilot(LIFETIMES)
        regenerates = self._can_bias() and not self.model.actions and not self.simulator.settled.branched_at_start
        return (
            LIFETIMES._replace(mode=CYCLES)
            if regenerates and runs.events + runs.cut_off * 1e9 > 200 * len(runs.natural)
            else LIFETIMES
        )

    @cached_property
    def _window(self) -> tuple[float, str]:
        return long_run_start(self.simulator)

    def _long_run(self, top: int, bottom: int | None = None, failures: bool = True) -> Estimator:
        start, note = self._window
        times = (start, 2 * start, 3 * start)
        experiment = self.for_failures(False, *times) if failures else Experiment(False, times)
        mean = (-0.5 / start, 0.0, 0.5 / start)
        drift = observed(experiment, top, (1 / start, -2 / start, 1 / start))
        step = mean[2] if top == ENTRIES else 1.0
        found = Estimator(experiment, observed(experiment, top, mean), drift=drift, step=step, note=note)
        return found if bottom is None else replace(found, bottom=observed(experiment, bottom, mean))

    def _plan(self, measure: Measure) -> dict[str | None, Estimator]:
        name, time = measure.name, float(self.request.at(measure)[0])
        simulator, model = self.simulator, self.model
        if name == "cut_set":
            return self._cut_sets(time)
        if name in ("cause_share", "rpn"):
            where = self._to_failure if name == "cause_share" else self.for_failures(True, time)
            below: dict[str, Any] = {"bottom": observed(where, ENTRIES)} if where.mode == CYCLES else {}
            return {
                c.name: Estimator(where, observed(where, CAUSES + k), is_chance=True, **below)
                for k, c in enumerate(model.causes)
            }
        if name == "reward_to_failure":
            return {one.name: self._until_failure(simulator.summed_at + k) for k, one in enumerate(model.rewards)}
        if name == "reward" and not measure.argument:
            return {
                one.name: self._long_run(simulator.summed_at + k, failures=False) for k, one in enumerate(model.rewards)
            }
        if name in ("reward", "total_reward", "count"):
            first = {"reward": simulator.held_at, "total_reward": simulator.summed_at, "count": simulator.counted_at}[
                name
            ]
            items, where = (
                model.events if name == "count" else [one.name for one in model.rewards],
                Experiment(False, (time,)),
            )
            return {item: Estimator(where, observed(where, first + k)) for k, item in enumerate(items)}
        return {None: self._at_time(name, time) if measure.argument else self._timeless(name)}

    def _until_failure(self, column: int) -> Estimator:
        where = self._to_failure
        found = Estimator(where, observed(where, column, natural=True))
        return replace(found, bottom=observed(where, ENTRIES)) if where.mode == CYCLES else found

    def _timeless(self, name: str) -> Estimator:
        if name == "mttf":
            return self._until_failure(UP_TIME)
        if name == "outage_frequency":
            return self._long_run(ENTRIES)
        if name in ("mean_up_time", "mean_down_time"):
            down = self._long_run(DOWN_TIME, ENTRIES)
            return down if name == "mean_down_time" else replace(down, top=lambda runs: 1 - down.top(runs))
        return replace(self._long_run(DOWN_TIME), is_chance=True, flipped=name == "availability")

    def _at_time(self, name: str, time: float) -> Estimator:
        if name == "life":
            return Estimator(LIFETIMES, observed(LIFETIMES, UP_TIME), share=float(complement(time)))
        if name in ("failure_density", "hazard"):
            times, weights = slope_window(self.simulator, time, time or self.curve_end / 100)
            where = self.for_failures(True, *times)
            failed = observed(where, ENTRIES, tuple(float(one == time) for one in times))
            note = f"From the failures between {times[0]:.6g} and {times[2]:.6g}."
            found = Estimator(where, observed(where, ENTRIES, weights), step=max(weights), note=note)
            return replace(found, bottom=lambda runs: 1 - failed(runs)) if name == "hazard" else found
        where = self.for_failures(name not in ONGOING, time)
        column = (
            ENTRIES
            if name in ("reliability", "unreliability", "pfh")
            else DOWN_TIME
            if name in MEANS_OVER_TIME
            else DOWN
        )
        top = observed(where, column, (1 / time if name in MEANS_OVER_TIME else 1.0,))
        if name == "pfh":
            return Estimator(where, top, step=1 / time)
        flipped = name in ("reliability", "availability", "mean_availability")
        return Estimator(where, top, is_chance=True, flipped=flipped)

    def _cut_sets(self, time: float) -> dict[str | None, Estimator]:
        where = Experiment(True, (time,))
        failed, seen = observed(where, ENTRIES), [self.pilot(where), self.pilot(LIFETIMES)]
        states = np.vstack([runs.finals[failed(runs) > 0] for runs in seen])
        note = "Minimal among the failures that pilot runs saw; rarer cut sets may be missing."
        if self.model.is_markov:
            with suppress(InputError):
                graph = explore(self.simulator.program, self.request.scenario(), stops=True, most=_MOST_EXPLORED)
                states, note = graph.states[graph.cause >= 0], ""
        sets = CutSets(self.model, self.simulator.initial, states)

        def hit(name: str) -> Read:
            return lambda runs: failed(runs) * sets.contained_in(runs.finals, [name])[0]

        found: dict[str | None, Estimator] = {
            name: Estimator(where, hit(name), is_chance=True, note=note) for name in sets.minimal
        }
        return found or {None: Estimator(where, failed, is_chance=True, note=note)}

    @cached_property
    def curve_end(self) -> float:
        runs = self.pilot(LIFETIMES)
        lives = runs.natural[:, 0, UP_TIME]
        lives = lives[np.isfinite(lives) & (lives > 0)]
        if len(lives) > 100 and not runs.cut_off:
            return float(round_up_nicely(np.quantile(lives, 0.98)))
        return latest_time(self.request) or float(round_up_nicely(self._window[0]))

    def curve_experiments(self) -> list[Experiment]:
        request, simulator = self.request, self.simulator
        if not (request.curves and self.model.causes):
            return []
        horizon = latest_time(request) or math.inf
        line = (
            build_timeline(simulator.firsts.tolist(), simulator.periods.tolist(), horizon)
            if self.model.actions
            else None
        )
        grid = curve_times(line, request)
        times = (self.curve_end * np.arange(101) / 100 if grid is None else grid).tolist()
        ongoing = any(measure.name in ONGOING for measure in request.measures)
        return [self.for_failures(stops, *times) for stops in ((True, False) if ongoing else (True,))]
