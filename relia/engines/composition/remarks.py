"""The warnings that a chain would give, from the parts."""

from itertools import compress

import numpy as np

from relia.core.rows import Remark
from relia.engines.chain.remarks import CANNOT_FAIL, STARTS_FAILED, never_fires
from relia.engines.composition.laws import ChainLaw
from relia.engines.composition.solution import ComposedSolution
from relia.numerics.chains.graph import components
from relia.numerics.diagrams.circuit import FALSE


def is_repairable(solution: ComposedSolution) -> bool:
    """Whether some part can go from class to class and back."""
    for law in set(solution.laws):
        if isinstance(law, ChainLaw):
            label = components(law.space.graph.indptr, law.space.graph.target)
            if len(np.unique(np.column_stack([label, law.space.classes]), axis=0)) > len(np.unique(label)):
                return True
    return bool(solution.units.table.repaired)


def remarks_on(solution: ComposedSolution) -> list[Remark]:
    structure, units, everyone = solution.structure, solution.units, np.arange(solution.request.count)
    events, fired = list[str](), set[str]()
    for program, law in zip(structure.parts.programs, solution.laws, strict=True):
        if isinstance(law, ChainLaw):
            events += program.model.events
            fired |= {rule.event for rule in compress(program.rules, law.space.graph.fired) if rule.counted}
    found = [never_fires(event, everyone) for event in dict.fromkeys(events) if event not in fired]
    idle = units.rate == 0
    for rows, words in ((units.table.timed, "fails"), (units.table.repaired, "is repaired")):
        for position in np.array(rows, int)[idle[rows].any(axis=1)].tolist():
            found.append(never_fires(f"{units.table.units[position].name} {words}", np.flatnonzero(idle[position])))
        idle = idle | (units.mending == 0)
    if solution.model.causes and structure.down == FALSE:
        found.append(Remark(everyone, CANNOT_FAIL))
    elif structure.starts_down and not (units.table.drawn or units.table.formulas):
        found.append(Remark(everyone, STARTS_FAILED))
    return found
