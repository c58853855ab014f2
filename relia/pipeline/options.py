"""A workspace's `config/config.yaml`."""

from dataclasses import dataclass
from pathlib import Path

from relia.core.errors import InputError
from relia.core.limits import is_set, set_limit
from relia.inputs.files import Sources
from relia.inputs.nodes import Node, entries_of
from relia.inputs.scope import Scope
from relia.inputs.yaml_reader import read_yaml


@dataclass(frozen=True)
class Options:
    studies: Node | None = None
    plot_formats: tuple[str, ...] = ("png", "svg")
    dpi: int = 150


def load_options(study: Path) -> Options:
    """The options of the workspace that a study file lies in. Its limits apply unless they are set already."""
    folder = study.absolute().parent
    paths = [path for name in ("config.yaml", "config.yml") if (path := folder.parent / name).is_file()]
    if folder.name != "studies" or not paths:
        return Options()
    fields = read_yaml(paths[0], Sources(), may_be_empty=True).fields("config")
    for name, node in entries_of(fields, "limits").items():
        try:
            if not is_set(name):
                set_limit(name, node.text())
        except InputError as error:
            raise error.at(node.place) from None
    formats = (
        [item.choice(("png", "svg", "pdf")) for item in fields["plot_formats"].items()]
        if "plot_formats" in fields
        else None
    )
    dpi = Scope("h", {}).read(fields["dpi"]).whole({}, 30, 1200) if "dpi" in fields else Options.dpi
    return Options(fields.get("studies"), Options.plot_formats if formats is None else tuple(formats), dpi)
