"""What the report says and draws of a system besides its numbers."""

from collections import Counter
from collections.abc import Callable, Iterator, Mapping
from dataclasses import replace
from functools import cache, cached_property
from itertools import islice, takewhile
from typing import NamedTuple

import numpy as np

from relia.core.arrays import ratio
from relia.core.documents import Cell, TextTable
from relia.core.errors import InputError
from relia.core.pictures import Sketch
from relia.core.sil import BAND_CAVEAT
from relia.core.text import counted, labelled, listed, short
from relia.engines.composition.parts import Decomposition
from relia.engines.steps import FEW_VARIABLES
from relia.engines.traits import PLANT_YEARS, SystemMeasure, is_long_run, traits_of
from relia.expressions.expression import evaluate
from relia.expressions.units import format_number, format_quantity
from relia.formats.designs import DESIGN
from relia.formats.source import ModelSource
from relia.inputs.measures import Measure
from relia.inputs.nodes import Node
from relia.inputs.yaml_writer import as_yaml
from relia.kinds.presentation import ModelSheet, Shown
from relia.kinds.system import model_tables
from relia.kinds.system.block_diagram import block_diagrams
from relia.kinds.system.causes import (
    Causes,
    about_downtime,
    causes_of,
    chances_in_tree,
    likeliest_cuts,
    single_points_of,
)
from relia.kinds.system.model_files import chain_sheet
from relia.kinds.system.network_sketch import network_sketch
from relia.kinds.system.risk.solving import is_ranking, ranks_by_sequence
from relia.kinds.system.risk.terms import RiskModel, is_success
from relia.kinds.system.routes import Routes
from relia.kinds.system.tree_sketches import TreeSketch, event_tree_sketch
from relia.kinds.system.writers import plain_rules
from relia.model.trees import FaultTree
from relia.request import Request

_MOST_DESIGNS, _MOST_LISTED, _MOST_NAMED = 6, 2000, 8


class SolvedSystems(NamedTuple):
    """What the report needs of a study. `single` makes a request for one scenario."""

    source: ModelSource
    routes: Routes
    fields: Mapping[str, Node]
    first: Decomposition
    single: Callable[..., Request]
    valid_system: Callable[[Request], Decomposition]


