"""A workspace's `config/config.yaml`."""

from dataclasses import dataclass, replace
from pathlib import Path

from relia.core.errors import InputError
from relia.core.limits import USUAL_LIMITS, Limits
from relia.inputs.files import Sources
from relia.inputs.keys import TEXT, VALUE, list_of, mapping_of, one_word, section
from relia.inputs.nodes import Node, entries_of
from relia.inputs.scope import Scope
from relia.inputs.yaml_reader import read_yaml


@dataclass(frozen=True)
class Options:
    studies: Node | None = None
    plot_formats: tuple[str, ...] = ("png", "svg")
    dpi: int = 150
    limits: Limits = USUAL_LIMITS


def load_options(study: Path, given: Limits = USUAL_LIMITS) -> Options:
    """The options of the workspace that a study file lies in. Limits that are `given` win over its own."""
    folder = study.absolute().parent
    paths = [path for name in ("config.yaml", "config.yml") if (path := folder.parent / name).is_file()]
    if folder.name != "studies" or not paths:
        return Options(limits=given)
    fields = read_yaml(paths[0], Sources(given), may_be_empty=True).fields(CONFIG_KEYS)
    limits = given
    for name, node in entries_of(fields, "limits").items():
        try:
            limits = limits.over(Limits.read({name: node.text()}))
        except InputError as error:
            raise error.at(node.place) from None
    options = Options(fields.get("studies"), limits=limits)
    if "plot_formats" in fields:
        formats = tuple(item.choice(("png", "svg", "pdf")) for item in fields["plot_formats"].items())
        options = replace(options, plot_formats=formats)
    if "dpi" in fields:
        options = replace(options, dpi=Scope("h", {}).read(fields["dpi"]).whole({}, 30, 1200))
    return options


CONFIG_KEYS = section(
    "config",
    "config.yaml",
    ("studies", list_of(TEXT), "The names of the studies to run. Default all."),
    ("plot_formats", list_of(one_word("png", "svg", "pdf")), "The files written for each plot. Default png and svg."),
    ("dpi", VALUE, "The resolution of PNG files. Default 150."),
    ("limits", mapping_of(VALUE), "Changed limits on the size of inputs."),
)
