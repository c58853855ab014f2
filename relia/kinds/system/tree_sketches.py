"""Drawings of fault trees and event trees. A large tree is folded, and its most important branches stay open."""

import heapq
import textwrap
from collections.abc import Iterator, Mapping
from itertools import count

from relia.core.pictures import Box, Link, Sketch
from relia.core.text import printable, sentences, short
from relia.expressions.expression import Expr, evaluate, is_number, named, names_in, to_text
from relia.expressions.operands import operands_of
from relia.expressions.units import format_number
from relia.model.trees import DYNAMIC_GATES, FIRST, IN_ORDER, EventTree, FaultTree

_MOST_LEAVES, _MOST_INPUTS, _DEEPEST, _MOST_WAYS = 11, 5, 6, 40
_SYMBOLS = {IN_ORDER: "in_order", FIRST: "first"}
_COLUMN, _ROW = 1.25, 0.36


def _inputs(expr: Expr, values: Mapping[str, float]) -> tuple[str, list[Expr]]:
    """Its symbol and what goes into it; no symbol if it is no gate."""
    while expr.op == "!=" and is_number(expr.args[1], 0):
        expr = expr.args[0]
    if expr.op in ("and", "or"):
        found, stack = [], [expr]
        while stack:
            one = stack.pop()
            stack += reversed(one.args) if one.op == expr.op else ()
            found += [one] if one.op != expr.op else []
        return expr.op, found
    if expr.op == ">=" and expr.args[0].op == "+" and names_in(expr.args[1]) <= set(values):
        found = [Expr("not", (one,)) if negated else one for one, negated in operands_of(expr.args[0], "+")]
        return f"{float(evaluate(expr.args[1], values)):g}/{len(found)}", found
    if expr.op == "!=" and all(one.op == "!=" for one in expr.args):
        return "xor", [one.args[0] for one in expr.args]
    if expr.op == "not" or expr.op in DYNAMIC_GATES:
        return _SYMBOLS.get(expr.op, expr.op), list(expr.args)
    return "", []


class TreeSketch:
    """`shown` has what each box stands for, by its number."""

    def __init__(self, tree: FaultTree, shares: Mapping[str, float], values: Mapping[str, float]) -> None:
        self.tree, self.shares, self.values, self.shown = tree, shares, values, dict[int, Expr]()
        self.sketch, self._below = Sketch("fault_tree", "Fault tree", "tree"), dict[str, set[str]]()
        turn, leaves, opened = count(), 1, set[str]()
        waiting = [(0.0, next(turn), 0, self._add(named(tree.top)))]
        while waiting:
            _, _, depth, box = heapq.heappop(waiting)
            name = self.shown[box].name
            symbol, inputs = _inputs(tree.gates[name].when if name in tree.gates else self.shown[box], values)
            inputs = inputs or ([tree.gates[name].when] if name in tree.gates else [])
            room = min(_MOST_INPUTS, _MOST_LEAVES - leaves + 1)
            if not inputs or name in opened or depth >= _DEEPEST or room < min(len(inputs), 3):
                continue
            opened |= {name} - {""}
            self.sketch.boxes[box].symbol = symbol or "or"
            ranked = sorted(range(len(inputs)), key=lambda position: -self._share(inputs[position]))  # noqa: B023
            kept = sorted(ranked[: room - 1] if len(inputs) > room else ranked)
            for position in kept:
                self.sketch.links.append(Link(box, child := self._add(inputs[position])))
                heapq.heappush(waiting, (depth - 2 * self._share(inputs[position]), next(turn), depth + 1, child))
            if len(kept) < len(inputs):
                self.sketch.links.append(Link(box, self.sketch.add(Box(f"{len(inputs) - len(kept):,} more", "folded"))))
            leaves += min(len(inputs), room) - 1

    def _share(self, expr: Expr) -> float:
        seen, stack = set[str](), list(names_in(expr)) if self.shares else []
        while stack:
            if (name := stack.pop()) not in seen:
                seen.add(name)
                if name in self.tree.gates:
                    stack += self._below.get(name) or self._below.setdefault(name, names_in(self.tree.gates[name].when))
        return sum(self.shares.get(name, 0.0) for name in seen)

    def _add(self, expr: Expr) -> int:
        gate, is_inner = self.tree.gates.get(expr.name), bool(_inputs(expr, self.values)[0])
        words = textwrap.wrap(printable(gate.label), 16, max_lines=3, placeholder="…") if gate and gate.label else []
        lines = words or [short(expr.name or ("…" if is_inner else to_text(expr)), 18)]
        shade = max(self.shares.get(expr.name, 0.0), 0.0) ** 0.5
        box = self.sketch.add(Box("\n".join(lines), "folded" if gate or is_inner else "event", shade))
        self.shown[box] = expr
        return box

    def with_chances(self, chances: Mapping[int, float], about: str, when: str, shaded_by: str) -> Sketch:
        for position, chance in chances.items():
            box = self.sketch.boxes[position]
            box.text = f"{box.text}\n{format_number(chance, 3)}".removeprefix("…\n")
        is_folded = any(box.symbol == "folded" for box in self.sketch.boxes)
        self.sketch.note = sentences(
            about,
            f"Figures: probabilities {when}".strip() if chances else "",
            f"Shading: {shaded_by}" if self.shares else "",
            "A triangle stands for what is left out, or drawn elsewhere" if is_folded else "",
        )
        return self.sketch


def event_tree_sketches(tree: FaultTree, results: Mapping[str, str], about: str) -> Iterator[Sketch]:
    """`results` has the words for the value of each sequence."""
    for event_tree in tree.event_trees:
        yield _event_tree(tree, event_tree, results, about)


def _event_tree(tree: FaultTree, event_tree: EventTree, results: Mapping[str, str], about: str) -> Sketch:
    sketch = Sketch("event_tree", f"Event tree: {short(event_tree.name)}", "events")
    first_seen: dict[tuple[str, ...], int] = {}
    ways = event_tree.paths[:_MOST_WAYS]
    paths = [
        [first_seen.setdefault(way.steps[: k + 1], len(first_seen)) for k in range(len(way.steps))] for way in ways
    ]
    depth, row_height = max(len(way.steps) for way in ways), _ROW
    forks: dict[tuple[str, ...], int] = {(): sketch.add(Box(at=(0.25, 0.0)))}
    sketch.links.append(
        Link(sketch.add(Box(textwrap.fill(short(event_tree.name, 40), 14), is_bold=True, at=(-0.5, 0.0))), 0)
    )
    names = [way.sequence for way in event_tree.paths]
    for row, (_, way) in enumerate(sorted(zip(paths, ways, strict=True), key=lambda pair: pair[0])):
        for end in range(1, len(way.steps) + 1):
            if (steps := way.steps[:end]) not in forks:
                forks[steps] = sketch.add(Box(at=(0.25 + end * _COLUMN, -row * row_height)))
                sketch.links.append(Link(forks[steps[:-1]], forks[steps], textwrap.fill(short(steps[-1], 34), 18)))
        value = results.get(tree.item(event_tree, way), "") + (
            " in all" if names.count(way.sequence) > 1 and results else ""
        )
        text = "  ".join(filter(None, (short(way.sequence, 28), value)))
        sketch.links.append(
            Link(forks[way.steps], sketch.add(Box(text, at=(1.6 + depth * _COLUMN, -row * row_height))))
        )
    left_out = f"The first {_MOST_WAYS} of {len(event_tree.paths):,} paths" if len(ways) < len(event_tree.paths) else ""
    sketch.note = sentences(about, left_out)
    return sketch
