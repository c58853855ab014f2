"""BiCGSTAB, skipped states and threads, against mpmath, elimination and closed forms."""

import numpy as np
import pytest
from scipy import sparse, stats
from scipy.sparse.csgraph import connected_components

from relia.core.cores import GIVEN_CORES
from relia.numerics.chains import long_run, occupancy, steps, uniformization
from relia.numerics.chains.chain import from_edges
from relia.numerics.chains.elimination import Elimination
from relia.numerics.chains.graph import components
from relia.numerics.chains.iteration import Iteration
from relia.numerics.chains.walk import busiest_state
from tests.numerics.test_sparse_methods import as_chain
from tests.oracle import RandomChain
from tests.support import close


def lattice(sides, up, down, leak=0.0):
    """Independent queues. The chain is left from the last state."""
    states = np.arange(np.prod(sides)).reshape(sides)
    edges = []
    for axis in range(len(sides)):
        low, high = np.delete(states, -1, axis).ravel(), np.delete(states, 0, axis).ravel()
        edges += [(low, high, np.full(len(low), up[axis])), (high, low, np.full(len(low), down[axis]))]
    source, target, rates = map(np.concatenate, zip(*edges, strict=True))
    order, exits = np.lexsort((target, source)), np.zeros((1, states.size))
    exits[0, -1] = leak
    return from_edges(source[order], target[order], rates[order][None], exits)


def with_cores(count, work):
    token = GIVEN_CORES.set(count)
    try:
        return work()
    finally:
        GIVEN_CORES.reset(token)


def test_the_bound_of_bicgstab_holds_and_is_mostly_small():
    small = 0
    for seed in range(40):
        random = RandomChain(seed, size=9)
        chain, start = as_chain(random)
        solver = Iteration(chain, start, 1e-12, None, 1)
        solver.speed_up([400])
        found = solver.solve(start)
        if found.error.max() < 1e-3:
            assert found.value.sum() == close(float(random.discounted(True)[0]), found.error.max() + 1e-15), seed
        small += found.error.max() < 1e-9
    assert small >= 36


@pytest.mark.parametrize("seed", range(8))
def test_every_state_is_within_the_bound_however_unlikely(seed):
    random = np.random.default_rng(seed)
    down = 10 ** random.uniform(-2, 2, 3)
    chain = lattice((12, 13, 14), down * 10 ** random.uniform(-1.5, 0.1, 3), down, leak=1.0)
    start = np.eye(1, chain.size)
    right = Elimination(chain, components(chain.indptr, chain.indices), chain.size, reorder=True).solve(start)
    solver = Iteration(chain, start[0], 3e-11, None, 8)
    solver.speed_up([4000])
    found = solver.solve(start[0])
    assert found.error.max() < 1e-9
    assert np.abs(found.value / right.value - 1).max() <= found.error.max() + right.error.max()


def stiff_drift(seed):
    """Queues that drift to either end at paces far apart, begun anywhere. Wanted: all the time, or one state's too."""
    random = np.random.default_rng(seed)
    down, loads = 10 ** random.uniform(-2, 2, 3), 10 ** random.uniform(-2, random.choice([0.1, 1, 2]), 3)
    chain = lattice((12, 13, 14), down * loads, down, leak=10 ** random.uniform(-6, 2))
    start = np.eye(1, chain.size, random.choice([0, random.integers(chain.size)]))
    columns = np.column_stack([np.ones(chain.size), np.eye(1, chain.size, random.integers(chain.size))[0]])
    columns = columns[:, : 1 + seed % 2]
    right = Elimination(chain, components(chain.indptr, chain.indices), chain.size, reorder=True).solve(start)
    solver = Iteration(chain, start[0], 3e-11, columns, 80)
    first_hub = solver.hub
    solver.speed_up([2000])
    found = solver.solve(start[0])
    miss = np.abs((found.value @ columns) / (right.value @ columns) - 1).max()
    return miss, found.error.max(), solver.hub not in (first_hub, -1)


def test_the_bound_holds_wherever_a_stiff_chain_drifts():
    misses, bounds, has_moved = np.array([stiff_drift(seed) for seed in range(30)]).T
    assert (misses <= bounds + 1e-13).all()
    assert (bounds < 1e-9).sum() >= 28 and has_moved.any()


def test_the_walk_follows_a_drift_to_its_end():
    chain = lattice((40, 50), [100.0, 1.0], [1.0, 100.0])
    state = busiest_state(chain, chain.outflow()[0], np.eye(1, chain.size)[0])
    assert state // 50 >= 38 and state % 50 <= 1


