"""Chains that others wrote, beside Storm at its default accuracy: CPU time in a warm process, and memory above idle.

python benchmarks/published_chains.py FOLDER [WORD …]

FOLDER holds the six families of the Quantitative Verification Benchmark Set. With words, only the cases and tools
whose names hold one of them are run. Storm is credited with the fastest of its solvers that comes within 1e-3 of relia.
With the word `cores`, relia's wall time on one core is set against that on two, at the largest size of each family.
"""

import json
import math
import os
import resource
import subprocess
import sys
import tempfile
import time
from functools import partial
from pathlib import Path
from typing import NamedTuple

MOST_SECONDS, TOOLS = 120, ("relia", "storm")
STORM_SOLVERS = ("GMMXX", "NATIVE", "default")


class Family(NamedTuple):
    """`tiny` is the size that warms a process up."""

    question: str
    constant: str
    sizes: tuple[int, ...]
    tiny: int


FAMILIES = {
    "cluster": Family('S=? [ "premium" ]', "N", (16, 64, 128, 192), 2),
    "embedded": Family('R{"up"}=? [ F "down" ]', "MAX_COUNT", (16, 128, 1024, 2048), 2),
    "fms": Family('R{"productivity"}=? [ S ]', "n", (4, 5, 6, 7), 1),
    "majority": Family("P=? [ F<=T (EE > 40) & (CC < 20) ]", "T", (2100,), 1),
    "mapk_cascade": Family('R{"time"}=? [ F kpp=N ]', "N", (3, 4, 5, 6), 1),
    "tandem": Family('R{"customers"}=? [ S ]', "c", (127, 255, 511, 767), 5),
}


def by_relia(model: Path, family: Family, size: int) -> dict[str, object]:
    import relia

    with tempfile.TemporaryDirectory() as folder:
        (questions := Path(folder) / "question.props").write_text(
            "const double T;" * (family.constant == "T") + family.question
        )
        study = {"model": model, "properties": questions, "set": {family.constant: size}}
        row = relia.run_study(study, curves=False).summary.iloc[0]
    return {"value": row.value, "note": f"{row.method}, {row.error:.0e}, {row.status}"}


def by_storm(solver: str, model: Path, family: Family, size: int) -> dict[str, object]:
    import stormpy

    text = model.read_text()
    question = family.question.replace("<=T", f"<={size}")
    for kind in ("int", "double"):
        text = text.replace(f"const {kind} {family.constant};", f"const {kind} {family.constant} = {size};")
    with tempfile.TemporaryDirectory() as folder:
        (file := Path(folder) / "model.prism").write_text(text)
        program = stormpy.parse_prism_program(str(file), prism_compatibility=True)
    properties = stormpy.parse_properties(question, program)
    chain = stormpy.build_model(program, properties)
    settings = stormpy.Environment()
    if solver != "default":
        settings.solver().set_linear_equation_solver_type(getattr(stormpy.environments.EquationSolverType, solver))
    result = stormpy.model_checking(chain, properties[0], only_initial_states=True, environment=settings)
    return {"value": float(result[chain.initial_states[0]]), "note": f"{solver}, {chain.nr_states:,} states"}


def measure(tool: str, folder: Path, name: str, size: int) -> dict[str, object]:
    family, model = FAMILIES[name], folder / name / f"{name}.prism"
    solve = by_relia if tool == "relia" else partial(by_storm, tool)
    solve(model, family, family.tiny)
    if tool == "relia":
        # The compiled kernels are loaded by a chain that is just large enough to need them.
        by_relia(folder / "fms" / "fms.prism", FAMILIES["fms"], 3)
        by_relia(folder / "mapk_cascade" / "mapk_cascade.prism", FAMILIES["mapk_cascade"], 2)
    Path("/proc/self/clear_refs").write_text("5")
    idle, cpu, wall = peak_megabytes(), time.process_time(), time.perf_counter()
    found = solve(model, family, size)
    return found | {"cpu": time.process_time() - cpu, "wall": time.perf_counter() - wall, "MB": peak_megabytes() - idle}


def peak_megabytes() -> float:
    lines = Path("/proc/self/status").read_text().splitlines()
    return next(int(line.split()[1]) for line in lines if line.startswith("VmHWM")) / 1024


def in_own_process(
    tool: str, folder: Path, name: str, size: int, seconds: int, cores: int = 1
) -> dict[str, float] | None:
    def limit() -> None:
        os.sched_setaffinity(0, sorted(os.sched_getaffinity(0))[-cores:])
        resource.setrlimit(resource.RLIMIT_CPU, (seconds, seconds))

    done = subprocess.run(
        [sys.executable, __file__, folder, "--one", tool, name, str(size)], capture_output=True, preexec_fn=limit
    )
    return json.loads(done.stdout.splitlines()[-1]) if not done.returncode else None


def best_of_storm(folder: Path, name: str, size: int, ours: dict[str, float] | None) -> dict[str, float] | None:
    best = None
    for solver in STORM_SOLVERS:
        found = in_own_process(solver, folder, name, size, int(best["cpu"]) + 3 if best else MOST_SECONDS)
        if found and (not ours or abs(found["value"] / ours["value"] - 1) < 1e-3):
            best = found if not best or found["cpu"] < best["cpu"] else best
    return best


def compare_cores(folder: Path) -> None:
    for name, family in FAMILIES.items():
        runs = [in_own_process("relia", folder, name, family.sizes[-1], MOST_SECONDS, cores) for cores in (1, 2) * 3]
        assert all(runs) and len({run["value"] for run in runs}) == 1
        one, two = (min(run["wall"] for run in runs[first::2]) for first in (0, 1))
        print(f"{name:13} {family.sizes[-1]:5} {one:6.2f} s against {two:6.2f} s: {one / two:.2f} times", flush=True)


def main(folder: Path, words: list[str]) -> None:
    tools, ratios = [tool for tool in TOOLS if tool in words] or TOOLS, []
    words = [word for word in words if word not in TOOLS]
    for name, size in ((name, size) for name, family in FAMILIES.items() for size in family.sizes):
        if words and not any(word in f"{name}{size}" for word in words):
            continue
        found = {"relia": in_own_process("relia", folder, name, size, MOST_SECONDS)} if "relia" in tools else {}
        if "storm" in tools:
            found["storm"] = best_of_storm(folder, name, size, found.get("relia"))
        for tool, one in found.items():
            text = (
                "{cpu:7.2f} s {wall:7.2f} s wall {MB:6.0f} MB  {value:.11g}  {note}".format(**one)
                if one
                else "no answer"
            )
            print(f"{name:13} {size:5} {tool:6} {text}", flush=True)
        if found.get("relia") and found.get("storm"):
            ratios.append(found["storm"]["cpu"] / found["relia"]["cpu"])  # type: ignore[index]
    if ratios:
        mean = math.prod(ratios) ** (1 / len(ratios))
        print(f"relia is {min(ratios):.2g} to {max(ratios):.3g} times as fast; {mean:.2g} in the geometric mean")


if __name__ == "__main__":
    if "--one" in sys.argv:
        print(json.dumps(measure(sys.argv[3], Path(sys.argv[1]), sys.argv[4], int(sys.argv[5]))))
    elif "cores" in sys.argv[2:]:
        compare_cores(Path(sys.argv[1]))
    else:
        main(Path(sys.argv[1]), sys.argv[2:])
