"""`results/index.html`, which links every report that is up to date."""

import hashlib
from contextlib import suppress
from pathlib import Path
from typing import Any
from urllib.parse import quote

from relia.kinds import KIND_HEADINGS
from relia.pipeline.storage import OUT_OF_DATE, mark_out_of_date, read_manifest, write_text
from relia.report.pages.templating import render

_MARK = '<meta name="generator" content="relia">'


def _is_current(folder: Path, manifest: dict[str, Any]) -> bool:
    try:
        unchanged = all(
            hashlib.sha256((folder / path).read_bytes()).hexdigest() == digest
            for path, digest in manifest["inputs"].items()
        )
    except (OSError, KeyError):
        return False
    return unchanged and not (folder / OUT_OF_DATE).exists()


def _is_ours(index: Path) -> bool:
    return not index.exists() or _MARK in index.read_text(encoding="utf-8", errors="replace")


def _manifests(results: Path) -> list[tuple[Path, dict[str, Any]]]:
    return [(folder, read_manifest(folder)) for folder in sorted(results.iterdir()) if folder.is_dir()]


def withdraw_outdated(results: Path) -> None:
    """For when the index cannot be written. Removing it takes no room, and the next run makes it again."""
    with suppress(OSError):
        outdated = [
            folder for folder, manifest in _manifests(results) if manifest and not _is_current(folder, manifest)
        ]
        if outdated and _is_ours(results / "index.html"):
            (results / "index.html").unlink(missing_ok=True)
        for folder in outdated:
            mark_out_of_date(folder, "Run the workflow again to replace them.")


def write_index(results: Path, broken: dict[str, str]) -> None:
    """`broken` has the error of each study that could not be read."""
    if not _is_ours(path := results / "index.html"):
        return
    found = _manifests(results)
    studies = [
        {"verdict": "", "picture": "", "missed": []} | manifest | {"name": folder.name, "link": quote(folder.name)}
        for folder, manifest in found
        if _is_current(folder, manifest)
    ]
    groups = {heading: [one for one in studies if one["kind"] == kind] for kind, heading in KIND_HEADINGS.items()}
    write_text(path, render("index.html", groups={key: some for key, some in groups.items() if some}, broken=broken))
