"""The one look of all image files."""

import io
import logging
import textwrap
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from pathlib import Path
from typing import Any

import matplotlib as mpl
from matplotlib import font_manager
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure

from relia.core.pictures import INK, RULE
from relia.core.text import short
from relia.report import letters
from relia.study.options import Options

# Users' text stays text: no dollar sign starts mathematics, and SVG files keep letters as letters.
STYLE: Any = {
    "text.parse_math": False, "text.usetex": False, "svg.fonttype": "none", "svg.hashsalt": "relia",
    "font.size": 9.5, "font.sans-serif": ["DejaVu Sans", "Verdana", "Arial"], "text.color": INK,
    "axes.spines.top": False, "axes.spines.right": False, "axes.edgecolor": RULE, "axes.axisbelow": True,
    "axes.grid": True, "grid.color": "#e6e6e6", "grid.linewidth": 0.7, "axes.formatter.useoffset": False,
    "axes.formatter.limits": (-4, 7), "lines.linewidth": 1.7, "lines.markersize": 4.5,
    "legend.frameon": False, "legend.fontsize": 8.5,
}  # fmt: skip
# Along a picture's longer side, at the usual resolution.
_MOST_PIXELS = 4000
_QUICKLY: Any = {"png": {"pil_kwargs": {"compress_level": 3}}}


@cache
def _east_asian_font() -> str:
    font_manager.fontManager.addfont(letters.font_file())
    return letters.FAMILY


@contextmanager
def house_style() -> Iterator[None]:
    """Whatever the user's own settings are; and those are left as they were."""
    logging.getLogger("matplotlib.font_manager").setLevel(logging.ERROR)
    # A letter that the font lacks is no reason to alarm anyone; SVG viewers find it elsewhere.
    with mpl.rc_context(), warnings.catch_warnings(action="ignore"):
        mpl.rcdefaults()
        mpl.rcParams.update(STYLE | {"font.family": ["sans-serif", _east_asian_font()]})
        yield


class ShownFigure(Figure):
    """A notebook shows it even if pyplot was never imported."""

    def _repr_png_(self) -> bytes:
        file = io.BytesIO()
        with house_style():
            self.savefig(file, format="png")
        return file.getvalue()


def new_figure(title: str, note: str, height: float) -> tuple[Figure, Axes]:
    figure = ShownFigure((6.6, height), layout="constrained")
    FigureCanvasAgg(figure)
    axes = figure.add_subplot()
    figure.suptitle(textwrap.fill(short(title, 140), 66), x=0.012, ha="left", fontsize=11.5)
    if note:
        axes.set_title(textwrap.fill(short(note, 200), 82), loc="left", fontsize=8.5, color=RULE)
    return figure, axes


def save(figure: Figure, stem: Path | None, options: Options) -> str:
    """Write the chosen formats, if there is a `stem` for their names, and return the figure as SVG for a page."""
    svg = io.StringIO()
    figure.set_dpi(options.dpi)
    # Laid out once for all formats.
    if engine := figure.get_layout_engine():
        engine.execute(figure)
        figure.set_layout_engine(None)
    figure.savefig(svg, format="svg", metadata={"Date": None, "Creator": None})
    if stem is None:
        return svg.getvalue()
    stem.parent.mkdir(exist_ok=True)
    for suffix in options.plot_formats:
        path = stem.with_name(f"{stem.name}.{suffix}")
        if suffix == "svg":
            path.write_text(svg.getvalue(), encoding="utf-8")
        else:
            figure.savefig(
                path,
                dpi=min(options.dpi, _MOST_PIXELS * max(options.dpi / 150, 1) / max(figure.get_size_inches())),
                **_QUICKLY.get(suffix, {}),
            )
    return svg.getvalue()
