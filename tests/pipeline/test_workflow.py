"""The real workflow, in processes of its own."""

import errno
import fcntl
import os
import re
import resource
import shutil
import signal
import subprocess
import sys
import threading
import time
from unittest.mock import Mock

import pandas as pd
import pyarrow.parquet as pq
import pytest

import relia
from relia.core.limits import USUAL_LIMITS
from relia.pipeline import storage
from relia.pipeline.locks import take_lock
from relia.runs.studies import plan_study
from relia.runs.summary import summarise
from relia.study.study import read_study
from tests.support import MODELS, ROOT, close, command

QUICK = "model: ../models/link.yaml\nmeasures: [mttf]\ntimes: [500 h]\nplots: [mttf]\n"
SNAKEMAKE = [sys.executable, "-m", "snakemake", "--cores", "2"]


@pytest.fixture
def workspace(tmp_path):
    folder = tmp_path / "my {work} $pace"
    assert command("init", "--empty", folder, cwd=tmp_path).returncode == 0
    shutil.copy(MODELS / "data-link.yaml", folder / "config/models/link.yaml")
    return folder


def add(workspace, name, text):
    (workspace / "config/studies" / f"{name}.yaml").write_text(text, encoding="utf-8")


def snakemake(workspace, *arguments, **options):
    return command(*arguments, cwd=workspace, module="snakemake", **options)


def solved(done):
    return sum(int(count) for count in re.findall(r": solved (\d+) scenario", done.stderr))


def summary(workspace, name):
    return pd.read_parquet(workspace / "results" / name / "summary.parquet")


def test_reruns_are_incremental_and_never_stale(workspace):
    add(workspace, "s", QUICK + "sweep: {Pk: [0.5, 0.7]}")
    first, model, results = snakemake(workspace), workspace / "config/models/link.yaml", workspace / "results/s"
    assert (first.returncode, solved(first)) == (0, 2)
    assert "s: up to date" in snakemake(workspace, "--cores", "all").stderr

    (results / "plots/mine.png").write_text("the user's own")
    add(workspace, "s", QUICK + "sweep: {Pk: [0.5, 0.9, 0.7]}")
    assert solved(snakemake(workspace)) == 1
    assert summary(workspace, "s").value.tolist() == close([443.491573335, 538.527922332, 491.16097105])

    text, before = model.read_text(), model.stat()
    model.write_text(text + "# a comment\n")
    (results / "table.csv").unlink()
    assert solved(snakemake(workspace)) == 0 and (results / "table.csv").exists()

    # The same size and the same time of change, but another value.
    model.write_text(text.replace("R: {value: 3", "R: {value: 2"))
    os.utime(model, ns=(before.st_atime_ns, before.st_mtime_ns))
    add(workspace, "s", QUICK + "sweep: {Lk: [1.8e-5, 1]}")
    assert solved(snakemake(workspace)) == 2 and summary(workspace, "s").value[0] == close(482.060787427)
    assert sorted(path.name for path in (results / "plots").iterdir()) == [
        "mine.png",
        "mttf_vs_Lk.png",
        "mttf_vs_Lk.svg",
    ]
    assert len(list((workspace / "results/.relia").rglob("*.rows.parquet"))) == 1


def test_small_studies_share_a_job_but_not_their_troubles(workspace):
    for number in range(3):
        add(workspace, f"s{number}", QUICK + f"set: {{R: {number + 1}}}")
    (workspace / "results").mkdir(exist_ok=True)
    (workspace / "results/s1").write_text("in the way")
    done = snakemake(workspace, "--cores", "1")
    assert len(list((workspace / "results/.relia/bundles").glob("*.done"))) == 1
    assert done.returncode != 0 and "Studies complete: 2 of 3" in done.stderr and "results/s1" in done.stderr
    assert len(done.stderr.splitlines()) <= 25
    for name in ("s0", "s2"):
        assert summary(workspace, name).equals(relia.run_study(workspace / f"config/studies/{name}.yaml").summary)


def test_broken_studies_and_scenarios_do_not_stop_the_others(workspace):
    add(workspace, "breaks later", QUICK)
    add(workspace, "2024_01", QUICK)
    assert (
        snakemake(workspace, "--config", "studies=2024_01").returncode == 0
        and not (workspace / "results/breaks later").exists()
    )
    assert snakemake(workspace).returncode == 0 and "breaks later" in (workspace / "results/index.html").read_text()

    add(workspace, "breaks later", QUICK + "swep: {'{x}': 1}")
    add(workspace, "{half} $(good)", QUICK + "sweep: {Pk: [0.5, 2]}")
    for _ in range(2):
        done = snakemake(workspace)
        assert (
            done.returncode != 0
            and "breaks later.yaml:5: unknown key 'swep'" in done.stderr
            and "Scenario 'Pk=2'" in done.stderr
            and "WorkflowError" not in done.stderr
        )
    assert summary(workspace, "{half} $(good)").status.tolist() == ["ok", "failed"]
    index = (workspace / "results/index.html").read_text()
    assert "breaks%20later/report" not in index and "breaks later.yaml:5: unknown key" in index
    assert "2024_01" in index and "%7Bhalf%7D" in index
    assert "earlier inputs" in relia.read_results(workspace / "results/breaks later").warnings[0]
    *_, closing = lines = done.stderr.splitlines()
    assert len(lines) <= 25 and closing == "relia: Studies complete: 1 of 3. Open results/index.html"
    assert "Did you mean '2024_01'" in snakemake(workspace, "--config", "studies=2024_01x").stderr


