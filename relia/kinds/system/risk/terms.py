"""What an end state or a sequence is a sum of."""

from collections.abc import Callable, Hashable, Iterable, Iterator, Sequence
from dataclasses import replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from relia.core.arrays import Array, Values
from relia.core.errors import InputError, quote
from relia.core.rows import Outcome
from relia.elaborate.meaning import elaborate
from relia.engines.composition.cut_sets import CutSetChoice
from relia.engines.composition.parts import Decomposition
from relia.engines.steps import AUTO
from relia.expressions.expression import ONE, Expr, combine, evaluate, named, names_in
from relia.expressions.units import hours_in
from relia.inputs.measures import Measure
from relia.inputs.parameters import as_columns, scenario_values, within
from relia.inputs.scope import Quantity
from relia.kinds.system.causes import starts_failed
from relia.kinds.system.routes import Routes
from relia.model.rules import MISSION_TIME, Cause, Constraint, Output
from relia.model.system import System
from relia.model.trees import EventTree
from relia.model.valid_values import block_constraints
from relia.request import Request, compute_here

# The name of a condition, as the only gate and the only cause of its system.
CONDITION = "the condition"
_MOST_KEPT = 12


class TreePart:
    """One event tree, with the system in which its sequences are conditions."""

    def __init__(self, tree: EventTree, model: Decomposition) -> None:
        self.tree, self.model, self.name = tree, model, tree.name
        # That of a file outlives the study.
        self.kept = tree.file.kept if tree.file else model.kept

    @property
    def system(self) -> System:
        if not self.tree.file:
            return self.model.system
        if "system" not in self.kept:
            self.kept["system"] = elaborate(self.tree.file.description, lambda warning: None)
        return self.kept["system"]

    @property
    def constraints(self) -> tuple[Constraint, ...]:
        """Those of its file."""
        if "constraints" not in self.kept and self.tree.file:
            own = self.tree.file.description
            self.kept["constraints"] = (
                *own.rules.constraints,
                *(one for block in own.blocks for one in block_constraints(block)),
            )
        return self.kept["constraints"]

    @cached_property
    def sequences(self) -> list[Output]:
        """By the names that the model gives them, and with its end states."""
        if not self.tree.file:
            return [one for one in self.system.rules.sequences if one.tree == self.name]
        assert self.model.system.tree
        own = {path.sequence: (self.model.system.tree.item(self.tree, path), path.ends) for path in self.tree.paths}
        return [one._replace(name=own[one.name][0], ends=own[one.name][1]) for one in self.system.rules.sequences]

    def values(self, outer: Values, count: int) -> Values:
        if not self.tree.file:
            return within(outer, self.tree.setting)
        return {name: np.full(count, evaluate(expr, outer)) for name, expr in self.tree.file_values.items()}

    def request(self, outer: Request) -> Request:
        inner = replace(outer, values=self.values(outer.values, outer.count), curves=False, fetch=compute_here)
        if not self.tree.file:
            return inner
        measures, hours = [], float(hours_in(outer.time_unit))
        for measure in outer.measures:
            if measure.argument:
                inner.values[name := f"time of {measure.entry}"] = hours * outer.at(measure)
                measure = replace(measure, argument=Quantity(named(name), measure.place))  # noqa: PLW2901
            measures.append(measure)
        return replace(inner, measures=tuple(measures), time_unit="h", scaled="")

    def scale(self, outer: Request) -> Array:
        """The frequency that the model gives a file."""
        return np.full(outer.count, evaluate(self.tree.frequency if self.tree.file else ONE, outer.values))

    def _decomposition(self, key: Hashable, **rules: object) -> Decomposition:
        if key not in self.kept:
            system = self.system
            self.kept[key] = Decomposition(replace(system, rules=replace(system.rules, **rules)), self.model.limits)  # type: ignore[arg-type]
        return self.kept[key]

    def down_when(self, conditions: Sequence[Expr]) -> Decomposition:
        """The system that is down where any of these holds. Trees with the same paths share it."""
        when = combine("or", conditions)
        cause = Cause(CONDITION, Quantity(when, self.tree.place))
        return self._decomposition(
            ("down", *conditions), causes=(cause,), gates=(Output(CONDITION, when),), sequences=()
        )

    def with_its_sequences(self) -> Decomposition:
        key = ("sequences", self.name, *(one.name for one in self.sequences))
        return self._decomposition(key, sequences=tuple(self.sequences), gates=())

    def solve(self, decomposition: Decomposition, outer: Request, routes: Routes) -> Outcome:
        """What is found for a file is kept, and must not be changed."""
        request, (listed, usual) = self.request(outer), routes.cut_sets
        usual = scenario_values(self.values(as_columns(usual), 1), 0)
        routes = replace(routes, cut_sets=CutSetChoice(listed, usual))
        if not self.tree.file:
            return routes.solve(decomposition, request)
        asked = (*(one.entry for one in request.measures), request.count, request.explains, request.is_judged)
        key = (*asked, listed, routes.accuracy, *usual.values(), *(one.tobytes() for one in request.values.values()))
        known = decomposition.kept.setdefault("outcomes", {})
        if key not in known:
            if len(known) >= _MOST_KEPT:
                known.clear()
            known[key] = replace(routes, method=AUTO).solve(decomposition, request)
        return known[key]


