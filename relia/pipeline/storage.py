"""Writing files so that none is ever seen half written, and keeping track of which ones are relia's."""

import json
import os
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

WORK, MANIFEST, OUT_OF_DATE = ".relia", "manifest.json", "OUT-OF-DATE.txt"


def _flush(path: Path) -> None:
    with path.open("rb+") as file:
        os.fsync(file.fileno())


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """A temporary file that takes the place of `path` once it is whole."""
    path.parent.mkdir(parents=True, exist_ok=True)
    temporary = path.with_name(f".{path.name}.{os.getpid()}.partial")
    try:
        yield temporary
        _flush(temporary)
        temporary.replace(path)
    finally:
        temporary.unlink(missing_ok=True)


def write_text(path: Path, text: str) -> None:
    if not path.is_file() or path.read_bytes() != text.encode(errors="replace"):
        with replacing(path) as temporary:
            temporary.write_bytes(text.encode(errors="replace"))


def read_manifest(folder: Path) -> dict[str, Any]:
    """What relia last published in a study's folder; empty if that cannot be told."""
    try:
        found = json.loads((folder / MANIFEST).read_text(encoding="utf-8"))
    except (OSError, ValueError):
        return {}
    return found if isinstance(found, dict) and isinstance(found.get("files"), dict) else {}


def is_whole(folder: Path, digest: str) -> bool:
    manifest = read_manifest(folder)
    files = ((folder / name, size) for name, size in manifest.get("files", {}).items())
    return manifest.get("digest") == digest and all(
        path.is_file() and path.stat().st_size == size for path, size in files
    )


def mark_out_of_date(folder: Path, why: str) -> None:
    """Old results are kept, but they leave the index, and say that they are old."""
    if read_manifest(folder):
        # A full disk still has room for an empty file.
        (folder / OUT_OF_DATE).touch()
        with suppress(OSError):
            write_text(folder / OUT_OF_DATE, f"These results are from earlier inputs.\n{why}\n")


def install(staging: Path, folder: Path, manifest: dict[str, Any]) -> None:
    """Move finished files into a study's folder, and remove those that relia wrote before and no longer makes."""
    new = {
        path.relative_to(staging).as_posix(): path.stat().st_size
        for path in sorted(staging.rglob("*"))
        if path.is_file()
    }
    old = read_manifest(folder).get("files", {})
    for name in new:
        _flush(staging / name)
    # Should this be cut short, the manifest names every file that may be relia's, and matches no digest.
    write_text(folder / MANIFEST, json.dumps({"files": old | new}))
    for name in new:
        (folder / name).parent.mkdir(exist_ok=True)
        (staging / name).replace(folder / name)
    for name in old.keys() - new.keys():
        if (folder / name).resolve().is_relative_to(folder.resolve()) and (folder / name).is_file():
            (folder / name).unlink()
    write_text(folder / MANIFEST, json.dumps(manifest | {"files": new}, indent=1, ensure_ascii=False))
    (folder / OUT_OF_DATE).unlink(missing_ok=True)
