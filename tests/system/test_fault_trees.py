"""Static fault trees and event trees, against enumeration and closed forms."""

import itertools
import math
import random
from collections import Counter

import pytest

import relia
from relia.numerics.diagrams import diagram
from tests.support import STUDIES, close, refusal, view_of


def solved(model, measures, **more):
    results = relia.run_study({"model": model, "measures": measures} | more, curves=False)
    assert not results.failures
    rows = results.summary
    return dict(zip(zip(rows.entry, rows["item"].fillna(""), strict=True), rows.value, strict=True))


def items(found, entry):
    return {item: value for (known, item), value in found.items() if known == entry and item}


def random_tree(seed, events=9, gates=7):
    """Later gates come first, so that the top stands first."""
    draw, names, tree = random.Random(seed), [f"e{k}" for k in range(events)], {}
    for number in range(gates):
        inputs = [*draw.sample([*names, *tree], draw.choice([2, 2, 3, 4])), *list(tree)[:1]]
        inputs = [("not " if seed % 3 == 0 and draw.random() < 0.15 else "") + one for one in dict.fromkeys(inputs)]
        forms = [" and ".join(inputs), " or ".join(inputs), f"at_least(2, {', '.join(inputs)})"]
        forms += [f"xor({inputs[0]}, {inputs[-1]})"] * (seed % 3 == 0)
        tree = {f"g{number}": draw.choice(forms)} | tree
    return {name: round(10 ** draw.uniform(-3, -0.2), 5) for name in names}, tree


def enumerated(chances, tree):
    """For each set of failed events: its chance, and the value of every name."""
    code = {name: compile(text, name, "eval") for name, text in reversed(tree.items())}
    functions = {"at_least": lambda k, *inputs: sum(map(bool, inputs)) >= k, "xor": lambda a, b: bool(a) != bool(b)}
    for state in itertools.product([False, True], repeat=len(chances)):
        values = dict(zip(chances, state, strict=True))
        chance = math.prod(chances[name] if values[name] else 1 - chances[name] for name in chances)
        for name, formula in code.items():
            values[name] = bool(eval(formula, functions, values))
        yield frozenset(name for name in chances if values[name]), chance, values


def model_of(chances, tree):
    return {"components": {name: {"probability": chance} for name, chance in chances.items()}, "fault_tree": tree}


def check_tree(seed, **sizes):
    chances, tree = random_tree(seed, **sizes)
    top, cases = next(iter(tree)), list(enumerated(chances, tree))
    model = model_of(chances, tree) | {
        "event_trees": {"fire": {"partial": True, "sequences": {"odd": "g2 and not g1 and not e0"}}}
    }
    measures = [
        "unavailability",
        "gate_probability",
        "cut_set_count",
        "cut_set_probability",
        "sequence",
        "birnbaum",
        "raw",
    ]
    found = solved(model, measures, cut_sets={"top": 5}, top=top)
    right = {name: sum(chance for _, chance, values in cases if values[name]) for name in tree}
    assert found["unavailability", ""] == close(right[top]) and items(found, "gate_probability") == close(right)
    assert found["sequence", "odd"] == close(sum(p for _, p, on in cases if on["g2"] and not (on["g1"] or on["e0"])))
    for name, chance in chances.items():
        one, none = (sum(p for down, p, on in cases if on[top] and (name in down) == side) for side in (True, False))
        assert found["birnbaum", name] == pytest.approx(one / chance - none / (1 - chance), rel=1e-9, abs=1e-13)
        assert not right[top] or found["raw", name] == close(one / chance / right[top])
    minimal = []
    for down in sorted((down for down, _, values in cases if values[top]), key=len):
        minimal += [] if any(other <= down for other in minimal) else [down]
    assert found["cut_set_count", ""] == len(minimal)
    assert items(found, "cut_set_count") == Counter(f"order {len(one)}" for one in minimal)
    likeliest = {", ".join(sorted(one)) or "(nothing)": math.prod(chances[name] for name in one) for one in minimal}
    assert items(found, "cut_set_probability") == close(dict(sorted(likeliest.items(), key=lambda pair: -pair[1])[:5]))


@pytest.mark.parametrize("first", [0, 20])
def test_random_trees_agree_with_enumeration(first):
    for seed in range(first, first + 20):
        check_tree(seed)


def test_also_where_orders_race(monkeypatch):
    monkeypatch.setattr(diagram, "_FIRST_WORK", 3)
    monkeypatch.setattr(diagram, "_THREADED_WORK", 20)
    for seed in range(6):
        check_tree(seed, events=11, gates=14)


