"""Charts that only a test plan has. They are about the first scenario."""

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import scipy

from relia.core.pictures import MOST_LINES, Chart, Series
from relia.core.text import short
from relia.kinds.presentation import Shown
from relia.kinds.test_plan import classical
from relia.kinds.test_plan.element import Element
from relia.kinds.test_plan.evaluation import Evaluation
from relia.kinds.test_plan.plan import TrialPlan
from relia.kinds.test_plan.timed import TimedPlan
from relia.kinds.test_plan.wald import WaldTest
from relia.kinds.test_plan.worst_case import Test


def plan_charts(view: Shown, plan: TrialPlan) -> Iterator[Chart]:
    note = view.about(view.first)
    if plan.trivial:
        return
    named: dict[Element, str] = {}
    for name, element in zip(plan.names, plan.elements, strict=True):
        named.setdefault(element, short(name))
    named = dict(list(named.items())[: MOST_LINES - 1])
    plain = plan.test_for(Element(exposure=plan.exposure))
    failures = {test.element: test.failures for test in (plain, *plan.tests)}
    if max(failures.values()) <= 200:
        yield _against_target(plan, named, failures, note)
        if not plan.producer:
            yield _against_redundancy(plan, plan.failures, note)
    if any(test.trials for test in plan.tests):
        yield _operating_curve(view, plan, note)


def _against_target(plan: TrialPlan, named: dict[Element, str], failures: dict[Element, int], note: str) -> Chart:
    misses = np.geomspace(min(0.5, (1 - plan.target) * 100), max((1 - plan.target) / 30, 1e-12), 40)
    chart = Chart(
        "trials vs target",
        "Trials against the target",
        "Allowed chance of failure, 1 − target",
        "Trials",
        [],
        True,
        True,
        note=note,
    )
    for element, name in (
        named | {Element(exposure=plan.exposure): named.get(Element(exposure=plan.exposure), "no redundancy")}
    ).items():
        trials = np.array(
            [classical.trials_needed(element, 1 - miss, plan.confidence, failures[element]) for miss in misses], float
        )
        chart.series.append(Series(name, misses, trials, style="reference" if name == "no redundancy" else "line"))
    chart.marks = [(1 - plan.target, f"target {plan.target:.12g}")]
    return chart


def _against_redundancy(plan: TrialPlan, failures: int, note: str) -> Chart:
    def trials(ks: list[float]) -> np.ndarray:
        return np.array(
            [classical.trials_needed(replace(plain, redundancy=k), plan.target, plan.confidence, failures) for k in ks],
            float,
        )

    plain, ks = Element(exposure=plan.exposure), np.linspace(0, 1, 101).tolist()
    chart = Chart(
        "trials vs redundancy",
        "Trials against functional redundancy",
        "Redundancy k",
        "Trials",
        [Series("one element", np.array(ks), trials(ks))],
        note=note,
    )
    single = {
        element.redundancy: name for name, element in zip(plan.names, plan.elements, strict=True) if element.is_single
    }
    if single:
        chart.series.append(
            Series("this study's elements", np.array(list(single)), trials(list(single)), style="points")
        )
        chart.labels = [
            (k, count, short(single[k], 24)) for k, count in zip(single, trials(list(single)), strict=True)
        ][:MOST_LINES]
    return chart


def _operating_curve(view: Shown, plan: TrialPlan, note: str) -> Chart:
    def chance(tests: list[Test], hazards: np.ndarray) -> np.ndarray:
        return np.exp(-sum(test.element.evidence(hazards, test.trials, test.failures) for test in tests))

    scan = np.geomspace(1e-16, 30, 400)
    hazards = np.linspace(0, scan[np.argmax(chance(plan.tests, scan) < 0.005)], 101)
    series = [Series("classical plan", np.exp(-hazards), chance(plan.tests, hazards))]
    guaranteed = [view.get("guaranteed_trials", name).value[view.first] for name in plan.names]
    if not np.isnan(guaranteed).any() and guaranteed != [test.trials for test in plan.tests]:
        tests = [test._replace(trials=int(count)) for test, count in zip(plan.tests, guaranteed, strict=True)]
        series.append(Series("guaranteed plan", np.exp(-hazards), chance(tests, hazards), style="dashed"))
    chart = Chart(
        "operating curve", "Operating curve", "Reliability of every unit", "Chance of passing", series, note=note
    )
    chart.levels = [(plan.risk, "consumer's risk")] + (
        [(1 - plan.producer[1], "1 − producer's risk")] if plan.producer else []
    )
    return chart


def wald_charts(plan: TimedPlan | Evaluation, time_unit: str) -> Iterator[Chart]:
    if isinstance(plan, TimedPlan):
        fixed = plan.test_time(0)[None]["value"], plan.allowed
        yield _sequential(plan.wald_lines()[None], fixed, "", f"Time on test ({time_unit})")
        return
    lines = plan.wald_lines()
    for test, name in zip(plan.tests[:4], plan.names, strict=False):
        if test.trials and name in lines:
            yield _sequential(lines[name], (test.trials, test.failures), name, "Trials")


def _sequential(wald: WaldTest, fixed: tuple[float, int], name: str, x_label: str) -> Chart:
    slope, accept, reject = wald[:3]
    lengths = np.linspace(0, max(1.5 * fixed[0], 1.1 * wald.length), 61)
    accepting = np.array([accept / slope, max(lengths[-1], accept / slope)])
    series = [
        Series("Wald rejects on or above", lengths, slope * lengths + reject, colour=1),
        Series("Wald accepts on or below", accepting, np.maximum(slope * accepting - accept, 0), colour=2),
        Series(
            "the plan of fixed length",
            np.array([float(fixed[0])]),
            np.array([float(fixed[1])]),
            style="points",
            colour=0,
        ),
    ]
    if wald.length:
        x, y = wald.path()
        kept = np.union1d([0, len(x) - 1], np.flatnonzero(np.diff(y, prepend=0)))
        series.append(
            Series("results so far", x[kept] + 0.0, y[kept] + 0.0, style="steps" if len(x) > 1 else "points", colour=6)
        )
    note = (
        f"Wald's rule, not that of 'accepted' and 'trials_remaining'. Accept at failures ≤ {slope:.5g}·x − {accept:.4g}"
        f"; reject at failures ≥ {slope:.5g}·x + {reject:.4g}"
    )
    title = "Wald's sequential test" + f": {short(name)}" * bool(name)
    return Chart(f"sequential {name}", title, x_label, "Failures", series, note=note)


def mtbf_chart(plan: TimedPlan, time_unit: str, note: str) -> Chart:
    mtbf, time, allowed = plan.mtbf, plan.test_time(0)[None]["value"], plan.allowed
    true = (mtbf or 1) * np.geomspace(0.3, 30, 101)
    label = f"True MTBF ({time_unit})"
    chart = Chart(
        "operating curve",
        "Operating curve",
        label,
        "Chance of passing",
        [Series("", true, scipy.special.gammaincc(allowed + 1, plan.acceleration * time / true))],
        True,
        note=note,
    )
    chart.marks = [(mtbf, "MTBF to be shown")] if 0 < mtbf < math.inf else []
    chart.marks += [(plan.good, "MTBF that should pass")] if plan.good > 0 else []
    return chart
