"""A rule model: whole-number state variables, and the rules that change them."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

from relia.core.arrays import Array
from relia.core.errors import Place
from relia.expressions.expression import ONE, ZERO, Expr, apply, is_number, names_in, substitute
from relia.inputs.distributions import Distribution
from relia.inputs.scope import Quantity
from relia.model.features import DESCRIBES

# The name of the time in a `probability` that is a formula of it. No user can declare it.
MISSION_TIME = "mission time"


@dataclass(frozen=True)
class Variable:
    name: str
    place: Place
    initial: Expr
    low: Expr = ZERO
    high: Expr | None = None
    values: tuple[str, ...] = ()
    faulty: tuple[str, ...] | None = None
    # Made by relia, to count Erlang stages or one-off actions.
    internal: bool = False

    def show(self, value: int) -> str:
        return self.values[value] if 0 <= value < len(self.values) else str(value)


class Branch(NamedTuple):
    probability: Expr
    updates: dict[str, Expr]
    place: Place


@dataclass(frozen=True)
class Rule:
    """One case of an event, with exactly one of `rate`, `mean_time` and `time`; or the effect of an action."""

    event: str = field(metadata=DESCRIBES)
    place: Place = field(metadata=DESCRIBES)
    when: Expr
    branches: tuple[Branch, ...]
    rate: Expr | None = None
    mean_time: Expr | None = None
    time: Distribution | None = None
    weight: Expr = ONE
    per: Expr = ONE
    keeps_clock: bool = False
    # Into how many exponential stages the delay is cut. `elaborate` writes those out as rules.
    stages: int = 1
    # With `time`: how many of the clocks run at once. The oldest do, and the others pause.
    at_once: Expr | None = None
    # False for the inner steps of an Erlang delay.
    counted: bool = True
    # Whether it is no surprise if it never fires.
    may_be_idle: bool = field(default=False, metadata=DESCRIBES)
    # Clock upkeep and draws at the start, which go before every other instant event.
    urgent: bool = False
    # How long the clocks that run from time 0 have run already.
    age: Quantity | None = None
    # When a clock has run so long, the next rule fires in this one's place. That rule `is_stand_in`, and has no clocks.
    time_limit: Quantity | None = None
    is_stand_in: bool = False

    def guard(self) -> Expr:
        if self.at_once:
            return both(self.when, apply(">", self.at_once, 0))
        return self.when if is_number(self.per, 1) or self.time else apply("and", self.when, apply("!=", self.per, 0))

    def instant(self) -> Expr:
        return ZERO if self.mean_time is None else apply("==", self.mean_time, 0)

    def amount(self) -> Expr:
        """The rate; the weight if the rule is instant; the number of clocks if it has a distribution."""
        if self.mean_time is not None:
            return apply("if", self.instant(), product(self.per, self.weight), apply("/", self.per, self.mean_time))
        return product(self.per, self.rate or ONE)


@dataclass(frozen=True)
class Action:
    name: str
    first: Quantity
    every: Quantity | None
    rules: tuple[Rule, ...]


class Cause(NamedTuple):
    name: str
    when: Quantity
    severity: Quantity | None = None
    detection: Quantity | None = None


class Reward(NamedTuple):
    """`value` holds while in a state. `earned` is the rate at which transitions pay, which only PRISM models have."""

    name: str
    value: Quantity
    earned: Expr | None = None


class Output(NamedTuple):
    """A gate, or a sequence of an event tree. Its chance is reported, times `factor`; those of one name add up."""

    name: str
    when: Expr
    factor: Expr = ONE
    # Of a sequence: its tree, end states and family; and the block whose failure begins it, at the rate `factor`.
    tree: str = ""
    ends: tuple[str, ...] = ()
    family: int = 0
    begun_by: str = ""


class Account(NamedTuple):
    """A block's costs: a price for each firing of some events, and the reward of its name. If it has a stock, also the
    events by which a demand is met, and those by which one is missed."""

    name: str
    prices: tuple[tuple[str, Expr], ...] | None
    demands: tuple[tuple[str, ...], tuple[str, ...]] | None


class Constraint(NamedTuple):
    """Something that a value must be, in every scenario."""

    quantity: Quantity
    holds: Expr
    wanted: str
    whole: bool = False


@dataclass(frozen=True)
class RuleModel:
    """Its expressions name only variables and parameters, unless it is part of a `System`."""

    place: Place = field(metadata=DESCRIBES)
    variables: tuple[Variable, ...] = ()
    rules: tuple[Rule, ...] = ()
    actions: tuple[Action, ...] = ()
    causes: tuple[Cause, ...] = ()
    rewards: tuple[Reward, ...] = ()
    cut_set_over: tuple[str, ...] | None = None
    constraints: tuple[Constraint, ...] = ()
    # The blocks that it was made from, each with the condition that it is up.
    blocks: tuple[tuple[str, Expr], ...] = ()
    gates: tuple[Output, ...] = ()
    sequences: tuple[Output, ...] = ()
    accounts: tuple[Account, ...] = ()

    @property
    def counts(self) -> set[str]:
        """The parameters that count things."""
        ranges = [end for one in self.variables for end in (one.initial, one.low, one.high) if end]
        return names_in(*ranges, *(constraint.quantity.expr for constraint in self.constraints if constraint.whole))

    @property
    def events(self) -> list[str]:
        """The names that `count` reports: events, then scheduled actions."""
        return list(dict.fromkeys(rule.event for rule in self.all_rules() if rule.counted))

    @property
    def expected_events(self) -> list[str]:
        """Those that get a warning if they never fire."""
        return list(dict.fromkeys(rule.event for rule in self.all_rules() if rule.counted and not rule.may_be_idle))

    def observed(self, with_gates: bool = True) -> list[Expr]:
        """What measures are about. Nothing in the model depends on these."""
        found = [*(one.when.expr for one in self.causes), *(one.value.expr for one in self.rewards)]
        return found + [one.when for one in (*(self.gates if with_gates else ()), *self.sequences)]

    def with_observed(self, change: Callable[[Expr], Expr]) -> "RuleModel":
        return replace(
            self,
            causes=tuple(one._replace(when=one.when._replace(expr=change(one.when.expr))) for one in self.causes),
            rewards=tuple(one._replace(value=one.value._replace(expr=change(one.value.expr))) for one in self.rewards),
            gates=tuple(one._replace(when=change(one.when)) for one in self.gates),
            sequences=tuple(one._replace(when=change(one.when)) for one in self.sequences),
        )

    def all_rules(self) -> list[Rule]:
        return [*self.rules, *(rule for action in self.actions for rule in action.rules)]

    @property
    def is_markov(self) -> bool:
        return not any(rule.time for rule in self.rules)

    def describe(self, state: Array) -> str:
        pairs = zip(self.variables, state.tolist(), strict=True)
        return ", ".join(f"{variable.name}={variable.show(int(value))}" for variable, value in pairs)


@dataclass
class BlockRules:
    """What a system's blocks stand for. Each formula may name those before it, and the rules any of them."""

    variables: list[Variable] = field(default_factory=list)
    formulas: dict[str, Expr] = field(default_factory=dict)
    rules: list[Rule] = field(default_factory=list)
    actions: list[Action] = field(default_factory=list)
    # For each block, the condition that it is up as far as its own units go, common-cause groups aside.
    own_conditions: dict[str, Expr] = field(default_factory=dict)
    # The formulas that only the accounts read. No file could hold their names.
    for_accounts: set[str] = field(default_factory=set)


