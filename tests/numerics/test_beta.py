import mpmath
import pytest
from hypothesis import example, given
from hypothesis import strategies as st

from relia.numerics import beta
from tests.support import close


def at_most(failures, trials, chance):
    with mpmath.workdps(60):
        p = mpmath.mpf(float(chance))
        return float(sum(mpmath.binomial(trials, k) * p**k * (1 - p) ** (trials - k) for k in range(failures + 1)))


@given(st.integers(0, 60), st.floats(2.5, 12), st.floats(1e-9, 0.99))
@example(999, 5.0, 0.1)
@example(999, 9.0, 0.05)
@example(2, 9.0, 0.1)
def test_tails_and_quantiles_are_those_of_the_binomial_sum(failures, decades, risk):
    trials = int(10**decades)
    a, b = failures + 1, trials - failures
    bound = beta.quantile(a, b, risk, from_top=True)
    exact = at_most(failures, trials, bound)
    assert exact == close(risk, 1e-10)
    assert (beta.above(a, b, bound), beta.below(a, b, bound)) == close((exact, 1 - exact), 1e-12)


def test_a_wrong_first_answer_is_caught(monkeypatch):
    monkeypatch.setattr("scipy.special.betaincinv", lambda a, b, chances: chances * float("nan"))
    monkeypatch.setattr("scipy.special.betainccinv", lambda a, b, chances: chances * 0 + 0.5)
    assert beta.quantile(3, 1, [1e-30, 0.125, 0.729]).tolist() == close([1e-10, 0.5, 0.9], 1e-14)


@pytest.mark.parametrize(("failures", "trials"), [(999, 100_000), (999, 3_000_000), (3, 1_000_000_000)])
def test_the_bound_from_a_long_record(run, failures, trials):
    unit = {"trials": trials, "failures": failures}
    study = {"kind": "test_plan", "target": 0.9, "confidence": 0.9, "elements": {"unit": unit}}
    chance = 1 - run(study | {"measures": ["reliability_bound"]}).value("reliability_bound", "unit")
    assert at_most(failures, trials, chance + 3e-16) <= 0.1 <= at_most(failures, trials, chance - 3e-16)


def test_the_risk_of_a_plan_of_a_billion_trials(run):
    study = {"kind": "test_plan", "target": 0.999999996, "confidence": 0.9, "allowed_failures": 2}
    tables = run(study | {"measures": ["trials", "consumer_risk"]})
    assert tables.value("consumer_risk") == close(at_most(2, int(tables.value("trials")), 4e-9), 1e-11)
