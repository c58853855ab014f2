"""Small studies share a process, since starting one takes as long as such a study."""

import json
from collections.abc import Iterable
from pathlib import Path

from relia.pipeline.storage import write_text
from relia.runs.studies import PlannedStudy
from relia.study.study import digest_of

_MOST_STUDIES = 5


def bundle(studies: Iterable[PlannedStudy], folder: Path, cores: int) -> None:
    """List the small studies that have work to do in files below `folder`, and tell each study its list."""
    small = [study for study in studies if study.plan and study.plan.is_small and not study.was_current]
    size = min(_MOST_STUDIES, len(small) // cores)
    if size < 2:
        return
    count = -(-len(small) // size)
    for members in (small[start::count] for start in range(count)):
        folders = [str(study.layout.folder) for study in members]
        listing = folder / f"{digest_of(folders)[:16]}.json"
        write_text(listing, json.dumps(folders))
        listing.with_suffix(".done").unlink(missing_ok=True)
        for study in members:
            study.bundle = listing.with_suffix(".done")
