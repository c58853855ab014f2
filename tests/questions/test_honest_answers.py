"""Field data, sampled means, elasticities and limits that say no more than is known."""

import math

import numpy as np
import pytest
from scipy import stats

import relia
from tests.support import close

UNIT = {"parameters": {"L": "1e-5 /h"}, "components": {"u": {"rate": "L"}}}
DATA = {"failures": 2, "hours": 11000}
RATES = stats.gamma(2.5, scale=1 / 11000).ppf([0.95, 0.05])


def uncertain(run, model, laws, measure="mttf", **more):
    return run({"model": model, "measures": [measure], "times": [1], "uncertainty": {"parameters": laws}} | more)


@pytest.mark.parametrize(
    ("parameters", "block"),
    [
        ({"X": 5000}, {"rate": "1 / X"}),
        ({"X": 5000}, {"mtbf": "X"}),
        ({"X": 5000, "L": "1 / X"}, {"rate": "L"}),
        ({"X": 5000, "k": 1}, {"rate": "k / X"}),
        ({"X": "5000 h"}, {"mtbf": "X"}),
        ({"X": 2e-4}, {"rate": "X"}),
        ({"X": 2e-4}, {"mtbf": "1 / X"}),
    ],
)
def test_hours_and_failures_reach_a_rate_or_a_mean_time(run, parameters, block):
    tables = uncertain(run, {"parameters": parameters, "components": {"u": block}}, {"X": DATA})
    row = tables.row("mttf")
    assert [row.lower, row.upper] == close(list(1 / RATES), 0.01) and "far outside" not in tables.warnings


def demand(nominal, rate):
    events = {"demand": {"when": "x == 0", "rate": rate, "do": {"x": 1}}}
    return {"parameters": {"P": nominal}, "state": {"x": 0}, "events": events, "failure": "x == 1"}


@pytest.mark.parametrize(
    ("nominal", "rate", "failures"), [(0.01, "P", 1), (0.99, "1 - P", 1), (0.5, "P", 45), (0.5, "1 - P", 45)]
)
def test_trials_and_failures_reach_a_chance_of_failure_or_of_success(run, nominal, rate, failures):
    row = uncertain(run, demand(nominal, rate), {"P": {"failures": failures, "trials": 100}}).row("mttf")
    assert [row.lower, row.upper] == close(
        list(1 / stats.beta(failures + 0.5, 100.5 - failures).ppf([0.95, 0.05])), 0.01
    )


def test_the_user_may_say_what_it_is_and_is_warned_of_a_misfit(run):
    tables = uncertain(run, demand(0.01, "P"), {"P": {"failures": 1, "trials": 100, "as": "success"}})
    assert tables.row("mttf").upper < 1.1 and "far outside" in tables.warnings
    # Bad data on a good switch are not turned round to fit.
    tables = uncertain(run, demand(0.9, "1 - P"), {"P": {"failures": 90, "trials": 100}})
    assert tables.row("mttf").upper < 1.3 and "far outside" in tables.warnings


def test_a_swept_parameter_that_is_also_uncertain(run):
    law, sweep = {"distribution": "lognormal", "median": 1e-5, "error_factor": 2}, {"L": [1e-3, 1e-7]}
    warnings = uncertain(run, UNIT, {"L": law}, sweep=sweep).warnings
    assert "far outside" in warnings and "median: L" in warnings
    tables = uncertain(run, UNIT, {"L": law | {"median": "L"}}, sweep=sweep)
    assert tables.rows("mttf").lower.tolist() == close([500, 5e6], 0.01) and not tables.warnings


def test_an_infinite_mean_is_flagged_even_if_no_sample_shows_it(run):
    for blocks in ({"u": {"rate": "L"}}, {"u": {"rate": "L"}, "v": {"rate": 1e-15}}):
        model = UNIT | {"components": blocks, "works": " or ".join(blocks)}
        row = uncertain(run, model, {"L": {"failures": 0, "hours": 1e5}}).row("mttf mean")
        assert row.status == "inaccurate" and "infinite" in row.note


@pytest.mark.parametrize("seed", range(12))
def test_means_and_indices_are_within_their_errors_or_flagged(seed):
    """The MTTF is a product of two lognormal numbers, whose mean and indices have closed forms."""
    sigmas = np.random.default_rng(seed).uniform(0.1, 0.25 * (1 + seed), 2)
    laws = {
        name: {"distribution": "lognormal", "median": 1, "sigma": sigma}
        for name, sigma in zip("AB", sigmas, strict=True)
    }
    model = {"parameters": {"A": 1, "B": 1}, "components": {"u": {"mtbf": "A * B"}}}
    study = {"model": model, "measures": ["mttf"], "uncertainty": {"seed": seed, "parameters": laws}}
    _, mean, *indices = relia.run_study(study, curves=False).summary.itertuples()
    assert mean.status == "inaccurate" or mean.value == close(math.exp(sigmas @ sigmas / 2), 2 * mean.error)
    for row, right in zip(indices, np.expm1(-(sigmas**2)) / np.expm1(-sigmas @ sigmas), strict=True):
        assert row.status == "inaccurate" or abs(row.value - right) <= 2 * row.error
    assert mean.status == "ok" or sigmas @ sigmas >= 0.5
    assert mean.status == "inaccurate" or sigmas @ sigmas <= 4


def test_the_numbers_in_components_have_elasticities(run):
    hidden = {"components": {"b": {"rate": 1e-9, "hidden": {"test_interval": 100}}}}
    study = {
        "model": {"components": {"a": {"mtbf": 90, "repair": 10}}},
        "sensitivity": ["unavailability"],
        "times": [1],
    }
    assert run(study).items("unavailability elasticity") == close({"a.mtbf": -0.9, "a.repair": 0.9}, 1e-6)
    found = run(study | {"model": hidden}).items("unavailability elasticity")
    assert found == close({"b.rate": 1, "b.hidden.test_interval": 1}, 1e-6)


def test_sensitivity_with_nothing_to_vary_says_so(run):
    model = {"state": {"x": 0}, "events": {"e": {"rate": 1, "do": {"x": 1}}}, "failure": "x"}
    assert "nothing to vary" in run({"model": model, "sensitivity": ["mttf"]}).warnings


def test_a_stock_that_also_enters_a_rate_is_whole(run):
    events = {
        "demand": {"when": "out < 20 + S", "rate": "(20 - max(0, out - S)) / 8873 h", "do": {"out": "out + 1"}},
        "back": {"when": "out > 0", "rate": "out / 30 d", "do": {"out": "out - 1"}},
    }
    model = {"parameters": {"S": 4}, "state": {"out": 0}, "events": events, "failure": "out >= S"}
    search = {"vary": "S", "between": [1, 15], "require": "availability >= 95 %"}
    row = run({"model": model, "find": {"stock": search}}).row("limit", "stock")
    assert (row.value, row.side, row.note) == (5, 1, "Met while S ≥ 5.")


def test_the_printed_limit_meets_the_requirement_at_a_jump(run):
    model = {"parameters": {"X": 1.5}, "components": {"u": {"mtbf": "100 if X > 4 else 1"}}}
    tables = run({"model": model, "find": {"least": {"vary": "X", "between": [1, 9], "require": "mttf >= 50"}}})
    assert tables.results.answers[0] == "least: 'mttf >= 50' holds while X ≥ 4.001."
