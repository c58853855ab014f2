"""What people read. The pages are driven in a real browser, with the network off."""

import base64
import csv
import io
import os
import re
import shutil
from xml.etree import ElementTree

import pandas as pd
import pypdfium2
import pytest
from fontTools.ttLib import TTFont
from openpyxl import load_workbook
from playwright.sync_api import sync_playwright

from relia.api import solve_here
from relia.study.options import Options
from relia.study.study import read_study
from tests.support import STUDIES

NASTY = [
    "<script>window.hacked=1</script>",
    "=SUM(1,2)",
    r"$\frac{1$ $$x$$",
    "a|b",
    'it\'s "so"',
    "Отказ_№1",
    "_hidden @x",
    "</script><img src=x onerror=window.hacked=1>",
]
LINK = {"model": "data-link", "measures": ["mttf", "reliability(500 h)"]}


def published(path, folder):
    return solve_here(read_study(path), Options(dpi=40)).save(folder / "out").parent


@pytest.fixture(scope="module")
def browser():
    program = shutil.which("chromium") or shutil.which("chromium-browser") or shutil.which("google-chrome")
    if not program:
        assert not os.environ.get("CI"), "CI must have Chromium"
        pytest.skip("needs Chromium on the PATH")
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(
            executable_path=program, args=["--disable-background-networking", "--disable-component-update"]
        )


@pytest.fixture
def visit(browser):
    context, trouble = browser.new_context(offline=True, viewport={"width": 1200, "height": 1400}, has_touch=True), []

    def visit(folder):
        page = context.new_page()
        page.on(
            "console", lambda message: trouble.append(message.text) if message.type in ("error", "warning") else None
        )
        page.on("pageerror", lambda error: trouble.append(str(error)))
        page.on("request", lambda request: trouble.append(request.url) if request.url.startswith("http") else None)
        page.goto((folder / "report.html").as_uri())
        assert (folder / "report.html").stat().st_size < 5e6
        return page

    yield visit
    context.close()
    assert trouble == []


def test_sorting_hiding_and_reading_values(visit, write, tmp_path):
    page = visit(
        published(
            write(LINK | {"sweep": {"Lk": [1e-3, 1e-5, 2e-2]}, "plots": ["reliability"], "times": {"to": 1500}}),
            tmp_path,
        )
    )
    table = page.locator("table").first
    for order in (["Lk=0.02", "Lk=0.001", "Lk=1e-5"], ["Lk=1e-5", "Lk=0.001", "Lk=0.02"]):
        table.get_by_role("button", name="MTTF", exact=False).first.click()
        assert table.locator("tbody tr td:first-child").all_inner_texts() == order

    curves, caption = pd.read_parquet(tmp_path / "out/curves.parquet"), page.locator("figcaption")
    # The end of the first line, wherever Matplotlib has drawn it.
    line = page.locator('[id="series-0-0"] path')
    x, y = line.evaluate(
        "path => (p => [p.x, p.y])(path.getPointAtLength(path.getTotalLength()).matrixTransform(path.getScreenCTM()))"
    )
    page.mouse.move(x, y)
    assert "Time (h): 1500" in caption.inner_text()
    page.touchscreen.tap(
        *line.evaluate("path => (p => [p.x, p.y])(path.getPointAtLength(0).matrixTransform(path.getScreenCTM()))")
    )
    assert caption.inner_text() == "Lk=0.001 · Time (h): 0 · Reliability R(t): 1"
    page.locator("figure svg").focus()
    for key in ("ArrowRight", "ArrowRight", "ArrowDown"):
        page.keyboard.press(key)
    assert caption.inner_text() == f"Lk=1e-5 · Time (h): 30 · Reliability R(t): {curves.reliability[103]:.9g}"
    shown = "groups => groups.map(group => getComputedStyle(group).opacity)"
    page.get_by_role("button", name="Lk=0.001").click()
    assert page.locator('[id^="series-"]').evaluate_all(shown) == ["0", "1", "1"]
    page.emulate_media(media="print")
    assert page.locator('[id^="series-"]').evaluate_all(shown) == ["1", "1", "1"] and not caption.is_visible()


