"""What the report says of a test: first what the trials so far show, and then what a plan takes."""

from collections.abc import Iterator, Mapping

import numpy as np

from relia.core.documents import Cell, Chapter, TextTable
from relia.core.text import counted, listed
from relia.expressions.units import format_number
from relia.kinds.presentation import Shown
from relia.kinds.test_plan.plan import broken_promise
from relia.kinds.test_plan.problem import PlanProblem

_MOST_NAMED = 12


class PlanFindings:
    """`seen` has each element's trials and failures so far. `told` are the entries that the `sentences` give."""

    def __init__(self, shown: Shown, problem: PlanProblem, seen: Mapping[str, tuple[int, int]]) -> None:
        self.shown, self.problem, self.seen, self.first = shown, problem, seen, shown.first
        self.promised = 1 - problem.given["confidence"].many(shown.values, len(shown.names))
        self.told = set[str]()
        self.sentences = [
            *self._so_far(),
            *self._acceptance(),
            *self._sequential(),
            *self._classical_plan(),
            *self._broken_promise(),
        ]

    def _total(self, entry: str, position: int) -> float:
        if np.isfinite(value := float(self.shown.get(entry).value[position])):
            self.told.add(entry)
        return value

    def _split(self, entry: str, position: int) -> str:
        """Trials by element, with the failures that a plan allows."""
        each = self.shown.by_item(entry, position)
        allowed = self.shown.by_item("allowed_failures", position) if entry != "trials_remaining" else {}
        parts = [
            f"{name} {count:,.0f}"
            + (f" (with at most {counted(int(most), 'failure')})" if (most := allowed.get(name)) else "")
            for name, count in each.items()
            if count or entry != "trials_remaining"
        ]
        return f": {listed(parts, _MOST_NAMED)}" * (bool(parts) and (len(each) > 1 or any(allowed.values())))

    def _notes(self, entry: str, item: str | None = None) -> list[str]:
        """That of a failed scenario is its error, which is told apart."""
        return np.where(self.shown.solved, self.shown.get(entry, item).note, "").tolist()

    def _so_far(self) -> Iterator[str]:
        if not self.seen:
            return
        parts = [
            f"{name} {counted(failures, 'failure')} in {counted(trials, 'trial')}"
            for name, (trials, failures) in self.seen.items()
        ]
        text = f"So far: {listed(parts, _MOST_NAMED)}{self.shown.where(self.first)}."
        if 0 <= (bound := self._total("reliability_bound", self.first)) <= 1:
            digits = 4 + int(-np.log10(max(1 - bound, 1e-12)))
            text += (
                f" That shows a reliability of at least {format_number(bound, digits, -1)}, "
                f"with {100 - 100 * self.promised[self.first]:.12g}% confidence."
            )
        yield text

    def _acceptance(self) -> Iterator[str]:
        if self.shown.items("accepted"):
            found, words = self.shown.get("accepted"), {1.0: "Accepted. ", 0.0: "Not accepted. "}
            texts = [
                words.get(value, "") + note for value, note in zip(found.value, self._notes("accepted"), strict=True)
            ]
            yield from self.shown.variants(texts)
        if 0 < (left := self._total("trials_remaining", self.first)) < np.inf:
            split = self._split("trials_remaining", self.first)
            yield f"It takes {counted(int(left), 'more trial')} without a failure{split}{self.shown.where(self.first)}."

    def _sequential(self) -> Iterator[str]:
        shown, items = self.shown, self.shown.items("wald_decision")
        for item in [None] if None in items else items[:4]:
            yield from shown.variants(
                [note and f"{item}: " * bool(item) + note for note in self._notes("wald_decision", item)]
            )
        if items and (shown.items("accepted") or shown.items("trials_remaining")):
            yield (
                "Acceptance and the trials remaining follow the confidence bound, which takes a test of fixed length. "
                "Wald's test is another rule, and may decide otherwise. Choose one before testing."
            )

    def _classical_plan(self) -> Iterator[str]:
        if not np.isfinite(trials := self._total("trials", self.first)):
            return
        opening = "Counted from the start, the" if self.seen else "The"
        text = f"{opening} classical plan takes {counted(int(trials), 'trial')}{self._split('trials', self.first)}"
        saved = self._total("trials_saved", self.first)
        fewer = f" Without redundancy it would take {saved:,.0f} more." if 0 < saved < np.inf else ""
        yield f"{text}{self.shown.where(self.first)}.{fewer}"

    def _broken_promise(self) -> Iterator[str]:
        """About the scenario in which the classical plan's true risk is highest, if that is more than it claims."""
        risk = self.shown.get("consumer_risk").value
        broken = np.flatnonzero(risk > self.promised * (1 + 1e-12))
        if not len(broken) or len(self.problem.elements) == 1:
            return
        worst = int(broken[np.argmax(risk[broken])])
        text = f"{broken_promise(self.promised[worst], self._total('consumer_risk', worst))}{self.shown.where(worst)}."
        if np.isfinite(safe := self._total("guaranteed_trials", worst)):
            text += (
                f" The guaranteed plan of {safe:,.0f} trials keeps "
                f"the promise{self._split('guaranteed_trials', worst)}."
            )
        yield text

    def chapters(self) -> list[Chapter]:
        rows = [[Cell(name), *(Cell(f"{one:,}", one) for one in own)] for name, own in self.seen.items()]
        return [Chapter("Trials so far", tables=[TextTable("", ["Element", "Trials", "Failures"], rows)])] * bool(rows)
