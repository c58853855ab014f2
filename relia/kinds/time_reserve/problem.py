"""The keys of a time_reserve study, and the equipment that they describe in one scenario."""

import math
from dataclasses import dataclass, field

import numpy as np

from relia.core.arrays import Array
from relia.core.errors import InputError
from relia.core.families import DURATIONS
from relia.core.measures import RATE, TIME
from relia.expressions.units import format_quantity
from relia.inputs.distributions import Distribution, read_distribution
from relia.inputs.files import Sources
from relia.inputs.nodes import Node, text_of
from relia.inputs.scope import Quantity, Scope
from relia.inputs.tables.reader import read_table
from relia.kinds.time_reserve.keys import FAULT_KEYS, REPAIR_KEYS, RESERVE_KEYS

_MOMENTS = {"mean": TIME, "sd": TIME, "second_moment": 2, "max": TIME}
_COLUMNS = ("repair time", "repair times", "duration", "downtime", "repair", "time to repair", "ttr", "time", "hours")


@dataclass
class RepairEntry:
    node: Node
    given: dict[str, Quantity] = field(default_factory=dict)
    distribution: Distribution | None = None
    observed: list[Quantity] | Array | None = None

    def sample(self, values: dict[str, float]) -> Array:
        return (
            np.array([one.not_negative(values) for one in self.observed])
            if isinstance(self.observed, list)
            else np.asarray(self.observed)
        )

    def moments(self, values: dict[str, float], unit: str) -> tuple[float, float | None, float]:
        """The mean, the variance if it is known, and the maximum.

        A sample's moments are its own, with n below the line.
        """
        given = self.given
        sample = None if self.observed is None else self.sample(values)
        mean = given["mean"].not_negative(values) if sample is None else float(sample.mean())
        variance = None if sample is None else float(sample.var()) * (sample.min() < sample.max())
        if mean > 1e100:
            raise self.node.error("this repair time is out of range", "Keep it below 1e100.")
        longest = mean if sample is None else float(sample.max())
        wanted = (
            f"at least {format_quantity(longest, unit)}, the {'mean' if sample is None else 'longest repair observed'}"
        )
        maximum = (
            given["max"].one(values, lambda value: value >= longest * (1 - 1e-14), wanted)
            if "max" in given
            else math.inf
        )
        widest = max(mean * (maximum - mean), 0.0) if mean else 0.0
        if "sd" in given:
            span = (
                f"from 0 to {format_quantity(math.sqrt(widest), unit, 10)} for this mean and maximum"
                if widest < math.inf
                else "0 or more"
            )
            variance = (
                given["sd"].one(values, lambda sd: 0 <= sd <= min(math.sqrt(widest) * (1 + 1e-13), 1e100), span) ** 2
            )
        if "second_moment" in given:
            low, high = mean**2, mean**2 + widest
            span = f"from {low:.10g} to {high:.10g} {unit}² for this mean and maximum"
            second = given["second_moment"].one(
                values, lambda s: low * (1 - 1e-14) <= s <= min(high * (1 + 1e-14), 1e200), span
            )
            variance = second - low if second > low * (1 + 1e-14) else 0.0
        return mean, variance, maximum


@dataclass
class ReserveProblem:
    reserve: dict[str, Quantity]
    rates: dict[str, Quantity]
    repairs: dict[str, RepairEntry]


def read_problem(root: Node, scope: Scope, sources: Sources) -> ReserveProblem:
    fields = root.mapping()
    reserve = scope.read_all(fields["reserve"].fields(RESERVE_KEYS), {"per_repair": TIME, "total": TIME})
    if not reserve:
        raise fields["reserve"].error("there is no reserve", "Give 'per_repair', 'total' or both.")
    faults = {name: node.fields(FAULT_KEYS) for name, node in fields["faults"].mapping().items()}
    if not faults:
        raise fields["faults"].error(
            "there are no faults", "Add one, such as 'failure: {rate: 0.01 /h, repair: {mean: 2 h}}'."
        )
    rates = {name: scope.read(fault["rate"], RATE) for name, fault in faults.items()}
    return ReserveProblem(
        reserve, rates, {name: _repair(fault["repair"], scope, sources) for name, fault in faults.items()}
    )


def _repair(node: Node, scope: Scope, sources: Sources) -> RepairEntry:
    if not node.is_mapping:
        raise node.error(
            "say what is known of the repair time", "Write {mean: …}, or {distribution: exponential, mean: …}."
        )
    fields = node.fields(REPAIR_KEYS)
    if "distribution" in fields:
        return RepairEntry(node, distribution=read_distribution(node, scope, TIME, DURATIONS))
    logged = node.one_of("mean", "observed") == "observed"
    node.one_of("sd", "second_moment", required=False)
    for key in fields:
        if key not in (("observed", "column", "max") if logged else _MOMENTS):
            raise fields[key].key_error(
                f"'{key}' does not go with '{'observed' if logged else 'mean'}' alone",
                "Remove it, or name a 'distribution'.",
            )
    entry = RepairEntry(node, scope.read_all(fields, _MOMENTS))
    if logged:
        source = fields["observed"]
        entry.observed = (
            [scope.read(item, TIME) for item in source.items()] if source.is_list else _logged(fields, scope, sources)
        )
        if len(entry.observed) < 2:
            raise source.error("a spread needs at least two repair times", "Add more, or give 'mean' alone.")
    return entry


def _logged(fields: dict[str, Node], scope: Scope, sources: Sources) -> Array:
    columns = (text_of(fields, "column"),) if "column" in fields else _COLUMNS
    table = read_table(fields["observed"], sources, columns)
    # 'time' beside 'duration' is when the repair began.
    column = table.require(*(columns[:-2] if set(columns[:-2]) & set(table.columns) else columns))
    if column == "hours" and not table.units[column]:
        table.units[column] = "h"
    times, powers = table.numbers(column, scope.time_unit)
    for power, place in powers.items():
        if power != TIME:
            raise InputError("wrong unit: this is not a time", "Write a time such as '8 h'.", place)
    for row in np.flatnonzero(times < 0).tolist():
        raise table.error(row, "a repair time cannot be negative", "Correct it, or remove the row.")
    return times
