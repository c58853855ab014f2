"""Values at the very moment of a test, a replacement or a user's own action."""

import math

import pytest

from tests.support import agrees, close

TESTED = {"rate": "1e-5 /h", "hidden": {"test_interval": "1 month"}}
ONE_DOWN = -math.expm1(-1e-5 * 730)


@pytest.mark.parametrize("method", ["auto", "chain"])
def test_at_a_proof_test_every_value_is_the_one_before_it(run, method):
    model = {
        "components": {"A": TESTED, "B": TESTED, "C": {"probability": 1e-7}},
        "fault_tree": {"top": "A and B or C"},
    }
    measures = ["unavailability(1 y)", "cut_set_probability(1 y)", "gate_probability(1 y)", "birnbaum(1 y)"]
    study = {"model": model, "measures": measures, "requirements": {"goal": "unavailability(1 y) < 1e-6"}}
    tables, right = run(study | {"method": method, "times": [0, 730, "1 y"]}), ONE_DOWN**2 + 1e-7 * (1 - ONE_DOWN**2)
    assert [tables.value(measures[0]), tables.value(measures[2], "top")] == close([right, right])
    assert tables.value(measures[1], "A, B") == close(ONE_DOWN**2) and tables.value("meets") == 0
    assert tables.value(measures[3], "A") == close(ONE_DOWN * (1 - 1e-7)) and tables.row(measures[0])["at"] == 8760
    assert tables.curves.time.tolist() == [0, 730, 8760] and tables.curves.unavailability[1:].tolist() == close(
        [right] * 2
    )


def test_only_the_scenarios_that_fall_on_a_test_are_taken_before_it(run):
    model = {"parameters": {"T": 730}, "components": {"A": {"rate": 1e-5, "hidden": {"test_interval": "T"}}}}
    tables = run({"model": model, "sweep": {"T": [730, 1000, 8760 / 7]}, "measures": ["unavailability(1 y)"]})
    assert tables.values("unavailability(1 y)") == close([-math.expm1(-1e-5 * age) for age in (730, 760, 8760 / 7)])


@pytest.mark.parametrize("method", ["auto", "simulate"])
@pytest.mark.parametrize(
    "life", [{"rate": 1e-3}, {"life": {"distribution": "weibull", "shape": 2, "scale": 100 * 10**0.5}}]
)
def test_at_a_replacement_by_the_calendar_too(run, life, method):
    model = {"components": {"u": life | {"replace": {"every": 100}}}}
    row = run({"model": model, "method": method, "measures": ["unavailability(300)"]}).row("unavailability(300)")
    assert agrees(row, -math.expm1(-0.1)) if method == "simulate" else row.value == close(-math.expm1(-0.1), 1e-6)


def test_at_an_action_of_the_users_a_requirement_holds_on_both_sides(run):
    tables = run("""
        model:
          components: {u: {rate: 1e-3}}
          schedule: {mend: {every: 100, do: {u_working: 1}}}
        measures: [unavailability(200), availability(200)]
        derived: {twice: 2 * unavailability(200)}
        requirements:
          {low: unavailability(200) < 0.01, high: availability(200) > 0.99, made: twice < 0.1, lax: twice < 0.2}
    """)
    row = tables.row("unavailability(200)")
    assert row.value == 0 and "Just before the action at this time it is 0.09516" in row.note
    assert tables.items("meets") == {"low": 0, "high": 0, "made": 0, "lax": 1}
