import pytest

from tests.oracle import RandomChain
from tests.support import close

pytestmark = pytest.mark.usefixtures("long_run_as_solved")

SHAPES = {
    "acyclic": {"cycles": False},
    "cyclic": {},
    "reducible": {"reducible": True, "size": 6},
    "scheduled": {"period": 7.25, "size": 5},
    "reducible and scheduled": {"reducible": True, "period": 0.5, "size": 5},
}


@pytest.mark.parametrize("shape", SHAPES)
@pytest.mark.parametrize("seed", range(10))
def test_every_measure_of_a_random_stiff_chain(run, shape, seed):
    chain = RandomChain(seed, **SHAPES[shape])
    expected = chain.expected()
    tables = run({"model": chain.model(), "measures": list(dict.fromkeys(entry for entry, _ in expected))})
    for (entry, item), right in expected.items():
        row = tables.row(entry, item)
        if right < 1e-90:
            # Below what the oracle's discount resolves.
            assert row.value < 1e-89, entry
            continue
        assert (entry, row.status, row.value) == (entry, "ok", close(right))
        assert row.value == close(right, max(row.error, 4e-16)), f"the error estimate of {entry} is too small"


@pytest.mark.parametrize("shape", ["acyclic", "cyclic", "scheduled"])
@pytest.mark.parametrize("seed", range(5))
def test_life_is_where_reliability_crosses_the_level(run, shape, seed):
    chain, levels = RandomChain(seed, **SHAPES[shape]), {"0.999999999999": 1e-12, "0.9": 0.1, "0.01": 0.99}
    tables = run({"model": chain.model(), "measures": [f"life({level})" for level in levels]})
    for level, failed in levels.items():
        time = tables.value(f"life({level})")
        before, after = (chain.at(time * factor, True)[chain.size + 2] for factor in (1 - 1e-9, 1 + 1e-9))
        assert before < failed <= after


@pytest.mark.parametrize("seed", [0, 2, 4])
def test_cause_shares(run, seed):
    chain = RandomChain(seed, reducible=True, size=6)
    end = chain.at(1e40, True)
    shares = run({"model": chain.model(), "measures": ["cause_share"]}).items("cause_share")
    assert shares == {f"in {k}": close(float(end[k])) for k in chain.failed}
