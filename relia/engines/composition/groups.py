"""Scenarios that can be solved together: they share every module's graph, the diagram, and their times."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from relia.core.arrays import Array, blocks, equal_columns
from relia.core.errors import InputError
from relia.elaborate.shortcuts import queued_components
from relia.engines.chain.method import SMALL_GRAPH
from relia.engines.chain.sharing import families
from relia.engines.composition.closed_forms import ClosedForms, ComponentTable
from relia.engines.composition.columns import ComposedColumns
from relia.engines.composition.cut_sets import CutSetChoice
from relia.engines.composition.logic import NotComposable
from relia.engines.composition.parts import Modules
from relia.engines.composition.processes import MOST_FOR_SNAPSHOTS, ChainProcess, ModuleProcess
from relia.engines.composition.queueing import BoundedQueue, QueueProcess
from relia.engines.composition.sampled import SampledProcess, Sampler, keeps_a_rhythm
from relia.engines.composition.solution import ComposedSolution
from relia.engines.composition.structure import Shape, Structure, shape_of
from relia.engines.rules.explore import Graph, TooLarge
from relia.engines.rules.program import Program
from relia.engines.rules.schedule import schedule_times
from relia.engines.sizes import least_states, size_bounds
from relia.engines.traits import SPAN, traits_of
from relia.expressions.expression import CONDITIONS, Expr, apply, names_in
from relia.inputs.parameters import as_columns
from relia.model.components import Block
from relia.model.features import Unsupported
from relia.request import Request

_BLOCK_VALUES, _MOST_TABLE, _MOST_HELD, _SMALL_HELD, _MOST_KEPT = 2e6, 3e7, 1e7, 1e4, 8


_FEWER_TIES = "Ask for 'sensitivity' of the unavailability instead. Or give the parts that need not wait 'crew: none'."


class Means(NamedTuple):
    """How modules may be solved. One may have `most` states; 0 stands for the limit, past which it is bounded."""

    with_flows: bool
    most: int
    accuracy: float
    sampler: Sampler
    cut_sets: CutSetChoice


class _TooManyScenarios(Exception):
    """Their graphs and rates would not fit in memory together."""


class Group(NamedTuple):
    """Some of a request's scenarios, with their solution or with why they have none."""

    scenarios: Array
    solution: ComposedSolution | Exception


def blocks_in(parts: Modules, program: Program) -> list[Block]:
    if "by variable" not in parts.kept:
        parts.kept["by variable"] = {parts.system.part_names[one.name, "working"]: one for one in parts.system.blocks}
    known = parts.kept["by variable"]
    return [known[one.name] for one in program.model.variables if one.name in known]


def has_large_module(parts: Modules, request: Request) -> bool:
    """Whether some module may have a large chain that is still within the limits."""
    for program in (parts.programs[twin] for twin in set(parts.twins)):
        if program.model.is_markov and size_bounds(program.model, request).max() > SMALL_GRAPH:
            most = min(parts.limits["states"], parts.limits["state_values"] / len(program.model.variables))
            if parts.system.rules.rules or least_states(blocks_in(parts, program), request).min() <= most:
                return True
    return False


def bounded_queue(parts: Modules, own: Sequence[Block], down: Expr, accuracy: float) -> BoundedQueue | Unsupported:
    queued = queued_components(own, parts.system)
    if isinstance(queued, Unsupported):
        return queued
    return BoundedQueue(queued, dict(parts.model.blocks), down, accuracy, parts.limits)


class _Explored:
    """One module in every scenario: the number of its family, and each family's graph, error, or None if it is vast."""

    def __init__(self, parts: Modules, program: Program, request: Request, most: int, room: float) -> None:
        self.family, self.weights = np.zeros(request.count, int), dict[int, Array]()
        self.graphs: list[Graph | InputError | None] = [None]
        self.held, limits, width = 0, parts.limits, len(program.model.variables)
        is_sampled = not program.model.is_markov
        if is_sampled:
            # It is simulated in any case. Its states only tell what the rest of the system sees of it.
            most = min(most or SMALL_GRAPH, SMALL_GRAPH)
        largest = most or min(limits["states"], limits["state_values"] / width)
        tried = np.arange(request.count)
        if width > 1 and not parts.system.rules.rules:
            tried = np.flatnonzero(least_states(blocks_in(parts, program), request) <= largest * (1 + 1e-9))
        values = request.values if len(tried) == request.count else request.take(tried).values
        for index, graph, weights in (
            families(program, values, len(tried), stops=False, most=most) if len(tried) else ()
        ):
            if is_sampled and isinstance(graph, TooLarge):
                continue
            self.held += weights.size
            if self.held > room and request.count > 1:
                raise _TooManyScenarios
            if graph is not self.graphs[-1]:
                self.graphs.append(graph)
            self.family[tried[index]] = len(self.graphs) - 1
            self.weights |= dict(zip(tried[index].tolist(), weights, strict=False))


