"""A system as a model file of plain rules: what `relia expand` prints."""

import math
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

from relia.expressions.expression import ONE, Expr, to_text
from relia.inputs.nodes import Node
from relia.model.rules import Action, BlockRules, Output, Rule, Variable

_ORDER = (
    "format", "title", "description", "time_unit", "safety_function", "parameters",
    "state", "formulas", "events", "schedule", "failure", "rewards", "cut_set_over",
)  # fmt: skip


class ExpandedModel(NamedTuple):
    """What a model's shorthand stands for. `written` has the texts that its numbers had."""

    made: BlockRules
    written: Mapping[Expr, str]
    gates: Sequence[Output]
    # Its causes of failure, as plain data.
    failure: Any
    cut_set_over: Sequence[str]


def as_plain_rules(expansion: ExpandedModel, root: Node) -> dict[str, Any]:
    """`root` is the model's file. Its own rules stay as they were written."""
    data, names = root.plain(), {gate.when: gate.name for gate in expansion.gates}
    if expansion.failure:
        data["failure"] = expansion.failure
    for gate in expansion.gates:
        others = {expr: name for expr, name in names.items() if expr is not gate.when}
        data["formulas"] = (data.get("formulas") or {}) | {gate.name: to_text(gate.when, repr, others, math.inf)}
    if expansion.made.variables:
        data["cut_set_over"] = list(expansion.cut_set_over)
        for key, entries in _RuleWriter(expansion.made, expansion.written).sections().items():
            if entries:
                data[key] = entries | (data.get(key) or {})
    return {key: data[key] for key in _ORDER if key in data}


class _RuleWriter:
    def __init__(self, made: BlockRules, written: Mapping[Expr, str]) -> None:
        self.made, self.written = made, written

    def text(self, expr: Expr) -> str:
        return self.written.get(expr) or to_text(
            expr, lambda value: repr(value).removesuffix(".0"), self.written, math.inf
        )

    def sections(self) -> dict[str, dict[str, Any]]:
        made = self.made
        return {
            "state": {one.name: self._variable(one) for one in made.variables},
            "formulas": {
                name: self.text(expr) for name, expr in made.formulas.items() if name not in made.for_accounts
            },
            "events": {rule.event: self._timing(rule) | self._effect(rule) for rule in made.rules},
            "schedule": {action.name: self._action(action) for action in made.actions},
        }

    def _variable(self, variable: Variable) -> Any:
        initial = self.text(variable.initial)
        return {"initial": initial, "max": self.text(variable.high)} if variable.high else initial

    def _timing(self, rule: Rule) -> dict[str, Any]:
        parts = {
            "when": rule.when,
            "per": rule.per,
            "at_once": rule.at_once,
            "rate": rule.rate,
            "mean_time": rule.mean_time,
        }
        entries: dict[str, Any] = {
            key: self.text(expr) for key, expr in parts.items() if expr and not (expr is ONE and key in ("when", "per"))
        }
        if rule.keeps_clock:
            entries["memory"] = "keep"
        if rule.time:
            entries["time"] = {"distribution": rule.time.family} | {
                key: one.text or self.text(one.expr) for key, one in rule.time.given.items()
            }
        return entries

    def _effect(self, rule: Rule) -> dict[str, Any]:
        outcomes = [
            {
                "probability": self.text(one.probability),
                "do": {name: self.text(new) for name, new in one.updates.items()},
            }
            for one in rule.branches
        ]
        return {"outcomes": outcomes} if len(outcomes) > 1 else {"do": outcomes[0]["do"]}

    def _action(self, action: Action) -> dict[str, Any]:
        assert action.every
        first = {} if action.first is action.every else {"first": self.text(action.first.expr)}
        return {"every": self.text(action.every.expr)} | first | self._effect(action.rules[0])
