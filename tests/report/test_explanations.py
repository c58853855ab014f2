"""What a reviewer looks for in a report, and that its answers rest on its tables."""

import html
import re

import numpy as np
import openpyxl
import pandas as pd
import pytest
from matplotlib import pyplot

import relia
from relia.core.pictures import Bars
from relia.report.charts.images import draw
from relia.report.charts.style import house_style
from tests.support import STUDIES

NUMBER = re.compile(r"(?<![\w.-])\d[\d,]*(?:\.\d+)?(?:e-?\d+)?(?![\w])")
# Between hours and the units that answers use, and between shares and percentages.
FACTORS = np.array([1, 100, 60, 3600, 3.6e6, 3.6e9, 1 / 24, 1 / 730, 1 / 8760, 8760, 1e9])
# How each bundled study's answers begin: with the reply to its title.
OPENINGS = {
    "backbone": "By downtime per year, the best is 'Jessop–Aldmouth'",
    "capacitor-test": "Life to R = 0.9: 99178 h",
    "data-hall": "The requirement 'under 5 minutes a year'",
    "data-link-choice": "The cheapest scenario that meets every requirement is 'R=5, N=4'",
    "data-link-grid": "MTTF: from 54.778 h",
    "data-link-interruption": "slowest switch: MTTF stays within 5% of the baseline while Tk",
    "data-link-switch-rate": "weakest switch: MTTF stays within 5% of the baseline while Lk",
    "data-link-switch-success": "least success: MTTF stays within 5% of the baseline while Pk",
    "data-link-switch-time": "MTTF hardly depends on Tk",
    "emergency-power": "Single point of failure: 'busbar'",
    "erasure-code": "parity needed:",
    "flight": "Unreliability at Tc + 30 min: from",
    "level-board": "ASIL C (SPFM 97.38%",
    "plan-log": "So far: igniter 1 failure in 30 trials and valve 0 failures in 10 trials.",
    "plan-reserve-channel": "The classical plan takes 72 trials",
    "plan-series": "The classical plan takes 366 trials",
    "plan-tolerances": "The classical plan takes 94 trials",
    "power-train": "Downtime per year: from",
    "power-train-battery": "Unreliability at 10 y: from",
    "pump-lives": "25 failures among 60 units. The best fit is the lognormal, with median",
    "pump-orders": "The orders hold 97 failures of 24 assets.",
    "pump-overhaul": "cheapest: yearly is least at T (age at overhaul) =",
    "pump-tasks": "7 of 10 failure modes get a task.",
    "pumping-station": "MTTF: from 68818 h (MTTR=72 h)",
    "raid6": "Unreliability at 5 y: from",
    "reserve-moments": "Share absorbed: between 0.4 and 0.97143 (short), and between 0.8 and 1 (long).",
    "reserve-network": "Reliability at 100 h: between",
    "reverser-per-flight": "longest check interval:",
    "router-returns": "Expected failures within 3 months",
    "safety-pfd": "The requirement 'SIL 3'",
    "safety-spurious-trips": "By unreliability at 10 y, the best is '2oo3'",
    "sil-loop": "SIL 2 (PFDavg 0.00161, RRF 622), which meets",
    "sil-register": "11 of 12 loops meet the target.",
    "tank-farm-risk": "End state, release:",
    "tank-hazards": "2 of 3 hazards are tolerable.",
    "tank-overfill": "The requirement 'tolerable' (sequence[release] < 1e-5 /y) is met, with 5.8454e-6 /y.",
    "thrust-reverser": "longest check interval:",
    "transmitter-diagnosis": "MTTF: from 6573.1 h (Pz=0.5) to 6819.8 h (Pz=0.7); the baseline has 6687 h.",
    "transmitter-monitor": "weakest monitor:",
    "transponder-ring": "Unreliability at 15 y: from",
    "water-works": "The cheapest scenario that meets every requirement is 'second spare'",
    "wheel-wear": "Life to R = 0.9: 80857 km",
}
# These count rows, or restate the elasticity that follows them.
COUNTS = re.compile(r"\d+ of \d+|\d+ (?:more|listed)\b(?! trials)|by [\d.]+%(?=, an elasticity)")


