"""A fault tree as conditions on which blocks are up."""

from collections.abc import Iterable, Mapping
from dataclasses import replace

from relia.core.errors import Place
from relia.inputs.expression import Expr, apply, combine, is_number, named, names_in, parts_of, substitute
from relia.inputs.scope import Quantity, dependency_order
from relia.model.blocks import Block
from relia.model.dynamic_gates import DynamicGates
from relia.model.rules import Cause, RuleModel, Watched, product
from relia.model.system import PartNames, System, name_parts
from relia.model.trees import DYNAMIC_GATES, FaultTree, Trigger


class LoweredTree:
    """`gates` has the condition that each has occurred. `dynamic` has any rules, and the blocks as they change."""

    def __init__(
        self,
        tree: FaultTree,
        blocks: Mapping[str, Block],
        assemblies: Iterable[str],
        part_names: PartNames,
        is_alone: bool,
    ) -> None:
        """The tree `is_alone` if nothing else in the model looks at the blocks."""
        self.tree, self._done = tree, dict[Expr, Expr]()
        needs = {name: names_in(gate.when) for name, gate in tree.gates.items()}
        order = dependency_order(needs, places := {name: gate.place for name, gate in tree.gates.items()})
        self._names = {name: named(name) for name in (*blocks, *assemblies)}
        for name in order:
            self._names[name] = substitute(tree.gates[name].when, self._names, self._done)
        whole = {name: self._names[name] for name in order}
        triggers = [one._replace(when=self._inlined(one.when)) for one in tree.triggers]
        restrictions = [one._replace(operands=tuple(map(self._inlined, one.operands))) for one in tree.restrictions]
        downs = {name: apply("not", named(name)) for name in (*blocks, *assemblies)} | dict(tree.formulas)
        if triggers and is_alone:
            operands = [one for restriction in restrictions for one in restriction.operands]
            triggers = _as_or_gates(
                triggers, [*whole.values(), *(one.when for one in triggers)], operands, blocks, downs
            )
        top = tree.top if tree.spreads_dormancy else ""
        self.dynamic = DynamicGates(whole, triggers, restrictions, blocks, downs, part_names, places, top)
        self.gates = {name: self.dynamic.lowered(whole[name]) for name in tree.gates}

    def _inlined(self, expr: Expr) -> Expr:
        return substitute(expr, self._names, self._done)

    def condition(self, expr: Expr) -> Expr:
        """Of any expression in the tree's terms."""
        return self.dynamic.lowered(self._inlined(expr))

    def sequences(self) -> tuple[Watched, ...]:
        found = []
        for event_tree in self.tree.event_trees:
            # Ways that only collect formulas may overlap, and are not counted twice.
            plain: dict[str, list[Expr]] = {}
            for way in event_tree.ways:
                item, when = self.tree.item(event_tree, way), self.condition(way.when)
                if is_number(way.weight, 1):
                    plain.setdefault(item, []).append(when)
                else:
                    found.append(Watched(item, when, product(event_tree.frequency, way.weight)))
            found += [Watched(item, combine("or", ways), event_tree.frequency) for item, ways in plain.items()]
        return tuple(found)

    def added_to(self, rules: RuleModel) -> RuleModel:

        return replace(
            rules,
            variables=(*rules.variables, *self.dynamic.variables),
            rules=(*rules.rules, *self.dynamic.rules),
            gates=tuple(Watched(name, when) for name, when in self.gates.items()),
            sequences=self.sequences(),
        )

    def top_cause(self) -> list[Cause]:
        top = self.tree.top
        return [Cause(top, Quantity(self.gates[top], self.tree.gates[top].place))] if top else []


def _as_or_gates(
    triggers: list[Trigger],
    roots: list[Expr],
    restricted: list[Expr],
    blocks: Mapping[str, Block],
    downs: dict[str, Expr],
) -> list[Trigger]:
    """A sure trigger of blocks whose order matters to nothing is just another way for them to be down.

    `downs` is changed so, and the triggers that are left are returned.
    """
    dynamic = [part for part in parts_of(*roots) if part.op in DYNAMIC_GATES]
    ordered, left = names_in(*dynamic, *restricted, *(one.when for one in triggers)), []
    for trigger in triggers:
        is_plain = is_number(trigger.probability, 1) and not any(
            one.op in DYNAMIC_GATES for one in parts_of(trigger.when)
        )
        is_plain &= not any(blocks[name].repair or blocks[name].hidden for name in names_in(trigger.when) & set(blocks))
        plain = [name for name in trigger.fails if is_plain and name not in ordered and not blocks[name].repair]
        for name in plain:
            downs[name] = apply("or", downs[name], substitute(trigger.when, downs))
        if rest := tuple(name for name in trigger.fails if name not in plain):
            left.append(trigger._replace(fails=rest))
    return left


def system_of_tree(
    tree: FaultTree, blocks: Mapping[str, Block], taken: Iterable[str], place: Place
) -> tuple[System, list[str]]:
    """A system that is nothing but this tree, and warnings. `taken` has the names of parameters."""
    names = name_parts(blocks.values(), [*taken, *blocks, *tree.gates])
    lowered = LoweredTree(tree, blocks, (), names, is_alone=True)
    counted = tuple(names[name, "working"] for name in blocks)
    rules = lowered.added_to(RuleModel(place, causes=tuple(lowered.top_cause()), cut_set_over=counted))
    return System(rules, tuple(lowered.dynamic.blocks.values()), None, names, tree=tree), lowered.dynamic.warnings
