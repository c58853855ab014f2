"""Tables of observed lives. Every row is used, or gets a message."""

import re
import unicodedata
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from relia.core.arrays import Array
from relia.core.errors import InputError, Place, quote, suggest
from relia.core.measures import PLAIN, TIME
from relia.core.text import listed
from relia.inputs.files import Sources
from relia.inputs.nodes import Node
from relia.inputs.tables.headers import Headers, without_unit
from relia.inputs.tables.table import Table, read_table
from relia.numerics.fitting.records import Records

_UNIT_HEADINGS = {"hours": "h", "days": "d", "months": "month", "years": "y"}
HEADINGS = {
    "time": ("time", "age", "life", "lifetime", "duration", "ttf", "operating_hours", *_UNIT_HEADINGS),
    "status": ("status", "event", "state", "f/s"),
    "failed": ("failed", "failure", "is_failed"),
    "censored": ("censored", "suspended", "is_censored"),
    "count": ("count", "quantity", "qty"),
    "after": ("after",),
    "entry": ("entry", "entry_age"),
    "mode": ("mode", "failure_mode"),
    "system": ("system",),
}
_FAILED = {"f", "fail", "failed", "failure", "fault", "faulty", "broken", "dead", "died", "defective"}
_SUSPENDED = {
    "s", "susp", "suspended", "suspension", "c", "rc", "cens", "censored", "right censored", "survived", "survivor",
    "running", "working", "operating", "in service", "alive", "ok", "end",
}  # fmt: skip
_YES, _NO = {"1", "yes", "y", "true", "t"}, {"0", "no", "n", "false"}
# Columns that are plainly no part of the data.
_ASIDES = re.compile(
    r"(?i)(\w+[ _])?(id|no\.?|number|serial|tag|name|unit|asset|notes?|comments?|remarks?|description)"
)


@dataclass(frozen=True)
class Labels:
    """A column of names. `of_row` is −1 for an empty cell."""

    names: list[str]
    of_row: Array


@dataclass(frozen=True)
class LifeTable:
    """`labels` has 'mode', 'system' and the columns that were asked for, where the table has them."""

    name: str
    records: Records
    labels: dict[str, Labels]
    table: Table


def read_lives(data: Node, columns: Node | None, groups: Sequence[Node], sources: Sources, time_unit: str) -> LifeTable:
    """`groups` name further columns, whose cells are kept as labels."""
    headings = dict(HEADINGS)
    for key, node in columns.mapping().items() if columns else ():
        if key not in HEADINGS:
            raise node.key_error(f"{quote(key)} is no column of life data", suggest(key, HEADINGS))
        own = without_unit(node.text())
        taken = Headers([own])
        others = ("status", "failed", "censored") if key in ("status", "failed", "censored") else ()
        headings = {
            k: tuple(one for one in v if not taken.match(one)[0] and k not in others) for k, v in headings.items()
        }
        headings[key] = (own,)
    asked = Headers([node.text() for node in groups])
    headings = {key: tuple(one for one in own if not asked.match(one)[0]) for key, own in headings.items()}
    wanted = [*(one for own in headings.values() for one in own), *(node.text() for node in groups)]
    table = _in_place(data, wanted, sources) if data.is_list else read_table(data, sources, wanted)
    named = [(node, without_unit(node.text())) for node in (columns.mapping().values() if columns else ())]
    for node, heading in (*named, *((node, node.text()) for node in groups)):
        if heading not in table.columns:
            raise node.error(
                f"the data have no column {quote(heading)}", suggest(heading, [*table.others, *table.columns])
            )
    return _LifeColumns(table, headings, sources, time_unit).lives([node.text() for node in groups], data)


