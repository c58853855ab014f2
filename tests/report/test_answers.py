"""What a report says and shows, where it could mislead."""

import numpy as np
import pytest

import relia
from relia.core.pictures import Chart, Series
from relia.report.charts.gallery import pictures
from relia.report.charts.images import draw
from relia.report.pages.index import write_index
from relia.report.tables.comparison import cell
from relia.report.tables.readable import readable_comparison
from tests.support import STUDIES, close, command, refusal, view_of

PAIR = {
    "parameters": {"T": {"value": "8 h", "label": "Repair time"}, "L": "1e-4 /h"},
    "components": {"pump": {"rate": "L", "repair": "T"}, "valve": {"rate": "2e-4 /h", "repair": "T"}},
    "works": "pump or valve",
}
SWEPT = {"model": PAIR, "sweep": {"T": ["1 h", "8 h", "48 h"]}}


def said(study):
    return " ".join(relia.run_study(STUDIES / f"{study}.yaml" if isinstance(study, str) else study).answers)


@pytest.mark.parametrize(
    ("study", "words"),
    [
        ("raid6", "is 'read error in a rebuild', with 0.999549 (scenario 'rebuild=24 h, URE=1e-15')"),
        ("raid6", "changes across the sweep: 'third disk fails' leads in 'rebuild=6 h, URE=0' and 3 more"),
        ("reserve-moments", "The lower bound is from 0.4 (short) to 0.8 (long), and the upper is from 0.97143"),
        ("data-link-interruption", "13.47 ms. That holds only with the baseline's Lk (switch failure rate) = 0 /h"),
        ("data-link-switch-success", "0.8813. That holds only with the baseline's Lk"),
        ("plan-series", "controller 230, output level 114, timing 22 and valve 0"),
        ("plan-series", "Redundancy k, valve: 0.995"),
        ("backbone", "(scenario 'baseline')"),
        ("safety-pfd", "only the probabilistic part"),
    ],
)
def test_bundled_answers(study, words):
    assert words in said(study)


def test_scenarios_faults_and_times_are_named():
    text = said(SWEPT | {"measures": ["cut_set(1 y)", "cause_share"], "requirements": {"up": "availability > 0.99999"}})
    assert "It is met by 'T=1 h' and 'T=8 h'. It is missed by 'T=48 h'." in text
    assert "cut set is 'pump, valve'" in text and "over 1 y (scenario 'T=8 h')" in text
    assert "likeliest cause" not in text and "leader changes" not in text


def test_another_leader_of_the_downtime_is_named():
    model = PAIR | {"works": "pump and valve"}
    text = said({"model": model, "sweep": {"L": [1e-5, 1e-4, 1e-3]}, "measures": ["unavailability"]})
    assert "downtime: 'valve'" in text and text.count("leads in") == 1 and "'pump' leads in 'L=0.001'" in text


def test_the_table_has_labels_words_and_units():
    table = readable_comparison(view_of(STUDIES / "data-link-interruption.yaml"), 50)
    first = dict(zip(table.header, (one.text for one in table.rows[0]), strict=True))
    assert first["Switching time, Tk"] == "10 s" and first["Requirement: small loss"] == "missed"
    assert first["Limit: slowest switch"].startswith("12.72") and first["Limit: slowest switch"].endswith(" ms")
    assert "inf" not in cell(np.inf, percent=True).text


def test_each_scenario_has_its_band():
    table = readable_comparison(view_of(STUDIES / "safety-pfd.yaml"), 50)
    assert {row[table.header.index("Band of PFDavg over 10 y")].text for row in table.rows} == {"SIL 3"}


def test_availability_is_drawn_as_unavailability(write):
    study = SWEPT | {"measures": ["availability"], "requirements": {"up": "availability > 0.99999"}}
    chart = pictures(view_of(write(study)))[0]
    assert chart.y_label == "Unavailability" and chart.y_log and chart.levels[0][0] == close(1e-5)
    assert chart.series[0].y[0] == close(1e-4 / (1 + 1e-4) * 2e-4 / (1 + 2e-4), 0.6)


