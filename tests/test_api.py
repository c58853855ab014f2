"""relia from Python."""

import dataclasses
import inspect
import math
import pickle

import matplotlib
import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure

import relia
from relia.core import terminal
from relia.kinds.keys import PLOT_KEYS
from tests.support import STUDIES, close, refusal

STUDY = {"model": "data-link", "sweep": {"Pk": np.array([0.5, 0.9])}, "measures": ("mttf", "reliability(500 h)")}


def test_a_dict_with_numbers_arrays_and_frames_touches_no_file(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    model = {"parameters": {"L": np.float32(0.5), "N": np.int64(1)}, "components": {"u": {"rate": "L", "count": "N"}}}
    frame = pd.DataFrame({"L [1/y]": [8760, np.nan, 1.25]}, index=["fast", "as is", "slow"])
    results = relia.run_study({"model": model, "scenarios": frame, "sweep": {"N": range(1, 3)}, "measures": ["mttf"]})
    assert results.table["mttf [h]"].tolist() == close([1, 0.5, 2, 1, 7008, 3504])
    assert results.table.scenario[2] == "as is, N=1" and not list(tmp_path.iterdir())


def test_frames_and_arrays_stand_for_every_table():
    log = pd.DataFrame({"result": [True] * 22})
    plan = relia.run_study(
        {"kind": "test_plan", "target": 0.9, "confidence": 0.9, "observed": log, "measures": ["accepted"]}
    )
    assert plan.summary.value[0] == 1
    times = np.array([1.0, 2.0, 6.0])
    for observed in (times, pd.Series(times), pd.DataFrame({"duration": pd.to_timedelta(times, "h")})):
        faults = {"f": {"rate": 1, "repair": {"observed": observed}}}
        study = {"kind": "time_reserve", "reserve": {"per_repair": 4}, "faults": faults, "measures": ["repair_mean"]}
        assert relia.run_study(study, curves=False).summary.value[0] == close(3)


def test_set_changes_parameters_and_the_hash():
    path = STUDIES / "data-link-switch-success.yaml"
    plain, changed = (
        relia.run_study(path, curves=False),
        relia.run_study(path=path, set={"R": 4, "Tk": "1 ms"}, curves=False),
    )
    assert changed.table.set_index("Pk").loc[0.99, "mttf [h]"].max() == close(636.240527065)
    assert plain.input_hash != changed.input_hash and plain.curves.empty


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"set": {"Pkk": 1}}, "study['set']['Pkk']: unknown parameter"),
        ({"set": {"Pk": math.nan}}, "NaN"),
        ({"title": print}, "cannot stand"),
    ],
)
def test_mistakes_name_their_key(change, words):
    assert words in str(refusal(STUDY | change))


def test_without_curves_the_warnings_stay():
    assert "cannot fail" in relia.run_study(STUDY, set={"L0": 0, "Lk": 0}, curves=False).warnings[0]


def test_saved_results_read_back_and_both_plot(tmp_path):
    settings, results = dict(matplotlib.rcParams), relia.run_study(STUDY | {"plots": ["mttf"]})
    assert results.save(tmp_path / "out") == tmp_path / "out/report.html"
    stored = relia.read_results(tmp_path / "out")
    assert stored.summary.equals(results.summary) and stored.table.equals(results.table)
    for either in (results, stored):
        figure = either.plot("mttf", x="Pk")
        assert isinstance(figure, Figure) and figure._repr_png_().startswith(b"\x89PNG")
        assert figure.axes[0].lines[0].get_ydata().tolist() == close([443.491573335, 538.527922332])
        assert len(either.plot("hazard").axes[0].lines) == 2 and either.plot().axes
        with pytest.raises(relia.InputError, match="mttf"):
            either.plot("mtff")
    stored.save(tmp_path / "copy")
    assert {path.name for path in (tmp_path / "copy").rglob("*")} == {
        path.name for path in (tmp_path / "out").rglob("*")
    }
    assert dict(matplotlib.rcParams) == settings


def test_plot_takes_every_key_of_a_plot(tmp_path):
    assert set(inspect.signature(relia.Results.plot).parameters) == {"self", *PLOT_KEYS.keys}
    results = relia.run_study(STUDY | {"plots": []})
    axes = results.plot("mttf", x="Pk", x_unit="%", y_unit="d", y_limits=("12 d", 600), y_label="Life").axes[0]
    assert axes.lines[0].get_xydata().ravel().tolist() == close([50, 443.491573335 / 24, 90, 538.527922332 / 24])
    assert axes.get_ylim() == close((12, 25)) and axes.get_ylabel() == "Life (d)"
    stored = relia.read_results(results.save(tmp_path).parent)
    assert stored.plot("mttf", y_label="Life").axes[0].get_ylabel() == "Life (h)"
    assert stored.plot("mttf", x="scenario", y_scale="log").axes[0].get_xscale() == "log"
    with pytest.raises(relia.InputError, match="'y_unit' needs the study"):
        stored.plot("mttf", y_unit="d")


def test_results_stay_plain_data():
    results = relia.run_study(STUDY | {"title": "<b>link</b>"})
    assert pickle.loads(pickle.dumps(results)).table.equals(results.table)
    assert len(dataclasses.asdict(results)) == 7 and dataclasses.replace(results, answers=[]).table["mttf"][0] == close(
        443.491573335
    )
    shown = results._repr_html_()
    assert "&lt;b&gt;link" in shown and "443.492" in shown and results.answers[0] in shown


def test_a_long_solve_shows_progress(monkeypatch, capsys):
    monkeypatch.setattr(terminal, "_FIRST_SIGN_SECONDS", 0.0)
    relia.run_study(STUDY)
    assert "s so far" in capsys.readouterr().err
