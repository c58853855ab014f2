"""Redundancy coefficients from samples: k is the chance that the system works, given that one tolerance is violated.

The other variables keep their own distributions, in or out of tolerance.
"""

import math
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from relia.core.arrays import Array, blocks
from relia.core.errors import InputError
from relia.expressions.expression import evaluate, names_in
from relia.inputs.distributions import StandardForm
from relia.inputs.scope import Quantity
from relia.numerics import beta

# Plans rest on the lower end, so the interval is wide enough to add little to the consumer's risk.
LEVEL = 0.99
_BLOCK = 100_000


class Coefficient(NamedTuple):
    value: float
    lower: float
    upper: float
    method: str = "given"
    note: str = ""


def from_counts(works: int, violations: int, method: str) -> Coefficient:
    lower, upper = beta.clopper_pearson(works, violations, (1 - LEVEL) / 2)
    note = f"The system worked in {works:,} of {violations:,} violations. The plan uses the lower end."
    return Coefficient(works / violations, lower, upper, f"{method}, {LEVEL:.0%} interval", note)


def from_runs(values: Array, works: Array, tolerance: tuple[float, float]) -> Coefficient:
    violated = (values < tolerance[0]) | (values > tolerance[1])
    if not violated.any():
        return Coefficient(math.nan, 0.0, 1.0, "runs", "No run violates the tolerance, so the plan takes k as 0.")
    return from_counts(int(works[violated].sum()), int(violated.sum()), "runs")


def simulate(
    laws: Mapping[str, StandardForm],
    tolerances: Mapping[str, tuple[float, float]],
    works: Quantity,
    values: Mapping[str, float],
    samples: int,
    seed: int,
) -> dict[str, Coefficient]:
    """The violated variable is drawn from its tails, however rare they are."""
    random, used = np.random.default_rng(seed), names_in(works.expr)
    frozen = {name: law.frozen() for name, law in laws.items()}
    tails = {
        name: (float(frozen[name].cdf(low)), float(frozen[name].sf(high))) for name, (low, high) in tolerances.items()
    }
    counts = {name: 0 for name in tolerances if sum(tails[name]) > 0}
    for block in blocks(samples, _BLOCK):
        draws = {name: law.rvs(len(block), random_state=random) for name, law in frozen.items() if name in used}
        for name in counts:
            below, above = tails[name]
            low = random.binomial(len(block), below / (below + above))
            spots = 1 - random.random(len(block))
            outside = np.concatenate(
                [laws[name].quantile(spots[:low] * below), laws[name].quantile(spots[low:] * above, from_top=True)]
            )
            result = np.broadcast_to(evaluate(works.expr, {**values, **draws, name: outside}), block.shape)
            if np.isnan(result).any():
                raise InputError(
                    "'works' is undefined for some samples", "Guard roots, logarithms and divisions.", works.place
                )
            counts[name] += int(np.count_nonzero(result))
    never = Coefficient(1.0, 1.0, 1.0, "exact", "The tolerance is never violated, so this element needs no test.")
    return {name: from_counts(counts[name], samples, "Monte Carlo") if name in counts else never for name in tolerances}