class RiskTerm(NamedTuple):
    """The chance of any of some sequences of one tree, times their factor."""

    part: TreePart
    sequences: tuple[Output, ...]
    # Whether it counts with its factor, and not as a plain chance.
    is_weighted: bool = True

    @property
    def decomposition(self) -> Decomposition:
        return self.part.down_when([one.when for one in self.sequences])

    @property
    def begun_by(self) -> str:
        return self.sequences[0].begun_by

    def factor(self, outer: Request, measure: Measure) -> Array:
        if not self.is_weighted:
            return np.ones(outer.count)
        request, factor = self.part.request(replace(outer, measures=(measure,))), self.sequences[0].factor
        if MISSION_TIME in names_in(factor) and not measure.argument:
            cause = f"{quote(self.sequences[0].name)} depends on the time"
            raise measure.error(cause, f"Give one, as in '{measure.name}(8760 h)'.")
        return self.part.scale(outer) * evaluate(
            factor, request.values | {MISSION_TIME: request.at(request.measures[0])}
        )


def _grouped(part: TreePart, sequences: Iterable[Output], key: Callable[[Output], Hashable]) -> Iterator[RiskTerm]:
    groups: dict[Hashable, list[Output]] = {}
    for one in sequences:
        groups.setdefault((one.factor, one.begun_by, key(one)), []).append(one)
    return (RiskTerm(part, tuple(own)) for own in groups.values())


class RiskSubject(NamedTuple):
    """An end state or a sequence. Its `terms` add up; those `for_cut_sets` join sequences that may overlap too."""

    name: str
    is_end_state: bool
    terms: list[RiskTerm]
    for_cut_sets: list[RiskTerm]
    has_frequency: bool

    @property
    def words(self) -> str:
        return f"the {'end state' if self.is_end_state else 'sequence'} {quote(self.name)}"


class RiskModel:
    def __init__(self, decomposition: Decomposition) -> None:
        assert decomposition.system.tree
        self.tree = decomposition.system.tree
        self.parts = [TreePart(one, decomposition) for one in self.tree.event_trees]

    @classmethod
    def of(cls, decomposition: Decomposition) -> "RiskModel | None":
        if not (decomposition.system.tree and decomposition.system.tree.event_trees):
            return None
        if "risk model" not in decomposition.kept:
            decomposition.kept["risk model"] = cls(decomposition)
        return decomposition.kept["risk model"]

    @property
    def is_one_system(self) -> bool:
        """Whether all its sequences have the same blocks and values."""
        return not any(part.tree.file or part.tree.setting for part in self.parts)

    def trees_to(self, end_state: str) -> list[TreePart]:
        return [part for part in self.parts if any(end_state in path.ends for path in part.tree.paths)]

    def refuse_mixed_units(self) -> None:
        for name in self.tree.end_states:
            kinds = {part.tree.has_frequency: part.tree for part in self.trees_to(name)}
            if len(kinds) > 1:
                cause = f"{quote(name)} would add the frequency of '{kinds[True].name}' to a probability"
                raise InputError(cause, f"Give '{kinds[False].name}' a 'frequency' too.", kinds[False].place)

    @cached_property
    def end_states(self) -> dict[str, RiskSubject]:
        found = {}
        for name in self.tree.end_states:
            own = [(part, [one for one in part.sequences if name in one.ends]) for part in self.trees_to(name)]
            terms = [term for pair in own for term in _grouped(*pair, lambda one: one.family)]
            joined = [term for pair in own for term in _grouped(*pair, lambda one: 0)]
            found[name] = RiskSubject(name, True, terms, joined, own[0][0].tree.has_frequency)
        return found

    def sequences_of(self, part: TreePart) -> Iterator[RiskSubject]:
        """One that is a single condition is ranked by its plain chance."""
        ways: dict[str, list[Output]] = {}
        for one in part.sequences:
            ways.setdefault(one.name, []).append(one)
        for name, own in ways.items():
            plain, terms = [RiskTerm(part, tuple(own), False)], [RiskTerm(part, (one,)) for one in own]
            is_begun = bool(own[0].begun_by)
            is_plain = len(own) == 1 and not is_begun
            yield RiskSubject(name, False, plain if is_plain else terms, terms if is_begun else plain, is_begun)

    def subjects(self) -> Iterator[tuple[str, RiskSubject]]:
        """What is ranked for, each with how its items begin. The thousands of sequences in files are left out."""
        if chosen := self.tree.subject:
            own = (
                part
                for part in self.parts
                if any(self.tree.item(part.tree, path) == chosen for path in part.tree.paths)
            )
            sequences = (one for part in own for one in self.sequences_of(part) if one.name == chosen)
            yield "", self.end_states.get(chosen) or next(sequences)
            return
        yield from ((f"{name}: ", one) for name, one in self.end_states.items())
        for part in (part for part in self.parts if not (part.tree.file and self.end_states)):
            yield from ((f"{one.name}: ", one) for one in self.sequences_of(part) if one.name not in self.end_states)


def is_success(subject: RiskSubject, values: dict[str, float]) -> bool:
    """Whether each of its trees leads there while nothing fails."""
    columns, found = as_columns(values), dict[str, bool]()
    for term in subject.for_cut_sets:
        own = scenario_values(term.part.values(columns, 1), 0)
        found[term.part.name] = starts_failed(term.decomposition, own)
        if not (found[term.part.name] or term.begun_by):
            return False
    return any(found.values())
