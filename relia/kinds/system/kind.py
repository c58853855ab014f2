"""Studies of a system: which engine solves it, and what is added to that engine's numbers."""

from collections.abc import Iterable, Iterator
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from relia.core.arrays import Array, equal_values
from relia.core.errors import InputError
from relia.core.measures import RATE, TIME
from relia.core.rows import Outcome, Remark, Rows
from relia.engines.chain.checking import check_chains, probe
from relia.engines.chain.method import solve_by_chain
from relia.engines.chain.remarks import is_repairable
from relia.engines.composition.method import QUICK_SCHEDULED_CHAIN, Composer, Solver, wants_modules
from relia.engines.composition.parts import Splits
from relia.engines.rules.program import Program
from relia.engines.rules.schedule import timeline_of
from relia.engines.simulation.design import Design
from relia.engines.simulation.method import PIECES, check_runs, solve_by_simulation
from relia.engines.simulation.settings import Settings
from relia.engines.traits import traits_of
from relia.formats.source import ModelSource
from relia.inputs.dimensions import dimension_of
from relia.inputs.expression import evaluate, named, names_in
from relia.inputs.files import Sources
from relia.inputs.measures import Measure, read_measure
from relia.inputs.nodes import Node
from relia.inputs.request import FACTOR, Request
from relia.inputs.units import unit_text
from relia.inputs.yaml_writer import as_yaml
from relia.kinds.base import Checked, Cost, Kind, Outline
from relia.kinds.presentation import ModelSheet, Presentation, Shown
from relia.kinds.system import advice, writers
from relia.kinds.system.cost import chain_cost, chain_size, final_passes, likely_largest, module_size, size_bounds
from relia.kinds.system.counting import stepped_parameters, whole_parameters
from relia.kinds.system.keys import MARKOV_KEYS
from relia.kinds.system.measures import MEASURES
from relia.kinds.system.model_files import chain_sheet
from relia.kinds.system.safety import OCCURRENCE_SCALE, give_band, is_safety_function, rank_risk, time_down_for
from relia.model.lowering import lower
from relia.model.rules import RuleModel
from relia.model.system import System

_MOST_KEPT = 20
_SECONDS_TO_SIMULATE = 3.0
# A model is explored this far to see whether it is repairable.
_PROBE = 100_000
_ALWAYS_DRAWN = ("reliability", "unreliability", "failure_density", "hazard")


class BuiltSystem(NamedTuple):
    system: System
    program: Program
    splits: Splits


