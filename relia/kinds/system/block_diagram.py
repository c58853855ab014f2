"""A block diagram of what must work, folded by sub-model and shaded by importance."""

import textwrap
from collections import Counter
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field

from relia.core.pictures import Box, Link, Sketch
from relia.core.text import listed, printable, sentences, short
from relia.expressions.expression import Expr, apply, combine, evaluate, names_in, to_text
from relia.expressions.operands import operands_of
from relia.model.system import System

_MOST_IN_A_ROW, _MOST_SIDE_BY_SIDE, _DEEPEST, _MOST_BOXES, _MOST_SKETCHES = 5, 6, 4, 40, 4
SERIES, PARALLEL = "in series", "in parallel"


@dataclass
class _DrawnPart:
    """A box; or with `inner`, parts in series, in parallel, or of which `text` says how many are needed."""

    text: str
    blocks: set[str]
    inner: "list[_DrawnPart]" = field(default_factory=list)
    assembly: str = ""


class _Drawing:
    def __init__(self, system: System, shares: Mapping[str, float], values: Mapping[str, float]) -> None:
        self.system, self.shares, self.values = system, shares, values
        self.blocks = {block.name: block for block in system.blocks}
        self.folded, self.drawn = dict[str, None](), Counter[str]()

    def _within(self, expr: Expr) -> set[str]:
        names = names_in(expr)
        return (self.system.with_what_they_need(names) if names - set(self.blocks) else names) & set(self.blocks)

    def share(self, blocks: set[str]) -> float:
        return sum(self.shares.get(name, 0.0) for name in blocks)

    def part(self, expr: Expr, negated: bool, depth: int = 0) -> _DrawnPart:
        for op, words in (("and", SERIES), ("or", PARALLEL)):
            found = list(operands_of(expr, op, negated))
            if len(found) > 1:
                return self._group(words, found, depth)
            ((expr, negated),) = found
        if expr.op == ">=" and expr.args[0].op == "+" and names_in(expr.args[1]) <= set(self.values):
            found, needed = list(operands_of(expr.args[0], "+")), float(evaluate(expr.args[1], self.values))
            needed = len(found) - needed + 1 if negated else needed
            return self._group(f"{needed:g} of {len(found)}", [(one, no != negated) for one, no in found], depth)
        if (inner := self.system.assemblies.get(expr.name)) and inner.op in (">=", "name") and depth < _DEEPEST:
            return self.part(inner, negated, depth + 1)
        return self._box(expr, negated)

    def _box(self, expr: Expr, negated: bool) -> _DrawnPart:
        lines = [("not " if negated else "") + short(expr.name or to_text(expr), 22)]
        if expr.name in self.blocks and not negated:
            lines[:0] = textwrap.wrap(printable(self.blocks[expr.name].label), 20, max_lines=2, placeholder="…")
        if (block := self.blocks.get(expr.name)) and (count := float(evaluate(block.units, self.values))) > 1:
            lines.append(f"{float(evaluate(block.needed_units, self.values)):g} of {count:g}")
        if block and block.spare_units:
            lines.append(f"{float(evaluate(block.spare_units, self.values)):g} spare")
        blocks = self._within(expr) | set(block.ties.common_causes if block else ())
        if expr.name in self.system.assemblies:
            lines.append(f"{len(blocks):,} parts")
        return _DrawnPart("\n".join(lines), blocks, assembly=expr.name if expr.name in self.system.assemblies else "")

    def _group(self, words: str, found: list[tuple[Expr, bool]], depth: int) -> _DrawnPart:
        most = _MOST_IN_A_ROW - depth // 2 if words == SERIES else _MOST_SIDE_BY_SIDE - depth
        names = [names_in(expr) for expr, _ in found]
        within = [
            own if own.isdisjoint(self.system.assemblies) else self._within(one)
            for own, (one, _) in zip(names, found, strict=True)
        ]
        everything = {name for own in within for name in own if name in self.blocks}
        if depth >= _DEEPEST:
            return _DrawnPart(f"{len(found):,} {words}" if words in (SERIES, PARALLEL) else words, everything)
        ranked = sorted(range(len(found)), key=lambda position: -self.share(within[position]))
        kept = sorted(ranked[: most - 1] if len(found) > most else ranked)
        inner = [self.part(*found[position], depth + 1) for position in kept]
        if rest := ranked[len(kept) :]:
            inner.append(
                _DrawnPart(
                    f"{len(rest):,} more:\nsee 'Parts'", {name for position in rest for name in within[position]}
                )
            )
        return _DrawnPart(words, everything, inner)

    def draw(self, sketch: Sketch, part: _DrawnPart, start: int) -> int:
        """From the box `start`; returns the last."""
        if not part.inner or len(sketch.boxes) > 2 * _MOST_BOXES:
            share = self.share(part.blocks)
            self.drawn.update(part.blocks)
            text = part.text + (f"\n{100 * share:.2g}%" if 0.005 <= share < 0.995 else "\n100%" if share > 0.5 else "")
            sketch.links.append(
                Link(start, sketch.add(Box(text, shade=max(share, 0) ** 0.5, is_bold=bool(part.assembly))))
            )
            self.folded |= {part.assembly: None} if part.assembly else {}
            return len(sketch.boxes) - 1
        if part.text == SERIES:
            for one in part.inner:
                start = self.draw(sketch, one, start)
            return start
        sketch.links.append(Link(start, fork := sketch.add(Box())))
        ends = [self.draw(sketch, one, fork) for one in part.inner]
        join = sketch.add(Box())
        sketch.links += [Link(end, join) for end in ends]
        if part.text != PARALLEL:
            sketch.links.append(Link(join, sketch.add(Box(part.text))))
        return len(sketch.boxes) - 1