def test_a_dry_run_and_snakemakes_own_report(workspace):
    add(workspace, "s", QUICK + "sweep: {Pk: [0.5, 0.7]}")
    assert snakemake(workspace, "--dry-run").returncode == 0 and list((workspace / "results").iterdir()) == []
    assert snakemake(workspace).returncode == 0
    done = snakemake(workspace, "--report", "all.zip")
    assert done.returncode == 0, done.stderr
    assert b"mttf_vs_Pk.png" in (workspace / "all.zip").read_bytes()


def test_run_from_anywhere_with_strict_and_diff(tmp_path, write):
    study = (
        "model: data-link\nmeasures: [mttf]\nplots: []\nsweep: {Pk: [0.5, 0.99]}\nrequirements: {long: mttf >= 500 h}\n"
    )
    write(study, "in/s.yaml")
    done = command("run", "in/s.yaml", "--results", "old {x}", "--cores", "1", cwd=tmp_path)
    assert done.returncode == 0 and re.search(r"Pk=0.99 +559.7449", done.stdout) and "solved 2" in done.stderr
    assert sorted(path.name for path in tmp_path.iterdir()) == ["in", "old {x}"]
    assert command("run", "in/s.yaml", "--results", "old {x}", "--strict", cwd=tmp_path).returncode == 1

    write(study + "set: {R: 4}\n", "in/s.yaml")
    done = command("run", "in/s.yaml", "missing.yaml", cwd=tmp_path)
    assert done.returncode == 1 and "636.2405" in done.stdout and "missing.yaml" in done.stderr
    told = command("diff", "old {x}", "results", cwd=tmp_path).stdout
    assert "study.set.R: (absent) → 4" in told and "Pk=0.99: mttf: 559.74487 → 636.240527 h (+13.67%)" in told
    assert "None of the 6 common results moved" in command("diff", "results/s", "results/s", cwd=tmp_path).stdout


def test_the_result_files(run, write, tmp_path):
    model = {"parameters": {"value": 1, "time": 2}, "components": {"unit": {"rate": "value / time", "repair": 1}}}
    study = {
        "model": model,
        "sweep": {"value": [1, 2], "time": [4]},
        "baseline": {"value": 4},
        "measures": ["mttf", "reliability(time)"],
        "times": [0, 1],
        "plots": [],
    }
    assert command("run", write(study), cwd=tmp_path).returncode == 0
    folder = tmp_path / "results/study"
    rows, curves = (pq.read_table(folder / name) for name in ("summary.parquet", "curves.parquet"))
    assert rows.column_names[:15] == [
        "scenario",
        "param_value",
        "time",
        "item",
        "measure",
        "at",
        "value",
        "lower",
        "upper",
        "change",
        "unit",
        "method",
        "error",
        "status",
        "note",
    ]
    assert curves.column_names[:9] == [
        "scenario",
        "value",
        "param_time",
        "time",
        "reliability",
        "unreliability",
        "failure_density",
        "hazard",
        "availability",
    ]
    assert rows["change"].to_pylist()[::2] == close([7, 3, 0]) and rows["at"].to_pylist() == [None, 4, None, 4, None, 2]
    assert all(
        table.schema.metadata[b"format_version"] == b"1" and len(table.schema.metadata[b"input_hash"]) == 64
        for table in (rows, curves)
    )
    assert (
        pd.read_csv(folder / "table.csv")["mttf [h]"].tolist() == [4, 2, 0.5]
        and len((folder / "table.md").read_text().splitlines()) == 5
    )
    assert relia.read_results(folder).summary.equals(run(study).summary)
    assert pd.read_csv(folder / "model/rate_matrix.csv", index_col=0).to_numpy().tolist() == [[-0.25, 0.25], [0, 0]]
    saved = run(study).results.save(tmp_path / "saved").parent
    assert {path.relative_to(saved) for path in saved.rglob("*")} == {
        path.relative_to(folder) for path in folder.rglob("*")
    }
    assert "dP_S0/dt = - (value/time)·P_S0" in (folder / "model/equations.txt").read_text(encoding="utf-8")


