"""A model in PRISM's language: its rules; or, if some event is instant, the chain that is left without those."""

import re

import numpy as np

from relia.core.arrays import Array
from relia.core.errors import InputError
from relia.expressions.expression import (
    COMPARISONS,
    CONDITIONS,
    Expr,
    apply,
    combine,
    evaluate,
    fold,
    names_in,
    without_networks,
)
from relia.model.explicit import ExplicitChain, ReachedStates
from relia.model.rules import RuleModel, product, with_changed

_RESERVED = re.compile(
    "[ACEFGIPRSTUWX]|[PR](max|min){1,2}|LRA|bool|clock|const|double|(ct|dt|idt)mc|(ct|i)mdp|lts|popta|array|of|"
    "(end)?(init|invariant|module|observables|player|rewards|system)|observable|multi|quantile|"
    "false|true|formula|filter|func|global|int|label|max|min|mdp|ma|pta|smg|pomdp|nondeterministic|probabilistic|"
    "stochastic|prob|rate|floor|ceil|round|pow|mod|log|deadlock|model"
)
_MOST_CHARACTERS = 1_000_000


# PRISM's integers have 32 bits. Sums of those below this cannot overflow; products are always taken as doubles.
_LARGEST_INTEGER = 2**20


def rules_to_prism(model: RuleModel, values: dict[str, float], reached: ReachedStates, time_unit: str) -> str:
    model = with_changed(model, without_networks)
    return _document(_PrismWriter(model, values, reached.states).as_rules(reached.fired), time_unit)


def chain_to_prism(model: RuleModel, values: dict[str, float], explicit: ExplicitChain, time_unit: str) -> str:
    model = with_changed(model, without_networks)
    return _document(_PrismWriter(model, values, explicit.states).as_chain(explicit), time_unit)


def _document(lines: list[str], time_unit: str) -> str:
    return "\n".join([f"// Exported by relia. Rates are per {time_unit}.", "ctmc", "", *lines, ""])


