"""Plain data as YAML that relia reads back unchanged."""

from typing import Any

import yaml


class _Dumper(yaml.SafeDumper):
    # Every scalar is text to relia, so none needs quotes to keep it from being a number.
    yaml_implicit_resolvers = {
        first: [pair for pair in pairs if pair[0].endswith((":null", ":merge"))]
        for first, pairs in yaml.SafeDumper.yaml_implicit_resolvers.items()
    }

    def ignore_aliases(self, data: Any) -> bool:
        return True

    def represent_mapping(self, tag: str, mapping: Any, flow_style: bool | None = None) -> Any:
        long = sum(len(str(key)) + len(str(value)) + 4 for key, value in mapping.items()) > 70
        return super().represent_mapping(tag, mapping, False if long else flow_style)


def as_yaml(data: Any) -> str:
    return yaml.dump(data, Dumper=_Dumper, sort_keys=False, allow_unicode=True, default_flow_style=None, width=10_000)
