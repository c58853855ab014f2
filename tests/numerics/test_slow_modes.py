"""A slow mode hidden among fast ones, in chains on both sides of every size at which the method changes.

The padding flips quickly and touches nothing else, so the same model without it, which is solved by elimination and
small matrices, gives the right values.
"""

import numpy as np
import pytest

import relia
from relia.numerics.chains import occupancy, scheduled, transient
from tests.support import close, digits

pytestmark = pytest.mark.usefixtures("long_run_as_solved")


def hidden_slow_mode(seed, padding, has_schedule, stiff=False):
    """A pair with repair, in one of two modes that differ greatly. The mode changes very seldom, or never."""
    random = np.random.default_rng(seed)
    slow, fast = 10 ** -random.uniform(6, 18) * (seed % 3 > 0), 3600 if stiff else 0.05
    events = {f"flip {k}": {"rate": 0.05 if k else fast, "do": {f"x{k}": f"1 - x{k}"}} for k in range(padding)}
    events |= {
        "fails": {
            "when": "down < 2",
            "rate": f"(2 - down) * {10 ** -random.uniform(5, 9)} * (1 + 999 * harsh)",
            "do": {"down": "down + 1"},
        },
        "repair": {"when": "down > 0", "rate": "down / 8", "do": {"down": "down - 1"}},
        "changes": {"when": "begun", "rate": f"{slow} * (1 + 2 * harsh)", "do": {"harsh": "1 - harsh"}},
    }
    share = float(10 ** -random.uniform(0.3, 9))
    outcomes = [
        {"probability": share, "do": {"begun": 1, "harsh": 1}},
        {"probability": f"1 - {share}", "do": {"begun": 1}},
    ]
    events["begins"] = {"when": "not begun", "mean_time": 0, "outcomes": outcomes}
    model = {"state": {"down": 0, "harsh": 0, "begun": 0} | {f"x{k}": 0 for k in range(padding)}, "events": events}
    schedule = {"schedule": {"test": {"every": 200, "do": {"down": "down * (down == 2)"}}}} if has_schedule else {}
    return model | schedule | {"failure": "down == 2"}


def compare(seed, padding, measures, method="chain", **options):
    """Asserts that every row is right or flagged, and returns the rows."""
    plain, padded = (
        relia.run_study(
            {"model": hidden_slow_mode(seed, count, **options), "measures": measures, "method": method}, curves=False
        ).summary
        for count in (0, padding)
    )
    assert set(plain.status) == {"ok"}
    for row, right in zip(padded.itertuples(), plain.value, strict=True):
        assert row.status == "inaccurate" or row.value == close(right, 2e-9), row
        assert not row.error < 1e-3 or row.value == close(right, row.error + 1e-12), row
    return padded


# With p flips there are 4 × 2^p working states, and 6 × 2^p in all.
@pytest.mark.parametrize("padding", [3, 4, 5, 8, 9, 10, 11])
@pytest.mark.parametrize("seed", range(3))
def test_without_a_schedule(seed, padding):
    assert 4 * 2**3 < transient.ALWAYS_DENSE < 4 * 2**4 and 4 * 2**8 < transient.MOST_DENSE < 4 * 2**9
    assert 4 * 2**10 < occupancy._QUICK_TO_ORDER < 4 * 2**11
    rows = compare(seed, padding, ["unreliability(500)", "unavailability(500)"], has_schedule=False)
    assert set(rows.status) == {"ok"}


@pytest.mark.parametrize("padding", [4, 5, 8])
@pytest.mark.parametrize("seed", range(3))
def test_the_long_run_by_elimination(seed, padding):
    assert set(compare(seed, padding, ["mttf", "unavailability"], has_schedule=False).status) == {"ok"}


@pytest.mark.parametrize("seed", range(9))
def test_the_long_run_by_iteration_alone(monkeypatch, seed):
    """As for a chain that is too large to eliminate."""
    plain = relia.run_study({"model": hidden_slow_mode(seed, 0, False), "measures": ["mttf", "unavailability"]}).summary
    for name, value in dict.fromkeys(
        ("_QUICK_TO_ORDER", "_SAFE_TO_ORDER", "_MOST_TO_ORDER", "_CHEAP_FLOPS"), 0
    ).items():
        monkeypatch.setattr(occupancy, name, value)
    swept = relia.run_study(
        {"model": hidden_slow_mode(seed, 4, False), "measures": ["mttf", "unavailability"], "method": "chain"},
        curves=False,
    )
    for row, right in zip(swept.summary.itertuples(), plain.value, strict=True):
        assert row.method in ("Gauss–Seidel", "BiCGSTAB")
        assert row.status == "inaccurate" or row.value == close(right, 2e-9)
    # Only a slow coupling may defeat the iteration.
    assert set(swept.summary.status) == {"ok"} or seed % 3


