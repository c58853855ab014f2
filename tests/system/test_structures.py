"""Plant tags, parts tables, sub-models and common-cause groups, against the same models written out by hand."""

import math

import pandas as pd
import pytest
import yaml

import relia
from tests.support import close, command

SIDE = """
parameters: {MTTR: {value: 8 h, min: 1 h}, L: 1 / (100 * MTTR)}
components: {mains: {rate: 1, repair: 1}, gen: {rate: L, mttr: MTTR}, ups: {count: 2, needed: 1, rate: 2e-3, repair: 5}}
crews: 1
works: (mains or gen) and ups
"""
MEASURES = ["unavailability", "outage_frequency", "mttf"]
ONE = {"rate": 1e-3, "repair": 10}


def solve(model, measures=MEASURES, **more):
    return relia.run_study({"model": model, "measures": measures} | more, curves=False)


def numbers(model, measures=MEASURES, **more):
    results = solve(model, measures, **more)
    assert not results.failures and not results.warnings
    return results.summary.value.tolist()


@pytest.fixture(autouse=True)
def here(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "side.yaml").write_text(SIDE)


def test_tags_are_matched_whole():
    tags = ["UPS-A1", "UPS-A1.2", "21-PT-001", "a/b"]
    model = {"components": dict.fromkeys(tags, ONE), "works": "(UPS-A1 or UPS-A1.2) and 21-PT-001+a/b_working-1 >= 0"}
    plain = {"components": dict.fromkeys("wxyz", ONE), "works": "(w or x) and (y or z)"}
    assert numbers(model) == close(numbers(plain))
    rows = solve(model, ["unavailability"], sensitivity=["unavailability"]).summary
    assert {"UPS-A1.rate", "UPS-A1.2.rate"} <= set(rows["item"])
    assert "could be arithmetic" in solve({"components": {"p": ONE, "p-1": ONE}}).warnings[0]


def test_sub_models_with_their_own_crews_and_a_shared_block(tmp_path):
    use = {"model": "side.yaml", "share": {"mains": "grid"}}
    model = {
        "parameters": {"T": "4 h"},
        "components": {"A": use | {"set": {"MTTR": "T"}}, "B": use, "grid": ONE},
        "works": "A or B",
    }
    by_hand = {"state": {"g": 1}, "events": {}, "failure": "not ((g or genA) and upsA or (g or genB) and upsB)"}
    moves = {"g": ("g * 1e-3", "(1 - g) / 10")}
    for side, mttr in (("A", 4), ("B", 8)):
        gen, ups = f"gen{side}", f"ups{side}"
        by_hand["state"] |= {gen: 1, ups: 2}
        moves |= {
            gen: (f"{gen} / {100 * mttr}", f"(1 - {gen}) / {mttr}"),
            ups: (f"{ups} * 2e-3", f"{gen} * ({ups} < 2) / 5"),
        }
    for name, (fails, mended) in moves.items():
        by_hand["events"][f"{name} fails"] = {"rate": fails, "do": {name: f"{name} - 1"}}
        by_hand["events"][f"{name} is mended"] = {"rate": mended, "do": {name: f"{name} + 1"}}
    assert numbers(model) == close(numbers(by_hand))
    assert "within the 'min' of 'MTTR'" in solve(model, set={"T": "1 min"}).failures[0]
    (tmp_path / "model.yaml").write_text(yaml.safe_dump(model, sort_keys=False))
    assert numbers(yaml.safe_load(command("expand", "model.yaml", cwd=tmp_path).stdout)) == close(numbers(by_hand))


def test_copies_of_a_nested_model_with_rules(tmp_path):
    unit = {
        "parameters": {"L": 1},
        "state": {"x": 0},
        "events": {"fails": {"rate": "L * (1 - x)", "do": {"x": 1}}},
        "failure": "x",
    }
    (tmp_path / "unit.yaml").write_text(yaml.safe_dump(unit))
    (tmp_path / "rack.yaml").write_text("parameters: {L: 1}\ncomponents: {u: {model: unit, set: {L: 2 * L}}}")
    rack = {"model": "rack.yaml", "count": "N", "needed": "N - 10", "set": {"L": 1e-3}}
    found = numbers({"parameters": {"N": 1}, "components": {"rack": rack}}, ["mttf"], sweep={"N": [11, 40]})
    assert found == close([sum(1 / (2e-3 * k) for k in range(n - 10, n + 1)) for n in (11, 40)])


def test_a_change_to_a_sub_model_changes_the_input_hash(tmp_path):
    model = {"components": {"A": {"model": "side.yaml"}}}
    before = solve(model).input_hash
    (tmp_path / "side.yaml").write_text(SIDE.replace("2e-3", "3e-3"))
    assert solve(model).input_hash != before