def report_of(study, folder):
    results = relia.run_study(study)
    results.save(folder)
    return results, (folder / "report.html").read_text(encoding="utf-8")


def numbers_without_a_row(results, page):
    """Those in the answers that are in no table, and not in the study itself."""
    tables = html.unescape(
        " ".join(re.findall(r"<table>.*?</table>|<pre.*?</pre>|<p class=.note.>.*?</p>", page, re.DOTALL))
    )
    known = [float(one.replace(",", "")) for one in NUMBER.findall(tables + " ".join(results.summary.note.dropna()))]
    known = np.abs(np.concatenate([known, results.summary.select_dtypes("number").to_numpy(float).ravel()]))
    known = np.outer(known[np.isfinite(known)], FACTORS).ravel()
    said = {one.rstrip(",") for text in results.answers for one in NUMBER.findall(COUNTS.sub("", text))}

    def is_known(text):
        value, digits = float(text.replace(",", "")), len(re.sub(r"e.*|\D", "", text).strip("0"))
        return (
            not value or (np.abs(known - value) <= 1.001 * 10 ** (np.floor(np.log10(value)) + 1 - max(digits, 2))).any()
        )

    return sorted(one for one in said if not is_known(one))


@pytest.mark.parametrize("name", sorted(path.stem for path in STUDIES.iterdir()))
def test_a_bundled_study_replies_to_its_title_from_its_tables(name, tmp_path):
    results, page = report_of(STUDIES / f"{name}.yaml", tmp_path / "out")
    assert set(results.summary.status) == {"ok"} and not results.warnings
    assert numbers_without_a_row(results, page) == []
    assert results.answers[0].startswith(OPENINGS[name])
    tables = html.unescape(page.partition("</section>")[2])
    named = {one for text in results.answers for one in re.findall(r"(?<!\w)'(.+?)'(?!\w)", text)}
    assert [one for one in named if not all(part in tables for part in re.split(r", |: | \(|\)", one))] == []
    if name == "thrust-reverser":
        tree = (tmp_path / "out/model/fault_tree.svg").read_text(encoding="utf-8")
        assert "[common cause]" in tree and "probabilities in the long run" in tree and "First lock open" in tree
        assert "The likeliest cut sets" in page and "Share of the downtime" in page


def test_tables_for_people(tmp_path):
    part = {"life": {"distribution": "weibull", "shape": 2, "scale": 1000}, "repair": 10, "count": 2, "needed": 1}
    study = {"model": {"components": {"a": part}}, "measures": ["mttf"], "requirements": {"long": "mttf > 5 h"}}
    results, _ = report_of(study, tmp_path / "out")
    table, sheet = (
        pd.read_csv(tmp_path / "out/readable.csv"),
        openpyxl.load_workbook(tmp_path / "out/table.xlsx").active,
    )
    assert table["Requirement: long"][0] == "met" and table["MTTF (h)"][0] == pytest.approx(
        results.summary.value[0], rel=1e-14
    )
    assert sheet["B1"].value == "MTTF (h)" and sheet["B2"].number_format == "0" and sheet["B2"].value % 1


def test_a_large_network_is_drawn_in_part(tmp_path):
    links = [{"from": f"n{k}", "to": f"n{k + 1}"} for k in range(300)]
    report_of({"model": {"network": {"links": links, "each_link": {"rate": 1e-5, "repair": 10}}}}, tmp_path / "out")
    assert max(pyplot.imread(tmp_path / "out/model/network.png").shape) <= 4000
    assert "of 300 links" in (tmp_path / "out/model/network.svg").read_text(encoding="utf-8")


def test_a_logarithmic_axis_has_dots_and_east_asian_names_have_letters():
    values, none, pictures = np.array([1e-2, 1e-6]), np.full(2, np.nan), []
    for name in ("泵", "弁"):
        with house_style():
            figure = draw(Bars("", "", "", [name, "b"], values, none, none, log=True))
            figure.canvas.draw()
        pictures.append(np.asarray(figure.canvas.buffer_rgba()))
    assert not figure.axes[0].patches and not np.array_equal(*pictures)
