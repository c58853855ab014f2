"""A SIL is never claimed on less than the user said."""

import math

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import relia
from tests.support import close, refusal


def loop(devices, subsystem, **more):
    own = {"mttr": "8 h", "tests": {"every": "1 y"}} | subsystem
    return {"kind": "safety_function", "mission": "10 y", "devices": devices, "subsystems": {"s": own}} | more


def values(study):
    summary = relia.run_study(study, curves=False).summary
    return summary[summary["item"].isna()].set_index("entry").value


def test_a_vote_that_needs_all_legs_gets_no_credit_for_beta(run):
    devices = {"valve": {"du": "2400 FIT", "sc": 3}, "relay": {"du": "20 FIT", "sc": 3}}
    vote = {"vote": "2oo2", "legs": ["valve", "relay"], "beta": "10 %", "mttr": 0}
    tables = run(loop(devices, vote, target="SIL 2", architecture="IEC 61511"))
    assert tables.value("pfd_avg") == close(1 + math.expm1(-2420e-9 * 8760) / (2420e-9 * 8760))
    assert tables.value("target_met") == 0 and "'beta' has no effect on a 2oo2" in tables.warnings


RATES = st.tuples(*[st.sampled_from([0, 20, 600, 2400, 40_000])] * 3)


@settings(max_examples=40)
@given(st.lists(RATES, min_size=2, max_size=5), st.data(), st.sampled_from([0.02, 0.3]), st.booleans(), st.booleans())
def test_beta_never_improves_a_subsystem(legs, data, beta, is_staggered, is_high_demand):
    needed = data.draw(st.integers(1, len(legs)))
    devices = {
        f"d{k}": {"du": f"{du} FIT", "dd": f"{dd} FIT", "su": f"{su} FIT"} for k, (du, dd, su) in enumerate(legs)
    }
    vote = {
        "vote": f"{needed}oo{len(legs)}",
        "legs": list(devices),
        "tests": {"every": "1 y", "staggered": is_staggered},
    }
    more = {"demand": "high" if is_high_demand else "low", "measures": ["spurious_trip_rate"]}
    without, with_beta = (values(loop(devices, vote | {"beta": one}, **more)) for one in (0, beta))
    for measure in ("pfh" if is_high_demand else "pfd_avg", "spurious_trip_rate"):
        assert with_beta[measure] >= without[measure] * (1 - 1e-9)


@settings(max_examples=25)
@given(st.lists(RATES, min_size=2, max_size=4), st.data(), st.sampled_from([0.02, 0.3]))
def test_no_subsystem_is_better_than_a_part_that_it_cannot_do_without(legs, data, beta):
    devices = {f"d{k}": {"du": f"{du} FIT", "dd": f"{dd} FIT"} for k, (du, dd, _) in enumerate(legs)}
    alone = {name: values(loop({name: devices[name]}, {"leg": name}, measures=["pfd_avg"])).pfd_avg for name in devices}
    series = {"vote": f"{len(legs)}oo{len(legs)}", "legs": list(devices), "beta": beta}
    assert values(loop(devices, series, measures=["pfd_avg"])).pfd_avg >= max(alone.values()) * (1 - 1e-9)
    needed, others = data.draw(st.integers(1, len(legs) - 1)), list(devices)[1:]
    devices["d0"]["shared"] = True
    sharing = {"vote": f"{needed}oo{len(others)}", "legs": [["d0", one] for one in others], "beta": beta}
    assert values(loop(devices, sharing, measures=["pfd_avg"])).pfd_avg >= alone["d0"] * (1 - 1e-9)


def test_a_device_without_a_type_is_of_type_b_and_a_missing_capability_is_in_the_verdict(run):
    tables = run(loop({"PT": {"du": "5 FIT"}}, {"leg": "PT"}, target="SIL 4"))
    assert (tables.value("sil"), tables.value("sil_probability"), tables.value("target_met")) == (0, 4, 0)
    assert "no systematic capability stated for PT" in tables.results.answers[0].split(". ")[0]
    assert run(loop({"PT": {"du": "5 FIT", "type": "A"}}, {"leg": "PT"})).value("sil") == 1


def valves(**solenoid):
    devices = {"SOV": {"du": "600 FIT", "su": "500 FIT", "sc": 3} | solenoid}
    devices |= dict.fromkeys(("A", "B"), {"du": "700 FIT", "sc": 3})
    vote = {"vote": "1oo2", "legs": [["SOV", "A"], ["SOV", "B"]], "beta": "10 %", "mttr": "24 h"}
    return loop(devices, vote, architecture="IEC 61511")


