"""`set`, `sweep`, `scenarios` and `baseline`: the scenarios of a study, made on demand from their numbers."""

import math
from dataclasses import dataclass, field

import numpy as np

from relia.core.arrays import Array, Values, ratio, spread
from relia.core.errors import Place, quote
from relia.expressions.dimensions import Dimension
from relia.expressions.expression import evaluate, names_in, to_text
from relia.expressions.units import format_quantity
from relia.inputs.files import Sources
from relia.inputs.nodes import Node, entries_of
from relia.inputs.parameters import DEFAULT, GIVEN, Batch, Parameters, scenario_values
from relia.inputs.ranges import read_range
from relia.inputs.scope import Quantity
from relia.inputs.tables.reader import read_table

BASELINE = "baseline"


@dataclass
class Axis:
    """One swept `parameter`; or, if that is empty, named scenarios or designs, which `title` tells apart."""

    options: Batch
    parameter: str = ""
    names: list[str] = field(default_factory=list)
    logarithmic: bool = False
    digits: int = 6
    title: str = "scenario"

    @property
    def key(self) -> str:
        """What `plots` calls it."""
        return self.parameter or self.title


class Scenarios:
    """Every combination of the axes, the last axis changing fastest; then the baseline."""

    def __init__(self, fields: dict[str, Node], parameters: Parameters, sources: Sources) -> None:
        self.parameters = parameters
        for text, node in entries_of(fields, "set").items():
            name = parameters.find(text, node)
            parameters.declared[name].definitions[DEFAULT] = parameters.read_value(name, node)
        parameters.settle()
        self.defaults = scenario_values(parameters.resolve(Batch(1)), 0)
        self.axes = [
            Axis(Batch(len(one.words)).with_numbers(name, np.arange(len(one.words))), "", list(one.words), title=name)
            for name, one in parameters.declared.items()
            if one.words and name not in entries_of(fields, "set")
        ]
        if "scenarios" in fields and not fields["scenarios"].is_empty:
            named = self._named(fields["scenarios"], sources)
            # Scenarios that choose their own design are not tried on every one.
            self.axes = [*(axis for axis in self.axes if axis.title not in named.options.choices), named]
        sweeps = {parameters.find(text, node): node for text, node in entries_of(fields, "sweep").items()}
        overridden = set(sweeps).union(*(axis.options.choices for axis in self.axes))
        for name, node in sweeps.items():
            if parameters.declared[name].words:
                raise node.key_error(f"every {name} is tried already", "Remove it here, or choose one under 'set'.")
            if any(name in axis.options.choices for axis in self.axes):
                raise node.key_error(f"'{name}' is both swept and set by the scenarios", "Keep it in one place.")
            self.axes.append(self._swept(name, node, overridden))
            sources.limits.enforce("scenarios", math.prod(axis.options.count for axis in self.axes), node.place)
        self.shape = tuple(axis.options.count for axis in self.axes)
        self.baseline = self._batch([fields["baseline"].mapping()]) if "baseline" in fields else None
        if self.baseline and any(BASELINE in axis.names for axis in self.axes):
            raise fields["baseline"].key_error("a scenario is already called 'baseline'", "Rename that scenario.")
        self.grid_count = math.prod(self.shape)
        self.count = self.grid_count + bool(self.baseline)
        overrides = [axis.options for axis in self.axes] + ([self.baseline] if self.baseline else [])
        self.varied = list(dict.fromkeys(name for batch in overrides for name in batch.choices))
        parameters.settle()
        for text, node in entries_of(fields, "set").items():
            name = parameters.find(text, node)
            if name in sweeps and (not self.baseline or name in self.baseline.choices):
                sources.warn(f"'set' gives '{name}' a value that the sweep replaces everywhere. Remove one of the two.")

    def _batch(self, scenarios: list[dict[str, Node]]) -> Batch:
        batch = Batch(len(scenarios))
        for position, entries in enumerate(scenarios):
            for text, node in entries.items():
                name = self.parameters.find(text, node)
                if name not in batch.choices:
                    batch.choices[name], batch.numbers[name] = np.full(batch.count, DEFAULT), np.zeros(batch.count)
                quantity = self.parameters.read_value(name, node)
                if names_in(quantity.expr):
                    definitions = self.parameters.declared[name].definitions
                    batch.choices[name][position] = len(definitions)
                    definitions.append(quantity)
                else:
                    batch.choices[name][position] = GIVEN
                    batch.numbers[name][position] = evaluate(quantity.expr, {})
        return batch

    def _named(self, node: Node, sources: Sources) -> Axis:
        if node.is_mapping:
            entries = node.mapping()
            return Axis(self._batch([entry.mapping() for entry in entries.values()]), names=list(entries))
        table = read_table(node, sources, [*self.parameters.declared, "scenario"], strict=True)
        sources.limits.enforce("scenarios", len(table.lines), node.place)
        batch = Batch(len(table.lines))
        for name in self.parameters.declared:
            if name in table.columns and name != "scenario" and self.parameters.declared[name].words:
                cells = (
                    Node(text, Place(table.file, line))
                    for text, line in zip(table.texts(name), table.lines, strict=True)
                )
                batch = batch.with_numbers(
                    name, np.array([self.parameters.read_value(name, one).expr.value for one in cells])
                )
            elif name in table.columns and name != "scenario":
                numbers, powers = table.numbers(name, self.parameters.scope.time_unit, allow_empty=True)
                for power, place in powers.items():
                    self.parameters.accept(name, Dimension(power, False, True), place)
                batch.choices[name], batch.numbers[name] = np.where(np.isnan(numbers), DEFAULT, GIVEN), numbers
        given = table.texts("scenario") if "scenario" in table.columns else [""] * batch.count
        names: dict[str, None] = {}
        for row, name in enumerate(given):
            if name in names:
                raise table.error(row, f"the scenario name {quote(name)} is repeated", "Rename or remove this row.")
            names[name or f"row {row + 1}"] = None
        if len(names) < batch.count:
            raise node.error("a scenario's name equals that of an unnamed row", "Give every row a name.")
        return Axis(batch, names=list(names))

    def _swept(self, name: str, node: Node, overridden: set[str]) -> Axis:
        def read_end(end: Node) -> Quantity:
            quantity = self.parameters.read_value(name, end)
            for other in sorted(self.parameters.with_ancestors(names_in(quantity.expr)) & overridden):
                raise end.error(f"a range cannot depend on '{other}', which varies", "List the values instead.")
            return quantity

        if node.is_mapping:
            points, logarithmic = read_range(node, read_end, self.defaults, self.parameters.scope.limits, "scenarios")
            options = Batch(len(points)).with_numbers(name, points)
        elif not node.items():
            raise node.error(f"the sweep of '{name}' has no values", "List some, or remove it.")
        else:
            options = self._batch([{name: item} for item in node.items()])
            points = options.numbers[name][options.choices[name] == GIVEN]
            logarithmic = spans_decades(points)
        ordered = np.sort(points[np.isfinite(points)])
        gap = ratio(np.diff(ordered), np.maximum(np.abs(ordered[1:]), np.abs(ordered[:-1]))).min(initial=1.0)
        texts = [item.text() for item in node.items()] if node.is_list else []
        if not gap > 0 or len(set(texts)) < len(texts):
            raise node.error(f"the sweep of '{name}' holds a value twice", "Remove the repeat; write decimals as 0.5.")
        return Axis(options, name, logarithmic=logarithmic, digits=min(17, max(6, 2 - math.floor(math.log10(gap)))))

    def positions(self, index: Array) -> tuple[Array, ...]:
        """Where scenarios lie on each axis. The baseline counts as the last scenario of the grid."""
        return np.unravel_index(np.minimum(index, self.grid_count - 1), self.shape) if self.axes else ()

    def batch(self, index: Array) -> Batch:
        choices: Values = {name: np.full(len(index), DEFAULT) for name in self.varied}
        numbers: Values = {name: np.zeros(len(index)) for name in self.varied}
        in_grid = index < self.grid_count
        parts = [(in_grid, axis.options, at) for axis, at in zip(self.axes, self.positions(index), strict=True)]
        if self.baseline:
            parts.append((~in_grid, self.baseline, np.zeros(len(index), int)))
        for applies, options, at in parts:
            for name in options.choices:
                choices[name] = np.where(applies, options.choices[name][at], choices[name])
                numbers[name] = np.where(applies, options.numbers[name][at], numbers[name])
        return Batch(len(index), choices, numbers)

    def labels(self, axis: Axis, at: Array) -> list[str]:
        """The names of points on one axis."""
        if not axis.parameter:
            return [axis.names[position] for position in at.tolist()]
        name, unit = axis.parameter, self.parameters.unit(axis.parameter)
        definitions = self.parameters.declared[name].definitions
        # Rates are named by their number alone; a time is hard to read without its unit.
        unit = "" if "/" in unit else unit
        distinct, inverse = np.unique(at, return_inverse=True)
        pairs = zip(
            axis.options.choices[name][distinct].tolist(), axis.options.numbers[name][distinct].tolist(), strict=True
        )
        texts = [
            f"{name}={to_text(given.expr)}"
            if choice != GIVEN and (given := definitions[choice])
            else f"{name}={format_quantity(value, unit, axis.digits)}"
            for choice, value in pairs
        ]
        return [texts[position] for position in inverse.tolist()]

    def names(self, index: Array) -> list[str]:
        parts = [self.labels(axis, at) for axis, at in zip(self.axes, self.positions(index), strict=True)]
        names = [", ".join(words) for words in zip(*parts, strict=True)] if parts else ["nominal"] * len(index)
        for position in np.flatnonzero(index >= self.grid_count):
            names[position] = BASELINE
        return names

    def thinned(self, most: int) -> Array:
        """At most about `most` scenarios that still form a grid, with the baseline."""
        sizes = list(self.shape)
        while math.prod(sizes) > most:
            longest = sizes.index(max(sizes))
            sizes[longest] = sizes[longest] * 9 // 10
        index = np.zeros(1, np.int64)
        for whole, size in zip(self.shape, sizes, strict=True):
            index = (index[:, None] * whole + spread(whole, size)).ravel()
        return np.append(index, self.grid_count) if self.baseline else index


def spans_decades(points: Array) -> bool:
    """Whether the points read better on a log axis."""
    positive = points[(points > 0) & np.isfinite(points)]
    return len(positive) > 1 and not (points < 0).any() and bool(positive.max() / 99 >= positive.min())
