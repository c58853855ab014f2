"""Input that does nothing, or not what it seems to; generated names; and safety claims."""

import math

import pytest

from relia.cli import main
from tests.support import agrees, close, digits

PUMP = {"life": {"distribution": "weibull", "shape": 2.5, "scale": "10000 h"}, "repair": "24 h"}
FIXED = {"distribution": "fixed", "value": 50}
PAIR = {"count": 2, "mtbf": 5e4, "repair": 8}
ONE = {"rate": 1e-3, "repair": 10}
STEP = {"state": {"x": 0}, "failure": "x"}
WARNED = {
    "never joins different blocks": {"components": {"a": ONE | {"common_cause": 0.1}}},
    "keeps its age": {
        "components": {"pump": PUMP},
        "schedule": {"overhaul": {"every": 2000, "do": {"pump_working": 1}}},
    },
    "clock of 'wears'": STEP
    | {
        "events": {"wears": {"when": "x == 0", "mean_time": 9, "stages": 3, "do": {"x": 1}}},
        "schedule": {"service": {"every": 5, "do": {"x": 0}}},
    },
    "compare 'ups_working'": {"components": {"ups": PAIR}, "works": "ups >= 1"},
    "compare 'pdu_working'": {"components": {"pdu": PAIR}, "works": "at_least(1, pdu)"},
    "'crews' has no effect": {"components": {"a": {"rate": 1}}, "crews": 1},
    "'crew' has no effect": {"components": {"a": {"rate": 1, "crew": "none"}}},
    "'memory' has no effect": STEP | {"events": {"e": {"rate": 1, "memory": "keep", "do": {"x": 1}}}},
    "nothing depends on the block 'b'": {"components": {"a": ONE, "b": ONE}, "works": "a"},
}
QUIET = [
    {
        "components": {"a": PAIR | {"common_cause": 0.1}, "b": PAIR, "c": ONE},
        "works": "at_least(2, a, b, c) and c == 1",
    },
    {"components": {"a": ONE | {"repair": FIXED}, "b": ONE}, "crews": 1},
    {"components": {"a": ONE | {"rate": 1e-6}, "b": ONE | {"repair": FIXED}}, "crews": 1},
    {"components": {"a": ONE, "b": ONE | {"repair": FIXED}}, "crews": 2},
    {
        "components": {"pump": PUMP},
        "schedule": {"mend": {"every": 2000, "when": "pump_working == 0", "do": {"pump_working": 1}}},
    },
]


def warnings_of(model, write, capsys):
    assert main(["check", str(write(model, "model.yaml"))]) == 0
    return capsys.readouterr().err


@pytest.mark.parametrize("words", WARNED)
def test_warnings(write, capsys, words):
    assert words in warnings_of(WARNED[words], write, capsys)


@pytest.mark.parametrize("model", QUIET)
def test_their_harmless_neighbours_get_none(write, capsys, model):
    assert "warning" not in warnings_of(model, write, capsys)


def test_the_remedy_for_an_overhaul_works(run):
    model = {
        "components": {"pump": PUMP},
        "state": {"renewing": 0},
        "schedule": {"overhaul": {"every": "2000 h", "do": {"pump_working": 0, "renewing": 1}}},
        "events": {"as new": {"when": "renewing", "mean_time": 0, "do": {"pump_working": 1, "renewing": 0}}},
        "works": "pump or renewing",
    }
    tables = run({"model": model, "measures": ["mttf"], "simulation": {"precision": "3 %"}, "times": [1]})
    assert agrees(tables.row("mttf"), 112_233) and not tables.warnings


@pytest.mark.parametrize("part", ["queue", "working", "failed", "vacant", "in_repair", "hidden"])
@pytest.mark.parametrize("order", [1, -1])
def test_a_block_may_be_named_like_a_part_of_another(run, part, order):
    def unavailability(name):
        blocks = [
            ("mail", ONE | {"hidden": {"share": 0.1, "test_interval": 100}}),
            (name, {"rate": 2e-3, "repair": 20}),
        ]
        model = {"components": dict(blocks[::order]), "crews": 1, "works": f"mail and {name}"}
        return run({"model": model, "measures": ["unavailability"], "times": [1]}).value("unavailability")

    assert unavailability(f"mail_{part}") == close(unavailability("other"))


