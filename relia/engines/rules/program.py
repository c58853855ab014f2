"""A model as tables for the compiled kernels.

All expressions become one straight list of instructions over numbered registers, with common parts computed
once. The first registers hold the state. Parts that do not depend on the state are computed beforehand, once
for each scenario. The instructions are data: no code is generated from a user's file.
"""

from typing import NamedTuple

import numpy as np

from relia.core.arrays import Array, Values
from relia.core.errors import InputError
from relia.core.limits import USUAL_LIMITS, Limits
from relia.expressions.expression import OPERATIONS, Expr, evaluate, fold, names_in, number, without_networks
from relia.model.rules import RuleModel

OPCODES = {op: code for code, op in enumerate(OPERATIONS)}
# The kinds of rule. Action k has the kind ACTION + k.
ORDINARY, URGENT, CLOCKED, ACTION = range(4)
# The columns of `Tables.rules`.
GUARD, AMOUNT, INSTANT, KIND, FIRST_BRANCH, END_BRANCH, EVENT, AT_ONCE_AT_MOST = range(8)
LARGEST_VALUE = 2**31 - 1


class Tables(NamedTuple):
    """Wherever a value is meant, these hold the number of the register that will have it."""

    code: Array  # [instruction]: operation, target, and three operands
    rules: Array  # [rule]: the columns named above
    branches: Array  # [branch]: probability, first update, end of updates
    updates: Array  # [update]: variable, value
    causes: Array  # [cause]: its condition
    rewards: Array  # [reward]: value, rate of earning


class Program:
    def __init__(self, model: RuleModel, limits: Limits = USUAL_LIMITS) -> None:
        self.model, self.rules, self.limits = model, model.all_rules(), limits
        self._numbers: dict[tuple[object, ...], int] = {("name", one.name): k for k, one in enumerate(model.variables)}
        self._varying, self._done = set(self._numbers.values()), dict[Expr, int]()
        self._code: list[list[int]] = []
        self.constants: dict[int, Expr] = {}
        self.guards, self.amounts = [rule.guard() for rule in self.rules], [rule.amount() for rule in self.rules]
        self.instants = [rule.instant() for rule in self.rules]
        self.branches = [(k, branch) for k, rule in enumerate(self.rules) for branch in rule.branches]
        bounds = [(one.initial, one.low, one.high or number(LARGEST_VALUE)) for one in model.variables]
        shaping = [expr for three in bounds for expr in three] + self.guards + [c.when.expr for c in model.causes]
        shaping += [value for _, branch in self.branches for value in branch.updates.values()]
        # Scenarios that agree in these registers, and in which rates are zero, have the same graph.
        self.shaping_registers = sorted({self._register(expr) for expr in shaping} & set(self.constants) | self._read())
        self.shaping_names = names_in(*shaping)
        self.bounds = np.array([[self._register(expr) for expr in three] for three in bounds])
        self.tables = self._tabulate()
        used = self._read() | {*self.bounds.ravel(), *self.tables.rules[:, :3].ravel(), *self.tables.branches[:, 0]}
        used |= {*self.tables.updates[:, 1], *self.tables.causes, *self.tables.rewards.ravel()}
        used |= {*self.tables.rules[:, AT_ONCE_AT_MOST]}
        self.constants = {register: expr for register, expr in self.constants.items() if register in used}
        self.branch_rule = np.array([rule for rule, _ in self.branches], int)

    def _read(self) -> set[int]:
        """The constants that the instructions so far read."""
        return {register for line in self._code for register in line[2:]} & set(self.constants)

    def _register(self, root: Expr) -> int:
        def visit(expr: Expr, args: list[int]) -> int:
            if expr.connection:
                return self._register(without_networks(expr))
            key = (expr.op, *args) if args else (expr.op, expr.name or expr.value)
            if key not in self._numbers:
                register = self._numbers[key] = len(self._numbers)
                if self._varying.intersection(args):
                    self._varying.add(register)
                    self._code.append([OPCODES[expr.op], register, *(args * 3)[:3]])
                else:
                    self.constants[register] = expr
            return self._numbers[key]

        return fold(root, visit, self._done)

    def _tabulate(self) -> Tables:
        model, register = self.model, self._register
        positions = {one.name: k for k, one in enumerate(model.variables)}
        events = {name: k for k, name in enumerate(model.events)}
        kinds = [CLOCKED if rule.time else URGENT if rule.urgent else ORDINARY for rule in model.rules]
        kinds += [ACTION + k for k, action in enumerate(model.actions) for _ in action.rules]
        rules, branches, updates = list[list[int]](), list[list[int]](), list[list[int]]()
        for k, rule in enumerate(self.rules):
            timing = [register(exprs[k]) for exprs in (self.guards, self.amounts, self.instants)]
            event = events[rule.event] if rule.counted else -1
            at_once = register(rule.at_once or self.amounts[k])
            rules.append([*timing, kinds[k], len(branches), len(branches) + len(rule.branches), event, at_once])
            for branch in rule.branches:
                branches.append([register(branch.probability), len(updates), len(updates) + len(branch.updates)])
                updates += [[positions[name], register(value)] for name, value in branch.updates.items()]
        causes = [register(cause.when.expr) for cause in model.causes]
        rewards = [[register(one.value.expr), register(one.earned or number(0))] for one in model.rewards]
        return Tables(
            np.array(self._code, np.uint32).reshape(-1, 5),
            np.array(rules, np.int64).reshape(-1, 8),
            np.array(branches, np.int64).reshape(-1, 3),
            np.array(updates, np.int64).reshape(-1, 2),
            np.array(causes, np.int64),
            np.array(rewards, np.int64).reshape(-1, 2),
        )

    def shapes(self, values: Values, count: int) -> Array:
        """[register, scenario] for the constants that shape the graph."""
        done: dict[Expr, Array] = {}
        rows = [evaluate(self.constants[register], values, done) for register in self.shaping_registers]
        return np.array([row for row in rows if row.ndim]).reshape(-1, count)

    def load(self, values: dict[str, float]) -> tuple[Array, Array]:
        """The registers of one scenario in its initial state, and each variable's least and greatest value."""
        registers, done = np.zeros(len(self._numbers)), dict[Expr, Array]()
        for register, expr in self.constants.items():
            registers[register] = expr.value if expr.op == "number" else evaluate(expr, values, done)
        given = registers[self.bounds]
        for variable, (initial, low, high) in zip(self.model.variables, given.tolist(), strict=True):
            if not (
                abs(initial) <= LARGEST_VALUE
                and abs(initial - round(initial)) <= 1e-9
                and low <= round(initial) <= high
            ):
                span = f"from {low:g} to {high:g}" if variable.high else f"from {low:g} up"
                cause = f"'{variable.name}' starts at {initial:.12g}, and must be a whole number {span}"
                raise InputError(cause, "Correct its initial value or its range.", variable.place)
        registers[: len(given)] = given[:, 0].round()
        return registers, np.clip(given[:, 1:], -LARGEST_VALUE, LARGEST_VALUE)

    def over_states(self, states: Array, values: Values) -> Values:
        """Names for `evaluate`, which then gives [scenario, state]."""
        columns = {one.name: states[None, :, k] for k, one in enumerate(self.model.variables)}
        return {name: column[:, None] for name, column in values.items()} | columns
