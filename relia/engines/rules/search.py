"""The kernels of exploration. Threads expand batches of states side by side, and take turns to number what they found.

States get their numbers in the order of their sources, so the graph does not depend on the threads.
"""

import numpy as np

from relia.core.arrays import Array
from relia.engines.rules.machine import (
    BAD_CAUSE,
    BAD_UPDATE,
    DONE,
    FULL,
    TIMED,
    competes,
    fault,
    first_cause,
    run,
    successor,
    urgency,
)
from relia.engines.rules.program import ACTION, AMOUNT, END_BRANCH, FIRST_BRANCH, GUARD, KIND
from relia.numerics.compiled import atomic_add, atomic_read, in_place

# The entries of `progress`: the state to expand next, the states and edges found, and where a mistake lies.
NEXT, STATES, EDGES, WHERE = range(4)
# The entries of `turns`. Three count states: given to a thread, expanded and numbered, and found.
_CLAIMED, _FINISHED, _KNOWN, _STOP = range(4)
_END, _MOST_SPINS = 2, 3_000_000


def first_turns(progress: Array) -> Array:
    return np.array([progress[NEXT], progress[NEXT], progress[STATES], 0], np.int64)


@in_place
def _fingerprint(state: Array, strides: Array) -> int:
    """31 bits for a state: its position among all combinations if there are `strides`, and else a hash."""
    if len(strides):
        position = 0
        for variable in range(len(state)):
            position += state[variable] * strides[variable]
        return position & 0x7FFFFFFF
    mixed = np.uint64(0)
    for value in state:
        mixed = (mixed + np.uint64(np.int64(value))) * np.uint64(0x9E3779B97F4A7C15)
    mixed = (mixed ^ (mixed >> np.uint64(32))) * np.uint64(0xD6E8FEB86659FD93)
    return np.int64(mixed >> np.uint64(33))  # type: ignore[return-value]


@in_place
def refill(table: Array, states: Array, count: int, strides: Array) -> None:
    for number in range(count):
        mark = _fingerprint(states[number], strides)
        slot = mark & (len(table) - 1)
        while table[slot] >= 0:
            slot = (slot + 1) & (len(table) - 1)
        table[slot] = mark << 32 | number


@in_place
def _expand(
    code: Array, rules: Array, branches: Array, updates: Array, causes: Array, registers: Array, ranges: Array,
    stops: bool, loops: bool, strides: Array, fired: Array,
    about: Array, successors: Array, steps: Array, amounts: Array, sources: Array,
) -> tuple[int, int]:  # fmt: skip
    """List the steps from some states. Returns DONE; or a mistake and where it lies, with its state in `registers`.

    `about` is [source; its cause, its level, where its steps end]. For each step, `successors` has the state, `amounts`
    the weight, and `steps` the branch, the state's fingerprint, and whether it counts even if it leads nowhere else.
    """
    made = 0
    for source in range(len(sources)):
        for variable in range(sources.shape[1]):
            registers[variable] = sources[source, variable]
        run(code, registers)
        failed = first_cause(causes, registers)
        if failed < -1:
            return BAD_CAUSE, -2 - failed
        final = stops and failed >= 0
        now = TIMED if final else urgency(rules, registers)
        for rule in range(0 if final else len(rules)):
            if registers[rules[rule, GUARD]] == 0 or not competes(rules, registers, rule, now):
                continue
            status = fault(rules, branches, registers, rule)
            if status != DONE:
                return status, rule
            for branch in range(rules[rule, FIRST_BRANCH], rules[rule, END_BRANCH]):
                amounts[made] = registers[rules[rule, AMOUNT]] * registers[branches[branch, 0]]
                if not amounts[made] > 0:
                    continue
                if not successor(branches, updates, ranges, registers, branch, successors[made]):
                    return BAD_UPDATE, branch
                steps[made, 0], steps[made, 1] = branch, _fingerprint(successors[made], strides)
                steps[made, 2] = loops or now != TIMED or rules[rule, KIND] >= ACTION
                made += 1
                if not fired[rule]:
                    fired[rule] = True
        about[source, 0], about[source, 1], about[source, _END] = failed, now, made
    return DONE, 0


