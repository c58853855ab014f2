"""BiCGSTAB, skipped states and threads, against mpmath, elimination and closed forms."""

import numpy as np
import pytest
from scipy import stats

import relia
from relia.core.cores import GIVEN_CORES
from relia.numerics.chains import long_run, steps, uniformization
from relia.numerics.chains.chain import from_edges
from relia.numerics.chains.elimination import Elimination
from relia.numerics.chains.graph import components
from relia.numerics.chains.iteration import Iteration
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


def test_states_are_found_alike_on_one_core_and_two(tmp_path):
    queues = "".join(
        f"[] x{k}<14 -> 0.{k + 5} : (x{k}'=x{k}+1); [] x{k}>0 -> 1+x{(k + 1) % 4}/9 : (x{k}'=x{k}-1);" for k in range(4)
    )
    variables = "".join(f"x{k} : [0..14];" for k in range(4))
    (model := tmp_path / "queues.prism").write_text(f"ctmc module m {variables} {queues} endmodule")
    study = {"model": model, "failure": "x0=14 & x1>3", "measures": ["unavailability"]}
    one, two = (with_cores(n, lambda: relia.run_study(study, curves=False).summary) for n in (1, 2))
    assert one.status[0] == "ok" and 0 < one.value[0] == two.value[0]
