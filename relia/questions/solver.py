"""What the questions need of a study: any measure, in any batch of scenarios."""

from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from relia.core.arrays import Array, blocks
from relia.core.errors import InputError
from relia.core.measures import MeasureType
from relia.core.rows import Outcome
from relia.expressions.expression import to_text
from relia.expressions.parser import canonical_name
from relia.expressions.units import unit_text
from relia.inputs.measures import Measure, read_measure
from relia.inputs.nodes import Node, entries_of
from relia.inputs.parameters import Batch
from relia.inputs.scope import declare
from relia.kinds.base import Kind, Outline
from relia.questions.formulas import Formula
from relia.request import Request

_BLOCK, _LATEST = 20_000, 1e250
RESERVED = ("meets", "limit", "optimum", "objective", "near_optimum", "cost", "pareto", "best")


class Solver:
    def __init__(self, kind: Kind, outline: Outline) -> None:
        self.outline = outline
        self.kind, self.parameters, self.scope = kind, kind.parameters, kind.parameters.scope
        self._measures: dict[tuple[str, str], Measure] = {}
        self.formulas: dict[Measure, Formula] = {}
        self._unread = {
            declare(text, node, self.scope.names): node for text, node in entries_of(kind.fields, "derived").items()
        }
        self.derived: dict[str, Measure] = {}
        self._reading: list[str] = []
        for name, node in self._unread.items():
            if name in RESERVED:
                raise node.key_error(f"'{name}' names results of relia's own", "Choose another name.")
            self._derived(name)

    def _derived(self, name: str) -> Measure:
        if name in self._reading:
            cause = f"these are defined by each other: {' → '.join([*self._reading, name][-20:])}"
            raise self._unread[name].error(cause, "Give one of them a value of its own, or another name.")
        if name not in self.derived:
            self.scope.limits.enforce("nesting", len(self._reading), self._unread[name].place)
            self._reading.append(name)
            self.derived[name] = self.formula(name, self._unread[name])
            self._reading.pop()
        return self.derived[name]

    def formula(self, name: str, node: Node) -> Measure:
        """A measure of this name that the expression defines."""
        known = {*self.kind.measure_types, *self._unread, *self.derived}
        found = Formula.read(node, self.scope, known, self.measure, self.power_of)
        power = found.dimension.power if found.dimension.marked and name != "cost" else None
        measure = Measure(
            name,
            name,
            None,
            MeasureType(name, node.text(), power=power),
            unit_text(power or 0, self.scope.time_unit),
            node.place,
        )
        self.formulas[measure] = found
        return measure

    def power_of(self, measure: Measure, item: str | None) -> float | None:
        """The power of time in a result's unit, if it is known."""
        if measure.type.power is not None or measure in self.formulas:
            return measure.type.power
        return self.outline.power_of(measure, item)

    def with_operands(self, measures: Iterable[Measure]) -> list[Measure]:
        """Each after the measures that it is made of."""
        found: dict[Measure, None] = {}

        def add(measure: Measure) -> None:
            if measure not in found:
                for one in self.formulas[measure].measures if measure in self.formulas else ():
                    add(one)
                found[measure] = None

        for measure in measures:
            add(measure)
        return list(found)

    def measure(self, node: Node) -> Measure:
        """Two spellings of one measure, such as R(1 d) and R(24 h), give the first one's entry."""
        if (name := canonical_name(node.text().strip())) in self._unread and self._reading[-1:] != [name]:
            return self._derived(name)
        if name in self.derived:
            return self.derived[name]
        found = read_measure(node, self.scope, self.kind.measure_types)
        if found.entry in self._unread:
            raise self._unread[found.entry].key_error(
                f"'{found.entry}' is a measure that this study uses", "Choose another name."
            )
        if found.name in self.outline.refusals:
            raise self.outline.refusals[found.name].at(node.place)
        return self._measures.setdefault(
            (found.name, to_text(found.argument.expr, repr) if found.argument else ""), found
        )

    def request(self, batch: Batch, measures: tuple[Measure, ...]) -> Request:
        return Request(self.parameters.resolve(batch), batch.count, measures, self.scope.time_unit, self.scope.limits)

    def solve(self, batch: Batch, *measures: Measure) -> Outcome:
        return self.evaluate(self.request(batch, measures))

    def screen(self, request: Request) -> tuple[Array, Outcome]:
        """The scenarios with valid parameters and arguments, and failed rows for the others."""
        problems: dict[int, object] = dict(self.parameters.problems(request.values, request.count))
        for measure in filter(lambda measure: measure.argument, request.measures):
            at = request.at(measure)
            if measure.type.argument == "p":
                valid, wanted = (at >= 0) & (at <= 1), "between 0 and 1"
            elif measure.type.averaged:
                valid, wanted = (at > 0) & (at <= _LATEST), "a finite time above 0"
            else:
                valid, wanted = (at >= 0) & (at <= _LATEST), "a finite time, 0 or more"
            for position in np.flatnonzero(~valid).tolist():
                cause = f"the argument of '{measure.entry}' is {at[position]:.12g}"
                problems.setdefault(position, InputError(cause, f"It must be {wanted}.", measure.place))
        outcome = Outcome()
        if problems:
            index = np.array(list(problems))
            failed = request.take(index).failure("")
            notes = np.array([str(problem) for problem in problems.values()], object)
            outcome.include(Outcome([replace(rows, note=notes) for rows in failed.rows]), index)
        return np.delete(np.arange(request.count), list(problems)), outcome

    def evaluate(self, request: Request, by_item: bool = True) -> Outcome:
        """Unless `by_item`, one `Rows` may hold many items."""
        if any(measure in self.formulas for measure in request.measures):
            return self._with_formulas(request)
        valid, outcome = self.screen(request)
        for block in blocks(len(valid), _BLOCK):
            outcome.include(self.kind.evaluate(request.take(valid[block])), valid[block])
        if by_item:
            outcome.split_items()
        return outcome

    def of_the_kind(self, request: Request) -> Request:
        """With the measures that formulas are made of in their place."""
        return replace(
            request, measures=tuple(one for one in self.with_operands(request.measures) if one not in self.formulas)
        )

    def _with_formulas(self, request: Request) -> Outcome:
        own = self.of_the_kind(request)
        outcome = self.evaluate(own) if own.measures or request.curves else Outcome()
        for measure in (
            one for one in self.with_operands(request.measures) if one in self.formulas and not request.piece
        ):
            outcome.rows += self.formulas[measure].rows(measure, outcome, request)
        asked = {measure.entry for measure in request.measures}
        outcome.rows = [rows for rows in outcome.rows if rows.entry in asked]
        return outcome

    def noise(self, measures: Iterable[Measure]) -> float:
        """The precision of these, if any comes from random runs; else 0."""
        own = (one for one in self.with_operands(measures) if one not in self.formulas)
        return self.outline.noise if self.outline.noise and any(map(self.outline.is_random, own)) else 0.0

    def is_whole(self, name: str) -> bool:
        return name in self.outline.whole_parameters or self.parameters.declared[name].integer

    def moves_in_steps(self, name: str) -> bool:
        return self.is_whole(name) or name in self.outline.stepped_parameters