SAMPLED = """model: power-train-battery
measures: [unreliability(10 y)]
simulation: {precision: 5 %}
times: [1 y]
plots: []
"""
UNCERTAIN = """model: data-link
measures: [reliability(500 h)]
times: [1]
plots: []
uncertainty: {samples: 32768, parameters: {Lr: {failures: 2, hours: 1e4}, Pk: {failures: 1, trials: 120}}}
"""


def test_sampling_is_split_across_jobs_and_gives_the_same_numbers(workspace):
    add(workspace, "simulated", SAMPLED)
    add(workspace, "uncertain", UNCERTAIN)
    assert snakemake(workspace, "--cores", "2").returncode == 0
    for name in ("simulated", "uncertain"):
        assert len(list((workspace / "results/.relia/studies").glob(f"{name}-*/parts/*.npz"))) > 1
        assert summary(workspace, name).equals(relia.run_study(workspace / f"config/studies/{name}.yaml").summary)


@pytest.mark.parametrize(
    ("moment", "how"),
    [("locks", signal.SIGKILL), ("parts", signal.SIGINT), ("parts", signal.SIGKILL), ("staging", signal.SIGKILL)],
)
def test_a_killed_run_leaves_whole_results_and_is_finished_by_the_next(workspace, moment, how):
    add(workspace, "s", QUICK)
    assert snakemake(workspace).returncode == 0
    before, work = summary(workspace, "s"), workspace / "results/.relia"
    # Enough scenarios for two parts.
    add(workspace, "s", QUICK + "sweep: {Lk: {from: 0, to: 1, points: 25002}}")
    signs = {
        "locks": "../s/OUT-OF-DATE.txt",
        "parts": "studies/*/parts/*-1.rows.parquet",
        "staging": "studies/*/staging/files/summary.parquet",
    }
    with subprocess.Popen(
        SNAKEMAKE, cwd=workspace, stderr=subprocess.DEVNULL, stdout=subprocess.DEVNULL, start_new_session=True
    ) as process:
        while not list(work.glob(signs[moment])):
            assert process.poll() is None, "the run ended before it could be killed"
            time.sleep(0.005)
        os.killpg(process.pid, how)
        assert process.wait(60) != 0
    assert summary(workspace, "s").equals(before)
    assert snakemake(workspace).returncode == 0
    undisturbed, results = (
        relia.run_study(workspace / "config/studies/s.yaml"),
        relia.read_results(workspace / "results/s"),
    )
    assert results.summary.equals(undisturbed.summary) and results.curves.equals(undisturbed.curves)
    assert not results.warnings and not list(work.rglob("*.partial"))


def test_files_that_cannot_be_written_leave_earlier_results_whole(workspace, monkeypatch):
    add(workspace, "s", QUICK + "sweep: {Pk: [0.5, 0.7]}")
    assert snakemake(workspace).returncode == 0
    before = {path: path.read_bytes() for path in (workspace / "results/s").rglob("*.*")}
    add(workspace, "s", QUICK + "sweep: {Pk: [0.5, 0.9]}")
    done = snakemake(workspace, preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (25_000, 25_000)))
    assert done.returncode != 0 and "free space" in done.stderr
    assert {path: path.read_bytes() for path in before} == before
    assert snakemake(workspace).returncode == 0 and summary(workspace, "s").Pk.tolist() == [0.5, 0.9]

    # Old numbers are never printed as new, even if the run ends before it can mark them.
    add(workspace, "s", QUICK + "sweep: {Pk: [0.6]}")
    done = command("run", "config/studies/s.yaml", "--no-such-flag", cwd=workspace)
    assert done.returncode != 0 and not done.stdout
    assert not relia.read_results(workspace / "results/s").warnings
    monkeypatch.setattr(storage, "write_text", Mock(side_effect=OSError("No space left on device")))
    storage.mark_out_of_date(workspace / "results/s", "")
    assert relia.read_results(workspace / "results/s").warnings


def test_two_runs_in_one_folder_take_turns(workspace):
    add(workspace, "s", QUICK)
    runs = [subprocess.Popen(SNAKEMAKE, cwd=workspace, stderr=subprocess.PIPE, text=True) for _ in range(2)]
    said = "".join(run.communicate()[1] for run in runs)
    assert [run.returncode for run in runs] == [0, 0] and said.count(": solved 1 scenario") == 1 and "waiting" in said


@pytest.mark.parametrize("delay", [0, 0.05])
def test_ctrl_c_just_after_solving_ends_the_command(write, tmp_path, delay):
    arguments = [sys.executable, "-m", "relia", "run", write("model: data-link")]
    pipes = {"stdout": subprocess.DEVNULL, "stderr": subprocess.PIPE, "text": True}
    with subprocess.Popen(arguments, cwd=tmp_path, start_new_session=True, **pipes) as process:
        next(line for line in process.stderr if "solved" in line)
        time.sleep(delay)
        os.killpg(process.pid, signal.SIGINT)
        said = process.communicate(timeout=30)[1]
    assert process.returncode == 130 and "stopped" in said and "Traceback" not in said


