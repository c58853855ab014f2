"""JSON Schemas for editors, made from the keys that validation uses."""

from typing import Any

from relia.formats.keys import MODEL_KEYS
from relia.inputs.keys import Section
from relia.kinds import DEFAULT_KIND, KIND_NAMES, load_kind
from relia.study.options import CONFIG_KEYS

FILES = ("model", "study", "config")


class _SchemaParts(dict[str, Any]):
    """The schemas of the sections that have been referred to, by name."""

    def __init__(self) -> None:
        self.sections: list[Section] = []

    def refer(self, keys: Section) -> dict[str, str]:
        if keys.name not in self:
            self.sections.append(keys)
            self[keys.name] = {"type": "object", "required": list(keys.required), "additionalProperties": False}
            self[keys.name]["properties"] = {
                name: {"description": key.meaning, "allOf": [self._resolved(key.shape)]}
                for name, key in keys.keys.items()
            }
        return {"$ref": f"#/definitions/{keys.name}"}

    def _resolved(self, shape: Any) -> Any:
        if isinstance(shape, list):
            return [self._resolved(part) for part in shape]
        if not isinstance(shape, dict):
            return shape
        if "section" in shape:
            return self.refer(shape["section"])
        return {word: self._resolved(part) for word, part in shape.items()}

    def of_file(self, file: str) -> dict[str, Any]:
        if file != "study":
            return self.refer(MODEL_KEYS if file == "model" else CONFIG_KEYS)
        schema: dict[str, Any] = self.refer(load_kind(DEFAULT_KIND).keys)
        for name in KIND_NAMES:
            if name != DEFAULT_KIND:
                chosen = {"properties": {"kind": {"const": name}}, "required": ["kind"]}
                schema = {"if": chosen, "then": self.refer(load_kind(name).keys), "else": schema}
        return schema


def json_schema(file: str) -> dict[str, Any]:
    definitions = _SchemaParts()
    root = definitions.of_file(file)
    head = {"$schema": "http://json-schema.org/draft-07/schema#", "title": f"relia {file} file"}
    return head | {"allOf": [root], "definitions": dict(definitions)}


def all_sections() -> list[Section]:
    """Every section of every file, each after the first that refers to it."""
    definitions = _SchemaParts()
    for file in FILES:
        definitions.of_file(file)
    return definitions.sections