def _explored(parts: Modules, position: int, request: Request, most: int, room: float) -> _Explored:
    """A search or a sensitivity changes one module at a time, so the last result often serves again."""
    program = parts.programs[position]
    names, last_key, last = parts.kept.get(("explored", position), (None, None, None))
    names = sorted(names_in(*program.constants.values())) if names is None else names
    key = (most, request.count, *(request.values[name].tobytes() for name in names))
    found = last if key == last_key else _Explored(parts, program, request, most, room)
    if found.held <= _SMALL_HELD:
        parts.kept["explored", position] = names, key, found
    return found


class _Asked:
    """What some measures need to know of the parts."""

    def __init__(self, parts: Modules, needs: frozenset[str]) -> None:
        model = parts.model
        self.needs, roots = needs, [cause.when.expr for cause in model.causes]
        roots += [reward.value.expr for reward in model.rewards if "rewards" in needs]
        roots += [one.when for key in ("gates", "sequences") if key in needs for one in getattr(model, key)]
        roots += [up for _, up in model.blocks if "blocks" in needs]
        self.terms, self.parameters = parts.terms(roots), parts.parameters_in(roots)
        self.structures: dict[object, Structure] = {}


def groups(parts: Modules, request: Request, means: Means) -> Iterator[Group]:
    if "components" not in parts.kept:
        parts.kept["components"] = ComponentTable(parts.independent)
    closed_forms = ClosedForms(parts.kept["components"], request)
    if closed_forms.irregular.any():
        assert parts.as_rules
        for other, chosen in ((parts, ~closed_forms.irregular), (parts.as_rules(), closed_forms.irregular)):
            yield from _among(other, request, np.flatnonzero(chosen), means)
        return
    explored, room = dict[int, _Explored](), _MOST_HELD
    try:
        for twin in dict.fromkeys(parts.twins):
            explored[twin] = _explored(parts, twin, request, means.most, room)
            room -= explored[twin].held
    except _TooManyScenarios:
        for half in np.array_split(np.arange(request.count), 2):
            yield from _among(parts, request, half, means)
        return
    yield from _Grouping(parts, request, means, explored, closed_forms).groups()


def _among(parts: Modules, request: Request, chosen: Array, means: Means) -> Iterator[Group]:
    if len(chosen):
        yield from (Group(chosen[some], one) for some, one in groups(parts, request.take(chosen), means))


