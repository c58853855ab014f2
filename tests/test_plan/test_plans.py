import itertools
import math
from fractions import Fraction

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from relia.kinds.test_plan.bounds import Observation, as_good_as, system_shortfall
from relia.kinds.test_plan.classical import sequential_lines, trials_needed
from relia.kinds.test_plan.element import Element
from relia.kinds.test_plan.worst_case import Test as Trial
from relia.kinds.test_plan.worst_case import worst_case
from tests.support import close, digits


def plan(target=0.9, confidence=0.9, **more):
    return {"kind": "test_plan", "target": target, "confidence": confidence} | more


def functional(ks):
    return {f"e{number}": {"redundancy": k} for number, k in enumerate(ks)}


@pytest.mark.parametrize(
    ("target", "confidence", "failures", "trials"),
    [
        (0.9, 0.9, 0, 22),
        (0.95, 0.95, 0, 59),
        (0.99, 0.9, 0, 230),
        (0.99, 0.95, 0, 299),
        (0.999, 0.9, 0, 2302),
        (0.9999, 0.9, 0, 23025),
        (0.5, 0.75, 0, 2),
        (0.9, 0.19, 0, 2),
        (0.9, "1 - 0.81", 0, 2),
        (0.1, 0.999, 0, 3),
        (0.9, 0.9, 1, 38),
        (0.9, 0.9, 2, 52),
        ("1 - 1e-9", 0.9, 0, 2302585092),
        (0.999999999, 0.9, 1, 3889720169),
        (0.5, 0.5, 3, 7),
    ],
)
def test_trial_counts(run, target, confidence, failures, trials):
    assert run(plan(target, confidence, allowed_failures=failures)).value("trials") == trials


@given(st.integers(1, 99), st.integers(1, 999), st.integers(0, 3))
def test_trial_counts_are_the_least_in_exact_arithmetic(percent, permille, failures):
    level, risk = Fraction(percent, 100), 1 - Fraction(permille, 1000)
    count = trials_needed(Element(), percent / 100, permille / 1000, failures)
    passes = [
        sum(math.comb(n, k) * (1 - level) ** k * level ** (n - k) for k in range(min(failures, n) + 1))
        for n in (count, count - 1)
    ]
    assert passes[0] <= risk < passes[1]


@pytest.mark.parametrize(
    ("needed", "units", "required", "trials"),
    [(1, 2, "0.9683772234", 72), (1, 3, "0.9000000000", 22), (2, 3, "0.9816297461", 125)],
)
def test_structural_redundancy(run, needed, units, required, trials):
    tables = run(plan(0.999, elements={"unit": {"units": units, "needed": needed}}))
    assert (tables.value("required_reliability", "unit"), tables.value("trials"), tables.value("trials_saved")) == (
        digits(required),
        trials,
        2302 - trials,
    )


@pytest.mark.parametrize(
    ("target", "confidence", "ks", "trials", "risk", "guaranteed", "kept"),
    [
        (0.99, 0.9, [0, 0, 0], [230] * 3, "0.0991048155", [230] * 3, "0.0991048155"),
        (0.99, 0.9, [0, 0.5, 0.9], [230, 114, 22], "0.1023204537", [230, 114, 23], "0.0999703652"),
        (0.99, 0.9, [0, 0.5, 0.9, 0.995], [230, 114, 22, 0], "0.3220678611", [230, 114, 23, 2], "0.0999703652"),
        (0.9, 0.9, [0.8] * 5, [4] * 5, "0.1105749973", [5, 5, 5, 4, 4], "0.0934202752"),
        (0.9, 0.9, [0.9, 0.9], [0, 0], "1.0000000000", [2, 2], "0.0561720104"),
        (0.95, 0.95, [0.3, 0.6, 0.9], [41, 23, 5], "0.0534007540", [41, 23, 6], "0.0491380501"),
    ],
)
def test_true_risk_and_the_guaranteed_plan(run, target, confidence, ks, trials, risk, guaranteed, kept):
    tables = run(plan(target, confidence, elements=functional(ks)))
    assert (list(tables.items("trials").values()), tables.value("consumer_risk")) == (trials, digits(risk))
    assert (list(tables.items("guaranteed_trials").values()), tables.value("guaranteed_risk")) == (
        guaranteed,
        digits(kept),
    )
    assert ("true risk can be" in " ".join(tables.results.answers)) == (trials != guaranteed)


