"""Finding out before a run whether anything can be written."""

import tempfile
from pathlib import Path

from relia.pipeline.storage import WORK
from relia.report.pages.index import withdraw_outdated

# Less than any report, and more than Snakemake's own records.
_PROBE_BYTES = 20_000


def prove_writable(results: Path) -> None:
    """Snakemake fails in many places and many words on a full disk. This raises one OSError first."""
    try:
        (results / WORK).mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryFile(dir=results / WORK) as file:
            file.write(bytes(_PROBE_BYTES))
    except OSError as error:
        withdraw_outdated(results)
        raise OSError(error.errno, error.strerror, str(results)) from None
