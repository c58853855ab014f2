"""Which measures a risk model answers itself, and their rows."""

from collections.abc import Container, Iterator, Sequence
from dataclasses import replace

import numpy as np

from relia.core.errors import InputError
from relia.core.measures import RATE
from relia.core.rows import Outcome, Rows
from relia.engines.composition.parts import Decomposition
from relia.engines.traits import traits_of
from relia.expressions.units import unit_text
from relia.inputs.measures import Measure
from relia.kinds.system.risk.amounts import Provenance, RiskAmounts, asked_as
from relia.kinds.system.risk.cut_sets import MergedCutSets
from relia.kinds.system.risk.groups import add_groups, groups_of, with_groups_set
from relia.kinds.system.risk.standing_initiators import GIVEN_DOWN, keep_an_initiator_true, without_values
from relia.kinds.system.risk.sums import IMPORTANCE, EventWeights, SubjectSums
from relia.kinds.system.risk.terms import RiskModel, RiskSubject, TreePart
from relia.kinds.system.routes import Routes
from relia.request import Request


def is_ranking(measure: Measure) -> bool:
    return "blocks" in traits_of(measure).needs


def ranks_by_sequence(decomposition: Decomposition, study: Container[str]) -> bool:
    """With event trees, no gate is the system's failure until the study says which."""
    if not ((tree := decomposition.system.tree) and tree.event_trees):
        return False
    return bool(tree.subject or ("top" not in study and (tree.top or not decomposition.model.causes)))


def risk_measures(decomposition: Decomposition, measures: Sequence[Measure], study: Container[str]) -> list[Measure]:
    if not (model := RiskModel.of(decomposition)):
        return []
    own = {
        "end states",
        *["sequences"] * (not model.is_one_system),
        *["blocks"] * ranks_by_sequence(decomposition, study),
    }
    return [measure for measure in measures if not own.isdisjoint(traits_of(measure).needs)]


def _with_start(rows: Rows, start: str) -> Rows:
    if rows.failed or not start:
        return rows
    if rows.items:
        return replace(rows, items=tuple(start + item for item in rows.items))
    return replace(rows, item=start.removesuffix(": ") if rows.item is None else start + rows.item)


def _blank_weights(names: Sequence[str], count: int) -> EventWeights:
    return EventWeights(*(RiskAmounts.zeros(names, count) for _ in EventWeights._fields))


def rows_of_groups(decomposition: Decomposition, request: Request, routes: Routes) -> Iterator[Rows]:
    """For the system's own failure."""
    groups = groups_of(decomposition.system) if not decomposition.system.flight else {}
    for measure in (one for one in request.measures if one.name in IMPORTANCE and groups):
        provenance, asked = (
            Provenance.blank(request.count),
            [asked_as(measure, one) for one in ("gate_probability", "unavailability")],
        )
        plain = replace(request, measures=tuple(asked), curves=False, explains=False)
        outcome, sums = routes.solve(with_groups_set(decomposition), plain), _blank_weights(list(groups), request.count)
        gates, whole = (RiskAmounts.of(outcome, one.entry, request.count, provenance) for one in asked)
        add_groups(sums, np.arange(len(groups)), gates, np.ones(1), [False] * len(groups), whole)
        if whole.items:
            yield from sums.importance(measure.name, whole).rows(request, measure, provenance)


