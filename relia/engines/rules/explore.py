"""The reachable states of one scenario, found breadth first.

The search does not follow the clock. It tries every scheduled action in every state, and takes a delay of any
distribution as one that may end at any moment.
"""

import math
from collections import deque
from concurrent.futures import Future, ThreadPoolExecutor
from dataclasses import dataclass
from typing import Any

import numpy as np

from relia.core.arrays import Array
from relia.core.cores import cores
from relia.core.errors import InputError
from relia.core.limits import LIMITS, how_to_raise
from relia.core.terminal import tell_step
from relia.engines.rules.faults import explain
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
from relia.engines.rules.program import ACTION, AMOUNT, END_BRANCH, FIRST_BRANCH, GUARD, KIND, Program
from relia.numerics.compiled import in_place

# The entries of `progress`: the state to expand next, the states and edges found, and where a mistake lies.
_NEXT, _STATES, _EDGES, _WHERE = range(4)
_FIRST_STATES, _FIRST_EDGES, _GROWTH, _END = 64, 256, 3, 2
# So many states are expanded at a time: by one thread, and by each of several. Their successors must fit in a buffer.
_BATCH, _WIDE_BATCH, _BUFFER_VALUES = 64, 1024, 4e6
# With more, a chain is too large by the number of its variables and not by the range of one.
_MANY_VARIABLES = 15


class TooLarge(InputError):
    """The state space is past a limit. `found` is [state, variable] for those found until then."""

    found: Array


@dataclass
class Graph:
    """State 0 is the initial one. An edge's weight is a rate; from an instant state a share; for an action a chance."""

    states: Array  # [state, variable]
    cause: Array  # −1 in a working state
    level: Array  # TIMED, or why the state is left at once
    indptr: Array  # state i has the edges from indptr[i] up to indptr[i + 1]
    target: Array
    branch: Array  # for each edge, the branch of the program that makes it
    weight: Array
    fired: Array  # for each rule
    stops: bool
    has_loops: bool

    def sources(self) -> Array:
        return np.arange(len(self.states), dtype=np.int32).repeat(np.diff(self.indptr))