@pytest.mark.parametrize("unit", [1, 2**-40, 2**70])
def test_the_guaranteed_plan_has_the_least_cost(run, unit):
    ks, costs = (0.5, 0.8, 0.85), unit * np.array([1.0, 7, 2])
    elements = {name: one | {"cost": cost} for (name, one), cost in zip(functional(ks).items(), costs, strict=True)}
    found = list(run(plan(elements=elements)).items("guaranteed_trials").values())
    valid = (
        n
        for n in itertools.product(range(9, 18), range(2, 8), range(1, 9))
        if worst_case([Trial(Element(k), m) for k, m in zip(ks, n, strict=True)], -math.log(0.9)).risk <= 0.1
    )
    assert np.dot(costs, found) == min(np.dot(costs, n) for n in valid)


def counted(element, unit):
    return 1 - (1 - element.redundancy) * stats.binom.cdf(element.needed - 1, element.units, unit)


@pytest.mark.parametrize("seed", range(12))
def test_the_search_for_the_worst_case_is_safe_and_tight(seed):
    random, target = np.random.default_rng(seed), 0.85
    elements = [
        Element(float(random.choice([0, 0.3, 0.7, 0.9])), units, int(random.integers(1, units + 1)))
        for units in random.integers(1, 4, 3).tolist()
    ]
    tests = [Trial(element, int(random.integers(3, 30)), seed % 3) for element in elements]
    # Brute force over two elements; the third takes what is left.
    grid = np.concatenate([np.linspace(0, 0.5, 200), 1 - np.linspace(0.5**0.5, 0, 700) ** 2])
    shown, passes = (
        [counted(e, grid) for e in elements],
        [stats.binom.cdf(t.failures, t.trials, 1 - grid) for t in tests],
    )
    with np.errstate(divide="ignore"):
        third = np.searchsorted(np.maximum.accumulate(shown[2]), target / np.outer(shown[0], shown[1]), "right") - 1
    brute = (np.outer(passes[0], passes[1]) * np.where(third >= 0, passes[2][third], 0)).max()
    worst = worst_case(tests, -math.log(target))
    units = [math.exp(-e.hazard(d)) for e, d in zip(elements, worst.shortfalls, strict=True)]
    reached = math.prod(stats.binom.cdf(t.failures, t.trials, 1 - r) for t, r in zip(tests, units, strict=True))
    assert math.prod(map(counted, elements, units)) == close(target)
    assert max(brute, reached) <= worst.risk * (1 + 1e-12) and worst.risk <= reached * (1 + 1e-4)


@pytest.mark.parametrize("failures", [0, 1])
def test_simulated_tests_confirm_the_risk_and_the_promise(run, failures):
    written = {
        "a": {},
        "b": {"redundancy": 0.6},
        "c": {"redundancy": 0.93},
        "d": {"units": 2, "needed": 1, "redundancy": 0.2},
    }
    elements = [Element(one.get("redundancy", 0), one.get("units", 1)) for one in written.values()]
    tables, random = run(plan(elements=written, allowed_failures=failures)), np.random.default_rng(1)
    for counts, risk in (("trials", "consumer_risk"), ("guaranteed_trials", "guaranteed_risk")):
        tests = [Trial(e, int(n), failures) for e, n in zip(elements, tables.items(counts).values(), strict=True)]
        units = [
            math.exp(-e.hazard(d)) for e, d in zip(elements, worst_case(tests, -math.log(0.9)).shortfalls, strict=True)
        ]
        assert math.prod(counted(e, r) for e, r in zip(elements, units, strict=True)) == close(0.9)
        passed = np.all(
            [random.binomial(t.trials, 1 - r, 400_000) <= failures for t, r in zip(tests, units, strict=True)], axis=0
        ).mean()
        assert passed == pytest.approx(tables.value(risk), abs=0.003)
    assert tables.value("guaranteed_risk") <= 0.1 < tables.value("consumer_risk")