@pytest.mark.parametrize("seed", range(6))
def test_stiff_chains(seed):
    rows = compare(seed, 9, ["unreliability(1e5)", "unreliability(1e12)"], has_schedule=False, stiff=True)
    assert all("Krylov" in method for method in rows.method) and rows.error[0] < 1e-6


@pytest.mark.parametrize("padding", [7, 10])
@pytest.mark.parametrize("seed", range(6))
def test_with_a_schedule(seed, padding):
    assert scheduled.MOST_DENSE > 6 * 2**7 and scheduled.MOST_DENSE_AS_LAST_RESORT < 4 * 2**10
    rows = compare(seed, padding, ["mttf", "unavailability"], has_schedule=True)
    # Modes that never change are solved apart. Only a slow coupling may defeat the stepping.
    assert set(rows.status) == {"ok"} or (padding == 10 and seed % 3)


@pytest.mark.parametrize("seed", [1, 2])
def test_matrices_take_over_where_stepping_cannot_vouch(monkeypatch, seed):
    monkeypatch.setattr(scheduled, "MOST_DENSE", 50)
    rows = compare(seed, 5, ["mttf", "unavailability"], has_schedule=True)
    assert set(rows.status) == {"ok"} and "squaring" in rows.method[1]


@pytest.mark.parametrize("seed", range(3))
def test_by_modules(seed):
    rows = compare(seed, 12, ["mttf", "unavailability", "unreliability(1e9)"], "auto", has_schedule=False)
    assert set(rows.status) == {"ok"} and rows.method.str.contains("modules").all()


def test_a_cycle_that_goes_round_for_ever(monkeypatch):
    model = hidden_slow_mode(0, 2, has_schedule=False)
    model["state"]["turn"], model["schedule"] = 0, {"next": {"every": 100, "do": {"turn": "(turn + 1) % 3"}}}
    study = {
        "model": model | {"failure": "down == 2 and turn == 1"},
        "measures": ["unavailability", "mttf"],
        "method": "chain",
    }
    right = relia.run_study(study, curves=False).summary.value.tolist()
    monkeypatch.setattr(scheduled, "MOST_DENSE", 0)
    monkeypatch.setattr(scheduled, "MOST_DENSE_AS_LAST_RESORT", 0)
    stepped = relia.run_study(study, curves=False).summary
    assert stepped.value.tolist() == close(right) and set(stepped.status) == {"ok"}


def test_two_sizes_of_a_group_chosen_at_the_start(run):
    events = {f"flip {k}": {"rate": 0.05, "do": {f"x{k}": f"1 - x{k}"}} for k in range(9)} | {
        "fails": {"when": "down < size", "rate": "(size - down) * 1e-6", "do": {"down": "down + 1"}},
        "repair": {"when": "down > 0", "rate": "down / 8", "do": {"down": "down - 1"}},
    }
    schedule = {
        "install": {"at": 0, "outcomes": [{"probability": 0.1, "do": {"size": 3}}, {"probability": 0.9}]},
        "test": {"every": 730, "do": {"x1": 0}},
    }
    model = {"state": {"size": 4, "down": 0} | {f"x{k}": 0 for k in range(9)}, "events": events, "schedule": schedule}
    assert run({"model": model | {"failure": "down == size"}, "measures": ["mttf"], "times": [1]}).value(
        "mttf"
    ) == digits("4.394688804e20")


@pytest.mark.parametrize("width", [1e-3, 1e-5, 1e-7])
def test_a_repair_time_too_narrow_for_the_grid(run, width):
    """Three repairs fill the reserve, so whether the third fits is decided within one cell: half the time."""
    repair = {"distribution": "uniform", "min": 1 - width, "max": 1 + width}
    study = {"kind": "time_reserve", "reserve": {"total": 3}, "faults": {"f": {"rate": 1, "repair": repair}}}
    row = run(study | {"measures": ["mttf"], "times": [1]}).row("mttf")
    assert abs(row.value - 3.5) <= row.error * row.value
