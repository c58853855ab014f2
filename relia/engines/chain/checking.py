"""Checking a model's rules in given scenarios, without solving anything."""

import numpy as np

from relia.core.errors import InputError
from relia.core.rows import Outcome
from relia.engines.chain.method import SMALL_GRAPH
from relia.engines.chain.remarks import graph_remarks, unfired_remarks
from relia.engines.chain.sharing import families
from relia.engines.chain.space import Space
from relia.engines.rules.explore import Graph, explore
from relia.engines.rules.machine import TIMED
from relia.engines.rules.program import Program
from relia.model.explicit import ExplicitChain
from relia.request import Request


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


def probe(program: Program, values: dict[str, float], stops: bool, most: int) -> Graph | None:
    """The graph of one scenario, if it is valid and has at most so many states."""
    try:
        return explore(program, values, stops, most=most)
    except InputError:
        return None


def explicit_chain(program: Program, graph: Graph) -> ExplicitChain:
    space = Space(program, graph, graph.weight[None])
    passing = (graph.level != TIMED) & (graph.cause >= 0)
    mended = bool((graph.cause[graph.target[passing[graph.sources()]]] < 0).any())
    return ExplicitChain(space.chain, graph.states[space.members], graph.cause[space.members], space.start()[0], mended)
