"""What to put on a page, apart from how: tables, sections, and pages of their own."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from relia.core.pictures import Picture, Sketch


class Cell(NamedTuple):
    text: str
    number: float | None = None
    # The name of the page that it leads to.
    link: str = ""
    # 'good' or 'bad', for a verdict; 'best' marks the whole row.
    tone: str = ""


class TextTable(NamedTuple):
    title: str
    header: list[str]
    rows: list[list[Cell]]
    note: str = ""

    def numeric_columns(self) -> list[bool]:
        return [any(row[column].number is not None for row in self.rows) for column in range(len(self.header))]

    @classmethod
    def of_columns(cls, title: str, columns: Mapping[str, Sequence[Cell]], note: str = "") -> "TextTable":
        """Those without any text are left out."""
        kept = {heading: cells for heading, cells in columns.items() if any(one.text for one in cells)}
        return cls(title, list(kept), [list(row) for row in zip(*kept.values(), strict=True)], note)


@dataclass
class Chapter:
    heading: str
    paragraphs: list[str] = field(default_factory=list)
    points: list[str] = field(default_factory=list)
    pictures: list[Picture | Sketch] = field(default_factory=list)
    tables: list[TextTable] = field(default_factory=list)


@dataclass
class Page:
    """`name` is what cells link to."""

    name: str
    title: str
    chapters: list[Chapter]