def test_the_users_events_causes_and_parameters_keep_their_names(run):
    model = {"parameters": {"a_failed": 3}, "components": {"a": {"rate": 1}}, "state": {"x": 0}, "works": "a"}
    model |= {
        "events": {"a fails": {"when": "x == 0", "rate": "a_failed", "do": {"x": 1}}},
        "failure": {"system down": "x"},
    }
    assert run({"model": model, "measures": ["cause_share"]}).items("cause_share") == close(
        {"system down_": 0.25, "system down": 0.75}
    )


@pytest.mark.parametrize(("chance", "works"), [(1, "a and b"), (0, "a and b and 0 == 1")])
def test_a_system_that_is_never_up_meets_no_target_on_pfh(run, chance, works):
    model = {"components": {"a": {"probability": chance}, "b": {"mtbf": 1e9, "mttr": 1}}, "works": works}
    tables = run({"model": model, "measures": ["pfh(10)"], "requirements": {"rare": "pfh(10) < 1e-5"}})
    assert tables.value("meets") == 0 and "no target" in tables.row("pfh(10)").note


def test_pfh_does_not_reward_bad_tests(run):
    model = {
        "parameters": {"C": 0.7},
        "components": {"v": {"rate": 1.2e-5, "hidden": {"test_interval": "1 y", "coverage": "C"}}},
    }
    study = {
        "model": model,
        "safety_function": True,
        "sweep": {"C": [0.7, 0]},
        "requirements": {"SIL 1": "pfh(20 y) < 1e-5 /h"},
    }
    tables = run(study | {"measures": ["pfh(20 y)"]})
    rows = tables.rows("pfh(20 y)")
    assert rows.value.tolist() == [digits("8.67e-6"), close(-math.expm1(-1.2e-5 * 175200) / 175200)]
    assert rows.band.isna().all() and all("1.2e-5 /h" in note and "SIL" not in note for note in rows.note)
    assert tables.values("meets") == [0, 0] and "cannot fail again" in tables.warnings


@pytest.mark.parametrize(
    ("study", "bands"),
    [
        ({"model": "safety-function", "measures": ["pfh(10 y)", "pfd_avg(10 y)"]}, ["SIL 2", "SIL 3"]),
        ({"model": "safety-function", "failure": "tripped >= K", "measures": ["pfh(10 y)", "pfd_avg(10 y)"]}, []),
        ({"model": "flight", "measures": ["pfh(10 h)"]}, []),
        ({"model": {"components": {"a": {"rate": 5e-9}}}, "measures": ["pfh(1 y)"]}, []),
        (
            {"model": {"components": {"a": {"rate": 5e-9}}, "safety_function": True}, "measures": ["pfh(1 y)"]},
            ["SIL 4"],
        ),
        (
            {
                "model": {"components": {"a": {"rate": 5e-9}}, "failure": {"spurious trip": "not a"}},
                "measures": ["pfd_avg(1 y)"],
            },
            [],
        ),
    ],
)
def test_only_a_safety_function_gets_a_band(run, study, bands):
    tables = run(study)
    assert tables.summary.band.dropna().tolist() == bands and ("SIL" in " ".join(tables.results.answers)) == bool(bands)


def test_the_bundled_safety_model_has_common_trips_and_repair_after_a_test(run):
    trips = {"set": {"K": 2, "N": 3}, "failure": "tripped >= K", "measures": ["pfh(10 y)"]}
    assert run({"model": "safety-function"} | trips).value("pfh(10 y)") == close(0.1 * 2.5e-6, 0.01)
    single = {"K": 1, "N": 1, "LD": 2e-6, "DC": 0, "LS": 0, "PTC": 1, "T1": "1 month", "MTTR": "168 h"}
    row = run({"model": "safety-function", "set": single, "measures": ["pfd_avg(20 y)"]}).row("pfd_avg(20 y)")
    assert (row.value, row.band) == (close(2e-6 * (365 + 168), 0.005), "SIL 2")
