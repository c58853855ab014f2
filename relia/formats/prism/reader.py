"""A PRISM file as a model: constants become parameters, and commands that synchronise become one rule."""

import math
import re
from collections.abc import Container
from dataclasses import replace
from itertools import product as combinations

from relia.core.errors import InputError, Place, quote, suggest
from relia.core.limits import USUAL_LIMITS, Limits
from relia.expressions.expression import ONE, Expr, apply, combine, named, names_in, substitute, to_text
from relia.expressions.parser import is_name
from relia.formats.prism.parser import Command, Declaration, Module, PrismFile
from relia.formats.prism.properties import BUILT_IN_LABELS, Conditions, Property, PropertyFile
from relia.formats.yaml.state_scope import StateScope
from relia.inputs.nodes import Node
from relia.inputs.parameters import Parameter, Parameters
from relia.inputs.scope import Quantity, dependency_order
from relia.model.rules import Branch, Cause, Constraint, Reward, Rule, RuleModel, Variable, product
from relia.model.system import unused_name

# What relia's own conditions never hold.
_PRISM_SYNTAX = re.compile(r'["&|?]|!(?!=)|(?<![<>=!])=(?!=)')


class PrismModel:
    def __init__(
        self, text: str, file: str, time_unit: str, limits: Limits = USUAL_LIMITS, questions: tuple[str, str] = ("", "")
    ) -> None:
        """`questions` are the text and the name of a file of properties."""
        self.file, self.place, self.limits = PrismFile(text, file, limits), Place(file, 1), limits
        asked = PropertyFile(*questions, limits, self.file.labels)
        for name, constant in asked.constants.items():
            if name in self.file.constants and (constant.value or self.file.constants[name].value):
                raise InputError(f"the model has a constant '{name}' too", "Rename or remove one.", constant.place)
            self.file.constants.setdefault(name, constant)
        self.warnings: list[str] = []
        self.formulas: dict[str, Expr] = {}
        written = self.file.formulas
        needs = {name: names_in(one.expr) for name, one in written.items()}
        for name in dependency_order(needs, {name: one.place for name, one in written.items()}):
            self.formulas[name] = substitute(written[name].expr, self.formulas)
        self.used: set[str] = set()
        self.copied = 0
        declared = {}
        for name, (place, whole, value) in self.file.constants.items():
            default = Quantity(self._known(value, self.file.constants, place), place) if value else None
            declared[name] = Parameter(place, [default], integer=whole)
        self.parameters = Parameters(time_unit, declared, limits)
        self.parameters.settle()
        self.modules = {name: self._renamed(module) for name, module in self.file.modules.items()}
        self.variables: dict[str, Variable] = {}
        for one in [*self.file.globals, *(one for module in self.modules.values() for one in module.variables)]:
            self._declare(one)
        if not self.variables:
            raise InputError("the model has no variables", "Add a module.", self.place)
        self.names = {*declared, *self.variables}
        rules = self._rules_by_action()
        every_rule = tuple(rule for group in rules.values() for rule in group)
        self.model = RuleModel(self.place, tuple(self.variables.values()), every_rule, rewards=self._rewards(rules))
        at_start = (apply("==", named(one.name), one.initial) for one in self.variables.values())
        # As in PRISM, a command that has no rate is no way out.
        enabled = (apply("and", rule.guard(), apply(">", rule.amount(), 0)) for rule in every_rule)
        self.built_in = {"init": combine("and", at_start), "deadlock": apply("not", combine("or", enabled))}
        self.formulas |= {BUILT_IN_LABELS[name]: expr for name, expr in self.built_in.items()}
        self.properties = {name: self._resolved(one) for name, one in asked.properties.items()}

    def _resolved(self, found: Property | InputError) -> Property | InputError:
        """With formulas filled in, and its reward by name."""
        if isinstance(found, InputError):
            return found
        try:
            goal, holds = (one and self._known(one, self.names, found.place) for one in (found.goal, found.holds))
            found = found._replace(
                goal=goal,
                holds=holds or ONE,
                time=found.time and self._known(found.time, self.file.constants, found.place),
            )
        except InputError as error:
            return error
        names = [one.name for one in self.model.rewards]
        reward = (
            dict(enumerate(names)).get(found.reward, found.reward) if isinstance(found.reward, int) else found.reward
        )
        if found.form not in ("until", "in") and reward not in names:
            return InputError("the model has no such reward", suggest(str(reward), names), found.place)
        return found._replace(reward=reward)

    def _in_own_syntax(self, node: Node, scope: StateScope) -> Node:
        """A condition in PRISM's syntax becomes a formula."""
        if node.is_mapping:
            return node.derive({key: self._in_own_syntax(one, scope) for key, one in node.mapping().items()})
        if not isinstance(node.content, str) or not _PRISM_SYNTAX.search(node.content):
            return node
        try:
            found = Conditions(node.content, node.place.file, self.limits, self.file.labels).condition()
        except InputError as error:
            raise node.error(error.cause, error.remedy) from None
        name = unused_name("condition", scope.scope.names)
        scope.define(name, self._known(found, self.names, node.place))
        self.parameters.scope.used |= self.used
        return node.derive(name)

    def _known(self, expr: Expr, names: Container[str], place: Place) -> Expr:
        expr = substitute(expr, self.formulas)
        for name in sorted(names_in(expr)):
            if name not in names:
                raise InputError(f"unknown name {quote(name)}", suggest(name, self.file.constants), place)
            self.used.add(name)
        return expr

    def _declare(self, one: Declaration) -> None:
        if one.name in self.variables or one.name in self.file.constants or one.name in self.formulas:
            raise InputError(f"the name '{one.name}' is declared twice", "Rename one of them.", one.place)
        initial, low = (self._known(expr, self.file.constants, one.place) for expr in (one.initial, one.low))
        high = one.high and self._known(one.high, self.file.constants, one.place)
        self.variables[one.name] = Variable(one.name, one.place, initial, low, high)

    def _renamed(self, module: Module) -> Module:
        if not module.copy_of:
            return module
        original = self.file.modules.get(module.copy_of)
        if original is None or original.copy_of:
            raise InputError(
                f"'{module.copy_of}' is not a module that is written out", "Copy one that is.", module.place
            )
        self.copied += len(original.commands) + len(original.variables)
        self.limits.enforce("template_copies", self.copied, module.place)
        names = {old: named(new) for old, new in module.renaming.items()}

        def word(old: str) -> str:
            return module.renaming.get(old, old)

        # PRISM fills in formulas before it renames.
        def expr(old: Expr) -> Expr:
            return substitute(substitute(old, self.formulas), names)

        copy = Module(module.place)
        for name, _, low, high, initial in original.variables:
            copy.variables.append(Declaration(word(name), module.place, expr(low), high and expr(high), expr(initial)))
        for action, place, guard, choices in original.commands:
            renamed = [(expr(rate), {word(k): expr(v) for k, v in updates.items()}) for rate, updates in choices]
            copy.commands.append(Command(word(action), place, expr(guard), renamed))
        return copy

    def _parts(self, name: str, module: Module) -> dict[str, list[Rule]]:
        """A module's commands by action, as one rule for each choice."""
        writable = {one.name for one in [*module.variables, *self.file.globals]}
        parts: dict[str, list[Rule]] = {}
        for action, place, guard, choices in module.commands:
            for rate, updates in choices:
                for variable in sorted(set(updates) - writable):
                    cause = f"the module '{name}' updates '{variable}', which is not its own"
                    raise InputError(cause, "Update it in its own module, or make it global.", place)
                branch = Branch(
                    ONE, {key: self._known(value, self.names, place) for key, value in updates.items()}, place
                )
                when, speed = (self._known(expr, self.names, place) for expr in (guard, rate))
                parts.setdefault(action, []).append(
                    Rule(action or f"{name}, line {place.line}", place, when, (branch,), speed)
                )
        return parts

    def _rules_by_action(self) -> dict[str, list[Rule]]:
        parts = [self._parts(name, module) for name, module in self.modules.items()]
        rules = {"": [rule for part in parts for rule in part.get("", [])]}
        for action in dict.fromkeys(action for part in parts for action in part if action):
            sides = [part[action] for part in parts if action in part]
            made = sum(map(len, rules.values())) + math.prod(map(len, sides))
            self.limits.enforce("template_copies", made * (len(sides) > 1), sides[0][0].place)
            rules[action] = [_together(chosen) for chosen in combinations(*sides)]
        return rules

    def _rewards(self, rules: dict[str, list[Rule]]) -> tuple[Reward, ...]:
        rewards = []
        speeds = {
            action: combine("+", (apply("if", rule.when, rule.amount(), 0) for rule in group))
            for action, group in rules.items()
        }
        for name, items in self.file.rewards.items():
            held, earned = list[Expr](), list[Expr]()
            for paying, guard, (value, place, _) in items:
                worth = self._known(apply("if", guard, value, 0), self.names, place)
                if paying is None:
                    held.append(worth)
                elif paying in speeds:
                    earned.append(apply("if", speeds[paying], apply("*", worth, speeds[paying]), 0))
                else:
                    raise InputError(
                        f"no command has the action '{paying}'", suggest(paying, filter(None, rules)), place
                    )
            total = Quantity(combine("+", held), items[0].value.place if items else self.place)
            rewards.append(Reward(name, total, combine("+", earned) if earned else None))
        return tuple(rewards)

    def with_failure(self, failure: Node | None) -> RuleModel:
        """The model with a study's failure condition, or else with the label "failure" if it has one."""
        scope = StateScope(self.parameters.scope, self.model.variables)
        for name, written in self.file.formulas.items():
            scope.define(name, self._known(self.formulas[name], self.names, written.place))
        labels = {name: self._known(one.expr, self.names, one.place) for name, one in self.file.labels.items()}
        labels = {name: expr for name, expr in self.built_in.items() if name not in scope.scope.names} | labels
        for name, expr in labels.items():
            prefixed = unused_name(f"label_{name}", {*scope.scope.names, *labels})
            scope.define(prefixed, expr)
            if name not in scope.scope.names and is_name(name):
                scope.define(name, expr)
            elif is_name(name) and to_text(scope.formulas.get(name, named(name))) != to_text(expr):
                self.warnings.append(
                    f"'{name}' means the variable or formula. For the label \"{name}\", write {prefixed}."
                )
        self.parameters.scope.used |= self.used
        causes, constraints = list[Cause](), list[Constraint]()
        if failure:
            causes = scope.read_causes(self._in_own_syntax(failure, scope), constraints)
        elif "failure" in labels:
            causes = [Cause("failure", Quantity(labels["failure"], self.file.labels["failure"].place))]
        return replace(self.model, causes=tuple(causes), constraints=tuple(constraints))


def _together(chosen: tuple[Rule, ...]) -> Rule:
    rate, updates = ONE, dict[str, Expr]()
    for rule in chosen:
        for variable in sorted(set(updates) & set(rule.branches[0].updates)):
            raise InputError(f"two commands that synchronise both update '{variable}'", "Leave it to one.", rule.place)
        rate, updates = product(rate, rule.amount()), updates | rule.branches[0].updates
    first = chosen[0]
    return Rule(
        first.event,
        first.place,
        combine("and", (rule.when for rule in chosen)),
        (Branch(ONE, updates, first.place),),
        rate,
    )
