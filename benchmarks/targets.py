"""Speed and memory against their goals:  python benchmarks/targets.py [NAME…]

Each case has a process of its own, and is solved once before it is timed, which loads the kernels that it needs.
"""

import json
import resource
import subprocess
import sys
from collections.abc import Callable

import numpy as np
from workloads import MODELS, data_link, peak_megabytes, shared_crew, solve, stiff_blocks, timed, whole_process

Line = tuple[str, str, str, bool]
CASES: dict[str, Callable[[], list[Line]]] = {}


def case(function: Callable[[], list[Line]]) -> Callable[[], list[Line]]:
    CASES[function.__name__] = function
    return function


def within(what: str, text: str, goal: float, curves: bool = False, right: float | None = None) -> list[Line]:
    """Solving within `goal` seconds, with every row accurate, and the first one's interval around `right`."""
    solve(text, curves)
    seconds, outcome = timed(lambda: solve(text, curves))
    rows = [rows for rows in outcome.rows if len(rows.index)]
    good = all(not one.failed and (one.column("error") <= (one.tolerance or 1e-9)).all() for one in rows)
    found = ""
    if right:
        good, found = (
            good and rows[0].lower <= right <= rows[0].upper,
            f"; {rows[0].lower:.5g} to {rows[0].upper:.5g} around {right:.5g}",
        )
    return [(what, f"{seconds:.2g} s{found}", f"{goal:g} s", good and seconds < goal)]


@case
def sweep() -> list[Line]:
    return within(
        "1000 data-link scenarios at Tk = 10 µs: MTTF and R(500 h)", data_link("mttf, reliability(500 h)", "10 us"), 1
    )


@case
def samples() -> list[Line]:
    uncertain = (
        "{L0: {distribution: lognormal, median: 2.4e-3, error_factor: 3}, "
        "Lr: {failures: 2, hours: 1.1e4}, Pk: {failures: 1, trials: 120}}"
    )
    study = (
        f"model: {MODELS / 'data-link.yaml'}\nmeasures: [mttf, reliability(500 h)]\n"
        f"uncertainty: {{samples: %d, parameters: {uncertain}}}"
    )
    return within("10,000 samples of the data link, with Sobol indices", study % 10_000, 5)


@case
def proof_tests() -> list[Line]:
    study = (
        f"model: {MODELS.parents[1] / 'tests/models/one-fault-channels.yaml'}\nset: {{T1: 730 h, N: 3, K: 2}}\n"
        f"measures: [pfd_avg(30 y), pfh(30 y)]\nsweep: {{%s, points: %d}}}}"
    )
    rates, intervals = "LD: {from: 1e-7, to: 1e-5", "T1: {from: 700 h, to: 760 h"
    lines = within(
        "Thirty years of monthly tests, 1000 rates, with curves",
        study % (rates, 1000),
        10,
        curves=True,
    )
    return lines + within("The same over 1000 test intervals, measures only", study % (intervals, 1000), 10)


@case
def memory() -> list[Line]:
    rows = solve(shared_crew(5, "unavailability, unavailability(1000 h)")).rows
    right = abs(rows[0].column("value")[0] / 2.02469386108e-4 - 1) < 1e-9
    return [("A chain of 1e5 states", f"{peak_megabytes():.0f} MB", "1 GB", right and peak_megabytes() < 1000)]


@case
def growth() -> list[Line]:
    lines = []
    solve(shared_crew(4, "unavailability"))
    for groups in (4, 5, 6, 7):
        seconds, outcome = timed(lambda groups=groups: solve(shared_crew(groups, "unavailability")))
        transitions, rows = (0.9 * groups + 1) * 10**groups - 1, outcome.rows[0]
        measured = f"{seconds:.2g} s, {1e9 * seconds / transitions:.0f} ns a transition, {peak_megabytes():.0f} MB"
        lines.append(
            (
                f"Shared crew, 1e{groups} states",
                measured,
                "8 GB",
                rows.column("error")[0] < 1e-9 and peak_megabytes() < 8000,
            )
        )
    return lines


@case
def stiff() -> list[Line]:
    """Independent blocks in series: the large chain's Q must follow from the blocks' own small chains."""
    measures = "unreliability(1 y), mttf, states"
    solve(stiff_blocks(3, measures))
    parts = [
        solve(stiff_blocks(1, measures, "").replace('"{b} * 1e-4"', f"{b}e-4")).rows[0].column("value")[0]
        for b in range(1, 6)
    ]
    lines = []
    for what, crews in (("one crew", "crews: 1"), ("independent blocks", "")):
        seconds, outcome = timed(lambda crews=crews: solve(stiff_blocks(5, measures, crews)))
        error = max(rows.column("error")[0] for rows in outcome.rows)
        true = 0 if crews else abs(outcome.rows[0].column("value")[0] / -np.expm1(np.log1p(-np.array(parts)).sum()) - 1)
        measured = f"{seconds:.2g} s, estimated error {error:.0e}" + (
            f", true error of Q {true:.0e}" if not crews else ""
        )
        lines.append(
            (
                f"Stiff chain of {outcome.rows[2].column('value')[0]:,.0f} states, {what}: MTTF and Q(1 y)",
                measured,
                "60 s, 1e-6",
                seconds < 60 and max(error, true) < 1e-6,
            )
        )
    return lines


