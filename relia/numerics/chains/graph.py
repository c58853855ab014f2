"""Strongly connected components, by Tarjan's algorithm (SIAM J. Comput. 1, 1972).

SciPy finds them too, but does not promise the order that the solvers rely on, and copies the graph.
"""

import numpy as np

from relia.core.arrays import Array
from relia.numerics.compiled import kernel


@kernel
def _is_plainly_connected(indptr: Array, indices: Array) -> bool:
    """Whether each state has an edge to and from an earlier one. That reads memory in order, as a search cannot."""
    reached = np.zeros(len(indptr) - 1, np.bool_)
    for state in range(len(reached)):
        returns = state == 0
        for edge in range(indptr[state], indptr[state + 1]):
            reached[indices[edge]] = True
            returns |= indices[edge] < state
        if not (returns and (reached[state] or state == 0)):
            return False
    return True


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
