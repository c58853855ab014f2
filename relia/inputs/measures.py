"""An entry of `measures`, such as 'reliability(500 h)'."""

import re
from collections.abc import Mapping
from dataclasses import dataclass

from relia.core.errors import InputError, Place, quote, suggest
from relia.core.measures import PLAIN, TIME, MeasureType
from relia.expressions.units import unit_text
from relia.inputs.nodes import Node
from relia.inputs.scope import Quantity, Scope


@dataclass(frozen=True)
class Measure:
    entry: str
    name: str
    argument: Quantity | None
    type: MeasureType
    unit: str
    place: Place

    def error(self, cause: str, remedy: str) -> InputError:
        return InputError(cause, remedy, self.place)


def read_measure(node: Node, scope: Scope, types: Mapping[str, MeasureType]) -> Measure:
    found = re.fullmatch(r"(\w+)\s*(?:\((.*)\))?", node.text().strip(), re.DOTALL)
    if not found:
        raise node.error(f"{quote(node.text())} is not a measure", "Write a list such as [mttf, reliability(500 h)].")
    name, text = found[1] if found[1] in types else found[1].lower(), found[2]
    if name not in types:
        raise node.error(f"unknown measure {quote(found[1])}", suggest(name, types))
    traits = types[name]
    unit = unit_text(traits.power or 0, scope.time_unit)
    if text is None:
        if traits.argument in ("t", "p"):
            example = "500 h" if traits.argument == "t" else "0.9"
            raise node.error(f"'{name}' needs an argument", f"Write, for example, '{name}({example})'.")
        return Measure(name, name, None, traits, unit, node.place)
    if not traits.argument:
        raise node.error(f"'{name}' takes no argument", f"Write '{name}' alone.")
    argument = scope.read(node.derive(text), PLAIN if traits.argument == "p" else TIME)
    return Measure(f"{name}({' '.join(text.split())})", name, argument, traits, unit, node.place)
