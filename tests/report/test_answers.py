"""What a report says and shows, where it could mislead."""

import numpy as np
import pytest

import relia
from relia.core.pictures import Chart, Series
from relia.report.charts.gallery import pictures
from relia.report.charts.images import draw
from relia.report.pages.index import write_index
from relia.report.tables.comparison import cell, item_tables
from relia.report.tables.on_the_page import result_tables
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
        ("raid6", "is 'read error in a rebuild', with 99.9549% (scenario 'rebuild=24 h, URE=1e-15')"),
        ("raid6", "changes across the sweep: 'third disk fails' leads in 'rebuild=6 h, URE=0' and 3 more"),
        ("data-link-switch-time", "from 559.74 h (Tk=10 µs) to 559.75 h (Tk=10 s); the baseline has 565.46 h."),
        ("data-link-grid", "from 443.5 h to 561.9 h with Pk (chance that a switch-in works); hardly at all with Tk"),
        ("power-train", "Ps (chance that the generator starts): 0.1% more lowers it by 4.09%, an elasticity of -40.9"),
        ("plan-log", "at least 0.8742, with 90% confidence"),
        ("plan-log", "It takes 8 more trials without a failure: igniter 8."),
        ("pump-orders", "58 failures among 82 lives"),
        ("wheel-wear", "10 of 10 paths lead to the limit"),
        ("sil-loop", "≤ 45870 h (5.236 y)"),
        ("sil-register", "RRF 6750), which meets the target of SIL 2. It is limited by systematic capability"),
        ("data-link-interruption", "With the baseline's Lk (switch failure rate) = 0 /h and Pk"),
        ("data-link-switch-success", "= 0 h instead: MTTF stays within 5% of the baseline while Pk"),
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


def rows_on_the_page(study):
    """For each table, its rows as texts by heading."""
    return [
        [dict(zip(table.header, (one.text for one in row), strict=True)) for row in table.rows]
        for table in result_tables(view_of(STUDIES / f"{study}.yaml" if isinstance(study, str) else study), 50)
    ]


def test_the_table_has_labels_words_and_units():
    first = rows_on_the_page("data-link-interruption")[0][0]
    assert list(first)[:3] == ["Scenario", "Requirement: small loss", "MTTF"]
    assert first["Switching time, Tk"] == "10 s" and first["Requirement: small loss"] == "missed"
    assert first["Limit: slowest switch"] == "≤ 12.72 ms"
    assert "inf" not in cell(np.inf, percent=True).text


def test_a_limit_in_a_table_is_on_its_safe_side():
    # At 2676 h, one more flight falls between two checks, and the requirement is missed.
    results = {row["Result"]: row["Value"] for row in rows_on_the_page("reverser-per-flight")[0]}
    assert results["Limit: longest check interval"] == "≤ 2675 h"


def test_each_item_has_its_own_unit():
    values = {
        row["Item"]: row.get("Stress coefficient") for rows in rows_on_the_page("capacitor-test")[1:] for row in rows
    }
    assert values["celsius"].startswith("0.7983 eV (") and values["volts"] == "2.329 (1.577 to 3.091)"
    (table,) = (one for one in item_tables(view_of(STUDIES / "wheel-wear.yaml")) if one.title == "Parameters")
    assert table.header == ["item", "value", "lower", "upper", "unit"] and [row[-1].text for row in table.rows] == [
        "km",
        "",
    ]


def test_a_kinds_own_verdicts_are_words():
    table = readable_comparison(view_of(STUDIES / "tank-hazards.yaml"), 50)
    row = dict(zip(table.header, (one.text for one in table.rows[0]), strict=True))
    assert row["Target met: pump runs dry"] == "missed" and row["Required SIL: tank overflow"] == "SIL 2"


