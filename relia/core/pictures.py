"""What to draw, apart from how. The same description becomes an image file and an interactive chart."""

from dataclasses import dataclass, field

import numpy as np

from relia.core.arrays import Array

# Okabe and Ito's palette, which people with any common colour blindness can tell apart; grey replaces its yellow.
COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#332288", "#999999")
INK, RULE = "#222222", "#666666"
MOST_LINES = len(COLOURS)


@dataclass
class Series:
    """`style` is 'line', 'marked', 'steps', 'points', 'stems', 'dashed', or 'reference' for a dashed black line."""

    label: str
    x: Array
    y: Array
    lower: Array | None = None
    upper: Array | None = None
    style: str = "line"
    colour: int | None = None


@dataclass
class Chart:
    name: str
    title: str
    x_label: str
    y_label: str
    series: list[Series]
    x_log: bool = False
    y_log: bool = False
    levels: list[tuple[float, str]] = field(default_factory=list)
    marks: list[tuple[float, str]] = field(default_factory=list)
    labels: list[tuple[float, float, str]] = field(default_factory=list)
    note: str = ""
    y_range: tuple[float, float] | None = None
    # 'weibull' or 'normal': heights are percentages, on paper where that distribution is a straight line.
    y_paper: str = ""
    x_range: tuple[float, float] | None = None

    def colour(self, position: int) -> str:
        series = self.series[position]
        return (
            INK
            if series.style == "reference"
            else COLOURS[(position if series.colour is None else series.colour) % MOST_LINES]
        )

    def heights(self) -> Array:
        """The values that the vertical axis must hold."""
        parts = [part for one in self.series for part in (one.y, one.lower, one.upper) if part is not None]
        values = np.concatenate([*parts, [level for level, _ in self.levels]])
        return values[np.isfinite(values) & ((values > 0) | (not self.y_log))]

    def drawable(self, values: Array, as_edge: bool = False) -> Array:
        """NaN where the axis has no place. The edge of a band goes to the end of the axis instead."""
        heights = self.heights()
        if as_edge:
            return np.clip(values, heights.min(), heights.max())
        return np.where(np.isfinite(values) & ((values > 0) | (not self.y_log)), values, np.nan)


@dataclass
class Bars:
    name: str
    title: str
    label: str
    names: list[str]
    values: Array
    lower: Array
    upper: Array
    log: bool = False
    levels: list[tuple[float, str]] = field(default_factory=list)
    note: str = ""
    limits: tuple[float, float] | None = None


@dataclass
class HeatMap:
    name: str
    title: str
    x_label: str
    y_label: str
    x_ticks: list[str]
    y_ticks: list[str]
    values: Array
    label: str
    log: bool = False
    note: str = ""


Picture = Chart | Bars | HeatMap


@dataclass
class Box:
    """`symbol` stands below the text: 'and', 'or', 'xor', 'not', 'in_order', 'event', 'folded', or words such as '2/3'.

    Without text it is a junction. `shade` runs from 0 to 1, and `at` is its place in a sketch that is not laid out.
    """

    text: str = ""
    symbol: str = ""
    shade: float = 0.0
    is_bold: bool = False
    at: tuple[float, float] | None = None


@dataclass
class Link:
    source: int
    target: int
    label: str = ""
    shade: float = 0.0


@dataclass
class Sketch:
    """Boxes and links. `form` is 'states', 'tree', 'blocks', 'events' or 'network'."""

    name: str
    title: str
    form: str
    boxes: list[Box] = field(default_factory=list)
    links: list[Link] = field(default_factory=list)
    note: str = ""
    has_arrows: bool = False

    def add(self, box: Box) -> int:
        self.boxes.append(box)
        return len(self.boxes) - 1


def is_whole(arrays: list[Array]) -> bool:
    """Whether an axis should have ticks at whole numbers only."""
    values = np.concatenate(arrays)
    values = values[np.isfinite(values)]
    return bool((values == values.round()).all() and np.ptp(values) > 1) if len(values) else False
