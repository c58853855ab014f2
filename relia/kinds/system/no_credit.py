"""A safety function gets no credit for a common cause of parts that are all needed.

The common cause takes its share out of each part's rate and gives it back once, so the sum of the rates would fall.
"""

import operator
from collections.abc import Container
from dataclasses import replace

import numpy as np

from relia.core.rows import Outcome
from relia.expressions.expression import apply, evaluate
from relia.model.components import Block
from relia.model.system import Description
from relia.request import Request

_NOTE = "A common cause of parts that are all needed gets no credit here."


def _without_credit(block: Block, request: Request) -> Block:
    beta, all_needed = block.redundancy.common_cause, apply("==", block.needed_units, block.units)
    if (
        not beta
        or block.spares.count
        or not (evaluate(all_needed, request.values) * evaluate(block.units, request.values) > 1).any()
    ):
        return block
    return replace(
        block,
        redundancy=replace(block.redundancy, common_cause=beta._replace(expr=apply("if", all_needed, 0, beta.expr))),
    )


def without_credit(description: Description, single_points: Container[str], request: Request) -> Description | None:
    """None if it has no such common cause. `single_points` are the blocks that fail the system alone."""
    blocks = tuple(_without_credit(block, request) for block in description.blocks)
    groups = tuple(
        group
        for group in description.common_cause_groups
        if not all(member in single_points for member in group.members)
    )
    if len(groups) == len(description.common_cause_groups) and all(map(operator.is_, blocks, description.blocks)):
        return None
    return replace(description, blocks=blocks, common_cause_groups=groups)


def take_the_worse(outcome: Outcome, other: Outcome, request: Request) -> None:
    """For the request's measures, of which lower is better."""
    entries = {measure.entry for measure in request.measures}
    for rows in (rows for rows in outcome.rows if rows.entry in entries and not rows.failed):
        found = other.gather(rows.entry, rows.item, request.count)
        is_worse = found.value[rows.index] > rows.column("value")
        for name in ("value", "lower", "upper", "error"):
            setattr(rows, name, np.where(is_worse, getattr(found, name)[rows.index], rows.column(name)))
        rows.add_note(np.where(is_worse, _NOTE, ""))
