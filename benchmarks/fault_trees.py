"""Fault trees beside SCRAM and Storm, on published files:

    python benchmarks/fault_trees.py DATA [aralia] [hard] [samples] [open_psa] [galileo] [storm]

DATA holds the folders aralia, open-psa and galileo, each with a values.csv. relia runs in one warm process, and its
times include reading. SCRAM is Debian's `scram`; Storm is the extra 'benchmark'.
"""

import csv
import lzma
import math
import re
import resource
import subprocess
import sys
import tempfile
import threading
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import relia

PATIENCE = 60
STORM = """
import sys, time, stormpy, stormpy.dft
began = time.perf_counter()
tree = stormpy.dft.prepare_for_analysis(stormpy.dft.load_dft_galileo_file(sys.argv[1]))
settings = stormpy.dft.DftEnvironment()
settings.analysis_environment.use_modularisation = sys.argv[2].startswith("P")
value = stormpy.dft.analyze_dft(tree, stormpy.parse_properties(sys.argv[2]), environment=settings)[0]
print("result", value, time.perf_counter() - began)
"""


def rows_of(folder: Path) -> list[dict[str, str]]:
    return list(csv.DictReader((folder / "values.csv").read_text().splitlines()))


def unpacked(path: Path, scratch: Path) -> str:
    if path.exists():
        return str(path)
    (scratch / path.name).write_bytes(lzma.decompress(Path(f"{path}.xz").read_bytes()))
    return str(scratch / path.name)


def timed(work: Callable[[], Any], repeats: int = 1) -> tuple[Any, float]:
    seconds = []
    for _ in range(repeats):
        began, result = time.perf_counter(), work()
        seconds.append(time.perf_counter() - began)
        if seconds[-1] > 2:
            break
    return result, min(seconds)


def solve(model: str | list[str], *measures: str, **more: object) -> Any:
    return relia.run_study({"model": model, "measures": list(measures)} | more, curves=False).summary


def peer(*command: str) -> str:
    """Its first line of output. SCRAM's comes when its analysis is done, before it lists the cut sets."""
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL, text=True) as process:
        (timer := threading.Timer(PATIENCE, process.kill)).start()
        line = next((line for line in process.stdout if line.startswith(("<", "result"))), "")
        timer.cancel()
        process.kill()
    return line


def aralia(data: Path, scratch: Path) -> None:

    solve(str(data / "aralia" / "baobab1.xml"), "unavailability", "cut_set_count")
    totals = [0.0, 0.0]
    for row in (row for row in rows_of(data / "aralia") if row["probability"]):
        path = unpacked(data / "aralia" / f"{row['tree']}.xml", scratch)
        found, ours = timed(partial(solve, path, "unavailability", "cut_set_count"), 2)
        _, theirs = timed(partial(peer, "scram", path, "--bdd", "--probability", "true", "-l", "1000"))
        is_right = math.isclose(found.value[0], float(row["probability"]), rel_tol=1e-9) and found.value[1] == int(
            row["cut_sets"]
        )
        totals = [totals[0] + ours, totals[1] + theirs]
        print(f"{row['tree']}: {ours:.2f} s, SCRAM {theirs:.2f} s, {'right' if is_right else 'WRONG'}", flush=True)
    print(f"In all {totals[0]:.1f} s, SCRAM {totals[1]:.1f} s: {totals[1] / totals[0]:.1f} times as fast")


def hard(data: Path, scratch: Path) -> None:
    reactor = next((data / "open-psa" / "GenericPWR").iterdir()).with_suffix("")
    for path, measure in ((reactor, "sequence"), (data / "aralia" / "nus9601.xml", "unavailability")):
        rows, seconds = timed(partial(solve, unpacked(path, scratch), measure))
        peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e6
        print(
            f"{path.name}: {seconds:.0f} s, peak {peak:.1f} GB, {len(rows)} rows, largest error {rows.error.max():.2g}"
        )
        print(rows[["item", "value", "lower", "upper", "status"]].head(3).to_string(), flush=True)


