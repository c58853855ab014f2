"""The numbers in a table's cells, with decimal points or commas, grouping, and units."""

import re
import unicodedata
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from relia.core.arrays import Array
from relia.core.errors import InputError, quote
from relia.expressions.dimensions import dimension_of
from relia.expressions.expression import Expr, apply, evaluate, names_in, units_in
from relia.expressions.parser import normalise, parse, refuse_lost_superscript
from relia.expressions.units import UNIT_HELP
from relia.inputs.files import Sources
from relia.inputs.tables.headers import unit_quantity
from relia.inputs.tables.text import NOT_CALCULATED

_NUMBER = re.compile(r"([-+]?)\s?([0-9.,](?:[0-9.,]|[ '’](?=[0-9]{3}(?![0-9])))*)(.*)", re.DOTALL)
_COULD_BE_GROUPED = re.compile(r"[1-9][0-9]{0,2}[.,][0-9]{3}")
_WELL_GROUPED = re.compile(r"[0-9]*|[1-9][0-9]{0,2}([.,])[0-9]{3}(\1[0-9]{3})*")
_STORED_NUMBER = re.compile(r"[0-9]{1,20}\.[0-9]{1,30}e0")
_THREE_DECIMALS = re.compile(r"(0|[0-9]{4,})\.[0-9]{3}")
# What follows the first number of a date or a time of day; but not of '10/1e6 h'.
_DATE_OR_CLOCK = re.compile(r"\s*[-+:/]\s*\d(?!e\d+ ?[^\W\d])")


def _typed(cell: str) -> str:
    """With ordinary digits, signs and spaces, and without the apostrophe that marks text in a spreadsheet."""
    return unicodedata.normalize("NFKC", normalise(cell)).removeprefix("'")


def _digits_in(cells: Iterable[str]) -> Iterator[str]:
    """The numbers as a person typed them. One with an exponent may come from a program, and says nothing."""
    for cell in cells:
        if (found := _NUMBER.fullmatch(_typed(cell))) and not found[3].startswith("e"):
            yield found[2]


def decimal_marks(columns: Iterable[Sequence[str]]) -> set[str]:
    """The marks that some cell uses in a way that only a decimal mark can be."""
    marks = set[str]()
    for cells in columns:
        text = unicodedata.normalize("NFKC", "".join(cells))
        for mark in (one for one in ".," if one in text and one not in marks):
            # Most cells of a long column are ruled out at once.
            doubtful = cells if len(cells) < 1000 else _with_mark(mark, cells)
            if any(_is_plainly_decimal(mark, digits) for digits in _digits_in(doubtful)):
                marks.add(mark)
    return marks


def _with_mark(mark: str, cells: Sequence[str]) -> Iterator[str]:
    return (cell for cell in cells if mark in cell and not _COULD_BE_GROUPED.fullmatch(cell))


def _is_plainly_decimal(mark: str, digits: str) -> bool:
    return (
        re.findall("[.,]", digits)[-1:] == [mark]
        and digits.count(mark) == 1
        and not _COULD_BE_GROUPED.fullmatch(digits)
    )


