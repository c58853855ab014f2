"""Failures and warnings across all scenarios, counted and kept short."""

from collections import Counter
from dataclasses import dataclass, field

_MOST_KEPT = 12


@dataclass
class Findings:
    total: int
    _counts: dict[str, Counter[str]] = field(default_factory=dict)
    _examples: dict[tuple[str, str], str] = field(default_factory=dict)
    _dropped: Counter[str] = field(default_factory=Counter)

    def add(self, kind: str, text: str, example: str, count: int = 1) -> None:
        """`kind` is 'failure', 'warning', or 'unanimous' for a warning that must hold in every scenario."""
        counts = self._counts.setdefault(kind, Counter())
        if text not in counts and len(counts) >= _MOST_KEPT and kind != "unanimous":
            self._dropped[kind] += count
            return
        counts[text] += count
        self._examples.setdefault((kind, text), example)

    def _lines(self, kind: str) -> list[str]:
        lines = []
        for text, count in self._counts.get(kind, Counter()).items():
            others = f" and {count - 1:,} more" if count > 1 else ""
            lines.append(text if count >= self.total else f"{text} (Scenario '{self._examples[kind, text]}'{others}.)")
        return lines + (
            [f"{self._dropped[kind]:,} more like these are in the 'note' column of summary.parquet."]
            if self._dropped[kind]
            else []
        )

    def failures(self) -> list[str]:
        return self._lines("failure")

    def warnings(self) -> list[str]:
        agreed = [text for text, count in self._counts.get("unanimous", Counter()).items() if count >= self.total]
        return self._lines("warning") + agreed
