"""Passes over a diagram whose nodes are numbered by rising level. They only add and multiply, so tiny values keep their
digits. Arrays of numbers are [row, case].

`levels` is [level, column], with a last row that holds the ends. An edge is twice a node's number, plus 1 if it
negates. A pair is a step from one effect of a variable to another; pairs 2j and 2j + 1 are each other's reverse. For
each node and pair, `crossings` has the condition on lower levels under which that step makes the node true.
"""

from relia.core.arrays import Array
from relia.numerics.compiled import in_place

# Where a level's nodes, children, effects, pairs and crossings begin; the edge of the module that it stands for, or −1;
# and the first level of the module that it lies in, and of the one that it stands for.
NODE, CHILD, EFFECT, PAIR, CROSSING, SOURCE, FLOOR, INNER_FLOOR = range(8)


@in_place
def find_chances(levels: Array, children: Array, chances: Array, values: Array) -> None:
    """`values` gets the chance that each edge is true, and `chances` those of the modules' variables."""
    cases = values.shape[1]
    for case in range(cases):
        values[0, case], values[1, case] = 0.0, 1.0
    for level in range(len(levels) - 1):
        effect, source, at = levels[level, EFFECT], levels[level, SOURCE], levels[level, CHILD]
        width = levels[level + 1, EFFECT] - effect
        for case in range(cases if source >= 0 else 0):
            chances[effect, case], chances[effect + 1, case] = values[source ^ 1, case], values[source, case]
        for edge in range(2 * levels[level, NODE], 2 * levels[level + 1, NODE]):
            row, first, second = values[edge], children[at] ^ (edge & 1), children[at + 1] ^ (edge & 1)
            left, right, p, q = values[first], values[second], chances[effect], chances[effect + 1]
            for case in range(cases):
                row[case] = p[case] * left[case] + q[case] * right[case]
            for k in range(2, width):
                left, p = values[children[at + k] ^ (edge & 1)], chances[effect + k]
                for case in range(cases):
                    row[case] += p[case] * left[case]
            at += width * (edge & 1)


@in_place
def find_frequencies(
    levels: Array, children: Array, crossings: Array, chances: Array, flows: Array, values: Array, rises: Array
) -> None:
    """`flows` is by pair. `rises` starts as zeros, and gets how often each edge turns true."""
    cases = values.shape[1]
    for level in range(len(levels) - 1):
        effect, pair, source = levels[level, EFFECT], levels[level, PAIR], levels[level, SOURCE]
        width, pairs = levels[level + 1, EFFECT] - effect, levels[level + 1, PAIR] - pair
        for case in range(cases if source >= 0 else 0):
            flows[pair, case], flows[pair + 1, case] = rises[source, case], rises[source ^ 1, case]
        for edge in range(2 * levels[level, NODE], 2 * levels[level + 1, NODE]):
            node = (edge >> 1) - levels[level, NODE]
            for k in range(width):
                child = children[levels[level, CHILD] + node * width + k] ^ (edge & 1)
                for case in range(cases):
                    rises[edge, case] += chances[effect + k, case] * rises[child, case]
            for j in range(pairs):
                crossing = crossings[levels[level, CROSSING] + node * pairs + (j ^ (edge & 1))]
                for case in range(cases if crossing else 0):
                    rises[edge, case] += flows[pair + j, case] * values[crossing, case]


@in_place
def _land(landed: Array, floor: int, end: int, level: int, amount: float, case: int) -> None:
    """Note an edge that comes down to `level`. A module's rows of `landed` are a Fenwick tree."""
    position = max(level - floor + 2, 1)
    while floor + position <= end:
        landed[floor + position - 1, case] += amount
        position += position & -position


@in_place
def find_influence(
    levels: Array, children: Array, crossings: Array, level_of: Array, root: int, chances: Array, values: Array,
    arrivals: Array, weights: Array, landed: Array, turns: Array, given: Array,
) -> None:  # fmt: skip
    """`turns` gets the chance that each pair makes `root` true, and `given` the chance of `root` with each effect.

    The last five arrays start as zeros. An edge's `arrivals` are the chance that it decides `root`; its `weights` say
    how much its own chance counts in that of `root`, within the edge's module.
    """
    for case in range(values.shape[1]):
        arrivals[root, case] = weights[root, case] = 1.0
        if len(levels) > 1:
            _land(landed, levels[-2, FLOOR], len(levels) - 1, level_of[root >> 1], values[root, case], case)
    for level in range(len(levels) - 2, -1, -1):
        effect, pair, source = levels[level, EFFECT], levels[level, PAIR], levels[level, SOURCE]
        width, pairs, floor = levels[level + 1, EFFECT] - effect, levels[level + 1, PAIR] - pair, levels[level, FLOOR]
        # What has come down from above to below this level does not depend on it.
        position = level - floor + 1
        while position:
            for k in range(width):
                for case in range(values.shape[1]):
                    given[effect + k, case] += landed[floor + position - 1, case]
            position -= position & -position
        for edge in range(2 * levels[level, NODE], 2 * levels[level + 1, NODE]):
            node = (edge >> 1) - levels[level, NODE]
            for case in range(values.shape[1]):
                arrival, weight = arrivals[edge, case], weights[edge, case]
                for k in range(width if arrival or weight else 0):
                    child = children[levels[level, CHILD] + node * width + k] ^ (edge & 1)
                    arrivals[child, case] += arrival * chances[effect + k, case]
                    weights[child, case] += weight * chances[effect + k, case]
                    amount = weight * values[child, case]
                    given[effect + k, case] += amount
                    _land(landed, floor, level, level_of[child >> 1], amount * chances[effect + k, case], case)
                for j in range(pairs if arrival else 0):
                    crossing = crossings[levels[level, CROSSING] + node * pairs + (j ^ (edge & 1))]
                    turns[pair + j, case] += arrival * values[crossing, case]
        if source >= 0:
            inner = end = levels[level, INNER_FLOOR]
            while 0 <= inner == levels[end, FLOOR]:
                end += 1
            for case in range(values.shape[1]):
                arrivals[source, case], arrivals[source ^ 1, case] = turns[pair, case], turns[pair + 1, case]
                weights[source, case], weights[source ^ 1, case] = given[effect + 1, case], given[effect, case]
                amount = given[effect + 1, case] * values[source, case] + given[effect, case] * values[source ^ 1, case]
                _land(landed, inner, end, level_of[source >> 1], amount, case)
