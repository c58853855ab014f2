"""Searches judge as the verdict does, and no number is held against a measure in a unit that was only guessed."""

import pytest

from tests.support import close, refusal

VALVE = {
    "model": {
        "parameters": {"L": 1e-4, "T": 1000},
        "components": {"v": {"rate": "L", "hidden": {"test_interval": "T"}}},
    },
    "measures": ["unavailability"],
    "requirements": {"safe": "unavailability <= 1e-2"},
    "uncertainty": {"parameters": {"L": {"distribution": "lognormal", "median": 1e-4, "error_factor": 3}}},
}


@pytest.mark.parametrize(("goal", "entry"), [({}, "limit"), ({"maximise": "T"}, "optimum")])
def test_a_search_holds_over_the_whole_interval(run, goal, entry):
    search = {"vary": "T", "between": [10, 5000], "require": "safe"} | goal
    found = run(VALVE | {"find": {"longest": search}}, curves=False).value(entry, "longest")
    assert found == close(67.1, 0.01)
    assert run(VALVE | {"sweep": {"T": [0.999 * found, 1.001 * found]}}, curves=False).values("meets") == [1, 0]


def test_a_constant_has_a_mean(run):
    model = {"parameters": {"L": 0.01, "M": 10}, "components": {"p": {"rate": "L", "repair": "M"}}}
    laws = {
        "L": {"distribution": "uniform", "min": 0.005, "max": 0.015},
        "M": {"distribution": "uniform", "min": 5, "max": 15},
    }
    study = {"model": model, "measures": ["s"], "derived": {"s": "availability + unavailability"}}
    tables = run(study | {"uncertainty": {"samples": 64, "parameters": laws}})
    assert tables.value("s mean") == close(1) and "infinite" not in " ".join(tables.summary.note.dropna())


def relief(**more):
    trees = {"overpressure": {"frequency": "0.1 /y", "sequences": {"rupture": "top", "safe": "not top"}}}
    return {
        "model": {"components": {"PSV": {"probability": 1e-2}}, "fault_tree": {"top": "PSV"}, "event_trees": trees}
    } | more


def test_a_bare_target_is_refused_and_both_spellings_work(run):
    error = refusal(relief(requirements={"tolerable": "sequence[rupture] < 1e-5"}))
    assert error.remedy == "Write '1e-5 /y' or '1e-5 /h'."
    for spelling, is_met in (("1e-5 /y", 0), ("1e-5 /h", 1)):
        assert run(relief(requirements={"tolerable": f"sequence[rupture] < {spelling}"})).value("meets") == is_met


PUMP = {"parameters": {"goal": 5, "M": "1 d"}, "components": {"pump": {"rate": 1e-4, "repair": "M"}}}


@pytest.mark.parametrize(
    "question",
    [
        {"requirements": {"a": "mttf > 5"}},
        {"requirements": {"a": "mttf > goal"}},
        {"derived": {"spare": "mttf - 5"}},
        {"derived": {"half": "mttf / 2"}, "requirements": {"a": "half > 5"}},
        {"find": {"a": {"vary": "M", "between": [1, 100], "require": "downtime_per_year < 5"}}},
        {"optimise": {"a": {"vary": {"M": [1, 100]}, "maximise": "M", "require": "outage_frequency < 5"}}},
    ],
)
def test_wherever_a_bare_number_meets_a_time_or_a_rate(run, question):
    assert "has no unit" in refusal({"model": PUMP} | question).cause
    assert not run({"model": PUMP | {"time_unit": "h"}} | question).failures
    assert not run({"model": PUMP | {"parameters": {"goal": 5, "M": "24 h"}}} | question).failures


def test_the_units_of_a_table_count_too(write):
    write("tag,rate [1/y]\npump,2\n", "parts.csv")
    assert "'5 y' or '5 h'" in refusal(write("model: {components: parts.csv}\nrequirements: {a: mttf > 5}")).remedy
