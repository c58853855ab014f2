"""How much each block matters to the system's unavailability Q. All blocks together cost three passes of the diagram.

Q₁ is Q given that the block is down, and Q₀ given that it is up. Their difference is never taken: it is the chance
that the system is up in the one case and down in the other, which the diagram gives as a sum of products.
"""

from collections.abc import Sequence
from itertools import permutations
from typing import NamedTuple

import numpy as np

from relia.core.arrays import Array, ratio
from relia.engines.composition.laws import ChainLaw, ModuleView
from relia.engines.composition.structure import NotComposable, Structure
from relia.numerics.diagram import FlatDiagram

_MOST_EFFECTS = 64


class Weights(NamedTuple):
    """Each is [block, case], and none is negative."""

    down: Array
    # Q₁ − Q₀ is `harm` less `help`. A block's failure can help only where the structure has a 'not'.
    harm: Array
    help: Array
    if_down: Array
    if_up: Array
    # The frequency of the outages that the block's failure starts.
    outages: Array


class _Effects:
    """Classes that the system cannot tell apart have one `effect`. `examples` has a class for each effect."""

    def __init__(self, structure: Structure, level: int) -> None:
        self.nodes, diagram = structure.nodes_at(level), structure.diagram
        children = np.array([[0] * diagram.class_counts[level], *(diagram.children[node] for node in self.nodes)])
        _, examples, effect = np.unique(children, axis=1, return_index=True, return_inverse=True)
        if len(examples) > _MOST_EFFECTS:
            raise NotComposable(f"parts that depend on each other affect the rest in more than {_MOST_EFFECTS} ways")
        self.effect, self.children = effect.ravel(), children[1:, examples].T.tolist()
        self.crossings = {
            (first, second): structure.crossings((level, examples[first], examples[second]))
            for first, second in permutations(range(len(examples)), 2)
        }

    def given(self, chances: Array, among: Array) -> Array:
        """[effect, case]: the chances, given that the class is `among` these."""
        sums = np.zeros((len(self.children), chances.shape[1]))
        np.add.at(sums, self.effect[among], chances[among])
        if len(set(self.effect[among].tolist())) == 1:
            # Then it does not matter that the condition may have no chance at all.
            sums[self.effect[among][0]] = 1
        return ratio(sums, sums.sum(axis=0))


class Importance:
    def __init__(self, structure: Structure, laws: Sequence[ChainLaw]) -> None:
        self.structure, self.laws, parts = structure, laws, structure.parts
        self.blocks = [(parts.level_of(up), structure.term_values[up] != 0) for _, up in parts.model.blocks]
        self.modules = {level: _Effects(structure, level) for level in {level for level, _ in self.blocks}}
        conditions = [node for one in self.modules.values() for nodes in one.crossings.values() for node in nodes]
        self.flat = FlatDiagram(structure.diagram, [structure.down, *conditions])

    def weights(self, views: Sequence[ModuleView]) -> Weights:
        flat, root, chances = self.flat, self.structure.down, [view.chances for view in views]
        values, passing = flat.expectations(chances), flat.arrivals(root, chances)
        bypassing = flat.bypassing(root, chances, values, passing)
        found = Weights(*np.zeros((len(Weights._fields), len(self.blocks), values.shape[1])))
        for block, (level, is_up) in enumerate(self.blocks):
            module, view = self.modules[level], views[level]
            here = passing[flat.rows(module.nodes)]
            falls = {pair: (here * values[flat.rows(nodes)]).sum(axis=0) for pair, nodes in module.crossings.items()}
            down_with = bypassing[level] + [(here * values[flat.rows(one)]).sum(axis=0) for one in module.children]
            when_up, when_down = module.given(view.chances, is_up), module.given(view.chances, ~is_up)
            found.down[block] = view.chances[~is_up].sum(axis=0)
            found.if_up[block], found.if_down[block] = ((one * down_with).sum(axis=0) for one in (when_up, when_down))
            for (first, second), chance in falls.items():
                found.harm[block] += when_up[first] * when_down[second] * chance
                found.help[block] += when_down[first] * when_up[second] * chance
            for flow, (before, after) in zip(view.flows, self.laws[level].changes, strict=True):
                if is_up[before] and not is_up[after]:
                    found.outages[block] += flow * falls.get((module.effect[before], module.effect[after]), 0.0)
        return found

    def all_weights(self, views: Sequence[ModuleView]) -> Array:
        return np.concatenate(self.weights(views))

    def downtime_weights(self, views: Sequence[ModuleView]) -> Array:
        """Each block's unavailability times its `harm`, then times its `help`."""
        found = self.weights(views)
        # What a block that is never down, or never up, would change is undefined; it adds nothing.
        return np.nan_to_num(np.concatenate([found.down * found.harm, found.down * found.help]))