class RiskSolver:
    def __init__(self, model: RiskModel, request: Request, routes: Routes, weighs_all: bool = False) -> None:
        """Unless it `weighs_all`, importance is only for the study's `top`."""
        self.model, self.request, self.routes, self.weighs_all = model, request, routes, weighs_all
        self._sums: dict[tuple[object, ...], SubjectSums] = {}
        self._sequences: dict[tuple[object, ...], tuple[RiskAmounts, Provenance]] = {}

    def _moment(self, measure: Measure) -> tuple[object, ...]:
        return measure.type.averaged, self.request.at(measure).tobytes()

    def _unit(self, subject: RiskSubject) -> str:
        return unit_text(RATE * subject.has_frequency, self.request.time_unit)

    def sums(self, subject: RiskSubject, measure: Measure) -> SubjectSums:
        if (key := (subject.name, subject.is_end_state, *self._moment(measure))) not in self._sums:
            asked = any(one.name in IMPORTANCE and self._moment(one) == key[2:] for one in self.request.measures)
            weighed = asked and (self.model.tree.subject in ("", subject.name) or self.weighs_all)
            self._sums[key] = SubjectSums(subject, self.request, measure, self.routes, weighed)
        return self._sums[key]

    def sequences(self, part: TreePart, measure: Measure) -> tuple[RiskAmounts, Provenance]:
        if (key := (part.name, *self._moment(measure))) not in self._sequences:
            own, count = asked_as(measure, "mean_sequence" if measure.type.averaged else "sequence"), self.request.count
            asked, provenance = replace(self.request, measures=(own,), explains=False), Provenance.blank(count)
            found = RiskAmounts.of(
                part.solve(part.with_its_sequences(), asked, self.routes), own.entry, count, provenance
            )
            (scaled := RiskAmounts.zeros(found.items, count)).add(slice(None), found, part.scale(self.request))
            self._sequences[key] = scaled, provenance
        return self._sequences[key]

    def _shares(self, measure: Measure) -> Iterator[Rows]:
        chosen = self.model.tree.subject if self.model.tree.subject in self.model.end_states else ""
        for subject in (one for name, one in self.model.end_states.items() if chosen in ("", name)):
            sums, start = self.sums(subject, measure), "" if chosen else f"{subject.name}: "
            if measure.name == "initiator_share":
                yield from sums.by_initiator().over(sums.whole).rows(self.request, measure, sums.provenance, start)
                continue
            for part in self.model.trees_to(subject.name):
                (found, provenance), names = (
                    self.sequences(part, measure),
                    {one.name for one in part.sequences if subject.name in one.ends},
                )
                kept = [row for row, name in enumerate(found.items) if name in names]
                own = RiskAmounts([found.items[row] for row in kept], found.value[kept], found.error[kept])
                yield from own.over(sums.whole).rows(self.request, measure, provenance, start)

    def _of_groups(self, subject: RiskSubject, measure: Measure, start: str) -> list[Rows]:
        own = [term for term in subject.terms if not term.part.tree.file]
        if not (groups := groups_of(own[0].part.system) if own else {}):
            return []
        sums, count, asked = self.sums(subject, measure), self.request.count, asked_as(measure, "gate_probability")
        weights, provenance, rows = _blank_weights(list(groups), count), Provenance.blank(count), np.arange(len(groups))
        request = replace(self.request, measures=(asked,), explains=False)
        for term, chance, factor in zip(subject.terms, sums.chances, sums.factors, strict=True):
            if term.part.tree.file:
                weights.given_down.add(rows, chance, factor)
                weights.given_up.add(rows, chance, factor)
                continue
            outcome = term.part.solve(with_groups_set(term.decomposition), request, self.routes)
            begins = [term.begun_by in term.part.system.with_what_they_need(members) for members in groups.values()]
            add_groups(weights, rows, RiskAmounts.of(outcome, asked.entry, count, provenance), factor, begins, chance)
        unit = self._unit(subject) if measure.name == "birnbaum" else ""
        return weights.importance(measure.name, sums.whole).rows(self.request, measure, provenance, start, unit)

    def ranking(self, subject: RiskSubject, measure: Measure, start: str) -> list[Rows]:
        terms = subject.for_cut_sets if traits_of(measure).of_cut_sets else subject.terms
        groups = self._of_groups(subject, measure, start) if measure.name in IMPORTANCE else []
        if not terms[0].is_weighted:
            found = terms[0].part.solve(terms[0].decomposition, replace(self.request, measures=(measure,)), self.routes)
            at = self.request.at(measure)
            return [*(_with_start(replace(rows, at=at[rows.index]), start) for rows in found.rows), *groups]
        if measure.name == "cut_set_count":
            return MergedCutSets(subject, self.routes).counted(self.request, measure, start)
        if measure.name == "cut_set_probability":
            return MergedCutSets(subject, self.routes).listed(self.request, measure, start, self._unit(subject))
        if measure.name not in IMPORTANCE:
            cause = f"'{measure.name}' is not given for {subject.words}, which is a sum of several conditions"
            raise measure.error(cause, "Ask for 'fussell_vesely', or name a gate with 'top'.")
        sums, unit = self.sums(subject, measure), self._unit(subject) if measure.name == "birnbaum" else ""
        weights, provenance = sums.weights
        ranked = (
            weights.importance(measure.name, sums.whole).rows(self.request, measure, provenance, start, unit) + groups
        )
        if measure.name not in GIVEN_DOWN or not any(term.begun_by for term in terms):
            return ranked
        undefined = keep_an_initiator_true(subject, groups_of(self.model.parts[0].model.system), self.request)
        return [without_values(rows, undefined, start) for rows in ranked]

    def rows(self, measure: Measure) -> Iterator[Rows]:
        if measure.name.endswith("end_state"):
            for subject in self.model.end_states.values():
                sums = self.sums(subject, measure)
                yield from sums.whole.rows(self.request, measure, sums.provenance, unit=self._unit(subject))
        elif measure.name.endswith("sequence"):
            for part in self.model.parts:
                found, provenance = self.sequences(part, measure)
                yield from found.rows(self.request, measure, provenance)
        elif is_ranking(measure):
            for start, subject in self.model.subjects():
                yield from self.ranking(subject, measure, start)
        else:
            yield from self._shares(measure)

    def solve(self) -> Outcome:
        found = list[Rows]()
        for measure in self.request.measures:
            try:
                found += list(self.rows(measure))
            except InputError as error:
                found += replace(self.request, measures=(measure,)).failure(error).rows
        failed = {(rows.entry, *rows.index.tolist()): rows for rows in found if rows.failed}
        return Outcome([*(rows for rows in found if not rows.failed), *failed.values()])
