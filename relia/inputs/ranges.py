"""Ranges such as {from, to, points}: both ends exact, and round numbers kept round."""

import math
from collections.abc import Callable, Mapping

import numpy as np

from relia.core.arrays import Array
from relia.core.limits import Limits
from relia.inputs.keys import RANGE_KEYS, TIME_RANGE_KEYS, Section
from relia.inputs.nodes import Node
from relia.inputs.scope import Quantity


def read_range(
    node: Node,
    read: Callable[[Node], Quantity],
    values: Mapping[str, float],
    limits: Limits,
    limit_name: str,
    keys: Section = RANGE_KEYS,
) -> tuple[Array, bool]:
    """The points of a range, and whether its scale is logarithmic. `read` checks the unit of the ends."""
    fields = node.fields(keys)
    first = read(fields["from"]).finite(values) if "from" in fields else 0.0
    last = read(fields["to"]).finite(values)
    logarithmic = "scale" in fields and fields["scale"].choice(("linear", "log")) == "log"
    if not math.isfinite(last - first):
        raise node.error("this range is too wide", "Keep its ends between -1e300 and 1e300.")
    if node.one_of("points", "step", required=False) == "step":
        if logarithmic:
            raise fields["step"].error("a log range has no constant step", "Give 'points' instead.")
        step = abs(read(fields["step"]).one(values, lambda value: 0 < abs(value) < math.inf, "other than 0"))
        steps = abs(last - first) / step
        limits.enforce(limit_name, steps + 1, node.place)
        if abs(steps - round(steps)) > 1e-9 * steps:
            cause = f"steps of {step:g} from {first:g} do not end on {last:g}"
            raise fields["step"].error(cause, "Change 'to' or 'step', or give 'points' instead.")
        count = round(steps) + 1
    elif "points" in fields:
        count = read(fields["points"]).whole(values, least=1 if first == last else 2)
    elif keys is TIME_RANGE_KEYS:
        count = 101
    elif first.is_integer() and last.is_integer() and not logarithmic:
        count = int(abs(last - first)) + 1
    else:
        raise node.error("this range needs 'points' or 'step'", "Add, for example, 'points: 11'.")
    limits.enforce(limit_name, count, node.place)
    if logarithmic and min(first, last) <= 0:
        raise node.error("a log range must stay above 0", "Give 'from' and 'to' above 0, or use a linear scale.")
    points = _tidy((np.geomspace if logarithmic else np.linspace)(first, last, count))
    points[0], points[-1] = first, last
    return points, logarithmic


def _tidy(points: Array) -> Array:
    """Turn 0.30000000000000004 into 0.3, so that a point equals the number that a user would type."""
    with np.errstate(all="ignore"):
        digits = points / 10.0 ** (np.floor(np.log10(np.abs(points))) - 10)
        near = np.flatnonzero(np.abs(digits - digits.round()) <= 1e-14 * np.abs(digits))
    points[near] = [float(f"{point:.11g}") for point in points[near].tolist()]
    return np.where(np.abs(points) < 1e-15 * np.abs(points).max() * (points.min() < 0), 0.0, points)
