"""Sequences add up, and what is ranked is ranked for a sequence."""

import pytest

from tests.support import close, refusal

CHANCES = {"alarm": 0.1, "trip": 0.01, "bund": 0.1, "gas": 0.01}


def overfill(sequences, **tree):
    components = {name: {"probability": chance} for name, chance in CHANCES.items()}
    trees = {"overfill": {"frequency": "0.1 /y", "sequences": sequences} | tree}
    model = {
        "time_unit": "y",
        "components": components,
        "fault_tree": {"overflow": "alarm and trip"},
        "event_trees": trees,
    }
    return {"model": model, "measures": ["sequence"]}


GAP = {"stopped": "not overflow", "held": "overflow and not bund", "release": "overflow and bund and gas"}


def test_a_gap_or_an_overlap_is_refused_with_its_path():
    assert "the path 'overflow and bund and not gas' is in no sequence" in refusal(overfill(GAP)).cause
    error = refusal(overfill({"stopped": "not overflow", "held": "overflow", "release": "overflow and bund"}))
    assert "the path 'overflow and bund' is in 'held' and 'release' at once" in error.cause


def test_a_partial_tree_says_what_it_covers(run):
    tables = run(overfill(GAP, partial=True))
    assert tables.value("sequence", "release") == close(1e-7)
    assert "cover 99.9901% of its initiating events, and the rest is in no sequence" in " ".join(tables.results.answers)


@pytest.mark.parametrize(
    "sequences",
    [
        {"safe": "not alarm or not trip", "lost": "overflow"},
        {"none": "not alarm and not trip", "one": "xor(alarm, trip)", "both": "at_least(2, alarm, trip)"},
        {"idle": "alarm_working == 0", "ready": "alarm_working == 1"},
    ],
)
def test_sequences_may_add_up_through_their_gates(run, sequences):
    assert sum(run(overfill(sequences)).items("sequence").values()) == close(0.1)


def test_a_gap_that_a_house_event_opens_fails_those_scenarios_alone(run):
    study = overfill({"stopped": "not overflow", "lost": "overflow and (H or bund)"}) | {"sweep": {"H": [1, 0]}}
    study["model"]["parameters"] = {"H": 1}
    tables = run(study)
    assert tables.summary.status.tolist() == ["ok", "ok", "failed"] and "is in no sequence" in tables.failures


PLANT = """
    model:
      time_unit: y
      components: {AFW: {probability: 1e-4}, FB: {probability: 1e-2}, RPS: {probability: 1e-5}}
      fault_tree: {no_afw: AFW, no_fb: FB}
      event_trees:
        trip:
          frequency: 1 /y
          sequences: {ok: not RPS and not (no_afw and no_fb), cd: not RPS and no_afw and no_fb, atws: RPS}
    measures: [fussell_vesely, raw, cut_set_probability]
"""


def test_without_a_top_rankings_are_for_each_sequence(run):
    tables = run(PLANT)
    sets, worths = tables.items("cut_set_probability"), tables.items("raw")
    assert sets == {"ok: (nothing)": 1, "cd: AFW, FB": close(1e-6), "atws: RPS": close(1e-5)}
    assert [worths[item] for item in ("cd: AFW", "cd: FB", "atws: RPS", "atws: FB")] == close([1e4, 100, 1e5, 1])
    assert all("for the sequence 'cd'" in one or "for the sequence 'atws'" in one for one in tables.results.answers)
    assert "Single point of failure: 'RPS', for the sequence 'atws'." in tables.results.answers


def test_with_a_top_they_are_for_that_gate_and_say_so(run):
    tables = run(PLANT + "    top: no_fb")
    assert tables.items("cut_set_probability") == {"FB": close(1e-2)}
    assert all("for the gate 'no_fb'" in one for one in tables.results.answers)


def test_an_imported_sequence_has_its_house_events_set(run, write):
    events = "".join(
        f'<define-basic-event name="{name}"><float value="{value}"/></define-basic-event>'
        for name, value in {"A": 0.001, "B": 0.05, "C": 0.1}.items()
    )
    write(
        f"""<opsa-mef><define-event-tree name="T"><define-functional-event name="F"/><define-sequence name="CD"/>
        <initial-state><set-house-event name="H"><constant value="true"/></set-house-event><fork functional-event="F">
        <path state="f"><collect-formula><and><gate name="G"/><basic-event name="C"/></and></collect-formula>
        <sequence name="CD"/></path></fork></initial-state></define-event-tree>
        <define-fault-tree name="FT">
        <define-gate name="G"><or><basic-event name="A"/><gate name="G2"/></or></define-gate>
        <define-gate name="G2"><and><house-event name="H"/><basic-event name="B"/></and></define-gate>
        </define-fault-tree>
        <model-data><define-house-event name="H"><constant value="false"/></define-house-event>{events}</model-data>
        </opsa-mef>""",
        "plant.xml",
    )
    tables = run("model: plant.xml")
    assert tables.items("cut_set_probability") == {"CD: B, C": close(5e-3), "CD: A, C": close(1e-4)}
    answers = " ".join(tables.results.answers)
    assert "no single point of failure for the sequence 'CD'" in answers and "cover 0.5095% of" in answers
