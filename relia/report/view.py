"""A study's sampled results, arranged for looking things up."""

import math
import re
from collections import Counter
from collections.abc import Iterator
from functools import cached_property
from typing import Any

import numpy as np
import pyarrow.compute as pc

from relia.core.arrays import Array, Values
from relia.core.documents import Chapter
from relia.core.measures import MeasureType
from relia.core.text import AxisLabel, each_labelled, short, with_unit
from relia.expressions.expression import names_in
from relia.expressions.units import PERCENT, find_unit, format_number, format_quantity, hours_in, time_symbol
from relia.inputs.parameters import DEFAULT, scenario_values
from relia.kinds.presentation import Found, Presentation
from relia.pipeline.aggregate import Overview
from relia.pipeline.wide import slots
from relia.study.study import Study

_SUFFIXES = {"mean": "Mean of {}", "sobol": "Sobol index of {}", "elasticity": "Elasticity of {}"}
_MOST_VARIANTS, _ALL_DIGITS = 4, 16
# The way in which each end of a range is rounded.
OUTWARD = {"lower": -1, "upper": 1}
_WITH_UNIT = re.compile(r"[\d.]+(?:e[-+]?\d+)? *(/?) *([^\W\d]+|%)")


class View:
    """Arrays here have an entry for each shown scenario. Kinds see it as `Shown`."""

    def __init__(self, study: Study, overview: Overview) -> None:
        self.study, self.overview, self.scenarios, self.index = study, overview, study.scenarios, overview.shown
        self.names, self.count = self.scenarios.names(self.index), self.scenarios.count
        self.time_unit, self.has_curves = study.parameters.scope.time_unit, study.has_curves
        self.values: Values = study.parameters.resolve(self.scenarios.batch(self.index))
        self.in_grid = self.index < self.scenarios.grid_count
        self.keys = list(dict.fromkeys((column.entry, column.item) for column in overview.columns))
        self.units = {(column.entry, column.item): column.unit for column in overview.columns if not column.is_change}
        self.measures, self.varied, self.title = study.measures, self.scenarios.varied, study.title
        self.by_entry = {one.entry: one for one in (*study.measures, *study.questions.sensitivity)}
        # The entries that a question makes of a measure, such as its elasticities: that measure, and what they are.
        self.derived = {f"{entry} {what}": (entry, what) for entry in self.by_entry for what in _SUFFIXES}
        self._slot = slots(overview.rows, self.keys)
        self._row = np.searchsorted(self.index, overview.rows["index"].to_numpy())

    def items(self, entry: str) -> list[str | None]:
        return [item for known, item in self.keys if known == entry]

    def column(self, entry: str, item: str | None, name: str) -> Array:
        chosen = np.flatnonzero(self._slot == (self.keys.index((entry, item)) if (entry, item) in self.keys else -2))
        numeric = name not in ("note", "method", "status", "band")
        column = np.full(len(self.index), np.nan if numeric else "", float if numeric else object)
        column[self._row[chosen]] = self.overview.rows[name].take(chosen).to_numpy()
        return column

    def get(self, entry: str, item: str | None = None) -> Found:
        names = ("value", "lower", "upper", "error", "at", "note", "band", "side", "stated")
        count = len(self.index)
        columns = {name: self.column(entry, item, name) for name in names}
        return Found(cautious=np.full(count, np.nan), problem=np.full(count, "", object), **columns)

    def rows_of(self, positions: Array, keys: list[tuple[str, str | None]]) -> list[dict[str, Any]]:
        chosen = np.isin(self._row, positions) & (slots(self.overview.rows, keys) >= 0)
        return self.overview.rows.filter(chosen).to_pylist()

    def by_item(self, entry: str, position: int) -> dict[str, float]:
        is_own = (pc.field("index") == self.index[position]) & (pc.field("entry") == entry)
        rows = self.overview.rows.filter(is_own & pc.field("item").is_valid() & pc.field("value").is_valid())
        return dict(zip(rows["item"].to_pylist(), rows["value"].to_pylist(), strict=True))

    def traits(self, entry: str) -> MeasureType:
        """Plain ones for an entry that is no measure of the kind."""
        return self.by_entry[entry].type if entry in self.by_entry else MeasureType(entry, "")

    def by_parameter(self, entry: str) -> str:
        """'sobol' or 'elasticity' if the entry's items are the parameters, and else ''."""
        what = self.derived.get(entry, ("", ""))[1]
        return "" if what == "mean" else what

    @cached_property
    def presentation(self) -> Presentation:
        return self.study.kind.present(self)

    @cached_property
    def chapters(self) -> list[Chapter]:
        return self.presentation.chapters()

    def where(self, position: int) -> str:
        return f" (scenario '{self.names[position]}')" if self.scenarios.count > 1 else ""

    def variants(self, texts: list[str]) -> Iterator[str]:
        """Each distinct sentence once, with the scenarios that it holds for unless that is all of them."""
        holders: dict[str, list[int]] = {}
        for position, text in enumerate(texts):
            holders.setdefault(text, []).append(position)
        everywhere = len(holders) == 1
        holders.pop("", None)
        for text, positions in list(holders.items())[:_MOST_VARIANTS]:
            if everywhere or (len(positions) > 1 and set(positions) == set(np.flatnonzero(self.in_grid))):
                yield text
            else:
                more = f" and {len(positions) - 1:,} more" if len(positions) > 1 else ""
                yield f"{text.removesuffix('.')} (scenario '{self.names[positions[0]]}'{more})."
        if len(holders) > _MOST_VARIANTS:
            yield "The table has the answers for the other scenarios."

    @cached_property
    def _distance(self) -> Array:
        """From the nominal values, with at most 1 for each parameter. A baseline counts only if it has them."""
        gaps = np.zeros(len(self.index))
        with np.errstate(all="ignore"):
            for name in self.varied:
                values, nominal = self.values[name], self.scenarios.defaults[name]
                gap = np.nan_to_num(np.abs(values - nominal) / (np.abs(values) + abs(nominal)), nan=1)
                gaps += np.where(values == nominal, 0, gap)
        return gaps + (len(self.varied) + 1) * ((~self.in_grid & (gaps > 0)) + 2 * ~self.solved)

    def nominal_among(self, chosen: Array) -> int:
        return int(np.where(chosen, self._distance, np.inf).argmin())

    @cached_property
    def first(self) -> int:
        return int(self._distance.argmin())

    @property
    def solved(self) -> Array:
        is_solved = (self._slot >= 0) & (self.overview.rows["status"].to_numpy() != "failed")
        return np.bincount(self._row[is_solved], minlength=len(self.index)) > 0

    def scenario(self, position: int) -> dict[str, float]:
        return scenario_values(self.values, position)

    def about(self, position: int) -> str:
        """Names a scenario, if there are others."""
        return f"Scenario: {short(self.names[position], 70)}" if self.scenarios.count > 1 else ""

    def axis_label(self, entry: str, item: str | None, more: str = "") -> AxisLabel:
        traits = self.by_entry[entry].type if entry in self.by_entry and entry not in self.derived else None
        opposite = (traits.label, traits.opposite) if traits and traits.opposite else None
        return with_unit(self.label(entry) + more, self.units[entry, item], opposite)

    def label(self, entry: str) -> str:
        """An entry in words: 'Reliability at 500 h'."""
        if entry in self.derived:
            stem, what = self.derived[entry]
            return _SUFFIXES[what].format(in_lower_case(self.label(stem)))
        if entry not in self.by_entry:
            return entry.capitalize()
        measure = self.by_entry[entry]
        if not measure.argument:
            return measure.type.label
        words, argument = (
            [measure.type.label, measure.type.joiner, *measure.argument.text.split()],
            measure.argument.expr,
        )
        if measure.type.argument != "p" and argument.power is None and not names_in(argument):
            words.append(self.study.parameters.scope.time_unit)
        return " ".join(words)

    def item_label(self, entry: str, item: str, has_room: bool = True) -> str:
        if entry in self.by_entry and self.by_entry[entry].name == "cut_set":
            return ", ".join(map(_fault_in_words, item.split(", ")))
        if self.by_parameter(entry):
            return self.parameter_label(item)
        if has_room:
            return self.with_labels(item)
        # Without its tag, a label must be that of one part alone.
        labels = self.presentation.labels
        return ", ".join(
            short(labels[tag], 40) if self._label_uses[labels.get(tag)] == 1 else tag for tag in item.split(", ")
        )

    @cached_property
    def _label_uses(self) -> Counter[str | None]:
        return Counter(self.presentation.labels.values())

    def with_labels(self, item: str) -> str:
        return each_labelled(item, self.presentation.labels)

    def parameter_in_a_sentence(self, name: str) -> str:
        one = self.study.parameters.declared.get(name)
        return f"{name} ({in_lower_case(short(one.label, 60))})" if one and one.label else name

    def as_written(self, name: str, value: float, toward: int = 0) -> str:
        """A parameter's value in the unit that its file uses, in brackets; or nothing if that is the usual one."""
        declared = self.study.parameters.declared.get(name)
        default = declared and declared.definitions[DEFAULT]
        if not (default and (written := _WITH_UNIT.fullmatch(default.text))):
            return ""
        per, word = written.groups()
        unit = PERCENT if word == "%" else find_unit(word, self.time_unit)
        usual = format_quantity(value, self.study.parameters.unit(name))
        if not unit or unit.factor == 1 or (unit.symbol and usual.endswith(f" {per}{unit.symbol}")):
            return ""
        factor = float((unit.inverse() if per else unit).factor)
        return f" ({format_number(value / factor, 4, toward)} {per}{unit.symbol or word})"

    def ranges_are(self) -> str:
        """What a band or a whisker around a value stands for."""
        uncertainty = self.study.questions.uncertainty
        if uncertainty:
            return f"{100 * uncertainty.level:g}% intervals over the uncertain parameters"
        return "95% intervals of the simulation" if self.study.outline.noise else ""

    def parameter_label(self, name: str) -> str:
        one = self.study.parameters.declared.get(name)
        if not (one and one.label):
            return name
        return short(one.label, 60) + ("" if one.label.lower() == name.lower() else f", {name}")

    def parameter_axis(self, name: str) -> tuple[str, float]:
        """A parameter's axis label, and the factor into the unit that it names."""
        unit, factor = self.study.parameters.unit(name), 1.0
        largest = np.abs(self.values[name][np.isfinite(self.values[name])]).max(initial=0)
        if time_symbol(unit) and 0 < largest * hours_in(unit) < 0.1:
            unit, factor = "s", float(hours_in(unit) * 3600)
        return with_unit(self.parameter_label(name), unit), factor

    def quantity(self, found: Found, position: int, unit: str, digits: int = 5) -> str:
        value, low, high = found.value[position], found.lower[position], found.upper[position]
        if np.isnan(value):
            return self.amount(value, low, high, unit, digits)
        return format_quantity(value, unit, sure_digits([value], found.error[position], digits, unit))

    def digits(self, entry: str, usual: int) -> int:
        """A count is never rounded."""
        return _ALL_DIGITS if self.traits(entry).whole else usual

    def in_words(self, entry: str, item: str | None, position: int) -> str:
        return self.quantity(self.get(entry, item), position, self.units[entry, item], self.digits(entry, 3))

    def amount(self, value: float, low: float, high: float, unit: str, digits: int) -> str:
        """A value, or a range, in words."""
        texts = [
            format_quantity(end, unit, readable_digits([end], digits, unit), toward)
            for end, toward in ((value, 0), (low, -1), (high, 1))
        ]
        if not np.isnan(value):
            return texts[0]
        return "not known" if np.isnan(low) else f"between {texts[1]} and {texts[2]}"


