import math

import numpy as np
import pytest

import relia
from relia.cli import main
from relia.formats.open_psa import tree_files
from tests.reference.risk import aircraft_model, end_state_measures, flight_measures, risk_model
from tests.support import STUDIES, close, digits, view_of

SEQUENCES = {
    "S1": {"path": ["ok", "ok"], "end": "ok"},
    "S2": {"path": ["ok", "fail", "ok"], "end": "ok"},
    "S3": {"path": ["ok", "fail", "fail"], "end": "CD"},
    "S4": {"path": ["fail"], "end": "CD"},
}
TRIP = {"frequency": "1 /y", "headings": ["RPS", "blackout", "AFW"], "sequences": SEQUENCES}
CHANCES = {"RPS": 1e-5, "grid": 1e-3, "DG-A": 2e-2, "DG-B": 2e-2, "AFW": 1e-3}
PLANT = {
    "time_unit": "y",
    "parameters": {"LOOP": 0},
    "components": {name: {"probability": chance} for name, chance in CHANCES.items()},
    "fault_tree": {"blackout": "(LOOP or grid) and DG-A and DG-B"},
    "event_trees": {"trip": TRIP, "loss of power": TRIP | {"frequency": "3e-2 /y", "set": {"LOOP": 1}}},
}


def differences(tables, right):
    rows = {
        (row.entry, row.item if isinstance(row.item, str) else None): row.value for row in tables.summary.itertuples()
    }
    listed = {key for key in rows if key[0] == "cut_set_probability" and key[1]}
    wrong = {
        key: (rows.get(key), value)
        for key, value in right.items()
        if rows.get(key) != pytest.approx(value, 1e-9, 1e-12)
    }
    return wrong, listed - set(right)


def test_the_frequency_of_an_end_state_and_its_importance(run):
    tables = run({"model": PLANT, "top": "CD", "measures": ["end_state", "fussell_vesely", "raw", "sequence_share"]})
    assert (tables.value("end_state", "CD"), tables.row("end_state", "CD").unit) == (digits("1.0312399876e-5"), "1/y")
    assert [tables.value("fussell_vesely", one) for one in ("RPS", "AFW")] == [
        digits("0.998797564"),
        digits("1.20242389e-3"),
    ]
    assert [tables.value("raw", one) for one in ("RPS", "AFW")] == [digits("99879.7576"), digits("2.20122147")]
    assert tables.value("sequence_share", "trip: S4") == close(1e-5 / 1.0312399876e-5)


def test_what_is_ranked_for(run):
    every = run({"model": PLANT, "measures": ["raw", "cut_set_probability", "cut_set_count"]})
    assert every.value("raw", "CD: RPS") == digits("99879.7576") and every.value("cut_set_count", "CD") == 4
    assert every.value("cut_set_probability", "CD: loss of power, AFW, DG-A, DG-B") == close(1.2e-8)
    one = run({"model": PLANT, "top": "loss of power: S3", "measures": ["cut_set_probability"]})
    assert one.items("cut_set_probability") == {"AFW, DG-A, DG-B": close(4e-7)}


@pytest.mark.parametrize("seed", range(16))
def test_random_models_agree_with_enumeration(run, seed):
    right = end_state_measures(model := risk_model(seed), "CD")
    tables = run({"model": model, "top": "CD", "measures": list(dict.fromkeys(key[0] for key in right))})
    assert differences(tables, right) == ({}, set())
    few = run({"model": model, "top": "CD", "cut_sets": {"top": 2}, "measures": ["cut_set_probability"]})
    best = sorted((value for key, value in right.items() if key[0] == "cut_set_probability"), reverse=True)
    assert list(few.items("cut_set_probability").values()) == close(best[:2])


def exported(write, capsys, model, name):
    assert main(["export", "--to", "open-psa", str(write(model, "exported.yaml"))]) == 0
    return write(capsys.readouterr().out, name)


