"""Strongly connected components, by Tarjan's algorithm (SIAM J. Comput. 1, 1972).

SciPy finds them too, but does not promise the order that the solvers rely on, and copies the graph.
"""

import numpy as np

from relia.core.arrays import Array
from relia.numerics.compiled import kernel

# States are numbered as they were found, so a way back to the first seldom turns from falling numbers to rising often.
_MOST_TURNS = 8


@kernel
def _is_plainly_connected(indptr: Array, indices: Array) -> bool:
    """Whether each state has an edge from an earlier one, and a few scans find its way to the first.

    That reads memory in order, as a search cannot.
    """
    size = len(indptr) - 1
    reached, returns = np.zeros(size, np.bool_), np.zeros(size, np.bool_)
    for state in range(size):
        if state and not reached[state]:
            return False
        for edge in range(np.uint64(indptr[state]), np.uint64(indptr[state + 1])):
            reached[np.uint32(indices[edge])] = True
    returns[0], left = True, size - 1
    for scan in range(_MOST_TURNS):
        before = left
        for step in range(size):
            state = size - 1 - step if scan % 2 else step
            edge = indptr[state]
            while edge < indptr[state + 1] and not returns[state]:
                returns[state] = returns[indices[edge]]
                left -= int(returns[state])
                edge += 1
        if left == 0 or left == before:
            break
    return left == 0


def components(indptr: Array, indices: Array) -> Array:
    """The component of each state, numbered so that no edge leads to a lower number."""
    return np.zeros(len(indptr) - 1, np.int32) if _is_plainly_connected(indptr, indices) else _search(indptr, indices)


@kernel
def _search(indptr: Array, indices: Array) -> Array:
    """Depth first, without recursion.

    By depth: `path` holds the state, `next_edge` where to go on from it, and `lowest` the earliest state that it can
    get back to. `found_at` numbers the states as they are met, and `waiting` stacks those with no component yet.
    """
    size = len(indptr) - 1
    label, found_at, lowest = np.empty(size, np.int32), np.zeros(size, np.int32), np.empty(size, np.int32)
    path, waiting, next_edge = np.empty(size, np.int32), np.empty(size, np.int32), np.empty(size, np.int64)
    finished = size + 1
    found = count = pending = 0
    for root in range(size):
        if found_at[root]:
            continue
        depth, entering = -1, root
        while entering >= 0 or depth >= 0:
            if entering >= 0:
                depth, found = depth + 1, found + 1
                path[depth], next_edge[depth], waiting[pending] = entering, indptr[entering], entering
                found_at[entering] = lowest[depth] = found
                pending, entering = pending + 1, -1
            state = path[depth]
            while next_edge[depth] < indptr[state + 1] and entering < 0:
                other = indices[next_edge[depth]]
                next_edge[depth] += 1
                if found_at[other] == 0:
                    entering = other
                else:
                    lowest[depth] = min(lowest[depth], found_at[other])
            if entering >= 0:
                continue
            if lowest[depth] == found_at[state]:
                while found_at[state] != finished:
                    pending -= 1
                    label[waiting[pending]], found_at[waiting[pending]] = count, finished
                count += 1
            else:
                lowest[depth - 1] = min(lowest[depth - 1], lowest[depth])
            depth -= 1
    for state in range(size):
        label[state] = count - 1 - label[state]
    return label


@kernel
def survey(indptr: Array, indices: Array, label: Array) -> tuple[Array, int]:
    """Which states have an edge out of their component, and the longest jump in number within one."""
    leaves, width = np.zeros(len(label), np.bool_), 0
    for state in range(len(label)):
        for edge in range(indptr[state], indptr[state + 1]):
            if label[indices[edge]] != label[state]:
                leaves[state] = True
            else:
                width = max(width, abs(indices[edge] - state))
    return leaves, width


def closed_states(indptr: Array, indices: Array, label: Array, exits: Array) -> Array:
    """Which states lie in a component that is never left."""
    is_open = np.zeros(len(label), bool)
    is_open[label[survey(indptr, indices, label)[0] | exits]] = True
    return ~is_open[label]
