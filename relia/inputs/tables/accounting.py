"""Every column of a table is read, or is a note, or is refused."""

import difflib
import json
import re
from collections.abc import Collection, Mapping, Sequence
from itertools import islice

from relia.core.errors import InputError, Place, quote, suggest
from relia.core.text import listed
from relia.inputs.nodes import Node, entries_of
from relia.inputs.tables.headers import spellings_of
from relia.inputs.tables.words import NAME_COLUMNS, NO, YES, is_status, plain_word

_DATUM = re.compile(
    r"""(?ix) [<>≤≥~x×$€£]?\ ?[-+]?[.,]?\d[\d.,:/\ '’T-]*(e[-+]?\d+)?(\ ?[%/]?\ ?[^\W\d]{0,12})?  # a number or date
    | sil\ ?\d | \doo\d | \d?n(\ ?\+\ ?\d)? | \d+\ ?[x×]\ ?\d+\ ?%  # a target or a redundancy
    | one|two|three|four | [x×*+✓✔]  # a count in words, or a tick
    """
)
_PROSE = re.compile(r"(?i)notes?|comments?|remarks?|description")
_ROW_NUMBERS = re.compile(r"(?i)|#|no\.?|nr\.?|row|line|item|pos\.?|index|unnamed: 0")
# Words in a heading that hint at a key.
_HINTS = {
    "count": r"^(n|no|nr|number|pcs|units|anzahl|freq\w*)$|^(no|number)_(of_)?(units|items|failures)",
    "life.shape": r"shape",
    "stock.lead_time": r"lead_time|^mldt$",
    "rate": r"^failures_per_",
    "system": r"(^|_)(id|unit|serial|machine|engine|vehicle)($|_)",
}
_MOST_LOOKED_AT = 2000


class ColumnChoices:
    """The keys `columns` and `ignore`. They stand `beside` the key that names some tables, and hold for all of
    those."""

    def __init__(self, fields: dict[str, Node], beside: str, takes_groups: bool = False) -> None:
        self.takes_groups = takes_groups
        self.beside, self.mapped = beside, entries_of(fields, "columns")
        self.ignored = fields["ignore"].items() if "ignore" in fields else []
        self._keys, self._headings = set[str](), dict[str, None]()

    def renamed(self, keys: Collection[str]) -> dict[str, str]:
        """For a table that has these keys."""
        self._keys |= set(keys)
        own = {node.text(): key for key, node in self.mapped.items() if key in keys}
        return {node.text(): "" for node in self.ignored} | own

    def note_headings(self, headings: Sequence[str]) -> None:
        self._headings |= dict.fromkeys(filter(None, headings))

    def refuse_unused(self) -> None:
        """Once all its tables are read."""
        known = {text for heading in self._headings for text in spellings_of(heading)}
        for node in (*self.mapped.values(), *self.ignored):
            if not self._headings:
                raise node.error(f"there is no table under {self.beside} whose columns this could name", "Remove it.")
            if spellings_of(node.text())[0] not in known:
                raise node.error(f"the data have no column {quote(node.text())}", suggest(node.text(), self._headings))
        for key, node in self.mapped.items():
            if key not in self._keys:
                raise node.key_error(
                    f"{quote(key)} is no column that relia reads here", suggest(key, sorted(self._keys))
                )


def _filled(cells: Sequence[str]) -> list[str]:
    return list(
        islice(filter(None, (cells[row] for row in range(min(len(cells), 50 * _MOST_LOOKED_AT)))), _MOST_LOOKED_AT)
    )


def holds_data(title: str, cells: Sequence[str]) -> bool:
    """Whether it has numbers, times or status words, and so may have been meant to count."""
    filled = _filled(cells)
    if not filled or _PROSE.fullmatch(title):
        return False
    counting = [[str(first + row) for row in range(len(filled))] for first in (0, 1)]
    if _ROW_NUMBERS.fullmatch(title) and filled in counting and (len(filled) > 2 or not title.lower().startswith("n")):
        return False
    return 2 * sum(bool(_DATUM.fullmatch(cell[:100])) or is_status(cell) for cell in filled) >= len(filled)


def likely_key(title: str, cells: Sequence[str], keys: Mapping[str, str], taken: Collection[str]) -> str:
    """'' if nothing hints at one. `keys` has each header that is known, with its key."""
    free = {header: key for header, key in keys.items() if key not in taken}
    word = "_".join(re.findall(r"[^\W_]+", re.split(r"[\[(]", title.casefold())[0]))
    if "status" in free.values() and all(map(is_status, _filled(cells))):
        return "failed" if all(plain_word(cell) in YES | NO for cell in _filled(cells)) else "status"
    within = [header for header in free if f"_{header.replace('.', '_')}_" in f"_{word}_"]
    hinted = [key for key, pattern in _HINTS.items() if key in free.values() and re.search(pattern, word)]
    close = difflib.get_close_matches(word, free, 1, 0.8)
    return hinted[0] if hinted else free[max(within, key=len)] if within else free[close[0]] if close else ""


def as_yaml_text(heading: str) -> str:
    return heading if re.fullmatch(r"[^\W\d][\w .]*", heading) else json.dumps(heading, ensure_ascii=False)


def unread_columns(
    titles: list[str], key: str, keys: Collection[str], choices: ColumnChoices, place: Place
) -> InputError:
    """`key` is what the first of them is likely to be."""
    first, beside = as_yaml_text(titles[0]), choices.beside
    subject = (
        f"the column {quote(titles[0])} holds"
        if len(titles) == 1
        else f"the columns {listed(list(map(quote, titles)))} hold"
    )
    mapping = f"If {quote(titles[0])} is the '{key}', write 'columns: {{{key}: {first}}}' beside {beside}."
    if key == "failed":
        mapping = (
            f"If its yes or 1 is a failure, write 'columns: {{failed: {first}}}' beside {beside}; "
            f"if it is a suspension, 'columns: {{censored: {first}}}'."
        )
    if not key:
        usual = [one for one in keys if "." not in one and one not in NAME_COLUMNS]
        mapping = (
            f"To read it, write 'columns: {{KEY: {first}}}' beside {beside}, "
            f"with a KEY such as {', '.join(usual[:14])}."
        ) + f" To fit each of its values apart, write 'by: {first}'." * choices.takes_groups
    ignoring = (
        f"If nothing should depend on {'it' if len(titles) == 1 else 'them'}, write 'ignore: "
        f"[{', '.join(map(as_yaml_text, titles))}]' there."
    )
    return InputError(
        f"{subject} numbers, times or status words that would not be used", f"{mapping} {ignoring}", place
    )
