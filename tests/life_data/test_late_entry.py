"""Units that were first watched late can leave the shape without a lower limit."""

import random
import runpy

import numpy as np
import pytest
import scipy

from tests.support import ROOT, close

ROWS = [
    (1000, 1010, "F"), (1002, 1020, "F"), (1005, 1008, "F"), (1001, 1030, "S"),
    (1003, 1015, "F"), (1000, 1025, "F"), (1004, 1030, "S"), (1006, 1018, "F"),
]  # fmt: skip


def profile(shape):
    """The Weibull log-likelihood at its best scale, which has a closed form."""
    entry, time = (np.array([row[k] for row in ROWS]) / 1000 for k in (0, 1))
    failed = time[[row[2] == "F" for row in ROWS]]
    return len(failed) * np.log(shape / (time**shape - entry**shape).sum()) + shape * np.log(failed).sum()


@pytest.mark.parametrize("seed", range(6))
def test_bounds_follow_the_profile_to_its_open_end_in_any_order_of_the_rows(run, seed):
    data = [dict(zip(("entry", "time", "status"), row, strict=True)) for row in random.Random(seed).sample(ROWS, 8)]
    measures = ["parameters", "life(0.9)", "reliability(500 h)"]
    tables = run({"kind": "life_data", "data": data, "distributions": ["weibull", "exponential"], "measures": measures})
    shape = tables.row("parameters", "weibull.shape")
    floor = profile(shape.value) - scipy.stats.chi2.ppf(0.9, 1) / 2
    assert shape.value == close(58.1469, 1e-5) and profile(1e-6) > floor and shape.lower == 0
    assert shape.upper == close(scipy.optimize.brentq(lambda one: profile(one) - floor, 60, 500), 1e-7)
    for entry in measures[1:]:
        assert (
            tables.row(entry, "weibull").lower < tables.value(entry, "exponential") < tables.row(entry, "weibull").upper
        )
    assert (
        "do not show wear-out" in " ".join(tables.results.answers) and "No unit was watched before" in tables.warnings
    )


@pytest.mark.parametrize("is_late", [False, True])
def test_the_bounds_cover_about_as_often_as_the_manual_says(is_late):
    found = runpy.run_path(str(ROOT / "benchmarks/life_coverage.py"))["coverage"](10, is_late, 60)
    assert 0.75 < found["shape"] < 1 and 0.75 < found["B10"] < 1