class _PrismWriter:
    """An expression becomes a pair: its text, and its type in PRISM."""

    def __init__(self, model: RuleModel, values: dict[str, float], states: Array) -> None:
        self.model, self.values, self.states, self.counts = model, values, states, model.counts
        self.spelt: dict[tuple[str, str], str] = {}
        self.state_names = {one.name for one in self.model.variables}

    def name(self, text: str, space: str = "") -> str:
        """An identifier that PRISM accepts and that no other name has."""
        if (space, text) not in self.spelt:
            word = re.sub(r"[^A-Za-z0-9_]", lambda c: "_" if c[0].isascii() else f"u{ord(c[0]):x}", text)
            word = word if re.match("[A-Za-z]", word) else f"v{word}"
            while _RESERVED.fullmatch(word) or word in (
                known for (other, _), known in self.spelt.items() if other == space
            ):
                word += "_"
            self.spelt[space, text] = word
        return self.spelt[space, text]

    def text(self, root: Expr, wanted: str) -> str:
        """`wanted` is 'bool', 'int' or 'double'."""
        return _as(fold(root, self._visit), wanted)

    def _visit(self, expr: Expr, args: list[tuple[str, str]]) -> tuple[str, str]:
        op = expr.op
        if op == "name":
            whole = expr.name in self.state_names or self._is_whole(expr.name)
            return self.name(expr.name), "int" if whole else "double"
        if op == "number":
            return _literal(expr.value)
        if sum(len(text) for text, _ in args) > _MOST_CHARACTERS:
            raise InputError("an expression is too long to write out", "Nest fewer formulas.", self.model.place)
        numbers = [_as(arg, "double") for arg in args]
        kind = "double" if any(found == "double" for _, found in args[op == "if" :]) else "int"
        if op in CONDITIONS:
            sides = numbers if op in COMPARISONS else [_as(arg, "bool") for arg in args]
            sign = {"==": "=", "and": "&", "or": "|"}.get(op, op)
            return (f"(!{sides[0]})" if op == "not" else f"({sides[0]} {sign} {sides[1]})"), "bool"
        if op == "*" and kind == "int":
            return f"(1.0 * {numbers[0]} * {numbers[1]})", "double"
        if op in ("+", "-", "*", "/"):
            return f"({numbers[0]} {op} {numbers[1]})", "double" if op == "/" else kind
        forms = {
            "if": f"({_as(args[0], 'bool')} ? {{1}} : {{2}})", "neg": "(0 - {0})", "complement": "(1 - {0})",
            "min": "min({0}, {1})", "max": "max({0}, {1})", "abs": "max({0}, 0 - {0})",
            "%": "({0} - {1} * floor({0} / {1}))",
        }  # fmt: skip
        if op in forms:
            return forms[op].format(*numbers), kind
        if op in ("floor", "ceil"):
            return f"{op}({numbers[0]})", "int"
        if op in ("**", "sqrt") and names_in(expr) & self.state_names:
            return f"pow(1.0 * {numbers[0]}, {numbers[1] if op == '**' else 0.5})", "double"
        return self._by_cases(expr)

    def _by_cases(self, expr: Expr) -> tuple[str, str]:
        """A function that PRISM lacks, or would lose digits in, as its values over the reachable states."""
        used = [k for k, one in enumerate(self.model.variables) if one.name in names_in(expr)]
        text, cases = "", np.unique(self.states[:, used], axis=0) if used else np.zeros((1, 0))
        if len(cases) > 200:
            raise InputError(
                f"PRISM has no '{expr.op}', and it takes too many values to list", "Rewrite it.", self.model.place
            )
        for case in cases.tolist():
            state = {self.model.variables[k].name: value for k, value in zip(used, case, strict=True)}
            value = _literal(np.nan_to_num(float(evaluate(expr, self.values | state))))[0]
            test = " & ".join(f"{self.name(name)} = {number}" for name, number in state.items())
            text = f"({test} ? {value} : {text})" if text else value
        return text, "double"

    def _is_whole(self, name: str) -> bool:
        return name in self.counts and self.values[name].is_integer() and abs(self.values[name]) <= _LARGEST_INTEGER

    def as_rules(self, fired: Array) -> list[str]:
        model = self.model
        body = ["module relia_model"]
        for position, variable in enumerate(model.variables):
            column = self.states[:, position]
            body.append(
                f"  {self.name(variable.name)} : [{column.min()}"
                f"..{max(column.max(), column.min() + 1)}] init {column[0]};"
            )
        for position, rule in enumerate(model.rules):
            rate = rule.amount().args[2] if rule.mean_time else rule.amount()
            for branch in rule.branches if fired[position] else ():
                speed = product(rate, branch.probability)
                changes = " & ".join(f"({self.name(k)}' = {self.text(v, 'int')})" for k, v in branch.updates.items())
                guard = self.text(apply("and", rule.guard(), apply(">", speed, 0)), "bool")
                body += [
                    f"  // {' '.join(rule.event.split())}",
                    f"  [] {guard} -> {self.text(speed, 'double')} : {changes or 'true'};",
                ]
        body += ["endmodule", ""]
        conditions = {cause.name: cause.when.expr for cause in model.causes}
        if conditions:
            conditions = {"failure": combine("or", conditions.values())} | {
                k: v for k, v in conditions.items() if k != "failure"
            }
        body += [
            f'label "{self.name(name, "label")}" = {self.text(when, "bool")};' for name, when in conditions.items()
        ]
        for reward in model.rewards:
            worth = apply("+", reward.value.expr, reward.earned) if reward.earned else reward.value.expr
            body += [
                f'rewards "{self.name(reward.name, "reward")}"',
                f"  true : {self.text(worth, 'double')};",
                "endrewards",
            ]
        constants = [
            f"const {'int' if self._is_whole(name) else 'double'} {self.name(name)} = {_literal(value)[0]};"
            for name, value in self.values.items()
            if ("", name) in self.spelt
        ]
        return ["// The variables' ranges fit the constants as they stand.", *constants, "", *body]

    def as_chain(self, explicit: ExplicitChain) -> list[str]:
        model, chain, start, states, cause = self.model, explicit.chain, explicit.start, explicit.states, explicit.cause
        remedy = "Give the instant events a small 'mean_time' above 0."
        if np.count_nonzero(start) > 1:
            raise InputError(
                "instant events make the initial state random, which PRISM cannot express", remedy, model.place
            )
        if explicit.fails_in_passing:
            raise InputError(
                "the model fails in states that an instant event mends, which PRISM cannot express", remedy, model.place
            )
        lines = [
            "// Instant states are removed, so the states are numbered and the rates are numbers.",
            "module relia_model",
        ]
        lines.append(f"  s : [0..{max(1, chain.size - 1)}] init {np.argmax(start)};")
        for state in range(chain.size):
            edges = range(chain.indptr[state], chain.indptr[state + 1])
            moves = " + ".join(f"{_literal(chain.rates[0, e])[0]} : (s' = {chain.indices[e]})" for e in edges)
            lines += [
                f"  // {' '.join(model.describe(states[state]).split())}",
                *([f"  [] s = {state} -> {moves};"] if moves else []),
            ]
        lines += ["endmodule", ""]
        labels = {one.name: cause == k for k, one in enumerate(model.causes)} | (
            {"failure": cause >= 0} if model.causes else {}
        )
        lines += [
            f'label "{self.name(name, "label")}" = {_among(np.flatnonzero(inside).tolist())};'
            for name, inside in labels.items()
        ]
        names = self.values | {one.name: states[None, :, k] for k, one in enumerate(model.variables)}
        for reward in model.rewards:
            worth = np.broadcast_to(evaluate(reward.value.expr, names), (1, chain.size))[0]
            items = [f"  s = {state} : {_literal(value)[0]};" for state, value in enumerate(worth.tolist())]
            lines += [f'rewards "{self.name(reward.name, "reward")}"', *items, "endrewards"]
        return lines


def _among(states: list[int]) -> str:
    """A balanced tree of tests, since parsers recurse on long ones."""
    if len(states) < 2:
        return f"s = {states[0]}" if states else "false"
    return f"({_among(states[: len(states) // 2])} | {_among(states[len(states) // 2 :])})"


def _literal(value: float) -> tuple[str, str]:
    value = max(min(float(value), 1e308), -1e308)
    whole = value.is_integer() and abs(value) <= _LARGEST_INTEGER
    text = str(int(abs(value))) if whole else repr(abs(value))
    return (f"(0 - {text})" if value < 0 else text), "int" if whole else "double"


def _as(typed: tuple[str, str], wanted: str) -> str:
    text, found = typed
    if wanted == "bool":
        return text if found == "bool" else "true" if text == "1" else f"({text} != 0)"
    if found == "bool":
        return f"({text} ? 1 : 0)"
    return f"floor({text} + 0.5)" if (found, wanted) == ("double", "int") else text
