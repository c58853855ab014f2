"""Which parts cause the downtime: said and drawn unasked, where that is quick to find."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from relia.core.text import short
from relia.engines.composition.beyond import has_small_structure
from relia.engines.composition.parts import Splits
from relia.engines.traits import traits_of
from relia.inputs.measures import Measure
from relia.inputs.request import Request
from relia.kinds.system.cost import size_bounds
from relia.kinds.system.measures import MEASURES
from relia.kinds.system.routes import AUTO, Routes

_LARGEST_MODULE, _MOST_MODULES, _MOST_NAMED, _WORTH_NAMING = 300, 60, 3, 0.05


class Causes(NamedTuple):
    """Each block's share, and of what."""

    shares: dict[str, float]
    of: str

    def sentence(self) -> str:
        ranked = sorted(self.shares.items(), key=lambda pair: -pair[1])
        if len(ranked) < 2:
            return ""
        named = [pair for pair in ranked[:_MOST_NAMED] if pair[1] >= _WORTH_NAMING] or ranked[:1]
        words = ", ".join(f"'{short(name)}' ({100 * share:.3g}%)" for name, share in named)
        ties = sum(share >= named[-1][1] * (1 - 1e-9) for _, share in ranked) - len(named)
        more = f", and {ties:,} more with as much as the last" if ties else ""
        return f"The largest share{'s' * (len(named) > 1)} of {self.of}: {words}{more}."


def about_downtime(measures: Sequence[Measure]) -> Measure | None:
    wanted = (one for one in measures if traits_of(one).ongoing and traits_of(one).needs == ("failure",))
    return next((one for one in wanted if not traits_of(one).counts_entries), None)


def causes_of(splits: Splits, routes: Routes, single: Request) -> Causes:
    """No shares if they would take long, or if something other than blocks can take the system down."""
    measure, system = about_downtime(single.measures), splits.system
    timed = next((one for one in single.measures if one.argument and one.type.argument != "p"), None)
    model, nothing = measure or timed, Causes({}, "")
    if not model or len(system.blocks) < 2 or system.rules.variables or routes.simulates_all(splits):
        return nothing
    programs = [splits.plain.programs[twin] for twin in set(splits.plain.twins)]
    if (
        len(programs) > _MOST_MODULES
        or not splits.model.is_markov
        or not has_small_structure(splits, single.scenario())
    ):
        return nothing
    if any(size_bounds(program.model, single)[0] > _LARGEST_MODULE for program in programs):
        return nothing
    at_a_time = bool(model.argument) and not model.type.averaged
    name = "fussell_vesely" if at_a_time else "downtime_share"
    asked = replace(model, entry=name, name=name, type=MEASURES[name], unit="")
    (rows, *_) = replace(routes, method=AUTO).solve(splits, replace(single, measures=(asked,))).rows
    if rows.failed or not rows.items or not (np.nan_to_num(rows.value) >= 0).all() or not np.nansum(rows.value) > 0:
        return nothing
    shares = np.nan_to_num(rows.value) / np.nansum(rows.value)
    is_static = all(block.chance_down or block.follows_formula for block in system.blocks)
    of = "the chance of being down" if at_a_time or is_static else "the downtime"
    return Causes(dict(zip(rows.items, shares.tolist(), strict=True)), of)
