"""What the report says of a hazard study: the verdicts, the worksheet, each loop's duty, and a bow-tie
for each hazard."""

import math
import textwrap
from collections.abc import Iterable, Iterator, Mapping

from relia.core.documents import Cell, Chapter, Page, TextTable
from relia.core.errors import InputError, quote
from relia.core.pictures import Box, Link, Sketch
from relia.core.text import counted, listed, sentences, short
from relia.expressions.units import format_number, format_quantity, one_year, unit_text
from relia.kinds.lopa.assessment import Assessment, CauseLine, sil_for
from relia.kinds.presentation import Shown
from relia.kinds.safety_function.remedies import any_of, remedies

_MOST_TOLD, _MOST_IN_THE_REPORT, _MOST_CAUSES, _MOST_ROWS = 12, 4, 10, 300
_MEETS, _MISSES, _OPEN, _UNASSESSED = "meets", "MISSES", "needs its function", "not assessed"


def by_function(hazards: Iterable[Assessment]) -> dict[str, tuple[float, float]]:
    """Each one's required and achieved RRF."""
    found: dict[str, tuple[float, float]] = {}
    for one in hazards:
        if function := one.hazard.function:
            pfd = one.pfd(function) if one.hazard.is_designed else math.nan
            found[function.name] = (
                max(found.get(function.name, (0, 0))[0], one.required_rrf),
                1 / pfd if pfd else math.inf,
            )
    return found


def _number(value: float, toward: int = 0) -> Cell:
    return Cell("") if math.isnan(value) else Cell(format_number(value, 3, toward), value)


def _duty(reduction: float) -> str:
    level = sil_for(reduction)
    return (
        "past SIL 4" if level > 4 else f"SIL {level}" if level else "below SIL 1" if reduction > 1 + 1e-12 else "none"
    )


def _wrapped(text: str, figure: str = "") -> str:
    return "\n".join([*textwrap.wrap(short(text, 44), 16), *filter(None, [figure])])


