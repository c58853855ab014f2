"""Studies of a system: which engine solves it, and what is added to that engine's numbers."""

from collections.abc import Iterable, Iterator
from dataclasses import replace
from functools import cache, partial

import numpy as np

from relia.core.arrays import Array, equal_values
from relia.core.documents import Chapter
from relia.core.errors import InputError
from relia.core.measures import RATE, TIME
from relia.core.rows import Outcome, Remark, Rows
from relia.elaborate.meaning import elaborate
from relia.engines.composition.cut_sets import CutSetChoice
from relia.engines.composition.parts import Decomposition
from relia.engines.composition.structure import Structure
from relia.engines.execution import explored
from relia.engines.simulation.method import PIECES
from relia.engines.simulation.settings import Settings
from relia.engines.sizes import size_bounds
from relia.engines.steps import AUTO, CHAIN, FEW_VARIABLES, METHODS, is_exact
from relia.engines.traits import traits_of
from relia.expressions.dimensions import dimension_of
from relia.expressions.expression import named, names_in
from relia.expressions.parser import canonical_name
from relia.expressions.units import unit_text
from relia.formats.designs import DESIGN
from relia.formats.source import ModelSource
from relia.inputs.files import Sources
from relia.inputs.measures import Measure, read_measure
from relia.inputs.nodes import Node, entries_of
from relia.inputs.scope import Quantity
from relia.kinds.base import Checked, Cost, Kind, Outline
from relia.kinds.presentation import Presentation, Shown
from relia.kinds.system import advice
from relia.kinds.system.causes import single_points_of
from relia.kinds.system.checking import PlanCheck
from relia.kinds.system.cost import (
    SECONDS_TO_SIMULATE,
    chain_cost,
    cost_of_plans,
)
from relia.kinds.system.counting import probability_names, stepped_parameters, whole_parameters
from relia.kinds.system.keys import CUT_SET_KEYS, MARKOV_KEYS
from relia.kinds.system.measures import MEASURES
from relia.kinds.system.no_credit import take_the_worse, without_credit
from relia.kinds.system.plant_pages import PlantPages
from relia.kinds.system.properties import Properties
from relia.kinds.system.refusals import missing_for
from relia.kinds.system.risk.pages import RiskPages
from relia.kinds.system.risk.solving import RiskSolver, ranks_by_sequence, risk_measures, rows_of_groups
from relia.kinds.system.risk.terms import RiskModel
from relia.kinds.system.routes import USUAL_ACCURACY, Routes
from relia.kinds.system.safety import OCCURRENCE_SCALE, give_band, is_safety_function, rank_risk, time_down_for
from relia.kinds.system.sequences import refuse_gaps_and_overlaps
from relia.kinds.system.sheets import Sheets, SolvedSystems
from relia.kinds.system.usual import usual_measures
from relia.kinds.system.writers import WRITERS, WrittenModel
from relia.model.rules import RuleModel
from relia.model.valid_values import broken_constraints
from relia.request import FACTOR, Request, compute_here

_MOST_KEPT, _SECONDS_FOR_A_TREE = 20, 0.002
BY_EVENT_TREES = "tree by tree, each by a decision diagram"

_ALWAYS_DRAWN = ("reliability", "unreliability", "failure_density", "hazard")


