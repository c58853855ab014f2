"""A fault tree from another tool's files."""

from dataclasses import replace
from pathlib import Path

from relia.core.errors import InputError, Place
from relia.formats.galileo import read_galileo
from relia.formats.open_psa.reader import read_open_psa
from relia.formats.yaml.model_file import GALILEO_SUFFIXES, OPEN_PSA_SUFFIXES
from relia.formats.yaml.trees import chosen_top
from relia.inputs.distributions import Distribution, Histogram
from relia.inputs.files import Sources
from relia.inputs.nodes import Node
from relia.inputs.parameters import Parameters, read_time_unit
from relia.model.tree_lowering import system_of_tree

_MOST_NAMED = 30


class ImportedTree:
    """`without_top` says why there is no failure condition, if there is none."""

    def __init__(self, node: Node, paths: list[Path], study: dict[str, Node], sources: Sources) -> None:
        if "failure" in study:
            raise study["failure"].key_error("an imported tree takes no 'failure'", "Name one of its gates with 'top'.")
        self.title, self.without_top, demands = paths[0].stem, None, []
        self.uncertain: dict[str, Distribution | Histogram] = {}
        sources.data_tables += map(str, paths)
        if len(paths) == 1 and paths[0].suffix.lower() in GALILEO_SUFFIXES:
            tree, blocks = read_galileo(sources.read_text(paths[0], node.place), paths[0], sources)
            tree = replace(tree, top=chosen_top(study.get("top"), tree.gates, tree.top))
            self.parameters = Parameters(read_time_unit(study), {}, sources.limits)
        elif all(path.suffix.lower() in OPEN_PSA_SUFFIXES for path in paths):
            model = read_open_psa(paths, node.place, sources)
            tree, blocks = model.under(
                chosen_top(study.get("top"), model.gates, model.tops[0] if len(model.tops) == 1 else "")
            )
            self.parameters, self.uncertain, demands = model.parameters, model.numbers.uncertain, model.demands
            self.title = model.title or self.title
            names = ", ".join(model.tops[:_MOST_NAMED]) + ", …" * (len(model.tops) > _MOST_NAMED)
            self.without_top = InputError(
                f"the model has {len(model.tops)} top gates",
                f"Name one with 'top': {names}." if names else "Ask for 'sequence'.",
            )
            if not (tree.gates or tree.event_trees):
                raise InputError(
                    "the model has no gate and no event tree",
                    "Add the file that has them to 'model'.",
                    Place(str(paths[0]), 1),
                )
        else:
            raise node.error("only Open-PSA files can be read together", "Name one model.")
        system, warnings = system_of_tree(tree, blocks, self.parameters.declared, Place(str(paths[0]), 1))
        self.system = replace(system, rules=replace(system.rules, demands=tuple(demands)))
        for text in warnings:
            sources.warn(text)
