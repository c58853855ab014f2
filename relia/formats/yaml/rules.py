"""Reading `state`, `events`, `schedule`, `failure` and `rewards` into a `Model`."""

from dataclasses import replace

from relia.core.errors import quote, suggest
from relia.core.limits import enforce
from relia.formats.yaml.state_scope import StateScope
from relia.inputs.dimensions import PLAIN, RATE, TIME
from relia.inputs.distributions import DURATIONS, read_distribution
from relia.inputs.expression import ONE, ZERO, apply, combine, named, names_in, number
from relia.inputs.nodes import Node, entries_of
from relia.inputs.parser import canonical_name
from relia.inputs.scope import Quantity, Scope, declare
from relia.model.rules import Action, Branch, Demand, Model, Reward, Rule, Variable, both
from relia.model.stages import erlang

_TIMING = ("rate", "mean_time", "time")
_EPOCH = "actions done"


def read_rules(root: Node, scope: Scope, values: dict[str, float]) -> Model:
    """`root` has no templates or components left. `values` gives the numbers of stages."""
    return _Reader(root, scope, values).model


class _Reader:
    def __init__(self, root: Node, scope: Scope, values: dict[str, float]) -> None:
        self.scope, self.values, self.stages = scope, values, 0
        fields = root.mapping()
        self.model = model = Model(root.place, [])
        taken = set(scope.names)
        for text, node in entries_of(fields, "state").items():
            taken.add(name := declare(text, node, taken))
            model.variables.append(self._variable(name, node))
        if not model.variables:
            raise root.error("the model has no state", "Add 'components', or 'state' and 'events'.")
        self.state = StateScope(scope, model.variables)
        self.state.read_formulas(entries_of(fields, "formulas"))
        for name, node in entries_of(fields, "events").items():
            self._event(name, node)
        for name, node in entries_of(fields, "schedule").items():
            if name in entries_of(fields, "events"):
                raise node.key_error(f"an event is also called {quote(name)}", "Rename one of them.")
            model.actions.append(self._action(name, node))
        _keep_one_off_actions_in_order(model)
        if "failure" in fields:
            model.causes = self.state.read_causes(fields["failure"], model.demands)
        for name, node in entries_of(fields, "rewards").items():
            model.rewards.append(Reward(name, self.state.read(node.fields_or("formula", "value")["value"], None)))
        if "cut_set_over" in fields:
            model.cut_set_over = [self._find(item.text(), item).name for item in fields["cut_set_over"].items()]

    def _variable(self, name: str, node: Node) -> Variable:
        fields = node.fields_or("variable", "initial")
        if "values" in fields:
            return _named_variable(name, node, fields)
        if "faulty" in fields or "initial" not in fields:
            raise node.key_error(f"'{name}' needs 'initial' or 'values'", "Add one; 'faulty' goes with 'values'.")
        given = {key: one.expr for key, one in self.scope.read_all(fields, {"initial": 0, "min": 0, "max": 0}).items()}
        self.model.counts |= names_in(*given.values())
        return Variable(name, node.place, given["initial"], given.get("min", ZERO), given.get("max"))

    def _find(self, text: str, node: Node) -> Variable:
        if canonical_name(text) not in self.state.variables:
            remedy = "Put a space after the colon." if ":" in text else suggest(text, self.state.variables)
            raise node.key_error(f"{quote(text)} is not a state variable", remedy)
        return self.state.variables[canonical_name(text)]

    def _branch(self, node: Node, probability: Node | None) -> Branch:
        updates = {}
        for text, value in entries_of(node.mapping(), "do").items():
            variable = self._find(text, value)
            updates[variable.name] = self.state.read(value, PLAIN, variable).expr
        return Branch(
            self.state.read(probability).expr if probability else ONE, updates, node.mapping().get("do", node).place
        )

    def _effect(self, name: str, node: Node) -> Rule:
        fields = node.mapping()
        if node.one_of("do", "outcomes") == "do":
            branches = [self._branch(node, None)]
        else:
            branches = [
                self._branch(item, item.fields("outcome")["probability"]) for item in fields["outcomes"].items()
            ]
        if not branches:
            raise fields["outcomes"].error("there are no outcomes", "List at least one.")
        return Rule(
            name, node.place, self.state.read(fields["when"]).expr if "when" in fields else ONE, tuple(branches)
        )

    def _event(self, name: str, node: Node) -> None:
        fields = node.fields("event")
        if "cases" not in fields:
            self._case(name, node, None)
            return
        shared = {key: value for key, value in fields.items() if key not in ("cases", "when")}
        for case in fields["cases"].items():
            own = case.fields("case")
            # What stands beside `cases` is the default for each of them.
            replaced = [key for keys in (_TIMING, ("do", "outcomes")) if set(keys) & set(own) for key in keys]
            defaults = {key: value for key, value in shared.items() if key not in replaced}
            self._case(name, case.derive(defaults | own), fields.get("when"))

    def _case(self, name: str, node: Node, outer: Node | None) -> None:
        fields, key = node.mapping(), node.one_of(*_TIMING)
        rule = self._effect(name, node)
        if key == "time":
            rule = replace(rule, time=read_distribution(fields[key], self.scope, TIME, DURATIONS))
        elif key == "rate":
            rule = replace(rule, rate=self.state.read(fields[key], RATE).expr)
        else:
            rule = replace(rule, mean_time=self.state.read(fields[key], TIME).expr)
        if "weight" in fields and key != "mean_time":
            raise fields["weight"].key_error(
                "'weight' is for instant events", "Use it with 'mean_time: 0', or remove it."
            )
        rule = replace(
            rule,
            place=fields[key].place,
            when=both(self.state.read(outer).expr, rule.when) if outer else rule.when,
            weight=self.state.read(fields["weight"], None).expr if "weight" in fields else ONE,
            per=self.state.read(fields["per"]).expr if "per" in fields else ONE,
            keeps_clock="memory" in fields and fields["memory"].choice(("reset", "keep")) == "keep",
        )
        self.model.rules += self._in_stages(rule, fields["stages"]) if "stages" in fields else [rule]

    def _in_stages(self, rule: Rule, node: Node) -> list[Rule]:
        if rule.time:
            raise node.key_error("'stages' and 'time' exclude each other", "Use 'mean_time' with 'stages'.")
        stages = self.scope.read(node).whole(self.values, least=1)
        self.stages += stages
        enforce("template_copies", self.stages, node.place)
        if stages == 1:
            return [rule]
        earlier = sum(other.event == rule.event and other.counted for other in self.model.rules)
        variables, rules = erlang(rule, stages, f"{rule.event}{(f' ({earlier + 1})' if earlier else '')}: stage")
        self.model.variables += variables
        return rules

    def _action(self, name: str, node: Node) -> Action:
        fields = node.fields("action")
        key = node.one_of("every", "at")
        node.one_of("first", "at", required=False)
        times = self.scope.read_all(fields, dict.fromkeys(("every", "first", "at"), TIME))
        for which, time in times.items():
            holds = both(apply(">" if which == "every" else ">=", time.expr, 0), apply("<", time.expr, float("inf")))
            self.model.demands.append(
                Demand(time, holds, f"a finite time{' above 0' if which == 'every' else ', 0 or more'}")
            )
        return Action(name, times.get("first", times[key]), times.get("every"), (self._effect(name, node),))


