"""The `markov` kind of study. The solvers are imported late, since planning must stay quick."""

import math
from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

import numpy as np

from relia.core.arrays import Array, Values, equal_columns
from relia.core.errors import InputError
from relia.core.rows import Outcome, Rows
from relia.engines.rules.program import Program
from relia.engines.rules.schedule import timeline_of
from relia.engines.simulation.settings import STREAMS, Settings
from relia.formats.source import ModelSource
from relia.inputs.dimensions import TIME, dimension_of
from relia.inputs.expression import evaluate, names_in
from relia.inputs.parameters import Parameters
from relia.inputs.units import unit_text
from relia.kinds.base import Kind, Measure, Request
from relia.kinds.system import measures as catalogue
from relia.model.rules import Model

if TYPE_CHECKING:
    from relia.engines.rules.explore import Graph

_SURELY_SMALL, _PROBE = 200, 100_000


class MarkovKind(Kind):
    measure_types = catalogue.MEASURES

    def read_parameters(self) -> Parameters:
        self.source = ModelSource(self.fields, self.sources)
        return self.source.parameters

    def read(self, first: dict[str, float]) -> None:
        fields, scope = self.fields, self.parameters.scope
        self._programs: dict[tuple[float, ...], Program] = {}
        self.first_program = program = self.program(first)
        self.model = model = program.model
        self.source.infer_units(model)
        method = fields["method"].choice(("auto", "chain", "simulate")) if "method" in fields else "auto"
        if method == "chain" and not model.is_markov:
            raise fields["method"].error(
                "a model with 'time' has no Markov chain", "Use 'stages' in it, or simulate it."
            )
        self.simulated = method == "simulate" or not model.is_markov
        self.settings = Settings.read(fields.get("simulation"), scope, first)
        if self.simulated:
            self.curves_are_rough = True
            self.noise, self.piece_names = self.settings.precision, tuple(f"runs {k}" for k in range(STREAMS))
        self.occurrence_scale = np.array(catalogue.OCCURRENCE_SCALE)
        if node := fields.get("occurrence_scale"):
            self.occurrence_scale = np.array([scope.read(item).probability(first) for item in node.items()])
            if len(self.occurrence_scale) != 9 or (np.diff(self.occurrence_scale) <= 0).any():
                raise node.error("this is not nine rising probabilities", "List where ranks 2 to 10 begin.")
        # A whole number that is only compared with the state, such as K in 'main < K', counts things too.
        continuous = names_in(*program.amounts, *(branch.probability for _, branch in program.branches))
        thresholds = {
            name for name in (program.shaping_names - continuous) & set(first) if not self.parameters.unit(name)
        }
        counting = self.parameters.with_ancestors(model.counts | thresholds | set(self.source.shaping))
        self.whole_parameters = {name for name in counting if first[name].is_integer()}

    def program(self, values: dict[str, float]) -> Program:
        key = tuple(values[name] for name in self.source.shaping)
        if key not in self._programs:
            if len(self._programs) > 20:
                self._programs.clear()
            self._programs[key] = Program(self.source.build(values))
        return self._programs[key]

    def identity(self) -> Any:
        return [self.source.text, _without_prose(self.source.root.plain())]

    def probe(self, values: dict[str, float], stops: bool, most: int) -> "Graph | None":
        """The graph of one scenario, if it is valid and has at most so many states."""
        from relia.engines.rules.explore import explore

        try:
            return explore(self.program(values), values, stops, most=most)
        except InputError:
            return None

    def usual_measures(self, first: dict[str, float]) -> list[str]:
        model = self.model
        measures = [] if self.simulated else ["states"]
        if model.causes:
            measures += ["mttf", "life(0.9)"] + (["cause_share"] if len(model.causes) > 1 else [])
        if model.causes and not self.simulated:
            from relia.engines.chain.remarks import is_repairable

            graph = self.probe(first, False, _PROBE)
            measures += ["availability", "unavailability"] if graph and is_repairable(graph) else []
        if not measures and not model.rewards:
            raise self.source.root.error("the model has nothing to measure", "Add 'failure' or 'rewards' to it.")
        return measures + (["reward"] if model.rewards else [])

    def check_measure(self, measure: Measure) -> None:
        name, model = measure.name, self.model
        if not model.causes and name not in catalogue.WITHOUT_FAILURE:
            raise measure.error(f"'{name}' needs a failure condition", "Add 'failure' to the model or the study.")
        if name in catalogue.REWARD_MEASURES and not model.rewards:
            raise measure.error(f"'{name}' needs rewards", "Add 'rewards' to the model.")
        if name == "count" and not model.events:
            raise measure.error("'count' needs events", "Add 'events' to the model.")
        if self.simulated and name in (*catalogue.SIZES, "reachable_states"):
            raise measure.error(f"a simulated model has no '{name}'", "Remove this measure.")
        for cause in model.causes if name == "rpn" else ():
            if not (cause.severity and cause.detection):
                remedy = "Write each cause as {when: …, severity: 1 to 10, detection: 1 to 10}."
                raise InputError(f"'rpn' needs the ranks of the cause '{cause.name}'", remedy, cause.when.place)

    def _passes(self, request: Request) -> list[bool]:
        """Whether failed states are final, for each graph that the measures need."""
        return sorted(
            {bool(self.model.causes) and m.name not in catalogue.ONGOING for m in request.measures}, reverse=True
        )

    def seconds(self, request: Request) -> float:
        if self.simulated:
            return 3.0
        values = request.scenario()
        try:
            program = self.program(values)
            registers, ranges = program.load(values)
        except InputError:
            return 1e-3
        # A variable without a maximum most often counts down from its initial value.
        highs = [
            high if one.high else max(now, 3)
            for one, high, now in zip(program.model.variables, ranges[:, 1], registers, strict=False)
        ]
        size = math.prod(min(float(high - low + 1), 1e6) for high, low in zip(highs, ranges[:, 0], strict=True))
        if size > _SURELY_SMALL:
            graphs = [self.probe(values, stops, _PROBE) for stops in self._passes(request)]
            size = max(int((one.cause < 0).sum() if one.stops else len(one.cause)) if one else 1e7 for one in graphs)
            self.may_be_large |= size > 500
        elif self._passes(request) == [True]:
            size = size / 3
        points = 0 if not request.curves else 101 if request.times is None else len(request.times)
        work = 1 + 3 * sum(measure.name == "life" for measure in request.measures) + points / 20
        return (4e-5 + min(4e-9 * size**3, 3e-5 * size)) * work

    def seconds_apart(self, request: Request) -> float:
        times = [time.expr for action in self.model.actions for time in (action.first, action.every) if time]
        apart = (self.first_program.shaping_names | set(self.source.shaping) | names_in(*times)) & set(request.values)
        groups = equal_columns(np.array([request.values[name] for name in sorted(apart)]).reshape(-1, request.count))
        return 0.01 * (len(groups) - 1) / request.count

    def _groups(self, request: Request, outcome: Outcome) -> Iterator[tuple[Program, Array]]:
        """The valid scenarios, by model. The others get failed rows."""
        shaping = np.array([request.values[name] for name in self.source.shaping]).reshape(-1, request.count)
        for group in equal_columns(shaping):
            part = request.take(group)
            try:
                program = self.program(part.scenario())
            except InputError as error:
                outcome.include(part.failure(error), group)
                continue
            problems = _unmet_demands(program.model, part)
            for position, problem in problems.items():
                outcome.include(part.take(np.array([position])).failure(problem), group[[position]])
            if len(problems) < len(group):
                yield program, np.delete(group, list(problems))

    def refuse_excess(self, request: Request) -> None:
        if self.model.actions and not self.simulated and not self.screen(request).rows:
            try:
                timeline_of(self.model, request)
            except InputError as error:
                raise error.at(self.model.actions[0].first.place) from None

    def screen(self, request: Request) -> Outcome:
        """Failed rows for the scenarios whose model cannot be built."""
        outcome = Outcome()
        list(self._groups(request, outcome))
        return outcome

    def evaluate(self, request: Request) -> Outcome:
        outcome, time_unit = Outcome(), self.parameters.scope.time_unit
        for program, index in self._groups(request, outcome):
            part = request.take(index)
            if self.simulated:
                from relia.engines.simulation.method import solve_by_simulation

                found = solve_by_simulation(program, part, self.settings, time_unit)
            else:
                from relia.engines.chain.method import solve_by_chain

                found = solve_by_chain(program, part, time_unit)
            for rows in found.rows:
                self._finish(rows, program.model, part)
            outcome.include(found, index)
        return outcome

    def _finish(self, rows: Rows, model: Model, request: Request) -> None:
        """What a measure adds to its number, however that was found."""
        scope = self.parameters.scope
        if rows.measure in ("pfd_avg", "pfh") and not rows.failed:
            catalogue.note_safety_level(rows, scope.time_unit)
        elif rows.measure == "rpn" and not rows.failed:
            cause = next(cause for cause in model.causes if cause.name == rows.item)
            catalogue.rank_risk(rows, cause, self.occurrence_scale, request.take(rows.index))
        elif rows.measure in catalogue.REWARD_MEASURES and not rows.failed:
            value = next(reward.value for reward in model.rewards if reward.name == rows.item)
            found = dimension_of(value.expr, scope.names)
            # A bare reward may be a capacity or a cost per hour, so its sum has no known unit.
            rows.unit = (
                unit_text(found.power + TIME * (rows.measure != "reward"), scope.time_unit) if found.marked else ""
            )

    def piece(self, name: str, request: Request) -> Values:
        from relia.engines.simulation.method import simulate_stream

        for program, _ in self._groups(request, Outcome()):
            return simulate_stream(program, request, self.settings, self.piece_names.index(name))
        return {}

    def check(self, request: Request) -> tuple[str, Outcome]:
        from relia.engines.chain.checking import check_chains, check_runs

        outcome, sizes = Outcome(), []
        for program, index in self._groups(request, outcome):
            if self.simulated:
                outcome.include(check_runs(program, request.take(index)), index)
            else:
                found, counts = check_chains(program, request.take(index), self._passes(request))
                outcome.include(found, index)
                sizes += counts
        return _size_text(sizes), outcome


def _size_text(sizes: list[tuple[bool, int]]) -> str:
    words = []
    for stops, noun in ((True, "working states"), (False, "reachable states")):
        if counts := [count for kind, count in sizes if kind == stops]:
            words.append(f"{min(counts):,}{(f' to {max(counts):,}' if max(counts) > min(counts) else '')} {noun}")
    return ", ".join(words)


def _unmet_demands(model: Model, request: Request) -> dict[int, InputError]:
    problems: dict[int, InputError] = {}
    for quantity, holds, wanted in model.demands:
        for position in np.flatnonzero(np.broadcast_to(evaluate(holds, request.values) != 1, request.count)).tolist():
            cause = f"this is {quantity.many(request.values, request.count)[position]:.12g}, and must be {wanted}"
            problems.setdefault(position, InputError(cause, "Correct the value.", quantity.place))
    return problems


def _without_prose(model: dict[str, Any]) -> dict[str, Any]:
    return {key: value for key, value in model.items() if key not in ("title", "description")}
