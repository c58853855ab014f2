import signal

import pytest
from hypothesis import settings

from relia.numerics import compiled
from tests.support import Tables

settings.register_profile("relia", derandomize=True, deadline=None, max_examples=100, database=None)
settings.load_profile("relia")


@pytest.fixture
def write(tmp_path):
    def write(content, name="study.yaml"):
        path = tmp_path / name
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(content if isinstance(content, bytes) else Tables.text_of(content).encode())
        return path

    return write


@pytest.fixture
def run(write):
    """Solve a study that is given as text, as bytes, or as a dictionary."""
    return lambda content, name="study.yaml", **options: Tables(write(content, name), **options)


@pytest.fixture
def long_run_as_solved(monkeypatch):
    """For tests of numerics, whose chains are slow on purpose: no row is marked for how long it takes to settle."""
    monkeypatch.setattr("relia.kinds.system.routes.mark_unsettled", lambda *_: None)


def pytest_configure():
    # A shell's background job ignores Ctrl-C and hands that on, and some tests send it to the commands that they start.
    signal.signal(signal.SIGINT, signal.default_int_handler)
    # Whichever test first needed a kernel would find this message in its output.
    compiled._announce_compiling = lambda: None
