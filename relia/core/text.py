"""Small helpers for sentences."""

import re
from collections.abc import Mapping, Sized


def counted(count: int, noun: str) -> str:
    """'1 scenario', '2,000 scenarios'."""
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def listed(names: list[str], most: int = 6) -> str:
    """'a, b and c', or 'a, b and 20 more'."""
    shown = names if len(names) <= most else [*names[: most - 1], f"{len(names) - most + 1:,} more"]
    return " and ".join(filter(None, [", ".join(shown[:-1]), *shown[-1:]]))


def printable(text: str) -> str:
    """One line, with no control character that a terminal would obey."""
    return "".join(letter if letter.isprintable() else " " for letter in text)


def short(text: str, most: int = 48) -> str:
    """One line of at most so many letters."""
    text = printable(text)
    return text if len(text) <= most else text[: most - 1] + "…"


def sentences(*parts: str) -> str:
    return ". ".join(filter(None, parts))


class AxisLabel(str):
    """The text 'words (unit)', which keeps its parts."""

    words, unit = "", ""
    # For a chance that is better drawn as 1 less it: its name within the words, and the name of that.
    opposite: tuple[str, str] | None = None


def with_unit(words: str, unit: str, opposite: tuple[str, str] | None = None) -> AxisLabel:
    label = AxisLabel(f"{words} ({unit})" if unit else words)
    label.words, label.unit, label.opposite = words, unit, opposite
    return label


def inert(text: str) -> str:
    """Text that a spreadsheet will not take for a formula."""
    return "'" + text if re.search(FORMULA_START, text) else text


FORMULA_START = r"^[\s]*[=+\-@]|^[\t\r]"


def labelled(tag: str, label: str) -> str:
    """The tag stays, since two parts may share a label."""
    return f"{short(label, 40)} ({tag})" if label and label != tag else tag


def each_labelled(item: str, labels: Mapping[str, str]) -> str:
    """Of an item that may list several tags, as a cut set does."""
    return ", ".join(labelled(tag, labels.get(tag, "")) for tag in item.split(", "))


def cut_short(rows: Sized, most: int) -> str:
    """The note under a table that shows only the first of its rows; or nothing."""
    return f"The first {most} of {len(rows):,}" * (len(rows) > most)
