"""Checking a model's rules in given scenarios, without solving anything."""

import numpy as np

from relia.core.errors import InputError
from relia.core.rows import Outcome
from relia.engines.chain.method import SMALL_GRAPH
from relia.engines.chain.remarks import graph_remarks, unfired_remarks
from relia.engines.chain.sharing import families
from relia.engines.chain.space import Space
from relia.engines.rules.program import Program
from relia.engines.simulation.paths import Simulator
from relia.kinds.base import Request, one_by_one


def check_chains(program: Program, request: Request, passes: list[bool]) -> tuple[Outcome, list[tuple[bool, int]]]:
    """Failed rows and warnings; and the sizes found, each with whether failed states were final."""
    outcome, sizes = Outcome(), []
    fired, explored = np.zeros((request.count, len(program.rules)), bool), np.zeros((2, request.count), bool)
    for stops in (True, False) if program.model.causes else (False,):
        needed = stops in passes
        for index, graph, weights in families(
            program, request.values, request.count, stops, most=0 if needed else SMALL_GRAPH
        ):
            part = request.take(index)
            try:
                if isinstance(graph, InputError):
                    raise graph
                sizes.append((stops, len(Space(program, graph, weights[:1]).members)))
            except InputError as error:
                outcome.include(part.failure(error) if needed else Outcome(), index)
                continue
            fired[index] |= graph.fired
            explored[int(stops), index] = True
            outcome.include(Outcome(remarks=graph_remarks(program, graph, part) if stops else []), index)
    outcome.remarks += unfired_remarks(program, fired, explored)
    return outcome, sizes


def check_runs(program: Program, request: Request) -> Outcome:
    """A simulated model may have no end of states, so a few short runs stand in for exploration."""

    def try_runs(single: Request) -> Outcome:
        Simulator(program, single.scenario()).run(np.array([np.inf]), 100, 20_000, np.random.default_rng(0), stops=True)
        return Outcome()

    return one_by_one(request, try_runs)