class SystemKind(Kind):
    keys, measure_types = MARKOV_KEYS, MEASURES
    writers = {"rules": writers.as_rules, "prism": writers.as_prism, "mtx": writers.as_matrix}

    def __init__(self, root: Node, sources: Sources) -> None:
        self.source = ModelSource(root.mapping(), sources)
        super().__init__(root, sources, self.source.parameters)
        self._built: dict[tuple[object, ...], BuiltSystem] = {}

    def built(self, values: dict[str, float], scaled: str = "") -> BuiltSystem:
        """Scenarios that agree in the parameters that shape the model share one."""
        key = (scaled, *(values[name] for name in self.source.shaping))
        if key not in self._built:
            system = self.built(values).system.scaled(scaled, named(FACTOR)) if scaled else self.source.build(values)
            if len(self._built) > _MOST_KEPT:
                self._built.clear()
            program = Program(lower(system), self.sources.limits)
            self._built[key] = BuiltSystem(system, program, Splits(program))
        return self._built[key]

    def read(self, first: dict[str, float]) -> Outline:
        fields, parameters = self.fields, self.parameters
        self.first = self.built(first)
        system, program, _ = self.first
        model = program.model
        times = [time for action in model.actions for time in (action.first, action.every) if time]
        uses = [(rule.rate, RATE) for rule in model.rules] + [(rule.mean_time, TIME) for rule in model.rules]
        parameters.label_units([*((expr, power) for expr, power in uses if expr), *((one.expr, TIME) for one in times)])
        method = fields["method"].choice(("auto", "chain", "simulate")) if "method" in fields else "auto"
        if method == "chain" and not model.is_markov:
            cause = "a model with 'time' has no Markov chain"
            raise fields["method"].error(cause, "Use 'stages' in it, or simulate it.")
        self.simulated = method == "simulate" or not model.is_markov
        self.one_chain = method == "chain"
        self.settings = Settings.read(fields.get("simulation"), parameters.scope, first)
        self.occurrence_scale = self._read_occurrence_scale(first)
        self._is_safety_function(model)
        self._warn(system, model)
        return Outline(
            usual_measures=partial(self._usual_measures, first),
            refusals={name: error for name in MEASURES if (error := self._refusal(name, model))},
            whole_parameters=whole_parameters(program, self.source.shaping, parameters, first),
            stepped_parameters=stepped_parameters(program, parameters, first),
            written_numbers=self._written_numbers,
            noise=self.settings.precision if self.simulated else 0.0,
            pieces=PIECES if self.simulated else (),
            curves=_ALWAYS_DRAWN,
            curves_are_rough=self.simulated,
            model=self.source.text.splitlines() or self.source.root.plain(),
        )

    def _read_occurrence_scale(self, first: dict[str, float]) -> Array:
        node = self.fields.get("occurrence_scale")
        if not node:
            return np.array(OCCURRENCE_SCALE)
        scale = np.array([self.parameters.scope.read(item).probability(first) for item in node.items()])
        if len(scale) != len(OCCURRENCE_SCALE) or (np.diff(scale) <= 0).any():
            raise node.error("this is not nine rising probabilities", "List where ranks 2 to 10 begin.")
        return scale

    def _is_safety_function(self, model: RuleModel, measures: Iterable[Measure] = ()) -> bool | None:
        return is_safety_function(self.fields, self.source.root.mapping(), model.causes, measures)

    def _warn(self, system: System, model: RuleModel) -> None:
        texts = [
            *advice.idle_keys(self.source.root.mapping(), system),
            *advice.blocks_taken_for_counts(system),
            *advice.doubtful_tags(system, self.parameters.declared),
            *advice.overhauls_that_keep_age(system, model),
        ]
        # A study's own failure condition may well be about a part of the model.
        if "failure" not in self.fields:
            texts += advice.unused_blocks(system)
        if "simulation" in self.fields and not self.simulated:
            texts.append(
                f"{self.fields['simulation'].place}: 'simulation' has no effect, since this model is solved exactly. "
                "Add 'method: simulate', or remove it."
            )
        for text in texts:
            self.sources.warn(text)

    def _usual_measures(self, first: dict[str, float]) -> list[str]:
        program, model = self.first.program, self.first.program.model
        if self._is_of_many_parts(first):
            return self._usual_measures_of_many_parts(first)
        measures = [] if self.simulated else ["states"]
        if model.causes:
            measures += ["mttf", "life(0.9)"] + (["cause_share"] if len(model.causes) > 1 else [])
            graph = None if self.simulated else probe(program, first, False, _PROBE)
            measures += ["availability", "unavailability"] if graph and is_repairable(graph) else []
        if not measures and not model.rewards:
            raise self.source.root.error("the model has nothing to measure", "Add 'failure' or 'rewards' to it.")
        return measures + (["reward"] if model.rewards else [])

    def _is_of_many_parts(self, first: dict[str, float]) -> bool:
        program, limits = self.first.program, self.sources.limits
        if self.simulated or self.one_chain or not program.model.causes:
            return False
        single = Request({name: np.array([value]) for name, value in first.items()}, 1, (), "", limits)
        if size_bounds(program.model, single)[0] <= limits["states"] or len(self.first.splits.plain.programs) == 1:
            return False
        return probe(program, first, True, _PROBE) is None

    def _usual_measures_of_many_parts(self, first: dict[str, float]) -> list[str]:
        """Those that need no chain over the whole."""
        model, scope = self.first.program.model, self.parameters.scope
        lasting = ["mttf", "life(0.9)"] + (["cause_share"] if len(model.causes) > 1 else [])
        ongoing = ["availability", "unavailability"] + (["downtime_share"] if model.blocks else [])
        measures = tuple(read_measure(self.root.derive(text), scope, MEASURES) for text in lasting)
        values = {name: np.array([value]) for name, value in first.items()}
        left = self._left_to_chain(self.first, Request(values, 1, measures, scope.time_unit, self.sources.limits))
        given = [measure.entry for measure in measures if measure not in left]
        is_repaired = not given or any(block.repair or block.hidden for block in self.first.system.blocks)
        return given + (ongoing if is_repaired else []) + (["reward"] if model.rewards else [])

    def _exactly(self, built: BuiltSystem, request: Request, chain: Solver, numbers: bool = True) -> Outcome:
        """By modules where that pays, and otherwise by `chain`."""
        is_small = self.one_chain or size_bounds(built.program.model, request).max() <= QUICK_SCHEDULED_CHAIN
        if is_small and not wants_modules(request):
            return chain(request)
        return Composer(built.splits, chain, numbers, self.one_chain).solve(request)

    def _left_to_chain(self, built: BuiltSystem, single: Request) -> tuple[Measure, ...]:
        left: list[Measure] = []

        def note(request: Request) -> Outcome:
            left.extend(request.measures)
            return Outcome()

        self._exactly(built, replace(single, curves=False, explains=False), note, numbers=False)
        return tuple(left)

    def _refusal(self, name: str, model: RuleModel) -> InputError | None:
        needs = MEASURES[name].needs
        if "failure" in needs and not model.causes:
            return InputError(f"'{name}' needs a failure condition", "Add 'failure' to the model or the study.")
        for part, present in (("rewards", model.rewards), ("events", model.events)):
            if part in needs and not present:
                return InputError(f"'{name}' needs {part}", f"Add '{part}' to the model.")
        if "blocks" in needs and not model.blocks:
            return InputError(f"'{name}' needs blocks", "Describe the model by 'components', or ask for 'sensitivity'.")
        if self.simulated and not hasattr(Design, name):
            return InputError(f"a simulated model has no '{name}'", "Remove this measure.")
        for cause in model.causes if "ranks" in needs else ():
            if not (cause.severity and cause.detection):
                remedy = "Write each cause as {when: …, severity: 1 to 10, detection: 1 to 10}."
                return InputError(f"'{name}' needs the ranks of the cause '{cause.name}'", remedy, cause.when.place)
        return None

    def _written_numbers(self, values: dict[str, float]) -> list[str]:
        try:
            return self.built(values).system.literal_numbers()
        except InputError:
            return []

    def _groups(self, request: Request, outcome: Outcome) -> Iterator[tuple[BuiltSystem, Array]]:
        """The valid scenarios, by model. The others get failed rows."""
        for group in equal_values(request.values, self.source.shaping, request.count):
            part = request.take(group)
            try:
                built = self.built(part.scenario(), request.scaled)
            except InputError as error:
                outcome.include(part.failure(error), group)
                continue
            problems = _unmet_demands(built.program.model, part)
            for position, problem in problems.items():
                outcome.include(part.take(np.array([position])).failure(problem), group[[position]])
            if len(problems) < len(group):
                yield built, np.delete(group, list(problems))

    def valid_program(self, single: Request) -> Program:
        program = self.built(single.scenario()).program
        for problem in _unmet_demands(program.model, single).values():
            raise problem
        return program

    def check(self, request: Request) -> Checked:
        outcome, sizes = Outcome(), list[tuple[bool, int]]()

        def check_chain(program: Program, part: Request) -> Outcome:
            found, counts = check_chains(program, part, final_passes(program.model, part))
            sizes.extend(counts)
            return found

        for built, index in self._groups(request, outcome):
            part = replace(request.take(index), curves=False)
            if self.simulated:
                found = check_runs(built.program, part)
            else:
                found = self._exactly(built, part, partial(check_chain, built.program), numbers=False)
            found.remarks += advice.scenario_remarks(built.system, part)
            outcome.include(found, index)
        return Checked(_size_text(sizes), outcome)

    def cost(self, request: Request) -> Cost:
        if self.simulated:
            return Cost(_SECONDS_TO_SIMULATE)
        model = self.first.program.model
        shaping = sorted((self.first.program.shaping_names | set(self.source.shaping)) & set(request.values))
        size, refusal, modules = 1.0, None, 0
        for position in likely_largest(request, shaping, size_bounds(model, request)):
            single = request.take(np.array([position]))
            try:
                program = self.valid_program(single)
                program.load(single.scenario())
            except InputError:
                continue
            built = self.built(single.scenario())
            left = replace(single, measures=self._left_to_chain(built, single))
            if len(left.measures) < len(single.measures):
                modules = max(modules, len(built.splits.plain.programs))
                size = max(size, *(module_size(one, single) for one in built.splits.plain.programs))
            size = max(size, chain_size(program, left) if left.measures else 1.0)
            if program.model.actions and left.measures and not position:
                try:
                    timeline_of(program.model, single)
                except InputError as error:
                    refusal = error.at(program.model.actions[0].first.place)
        times = names_in(*(time.expr for action in model.actions for time in (action.first, action.every) if time))
        groups = equal_values(request.values, sorted({*shaping, *times}), request.count)
        return replace(chain_cost(size, request, (len(groups) - 1) / request.count, modules), refusal=refusal)

    def evaluate(self, request: Request) -> Outcome:
        helpers = {measure.entry: helper for measure in request.measures if (helper := time_down_for(measure))}
        outcome = Outcome()
        for built, index in self._groups(request, outcome):
            part, system, program = request.take(index), built.system, built.program
            wider = replace(part, measures=(*part.measures, *helpers.values()))
            if self.simulated:
                found = solve_by_simulation(program, wider, self.settings)
            else:
                found = self._exactly(built, wider, partial(solve_by_chain, program))
            time_down = {
                entry: np.nan_to_num(found.gather(one.entry, None, part.count).value) for entry, one in helpers.items()
            }
            measures = {measure.entry: measure for measure in part.measures}
            found.rows = [rows for rows in found.rows if rows.entry in measures]
            for rows in found.rows:
                if not rows.failed:
                    down = time_down.get(rows.entry, np.zeros(part.count))[rows.index]
                    found.remarks += self._finish(rows, measures[rows.entry], program.model, part, down)
            if request.explains:
                found.remarks += advice.scenario_remarks(system, part)
            outcome.include(found, index)
        return outcome

    def _finish(
        self, rows: Rows, measure: Measure, model: RuleModel, request: Request, time_down: Array
    ) -> list[Remark]:
        traits, scope = traits_of(measure), self.parameters.scope
        if traits.sil_edges:
            return give_band(
                rows, measure, time_down, request.time_unit, self._is_safety_function(model, request.measures)
            )
        if "ranks" in traits.needs:
            cause = next(cause for cause in model.causes if cause.name == rows.item)
            rank_risk(rows, cause, self.occurrence_scale, request.take(rows.index))
        elif "rewards" in traits.needs:
            found = dimension_of(next(one.value.expr for one in model.rewards if one.name == rows.item), scope.names)
            is_summed = traits.argument != "t?"
            # A bare reward may be a capacity or a cost per hour, so its sum has no known unit.
            rows.unit = unit_text(found.power + TIME * is_summed, scope.time_unit) if found.marked else ""
        return []

    def present(self, shown: Shown) -> Presentation:
        # Slopes of a simulated curve are too noisy to show unasked.
        curves = (*_ALWAYS_DRAWN[: 2 if self.simulated else None], "unavailability")
        return Presentation(curves=curves, sheet=partial(self._sheet, shown))

    def _sheet(self, shown: Shown) -> ModelSheet:
        source, values = self.source, shown.scenario(shown.first)
        try:
            program = self.built(values).program
        except InputError:
            program = None
        try:
            rules = source.plain_rules(values)
        except InputError:
            rules = source.root.plain()
        sheet = chain_sheet(program, values, self.parameters.scope.time_unit, shown.about(shown.first), shown.title)
        listed = {
            key: part for key, part in rules.items() if key not in ("parameters", "title", "description", "anchors")
        }
        sheet.listings = {"Rules": source.text or as_yaml(listed)}
        if described := [f"{block.name}: {block.notes}" for block in self.first.system.blocks if block.notes]:
            sheet.listings["Parts"] = "\n".join(described)
        sheet.prose = [text for text in (source.title, source.description) if text]
        return sheet


def _size_text(sizes: list[tuple[bool, int]]) -> str:
    words = []
    for stops, noun in ((True, "working states"), (False, "reachable states")):
        if counts := [count for final, count in sizes if final == stops]:
            ends = dict.fromkeys(f"{end:,}" for end in (min(counts), max(counts)))
            words.append(f"{' to '.join(ends)} {noun}")
    return ", ".join(words)


def _unmet_demands(model: RuleModel, request: Request) -> dict[int, InputError]:
    problems: dict[int, InputError] = {}
    for quantity, holds, wanted, _ in model.demands:
        for position in np.flatnonzero(np.broadcast_to(evaluate(holds, request.values) != 1, request.count)).tolist():
            cause = f"this is {quantity.many(request.values, request.count)[position]:.12g}, and must be {wanted}"
            problems.setdefault(position, InputError(cause, "Correct the value.", quantity.place))
    return problems
