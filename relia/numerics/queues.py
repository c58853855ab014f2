"""Bounds for a system of repaired parts that is too large for a chain (after Muntz, de Souza e Silva and Goyal, 1989).

A cycle runs from the state with nothing failed until that state returns. The chance of a cycle's course is passed from
state to state, among those with at most K failed units. What has not come back by the end, or has gone beyond K, is
bounded by a birth-and-death chain with the fastest failures and the slowest repairs.

A state is the rising list of its failed units' blocks. Its number comes from the combinatorial number system.
"""

import math
from typing import NamedTuple

import numpy as np

from relia.core.arrays import Array
from relia.numerics.compiled import long_running
from relia.numerics.diagrams.flat import FlatDiagram
from relia.numerics.diagrams.passes import NODE

_MOST_SWEEP_WORK, _MOST_SWEEPS = 3e9, 2000


class Queues(NamedTuple):
    """By block: `failing[block, j]` is its rate with j units failed; it is down with `fatal` or more."""

    failing: Array
    repair_rate: Array
    fatal: Array
    # Each block's pool, and by pool its crews. Earlier blocks are served first.
    pool: Array
    crews: Array


class Cycle(NamedTuple):
    """What a cycle holds for certain, and at most how much more time it takes and how likely that is."""

    up_time: float
    down_time: float
    failures: float
    time_left: float
    chance_left: float
    # No state is left faster than this.
    fastest_rate: float


def states_within(blocks: int, most_failed: int) -> int:
    return math.comb(blocks + most_failed, most_failed)


@long_running
def _next_state(failed: Array, count: int, blocks: int) -> None:
    k = 0
    while k < count - 1 and failed[k] == failed[k + 1]:
        failed[k] = 0
        k += 1
    failed[k] = min(failed[k] + 1, blocks - 1)


@long_running
def _judge(firsts: Array, fatal: Array, asked: Array, children: Array, root: int, is_down: Array) -> None:
    """`asked` has the block of each node of a diagram without modules."""
    failed, lost = np.zeros(len(firsts), np.int64), np.zeros(len(fatal), np.int64)
    for count in range(len(firsts) - 1):
        failed[:] = 0
        for state in range(firsts[count], firsts[count + 1]):
            for k in range(count):
                lost[failed[k]] += 1
            edge = root
            while edge > 1:
                block = asked[edge >> 1]
                edge = children[(edge & ~1) - 2 + (lost[block] >= fatal[block])] ^ (edge & 1)
            is_down[state] = edge
            for k in range(count):
                lost[failed[k]] = 0
            _next_state(failed, count, len(fatal))


@long_running
def _sweep(
    failing: Array, repair_rate: Array, pool: Array, crews: Array, firsts: Array, choose: Array, is_down: Array,
    stops: bool, waiting: Array, stay: Array, sums: Array, beyond: Array,
) -> None:  # fmt: skip
    """Move what is `waiting` in each state on by one step, and up through the levels. `sums` is as in `Cycle`."""
    top, all_failing = len(firsts) - 2, failing[:, 0].sum()
    failed, parents, served = np.zeros(top + 1, np.int64), np.zeros(top + 1, np.int64), np.zeros(top + 1)
    free = crews.copy()
    for count in range(1, top + 1):
        failed[:] = 0
        for state in range(firsts[count], firsts[count + 1]):
            # The number of the state without unit k: the units before it keep their terms, and the later ones shift.
            before, after = 0, 0
            for k in range(1, count):
                after += choose[failed[k] + k - 1, k]
            arrived, rising, falling, run = waiting[state], all_failing, 0.0, 0
            for k in range(count):
                block, parents[k] = failed[k], firsts[count - 1] + before + after
                run = run + 1 if k and failed[k - 1] == block else 1
                served[k] = repair_rate[block] if free[pool[block]] > 0 else 0.0
                free[pool[block]] -= 1
                falling += served[k]
                if k == count - 1 or failed[k + 1] != block:
                    inflow = stay[parents[k]] * failing[block, run - 1]
                    arrived += inflow
                    rising += failing[block, run] - failing[block, 0]
                    if is_down[state] and not is_down[parents[k]]:
                        sums[2] += inflow
                if k < count - 1:
                    before += choose[block + k, k + 1]
                    after -= choose[failed[k + 1] + k, k + 1]
            rising, waiting[state] = max(rising, 0.0), 0.0
            stay[state] = time = 0.0 if stops and is_down[state] else arrived / (rising + falling)
            sums[1 if is_down[state] else 0] += time
            if count == top:
                beyond[0] += time * rising
            for k in range(count):
                free[pool[failed[k]]] += 1
                if is_down[parents[k]] and not is_down[state]:
                    sums[2] += time * served[k]
                if time and not (stops and is_down[parents[k]]):
                    waiting[parents[k]] += time * served[k]
            _next_state(failed, count, len(repair_rate))