def test_past_the_limit_of_nodes_there_are_bounds(monkeypatch):
    statuses = set()
    for seed in range(8):
        draw, names = random.Random(seed), [f"e{k}" for k in range(40)]
        ors = [" or ".join(f"({' and '.join(draw.sample(names, 2))})" for _ in range(12)) for _ in range(3)]
        tree = {"top": f"({ors[0]}) and ({ors[1]}) {'and not' if seed % 2 else 'or'} ({ors[2]})"}
        study = {"model": model_of(dict.fromkeys(names, 0.004), tree), "measures": ["unavailability", "availability"]}
        monkeypatch.delenv("RELIA_MAX_DIAGRAM_NODES", raising=False)
        right = relia.run_study(study).summary.value
        monkeypatch.setenv("RELIA_MAX_DIAGRAM_NODES", "1500")
        rows = relia.run_study(study).summary
        if "truncated" in rows.method[0]:
            assert ((rows.lower <= right) & (right <= rows.upper)).all()
            statuses |= set(rows.status)
    assert "ok" in statuses


def test_ten_thousand_gates_deep():
    tree = {f"g{k}": f"e{k % 7} {'and' if k % 2 else 'or'} g{k + 1}" for k in range(10_000)} | {"g10000": "e0"}
    chances = {f"e{k}": 0.1 * (k + 1) for k in range(7)}
    # After 14 gates every event has decided something, whatever its state.
    short = dict(list(tree.items())[:14]) | {"g14": "e0"}
    right = sum(chance for _, chance, values in enumerated(chances, short) if values["g0"])
    assert solved(model_of(chances, tree), ["unavailability"])["unavailability", ""] == close(right)


POWER = {
    "parameters": {"maintenance": 0},
    "components": {
        "grid": {"rate": 1e-3, "repair": 2},
        "DG-A": {"rate": 1e-3, "hidden": {"test_interval": 100}},
        "DG-B": {"rate": 1e-3, "hidden": {"test_interval": 100}},
        "operator": {"probability": 0.01},
    },
    "fault_tree": {
        "blackout": "grid and no_backup",
        "no_backup": {"when": "DG-A and (DG-B or maintenance) or operator"},
    },
    "event_trees": {
        "fire": {
            "frequency": "876 /y",
            "partial": True,
            "sequences": {"out": "not operator", "loss": "operator and blackout"},
        },
        "flood": {"partial": True, "sequences": {"dark": "grid"}},
    },
}


def test_repair_tests_house_events_and_frequencies():
    found = solved(POWER, ["unavailability", "cut_set_probability", "sequence"], top="blackout")
    alone, both, grid = 1 + math.expm1(-0.1) / 0.1, 1 + 2 * math.expm1(-0.1) / 0.1 - math.expm1(-0.2) / 0.2, 2 / 1002
    assert found["unavailability", ""] == close(grid * (0.01 + 0.99 * both))
    assert items(found, "cut_set_probability") == close({"grid, operator": grid / 100, "DG-A, DG-B, grid": grid * both})
    assert items(found, "sequence") == close({"fire: out": 0.099, "fire: loss": grid / 1000, "flood: dark": grid})
    assert solved(POWER, ["unavailability"], set={"maintenance": 1}, top="no_backup")["unavailability", ""] == close(
        0.01 + 0.99 * alone
    )
    results = relia.run_study({"model": POWER, "measures": ["sequence"], "sweep": {"maintenance": [0, 0.5]}})
    assert results.summary.unit[:3].tolist() == ["1/h", "1/h", ""] and "house event" in results.failures[0]


def test_each_scenario_lists_its_own_likeliest_sets_and_samples_keep_theirs():
    model = {"parameters": {"p": 0.1}, "components": {"a": {"probability": "p"}, "b": {"probability": 0.01}}}
    study = {"model": model, "measures": ["cut_set_probability"], "cut_sets": {"top": 1}}
    results = relia.run_study(study | {"sweep": {"p": [0.1, 0.001]}})
    assert results.summary["item"].tolist() == ["a", "b"] and results.answers[0].startswith(
        "Single points of failure: 'a', 'b'"
    )
    law = {"distribution": "uniform", "min": 0, "max": 0.2}
    row = relia.run_study(study | {"uncertainty": {"parameters": {"p": law}}}).summary.iloc[0]
    assert (row["item"], row.status) == ("a", "ok") and [row.lower, row.upper] == close([0.01, 0.19], 0.03)


@pytest.mark.parametrize(
    ("lines", "words", "line"),
    [
        (["top: a or gate", "gate: a and top"], "defined by each other", (4, 5)),
        (["top: a or b"], "unknown name 'b'", (4,)),
        (["top: a", "a: top"], "declared twice", (5,)),
        (["top: in_order(a, mended)"], "no agreed meaning", (4,)),
        (["top: first(a, not a)"], "a 'not', an 'xor'", (4,)),
    ],
)
def test_mistakes_are_told_with_their_line(write, lines, words, line):
    head = "model:\n  components: {a: {rate: 1}, mended: {rate: 1, repair: 1}}\n  fault_tree:\n"
    error = refusal(write(head + "".join(f"    {one}\n" for one in lines)))
    assert words in error.cause and error.line in line


def test_the_report_draws_both_trees_with_their_figures():
    tree, events = view_of(STUDIES / "tank-overfill.yaml").presentation.sheet().sketches[:2]
    assert {"and", "or", "event"} <= {box.symbol for box in tree.boxes} and all(
        box.text[-1].isdigit() for box in tree.boxes
    )
    assert sum("/y" in box.text for box in events.boxes) >= 4
