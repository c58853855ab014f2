"""The page templates. Everything put into them is escaped."""

from pathlib import Path
from typing import Any

from jinja2 import Environment, FileSystemLoader, StrictUndefined


def render(template: str, **context: Any) -> str:
    loader = FileSystemLoader(Path(__file__).with_name("templates"))
    pages = Environment(loader=loader, autoescape=True, undefined=StrictUndefined, trim_blocks=True, lstrip_blocks=True)
    # BokehJS needs each object defined before it is referred to, so keys must keep their order.
    pages.policies["json.dumps_kwargs"] = {"sort_keys": False}
    return pages.get_template(template).render(context)