@case
def simulation() -> list[Line]:
    from relia.engines.simulation.paths import Experiment, Simulator
    from relia.study.study import read_study

    study = read_study(MODELS.parent / "studies" / "pumping-station.yaml")
    simulator = Simulator(study.kind.systems.built(study.first).whole, study.first)
    seconds, runs = timed(lambda: simulator.run(Experiment(False, (1e6,)), 2000, 1e9, np.random.default_rng(1)), 2)
    lines = [
        (
            "Simulation of the pumping station, one core",
            f"{runs.events / seconds / 1e6:.1f} million events a second",
            "2 million",
            runs.events / seconds > 2e6,
        )
    ]
    pair = (
        "model: {components: {unit: {spares: 1, life: {distribution: weibull, "
        "shape: 2, scale: 1000 h}}}}\nmeasures: [mttf, reliability(1500 h)]"
    )
    tubes = f"model: {MODELS / 'transponder-ring.yaml'}\nmeasures: [unreliability(15 y)]"
    raid = (
        "model: {components: {disk: {count: 8, needed: 6, rate: 1e-6, repair: 24 h}}, crews: 1}\n"
        "method: simulate\nsimulation: {precision: 5 %}\nmeasures: [unreliability(8760 h)]"
    )
    lines += within("Weibull pair to 1%", pair, 20, right=1772.45385091)
    lines += within("Twelve tubes to 1%", tubes, 20, right=0.0095923522)
    return lines + within("RAID 6, Q(8760 h) to 5%", raid, 30, right=1.68551993501e-9)


@case
def test_plans() -> list[Line]:
    head, lines = "kind: test_plan\ntarget: 0.99\nconfidence: 0.9\n", []
    ks = np.random.default_rng(1).uniform(0, 1, 200).round(3)
    functional = {f"e{number}": {"redundancy": k * (number % 4 > 0)} for number, k in enumerate(ks.tolist())}
    mixed = {name: one | {"units": 1 + number % 3} for number, (name, one) in enumerate(functional.items())}
    for what, elements, more in (
        ("functional redundancy", functional, ""),
        ("mixed structures and one allowed failure", mixed, "\nallowed_failures: 1"),
    ):
        lines += within(f"A plan for 200 elements, {what}", f"{head}elements: {json.dumps(elements)}{more}", 5)
    variables = {f"x{k}": {"distribution": "normal", "mean": 0, "sd": 1, "tolerance": [-3, 3]} for k in range(20)}
    sampled = (
        f"{head}elements: {json.dumps(variables)}\n"
        f"works: abs({' + '.join(variables)}) < 9\nsimulation: {{samples: 1e6}}"
    )
    return lines + within("1e6 samples for each of 20 variables", sampled, 10)


@case
def time_reserve() -> list[Line]:
    study = """kind: time_reserve
parameters: {td: 6 h}
reserve: {per_repair: td, total: 100 h}
faults:
  failure: {rate: 0.002 /h, repair: {mean: 2 h, sd: 2 h}}
  glitch: {rate: 1 /h, repair: {mean: 0.072 s, sd: 0.1 s}}
measures: [absorbed, mttf, reliability(10000 h), availability]
sweep: {td: {from: 1 h, to: 20 h, points: %d}}"""
    return within("100 reserves, 1e4 faults a mission, with curves", study % 100, 10, curves=True)


def _whole_run(points: int, cores: int) -> float:
    return whole_process(data_link("mttf, reliability(500 h)", points=points), "--cores", str(cores))


@case
def streaming() -> list[Line]:
    _whole_run(10, 2)
    few, many, most = (_whole_run(points, 2) for points in (10, 100_000, 1_000_000))
    peak, alone = resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss / 1024, _whole_run(1_000_000, 1)
    return [
        (
            "`relia run`, 100,000 scenarios against 10",
            f"{many:.1f} s against {few:.1f} s: {many / few:.1f} times",
            "5 times",
            many < 5 * few,
        ),
        (
            "`relia run`, 1e6 scenarios: the largest of at most three busy processes",
            f"{peak:.0f} MB",
            "2 GB in all",
            3 * peak < 2000,
        ),
        (
            "The same on two cores against one",
            f"{most:.0f} s against {alone:.0f} s: {alone / most:.2f} times",
            "1.6 times",
            alone > 1.6 * most,
        ),
    ]


def main(names: list[str]) -> int:
    print("| Case | Measured | Goal | Met |\n| --- | --- | --- | --- |")
    met = True
    for name in names or CASES:
        done = subprocess.run([sys.executable, __file__, "--here", name], stdout=subprocess.PIPE, text=True, check=True)
        for what, measured, goal, good in json.loads(done.stdout):
            print(f"| {what} | {measured} | {goal} | {'yes' if good else 'NO'} |", flush=True)
            met &= good
    return int(not met)


if __name__ == "__main__":
    if sys.argv[1:2] == ["--here"]:
        print(json.dumps([(*line[:3], bool(line[3])) for line in CASES[sys.argv[2]]()]))
    else:
        raise SystemExit(main(sys.argv[1:]))
