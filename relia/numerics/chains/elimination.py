"""Sparse elimination without subtraction (Grassmann, Taksar and Heyman, Operations Research 33, 1985).

Solves x(−T) = b, where T is the generator, b ≥ 0, and every state can reach an exit. Each pivot is the sum
of the rates that leave its state, so every entry of x has a small relative error, however stiff the chain.
Components are solved one after another, and fill arises only within them.

The kernels share these arrays:

    indptr, indices, rates   the chain's compressed rows; `rates` is [scenario, edge]
    label                    [state] its strongly connected component
    order, position          the state in each row of the factors, and the row of each state
    upper_at, upper_to       compressed rows of U: where a row's entries begin, and the column of each
    lower_at, lower_to       the same for L
    upper, lower             [scenario, entry] the values in U and L
    pivot                    [scenario, row] the total rate out of the row's state when it is eliminated
"""

import numpy as np
import scipy

from relia.core.arrays import EPSILON, Array
from relia.numerics.chains.chain import Chain, Estimate
from relia.numerics.compiled import kernel

_WORTH_ORDERING = 100
MOST_FILL = 60_000_000


class Elimination:
    """Counts the work on creation (`flops`), and factors on the first `solve`."""

    def __init__(self, chain: Chain, label: Array, largest: int, reorder: bool) -> None:
        self.chain, self.label, self.largest = chain, label, largest
        rank = _minimum_degree(chain, label) if reorder and largest > _WORTH_ORDERING else -np.arange(chain.size)
        self.order = np.lexsort((rank, label))
        self.position = np.empty(chain.size, np.int64)
        self.position[self.order] = np.arange(chain.size)
        self.neighbours = _earlier_neighbours(chain.indptr, chain.indices, label, self.position)
        self.parent, self.counts, complete = _count_fill(*self.neighbours, MOST_FILL)
        self.flops = float(np.square(self.counts, dtype=float).sum()) * 2 if complete else np.inf
        self.factors: tuple[Array, ...] = ()

    def solve(self, start: Array) -> Estimate:
        chain = self.chain
        graph = (chain.indptr, chain.indices, chain.rates, self.label, self.order, self.position)
        if not self.factors:
            pattern = _pattern(*self.neighbours, self.parent, self.counts)
            self.factors = (*pattern, *_factor(*graph, chain.exit, *pattern))
        value = _solve(*graph, *self.factors, np.ascontiguousarray(start))
        # Rounding errors add up along a path of eliminations, and no path is longer than the chain.
        error = np.full((len(value), 1), EPSILON * (8 + 2 * chain.size))
        error[~np.isfinite(value).all(axis=1)] = np.inf
        return Estimate(value, error, "GTH elimination")


def _minimum_degree(chain: Chain, label: Array) -> Array:
    """SuperLU's ordering. SciPy offers it only with a factorisation, so ask for one that drops everything."""
    sparse, source = scipy.sparse, chain.sources()
    inside = label[source] == label[chain.indices]
    edges = sparse.csc_array((np.ones(inside.sum()), (source[inside], chain.indices[inside])), (chain.size,) * 2)
    matrix = sparse.csc_matrix(edges + sparse.eye_array(chain.size) * 1e9)
    # Each column of a panel takes room for a number in every row.
    least_work = {"drop_tol": 1, "fill_factor": 1, "panel_size": 1, "relax": 1}
    return sparse.linalg.spilu(matrix, permc_spec="MMD_AT_PLUS_A", options={"SymmetricMode": True}, **least_work).perm_c


@kernel
def _earlier_neighbours(indptr: Array, indices: Array, label: Array, position: Array) -> tuple[Array, Array]:
    """For each position, the earlier ones in its component that an edge joins it to, in either direction."""
    starts = np.zeros(len(label) + 2, np.int64)
    neighbours = np.empty(0, np.int32)
    for filling in range(2):
        for state in range(len(label)):
            for edge in range(indptr[state], indptr[state + 1]):
                if label[indices[edge]] == label[state]:
                    here, there = position[state], position[indices[edge]]
                    if filling:
                        neighbours[starts[max(here, there) + 1]] = min(here, there)
                    starts[max(here, there) + 2 - filling] += 1
        if not filling:
            for row in range(1, len(starts)):
                starts[row] += starts[row - 1]
            neighbours = np.empty(starts[-1], np.int32)
    return starts[:-1], neighbours


@kernel
def _count_fill(starts: Array, neighbours: Array, most: int) -> tuple[Array, Array, bool]:
    """The elimination tree and the length of each row of U; gives up past `most` entries."""
    size = len(starts) - 1
    parent, seen, counts = np.zeros(size, np.int64), np.zeros(size, np.int64), np.zeros(size, np.int64)
    total = 0
    for row in range(size):
        seen[row] = row
        for entry in range(starts[row], starts[row + 1]):
            node = np.int64(neighbours[entry])
            while seen[node] != row:
                if counts[node] == 0:
                    parent[node] = row
                seen[node] = row
                counts[node] += 1
                total += 1
                node = parent[node]
        if total > most:
            return parent, counts, False
    return parent, counts, True