@in_place
def _number(
    about: Array, successors: Array, steps: Array, amounts: Array, sources: int, is_exact: bool,
    table: Array, progress: Array,
    states: Array, cause: Array, level: Array, indptr: Array, target: Array, taken: Array, weight: Array,
) -> None:  # fmt: skip
    """Add the steps of the next so many states to the graph, whose arrays follow `progress`; `taken` is its `branch`.

    `table` finds a state's number by open addressing: an entry is a fingerprint and a number, or −1 if free. If it
    `is_exact`, no two states share a fingerprint.
    """
    width, mask, step = states.shape[1], len(table) - 1, 0
    current, count, edges = progress[NEXT], progress[STATES], progress[EDGES]
    for source in range(sources):
        cause[current], level[current] = about[source, 0], about[source, 1]
        while step < about[source, _END]:
            mark = np.int64(steps[step, 1])
            slot, number = mark & mask, -1
            while number < 0 and table[slot] >= 0:
                if table[slot] >> 32 == mark:
                    number = candidate = table[slot] & 0xFFFFFFFF
                    for variable in range(0 if is_exact else width):
                        if states[candidate, variable] != successors[step, variable]:
                            number = -1
                slot = (slot + 1) & mask
            if number < 0:
                number, table[slot] = count, mark << 32 | count
                for variable in range(width):
                    states[count, variable] = successors[step, variable]
                count += 1
            if number != current or steps[step, 2]:
                target[edges], taken[edges], weight[edges] = number, steps[step, 0], amounts[step]
                edges += 1
            step += 1
        current += 1
        indptr[current] = edges
    progress[NEXT], progress[STATES], progress[EDGES] = current, count, edges


@in_place
def _wait(turns: Array, finished: int, known: int) -> bool:
    """Until so many states are finished, or so many known. A long wait fails: the other thread may need this core."""
    for _ in range(_MOST_SPINS):
        if atomic_read(turns, _FINISHED) >= finished or atomic_read(turns, _KNOWN) >= known:
            return True
        if atomic_read(turns, _STOP):
            break
    return False


@in_place
def search(
    code: Array, rules: Array, branches: Array, updates: Array, causes: Array, registers: Array, ranges: Array,
    stops: bool, loops: bool, strides: Array, fired: Array,
    about: Array, successors: Array, steps: Array, amounts: Array, table: Array, progress: Array,
    states: Array, cause: Array, level: Array, indptr: Array, target: Array, taken: Array, weight: Array, turns: Array,
) -> int:  # fmt: skip
    """One thread's part, until any thread is done, out of room, at a mistake or tired of waiting."""
    status, first, end = DONE, 0, 0
    while status == DONE:
        if first == end:
            first = atomic_add(turns, _CLAIMED, len(about))
            end = first + len(about)
        is_ready = _wait(turns, first, end)
        last = min(end, atomic_read(turns, _KNOWN))
        if not is_ready or last == first:
            break
        found, where = _expand(
            code, rules, branches, updates, causes, registers, ranges, stops, loops, strides, fired,
            about, successors, steps, amounts, states[first:last],
        )  # fmt: skip
        if not _wait(turns, first, len(states) + 1):
            break
        known, made = progress[STATES], about[last - first - 1, _END]
        if found != DONE:
            status, progress[WHERE] = found, where
        elif (
            known + made > len(states)
            or progress[EDGES] + made > len(target)
            or (3 * (known + made) > 2 * len(table) and not len(strides))
        ):
            status = FULL
        else:
            _number(
                about, successors, steps, amounts, last - first, len(strides) > 0, table, progress,
                states, cause, level, indptr, target, taken, weight,
            )  # fmt: skip
            atomic_add(turns, _KNOWN, progress[STATES] - known)
            atomic_add(turns, _FINISHED, last - first)
            first = last
    atomic_add(turns, _STOP, 1)
    return status
