"""A study: its kind, scenarios, measures and questions."""

import math
from dataclasses import replace
from functools import cached_property
from pathlib import Path

import numpy as np

from relia.core.arrays import Array, Values, blocks
from relia.core.errors import InputError
from relia.core.limits import enforce
from relia.core.rows import Outcome
from relia.inputs.dimensions import PLAIN, TIME
from relia.inputs.expression import names_in
from relia.inputs.files import Sources
from relia.inputs.nodes import Node, check_format, text_of
from relia.inputs.parameters import scenario_values
from relia.inputs.ranges import read_range
from relia.inputs.scenarios import Scenarios
from relia.inputs.scope import Quantity
from relia.inputs.yaml_reader import read_yaml
from relia.kinds.base import Fetch, Kind, Request, compute_here
from relia.kinds.system.kind import MarkovKind
from relia.kinds.test_plan.kind import TestPlanKind
from relia.kinds.time_reserve.kind import TimeReserveKind
from relia.questions.questions import Questions
from relia.questions.solver import Solver
from relia.study.plots import Plot, read_plot

KINDS: dict[str, type[Kind]] = {"markov": MarkovKind, "test_plan": TestPlanKind, "time_reserve": TimeReserveKind}
JOB_SECONDS, _MOST_PIECES = 10.0, 32
_MODEL_KEYS = {"state", "events", "components"}


def is_model(root: Node) -> bool:
    return bool(_MODEL_KEYS & set(root.mapping())) and not {"model", "kind"} & set(root.mapping())


