"""The greatest chance of passing a plan that a system at its target can have.

With d the elements' shortfalls, this is the least total evidence Σ cᵢ(dᵢ) with Σ dᵢ equal to the system's
shortfall. Plans without allowed failures or mixed structures have closed forms. The rest are solved on tables of
each cᵢ, lowered by their interpolation error, by branch and bound over convex minorants: the result can overstate
the risk slightly but not understate it.
"""

import heapq
import math
from collections.abc import Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np
import scipy

from relia.core.arrays import Array
from relia.kinds.test_plan.element import Element

_CELLS, _MOST_NODES = 256, 60


class Test(NamedTuple):
    element: Element
    trials: int
    failures: int = 0


class Worst(NamedTuple):
    """The least evidence lies from `sure` to `reached`; `shortfalls` reaches the latter."""

    sure: float
    reached: float
    shortfalls: Array

    @property
    def risk(self) -> float:
        return math.exp(-self.sure)


def has_closed_form(tests: Sequence[Test]) -> bool:
    if len(tests) == 1:
        return True
    plain = all(test.element.is_single for test in tests) or not any(test.element.redundancy for test in tests)
    return plain and not any(0 < test.failures < test.trials for test in tests)


def worst_case(tests: Sequence[Test], shortfall: float, refine: bool = True) -> Worst:
    """`shortfall` is −ln of the target. Without `refine` the search is quicker, and its safe margin wider."""
    found = np.zeros(len(tests))
    if sum(test.element.deepest for test in tests) <= shortfall * (1 + 1e-14):
        return Worst(math.inf, math.inf, found)
    # An untested element costs nothing, so it falls as far as it can.
    left = shortfall
    for position, test in enumerate(tests):
        if test.trials <= test.failures:
            found[position] = min(test.element.deepest, left)
            left -= found[position]
    tested = [k for k, test in enumerate(tests) if test.trials > test.failures and test.element.deepest > 0]
    if left <= shortfall * 1e-14:
        return Worst(0.0, 0.0, found)
    rest = [tests[k] for k in tested]
    if len(rest) == 1 or (has_closed_form(rest) and not any(test.element.redundancy for test in rest)):
        alone = [_evidence(test, left) for test in rest]
        found[tested[int(np.argmin(alone))]] = left
        return Worst(min(alone), min(alone), found)
    sure, reached, found[tested] = _convex(rest, left) if has_closed_form(rest) else _search(rest, left, refine)
    return Worst(sure, reached, found)


def _evidence(test: Test, shortfall: float) -> float:
    return float(test.element.evidence(test.element.hazard(shortfall), test.trials, test.failures))


def _convex(tests: list[Test], shortfall: float) -> Worst:
    """R′ᵢ = min(1, kᵢ/(1 − nᵢ/ν)). Elements with k = 0 cap ν at their least n, and take what is left."""
    k = np.array([test.element.redundancy for test in tests])
    n = np.array([test.trials * test.element.exposure for test in tests])
    cap = n[k == 0].min(initial=np.inf)

    def shares(inverse: float) -> Array:
        with np.errstate(divide="ignore", invalid="ignore"):
            return np.where(k > 0, np.log1p(np.maximum((1 - k) - n * inverse, 0) / k), 0.0)

    low, high = 1 / cap, 1 / n.min()
    if shares(low).sum() > shortfall:
        while (middle := math.sqrt(low * high) if low else high / 1024) > low and middle < high:
            low, high = (middle, high) if shares(middle).sum() > shortfall else (low, middle)
        low = high
    found = shares(low)
    with np.errstate(divide="ignore"):
        hazards = np.where(found > 0, -np.log1p(np.maximum(np.expm1(-found) / (1 - k), -1)), 0.0)
    # What is left over is priced at the multiplier, which is exact for plain elements and removes rounding otherwise.
    rest = shortfall - found.sum()
    evidence = float(n @ hazards + rest / low)
    found[np.argmin(np.where(k == 0, n, np.inf)) if low == 1 / cap else np.argmax(found)] += rest
    return Worst(evidence, evidence, found)


