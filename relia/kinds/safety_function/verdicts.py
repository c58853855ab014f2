"""What the report opens with: a verdict for each loop."""

from collections.abc import Callable, Iterator
from functools import cache, cached_property, lru_cache

import numpy as np

from relia.core.documents import Cell, Chapter, Page, TextTable
from relia.core.errors import InputError
from relia.core.sil import sil_name
from relia.core.text import counted, listed
from relia.expressions.units import format_number
from relia.kinds.presentation import Shown
from relia.kinds.safety_function.loop import Loop
from relia.kinds.safety_function.loop_page import loop_chapters
from relia.kinds.safety_function.remedies import what_to_change
from relia.kinds.safety_function.verification import Verification, figure_text

_MOST_SENTENCES, _MOST_REMEDIED = 15, 5
# In a larger register, a loop's page has its diagram and its tables alone.
_MOST_CHARTED = 30
_MEETS, _MISSES, _UNVERIFIED = "meets", "MISSES", "not verified"


class Verdicts:
    def __init__(
        self,
        shown: Shown,
        loop_in: Callable[[dict[str, float]], Loop | InputError],
        verification: Callable[[dict[str, float]], Verification],
        is_register: bool,
    ) -> None:
        self.shown, self.is_register = shown, is_register
        self.loops = [loop_in(shown.scenario(position)) for position in range(len(shown.names))]
        self._verdict = cache(self._whole_verdict)
        self._verified = lru_cache(1)(lambda position: verification(shown.scenario(position)))
        self.sil, self.met = shown.get("sil"), shown.get("target_met")
        self.deciding = shown.get("pfd_avg").value, shown.get("pfh").value
        self.bands = [
            low or high or "" for low, high in zip(shown.get("pfd_avg").band, shown.get("pfh").band, strict=True)
        ]
        self.solved = np.flatnonzero(~np.isnan(self.sil.value)).tolist()

    def _outcome(self, position: int) -> str:
        if np.isnan(self.sil.value[position]) or not isinstance(loop := self.loops[position], Loop):
            return _UNVERIFIED
        return "" if not loop.target else _MEETS if self.met.least[position] == 1 else _MISSES

    def _opening(self, position: int) -> str:
        loop, level, least = self.loops[position], self.sil.value[position], self.sil.least[position]
        assert isinstance(loop, Loop)
        figure = figure_text(self.deciding[loop.is_high_demand][position], loop.is_high_demand, self.shown.time_unit)
        text = f"{sil_name(level).replace('no', 'No')} ({figure})"
        if loop.target:
            text += f", which {_MEETS if self.met.value[position] else _MISSES} the target of {loop.target.text}"
        if self.met.least[position] < self.met.value[position]:
            text += " at the nominal values, but MISSES it within their uncertainty"
        elif least < level:
            text += f"; within the uncertainty it falls to {sil_name(least)}"
        if unrated := self._unrated(position):
            text += f", with no systematic capability stated for {listed(unrated)}"
        return f"{text}."

    def _unrated(self, position: int) -> list[str]:
        loop = self.loops[position]
        return [one.name for one in loop.devices if not one.capability] if isinstance(loop, Loop) else []

    def _whole_verdict(self, position: int) -> str:
        found = self._verified(position)
        limits = self.sil.note[position].removesuffix(found.capability_gap())
        return " ".join(filter(None, (self._opening(position), limits.strip(), what_to_change(found))))

    def sentences(self) -> list[str]:
        shown = self.shown
        if shown.count == 1 and not self.is_register:
            return [self._verdict(position) for position in self.solved]
        outcomes = [self._outcome(position) for position in range(len(shown.names))]
        names = {word: [shown.names[k] for k, one in enumerate(outcomes) if one == word] for word in set(outcomes)}
        noun = "loop" if self.is_register and len(shown.varied) == 1 else "scenario"
        every = counted(len(outcomes), noun) + (f" sampled from {shown.count:,}" if len(outcomes) < shown.count else "")
        unrated = sum(one == _MEETS and bool(self._unrated(k)) for k, one in enumerate(outcomes))
        proviso = f", {unrated:,} of them with no systematic capability stated for some device" if unrated else ""
        parts = []
        if {_MEETS, _MISSES} & set(names):
            parts.append(f"{len(names.get(_MEETS, ())):,} of {every} meet the target{proviso}.")
        for word, opening in ((_MISSES, "Missed by"), (_UNVERIFIED, "Not verified"), ("", "Without a target")):
            if word in names and (word or parts):
                parts.append(f"{opening}: {listed(names[word], 12)}.")
        return [" ".join(parts), *(f"{shown.names[position]}: {self._in_short(position)}" for position in self._told)]

    @cached_property
    def _told(self) -> list[int]:
        """Those that miss come first. Of many, only they are told."""
        missing = [position for position in self.solved if self._outcome(position) == _MISSES]
        if len(self.solved) <= _MOST_SENTENCES:
            return list(dict.fromkeys([*missing, *self.solved]))
        return missing[:_MOST_REMEDIED] if self.is_register else self.solved[:1]

    def _in_short(self, position: int) -> str:
        if self._outcome(position) == _MISSES:
            return self._verdict(position)
        # A SIL below the band of the figure beside it would read as a mistake.
        is_held_down = self.bands[position] not in ("", sil_name(self.sil.value[position]))
        limits = self.sil.note[position].removesuffix(self._verified(position).capability_gap()) if is_held_down else ""
        return f"{self._opening(position)} {limits}".strip()

    def _why(self, position: int) -> str:
        is_remedied = position in self._told and self._outcome(position) == _MISSES
        return (
            self._verdict(position).removeprefix(self._opening(position)).strip()
            if is_remedied
            else self.sil.note[position]
        )

    @cached_property
    def _with_page(self) -> dict[str, int]:
        """The first scenario of each loop."""
        return {one.name: k for k in reversed(self.solved) if isinstance(one := self.loops[k], Loop)}

    def _table(self) -> TextTable:
        columns = {
            title: self.shown.get(entry).value
            for entry, title in (("pfd_avg", "PFDavg"), ("rrf", "RRF"), ("pfh", "PFH"))
            if self.shown.items(entry)
        }
        rows, paged = [], {position: name for name, position in self._with_page.items()}
        for position, (name, loop) in enumerate(zip(self.shown.names, self.loops, strict=True)):
            outcome, level = self._outcome(position), self.sil.least[position]
            numbers = [(column[position], -1 if title == "RRF" else 0) for title, column in columns.items()]
            why = str(loop) if isinstance(loop, InputError) else "See the failures above."
            rows.append(
                [
                    Cell(name, link=paged.get(position, "")),
                    Cell(loop.target.text if isinstance(loop, Loop) and loop.target else ""),
                    Cell("" if np.isnan(level) else sil_name(level)),
                    Cell(outcome, tone="good" if outcome == _MEETS else "bad"),
                    *(Cell("") if np.isnan(one) else Cell(format_number(one, 3, side), one) for one, side in numbers),
                    Cell(why if outcome == _UNVERIFIED else self._why(position)),
                ]
            )
        header = ["Loop" if self.is_register else "Scenario", "Target", "Reached", "Verdict", *columns, "Why"]
        return TextTable("", header, rows, "Each loop's name leads to its own page." if self.is_register else "")

    def _chapters(self, position: int) -> list[Chapter]:
        is_swept = self.shown.count > len(self._with_page) and len(self.shown.varied) > self.is_register
        verdict = self._verdict(position) + (f" {self.shown.about(position)}." if is_swept else "")
        return loop_chapters(self._verified(position), verdict, len(self._with_page) <= _MOST_CHARTED)

    def chapters(self) -> list[Chapter]:
        summary = [Chapter("Verdicts", tables=[self._table()])] if self.shown.count > 1 or self.is_register else []
        return summary + (self._chapters(self.solved[0]) if self.solved and not self.is_register else [])

    def pages(self) -> Iterator[Page]:
        for name, position in reversed(self._with_page.items() if self.is_register else ()):
            yield Page(name, f"SIL verification of {name}", self._chapters(position))
