"""What a model must have for each measure."""

from collections.abc import Sequence

from relia.core.errors import InputError
from relia.engines.composition.parts import Decomposition
from relia.engines.simulation.design import SIMULATED_MEASURES
from relia.model.rules import RuleModel


def missing_for(
    name: str, needs: Sequence[str], model: RuleModel, designs: Sequence[Decomposition], is_simulated: bool
) -> InputError | None:
    """Costs and stocks need only be in one of the designs."""
    if "sequences" in needs and not model.sequences:
        return InputError(f"'{name}' needs an event tree", "Add 'event_trees' to the model.")
    if "gates" in needs and not model.gates:
        return InputError(f"'{name}' needs gates", "Add 'fault_tree' to the model.")
    if "failure" in needs and not model.causes:
        return InputError(f"'{name}' needs a failure condition", "Add 'failure' to the model or the study.")
    for part, present in (("rewards", model.rewards), ("events", model.events or model.blocks)):
        if part in needs and not present:
            return InputError(f"'{name}' needs {part}", f"Add '{part}' to the model.")
    for key in (key for key in ("costs", "stock") if key in needs):
        if not any(getattr(block.upkeep, key) for one in designs for block in one.system.blocks):
            return InputError(f"'{name}' needs '{key}'", "Add that to a component.")
    if "blocks" in needs and not model.blocks:
        return InputError(f"'{name}' needs blocks", "Describe the model by 'components', or ask for 'sensitivity'.")
    if is_simulated and name not in SIMULATED_MEASURES:
        return InputError(f"a simulated model has no '{name}'", "Remove this measure.")
    for cause in model.causes if "ranks" in needs else ():
        if not (cause.severity and cause.detection):
            remedy = "Write each cause as {when: …, severity: 1 to 10, detection: 1 to 10}."
            return InputError(f"'{name}' needs the ranks of the cause '{cause.name}'", remedy, cause.when.place)
    return None
