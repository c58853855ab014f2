"""Where a study's working files are. Everything below `results/.relia` is relia's own, and may be deleted."""

import re
import shutil
from dataclasses import dataclass
from pathlib import Path

from relia.pipeline.storage import write_text

_PART = re.compile(r"\.?([0-9a-f]{16}-[0-9a-f]{16}-[0-9]+)\..+")


@dataclass(frozen=True)
class Layout:
    folder: Path

    def rows(self, chunk: str) -> Path:
        """Written last, so it stands for the whole part."""
        return self.folder / "parts" / f"{chunk}.rows.parquet"

    def curves(self, chunk: str) -> Path:
        return self.folder / "parts" / f"{chunk}.curves.parquet"

    def keys(self, chunk: str) -> Path:
        return self.folder / "parts" / f"{chunk}.keys.npy"

    def piece(self, chunk: str, number: int | str) -> Path:
        return self.folder / "parts" / f"{chunk}.piece{number}.npz"

    def stamp(self, digest: str) -> Path:
        """A folder that exists once the results for this digest are published."""
        return self.folder / "published" / digest

    def early_stamp(self, digest: str) -> Path:
        """Where a bundle's job leaves the stamp, for the study's own job to move."""
        return self.folder / "early" / digest

    def note_solved(self, solved: int) -> None:
        with (self.folder / "solved.txt").open("a") as file:
            file.write(f"{solved}\n")

    def solved(self) -> int:
        """How many scenarios the jobs of this run have solved."""
        path = self.folder / "solved.txt"
        return sum(map(int, path.read_text().split())) if path.is_file() else 0

    def brief(self) -> Path:
        return self.folder / "brief.json"

    def told_trouble(self) -> Path:
        """An empty file, which even a full disk has room for: a job of this run has said why it failed."""
        return self.folder / "told-trouble"

    def begin_run(self) -> None:
        (self.folder / "solved.txt").unlink(missing_ok=True)

    def log(self, name: str) -> Path:
        return self.folder / "logs" / f"{name}.log"

    def part_names(self) -> list[str]:
        return sorted(path.name.split(".")[0] for path in (self.folder / "parts").glob("[0-9a-f]*.rows.parquet"))

    def note_failures(self, chunk: str, input_hash: str) -> None:
        path = self.folder / "parts" / f"{chunk}.failed"
        if input_hash:
            write_text(path, input_hash)
        else:
            path.unlink(missing_ok=True)

    def withdraw(self, chunks: list[str], input_hash: str) -> None:
        """Make the workflow publish again, and solve again the parts that are cut short or may have old messages."""
        for stamps in ("published", "early"):
            shutil.rmtree(self.folder / stamps, ignore_errors=True)
        for chunk in chunks:
            failed = self.folder / "parts" / f"{chunk}.failed"
            if not self.curves(chunk).is_file() or (failed.is_file() and failed.read_text() != input_hash):
                self.rows(chunk).unlink(missing_ok=True)

    def prune(self, chunks: list[str]) -> None:
        """Remove the parts and logs of other plans, and files that a killed job left."""
        current = set(chunks)
        for path in [*(self.folder / "parts").glob("*"), *(self.folder / "logs").glob("*")]:
            if (found := _PART.fullmatch(path.name)) and (found[1] not in current or path.suffix == ".partial"):
                path.unlink(missing_ok=True)
