"""A model's schedule in one scenario, and the times at which its curves are worth drawing."""

import math

import numpy as np

from relia.core.arrays import Array, round_up_nicely
from relia.model.rules import RuleModel
from relia.numerics.timeline import JUST_BEFORE, Timeline, build_timeline
from relia.request import Request

_MOST_TEETH = 150


def schedule_times(model: RuleModel, request: Request) -> list[Array]:
    return [
        time.many(request.values, request.count) for one in model.actions for time in (one.first, one.every) if time
    ]


def action_times(model: RuleModel, values: dict[str, float]) -> tuple[list[float], list[float]]:
    """Each action's first time and period; the period of a one-off action is infinite."""
    firsts = [action.first.finite(values) for action in model.actions]
    return firsts, [action.every.finite(values) if action.every else math.inf for action in model.actions]


def latest_time(request: Request) -> float:
    """The latest time that the first scenario's measures name; 0 if none does."""
    return max(
        (float(request.at(m)[0]) for m in request.measures if m.argument and m.type.argument != "p"), default=0.0
    )


def timeline_of(model: RuleModel, request: Request) -> Timeline:
    """The timeline of the first scenario."""
    timeless = any(not m.type.whole and (m.argument is None or m.type.argument == "p") for m in request.measures)
    horizon = max(latest_time(request), 0.0 if request.times is None else float(request.times.max()))
    return build_timeline(
        *action_times(model, request.scenario()), request.limits, math.inf if timeless or not horizon else horizon
    )


def curve_times(timeline: Timeline | None, request: Request) -> Array | None:
    """The study's own times; or a grid with a point on either side of each action, so that jumps show as jumps."""
    if request.times is not None or timeline is None:
        return request.times
    natural = timeline.lead_time + 5 * timeline.period if timeline.cycle else 1.2 * timeline.lead_time
    end = latest_time(request) or float(round_up_nicely(natural or 1.0))
    actions = np.array(timeline.times_until(end, _MOST_TEETH + 1))
    grid = end * np.arange(101) / 100
    if len(actions) > _MOST_TEETH:
        return grid * JUST_BEFORE
    apart = np.abs(grid[:, None] - actions).min(axis=1, initial=np.inf) > 1e-8 * grid
    return np.unique(np.concatenate([grid[apart], actions * (1 - 1e-9), actions * (1 + 1e-9)]))
