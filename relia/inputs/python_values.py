"""A study given as Python values, turned into the tree that a YAML file gives."""

import datetime
import numbers
import os
from collections.abc import Mapping
from os import PathLike
from typing import Any

from relia.core.errors import InputError, Place
from relia.core.limits import Limits
from relia.inputs.graphs import graph_as_data
from relia.inputs.nodes import Node
from relia.inputs.tables.frames import digest_of_frame, with_names_as_column


def as_node(value: Any, where: str, limits: Limits, depth: int = 0) -> Node:
    """`where` stands in messages in place of a file and a line: "study['sweep']"."""
    # The place also says where paths start from, and a slash in a key would move that.
    place = Place(where.replace("/", "∕").replace("\\", "∖"))
    limits.enforce("nesting", depth, place)
    if hasattr(value, "columns") and hasattr(value, "itertuples"):
        frame = with_names_as_column(value)
        return Node(f"(a table of {len(frame)} rows, {digest_of_frame(frame)})", place, frame=frame)
    if hasattr(value, "is_directed") and hasattr(value, "edges"):
        value = graph_as_data(value)
    if isinstance(value, Mapping):
        entries = {str(key).strip(): as_node(one, f"{where}[{key!r}]", limits, depth + 1) for key, one in value.items()}
        return Node(entries, place)
    if hasattr(value, "tolist"):
        value = value.tolist()
    if isinstance(value, list | tuple | range):
        limits.enforce("scenarios", len(value), place)
        return Node([as_node(one, where, limits, depth + 1) for one in value], place)
    return Node(_text_of(value, place), place)


def _text_of(value: Any, place: Place) -> str | None:
    if value is None or isinstance(value, str):
        return value
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, datetime.timedelta):
        return f"{value.total_seconds()!r} s"
    if isinstance(value, PathLike):
        return os.fsdecode(value)
    if isinstance(value, numbers.Integral):
        return str(value)
    if not isinstance(value, numbers.Number) or isinstance(value, complex):
        remedy = "Give a number, text, a list, an array, a dict or a DataFrame."
        raise InputError(f"a {type(value).__name__} cannot stand in a study", remedy, place)
    if value != value:
        raise InputError("this is not a number (NaN)", "Give a number, or leave the entry out.", place)
    return repr(float(value))  # type: ignore[arg-type]