@kernel
def _pattern(starts: Array, neighbours: Array, parent: Array, counts: Array) -> tuple[Array, Array, Array, Array]:
    """Where the factors have entries: `upper_at`, `upper_to`, `lower_at` and `lower_to`."""
    size = len(counts)
    upper_at, lower_at = np.zeros(size + 1, np.int64), np.zeros(size + 1, np.int64)
    for row in range(size):
        upper_at[row + 1] = upper_at[row] + counts[row]
    upper_to, lower_to = np.empty(upper_at[size], np.uint32), np.empty(upper_at[size], np.uint32)
    seen, used = np.zeros(size, np.int64), np.zeros(size, np.int64)
    for row in range(size):
        seen[row], lower_at[row + 1] = row, lower_at[row]
        for entry in range(starts[row], starts[row + 1]):
            node = np.int64(neighbours[entry])
            while seen[node] != row:
                seen[node] = row
                upper_to[upper_at[node] + used[node]] = row
                used[node] += 1
                lower_at[row + 1] += 1
                node = parent[node]
    for row in range(size):
        used[row] = 0
    for row in range(size):
        for entry in range(upper_at[row], upper_at[row + 1]):
            column = upper_to[entry]
            lower_to[lower_at[column] + used[column]] = row
            used[column] += 1
    return upper_at, upper_to, lower_at, lower_to


@kernel
def _factor(
    indptr: Array, indices: Array, rates: Array, label: Array, order: Array, position: Array, exit: Array,
    upper_at: Array, upper_to: Array, lower_at: Array, lower_to: Array,
) -> tuple[Array, Array, Array]:  # fmt: skip
    """`upper`, `lower` and `pivot`. A row's `leak` is its rate out of the component, through earlier rows too."""
    scenarios, size = exit.shape
    upper, lower = np.empty((scenarios, len(upper_to))), np.empty((scenarios, len(upper_to)))
    pivot, leak, work = np.empty((scenarios, size)), np.empty(size), np.zeros(size)
    for scenario in range(scenarios):
        own = upper[scenario]
        for row in range(size):
            state = order[row]
            lost = exit[scenario, state]
            for edge in range(indptr[state], indptr[state + 1]):
                if label[indices[edge]] == label[state]:
                    work[position[indices[edge]]] += rates[scenario, edge]
                else:
                    lost += rates[scenario, edge]
            for entry in range(lower_at[row], lower_at[row + 1]):
                earlier = lower_to[entry]
                share = lower[scenario, entry] = work[earlier] / pivot[scenario, earlier]
                work[earlier] = 0.0
                if share != 0.0:
                    lost += share * leak[earlier]
                    for other in range(np.uint64(upper_at[earlier]), np.uint64(upper_at[earlier + 1])):
                        work[upper_to[other]] += share * own[other]
            work[row], leak[row] = 0.0, lost
            for entry in range(upper_at[row], upper_at[row + 1]):
                own[entry], work[upper_to[entry]] = work[upper_to[entry]], 0.0
                lost += own[entry]
            pivot[scenario, row] = lost
    return upper, lower, pivot


@kernel
def _solve(
    indptr: Array, indices: Array, rates: Array, label: Array, order: Array, position: Array,
    upper_at: Array, upper_to: Array, lower_at: Array, lower_to: Array,
    upper: Array, lower: Array, pivot: Array, start: Array,
) -> Array:  # fmt: skip
    """The time in each state from `start`, both [scenario, state]. What leaves a component starts the later ones."""
    scenarios, size = start.shape
    result, work = np.empty((scenarios, size)), np.empty(size)
    for scenario in range(scenarios):
        for row in range(size):
            work[row] = start[scenario, order[row]]
        first = 0
        for row in range(size):
            work[row] /= pivot[scenario, row]
            for entry in range(upper_at[row], upper_at[row + 1]):
                work[upper_to[entry]] += work[row] * upper[scenario, entry]
            if row + 1 < size and label[order[row + 1]] == label[order[row]]:
                continue
            for back in range(row, first - 1, -1):
                state = order[back]
                result[scenario, state] = work[back]
                for entry in range(lower_at[back], lower_at[back + 1]):
                    work[lower_to[entry]] += work[back] * lower[scenario, entry]
                for edge in range(indptr[state], indptr[state + 1]):
                    if label[indices[edge]] != label[state]:
                        work[position[indices[edge]]] += work[back] * rates[scenario, edge]
            first = row + 1
    return result
