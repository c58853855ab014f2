"""Input files as bytes and as text, with a record of every file that a study reads."""

import codecs
import hashlib
import re
import stat
import unicodedata
from dataclasses import dataclass, field
from pathlib import Path

from relia.core.errors import NOWHERE, InputError, Place, quote
from relia.core.limits import enforce

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_ODD_SPACES = re.compile("[\u00a0\u2000-\u200a\u202f\u205f\u3000\x85\u2028\u2029]")
_INVISIBLE = re.compile("[\ufeff\u200b\u2060\u00ad\u200e\u200f]")


@dataclass
class Sources:
    """The SHA-256 of each file read, and the warnings that reading them gave."""

    hashes: dict[str, str] = field(default_factory=dict)
    warnings: list[str] = field(default_factory=list)
    # The tables that results depend on; a table of scenarios only chooses among them.
    data_tables: list[str] = field(default_factory=list)

    def read_bytes(self, path: Path, limit_name: str, named_at: Place = NOWHERE) -> bytes:
        place = named_at if named_at.file else Place(str(path))
        try:
            status = path.stat()
            if not stat.S_ISREG(status.st_mode):
                raise InputError(f"{quote(str(path))} is not a file", "Name a file.", place)
            enforce(limit_name, status.st_size, Place(str(path)))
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
        encoding = _unicode_encoding(data)
        try:
            text = data.decode(encoding or "utf-8")
        except UnicodeDecodeError as error:
            if encoding:
                place = Place(str(path), data[: error.start].count(b"\n") + 1)
                raise InputError(f"the file is not valid {encoding}", "Save it again as UTF-8.", place) from None
            encoding = _legacy_encoding(data)
            text = data.decode(encoding, errors="replace")
            self.warn(f"{path.name} is not Unicode and was read as {encoding}. If names look wrong, save it as UTF-8.")
        text = re.sub("\r+\n|\r", "\n", text).rstrip("\x1a")
        return unicodedata.normalize("NFC", _INVISIBLE.sub("", _ODD_SPACES.sub(" ", text)))

    def warn(self, message: str) -> None:
        if message not in self.warnings:
            self.warnings.append(message)


def _unicode_encoding(data: bytes) -> str | None:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    head = data[:2000]
    if head.count(0) > len(head) // 5:
        return "utf-16-le" if head[1::2].count(0) > head[::2].count(0) else "utf-16-be"
    return None


def _legacy_encoding(data: bytes) -> str:
    # Detectors guess badly on the few letters that a table of numbers holds, so the two common cases come first.
    if not re.search(rb"[\x80-\xff]{3}", data):
        return "cp1252"
    high = re.findall(rb"[\x80-\xff]", data[:100_000])
    if sum(byte >= b"\xc0" for byte in high) >= 0.9 * len(high):
        return "cp1251"
    from charset_normalizer import from_bytes

    guess = from_bytes(data[:100_000]).best()
    return guess.encoding if guess else "cp1252"


def bundled_folder() -> Path:
    """Where the Snakefile, the workflow and the examples are: inside an installed package, or in the checkout."""
    package = Path(__file__).resolve().parents[1]
    return package / "bundled" if (package / "bundled").is_dir() else package.parent
