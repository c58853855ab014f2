"""Events whose sure failure keeps an initiator's gate true.

That tree would then never begin, and the failure would seem to lower the risk. So Q₁ has no value for them.
"""

from collections.abc import Collection, Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from relia.core.arrays import Array
from relia.core.rows import Rows
from relia.expressions.expression import evaluate, names_in
from relia.kinds.system.risk.terms import RiskSubject
from relia.request import Request

GIVEN_DOWN = ("birnbaum", "raw")
_NOTE = "Undefined: with it down for good, an initiator would hold for good, and have no frequency."


def keep_an_initiator_true(
    subject: RiskSubject, groups: Mapping[str, Collection[str]], request: Request
) -> dict[str, Array]:
    """For the events and groups under such gates: whether they do, in each scenario."""
    found: dict[str, Array] = {}
    for part in dict.fromkeys(term.part for term in subject.terms if term.begun_by and not term.part.tree.file):
        gate, blocks = part.tree.initiating_gate, part.system.blocks
        assert gate
        under = part.system.with_what_they_need(names_in(gate) & part.system.state_names)
        lost = {name: {name} for name in under} | {name: set(own) for name, own in groups.items()}
        states = {
            block.name: np.array(
                [[float(own.isdisjoint((block.name, *block.ties.common_causes)))] for own in lost.values()]
            )
            for block in blocks
            if block.name in under
        }
        holds = evaluate(gate, part.values(request.values, request.count) | states)
        for name, own in zip(lost, np.broadcast_to(holds, (len(lost), request.count)), strict=True):
            found[name] = found.get(name, False) | (own != 0)
    return found


def without_values(rows: Rows, undefined: Mapping[str, Array], start: str) -> Rows:
    if rows.failed or not rows.items or not undefined:
        return rows
    names = np.repeat([item.removeprefix(start) for item in rows.items], rows.rows_per_item()).tolist()
    gone = np.array(
        [name in undefined and undefined[name][index] for name, index in zip(names, rows.index, strict=True)]
    )
    blanks: dict[str, Any] = {"value": np.nan, "lower": np.nan, "upper": np.nan, "error": 0.0, "note": _NOTE}
    blanked: dict[str, Any] = {key: np.where(gone, blank, rows.column(key)) for key, blank in blanks.items()}
    return replace(rows, **blanked)