def test_a_parts_table(tmp_path):
    table = (
        "Parts list\n\nTag;Name;Group;Qty;Needed;Failure rate [1e-6/h];MTTR (d);Test interval;Vendor\n"
        "P-1;Pumps;water;2;1;12,5;0,5;;Acme\nV-1;Valve;water;;;3;T;1 y;\nF-1;Fan;;-;;800;2;;\n"
    )
    (tmp_path / "parts.csv").write_text(table)
    top = {"parameters": {"T": "8 h"}, "works": "water or F-1 and extra"}
    by_hand = {
        "P-1": {"count": 2, "needed": 1, "rate": 12.5e-6, "repair": 12, "group": "water"},
        "V-1": {"rate": 3e-6, "repair": "T", "hidden": {"test_interval": 8760}, "group": "water"},
        "F-1": {"rate": 8e-4, "repair": 48},
        "extra": ONE,
    }
    right = numbers(top | {"components": by_hand, "works": "P-1 and V-1 or F-1 and extra"})
    assert numbers(top | {"components": ["parts.csv", {"extra": ONE}]}) == close(right)
    frame = pd.DataFrame({"name": ["a", "b"], "rate": [1e-3, 2e-3], "repiar": [1, 2]})
    with pytest.raises(relia.InputError, match="repair: repiar"):
        solve({"components": frame}, ["mttf"])
    assert solve({"components": frame, "ignore": ["repiar"]}, ["mttf"]).summary.value[0] == close(1 / 3e-3)


@pytest.mark.parametrize(
    ("table", "message"),
    [
        ("tag,rate\na,1e-3\nb,\n", "parts.csv:3: 'rate' is missing"),
        ("tag,rate,mtbf\na,1e-3,1000\n", "parts.csv:2: 'rate' and 'mtbf' exclude"),
        ("tag,rate\na,1e-3\na,2e-3\n", "parts.csv:3: the name 'a' is repeated"),
        ("tag,rate\na,soon\n", "parts.csv:2: 'soon' is not a number"),
        ("tag,rate [h]\na,5\n", "parts.csv:2: wrong unit"),
        ("tag,mtbf [y]\na,P\n", "parts.csv:2: it is not clear whether the header's unit"),
        ("tag,model\na,loop.yaml\n", "contains itself"),
    ],
)
def test_bad_rows(tmp_path, table, message):
    (tmp_path / "parts.csv").write_text(table)
    (tmp_path / "loop.yaml").write_text("components: parts.csv")
    with pytest.raises(relia.InputError, match=message):
        solve({"parameters": {"P": 5}, "components": "parts.csv"})


@pytest.mark.parametrize(
    ("factors", "shares"),
    [
        ({"beta": 0.1}, (0.9, 0, 0.1)),
        ({"mgl": [0.1, 0.3]}, (0.9, 0.1 * 0.7 / 2, 0.1 * 0.3)),
        ({"alpha": [0.95, 0.04, 0.01]}, (0.95 / 1.06, 0.04 / 1.06, 0.03 / 1.06)),
    ],
)
def test_common_cause_groups_two_of_three(factors, shares):
    model = {
        "components": dict.fromkeys("abc", {"rate": 1e-3}),
        "common_cause_groups": {"g": {"members": list("abc")} | factors},
        "works": "at_least(2, a, b, c)",
    }
    alone, pair, triple = (math.exp(-0.2 * share) for share in shares)
    assert numbers(model, ["reliability(200)"]) == close([pair**3 * triple * (3 * alone**2 - 2 * alone**3)])
    assert "g[a+b+c]" in set(solve(model, ["birnbaum(200)"]).summary["item"])


@pytest.mark.parametrize("how", ["auto", "chain", "simulate"])
def test_a_state_between_two_draws_is_no_failure(how):
    model = {"components": {"a": {"probability": 0.9}, "b": {"availability": "70 %"}}, "failure": "a and not b"}
    rows = solve(model, ["unreliability(1)", "unavailability(1)"], method=how).summary
    assert rows.value.tolist() == close([0.1 * 0.3] * 2, 0.05 if how == "simulate" else 1e-12)


def test_rules_see_a_block_only_once_it_is_drawn():
    model = {
        "components": {"operator": {"probability": 0.2}},
        "state": {"opened": 0},
        "events": {"opens": {"when": "operator and not opened", "mean_time": 0, "do": {"opened": 1}}},
        "failure": "not opened",
    }
    assert solve(model, ["unavailability(1)"]).summary.value[0] == close(0.2)


def test_forty_probabilities_beside_a_rate():
    components = {f"{side}{k}": {"probability": 1e-3 * (k + 1)} for side in "ab" for k in range(20)}
    components |= {"crew": {"probability": 0.1, "count": 3, "needed": 2}, "wear": {"rate": 1e-4}}
    works = " and ".join([*(f"(a{k} or b{k})" for k in range(20)), "crew", "wear"])
    starts = math.prod(1 - (1e-3 * (k + 1)) ** 2 for k in range(20)) * (0.9**3 + 3 * 0.81 * 0.1)
    found = numbers({"components": components, "works": works}, ["reliability(1000)", "mttf"])
    assert found == close([starts * math.exp(-0.1), starts * 1e4])


def test_an_availability_with_a_repair_time_has_a_frequency():
    model = {"components": {"carrier": {"availability": "99.95 %", "mttr": "4 h"}}}
    assert numbers(model, ["unavailability", "outage_frequency"]) == close([5e-4, 5e-4 / 4])


def test_a_group_of_probabilities():
    groups = {"g": {"members": ["a", "b"], "beta": 0.1}}
    model = {"components": dict.fromkeys("ab", {"probability": 0.01}), "common_cause_groups": groups, "works": "a or b"}
    assert numbers(model, ["unavailability"]) == close([0.001 + 0.999 * 0.009**2])


def test_members_that_differ_are_refused():
    groups = {"g": {"members": ["a", "b"], "beta": 0.1}}
    with pytest.raises(relia.InputError, match="differ"):
        solve({"components": {"a": ONE, "b": ONE | {"repair": 11}}, "common_cause_groups": groups})