def in_lower_case(label: str) -> str:
    """For the middle of a sentence. An abbreviation keeps its capitals."""
    return label if label[1:2].isupper() else label[:1].lower() + label[1:]


def _fault_in_words(change: str) -> str:
    if counted := re.fullmatch(r"(.+)_working (\d+)→(\d+)", change):
        lost = int(counted[2]) - int(counted[3])
        return counted[1] if lost == 1 else f"{lost} × {counted[1]}"
    return re.sub(r" \S+→(-?\d)?", lambda found: f" at {found[1]}" if found[1] else " ", change)


def readable_digits(values: Any, least: int, unit: str = "") -> int:
    """Enough digits that a probability of 0.99999998 does not read as 1."""
    if unit:
        return least
    gaps = [1 - value for value in values if 0.99 < value < 1 - 5e-16]
    return min(16, max([least, *(3 - int(np.log10(gap)) for gap in gaps)]))


def sure_digits(values: Any, error: float, least: int, unit: str = "") -> int:
    """As `readable_digits`, but only one more than a relative error leaves sure."""
    digits = readable_digits(values, least, unit)
    return min(digits, max(2, 1 - math.floor(math.log10(error)))) if 0 < error < math.inf else digits


def percentage(share: float) -> str:
    return f"{format_number(100 * share, readable_digits([share], 3))}%"


def signed_percentage(change: float, toward: int = 0) -> str:
    return f"{'+' * bool(change > 0)}{format_number(100 * change, 3, toward)}%"


def change_with_interval(change: float, low: float, high: float) -> str:
    return f"{signed_percentage(change)} ({signed_percentage(low, -1)} to {signed_percentage(high, 1)})"


def is_wide(low: float, high: float) -> bool:
    """Whether an interval is more than rounding."""
    return bool(low < high and (low == -math.inf or high - low > 1e-12 * abs(low)))