def samples(data: Path, scratch: Path) -> None:
    path = Path(unpacked(data / "aralia" / "edf9203.xml", scratch))
    deviate = r'<lognormal-deviate>\g<0><float value="2"/><float value="0.95"/></lognormal-deviate>'
    (uncertain := scratch / "uncertain.xml").write_text(re.sub(r"<float [^>]*/>", deviate, path.read_text()))
    _, once = timed(partial(solve, str(path), "unavailability"), 3)
    rows, many = timed(partial(solve, str(uncertain), "unavailability", uncertainty={"samples": 1000}), 3)
    print(f"edf9203: {once:.2f} s; with 1000 samples {many:.2f} s, {many / once:.1f} times; {set(rows.status)}")


def _open_psa_value(files: list[str], scope: str, quantity: str) -> list[float]:
    top = {"top": scope.split()[0]} if scope and not quantity.startswith("sequence") else {}
    if quantity == "uncertainty_mean":
        return [solve(files, "unavailability(8760 h)", uncertainty={"samples": 16384}).value[1]]
    if quantity == "cut_sets_by_order":
        rows = solve(files, "cut_set_count").set_index("item").value
        return [rows.get(f"order {order}", 0) for order in range(1, int(rows.index[-1].split()[1]) + 1)]
    if quantity.startswith("sequence"):
        return [solve(files, "sequence(8760 h)").set_index("item").value[quantity.split()[1]]]
    return [solve(files, "cut_set_count" if quantity == "cut_sets" else "unavailability(8760 h)", **top).value[0]]


def open_psa(data: Path, _: Path) -> None:
    agreed = 0
    for row in rows_of(data / "open-psa"):
        files, right = (
            [str(data / "open-psa" / name) for name in row["files"].split()],
            list(map(float, row["value"].split())),
        )
        try:
            found = _open_psa_value(files, row["scope"], row["quantity"])
        except relia.InputError as error:
            print(f"{row['files']}: refused: {error.cause}")
            continue
        # SCRAM's means are from few samples.
        tolerance = 2e-2 if row["quantity"] == "uncertainty_mean" else 1e-5
        if len(found) == len(right) and all(map(partial(math.isclose, rel_tol=tolerance), found, right)):
            agreed += 1
        else:
            print(f"DIFFERS: {row}: {found}")
    print(f"Open-PSA: {agreed} values agree")


def galileo(data: Path, _: Path) -> None:
    agreed = 0
    for row in rows_of(data / "galileo"):
        found, seconds = timed(partial(solve, str(data / "galileo" / row["file"]), row["quantity"]))
        if row["value"].startswith("no answer"):
            print(f"{row['file']}, {row['quantity']}: {found.value[0]:.10g} in {seconds:.2f} s, {found.status[0]}")
        elif math.isclose(found.value[0], float(row["value"]), rel_tol=2e-6) and found.status[0] == "ok":
            agreed += 1
        else:
            print(f"DIFFERS: {row}: {found.value[0]} {found.note[0]}")
    print(f"Galileo: {agreed} values agree")


def storm(data: Path, _: Path) -> None:
    for path in sorted((data / "galileo" / "qvbs").iterdir()):
        for measure, formula in (("mttf", 'T=? [F "failed"]'), ("unreliability(1)", 'P=? [F<=1 "failed"]')):
            found, ours = timed(partial(solve, str(path), measure), 2)
            theirs = peer(sys.executable, "-c", STORM, str(path), formula).split()[-2:]
            words = f"{float(theirs[0]):.8g} in {float(theirs[1]):.2f} s" if theirs else f"none in {PATIENCE} s"
            print(f"{path.stem}, {measure}: {found.value[0]:.8g} in {ours:.2f} s; Storm {words}", flush=True)


if __name__ == "__main__":
    cases = {case.__name__: case for case in (aralia, hard, samples, open_psa, galileo, storm)}
    with tempfile.TemporaryDirectory() as folder:
        for name in sys.argv[2:] or cases:
            cases[name](Path(sys.argv[1]).resolve(), Path(folder))
