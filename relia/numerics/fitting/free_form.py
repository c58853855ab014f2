"""What the data say without a family: the share that survives each age, and whether a fit agrees with them."""

from typing import NamedTuple

import numpy as np
import scipy

from relia.core.arrays import Array, ratio
from relia.numerics import lives
from relia.numerics.fitting.records import Records
from relia.numerics.lives import Life

_MOST_ROUNDS, _MOST_WORK = 20_000, 1e8
_LEAST_FAILURES_IN_A_SPAN, _MOST_SPANS = 5, 8


class Steps(NamedTuple):
    """The share that is alive just after each age."""

    ages: Array
    alive: Array
    method: str

    def plotted_percentages(self, first_alive: float = 1.0) -> Array:
        """Those failed, for probability paper. The middle of each step keeps the last failure on it."""
        before = np.append(first_alive, self.alive[:-1])
        return 100 * (1 - (self.alive if self.method == "Turnbull" else (before + self.alive) / 2))


def survival_steps(records: Records) -> Steps:
    """If every unit entered late, the shares are of those that reached the first entry."""
    return _turnbull(records) if len(records.terms.ends) else _kaplan_meier(records)


def _count_before(times: Array, counts: Array, ages: Array) -> Array:
    order = np.argsort(times)
    return np.append(0, np.cumsum(counts[order]))[np.searchsorted(times[order], ages)]


def _kaplan_meier(records: Records) -> Steps:
    ages, inverse = np.unique(records.time[records.failed], return_inverse=True)
    deaths = np.bincount(inverse, records.count[records.failed])
    at_risk = _count_before(records.entry, records.count, ages) - _count_before(records.time, records.count, ages)
    return Steps(ages, np.cumprod(1 - deaths / np.maximum(at_risk, deaths)), "Kaplan–Meier")


def _turnbull(records: Records) -> Steps:
    """Turnbull's (1976) iteration. Each failure, seen or not, is spread over the ages that it may have had."""
    ends = np.append(np.unique(records.time[records.failed]), np.inf)
    is_exact = records.failed & (records.after == records.time)
    first = np.searchsorted(ends, records.after, "right") - is_exact
    past = np.where(records.failed, np.searchsorted(ends, records.time, "right"), len(ends))
    entered = np.minimum(np.searchsorted(ends, records.entry, "right"), first)
    rows, inverse = np.unique([first, past, entered], axis=1, return_inverse=True)
    (first, past, entered), count = rows, np.bincount(inverse.ravel(), records.count)
    masses = np.full(len(ends), 1 / len(ends))
    for _ in range(int(min(_MOST_ROUNDS, max(100, _MOST_WORK / (len(count) + len(ends)) / 10)))):
        later = np.append(np.cumsum(masses[::-1])[::-1], 0)
        seen, unseen = (
            count / np.maximum(later[first] - later[past], 1e-300),
            count / np.maximum(later[entered], 1e-300),
        )
        changes = np.bincount(first, seen, len(later)) - np.bincount(past, seen, len(later))
        changes -= np.bincount(entered, unseen, len(later))
        new = masses * np.maximum(np.cumsum(changes)[:-1] + unseen.sum(), 0)
        masses, moved = new / new.sum(), np.abs(new / new.sum() - masses).sum()
        if moved < 1e-9:
            break
    kept = masses[:-1] > 1e-4 / records.units
    return Steps(ends[:-1][kept], np.maximum(1 - np.cumsum(masses)[:-1][kept], 0), "Turnbull")


class Misfit(NamedTuple):
    """The chance of so poor an agreement if the fit is right; and the span of ages where it is worst."""

    chance: float
    start: float
    end: float
    seen: float
    expected: float


def misfit(life: Life, records: Records) -> Misfit | None:
    """Failures seen against those expected, in spans of age (after Akritas, 1988). None if they are too few."""
    spans = int(min(_MOST_SPANS, records.failures // _LEAST_FAILURES_IN_A_SPAN))
    if spans < 3:
        return None
    times, counts = records.time[records.failed], records.count[records.failed]
    inner = np.quantile(times, np.arange(1, spans + 1) / spans, method="inverted_cdf", weights=counts)
    # A span between rounded ages ends halfway to the next, since failures there were rounded to either side.
    distinct = np.append(np.unique(times), times.max())
    edges = np.unique([0, *(inner + distinct[np.searchsorted(distinct[:-1], inner, "right")]) / 2, records.oldest])
    with np.errstate(all="ignore"):
        marks, entry, after, time = (
            -lives.log_survival(life, one) for one in (edges, records.entry, records.after, records.time)
        )
        seen, expected = np.zeros((2, len(edges) - 1))
        exact, unsure = records.failed & (records.after == records.time), np.flatnonzero(records.after < records.time)
        for k, (low, high) in enumerate(zip(marks, marks[1:], strict=False)):
            seen[k] = records.count @ (exact & (records.time > edges[k]) & (records.time <= edges[k + 1]))
            expected[k] = records.count @ (np.clip(after, low, high) - np.clip(entry, low, high))
            # A failure within an interval counts by the chance that it came, or was still to come, in this span.
            start, end = (np.clip(mark, after[unsure], time[unsure]) - after[unsure] for mark in (low, high))
            whole, within = time[unsure] - after[unsure], np.exp(-start) * -np.expm1(start - end)
            weights = np.nan_to_num(ratio(records.count[unsure], -np.expm1(-whole)))
            seen[k] += weights @ within
            expected[k] += weights @ (within - np.exp(-whole) * (end - start))
        deviances = np.nan_to_num(2 * scipy.special.kl_div(seen, np.maximum(expected, 1e-300)))
    worst = int(deviances.argmax())
    chance = float(scipy.special.chdtrc(max(len(seen) - 1, 1), deviances.sum()))
    return Misfit(chance, edges[worst], edges[worst + 1], seen[worst], expected[worst])
