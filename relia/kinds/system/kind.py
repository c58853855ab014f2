"""Studies of a system: which engine solves it, and what is added to that engine's numbers."""

from collections.abc import Iterable, Iterator
from dataclasses import replace
from functools import cache, partial

import numpy as np

from relia.core.arrays import Array, equal_values
from relia.core.errors import InputError, quote
from relia.core.measures import RATE, TIME
from relia.core.rows import Outcome, Remark, Rows
from relia.engines.chain.checking import check_chains
from relia.engines.composition.cut_sets import CutSetChoice
from relia.engines.composition.method import FEW_VARIABLES
from relia.engines.composition.parts import Splits
from relia.engines.maintenance.accounts import is_account
from relia.engines.rules.schedule import timeline_of
from relia.engines.simulation.design import Design
from relia.engines.simulation.method import PIECES, check_runs
from relia.engines.simulation.settings import Settings
from relia.engines.traits import traits_of
from relia.formats.designs import DESIGN
from relia.formats.source import ModelSource
from relia.inputs.dimensions import dimension_of
from relia.inputs.expression import ONE, evaluate, named, names_in
from relia.inputs.files import Sources
from relia.inputs.measures import Measure, read_measure
from relia.inputs.nodes import Node
from relia.inputs.request import FACTOR, Request
from relia.inputs.scope import Quantity
from relia.inputs.units import unit_text
from relia.kinds.base import Checked, Cost, Kind, Outline
from relia.kinds.presentation import Presentation, Shown
from relia.kinds.system import advice, writers
from relia.kinds.system.cost import chain_cost, chain_size, final_passes, likely_largest, module_size, size_bounds
from relia.kinds.system.counting import shaping_names, stepped_parameters, whole_parameters
from relia.kinds.system.keys import CUT_SET_KEYS, MARKOV_KEYS
from relia.kinds.system.measures import MEASURES
from relia.kinds.system.properties import Properties
from relia.kinds.system.routes import AUTO, CHAIN, METHODS, USUAL_ACCURACY, Routes
from relia.kinds.system.safety import OCCURRENCE_SCALE, give_band, is_safety_function, rank_risk, time_down_for
from relia.kinds.system.sequences import is_ranking, refuse_gaps_and_overlaps, solve_by_sequence, weighted_sequences
from relia.kinds.system.sheets import Sheets
from relia.kinds.system.usual import usual_measures
from relia.model.rules import RuleModel

_MOST_KEPT = 20
_SECONDS_TO_SIMULATE = 3.0

_ALWAYS_DRAWN = ("reliability", "unreliability", "failure_density", "hazard")


