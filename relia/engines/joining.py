"""Results of several steps of a plan, put together."""

from dataclasses import replace

import numpy as np

from relia.core.arrays import relative
from relia.core.rows import Curves, Outcome, Rows
from relia.engines.traits import traits_of
from relia.inputs.measures import Measure
from relia.request import Request


def with_total(outcome: Outcome, measure: Measure, request: Request) -> list[Rows]:
    """Costs add up over the blocks, however those depend on each other.

    A scenario that fails for one block fails for all.
    """
    outcome.split_items()
    parts = [outcome.gather(measure.entry, item, request.count) for item in outcome.items(measure.entry)]
    problem = outcome.gather(measure.entry, None, request.count).problem
    solved, bad = [one for one in outcome.rows if not one.failed], np.flatnonzero(problem != "")
    if parts and ("costs" in traits_of(measure).needs or len(parts) == 1):
        value = np.sum([one.value for one in parts], axis=0)
        absolute_error = np.sum(
            [
                np.where(np.isinf(one.error), np.inf, one.most * np.nan_to_num(one.error, nan=np.nan, posinf=0))
                for one in parts
            ],
            axis=0,
        )
        total = request.rows(measure, value, method="; ".join(dict.fromkeys(one.method for one in solved)))
        if any(np.isfinite(one.lower).any() for one in parts):
            total.lower, total.upper = (
                np.sum([getattr(one, end) for one in parts], axis=0) for end in ("least", "most")
            )
        total.error = (
            parts[0].error
            if len(parts) == 1
            else relative(np.nan_to_num(absolute_error, posinf=np.inf), np.fmax(value, total.upper))
        )
        total.tolerance = max((one.tolerance for one in solved if one.tolerance), default=None)
        total.may_settle_slowly = any(one.may_settle_slowly for one in solved)
        solved.insert(0, total)
    failed = [replace(one, index=bad, note=problem[bad]) for one in request.take(bad).failure("").rows if len(bad)]
    return [one.only(problem[one.index] == "") for one in solved] + failed


def joined_curves(first: list[Curves], ongoing: list[Curves], count: int) -> list[Curves]:
    """For each scenario, the reliability of the first and the availability of the second, where their times agree."""
    joined = []
    for scenario in range(count):
        own = [
            Curves(
                np.array([scenario]),
                curves.time[row],
                {k: v[row] for k, v in curves.columns.items() if ("availability" in k) == is_ongoing},
                curves.error[row],
            )
            for is_ongoing, some in ((False, first), (True, ongoing))
            for curves in some
            if (row := curves.index == scenario).any()
        ]
        if len(own) == 2 and np.array_equal(own[0].time, own[1].time):
            own[0].columns |= own[1].columns
            own[0].error = np.fmax(own[0].error, own[1].error)
        joined += own[:1]
    return joined