def explore(program: Program, values: dict[str, float], stops: bool, loops: bool = False, most: int = 0) -> Graph:
    """With `stops`, failed states are final. With `loops`, steps to the same state are kept, to be counted."""
    registers, ranges = program.load(values)
    search = _Explorer(program, registers, ranges, stops, loops, most)
    while search.progress[_NEXT] < search.progress[_STATES]:
        batch = int(min(_WIDE_BATCH, _BUFFER_VALUES // (search.room * search.width)))
        if cores() > 1 and batch >= _BATCH and search.progress[_STATES] - search.progress[_NEXT] > 4 * batch:
            search.side_by_side(batch)
        else:
            search.alone()
    _trim(search.graph, *search.progress[[_STATES, _EDGES]].tolist())
    return search.graph


class _Explorer:
    """States are expanded in batches, perhaps by several threads, and their successors are numbered in order."""

    def __init__(self, program: Program, registers: Array, ranges: Array, stops: bool, loops: bool, most: int) -> None:
        self.program, self.registers, self.ranges, self.flags = program, registers, ranges, (stops, loops)
        self.width, self.room = len(ranges), len(program.branches) + 1
        self.caps = {name: program.limits[name] for name in ("states", "transitions", "state_values")}
        self.caps["states"] = most or self.caps["states"]
        self.graph = Graph(
            np.zeros((0, self.width), np.int32), np.zeros(0, np.int32), np.zeros(0, np.int8), np.zeros(1, np.int64),
            np.zeros(0, np.int32), np.zeros(0, np.int32), np.zeros(0), np.zeros(len(program.rules), bool), stops, loops,
        )  # fmt: skip
        _grow(self.graph, _FIRST_STATES + self.room, 4 * self.room + _FIRST_EDGES, 0, 0)
        self.graph.states[0], self.progress = registers[: self.width], np.array([0, 1, 0, 0])
        self.table, self.strides = np.zeros(0, np.int64), np.zeros(0, np.int64)

    def _make_room(self, more: int) -> None:
        """For so many more states and edges."""
        graph, (states, edges) = self.graph, self.progress[[_STATES, _EDGES]].tolist()
        most_states = min(self.caps["states"], self.caps["state_values"] // self.width)
        state_room, edge_room = len(graph.states), len(graph.target)
        if states + more > state_room:
            state_room = min(states * _GROWTH, most_states + 1) + more
        if edges + more > edge_room:
            edge_room = min(edges * _GROWTH, self.caps["transitions"] + 1) + more
        _grow(graph, state_room, edge_room, states, edges)
        if len(self.table) < 1.5 * (states + more) and not len(self.strides):
            spans = (self.ranges[:, 1] - self.ranges[:, 0] + 1).astype(np.int64).tolist()
            slots, combinations = 1 << int(3 * (states + more)).bit_length(), math.prod(spans)
            if combinations <= min(16 * slots, 2**26):
                # A slot for every combination of values: no collisions, and neighbours lie close in memory.
                slots, self.strides = 1 << combinations.bit_length(), np.cumprod([1, *spans[:-1]]).astype(np.int64)
            self.table = np.full(slots, -1, np.int64)
            _refill(self.table, graph.states, states, self.strides)

    def _check(self, status: int, where: int, registers: Array) -> None:
        if status > FULL:
            raise explain(self.program, status, where, registers, self.ranges)
        states, edges = self.progress[[_STATES, _EDGES]].tolist()
        for name, amount in (("states", states), ("transitions", edges), ("state_values", states * self.width)):
            if amount > self.caps[name]:
                raise _too_large(self.program, self.graph.states[:states], name, self.caps[name])
        tell_step(f"exploring, {states:,} states so far")

    def _buffers(self, batch: int) -> tuple[Array, ...]:
        steps = batch * self.room
        return (
            np.empty((batch, 3), np.int32),
            np.empty((steps, self.width), np.int32),
            np.empty((steps, 3), np.int32),
            np.empty(steps),
        )

    def _found(self) -> tuple[Array, ...]:
        graph = self.graph
        return (
            self.table,
            self.progress,
            graph.states,
            graph.cause,
            graph.level,
            graph.indptr,
            graph.target,
            graph.branch,
            graph.weight,
        )

    def alone(self) -> None:
        """Until the room is used up."""
        batch = max(1, min(_BATCH, len(self.graph.states) // (16 * self.room)))
        self._make_room(batch * self.room)
        rules = (*self.program.tables[:5], self.registers, self.ranges, *self.flags, self.strides, self.graph.fired)
        self._check(_search(*rules, *self._buffers(batch), *self._found()), int(self.progress[_WHERE]), self.registers)

    def side_by_side(self, batch: int) -> None:
        """For as long as there are whole batches to expand."""
        waiting, spare, sent = deque[Future[Any]](), list[tuple[Array, ...]](), int(self.progress[_NEXT])

        def expand(sources: Array, strides: Array, buffers: tuple[Array, ...]) -> tuple[Any, ...]:
            registers = self.registers.copy()
            rules = (*self.program.tables[:5], registers, self.ranges, *self.flags, strides, self.graph.fired)
            return *_expand(*rules, *buffers, sources), registers, strides, buffers

        with ThreadPoolExecutor(cores()) as pool:
            while waiting or sent + batch <= self.progress[_STATES]:
                while sent + batch <= self.progress[_STATES] and len(waiting) <= cores():
                    sources = self.graph.states[sent : sent + batch].copy()
                    waiting.append(
                        pool.submit(expand, sources, self.strides, spare.pop() if spare else self._buffers(batch))
                    )
                    sent += batch
                status, where, registers, strides, buffers = waiting.popleft().result()
                self._check(status, where, registers)
                self._make_room(int(buffers[0][-1, _END]))
                if strides is not self.strides:
                    expand(self.graph.states[self.progress[_NEXT] :][:batch], self.strides, buffers)
                _number(*buffers, batch, len(self.strides) > 0, *self._found())
                spare.append(buffers)
        self._check(DONE, 0, self.registers)


def _grow(graph: Graph, state_room: int, edge_room: int, states: int, edges: int) -> None:
    """Room that is never written to takes no memory, so there can be plenty."""
    for names, room, used in (
        (("states", "cause", "level"), state_room, states),
        (("indptr",), state_room + 1, states + 1),
        (("target", "branch", "weight"), edge_room, edges),
    ):
        for name in names:
            if len(old := getattr(graph, name)) < room:
                setattr(graph, name, np.empty((room, *old.shape[1:]), old.dtype))
                getattr(graph, name)[:used] = old[:used]


def _trim(graph: Graph, states: int, edges: int) -> None:
    graph.states.resize((states, graph.states.shape[1]), refcheck=False)
    graph.indptr.resize(states + 1, refcheck=False)
    for array in (graph.cause, graph.level):
        array.resize(states, refcheck=False)
    for array in (graph.target, graph.branch, graph.weight):
        array.resize(edges, refcheck=False)


def _too_large(program: Program, states: Array, name: str, cap: int) -> TooLarge:
    def widths(part: Array) -> Array:
        return part.max(axis=0).astype(float) - part.min(axis=0)

    width, variables = widths(states), program.model.variables
    growing = width > widths(states[: len(states) // 8 + 1])
    worst = max(range(len(variables)), key=lambda k: (growing[k], variables[k].high is None, width[k]))
    variable, column = variables[worst], states[:, worst]
    cause = (
        f"the state space is past the limit of {cap:,} {LIMITS[name][1]}; '{variable.name}' "
        f"{'keeps growing' if growing[worst] else 'has the widest range'}"
        f" (from {column.min():,} to {column.max():,} so far)"
    )
    remedy = f"Bound it with a 'when' on the events that change it, use 'method: simulate', or {how_to_raise(name)}."
    if variable.high and len(variables) > _MANY_VARIABLES:
        cause = (
            f"the state space is past the limit of {cap:,} {LIMITS[name][1]}; "
            f"{len(variables):,} variables are in one chain"
        )
        remedy = (
            "Parts that share a crew need one chain: give some 'crew: none', or join equal ones with 'count'. So does "
            "the first failure of a repairable system: ask for 'unavailability' or 'mean_up_time' instead. "
            f"Or use 'method: simulate', or {how_to_raise(name)}."
        )
    error = TooLarge(cause, remedy, variable.place)
    error.found = states
    return error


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
def _refill(table: Array, states: Array, count: int, strides: Array) -> None:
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
    current, count, edges = progress[_NEXT], progress[_STATES], progress[_EDGES]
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
    progress[_NEXT], progress[_STATES], progress[_EDGES] = current, count, edges


@in_place
def _search(
    code: Array, rules: Array, branches: Array, updates: Array, causes: Array, registers: Array, ranges: Array,
    stops: bool, loops: bool, strides: Array, fired: Array,
    about: Array, successors: Array, steps: Array, amounts: Array, table: Array, progress: Array,
    states: Array, cause: Array, level: Array, indptr: Array, target: Array, taken: Array, weight: Array,
) -> int:  # fmt: skip
    """Both in turn, from `progress` until done, out of room, or at a mistake."""
    while progress[_NEXT] < progress[_STATES]:
        most = progress[_STATES] + len(amounts)
        if (
            most > len(states)
            or progress[_EDGES] + len(amounts) > len(target)
            or (3 * most > 2 * len(table) and not len(strides))
        ):
            return FULL
        sources = states[progress[_NEXT] : min(progress[_NEXT] + len(about), progress[_STATES])]
        status, progress[_WHERE] = _expand(
            code, rules, branches, updates, causes, registers, ranges, stops, loops, strides, fired,
            about, successors, steps, amounts, sources,
        )  # fmt: skip
        if status != DONE:
            return status
        _number(
            about, successors, steps, amounts, len(sources), len(strides) > 0, table, progress,
            states, cause, level, indptr, target, taken, weight,
        )  # fmt: skip
    return DONE
