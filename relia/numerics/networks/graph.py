"""A question of connection, and its answer for given states of the links and nodes."""

import heapq
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import reduce
from typing import Any


@dataclass(frozen=True)
class Connection:
    """Nodes are numbers. Its inputs say whether each link is up, and then each of the `failing` nodes.

    The first terminal must reach the others. Terminals do not fail.
    """

    ends: tuple[tuple[int, int], ...]
    failing: tuple[int, ...]
    terminals: tuple[int, ...]
    is_directed: bool

    def holds(
        self, inputs: Sequence[Any], both: Callable[[Any, Any], Any], either: Callable[[Any, Any], Any], false: Any
    ) -> Any:
        """In any algebra of conditions. Nodes are taken out one by one, and ways through them become links."""
        ups, source = dict(zip(self.failing, inputs[len(self.ends) :], strict=True)), self.terminals[0]
        into: dict[int, dict[int, Any]] = {node: {} for pair in (*self.ends, self.terminals) for node in pair}
        onward: dict[int, set[int]] = {node: set() for node in into}

        def link(start: int, end: int, condition: Any) -> None:
            if end not in (start, source):
                into[end][start] = either(into[end][start], condition) if start in into[end] else condition
                onward[start].add(end)

        for pair, up in zip(self.ends, inputs, strict=False):
            for start, end in (pair,) if self.is_directed else (pair, pair[::-1]):
                link(start, end, both(up, ups[end]) if end in ups else up)

        def priority(node: int) -> tuple[bool, int, int]:
            return node in terminals, len(into[node]) * len(onward[node]), node

        terminals, left, taken = set(self.terminals), set(into) - {source}, []
        waiting = sorted(map(priority, left))
        while left:
            # A node is queued again whenever its priority changes, so an entry may be out of date.
            node = (entry := heapq.heappop(waiting))[-1]
            if node not in left or entry != priority(node):
                continue
            left.remove(node)
            taken.append(node)
            for start in into[node]:
                onward[start].remove(node)
            for end in sorted(onward[node]):
                last = into[end].pop(node)
                for start, first in into[node].items():
                    link(start, end, both(first, last))
            for neighbour in (into[node].keys() | onward[node]) & left:
                heapq.heappush(waiting, priority(neighbour))
        reached: dict[int, Any] = {}
        for node in (node for node in reversed(taken) if node in terminals):
            ways = [up if start == source else both(reached[start], up) for start, up in into[node].items()]
            reached[node] = reduce(either, ways) if ways else false
        return reduce(both, reached.values())
