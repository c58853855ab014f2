import math

import numpy as np
import pytest
from scipy import stats
from scipy.optimize import linprog

from relia.kinds.time_reserve.moments import Moments
from tests.support import close, digits, refusal

EXPONENTIAL, SPREAD = {"distribution": "exponential", "mean": "2 h"}, {"mean": "2 h", "sd": "2 h"}


def study(repair, reserve, measures=("reliability(100 h)", "mttf"), rate=0.01, **more):
    return {
        "kind": "time_reserve",
        "reserve": reserve,
        "faults": {"fault": {"rate": rate, "repair": repair}},
        "measures": list(measures),
    } | more


def band(tables, entry):
    row = tables.row(entry)
    assert row.status == "ok"
    return row.lower, row.upper


@pytest.mark.parametrize(
    ("measure", "maximum", "figures"),
    [
        ("absorbed", {}, "0.000000 0.800000 0.000000 0.9846153846 0.3333333333 1.000000 0.800000 1.000000"),
        (
            "absorbed",
            {"max": 10},
            "0.000000 0.800000 0.1142857143 0.9454545455 0.400000 0.9714285714 0.800000 1.000000",
        ),
        ("excess_time", {}, "1.000000 1.500000 0.250000 1.125000 0.000000 0.618034 0.000000 0.236068"),
        ("excess_time", {"max": 10}, "1.000000 1.500000 0.450000 1.125000 0.200000 0.618034 0.000000 0.235294"),
    ],
)
def test_sharp_bounds(run, measure, maximum, figures):
    swept = {"parameters": {"t": 1}, "sweep": {"t": [1, 1.75, 3, 6]}}
    rows = run(study({"mean": 2, "second_moment": 8} | maximum, {"per_repair": "t"}, [measure], **swept)).rows(
        measure, "fault"
    )
    assert rows[["lower", "upper"]].to_numpy().ravel().tolist() == list(map(digits, figures.split()))
    assert rows.value.isna().all() and set(rows.method) == {"sharp bounds"}


@pytest.mark.parametrize(
    ("reserve", "reliability", "mttf"),
    [
        ({"per_repair": 6}, "0.9514319929", "2008.553692"),
        ({"total": 10}, "0.9766500548", "600.000000"),
        ({"per_repair": 6, "total": 10}, "0.94649", "580.09"),
    ],
)
def test_exponential_repairs(run, reserve, reliability, mttf):
    summary = run(study(EXPONENTIAL, reserve)).summary
    assert (
        summary.value.tolist()
        == summary.lower.tolist()
        == summary.upper.tolist()
        == [digits(reliability), digits(mttf)]
    )


def test_bands_from_two_moments(run):
    one, both = run(study(SPREAD, {"per_repair": 6})), run(study(SPREAD, {"per_repair": 6, "total": 10}))
    assert (band(one, "reliability(100 h)"), band(one, "mttf")) == ((digits("0.8187307531"), 1), (close(500), math.inf))
    (low, high), (shortest, longest) = band(both, "reliability(100 h)"), band(both, "mttf")
    assert 0.787 <= low <= 0.8194 and 0.9993 <= high <= 1 and 262 <= shortest < 580.09 < longest <= 2470
    assert (
        "not sharp" in both.row("mttf").method
        and "three-point distributions show that no lower bound" in both.row("mttf").note
    )


def random_case(seed):
    random = np.random.default_rng(seed)
    mean, maximum = random.uniform(0.5, 3), random.uniform(4, 12)
    variance = random.uniform(0.02, 0.98) * mean * (maximum - mean) if seed % 4 else None
    repair = Moments(mean, variance, maximum if seed % 3 else math.inf)
    branches = [*repair.branches, repair.branches[1] / 2, (repair.branches[0] + maximum) / 2] if variance else []
    return repair, [mean, maximum, *random.uniform(0.05, maximum, 3), *branches]


@pytest.mark.parametrize("seed", range(24))
def test_closed_forms_agree_with_a_linear_program(seed):
    repair, times = random_case(seed)
    for time in times:
        top = min(repair.maximum, 40)
        far = [] if math.isfinite(repair.maximum) else np.geomspace(40, 4e4, 40)
        x = np.concatenate(
            [np.linspace(0, top, 1500), far, np.minimum([time, time * (1 + 1e-9), repair.mean], repair.maximum)]
        )
        moments = [1, repair.mean] + ([repair.second] if repair.variance else [])
        powers = np.vander(x, len(moments), increasing=True).T
        for payoff, bounds in (
            (x <= time, repair.absorbed(time)),
            (x > time, repair.exceeds(time)),
            (np.maximum(x - time, 0), repair.excess(time)),
        ):
            scale = 1 + x ** (len(moments) - 1)
            low, high = (
                sign * linprog(sign * payoff / scale, A_eq=powers / scale, b_eq=moments).fun for sign in (1.0, -1.0)
            )
            assert bounds[0] - 1e-6 <= low and high <= bounds[1] + 1e-6
            assert (low, high) == pytest.approx(tuple(map(float, bounds)), abs=0.004)


