"""Modules with scheduled actions, followed together through a stretch of time. Tests that fall together matter."""

import math
from collections import Counter
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from fractions import Fraction
from functools import partial

import numpy as np

from relia.core.arrays import Array, blocks
from relia.engines.composition.logic import NotComposable
from relia.engines.composition.parts import Modules
from relia.engines.composition.processes import MOST_FOR_SNAPSHOTS, ChainProcess, ModuleProcess, ModuleView
from relia.engines.composition.structure import Structure
from relia.numerics.timeline import Step, Timeline, as_fraction, build_timeline, common_period

# A module's variable, and the number of one of its actions.
Owner = tuple[int, int]
_MOST_CASES = 5000


@dataclass
class Stretch:
    """`starts` has the distribution at time 0 of each module that it follows. `steps` are in the order of the file."""

    processes: Sequence[ModuleProcess]
    starts: dict[int, Array]
    steps: list[tuple[float, Owner]]
    end: float
    error: Array | float = 0.0
    # Modules that are averaged over whole gaps of their own period, with their views and the times where those jump.
    folded: Mapping[int, Callable[[Array], ModuleView]] = field(default_factory=dict)
    folds: Sequence[float] = ()

    def __post_init__(self) -> None:
        self.times = np.array([*(time for time, _ in self.steps), *self.folds])
        self._own: dict[int, list[Step]] = {variable: [] for variable in self.starts}
        for time, (variable, action) in self.steps:
            self._own.get(variable, []).append((time, action))

    def _followed(self) -> Iterator[tuple[int, ChainProcess]]:
        return (
            (variable, process)
            for variable in self.starts
            if isinstance(process := self.processes[variable], ChainProcess)
        )

    def between_actions(self, times: Array, others: Callable[[Array], list[ModuleView]]) -> list[ModuleView]:
        views, found = others(times), dict[ChainProcess, ModuleView]()
        for variable, process in self._followed():
            if process not in found:
                found[process] = process.following(self.starts[variable], self._own[variable], times)
            views[variable] = found[process]
        for variable, view in self.folded.items():
            views[variable] = view(times)
        return views

    def at_actions(
        self, structure: Structure, others: Callable[[Array], list[ModuleView]], count: int
    ) -> Iterator[list[ModuleView]]:
        """For each action that can take the system down, a case: all parts as the earlier actions left them."""
        owners = np.array([owner for _, owner in self.steps], int).reshape(-1, 2)
        harmful = {
            (variable, action)
            for variable, process in self._followed()
            for action, changes in enumerate(process.sudden)
            if any(structure.can_take_down(variable, *change) for change in changes)
        }
        chosen = np.flatnonzero([owner in harmful for _, owner in self.steps])
        for block in blocks(len(chosen), _MOST_CASES / count):
            steps = chosen[block]
            times = np.tile(self.times[steps], (count, 1))
            views = [view and view._replace(flows=0 * view.flows) for view in others(times)]
            for variable, process in self._followed():
                is_own = owners[:, 0] == variable
                done, acting = (np.cumsum(is_own) - is_own)[steps], np.where(is_own, owners[:, 1], -1)[steps]
                views[variable] = process.jumping(self.starts[variable], self._own[variable], times, done, acting)
            yield views


def _timeline(
    processes: Sequence[ModuleProcess], variables: Sequence[int], parts: Modules, horizon: float = math.inf
) -> tuple[Timeline, list[Owner]]:
    order = {action.name: position for position, action in enumerate(parts.model.actions)}
    owners = [(variable, action) for variable in variables for action in range(len(processes[variable].firsts))]
    owners.sort(key=lambda owner: order[parts.programs[owner[0]].model.actions[owner[1]].name])
    firsts, periods = ([getattr(processes[k], key)[action] for k, action in owners] for key in ("firsts", "periods"))
    return build_timeline(firsts, periods, parts.limits, horizon), owners