@pytest.mark.parametrize("seed", [0, 2, 4])
def test_trees_from_files_give_the_same(run, write, capsys, seed):
    model, trees = risk_model(seed), {}
    right = {key: value for key, value in end_state_measures(model, "CD").items() if key[1] != "pair"}
    for name, tree in (pair for pair in model["event_trees"].items() if "frequency" in pair[1]):
        given = {"H": 0, "p": 0.1, "q": "p / 2"} | {key: 1 if key == "H" else 0.2 for key in tree.get("set", ())}
        following = {"later": model["event_trees"]["later"]} if "later" in repr(tree) else {}
        own = {name: {key: value for key, value in tree.items() if key != "set"}} | following
        trees[name] = {
            "file": exported(write, capsys, model | {"parameters": given, "event_trees": own}, f"{name}.xml").name
        }
    tables = run(
        {"model": {"event_trees": trees}, "top": "CD", "measures": list(dict.fromkeys(key[0] for key in right))}
    )
    wrong, extra = differences(tables, right)
    assert not extra and all(
        found is None and right[("birnbaum", key[1])] == pytest.approx(0) for key, (found, _) in wrong.items()
    )


def event_tree_file(chance, more="", initiator=""):
    return f"""<opsa-mef><define-initiating-event name="I" event-tree="T">{initiator}</define-initiating-event>
    <define-event-tree name="T"><define-functional-event name="F"/><define-sequence name="S"/><initial-state>
    <fork functional-event="F"><path state="fails"><collect-formula><basic-event name="a"/></collect-formula>
    <sequence name="S"/></path></fork></initial-state></define-event-tree>
    <model-data><define-basic-event name="a">{chance}</define-basic-event></model-data>{more}</opsa-mef>"""


def test_a_file_counts_in_hours_and_only_a_changed_one_is_read_again(run, write, monkeypatch):
    write(event_tree_file('<exponential><float value="1e-5"/><system-mission-time/></exponential>'), "one.xml")
    write(event_tree_file('<float value="0.25"/>'), "two.xml")
    trees = {name: {"file": f"{name}.xml", "frequency": "2 /y", "end": {"S": "CD"}} for name in ("one", "two")}
    study = {"model": {"time_unit": "y", "event_trees": trees}, "measures": ["end_state(1 y)"]}
    assert run(study).value("end_state(1 y)", "CD") == close(0.5 - 2 * math.expm1(-0.0876))
    read, original = [], tree_files.read_open_psa
    monkeypatch.setattr(
        tree_files, "read_open_psa", lambda *given, **more: read.append(given[0]) or original(*given, **more)
    )
    changed = write(event_tree_file('<float value="1"/>'), "two.xml")
    assert run(study).value("end_state(1 y)", "CD") == close(2 - 2 * math.expm1(-0.0876)) and read == [[changed]]


def test_events_of_one_name_share_their_draw(run, write):
    for name, most in (("one", 0.2), ("two", 0.4)):
        write(
            event_tree_file(f'<uniform-deviate><float value="0"/><float value="{most}"/></uniform-deviate>'),
            f"{name}.xml",
        )
    trees = {name: {"file": f"{name}.xml", "frequency": 1, "end": "CD"} for name in ("one", "two")}
    row = run({"model": {"event_trees": trees}, "measures": ["end_state"], "uncertainty": {}}).row("end_state", "CD")
    assert [row.lower, row.value, row.upper] == close([0.03, 0.3, 0.57], 0.02)


def test_a_lognormal_probability_is_cut_off(run):
    law = {"distribution": "lognormal", "median": 0.5, "error_factor": 10}
    model = {"parameters": {"p": 0.5}, "components": {"a": {"probability": "p"}}}
    row = run({"model": model, "measures": ["unavailability"], "uncertainty": {"parameters": {"p": law}}}).row(
        "unavailability"
    )
    assert (row.status, row.lower, row.upper) == ("ok", close(0.05, 0.02), 1)


def test_an_initiator_that_is_a_fault_tree(run):
    """Both pumps are lost, or the bus, which the spray needs too."""
    components = {name: {"rate": rate, "repair": 10} for name, rate in (("a", 0.01), ("b", 0.02), ("bus", 0.001))}
    sequences = {"safe": {"path": ["ok"], "end": "ok"}, "lost": {"path": ["fail"], "end": "CD"}}
    model = {
        "components": components | {"spray": {"probability": 0.1}},
        "fault_tree": {"cooling": "a and b or bus", "no_spray": "spray or bus"},
        "event_trees": {"heat": {"frequency": "cooling", "headings": ["no_spray"], "sequences": sequences}},
    }
    a, b, bus = (rate / (rate + 0.1) for rate in (0.01, 0.02, 0.001))
    by_bus, by_pumps = 0.001 * (1 - bus) * (1 - a * b), (1 - bus) * (0.01 * (1 - a) * b + 0.02 * (1 - b) * a)
    tables = run(
        {"model": model, "top": "CD", "measures": ["end_state", "sequence", "fussell_vesely", "cut_set_probability"]}
    )
    assert tables.value("end_state", "CD") == tables.value("sequence", "lost") == close(by_bus + 0.1 * by_pumps)
    assert tables.value("fussell_vesely", "spray") == close(0.1 * by_pumps / (by_bus + 0.1 * by_pumps))
    assert tables.value("fussell_vesely", "a") == close(1 - 0.001 * (1 - bus) / (by_bus + 0.1 * by_pumps))
    assert tables.value("cut_set_probability", "heat, a, b, spray") == close(0.001 * b)