@pytest.mark.parametrize("seed", range(60))
@pytest.mark.parametrize("upper", [False, True])
def test_extremal_distributions_and_their_polynomials(seed, upper):
    repair, times = random_case(seed)
    for time in times:
        atoms, weights, polynomial, attained = repair.certificate(time, upper)
        atoms, bound = np.array(atoms), float(repair.absorbed(time)[upper])
        moments = [1, repair.mean] + ([repair.second] if repair.variance else [])
        assert [np.dot(weights, atoms**k) for k in range(len(moments))] == close(moments, 1e-7)
        assert atoms.min() >= 0 and atoms.max() <= repair.maximum
        # A lower bound that is only approached has its atom just above the reserve.
        inside = atoms < time if not (upper or attained) else atoms <= time
        assert np.dot(weights, inside) == pytest.approx(bound, abs=1e-7)
        x = np.linspace(0, min(repair.maximum, 100), 2001)
        assert ((np.polyval(polynomial[::-1], x) - (x <= time)) * (1 if upper else -1) >= -1e-9).all()
        assert np.dot(polynomial[: len(moments)], moments) == pytest.approx(bound, abs=1e-9)


def simulate(law, rate, per_repair, total):
    """Working times to failure."""
    random = np.random.default_rng(5)
    repairs = law.rvs(size=(100_000, 50), random_state=random)
    failed = (repairs > per_repair) | (repairs.cumsum(axis=1) > total)
    assert failed.any(axis=1).all()
    return random.gamma(failed.argmax(axis=1) + 1) / rate


SIGMA = math.sqrt(math.log(2))
LAWS = {
    "gamma": (stats.gamma(1, scale=2), {"distribution": "gamma", "mean": 2, "sd": 2}),
    "lognormal": (stats.lognorm(SIGMA, scale=math.sqrt(2)), {"distribution": "lognormal", "mean": 2, "sd": 2}),
    "weibull": (stats.weibull_min(1, scale=2), {"distribution": "weibull", "mean": 2, "sd": 2}),
    "two points": (stats.rv_discrete(values=([1, 6], [0.8, 0.2])), None),
    "at the worst": (stats.rv_discrete(values=([0, 4], [0.5, 0.5])), None),
}


@pytest.mark.parametrize("name", LAWS)
def test_a_simulation_falls_inside_the_band_and_on_the_value(run, name):
    (law, written), reserve, times = LAWS[name], {"per_repair": 5.5, "total": 11}, {"times": [50, 300]}
    lives = simulate(law, 0.01, 5.5, 11)
    seen = {"reliability(100 h)": ((lives > 100).mean(), 0.004), "mttf": (lives.mean(), 5)}
    bounds, known = run(study(SPREAD, reserve, **times)), written and run(study(written, reserve))
    for entry, (value, noise) in seen.items():
        low, high = band(bounds, entry)
        assert low - noise <= value <= high + noise
        assert not known or known.value(entry) == pytest.approx(value, abs=noise)
    assert bounds.curves.reliability_lower[1] <= (lives > 300).mean() <= bounds.curves.reliability_upper[1]


def test_repair_times_five_orders_apart_and_1e4_faults(run):
    def two_kinds(long, short):
        faults = {"failure": {"rate": 0.001, "repair": long}, "glitch": {"rate": 1, "repair": short}}
        return {
            "kind": "time_reserve",
            "reserve": {"total": 25},
            "faults": faults,
            "measures": ["reliability(1e4 h)"],
            "times": [1],
        }

    known, bounded = (
        run(two_kinds(EXPONENTIAL, {"distribution": "exponential", "mean": 2e-5})),
        run(two_kinds(SPREAD, {"mean": 2e-5, "sd": 2e-5})),
    )
    # The glitches add up to 0.2 h, give or take 0.003 h.
    counts, glitches = np.arange(1, 80)[:, None], 0.2 + math.sqrt(8e-6) * np.array([-1, 1])
    right = (
        math.exp(-10)
        + (stats.poisson.pmf(counts, 10) * stats.gamma.cdf(25 - glitches, counts, scale=2)).sum(axis=0).mean()
    )
    row = known.row("reliability(1e4 h)")
    assert row.value == close(right, row.error) and row.error < 1e-5
    low, high = band(bounded, "reliability(1e4 h)")
    assert 0.1 < low < right < high and "grid widens" in bounded.row("reliability(1e4 h)").note