def with_updates(rule: Rule, updates: dict[str, Expr]) -> Rule:
    """The rule, whose every branch makes these changes too."""
    return replace(rule, branches=tuple(branch._replace(updates=branch.updates | updates) for branch in rule.branches))


def product(first: Expr, second: Expr) -> Expr:
    return second if is_number(first, 1) else first if is_number(second, 1) else apply("*", first, second)


def both(first: Expr, second: Expr) -> Expr:
    return second if is_number(first, 1) else first if is_number(second, 1) else apply("and", first, second)


def whole_between(quantity: Quantity, least: Expr | float, most: Expr | float, wanted: str) -> Constraint:
    value = quantity.expr
    within = both(apply(">=", value, least), apply("<=", value, most))
    return Constraint(quantity, both(within, apply("==", value, apply("floor", value))), wanted, whole=True)


def is_probability(quantity: Quantity) -> Constraint:
    return Constraint(quantity, both(apply(">=", quantity.expr, 0), apply("<=", quantity.expr, 1)), "between 0 and 1")


def timing_constraints(first: Quantity, every: Quantity | None) -> list[Constraint]:
    """What the times of a scheduled action must be."""

    def finite(time: Quantity, comparison: str, wanted: str) -> Constraint:
        return Constraint(time, both(apply(comparison, time.expr, 0), apply("<", time.expr, math.inf)), wanted)

    period = [finite(every, ">", "a finite time above 0")] if every else []
    return [*period, finite(first, ">=", "a finite time, 0 or more")]


def filled_in(model: RuleModel, formulas: Mapping[str, Expr]) -> RuleModel:
    """The model with these names replaced by what they stand for."""
    done: dict[Expr, Expr] = {}

    return with_changed(model, lambda expr: substitute(expr, formulas, done))


def with_changed(model: RuleModel, change: Callable[[Expr], Expr]) -> RuleModel:
    """With a change to every expression over the state."""

    def fill(expr: Any) -> Any:
        return expr and change(expr)

    def fill_rule(rule: Rule) -> Rule:
        branches = tuple(
            Branch(fill(one.probability), {name: fill(value) for name, value in one.updates.items()}, one.place)
            for one in rule.branches
        )
        parts = {key: fill(getattr(rule, key)) for key in ("when", "rate", "mean_time", "weight", "per", "at_once")}
        return replace(rule, branches=branches, **parts)

    return replace(
        model.with_observed(fill),
        rules=tuple(map(fill_rule, model.rules)),
        actions=tuple(replace(one, rules=tuple(map(fill_rule, one.rules))) for one in model.actions),
    )