@pytest.mark.parametrize(("steps", "method"), [(400, "BiCGSTAB"), (2, "GTH elimination")])
def test_elimination_is_only_costed_and_used_once_the_steps_are_spent(monkeypatch, steps, method):
    monkeypatch.setattr(occupancy, "_FIRST_STEPS", steps)
    monkeypatch.setattr(occupancy, "_EDGE_VISITS_A_SECOND", 0)
    loads, side = np.array([0.9, 0.8, 0.95]), 20
    chain = lattice((side,) * 3, loads, np.ones(3), leak=1.0)
    solver = occupancy.Occupancy(chain, columns=np.ones((1, chain.size, 1)))
    found = solver.solve(np.eye(1, chain.size, chain.size - 1))
    assert found.method == method and ("_ordered" in vars(solver)) == (method != "BiCGSTAB")
    # Begun where it leaks, the chain spends its time as in the long run.
    assert found.value.sum() == close(np.prod((1 - loads**side) / (1 - loads) / loads ** (side - 1)), 1e-9)


@pytest.mark.parametrize("seed", range(40))
def test_components_agree_with_scipy_with_and_without_the_short_cut(seed):
    random = np.random.default_rng(seed)
    size = random.integers(2, 40)
    edges = (random.random((size, size)) < random.uniform(0, 4) / size) | np.eye(size, k=1, dtype=bool) * (
        seed % 2 == 0
    )
    graph = sparse.csr_array(edges & ~np.eye(size, dtype=bool))
    ours, right = (
        components(graph.indptr.astype(int), graph.indices),
        connected_components(graph, connection="strong")[1],
    )
    assert (np.equal.outer(ours, ours) == np.equal.outer(right, right)).all()


def test_a_chain_that_sweeps_slowly_and_fills_in_has_its_product_form():
    loads, side = np.array([0.9, 0.7, 1.05, 0.2]), 15
    chain = lattice((side,) * 4, loads * [1, 3, 0.5, 2], [1, 3, 0.5, 2])
    full = np.eye(1, chain.size, chain.size - 1)[..., None]
    one, two = (with_cores(n, lambda: long_run.averages(chain, np.eye(1, chain.size), full)) for n in (1, 2))
    assert one.method == "BiCGSTAB" and one.error.max() < 1e-9 and one.value == two.value
    assert one.value[0, 0] == close(np.prod(loads ** (side - 1) * (1 - loads) / (1 - loads**side)), one.error.max())


@pytest.mark.parametrize("least", [3, 30, 70])
@pytest.mark.parametrize(("skipping", "gathering"), [(1e9, 1e9), (0, 1e9), (0, 0), (1e9, 0)])
def test_skipped_states_never_cost_a_rare_result_its_digits(monkeypatch, least, skipping, gathering):
    monkeypatch.setattr(uniformization, "_SKIPPING_EDGES", skipping)
    monkeypatch.setattr(steps, "_GATHERING_EDGES", gathering)
    monkeypatch.setattr(steps, "_GATHERING_SHARE", 0.001)
    chain = lattice((100, 90), [1.0, 2.0], [0.0, 0.0])
    column = (np.arange(chain.size) // 90 >= least).astype(float)[:, None]

    def trace():
        return uniformization.Uniformization(chain, np.eye(1, chain.size)[0], column).trace(np.array([4.0]))

    one, two = with_cores(1, trace), with_cores(2, trace)
    assert one.point == two.point and one.point_error.max() < 1e-9
    assert one.point.item() == close(stats.poisson.sf(least - 1, 4.0), one.point_error.item() + 1e-13)


@pytest.mark.parametrize(
    ("size", "distinct", "bits"),
    [(9000, 1, 12), (9000, 4096, 12), (9000, 4097, 0), (2**21 - 2, 2048, 11), (2**21 + 1, 1024, 10), (2**21, 1025, 0)],
)
def test_packed_edges_give_the_same_digits(monkeypatch, size, distinct, bits):
    random, states = np.random.default_rng(size + distinct), np.arange(size)
    rates, start = random.uniform(1, 2, distinct)[states % distinct], random.uniform(1, 2, size)
    ring = from_edges(states, np.roll(states, -1), rates[None], np.zeros((1, size)))
    monkeypatch.setattr(steps, "_GATHERING_EDGES", 0)
    plain, packed = steps.Stepper(ring), steps.Stepper(ring)
    for stepper, to_come in ((plain, 100), (packed, 1000)):
        stepper.begin(start, 0.0)
        for _ in range(3):
            stepper.take(np.empty((0, size)), np.empty(0), to_come)
    for _ in range(3):
        start = start + (np.roll(start * rates, 1) - start * rates) / plain.pace
    assert (plain.rate_bits, packed.rate_bits) == (0, bits) and (plain.now == packed.now).all()
    assert np.abs(packed.now / start - 1).max() < 1e-13
