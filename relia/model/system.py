"""A system: blocks, the crews that they share, and any rules beside them."""

from collections.abc import Container, Iterable, Mapping
from dataclasses import dataclass, field, replace

from relia.core.errors import Place
from relia.inputs.expression import ZERO, Expr, is_number, names_in
from relia.inputs.scope import Quantity
from relia.model.blocks import Block, with_factor, written_numbers
from relia.model.networks import Network
from relia.model.rules import RuleModel, Variable
from relia.model.trees import FaultTree

# What rules may read of every block, and of one that is repaired, besides its counters.
_DERIVED, _DERIVED_WITH_REPAIR = ("vacant", "failed"), ("queue", "in_repair")
# For each block and part of it, such as ('pump', 'working'), its name in expressions.
PartNames = Mapping[tuple[str, str], str]


# What becomes of a repair whose crew is needed by an earlier block.
RESTART, RESUME, NEVER = POLICIES = ("restart", "resume", "never")


@dataclass(frozen=True)
class Crews:
    count: Quantity
    interrupted: str = RESUME


@dataclass(frozen=True)
class System:
    """`rules` also holds the failure condition and the rewards. Its expressions may name blocks and their parts."""

    rules: RuleModel
    blocks: tuple[Block, ...] = ()
    crews: Crews | None = None
    part_names: PartNames = field(default_factory=dict)
    # Sub-models and groups, each with the condition that it is up. That may name blocks, and earlier assemblies.
    assemblies: Mapping[str, Expr] = field(default_factory=dict)
    # The crews of sub-models.
    pools: Mapping[str, Crews] = field(default_factory=dict)
    # As they were written, to be drawn. What they mean is in `rules`.
    tree: FaultTree | None = None
    network: Network | None = None
    # Whether it is followed only until its first failure. A planned stop is then no failure.
    excuses_planned_stops: bool = False

    @property
    def all_crews(self) -> dict[str, Crews]:
        return ({"": self.crews} if self.crews else {}) | dict(self.pools)

    def crews_of(self, block: Block) -> Crews | None:
        """Those that it waits for."""
        if not block.repair or block.own_crew:
            return None
        return self.pools.get(block.pool) if block.pool else self.crews

    def with_what_they_need(self, names: set[str]) -> set[str]:
        """These names, and the blocks and assemblies that they stand for."""
        found = set(names)
        for name, expr in reversed(list(self.assemblies.items())):
            if name in found:
                found |= names_in(expr)
        return found | {event for block in self.blocks if block.name in found for event in block.also_needs}

    def literal_numbers(self) -> list[str]:
        """The blocks' numbers that no parameter stands for, by names such as 'pump.rate'."""
        return [
            f"{block.name}.{path}"
            for block in self.blocks
            for path, quantity in written_numbers(block)
            if not names_in(quantity.expr) and not is_number(quantity.expr, 0)
        ]

    def scaled(self, number_name: str, factor: Expr) -> "System":
        blocks = (
            with_factor(block, number_name.removeprefix(f"{block.name}."), factor)
            if any(number_name == f"{block.name}.{path}" for path, _ in written_numbers(block))
            else block
            for block in self.blocks
        )
        return replace(self, blocks=tuple(blocks))


def own_expressions(system: System) -> list[tuple[Expr, Place]]:
    """What the user wrote over the state, with formulas filled in."""
    own = system.rules
    found = [(cause.when.expr, cause.when.place) for cause in own.causes]
    found += [(reward.value.expr, reward.value.place) for reward in own.rewards]
    return found + [(one.when, own.place) for one in (*own.gates, *own.sequences)] + driving_expressions(system)


def driving_expressions(system: System) -> list[tuple[Expr, Place]]:
    """Those of `own_expressions` that decide what happens."""
    found = list[tuple[Expr, Place]]()
    for rule in system.rules.all_rules():
        parts = [rule.guard(), rule.amount(), *(new for branch in rule.branches for new in branch.updates.values())]
        found += [(part, rule.place) for part in parts]
    found += [(one, block.place) for block in system.blocks for one in (block.is_active, block.may_fail) if one]
    delays = (delay for block in system.blocks for delay in (block.repair, block.switch.time))
    return found + [(one.expr, one.place) for one in delays if isinstance(one, Quantity) and one.expr.op != "number"]


def unused_name(wanted: str, taken: Container[str]) -> str:
    while wanted in taken:
        wanted += "_"
    return wanted


def name_parts(blocks: Iterable[Block], declared: Iterable[str]) -> dict[tuple[str, str], str]:
    """A part is called like `pump_working`. Where the user or another block has that name, it gives way."""
    names, taken = {}, set(declared)
    for block in blocks:
        for part in (*block.counters(), *_DERIVED, *(_DERIVED_WITH_REPAIR if block.repair else ())):
            taken.add(name := unused_name(f"{block.name}_{part}", taken))
            names[block.name, part] = name
    return names


def variables_of(block: Block, names: PartNames) -> list[Variable]:
    found = []
    for part in block.counters():
        name = names[block.name, part]
        if part == "working":
            found.append(Variable(name, (block.count or block).place, block.units, high=block.units))
        elif part == "undrawn":
            found.append(Variable(name, block.place, block.units, high=block.units))
        elif part == "spares" and block.spares:
            found.append(Variable(name, block.spares.place, block.spares.expr, high=block.spares.expr))
        else:
            found.append(Variable(name, block.place, ZERO))
    return found
