"""The `lopa` kind of study."""

from dataclasses import replace

import numpy as np

from relia.core.errors import InputError
from relia.core.rows import Outcome, Rows
from relia.core.text import counted
from relia.inputs.files import Sources
from relia.inputs.measures import Measure
from relia.inputs.nodes import Node
from relia.inputs.parameters import Parameters
from relia.kinds.base import Checked, Cost, Kind, Outline
from relia.kinds.lopa.assessment import Assessment
from relia.kinds.lopa.hazards import Hazard
from relia.kinds.lopa.keys import LOPA_KEYS, OF_HAZARDS, OF_LOOPS
from relia.kinds.lopa.loops import StudyLoops
from relia.kinds.lopa.pages import LopaPages, by_function
from relia.kinds.lopa.reader import HazardReader
from relia.kinds.presentation import Presentation, Shown
from relia.request import Request, one_by_one

METHOD, _NOT_DESIGNED = "layers of protection", "Its function has no loop yet. Name a study of it under 'loops'."
Assessed = dict[str, Assessment | InputError]


class LopaKind(Kind):
    keys, measure_types = LOPA_KEYS, OF_HAZARDS | OF_LOOPS

    def __init__(self, root: Node, sources: Sources) -> None:
        fields = {"time_unit": root.derive("y")} | root.mapping()
        super().__init__(root, sources, Parameters.read(fields, sources.limits))
        self.loops = StudyLoops(fields["loops"], sources, self.parameters) if "loops" in fields else None

    def read(self, first: dict[str, float]) -> Outline:
        self.reader = HazardReader(self.root, self.sources, self.parameters.scope, self.loops)
        self.hazards = self.reader.hazards()
        valid = [one for one in self.hazards.values() if isinstance(one, Hazard)]
        if not valid:
            raise next(one for one in self.hazards.values() if isinstance(one, InputError))
        if len(valid) < len(self.hazards):
            # The hazards that could not be read may be those that use a parameter.
            self.parameters.scope.used |= set(self.parameters.declared)
        self.parameters.label_units(self.parameters.scope.timed_uses.values())
        has_functions = any(one.function for one in valid)
        return Outline(
            lambda: [*OF_HAZARDS, *(OF_LOOPS if has_functions else ())],
            implied_measures=("required_rrf", "hazard_frequency", "target_met"),
            implied_requirements={"target": "target_met >= 1"} if all(one.is_designed for one in valid) else {},
        )

    def assessed(self, values: dict[str, float]) -> Assessed:
        loops, found = self.loops.at(values) if self.loops else None, Assessed()
        for name, one in self.hazards.items():
            try:
                found[name] = (
                    one if isinstance(one, InputError) else Assessment(one, values, loops, self.reader.spelled)
                )
            except InputError as error:
                found[name] = error
        return found

    def check(self, request: Request) -> Checked:
        def failures(single: Request) -> Outcome:
            return Outcome([rows for rows in self._solve(single).rows if rows.failed])

        return Checked(counted(len(self.hazards), "hazard"), one_by_one(request, failures))

    def cost(self, request: Request) -> Cost:
        return Cost(1e-3 + len(self.hazards) * (0.01 if self.loops else 1e-4))

    @staticmethod
    def _rows(single: Request, measure: Measure, solved: list[Assessment]) -> Rows:
        if measure.name in OF_LOOPS:
            functions = by_function(solved)
            values = {name: one[measure.name == "loop_rrf"] for name, one in functions.items()}
            errors = [max(one.error for one in solved)] * len(values) if values else []
        else:
            values = {one.hazard.name: getattr(one, measure.name) for one in solved}
            errors = [one.error * (not measure.type.whole) for one in solved]
        numbers = np.array(list(values.values()), float)
        notes = np.where(np.isnan(numbers), _NOT_DESIGNED, "").astype(object)
        if measure.name in ("unmitigated_frequency", "hazard_frequency") and single.explains:
            notes += np.array([" ".join(one.withheld) for one in solved], object)
        rows = single.rows(measure, numbers, error=np.array(errors), note=notes, method=METHOD, at=np.nan)
        return replace(rows, items=list(values), index=np.zeros(len(values), int))

    def _solve(self, single: Request) -> Outcome:
        every = self.assessed(single.scenario())
        solved = [one for one in every.values() if isinstance(one, Assessment)]
        found = [rows for measure in single.measures if (rows := self._rows(single, measure, solved)).items]
        for name, error in (pair for pair in every.items() if isinstance(pair[1], InputError)):
            own = replace(single, measures=tuple(one for one in single.measures if one.name in OF_HAZARDS))
            found += [replace(rows, item=name) for rows in own.failure(error).rows]
        return Outcome(found)

    def evaluate(self, request: Request) -> Outcome:
        return one_by_one(request, self._solve)

    def present(self, shown: Shown) -> Presentation:
        if not shown.solved[shown.first]:
            return Presentation()
        pages = LopaPages(shown, self.assessed(shown.scenario(shown.first)))
        return Presentation(
            headlines=pages.sentences(),
            told=frozenset({"hazard_frequency", "target_met"}),
            chapters=pages.chapters,
            pages=pages.pages,
            worksheets=pages.worksheets,
        )