class Sheets:
    """About the nominal scenario; or with several designs, about that of each."""

    def __init__(self, study: SolvedSystems, shown: Shown) -> None:
        self.study, self.shown, self.positions = study, shown, [shown.first]
        if study.source.designs:
            designs = shown.values[DESIGN]
            self.positions = [shown.nominal_among(designs == one) for one in np.unique(designs)[:_MOST_DESIGNS]]
        self.causes, self.subjects = cache(self._causes), cache(self._subjects)
        # A study's own formulas are no measures of the system.
        self.measures = tuple(one for one in shown.measures if isinstance(one.type, SystemMeasure))

    def _system(self, position: int) -> Decomposition | None:
        try:
            return self.study.valid_system(self.study.single(self.shown.scenario(position)))
        except InputError:
            return None

    def _labels(self, position: int) -> dict[str, str]:
        decomposition = self._system(position)
        return {one.name: one.label for one in decomposition.system.blocks if one.label} if decomposition else {}

    def _request(self, position: int) -> Request:
        return replace(self.study.single(self.shown.scenario(position)), measures=self.measures)

    def _causes(self, position: int, for_a_drawing: bool = False) -> Causes:
        single = self._request(position)
        is_solved = any(np.isfinite(self.shown.get(one.entry).value[position]) for one in self.measures)
        decomposition = self._system(position)
        return (
            causes_of(decomposition, self.study.routes, single, for_a_drawing)
            if decomposition and is_solved
            else Causes({}, "")
        )

    def _subjects(self, position: int) -> dict[str, tuple[str, Decomposition | None]]:
        """What is ranked for, in words and as a system if it is one, by how its items begin.

        What comes about when nothing fails is left out, and so are the sequences of a model with end states.
        """
        if not (decomposition := self._system(position)):
            return {}
        if not ranks_by_sequence(decomposition, self.study.fields) or not (risk := RiskModel.of(decomposition)):
            tree = decomposition.system.tree
            return {"": (_top_gate(tree) if tree and tree.top else "the system", decomposition)}
        values, found = self.shown.scenario(position), dict[str, tuple[str, Decomposition | None]]()
        for start, one in takewhile(lambda _: len(found) < _MOST_NAMED, risk.subjects()):
            if not start or ((one.is_end_state or not risk.end_states) and not is_success(one, values)):
                is_plain = risk.is_one_system and not one.for_cut_sets[0].is_weighted
                found[start] = one.words, one.for_cut_sets[0].decomposition if is_plain else None
        return found

    def ranks_for(self, measure: Measure) -> dict[str, str]:
        if not isinstance(measure.type, SystemMeasure) or not (
            is_ranking(measure) or "end states" in measure.type.needs and measure.type.leader
        ):
            return {}
        return {start: words for start, (words, _) in self.subjects(self.shown.first).items()}

    def listed_shares(self) -> Iterator[str]:
        """How much of each end state, or of the probability per flight hour, the listed cut sets add up to."""
        shown, at = self.shown, self.shown.first
        for measure in (one for one in self.measures if one.name == "cut_set_probability"):
            for start, (words, _) in self.subjects(at).items():
                tree, entry = self.study.first.system.tree, measure.entry.replace(measure.name, "end_state")
                name = start.removesuffix(": ") or (tree.subject if tree else "")
                whole = np.fmax(shown.get(entry, name).value[at], shown.get("per_flight_hour").value[at])
                values = [value for item, value in shown.by_item(measure.entry, at).items() if item.startswith(start)]
                if whole > 0 and values:
                    share = 100 * sum(values) / whole
                    overlap = ", since they overlap and leave out what works" if share >= 100.05 else ""
                    yield (
                        f"The {counted(len(values), 'listed cut set')} of {words} add{'s' * (len(values) == 1)} "
                        f"up to {share:.4g}% of it{overlap}{shown.where(at)}."
                    )

    def single_points(self) -> list[str]:
        """Where cut sets are asked for."""
        texts = []
        entry = next((one.entry for one in self.measures if one.name.startswith("cut_set_")), "")
        for position in self.positions if self.shown.items(entry) else ():
            for subject, decomposition in self.subjects(position).values():
                if (
                    not decomposition
                    or (names := single_points_of(decomposition, self.shown.scenario(position))) is None
                ):
                    continue
                labels = self._labels(position)
                more = f" and {len(names) - _MOST_NAMED:,} more" if len(names) > _MOST_NAMED else ""
                listed = (
                    ", ".join(f"'{labelled(short(name), labels.get(name, ''))}'" for name in names[:_MOST_NAMED]) + more
                )
                words = (
                    f"Single point{'s' * (len(names) > 1)} of failure: {listed},"
                    if names
                    else "There is no single point of failure"
                )
                texts.append(f"{words} for {subject}{self.shown.where(position)}.")
        return texts

    def unsettled(self) -> Iterator[str]:
        """The means over a plant's life, where the long run is still far off then."""
        shown = self.shown
        for measure in filter(is_long_run, self.measures):
            items = shown.items(measure.entry)
            for item in [None] if None in items else items[:_MOST_NAMED]:
                means = shown.get(measure.entry, item).stated
                if not np.isnan(means).all():
                    position = shown.nominal_among(~np.isnan(means))
                    subject = shown.label(measure.entry) + (f", {item}" if item else "")
                    mean = format_quantity(
                        means[position], shown.units[measure.entry, item], 4 if means[position] < 0.99 else 7
                    )
                    yield (
                        f"{subject} over the first {PLANT_YEARS} years: {mean}{shown.where(position)}. "
                        "The system is still far from its long run then."
                    )

    def coverage(self) -> Iterator[str]:
        """Of each event tree whose sequences need not add up; and which gate the other measures are about."""
        shown, decomposition = self.shown, self._system(self.shown.first)
        if not (decomposition and (tree := decomposition.system.tree)):
            return
        entry = next((one.entry for one in self.measures if one.name == "sequence"), "")
        for one in islice((one for one in tree.event_trees if one.is_partial and shown.items(entry)), _MOST_NAMED):
            total = sum(
                shown.get(entry, item).value[shown.first] for item in {tree.item(one, path) for path in one.paths}
            )
            share = float(ratio(total, evaluate(one.frequency, shown.scenario(shown.first))))
            if np.isfinite(share):
                words = "so they overlap" if share > 1 + 1e-6 else "and the rest is in no sequence"
                rest = f", {words}" if abs(share - 1) > 1e-6 else ""
                yield (
                    f"The sequences of '{short(one.name)}' cover {format_number(100 * share, 6)}% of its "
                    f"initiating events{rest}{shown.where(shown.first)}."
                )
        about_top = [shown.label(one.entry) for one in self.measures if traits_of(one).needs == ("failure",)]
        if about_top and tree.top and ranks_by_sequence(decomposition, self.study.fields):
            yield f"{about_top[0]} is that of {_top_gate(tree)}, and of no sequence."

    def caveats(self) -> list[str]:
        banded = (one for one in self.measures if traits_of(one).sil_edges)
        return [BAND_CAVEAT] if any(any(self.shown.get(one.entry).band) for one in banded) else []

    @property
    def _tells_causes(self) -> bool:
        is_asked = any(one.name in ("downtime_share", "fussell_vesely") for one in self.measures)
        is_static = all(block.chance_down for block in self.study.first.system.blocks)
        return bool(about_downtime(self.measures)) and not is_static and not (is_asked and len(self.positions) == 1)

    def findings(self) -> list[str]:
        if not self._tells_causes:
            return []
        texts = ((self.causes(position).sentence(self._labels(position)), position) for position in self.positions)
        tree = self.study.first.system.tree
        subject = f", for {_top_gate(tree)}" if tree and tree.top else ""
        found = [f"{text.removesuffix('.')}{subject}{self.shown.where(position)}." for text, position in texts if text]
        return found + self._other_leaders()

    @cached_property
    def _leaders_elsewhere(self) -> dict[int, str]:
        """By position. Each look takes a solve, so of many scenarios only the two ends get one."""
        is_wanted = self._tells_causes and len(self.positions) == 1 and self.shown.has_curves
        if not is_wanted or len(nominal := self.causes(self.shown.first).shares) < 2:
            return {}
        solved, found = np.flatnonzero(self.shown.solved), {}
        for position in sorted(set((solved if len(solved) <= _MOST_DESIGNS else solved[[0, -1]]).tolist())):
            shares = self.causes(position).shares
            top = max(shares, key=shares.__getitem__, default="")
            if top and shares[top] > 1.001 * shares.get(max(nominal, key=nominal.__getitem__), 0):
                found[position] = top
        return found

    def _other_leaders(self) -> list[str]:
        shown, labels, leading = self.shown, self._labels(self.shown.first), dict[str, list[str]]()
        for position, top in self._leaders_elsewhere.items():
            leading.setdefault(labelled(top, labels.get(top, "")), []).append(f"'{shown.names[position]}'")
        parts = "; ".join(f"'{top}' leads in {listed(names)}" for top, names in leading.items())
        ends = " Only its two ends were looked at." * int(shown.solved.sum() > _MOST_DESIGNS)
        return [f"The leader changes across the sweep: {parts}.{ends}"] * bool(parts)

    def _table_of_leaders(self) -> TextTable:
        rows = []
        for position, top in self._leaders_elsewhere.items():
            share, name = self.causes(position).shares[top], labelled(top, self._labels(position).get(top, ""))
            rows.append([Cell(self.shown.names[position]), Cell(name), Cell(f"{100 * share:.3g}%", share)])
        return TextTable("Where another part leads", ["Scenario", "Part", "Share"], rows)

    def _tables(self, position: int) -> Iterator[TextTable]:
        """What the sketches and the answers rest on."""
        if not (decomposition := self._system(position)) or not decomposition.system.rules.causes:
            return
        system, about, labels = decomposition.system, self.shown.about(position), self._labels(position)
        has_tree = bool(system.tree and system.tree.top)
        if has_tree or system.network:
            cuts = likeliest_cuts(decomposition, self.study.routes, self._request(position))
            yield model_tables.cut_sets(cuts, labels, bool(system.flight), about)
        if len(system.blocks) > 1:
            yield model_tables.parts(system, *self._drawn_causes(position), about)
        if system.tree and has_tree:
            yield model_tables.gates(system.tree)

    def _drawn_causes(self, position: int) -> Causes:
        return self.causes(position) if self.causes(position).shares else self.causes(position, True)

    def sheet(self) -> ModelSheet:
        source, shown = self.study.source, self.shown
        values, decomposition = shown.scenario(shown.first), self._system(shown.first)
        is_small = decomposition and decomposition.has_rates and not decomposition.system.flight
        is_small = is_small and decomposition and len(decomposition.model.variables) <= FEW_VARIABLES
        program = (
            decomposition.whole
            if decomposition
            and decomposition.model.variables
            and (is_small or not decomposition.independent and not decomposition.system.blocks)
            else None
        )
        try:
            rules = (
                plain_rules(source, decomposition, values)
                if decomposition and program
                else source.root_of(values).plain()
            )
        except InputError:
            rules = source.root_of(values).plain()
        sheet = chain_sheet(program, values, source.parameters.scope.time_unit, shown.about(shown.first), shown.title)
        if (
            not sheet.sketches
            or source.designs
            or (decomposition and (decomposition.system.tree or decomposition.system.network))
        ):
            sheet.sketches = (
                _numbered([one for position in self.positions for one in self._sketches(position)]) + sheet.sketches
            )
        unlisted = ("parameters", "title", "description", "anchors")
        written = (
            source.as_plain_data() if source.designs else {k: part for k, part in rules.items() if k not in unlisted}
        )
        sheet.listings = {} if source.imported else {"Rules": source.text or as_yaml(_shortened(written))}
        tables = [one for position in self.positions for one in self._tables(position)]
        sheet.tables = [one for one in (*tables, self._table_of_leaders()) if one.rows]
        sheet.prose = [text for text in (source.title, source.description) if text]
        return sheet

    def _sketches(self, position: int) -> list[Sketch]:
        decomposition = self._system(position)
        if not decomposition:
            return []
        values, about, tree = self.shown.scenario(position), self.shown.about(position), decomposition.system.tree
        # The chapters on end states draw their own.
        trees = (
            tree.event_trees[:_MOST_DESIGNS] if tree and not (tree.end_states and position == self.shown.first) else ()
        )
        events = [event_tree_sketch(tree, one, *self._sequences(position), about) for one in trees if tree]
        if not decomposition.system.blocks or not decomposition.system.rules.causes:
            return events
        shares, of = self._drawn_causes(position)
        events = network_sketch(decomposition.system, shares, values, about, f"shares of {of}") + events
        if tree and tree.top:
            drawn = TreeSketch(decomposition.system, shares, values)
            chances, when = chances_in_tree(decomposition, self.study.routes, self._request(position), drawn.shown)
            return [drawn.with_chances(chances, about, when, f"shares of {of}"), *events]
        if decomposition.system.network:
            return events
        found = list(block_diagrams(decomposition.system, shares, values, about, f"shares of {of}"))
        return found[: 2 if len(self.positions) > 2 else None] + events

    def _sequences(self, position: int) -> tuple[dict[str, float], dict[str, str]]:
        """Their values and their units."""
        entry = next((one.entry for one in self.measures if one.name == "sequence"), "")
        values = self.shown.by_item(entry, position)
        return values, {item: self.shown.units.get((entry, item), "") for item in values}


def _top_gate(tree: FaultTree) -> str:
    return f"the gate '{labelled(short(tree.top), tree.gates[tree.top].label if tree.top in tree.gates else '')}'"


def _shortened(data: object) -> object:
    """The page cuts a long listing anyway, and writing it all out would take long."""
    if not isinstance(data, dict):
        return data
    return {key: _shortened(part) for key, part in list(data.items())[:_MOST_LISTED]}


def _numbered(sketches: list[Sketch]) -> list[Sketch]:
    counts = Counter[str]()
    for sketch in sketches:
        counts[sketch.name] += 1
        sketch.name += f"_{counts[sketch.name]}" if counts[sketch.name] > 1 else ""
    return sketches
