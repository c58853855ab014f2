"""The warnings that a chain would give, from the parts."""

from itertools import compress

import numpy as np

from relia.core.rows import Remark
from relia.engines.chain.checking import probe
from relia.engines.chain.method import SMALL_GRAPH
from relia.engines.chain.remarks import CANNOT_FAIL, STARTS_FAILED, mending_remarks, never_fires
from relia.engines.composition.parts import InSeries
from relia.engines.composition.processes import ChainProcess
from relia.engines.composition.solution import ComposedSolution
from relia.numerics.chains.graph import components
from relia.numerics.diagrams.circuit import FALSE
from relia.request import Request


def is_repairable(solution: ComposedSolution) -> bool:
    """Whether some part can go from class to class and back."""
    for process in set(solution.processes):
        if isinstance(process, ChainProcess):
            label = components(process.space.graph.indptr, process.space.graph.target)
            if len(np.unique(np.column_stack([label, process.space.classes]), axis=0)) > len(np.unique(label)):
                return True
    return bool(solution.closed_forms.table.repaired)


def remarks_on(solution: ComposedSolution) -> list[Remark]:
    structure, closed_forms, everyone = solution.structure, solution.closed_forms, np.arange(solution.request.count)
    events, fired = list[str](), set[str]()
    for program, process in zip(structure.parts.programs, solution.processes, strict=True):
        if isinstance(process, ChainProcess):
            events += program.model.expected_events
            fired |= {rule.event for rule in compress(program.rules, process.space.graph.fired) if rule.counted}
    found = [never_fires(event, everyone) for event in dict.fromkeys(events) if event not in fired]
    idle = closed_forms.rate == 0
    for rows, words in ((closed_forms.table.timed, "fails"), (closed_forms.table.repaired, "is repaired")):
        for position in np.array(rows, int)[idle[rows].any(axis=1)].tolist():
            found.append(
                never_fires(f"{closed_forms.table.components[position].name} {words}", np.flatnonzero(idle[position]))
            )
        idle = idle | (closed_forms.repair_rate == 0)
    if solution.model.causes and structure.down == FALSE:
        found.append(Remark(everyone, CANNOT_FAIL))
    elif structure.starts_down and not (closed_forms.table.drawn or closed_forms.table.formulas):
        found.append(Remark(everyone, STARTS_FAILED))
    return found


def remarks_in_series(parts: InSeries, request: Request) -> list[Remark]:
    """Whether a group fails where an instant event would mend it."""
    for position in dict.fromkeys(parts.twins):
        program = parts.unstopped(position)
        graph = probe(program, request.scenario(), True, SMALL_GRAPH)
        if graph and (found := mending_remarks(program, graph, request)):
            return found
    return []
