"""A circuit: gates over independent variables, each of which is in one of a few classes. Class 0 is its state at rest.

A signal is twice a gate's number, plus 1 if it is negated. Equal gates are made once.
"""

import operator
from collections.abc import Iterable, Sequence
from functools import reduce
from itertools import pairwise
from typing import Any, NamedTuple

from relia.numerics.diagrams.limits import TooWide
from relia.numerics.networks.frontier import Layers
from relia.numerics.networks.graph import Connection

FALSE, TRUE = 0, 1
CONSTANT, LITERAL, ALL, AT_LEAST, LAYERED = range(5)


class Gate(NamedTuple):
    """`detail` is a literal's variable and its classes as bits; the k of 'at least k'; or a connection's `Layers`."""

    kind: int
    inputs: tuple[int, ...]
    detail: Any = None


class Circuit:
    """Every gate but a literal can only rise when an input does."""

    def __init__(self, class_counts: Iterable[int]) -> None:
        self.class_counts = list(class_counts)
        self.gates = [Gate(CONSTANT, ())]
        self._at_rest, self._signals = [False], dict[Gate, int]()
        self._layers: dict[object, Layers] = {}
        # Variables that must come last in any order.
        self.selectors: set[int] = set()

    def add(self, gate: Gate, at_rest: bool) -> int:
        if gate not in self._signals:
            self._signals[gate] = 2 * len(self.gates)
            self.gates.append(gate)
            self._at_rest.append(at_rest)
        return self._signals[gate]

    def at_rest(self, signal: int) -> bool:
        return self._at_rest[signal >> 1] != bool(signal & 1)

    def literal(self, variable: int, classes: int = 0b10) -> int:
        if classes & 1:
            return self.literal(variable, classes ^ (1 << self.class_counts[variable]) - 1) ^ 1
        return self.add(Gate(LITERAL, (), (variable, classes)), False) if classes else FALSE

    def classes_of(self, literal: int) -> tuple[int, int]:
        """Its variable, and the classes in which it holds."""
        variable, classes = self.gates[literal >> 1].detail
        return variable, classes ^ (1 << self.class_counts[variable]) - 1 if literal & 1 else classes

    def selector(self) -> int:
        """A new variable. With no chance in either class, a condition's chance is that of holding in both."""
        self.class_counts.append(2)
        self.selectors.add(len(self.class_counts) - 1)
        return self.literal(len(self.class_counts) - 1)

    def all_of(self, signals: Iterable[int]) -> int:
        inputs = dict.fromkeys(signals)
        inputs.pop(TRUE, None)
        if FALSE in inputs or len({signal >> 1 for signal in inputs}) < len(inputs):
            return FALSE
        if len(inputs) < 2:
            return next(iter(inputs), TRUE)
        return self.add(Gate(ALL, tuple(inputs)), all(map(self.at_rest, inputs)))

    def any_of(self, signals: Iterable[int]) -> int:
        return self.all_of(signal ^ 1 for signal in signals) ^ 1

    def at_least(self, needed: int, signals: Sequence[int]) -> int:
        inputs = [signal for signal in signals if signal > TRUE]
        needed -= signals.count(TRUE)
        if not 0 < needed <= len(inputs):
            return TRUE if needed <= 0 else FALSE
        if needed in (1, len(inputs)):
            return self.any_of(inputs) if needed == 1 else self.all_of(inputs)
        return self.add(Gate(AT_LEAST, tuple(inputs), needed), sum(map(self.at_rest, inputs)) >= needed)

    def connected(self, connection: Connection, inputs: Sequence[int]) -> int:
        key = (connection, frozenset(k for k in range(len(connection.ends)) if inputs[k] == FALSE))
        layers = self._layers.get(key) or self._layers.setdefault(key, Layers(*key))
        if layers.width > layers.widest:
            raise TooWide(layers.width, layers.widest)
        asked = [inputs[position] for position in layers.asked]
        if not layers.is_possible:
            return FALSE
        return self.add(Gate(LAYERED, tuple(asked), layers), bool(layers.true_in(list(map(self.at_rest, asked)))))

    def raising_classes(self, root: int) -> dict[int, set[int]]:
        """For each variable, the sets of classes that can help to make `root` true. It goes by the form alone."""
        seen, stack, found = {root}, [root], dict[int, set[int]]()
        while stack:
            signal = stack.pop()
            gate = self.gates[signal >> 1]
            if gate.kind == LITERAL:
                variable, classes = self.classes_of(signal)
                found.setdefault(variable, set()).add(classes)
            for one in gate.inputs:
                if (inner := one ^ signal & 1) not in seen:
                    seen.add(inner)
                    stack.append(inner)
        return found

    def is_coherent(self, root: int) -> bool:
        """Whether leaving the state at rest can only take `root` away from its own."""
        sets = self.raising_classes(root ^ self.at_rest(root))
        return not any(classes & 1 for own in sets.values() for classes in own)

    def true_with_each(self, root: int) -> int:
        """Bit v says whether it is true with variable v alone away from rest. All variables have two classes."""
        every, found = (1 << len(self.class_counts)) - 1, [0]
        for gate in self.gates[1 : (root >> 1) + 1]:
            inputs = [found[signal >> 1] ^ every * (signal & 1) for signal in gate.inputs]
            if gate.kind == LITERAL:
                found.append(1 << gate.detail[0])
            elif gate.kind == ALL:
                found.append(reduce(operator.and_, inputs))
            elif gate.kind == LAYERED:
                found.append(gate.detail.true_in(inputs))
            else:
                # By the number of inputs so far that are true, or if that is the shorter way that are false.
                by_false = 2 * gate.detail > len(inputs)
                reached = [every] + [0] * (len(inputs) - gate.detail + 1 if by_false else gate.detail)
                for bits in inputs:
                    reached[1:] = [more | fewer & (bits ^ every * by_false) for fewer, more in pairwise(reached)]
                found.append(reached[-1] ^ every * by_false)
        return found[root >> 1] ^ every * (root & 1)

    def overlapping(self, signals: Sequence[int]) -> list[list[int]]:
        """Their positions, in groups that share no variable with another group."""
        leader, owner = list(range(len(signals))), dict[int, int]()

        def find(position: int) -> int:
            while leader[position] != position:
                leader[position] = leader[leader[position]]
                position = leader[position]
            return position

        for position, signal in enumerate(signals):
            stack = [signal >> 1] if signal > TRUE else []
            while stack:
                gate = self.gates[number := stack.pop()]
                key = ~gate.detail[0] if gate.kind == LITERAL else number
                if key in owner:
                    leader[find(owner[key])] = find(position)
                else:
                    owner[key] = position
                    stack += [one >> 1 for one in gate.inputs if one > TRUE]
        groups: dict[int, list[int]] = {}
        for position in range(len(signals)):
            groups.setdefault(find(position), []).append(position)
        return list(groups.values())
