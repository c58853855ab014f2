import os

import pytest

import relia
from relia.cli import main
from relia.core.limits import LIMITS
from tests.hostile import write_past_the_limit
from tests.support import refusal


@pytest.mark.parametrize("name", LIMITS)
def test_each_limit_is_refused_by_name(tmp_path, monkeypatch, name):
    if name in ("states", "transitions", "state_values", "diagram_nodes"):
        monkeypatch.setenv(f"RELIA_MAX_{name.upper()}", "20000")
    try:
        message = " ".join(relia.run_study(write_past_the_limit(name, tmp_path)).failures)
    except relia.InputError as error:
        message = str(error)
    assert f"--limit {name}=N" in message and message.startswith(str(tmp_path))


def test_a_limit_can_be_changed_by_flag_and_by_config(write, capsys):
    path = write("model: data-link\nsweep: {R: [1, 2, 3]}", "config/studies/study.yaml")
    write("limits: {scenarios: 2}", "config/config.yaml")
    assert main(["check", str(path)]) == 1 and "limit of 2 scenarios" in capsys.readouterr().err
    assert main(["check", "--limit", "scenarios=3", str(path)]) == 0


def test_limits_of_one_study_do_not_reach_the_next(write):
    before, text = dict(os.environ), "model: data-link\nsweep: {R: [1, 2, 3]}\nmeasures: [mttf]"
    write("limits: {scenarios: 2}", "config/config.yaml")
    assert "limit of 2 scenarios" in str(refusal(write(text, "config/studies/study.yaml")))
    assert len(relia.run_study(write(text)).summary) == 3 and dict(os.environ) == before
