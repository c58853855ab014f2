"""Instant events, cases, outcomes and schedules together, by chain and by simulation."""

import itertools

import pytest

from tests.random_rules import SWEEP, expected, random_model
from tests.support import agrees, close

# Below this the oracle's own rounding shows.
FLOOR = 1e-12


@pytest.mark.parametrize("scheduled", [False, True])
@pytest.mark.parametrize("seed", [0, 1, 2, 3, 5, 6])
def test_a_sweep_that_changes_the_graph_matches_a_plain_interpreter(run, seed, scheduled):
    model = random_model(seed, scheduled)
    rights = [expected(model, dict(zip(SWEEP, point, strict=True))) for point in itertools.product(*SWEEP.values())]
    measures = list(dict.fromkeys(entry for entry, _ in rights[0]))
    tables = run({"model": model, "sweep": SWEEP, "times": [0, 1.5], "measures": measures})
    for key in rights[0]:
        for found, right in zip(tables.values(*key), rights, strict=True):
            assert found == close(right[key]) or max(found, abs(right[key])) < FLOOR, key


# Seeds 27 and 34 drift into a trap over several steps; in 35 and 58 an action beside the time can fail the system.
@pytest.mark.parametrize(("seed", "scheduled"), [(1, False), (27, False), (34, True), (35, True), (58, True)])
def test_simulation_matches_it_too(run, seed, scheduled):
    model, values = random_model(seed, scheduled), {"L": 0.7, "P": 0.25, "T": 0 if seed % 2 else 0.4}
    rights = expected(model, values)
    study = {"model": model, "set": values, "method": "simulate", "times": [1]}
    study["simulation"] = {"precision": 0.03, "max_runs": 20_000, "max_events": 4e6}
    tables = run(study | {"measures": list(dict.fromkeys(entry for entry, _ in rights))})
    for key, right in rights.items():
        assert agrees(tables.row(*key), right if abs(right) > FLOOR else 0), key
