import csv
import re

import openpyxl
import pytest

from tests.support import ROOT, STUDIES, Tables, close, refusal

TABLES = ROOT / "config" / "tables"
DEVICES = "device,su (FIT),dd (FIT),du (FIT),type,sc\nPT,84,258,32,B,3\nXV,0,0,1100,A,3\nOLD,0,0,500,,\nBAD,0,0,x,A,3\n"
HEADER = "loop,subsystem,vote,leg,beta,mttr,tests,target\n"
GOOD = "good,valve,1oo2,XV,10%,8 h,1 y,SIL 2\n"
STUDY = {"kind": "safety_function", "mission": "10 y", "devices": "devices.csv", "subsystems": "register.csv"}


def one_loop(device, subsystem, **more):
    subsystems = {"s": {"leg": "D", "mttr": "8 h", "tests": {"every": "1 y"}} | subsystem}
    return {"kind": "safety_function", "mission": "10 y", "devices": {"D": device}, "subsystems": subsystems} | more


@pytest.mark.parametrize(
    ("row", "words", "place"),
    [
        ("bad,v,1oo1,XVV,,8 h,1 y,", "unknown device 'XVV'. Did you mean 'XV'", "register.csv:3"),
        ("bad,v,3oo2,XV,5%,8 h,1 y,", "2oo3 may be meant", "register.csv:3"),
        ("bad,v,1oo2D,XV,5%,8 h,1 y,", "is not a vote", "register.csv:3"),
        ("bad,v,1oo1,XV,,8 h,3 month @ 90 %; 1 y @ 60 %,", "the coverage falls", "register.csv:3"),
        ("bad,v,1oo2,XV,,8 h,1 y,", "no 'beta'", "register.csv:3"),
        ("bad,v,1oo2,XV,5,8 h,1 y,", "between 0 and 1", "register.csv:3"),
        ("bad,v,1oo1,BAD,,8 h,1 y,", "'x' is not a number", "devices.csv:5"),
        ("bad,v,1oo1,XV,,8 h,12,", "has no unit", "register.csv:3"),
        ("bad,v,1oo1,XV,,8 FIT,1 y,", "wrong unit", "register.csv:3"),
        ("bad,v,1oo1,PT,,,1 y,", "no 'mttr'", "register.csv:3"),
        ("bad,v,1oo1,XV,,8 h,1 h,", "tests in this time", "study.yaml"),
        ("bad,v,1oo3,XV | PT,5%,8 h,1 y,", "has 3 legs, and this lists 2", "register.csv:3"),
        ("bad,v,1oo1,XV,,8 h,1 y,SIL 5", "is not a target", "register.csv:3"),
        ("bad,v,1oo1,XV,,8 h,1 y,SIL 1\nbad,w,1oo1,XV,,8 h,1 y,SIL 2", "differs from that in line 3", "register.csv:4"),
        ("bad,v,1oo1,XV,,8 h,1 y,\nbad,v,1oo1,XV,,8 h,1 y,", "two subsystems called", "register.csv:4"),
    ],
)
def test_a_bad_loop_fails_alone(run, write, row, words, place):
    write(DEVICES, "devices.csv")
    write(f"{HEADER}{GOOD}{row}\n", "register.csv")
    found = run(STUDY | {"architecture": "1H"})
    assert dict(found.summary.groupby("design").status.agg(set)) == {"good": {"ok"}, "bad": {"failed"}}
    assert words in found.failures and place in found.failures
    assert found.results.answers[0] == "1 of 2 loops meet the target. Not verified: bad."


def test_a_device_without_a_type_is_of_type_b(run):
    study = one_loop({"du": "100 FIT"}, {}, target="SIL 3")
    typed = one_loop({"du": "100 FIT", "type": "B"}, {}, target="SIL 3")
    assert run(study).value("sil") == run(typed).value("sil") == 0
    assert run(study | {"architecture": "IEC 61511"}).value("sil") == 2


def test_a_loop_that_is_spelt_in_two_ways_is_not_split(write):
    write(DEVICES, "devices.csv")
    write(HEADER + "SIF-1,a,1oo1,XV,,8 h,1 y,\nsif 1,b,1oo1,XV,,8 h,1 y,\n", "register.csv")
    assert "differ only in case or punctuation" in refusal(write(STUDY)).cause


@pytest.mark.parametrize(
    ("kind", "rows"),
    [("A", [(1, 2, 3), (2, 3, 4), (3, 4, 4), (3, 4, 4)]), ("B", [(0, 1, 2), (1, 2, 3), (2, 3, 4), (3, 4, 4)])],
)
def test_route_1h_on_both_sides_of_each_edge(run, kind, rows):
    safe = {0: 0, 599: 0, 600: 1, 899: 1, 900: 2, 989: 2, 990: 3}
    devices = {f"D{su}": {"su": f"{su} FIT", "du": f"{1000 - su} FIT", "type": kind} for su in safe}
    cases = {f"{su} {hft}": (su, hft) for su in safe for hft in range(4)}
    subsystems = {
        name: {"vote": f"1oo{hft + 1}", "leg": f"D{su}", "beta": 0, "mttr": 1} for name, (su, hft) in cases.items()
    }
    found = run(one_loop({}, {}, devices=devices, subsystems=subsystems, measures=["sil_architecture", "sff"]))
    assert found.items("sil_architecture") == {name: rows[safe[su]][min(hft, 2)] for name, (su, hft) in cases.items()}
    assert found.items("sff")["899 1"] == close(0.899)


