"""Scenarios that can be solved together: they share every module's graph, the diagram, and their times."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from relia.core.arrays import Array, blocks, equal_columns
from relia.core.errors import InputError
from relia.engines.chain.sharing import families
from relia.engines.composition.columns import ComposedColumns
from relia.engines.composition.laws import MOST_FOR_SNAPSHOTS, ChainLaw
from relia.engines.composition.parts import Modules
from relia.engines.composition.solution import ComposedSolution
from relia.engines.composition.structure import NotComposable, Structure
from relia.engines.rules.explore import Graph
from relia.engines.rules.program import Program
from relia.engines.rules.schedule import schedule_times
from relia.engines.traits import SPAN, traits_of
from relia.inputs.expression import Expr
from relia.inputs.request import Request
from relia.numerics.diagram import DiagramTooLarge

_BLOCK_VALUES, _MOST_TABLE, _MOST_HELD = 300_000, 3e7, 1e7


class _TooManyScenarios(Exception):
    """Their graphs and rates would not fit in memory together."""


class Group(NamedTuple):
    """Some of a request's scenarios, with their solution or with why they have none."""

    scenarios: Array
    solution: ComposedSolution | Exception


class _Explored:
    """One module in every scenario: the number of its family, and each family's graph or error."""

    def __init__(self, program: Program, request: Request, most: int, room: float) -> None:
        self.family, self.weights = np.zeros(request.count, int), dict[int, Array]()
        self.graphs: list[Graph | InputError] = []
        self.held = 0
        for index, graph, weights in families(program, request.values, request.count, stops=False, most=most):
            self.held += weights.size
            if self.held > room and request.count > 1:
                raise _TooManyScenarios
            if not self.graphs or graph is not self.graphs[-1]:
                self.graphs.append(graph)
            self.family[index] = len(self.graphs) - 1
            self.weights |= dict(zip(index.tolist(), weights, strict=False))


def _roots(parts: Modules, request: Request) -> list[Expr]:
    needs, model = {need for measure in request.measures for need in traits_of(measure).needs}, parts.model
    roots = [cause.when.expr for cause in model.causes]
    roots += [reward.value.expr for reward in model.rewards if "rewards" in needs]
    return roots + [up for _, up in model.blocks if "blocks" in needs]


def groups(parts: Modules, request: Request, with_flows: bool, most: int) -> Iterator[Group]:
    """A module may have `most` states; 0 stands for the limit."""
    modules, roots, room = list[_Explored](), _roots(parts, request), _MOST_HELD
    try:
        for program in parts.programs:
            modules.append(_Explored(program, request, most, room))
            room -= modules[-1].held
    except _TooManyScenarios:
        modules = []
    if not modules:
        for half in np.array_split(np.arange(request.count), 2):
            yield from (Group(half[some], one) for some, one in groups(parts, request.take(half), with_flows, most))
        return
    shapes = [*(one.family for one in modules), *(request.values[name] for name in parts.parameters_in(roots))]
    spans = [request.at(one) for one in request.measures if traits_of(one).composed == SPAN and one.argument]
    times = np.array([np.zeros(request.count), *schedule_times(parts.model, request), *spans])
    for alike in equal_columns(np.array(shapes, float)):
        found = [one.graphs[one.family[alike[0]]] for one in modules]
        graphs = [graph for graph in found if isinstance(graph, Graph)]
        try:
            for error in found:
                if isinstance(error, InputError):
                    raise error
            structure = Structure(parts, graphs, roots, request.scenario(alike[0]))
            most_together = _BLOCK_VALUES / sum(_values_needed(classes) for classes in structure.classes)
        except (InputError, NotComposable, DiagramTooLarge) as error:
            yield Group(alike, error)
            continue
        for timed_alike in equal_columns(times[:, alike]):
            for block in blocks(len(timed_alike), most_together):
                index = alike[timed_alike[block]]
                yield Group(index, _solution(structure, modules, graphs, request, index, with_flows))


def _values_needed(classes: Array) -> float:
    if len(classes) * (int(classes.max()) + 1) > _MOST_TABLE:
        raise NotComposable("too many of its parts depend on each other")
    return len(classes) ** 2 if len(classes) <= MOST_FOR_SNAPSHOTS else _BLOCK_VALUES


def _solution(
    structure: Structure, modules: list[_Explored], graphs: list[Graph], whole: Request, index: Array, with_flows: bool
) -> ComposedSolution | Exception:
    request, laws = whole.take(index), []
    try:
        for program, module, graph, classes in zip(
            structure.parts.programs, modules, graphs, structure.classes, strict=True
        ):
            weights = np.array([module.weights[scenario] for scenario in index.tolist()])
            laws.append(ChainLaw(program, graph, weights, classes, request, with_flows))
            if laws[-1].size * len(laws[-1].changes) > _MOST_TABLE:
                raise NotComposable("too many of its parts depend on each other")
    except (InputError, NotComposable) as error:
        return error
    return ComposedSolution(ComposedColumns(structure, laws, request.count), request)