@pytest.mark.parametrize("stops", [False, True])
@pytest.mark.parametrize("units", [(0.97, 0.9, 0.7), (0.93, 1, 1), (0.99, 0.95, 0.2)])
def test_simulated_tests_confirm_the_coverage_of_the_bound(stops, units):
    elements, lengths, random = [Element(), Element(0.5), Element(0.9)], (30, 15, 3), np.random.default_rng(2)
    truth, bounds, covered = math.prod(counted(e, r) for e, r in zip(elements, units, strict=True)), {}, 0
    for _ in range(1500):
        logs = [random.random(n) > r for n, r in zip(lengths, units, strict=True)]
        seen = [
            Observation(len(log), 0, int(log.argmax() + 1) * int(log.any()), True)
            if stops
            else Observation(len(log), int(log.sum()))
            for log in logs
        ]
        tests = tuple(as_good_as(elements, seen, 0.2))
        bounds[tests] = bounds.get(tests) or system_shortfall(list(tests), 0.2)
        covered += math.exp(-bounds[tests][0]) <= truth
    assert covered / 1500 >= 0.8 - 0.03


@pytest.mark.parametrize(
    ("seen", "bound", "remaining"),
    [
        ({"trials": 40}, "0.9440608763", 0),
        ({"trials": 40, "first_failure_at": 23}, "0.9006280202", 0),
        ({"trials": 40, "failures": 1}, "0.9062028970", 0),
        ({"trials": 100, "failures": 2}, "0.9476547098", 0),
        ({"trials": 0}, "0.0000000000", 22),
        ({"trials": 2, "failures": 2}, "0.0000000000", 50),
        ({"trials": 9, "first_failure_at": 1}, "0.0000000000", 22),
    ],
)
def test_bounds_from_observations(run, seen, bound, remaining):
    tables = run(plan(elements={"unit": seen}))
    assert [
        tables.value("reliability_bound", "unit"),
        tables.value("reliability_bound"),
        tables.value("classical_bound"),
    ] == [digits(bound)] * 3
    assert (tables.value("trials_remaining", "unit"), tables.value("accepted")) == (remaining, not remaining)


def test_the_remaining_trials_lead_to_acceptance(run):
    seen = {name: {"trials": 40, "failures": 1} for name in "abc"}
    before = run(plan(elements=seen))
    assert before.value("classical_bound") > 0.9 > before.value("reliability_bound")
    assert before.value("accepted") == 0 and "classical rule would accept" in before.row("accepted").note
    after = run(
        plan(
            elements={
                name: {"trials": 40 + int(more), "failures": 1}
                for name, more in before.items("trials_remaining").items()
            }
        )
    )
    assert after.value("accepted") == 1 and after.value("reliability_bound") >= 0.9


def test_a_log(run, write):
    write("Element;Result\n" + "Valve;Pass\n" * 22 + "valve;FAIL\n" + "valve;pass\n" * 17, "log.csv")
    study = plan(elements={"valve": {}}, observed="log.csv")
    assert run(study).value("reliability_bound") == digits("0.9062028970")
    assert run(study | {"stop_at_first_failure": True}).value("reliability_bound") == digits("0.9006280202")


def test_redundancy_by_monte_carlo_and_from_runs(run, write):
    gain, noise = (
        {"distribution": "normal", "mean": 20, "sd": 1, "tolerance": [18, 22]},
        {"distribution": "normal", "mean": 5, "sd": 1.5, "tolerance": [None, 8]},
    )
    sampled = run(
        plan(
            0.99,
            elements={"gain": gain, "noise": noise},
            works="gain - noise > 11",
            simulation={"samples": 1e6, "seed": 1},
        )
    )
    draws = np.random.default_rng(3).normal([20, 5], [1, 1.5], (30_000, 2))
    write("gain,noise,works\n" + "".join(f"{g},{n},{g - n > 11}\n" for g, n in draws), "runs.csv")
    logged = run(
        plan(0.99, elements={"gain": {"tolerance": [18, 22]}, "noise": {"tolerance": [None, 8]}}, runs="runs.csv")
    )
    for tables, (name, k) in itertools.product(
        (sampled, logged), {"gain": 0.9275098790, "noise": 0.6611860077}.items()
    ):
        row = tables.row("redundancy", name)
        assert row.lower < k < row.upper
        assert tables.value("required_reliability", name) == close((0.99 - row.lower) / (1 - row.lower))


