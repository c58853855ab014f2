"""The measures of a system from its modules: those of a chain, and the importance of blocks."""

from functools import cached_property

import numpy as np

from relia.core.arrays import Array, ratio
from relia.engines.chain.solution import Items, Solution, difference, quotient
from relia.engines.composition.columns import ComposedColumns
from relia.engines.composition.importance import Importance, Weights
from relia.engines.composition.laws import MOST_FOR_SNAPSHOTS
from relia.engines.traits import LIFE, SPAN, traits_of
from relia.inputs.measures import Measure
from relia.inputs.request import Request
from relia.numerics.chains.chain import Estimate

# Up to this size, one chain is better at integrals than a large module that is solved at many times.
_EASY_CHAIN = 2e6


class ComposedSolution(Solution):
    def __init__(self, columns: ComposedColumns, request: Request) -> None:
        self.composed, self.request, self.model = columns, request, columns.model
        self.structure, self.laws = columns.structure, columns.laws

    @cached_property
    def columns(self) -> ComposedColumns:  # type: ignore[override]
        return self.composed

    @cached_property
    def stays_down(self) -> bool:
        """Whether no change of any module can bring the system up again. Only then is Q(t) the chance of being down."""
        changes = ((level, *change) for level, law in enumerate(self.laws) for change in law.changes)
        return not self.structure.starts_down() and not any(map(self.structure.can_bring_up, changes))

    def why_not(self, measure: Measure) -> str:
        """Why this measure cannot be had from the modules; '' if it can."""
        traits, periodic = traits_of(measure), len(self.composed.periodic) > 1
        over_cycle = periodic and traits.ongoing and not measure.argument
        integrates = over_cycle or traits.composed == LIFE or (traits.composed == SPAN and bool(measure.argument))
        large = [law for law in self.laws if law.size > MOST_FOR_SNAPSHOTS]
        if not traits.composed or ("rewards" in traits.needs and any(one.earned for one in self.model.rewards)):
            return "it is about the states of the whole system"
        if not traits.ongoing and not self.stays_down:
            return "the system can come up again after it has failed"
        if traits.composed == LIFE and self.model.actions:
            return "the schedule goes on for ever"
        if over_cycle and "blocks" in traits.needs:
            return "several parts have periodic actions of their own; give it a time"
        is_easy = np.prod([float(law.size) for law in self.laws]) <= _EASY_CHAIN and "blocks" not in traits.needs
        if integrates and large and (is_easy or any(law.firsts for law in large)):
            return f"parts that depend on each other have more than {MOST_FOR_SNAPSHOTS} states together"
        if integrates and (traits.counts_entries or traits.by_cause) and self._falls_suddenly():
            return "a scheduled action, or an instant event at the start, can take the system down"
        return ""

    def _falls_suddenly(self) -> bool:
        changes = ((level, *change) for level, law in enumerate(self.laws) for change in law.sudden_changes)
        return any(map(self.structure.can_take_down, changes))

    def _outflows(self) -> Array:
        return np.hstack([law.outflow for law in self.laws])

    @cached_property
    def _importance(self) -> Importance:
        return Importance(self.structure, self.laws)

    def _weights(self, times: Array | None) -> dict[str, Estimate]:
        """The fields of `Weights`, each as [block, scenario, time]."""
        found = self.composed.at(self._importance.all_weights, times)
        parts = np.split(found.value, len(Weights._fields))
        # A conditional chance is a ratio, which has the error twice.
        return {
            key: Estimate(part, 4 * found.error, found.method) for key, part in zip(Weights._fields, parts, strict=True)
        }

    def _by_block(self, found: Estimate) -> Items:
        errors = np.broadcast_to(found.error, found.value.shape)
        return {
            name: Estimate(value, error, found.method)
            for (name, _), value, error in zip(self.model.blocks, found.value, errors, strict=True)
        }

    def birnbaum(self, times: Array | None) -> Items:
        found = self._weights(times)
        return self._by_block(difference(found["harm"], found["help"]))

    def _downtime(self, times: Array | None, summed: bool = False) -> Estimate:
        """[block, scenario, 1]: unavailability times Birnbaum's measure; at a time, or `summed` up to it."""
        reader = self._importance.downtime_weights
        if summed and times is not None:
            found = self.composed.until(reader, float(times[0, 0]))
        else:
            found = self.composed.at(reader, times)
        errors = np.split(4 * np.broadcast_to(found.error, found.value.shape), 2)
        harm, help = (Estimate(*one, found.method) for one in zip(np.split(found.value, 2), errors, strict=True))
        return difference(harm, help)

    def fussell_vesely(self, times: Array | None) -> Items:
        return self._by_block(quotient(self._downtime(times), self.unavailability(times)))

    def raw(self, times: Array | None) -> Items:
        return self._by_block(quotient(self._weights(times)["if_down"], self.unavailability(times)))

    def rrw(self, times: Array | None) -> Items:
        return self._by_block(quotient(self.unavailability(times), self._weights(times)["if_up"]))

    def outage_share(self, times: Array | None) -> Items:
        every = self.outage_frequency() if times is None else self.composed.point("entries", times)
        return self._by_block(quotient(self._weights(times)["outages"], every))

    def downtime_share(self, times: Array | None) -> Items:
        each = self._downtime(times, summed=True)
        total = each.value.sum(axis=0)
        with np.errstate(invalid="ignore"):
            error = np.abs(ratio(np.nan_to_num(np.abs(each.value) * each.error).sum(axis=0), total))
        return self._by_block(quotient(each, Estimate(total, error, each.method)))
