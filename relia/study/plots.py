"""The `plots:` key of a study."""

import math
from collections.abc import Sequence
from typing import NamedTuple

from relia.core.errors import quote, suggest
from relia.expressions.parser import canonical_name
from relia.expressions.units import PERCENT, find_unit, time_symbol
from relia.inputs.measures import Measure
from relia.inputs.nodes import Node, text_of
from relia.inputs.scenarios import Scenarios
from relia.kinds.keys import PLOT_KEYS
from relia.questions.solver import Solver

CURVES = ("reliability", "unreliability", "failure_density", "hazard", "availability", "unavailability")
RATE_CURVES = ("failure_density", "hazard")


class PlotAxis(NamedTuple):
    """`factor` leads from the model's unit to `unit`. `limits` are in the model's unit."""

    unit: str = ""
    factor: float = 1.0
    limits: tuple[float, float] | None = None


def _read_axis(fields: dict[str, Node], name: str, own_unit: str | None, scenarios: Scenarios) -> PlotAxis:
    """`own_unit` is None if the axis takes no unit and no limits."""
    unit_node, limits_node, axis = fields.get(f"{name}_unit"), fields.get(f"{name}_limits"), PlotAxis()
    if not (given := unit_node or limits_node):
        return axis
    if own_unit is None:
        raise given.error(
            "this axis takes no unit and no limits", "Remove the key, or draw a measure against an 'x' with no 'y'."
        )
    scope = scenarios.parameters.scope
    power = 1 if time_symbol(own_unit) else -1 if own_unit.startswith("1/") else 0
    if unit_node:
        text = unit_node.text().strip()
        word = text.removeprefix("1").removeprefix("/")
        unit = PERCENT if word == "%" else find_unit(word, scope.time_unit)
        unit = unit.inverse() if unit and "/" in text else unit
        if not unit or unit.power != power:
            wanted = {1: "a unit of time, such as 'd'", -1: "a unit of rate, such as '/y' or 'FIT'", 0: "'%'"}[power]
            raise unit_node.error(f"{quote(text)} does not fit this axis", f"Write {wanted}, or leave it out.")
        axis = PlotAxis(f"1/{word}" if "/" in text else text, float(1 / unit.factor))
    if limits_node:
        ends = [scope.read(end, power).one(scenarios.defaults, math.isfinite, "finite") for end in limits_node.items()]
        if len(ends) != 2 or ends[0] >= ends[1] or (ends[0] <= 0 and text_of(fields, f"{name}_scale") == "log"):
            raise limits_node.error("these are no limits", "Write [low, high], with low above 0 on a log scale.")
        axis = axis._replace(limits=(ends[0], ends[1]))
    return axis._replace(unit=axis.unit or own_unit)


class Plot(NamedTuple):
    """`entry` is a curve's name if `x` is 'time'. Keys that are left out are empty."""

    entry: str
    x: str = ""
    y: str = ""
    group: str = ""
    x_scale: str = ""
    y_scale: str = ""
    title: str = ""
    x_label: str = ""
    y_label: str = ""
    x_axis: PlotAxis = PlotAxis()
    y_axis: PlotAxis = PlotAxis()


def read_plot(
    node: Node, solver: Solver, scenarios: Scenarios, entries: list[str], known: Sequence[Measure] = ()
) -> tuple[Plot, Measure | None]:
    """The plot, and the measure that it needs besides those `known`."""
    fields = node.fields_or(PLOT_KEYS, "measure")
    text, swept = fields["measure"].text().strip(), [axis.key for axis in scenarios.axes]
    axes = {key: canonical_name(text_of(fields, key)) for key in ("x", "y", "group")}
    is_curve = text in CURVES and (axes["x"] == "time" or (not axes["x"] and text not in entries))
    for key, name in axes.items():
        if name and name not in swept and not (is_curve and name in ("time", "scenario")):
            raise fields[key].error(f"{quote(name)} is not swept in this study", suggest(name, swept))
    named = [name for name in axes.values() if name]
    if len(set(named)) < len(named) or (axes["y"] and (is_curve or axes["group"] or not axes["x"])):
        raise node.error("these axes do not make a plot", "Give different parameters: 'x' with either 'y' or 'group'.")
    scales = {key: fields[key].choice(("linear", "log")) for key in ("x_scale", "y_scale") if key in fields}
    measure = None if is_curve or text in entries else solver.measure(fields["measure"])
    axes["x"] = "time" if is_curve else axes["x"]
    words = {key: text_of(fields, key) for key in ("title", "x_label", "y_label")}
    time_unit, x_unit = scenarios.parameters.scope.time_unit, None
    if is_curve or axes["x"] in scenarios.parameters.declared:
        x_unit = time_unit if is_curve else scenarios.parameters.unit(axes["x"])
    y_unit = measure.unit if measure else next((one.unit for one in known if one.entry == text), None)
    if is_curve:
        y_unit = f"1/{time_unit}" if text in RATE_CURVES else ""
    x_axis, y_axis = (
        _read_axis(fields, name, None if axes["y"] else unit, scenarios)
        for name, unit in (("x", x_unit), ("y", y_unit))
    )
    return Plot(measure.entry if measure else text, **axes, **scales, **words, x_axis=x_axis, y_axis=y_axis), measure
