"""A circuit made ready for its diagram: nested gates merged, and independent parts marked as modules.

A module shares nothing with the rest, so it gets a diagram of its own and is one variable above it (Dutuit and Rauzy,
1996). A vertex is a gate's number, or ~v for variable v.
"""

import math
from collections import Counter
from collections.abc import Sequence

from relia.numerics.diagrams.circuit import ALL, FALSE, LITERAL, TRUE, Circuit, Gate

# The vertex above all roots.
SUMMIT = 0


class Simplified:
    """`inputs` has the signals into each gate that is left. Every root keeps its signal."""

    def __init__(self, circuit: Circuit, roots: Sequence[int], largest_module: float = math.inf) -> None:
        """A module's size is about its number of gates and inputs."""
        self.circuit, self.roots, self.largest_module = circuit, roots, largest_module
        self.inputs: dict[int, list[int]] = {}
        self._coalesce()
        below = {self.vertex(signal) for inputs in self.inputs.values() for signal in inputs}
        self.inputs[SUMMIT] = [root for root in dict.fromkeys(roots) if root > TRUE and self.vertex(root) not in below]
        self.modules = {SUMMIT}
        if largest_module:
            self._find_modules()
            self._group_alike()
        self.parent_counts = Counter(self.vertex(signal) for inputs in self.inputs.values() for signal in inputs)

    def vertex(self, signal: int) -> int:
        gate = self.circuit.gates[signal >> 1]
        return ~gate.detail[0] if gate.kind == LITERAL else signal >> 1

    def _coalesce(self) -> None:
        gates, uses = self.circuit.gates, Counter(2 * [root >> 1 for root in self.roots])
        stack = list(uses)
        while stack:
            for signal in gates[stack.pop()].inputs:
                uses[signal >> 1] += 1
                if uses[signal >> 1] == 1:
                    stack.append(signal >> 1)
        stack = [root >> 1 for root in self.roots]
        while stack:
            gate = gates[number := stack.pop()]
            if gate.inputs and number not in self.inputs:
                self.inputs[number] = self._merged(gate, uses) if gate.kind == ALL else list(gate.inputs)
                stack += [signal >> 1 for signal in self.inputs[number]]

    def _merged(self, gate: Gate, uses: Counter[int]) -> list[int]:
        circuit, waiting, found = self.circuit, list(reversed(gate.inputs)), dict[int, int]()
        while waiting:
            inner = circuit.gates[(signal := waiting.pop()) >> 1]
            if inner.kind == ALL and not signal & 1 and uses[signal >> 1] == 1:
                waiting += reversed(inner.inputs)
            elif (known := found.setdefault(self.vertex(signal), signal)) != signal:
                if inner.kind != LITERAL:
                    return [FALSE]
                variable, classes = circuit.classes_of(signal)
                found[~variable] = circuit.literal(variable, classes & circuit.classes_of(known)[1])
                if found[~variable] == FALSE:
                    return [FALSE]
        return list(found.values())

    def children(self, vertex: int) -> list[int]:
        return [self.vertex(signal) for signal in self.inputs.get(vertex, ()) if signal > TRUE]

    def _find_modules(self) -> None:
        """A gate is one if a walk meets all that lies below it only between entering it and leaving it."""
        first, last, left = {SUMMIT: 0}, dict[int, int](), dict[int, int]()
        stack, clock = [(SUMMIT, iter(self.children(SUMMIT)))], 0
        while stack:
            clock += 1
            if (child := next(stack[-1][1], None)) is None:
                vertex = stack.pop()[0]
                left[vertex] = last[vertex] = clock
                continue
            last[child] = clock
            if first.setdefault(child, clock) == clock and child >= 0:
                stack.append((child, iter(self.children(child))))
        span = {vertex: (first[vertex], last[vertex]) for vertex in first if vertex < 0}
        for vertex, end in left.items():
            spans = [span[child] for child in self.children(vertex)]
            low, high = min((one[0] for one in spans), default=end), max((one[1] for one in spans), default=0)
            span[vertex] = min(low, first[vertex]), max(high, last[vertex])
            if first[vertex] < low and high < end <= first[vertex] + self.largest_module:
                self.modules.add(vertex)
                if self.circuit.gates[vertex].kind == ALL and len(spans) > 2:
                    self._split(vertex, spans)

    def _split(self, vertex: int, spans: list[tuple[int, int]]) -> None:
        """Inputs that share something among themselves, and nothing with the others, become a module."""
        clusters, end = list[list[int]](), -1
        for (low, high), signal in sorted(zip(spans, self.inputs[vertex], strict=True)):
            if low > end:
                clusters.append([])
            clusters[-1].append(signal)
            end = max(end, high)
        if len(clusters) > 1:
            self.inputs[vertex] = [self._new_module(some) if len(some) > 1 else some[0] for some in clusters]

    def _new_module(self, signals: list[int]) -> int:
        # The detail keeps it apart from an equal gate that stands for itself.
        signal = self.circuit.add(Gate(ALL, tuple(signals), "module"), all(map(self.circuit.at_rest, signals)))
        self.inputs[signal >> 1] = signals
        self.modules.add(signal >> 1)
        return signal

    def _group_alike(self) -> None:
        """Variables and modules that enter the same gates in the same way become one module."""
        uses: dict[int, list[tuple[int, int]]] = {}
        for parent, inputs in self.inputs.items():
            for signal in inputs:
                uses.setdefault(self.vertex(signal), []).append((parent, signal))
        groups: dict[tuple[int, ...], list[int]] = {}
        for vertex, pairs in uses.items():
            parents, signals = zip(*pairs, strict=True)
            is_leaf = vertex < 0 or (vertex in self.modules and vertex != SUMMIT)
            if is_leaf and len(set(signals)) == 1 and all(self.circuit.gates[one].kind == ALL for one in parents):
                groups.setdefault(parents, []).append(signals[0])
        for parents, members in groups.items():
            if len(members) > 1 and (len(parents) > 1 or len(members) < len(self.inputs[parents[0]])):
                joined = dict.fromkeys(members, self._new_module(members))
                for parent in parents:
                    self.inputs[parent] = list(dict.fromkeys(joined.get(one, one) for one in self.inputs[parent]))
