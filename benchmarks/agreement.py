"""Agreement with others:  python benchmarks/agreement.py QVBS_FOLDER

QVBS_FOLDER holds cluster/, embedded/ and tandem/ from the Quantitative Verification Benchmark Set
(github.com/ahartmanns/qcomp, CC BY 4.0), whose published results are below. Storm then solves the bundled models
that relia can export.
"""

import json
import sys
import tempfile
from pathlib import Path

import storm_side
from workloads import MODELS, solve

from relia.cli import main as relia

CAUSES = {"io": "fail_io", "other": "down"}
PUBLISHED = [
    ("cluster", {"N": 2}, "not premium", "availability", None, 276, 0.9999615335623628),
    ("cluster", {"N": 4}, "not premium", "availability", None, 820, 0.9999212408513793),
    ("embedded", {"MAX_COUNT": 2}, CAUSES, "reward_to_failure", "up", 3478, 423.8443172811176),
    ("embedded", {"MAX_COUNT": 2}, CAUSES, "cause_share", "io", 3478, 0.24252058277362362),
    ("tandem", {"c": 5}, None, "reward", "customers", 66, 5.679249959967679),
    ("tandem", {"c": 31}, None, "reward", "customers", 2016, 31.81500388515128),
]
EXPORTED = ("data-link", "data-link-interruption", "transmitter", "raid6", "erasure-code", "power-train")


def results(study: dict[str, object]) -> dict[tuple[str, str | None], float]:
    return {(rows.measure, rows.item): float(rows.column("value")[0]) for rows in solve(json.dumps(study)).rows}


def main(folder: Path) -> int:
    errors = []
    print("| Model | Measure | States | Relative difference |\n| --- | --- | --- | --- |")
    for name, constants, failure, measure, item, states, right in PUBLISHED:
        study = {
            "model": str(folder.resolve() / name / f"{name}.prism"),
            "set": constants,
            "measures": [measure, "reachable_states"],
        }
        found = results(study | ({"failure": failure} if failure else {}))
        errors.append(abs(found[measure, item] / right - 1) + abs(found["reachable_states", None] - states))
        print(f"| {name} {constants} | {measure} | {found['reachable_states', None]:.0f} | {errors[-1]:.0e} |")
    for name in EXPORTED:
        with tempfile.TemporaryDirectory() as scratch:
            relia(["export", str(MODELS / f"{name}.yaml"), "--to", "prism", "-o", f"{scratch}/model.prism"])
            # Exact arithmetic, since Storm's floating-point solvers lose digits on the stiffer of these.
            theirs = storm_side.exactly(Path(scratch, "model.prism").read_text(), 'T=? [F "failure"]')
        errors.append(abs(results({"model": name, "measures": ["mttf"]})["mttf", None] / theirs - 1))
        print(f"| {name}, exported to Storm | mttf | | {errors[-1]:.0e} |")
    return int(not all(error <= 1e-9 for error in errors))


if __name__ == "__main__":
    raise SystemExit(main(Path(sys.argv[1])))
