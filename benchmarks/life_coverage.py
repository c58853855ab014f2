"""How often the 90% bounds of a Weibull fit hold the true value, by the number of failures.

python benchmarks/life_coverage.py [SAMPLES]
"""

import math
import sys

import numpy as np

from relia.kinds.life_data.population import bounded, field_of, reading_of
from relia.numerics.fitting.bounds import Region
from relia.numerics.fitting.maximum import fit
from relia.numerics.fitting.records import Records

SHAPE, SCALE, CONFIDENCE = 2.0, 1000.0, 0.9
TRUTH = {"shape": (field_of(1), SHAPE), "B10": (reading_of("life", 0.9), SCALE * (-math.log(0.9)) ** (1 / SHAPE))}


def sample(random: np.random.Generator, failures: int, is_late: bool) -> Records:
    """Twice as many units are watched until so many have failed. Late ones enter at an age of up to the scale."""
    entry = random.uniform(0, SCALE, 2 * failures) * is_late
    life = SCALE * ((entry / SCALE) ** SHAPE + random.exponential(size=len(entry))) ** (1 / SHAPE)
    watched = np.sort(life - entry)[failures - 1]
    failed = life - entry <= watched
    time = np.where(failed, life, entry + watched)
    return Records(time, failed, np.ones(len(time)), time, entry)


def coverage(failures: int, is_late: bool, samples: int) -> dict[str, float]:
    """Among the samples that fix the parameters."""
    random, held, fitted = np.random.default_rng([failures, is_late]), dict.fromkeys(TRUTH, 0), 0
    for _ in range(samples):
        if found := fit("weibull", sample(random, failures, is_late)):
            region, fitted = Region([found], CONFIDENCE), fitted + 1
            for name, (reading, truth) in TRUTH.items():
                bounds = bounded(region, reading)
                held[name] += bounds.lower <= truth <= bounds.upper
    return {name: count / fitted for name, count in held.items()} | {"fitted": fitted / samples}


if __name__ == "__main__":
    for is_late in (False, True):
        for failures in (3, 5, 10, 30):
            found = coverage(failures, is_late, int(sys.argv[1]) if len(sys.argv) > 1 else 1000)
            shares = ", ".join(f"{name} {100 * share:.1f}%" for name, share in found.items())
            print(f"{failures} failures{', late entry' * is_late}: {shares}", flush=True)