def test_a_filter_that_leaves_no_row_says_so_and_keys_reach_a_wide_table(visit, write, tmp_path):
    study = {
        "sweep": {"Lk": {"from": 0, "to": 1e-3, "points": 12}},
        "measures": [f"reliability({k} h)" for k in range(1, 9)],
    }
    page = visit(published(write(LINK | study | {"plots": []}), tmp_path))
    page.set_viewport_size({"width": 360, "height": 700})
    page.locator("input[type=search]").first.fill("no such row")
    assert page.get_by_text("No row has all these words.").is_visible()
    page.keyboard.press("Tab")
    for _ in range(3):
        page.keyboard.press("ArrowRight")
    page.wait_for_function("document.activeElement.scrollLeft > 0")
    assert page.evaluate("document.documentElement.scrollWidth <= innerWidth")


def test_pointing_at_a_datum_within_a_band_reads_the_datum(visit, write, tmp_path):
    page = visit(published(write({"kind": "life_data", "data": [310, 480, 520, 690, 760, 880, 940]}), tmp_path))
    figure = page.locator("figure").first
    for point in figure.locator('[id^="series-3-"] use').all():
        point.hover(force=True)
        assert figure.locator("figcaption").inner_text().startswith("data")


def test_a_touch_inside_a_band_reads_it_on_a_phone(visit, tmp_path):
    page = visit(published(STUDIES / "reserve-network.yaml", tmp_path))
    page.set_viewport_size({"width": 390, "height": 800})
    page.locator("figure svg").first.tap(position={"x": 130, "y": 60})
    caption = page.locator("figcaption").first
    assert " to " in caption.inner_text() and "(h): " in caption.inner_text()
    assert caption.bounding_box()["x"] + caption.bounding_box()["width"] <= 390


def test_a_wide_table_is_printed_whole(visit, write, tmp_path):
    measures = [f"reliability({100 * k} h)" for k in range(1, 15)]
    page = visit(published(write(LINK | {"sweep": {"Pk": [0.5, 0.9]}, "measures": measures, "plots": []}), tmp_path))
    # The text width of A4 paper.
    page.set_viewport_size({"width": 680, "height": 1000})
    page.emulate_media(media="print")
    page.evaluate("dispatchEvent(new Event('beforeprint'))")
    headers = page.locator("th:visible").all_inner_texts()
    assert [text for text in headers if "Reliability" in text] == [f"Reliability at {100 * k} h" for k in range(1, 15)]
    assert page.evaluate("document.documentElement.scrollWidth") <= 680


def test_every_printed_page_of_a_table_has_its_headings(visit, write, tmp_path):
    study = LINK | {"sweep": {"Pk": {"from": 0.5, "to": 1, "points": 150}}, "plots": []}
    printed = pypdfium2.PdfDocument(visit(published(write(study), tmp_path)).pdf())
    pages = [text for page in printed if (text := page.get_textpage().get_text_range()).count("Pk=") > 5]
    assert len(pages) > 1 and all("Scenario" in text for text in pages)