def test_staggered_tests_and_failures_on_demand(run):
    model = {"components": {"a": {"probability": 0.1, "rate": 1e-3}, "b": {"probability": 0.5}}, "works": "a or b"}
    tables = run({"model": model, "measures": ["unavailability(100)", "raw(100)", "cut_set_count"]})
    assert tables.value("unavailability(100)") == close(0.5 * (down := 1 - 0.9 * math.exp(-0.1)))
    assert tables.value("raw(100)", "a") == close(1 / down) and tables.value("cut_set_count") == 1
    components = {
        name: {"rate": 1e-6, "hidden": {"test_interval": 1000, "first_test": first}}
        for name, first in (("a", 500), ("b", 1000))
    }
    groups = {"g": {"members": ["a", "b"], "alpha": [0.9, 0.1], "staggered": True}}
    tables = run(
        {
            "model": {"components": components, "common_cause_groups": groups, "works": "a or b"},
            "measures": ["cut_set_probability"],
        }
    )
    assert tables.value("cut_set_probability", "g[a+b]") == close(1 + math.expm1(-5e-5) / 5e-5, 1e-7)


def test_the_rest_of_open_psa(run, write):
    write(
        """<opsa-mef><define-consequence name="C"><initiating-event name="I"/><sequence name="S"/></define-consequence>
        <define-consequence-group name="damage"><consequence name="C"/></define-consequence-group>
        <include file="main.xml"/></opsa-mef>""",
        "ends.xml",
    )
    frequency = '<frequency unit="years-1"><float value="2"/></frequency>'
    write(event_tree_file('<float value="0.25"/>', '<include file="ends.xml"/>', frequency), "main.xml")
    assert run({"model": "main.xml"}).items("end_state") == dict.fromkeys(["damage", "C"], close(0.5 / 8760))


def fault_tree_file(more, chances=(0.5, 0.2, 0.1)):
    events = "".join(
        f'<define-basic-event name="{name}">' + f'<float value="{p}"/>' * bool(p) + "</define-basic-event>"
        for name, p in zip("abc", chances, strict=True)
    )
    return f"""<opsa-mef><define-fault-tree name="F"><define-gate name="top"><and><basic-event name="a"/>
    <or><basic-event name="b"/><basic-event name="c"/><house-event name="h"/></or></and></define-gate>
    <define-house-event name="h"/>{events}</define-fault-tree>{more}</opsa-mef>"""


def test_substitutions_alignments_and_trees_without_numbers(run, write):
    both = '<hypothesis><and><basic-event name="a"/><basic-event name="b"/></and></hypothesis>'
    write(
        fault_tree_file(f'<define-substitution>{both}<target><constant value="false"/></target></define-substitution>'),
        "m.xml",
    )
    tables = run({"model": "m.xml"})
    assert tables.value("unavailability") == close(0.5 * 0.8 * 0.1) and list(tables.items("cut_set_probability")) == [
        "a, c"
    ]
    phases = """<define-alignment name="state"><define-phase name="run" time-fraction="0.9"/>
    <define-phase name="test" time-fraction="0.1"><set-house-event name="h"><constant value="true"/></set-house-event>
    </define-phase></define-alignment>"""
    write(fault_tree_file(phases), "m.xml")
    tables = run({"model": "m.xml"})
    assert tables.values("unavailability") == close([0.9 * 0.14 + 0.05, 0.14, 0.5])
    write(fault_tree_file("", (0, 0, 0)), "m.xml")
    sets = run({"model": "m.xml"}).items("cut_set_probability")
    assert set(sets) == {"a, b", "a, c"} and np.isnan(list(sets.values())).all()


