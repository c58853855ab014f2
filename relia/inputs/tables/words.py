"""Words that people put into cells in place of a value, and the columns that hold names."""

import re
import unicodedata

EMPTY = frozenset({"-", "--", "---", "–", "—", "−", "n/a", "N/A", "n.a.", "N.A.", "N/a"})
DITTO = frozenset({
    '"', "''", "〃", "″", "”", "“", "„", "»", '-"-', '-„-', "-”-", "-//-", "ditto", "Ditto", "do.", "dto.", "dito",
    "same as above", "Same as above", "as above", "As above", "same", "Same", "idem", "Idem", "^", "↑",
})  # fmt: skip
FAILED = frozenset({"f", "fail", "failed", "failure", "fault", "faulty", "broken", "dead", "died", "defective"})
SUSPENDED = frozenset({
    "s", "susp", "suspended", "suspension", "c", "rc", "cens", "censored", "right censored", "survived", "survivor",
    "running", "working", "operating", "in service", "alive", "ok", "end", "still running", "not failed", "no failure",
    "unfailed",
})  # fmt: skip
NAME_COLUMNS = ("scenario", "element", "tag", "name", "id", "group", "label", "source", "model")
YES, NO = frozenset({"1", "yes", "y", "true", "t"}), frozenset({"0", "no", "n", "false"})


def plain_word(cell: str) -> str:
    """Without its case, its spacing, a full stop, or the decimals that a spreadsheet gives 1 and 0."""
    word = re.sub(r"[\s_-]+", " ", unicodedata.normalize("NFKC", cell).casefold())
    return re.sub(r"(?<=^[01])[.,]0+(e0)?$|\.$", "", word)


def is_status(cell: str) -> bool:
    return any(plain_word(cell[:50]) in words for words in (FAILED, SUSPENDED, YES, NO))
