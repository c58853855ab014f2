"""Whether the plan spares work, in CPU seconds of one warm process:  python benchmarks/plans.py FOLDER

FOLDER holds eighteen-items.yaml, links1000.yaml, links3000.yaml and k130.yaml, which are not part of this repository.
"""

import sys
import time
from pathlib import Path

import yaml

import relia


def timed(study: dict | Path, repeats: int = 2) -> tuple[float, relia.Results]:
    seconds = []
    for _ in range(repeats):
        began = time.process_time()
        results = relia.run_study(study)
        seconds.append(time.process_time() - began)
    return min(seconds), results


def replaced_behind_two_crews(policy: str) -> dict:
    lives = ({"distribution": "weibull", "shape": 2, "scale": 20_000 * (1 + k / 28)} for k in range(28))
    parts = {
        f"p{k}": {"life": life, "repair": 24, "replace": {policy: 8000, "time": 4}} for k, life in enumerate(lives)
    }
    return {
        "model": {"components": parts, "crews": 2},
        "measures": ["unavailability"],
        "simulation": {"precision": 0.02},
    }


def main(folder: Path) -> None:
    study = yaml.safe_load((folder / "eighteen-items.yaml").read_text())
    simulated, written = (timed(study | more)[0] for more in ({"method": "simulate"}, {}))
    print(
        f"18 items: {written:.2f} s as written, {simulated:.2f} s with 'method: simulate': "
        f"{written / simulated:.2f} times"
    )
    for policy in ("at_age", "every"):
        seconds, results = timed(replaced_behind_two_crews(policy), 1)
        row = results.summary.iloc[0]
        print(
            f"28 parts with '{policy}' behind two crews: {row.value:.4g} to {row.error:.2%}, {row.status}, "
            f"{seconds:.0f} s"
        )
    small, large = (timed(folder / f"links{count}.yaml", 3)[0] for count in (1000, 3000))
    print(f"3000 links: {large:.2f} s, against {small:.2f} s for 1000: {large / small:.1f} times")
    seconds, results = timed(folder / "k130.yaml")
    print(f"130 nodes, all linked: {seconds:.2f} s. {results.failures[0]}")


if __name__ == "__main__":
    main(Path(sys.argv[1]))
