"""Generated models against the tests' independent reference.

python -m benchmarks.second_opinion [MODELS [FIRST_SEED [CHECKS]]]

Each is solved as a user would, and gets so many of the other routes, spellings and exports, in turn.
"""

import sys
import tempfile
import time
import traceback
from collections import Counter
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path

from tests.reference.comparison import CHECKS, Case


def findings(others: int, seed: int) -> tuple[list[str], Counter[str]]:
    found, counts = [], Counter[str]()
    with tempfile.TemporaryDirectory() as folder:
        case = Case(seed, Path(folder))
        counts["simulated" if any(error for _, error in case.right.values()) else "chain"] += 1
        chosen = [CHECKS[1 + (seed * others + turn) % (len(CHECKS) - 1)] for turn in range(others)]
        for check, name in (CHECKS[0], *chosen):
            began = time.process_time()
            try:
                found += [f"{seed}, {name}: {text}" for text in check(case, name)]
            except Exception:
                found.append(f"{seed}, {name}: {traceback.format_exc(-2)}")
            counts[f"seconds for {name}"] += time.process_time() - began  # type: ignore[assignment]
    return found, counts


if __name__ == "__main__":
    models, first, others = [*map(int, sys.argv[1:]), *(5000, 0, 2)[len(sys.argv) - 1 :]]
    total, wrong = Counter[str](), 0
    with ProcessPoolExecutor() as pool:
        for found, counts in pool.map(partial(findings, others), range(first, first + models), chunksize=4):
            total, wrong = total + counts, wrong + bool(found)
            for text in found:
                print(text, flush=True)
    print(f"{wrong} of {models} models differ.", {key: round(value) for key, value in total.items()})
    sys.exit(bool(wrong))
