"""The system of each scenario: built once for all that share its shape, and checked against their values."""

from collections.abc import Iterable, Iterator

import numpy as np

from relia.core.arrays import Array, equal_values
from relia.core.errors import InputError
from relia.core.rows import Outcome
from relia.elaborate.meaning import elaborate
from relia.engines.composition.parts import Decomposition
from relia.engines.composition.structure import Structure
from relia.expressions.expression import named, names_in
from relia.formats.source import ModelSource
from relia.inputs.files import Sources
from relia.inputs.measures import read_measure
from relia.inputs.nodes import Node
from relia.inputs.parameters import as_columns
from relia.kinds.system.measures import MEASURES
from relia.kinds.system.risk.terms import RiskModel
from relia.kinds.system.routes import Routes
from relia.kinds.system.sequences import refuse_gaps_and_overlaps
from relia.model.valid_values import broken_constraints
from relia.request import FACTOR, Request

_MOST_KEPT = 20


class ScenarioSystems:
    def __init__(self, source: ModelSource, root: Node, sources: Sources) -> None:
        self.source, self.root, self.sources, self.parameters = source, root, sources, source.parameters
        self._built: dict[tuple[object, ...], Decomposition] = {}

    def built(self, values: dict[str, float], scaled: str = "") -> Decomposition:
        """Scenarios that agree in the parameters that shape the model share one."""
        key = (scaled, *(values[name] for name in self.source.shaping))
        if key not in self._built:
            if scaled:
                system = self.built(values).system.scaled(scaled, named(FACTOR))
            else:
                system = elaborate(self.source.build(values), self.sources.warn)
            if len(self._built) > _MOST_KEPT:
                self._built.clear()
            self._built[key] = Decomposition(system, self.sources.limits)
        return self._built[key]

    def single(self, values: dict[str, float], entries: Iterable[str] = ()) -> Request:
        scope = self.parameters.scope
        measures = tuple(read_measure(self.root.derive(text), scope, MEASURES) for text in entries)
        columns = as_columns(values)
        return Request(columns, 1, measures, scope.time_unit, self.sources.limits)

    def check_event_trees(self, decomposition: Decomposition, single: Request, routes: Routes) -> None:
        def structure_of(own: Decomposition, values: dict[str, float]) -> Structure | None:
            return routes.structure(own, self.single(values, ["sequence"]))

        if risk := RiskModel.of(decomposition):
            risk.refuse_mixed_units()
        if decomposition.model.sequences and not _unmet_constraints(decomposition, single):
            refuse_gaps_and_overlaps(decomposition, single.scenario(), structure_of)

    def valid_groups(self, request: Request, outcome: Outcome, routes: Routes) -> Iterator[tuple[Decomposition, Array]]:
        """The valid scenarios, by model. The others get failed rows."""
        for group in equal_values(request.values, self.source.shaping, request.count):
            part = request.take(group)
            try:
                built = self.built(part.scenario(), request.scaled)
            except InputError as error:
                outcome.include(part.failure(error), group)
                continue
            problems = _unmet_constraints(built, part)
            problems = self._faulty_event_trees(built, part, routes) | problems
            for position, problem in problems.items():
                outcome.include(part.take(np.array([position])).failure(problem), group[[position]])
            if len(problems) < len(group):
                yield built, np.delete(group, list(problems))

    def _faulty_event_trees(
        self, decomposition: Decomposition, request: Request, routes: Routes
    ) -> dict[int, InputError]:
        """House events may open a gap in some scenarios only."""
        problems, sequences = dict[int, InputError](), decomposition.system.rules.sequences
        houses = sorted(names_in(*(one.when for one in sequences)) & set(request.values))
        houses += sorted(request.values.keys() - self.parameters.declared.keys() - {FACTOR})
        for group in equal_values(request.values, houses, request.count) if sequences else ():
            if (key := ("event trees", *(request.values[name][group[0]] for name in houses))) not in decomposition.kept:
                try:
                    self.check_event_trees(decomposition, request.take(group[:1]), routes)
                    decomposition.kept[key] = None
                except InputError as error:
                    decomposition.kept[key] = error
            problems |= dict.fromkeys(group.tolist(), decomposition.kept[key]) if decomposition.kept[key] else {}
        return problems

    def valid(self, single: Request) -> Decomposition:
        decomposition = self.built(single.scenario())
        for problem in _unmet_constraints(decomposition, single).values():
            raise problem
        return decomposition


def _unmet_constraints(decomposition: Decomposition, request: Request) -> dict[int, InputError]:
    problems, risk = dict[int, InputError](), RiskModel.of(decomposition)
    checks = [(decomposition.model.constraints, request.values, "")]
    for part in risk.parts if risk else ():
        if part.tree.file or part.tree.setting:
            constraints = part.constraints if part.tree.file else decomposition.model.constraints
            checks.append((constraints, part.values(request.values, request.count), f" in '{part.name}'"))
    for constraints, values, where in checks:
        problems = broken_constraints(constraints, values, request.count, where) | problems
    return problems
