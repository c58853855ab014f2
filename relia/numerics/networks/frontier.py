"""A connection as layers of questions, by a frontier search (Hardy et al., 2007; Kawahara et al., 2017).

Links are decided one by one. All that the past can mean for the future is a state of the frontier, whose nodes each
have a slot. So equal states are one node of the diagram.

In an undirected network a slot is a byte: the slot of that node of its group which stays longest, and a mark if the
group holds a terminal. In a directed one it is a word: the slots that reach its node, or that the source does.
"""

import operator
from functools import cached_property
from typing import NamedTuple

import numpy as np

from relia.core.arrays import Array
from relia.numerics.compiled import in_place, inlined
from relia.numerics.diagrams.limits import DiagramTooLarge
from relia.numerics.networks.graph import Connection
from relia.numerics.networks.ordering import narrow_order

# What a child can be; any other is FIRST_NODE plus a node of the next layer.
APART, CONNECTED, UNKNOWN, FIRST_NODE = range(4)
_GOES_ON, _DOWN, _MARK, _REACHED = -1, 127, 128, -1
# The entries of a layer's `plan`: the slots of its link, or −1 as the second for a node; whether all terminals have
# entered; whether the source has; whether every node is a terminal; and the number of slots.
_START, _END, _ALL_IN, _SOURCE_IN, _EVERY_NODE, _SLOTS = range(6)
# One layer seldom holds more than this share of all nodes, so a search that passes it can stop early.
MOST_SLOTS, _WIDEST_SHARE = {False: 126, True: 62}, 12


class _LinkStep(NamedTuple):
    """`marked` are the slots that a terminal enters first. `stays` has the last layer of each slot's node."""

    plan: Array
    marked: Array
    leaving: Array
    stays: Array


@inlined
def _join_groups(labels: Array, plan: Array, stays: Array) -> int:
    first, second = int(labels[plan[_START]]), int(labels[plan[_END]])
    if first == second or _DOWN in (first, second):
        return _GOES_ON
    a, b, marks = first & _DOWN, second & _DOWN, 0
    joined = (a if (stays[a], a) > (stays[b], b) else b) | (first | second) & _MARK
    for slot in range(plan[_SLOTS]):
        label = labels[slot]
        labels[slot] = joined if label == first or label == second else label  # noqa: SIM109
    if not (plan[_ALL_IN] and first & second & _MARK):
        return _GOES_ON
    for slot in range(plan[_SLOTS]):
        marks += labels[slot] == slot | _MARK
    return CONNECTED if marks == 1 else _GOES_ON


@inlined
def _undirected(labels: Array, plan: Array, marked: Array, leaving: Array, stays: Array, is_up: int) -> int:
    for slot in marked:
        labels[slot] |= _MARK
    if plan[_END] < 0:
        labels[plan[_START]] = plan[_START] if is_up else _DOWN
    elif is_up and _join_groups(labels, plan, stays) == CONNECTED:
        return CONNECTED
    for slot in leaving:
        if int(labels[slot]) == slot | _MARK:
            return APART
        labels[slot] = slot
    return _GOES_ON


@in_place
def _directed(reaching: Array, plan: Array, marked: Array, leaving: Array, stays: Array, is_up: int) -> int:
    """`marked` has the source's slot if it enters. `stays` is −1 for a terminal's slot and −2 once it has no links."""
    for slot in marked:
        reaching[slot] = _REACHED
    start, end = plan[_START], plan[_END]
    if end < 0:
        reaching[start] *= is_up
    elif is_up and reaching[start] and reaching[end] > 0:
        earlier = reaching[start]
        for slot in range(plan[_SLOTS]):
            if reaching[slot] > 0 and reaching[slot] >> end & 1:
                reaching[slot] |= earlier
    gone, hope, wanting = 0, 0, 0
    for slot in leaving:
        gone |= 1 << int(slot)
    for slot in range(plan[_SLOTS]):
        is_reached, leaves = reaching[slot] == _REACHED, gone >> slot & 1
        if not is_reached:
            reaching[slot] &= ~gone
            wanting += stays[slot] < 0
            if stays[slot] < 0 and (leaves or stays[slot] == -2) and not reaching[slot]:
                return APART
        hope += is_reached and not leaves and stays[slot] != -2
        # Where all nodes are terminals, one that another reaches is reached if that one is.
        if leaves and (plan[_EVERY_NODE] or stays[slot] >= 0):
            reaching[slot] = 1 << slot
    if plan[_ALL_IN] and not wanting:
        return CONNECTED
    return APART if plan[_SOURCE_IN] and not hope else _GOES_ON


@in_place
def _advance(
    states: Array, plan: Array, marked: Array, leaving: Array, stays: Array, is_directed: bool,
    words: Array, labels: Array, table: Array, following: Array, children: Array,
) -> int:  # fmt: skip
    """Fills `children` and the `following` states, and returns their number. `labels` is `words` by the byte."""
    count, width = 0, len(words)
    for node in range(len(states)):
        for is_up in range(2):
            for k in range(width):
                words[k] = states[node, k]
            if is_directed:
                child = _directed(words, plan, marked, leaving, stays, is_up)
            else:
                child = _undirected(labels, plan, marked, leaving, stays, is_up)
            code = 0
            for k in range(width if child < 0 else 0):
                word = int(words[k])
                code = (
                    (code + (word & 0xFFFFFFFF)) * 1664543 + (word >> 32 & 0xFFFFFFFF)
                ) * 2654435761 >> 24 & 0xFFFFFFFF
            while child < 0:
                code &= len(table) - 1
                known, k = table[code] - 1, 0
                if known < 0:
                    known, table[code], count = count, count + 1, count + 1
                    for j in range(width):
                        following[known, j] = words[j]
                while k < width and following[known, k] == words[k]:
                    k += 1
                child, code = FIRST_NODE + known if k == width else child, code + 1
            children[node, is_up] = child
    return count