class SystemKind(Kind):
    keys, measure_types = MARKOV_KEYS, MEASURES
    formats = WRITERS.keys()

    def __init__(self, root: Node, sources: Sources) -> None:
        self.source = ModelSource(root, sources)
        super().__init__(root, sources, self.source.parameters)
        self._built: dict[tuple[object, ...], Decomposition] = {}
        self.properties = Properties(self.source.prism)
        self.measure_types = MEASURES | self.properties.types

    def built(self, values: dict[str, float], scaled: str = "") -> Decomposition:
        """Scenarios that agree in the parameters that shape the model share one."""
        key = (scaled, *(values[name] for name in self.source.shaping))
        if key not in self._built:
            if scaled:
                system = self.built(values).system.scaled(scaled, named(FACTOR))
            else:
                system = elaborate(self.source.build(values), self.sources.warn)
            if len(self._built) > _MOST_KEPT:
                self._built.clear()
            self._built[key] = Decomposition(system, self.sources.limits)
        return self._built[key]

    def read(self, first: dict[str, float]) -> Outline:
        parameters, source = self.parameters, self.source
        self.first, self.routes = self.built(first), self._read_routes(first)
        scenarios = [first | {DESIGN: float(position)} for position in range(len(source.designs))] or [first]
        self.each = each = [self.built(values) for values in scenarios]
        has_plants = any(one.system.is_plant or one.system.has_costs_without_rules for one in each)
        self.simulated = not has_plants and all(map(self.routes.simulates_all, each))
        self.occurrence_scale = self._read_occurrence_scale(first)
        self._is_safety_function(self.first.model)
        for values, decomposition in zip(scenarios, each, strict=True):
            self._label_units(decomposition)
            self._warn(source.root_of(values), decomposition)
            self._check_event_trees(decomposition, self.single(values))
        is_rough = (
            self.simulated
            or has_plants
            or any(not one.simplest.model.is_markov or _has_aged_repairs(one) for one in each)
        )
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
            shares_random_numbers=has_plants,
            is_random=cache(partial(self._is_random, scenarios)),
            at_upper_end=dict.fromkeys(self._replacement_times(), "replacing early does not pay"),
            pieces=PIECES if self.simulated else (),
            curves=_ALWAYS_DRAWN,
            curves_are_rough=is_rough,
            model=source.as_plain_data(),
            uncertain=source.uncertain,
            drawn_with=source.drawn_with,
            probabilities=frozenset(name for values in scenarios for name in probability_names(source.build(values))),
        )

    def _check_event_trees(self, decomposition: Decomposition, single: Request) -> None:
        def structure_of(own: Decomposition, values: dict[str, float]) -> Structure | None:
            return self.routes.structure(own, self.single(values, ["sequence"]))

        if risk := RiskModel.of(decomposition):
            risk.refuse_mixed_units()
        if decomposition.model.sequences and not _unmet_constraints(decomposition, single):
            refuse_gaps_and_overlaps(decomposition, single.scenario(), structure_of)

    def _power_of(self, measure: Measure, item: str | None) -> float | None:
        if measure.name not in MEASURES:
            return None
        powers = {power for one in self.each for power in self._powers_in(one, measure, item)}
        return powers.pop() if len(powers) == 1 else None

    def _powers_in(self, decomposition: Decomposition, measure: Measure, item: str | None) -> Iterator[float | None]:
        """The power of time of this item; or without one, of each."""
        traits, tree = traits_of(measure), decomposition.system.tree
        for one in tree.event_trees if tree and "sequences" in traits.needs else ():
            if tree and any(item in (None, tree.item(one, path)) for path in one.paths):
                yield RATE if one.has_frequency else None
        for one in tree.event_trees if tree and "end states" in traits.needs else ():
            if any(end for path in one.paths for end in path.ends if item in (None, end)):
                yield RATE if one.has_frequency else None
        for reward in decomposition.model.rewards if "rewards" in traits.needs else ():
            if item in (None, reward.name):
                found = dimension_of(reward.value.expr, self.parameters.scope.names)
                # A bare reward may be a capacity or a cost per hour, so its sum has no known unit.
                yield found.power + TIME * (traits.argument != "t?") if found.marked else None

    def _is_random(self, scenarios: list[dict[str, float]], measure: Measure) -> bool:
        for values, decomposition in zip(scenarios, self.each, strict=True):
            is_planned = decomposition.is_maintained and (
                decomposition.model.is_markov or traits_of(measure).is_account
            )
            if not (is_planned or decomposition.system.is_plant):
                return True
            plan = self.routes.plan(decomposition, replace(self.single(values), measures=(measure,)))
            if not is_exact(explored(plan, self.routes)):
                return True
        return False

    def _replacement_times(self) -> list[str]:
        policies = (block.upkeep.replace for one in self.each for block in one.system.blocks)
        return [time.expr.name for one in policies if one and (time := one.at_age or one.every) and time.expr.name]

    def _label_units(self, decomposition: Decomposition) -> None:
        model = decomposition.model
        times = [time for action in model.actions for time in (action.first, action.every) if time]
        uses = [(rule.rate, RATE) for rule in model.rules] + [(rule.mean_time, TIME) for rule in model.rules]
        for unit in decomposition.independent if self.parameters.declared else ():
            uses += [
                (unit.rate, RATE),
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

    def _warn(self, root: Node, decomposition: Decomposition) -> None:
        system, model = decomposition.system, decomposition.model
        if self.routes.method == CHAIN and system.block_without_rules:
            cause = f"a model with '{system.block_without_rules.key_without_rules}' has no Markov chain"
            raise self.fields["method"].error(cause, "Remove 'method'.")
        if self.routes.method == CHAIN and not decomposition.is_markov:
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
        if (
            system.discount
            and self.fields.get("model", root).is_mapping
            and "present_cost" not in repr(self.root.plain())
        ):
            texts.append(
                f"{system.discount.place}: 'discount' has no effect unless a study asks for 'present_cost(t)'."
            )
        is_small = all(
            one.is_markov and not one.system.is_plant and len(one.system.blocks) < FEW_VARIABLES for one in self.each
        )
        if "simulation" in self.fields and not self.simulated and is_small:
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
        if self.source.imported and self.source.imported.without_numbers:
            self.sources.warn(str(self.source.imported.without_numbers))
            return ["cut_set_count", "cut_set_probability"]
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

    def _refusal(self, name: str, decomposition: Decomposition) -> InputError | None:
        needs, model = MEASURES[name].needs, decomposition.model
        if self.source.imported and self.source.imported.without_numbers and not MEASURES[name].of_cut_sets:
            return self.source.imported.without_numbers
        if "blocks" in needs and ranks_by_sequence(decomposition, self.fields):
            needs = ("sequences",)
        tree = decomposition.system.tree
        if "failure" in needs and not model.causes and self.source.imported and not (tree and tree.subject):
            return self.source.imported.without_top
        return missing_for(name, needs, decomposition, self.each, self.routes.simulates_all(decomposition))

    def _written_numbers(self, values: dict[str, float]) -> list[str]:
        try:
            return self.built(values).system.literal_numbers()
        except InputError:
            return []

    def _groups(self, request: Request, outcome: Outcome) -> Iterator[tuple[Decomposition, Array]]:
        """The valid scenarios, by model. The others get failed rows."""
        for group in equal_values(request.values, self.source.shaping, request.count):
            part = request.take(group)
            try:
                built = self.built(part.scenario(), request.scaled)
            except InputError as error:
                outcome.include(part.failure(error), group)
                continue
            problems = _unmet_constraints(built, part)
            problems = self._faulty_event_trees(built, part) | problems
            for position, problem in problems.items():
                outcome.include(part.take(np.array([position])).failure(problem), group[[position]])
            if len(problems) < len(group):
                yield built, np.delete(group, list(problems))

    def _faulty_event_trees(self, decomposition: Decomposition, request: Request) -> dict[int, InputError]:
        """House events may open a gap in some scenarios only."""
        problems, sequences = dict[int, InputError](), decomposition.system.rules.sequences
        houses = sorted(names_in(*(one.when for one in sequences)) & set(request.values))
        houses += sorted(request.values.keys() - self.parameters.declared.keys() - {FACTOR})
        for group in equal_values(request.values, houses, request.count) if sequences else ():
            if (key := ("event trees", *(request.values[name][group[0]] for name in houses))) not in decomposition.kept:
                try:
                    decomposition.kept[key] = self._check_event_trees(decomposition, request.take(group[:1]))  # type: ignore[func-returns-value]
                except InputError as error:
                    decomposition.kept[key] = error
            problems |= dict.fromkeys(group.tolist(), decomposition.kept[key]) if decomposition.kept[key] else {}
        return problems

    def valid_system(self, single: Request) -> Decomposition:
        decomposition = self.built(single.scenario())
        for problem in _unmet_constraints(decomposition, single).values():
            raise problem
        return decomposition

    def check(self, request: Request) -> Checked:
        (request, asked), outcome, check = self._without_properties(request), Outcome(), PlanCheck(self.routes)
        for measure in asked:
            plan = self.routes.plan(*self.properties.lowered(measure, request))
            outcome.include(check.of(plan), np.arange(request.count))
        for built, index in self._groups(request, outcome) if request.measures or not asked else ():
            part, own = self._without_risk(built, request.take(index))
            found = check.of(self.routes.plan(built, part, request.explains) if part.measures or not own else ())
            check.add(BY_EVENT_TREES, [one.entry for one in own])
            found.remarks += advice.scenario_remarks(built.system, part)
            outcome.include(found, index)
        return check.result(outcome)

    def _model_in(self, values: dict[str, float]) -> WrittenModel:
        changed = {canonical_name(name) for key in ("set", "sweep") for name in entries_of(self.fields, key)}
        return WrittenModel(self.source, self.valid_system(self.single(values)), values, changed)

    def written(self, form: str, single: Request) -> tuple[str, list[str]]:
        if self.source.imported and self.source.imported.without_numbers:
            raise self.source.imported.without_numbers
        return WRITERS[form](self._model_in(single.scenario()))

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
            return Cost(SECONDS_TO_SIMULATE)
        request, own = self._without_risk(self.first, request)
        trees = self.first.system.tree.event_trees if own and self.first.system.tree else ()
        found = (
            cost_of_plans(self.first.model, self.source.shaping, request, self.valid_system, self.routes)
            if request.measures or not own
            else Cost(0)
        )
        return replace(
            found, seconds=found.seconds + _SECONDS_FOR_A_TREE * len(trees) / (1 if request.explains else 20)
        )

    def _without_risk(self, decomposition: Decomposition, request: Request) -> tuple[Request, list[Measure]]:
        own = risk_measures(decomposition, request.measures, self.fields)
        return replace(request, measures=tuple(one for one in request.measures if one not in own)), own

    def evaluate(self, request: Request) -> Outcome:
        (request, asked), outcome = self._without_properties(request), Outcome()
        for measure in () if request.piece else asked:
            outcome.include(self.properties.solve(measure, request, self.routes.solve), np.arange(request.count))
        helpers = {measure.entry: helper for measure in request.measures if (helper := time_down_for(measure))}
        for built, index in self._groups(request, outcome) if request.measures or not asked else ():
            part, system = request.take(index), built.system
            found = self._solve(built, replace(part, measures=(*part.measures, *helpers.values())))
            self._deny_credit_for_common_causes(found, built, part)
            time_down = {
                entry: np.nan_to_num(found.gather(one.entry, None, part.count).value) for entry, one in helpers.items()
            }
            measures = {measure.entry: measure for measure in part.measures}
            found.rows = [
                one
                for rows in found.rows
                if rows.entry in measures
                for one in (
                    rows.by_item()
                    if {"ranks", "sequences", "end states"} & set(traits_of(measures[rows.entry]).needs)
                    else [rows]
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

    def _deny_credit_for_common_causes(self, found: Outcome, built: Decomposition, request: Request) -> None:
        banded = tuple(measure for measure in request.measures if traits_of(measure).sil_edges)
        if not banded or request.piece or not self._is_safety_function(built.model, request.measures):
            return
        blocks, values = built.system.blocks, request.scenario()
        if not any(block.redundancy.common_cause or block.ties.common_causes for block in blocks):
            return
        alone = single_points_of(built, values) if any(block.ties.common_causes for block in blocks) else None
        if description := without_credit(self.source.build(values), set(alone or ()), request):
            system = elaborate(description, self.sources.warn)
            if request.scaled:
                system = system.scaled(request.scaled, named(FACTOR))
            plain = replace(request, measures=banded, curves=False, explains=False, fetch=compute_here)
            take_the_worse(found, self.routes.solve(Decomposition(system, self.sources.limits), plain), plain)

    def _solve(self, decomposition: Decomposition, request: Request) -> Outcome:
        rest, own = self._without_risk(decomposition, request)
        outcome = self.routes.solve(decomposition, rest) if rest.measures or not own else Outcome()
        if request.piece:
            return outcome
        outcome.rows += rows_of_groups(decomposition, rest, self.routes)
        if own and (risk := RiskModel.of(decomposition)):
            outcome.rows += RiskSolver(risk, replace(request, measures=tuple(own)), self.routes).solve().rows
        for rows in outcome.rows if self.source.imported and self.source.imported.without_numbers else ():
            if rows.measure == "cut_set_probability" and not rows.failed:
                rows.value, rows.error = np.nan, 0.0
        return outcome

    def _finish(
        self, rows: Rows, measure: Measure, decomposition: Decomposition, request: Request, time_down: Array
    ) -> list[Remark]:
        traits, scope, model = traits_of(measure), self.parameters.scope, decomposition.model
        if traits.sil_edges:
            return give_band(
                rows, measure, time_down, request.time_unit, self._is_safety_function(model, request.measures)
            )
        if "ranks" in traits.needs:
            cause = next(cause for cause in model.causes if cause.name == rows.item)
            rank_risk(rows, cause, self.occurrence_scale, request.take(rows.index))
        elif traits.power is None and not traits.has_horizon:
            power = next(self._powers_in(decomposition, measure, rows.item), None)
            rows.unit = unit_text(power or 0, scope.time_unit)
        return []

    def _chapters(self, study: SolvedSystems, shown: Shown) -> list[Chapter]:
        if not shown.solved[shown.first]:
            return []
        decomposition = self.built(shown.scenario(shown.first))
        found = PlantPages(study, shown, decomposition).chapters() if decomposition.system.is_plant else []
        return found + (RiskPages(study, shown, risk).chapters() if (risk := RiskModel.of(decomposition)) else [])

    def present(self, shown: Shown) -> Presentation:
        # Slopes of a simulated curve are too noisy to show unasked.
        curves = (*_ALWAYS_DRAWN[: 2 if self.simulated else None], "unavailability")
        sheets = Sheets(
            SolvedSystems(self.source, self.routes, self.fields, self.first, self.single, self.valid_system), shown
        )
        return Presentation(
            curves=curves,
            sheet=sheets.sheet,
            verdicts=sheets.single_points(),
            findings=[
                *sheets.listed_shares(),
                *sheets.unsettled(),
                *sheets.coverage(),
                *sheets.findings(),
                *sheets.caveats(),
            ],
            ranks_for=sheets.ranks_for,
            leading_item=self.first.system.tree.subject if self.first.system.tree else "",
            labels={block.name: block.label for one in self.each for block in one.system.blocks if block.label},
            chapters=partial(self._chapters, sheets.study, shown),
        )


def _has_aged_repairs(decomposition: Decomposition) -> bool:
    return any((unit.repair or unit.renewal) and not unit.is_markov for unit in decomposition.independent)


def _unmet_constraints(decomposition: Decomposition, request: Request) -> dict[int, InputError]:
    problems, risk = dict[int, InputError](), RiskModel.of(decomposition)
    checks = [(decomposition.model.constraints, request.values, "")]
    for part in risk.parts if risk else ():
        if part.tree.file or part.tree.setting:
            constraints = part.constraints if part.tree.file else decomposition.model.constraints
            checks.append((constraints, part.values(request.values, request.count), f" in '{part.name}'"))
    for constraints, values, where in checks:
        problems = broken_constraints(constraints, values, request.count, where) | problems
    return problems
