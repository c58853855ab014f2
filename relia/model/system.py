"""A system: blocks, the crews that they share, and any rules beside them."""

from collections.abc import Container, Iterable, Mapping
from dataclasses import dataclass, field, replace

from relia.inputs.expression import ZERO, Expr, is_number, names_in
from relia.inputs.scope import Quantity
from relia.model.blocks import Block, with_factor, written_numbers
from relia.model.rules import RuleModel, Variable

# What rules may read of every block, and of one that is repaired, besides its counters.
_DERIVED, _DERIVED_WITH_REPAIR = ("vacant", "failed"), ("queue", "in_repair")
# For each block and part of it, such as ('pump', 'working'), its name in expressions.
PartNames = Mapping[tuple[str, str], str]


@dataclass(frozen=True)
class System:
    """`rules` also holds the failure condition and the rewards. Its expressions may name blocks and their parts."""

    rules: RuleModel
    blocks: tuple[Block, ...] = ()
    crews: Quantity | None = None
    part_names: PartNames = field(default_factory=dict)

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
            if number_name.startswith(f"{block.name}.")
            else block
            for block in self.blocks
        )
        return replace(self, blocks=tuple(blocks))


def unused_name(wanted: str, taken: Container[str]) -> str:
    while wanted in taken:
        wanted += "_"
    return wanted


def name_parts(blocks: Iterable[Block], declared: Iterable[str]) -> PartNames:
    """A part is called like `pump_working`. Where the user or another block has that name, it gives way."""
    names, taken = {}, set(declared)
    for block in blocks:
        for part in (*block.counters(), *_DERIVED, *(_DERIVED_WITH_REPAIR if block.repair else ())):
            names[block.name, part] = unused_name(f"{block.name}_{part}", taken)
            taken.add(names[block.name, part])
    return names


def variables_of(block: Block, names: PartNames) -> list[Variable]:
    found = []
    for part in block.counters():
        name = names[block.name, part]
        if part == "working":
            found.append(Variable(name, (block.count or block).place, block.units, high=block.units))
        elif part == "spares" and block.spares:
            found.append(Variable(name, block.spares.place, block.spares.expr, high=block.spares.expr))
        else:
            found.append(Variable(name, block.place, ZERO))
    return found
