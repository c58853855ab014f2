"""Ctrl-C, TERM and a full disk each end a command with one plain message."""

import os
import resource
import signal
import subprocess
import sys
import time

import psutil
import pytest

from tests.support import command

ENDLESS = """
    model:
      components: {p: {count: 6, needed: 4, life: {distribution: weibull, shape: 2, scale: 100}, repair: 10}}
      crews: 1
    simulation: {precision: 0.0001 %, max_events: 1e11, max_runs: 1e9}
    measures: [mean_unavailability(1e5)]
"""


def start(*arguments, cwd):
    pipes = {"stdout": subprocess.DEVNULL, "stderr": subprocess.PIPE, "text": True}
    return psutil.Popen([sys.executable, "-m", "relia", *map(str, arguments)], cwd=cwd, start_new_session=True, **pipes)


def ending_of(process):
    """Its status and last words. The pipe stays open for as long as any of its jobs lives."""
    try:
        said = process.communicate(timeout=60)[1]
    except subprocess.TimeoutExpired:
        os.killpg(process.pid, signal.SIGKILL)
        raise
    return process.returncode, [line for line in said.splitlines() if "so far" not in line and "compiling" not in line]


def test_ctrl_c_ends_watch_inside_a_simulation(write, tmp_path):
    process = start("watch", write(ENDLESS), cwd=tmp_path)
    next(line for line in process.stderr if "so far" in line)
    os.killpg(process.pid, signal.SIGINT)
    assert ending_of(process) == (0, [])


def test_term_ends_snakemake_and_its_jobs(write, tmp_path):
    process = start("run", write(ENDLESS), cwd=tmp_path)
    next(line for line in process.stderr if "so far" in line)
    assert len(process.children(recursive=True)) >= 2
    process.terminate()
    status, said = ending_of(process)
    assert status == 130 and len(said) == 1 and "stopped" in said[0]


@pytest.mark.parametrize("delay", [0, 0.3, 0.8, 1.5])
def test_ctrl_c_during_start_up(write, tmp_path, delay):
    process = start("run", write(ENDLESS), cwd=tmp_path)
    while not process.children():
        time.sleep(0.01)
    time.sleep(delay)
    os.killpg(process.pid, signal.SIGINT)
    status, said = ending_of(process)
    assert status == 130 and len(said) == 1 and "stopped" in said[0]


def test_a_failed_write_is_told_once_and_the_index_offers_nothing_old(write, tmp_path):
    study = "model: {components: {pump: {rate: %s, repair: 8}}}\nmeasures: [mttf]\nplots: [reliability]"
    assert command("run", write(study % 1e-3), cwd=tmp_path).returncode == 0
    index = tmp_path / "results/index.html"
    assert "study/report.html" in index.read_text()
    for most_bytes in (25_000, 0, 1024):
        limit = (resource.RLIMIT_FSIZE, (most_bytes, most_bytes))
        done = command(
            "run", write(study % 2e-3), cwd=tmp_path, preexec_fn=lambda limit=limit: resource.setrlimit(*limit)
        )
        (said,) = [line for line in done.stderr.splitlines() if "solved" not in line]
        assert done.returncode == 1 and "free space" in said
        assert not index.exists() or "study/report.html" not in index.read_text()
        assert (tmp_path / "results/study/OUT-OF-DATE.txt").exists()
