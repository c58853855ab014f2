"""Reading a model file, with its templates written out, into a `System`."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import NamedTuple

from relia.core.errors import InputError, quote, suggest
from relia.formats.keys import CREW_KEYS
from relia.formats.yaml.blocks import read_block, with_mean_times
from relia.formats.yaml.common_cause import add_common_causes
from relia.formats.yaml.networks import WrittenNetwork
from relia.formats.yaml.rules import read_rules, read_variables
from relia.formats.yaml.state_scope import StateScope
from relia.formats.yaml.trees import TREE_KEYS, read_tree
from relia.inputs.expression import Expr, apply, combine, named, names_in
from relia.inputs.nodes import Node, entries_of
from relia.inputs.parser import canonical_name
from relia.inputs.scope import Scope, declare, dependency_order
from relia.model.blocks import Block
from relia.model.embedding import embedded
from relia.model.rules import Demand, whole_between
from relia.model.system import POLICIES, RESUME, Crews, System, name_parts, own_expressions, unused_name, variables_of
from relia.model.tree_lowering import LoweredTree


class SubModel(NamedTuple):
    """A model that a component names; what its parameters stand for in the outer one; and what those must be."""

    system: System
    parameters: dict[str, Expr]
    demands: list[Demand]


class Overrides(NamedTuple):
    """What a study puts in place of the model's own failure condition, and of its first gate."""

    failure: Node | None = None
    top: Node | None = None


def read_system(
    root: Node,
    overrides: Overrides,
    scope: Scope,
    values: dict[str, float],
    sub_models: Mapping[str, SubModel],
    network: WrittenNetwork | None,
    warn: Callable[[str], None],
) -> System:
    """`values` gives the numbers of stages and of copies."""
    fields = root.mapping()
    written = entries_of(fields, "components")
    made = network.components if network else {}
    nodes = {
        text if text in made else declare(text, node, scope.names, tags=True): node for text, node in written.items()
    }
    if "crews" in fields and not nodes:
        raise fields["crews"].key_error("'crews' needs 'components'", "Add components, or remove it.")
    parts = _Components(scope, values, "fault_tree" in fields)
    for (name, node), text in zip(nodes.items(), written, strict=True):
        parts.add(name, node, sub_models.get(text))
    parts.close(nodes)
    taken = {*scope.names, *parts.blocks, *parts.assemblies, *parts.part_names.values()}
    taken |= {one.name for inner in parts.inner for one in inner.rules.variables}
    own = read_variables(entries_of(fields, "state"), scope, taken)
    if not nodes and not own:
        raise root.error("the model has no state", "Add 'components', or 'state' and 'events'.")
    formulas = entries_of(fields, "formulas")
    taken |= {*(one.name for one in own), *map(canonical_name, [*formulas, *entries_of(fields, "fault_tree")])}
    names = parts.part_names | name_parts((parts.blocks[name] for name in nodes if name in parts.blocks), taken)
    counters = [variable for block in parts.blocks.values() for variable in variables_of(block, names)]
    inner_variables = [one for inner in parts.inner for one in inner.rules.variables]
    state = StateScope(scope, [*counters, *inner_variables, *own], [*parts.blocks, *parts.assemblies, *names.values()])
    state.network = network.read(state) if network else None
    state.read_formulas(formulas)
    blocks = {
        name: with_mean_times(one, nodes[name], state) if name in nodes else one for name, one in parts.blocks.items()
    }
    demands, tree = list(parts.demands), None
    if overrides.top or any(key in fields for key in TREE_KEYS):
        is_alone = not (
            overrides.failure or parts.inner or {"works", "failure", "events", "schedule", "rewards"} & set(fields)
        )
        written_tree = read_tree(fields, overrides.top, state, blocks, demands)
        tree = LoweredTree(written_tree, blocks, parts.assemblies, names, is_alone and bool(written_tree.gates))
        blocks = tree.dynamic.blocks
        for block in (one for one in blocks.values() if one.replace and (one.is_active or one.may_fail)):
            cause = f"'{block.name}' stands by or waits in a dynamic gate, so it cannot have 'replace'"
            raise InputError(cause, "Give it 'spares' in place of the gate.", block.place)
        for name, condition in tree.gates.items():
            state.define(name, condition)
        for text in tree.dynamic.warnings:
            warn(text)
    rules = read_rules(root, state, own, values)
    demands = [*rules.demands, *demands]
    add_common_causes(entries_of(fields, "common_cause_groups"), blocks, scope, demands)
    names |= name_parts((one for name, one in blocks.items() if name not in parts.blocks), [*taken, *names.values()])
    failure = overrides.failure or failure_of(root)
    causes = state.read_causes(failure, demands) if failure else tree.top_cause() if tree else []
    inner_rules = [inner.rules for inner in parts.inner]
    if nodes and rules.cut_set_over is None:
        outer = (one for one in blocks.values() if (one.name, "working") not in parts.part_names)
        counted = [names[one.name, part] for one in outer for part in one.counters() if part in ("working", "spares")]
        counted += [name for one in inner_rules for name in one.cut_set_over or ()]
        rules = replace(rules, cut_set_over=(*counted, *(one.name for one in own)))
    rules = replace(
        rules,
        variables=(*inner_variables, *rules.variables),
        rules=(*(rule for one in inner_rules for rule in one.rules), *rules.rules),
        actions=(*(action for one in inner_rules for action in one.actions), *rules.actions),
        causes=tuple(causes),
        demands=tuple(demands),
    )
    crews = _read_crews(fields["crews"], scope) if "crews" in fields else None
    pools = {pool: count for inner in parts.inner for pool, count in inner.pools.items()}
    system = System(rules, tuple(blocks.values()), crews, names, parts.assemblies, pools, network=state.network)
    if not tree:
        return system
    return replace(
        system, rules=tree.added_to(rules), tree=replace(tree.tree, top="") if overrides.failure else tree.tree
    )


