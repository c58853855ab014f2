"""The reachable states of one scenario, found breadth first.

The search does not follow the clock. It tries every scheduled action in every state, and takes a delay of any
distribution as one that may end at any moment.
"""

import math
from dataclasses import dataclass

import numpy as np

from relia.core.arrays import Array
from relia.core.errors import InputError
from relia.core.limits import LIMITS, how_to_raise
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
_FIRST_STATES, _FIRST_EDGES = 64, 256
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
    width, room = len(ranges), len(program.branches) + 1
    caps = {name: program.limits[name] for name in ("states", "transitions", "state_values")}
    caps["states"] = most or caps["states"]
    most_states = min(caps["states"], caps["state_values"] // width)
    graph = Graph(
        np.zeros((0, width), np.int32), np.zeros(0, np.int32), np.zeros(0, np.int8), np.zeros(1, np.int64),
        np.zeros(0, np.int32), np.zeros(0, np.int32), np.zeros(0), np.zeros(len(program.rules), bool), stops, loops,
    )  # fmt: skip
    _resize(graph, min(_FIRST_STATES, most_states) + room, 4 * room + _FIRST_EDGES)
    graph.states[0], progress, table = registers[:width], np.array([0, 1, 0, 0]), np.zeros(0, np.int64)
    spans, strides = (ranges[:, 1] - ranges[:, 0] + 1).astype(np.int64).tolist(), np.zeros(0, np.int64)
    combinations = math.prod(spans)
    while True:
        if len(table) < 1.5 * len(graph.states) and not len(strides):
            slots = 1 << int(2 * len(graph.states)).bit_length()
            if combinations <= min(16 * slots, 2**26):
                # A slot for every combination of values: no collisions, and neighbours lie close in memory.
                slots, strides = 1 << int(combinations).bit_length(), np.cumprod([1, *spans[:-1]]).astype(np.int64)
            table = np.full(slots, -1, np.int64)
            _refill(table, graph.states, progress[_STATES], strides)
        status = _search(
            *program.tables[:5], registers, ranges, stops, loops, table, strides, progress, np.empty(width, np.int32),
            graph.states, graph.cause, graph.level, graph.indptr, graph.target, graph.branch, graph.weight, graph.fired,
        )  # fmt: skip
        states, edges = int(progress[_STATES]), int(progress[_EDGES])
        if status > FULL:
            raise explain(program, status, int(progress[_WHERE]), registers, ranges)
        for name, amount in (("states", states), ("transitions", edges), ("state_values", states * width)):
            if amount > caps[name]:
                raise _too_large(program, graph.states[:states], name, caps[name])
        if status == DONE:
            _resize(graph, states, edges)
            return graph
        state_room, edge_room = len(graph.states), len(graph.target)
        if states + room > state_room:
            state_room = min(states * 3 // 2, most_states + 1) + room
        if edges + room > edge_room:
            edge_room = min(edges * 3 // 2, caps["transitions"] + 1) + room
        _resize(graph, state_room, edge_room)


def _resize(graph: Graph, states: int, edges: int) -> None:
    # In place, so that growth never needs two copies at once.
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
def _search(
    code: Array, rules: Array, branches: Array, updates: Array, causes: Array,
    registers: Array, ranges: Array, stops: bool, loops: bool,
    table: Array, strides: Array, progress: Array, after: Array,
    states: Array, cause: Array, level: Array, indptr: Array, target: Array, taken: Array, weight: Array, fired: Array,
) -> int:  # fmt: skip
    """Go on from `progress` until done, out of room, or at a mistake.

    `table` finds a state's number by open addressing: an entry is a fingerprint and a number, or −1 if free. `after`
    is room for one state. The arrays from `states` on are those of `Graph`, with `taken` for its `branch`.
    """
    width, mask = states.shape[1], len(table) - 1
    current, count, edges = progress[_NEXT], progress[_STATES], progress[_EDGES]
    status = DONE
    while current < count and status == DONE:
        if count + len(branches) > len(states) or edges + len(branches) > len(target):
            status = FULL
            break
        for variable in range(width):
            registers[variable] = states[current, variable]
        run(code, registers)
        failed = cause[current] = first_cause(causes, registers)
        if failed < -1:
            status, progress[_WHERE] = BAD_CAUSE, -2 - failed
            break
        final = stops and failed >= 0
        now = level[current] = TIMED if final else urgency(rules, registers)
        for rule in range(0 if final else len(rules)):
            if registers[rules[rule, GUARD]] == 0 or not competes(rules, registers, rule, now):
                continue
            status, progress[_WHERE] = fault(rules, branches, registers, rule), rule
            for branch in range(rules[rule, FIRST_BRANCH], rules[rule, END_BRANCH]):
                amount = registers[rules[rule, AMOUNT]] * registers[branches[branch, 0]]
                if status != DONE or not amount > 0:
                    continue
                if not successor(branches, updates, ranges, registers, branch, after):
                    status, progress[_WHERE] = BAD_UPDATE, branch
                    continue
                mark = _fingerprint(after, strides)
                slot, number = mark & mask, -1
                while number < 0 and table[slot] >= 0:
                    if table[slot] >> 32 == mark:
                        number = candidate = table[slot] & 0xFFFFFFFF
                        for variable in range(0 if len(strides) else width):
                            if states[candidate, variable] != after[variable]:
                                number = -1
                    slot = (slot + 1) & mask
                if number < 0:
                    number, table[slot] = count, mark << 32 | count
                    for variable in range(width):
                        states[count, variable] = after[variable]
                    count += 1
                fired[rule] = True
                if number != current or loops or now != TIMED or rules[rule, KIND] >= ACTION:
                    target[edges], taken[edges], weight[edges] = number, branch, amount
                    edges += 1
            if status != DONE:
                break
        current += 1
        indptr[current] = edges
    progress[_NEXT], progress[_STATES], progress[_EDGES] = current, count, edges
    return status