def test_a_name_in_two_legs_must_say_whether_it_is_one_item(run):
    error = refusal(valves())
    assert "'SOV' is named in 2 legs" in error.cause and "shared: true" in error.remedy

    apart, shared = valves(), run(valves(shared=True))
    apart["subsystems"]["s"]["legs"] = ["A", "B"]
    apart["subsystems"]["solenoid"] = {"leg": "SOV", "mttr": "24 h", "tests": "1 y"}
    for measure in ("pfd_avg", "spurious_trip_rate", "sil"):
        assert shared.value(measure) == close(values(apart)[measure])
    assert shared.value("pfd_avg") == close(2.95e-3, 0.01) and shared.value("hft", "s") == 0

    copies = valves()
    copies["subsystems"]["s"] = {"vote": "1oo2", "leg": ["SOV", "A"], "beta": "10 %", "mttr": "24 h", "tests": "1 y"}
    assert values(valves(shared=False)).pfd_avg == close(values(copies).pfd_avg)


@pytest.mark.parametrize(("vote", "tolerance"), [("1oo3", 1), ("2oo3", 0)])
def test_a_device_in_two_of_three_legs_lowers_the_fault_tolerance(run, vote, tolerance):
    devices = {"card": {"du": "1000 FIT", "shared": True}, "PT": {"du": 0, "shared": False}, "LT": {"du": "2000 FIT"}}
    study = loop(devices, {"vote": vote, "legs": [["card", "PT"], ["card", "PT"], ["LT"]], "beta": 0})
    alone = {"vote": "1oo2", "legs": ["card", "LT"], "beta": 0} if tolerance else {"leg": "card"}
    tables = run(study)
    assert tables.value("hft", "s") == tolerance and tables.value("pfd_avg") == close(
        values(loop(devices, alone)).pfd_avg
    )


def test_a_repair_time_that_matters_is_never_assumed():
    study = loop({"PT": {"du": "500 FIT"}}, {"leg": "PT"})
    del study["subsystems"]["s"]["mttr"]
    assert "no 'mttr'" in refusal(study).cause


@pytest.mark.parametrize(("needed", "count"), [(1, 1), (1, 2), (2, 2), (2, 3)])
@pytest.mark.parametrize("coverage", [1, 0.7])
def test_the_bundled_rule_model_and_the_kind_agree(needed, count, coverage):
    devices = {"D": {"dd": 0.9 * 2.5e-6, "du": 0.1 * 2.5e-6, "su": 2.5e-6}}
    vote = {"vote": f"{needed}oo{count}", "leg": "D", "beta": 0.1, "beta_d": 0.05}
    vote["tests"] = {"every": "1 y", "coverage": coverage}
    kind = values(loop(devices, vote, measures=["pfd_avg", "pfd_max", "pfh", "spurious_trip_rate"]))
    study = {"model": "safety-function", "set": {"K": needed, "N": count, "PTC": coverage}}
    rules = values(study | {"measures": ["pfd_avg(10 y)", "max_unavailability(10 y)", "pfh(10 y)"]})
    assert rules.tolist()[:2] == close([kind.pfd_avg, kind.pfd_max])
    # The kind divides the frequency by the chance of being able to act.
    assert kind.pfh * (1 - kind.pfd_max) < rules["pfh(10 y)"] < kind.pfh
    trips = values(study | {"failure": "tripped >= K", "measures": ["outage_frequency"]})
    assert trips.outage_frequency == close(kind.spurious_trip_rate)


@pytest.mark.parametrize("as_group", [False, True])
def test_blocks_that_are_all_needed_get_no_credit_for_a_common_cause_either(run, as_group):
    unit = {"rate": 1e-5, "hidden": {"test_interval": 1000}}
    model = {"components": {"pair": unit | {"count": 2, "common_cause": 0.5}}}
    if as_group:
        model = {
            "components": {"a": unit, "b": unit},
            "common_cause_groups": {"g": {"members": ["a", "b"], "beta": 0.5}},
        }
    tables = run({"model": model, "measures": ["pfd_avg(1000)", "mean_unavailability(1000)"]})
    assert tables.value("pfd_avg(1000)") == close(1 + math.expm1(-0.02) / 0.02)
    assert tables.value("mean_unavailability(1000)") == close(1 + math.expm1(-0.015) / 0.015)
