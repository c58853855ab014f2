"""Where a sketch's boxes, links and labels go. Graphviz places them; it sees only sizes, never a user's text.

All lengths are in inches.
"""

from typing import NamedTuple

import numpy as np

from relia.core.arrays import Array
from relia.core.pictures import Sketch

_POINTS, _WIDEST = 72, 14
_SETTINGS: dict[str, dict[str, object]] = {
    "states": {"rankdir": "TB", "nodesep": 0.3, "ranksep": 0.22},
    "tree": {"rankdir": "TB", "nodesep": 0.12, "ranksep": 0.3, "ordering": "out", "splines": "false"},
    "blocks": {"rankdir": "LR", "nodesep": 0.12, "ranksep": 0.12, "ordering": "out", "splines": "false"},
    "network": {"overlap": "false", "sep": "+6", "start": "1", "splines": "false"},
}
_ALONG = np.linspace(0, 1, 12)[:, None]
_BEZIER = np.hstack([(1 - _ALONG) ** 3, 3 * _ALONG * (1 - _ALONG) ** 2, 3 * _ALONG**2 * (1 - _ALONG), _ALONG**3])


class Placement(NamedTuple):
    """The middle of each box; and for each link, points along it and the middle of its label."""

    boxes: Array
    paths: list[Array]
    labels: Array


def _point(text: str) -> list[float]:
    return [float(part) / _POINTS for part in text.split(",")[-2:]]


def _curve(text: str) -> Array:
    points = np.array([_point(part) for part in text.replace("\\\n", "").split()])
    return np.vstack([_BEZIER @ points[first : first + 4] for first in range(0, len(points) - 1, 3)])


def lay_out(sketch: Sketch, box_sizes: Array, label_sizes: Array) -> Placement:
    pairs = np.array([(link.source, link.target) for link in sketch.links], int).reshape(-1, 2)
    if all(box.at for box in sketch.boxes):
        places = np.array([box.at for box in sketch.boxes], float)
        return Placement(places, list(places[pairs]), places[pairs].mean(axis=1))
    found = _by_graphviz(sketch, pairs, box_sizes, label_sizes, _SETTINGS[sketch.form])
    if sketch.form == "states" and np.ptp(np.vstack([found.boxes, found.labels])[:, 0]) > _WIDEST:
        # Labels take less room above each other than side by side.
        return _by_graphviz(sketch, pairs, box_sizes, label_sizes, {"rankdir": "LR", "nodesep": 0.1, "ranksep": 0.2})
    return found


def _by_graphviz(
    sketch: Sketch, pairs: Array, box_sizes: Array, label_sizes: Array, settings: dict[str, object]
) -> Placement:
    import pygraphviz  # noqa: PLC0415 (seam: Graphviz)

    graph = pygraphviz.AGraph(directed=sketch.form != "network", strict=False, **settings)
    graph.node_attr.update(shape="box", fixedsize="true", label="")
    graph.edge_attr.update(arrowhead="none")
    for position, (width, height) in enumerate(box_sizes.tolist()):
        graph.add_node(position, width=width, height=height)
    routes = []
    for position, (link, (width, height)) in enumerate(zip(sketch.links, label_sizes.tolist(), strict=True)):
        stops: list[object] = [link.source, link.target]
        if sketch.form == "states":
            # A label is a box of its own, on the way. Both ways between two states then lie between the same rows.
            stops = [min(link.source, link.target), f"label {position}", max(link.source, link.target)]
            graph.add_node(stops[1], width=width, height=height)
        routes.append([(*pair, f"{position}") for pair in zip(stops, stops[1:], strict=False)])
        for step in routes[-1]:
            graph.add_edge(*step)
    graph.layout("neato" if sketch.form == "network" else "dot")
    places = np.array([_point(graph.get_node(position).attr["pos"]) for position in range(len(sketch.boxes))])
    if sketch.form != "states":
        return Placement(places, list(places[pairs]), places[pairs].mean(axis=1))
    paths = [np.vstack([_curve(graph.get_edge(*step).attr["pos"]) for step in route]) for route in routes]
    paths = [path if link.source < link.target else path[::-1] for path, link in zip(paths, sketch.links, strict=True)]
    labels = [_point(graph.get_node(route[0][1]).attr["pos"]) for route in routes]
    return Placement(places, paths, np.reshape(labels, (-1, 2)))
