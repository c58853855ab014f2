"""Graphs from NetworkX, as plain data."""

import math
import numbers
from typing import Any


def _attributes(given: dict[Any, Any]) -> dict[str, str]:
    """Those that are numbers or text. A position becomes 'x' and 'y'."""
    place: Any = given.get("pos") if given.get("pos") is not None else given.get("graphics")
    if isinstance(place, dict):
        given = {key: place[key] for key in "xy" if key in place} | given
    elif hasattr(place, "__len__") and not isinstance(place, str) and len(place) == 2:
        given = dict(zip("xy", place, strict=True)) | given
    plain = {str(key): value for key, value in given.items() if isinstance(value, str | numbers.Real)}
    return {key: str(value) for key, value in plain.items() if isinstance(value, str) or not math.isnan(value)}


def graph_as_data(graph: Any) -> dict[str, Any]:
    names = {node: " ".join(map(str, node)) if isinstance(node, tuple) else str(node) for node in graph}
    return {
        "directed": str(graph.is_directed()).lower(),
        "nodes": {names[node]: _attributes(data) for node, data in graph.nodes(data=True)},
        "links": [_attributes(data) | {"from": names[a], "to": names[b]} for a, b, data in graph.edges(data=True)],
    }
