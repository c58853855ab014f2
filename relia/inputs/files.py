"""Input files as bytes and as text, with a record of every file that a study reads."""

import hashlib
import re
import stat
import unicodedata
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import chardet

from relia.core.errors import NOWHERE, InputError, Place, quote
from relia.core.limits import USUAL_LIMITS, Limits

_UNICODE = ("utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32")
_CODE_PAGES = ("cp1252", "cp1251", "cp1253", "cp932", "gb18030", "cp949")
# A table of numbers has too few letters to tell code pages apart, so the commonest gets a head start.
_HEAD_START = {"cp1252": 7}
_TELLING_BYTES = re.compile(rb"[\x00\x80-\xff]")
_ODD_SPACES = re.compile("[\u00a0\u2000-\u200a\u202f\u205f\u3000\x85\u2028\u2029]")
_INVISIBLE = re.compile("[\ufeff\u200b\u2060\u00ad\u200e\u200f]")


@dataclass
class Sources:
    """The SHA-256 of each file read, and the warnings that reading them gave."""

    limits: Limits = USUAL_LIMITS

    hashes: dict[str, str] = field(default_factory=dict)
    warnings: list[str] = field(default_factory=list)
    # The tables that results depend on; a table of scenarios only chooses among them.
    data_tables: list[str] = field(default_factory=list)

    # The units that tables were written in.
    units: set[str] = field(default_factory=set)

    # The distributions that were fitted to data, by what they were fitted from.
    fits: dict[str, Any] = field(default_factory=dict)

    # Every file that was asked for, whether or not it could be read.
    named: list[Path] = field(default_factory=list)

    def read_bytes(self, path: Path, limit_name: str, named_at: Place = NOWHERE) -> bytes:
        self.named.append(path)
        place = named_at if named_at.file else Place(str(path))
        try:
            status = path.stat()
            if not stat.S_ISREG(status.st_mode):
                raise InputError(f"{quote(str(path))} is not a file", "Name a file.", place)
            self.limits.enforce(limit_name, status.st_size, Place(str(path)))
            data = path.read_bytes()
        except (OSError, ValueError) as error:
            cause = f"cannot read {quote(str(path))}: {getattr(error, 'strerror', None) or error}"
            raise InputError(cause, "Check the path; it starts from the file that names it.", place) from None
        self.hashes[str(path)] = hashlib.sha256(data).hexdigest()
        return data

    def read_text(self, path: Path, named_at: Place = NOWHERE) -> str:
        return self.decode(self.read_bytes(path, "file_bytes", named_at), path)

    def decode(self, data: bytes, path: Path) -> str:
        """Text with one kind of line end and one kind of space, whatever system saved it."""
        encoding = _encoding_of(data)
        try:
            text = data.decode(encoding)
        except UnicodeDecodeError as error:
            place = Place(str(path), data[: error.start].count(b"\n") + 1)
            raise InputError(f"the file is not valid {encoding}", "Save it again as UTF-8.", place) from None
        if not encoding.startswith("utf"):
            self.warn(f"{path.name} is not Unicode and was read as {encoding}. If names look wrong, save it as UTF-8.")
        text = re.sub("\r+\n|\r", "\n", text).rstrip("\x1a")
        return unicodedata.normalize("NFC", _INVISIBLE.sub("", _ODD_SPACES.sub(" ", text)))

    def warn(self, message: str) -> None:
        if message not in self.warnings:
            self.warnings.append(message)


def _encoding_of(data: bytes) -> str:
    # Lines of plain ASCII say nothing of the encoding, and would drown the few that do.
    sample = b"".join(filter(_TELLING_BYTES.search, data.splitlines(keepends=True)))
    guesses = chardet.detect_all(
        sample, ignore_threshold=True, include_encodings=_UNICODE + _CODE_PAGES, compat_names=False
    )
    best = max(guesses, key=lambda guess: guess["confidence"] * _HEAD_START.get(guess["encoding"] or "", 1))
    return best["encoding"] or "utf-8"


def bundled_folder() -> Path:
    """Where the Snakefile, the workflow and the examples are: inside an installed package, or in the checkout."""
    package = Path(__file__).resolve().parents[1]
    return package / "bundled" if (package / "bundled").is_dir() else package.parent