class SystemKind(Kind):
    keys, measure_types = MARKOV_KEYS, MEASURES
    writers = {
        "rules": writers.as_rules,
        "prism": writers.as_prism,
        "mtx": writers.as_matrix,
        "open-psa": writers.as_open_psa,
    }

    def __init__(self, root: Node, sources: Sources) -> None:
        self.source = ModelSource(root, sources)
        super().__init__(root, sources, self.source.parameters)
        self._built: dict[tuple[object, ...], Splits] = {}
        self.properties = Properties(self.source.prism)
        self.measure_types = MEASURES | self.properties.types

    def built(self, values: dict[str, float], scaled: str = "") -> Splits:
        """Scenarios that agree in the parameters that shape the model share one."""
        key = (scaled, *(values[name] for name in self.source.shaping))
        if key not in self._built:
            system = self.built(values).system.scaled(scaled, named(FACTOR)) if scaled else self.source.build(values)
            if len(self._built) > _MOST_KEPT:
                self._built.clear()
            self._built[key] = Splits(system, self.sources.limits)
        return self._built[key]

    def read(self, first: dict[str, float]) -> Outline:
        parameters, source = self.parameters, self.source
        self.first, self.routes = self.built(first), self._read_routes(first)
        scenarios = [first | {DESIGN: float(position)} for position in range(len(source.designs))] or [first]
        self.each = each = [self.built(values) for values in scenarios]
        self.simulated = all(map(self.routes.simulates_all, each))
        self.occurrence_scale = self._read_occurrence_scale(first)
        self._is_safety_function(self.first.model)
        for values, splits in zip(scenarios, each, strict=True):
            self._label_units(splits)
            self._warn(source.root_of(values), splits)
            self._check_event_trees(splits, self.single(values))
        is_rough = self.simulated or any(not one.model.is_markov or _has_aged_repairs(one) for one in each)
        refusals = ((name, self._refusal(name, one)) for one in each for name in MEASURES)
        return Outline(
            usual_measures=partial(self._usual_measures_of_all, scenarios),
            refusals={name: one for name, one in refusals if one and name not in self.properties.types}
            | self.properties.refusals,
            whole_parameters=frozenset().union(
                *(whole_parameters(one, source.shaping, parameters, first) for one in each)
            ),
            stepped_parameters=frozenset().union(*(stepped_parameters(one, parameters, first) for one in each)),
            written_numbers=self._written_numbers,
            power_of=self._power_of,
            noise=self.routes.settings.precision if is_rough else 0.0,
            is_random=cache(partial(self._is_random, scenarios)),
            at_upper_end=dict.fromkeys(self._replacement_times(), "replacing early does not pay"),
            pieces=PIECES if self.simulated else (),
            curves=_ALWAYS_DRAWN,
            curves_are_rough=is_rough,
            model=source.as_plain_data(),
            uncertain=source.imported.uncertain if source.imported else {},
        )

    def ranks_by_sequence(self, splits: Splits) -> bool:
        """With event trees, no gate is the system's failure until the study says which."""
        tree = splits.system.tree
        return bool(tree and tree.event_trees and "top" not in self.fields and (tree.top or not splits.model.causes))

    def _check_event_trees(self, splits: Splits, single: Request) -> None:
        if splits.model.sequences and not _unmet_demands(splits.model, single):
            asked = self.single(single.scenario(), ["sequence"])
            refuse_gaps_and_overlaps(splits, single.scenario(), lambda own: self.routes.structure(own, asked))

    def _power_of(self, measure: Measure, item: str | None) -> float | None:
        if measure.name not in MEASURES:
            return None
        powers = {power for one in self.each for power in self._powers_in(one, measure, item)}
        return powers.pop() if len(powers) == 1 else None

    def _powers_in(self, splits: Splits, measure: Measure, item: str | None) -> Iterator[float | None]:
        """The power of time of this item; or without one, of each."""
        traits, tree = traits_of(measure), splits.system.tree
        for one in tree.event_trees if tree and "sequences" in traits.needs else ():
            if tree and any(item in (None, tree.item(one, way)) for way in one.ways):
                yield None if one.frequency is ONE else RATE
        for reward in splits.model.rewards if "rewards" in traits.needs else ():
            if item in (None, reward.name):
                found = dimension_of(reward.value.expr, self.parameters.scope.names)
                # A bare reward may be a capacity or a cost per hour, so its sum has no known unit.
                yield found.power + TIME * (traits.argument != "t?") if found.marked else None

    def _is_random(self, scenarios: list[dict[str, float]], measure: Measure) -> bool:
        for values, splits in zip(scenarios, self.each, strict=True):
            if not splits.is_maintained or not (splits.model.is_markov or is_account(measure)):
                return True
            if any(
                one.is_simulated
                for one in self.routes.leftovers(splits, replace(self.single(values), measures=(measure,)))
            ):
                return True
        return False

    def _replacement_times(self) -> list[str]:
        policies = (block.replace for one in self.each for block in one.system.blocks)
        return [time.expr.name for one in policies if one and (time := one.at_age or one.every) and time.expr.name]

    def _label_units(self, splits: Splits) -> None:
        model = splits.model
        times = [time for action in model.actions for time in (action.first, action.every) if time]
        uses = [(rule.rate, RATE) for rule in model.rules] + [(rule.mean_time, TIME) for rule in model.rules]
        for unit in splits.units if self.parameters.declared else ():
            uses += [
                (unit.constant_rate, RATE),
                (unit.repair.expr if isinstance(unit.repair, Quantity) else None, TIME),
            ]
        self.parameters.label_units(
            [*((one, power) for one, power in uses if one), *((one.expr, TIME) for one in times)]
        )

    def _read_routes(self, first: dict[str, float]) -> Routes:
        fields, scope = self.fields, self.parameters.scope
        method = fields["method"].choice(METHODS) if "method" in fields else AUTO
        accuracy = scope.read(fields["tolerance"]).fraction(first) if "tolerance" in fields else USUAL_ACCURACY
        listed = (
            scope.read(fields["cut_sets"].fields(CUT_SET_KEYS)["top"]).whole(first, 1, 100_000)
            if "cut_sets" in fields
            else 100
        )
        settings = Settings.read(fields.get("simulation"), scope, first)
        return Routes(method, settings, accuracy, "simulation" in fields, CutSetChoice(listed, first))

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

    def _warn(self, root: Node, splits: Splits) -> None:
        system, model = splits.system, splits.model
        if self.routes.method == CHAIN and not splits.is_markov:
            cause = "a model with 'time' has no Markov chain"
            raise self.fields["method"].error(cause, "Use 'stages' in it, or simulate it.")
        advice.refuse_unjoined_common_causes(system)
        texts = [
            *advice.idle_keys(root.mapping(), system),
            *advice.blocks_taken_for_counts(system),
            *(() if self.source.imported else advice.doubtful_tags(system, self.parameters.declared)),
            *advice.overhauls_that_keep_age(system, model),
        ]
        # A study's own failure condition may well be about a part of the model.
        if "failure" not in self.fields and not (self.source.imported and system.tree and system.tree.usual_time):
            texts += advice.unused_blocks(system)
        is_exact = all(one.is_markov and len(one.system.blocks) < FEW_VARIABLES for one in self.each)
        if "simulation" in self.fields and not self.simulated and is_exact:
            texts.append(
                f"{self.fields['simulation'].place}: 'simulation' has no effect, since this model is solved exactly. "
                "Add 'method: simulate', or remove it."
            )
        for text in texts:
            self.sources.warn(text)

    def _usual_measures_of_all(self, scenarios: list[dict[str, float]]) -> list[str]:
        for refusal in self.properties.refusals.values():
            if not self.properties.known:
                raise refusal
            self.sources.warn(str(refusal))
        if self.properties.known:
            return list(self.properties.known)
        first, *others = (usual_measures(self.built(one), self.routes, partial(self.single, one)) for one in scenarios)
        if not first:
            raise self.source.root.error("the model has nothing to measure", "Add 'failure' or 'rewards' to it.")
        return [entry for entry in first if all(entry in other for other in others)] or ["unavailability"]

    def single(self, values: dict[str, float], entries: Iterable[str] = ()) -> Request:
        scope = self.parameters.scope
        measures = tuple(read_measure(self.root.derive(text), scope, MEASURES) for text in entries)
        columns = {name: np.array([value]) for name, value in values.items()}
        return Request(columns, 1, measures, scope.time_unit, self.sources.limits)

    def _refusal(self, name: str, splits: Splits) -> InputError | None:
        needs, model = MEASURES[name].needs, splits.model
        if "blocks" in needs and self.ranks_by_sequence(splits):
            needs = ("blocks",)
            for sequence in weighted_sequences(splits.system) if not name.startswith("cut_set") else ():
                why = f"'{name}' is not given for {quote(sequence)}, whose paths each collect a number of their own"
                return InputError(why, "Name a gate with 'top', or ask for 'sensitivity' of 'sequence'.")
        if "failure" in needs and not model.causes and self.source.imported:
            return self.source.imported.without_top
        if "sequences" in needs and not model.sequences:
            return InputError(f"'{name}' needs an event tree", "Add 'event_trees' to the model.")
        if "gates" in needs and not model.gates:
            return InputError(f"'{name}' needs gates", "Add 'fault_tree' to the model.")
        if "failure" in needs and not model.causes:
            return InputError(f"'{name}' needs a failure condition", "Add 'failure' to the model or the study.")
        for part, present in (("rewards", model.rewards), ("events", model.events or model.blocks)):
            if part in needs and not present:
                return InputError(f"'{name}' needs {part}", f"Add '{part}' to the model.")
        for key in (key for key in ("costs", "stock") if key in needs):
            if not any(getattr(block, key) for one in self.each for block in one.system.blocks):
                return InputError(f"'{name}' needs '{key}'", "Add that to a component.")
        if "blocks" in needs and not model.blocks:
            return InputError(f"'{name}' needs blocks", "Describe the model by 'components', or ask for 'sensitivity'.")
        if self.routes.simulates_all(splits) and not hasattr(Design, name):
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

    def _groups(self, request: Request, outcome: Outcome) -> Iterator[tuple[Splits, Array]]:
        """The valid scenarios, by model. The others get failed rows."""
        for group in equal_values(request.values, self.source.shaping, request.count):
            part = request.take(group)
            try:
                built = self.built(part.scenario(), request.scaled)
            except InputError as error:
                outcome.include(part.failure(error), group)
                continue
            problems = _unmet_demands(built.model, part)
            problems = self._faulty_event_trees(built, part) | problems
            for position, problem in problems.items():
                outcome.include(part.take(np.array([position])).failure(problem), group[[position]])
            if len(problems) < len(group):
                yield built, np.delete(group, list(problems))

    def _faulty_event_trees(self, splits: Splits, request: Request) -> dict[int, InputError]:
        """House events may open a gap in some scenarios only."""
        problems, sequences = dict[int, InputError](), splits.system.rules.sequences
        houses = sorted(names_in(*(one.when for one in sequences)) & set(request.values))
        for group in equal_values(request.values, houses, request.count) if sequences else ():
            if (key := ("event trees", *(request.values[name][group[0]] for name in houses))) not in splits.kept:
                try:
                    splits.kept[key] = self._check_event_trees(splits, request.take(group[:1]))  # type: ignore[func-returns-value]
                except InputError as error:
                    splits.kept[key] = error
            problems |= dict.fromkeys(group.tolist(), splits.kept[key]) if splits.kept[key] else {}
        return problems

    def valid_system(self, single: Request) -> Splits:
        splits = self.built(single.scenario())
        for problem in _unmet_demands(splits.model, single).values():
            raise problem
        return splits

    def check(self, request: Request) -> Checked:
        outcome, sizes = Outcome(), list[tuple[bool, int]]()

        def check_chain(splits: Splits, part: Request) -> Outcome:
            found, counts = check_chains(splits.whole, part, final_passes(splits.model, part))
            sizes.extend(counts)
            return found

        request, asked = self._without_properties(request)
        for measure in asked:
            found = self.routes.follow(
                *self.properties.lowered(measure, request), check_chain, lambda *_: Outcome(), False
            )
            outcome.include(found, np.arange(request.count))
        for built, index in self._groups(request, outcome) if request.measures or not asked else ():
            part = replace(request.take(index), curves=False)
            found = self.routes.follow(built, part, check_chain, lambda own, some: check_runs(own.whole, some), False)
            found.remarks += advice.scenario_remarks(built.system, part)
            outcome.include(found, index)
        return Checked(_size_text(sizes), outcome)

    def _without_properties(self, request: Request) -> tuple[Request, list[Measure]]:
        asked = [one for one in request.measures if one.name in self.properties.known]
        return replace(request, measures=tuple(one for one in request.measures if one not in asked)), asked

    def cost(self, request: Request) -> Cost:
        request, asked = self._without_properties(request)
        if asked:
            size = min(float(size_bounds(self.first.model, request).max()), request.limits["states"])
            each = chain_cost(size, self.properties.lowered(asked[0], request)[1], 0, 0, 0)
            return replace(each, seconds=each.seconds * (len(asked) + len(request.measures)))
        if self.simulated:
            return Cost(_SECONDS_TO_SIMULATE)
        model = self.first.model
        shaping = (
            sorted((shaping_names(model) | set(self.source.shaping)) & set(request.values)) if request.values else []
        )
        size, refusal, modules, units, extra = 1.0, None, 0, 0, 0.0
        for position in likely_largest(request, shaping, size_bounds(model, request)):
            single = request.take(np.array([position]))
            try:
                built = self.valid_system(single)
                leftovers = self.routes.leftovers(built, single)
                for left in (one for one in leftovers if one.measures and not one.is_simulated):
                    left.splits.whole.load(single.scenario())
                    size = max(size, chain_size(left.splits.whole, replace(single, measures=left.measures)))
                    if built.model.actions and not position:
                        refusal = _schedule_refusal(built.model, single)
            except InputError:
                continue
            if any(one.is_simulated for one in leftovers) or not built.model.is_markov:
                extra = _SECONDS_TO_SIMULATE
            if sum(len(one.measures) for one in leftovers) < len(single.measures):
                parts = (built.lumped or built).plain
                programs = [parts.programs[twin] for twin in set(parts.twins)]
                modules, units = max(modules, len(programs)), max(units, len(parts))
                size = max([size, *(module_size(one, single) for one in programs)])
        times = names_in(*(time.expr for action in model.actions for time in (action.first, action.every) if time))
        groups = equal_values(request.values, sorted({*shaping, *times}), request.count)
        found = chain_cost(size, request, (len(groups) - 1) / request.count, modules, units)
        return replace(found, seconds=found.seconds + extra, refusal=refusal)

    def evaluate(self, request: Request) -> Outcome:
        (request, asked), outcome = self._without_properties(request), Outcome()
        for measure in () if request.piece else asked:
            outcome.include(self.properties.solve(measure, request, self.routes.solve), np.arange(request.count))
        helpers = {measure.entry: helper for measure in request.measures if (helper := time_down_for(measure))}
        for built, index in self._groups(request, outcome) if request.measures or not asked else ():
            part, system = request.take(index), built.system
            found = self._solve(built, replace(part, measures=(*part.measures, *helpers.values())))
            time_down = {
                entry: np.nan_to_num(found.gather(one.entry, None, part.count).value) for entry, one in helpers.items()
            }
            measures = {measure.entry: measure for measure in part.measures}
            found.rows = [
                one
                for rows in found.rows
                if rows.entry in measures
                for one in (
                    rows.by_item() if {"ranks", "sequences"} & set(traits_of(measures[rows.entry]).needs) else [rows]
                )
            ]
            for rows in found.rows:
                if not rows.failed:
                    down = time_down.get(rows.entry, np.zeros(part.count))[rows.index]
                    found.remarks += self._finish(rows, measures[rows.entry], built, part, down)
            if request.explains:
                found.remarks += advice.scenario_remarks(system, part)
            outcome.include(found, index)
        return outcome

    def _solve(self, splits: Splits, request: Request) -> Outcome:
        rankings = tuple(filter(is_ranking, request.measures)) if self.ranks_by_sequence(splits) else ()
        rest = replace(request, measures=tuple(one for one in request.measures if one not in rankings))
        outcome = self.routes.solve(splits, rest) if rest.measures or not rankings else Outcome()
        if rankings and not request.piece:
            outcome.rows += solve_by_sequence(splits, replace(request, measures=rankings), self.routes.solve).rows
        return outcome

    def _finish(self, rows: Rows, measure: Measure, splits: Splits, request: Request, time_down: Array) -> list[Remark]:
        traits, scope, model = traits_of(measure), self.parameters.scope, splits.model
        if traits.sil_edges:
            return give_band(
                rows, measure, time_down, request.time_unit, self._is_safety_function(model, request.measures)
            )
        if "ranks" in traits.needs:
            cause = next(cause for cause in model.causes if cause.name == rows.item)
            rank_risk(rows, cause, self.occurrence_scale, request.take(rows.index))
        elif traits.power is None:
            power = next(self._powers_in(splits, measure, rows.item), None)
            rows.unit = unit_text(power or 0, scope.time_unit)
        return []

    def present(self, shown: Shown) -> Presentation:
        # Slopes of a simulated curve are too noisy to show unasked.
        curves = (*_ALWAYS_DRAWN[: 2 if self.simulated else None], "unavailability")
        sheets = Sheets(self, shown)
        return Presentation(
            curves=curves,
            sheet=sheets.sheet,
            verdicts=sheets.single_points(),
            findings=[*sheets.unsettled(), *sheets.coverage(), *sheets.findings(), *sheets.caveats()],
            ranks_for=sheets.ranks_for,
        )


def _has_aged_repairs(splits: Splits) -> bool:
    return any((unit.repair or unit.replace) and not unit.is_markov for unit in splits.units)


def _schedule_refusal(model: RuleModel, single: Request) -> InputError | None:
    try:
        timeline_of(model, single)
    except InputError as error:
        return error.at(model.actions[0].first.place)
    return None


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