def test_a_tiny_chance_of_running_out(run):
    counts = np.arange(1, 60)
    right = stats.poisson.pmf(counts, 0.1) @ stats.gamma.sf(60, counts, scale=2)
    assert run(study(EXPONENTIAL, {"total": 60}, ["unreliability(10 h)"])).value("unreliability(10 h)") == close(
        right, 1e-6
    )


@pytest.mark.parametrize(
    "repair", [{"mean": "6 min", "sd": 0}, {"distribution": "fixed", "value": 0.1}, {"observed": ["360 s", 0.1]}]
)
def test_a_repair_of_exactly_the_reserve_is_absorbed(run, repair):
    tables = run(study(repair, {"per_repair": 0.1, "total": 0.3}, ["absorbed", "mttf", "reliability(100 h)"]))
    assert [tables.value(entry) for entry in ("absorbed", "mttf", "reliability(100 h)")] == close(
        [1, 400, stats.poisson.cdf(3, 1)]
    )


def test_a_weibull_time_of_enormous_shape_is_all_but_fixed(run):
    repair = {"distribution": "weibull", "shape": 1e300, "scale": 2}
    assert run(study(repair, {"per_repair": 1}, ["mttf", "excess_time"])).value("mttf") == close(100)


def test_availability_and_the_reserve_needed(run):
    measures = ["availability", "reserve_needed(0.9)", "reserve_needed(1)"]
    known, bounded = (run(study(repair, {"per_repair": 6}, measures)) for repair in (EXPONENTIAL, SPREAD))
    assert [known.value(entry) for entry in measures] == close(
        [1 - 0.02 * math.exp(-3) / 1.02, 2 * math.log(10), math.inf]
    )
    assert (
        band(bounded, "reserve_needed(0.9)") == close((2 - 2 / 3, 8))
        and band(bounded, "reserve_needed(1)")[1] == math.inf
    )


def test_moments_from_a_log(run, write):
    write("Repairs in May\n\nticket;Duration (min)\n1;60\n2;90,0\n3;3,5 h\n", "log.csv")
    tables = run(study({"observed": "log.csv"}, {"per_repair": 6}, ["absorbed"]))
    variance = np.var([1, 1.5, 3.5])
    assert (tables.value("repair_mean", "fault"), tables.value("repair_sd", "fault")) == close((2, math.sqrt(variance)))
    assert band(tables, "absorbed") == close((16 / (16 + variance), 1))


@pytest.mark.parametrize("reserve", [{"per_repair": 0}, {"total": 0}])
def test_a_reserve_of_zero(run, reserve):
    assert run(study(EXPONENTIAL, reserve)).summary.value.tolist() == close([math.exp(-1), 100])
    # Half of the repairs can take no time at all.
    assert band(run(study(SPREAD, reserve)), "mttf") == close((100, 200))


@pytest.mark.parametrize(
    ("repair", "reserve", "words"),
    [
        ({"mean": 2, "sd": 5, "max": 10}, 1, "from 0 to 4 h"),
        ({"mean": 2, "second_moment": 3}, 1, "from 4 to inf"),
        ({"mean": 2, "max": 1}, 1, "at least 2 h"),
        ({"mean": -2}, 1, "0 or more"),
        ({"mean": 2}, -1, "0 or more"),
        ({"mean": 2}, 1e-300, "not below 1e-100"),
    ],
)
def test_impossible_values_give_the_possible_range(run, repair, reserve, words):
    assert words in run(study(repair, {"per_repair": reserve})).failures


def test_a_rate_where_a_repair_time_belongs(write):
    assert "wrong unit" in refusal(write(study({"mean": "2 /h"}, {"total": 1}))).cause


def test_a_distribution_too_narrow_for_nine_digits_says_so(run):
    narrow = {"mean": 2, "sd": 2e-6}
    assert "too narrow" in run(study(narrow | {"distribution": "gamma"}, {"per_repair": 2})).failures
    row = run(study(narrow | {"distribution": "lognormal"}, {"per_repair": 2}, ["repair_sd"])).row("repair_sd", "fault")
    assert row.status == "inaccurate" and row.value == close(2e-6, row.error)
