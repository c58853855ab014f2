"""Names in tables that a slip of the hand has made into two."""

import re
import unicodedata

from relia.core.errors import InputError, Place, quote


def folded(name: str) -> str:
    """Equal for names that differ only in case, width, the kind of dash, spaces, leading zeros or a last full stop."""
    plain = re.sub(r"(?<![\d.])0+(?=\d)", "", re.sub(r"[‐‑‒–—―−﹣－]", "-", unicodedata.normalize("NFKC", name)))
    return re.sub(r"\x1b\[[\d;]*m|[\s\x00-\x1f]", "", plain).casefold().removesuffix(".")


class Spellings:
    """The names of one kind of thing, such as 'nodes'."""

    def __init__(self, things: str) -> None:
        self.things, self.first = things, dict[str, tuple[str, Place]]()

    def checked(self, name: str, place: Place) -> str:
        known, known_at = self.first.setdefault(folded(name), (name, place))
        if known != name:
            cause = (
                f"the {self.things} {quote(name)} and {quote(known)} (at {known_at}) differ only in case, "
                "the kind of dash, spaces, leading zeros or a full stop"
            )
            raise InputError(
                cause, "If they are one, spell it one way. If not, give them clearly different names.", place
            )
        return name

    def place_of(self, name: str) -> Place:
        return self.first[folded(name)][1]