def start_until(processes: Sequence[ModuleProcess], parts: Modules, end: float) -> Stretch:
    scheduled = [variable for variable, process in enumerate(processes) if process.firsts]
    line, owners = _timeline(processes, scheduled, parts, end)
    starts = {
        variable: process.space.start()
        for variable in scheduled
        if isinstance(process := processes[variable], ChainProcess) and process.size <= MOST_FOR_SNAPSHOTS
    }
    return Stretch(processes, starts, [(time, owners[action]) for time, action in line.steps_until(end)], end)


def _gaps(processes: Sequence[ModuleProcess], periodic: list[int]) -> dict[int, tuple[Fraction, Fraction]]:
    """Each module's period, and the greatest divisor that it has in common with that of all the others.

    The others' phase tells nothing of this one's but what it is within such a gap. So its mean over whole gaps can
    stand for it, and the common cycle is only that of the gaps.
    """
    periods = {k: common_period([as_fraction(one) for one in processes[k].periods if one < math.inf]) for k in periodic}
    counts, found = Counter(periods.values()), {}
    for variable, period in periods.items():
        others = common_period([one for one in counts if one != period or counts[one] > 1])
        found[variable] = period, period * others / common_period([period, others])
    return found


def late_cycle(processes: Sequence[ModuleProcess], structure: Structure) -> Stretch:
    """The common cycle of the periodic modules, once they have settled."""
    periodic = {
        variable: process
        for variable, process in enumerate(processes)
        if process.is_periodic and isinstance(process, ChainProcess)
    }
    if len(periodic) < sum(process.is_periodic for process in processes):
        raise NotComposable("a simulated module and another one are both periodic")
    gaps, parts = _gaps(processes, list(periodic)), structure.parts
    # Where an action can take the system down, the order of actions at one time matters, and nothing is folded.
    if any(
        structure.can_take_down(k, *change)
        for k, process in periodic.items()
        for own in process.sudden
        for change in own
    ):
        gaps = {variable: (period, period) for variable, (period, _) in gaps.items()}
    end = common_period([gap for _, gap in gaps.values()])

    # A time by which every module has begun to repeat.
    origin = max(as_fraction(line.lead_time) for process in set(periodic.values()) if (line := process.timeline()))
    parts.limits.enforce("actions", float(sum(end / gap * len(periodic[k].firsts) for k, (_, gap) in gaps.items())))
    order = {action.name: position for position, action in enumerate(parts.model.actions)}
    starts, steps, errors, folded, folds = {}, [], [], {}, list[float]()
    for variable, process in periodic.items():
        period, gap = gaps[variable]
        exact = _steps_within(process, origin + period)
        lead_in = [(float(time), action) for time, action in exact if time <= origin]
        cycle = [(time - origin, action) for time, action in exact if time > origin]
        plain = [(float(time), action) for time, action in cycle]
        start, error = process.settled(lead_in, float(origin), plain, float(period))
        errors.append(error)
        turns = [turn * gap for turn in range(int(end / gap))]
        if gap < period:
            folded[variable] = partial(process.folded, start, cycle, period, gap)
            folds += [float(turn + time % gap) for turn in turns for time in (0 * gap, *(time for time, _ in cycle))]
        else:
            starts[variable], names = start, [action.name for action in parts.programs[variable].model.actions]
            steps += [
                (turn + time, order[names[action]], (variable, action)) for turn in turns for time, action in cycle
            ]
    if not np.isfinite(errors).all():
        raise NotComposable("a module does not repeat with its schedule")
    ordered = [(float(time), owner) for time, _, owner in sorted(steps)]
    return Stretch(processes, starts, ordered, float(end), np.sum(errors, axis=0), folded, folds)


def _steps_within(process: ChainProcess, end: Fraction) -> list[tuple[Fraction, int]]:
    found = []
    for action, (first, period) in enumerate(zip(process.firsts, process.periods, strict=True)):
        time, every = as_fraction(first), as_fraction(period) if period < math.inf else 2 * end
        process.limits.enforce("actions", float(end / every))
        found += [(time + turn * every, action) for turn in range((end - time) // every + 1)]
    return sorted(found)
