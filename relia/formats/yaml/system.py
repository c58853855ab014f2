"""Reading a model file, with its templates written out, into a `System`."""

from dataclasses import replace

from relia.formats.yaml.blocks import read_block, with_mean_times
from relia.formats.yaml.rules import read_rules, read_variables
from relia.formats.yaml.state_scope import StateScope
from relia.inputs.nodes import Node, entries_of
from relia.inputs.parser import canonical_name
from relia.inputs.scope import Scope, declare
from relia.model.system import System, name_parts, unused_name, variables_of


def read_system(root: Node, failure: Node | None, scope: Scope, values: dict[str, float]) -> System:
    """`failure` is the study's, and replaces the model's. `values` gives the numbers of stages."""
    fields = root.mapping()
    nodes = {declare(text, node, scope.names): node for text, node in entries_of(fields, "components").items()}
    if "crews" in fields and not nodes:
        raise fields["crews"].key_error("'crews' needs 'components'", "Add components, or remove it.")
    blocks = [read_block(name, node, scope) for name, node in nodes.items()]
    own = read_variables(entries_of(fields, "state"), scope, {*scope.names, *nodes})
    if not blocks and not own:
        raise root.error("the model has no state", "Add 'components', or 'state' and 'events'.")
    formulas = entries_of(fields, "formulas")
    names = name_parts(blocks, [*scope.names, *nodes, *(one.name for one in own), *map(canonical_name, formulas)])
    counters = [variable for block in blocks for variable in variables_of(block, names)]
    state = StateScope(scope, [*counters, *own], [*nodes, *names.values()])
    state.read_formulas(formulas)
    blocks = [with_mean_times(block, nodes[block.name], state) for block in blocks]
    rules = read_rules(root, state, own, values)
    demands = list(rules.demands)
    condition = failure or failure_of(root)
    causes = state.read_causes(condition, demands) if condition else []
    if blocks and rules.cut_set_over is None:
        counted = [
            names[block.name, part] for block in blocks for part in block.counters() if part in ("working", "spares")
        ]
        rules = replace(rules, cut_set_over=(*counted, *(one.name for one in own)))
    crews = scope.read(fields["crews"]) if "crews" in fields else None
    return System(replace(rules, causes=tuple(causes), demands=tuple(demands)), tuple(blocks), crews, names)


def failure_of(root: Node) -> Node | None:
    """The model's causes of failure, in the form of the key `failure`."""
    fields = root.mapping()
    written = fields.get("failure")
    if "works" in fields:
        works = fields["works"]
        causes = {} if written is None else written.mapping() if written.is_mapping else {"failure": written}
        return works.derive({unused_name("system down", causes): f"not ({works.text()})"} | causes)
    blocks = entries_of(fields, "components")
    if written or not blocks:
        return written
    in_series = {f"{canonical_name(name)} down": node.derive(f"not {name}") for name, node in blocks.items()}
    return fields["components"].derive(in_series)
