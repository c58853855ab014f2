"""The units of a system's results and parameters, as far as its model tells them."""

from collections.abc import Iterator

from relia.core.measures import RATE, TIME
from relia.engines.composition.parts import Decomposition
from relia.engines.traits import traits_of
from relia.expressions.dimensions import dimension_of
from relia.inputs.measures import Measure
from relia.inputs.parameters import Parameters
from relia.inputs.scope import Quantity, Scope


def powers_in(decomposition: Decomposition, measure: Measure, item: str | None, scope: Scope) -> Iterator[float | None]:
    """The power of time of this item; or without one, of each."""
    traits, tree = traits_of(measure), decomposition.system.tree
    for one in tree.event_trees if tree and "sequences" in traits.needs else ():
        if tree and any(item in (None, tree.item(one, path)) for path in one.paths):
            yield RATE if one.has_frequency else None
    for one in tree.event_trees if tree and "end states" in traits.needs else ():
        if any(end for path in one.paths for end in path.ends if item in (None, end)):
            yield RATE if one.has_frequency else None
    for reward in decomposition.model.rewards if "rewards" in traits.needs else ():
        if item in (None, reward.name):
            found = dimension_of(reward.value.expr, scope.names)
            # A bare reward may be a capacity or a cost per hour, so its sum has no known unit.
            yield found.power + TIME * (traits.argument != "t?") if found.marked else None


def label_units(decomposition: Decomposition, parameters: Parameters) -> None:
    model = decomposition.model
    times = [time for action in model.actions for time in (action.first, action.every) if time]
    uses = [(rule.rate, RATE) for rule in model.rules] + [(rule.mean_time, TIME) for rule in model.rules]
    for unit in decomposition.independent if parameters.declared else ():
        uses += [
            (unit.rate, RATE),
            (unit.repair.expr if isinstance(unit.repair, Quantity) else None, TIME),
        ]
    parameters.label_units([*((one, power) for one, power in uses if one), *((one.expr, TIME) for one in times)])
