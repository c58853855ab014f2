"""The report's chapters on a risk model: for each end state, where it comes from and what matters to it."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import replace
from functools import cached_property

import numpy as np

from relia.core.documents import Cell, Chapter, TextTable
from relia.core.errors import InputError
from relia.core.pictures import Bars, Chart, Picture, Series
from relia.core.rows import Rows
from relia.core.text import sentences, short
from relia.expressions.units import format_number, format_quantity, unit_text
from relia.inputs.measures import Measure
from relia.kinds.presentation import Shown
from relia.kinds.system.risk.amounts import asked_as
from relia.kinds.system.risk.solving import RiskSolver
from relia.kinds.system.risk.terms import RiskModel, RiskSubject, TreePart, is_success
from relia.kinds.system.sheets import SolvedSystems
from relia.kinds.system.tree_sketches import event_tree_sketch

_MOST_END_STATES, _MOST_TREES, _MOST_ROWS, _MOST_LABELS = 4, 6, 20, 7
# An event is risk-significant above either (ASME/ANS RA-S).
_FUSSELL_VESELY, _RAW = 0.005, 2.0


def _by_item(found: Iterable[Rows]) -> dict[str, float]:
    pairs = (
        (one.item, float(one.column("value")[0]))
        for rows in found
        if not rows.failed
        for one in rows.by_item()
        if len(one.index)
    )
    return dict(
        sorted(((item, value) for item, value in pairs if item and not np.isnan(value)), key=lambda pair: -pair[1])
    )


def _share(value: float) -> Cell:
    return Cell(f"{100 * value:.3g}%", value)


class RiskPages:
    """About the nominal scenario, at the time of the study's first measure."""

    def __init__(self, study: SolvedSystems, shown: Shown, model: RiskModel) -> None:
        self.model, self.values, self.about = model, shown.scenario(shown.first), shown.about(shown.first)
        timed = [one for one in shown.measures if one.type.argument == "t?"] or study.single(
            self.values, ["raw"]
        ).measures
        self.moment, self.unit = timed[0], unit_text(-1, shown.time_unit)
        self.request = replace(
            study.single(self.values), measures=(asked_as(timed[0], "raw"),), explains=True, is_judged=True
        )
        self.routes = study.routes
        self.labels = {
            name: label for part in model.parts if part.tree.file for name, label in part.tree.file.labels.items()
        }
        self.labels |= {block.name: block.label for block in model.parts[0].model.system.blocks}

    def _measure(self, name: str) -> Measure:
        return asked_as(self.moment, name)

    @cached_property
    def _solver(self) -> RiskSolver:
        return RiskSolver(self.model, self.request, self.routes, weighs_all=True)

    def _named(self, name: str) -> str:
        return short(self.labels.get(name) or name, 40)

    def _sequences(self, part: TreePart) -> dict[str, float]:
        found, provenance = self._solver.sequences(part, self.moment)
        return _by_item(found.rows(self.request, self.moment, provenance))

    def _amount(self, value: float, subject: RiskSubject) -> Cell:
        return Cell(format_quantity(value, self.unit * subject.has_frequency, 3), value)

    def _table(
        self, title: str, heading: str, amounts: Mapping[str, float], subject: RiskSubject, whole: float, note: str = ""
    ) -> TextTable:
        shown = list(amounts.items())[:_MOST_ROWS]
        rows = [[Cell(name), self._amount(value, subject), _share(value / whole)] for name, value in shown]
        rest = f"These {len(shown)} add up to {100 * sum(value for _, value in shown) / whole:.4g}%"
        return TextTable(
            title,
            [heading, "Frequency" if subject.has_frequency else "Probability", "Share"],
            rows,
            sentences(note, rest),
        )

    def _importance(self, subject: RiskSubject) -> Iterator[Picture | TextTable]:
        shares, worths = (
            _by_item(self._solver.ranking(subject, self._measure(name), "")) for name in ("fussell_vesely", "raw")
        )
        ranked = [name for name, share in shares.items() if share > 0]
        if top := ranked[:_MOST_ROWS]:
            columns = {
                "Event": [Cell(self._named(name)) for name in top],
                "Name": list(map(Cell, top)),
                "Fussell–Vesely": [Cell(format_number(shares[name], 3), shares[name]) for name in top],
                "RAW": [
                    Cell(format_number(worths[name], 3), worths[name]) if name in worths else Cell("undefined")
                    for name in top
                ],
            }
            yield TextTable.of_columns("The most important events", columns)
        if not (names := [name for name in ranked if 0 < worths.get(name, 0) < np.inf]):
            return
        x, y = np.array([[shares[name], worths[name]] for name in names]).T
        seen = x >= min(_FUSSELL_VESELY, x.max()) * 1e-4
        labels = list[tuple[float, float, str]]()
        for k in np.flatnonzero(seen).tolist():
            is_apart = all(
                abs(np.log10(x[k] / a)) > 1 or abs(np.log10(y[k] / b)) > 0.05 * np.ptp(np.log10(y))
                for a, b, _ in labels
            )
            labels += [(x[k], y[k], short(self._named(names[k]), 32))] * bool(is_apart and len(labels) < _MOST_LABELS)
        note = f"An event is significant to the right of {_FUSSELL_VESELY:g} or above {_RAW:g}"
        note = sentences(note, f"{(~seen).sum():,} lie further left" * bool((~seen).any()), self.about)
        yield Chart(
            f"importance_{subject.name}",
            f"What matters to {short(subject.name)}",
            "Fussell–Vesely importance",
            "Risk achievement worth",
            [Series("Events", x[seen], y[seen], style="points")],
            True,
            True,
            [(_RAW, f"RAW {_RAW:g}")],
            [(_FUSSELL_VESELY, f"FV {_FUSSELL_VESELY:g}")],
            labels,
            note,
        )

    def _cut_sets(self, subject: RiskSubject) -> dict[str, float]:
        few = RiskSolver(
            self.model, self.request, replace(self.routes, cut_sets=self.routes.cut_sets._replace(listed=_MOST_ROWS))
        )
        trees, found = sorted((part.name for part in self.model.parts), key=len, reverse=True), {}
        begun = {term.part.name for term in subject.for_cut_sets if term.begun_by}
        for title, value in _by_item(few.ranking(subject, self._measure("cut_set_probability"), "")).items():
            tree = next(name for name in trees if f"{title}, ".startswith(f"{name}, "))
            members = [self._named(name) for name in title.removeprefix(tree).split(", ")[1:]]
            # Where a gate begins the tree, the first member is the failure that does so.
            opening = f"{tree} by {members.pop(0)}" if members and tree in begun else tree
            words = f"{opening}, with {' and '.join(members)}" if members else f"{opening} alone"
            found[title if words in found else words] = value
        return found

    def _end_state(self, subject: RiskSubject) -> tuple[Chapter, list[TreePart]]:
        sums, name = self._solver.sums(subject, self.moment), short(subject.name)
        chapter, whole = Chapter(f"End state: {name}"), float(sums.whole.value[0, 0])
        if sums.provenance.problems[0] or not whole > 0:
            chapter.paragraphs = [sums.provenance.problems[0] or f"{name} never occurs."]
            return chapter, []
        initiators = _by_item(sums.by_initiator().rows(self.request, self.moment, sums.provenance))
        parts = sorted(self.model.trees_to(subject.name), key=lambda part: -initiators[part.name])
        solved = [part for rank, part in enumerate(parts) if rank < _MOST_TREES or not part.tree.file]
        own = {one.name for part in solved for one in part.sequences if subject.name in one.ends}
        sequences = sorted(
            ((item, value) for part in solved for item, value in self._sequences(part).items() if item in own),
            key=lambda pair: -pair[1],
        )
        chapter.paragraphs = [sentences(f"{name}: {self._amount(whole, subject).text}", self.about)]
        if len(top := list(initiators.items())[:15]) > 1:
            shares, blank = 100 * np.array([value for _, value in top]) / whole, np.full(len(top), np.nan)
            title = f"Where {name} comes from"
            chapter.pictures.append(
                Bars(
                    f"initiators_{subject.name}",
                    title,
                    "Share (%)",
                    [short(one) for one, _ in top],
                    shares,
                    blank,
                    blank,
                    note=self.about,
                )
            )
        partly = f"Of the {len(solved)} leading initiators" * (len(solved) < len(parts))
        chapter.tables = [
            self._table("Initiators", "Initiator", initiators, subject, whole),
            self._table("Sequences", "Sequence", dict(sequences), subject, whole, partly),
            self._table("The likeliest cut sets", "Cut set", self._cut_sets(subject), subject, whole),
        ]
        for one in self._importance(subject):
            chapter.tables.append(one) if isinstance(one, TextTable) else chapter.pictures.append(one)
        return chapter, parts

    def chapters(self) -> list[Chapter]:
        model, found, leading = self.model, list[Chapter](), list[TreePart]()
        chosen = [one for name, one in model.end_states.items() if name == model.tree.subject]
        try:
            for subject in (chosen or [one for one in model.end_states.values() if not is_success(one, self.values)])[
                :_MOST_END_STATES
            ]:
                chapter, parts = self._end_state(subject)
                found, leading = [*found, chapter], [*leading, *parts]
            drawn = list(dict.fromkeys([*leading, *model.parts]))[: _MOST_TREES * bool(model.end_states)]
            trees = Chapter(
                "Event trees",
                [f"The {len(drawn)} leading ones of {len(model.parts):,}."] * (len(drawn) < len(model.parts)),
            )
            for number, part in enumerate(drawn, 1):
                values = self._sequences(part)
                sketch = event_tree_sketch(
                    model.tree,
                    part.tree,
                    values,
                    dict.fromkeys(values, self.unit * part.tree.has_frequency),
                    self.about,
                )
                trees.pictures.append(replace(sketch, name=f"event_tree_{number}"))
        except InputError:
            # The study's own rows say why.
            return found
        return [*found, *[trees] * bool(drawn)]
