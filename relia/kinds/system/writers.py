"""One scenario's model as text, for `relia expand` and `relia export`."""

from typing import TYPE_CHECKING

from relia.core.errors import InputError
from relia.engines.chain.checking import explicit_chain
from relia.engines.composition.logic import NotComposable, block_logic
from relia.engines.rules.explore import Graph, explore
from relia.engines.rules.machine import TIMED
from relia.engines.rules.program import Program
from relia.formats.matrix_market import to_matrix_market
from relia.formats.open_psa.writer import OpenPsaWriter
from relia.formats.prism.writer import chain_to_prism, rules_to_prism
from relia.inputs.expression import evaluate, names_in
from relia.inputs.nodes import entries_of
from relia.inputs.parameters import DEFAULT
from relia.inputs.parser import canonical_name
from relia.inputs.request import Request
from relia.inputs.yaml_writer import as_yaml
from relia.model.explicit import ReachedStates

if TYPE_CHECKING:
    from relia.kinds.system.kind import SystemKind


def as_rules(kind: "SystemKind", request: Request) -> str:
    source, parameters, values = kind.source, kind.parameters, request.scenario()
    if source.prism or source.imported:
        raise InputError("an imported model has no shorthand to expand", "Use it as a study's 'model' as it is.")
    kind.valid_system(request)
    rules = source.plain_rules(values)
    changed = {canonical_name(name) for key in ("set", "sweep") for name in entries_of(kind.fields, key)}
    for key, written in (rules.get("parameters") or {}).items():
        name = canonical_name(key)
        default = parameters.declared[name].definitions[DEFAULT]
        if name in changed or not default or evaluate(default.expr, values) != values[name]:
            unit = parameters.unit(name).removeprefix("1") if parameters.scope.names[name].marked else ""
            value = f"{values[name]!r} {unit}".strip()
            rules["parameters"][key] = written | {"value": value} if isinstance(written, dict) else value
    shapes = ", ".join(f"{name} = {values[name]:g}" for name in source.shaping)
    return (f"# Templates are written out for {shapes}.\n" if shapes else "") + as_yaml(rules)


def _explored(kind: "SystemKind", request: Request) -> tuple[Program, Graph]:
    program = kind.valid_system(request).whole
    for rule in program.model.rules:
        if rule.time:
            cause = f"the event '{rule.event}' has a 'time', which a Markov chain lacks"
            raise InputError(cause, "Use 'stages'.", rule.place)
    for action in program.model.actions:
        cause = f"the scheduled action '{action.name}' cannot be exported: a Markov chain has no fixed times"
        raise InputError(cause, "Export a copy of the model without its 'schedule'.", action.first.place)
    return program, explore(program, request.scenario(), stops=False)


def as_prism(kind: "SystemKind", request: Request) -> str:
    (program, graph), values = _explored(kind, request), request.scenario()
    if (graph.level != TIMED).any():
        return chain_to_prism(program.model, values, explicit_chain(program, graph), request.time_unit)
    return rules_to_prism(program.model, values, ReachedStates(graph.states, graph.fired), request.time_unit)


def as_open_psa(kind: "SystemKind", request: Request) -> str:
    splits, values = kind.valid_system(request), request.scenario()
    system, model = splits.system, splits.model
    if (
        not system.blocks
        or system.rules.variables
        or system.rules.all_rules()
        or any(one.may_fail for one in system.blocks)
    ):
        raise InputError("a fault tree has no rules and no dynamic gates", "Export a model of blocks alone.")
    if any(
        names_in(one.factor) - set(values) or one.name in (other.name for other in model.sequences if other is not one)
        for one in model.sequences
    ):
        raise InputError("an event tree that collects expressions is not written", "Use the file that it came from.")
    logic = block_logic(model.blocks, values)
    try:
        top = logic.circuit.any_of(logic.holds(cause.when.expr) for cause in model.causes) if model.causes else None
        gates, sequences = (
            {one.name: logic.holds(one.when) for one in some} for some in (model.gates, model.sequences)
        )
    except NotComposable as trouble:
        raise InputError(f"the failure condition is no fault tree: {trouble}", "Write it over whole blocks.") from None
    return OpenPsaWriter(system, logic.circuit, values, request.time_unit).text(top, gates, sequences)


def as_matrix(kind: "SystemKind", request: Request) -> str:
    program, graph = _explored(kind, request)
    return to_matrix_market(program.model, explicit_chain(program, graph))
