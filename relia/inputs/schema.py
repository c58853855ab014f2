"""JSON Schemas for editors, made from the table of keys that validation uses."""

import json
import re
from typing import Any

from relia.inputs.keys import SECTIONS, Section

FILES = ("model", "study", "config")


def _definition(section: Section) -> dict[str, Any]:
    properties = {name: {"description": key.meaning, "allOf": [key.shape]} for name, key in section.keys.items()}
    return {
        "type": "object",
        "properties": properties,
        "required": list(section.required),
        "additionalProperties": False,
    }


def json_schema(file: str) -> dict[str, Any]:
    schema: dict[str, Any] = {"$ref": f"#/definitions/{file}"}
    if file == "study":
        schema = {"$ref": "#/definitions/markov"}
        for kind in ("test_plan", "time_reserve"):
            chosen = {"properties": {"kind": {"const": kind}}, "required": ["kind"]}
            schema = {"if": chosen, "then": {"$ref": f"#/definitions/{kind}"}, "else": schema}
    schema, definitions = (
        {"$schema": "http://json-schema.org/draft-07/schema#", "title": f"relia {file} file", "allOf": [schema]},
        dict[str, Any](),
    )
    while missing := sorted(
        set(re.findall(r"#/definitions/(\w+)", json.dumps([schema, definitions]))) - set(definitions)
    ):
        definitions |= {name: _definition(SECTIONS[name]) for name in missing}
    return schema | {"definitions": definitions}
