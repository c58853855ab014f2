"""The nodes of a diagram, and the kernels that make them.

A node asks for the effect of one variable and has a child for each answer. In `pool` it is its level, then its
children. An edge is twice a node's place, plus 1 if it negates; a node's first child never does. Place 0 is the leaf
'false'. Equal functions have the same edge.
"""

from collections.abc import Callable

import numpy as np

from relia.core.arrays import Array
from relia.numerics.compiled import in_place
from relia.numerics.diagrams.recipe import ASK, BOTH, CHOOSE, Recipe

# The entries of `state`: the pool's used length, its nodes, the work done and allowed, and the next step.
USED, NODES, WORK, ALLOWED, NEXT = range(5)
STOPPED = -1
_FIRST_NODES, _GROWTH = 256, 4
_MIX, _STIR = 2654435761, 40503
# With more work than this for each node that there is room for, the cache of results is too small.
_WORK_PER_NODE = 16


class DiagramTooLarge(Exception):
    pass


@in_place
def slot_of(level: int, children: Array, first: int, width: int, slots: int) -> int:
    code = level
    for k in range(first, first + width):
        code = (code * _STIR + int(children[k])) * _MIX
        code = (code >> 20) & 0x7FFFFFFF
    return code & (slots - 1)


@in_place
def intern(pool: Array, table: Array, state: Array, level: int, width: int, found: Array, first: int) -> int:
    """The place of the node whose children are in `found` from `first` on. It is made if it is new."""
    slot = slot_of(level, found, first, width, len(table))
    while table[slot]:
        place = int(table[slot])
        k = 0 if pool[place] == level else width + 1
        while k < width and pool[place + 1 + k] == found[first + k]:
            k += 1
        if k == width:
            return place
        slot = (slot + 1) & (len(table) - 1)
    place = int(state[USED])
    if place + 1 + width > len(pool) or 2 * state[NODES] >= len(table):
        return STOPPED
    pool[place], table[slot] = level, place
    for k in range(width):
        pool[place + 1 + k] = found[first + k]
    state[USED], state[NODES] = place + 1 + width, state[NODES] + 1
    return place


@in_place
def _node(pool: Array, table: Array, state: Array, level: int, width: int, found: Array, first: int) -> int:
    lead, differs = int(found[first]), False
    for k in range(first, first + width):
        differs |= found[k] != lead
        found[k] ^= lead & 1
    if not differs:
        return lead
    place = intern(pool, table, state, level, width, found, first)
    return STOPPED if place < 0 else 2 * place + (lead & 1)


@in_place
def cache_slot(first: int, second: int, slots: int) -> int:
    return (((first * _STIR + second) & 0x7FFFFFFF) * _MIX >> 24) & (slots - 1)


@in_place
def _both(
    pool: Array, table: Array, cache: Array, widths: Array, state: Array, stack: Array, found: Array, f: int, g: int
) -> int:
    """It keeps its own stack, since a diagram may be very deep."""
    depth = top = 0
    while True:
        f, g = min(f, g), max(f, g)
        if f == 0 or f == g ^ 1:
            result = 0
        elif f == 1 or f == g:
            result = g
        else:
            slot = cache_slot(f, g, len(cache))
            result = int(cache[slot, 2]) if cache[slot, 0] == f and cache[slot, 1] == g else STOPPED
            if result < 0:
                state[WORK] += 1
                if state[WORK] > state[ALLOWED]:
                    return STOPPED
                stack[depth, 0], stack[depth, 1], stack[depth, 3] = f, g, 0
                stack[depth, 2] = max(pool[f >> 1], pool[g >> 1])
                depth += 1
        while True:
            if result >= 0:
                if depth == 0:
                    return result
                found[top] = result
                top += 1
            f, g = int(stack[depth - 1, 0]), int(stack[depth - 1, 1])
            level, k = int(stack[depth - 1, 2]), int(stack[depth - 1, 3])
            if k < widths[level]:
                stack[depth - 1, 3] = k + 1
                f = int(pool[(f >> 1) + 1 + k]) ^ (f & 1) if pool[f >> 1] == level else f
                g = int(pool[(g >> 1) + 1 + k]) ^ (g & 1) if pool[g >> 1] == level else g
                break
            top, depth = top - k, depth - 1
            result = _node(pool, table, state, level, k, found, top)
            if result < 0:
                return STOPPED
            slot = cache_slot(f, g, len(cache))
            cache[slot, 0], cache[slot, 1], cache[slot, 2] = f, g, result