def test_a_report_leads_on_and_shows_what_it_rests_on(visit, write, tmp_path):
    study = {"model": "raid6", "sweep": {"N": list(range(4, 16))}, "author": "Storage team", "revision": "B"}
    study |= {"date": "2026-01-05", "measures": ["mttf", "unreliability(1 y)"], "cost": "N"}
    folder = published(write(study), tmp_path)
    page = visit(folder)
    text = page.inner_text("body")
    for words in ("Author: Storage team · Revision: B · Date: 2026-01-05", "disks fail independently", "3 d"):
        assert words in text
    links = page.locator("a:not([href^='#'])").evaluate_all("links => links.map(one => one.getAttribute('href'))")
    assert {"table.xlsx", "table.csv", "model", "plots"} <= {link.split("/")[0] for link in links}
    assert [link for link in links if not (folder / link).is_file()] == []
    assert page.locator("figure:visible").count() == 4 < page.locator("figure").count()
    assert page.locator("tr:has(.best) td").first.inner_text() == "N=4"

    page.set_viewport_size({"width": 390, "height": 800})
    page.locator("input").first.fill("n=13")
    (name,) = page.locator("table").first.locator("tbody td:first-child:visible").all()
    page.locator(".scroll").first.evaluate("box => box.scrollLeft = 300")
    assert name.inner_text() == "N=13" and 0 <= name.bounding_box()["x"] < 30
    page.locator(".drawing button").first.click()
    assert page.locator(".drawing img").first.bounding_box()["width"] > 390
    assert page.evaluate("document.documentElement.scrollWidth") <= 390


CASES = {
    "one scenario": (LINK, "MTTF: 559.74 h"),
    "1e5 scenarios": (
        LINK
        | {
            "sweep": {
                "Lk": {"from": 1e-8, "to": 1, "points": 400, "scale": "log"},
                "Pk": {"from": 0.5, "to": 1, "points": 250},
            },
            "times": [500],
        },
        "of 100,000 scenarios are shown",
    ),
    "infinite MTTF": (LINK | {"set": {"L0": 0}, "sweep": {"Lk": [0, 1e-3]}}, "to infinity"),
    "never fails": (LINK | {"set": {"L0": 0, "Lk": 0}}, "cannot fail"),
    "failed scenario": (LINK | {"sweep": {"Pk": [2, 0.5]}}, "Scenario 'Pk=2'"),
    "nothing solved": (LINK | {"set": {"Pk": 2}}, "probabilities 2, -1"),
    "too large to draw": (
        {"model": {"components": {"cell": {"count": 500, "needed": 1, "rate": 1}}}},
        "too large to read",
    ),
    "test of MTBF": ({"kind": "test_plan", "mtbf": 1000, "confidence": 0.9}, "Test time: 2302.6 h"),
    "test plan": (STUDIES / "plan-series.yaml", "its true risk can be 32.21%"),
    "sequential plan": (STUDIES / "plan-log.yaml", "Wald's sequential test"),
    "time reserve": (STUDIES / "reserve-moments.yaml", "at least 0.8 is absorbed"),
    "choice": (STUDIES / "data-link-choice.yaml", "The cheapest scenario"),
}


@pytest.mark.parametrize("case", CASES)
def test_reports_of_all_shapes(visit, write, tmp_path, case):
    study, words = CASES[case]
    page = visit(published(write(study) if isinstance(study, dict) else study, tmp_path))
    assert words in page.inner_text("body")
    page.set_viewport_size({"width": 380, "height": 800})
    page.wait_for_function("document.documentElement.scrollWidth <= 380")