@pytest.mark.parametrize(("demand", "levels"), [("low", [2, 3, 4]), ("high", [1, 3, 4])])
def test_fault_tolerance_by_iec_61511(run, demand, levels):
    subsystems = {str(n): {"vote": f"1oo{n}", "leg": "D", "beta": 0} for n in (1, 2, 3)}
    found = run(one_loop({"du": "1 FIT"}, {}, subsystems=subsystems, demand=demand, architecture="IEC 61511"))
    assert list(found.items("sil_architecture").values()) == levels


@pytest.mark.parametrize(
    ("device", "target", "level", "met", "limit"),
    [
        ({"du": "1000 FIT", "su": "1e5 FIT", "sc": 4}, "SIL 2", 2, 1, "by probability."),
        ({"du": "1000 FIT", "su": "1e5 FIT", "sc": 4}, "RRF 300", 2, 0, "by probability."),
        ({"du": "1 FIT", "sc": 4}, "SIL 2", 1, 0, "by architecture"),
        ({"du": "1 FIT", "su": "1e5 FIT", "sc": 2}, "SIL 3", 2, 0, "by systematic capability"),
    ],
)
def test_the_verdict_names_what_limits_it(run, device, target, level, met, limit):
    found = run(one_loop(device | {"type": "A"}, {}, target=target))
    assert (found.value("sil"), found.value("meets")) == (level, met)
    assert limit in found.results.answers[0] and ("MISSES" in found.results.answers[0]) != met


@pytest.mark.parametrize(
    ("subsystem", "more", "words"),
    [
        ({"beta": "5 %"}, {}, "'beta' has no effect"),
        ({"tests": {"every": "1 y", "staggered": True}}, {}, "'staggered' has no effect"),
        ({"tests": {"every": "11 y"}}, {}, "the mission ends before it"),
        ({}, {"devices": {"D": {"du": "1 FIT"}, "E": {"du": "1 FIT"}}}, "'E' is in no leg"),
    ],
)
def test_input_without_effect_gets_a_warning(run, subsystem, more, words):
    assert words in run(one_loop({"du": "1 FIT"}, subsystem, **more)).warnings


def test_a_rate_without_its_unit_is_refused(write):
    assert "32 FIT" in refusal(write(one_loop({"du": 32}, {}))).remedy


def test_a_register_row_means_what_its_yaml_does(run, write):
    write(DEVICES, "devices.csv")
    write(
        "Tag;Name;Voting;Leg;β;MTTR [h];PST interval [month];PST coverage [%];TI [y];PTC [%];Staggered;Area\n"
        "L1;valves;1oo2;XV + PT;2,5 %;8;3;60;T;90;yes;north\n",
        "register.csv",
    )
    tests = [{"every": "3 month", "coverage": 0.6}, {"every": "2 y", "coverage": 0.9, "staggered": True}]
    valves = {"vote": "1oo2", "leg": ["XV", "PT"], "beta": 0.025, "mttr": 8, "tests": tests}
    found = run(STUDY | {"parameters": {"T": "2 y"}})
    assert not found.warnings
    assert found.value("pfd_avg") == close(run(STUDY | {"subsystems": {"valves": valves}}).value("pfd_avg"), 1e-12)


def test_the_bundled_register_gives_the_same_from_workbooks(run, tmp_path):
    for name in ("devices", "register"):
        book = openpyxl.Workbook()
        book.active.append([f"The {name}, revision C"])
        for row in csv.reader((TABLES / f"sil-{name}.csv").read_text(encoding="utf-8").splitlines()):
            book.active.append([int(cell) if cell.isdigit() else cell or None for cell in row])
            for cell in book.active[book.active.max_row]:
                if str(cell.value).endswith("%"):
                    cell.value, cell.number_format = float(cell.value[:-1]) / 100, "0%"
        if name == "register":
            book.active.merge_cells("A3:A5")
        book.save(tmp_path / f"{name}.xlsx")
    bundled = Tables(STUDIES / "sil-register.yaml")
    found = run(STUDY | {"mission": "15 y", "devices": "devices.xlsx", "subsystems": "register.xlsx"})
    assert len(bundled.values("sil")) == 12 and not bundled.warnings and not found.warnings
    assert found.values("pfd_avg") == close(bundled.values("pfd_avg"), 1e-12)
    assert bundled.results.answers[0] == "11 of 12 loops meet the target. Missed by: SIF-103."


def test_each_loop_has_a_page_that_can_be_signed(run, write, tmp_path):
    write(DEVICES, "devices.csv")
    write(HEADER + "../<b>A,valve,1oo2,XV,10%,8 h,6 month @ 90 % staggered,SIL 2\nbad,v,3oo2,XV,,,,\n", "register.csv")
    run(STUDY).results.save(tmp_path / "out")
    report = (tmp_path / "out" / "report.html").read_text(encoding="utf-8")
    (link,) = re.findall(r'href="(pages/[^"]+)"', report)
    page = (tmp_path / "out" / link).read_text(encoding="utf-8")
    assert "not verified" in report and "<b>A" not in report + page
    for words in (
        "1100 FIT",
        "every 6 month",
        "devices.csv:3",
        "nothing of staggered",
        "10% of the undetected faults are never found",
        "Approved",
    ):
        assert words in page
