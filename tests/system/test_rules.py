"""What the rules mean, and what is refused or warned of."""

import itertools
import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.stats import binom, gamma

from relia.engines.rules import machine
from relia.engines.rules.program import OPCODES
from relia.expressions.expression import OPERATIONS, apply, evaluate, named
from tests.support import close, refusal


def one_event(event, state=None, failure="x == 0", **more):
    return {
        "model": {"parameters": {"p": 1}, "state": state or {"x": 1}, "events": {"step": event}, "failure": failure},
        "measures": ["mttf"],
    } | more


@given(
    st.sampled_from(list(OPERATIONS)), *[st.sampled_from([0.0, 1.0, -1.0, 0.3, 2.0, 7.0, -2.5, math.inf, math.nan])] * 3
)
def test_compiled_instructions_equal_array_operations(op, a, b, c):
    arity = (
        3
        if op == "if"
        else 1
        if op in ("not", "neg", "complement", "abs", "floor", "ceil", "exp", "log", "sqrt", "expm1", "log1p")
        else 2
    )
    registers = np.array([a, b, c, 0.0])
    machine.run(np.array([[OPCODES[op], 3, 0, 1, 2]], np.uint32), registers)
    expected = evaluate(apply(op, *map(named, "abc"[:arity])), {"a": a, "b": b, "c": c})
    np.testing.assert_allclose(registers[3], expected, rtol=1e-15)


def test_updates_read_the_state_before_and_rates_add_up(run):
    swap = {"cases": [{"when": "x == 1", "rate": 1}, {"when": "y == 0", "rate": 3}], "do": {"x": "y", "y": "x"}}
    tables = run(one_event(swap, {"x": 1, "y": 0}, "x == 0 and y == 1", measures=["mttf", "transitions"]))
    assert (tables.value("mttf"), tables.value("transitions")) == (close(0.25), 1)


def test_instant_events_share_by_weight_and_may_loop(run):
    tables = run("""
        measures: [cause_share, count(1e9), mttf, states]
        model:
          state: {s: {values: [up, deciding, retry, left, right]}}
          events:
            breaks: {when: s == up, rate: 2, do: {s: deciding}}
            goes left: {when: s == deciding, mean_time: 0, do: {s: left}}
            hesitates: {when: s == deciding, mean_time: 0, weight: 3, do: {s: retry}}
            retries:
              when: s == retry
              mean_time: 0
              outcomes: [{probability: 0.5, do: {s: deciding}}, {probability: 0.5, do: {s: right}}]
          failure: {left: s == left, right: s == right}
    """)
    assert tables.items("cause_share") == {"left": close(0.4), "right": close(0.6)}
    assert tables.items("count(1e9)") == close({"breaks": 1, "goes left": 0.4, "hesitates": 1.2, "retries": 1.2})
    assert (tables.value("mttf"), tables.value("states")) == (close(0.5), 1)


def test_an_instant_event_is_the_limit_of_quick_ones(run):
    measures = ["mttf", "unavailability(300 h)", "pfh(300 h)", "life(0.5)"]
    tables = run({"model": "data-link", "sweep": {"Tk": [0, "1 ns"]}, "measures": [*measures, "count(300 h)"]})
    for entry, item in [(measure, None) for measure in measures] + [("count(300 h)", "spare is switched in")]:
        instant, quick = tables.values(entry, item)
        assert instant == close(quick, 1e-10)


def test_failure_is_checked_in_instant_states_and_warned_of(run):
    tables = run({"model": "data-link", "set": {"Tk": 0, "K": 5, "Lk": 0}, "measures": ["mttf", "pfh(1e-9)"]})
    assert tables.summary.value.tolist() == close([1 / (5 * 2.4158e-3), 5 * 2.4158e-3])
    assert "'spare is switched in' would mend" in tables.warnings


def test_the_first_listed_cause_wins_a_tie(run):
    study = one_event(
        {"when": "x", "rate": "p", "do": {"x": 0}}, failure={"b": "x < 1", "a": "x == 0"}, measures=["cause_share"]
    )
    assert run(study).items("cause_share") == {"b": 1, "a": 0}


@pytest.mark.parametrize(
    ("event", "words"),
    [
        ({"rate": "-p", "do": {"x": 0}}, "has the rate -1 in the state (x=1)"),
        ({"rate": "p / (x - 1)", "do": {"x": 0}}, "has the rate inf"),
        ({"mean_time": "-p", "do": {"x": 0}}, "has the rate -1"),
        ({"when": "sqrt(-x) > 1", "rate": "p", "do": {"x": 0}}, "is undefined in the state (x=1)"),
        (
            {"rate": "p", "outcomes": [{"probability": 0.5, "do": {"x": 0}}, {"probability": 0.4}]},
            "probabilities 0.5, 0.4",
        ),
        (
            {"rate": "p", "outcomes": [{"probability": 1.5, "do": {"x": 0}}, {"probability": -0.5}]},
            "probabilities 1.5, -0.5",
        ),
        ({"rate": "p", "do": {"x": "x - 2"}}, "sets 'x' to -1"),
        ({"rate": "p", "do": {"x": "x / 2"}}, "whole numbers"),
        ({"mean_time": 0, "do": {"x": "3 - x"}}, "loop of instant events"),
    ],
)
@pytest.mark.parametrize("method", ["chain", "simulate"])
def test_mistakes_name_the_event_the_state_and_the_line(run, event, words, method):
    tables = run(one_event(event, method=method))
    assert tables.row("mttf").status == "failed"
    assert words in tables.failures and "'step'" in tables.failures and "study.yaml:" in tables.failures


