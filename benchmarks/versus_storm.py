"""relia against Storm, in one run:  python benchmarks/versus_storm.py [WORKLOAD…]

Each measurement has a process of its own. 'Solve' is reading, building and solving within a process whose imports
and compiled kernels are loaded. Storm is run with several settings, and is credited with the fastest whose answers
are within 1e-9; or, if none is, with the most accurate.
"""

import json
import os
import subprocess
import sys
import tempfile
from collections.abc import Callable
from typing import Any, NamedTuple

import mpmath
import numpy as np
from workloads import data_link, peak_megabytes, shared_crew, solve, timed, whole_process

POINTS = np.geomspace(1.8e-8, 1.8e-2, 1000)
CHECKED = [0, 333, 666, 999]
STORM_SECONDS = 60
_REACH = 'P=? [F<={} "failure"]'


class Workload(NamedTuple):
    study: str
    question: str
    settings: tuple[str, ...]
    right: Callable[[], list[float]]
    # The switch's rate for the data link; 0 for the shared crew, and -1 for it without repair.
    model: int
    repeats: int
    goal: float = 0


def exact_link(switch_rate: int, mttf: bool) -> list[float]:
    """The data link in 60 digits. The switch fails independently, so it only shifts the diagonal."""
    mpmath.mp.dps = 60
    states = [(main, spare) for main in (5, 4, 3) for spare in (3, 2, 1, 0)]
    rates = mpmath.zeros(12)
    for row, (main, spare) in enumerate(states):
        switching = mpmath.mpf(switch_rate * (main < 5 and spare > 0))
        moves = [((main - 1, spare), main * mpmath.mpf("2.4158e-3")), ((main + 1, spare - 1), switching * 99 / 100)]
        for target, rate in [*moves, ((main, spare - 1), spare * mpmath.mpf("1.8e-4") + switching / 100)]:
            rates[row, row] -= rate
            if target in states:
                rates[row, states.index(target)] += rate
    if mttf:
        return [float(mpmath.lu_solve(mpmath.eye(12) * POINTS[k] - rates, mpmath.ones(12, 1))[0]) for k in CHECKED]
    alive = sum(mpmath.expm(rates * 500)[0, :])
    return [float(alive * mpmath.exp(-500 * mpmath.mpf(POINTS[k]))) for k in CHECKED]


def _link(switching: str, rate: int, settings: tuple[str, ...], goal: float = 0) -> Workload:
    study = data_link("reliability(500 h)", switching)
    return Workload(study, _REACH.format(500), settings, lambda: exact_link(rate, False), rate, 10, goal)


def _crew(measure: str, question: str, right: float, settings: tuple[str, ...], repair: bool = True) -> Workload:
    return Workload(shared_crew(6, measure, repair), question, settings, lambda: [right], 0 if repair else -1, 2, 2)


WORKLOADS = {
    "A": Workload(
        data_link("mttf"),
        'T=? [F "failure"]',
        ("sound", "direct", "formula"),
        lambda: exact_link(3_600_000, True),
        3_600_000,
        20,
        5,
    ),
    "B": _link("10 s", 360, ("sound", "native"), 100),
    "C 1 ms": _link("1 ms", 3_600_000, ("sound",)),
    "C 10 us": _link("10 us", 360_000_000, ("sound",)),
    "D": _crew("unavailability", 'S=? ["failure"]', 5.22248593024e-4, ("sound", "native", "gmres")),
    "E 20 h": _crew("unavailability(20 h)", 'P=? [F[20,20] "failure"]', 7.90832499666e-5, ("sound", "native")),
    "E 1000 h": _crew("unavailability(1000 h)", 'P=? [F[1000,1000] "failure"]', 5.22248593024e-4, ("sound", "native")),
    "F MTTF": _crew("mttf", 'T=? [F "failure"]', 1789.75324111, ("sound", "topological"), repair=False),
    "F R": _crew("reliability(1800 h)", _REACH.format(1800), 0.459267213340, ("sound", "native"), repair=False),
}