def test_a_plot_takes_labels_units_and_limits(write):
    plot = {"measure": "mttf", "x": "T", "x_unit": "min", "x_label": "Wait", "y_unit": "y", "y_limits": ["1 y", "9 y"]}
    view = view_of(write(SWEPT | {"measures": ["mttf"], "plots": [plot]}))
    (chart,) = pictures(view)
    assert (chart.x_label, chart.y_label) == ("Wait (min)", "MTTF (y)") and list(chart.series[0].x) == [60, 480, 2880]
    assert list(chart.series[0].y) == close(list(view.get("mttf").value / 8760))
    assert draw(chart).axes[0].get_ylim() == close((1, 9))
    assert "does not fit this axis" in str(refusal(write(SWEPT | {"plots": [plot | {"y_unit": "FIT"}]})))


def test_an_infinite_bound_runs_off_the_top():
    band = Series("", np.arange(3.0), np.full(3, np.nan), np.ones(3), np.array([2, 3, np.inf]))
    axes = draw(Chart("", "", "x", "y", [band])).axes[0]
    (mark,) = (line for line in axes.lines if line.get_marker() == "^")
    assert mark.get_xydata().tolist() == [[2, axes.get_ylim()[1]]]


def test_a_narrow_log_axis_has_ticks_and_labels_stay_inside():
    line = Series("", np.array([1.0, 1e4]), np.array([1.2e-5, 1.8e-5]))
    figure = draw(Chart("", "", "x", "y", [line], True, True, labels=[(3e3, 1.5e-5, "a rather long label")]))
    figure.canvas.draw()
    (axes,) = figure.axes
    assert sum(axes.get_ylim()[0] <= tick <= axes.get_ylim()[1] for tick in axes.get_yticks()) >= 3
    assert axes.texts[0].get_window_extent().x1 < figure.bbox.x1


def test_the_index_has_groups_verdicts_pictures_and_errors(write, tmp_path):
    write(SWEPT | {"requirements": {"up": "availability > 0.99999"}}, "pair.yaml")
    command("run", "pair.yaml", cwd=tmp_path)
    write_index(tmp_path / "results", {"bad": "bad.yaml:2: <no> such key"})
    page = (tmp_path / "results/index.html").read_text(encoding="utf-8")
    for words in ("Systems", "Requirements met in 2 of 3 scenarios", 'src="pair/plots/', "bad.yaml:2: &lt;no&gt;"):
        assert words in page
    assert 'href="../index.html"' in (tmp_path / "results/pair/report.html").read_text(encoding="utf-8")


def test_a_diff_lists_a_change_once_and_gives_each_its_share(write, tmp_path):
    for name, (first, second) in {"old": (1, 1), "new": (2, 4)}.items():
        model = {"components": {"a": {"rate": first}, "b": {"rate": second}}}
        relia.run_study(write({"model": model, "measures": ["mttf"], "plots": []})).save(tmp_path / name)
    printed = command("diff", "old", "new", "--page", "review.html", cwd=tmp_path).stdout
    assert printed.count("components.a.rate: 1 → 2") == 1
    # The MTTF goes from 1/2 to 1/6. Alone, the changes lead to 1/3 and 1/5.
    assert "a.rate -33.33%, model.components.b.rate -60.00%, only together +26.67%" in printed
    assert "-60.00%" in (tmp_path / "review.html").read_text(encoding="utf-8")


@pytest.mark.parametrize("name", ["source", "rate_of_a"])
def test_a_parameter_is_blamed_whatever_its_name(tmp_path, name):
    for folder, rate in {"old": 1, "new": 4}.items():
        study = {"model": {"parameters": {name: rate}, "components": {"a": {"rate": name}}}, "measures": ["mttf"]}
        relia.run_study(study | {"title": folder, "plots": []}).save(tmp_path / folder)
    printed = command("diff", "old", "new", "--page", "review.html", cwd=tmp_path).stdout
    assert f"model.parameters.{name} -75.00%" in printed and "only together +0.00%" in printed
    assert "title +" not in printed


def test_only_a_probability_gets_more_digits_near_one():
    model = {"parameters": {"L": "1 /h"}, "components": {"pump": {"rate": "L"}}, "works": "pump"}
    words = said({"model": model, "sweep": {"L": [1.00000000001, 1 / 563.0871225]}, "measures": ["mttf"]})
    assert "563.09 h" in words and "59.9999" not in words
    assert "0.999999999" in said({"model": model, "measures": ["reliability(1e-9 h)"]})