def test_per_flight_hour(run):
    components = {"A": {"rate": 1e-5}, "B": {"rate": 1e-6, "hidden": {"test_interval": 1000}}}
    model = {"flight": "5 h", "components": components, "fault_tree": {"top": "A and B"}}
    assert run({"model": model}).value("per_flight_hour") == digits("5.02319565e-9")


@pytest.mark.parametrize("seed", range(8))
def test_random_aircraft_agree_with_going_through_the_flights(run, seed):
    right = flight_measures(model := aircraft_model(seed))
    assert differences(run({"model": model, "measures": list(dict.fromkeys(key[0] for key in right))}), right) == (
        {},
        set(),
    )


LIKELY = PLANT | {"components": dict.fromkeys(CHANCES, {"probability": 0.6})}


def with_sequence(**keys):
    return PLANT | {"event_trees": {"trip": TRIP | {"sequences": SEQUENCES | {"S4": keys}}}}


@pytest.mark.parametrize(("study", "words"), [
    ({"model": with_sequence(path=["fail"], next="trip")}, "lead to each other: trip → trip"),
    ({"model": with_sequence(path=["fail", "-", "-", "ok"])}, "4 entries, and its tree has 3 headings"),
    ({"model": with_sequence(path=["fail", "ok"])}, "is in no sequence"),
    ({"model": LIKELY | {"exclusive": [["RPS", "AFW"]]}}, "1 or less"),
    ({"model": PLANT | {"exclusive": [["RPS", "AFW"], ["AFW", "grid"]]}}, "two sets"),
    ({"model": PLANT, "top": "S3"}, "several trees have"),
    ({"model": PLANT, "top": "CD", "measures": ["unavailability"]}, "is about a gate"),
    ({"model": PLANT | {"event_trees": {"trip": TRIP | {"set": {"LOOP": 2}}}}}, "2 in 'trip', and must be 0 or 1"),
    ({"model": {"components": {"a": {"rate": 1, "exposure": 1}}}}, "no 'flight'"),
    ({"model": {"flight": 2, "components": {"a": {"rate": 1e-3}}}, "measures": ["mttf"]}, "with 'flight' has no"),
    ({"model": "twice.xml"}, "'S' is defined twice"),
])  # fmt: skip
def test_bad_input_is_told(run, write, study, words):
    write(event_tree_file("").replace("<initial-state>", '<define-sequence name="S"/><initial-state>'), "twice.xml")
    try:
        said = run(study).failures
    except relia.InputError as error:
        said = str(error)
    assert words in said


def test_the_report_of_the_bundled_model():
    view = view_of(STUDIES / "tank-farm-risk.yaml")
    chapter = view.chapters[0]
    initiators, sequences, *_ = chapter.tables
    for table in (initiators, sequences):
        assert sum(row[1].number for row in table.rows) == close(view.get("end_state", "release").value[view.first])
    assert chapter.pictures[-1].marks[0][0] == 0.005 and view.chapters[-1].heading == "Event trees"


@pytest.mark.parametrize("gate", ["a and b", "a or b"])
def test_what_alone_keeps_an_initiator_true_has_no_achievement_worth(run, gate):
    part = {"rate": "1 /y", "repair": "0.01 y", "group": "both"}
    tree = {
        "frequency": "lost",
        "headings": ["guard"],
        "sequences": {"s": {"path": ["ok"], "end": "ok"}, "f": {"path": ["fail"], "end": "harm"}},
    }
    model = {"time_unit": "y", "components": {"a": part, "b": part, "guard": {"probability": 0.1}}}
    model |= {"fault_tree": {"lost": gate}, "event_trees": {"loss": tree}}
    summary = run({"model": model, "top": "harm", "measures": ["raw", "birnbaum", "fussell_vesely"]}).summary
    rows, up = summary.set_index(["measure", "item"]), 1 / 1.01
    undefined = summary[summary.value.isna()]
    names = ["both"] if gate == "a and b" else ["a", "b", "both"]
    assert sorted(zip(undefined.measure, undefined.item, strict=True)) == [
        (one, name) for one in ("birnbaum", "raw") for name in names
    ]
    assert undefined.note.str.contains("would hold for good").all() and rows.value["raw", "guard"] == close(10)
    if gate == "a and b":
        # With a down for good, b begins the tree whenever it fails.
        assert rows.value["raw", "a"] == close(up / (2 * up * (1 - up)))
