"""A model as a study names it: a YAML or PRISM file, a library name, or the model itself."""

from pathlib import Path
from typing import Any

from relia.core.errors import quote, suggest
from relia.formats.keys import MODEL_KEYS
from relia.formats.prism.reader import PrismModel
from relia.formats.yaml.system import read_system
from relia.formats.yaml.templates import SECTIONS, Templates, shaping_names
from relia.formats.yaml.writer import as_plain_rules
from relia.inputs.files import Sources, bundled_folder
from relia.inputs.nodes import Node, check_format, text_of
from relia.inputs.parameters import Parameters, read_time_unit
from relia.inputs.yaml_reader import read_yaml
from relia.model.system import System

PRISM_SUFFIXES = (".prism", ".sm", ".pm", ".nm")


def is_model(root: Node) -> bool:
    """Whether a YAML file holds a model, and not a study."""
    keys = set(root.mapping())
    return bool(keys & {"state", "events", "components"}) and not keys & {"model", "kind"}


def find_model(node: Node) -> Path:
    """A bare name is looked up beside the study, in the workspace's models, then among the bundled ones."""
    name = node.text()
    if "/" in name or "\\" in name or Path(name).suffix.lower() in (".yaml", ".yml", *PRISM_SUFFIXES):
        return node.path()
    here = Path(node.place.file)
    folders = [here.parent / ".." / "models", here.parent, here.parent / "config" / "models"]
    folders.append(bundled_folder() / "config" / "models")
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
    """Builds the `System` of a scenario. Scenarios that agree in the `shaping` parameters share one."""

    def __init__(self, study: dict[str, Node], sources: Sources) -> None:
        node, self.failure, self.sources = study["model"], study.get("failure"), sources
        path = None if node.is_mapping else find_model(node)
        self.prism: PrismModel | None = None
        if path and path.suffix.lower() in PRISM_SUFFIXES:
            self.text = sources.read_text(path, node.place)
            self.prism = PrismModel(self.text, str(path), read_time_unit(study), sources.limits)
            self.root, self.parameters = node.derive({"title": path.stem}), self.prism.parameters
        else:
            self.text, self.root = "", read_yaml(path, sources, node.place) if path else node
            check_format(self.root)
            fields = self.root.fields(MODEL_KEYS)
            self.parameters = Parameters.read(fields, sources.limits)
            if "time_unit" in study and read_time_unit(study) != read_time_unit(fields):
                raise study["time_unit"].error(
                    "the model has another time unit", "Set 'time_unit' in the model instead."
                )
        self.title, self.description = (text_of(self.root.mapping(), key) for key in ("title", "description"))
        shaped = [node for key, node in self.root.mapping().items() if key in (*SECTIONS, "works", "cut_set_over")]
        holder = self.root.derive([*shaped, self.failure] if self.failure else shaped)
        self.shaping = sorted(shaping_names(holder, self.parameters.declared))

    def _written_out(self, values: dict[str, float]) -> tuple[Node, Node | None]:
        """The model and the study's failure condition, without templates."""
        scope = self.parameters.scope
        scope.used.update(self.shaping)
        templates = Templates(scope, values)
        root = templates.expand(self.root)
        if not self.failure:
            return root, None
        return root, templates.expand(root.derive({"failure": self.failure})).mapping()["failure"]

    def build(self, values: dict[str, float]) -> System:
        root, failure = self._written_out(values)
        if not self.prism:
            return read_system(root, failure, self.parameters.scope, values)
        rules = self.prism.with_failure(failure)
        for warning in self.prism.warnings:
            self.sources.warn(warning)
        return System(rules)

    def plain_rules(self, values: dict[str, float]) -> dict[str, Any]:
        """A model file without components or templates, as plain data."""
        return as_plain_rules(self.build(values), *self._written_out(values))
