"""Block diagrams and event trees written straight as SVG, for the hundreds of pages that a register has.

Matplotlib takes fifty times as long. Lengths are in inches until they are written.
"""

import textwrap
import unicodedata
from html import escape

import numpy as np
from matplotlib.colors import to_hex

from relia.core.arrays import Array
from relia.core.pictures import COLOURS, INK, RULE, Sketch
from relia.core.text import printable
from relia.report.charts.layout import lay_out
from relia.report.charts.sketches import FILL, squared

_POINTS, _LETTER, _LINE, _PADDING, _TOP = 72, 0.072, 0.14, 0.07, 0.45


def is_plain(sketch: Sketch) -> bool:
    has_more = sketch.has_arrows or any(one.label for one in sketch.links) or any(one.symbol for one in sketch.boxes)
    return sketch.form in ("blocks", "events") and not has_more


def _size(text: str) -> list[float]:
    lines = text.splitlines()
    letters = (
        sum(1 + (unicodedata.east_asian_width(one) == "W") + one.isupper() / 5 for one in line) for line in lines
    )
    return [_LETTER * max(letters) + 2 * _PADDING, _LINE * len(lines) + 2 * _PADDING] if lines else [0.02, 0.02]


def _text(text: str, x: float, y: float, size: float, anchor: str = "start", colour: str = INK) -> str:
    return (
        f'<text x="{x:.1f}" y="{y:.1f}" font-size="{size}" '
        f'text-anchor="{anchor}" fill="{colour}">{escape(printable(text))}</text>'
    )


def plain_svg(sketch: Sketch) -> str:
    sizes = np.array([_size(one.text) for one in sketch.boxes])
    places, paths, _ = lay_out(sketch, sizes, np.zeros((len(sketch.links), 2)))
    low, high = (places - sizes / 2).min(axis=0) - 0.1, (places + sizes / 2).max(axis=0) + 0.1
    width = max(high[0] - low[0], 6.6)
    caption = textwrap.wrap(sketch.note, int(width * 13))
    top = high[1] + _TOP + _LINE * len(caption)

    def at(points: Array) -> Array:
        return _POINTS * (points - [low[0], top]) * [1, -1]

    parts = [
        _text(sketch.title, 7, 17, 11.5),
        *(_text(line, 7, 32 + 11 * k, 8.5, colour=RULE) for k, line in enumerate(caption)),
    ]
    for link, path in zip(sketch.links, paths, strict=True):
        points = " ".join(f"{x:.1f},{y:.1f}" for x, y in at(squared(sketch, link, path, sizes, 0)))
        parts.append(f'<polyline points="{points}" fill="none" stroke="{RULE}" stroke-width="0.9"/>')
    for box, (x, y), (across, down) in zip(sketch.boxes, at(places), _POINTS * sizes, strict=True):
        if lines := box.text.splitlines():
            frame = f'x="{x - across / 2:.1f}" y="{y - down / 2:.1f}" width="{across:.1f}" height="{down:.1f}" rx="3.6"'
            look = f'fill="{to_hex(FILL(float(box.shade)))}" stroke="{COLOURS[0]}" stroke-width="{0.8 + box.is_bold}"'
            parts.append(f"<rect {frame} {look}/>")
            parts += (
                _text(line, x, y + 3 + _POINTS * _LINE * (k - (len(lines) - 1) / 2), 8, "middle")
                for k, line in enumerate(lines)
            )
    across, down = _POINTS * width, _POINTS * (top - low[1])
    size = f'width="{across:.0f}pt" height="{down:.0f}pt" viewBox="0 0 {across:.0f} {down:.0f}"'
    return (
        f'<svg xmlns="http://www.w3.org/2000/svg" {size} font-family="DejaVu Sans, '
        f'Verdana, sans-serif">{"".join(parts)}</svg>'
    )
