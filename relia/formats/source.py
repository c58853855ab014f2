"""A model as a study names it: a YAML or PRISM file, a library name, or the model itself."""

from typing import Any

from relia.formats.prism.reader import PrismModel
from relia.formats.yaml.model_file import PRISM_SUFFIXES, ModelFile, find_model
from relia.formats.yaml.templates import Templates, shaping_names
from relia.formats.yaml.writer import as_plain_rules
from relia.inputs.files import Sources
from relia.inputs.nodes import Node, text_of
from relia.inputs.parameters import read_time_unit
from relia.inputs.yaml_reader import read_yaml
from relia.model.system import System


def is_model(root: Node) -> bool:
    """Whether a YAML file holds a model, and not a study."""
    keys = set(root.mapping())
    return bool(keys & {"state", "events", "components"}) and not keys & {"model", "kind"}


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
            self.shaping = sorted(shaping_names(self.failure, self.parameters.declared)) if self.failure else []
        else:
            self.file = ModelFile(read_yaml(path, sources, node.place) if path else node, sources, self.failure)
            self.text, self.root, self.parameters = "", self.file.root, self.file.parameters
            self.shaping = self.file.shaping
            if "time_unit" in study and read_time_unit(study) != self.parameters.scope.time_unit:
                raise study["time_unit"].error(
                    "the model has another time unit", "Set 'time_unit' in the model instead."
                )
        self.title, self.description = (text_of(self.root.mapping(), key) for key in ("title", "description"))

    def build(self, values: dict[str, float]) -> System:
        if not self.prism:
            return self.file.build(values)
        scope, failure = self.parameters.scope, self.failure
        scope.used.update(self.shaping)
        if failure:
            failure = Templates(scope, values).expand(self.root.derive({"failure": failure})).mapping()["failure"]
        rules = self.prism.with_failure(failure)
        for warning in self.prism.warnings:
            self.sources.warn(warning)
        return System(rules)

    def plain_rules(self, values: dict[str, float]) -> dict[str, Any]:
        """A model file without components or templates, as plain data."""
        return {} if self.prism else as_plain_rules(self.build(values), *self.file.written_out(values))
