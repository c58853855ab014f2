"""Reading a study's keys on how to solve its system, and naming those that do not suit it."""

from collections.abc import Iterable, Iterator

import numpy as np

from relia.core.arrays import Array
from relia.engines.composition.cut_sets import CutSetChoice
from relia.engines.composition.parts import Decomposition
from relia.engines.simulation.settings import Settings
from relia.engines.steps import AUTO, CHAIN, FEW_VARIABLES, METHODS
from relia.formats.source import ModelSource
from relia.inputs.nodes import Node
from relia.inputs.scope import Scope
from relia.kinds.system import advice
from relia.kinds.system.keys import CUT_SET_KEYS
from relia.kinds.system.routes import USUAL_ACCURACY, Routes
from relia.kinds.system.safety import OCCURRENCE_SCALE


def read_routes(fields: dict[str, Node], scope: Scope, first: dict[str, float]) -> Routes:
    method = fields["method"].choice(METHODS) if "method" in fields else AUTO
    accuracy = scope.read(fields["tolerance"]).fraction(first) if "tolerance" in fields else USUAL_ACCURACY
    listed = (
        scope.read(fields["cut_sets"].fields(CUT_SET_KEYS)["top"]).whole(first, 1, 100_000)
        if "cut_sets" in fields
        else 100
    )
    settings = Settings.read(fields.get("simulation"), scope, first)
    return Routes(method, settings, accuracy, "simulation" in fields, CutSetChoice(listed, first))


def read_occurrence_scale(fields: dict[str, Node], scope: Scope, first: dict[str, float]) -> Array:
    node = fields.get("occurrence_scale")
    if not node:
        return np.array(OCCURRENCE_SCALE)
    scale = np.array([scope.read(item).probability(first) for item in node.items()])
    if len(scale) != len(OCCURRENCE_SCALE) or (np.diff(scale) <= 0).any():
        raise node.error("this is not nine rising probabilities", "List where ranks 2 to 10 begin.")
    return scale


def refuse_a_missing_chain(fields: dict[str, Node], routes: Routes, decomposition: Decomposition) -> None:
    if routes.method == CHAIN and (block := decomposition.system.block_without_rules):
        raise fields["method"].error(
            f"a model with '{block.key_without_rules}' has no Markov chain", "Remove 'method'."
        )
    if routes.method == CHAIN and not decomposition.is_markov:
        raise fields["method"].error("a model with 'time' has no Markov chain", "Use 'stages' in it, or simulate it.")


def doubts_on_a_model(study: Node, source: ModelSource, root: Node, decomposition: Decomposition) -> Iterator[str]:
    """`root` is the model's own part of the files."""
    system, fields = decomposition.system, study.mapping()
    yield from advice.idle_keys(root.mapping(), system)
    yield from advice.blocks_taken_for_counts(system)
    yield from () if source.imported else advice.doubtful_tags(system, source.parameters.declared)
    yield from advice.overhauls_that_keep_age(system, decomposition.model)
    # A study's own failure condition may well be about a part of the model.
    if "failure" not in fields and not (source.imported and system.tree and system.tree.usual_time):
        yield from advice.unused_blocks(system)
    if system.discount and fields.get("model", root).is_mapping and "present_cost" not in repr(study.plain()):
        yield f"{system.discount.place}: 'discount' has no effect unless a study asks for 'present_cost(t)'."


def idle_simulation(fields: dict[str, Node], each: Iterable[Decomposition]) -> Iterator[str]:
    """For a study that is not simulated whole."""
    if "simulation" in fields and all(
        one.is_markov and not one.system.is_plant and len(one.system.blocks) < FEW_VARIABLES for one in each
    ):
        yield (
            f"{fields['simulation'].place}: 'simulation' has no effect, since this model is solved exactly. "
            "Add 'method: simulate', or remove it."
        )
