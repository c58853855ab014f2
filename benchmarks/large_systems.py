"""Systems of many parts: solving time in one warm process, reading included.

    python benchmarks/large_systems.py [FOLDER]

FOLDER may hold further studies, each of which is timed with the importance of its blocks where they are independent.
"""

import resource
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import pandas as pd
import yaml

import relia

IMPORTANCE = ["birnbaum", "fussell_vesely", "raw", "rrw", "outage_share", "downtime_share"]


def timed(name: str, study: dict | Path, repeats: int = 3) -> relia.Results:
    seconds = []
    for _ in range(repeats):
        began = time.perf_counter()
        results = relia.run_study(study, curves=False)
        seconds.append(time.perf_counter() - began)
    rows = results.summary
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e6
    print(
        f"{name}: {min(seconds):.2f} s, {len(rows):,} rows {set(rows.status)}, "
        f"error {rows.error.max():.1e}, peak {peak:.2f} GB"
    )
    return results


def from_table(folder: Path, parts: int, scaled: bool = False) -> dict:
    """Two sides of equal length in each of parts / 20 stages."""
    random = np.random.default_rng(1)
    rates = [f"{rate:.4g}{' * K' if scaled else ''}" for rate in 10 ** random.uniform(-7, -4, parts)]
    table = {"tag": [f"P-{k}" for k in range(parts)], "rate": rates, "mttr": random.uniform(2, 48, parts).round(1)}
    path = folder / f"{parts}{scaled}.csv"
    pd.DataFrame(table | {"group": [f"side{k // 10}" for k in range(parts)]}).to_csv(path, index=False)
    works = " and ".join(f"(side{k} or side{k + 1})" for k in range(0, parts // 10, 2))
    return {"components": str(path), "works": works} | ({"parameters": {"K": 1}} if scaled else {})


def behind_two_crews(works: str) -> dict:
    random = np.random.default_rng(2)
    parts = {f"p{k}": {"rate": random.uniform(0.5e-5, 1.5e-5), "repair": random.uniform(7, 13)} for k in range(100)}
    return {"model": {"components": parts, "crews": 2, "works": works}, "measures": ["unavailability", "mttf"]}


def main() -> None:
    for path in sorted(Path(sys.argv[1]).glob("*.yaml")) if sys.argv[1:] else ():
        study = yaml.safe_load(path.read_text())
        if len(study["model"].get("components", ())) >= 60:
            is_repaired = "outage_frequency" in study["measures"]
            study["measures"] += [name if is_repaired else f"{name}(1000 h)" for name in IMPORTANCE]
        timed(path.stem, study, 5)
    with tempfile.TemporaryDirectory() as name:
        folder, plain = Path(name), ["availability", "outage_frequency"]
        for parts in (1000, 10_000):
            timed(f"{parts:,} parts", {"model": from_table(folder, parts), "measures": plain + IMPORTANCE})
        study = {"model": from_table(folder, 1000, scaled=True), "measures": plain}
        timed("1 scenario of 1,000 parts", study)
        timed("1,000 scenarios", study | {"sweep": {"K": {"from": 0.5, "to": 2, "points": 1000}}})
    names = [f"p{k}" for k in range(100)]
    pairs = " and ".join(f"({a} or {b})" for a, b in zip(names[::2], names[1::2], strict=True))
    for name, works in (("50 pairs", pairs), ("98 of 100", f"at_least(98, {', '.join(names)})")):
        timed(f"{name} behind two crews", behind_two_crews(works), 1)


if __name__ == "__main__":
    main()
