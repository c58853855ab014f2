"""Which parameters of a system count things."""

from collections.abc import Iterable

from relia.engines.rules.program import Program
from relia.inputs.expression import COMPARISONS, apply, named, names_in, parts_of
from relia.inputs.parameters import Parameters

_WHOLE_ARITHMETIC = ("+", "-", "neg", "complement", "min", "max", "abs", "name", "number")


def whole_parameters(
    program: Program, shaping: Iterable[str], parameters: Parameters, first: dict[str, float]
) -> frozenset[str]:
    """Those that size the model; and those that are only compared with the state, such as K in 'main < K'."""
    continuous = names_in(*program.amounts, *(branch.probability for _, branch in program.branches))
    thresholds = {name for name in (program.shaping_names - continuous) & set(first) if not parameters.unit(name)}
    counting = parameters.with_ancestors(program.model.counts | thresholds | set(shaping))
    return frozenset(name for name in counting if first[name].is_integer())


def stepped_parameters(program: Program, parameters: Parameters, first: dict[str, float]) -> frozenset[str]:
    """Those that are compared with a sum of state variables, or added to one, whatever else they do."""
    model, variables = program.model, {one.name for one in program.model.variables}
    roots = [*program.guards, *(cause.when.expr for cause in model.causes), *(one.value.expr for one in model.rewards)]
    sums = [part for part in parts_of(*roots, *program.amounts) if part.op in COMPARISONS]
    sums += [apply("==", named(name), new) for _, branch in program.branches for name, new in branch.updates.items()]
    found: set[str] = set()
    for comparison in sums:
        terms = parts_of(*comparison.args)
        if all(term.op in _WHOLE_ARITHMETIC for term in terms) and names_in(comparison) & variables:
            found |= names_in(comparison) - variables
    return frozenset(name for name in found if first[name].is_integer() and not parameters.unit(name))