class _Grouping:
    def __init__(
        self, parts: Modules, request: Request, means: Means, explored: dict[int, _Explored], closed_forms: ClosedForms
    ) -> None:
        self.parts, self.request, self.means, self.explored, self.closed_forms = (
            parts,
            request,
            means,
            explored,
            closed_forms,
        )
        needs = frozenset(need for measure in request.measures for need in traits_of(measure).needs)
        needs &= {"rewards", "gates", "sequences", "blocks"}
        if needs not in parts.kept:
            parts.kept[needs] = _Asked(parts, needs)
        self.asked: _Asked = parts.kept[needs]

    def groups(self) -> Iterator[Group]:
        parts, request = self.parts, self.request
        shapes = [np.zeros(request.count), *(one.family for one in self.explored.values())]
        shapes += [request.values[name] for name in self.asked.parameters]
        spans = [request.at(one) for one in request.measures if traits_of(one).composed == SPAN and one.argument]
        times = np.array([np.zeros(request.count), *schedule_times(parts.model, request), *spans])
        for alike in equal_columns(np.array(shapes, float)):
            found = [self.explored[twin].graphs[self.explored[twin].family[alike[0]]] for twin in parts.twins]
            try:
                for error in found:
                    if isinstance(error, InputError):
                        raise error
                graphs = [graph if isinstance(graph, Graph) else None for graph in found]
                structure = self._structure(graphs, request.scenario(alike[0]))
                held = sum(_values_needed(shape) for shape in structure.shapes) + len(parts.independent) + 1
            except (InputError, NotComposable) as error:
                yield Group(alike, error)
                continue
            for timed_alike in equal_columns(times[:, alike]):
                for block in blocks(len(timed_alike), _BLOCK_VALUES / held):
                    index = alike[timed_alike[block]]
                    try:
                        yield Group(index, self._solution(structure, graphs, index))
                    except (InputError, NotComposable) as error:
                        yield Group(index, error)

    def _structure(self, graphs: list[Graph | None], values: dict[str, float]) -> Structure:
        used, known = {name: values[name] for name in self.asked.parameters}, self.asked.structures
        key = (*used.values(), *(graph and hash(graph.states.tobytes()) for graph in graphs))
        if key not in known:
            shapes = [
                shape_of(program, graph.states, terms, used) if graph else self._vast_shape(program, terms, values)
                for program, graph, terms in zip(self.parts.programs, graphs, self.asked.terms, strict=True)
            ]
            if len(known) >= _MOST_KEPT:
                known.clear()
            known[key] = Structure(self.parts, shapes, used, "blocks" in self.asked.needs)
        return known[key]

    def _why_not_whole(self, program: Program, own: list[Block], terms: list[Expr]) -> str:
        """Why it can be neither bounded nor simulated without its states; '' if it can."""
        if len(terms) != 1 or terms[0].op not in CONDITIONS:
            return "the rest of the system sees more of them than one condition"
        if self.means.most:
            return "a first failure takes their states"
        if not program.model.is_markov:
            return ""
        if not {one.name for one in program.model.variables} <= set(self.parts.system.part_names.values()):
            return "they have rules"
        queued = queued_components(own, self.parts.system)
        return str(queued) if isinstance(queued, Unsupported) else ""

    def _vast_shape(self, program: Program, terms: list[Expr], values: dict[str, float]) -> Shape:
        """Without its states, all that is known is that its one term holds or does not."""
        own = blocks_in(self.parts, program)
        if why := self._why_not_whole(program, own, terms):
            raise NotComposable(
                f"{len(own)} parts depend on each other, which is too many for a chain, and {why}", _FEWER_TIES
            )
        start = program.load(values)[0][None, : len(program.model.variables)]
        at_rest = shape_of(program, start, terms, values).terms[terms[0]][0]
        return Shape(np.arange(2), {terms[0]: np.array([at_rest, 1 - at_rest])})

    def _solution(self, structure: Structure, graphs: list[Graph | None], index: Array) -> ComposedSolution:
        is_all = np.array_equal(index, np.arange(self.request.count))
        request = self.request if is_all else self.request.take(index)
        processes, known = [], dict[object, ModuleProcess]()
        for position, (twin, graph, shape) in enumerate(zip(self.parts.twins, graphs, structure.shapes, strict=True)):
            key = (twin, shape.classes.tobytes()) if graph else position
            if key not in known:
                known[key] = self._process(position, graph, shape, request, index)
            processes.append(known[key])
        closed_forms = self.closed_forms if is_all else ClosedForms(self.closed_forms.table, request)
        columns = ComposedColumns(structure, processes, closed_forms, self.means.accuracy)
        return ComposedSolution(columns, request, self.means.cut_sets.listed, partial(self._at_usual_values, request))

    def _at_usual_values(self, request: Request) -> ComposedSolution:
        single = request.take(np.arange(1))
        single = replace(single, values=single.values | as_columns(self.means.cut_sets.values))
        ((_, solution),) = groups(self.parts, single, self.means)
        if isinstance(solution, Exception):
            raise solution
        return solution

    def _process(
        self, position: int, graph: Graph | None, shape: Shape, request: Request, index: Array
    ) -> ModuleProcess:
        parts, program = self.parts, self.parts.programs[position]
        if not program.model.is_markov:
            sampled = SampledProcess(program, graph, shape.classes, _away(shape), request, self.means.sampler)
            sampled.is_periodic = keeps_a_rhythm(program, parts.system)
            return sampled
        if not graph:
            queue = bounded_queue(parts, blocks_in(parts, program), _away(shape), self.means.accuracy)
            assert isinstance(queue, BoundedQueue)
            return QueueProcess(queue, request)
        weights = np.array([self.explored[parts.twins[position]].weights[scenario] for scenario in index.tolist()])

        times = (column[0] for column in schedule_times(program.model, request))
        tables = (weights, graph.target, shape.classes)
        key = (request.count, *(table.tobytes() for table in tables), self.means.with_flows, *times)
        last_key, process = parts.kept.get(("law", position), (None, None))
        if key != last_key:
            process = ChainProcess(program, graph, weights, shape.classes, request, self.means.with_flows)
        if len(graph.states) <= MOST_FOR_SNAPSHOTS and request.count == 1:
            parts.kept["law", position] = key, process
        if process.size * len(process.changes) > _MOST_TABLE:
            raise NotComposable("too many of its parts depend on each other")
        return process


def _away(shape: Shape) -> Expr:
    """The condition that a module is not in the first of its two classes."""
    if shape.class_count != 2:
        raise NotComposable("the rest of the system sees more of a simulated module than one condition")
    term, table = next((term, table) for term, table in shape.terms.items() if table[0] != table[1])
    return apply("!=", term, table[0])


def _values_needed(shape: Shape) -> float:
    states = len(shape.classes)
    if states * shape.class_count > _MOST_TABLE:
        raise NotComposable("too many of its parts depend on each other")
    return 7 * states**2 if states <= MOST_FOR_SNAPSHOTS else _BLOCK_VALUES