def test_a_very_rare_violation_and_one_that_never_happens(run):
    rare, never = (
        {"distribution": "normal", "mean": 0, "sd": 1, "tolerance": [None, 9]},
        {"distribution": "uniform", "min": 0, "max": 1, "tolerance": [-1, 2]},
    )
    tables = run(plan(elements={"rare": rare, "never": never}, works="rare < 9.1"))
    row = tables.row("redundancy", "rare")
    assert row.lower < 1 - stats.norm.sf(9.1) / stats.norm.sf(9) < row.upper
    assert tables.value("trials", "never") == 0 and "never violated" in tables.row("redundancy", "never").note


def test_tests_in_time(run):
    assert run(plan(lifetimes=2, weibull_shape=1.5)).value("trials") == 8
    timed = {
        "kind": "test_plan",
        "mtbf": "1000 h",
        "confidence": 0.9,
        "parameters": {"c": 0},
        "allowed_failures": "c",
        "sweep": {"c": [0, 2]},
    }
    tables = run(timed | {"observed": {"hours": 5322.320338, "failures": 2}})
    assert tables.values("test_time") == [digits("2302.585093"), digits("5322.320338")]
    assert (tables.values("mtbf_bound"), tables.values("accepted")) == (close([1000, 1000]), [1, 1])


def test_the_two_risk_plan_is_the_least(run):
    tables = run(
        plan(
            producer={"reliability": 0.97, "risk": 0.05},
            measures=["trials", "allowed_failures", "pass_probability(0.97)"],
        )
    )
    least = next(
        (n, c)
        for n in range(1, 300)
        for c in range(12)
        if stats.binom.cdf(c, n, 0.1) <= 0.1 and stats.binom.sf(c, n, 0.03) <= 0.05
    )
    assert (tables.value("trials"), tables.value("allowed_failures")) == least
    assert tables.value("pass_probability(0.97)") == close(stats.binom.cdf(least[1], least[0], 0.03))


@pytest.mark.parametrize(("reliability", "accepted"), [(0.9, (0.04, 0.105)), (0.97, (0.945, 0.99))])
def test_the_sequential_test_keeps_both_risks(reliability, accepted):
    slope, accept, reject = sequential_lines(Element(), 0.9, 0.9, 0.97, 0.05)
    excess = np.cumsum((np.random.default_rng(4).random((5000, 1500)) > reliability) - slope, axis=1)
    ended = excess[np.arange(5000), ((excess <= -accept) | (excess >= reject)).argmax(axis=1)]
    assert accepted[0] < (ended < 0).mean() < accepted[1]


@pytest.mark.parametrize(("target", "confidence", "k"), list(itertools.product([0, 0.9, 1], [0, 0.9, 1], [0, 1])))
def test_edge_cases_give_an_answer_or_a_message(run, target, confidence, k):
    tables = run(
        plan(target, confidence, elements={"a": {"redundancy": k, "trials": 3, "failures": 3}, "b": {"redundancy": k}})
    )
    if 1 in (target, confidence):
        assert "no finite test" in tables.failures
    else:
        assert tables.summary.value.notna().all() and set(tables.summary.status) == {"ok"}
        assert (tables.value("trials") == 0) == (k == 1 or 0 in (target, confidence))


def test_the_search_does_not_understate_a_risk_that_is_almost_flat(run):
    elements = {"a": {"redundancy": 0.16}, "b": {"units": 2, "needed": 2, "redundancy": 0.19}}
    tables = run(plan(0.9999999989, 0.95, elements=elements, measures=["consumer_risk"]))
    # From a scan of the split between the two elements, in 45 digits.
    assert tables.value("consumer_risk") == close(0.04999999997132157, 1e-12)