@in_place
def _follow(
    pool: Array, table: Array, cache: Array, widths: Array, state: Array, stack: Array, found: Array,
    steps: Array, truths: Array, registers: Array,
) -> bool:  # fmt: skip
    while state[NEXT] < len(steps):
        step = state[NEXT]
        kind, a, b, c = steps[step, 0], int(steps[step, 1]), int(steps[step, 2]), int(steps[step, 3])
        if kind == ASK:
            for k in range(widths[a]):
                found[k] = truths[b + k]
            result = _node(pool, table, state, a, int(widths[a]), found, 0)
        elif kind in (BOTH, CHOOSE):
            asked, yes = int(registers[a >> 1]) ^ (a & 1), int(registers[b >> 1]) ^ (b & 1)
            no, level = int(registers[c >> 1]) ^ (c & 1), int(pool[asked >> 1])
            is_on_top = level > max(pool[yes >> 1], pool[no >> 1])
            for k in range(widths[level] if is_on_top else 0):
                answer = pool[(asked >> 1) + 1 + k] ^ (asked & 1)
                is_on_top &= answer < 2
                found[k] = yes if answer else no
            if is_on_top:
                result = _node(pool, table, state, level, int(widths[level]), found, 0)
            else:
                # A choice is only asked where its second operand holds whenever its third does.
                result = _both(pool, table, cache, widths, state, stack, found, asked, yes)
                if result >= 0 and no:
                    result = _both(pool, table, cache, widths, state, stack, found, result ^ 1, no ^ 1)
                    result = result ^ 1 if result >= 0 else STOPPED
        else:
            result, found[0], found[1] = int(registers[b >> 1]) ^ (b & 1), 0, 1
            if result > 1:
                result = _node(pool, table, state, a, 2, found, 0)
        if result < 0:
            return False
        registers[step], state[NEXT] = result, step + 1
    return True


@in_place
def _conjoin(
    pool: Array, table: Array, cache: Array, widths: Array, state: Array, stack: Array, found: Array,
    firsts: Array, seconds: Array, results: Array,
) -> bool:  # fmt: skip
    while state[NEXT] < len(results):
        k = state[NEXT]
        results[k] = _both(pool, table, cache, widths, state, stack, found, int(firsts[k]), int(seconds[k]))
        if results[k] < 0:
            return False
        state[NEXT] = k + 1
    return True


@in_place
def _refill(pool: Array, table: Array, widths: Array, used: int) -> None:
    place = 1
    while place < used:
        width = int(widths[pool[place]])
        slot = slot_of(int(pool[place]), pool, place + 1, width, len(table))
        while table[slot]:
            slot = (slot + 1) & (len(table) - 1)
        table[slot] = place
        place += 1 + width


class Store:
    """Its kernels stop when room or allowed work runs out, and can then be called again to go on."""

    def __init__(self, widths: Array, most_nodes: int, expected: int = 0) -> None:
        self.widths, self.most_nodes, self.state = widths, most_nodes, np.array([1, 0, 0, 0, 0])
        self.pool, self.room = np.array([-1], np.int32), 0
        self.stack = np.zeros((len(widths) + 1, 4), np.int32)
        self.found = np.zeros(int(widths.sum()) + 2, np.int32)
        self._make_room(min(max(_FIRST_NODES, expected), most_nodes))

    def _make_room(self, nodes: int) -> None:
        self.room, slots = nodes, 1 << (2 * nodes - 1).bit_length()
        self.pool.resize(3 * nodes + int(self.widths.max(initial=2)), refcheck=False)
        self.table, self.cache = np.zeros(slots, np.int32), np.zeros((min(slots // 2, 1 << 24), 3), np.int32)
        _refill(self.pool, self.table, self.widths, int(self.state[USED]))

    def run(self, kernel: Callable[..., bool], *arrays: Array, work: float = np.inf) -> bool:
        """Whether it got to the end before all its work so far passed `work`."""
        state = self.state
        while True:
            state[ALLOWED] = min(work, _WORK_PER_NODE * self.room)
            if kernel(self.pool, self.table, self.cache, self.widths, state, self.stack, self.found, *arrays):
                state[NEXT] = 0
                return True
            if state[WORK] > work:
                return False
            if self.room >= self.most_nodes:
                raise DiagramTooLarge
            self._make_room(min(self.room * (_GROWTH if self.room < 1 << 22 else 2), self.most_nodes))

    def conjoin(self, firsts: Array, seconds: Array) -> Array:
        results = np.zeros(len(firsts), np.int32)
        self.state[NEXT] = 0
        self.run(_conjoin, firsts, seconds, results)
        return results


class Attempt:
    """A recipe that is being followed."""

    def __init__(self, recipe: Recipe, most_nodes: int) -> None:
        self.recipe, self.store = recipe, Store(recipe.widths, most_nodes, len(recipe.steps))
        self.registers, self.truths = np.zeros(len(recipe.steps), np.int32), np.array(recipe.truths, np.int32)

    @property
    def progress(self) -> float:
        return float(self.store.state[NEXT]) / len(self.registers)

    def go_on(self, work: float) -> bool:
        return self.store.run(_follow, self.recipe.steps, self.truths, self.registers, work=work)

    def edges(self, references: list[int]) -> Array:
        found = np.array(references, np.int32)
        return self.registers[found >> 1] ^ (found & 1)