@lru_cache(maxsize=2048)
def _grid(element: Element, shortfall: float, focus: float, cells: int) -> tuple[Array, Array]:
    """Shortfalls, closer together at the ends and around `focus`, with midpoints between them; and their hazards."""
    end = min(shortfall, element.deepest)
    near = np.geomspace(1e-12, 0.02, cells // 4)
    points = [np.linspace(0, 1, cells + 1), near, 1 - near]
    if focus > 0:
        points += [focus / end + side * np.geomspace(1e-6, 0.03, cells // 3) for side in (-1, 1)]
    nodes = np.unique(np.clip(np.concatenate(points), 0, 1).round(14)) * end
    both = np.empty(2 * len(nodes) - 1)
    both[::2], both[1::2] = nodes, (nodes[1:] + nodes[:-1]) / 2
    return both, element.hazard(both)


@lru_cache(maxsize=2048)
def _table(test: Test, shortfall: float, focus: float, cells: int) -> tuple[Array, Array, bool]:
    """A broken line that stays below the test's evidence, and whether that evidence is concave."""
    both, hazards = _grid(test.element, shortfall, focus, cells)
    evidence = test.element.evidence(hazards, test.trials, test.failures)
    # Where passing is impossible, the last finite value stands in: an infinite one would swamp its neighbours.
    evidence = np.minimum(evidence, evidence[np.isfinite(evidence)].max())
    points, values = both[::2], evidence[::2]
    sag = (values[1:] + values[:-1]) / 2 - evidence[1::2]
    # A convex piece lies at most twice its midpoint's sag below its chord.
    lowering = np.pad(np.maximum(sag, 0), 1) * 2
    lowered = np.maximum(values - np.maximum(lowering[1:], lowering[:-1]), 0)
    # A bend too slight to show in any cell still shows against the whole chord.
    above_chord = (values >= values[-1] * points / points[-1] * (1 - 1e-13)).all()
    concave = bool((sag <= 1e-13 * values[1:]).all() and above_chord) and points[-1] == shortfall
    return points, np.minimum.accumulate(lowered[::-1])[::-1], concave


@lru_cache(maxsize=8192)
def _minorant(key: tuple[Test, float, float, int], first: int, last: int) -> tuple[Array, Array]:
    points, values, _ = _table(*key)
    widths = np.diff(points[first : last + 1])
    return widths, scipy.optimize.isotonic_regression(np.diff(values[first : last + 1]) / widths, weights=widths).x


def _search(tests: list[Test], shortfall: float, refine: bool) -> Worst:
    coarse = _branch_and_bound([(test, shortfall, 0.0, _CELLS // (1 if refine else 2)) for test in tests], shortfall)
    if not refine or coarse.reached - coarse.sure < 1e-10:
        return coarse
    fine = _branch_and_bound(
        [(test, shortfall, float(focus), _CELLS) for test, focus in zip(tests, coarse.shortfalls, strict=True)],
        shortfall,
    )
    return min(coarse, fine, key=lambda one: one.reached)._replace(sure=max(coarse.sure, fine.sure))


def _branch_and_bound(keys: list[tuple[Test, float, float, int]], shortfall: float) -> Worst:
    tables = [_table(*key) for key in keys]
    concave = [k for k, table in enumerate(tables) if table[2]]
    # At an optimum at most one concave element takes a share, and it is the lowest of them there.
    useful = (
        {concave[k] for k in np.argmin([np.interp(tables[concave[0]][0][1:], *tables[k][:2]) for k in concave], axis=0)}
        if concave
        else set()
    )
    safe = [k for k in concave if k not in useful and _lies_above(tables[k], [tables[other] for other in useful])]
    root = tuple((0, 0 if k in safe else len(table[0]) - 1) for k, table in enumerate(tables))
    heap, best = [_relax(keys, tables, root, shortfall)], (math.inf, np.zeros(len(keys)))
    for _ in range(max(8, _MOST_NODES * 20 // max(20, len(keys)))):
        bound, spans, split, shares = heap[0]
        exact = sum(float(np.interp(share, *table[:2])) for share, table in zip(shares, tables, strict=True) if share)
        best = min(best, (exact, np.array(shares)), key=lambda pair: pair[0])
        if best[0] - bound <= 1e-11 * bound or split < 0:
            break
        heapq.heappop(heap)
        first, last = spans[split]
        middle = min(max(int(np.searchsorted(tables[split][0], shares[split])), first + 1), last - 1)
        for part in ((first, middle), (middle, last)):
            heapq.heappush(heap, _relax(keys, tables, (*spans[:split], part, *spans[split + 1 :]), shortfall))
    reached = sum(_evidence(key[0], share) for key, share in zip(keys, best[1], strict=True) if share)
    return Worst(min(heap[0][0], reached), reached, best[1])


def _lies_above(table: tuple[Array, Array, bool], others: list[tuple[Array, Array, bool]]) -> bool:
    return bool((table[1] >= np.min([np.interp(table[0], *other[:2]) for other in others], axis=0) * (1 - 1e-12)).all())


Spans = tuple[tuple[int, int], ...]


def _relax(
    keys: list[tuple[Test, float, float, int]], tables: list[tuple[Array, Array, bool]], spans: Spans, shortfall: float
) -> tuple[float, Spans, int, list[float]]:
    """The optimum over convex minorants within `spans`: its value, the element to split next, and the shares."""
    shares = np.array([table[0][first] for table, (first, _) in zip(tables, spans, strict=True)])
    base = sum(float(table[1][first]) for table, (first, _) in zip(tables, spans, strict=True))
    free = [k for k, (first, last) in enumerate(spans) if last > first]
    parts = [_minorant(keys[k], *spans[k]) for k in free]
    widths, slopes = (np.concatenate(column) for column in zip(*parts, strict=True))
    owners, order = np.repeat(free, [len(part[0]) for part in parts]), np.argsort(slopes, kind="stable")
    filled, wanted = np.cumsum(widths[order]), shortfall - shares.sum()
    if filled[-1] < wanted * (1 - 1e-12):
        return math.inf, spans, -1, shares.tolist()
    taken = np.clip(wanted - (filled - widths[order]), 0, widths[order])
    shares += np.bincount(owners[order], taken, len(keys))
    split = int(owners[order[min(np.searchsorted(filled, wanted), len(order) - 1)]])
    return (
        base + float(taken @ slopes[order]),
        spans,
        split if spans[split][1] - spans[split][0] > 1 else -1,
        shares.tolist(),
    )
