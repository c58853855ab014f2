"""Studies of a system: which engine solves it, and what is added to that engine's numbers."""

from collections.abc import Iterable
from dataclasses import replace
from functools import cache, partial

import numpy as np

from relia.core.arrays import Array
from relia.core.documents import Chapter
from relia.core.errors import InputError
from relia.core.rows import Outcome, Remark, Rows
from relia.elaborate.meaning import elaborate
from relia.engines.composition.parts import Decomposition
from relia.engines.execution import explored
from relia.engines.simulation.method import PIECES
from relia.engines.sizes import size_bounds
from relia.engines.steps import is_exact
from relia.engines.traits import traits_of
from relia.expressions.expression import named
from relia.expressions.parser import canonical_name
from relia.expressions.units import unit_text
from relia.formats.designs import DESIGN
from relia.formats.source import ModelSource
from relia.inputs.files import Sources
from relia.inputs.measures import Measure
from relia.inputs.nodes import Node, entries_of
from relia.kinds.base import Checked, Cost, Kind, Outline
from relia.kinds.presentation import Presentation, Shown
from relia.kinds.system import advice, study_keys
from relia.kinds.system.causes import single_points_of
from relia.kinds.system.checking import PlanCheck
from relia.kinds.system.cost import (
    SECONDS_TO_SIMULATE,
    chain_cost,
    cost_of_plans,
)
from relia.kinds.system.counting import probability_names, stepped_parameters, whole_parameters
from relia.kinds.system.keys import MARKOV_KEYS
from relia.kinds.system.measures import MEASURES
from relia.kinds.system.no_credit import take_the_worse, without_credit
from relia.kinds.system.plant_pages import PlantPages
from relia.kinds.system.properties import Properties
from relia.kinds.system.refusals import missing_for
from relia.kinds.system.risk.pages import RiskPages
from relia.kinds.system.risk.solving import RiskSolver, ranks_by_sequence, risk_measures, rows_of_groups
from relia.kinds.system.risk.terms import RiskModel
from relia.kinds.system.safety import give_band, is_safety_function, rank_risk, time_down_for
from relia.kinds.system.scenario_systems import ScenarioSystems
from relia.kinds.system.sheets import Sheets, SolvedSystems
from relia.kinds.system.units import label_units, powers_in
from relia.kinds.system.usual import usual_measures
from relia.kinds.system.writers import WRITERS, WrittenModel
from relia.model.rules import RuleModel
from relia.request import FACTOR, Request, compute_here

_SECONDS_FOR_A_TREE = 0.002
BY_EVENT_TREES = "tree by tree, each by a decision diagram"

_ALWAYS_DRAWN = ("reliability", "unreliability", "failure_density", "hazard")


