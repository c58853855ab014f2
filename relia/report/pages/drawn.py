"""Pictures once they are drawn, as pages take them."""

import base64
from typing import Any, NamedTuple

from relia.core.documents import Chapter
from relia.report.letters import with_letters


class DrawnPicture(NamedTuple):
    """`values` are those that the page's script reads out, if the picture has any."""

    title: str
    svg: str
    values: dict[str, Any] | None

    @property
    def inline(self) -> str:
        """Matplotlib has escaped all text. What stands before the element is only for a file of its own."""
        return self.svg[self.svg.index("<svg") :]

    @property
    def address(self) -> str:
        return "data:image/svg+xml;base64," + base64.b64encode(with_letters(self.svg, "</svg>").encode()).decode()


class DrawnChapter(NamedTuple):
    chapter: Chapter
    charts: list[DrawnPicture]
    sketches: list[DrawnPicture]
