"""A model as a study names it: a YAML or PRISM file, a library name, or the model itself."""

from pathlib import Path

from relia.core.errors import quote, suggest
from relia.formats.prism.reader import PrismModel
from relia.formats.yaml.blocks import expand_components
from relia.formats.yaml.rules import read_rules
from relia.formats.yaml.templates import SECTIONS, Templates, shaping_names
from relia.inputs.dimensions import PLAIN, RATE, TIME
from relia.inputs.expression import Expr, names_in
from relia.inputs.files import Sources, bundled_folder
from relia.inputs.nodes import Node, check_format, entries_of, text_of
from relia.inputs.parameters import Parameters, read_time_unit
from relia.inputs.yaml_reader import read_yaml
from relia.model.rules import Demand, Model

PRISM_SUFFIXES = (".prism", ".sm", ".pm", ".nm")


def find_model(node: Node) -> Path:
    """A bare name is looked up beside the study, in the workspace's models, then among the bundled ones."""
    name = node.text()
    if "/" in name or "\\" in name or Path(name).suffix.lower() in (".yaml", ".yml", *PRISM_SUFFIXES):
        return node.path()
    here = Path(node.place.file)
    folders = [here.parent / ".." / "models", here.parent, bundled_folder() / "config" / "models"]
    known = {
        path.stem: path
        for folder in reversed(folders)
        for path in sorted(folder.glob("*"))
        if path.suffix.lower() in (".yaml", ".yml", *PRISM_SUFFIXES) and path != here
    }
    if name not in known:
        raise node.error(f"there is no model called {quote(name)}", suggest(name, known))
    return known[name]


class ModelSource:
    """Builds the `Model` of a scenario. Scenarios that agree in the `shaping` parameters share one."""

    def __init__(self, study: dict[str, Node], sources: Sources) -> None:
        node, self.failure, self.sources = study["model"], study.get("failure"), sources
        path = None if node.is_mapping else find_model(node)
        self.prism: PrismModel | None = None
        if path and path.suffix.lower() in PRISM_SUFFIXES:
            self.text = sources.read_text(path, node.place)
            self.prism = PrismModel(self.text, str(path), read_time_unit(study))
            self.root, self.parameters = node.derive({"title": path.stem}), self.prism.parameters
        else:
            self.text, self.root = "", read_yaml(path, sources, node.place) if path else node
            check_format(self.root)
            fields = self.root.fields("model")
            self.parameters = Parameters.read(entries_of(fields, "parameters"), read_time_unit(fields))
            if "time_unit" in study and read_time_unit(study) != read_time_unit(fields):
                raise study["time_unit"].error(
                    "the model has another time unit", "Set 'time_unit' in the model instead."
                )
        self.title, self.description = (text_of(self.root.mapping(), key) for key in ("title", "description"))
        shaped = [node for key, node in self.root.mapping().items() if key in (*SECTIONS, "works", "cut_set_over")]
        holder = self.root.derive([*shaped, self.failure] if self.failure else shaped)
        self.shaping = sorted(shaping_names(holder, self.parameters.declared))

    def expanded(self, values: dict[str, float]) -> tuple[Node, list[Demand]]:
        """The model as plain rules, and what its components' values must satisfy."""
        scope = self.parameters.scope
        scope.used.update(self.shaping)
        templates = Templates(scope, values)
        root, demands = expand_components(templates.expand(self.root), scope)
        if self.failure:
            root = root.derive(root.mapping() | templates.expand(root.derive({"failure": self.failure})).mapping())
        return root, demands

    def build(self, values: dict[str, float]) -> Model:
        root, demands = self.expanded(values)
        if self.prism:
            model = self.prism.with_failure(root.mapping().get("failure"))
            for warning in self.prism.warnings:
                self.sources.warn(warning)
            return model
        model = read_rules(root, self.parameters.scope, values)
        model.demands += demands
        model.counts |= names_in(*(demand.quantity.expr for demand in model.demands if "whole" in demand.wanted))
        return model

    def infer_units(self, model: Model) -> None:
        """Give a unit to bare parameters whose use leaves no doubt, for labels only."""
        states = {variable.name for variable in model.variables}
        uses: list[tuple[Expr | None, int]] = [(rule.rate, RATE) for rule in model.rules]
        uses += [(rule.mean_time, TIME) for rule in model.rules]
        uses += [(time.expr, TIME) for action in model.actions for time in (action.first, action.every) if time]
        for expr, power in uses:
            factors, unknown = [expr] if expr else [], list[str]()
            while factors and len(factors) + len(unknown) < 20:
                factor = factors.pop()
                if factor.op == "*":
                    factors += factor.args
                elif factor.op != "complement" and factor.power in (None, PLAIN) and names_in(factor) <= states:
                    continue
                elif factor.op != "complement":
                    unknown.append(factor.name)
            if len(unknown) == 1 and unknown[0] in self.parameters.declared:
                self.parameters.declared[unknown[0]].implied_power = power