class SystemKind(Kind):
    keys, measure_types = MARKOV_KEYS, MEASURES
    formats = WRITERS.keys()

    def __init__(self, root: Node, sources: Sources) -> None:
        self.source = ModelSource(root, sources)
        super().__init__(root, sources, self.source.parameters)
        self.systems = ScenarioSystems(self.source, root, sources)
        self.properties = Properties(self.source.prism)
        self.measure_types = MEASURES | self.properties.types

    def read(self, first: dict[str, float]) -> Outline:
        parameters, source = self.parameters, self.source
        self.first, self.routes = (
            self.systems.built(first),
            study_keys.read_routes(self.fields, parameters.scope, first),
        )
        scenarios = [first | {DESIGN: float(position)} for position in range(len(source.designs))] or [first]
        self.each = each = [self.systems.built(values) for values in scenarios]
        has_plants = any(one.system.is_plant or one.system.has_costs_without_rules for one in each)
        self.simulated = not has_plants and all(map(self.routes.simulates_all, each))
        self.occurrence_scale = study_keys.read_occurrence_scale(self.fields, parameters.scope, first)
        self._is_safety_function(self.first.model)
        for values, decomposition in zip(scenarios, each, strict=True):
            label_units(decomposition, parameters)
            study_keys.refuse_a_missing_chain(self.fields, self.routes, decomposition)
            advice.refuse_unjoined_common_causes(decomposition.system)
            for text in study_keys.doubts_on_a_model(self.root, source, source.root_of(values), decomposition):
                self.sources.warn(text)
            self.systems.check_event_trees(decomposition, self.systems.single(values), self.routes)
        for text in () if self.simulated else study_keys.idle_simulation(self.fields, each):
            self.sources.warn(text)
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

    def _power_of(self, measure: Measure, item: str | None) -> float | None:
        if measure.name not in MEASURES:
            return None
        powers = {power for one in self.each for power in powers_in(one, measure, item, self.parameters.scope)}
        return powers.pop() if len(powers) == 1 else None

    def _is_random(self, scenarios: list[dict[str, float]], measure: Measure) -> bool:
        for values, decomposition in zip(scenarios, self.each, strict=True):
            is_planned = decomposition.is_maintained and (
                decomposition.model.is_markov or traits_of(measure).is_account
            )
            if not (is_planned or decomposition.system.is_plant):
                return True
            plan = self.routes.plan(decomposition, replace(self.systems.single(values), measures=(measure,)))
            if not is_exact(explored(plan, self.routes)):
                return True
        return False

    def _replacement_times(self) -> list[str]:
        policies = (block.upkeep.replace for one in self.each for block in one.system.blocks)
        return [time.expr.name for one in policies if one and (time := one.at_age or one.every) and time.expr.name]

    def _is_safety_function(self, model: RuleModel, measures: Iterable[Measure] = ()) -> bool | None:
        return is_safety_function(self.fields, self.source.root.mapping(), model.causes, measures)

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
        first, *others = (
            usual_measures(self.systems.built(one), self.routes, partial(self.systems.single, one)) for one in scenarios
        )
        if not first:
            raise self.source.root.error("the model has nothing to measure", "Add 'failure' or 'rewards' to it.")
        return [entry for entry in first if all(entry in other for other in others)] or ["unavailability"]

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
            return self.systems.built(values).system.literal_numbers()
        except InputError:
            return []

    def check(self, request: Request) -> Checked:
        (request, asked), outcome, check = self._without_properties(request), Outcome(), PlanCheck(self.routes)
        for measure in asked:
            plan = self.routes.plan(*self.properties.lowered(measure, request))
            outcome.include(check.of(plan), np.arange(request.count))
        for built, index in (
            self.systems.valid_groups(request, outcome, self.routes) if request.measures or not asked else ()
        ):
            part, own = self._without_risk(built, request.take(index))
            found = check.of(self.routes.plan(built, part, request.explains) if part.measures or not own else ())
            check.add(BY_EVENT_TREES, [one.entry for one in own])
            found.remarks += advice.scenario_remarks(built.system, part)
            outcome.include(found, index)
        return check.result(outcome)

    def _model_in(self, values: dict[str, float]) -> WrittenModel:
        changed = {canonical_name(name) for key in ("set", "sweep") for name in entries_of(self.fields, key)}
        return WrittenModel(self.source, self.systems.valid(self.systems.single(values)), values, changed)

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
            cost_of_plans(self.first.model, self.source.shaping, request, self.systems.valid, self.routes)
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
        for built, index in (
            self.systems.valid_groups(request, outcome, self.routes) if request.measures or not asked else ()
        ):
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
            power = next(powers_in(decomposition, measure, rows.item, scope), None)
            rows.unit = unit_text(power or 0, scope.time_unit)
        return []

    def _chapters(self, study: SolvedSystems, shown: Shown) -> list[Chapter]:
        if not shown.solved[shown.first]:
            return []
        decomposition = self.systems.built(shown.scenario(shown.first))
        found = PlantPages(study, shown, decomposition).chapters() if decomposition.system.is_plant else []
        return found + (RiskPages(study, shown, risk).chapters() if (risk := RiskModel.of(decomposition)) else [])

    def present(self, shown: Shown) -> Presentation:
        # Slopes of a simulated curve are too noisy to show unasked.
        curves = (*_ALWAYS_DRAWN[: 2 if self.simulated else None], "unavailability")
        sheets = Sheets(
            SolvedSystems(self.source, self.routes, self.fields, self.first, self.systems.single, self.systems.valid),
            shown,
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
