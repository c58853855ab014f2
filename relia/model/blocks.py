"""A block: identical units that fail, are repaired, stand by and are tested. A key left out is None."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any

from relia.core.errors import Place
from relia.inputs.distributions import Distribution
from relia.inputs.expression import ONE, Expr, apply, is_number, names_in, to_text
from relia.inputs.parser import one_minus
from relia.inputs.scope import Quantity
from relia.model.rules import Demand, is_probability, timing_demands, whole_between

# A mean of an exponential time, or the time's distribution.
Delay = Quantity | Distribution
MOST_UNITS = 1e9
# The counters of a block that hold none of its units.
BOOKKEEPING = ("undrawn", "due", "unbooked", "on_order", "supplied", "unsupplied")
# Those that hold the units which are stopped by plan: being replaced, and waiting for a part to replace them.
PLANNED_STOPS = ("renewing", "awaiting")
# The name of the time in a `probability` that is a formula of it. No user can declare it.
MISSION_TIME = "mission time"


@dataclass(frozen=True)
class Switch:
    probability: Quantity | None = None
    time: Delay | None = None
    interrupts: bool = False


@dataclass(frozen=True)
class HiddenFaults:
    test_interval: Quantity
    first_test: Quantity | None = None
    share: Quantity | None = None
    coverage: Quantity | None = None
    # Further tests that find the same faults, each as its first time and its interval.
    other_tests: tuple[tuple[Quantity, Quantity], ...] = ()

    @property
    def tests(self) -> tuple[tuple[Quantity, Quantity], ...]:
        return (self.first_test or self.test_interval, self.test_interval), *self.other_tests


@dataclass(frozen=True)
class Replacement:
    """It has `at_age` or `every`. Without a `time`, the unit is never down for it."""

    at_age: Quantity | None = None
    every: Quantity | None = None
    time: Delay | None = None
    # Whether the block has a stock, and each replacement takes a part from it.
    uses_stock: bool = False


@dataclass(frozen=True)
class Costs:
    failure: Quantity | None = None
    replacement: Quantity | None = None
    down: Quantity | None = None


@dataclass(frozen=True)
class Stock:
    hold: Quantity
    lead_time: Delay


@dataclass(frozen=True)
class Block:
    """It has one of `rate`, `mtbf`, `life`, `probability` and `availability`. Fields are named like its keys."""

    name: str
    place: Place
    rate: Quantity | None = None
    mtbf: Quantity | None = None
    life: Delay | None = None
    probability: Quantity | None = None
    availability: Quantity | None = None
    count: Quantity | None = None
    needed: Quantity | None = None
    repair: Delay | None = None
    own_crew: bool = False
    spares: Quantity | None = None
    spare_rate: Quantity | None = None
    switch: Switch = Switch()
    common_cause: Quantity | None = None
    hidden: HiddenFaults | None = None
    notes: str = ""
    # The crews that it waits for: the system's own, or under another name those of a sub-model.
    pool: str = ""
    # The blocks that stand for the common causes which fail it too.
    also_needs: tuple[str, ...] = ()
    # Where a `probability` that is a formula of time jumps or kinks: each a first time and a period.
    breaks: tuple[tuple[Expr, Expr], ...] = ()
    # From a dynamic fault tree. Unless it is active, it fails at `spare_rate`. One that is always active ignores that.
    is_active: Expr | None = None
    is_always_active: bool = False
    # It cannot fail unless this holds; and if it is drawn, then only after these blocks are.
    may_fail: Expr | None = None
    drawn_after: tuple[str, ...] = ()
    age: Quantity | None = None
    replace: Replacement | None = None
    costs: Costs | None = None
    stock: Stock | None = None

    @property
    def is_maintained(self) -> bool:
        return bool(self.age or self.replace or self.costs or self.stock)

    @property
    def by_calendar(self) -> bool:
        return bool(self.replace and self.replace.every)

    @property
    def calendar(self) -> list[tuple[Quantity, Quantity]]:
        """The first time and the period of each of its proof tests and replacements by the calendar."""
        found = list(self.hidden.tests) if self.hidden else []
        return [*found, (self.replace.every, self.replace.every)] if self.replace and self.replace.every else found

    @property
    def has_planned_stops(self) -> bool:
        return bool(self.replace and (self.replace.time or self.replace.uses_stock))

    @property
    def books_failures(self) -> bool:
        """Whether each failed unit passes through an instant event, which takes its part or counts its cost."""
        return bool(self.stock or (self.common_cause and self.costs and self.costs.failure))

    @property
    def units(self) -> Expr:
        """How many are active."""
        return self.count.expr if self.count else ONE

    @property
    def constant_rate(self) -> Expr | None:
        mean = self.mtbf or self.life
        if isinstance(mean, Quantity):
            return apply("/", 1, mean.expr)
        if self.availability and isinstance(self.repair, Quantity):
            up = self.availability.expr
            return apply("/", one_minus(up), apply("*", up, self.repair.expr))
        return self.rate.expr if self.rate else None

    @property
    def chance_down(self) -> Expr | None:
        """For a block whose units are up or down from the start, and stay so."""
        if self.availability and not self.repair:
            return one_minus(self.availability.expr)
        return self.probability.expr if self.probability else None

    @property
    def follows_formula(self) -> bool:
        """Whether all that is known of it is its chance of being down at each time."""
        return self.probability is not None and MISSION_TIME in names_in(self.probability.expr)

    @property
    def is_markov(self) -> bool:
        delays = (
            self.life,
            self.repair,
            self.switch.time,
            self.replace and self.replace.time,
            self.stock and self.stock.lead_time,
        )
        return not (any(isinstance(delay, Distribution) for delay in delays) or (self.replace and self.replace.at_age))

    @property
    def spares_age(self) -> bool:
        return self.spare_rate is not None and not is_number(self.spare_rate.expr, 0)

    def counters(self) -> list[str]:
        """The parts of its state, each a number of units. Failed units are what the others leave."""
        parts = ["working", "spares"] if self.spares else ["working"]
        if self.chance_down:
            parts.append("undrawn")
        if self.hidden:
            faults = ["hidden", "never"] if self.hidden.coverage else ["hidden"]
            parts += faults + [f"{fault}_spares" for fault in faults if self.spares and self.spares_age]
        parts += ["renewing"] if self.replace and self.replace.time else []
        parts += ["awaiting", "supplied", "unsupplied"] if self.replace and self.replace.uses_stock else []
        return parts + ["due"] * self.by_calendar + ["unbooked"] * self.books_failures + ["on_order"] * bool(self.stock)

    def demands(self) -> list[Demand]:
        sizes = (
            (self.count, 1, MOST_UNITS, "1 or more"),
            (self.needed, 0, self.units, "from 0 to 'count'"),
            (self.spares, 0, MOST_UNITS, "0 or more"),
            (self.stock and self.stock.hold, 0, MOST_UNITS, "0 or more"),
        )
        found = [
            whole_between(size, least, most, f"a whole number, {words}")
            for size, least, most, words in sizes
            if size and not _is_plainly_within(size.expr, least, most)
        ]
        chances = [self.common_cause, self.switch.probability, self.availability]
        chances += [] if self.follows_formula else [self.probability]
        if self.hidden:
            chances += [self.hidden.share, self.hidden.coverage]
            found += [demand for test in self.hidden.tests for demand in timing_demands(*test)]
        doubtful = (one for one in chances if one and not (one.expr.op == "number" and 0 <= one.expr.value <= 1))
        return found + list(map(is_probability, doubtful)) + (self._maintenance_demands() if self.is_maintained else [])

    def _maintenance_demands(self) -> list[Demand]:
        policy = self.replace or Replacement()
        amounts = [self.age, policy.time, self.stock and self.stock.lead_time, *vars(self.costs or Costs()).values()]
        found = [
            timing_demands(one, None)[0]._replace(wanted="finite, and 0 or more")
            for one in amounts
            if isinstance(one, Quantity)
        ]
        found += timing_demands(policy.every, policy.every) if policy.every else []
        return found + ([Demand(policy.at_age, apply(">", policy.at_age.expr, 0), "above 0")] if policy.at_age else [])


def _is_plainly_within(size: Expr, least: float, most: Expr | float) -> bool:
    if isinstance(most, Expr):
        most = most.value if most.op == "number" else -1
    return size.op == "number" and least <= size.value <= most and size.value.is_integer()


def written_numbers(holder: Any) -> Iterator[tuple[str, Quantity]]:
    """The continuous quantities in a block, or in a part of one, each with a path such as 'switch.time'."""
    parts = holder.given if isinstance(holder, Distribution) else vars(holder)
    for key, part in parts.items():
        if isinstance(part, Quantity) and key not in ("count", "needed", "spares", "hold"):
            yield key, part
        elif isinstance(part, Distribution | Switch | HiddenFaults | Replacement | Costs | Stock):
            yield from ((f"{key}.{path}", quantity) for path, quantity in written_numbers(part))


def traits_in_common(block: Block) -> tuple[object, ...]:
    """Equal for blocks whose units fail, are repaired and are tested alike."""
    numbers = {key: one.expr for key, one in written_numbers(block) if key not in ("rate", "mtbf", "life")}
    family = block.repair.family if isinstance(block.repair, Distribution) else ""
    exprs = numbers | {"rate": block.constant_rate}
    texts = tuple((key, to_text(expr, repr, most=math.inf)) for key, expr in exprs.items() if expr)
    return texts, family, block.own_crew, block.pool


def with_factor(holder: Any, path: str, factor: Expr) -> Any:
    """A copy in which the quantity at this path is multiplied by the factor."""
    key, _, rest = path.partition(".")
    part = holder.given[key] if isinstance(holder, Distribution) else getattr(holder, key)
    changed = with_factor(part, rest, factor) if rest else Quantity(apply("*", part.expr, factor), part.place)
    if isinstance(holder, Distribution):
        return replace(holder, given=holder.given | {key: changed})
    return replace(holder, **{key: changed})