class Layers:
    """Layer k asks for the connection's input `asked[k]`. Links in `absent` are left out."""

    def __init__(self, connection: Connection, absent: frozenset[int]) -> None:
        self.connection, ends = connection, connection.ends
        present = [position for position in range(len(ends)) if position not in absent]
        self.widest = MOST_SLOTS[connection.is_directed]
        narrow = narrow_order([ends[position] for position in present], connection.terminals[0], self.widest)
        order = [present[k] for k in narrow]
        failing, questions = (
            {node: len(ends) + k for k, node in enumerate(connection.failing)},
            list[tuple[int, tuple[int, ...]]](),
        )
        for position in order:
            questions += [(failing.pop(node), (node,)) for node in ends[position] if node in failing]
            questions.append((position, ends[position]))
        self.is_possible = set(connection.terminals) <= {node for _, nodes in questions for node in nodes}
        self.asked, self._questions = [position for position, _ in questions], [nodes for _, nodes in questions]

    @property
    def width(self) -> int:
        """The most nodes that its frontier holds."""
        return self._steps[1]

    @cached_property
    def _steps(self) -> tuple[list[_LinkStep], int]:
        terminals, is_directed = set(self.connection.terminals), self.connection.is_directed
        last = {node: layer for layer, nodes in enumerate(self._questions) for node in nodes}
        every_node, source = len(terminals) == len(last), self.connection.terminals[0]
        slots, free, stays, waiting, steps = dict[int, int](), list[int](), list[int](), len(terminals), []
        for layer, nodes in enumerate(self._questions):
            entering = [node for node in nodes if node not in slots]
            for node in entering:
                slots[node] = free.pop() if free else len(stays)
                stays += [0] * (slots[node] == len(stays))
                stays[slots[node]], waiting = (
                    -1 if is_directed and node in terminals else last[node],
                    waiting - (node in terminals),
                )
            # A group's label must outlast its other nodes.
            leaving = sorted(slots[node] for node in nodes if last[node] == layer)
            marked = [slots[node] for node in entering if node == source or (node in terminals and not is_directed)]
            plan = [
                slots[nodes[0]],
                slots[nodes[1]] if nodes[1:] else -1,
                not waiting,
                source in slots,
                every_node,
                len(stays),
            ]
            steps.append(_LinkStep(*(np.array(one, np.int64) for one in (plan, marked, leaving, stays))))
            for slot in leaving:
                # In a directed network a terminal may yet be reached through others, so it keeps its slot.
                stays[slot] = -2 if stays[slot] < 0 and not every_node else 0
                free += [] if stays[slot] else [slot]
        return steps, len(stays)

    def _search(self, most_nodes: float, ups: Array | None) -> list[Array]:
        (steps, slots), is_directed = self._steps, self.connection.is_directed
        words = 1 << np.arange(slots) if is_directed else np.arange(-(-slots // 8) * 8, dtype=np.uint8).view(np.int64)
        states, mass, layers, nodes = words[None].copy(), np.ones(1), list[Array](), 0
        for layer, step in enumerate(steps):
            children, following = (
                np.empty((len(states), 2), np.int32),
                np.empty((2 * len(states), len(words)), np.int64),
            )
            table = np.zeros(1 << (3 * len(states)).bit_length(), np.int32)
            count = _advance(states, *step, is_directed, words, words.view(np.uint8), table, following, children)
            states, nodes = following[:count], nodes + count
            if ups is not None:
                shares = mass[:, None] * [1 - ups[layer], ups[layer]]
                mass = np.bincount(children.ravel(), shares.ravel(), FIRST_NODE + count)[FIRST_NODE:].astype(float)
                if count > (width := int(most_nodes / len(steps)) + 1):
                    kept, numbers = (
                        np.argpartition(-mass, width)[:width],
                        np.full(FIRST_NODE + count, UNKNOWN, np.int32),
                    )
                    numbers[:FIRST_NODE], numbers[FIRST_NODE + kept] = range(FIRST_NODE), FIRST_NODE + np.arange(width)
                    children, states, mass = numbers[children], states[kept], mass[kept]
            elif nodes > most_nodes or count > most_nodes / _WIDEST_SHARE:
                raise DiagramTooLarge
            layers.append(children)
        # What is still undecided after the last link is apart.
        layers[-1][layers[-1] >= UNKNOWN] = APART
        return layers

    def exact(self, most_nodes: float) -> list[Array]:
        """For each layer, [node, answer]: the child if its input is down, and if it is up."""
        return self._search(most_nodes, None)

    def likeliest(self, most_nodes: float, ups: Array) -> list[Array]:
        """The same, where all but the likeliest states are UNKNOWN. `ups` has each layer's chance of being up."""
        return self._search(most_nodes, ups)

    def true_in(self, inputs: list[int]) -> int:
        """Bit by bit, for the layers' inputs."""
        given = dict(zip(self.asked, inputs, strict=True))
        count = len(self.connection.ends) + len(self.connection.failing)
        return self.connection.holds([given.get(k, 0) for k in range(count)], operator.and_, operator.or_, 0)