def _in_place(data: Node, wanted: list[str], sources: Sources) -> Table:
    """Each row is a time, a list of time, status and count, or a mapping. A key left out is an empty cell."""
    rows, headers = list[dict[str, str]](), Headers(wanted)
    for item in data.items():
        cells = (
            item.mapping() if item.is_mapping else dict(zip(("time", "status", "count"), item.items(), strict=False))
        )
        if len(cells) < len(item.items()) and item.is_list:
            raise item.error("this row has more than a time, a status and a count", "Write it as {time: …, after: …}.")
        rows.append({})
        for key, cell in cells.items():
            if len(names := headers.match(key)[0]) != 1 or headers.match(key)[1]:
                raise cell.key_error(f"{quote(key)} is no column of life data", suggest(key, HEADINGS))
            rows[-1][names[0]] = "" if cell.is_empty else cell.text()
    if not rows:
        raise data.error("there are no data", "List some rows, or name a table.")
    defaults = {"count": "1", "status": "failed"}
    columns: dict[str, Sequence[str]] = {
        name: [row.get(name, defaults.get(name, "")) for row in rows]
        for name in dict.fromkeys(k for row in rows for k in row)
    }
    lines = [item.place.line for item in data.items()]
    return Table(data.place.file, columns, dict.fromkeys(columns, ""), lines, ",", sources, {})


