"""Where the boxes, arrows and labels of a small directed graph go. A rectangle is [x, y, half width, half height]."""

from itertools import product

import numpy as np

from relia.core.arrays import Array

_BENDS = (0.0, 0.1, -0.1, 0.2, -0.2, 0.3, -0.3, 0.42, -0.42)
_LABEL_SPOTS = (0.5, 0.4, 0.6, 0.3, 0.7, 0.2, 0.8, 0.12)
_WIDEST_ROW = 6
_ALONG = np.linspace(0, 1, 160)[:, None]


def layered_cells(count: int, edges: Array) -> Array:
    """A column and a row for each node. Rows go by distance from the first node of each connected group."""
    cells, left = np.full((count, 2), np.nan), list(range(count))
    groups = []
    while left:
        layers = [[left.pop(0)]]
        while reached := [k for k in left if np.isin(edges[(edges == k).any(axis=1)], layers[-1]).any()]:
            layers, left = [*layers, reached], [k for k in left if k not in reached]
        # A row too wide for a page is folded.
        groups.append([row.tolist() for one in layers for row in np.array_split(one, -(-len(one) // _WIDEST_ROW))])
    tallest, column, row, used = max(map(len, groups)), 0, 0, 0
    for layers in groups:
        # A group goes below the last one if there is room, and else beside it.
        if row + len(layers) > tallest:
            column, row, used = column + used, 0, 0
        width = max(map(len, layers))
        for depth, layer in enumerate(layers):
            cells[layer, 0] = column + np.arange(len(layer)) + (width - len(layer)) / 2
            cells[layer, 1] = row + depth
        _untangle(cells, edges[np.isin(edges[:, 0], sum(layers, []))], layers)
        row, used = row + len(layers), max(used, width)
    return cells


def _tangle(cells: Array, edges: Array) -> float:
    """The edges' length, and more for each crossing."""
    start, step = cells[edges[:, 0]], cells[edges[:, 1]] - cells[edges[:, 0]]

    def side(points: Array) -> Array:
        apart = points[None] - start[:, None]
        return step[:, None, 0] * apart[:, :, 1] - step[:, None, 1] * apart[:, :, 0]

    straddles = side(start) * side(start + step) < 0
    return float((step**2).sum() + (straddles & straddles.T).sum())


def _untangle(cells: Array, edges: Array, layers: list[list[int]]) -> None:
    """Swap nodes within their rows for as long as that helps."""
    pairs = [[a, b] for layer in layers for a, b in product(layer, layer) if a < b]
    before, least = np.inf, _tangle(cells, edges)
    while least < before:
        before = least
        for pair in pairs:
            cells[pair] = cells[pair[::-1]]
            if (now := _tangle(cells, edges)) < least:
                least = now
            else:
                cells[pair] = cells[pair[::-1]]


def covered(points: Array, rectangles: Array, margin: float = 0.0) -> Array:
    """[point, rectangle]: whether the point lies within it."""
    across, down = (np.abs(points[:, [k]] - rectangles[:, k]) < rectangles[:, 2 + k] + margin for k in (0, 1))
    return across & down


def overlap(rectangle: Array, others: Array) -> float:
    reach = rectangle[2:] + others[:, 2:] - np.abs(rectangle[:2] - others[:, :2])
    return float(np.maximum(reach, 0).prod(axis=1).sum())


def route_arrows(boxes: Array, edges: Array) -> list[Array]:
    """Points along each edge, from the rim of one box to that of the other, bent to avoid the rest."""
    pairs, arrows = set(map(tuple, edges.tolist())), list[Array]()
    for source, target in edges.tolist():
        start, step = boxes[source, :2], boxes[target, :2] - boxes[source, :2]
        across, drawn = np.array([-step[1], step[0]]), np.vstack([np.empty((0, 2)), *(one[::4] for one in arrows)])
        taken = np.column_stack([drawn, np.zeros_like(drawn)])
        # Two arrows between the same boxes each keep to their own side.
        aside = 0.11 * across / np.hypot(*step) * ((target, source) in pairs)
        options = []
        for bend in _BENDS:
            points = start + aside + _ALONG * step + 2 * _ALONG * (1 - _ALONG) * bend * across
            points = points[~covered(points, boxes[[source, target]], 0.015).any(axis=1)]
            touches = covered(points, taken, 0.06).any(axis=1).mean()
            options.append((20 * covered(points, boxes, 0.06)[8:-8].mean() * len(boxes) + touches + abs(bend), points))
        arrows.append(min(options, key=lambda option: option[0])[1])
    return arrows


def place_labels(boxes: Array, arrows: list[Array], halves: Array) -> Array:
    """A rectangle on each arrow, clear of boxes, arrowheads, other labels and, if possible, other arrows."""
    heads = np.array([[*arrow[-2], 0.07, 0.07] for arrow in arrows]).reshape(-1, 4)
    labels = np.column_stack([np.full((len(arrows), 2), np.inf), halves])
    for _, position in product(range(3), range(len(arrows))):
        arrow, labels[position, :2] = arrows[position], np.inf
        solid = np.vstack([boxes, heads, labels])
        others = np.vstack([np.empty((0, 2)), *arrows[:position], *arrows[position + 1 :]])
        options = [np.append(arrow[int(spot * len(arrow))], halves[position]) for spot in _LABEL_SPOTS]
        labels[position] = min(
            options, key=lambda one: 3000 * overlap(one + [0, 0, 0.02, 0.02], solid) + covered(others, one[None]).sum()
        )
    return labels
