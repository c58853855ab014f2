"""What passes between a kind and the report: results to look things up in, and words and pictures in return."""

from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from typing import Protocol

from relia.core.arrays import Array, Values
from relia.core.documents import Chapter, Page, TextTable
from relia.core.pictures import Picture, Sketch
from relia.core.rows import Gathered
from relia.inputs.measures import Measure


@dataclass
class Found(Gathered):
    """One measure and item in each shown scenario, with what its rows say in words and in typed fields."""

    note: Array
    band: Array
    side: Array
    stated: Array


class Shown(Protocol):
    """A sample of a study's scenarios. Arrays have an entry for each, and a `position` is a place in them."""

    values: Values
    measures: tuple[Measure, ...]
    varied: list[str]
    title: str
    time_unit: str
    names: list[str]
    # By entry and item.
    units: dict[tuple[str, str | None], str]
    # How many scenarios the study has, shown or not.
    count: int
    # False if only the measures are wanted, and quickly.
    has_curves: bool

    @property
    def first(self) -> int:
        """The position of the scenario to speak of first: of those with results, the nearest to the nominal values."""

    def nominal_among(self, chosen: Array) -> int:
        """The same, among some."""

    @property
    def solved(self) -> Array:
        """Whether each has results."""

    def items(self, entry: str) -> list[str | None]: ...

    def get(self, entry: str, item: str | None = None) -> Found: ...

    def by_item(self, entry: str, position: int) -> dict[str, float]:
        """The values of all its items in one scenario, however many there are."""

    def scenario(self, position: int) -> dict[str, float]: ...

    def label(self, entry: str) -> str:
        """An entry in words: 'Reliability at 500 h'."""

    def in_words(self, entry: str, item: str | None, position: int) -> str:
        """A value with its unit, to three digits."""

    def about(self, position: int) -> str:
        """Names a scenario in a caption, if there are others."""

    def where(self, position: int) -> str:
        """The same, to end a sentence with."""

    def variants(self, texts: list[str]) -> Iterator[str]:
        """From a sentence for each scenario: each distinct one, with the scenarios that it holds for."""


@dataclass
class ModelSheet:
    """What a reviewer checks the model by. `files` go into the folder `model`; `listings` into the report."""

    prose: list[str] = field(default_factory=list)
    listings: dict[str, str] = field(default_factory=dict)
    heading: str = ""
    notes: list[str] = field(default_factory=list)
    sketches: list[Sketch] = field(default_factory=list)
    derivations: dict[str, str] = field(default_factory=dict)
    files: dict[str, str] = field(default_factory=dict)
    # They stand beside the sketches.
    tables: list[TextTable] = field(default_factory=list)


@dataclass
class Presentation:
    """Pictures and the sheet are functions, since the answers are printed before those are made."""

    verdicts: list[str] = field(default_factory=list)
    charts: Callable[[], Iterable[Picture]] = tuple
    # Parameters that `charts` already draws the measures against.
    drawn_against: frozenset[str] = frozenset()
    # The curves to draw unasked, and whether a small unreliability gets a logarithmic axis.
    curves: tuple[str, ...] = ()
    small_chances_on_log: bool = True
    sheet: Callable[[], ModelSheet] = ModelSheet
    # Sentences that follow the values, as `verdicts` precede them.
    findings: list[str] = field(default_factory=list)
    # What a measure's items are ranked for, in words, by how those items begin. Nothing where its name says it.
    ranks_for: Callable[[Measure], dict[str, str]] = lambda measure: {}
    # Sentences that come before every other answer.
    headlines: list[str] = field(default_factory=list)
    # The entries whose values its sentences give. With one scenario, they get no sentence of their own.
    told: frozenset[str] = frozenset()
    # The item that the study is mostly about, which is told first.
    leading_item: str = ""
    # What the report opens with after the answers, and the pages that this links to.
    chapters: Callable[[], list[Chapter]] = list
    pages: Callable[[], Iterable[Page]] = tuple
    # Further sheets of the workbook. A cell with a number is stored as that.
    worksheets: Callable[[], list[TextTable]] = list
    # What the tags among the items stand for.
    labels: Mapping[str, str] = field(default_factory=dict)