def test_a_home_folder_that_cannot_be_written(write, tmp_path):
    variables = {name: value for name, value in os.environ.items() if not name.startswith(("XDG_", "MPL"))}
    variables["HOME"] = str(write("a file holds no folders, even for root", "home"))
    done = command("run", write("model: data-link\nplots: []"), cwd=tmp_path, env=variables)
    assert done.returncode == 0 and "559.74" in done.stdout


def test_a_file_system_without_locks_is_not_waited_on(tmp_path, monkeypatch, capsys):
    monkeypatch.setattr(fcntl, "flock", Mock(side_effect=OSError(errno.ENOSYS, "not implemented")))
    (tmp_path / "run.lock").write_text("left by a killed run")
    take_lock(tmp_path / "run.lock", tmp_path)
    assert "has no locks" in capsys.readouterr().err


def test_a_manifest_that_cannot_be_read_is_no_success(write, tmp_path, capsys):
    study = plan_study(write("model: data-link"), tmp_path, tmp_path / "work", USUAL_LIMITS, [])
    study.layout.stamp(study.plan.digest).mkdir(parents=True)
    write("{cut sh", "study/manifest.json")
    assert not summarise([study], tmp_path) and "cannot be read back" in capsys.readouterr().err


@pytest.mark.parametrize("limit", ["max", "when"])
def test_a_job_is_sized_by_its_largest_scenario_wherever_that_stands(write, limit):
    events = {
        f"{x} {step}": {"when": when, "rate": 1, "do": {x: f"{x} + {step}"}}
        for x in "ab"
        for step, when in ((1, f"{x} < N"), (-1, f"{x} > 0"))
    }
    state = dict.fromkeys("ab", {"initial": 0, "max": "N"} if limit == "max" else 0)
    model = {"parameters": {"N": 2}, "state": state, "events": events, "failure": "a == N"}
    scenarios = {"small": {"N": 2}, "big": {"N": 3200}, "other": {"N": 3}}
    assert read_study(write({"model": model, "scenarios": scenarios, "measures": ["mttf"]})).cost.megabytes >= 3300


def test_watch_follows_the_study_and_the_files_it_names(write, tmp_path):
    model = "components: {u: {mtbf: %s}}\n"
    write(model % 100, "m.yaml")
    arguments = [sys.executable, "-m", "relia", "watch", write("model: m.yaml\nmeasures: [mttf]")]
    with subprocess.Popen(
        arguments, cwd=tmp_path, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, encoding="utf-8"
    ) as process:
        stopper = threading.Timer(120, process.kill)
        stopper.start()
        for words, value in (("MTTF: 100 h", "1 /h"), ("m.yaml:1: wrong unit", 150), ("100 → 150 h (+50%)", 150)):
            next(line for line in process.stdout if words in line)
            write(model % value, "m.yaml")
        process.send_signal(signal.SIGINT)
        assert process.wait() == 0
        stopper.cancel()
    assert sorted(path.name for path in tmp_path.iterdir()) == ["m.yaml", "study.yaml"]


def test_init_overwrites_nothing(workspace):
    (workspace / "Snakefile").write_text("# mine")
    done = command("init", workspace, cwd=workspace)
    assert done.returncode == 1 and "overwritten" in done.stderr and (workspace / "Snakefile").read_text() == "# mine"


@pytest.mark.parametrize(("release", "count"), [("format-1", 3), ("release-1.0", 4)])
def test_a_stored_workspace_opens_and_runs(tmp_path, release, count):
    folder = shutil.copytree(ROOT / "tests/stored" / release, tmp_path / "stored")
    old = {path.name: relia.read_results(path) for path in (folder / "results").iterdir() if path.is_dir()}
    assert len(old) == count and snakemake(folder, "--cores", "all").returncode == 0
    for name, stored in old.items():
        assert stored.summary.equals(
            pd.read_parquet(ROOT / "tests/stored" / release / "results" / name / "summary.parquet")
        )
        assert stored.answers and len(stored.table)
        new = relia.read_results(folder / "results" / name)
        for before, after in ((stored.summary, new.summary), (stored.curves, new.curves)):
            kept = before.columns.drop(["error", "method", "note"], errors="ignore")
            pd.testing.assert_frame_equal(before[kept], after[kept], rtol=1e-9, atol=1e-30)
    told = command("diff", ROOT / "tests/stored" / release / "results", "results", cwd=folder).stdout
    assert told.count("None of the") == count, told