class Study:
    def __init__(self, path: Path, root: Node | None = None) -> None:
        """`root` stands in for the file's content."""
        self.path, self.name, self.sources = path, path.stem, Sources()
        self.root = root = root or read_yaml(path, self.sources)
        check_format(root)
        if is_model(root):
            raise root.error("this is a model, not a study", f"Write a study file with the line 'model: {path.name}'.")
        self.kind_name = root.mapping()["kind"].choice(KINDS) if "kind" in root.mapping() else "markov"
        fields = root.fields(self.kind_name)
        self.title, self.description = text_of(fields, "title", self.name), text_of(fields, "description")
        self.kind = kind = KINDS[self.kind_name](root, self.sources)
        self.parameters, scope = kind.parameters, kind.parameters.scope
        self.scenarios = Scenarios(fields, self.parameters, self.sources)
        self.first = self._read_kind()
        self.solver = Solver(kind)
        wanted = fields["measures"].items() if "measures" in fields else []
        measures = [self.solver.measure(node) for node in wanted or map(root.derive, kind.usual_measures(self.first))]
        measures += [self.solver.measure(root.derive(text)) for text in kind.implied_measures()]
        self.questions = Questions(fields, self.solver, self.scenarios.baseline, self.first)
        measures += self.questions.required_measures()
        self.plots: list[Plot] | None = [] if "plots" in fields else None
        for count, node in enumerate(fields["plots"].items() if "plots" in fields else (), 1):
            enforce("plots", count, node.place)
            plot, measure = read_plot(node, self.solver, self.scenarios, self.questions.entries(tuple(measures)))
            self.plots, measures = [*(self.plots or []), plot], measures + [measure] if measure else measures
        self.measures = tuple(dict.fromkeys(measures))
        self.entries = list(dict.fromkeys(self.questions.entries(self.measures)))
        self.times = self._read_times(fields["times"]) if "times" in fields else None
        self.tolerance = scope.read(fields["tolerance"], PLAIN).fraction(self.first) if "tolerance" in fields else 1e-9
        if self.scenarios.count == 1 and len(self.solver.screen(only := self.request(np.arange(1)))[0]):
            kind.refuse_excess(only)
        for name in self.parameters.declared:
            if name not in scope.used:
                self.sources.warn(f"The parameter '{name}' is used nowhere.")

    def _read_kind(self) -> dict[str, float]:
        """Read the kind with the first scenario's values; or, if those are at fault, with the defaults."""
        first = scenario_values(self.parameters.resolve(self.scenarios.batch(np.arange(1))), 0)
        try:
            self.kind.read(first)
        except InputError:
            if self.scenarios.count == 1:
                raise
            self.kind.read(first := self.scenarios.defaults)
        return first

    def _read_times(self, node: Node) -> Array:
        scope, defaults = self.parameters.scope, self.scenarios.defaults

        def read(item: Node) -> Quantity:
            quantity = scope.read(item, TIME)
            for name in sorted(self.parameters.with_ancestors(names_in(quantity.expr)) & set(self.scenarios.varied)):
                raise item.error(
                    f"'times' cannot depend on '{name}', which varies", "Give fixed times, or leave 'times' out."
                )
            return quantity

        if node.is_mapping:
            times = read_range(node, read, defaults, "time_points", "time_range")[0]
        else:
            enforce("time_points", len(node.items()), node.place)
            times = np.array([read(item).finite(defaults) for item in node.items()])
        if not len(times) or not 0 <= times.min() <= times.max() <= 1e250:
            raise node.error("'times' needs at least one time, and none below 0", "Correct it, or leave it out.")
        return np.unique(times)

    def request(self, index: Array, fetch: Fetch = compute_here) -> Request:
        return replace(
            self.solver.request(self.scenarios.batch(index), self.measures), curves=True, times=self.times, fetch=fetch
        )

    @cached_property
    def seconds(self) -> float:
        """A rough time for one scenario with all its questions, from the costliest of a few."""
        count = self.scenarios.count
        corners = self.request(np.unique([0, self.scenarios.grid_count - 1, count - 1]))
        spread = self.request(self.scenarios.thinned(200))
        full = max(
            self.kind.seconds(corners.take(np.array([k]))) for k in range(corners.count)
        ) + self.kind.seconds_apart(spread)
        repeats = self.questions.evaluations() - 1
        return full + (
            repeats * self.kind.seconds(replace(corners.take(np.array([0])), curves=False)) if repeats else 0
        )

    @cached_property
    def _sample_pieces(self) -> int:
        uncertainty = self.questions.uncertainty
        return min(_MOST_PIECES, math.ceil(self.seconds / JOB_SECONDS), uncertainty.size) if uncertainty else 0

    @property
    def piece_names(self) -> tuple[str, ...]:
        """The parts of one scenario's work that get jobs of their own."""
        return (
            *self.kind.piece_names,
            *(f"samples {k}" for k in range(self._sample_pieces) if self._sample_pieces > 1),
        )

    def piece(self, name: str, scenario: int) -> Values:
        """One part of one scenario's work. It is empty if the scenario is at fault, which its own job will report."""
        index = np.array([scenario])
        request, position = self.request(index), self.piece_names.index(name) - len(self.kind.piece_names)
        if self.questions.uncertainty and position >= 0:
            return self.questions.uncertainty.piece(self.scenarios.batch(index), request, position, self._sample_pieces)
        try:
            return self.kind.piece(name, request) if len(self.solver.screen(request)[0]) else {}
        except InputError:
            return {}

    def solve(self, index: Array, fetch: Fetch = compute_here) -> Outcome:
        return self.questions.answer(self.scenarios.batch(index), self.request(index, fetch), self._sample_pieces)

    def check(self) -> tuple[list[str], Outcome]:
        """Validate every scenario without solving. Returns words on their sizes, and failed rows and warnings."""
        sizes, outcome = [], Outcome()
        for index in blocks(self.scenarios.count, 50_000):
            request = self.request(index)
            valid, screened = self.solver.screen(request)
            outcome.include(screened, index)
            if len(valid):
                size, found = self.kind.check(request.take(valid))
                outcome.include(found, index[valid])
                sizes.append(size)
        return list(dict.fromkeys(filter(None, sizes))), outcome