def _named_variable(name: str, node: Node, fields: dict[str, Node]) -> Variable:
    node.one_of("values", "min")
    node.one_of("values", "max")
    values: list[str] = []
    for item in fields["values"].items():
        values.append(declare(item.text(), item, values))
    if not values:
        raise fields["values"].error("there are no values", "List at least one.")
    chosen = {key: fields[key].items() for key in ("initial", "faulty") if key in fields}
    for item in (item for items in chosen.values() for item in items):
        if canonical_name(item.text()) not in values:
            raise item.error(f"{quote(item.text())} is not one of the values", suggest(item.text(), values))
    initial = values.index(canonical_name(fields["initial"].text())) if "initial" in fields else 0
    faulty = tuple(canonical_name(item.text()) for item in chosen["faulty"]) if "faulty" in fields else None
    return Variable(name, node.place, number(initial), ZERO, number(len(values) - 1), tuple(values), faulty)


def _keep_one_off_actions_in_order(model: Model) -> None:
    """Exploration knows no time. A counter keeps it from firing a one-off action twice, or out of turn."""
    once: dict[int, Quantity] = {k: action.first for k, action in enumerate(model.actions) if action.every is None}
    if not once:
        return
    enforce("template_copies", len(once) ** 2 / 2, model.place)
    model.variables.append(Variable(_EPOCH, model.place, ZERO, high=number(len(once)), internal=True))
    tick = {_EPOCH: apply("+", named(_EPOCH), 1)}
    for position, time in once.items():
        before = [
            apply("<=", other.expr, apply("*", time.expr, 1 + 2e-15)) if k < position
            else apply("<", apply("*", other.expr, 1 + 2e-15), time.expr)
            for k, other in once.items() if k != position
        ]  # fmt: skip
        due, rule = apply("==", named(_EPOCH), combine("+", before)), model.actions[position].rules[0]
        branches = tuple(branch._replace(updates=branch.updates | tick) for branch in rule.branches)
        passed = Rule(
            rule.event, rule.place, both(due, apply("not", rule.when)), (Branch(ONE, tick, rule.place),), counted=False
        )
        acted = replace(rule, when=both(due, rule.when), branches=branches)
        model.actions[position] = replace(model.actions[position], rules=(acted, passed))