def _times_to_return(queues: Queues) -> Array:
    """With 0, 1, … units failed: no less than the mean time until none is."""
    units = np.count_nonzero(queues.failing, axis=1)
    # With k units failed, at least this many crews are at work, and at best on the slowest jobs.
    busy = np.minimum(np.arange(1, units.sum() + 1), queues.crews[queues.pool].min()).astype(int)
    falling = np.cumsum(np.sort(queues.repair_rate.repeat(units)))[busy - 1]
    rising, steps = float(queues.failing.max(axis=1).sum()), [0.0]
    with np.errstate(over="ignore"):
        for rate in falling[::-1]:
            steps.append((1 + rising * steps[-1]) / rate)
        return np.append(0, np.cumsum(steps[:0:-1]))


def follow_cycle(queues: Queues, down: FlatDiagram, asked: Array, most_failed: int, stops: bool) -> Cycle:
    """`down` has no modules, and its levels ask for the blocks `asked`. With `stops`, a failure ends the cycle."""
    blocks, returns = len(queues.repair_rate), _times_to_return(queues)
    returns = np.pad(returns, (0, most_failed + 2), mode="edge")
    firsts = np.array([0, *(states_within(blocks, count) for count in range(most_failed + 1))])
    sizes = range(most_failed + 1)
    choose = np.array([[min(math.comb(n, k), 2**62) for k in sizes] for n in range(blocks + most_failed)])
    is_down, (waiting, stay) = np.zeros(firsts[-1], bool), np.zeros((2, firsts[-1]))
    by_node = np.append(0, asked.repeat(np.diff(down.levels[:, NODE])))
    _judge(firsts, queues.fatal, by_node, down.children, int(down.roots[0]), is_down)
    failing = np.pad(queues.failing, ((0, 0), (0, most_failed + 1)))
    sums, beyond, stay[0] = np.zeros(3), np.zeros(1), 1 / queues.failing[:, 0].sum()
    sums[int(is_down[0])] = stay[0]
    rates = failing, queues.repair_rate, queues.pool, queues.crews
    for _ in range(int(min(_MOST_SWEEPS, _MOST_SWEEP_WORK / firsts[-1] / most_failed + 2))):
        _sweep(*rates, firsts, choose, is_down, stops, waiting, stay, sums, beyond)
        stay[0] = waiting[0] = 0
        left = np.append(np.add.reduceat(waiting, firsts[:-1]), beyond)
        if left[:-1].sum() <= max(0.02 * beyond[0], 1e-14 * sums[2]):
            break
    time_left = float(left[left > 0] @ returns[: len(left)][left > 0])
    fastest = queues.failing.max(axis=1).sum() + _fastest_repairs(queues)
    return Cycle(sums[0], sums[1], sums[2], time_left, float(left.sum()), float(fastest))


def _fastest_repairs(queues: Queues) -> float:
    units = np.count_nonzero(queues.failing, axis=1)
    by_pool = (
        np.sort(queues.repair_rate[own].repeat(units[own]))[::-1] for own in queues.pool == np.c_[: len(queues.crews)]
    )
    return sum(rates[: int(min(crews, len(rates)))].sum() for rates, crews in zip(by_pool, queues.crews, strict=True))