def block_diagrams(
    system: System, shares: Mapping[str, float], values: Mapping[str, float], about: str, shaded_by: str
) -> Iterator[Sketch]:
    """Of the whole, and then of the most important of the sub-models and groups that it shows as one box."""
    drawing = _Drawing(system, shares, values)
    works = apply("not", combine("or", (cause.when.expr for cause in system.rules.causes)))
    waiting, drawn = [("", works)], set[str]()
    while waiting and len(drawn) < _MOST_SKETCHES:
        name, expr = waiting.pop(0)
        drawn.add(name)
        sketch = Sketch("block_diagram", f"Block diagram of {short(name)}" if name else "Block diagram", "blocks")
        drawing.drawn.clear()
        end = drawing.draw(sketch, drawing.part(expr, False), sketch.add(Box()))
        sketch.links.append(Link(end, sketch.add(Box())))
        legend = "A bold box holds several parts" if any(box.is_bold for box in sketch.boxes) else ""
        twice = [short(one) for one, count in drawing.drawn.items() if count > 1 and shares.get(one)]
        overlap = f"They add up to over 100%, since more than one box holds {listed(twice, 3)}" * bool(twice)
        sketch.note = sentences(about, f"Shading and percentages: {shaded_by}" if shares else "", overlap, legend)
        if drawing.drawn and not (len(sketch.boxes) == 3 and legend):
            yield sketch
        # Of several copies of one model, the first stands for all.
        forms = {_form(system, one): one for one in reversed(drawing.folded)}
        seen = {_form(system, one) for one in drawn if one}
        names = sorted(
            (one for form, one in forms.items() if form not in seen),
            key=lambda one: -drawing.share(drawing._within(system.assemblies[one])),
        )
        waiting = [(one, system.assemblies[one]) for one in names]


def _form(system: System, name: str) -> str:
    return (
        to_text(system.assemblies[name], most=2000).replace(f"{name}.", "").replace(f"{name.rpartition('.')[0]}.", "")
    )
