"""What a run prints of a study, from its manifest."""

from typing import Any

from relia.core.terminal import clear_line
from relia.core.text import printable


def print_answers(manifest: dict[str, Any]) -> None:
    """The table and the answers, on standard output."""
    lines = [manifest["title"], "", *manifest["table"].splitlines(), "", *manifest["answers"]]
    clear_line()
    print("\n".join(map(printable, lines)), flush=True)
