"""Reading `state`, `events`, `schedule` and `rewards` into rules."""

from dataclasses import replace

from relia.core.errors import quote, suggest
from relia.core.families import DURATIONS
from relia.core.measures import PLAIN, RATE, TIME
from relia.expressions.expression import ONE, ZERO, apply, combine, named, number
from relia.expressions.parser import canonical_name
from relia.formats.keys import ACTION_KEYS, CASE_KEYS, EVENT_KEYS, FORMULA_KEYS, OUTCOME_KEYS, VARIABLE_KEYS
from relia.formats.yaml.state_scope import StateScope
from relia.inputs.distributions import read_distribution
from relia.inputs.nodes import Node, entries_of
from relia.inputs.scope import Scope, declare
from relia.model.rules import Action, Branch, Constraint, Reward, Rule, RuleModel, Variable, both, timing_constraints

_TIMING = ("rate", "mean_time", "time")
_EPOCH = "actions done"
# Two times within this factor of each other are one.
_ROUNDING = 1 + 2e-15


def read_variables(entries: dict[str, Node], scope: Scope, taken: set[str]) -> list[Variable]:
    variables, taken = [], set(taken)
    for text, node in entries.items():
        name, fields = declare(text, node, taken, tags=True), node.fields_or(VARIABLE_KEYS, "initial")
        taken.add(name)
        if "values" in fields:
            variables.append(_named_variable(name, node, fields))
            continue
        if "faulty" in fields or "initial" not in fields:
            raise node.key_error(f"'{name}' needs 'initial' or 'values'", "Add one; 'faulty' goes with 'values'.")
        given = {key: one.expr for key, one in scope.read_all(fields, {"initial": 0, "min": 0, "max": 0}).items()}
        variables.append(Variable(name, node.place, given["initial"], given.get("min", ZERO), given.get("max")))
    return variables


def read_rules(root: Node, state: StateScope, variables: list[Variable], values: dict[str, float]) -> RuleModel:
    """All but the causes of failure. `variables` are the model's own, and `values` gives the numbers of stages."""
    return _RuleReader(state, variables, values).read(root)


class _RuleReader:
    def __init__(self, state: StateScope, variables: list[Variable], values: dict[str, float]) -> None:
        self.state, self.scope, self.values, self.stages = state, state.parameters, values, 0
        self.variables, self.rules, self.constraints = list(variables), list[Rule](), list[Constraint]()

    def read(self, root: Node) -> RuleModel:
        fields, actions = root.mapping(), []
        for name, node in entries_of(fields, "events").items():
            self._event(name, node)
        for name, node in entries_of(fields, "schedule").items():
            if name in entries_of(fields, "events"):
                raise node.key_error(f"an event is also called {quote(name)}", "Rename one of them.")
            actions.append(self._action(name, node))
        if once := sum(action.every is None for action in actions):
            self.scope.limits.enforce("template_copies", once**2 / 2, root.place)
            self.variables.append(Variable(_EPOCH, root.place, ZERO, high=number(once), internal=True))
            actions = _in_their_turn(actions)
        rewards = tuple(
            Reward(name, self.state.read(node.fields_or(FORMULA_KEYS, "value")["value"], None))
            for name, node in entries_of(fields, "rewards").items()
        )
        counted = None
        if "cut_set_over" in fields:
            counted = tuple(self._find(item.text(), item).name for item in fields["cut_set_over"].items())
        return RuleModel(
            root.place,
            tuple(self.variables),
            tuple(self.rules),
            tuple(actions),
            (),
            rewards,
            counted,
            tuple(self.constraints),
        )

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
                self._branch(item, item.fields(OUTCOME_KEYS)["probability"]) for item in fields["outcomes"].items()
            ]
        if not branches:
            raise fields["outcomes"].error("there are no outcomes", "List at least one.")
        return Rule(
            name, node.place, self.state.read(fields["when"]).expr if "when" in fields else ONE, tuple(branches)
        )

    def _event(self, name: str, node: Node) -> None:
        fields = node.fields(EVENT_KEYS)
        if "cases" not in fields:
            self._case(name, node, None)
            return
        shared = {key: value for key, value in fields.items() if key not in ("cases", "when")}
        for case in fields["cases"].items():
            own = case.fields(CASE_KEYS)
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
        if "at_once" in fields and key != "time":
            raise fields["at_once"].key_error("'at_once' is for events with 'time'", "Write 'per: min(…)' instead.")
        rule = replace(
            rule,
            at_once=self.state.read(fields["at_once"]).expr if "at_once" in fields else None,
            place=fields[key].place,
            when=both(self.state.read(outer).expr, rule.when) if outer else rule.when,
            weight=self.state.read(fields["weight"], None).expr if "weight" in fields else ONE,
            per=self.state.read(fields["per"]).expr if "per" in fields else ONE,
            keeps_clock="memory" in fields and fields["memory"].choice(("reset", "keep")) == "keep",
        )
        self.rules.append(self._in_stages(rule, fields["stages"]) if "stages" in fields else rule)

    def _in_stages(self, rule: Rule, node: Node) -> Rule:
        if rule.time:
            raise node.key_error("'stages' and 'time' exclude each other", "Use 'mean_time' with 'stages'.")
        stages = self.scope.read(node).whole(self.values, least=1)
        self.stages += stages
        self.scope.limits.enforce("template_copies", self.stages, node.place)
        return replace(rule, stages=stages)

    def _action(self, name: str, node: Node) -> Action:
        fields = node.fields(ACTION_KEYS)
        key = node.one_of("every", "at")
        node.one_of("first", "at", required=False)
        times = self.scope.read_all(fields, dict.fromkeys(("every", "first", "at"), TIME))
        first, every = times.get("first", times[key]), times.get("every")
        self.constraints += timing_constraints(first, every)
        return Action(name, first, every, (self._effect(name, node),))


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


def _in_their_turn(actions: list[Action]) -> list[Action]:
    """Let each one-off action fire only when all earlier ones have, and count it in `_EPOCH`.

    The search for states does not follow the clock: it tries every action in every state. Without the counter it
    would find states that need a one-off action to happen twice, or before its turn.
    """
    once = {position: action.first.expr for position, action in enumerate(actions) if action.every is None}
    tick, actions = {_EPOCH: apply("+", named(_EPOCH), 1)}, list(actions)
    for position, time in once.items():
        # Of two actions at one time, the one listed first goes first.
        earlier = [apply("<=", other, apply("*", time, _ROUNDING)) for k, other in once.items() if k < position]
        earlier += [apply("<", apply("*", other, _ROUNDING), time) for k, other in once.items() if k > position]
        due, rule = apply("==", named(_EPOCH), combine("+", earlier)), actions[position].rules[0]
        branches = tuple(branch._replace(updates=branch.updates | tick) for branch in rule.branches)
        acted = replace(rule, when=both(due, rule.when), branches=branches)
        idle = both(due, apply("not", rule.when))
        passed = Rule(rule.event, rule.place, idle, (Branch(ONE, tick, rule.place),), counted=False)
        actions[position] = replace(actions[position], rules=(acted, passed))
    return actions
