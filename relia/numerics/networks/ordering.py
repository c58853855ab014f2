"""An order of the links that keeps the frontier narrow: the nodes with some links decided and others not.

Nodes are added greedily, from several starts and with several ways to break ties. It depends on the nodes' numbers
alone, never on the order in which the links were given.
"""

import random
from collections.abc import Sequence

# A frontier has about so many states for each of its nodes. Finding an order takes as long as a few states a step.
_STATES_PER_NODE, _STATES_PER_STEP, _MOST_TRIES, _MOST_STEPS = 3.0, 100, 400, 3e6
Neighbours = dict[int, list[int]]


def _by_distance(neighbours: Neighbours, start: int) -> dict[int, int]:
    distance, queue = {start: 0}, [start]
    for node in queue:
        for other in neighbours[node]:
            if other not in distance:
                distance[other] = distance[node] + 1
                queue.append(other)
    return distance


def _grown(neighbours: Neighbours, start: int, turn: int) -> tuple[float, int, list[int]]:
    """The estimated states, the steps taken to find the order, and the nodes in it."""
    draw, distance = random.Random(turn), _by_distance(neighbours, start)
    open_links = {node: len(others) for node, others in neighbours.items()}
    placed, frontier, candidates, states, steps = dict[int, None](), 0, {start: 0.0}, 0.0, 0
    # For each node, the placed ones that would leave the frontier with it.
    closing = dict.fromkeys(neighbours, 0)

    def growth(node: int) -> int:
        return (open_links[node] > 0) - closing[node]

    while candidates:
        node = min(candidates, key=lambda one: (growth(one), candidates[one]))
        steps, frontier = steps + len(candidates), frontier + growth(node)
        del candidates[node]
        placed[node] = None
        states += _STATES_PER_NODE ** min(frontier, 200) * (len(neighbours[node]) - open_links[node])
        for other in neighbours[node]:
            open_links[other] -= 1
            if other not in placed:
                ties = (
                    candidates.get(other, len(placed)),
                    distance[other] + draw.random(),
                    open_links[other] + draw.random(),
                )
                candidates[other] = ties[turn % 3]
        for nearly_done in (one for one in (node, *neighbours[node]) if open_links[one] == 1 and one in placed):
            closing[next(other for other in neighbours[nearly_done] if other not in placed)] += 1
    return states, steps, list(placed)


def narrow_order(ends: Sequence[tuple[int, int]], within: int, widest: int) -> list[int]:
    """The positions of the links that the node `within` is connected to, in a good order.

    The search is given up if the frontier cannot fit into `widest` nodes.
    """
    joined: dict[int, set[int]] = {within: set()}
    for first, second in ends:
        joined.setdefault(first, set()).add(second)
        joined.setdefault(second, set()).add(first)
    neighbours = {node: sorted(others) for node, others in joined.items()}
    nodes = _by_distance(neighbours, within)
    from_far = _by_distance(neighbours, list(nodes)[-1])
    from_other_end = _by_distance(neighbours, list(from_far)[-1])
    starts = sorted(nodes, key=lambda node: (-max(from_far[node], from_other_end[node]), len(neighbours[node]), node))
    best, spent = (float("inf"), 0, list(nodes)), 0
    for turn in range(_MOST_TRIES):
        found = _grown(neighbours, starts[turn // 3 % len(starts)], turn)
        best, spent = min(best, found), spent + found[1]
        is_hopeless = best[0] > _STATES_PER_NODE**widest and min(map(len, neighbours.values())) >= widest
        if is_hopeless or (turn >= 2 and spent > min(best[0] / _STATES_PER_STEP, _MOST_STEPS)):
            break
    rank = {node: position for position, node in enumerate(best[2])}
    last = {node: max((rank[other] for other in neighbours[node]), default=0) for node in rank}

    def place(position: int) -> tuple[object, ...]:
        earlier, later = sorted(ends[position], key=rank.__getitem__)
        # A node that can leave the frontier does so first.
        return rank[later], last[earlier] > rank[later], rank[earlier], ends[position]

    return sorted((position for position, pair in enumerate(ends) if pair[0] in rank), key=place)
