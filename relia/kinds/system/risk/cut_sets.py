"""The cut sets of a sum over trees. Each tree is asked for more of its own only while those may be among the best."""

from collections import Counter
from dataclasses import replace

import numpy as np

from relia.core.rows import Rows
from relia.engines.composition.cut_sets import NOTHING
from relia.inputs.measures import Measure
from relia.inputs.parameters import as_columns
from relia.kinds.system.risk.amounts import Provenance, RiskAmounts, asked_as, solved_side_by_side
from relia.kinds.system.risk.terms import RiskSubject
from relia.kinds.system.routes import Routes
from relia.request import Request

_FIRST_LISTED, _GROWTH = 32, 6


def _beginnings(subject: RiskSubject) -> list[list[str]]:
    """For each term: its initiator, the block that begins it, and its sequence if nothing else tells it from
    another."""
    terms = subject.for_cut_sets
    found = [[*[term.part.name] * subject.is_end_state, *filter(None, [term.begun_by])] for term in terms]
    alike, seen = Counter(map(tuple, found)), Counter[str]()
    for words, term in zip(found, terms, strict=True):
        if alike[tuple(words)] > 1:
            seen[name := term.sequences[0].name] += 1
            words.append(name.removeprefix(f"{term.part.name}: ") + f" (path {seen[name]})" * (seen[name] > 1))
    return found


class MergedCutSets:
    def __init__(self, subject: RiskSubject, routes: Routes) -> None:
        self.terms, self.beginnings, self.routes = subject.for_cut_sets, _beginnings(subject), routes

    def _of_each(
        self, request: Request, measure: Measure, counts: list[int], provenance: Provenance
    ) -> list[RiskAmounts]:
        """A term with a count of 0 is not solved."""
        own = asked_as(measure, measure.name)
        asked, solved = replace(request, measures=(own,)), [k for k, count in enumerate(counts) if count]
        routes = [replace(self.routes, cut_sets=self.routes.cut_sets._replace(listed=counts[k])) for k in solved]
        outcomes = solved_side_by_side([self.terms[k] for k in solved], lambda position: (asked, routes[position]))
        found = [RiskAmounts.zeros([], request.count) for _ in counts]
        for k, outcome in zip(solved, outcomes, strict=True):
            sets = RiskAmounts.of(outcome, own.entry, request.count, provenance)
            factor = 1.0 if measure.type.whole else self.terms[k].factor(request, measure)
            rows = [row for row, item in enumerate(sets.items) if item or measure.type.whole]
            found[k] = RiskAmounts(
                [sets.items[row] for row in rows], sets.value[rows] * factor, sets.error[rows] * factor
            )
        return found

    def _joined(self, each: list[RiskAmounts]) -> RiskAmounts:
        titles = [
            ", ".join([*words, *[item] * (item != NOTHING or not words)])
            for words, own in zip(self.beginnings, each, strict=True)
            for item in own.items
        ]
        return RiskAmounts(titles, np.vstack([own.value for own in each]), np.vstack([own.error for own in each]))

    def _likeliest(self, request: Request, measure: Measure, provenance: Provenance) -> tuple[RiskAmounts, list[int]]:
        """NaN where a set is not among a scenario's own; and how many each term was asked for."""
        wanted = self.routes.cut_sets.listed
        counts = [min(wanted, max(_FIRST_LISTED, wanted // len(self.terms)))] * len(self.terms)
        each = self._of_each(request, measure, counts, provenance)
        while True:
            found = self._joined(each)
            order = np.argsort(-np.nan_to_num(found.value, nan=-1), axis=0, kind="stable")
            ranked = np.nan_to_num(np.take_along_axis(found.value, order, 0), nan=-1)
            edge = ranked[wanted - 1] if len(ranked) >= wanted else -1
            more = [
                min(wanted, _GROWTH * count)
                * (count < wanted and bool(((own.value > edge).sum(axis=0) >= count).any()))
                for count, own in zip(counts, each, strict=True)
            ]
            if not any(more):
                break
            again = self._of_each(request, measure, more, provenance)
            each = [new if count else old for count, old, new in zip(more, each, again, strict=True)]
            counts = [max(pair) for pair in zip(counts, more, strict=True)]
        np.put_along_axis(found.value, order[wanted:], np.nan, 0)
        kept = [row for row in order[:, 0].tolist() if not np.isnan(found.value[row]).all()] if len(order) else []
        return RiskAmounts([found.items[row] for row in kept], found.value[kept], found.error[kept]), counts

    def listed(self, request: Request, measure: Measure, start: str, unit: str) -> list[Rows]:
        provenance = Provenance.blank(request.count)
        if request.explains:
            found = self._likeliest(request, measure, provenance)[0]
        else:
            # Searches and samples need the same sets throughout.
            single = request.take(np.arange(1))
            usual = single.values | as_columns(self.routes.cut_sets.values)
            chosen, counts = self._likeliest(replace(single, values=usual, explains=True), measure, Provenance.blank(1))
            every, titles = self._joined(self._of_each(request, measure, counts, provenance)), set(chosen.items)
            kept = [row for row, title in enumerate(every.items) if title in titles]
            found = RiskAmounts([every.items[row] for row in kept], every.value[kept], every.error[kept])
        rows = found.rows(request, measure, provenance, start, unit)
        parts = (
            part for one in rows for part in ([one] if one.failed else one.by_item() if request.count > 1 else [one])
        )
        return [one if one.failed or one.items else one.only(~np.isnan(one.value)) for one in parts]

    def counted(self, request: Request, measure: Measure, start: str) -> list[Rows]:
        """An initiator is no member, so it adds nothing to the order."""
        provenance = Provenance.blank(request.count)
        each = self._of_each(request, measure, [1] * len(self.terms), provenance)
        orders = sorted({item for own in each for item in own.items if item}, key=lambda item: (len(item), item))
        place, total = (
            {item: k for k, item in enumerate(["", *orders])},
            RiskAmounts.zeros(["", *orders], request.count),
        )
        for own in each:
            total.add(np.array([place[item] for item in own.items], int), replace(own, value=np.nan_to_num(own.value)))
        total.error = np.nan_to_num(total.error)
        rows = [part for one in total.rows(request, measure, provenance, start) for part in one.by_item()]
        return [replace(one, item=start.removesuffix(": ") or None) if one.item == start else one for one in rows]