class _LifeColumns:
    def __init__(self, table: Table, headings: dict[str, tuple[str, ...]], sources: Sources, time_unit: str) -> None:
        self.table, self.sources, self.time_unit = table, sources, time_unit
        self.found = {key: table.require(*own) for key, own in headings.items() if set(own) & set(table.columns)}
        if "time" not in self.found:
            remedy = "Head the column of ages 'time', or name it as in 'columns: {time: Betriebsstunden}'."
            raise InputError("the data have no column of times", remedy, Place(table.file, max(table.lines[0] - 1, 1)))
        heading = self.found["time"]
        table.units[heading] = table.units[heading] or _UNIT_HEADINGS.get(heading.removeprefix("operating_"), "")
        for key in self.found.keys() & {"after", "entry"}:
            table.units[self.found[key]] = table.units[self.found[key]] or table.units[heading]

    def _refuse(self, bad: Array, cause: str, remedy: str, key: str = "") -> None:
        if bad.any():
            row, count = int(bad.argmax()), int(bad.sum())
            cell = f"{quote(self.table.texts(self.found[key])[row])} under '{self.found[key]}'" if key else ""
            more = f" ({count:,} rows have this fault)" * (count > 1)
            raise self.table.error(row, cause.format(cell=cell) + more, remedy)

    def _numbers(self, key: str, power: int, default: Array) -> Array:
        if key not in self.found:
            return default
        found, powers = self.table.numbers(self.found[key], self.time_unit, allow_empty=key in ("after", "entry"))
        for place in (place for own, place in powers.items() if own != power):
            wanted = "a time, such as '120 h'" if power else "a plain number"
            raise InputError(f"the cell under '{self.found[key]}' has the wrong unit", f"Write {wanted}.", place)
        self._refuse(found < 0, "{cell} is negative", "Correct it, or remove the row.", key)
        return np.where(np.isnan(found), default, found)

    def _failed(self) -> Array:
        keys = [key for key in ("status", "failed", "censored") if key in self.found]
        if not keys:
            return np.ones(len(self.table.lines), bool)
        each = [self._status(key) for key in keys]
        disagree = np.ptp(np.array(each, np.int8), axis=0) > 0
        self._refuse(
            disagree, f"the columns {listed([quote(self.found[key]) for key in keys])} disagree", "Correct one."
        )
        return each[0]

    def _status(self, key: str) -> Array:
        cells, places = self.table.distinct(self.found[key])
        words = [
            re.sub(
                r"(?<=^[01])[.,]0+(e0)?$|\.$",
                "",
                re.sub(r"[\s_-]+", " ", unicodedata.normalize("NFKC", cell).casefold()),
            )
            for cell in cells
        ]

        def among(known: set[str]) -> Array:
            return np.array([word in known for word in words])

        if key == "status":
            remedy = "Head the column 'failed' if 1 means a failure, or 'censored' if it means a suspension."
            self._refuse(among(_YES | _NO)[places], "{cell} may mean failed or suspended", remedy, key)
        elif "f" in words and _SUSPENDED.isdisjoint(words):
            words = [{"f": "false" if "t" in words else "?"}.get(word, word) for word in words]
            self._refuse(among({"?"})[places], "{cell} may mean failed or false", "Write 1 and 0.", key)
        failed = among(_FAILED | (_NO if key == "censored" else _YES))
        unknown = ~(failed | among(_SUSPENDED | _YES | _NO))
        self._refuse(
            unknown[places], "{cell} is neither failed nor suspended", "Write failed or suspended (F or S).", key
        )
        return failed[places]

    def _labels(self, heading: str, matters: Array) -> Labels:
        """Names that differ only in case, spacing or a last full stop are one."""
        cells, places = self.table.distinct(heading)
        keys = [" ".join(cell.casefold().split()).removesuffix(".") for cell in cells]
        names: dict[str, str] = {}
        for place in np.flatnonzero(np.bincount(places[matters], minlength=len(cells))).tolist():
            if keys[place] not in ("", "-", "–"):
                names.setdefault(keys[place], re.sub(r"(?<=\d)\.0e0$", "", cells[place]))
        numbers = {key: number for number, key in enumerate(names)}
        of_row = np.where(matters, np.array([numbers.get(key, -1) for key in keys])[places], -1)
        remedy = "Fill it in; write 'unknown' if it is not known."
        self._refuse(
            matters & (of_row < 0),
            f"the cell under {quote(heading)} is empty".replace("{", "{{").replace("}", "}}"),
            remedy,
        )
        return Labels(list(names.values()), of_row)

    def _warn_of_unread(self, name: str) -> None:
        unread = [quote(title) for title in self.table.others if not _ASIDES.fullmatch(title)]
        if not {"status", "failed", "censored"} & set(self.found) and self.table.others:
            titles = listed([quote(title) for title in self.table.others])
            self.sources.warn(
                f"{name} has no column 'status', so every row counts as a failure. "
                f"If {titles} tells failures from suspensions, name it as in 'columns: {{status: …}}'."
            )
        elif unread:
            self.sources.warn(f"{name}: nothing is read from {listed(unread)}. Use 'columns' or 'by' if it matters.")

    def lives(self, groups: list[str], data: Node) -> LifeTable:
        rows = len(self.table.lines)
        time, failed = self._numbers("time", TIME, np.zeros(rows)), self._failed()
        count, after = self._numbers("count", PLAIN, np.ones(rows)), self._numbers("after", TIME, time)
        entry = self._numbers("entry", TIME, np.zeros(rows))
        self._refuse(
            (count != count.round()) | (count > 1e15), "{cell} is no number of units", "Give a whole number.", "count"
        )
        remedy = (
            "If it failed soon after, give a time by which it had, with 'after' 0. If it never worked, remove the row."
        )
        self._refuse(failed & (time == 0), "a failure at the age 0 fits no distribution of lives", remedy)
        self._refuse(
            after > time, "{cell} is later than the row's time", "'after' is the last age at which it worked.", "after"
        )
        self._refuse(~failed & (after < time) & (after > 0), "a suspended unit has {cell}", "Empty that cell.", "after")
        self._refuse(
            entry > time, "{cell} is later than the row's time", "'entry' is its age when watching began.", "entry"
        )
        self._refuse(~(time < 1e100), "{cell} is out of range", "Correct it.", "time")
        # A unit that was seen to enter had not failed before that.
        after = np.where(failed, np.maximum(after, entry), time)
        name = "the data" if data.is_list or data.frame is not None else Path(self.table.file).name
        self._warn_of_unread(name)
        labels = {heading: self._labels(heading, np.ones(rows, bool)) for heading in groups}
        for key, matters in (("mode", failed), ("system", np.ones(rows, bool))):
            labels |= {key: self._labels(self.found[key], matters)} if key in self.found else {}
        return LifeTable(name, Records(time, failed, count, after, entry), labels, self.table)
