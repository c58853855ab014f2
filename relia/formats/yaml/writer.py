"""A system as a model file of plain rules: what `relia expand` prints."""

import math
from typing import Any

from relia.formats.yaml.system import failure_of
from relia.inputs.expression import ONE, Expr, to_text
from relia.inputs.nodes import Node
from relia.model.blocks import written_numbers
from relia.model.lowering import block_rules
from relia.model.rules import Action, Rule, Variable
from relia.model.system import System

_ORDER = (
    "format", "title", "description", "time_unit", "safety_function", "parameters",
    "state", "formulas", "events", "schedule", "failure", "rewards", "cut_set_over",
)  # fmt: skip


def as_plain_rules(system: System, root: Node, failure: Node | None) -> dict[str, Any]:
    """`root` is the file that `system` was read from. Its own rules stay as they were written."""
    data = root.plain()
    own = {*(data.get("events") or ()), *(data.get("schedule") or ())}
    has_inner_rules = any(rule.event not in own for rule in system.rules.all_rules())
    if has_inner_rules or system.network or any(block.also_needs or block.chance_down for block in system.blocks):
        cause = (
            "common-cause groups, drawn blocks, networks, dynamic gates and sub-models with rules "
            "cannot be written out as rules"
        )
        raise root.error(cause, "Use 'relia export', or expand the sub-model alone.")
    if any(block.is_maintained for block in system.blocks):
        raise root.error("ages, replacement, costs and stocks cannot be written out as rules", "Remove them first.")
    if condition := failure or failure_of(root):
        data["failure"] = condition.plain()
    if system.tree:
        names = {gate.when: gate.name for gate in system.rules.gates}
        texts = {
            gate.name: to_text(
                gate.when, repr, {expr: name for expr, name in names.items() if expr is not gate.when}, math.inf
            )
            for gate in system.rules.gates
        }
        data["formulas"] = (data.get("formulas") or {}) | texts
        data |= {"failure": {system.tree.top: system.tree.top}} if system.tree.top else {}
    if system.blocks:
        data["cut_set_over"] = list(system.rules.cut_set_over or ())
        for key, entries in _RuleWriter(system).sections().items():
            if entries:
                data[key] = entries | (data.get(key) or {})
    return {key: data[key] for key in _ORDER if key in data}


class _RuleWriter:
    def __init__(self, system: System) -> None:
        self.made = block_rules(system)
        quantities = [quantity for block in system.blocks for _, quantity in written_numbers(block)]
        self.written = {quantity.expr: quantity.text for quantity in quantities if quantity.text}

    def text(self, expr: Expr) -> str:
        return self.written.get(expr) or to_text(
            expr, lambda value: repr(value).removesuffix(".0"), self.written, math.inf
        )

    def sections(self) -> dict[str, dict[str, Any]]:
        made = self.made
        return {
            "state": {one.name: self._variable(one) for one in made.variables},
            "formulas": {name: self.text(expr) for name, expr in made.formulas.items()},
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