def measure_here(name: str, setting: str) -> dict[str, Any]:
    load = WORKLOADS[name]
    if setting == "relia":
        warm_up = timed(lambda: solve(shared_crew(4, "mttf, unavailability, unavailability(1 h)")))[0]

        def work() -> Any:
            values = solve(load.study).rows
            return np.concatenate([rows.column("value") for rows in values])[
                np.argsort(np.concatenate([rows.index for rows in values]))
            ]
    else:
        import storm_side

        warm_up = timed(lambda: storm_side.check(storm_side.shared_crew(2), 'S=? ["failure"]', "sound"))[0]

        def work() -> Any:
            if load.model > 0:
                found = np.array(storm_side.sweep(load.model, load.question, POINTS.tolist(), setting))
            else:
                found = np.array([storm_side.check(storm_side.shared_crew(6, load.model == 0), load.question, setting)])
            return 1 - found if "F<=" in load.question else found

    seconds, values = timed(work)
    peak = peak_megabytes()
    if seconds < 3:
        seconds = min(seconds, timed(work, load.repeats)[0])
    return {
        "seconds": seconds,
        "warm_up": warm_up,
        "peak": peak,
        "values": values[CHECKED if load.model > 0 else [0]].tolist(),
    }


def measure(name: str, setting: str, environment: dict[str, str] | None = None) -> dict[str, Any] | None:
    command = [sys.executable, __file__, "--here", name, setting]
    try:
        done = subprocess.run(
            command, capture_output=True, text=True, timeout=STORM_SECONDS, env=os.environ | (environment or {})
        )
    except subprocess.TimeoutExpired:
        return None
    if done.returncode:
        raise SystemExit(f"{name} with {setting} failed:\n{done.stdout}{done.stderr}")
    found = json.loads(done.stdout.splitlines()[-1])
    return found | {
        "setting": setting,
        "error": float(np.abs(np.array(found["values"]) / WORKLOADS[name].right() - 1).max()),
    }


def main(names: list[str]) -> int:
    with tempfile.TemporaryDirectory() as empty:
        cold, warm = (
            measure("A", "relia", {"NUMBA_CACHE_DIR": empty}),
            measure("A", "relia", {"NUMBA_CACHE_DIR": empty}),
        )
    assert cold and warm
    print(
        f"Importing and compiling the chain kernels: {cold['warm_up']:.1f}"
        f" s once, then {warm['warm_up']:.1f} s to load.\n"
    )
    print(
        "| Workload | relia solve | error | peak | `relia run` | "
        "Storm solve | error | peak | setting | Ratio | Goal |\n|" + " --- |" * 11
    )
    wrong = False
    for name in (name for name in WORKLOADS if not names or name.split()[0] in names):
        load, ours = WORKLOADS[name], measure(name, "relia")
        assert ours
        tried = [found for setting in load.settings if (found := measure(name, setting))]
        best = min(tried, key=lambda one: (max(one["error"], 1e-9), one["seconds"]), default=None)
        cells = [
            name,
            f"{ours['seconds']:.3g} s",
            f"{ours['error']:.0e}",
            f"{ours['peak']:.0f} MB",
            f"{whole_process(load.study):.1f} s",
        ]
        if best:
            cells += [
                f"{best['seconds']:.3g} s",
                f"{best['error']:.0e}",
                f"{best['peak']:.0f} MB",
                best["setting"],
                f"{best['seconds'] / ours['seconds']:.1f}",
            ]
        else:
            cells += [f"no answer in {STORM_SECONDS} s", "", "", "", ""]
        print(f"| {' | '.join(cells)} | {load.goal or ''} |", flush=True)
        wrong |= ours["error"] > 1e-9
    return int(wrong)


if __name__ == "__main__":
    if sys.argv[1:2] == ["--here"]:
        print(json.dumps(measure_here(*sys.argv[2:4])))
    else:
        raise SystemExit(main(sys.argv[1:]))
