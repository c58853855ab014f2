"""Whether something that is down can come up again. Under a dynamic gate or a trigger that has no agreed meaning."""

from relia.core.errors import InputError, Place
from relia.expressions.expression import Expr, is_number, names_in
from relia.expressions.trends import EITHER_WAY, FALLS, RISES, STEADY, trend_of
from relia.model.rules import RuleModel
from relia.model.system import Description
from relia.model.trees import DYNAMIC_GATES


def _trend_of_update(name: str, new: Expr, is_a_counter: bool) -> int:
    if is_a_counter and is_number(new, 0):
        return FALLS
    if new.op in ("+", "-") and new.args[0].name == name and new.args[1].op == "number" and new.args[1].value >= 0:
        return RISES if new.op == "+" else FALLS
    return EITHER_WAY


def _written_trends(rules: RuleModel, counters: set[str]) -> dict[str, int]:
    found: dict[str, int] = {}
    for rule in rules.all_rules():
        for name, new in (update for branch in rule.branches for update in branch.updates.items()):
            found[name] = found.get(name, STEADY) | _trend_of_update(name, new, name in counters)
    return found


class Recovery:
    """Expressions are in the tree's terms, with gates, formulas and assemblies filled in."""

    def __init__(self, description: Description) -> None:
        self.owner = {name: block for (block, _), name in description.part_names.items()}
        written = _written_trends(description.rules, set(self.owner))
        mended = {self.owner[name] for name, trend in written.items() if name in self.owner and trend != FALLS}
        self.recovering = mended | {block.name for block in description.blocks if block.can_come_up_again}
        # Over time. A variable that may be negative says nothing by its truth.
        self.trends = {one.name: EITHER_WAY for one in description.rules.variables if one.name in written}
        blocks = {block.name: block for block in description.blocks}
        self.trends |= {name: EITHER_WAY if name in self.recovering else RISES for name in blocks}
        for (block, part), name in description.part_names.items():
            is_plain = block not in self.recovering and not blocks[block].spares.count
            self.trends[name] = {"working": FALLS, "failed": RISES}.get(part, EITHER_WAY) if is_plain else EITHER_WAY
        self.owner |= {name: name for name in blocks}

    def blocks_within(self, *exprs: Expr) -> list[str]:
        return sorted({self.owner[name] for name in names_in(*exprs) if name in self.owner})

    def refuse(self, occurrence: Expr, place: Place) -> None:
        """Unless it stays true, once it is."""
        if trend_of(occurrence, self.trends, DYNAMIC_GATES) in (STEADY, RISES):
            return
        where = "which has no agreed meaning under a dynamic gate or a trigger"
        for name in (name for name in self.blocks_within(occurrence) if name in self.recovering):
            remedy = "Give the block 'spares', or write 'events' for it."
            raise InputError(f"'{name}' can come up again, {where}", remedy, place)
        cause = f"through a 'not', an 'xor' or a state variable, this condition can stop holding, {where}"
        raise InputError(cause, "Move that part above the gate, or write 'events' for it.", place)


def refuse_unbooked_changes(description: Description) -> None:
    """A rule does not say whether the unit that it takes out has failed, or whether the one it mends needs a part."""
    for block in (block for block in description.blocks if block.upkeep.stock or block.upkeep.costs):
        counters = {
            description.part_names[block.name, part] for part in ("working", "spares") if part in block.counters()
        }
        is_charged, own = bool(block.upkeep.costs and block.upkeep.costs.failure), description.rules
        for rule in own.all_rules() if block.upkeep.stock else own.rules if is_charged else ():
            updates = (pair for branch in rule.branches for pair in branch.updates.items() if pair[0] in counters)
            if any(block.upkeep.stock or _trend_of_update(*update, True) == FALLS for update in updates):
                key = "stock" if block.upkeep.stock else "failure"
                cause = f"'{rule.event}' changes the units of '{block.name}', and its '{key}' would not know of that"
                remedy = "Use 'common_cause' or 'replace' in the block instead, or count this with a reward."
                raise InputError(cause, remedy, rule.place)