def test_an_unbounded_variable_is_named(run, monkeypatch):
    monkeypatch.setenv("RELIA_MAX_STATES", "5000")
    tables = run(one_event({"rate": "p", "do": {"calls": "calls + 1", "x": "3 - x"}}, {"x": 1, "calls": 0}))
    assert "'calls' keeps growing" in tables.failures


def test_one_bad_scenario_leaves_the_others(run):
    tables = run({"model": "data-link", "sweep": {"Pk": [0.5, 1.5, 0.9, 0], "R": [3, 2.5]}, "measures": ["mttf"]})
    assert tables.summary.status.tolist() == ["ok", "failed", "failed", "failed", "ok", "failed", "ok", "failed"]
    assert tables.summary.value[4] == close(538.527922332)
    assert "Scenario 'Pk=1.5, R=3'" in tables.failures


def test_scenarios_solved_together_equal_scenarios_solved_alone(run):
    sweep, measures = (
        {"Tk": [0, "1 s"], "Pk": [0, 0.5, 1], "Lr": [0, 1e-3], "R": [0, 2]},
        ["mttf", "states", "life(0.3)", "unavailability(70)"],
    )
    together = run({"model": "data-link", "sweep": sweep, "measures": measures}).summary.value.tolist()
    alone = [
        run({"model": "data-link", "set": dict(zip(sweep, point, strict=True)), "measures": measures})
        for point in itertools.product(*sweep.values())
    ]
    assert together == close([value for tables in alone for value in tables.summary.value], 1e-12)


def test_warnings_and_infinite_answers(run):
    never = run(
        one_event(
            {"when": "x > 5", "rate": 1, "do": {"x": 0}},
            measures=["mttf", "life(0.5)", "unreliability(1)", "cut_set(1)"],
        )
    )
    assert never.summary.value.tolist() == [math.inf, math.inf, 0, 0]
    assert all(words in never.warnings for words in ("'step' never fires", "'p' is used nowhere", "cannot fail"))
    dead = run(
        one_event(
            {"when": "x", "rate": "p", "do": {"x": 0}},
            failure="x < 2",
            measures=["mttf", "life(0.5)", "reliability(1)", "unreliability(0)", "states"],
        )
    )
    assert dead.summary.value.tolist() == [0, 0, 0, 1, 0] and "starts failed" in dead.warnings


def test_failure_that_is_not_certain(run):
    event = {
        "when": "x == 1",
        "rate": "p",
        "outcomes": [{"probability": 0.25, "do": {"x": 0}}, {"probability": 0.75, "do": {"x": 2}}],
    }
    tables = run(one_event(event, measures=["mttf", "life(0.9)", "life(0.5)", "availability"]))
    assert tables.summary.value.tolist() == close([math.inf, -math.log(0.6), math.inf, 0.75])


def test_a_value_too_small_for_a_float_says_so(run):
    tables = run(
        one_event(
            {"when": "x", "rate": "p", "do": {"x": 0}},
            measures=["reliability(600)", "reliability(1000)", "hazard(1000)"],
        )
    )
    assert tables.value("reliability(600)") == close(math.exp(-600))
    assert "below 1e-290" in tables.row("reliability(1000)").note and tables.row("hazard(1000)").status == "inaccurate"


STRUCTURES = {
    "series": ("a and b and c and d and e", lambda a, b, c, d, e: a and b and c and d and e),
    "parallel": ("a or b or c or d or e", lambda a, b, c, d, e: a or b or c or d or e),
    "three of five": ("at_least(3, a, b, c, d, e)", lambda *up: sum(up) >= 3),
    "bridge": (
        "a and d or b and e or a and c and e or b and c and d",
        lambda a, b, c, d, e: a * d or b * e or a * c * e or b * c * d,
    ),
}


