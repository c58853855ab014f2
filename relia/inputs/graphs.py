"""Graphs from NetworkX, and from the GraphML and GML files that it reads, as plain data."""

import io
import math
import numbers
import re
from pathlib import Path
from typing import Any

from relia.core.errors import InputError, Place
from relia.inputs.files import Sources

GRAPH_SUFFIXES = (".graphml", ".gml")


def _attributes(given: dict[Any, Any]) -> dict[str, str]:
    """Those that are numbers or text. A position becomes 'x' and 'y'."""
    place: Any = given.get("pos") if given.get("pos") is not None else given.get("graphics")
    if isinstance(place, dict):
        given = {key: place[key] for key in "xy" if key in place} | given
    elif hasattr(place, "__len__") and not isinstance(place, str) and len(place) == 2:
        given = dict(zip("xy", place, strict=True)) | given
    plain = {str(key): value for key, value in given.items() if isinstance(value, str | numbers.Real)}
    return {key: str(value) for key, value in plain.items() if isinstance(value, str) or not math.isnan(value)}


def graph_as_data(graph: Any, by_label: bool = False) -> dict[str, Any]:
    """A file's nodes are called `by_label` if they all have different ones, and else by their ids."""
    names = {node: " ".join(map(str, node)) if isinstance(node, tuple) else str(node) for node in graph}
    for key in ("label", "name") if by_label else ():
        labels = {node: str(data.get(key, "")).strip() for node, data in graph.nodes(data=True)}
        if len(set(labels.values()) - {""}) == len(names):
            names = labels
            break
    return {
        "directed": str(graph.is_directed()).lower(),
        "nodes": {names[node]: _attributes(data) for node, data in graph.nodes(data=True)},
        "links": [_attributes(data) | {"from": names[a], "to": names[b]} for a, b, data in graph.edges(data=True)],
    }


def read_graph(path: Path, sources: Sources, named_at: Place) -> dict[str, Any]:
    import networkx  # noqa: PLC0415 (seam: NetworkX)

    sources.data_tables.append(str(path))
    text = sources.decode(sources.read_bytes(path, "table_bytes", named_at), path)
    if "<!ENTITY" in text:
        raise InputError("entities are not read", "Write their text in place.", Place(str(path)))
    try:
        if path.suffix.lower() == ".gml":
            # Many files have parallel links without saying so.
            text = re.sub(r"\bgraph\s*\[", "graph [ multigraph 1 ", re.sub(r"\bmultigraph\s+\d", "", text), count=1)
            graph = networkx.parse_gml(text, label=None)
        else:
            graph = networkx.read_graphml(io.StringIO(text.lstrip()), force_multigraph=True)
    except (
        networkx.NetworkXError,
        SyntaxError,
        ValueError,
        LookupError,
        TypeError,
        AttributeError,
        RecursionError,
    ) as error:
        place = Place(str(path), getattr(error, "position", (0,))[0])
        raise InputError(
            f"this graph cannot be read: {str(error)[:200]}", "Save it again, or give its links as a table.", place
        ) from None
    return graph_as_data(graph, by_label=True)
