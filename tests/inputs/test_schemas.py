import json

import jsonschema
import pytest
import yaml

from relia.study.schema import FILES, json_schema
from tests.support import ROOT


@pytest.mark.parametrize("name", FILES)
def test_the_stored_schemas_are_current(name):
    jsonschema.Draft7Validator.check_schema(json_schema(name))
    stored = (ROOT / "config" / "schemas" / f"{name}.json").read_text(encoding="utf-8")
    assert json.loads(stored) == json_schema(name), f"run: relia schema {name} > config/schemas/{name}.json"


@pytest.mark.parametrize("path", sorted((ROOT / "config").rglob("*.yaml")), ids=lambda path: path.name)
def test_each_example_names_a_schema_that_it_meets(path):
    text = path.read_text(encoding="utf-8")
    schema = json.loads((path.parent / text.splitlines()[0].partition("$schema=")[2]).read_text(encoding="utf-8"))
    validator, content = jsonschema.Draft7Validator(schema), yaml.safe_load(text)
    assert [error.message for error in validator.iter_errors(content)] == []
    assert not validator.is_valid(content | {"titel": "misspelt"})
