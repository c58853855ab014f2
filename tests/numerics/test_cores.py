"""Work that threads share: it is all done, in a right order, and no digit depends on their number."""

import numpy as np
import pytest
from scipy import sparse
from threadpoolctl import threadpool_limits

import relia
from relia.core.cores import side_by_side
from relia.numerics.chains import squaring
from relia.numerics.chains.inflows import Inflows
from relia.numerics.chains.iteration import Iteration
from relia.numerics.passes import Pass, pieces_of
from tests.numerics.test_large_chains import lattice, with_cores
from tests.support import close


@Pass
def _count_on(first, end, sums, width, depths):
    for state in range(first, end):
        depths[state] += 1 + (depths[np.int64(state) - width] if state >= width else 0)
    sums[0] = end - first


@pytest.mark.parametrize("cores", [1, 2, 5])
@pytest.mark.parametrize("width", [499, 500, 8193])
def test_a_pass_does_each_state_once_and_after_the_group_before(cores, width):
    groups = 120_000 // width
    depths, pieces = np.zeros(groups * width, np.int64), pieces_of(np.arange(groups + 1) * width)
    assert (pieces.most_threads > 1) == (width >= 500)
    assert with_cores(cores, lambda: _count_on(pieces, width, depths))[:, 0].sum() == len(depths)
    assert (depths == np.arange(len(depths)) // width + 1).all()


def test_tasks_side_by_side_keep_their_order_and_their_errors():
    assert with_cores(3, lambda: side_by_side([lambda k=k: k * k for k in range(9)])) == [k * k for k in range(9)]
    with pytest.raises(ZeroDivisionError):
        with_cores(2, lambda: side_by_side([lambda: 1 / 0, lambda: 1]))


@pytest.mark.parametrize(("side", "is_renumbered"), [(9, False), (15, True)])
def test_waves_change_neither_the_chain_nor_its_solution(side, is_renumbered):
    loads = np.array([0.1, 0.2, 0.15, 0.05])
    chain = lattice((side,) * 4, loads, np.ones(4))
    inflows, vector = Inflows(chain), np.random.default_rng(0).random(chain.size)
    assert (inflows.order is not None) == is_renumbered
    earlier, later = (sparse.csr_array(part[::-1], (chain.size,) * 2) for part in (inflows.earlier, inflows.later))
    assert not sparse.triu(earlier).nnz and not sparse.tril(later).nnz
    right = vector @ sparse.csr_array((chain.rates[0], chain.indices, chain.indptr))
    assert np.allclose(inflows.outward((earlier + later) @ inflows.inward(vector)), right, rtol=1e-14, atol=0)

    def tours():
        solver = Iteration(chain, np.eye(1, chain.size)[0], 3e-11, None, 80)
        solver.speed_up([2000])
        return solver.tours()

    one, two = with_cores(1, tours), with_cores(2, tours)
    product_form = np.prod(loads[:, None] ** np.indices((side,) * 4).reshape(4, -1), axis=0)
    assert (one.value == two.value).all() and one.error.max() < 1e-9
    assert np.abs(one.value[0] / one.value[0, 0] / product_form - 1).max() < 2 * one.error.max() + 1e-14


@pytest.mark.parametrize("rows", [255, 256, 777])
def test_a_square_in_blocks_is_the_square(rows):
    matrix = np.random.default_rng(rows).random((2, rows, rows))
    one, two = (with_cores(n, lambda: squaring._squared(matrix)) for n in (1, 2))
    assert (one == two).all() and np.allclose(one, matrix @ matrix, rtol=1e-13, atol=0)


def queues(folder, top, more=""):
    commands = "".join(
        f"[] x{k}<{top} -> 0.{k + 5} : (x{k}'=x{k}+1); [] x{k}>0 -> 1 : (x{k}'=x{k}-1);" for k in range(4)
    )
    variables = "".join(f"x{k} : [0..{top}];" for k in range(4))
    (model := folder / "queues.prism").write_text(f"ctmc module m {variables} {commands} {more} endmodule")
    return {"model": model, "failure": f"x0={top} & x1=0", "measures": ["unavailability"]}


@pytest.mark.parametrize("top", [8, 15])
def test_a_study_has_the_same_digits_on_any_cores_and_blas_threads(tmp_path, top):
    def values(count):
        with threadpool_limits(count):
            return with_cores(
                count, lambda: relia.run_study(queues(tmp_path, top), curves=False)
            ).summary.value.tolist()

    right = 0.5**top * 0.5 / (1 - 0.5 ** (top + 1)) * 0.4 / (1 - 0.6 ** (top + 1))
    assert values(1) == values(2) == values(4) == [close(right, 1e-9)]


def test_the_first_mistake_is_the_same_on_any_cores(tmp_path):
    study = queues(tmp_path, 15, "[] x0+x1+x2+x3>40 -> 1 : (x0'=x0+9);")

    def complaint():
        return relia.run_study(study, curves=False).summary.note[0]

    assert with_cores(1, complaint) == with_cores(2, complaint) == with_cores(4, complaint)
    assert "x0" in complaint()
