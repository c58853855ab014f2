"""What the report says of an FMEDA: the verdict, what keeps the metrics down, and the whole sheet."""

from collections.abc import Iterator

import numpy as np

from relia.core.arrays import Array
from relia.core.documents import Cell, Chapter, TextTable
from relia.core.pictures import Bars
from relia.core.text import labelled, listed, sentences, short
from relia.expressions.units import format_number
from relia.kinds.fmeda.keys import ASIL_NAMES
from relia.kinds.fmeda.metrics import LEAST_LFM, LEAST_SPFM, MOST_PMHF, Metrics
from relia.kinds.presentation import Shown

_MOST_GOALS, _MOST_BARS, _MOST_ROWS = 8, 12, 25


def _percent(share: float) -> Cell:
    """Rounded down, so that a metric never reads as meeting a limit that it misses."""
    return Cell(f"{format_number(100 * share, 4, -1)}%", 100 * share)


def _number(value: float) -> Cell:
    return Cell(format_number(value, 4), float(value))


class FmedaPages:
    """`goals` are those of the nominal scenario."""

    def __init__(self, shown: Shown, goals: list[Metrics]) -> None:
        self.shown, self.goals, self.sheet, self.about = shown, goals, goals[0].sheet, shown.about(shown.first)

    def _title(self, row: int) -> str:
        mode = self.sheet.modes[row]
        return f"{short(self.sheet.parts[mode.part].label or mode.part, 28)}: {short(mode.name, 24)}"

    def _verdict(self, one: Metrics) -> Iterator[str]:
        shown, item, opening = self.shown, one.goal or None, f"{one.goal}: " * bool(one.goal)
        figures = f"SPFM {_percent(one.spfm).text}, LFM {_percent(one.lfm).text}"
        if not self.sheet.lifetime:
            yield f"{opening}{figures}{shown.where(shown.first)}."
        else:
            text = f"{opening}{ASIL_NAMES[one.asil]} ({figures}, PMHF {format_number(one.pmhf * one.in_fit, 4, 1)} FIT)"
            if target := self.sheet.targets.get(one.goal):
                met = shown.get("target_met", item).least
                text += f", which {'meets' if one.target_met else 'MISSES'} the target of {ASIL_NAMES[target]}"
                text += " at the nominal values, but MISSES it within their uncertainty" * bool(
                    met[shown.first] < one.target_met
                )
            limits = listed([f"the {name}" for name, level in one.allowed.items() if level == one.asil])
            yield f"{text}{shown.where(shown.first)}." + f" It is limited by {limits}." * (one.asil < 4)
            if target and shown.count > 1:
                yield f"{opening}The target is met in {int((met == 1).sum()):,} of {len(met):,} scenarios."

    def _leaders(self, one: Metrics) -> Iterator[str]:
        opening = f"{one.goal}: " * bool(one.goal)
        for words, rates in (("residual", one.residual), ("latent", one.latent)):
            if rates.sum():
                share = 100 * rates.max() / rates.sum()
                yield (
                    f"{opening}The largest share of the {words} rate is from "
                    f"'{self._title(int(rates.argmax()))}', with {share:.3g}%{self.shown.where(self.shown.first)}."
                )

    def verdicts(self) -> list[str]:
        return [text for one in self.goals[:_MOST_GOALS] for text in self._verdict(one)]

    def findings(self) -> list[str]:
        return [text for one in self.goals[:_MOST_GOALS] for text in self._leaders(one)]

    def _metrics(self, one: Metrics) -> TextTable:
        allowed, target = one.allowed if self.sheet.lifetime else {}, self.sheet.targets.get(one.goal, 0)
        figures = {"SPFM": (_percent(one.spfm), LEAST_SPFM), "LFM": (_percent(one.lfm), LEAST_LFM)}
        rows = [
            [Cell(name), value, *(Cell(f"{100 * edge:g}%") for edge in edges)]
            for name, (value, edges) in figures.items()
        ]
        if allowed:
            rows.append(
                [
                    Cell("PMHF"),
                    Cell(f"{format_number(one.pmhf * one.in_fit, 4, 1)} FIT"),
                    *(Cell(f"under {most} FIT") for most in MOST_PMHF),
                ]
            )
            rows = [
                [*row, Cell(ASIL_NAMES[level], tone="bad" * (level < target))]
                for row, level in zip(rows, allowed.values(), strict=True)
            ]
        note = f"The parts with an effect have {format_number(one.all * one.in_fit, 5)} FIT in all."
        return TextTable(
            "ISO 26262-5", ["Metric", "Reached", "ASIL B", "ASIL C", "ASIL D", *["Allows"] * bool(allowed)], rows, note
        )

    def _ranking(self, one: Metrics, words: str, rates: Array) -> tuple[TextTable, Bars]:
        order = np.argsort(-rates, kind="stable")[: min(_MOST_ROWS, np.count_nonzero(rates))].tolist()
        by_part, coverage = (
            np.bincount(self.sheet.part_of_mode, rates),
            one.coverage if words == "residual" else one.latent_coverage,
        )
        rows = [
            [
                Cell(labelled(part := self.sheet.modes[row].part, self.sheet.parts[part].label)),
                Cell(self.sheet.modes[row].name),
                _number(one.rates[row] * one.in_fit),
                _percent(coverage[row]), _number(rates[row] * one.in_fit), _percent(rates[row] / rates.sum()),
                _percent(by_part[self.sheet.part_of_mode[row]] / rates.sum()),
            ]
            for row in order
        ]  # fmt: skip
        header = [
            "Part",
            "Mode",
            "Rate [FIT]",
            "Covered",
            f"{words.capitalize()} [FIT]",
            "Share",
            "Share of the whole part",
        ]
        blank, title = np.full(len(top := order[:_MOST_BARS]), np.nan), f"The largest {words} rates"
        bars = Bars(
            f"{words} {one.goal}",
            title,
            "Rate (FIT)",
            list(map(self._title, top)),
            rates[top] * one.in_fit,
            blank,
            blank,
        )
        bars.note = sentences(one.goal, self.about)
        return TextTable(title, header, rows), bars

    def chapters(self) -> list[Chapter]:
        found = []
        for one in self.goals[:_MOST_GOALS]:
            rankings = [
                self._ranking(one, *pair)
                for pair in (("residual", one.residual), ("latent", one.latent))
                if pair[1].any()
            ]
            rates = [
                *(_number(getattr(one, key) * one.in_fit) for key in ("sd", "su", "dd", "du")),
                _percent(one.sff),
                _percent(one.diagnostic_coverage),
            ]
            header = [*(f"λ{key} [FIT]" for key in ("SD", "SU", "DD", "DU")), "SFF", "Diagnostic coverage"]
            tables = [self._metrics(one), TextTable("IEC 61508", header, [rates]), *(table for table, _ in rankings)]
            paragraphs = [sentences(self.about, "The workbook has the whole sheet.")]
            found.append(
                Chapter(
                    f"Safety goal {one.goal}".strip(),
                    paragraphs,
                    pictures=[bars for _, bars in rankings],
                    tables=tables,
                )
            )
        return found

    def worksheets(self) -> list[TextTable]:
        header = ["Part", "Description", "Mode", "Rate of the mode [FIT]"]
        rows = [
            [Cell(mode.part), Cell(self.sheet.parts[mode.part].label), Cell(mode.name), Cell("", rate)]
            for mode, rate in zip(self.sheet.modes, (self.goals[0].rates * self.goals[0].in_fit).tolist(), strict=True)
        ]
        for one in self.goals:
            titles = ("Effect", "Mechanism", "Coverage [%]", "Residual [FIT]", "Latent coverage [%]", "Latent [FIT]")
            header += [f"{one.goal} {title}".strip() for title in titles]
            numbers = np.column_stack(
                [100 * one.coverage, one.residual * one.in_fit, 100 * one.latent_coverage, one.latent * one.in_fit]
            )
            for row, mode, own in zip(rows, self.sheet.modes, numbers.tolist(), strict=True):
                row += [
                    Cell(mode.effect[one.goal]),
                    Cell(mode.mechanism.get(one.goal, "")),
                    *(Cell("", number) for number in own),
                ]
        return [
            TextTable(
                "FMEDA",
                [*header, "Notes"],
                [[*row, Cell(mode.notes)] for row, mode in zip(rows, self.sheet.modes, strict=True)],
            )
        ]
