"""What the questions need of a study: any measure, in any batch of scenarios."""

from dataclasses import replace

import numpy as np

from relia.core.arrays import Array, blocks
from relia.core.errors import InputError
from relia.core.rows import Outcome
from relia.inputs.expression import to_text
from relia.inputs.measures import Measure, read_measure
from relia.inputs.nodes import Node
from relia.inputs.parameters import Batch
from relia.inputs.request import Request
from relia.kinds.base import Kind, Outline

_BLOCK, _LATEST = 20_000, 1e250


class Solver:
    def __init__(self, kind: Kind, outline: Outline) -> None:
        self.outline = outline
        self.kind, self.parameters, self.scope = kind, kind.parameters, kind.parameters.scope
        self._measures: dict[tuple[str, str], Measure] = {}

    def measure(self, node: Node) -> Measure:
        """Two spellings of one measure, such as R(1 d) and R(24 h), give the first one's entry."""
        found = read_measure(node, self.scope, self.kind.measure_types)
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
        valid, outcome = self.screen(request)
        for block in blocks(len(valid), _BLOCK):
            outcome.include(self.kind.evaluate(request.take(valid[block])), valid[block])
        if by_item:
            outcome.split_items()
        return outcome

    def is_whole(self, name: str) -> bool:
        return name in self.outline.whole_parameters or self.parameters.declared[name].integer

    def moves_in_steps(self, name: str) -> bool:
        return self.is_whole(name) or name in self.outline.stepped_parameters