class LopaPages:
    """About the nominal scenario."""

    def __init__(self, shown: Shown, hazards: Mapping[str, Assessment | InputError]) -> None:
        self.shown, self.hazards, self.about = shown, hazards, shown.about(shown.first)
        self.solved = [one for one in hazards.values() if isinstance(one, Assessment)]
        self.unit, self.year = unit_text(-1, shown.time_unit), one_year(shown.time_unit)
        self._verdicts: dict[str, str] = {}

    def _rate(self, value: float, toward: int = 0) -> str:
        return format_quantity(value, self.unit, 3, toward)

    def _outcome(self, one: Assessment | InputError) -> str:
        if isinstance(one, InputError):
            return _UNASSESSED
        if math.isnan(one.target_met):
            return _OPEN
        return _MEETS if one.target_met else _MISSES

    def _most_pressing(self, count: int) -> list[Assessment]:
        return sorted(self.solved, key=lambda one: (self._outcome(one) == _MEETS, -one.required_rrf))[:count]

    def _of_the_loop(self, one: Assessment) -> Iterator[str]:
        function = one.hazard.function
        if not (function and one.loops and not function.pfd):
            return
        found = one.loops.verification(function.name)
        if (level := found.level(found.figures.mission)) < one.required_sil:
            yield f"The loop itself reaches only SIL {level}."
        # A loop that stands alone gives its own PFD as credit, so a change to it can be judged by that.
        is_alone = all(
            line.with_function
            and math.isclose(line.with_function.chance, line.without_function.chance * one.pfd(function))
            for line in one.lines
        )
        if is_alone and (not one.target_met or level < one.required_sil):
            mission = found.figures.mission
            texts = remedies(
                found,
                lambda tried: (
                    tried.pfd_avg(mission).value[0] * one.required_rrf <= 1 and tried.level(mission) >= one.required_sil
                ),
            )
            yield (any_of(texts) if texts else "No one of the usual remedies would do.")

    def verdict(self, one: Assessment) -> str:
        if (name := one.hazard.name) in self._verdicts:
            return self._verdicts[name]
        function, outcome, tolerable = one.hazard.function, self._outcome(one), self._rate(one.tolerable)
        duty = f"an RRF of {format_number(one.required_rrf, 3, 1)} ({_duty(one.required_rrf)})"
        if outcome == _OPEN and function:
            parts = [
                (
                    f"{quote(name)} needs {duty} from {function.name}, to come from "
                    f"{self._rate(one.unmitigated_frequency)} to the tolerable {tolerable}."
                )
            ]
        else:
            parts = [f"{quote(name)} {outcome} its tolerable {tolerable}, with {self._rate(one.hazard_frequency, 1)}."]
            if function:
                parts.append(
                    f"It needs {duty} from {function.name}, which alone has "
                    f"{format_number(by_function([one])[function.name][1], 3, -1)}."
                )
            elif outcome == _MISSES:
                parts.append(f"It needs a further layer with {duty}.")
            if one.target_met and self.shown.get("target_met", name).least[self.shown.first] == 0:
                parts.append("Within the uncertainty of its figures, it MISSES.")
        if one.demand_rate * self.year > 1 + 1e-12 and (function or outcome == _MISSES):
            parts.append(
                f"Demands come at {self._rate(one.demand_rate)}, past once a year, "
                "so low demand does not hold: verify the function by its PFH."
            )
        return self._verdicts.setdefault(name, " ".join([*parts, *self._of_the_loop(one)]))

    def sentences(self) -> list[str]:
        outcomes = {
            word: [name for name, one in self.hazards.items() if self._outcome(one) == word]
            for word in (_MEETS, _MISSES, _OPEN, _UNASSESSED)
        }
        parts = [
            (
                f"{len(outcomes[_MEETS]):,} of {counted(len(self.hazards), 'hazard')} "
                f"are tolerable{self.shown.where(self.shown.first)}."
            )
        ]
        for word, opening in ((_MISSES, "Not tolerable"), (_OPEN, "Without a loop yet"), (_UNASSESSED, "Not assessed")):
            parts += [f"{opening}: {listed(list(map(quote, outcomes[word])), 12)}."] * bool(outcomes[word])
        told = self._most_pressing(_MOST_TOLD)
        withheld = [f"{one.hazard.name}: {text}" for one in self.solved for text in one.withheld]
        more = [f"{len(withheld) - _MOST_TOLD:,} more credits are withheld; the worksheet has them all."] * (
            len(withheld) > _MOST_TOLD
        )
        opening = " ".join(parts) if len(self.hazards) > 1 else self.about and f"{self.about}."
        return [*filter(None, [opening]), *map(self.verdict, told), *withheld[:_MOST_TOLD], *more]

    def _line(self, one: Assessment, line: CauseLine) -> list[Cell]:
        counted = (line.with_function or line.without_function).counted
        layers = [
            *line.cause.layers,
            *([one.hazard.function] if one.hazard.function and one.hazard.is_designed else []),
        ]
        texts = [
            f"{layer.name} {format_number(one.pfd(layer), 3)}" + " (no credit)" * (layer not in counted)
            for layer in layers
        ]
        withheld = dict.fromkeys(
            [*line.without_function.withheld, *(line.with_function.withheld if line.with_function else ())]
        )
        loops = [layer for layer in counted if not layer.pfd]
        if len(loops) > 1 and one.loops:
            texts.append(
                f"the loops together {format_number(one.loops.joint(frozenset(layer.name for layer in loops))[0], 3)}"
            )
        return [
            Cell(line.cause.name),
            _number(line.frequency),
            Cell("; ".join(f"{name} {value:g}" for name, value in line.modifiers.items())),
            Cell("; ".join(texts)),
            _number(line.frequency_with(line.without_function)),
            _number(line.frequency_with(line.with_function) if line.with_function else math.nan),
            Cell(" ".join([*withheld, line.cause.notes]).strip()),
        ]

    def _worksheet(self, hazards: Iterable[Assessment]) -> TextTable:
        header = ["Hazard", "Cause", f"Frequency [{self.unit}]", "Modifiers", "Layers, with their PFD"]
        header += [f"Without the function [{self.unit}]", f"With it [{self.unit}]", "Notes"]
        return TextTable(
            "Worksheet",
            header,
            [[Cell(one.hazard.name), *self._line(one, line)] for one in hazards for line in one.lines],
        )

    def _verdict_table(self) -> TextTable:
        rows = []
        for name, one in self.hazards.items():
            outcome = Cell(self._outcome(one), tone={_MEETS: "good", _OPEN: ""}.get(self._outcome(one), "bad"))
            if isinstance(one, InputError):
                rows.append([Cell(name), outcome, *[Cell("")] * 7, Cell(str(one))])
                continue
            figures = [
                _number(one.tolerable),
                _number(one.unmitigated_frequency),
                _number(one.required_rrf, 1),
                Cell(_duty(one.required_rrf)),
            ]
            function = Cell(one.hazard.function.name if one.hazard.function else "")
            rows.append(
                [
                    Cell(name, link=name),
                    outcome,
                    *figures,
                    function,
                    _number(one.hazard_frequency, 1),
                    _number(one.demand_rate),
                    Cell(one.hazard.label),
                ]
            )
        header = [
            "Hazard",
            "Verdict",
            f"Tolerable [{self.unit}]",
            f"Without the function [{self.unit}]",
            "Required RRF",
            "Required SIL",
        ]
        return TextTable(
            "Hazards",
            [*header, "Function", f"With it [{self.unit}]", f"Demands [{self.unit}]", "Notes"],
            rows,
            self.about,
        )

    def _loop_table(self) -> TextTable:
        rows = []
        for name, (required, achieved) in by_function(self.solved).items():
            verdict = (
                Cell("")
                if math.isnan(achieved)
                else Cell(_MEETS, tone="good")
                if achieved >= required * (1 - 1e-12)
                else Cell(_MISSES, tone="bad")
            )
            rows.append([Cell(name), _number(required, 1), Cell(_duty(required)), _number(achieved, -1), verdict])
        note = "Each loop alone. With other loops, or with a layer that it shares a device with, it gives less."
        return TextTable("Loops", ["Loop", "Required RRF", "Required SIL", "Achieved RRF", "Verdict"], rows, note)

    def _bow_tie(self, one: Assessment) -> Sketch:
        lines = sorted(one.lines, key=lambda line: -line.frequency_with(line.with_function or line.without_function))[
            :_MOST_CAUSES
        ]
        note = (
            "Causes, the layers that count against each, the hazard, and its outcome. Shading: shares of its frequency"
        )
        cut = f"The {_MOST_CAUSES} leading causes of {len(one.lines)}" * (len(lines) < len(one.lines))
        sketch = Sketch(
            "bow_tie", f"Bow-tie: {short(one.hazard.name)}", "blocks", note=sentences(note, cut, self.about)
        )
        knot, whole = sketch.add(Box()), one.hazard_frequency if one.hazard.is_designed else one.unmitigated_frequency
        for line in lines:
            credit = line.with_function or line.without_function
            last = sketch.add(
                Box(
                    _wrapped(line.cause.name, self._rate(line.frequency)),
                    shade=line.frequency_with(credit) / (whole or 1),
                )
            )
            figures = [(layer.name, one.pfd(layer)) for layer in credit.counted[:6]] + list(line.modifiers.items())[:3]
            for name, chance in figures:
                sketch.links.append(
                    Link(last, last := sketch.add(Box(_wrapped(name, f"× {format_number(chance, 3)}"))))
                )
            sketch.links.append(Link(last, knot))
        hazard = sketch.add(Box(_wrapped(one.hazard.name, self._rate(whole, 1)), is_bold=True))
        outcome = sketch.add(
            Box(
                f"{self._outcome(one)}\ntolerable:\n{self._rate(one.tolerable)}",
                shade=float(self._outcome(one) == _MISSES),
            )
        )
        sketch.links += [Link(knot, hazard), Link(hazard, outcome)]
        return sketch

    def _chapter(self, one: Assessment, number: int = 0) -> Chapter:
        sketch = self._bow_tie(one)
        sketch.name += f"_{number}"
        return Chapter(
            one.hazard.name, [self.verdict(one)], one.withheld, [sketch], [] if number else [self._worksheet([one])]
        )

    def chapters(self) -> list[Chapter]:
        worksheet = self._worksheet(self.solved)
        if len(worksheet.rows) > _MOST_ROWS:
            worksheet = worksheet._replace(
                rows=worksheet.rows[:_MOST_ROWS], note=f"The first {_MOST_ROWS} rows. The workbook has all."
            )
        tables = [table for table in (self._verdict_table(), self._loop_table(), worksheet) if table.rows]
        leading = self._most_pressing(_MOST_IN_THE_REPORT)
        return [
            Chapter("Verdicts", ["Each hazard's name leads to its own page."], tables=tables),
            *(self._chapter(one, k) for k, one in enumerate(leading, 1)),
        ]

    def pages(self) -> Iterator[Page]:
        return (
            Page(one.hazard.name, f"Layers of protection: {one.hazard.name}", [self._chapter(one)])
            for one in self.solved
        )

    def worksheets(self) -> list[TextTable]:
        return [
            table for table in (self._verdict_table(), self._worksheet(self.solved), self._loop_table()) if table.rows
        ]