def _read_crews(node: Node, scope: Scope) -> Crews:
    fields = node.fields_or(CREW_KEYS, "count")
    return Crews(
        scope.read(fields["count"]), fields["interrupted"].choice(POLICIES) if "interrupted" in fields else RESUME
    )


class _Components:
    """Collects the blocks of `components`, with those of its sub-models in their place."""

    def __init__(self, scope: Scope, values: dict[str, float], in_a_tree: bool) -> None:
        self.scope, self.values, self.in_a_tree = scope, values, in_a_tree
        self.blocks, self.assemblies, self.inner = dict[str, Block](), dict[str, Expr](), list[System]()
        self.part_names, self.demands = dict[tuple[str, str], str](), list[Demand]()
        self._shared, self._copies = list[Node](), 0

    def _refuse_twice(self, name: str, node: Node) -> None:
        if name in self.blocks or name in self.assemblies or name in self.scope.names:
            raise node.key_error(f"the name '{name}' is declared twice", "Rename one of them.")

    def add(self, name: str, node: Node, sub_model: SubModel | None) -> None:
        self._refuse_twice(name, node)
        if not sub_model:
            self.blocks[name] = read_block(name, node, self.scope, self.in_a_tree)
            return
        fields = node.mapping()
        shared = self._read_shared(entries_of(fields, "share"), sub_model.system)
        count = self.scope.read(fields["count"]).whole(self.values, least=1) if "count" in fields else 1
        self._copies += count * (len(sub_model.system.blocks) + len(sub_model.system.rules.rules) + 1)
        self.scope.limits.enforce("template_copies", self._copies, node.place)
        copies = [f"{name}.{number}" for number in range(1, count + 1)] if "count" in fields else [name]
        for copy in copies:
            inner = embedded(sub_model.system, copy, sub_model.parameters, shared)
            for other in (*(block.name for block in inner.blocks), *inner.assemblies):
                self._refuse_twice(other, node)
            self.blocks |= {block.name: block for block in inner.blocks}
            self.assemblies |= inner.assemblies
            self.part_names |= inner.part_names
            self.inner.append(inner)
        self.demands += [*sub_model.demands, *self.inner[-1].rules.demands]
        if "needed" in fields:
            if "count" not in fields:
                raise fields["needed"].key_error("'needed' needs 'count'", "Add 'count', or remove it.")
            needed = self.scope.read(fields["needed"])
            self.demands.append(whole_between(needed, 0, count, "a whole number, from 0 to 'count'"))
            self.assemblies[name] = apply(">=", combine("+", map(named, copies)), needed.expr)
        elif "count" in fields:
            self.assemblies[name] = combine("and", map(named, copies))

    def _read_shared(self, entries: dict[str, Node], inner: System) -> dict[str, str]:
        blocks, shared = {block.name: block for block in inner.blocks}, {}
        used = names_in(*(expr for expr, _ in own_expressions(inner)), *inner.assemblies.values()) if entries else set()
        used |= {name for rule in inner.rules.all_rules() for branch in rule.branches for name in branch.updates}
        for text, node in entries.items():
            if (name := canonical_name(text)) not in blocks:
                raise node.key_error(f"that model has no block {quote(text)}", suggest(name, blocks))
            if blocks[name].also_needs or any(
                key[0] == name and part in used for key, part in inner.part_names.items()
            ):
                cause = f"that model uses more of '{name}' than whether it is up"
                raise node.key_error(cause, "Keep it out of common-cause groups and rules there, or do not share it.")
            shared[name] = canonical_name(node.text())
            self._shared.append(node)
        return shared

    def close(self, nodes: dict[str, Node]) -> None:
        """Add the groups, and put each assembly after those that it names."""
        groups: dict[str, list[str]] = {}
        for name, node in nodes.items():
            if group := node.mapping().get("group"):
                self._refuse_twice(title := declare(group.text(), group, tags=True), group)
                groups.setdefault(title, []).append(name)
        self.assemblies |= {group: combine("and", map(named, members)) for group, members in groups.items()}
        for node in self._shared:
            if (name := canonical_name(node.text())) not in self.blocks and name not in self.assemblies:
                raise node.error(f"{quote(name)} is not a block", suggest(name, [*self.blocks, *self.assemblies]))
        needs = {name: names_in(expr) for name, expr in self.assemblies.items()}
        places = dict.fromkeys(needs, self._shared[0].place) if self._shared else {}
        self.assemblies = {name: self.assemblies[name] for name in dependency_order(needs, places)}


def failure_of(root: Node) -> Node | None:
    """The model's causes of failure, in the form of the key `failure`."""
    fields = root.mapping()
    written = fields.get("failure")
    if "works" in fields:
        works = fields["works"]
        causes = {} if written is None else written.mapping() if written.is_mapping else {"failure": written}
        return works.derive({unused_name("system down", causes): f"not ({works.text()})"} | causes)
    blocks = entries_of(fields, "components")
    if written or not blocks or "fault_tree" in fields or "event_trees" in fields:
        return written
    if "network" in fields:
        return fields["network"].derive({"system down": "not connected(all)"})
    in_series = {f"{canonical_name(name)} down": node.derive(f"not {name}") for name, node in blocks.items()}
    return fields["components"].derive(in_series)