@dataclass
class NumberColumn:
    """Reads the cells of one column. `marks` are the table's `decimal_marks`, and `unit` is the header's."""

    cells: Sequence[str]
    unit: str
    marks: set[str]
    delimiter: str
    time_unit: str
    sources: Sources

    @cached_property
    def _shows_three_decimals(self) -> bool:
        return any(map(_THREE_DECIMALS.fullmatch, _digits_in(self.cells)))

    def _is_decimal_mark(self, mark: str, digits: str) -> bool:
        """For a number such as 1.250, which means 1250 in half the world."""
        marks = self.marks
        if mark == "." and self.delimiter == ",":
            marks = marks or {"."}
        elif mark == "." and marks <= {"."}:
            # Semicolons come from the half that writes 10.000 for ten thousand, and a decimal seldom ends in 0.
            doubtful = (digits.endswith("0") and not self._shows_three_decimals) or (
                self.delimiter == ";" and not marks
            )
            marks = set() if doubtful else {"."}
        if len(marks) != 1:
            cause = f"{quote(digits)} may have a decimal mark or a thousands separator"
            whole, fraction = digits.split(mark)
            remedy = (
                f"If it means {whole}{fraction}, save the numbers without grouping, and write {whole}{fraction}. "
                f"If it means {float(f'{whole}.{fraction}')}, add a digit after the mark, and write {digits}0."
            )
            raise InputError(cause, remedy)
        return mark in marks

    def _plain_digits(self, digits: str, rest: str) -> str:
        """A number with a decimal point and no grouping."""
        digits = re.sub("[ '’]", "", digits)
        used = re.findall("[.,]", digits)
        if not used:
            return digits
        has_decimals = used.count(used[-1]) == 1
        if _COULD_BE_GROUPED.fullmatch(digits) and not re.match(r"[eE][-+]?\d", rest):
            has_decimals = self._is_decimal_mark(used[-1], digits)
        whole, _, fraction = digits.rpartition(used[-1]) if has_decimals else (digits, "", "")
        if not _WELL_GROUPED.fullmatch(whole):
            raise InputError(f"{quote(digits)} is not a number", "Write it like 1234.5 or 1234,5.")
        return re.sub("[.,]", "", whole) + ("." + fraction if has_decimals else "")

    def _parse(self, text: str) -> Expr:
        expr = parse(text, self.time_unit, limits=self.sources.limits)
        self.sources.units |= units_in(expr)
        return expr

    def read(self, cell: str) -> tuple[float, float | None]:
        """The value in the model's time unit, and the power of time if a unit was given."""
        if not self.unit and _STORED_NUMBER.fullmatch(cell):
            return float(cell), None
        refuse_lost_superscript(cell)
        found = _NUMBER.fullmatch(_typed(cell))
        if cell == NOT_CALCULATED:
            raise InputError(
                "this cell is a formula that was never calculated",
                "Open the workbook in a spreadsheet program, recalculate, and save it.",
            )
        if not found or _DATE_OR_CLOCK.match(found[3]):
            raise InputError(
                f"{quote(cell)} is not a number", "Write a number, with a unit if you like, such as 1.5 h."
            )
        text = found[1] + self._plain_digits(found[2], found[3]) + found[3]
        expr = self._with_header_unit(text) if self.unit else self._parse(text)
        if names_in(expr) or not np.isfinite(value := float(evaluate(expr, {}))):
            raise InputError(f"{quote(cell)} is not a number with a known unit", UNIT_HELP)
        dimension = dimension_of(expr, {})
        return value, dimension.power if dimension.marked else None

    def read_all(self) -> Array | None:
        """The same for a whole column of bare numbers, with NaN where it is empty. None if it holds anything else."""
        text = "\n".join(self.cells)
        if self.delimiter != "," and "," in text and "." not in text and self.marks == {","}:
            text = text.replace(",", ".")
        elif "," in self.marks or (
            self.delimiter != "," and re.search(r"(?m)^[1-9]\d{0,2}\.\d{3}$", text) and not self._reads_points()
        ):
            return None
        if re.search(r"[^\d.eE+\n-]", text, re.ASCII):
            return None
        try:
            found = np.array([cell or "nan" for cell in text.split("\n")], float)
        except ValueError:
            return None
        return None if np.isinf(found).any() or len(found) != len(self.cells) else found

    def _reads_points(self) -> bool:
        try:
            return self._is_decimal_mark(".", "1.250")
        except InputError:
            return False

    def _with_header_unit(self, text: str) -> Expr:
        expr, one_unit = self._parse(text), unit_quantity(self.unit)
        has_factor = not re.match("1[ /]", one_unit)
        if not dimension_of(expr, {}).marked:
            return apply("*", expr, self._parse(one_unit)) if has_factor else self._parse(f"{text} {one_unit[1:]}")
        if has_factor:
            cause = f"{quote(text)} has a unit of its own, so it is not clear whether {quote(self.unit)} applies"
            raise InputError(cause, "Give the unit in the header or in the cells, not in both.")
        return expr