@pytest.mark.parametrize("structure", STRUCTURES)
def test_cut_sets_equal_brute_force(run, structure):
    (text, works), rates = STRUCTURES[structure], dict(zip("abcde", (1, 2, 3, 4, 5), strict=True))
    expected = {}
    # Every order in which the units can fail, followed until the system does.
    cuts = [
        set(down)
        for size in range(6)
        for down in itertools.combinations(rates, size)
        if not works(*(unit not in down for unit in rates))
    ]
    minimal = [cut for cut in cuts if not any(other < cut for other in cuts)]
    for order in itertools.permutations(rates):
        chance = math.prod(rates[unit] / sum(rates[later] for later in order[k:]) for k, unit in enumerate(order))
        down = next(set(order[:k]) for k in range(6) if set(order[:k]) in cuts)
        for name in (", ".join(f"{unit}_working 1→0" for unit in sorted(cut)) for cut in minimal if cut <= down):
            expected[name] = expected.get(name, 0) + chance
    model = {"components": {unit: {"rate": rate} for unit, rate in rates.items()}, "works": text}
    assert run({"model": model, "measures": ["cut_set(100)"]}).items("cut_set(100)") == close(expected)


def test_risk_priority_with_its_own_scale(run):
    study = {"model": "transmitter", "measures": ["rpn(1000 h)"]}
    # The monitor ends about 0.5% of lives by then, and the amplifiers about 0.01%.
    assert run(study).items("rpn(1000 h)")["monitor lost"] == 7 * 6 * 6
    assert run(study | {"occurrence_scale": [k / 10 for k in range(1, 10)]}).items("rpn(1000 h)") == {
        "too few amplifiers": 18,
        "monitor lost": 42,
    }


def test_actions_in_file_order_with_the_value_after_them(run):
    tables = run("""
        measures: [reward(0), reward(0.29), reward(0.3), reward(0.7), count(0.3),
                   unreliability(0.5), mttf, life(0.9), pfh(1)]
        model:
          state: {x: 1}
          schedule:
            add: {every: 0.1, when: x < 4, do: {x: x + 1}}
            double: {at: 0.3, do: {x: 2 * x}}
            risk: {at: 0.5, outcomes: [{probability: 0.25, do: {x: x + 100}}, {probability: 0.75}]}
            at once: {at: 0, do: {x: x - 1}}
          failure: x > 50
          rewards: {x: x}
    """)
    assert [tables.value(f"reward({time})", "x") for time in (0, 0.29, 0.3, 0.7)] == close([0, 2, 6, 31])
    assert tables.items("count(0.3)") == {"add": 3, "double": 1, "risk": 0, "at once": 1}
    assert [tables.value(entry) for entry in ("unreliability(0.5)", "mttf", "life(0.9)", "pfh(1)")] == close(
        [0.25, math.inf, 0.5, 0.25]
    )


def test_a_periodic_schedule_has_its_mean_as_the_long_run(run):
    model = {"state": {"x": 0}, "schedule": {"turn": {"every": 2, "do": {"x": "(x + 1) % 3"}}}, "failure": "x == 2"}
    tables = run(
        {
            "model": model,
            "measures": ["unavailability", "mean_up_time", "mean_down_time", "mttf", "availability(1e6 + 1)"],
        }
    )
    assert tables.summary.value.tolist() == close([1 / 3, 4, 2, 4, 0])


def test_a_model_of_rewards_alone(run):
    flip = {"rate": "1 + 2 * x", "do": {"x": "1 - x"}}
    tables = run({"model": {"state": {"x": 0}, "events": {"flip": flip}, "rewards": {"net": "4 * x - 2"}}})
    assert (tables.value("states"), tables.value("reward", "net")) == (2, close(-1))


@pytest.mark.parametrize("memory", ["reset", "keep"])
@pytest.mark.parametrize("per", [{}, {"per": "x"}])
def test_erlang_stages_and_their_memory(run, memory, per):
    wear = {"when": "busy", "mean_time": 3, "stages": 3, "memory": memory, "do": {"x": 0}} | per
    events = {"wears out": wear, "pauses": {"rate": 1, "do": {"busy": "1 - busy"}}}
    mttf = run(
        {"model": {"state": {"x": 1, "busy": 1}, "events": events, "failure": "x == 0"}, "measures": ["mttf"]}
    ).value("mttf")
    # Kept: 3 h of work, and a pause for each hour of it. Reset: each attempt gets through with a chance of 1/8.
    assert mttf == close(6 if memory == "keep" else 14)


def test_erlang_clocks_run_for_each_unit(run):
    event = {"per": "x", "mean_time": 10, "stages": 4, "do": {"x": "x - 1"}}
    tables = run(one_event(event, {"x": 5}, "x < 3", measures=["unreliability(6)", "count(6)"]))
    worn = gamma(4, scale=2.5).cdf(6)
    assert (tables.value("unreliability(6)"), tables.value("count(6)", "step")) == close(
        (binom(5, worn).sf(2), 5 * worn)
    )


def test_named_values_belong_to_their_variable(write):
    state = {"x": {"values": ["good", "bad"]}, "y": {"values": ["bad", "idle"]}}
    assert (
        "'idle' is not a value that 'x' can take"
        in refusal(write(one_event({"rate": "p", "do": {"x": "idle"}}, state))).cause
    )