def test_users_text_stays_text(visit, write, tmp_path):
    label = " ".join(NASTY[:4])
    events = {name: {"when": "x == 0", "rate": "λ_1", "do": {"x": k + 1}} for k, name in enumerate(NASTY)}
    model = {
        "title": label,
        "parameters": {"λ_1": {"value": 1, "label": label, "source": label}, "я": 1},
        "state": {"x": 0},
        "events": events,
    }
    model["failure"] = {name: f"x == {k + 1} * я" for k, name in enumerate(NASTY)}
    study = {
        "title": label,
        "model": model,
        "scenarios": {name: {"λ_1": k + 1} for k, name in enumerate(NASTY)},
        "measures": ["mttf", "cause_share"],
    }
    folder = published(write(study), tmp_path)

    page = visit(folder)
    assert page.evaluate("window.hacked") is None and page.inner_text("h1") == label
    assert page.locator("table").first.locator("tbody tr td:first-child").all_inner_texts() == NASTY

    cells = [row[0] for row in load_workbook(folder / "table.xlsx")["Results"].iter_rows(min_row=2)]
    assert [(cell.value, cell.data_type) for cell in cells] == [(name, "s") for name in NASTY]
    assert load_workbook(folder / "table.xlsx")["Results"]["C2"].value == 0.125

    for path in folder.rglob("*.csv"):
        rows = list(csv.reader(path.open(encoding="utf-8")))
        assert not [cell for row in rows for cell in row if cell.startswith(("=", "@"))]
    assert [row[0].removeprefix("'") for row in csv.reader((folder / "table.csv").open(encoding="utf-8"))][1:] == NASTY

    lines = (folder / "table.md").read_text(encoding="utf-8").splitlines()
    assert (
        len({line.replace("\\|", "").count("|") for line in lines}) == 1
        and "<" not in "".join(lines)
        and r"\$\\frac" in lines[4]
    )

    latex = (folder / "model/equations.tex").read_text(encoding="utf-8")
    assert (
        r"\$\textbackslash{}frac\{1\$" in latex
        and r"\textless{}script" in latex
        and r"\textit{\ensuremath{\lambda}\_1}" in latex
    )

    drawn = {
        text
        for element in ElementTree.parse(folder / "plots/mttf_by_scenario.svg").iter()
        for text in element.itertext()
    }
    assert set(NASTY[:7]) <= drawn


def test_the_plots_key_chooses_what_is_drawn(write, tmp_path):
    plots = [
        {"measure": "life(0.9)", "x": "Pk", "group": "R", "y_scale": "log", "title": "Mine"},
        {"measure": "mttf", "x": "R", "y": "Pk"},
        "hazard",
    ]
    folder = published(write(LINK | {"sweep": {"R": [1, 2], "Pk": [0.5, 0.9]}, "plots": plots}), tmp_path)
    assert sorted(path.stem for path in (folder / "plots").glob("*.png")) == [
        "curve_hazard",
        "life_0.9_vs_Pk",
        "mttf_map_R_Pk",
    ]
    svg = (folder / "plots/life_0.9_vs_Pk.svg").read_text(encoding="utf-8")
    assert all(
        f">{words}<" in svg for words in ("Mine", "R=2", "Life to R = 0.9 (h)", "Chance that a switch-in works, Pk")
    )


def test_on_a_phone_the_verdict_and_the_value_need_no_scrolling(visit, write, tmp_path):
    study = LINK | {"sweep": {"Lk": [1e-3, 1e-5]}, "measures": ["mttf"], "requirements": {"long": "mttf > 500 h"}}
    study |= {"uncertainty": {"samples": 16, "sobol": False, "parameters": {"Lr": {"failures": 2, "hours": 1e4}}}}
    page = visit(published(write(study | {"plots": []}), tmp_path))
    page.set_viewport_size({"width": 375, "height": 700})
    cells = page.locator("tbody tr").first.locator("td")
    assert cells.nth(1).inner_text() == "missed" and " h\n(" in cells.nth(2).inner_text().replace(" \n", "\n")
    box = cells.nth(2).bounding_box()
    assert box["x"] + box["width"] <= 375


def test_a_page_carries_its_east_asian_letters(visit, write, tmp_path):
    parts = {"a": {"rate": 1e-4, "repair": 8, "label": "油圧ポンプ"}, "b": {"rate": 1e-5, "repair": 8}}
    study = {
        "model": {"components": parts, "fault_tree": {"top": "a or b"}},
        "measures": ["unavailability"],
        "plots": [],
    }
    page = visit(published(write(study), tmp_path))
    assert page.evaluate("document.fonts.ready.then(fonts => [...fonts].map(one => one.status))") == ["loaded"]
    picture = base64.b64decode(page.locator(".drawing img").first.get_attribute("src").partition(",")[2]).decode()
    font = TTFont(io.BytesIO(base64.b64decode(re.search(r"woff;base64,([^)]+)", picture)[1])))
    assert set(map(chr, font.getBestCmap())) == set("油圧ポンプ") and picture.count("Noto Sans CJK JP") > 1