def test_bounds_over_many_scenarios_are_told_by_their_ends():
    faults = {"pump": {"rate": "4 /y", "repair": {"mean": "3 h", "sd": "2 h"}}}
    study = {"kind": "time_reserve", "parameters": {"t": "8 h"}, "reserve": {"per_repair": "t"}, "faults": faults}
    # Cantelli's bound is 4 / 8 at 5 h, and 36 / 40 at 9 h.
    text = said(study | {"sweep": {"t": [5, 6, 7, 8, 9]}, "measures": ["absorbed"]})
    assert "The lower bound is from 0.5 (t=5 h) to 0.9 (t=9 h), and the upper is 1." in text


def test_the_span_near_an_optimum_is_rounded_inwards():
    study = SWEPT | {"sweep": {"L": [1e-4]}, "derived": {"loss": "T / 1 h + 100 h / T"}}
    study |= {"optimise": {"best": {"vary": {"T": ["1 h", "99 h"]}, "minimise": "loss"}}}
    # T + 100 / T is 20.2 at 8.6823 and 11.5177.
    assert "for T between 8.69 h and 11.5 h" in said(study)


def test_short_times_are_drawn_in_the_unit_of_the_answers():
    bars = pictures(view_of(STUDIES / "backbone.yaml"))[0]
    assert bars.label == "Downtime per year (s)" and bars.values[2] == close(45.7786, 1e-5)
    assert bars.levels == [(close(78.1367, 1e-5), "baseline")]


def test_bars_show_the_requirement_beside_the_baseline(write):
    study = {"model": PAIR, "scenarios": {"quick": {"T": "1 h"}, "slow": {"T": "9 h"}}, "baseline": {"T": "8 h"}}
    bars = pictures(view_of(write(study | {"measures": ["mttf"], "requirements": {"long": "mttf > 1e6 h"}})))[0]
    assert [label for _, label in bars.levels] == ["baseline", "required: long"]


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


def test_a_requirement_on_a_failed_scenario_is_not_called_missed():
    text = said({"model": PAIR, "set": {"T": "-1 h"}, "requirements": {"long": "mttf > 1 h"}})
    assert text == "The requirement 'long' (mttf > 1 h) could not be judged."


def test_another_leader_has_its_row():
    tables = view_of(STUDIES / "backbone.yaml").presentation.sheet().tables
    assert [[one.text for one in row[:2]] for row in tables[-1].rows] == [
        ["Kelby–Eskdale", "Garrow-Ivelport"],
        ["Jessop–Aldmouth", "Garrow-Ivelport"],
    ]


@pytest.mark.parametrize(("target", "tested"), [(0.9, ["a"]), (0, [])])
def test_an_element_that_needs_no_trial_has_no_sequential_test(tmp_path, target, tested):
    study = {"kind": "test_plan", "target": target, "confidence": 0.9, "producer": {"reliability": 0.98, "risk": 0.2}}
    results = relia.run_study(study | {"elements": {"a": {"trials": 5}, "b": {"redundancy": 0.95, "trials": 0}}})
    results.save(tmp_path / "out")
    assert not results.failures and results.summary.query("measure == 'wald_decision'")["item"].tolist() == tested


def test_a_count_is_never_rounded():
    study = {"kind": "test_plan", "parameters": {"R": 0.99999, "C": 0.9}, "target": "R", "confidence": "C"}
    text = said(
        study | {"elements": {"a": {}}, "sweep": {"R": [0.9, 0.99999], "C": [0.5, 0.9]}, "measures": ["trials"]}
    )
    # ln 0.1 / ln 0.99999 is 230257.4.
    assert "to 230258 (R=0.99999, C=0.9)" in text and "from 22 to 230258 with R" in text


def test_a_search_without_a_limit_says_why_in_the_table(write):
    search = {"vary": "T", "between": ["1 h", "2 h"], "require": "mttf > 1e5 h"}
    study = {"model": PAIR, "sweep": {"L": [1e-5, 1e3]}, "measures": ["mttf"], "find": {"longest": search}}
    assert [row["Limit: longest"] for row in rows_on_the_page(write(study))[0]] == ["Met everywhere", "Met nowhere"]
