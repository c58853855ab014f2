"""Figures computed independently in 60-digit arithmetic."""

import math

import pytest

from tests.support import MODELS, ONE_FAULT_CHANNELS, STUDIES, Tables, close, digits

LINK_BY_RATE = """
0       565.46483394 293.242445 0.55698398314   563.0871
1.8e-2  55.402915434 5.85336198 6.8737284238e-5 55.39629
1.8e-3  337.8997631  58.5045654 0.22645278851   336.9669
1.8e-4  533.14149448 252.500398 0.50904503189   530.9917
1.8e-5  562.09855793 289.212683 0.55199361762   559.7449
1.8e-6  565.12681493 292.839954 0.55648292306   562.7515
1.8e-7  565.43101807 293.202201 0.55693385684   563.0535
1.8e-8  565.46145221 293.23842  0.5569789703    563.0838"""
LINK_BY_SUCCESS = """
0.5   443.491573335 0.344518555037
0.7   491.16097105  0.425496054473
0.9   538.527922332 0.509300146042
0.99  559.744869653 0.54770520062
0.999 561.863222954 0.55156460141"""
LINK_BY_TIME = """
10s  559.7463262651 0.5477078521281
1s   559.745015213  0.5477054655597
1ms  559.7448696527 0.54770520062
10µs 559.7448695084 0.5477052003574"""
TRANSMITTER = """
0      6824.2832023 3740.49022 3148.70896 2226.28684 0.73494361584 1.5382415791e-4 2.8482342454e-18
5.2e-5 5620.1147842 1932.80916 984.436966 193.275643 0.56667944047 1.480736918e-4  5.1986482343e-4
5.2e-6 6686.9532602 3565.88124 2910.26326 1598.5292  0.7160813538  1.5359989772e-4 5.1998648023e-5
5.2e-7 6810.3590339 3723.20324 3125.57567 2174.27134 0.7330352444  1.538059129e-4  5.19998648e-6
5.2e-8 6822.8888491 3738.76322 3146.40241 2221.17606 0.73475255534 1.5382237596e-4 5.199998648e-7"""
SPARES = "2 482.060787427\n3 559.744869653\n4 636.240527065\n5 711.581987642\n6 785.802044005"


@pytest.mark.parametrize(
    ("model", "settings", "swept", "table", "measures"),
    [
        ("data-link", {"Pk": 1, "Tk": 0}, "Lk", LINK_BY_RATE, ["mttf", "life(0.9)", "reliability(500 h)", None]),
        ("data-link", {}, "Lk", LINK_BY_RATE, [None, None, None, "mttf"]),
        ("data-link", {}, "Pk", LINK_BY_SUCCESS, ["mttf", "reliability(500 h)"]),
        ("data-link", {}, "Tk", LINK_BY_TIME, ["mttf", "reliability(500 h)"]),
        ("data-link", {}, "R", SPARES, ["mttf"]),
        ("data-link", {"Pk": 1, "Tk": 0, "Lk": 0}, "K", "1 1186.377", ["mttf"]),
        (
            "transmitter",
            {},
            "Lz",
            TRANSMITTER,
            [
                "mttf",
                "life(0.9)",
                "life(0.95)",
                "life(0.99)",
                "reliability(5000)",
                "failure_density(5000)",
                "unreliability(10)",
            ],
        ),
    ],
)
def test_bundled_systems(run, model, settings, swept, table, measures):
    points, *columns = zip(*(line.split() for line in table.strip().splitlines()), strict=True)
    tables = run({"model": model, "set": settings, "sweep": {swept: points}, "measures": list(filter(None, measures))})
    for measure, column in zip(measures, columns, strict=True):
        if measure:
            assert tables.values(measure) == [digits(text) for text in column]


def test_state_counts_and_the_density_at_the_start(run):
    link = run({"model": "data-link", "scenarios": {"real": {}, "ideal": {"Pk": 1, "Tk": 0}}, "measures": ["states"]})
    transmitter = run({"model": "transmitter", "measures": ["states", "transitions", "failure_density(0)"]})
    assert link.values("states") == [12, 6]
    # Six steps along the line of states, one into 'too few amplifiers', and seven into 'monitor lost'.
    assert (transmitter.value("states"), transmitter.value("transitions")) == (7, 14)
    assert transmitter.value("failure_density(0)") == close(5.2e-6)


PARALLEL = [
    (3, 2, 1e-3, 0, 1, 833.333333333, 0.999999926169, 1),
    (3, 2, 1e-3, 0.1, 1, 17500, 0.393650778631, 5.88003562952e-4),
    (4, 1, 1e-6, 1, 1, 4.16668750008e22, 2.10166949161e-19, 2.39999040001e-23),
    (8, 6, 1e-6, 1 / 24, 1, 5.16873390013e12, 1.68551993501e-9, 4.64452953769e-12),
    (20, 17, 0.004 / 8760, 1 / 156, 20, 3.13215302472e14, 2.70552055358e-11, 1.24593681412e-13),
]


@pytest.mark.parametrize("form", ["rules", "components"])
@pytest.mark.parametrize(("count", "needed", "rate", "repair", "crews", "mttf", "failed", "down"), PARALLEL)
def test_units_in_parallel(run, form, count, needed, rate, repair, crews, mttf, failed, down):
    if form == "rules":
        fails = {"when": "up > 0", "rate": f"up * {rate}", "do": {"up": "up - 1"}}
        mended = {"when": f"up < {count}", "rate": f"min({count} - up, {crews}) * {repair}", "do": {"up": "up + 1"}}
        model = {"state": {"up": count}, "events": {"fails": fails, "mended": mended}, "failure": f"up < {needed}"}
    else:
        block = {"count": count, "needed": needed, "rate": rate} | ({"repair": 1 / repair} if repair else {})
        model = {"components": {"unit": block}, "crews": crews}
    tables = run({"model": model, "measures": ["mttf", "unreliability(8760 h)", "unavailability"]})
    assert tables.summary.value.tolist() == close([mttf, failed, down])
    assert (tables.summary.status == "ok").all()


PROOF_TESTED = [
    (1, 1, 0, 1, "1 y", 1.08705007342e-2),
    (1, 2, 0, 1, "1 y", 1.57270763039e-4),
    (1, 2, 0.1, 1, "1 y", 1.22158982615e-3),
    (2, 3, 0.1, 1, "1 y", 1.47263465635e-3),
    (1, 2, 0, 0.9, "10 y", 4.94060730056e-4),
]


@pytest.mark.parametrize("form", ["rules", "components"])
@pytest.mark.parametrize(("needed", "count", "beta", "coverage", "time", "right"), PROOF_TESTED)
def test_proof_tests(run, form, needed, count, beta, coverage, time, right):
    study = {
        "model": ONE_FAULT_CHANNELS,
        "set": {"K": needed, "N": count, "beta": beta, "PTC": coverage, "DC": 0, "LS": 0, "MRT": 0},
    }
    if form == "components":
        hidden = {"share": 1, "test_interval": "8760 h", "coverage": coverage}
        block = {"count": count, "needed": needed, "rate": 2.5e-6, "common_cause": beta, "hidden": hidden}
        study = {"model": {"components": {"channel": block}}}
    row = run(study | {"measures": [f"pfd_avg({time})"]}).row(f"pfd_avg({time})")
    assert (row.value, row.status) == (close(right), "ok")
    assert f"SIL {-math.floor(math.log10(right)) - 1}" == row.band and row.band in row.note


def test_staggered_tests_by_template(run):
    tables = run("""
        measures: [pfd_avg(87600 h)]
        model:
          parameters: {L: 2.5e-6, beta: 0.1}
          state:
            up{c}: {for: {c: {from: 1, to: 2}}, initial: 1}
          events:
            channel {c} fails: {for: {c: [1, 2]}, when: "up{c}", rate: (1 - beta) * L, do: {"up{c}": 0}}
            common cause: {rate: beta * L, do: {up1: 0, up2: 0}}
          schedule:
            test {c}: {for: {c: [1, 2]}, every: 8760 h, first: "{c} * 4380 h", do: {"up{c}": 1}}
          failure: not up1 and not up2
    """)
    assert tables.value("pfd_avg(87600 h)") == close(6.29851732737e-4)


@pytest.mark.parametrize(("needed", "count"), [(1, 2), (2, 3)])
@pytest.mark.parametrize("rate", [2.5e-6, 2.5e-7])
def test_the_simplified_formulas_of_iec_61508_where_they_hold(run, needed, count, rate):
    """The formulas are approximations."""
    undetected, detected, beta, beta_d, interval, repair = 0.1 * rate, 0.9 * rate, 0.1, 0.05, 8760, 8
    channel, group = (0.1 * (interval / share + repair) + 0.9 * repair for share in (2, 3))
    alone = (1 - beta_d) * detected + (1 - beta) * undetected
    simplified = (
        math.factorial(count) * alone**2 * channel * group
        + beta_d * detected * repair
        + beta * undetected * (interval / 2 + repair)
    )
    settings = {"K": needed, "N": count, "LD": rate, "PTC": 1, "LS": 0}
    assert run({"model": "safety-function", "set": settings, "measures": ["pfd_avg(10 y)"]}).value(
        "pfd_avg(10 y)"
    ) == close(simplified, 0.005)


def test_a_flight_in_phases_against_its_closed_form():
    engine, hydraulic = math.exp(-1e-5 * (10 + 28 / 60)), math.exp(-1e-4 * 10.5)
    thrust = math.exp(-2 * 5e-5 * 2 / 60) * (1 - (1 - engine) ** 2)
    control = 3 * hydraulic**2 - 2 * hydraulic**3
    assert Tables(STUDIES / "flight.yaml").values("unreliability(Tc + 30 min)")[2] == close(1 - thrust * control)


def test_the_shared_crew(run):
    names = [f"d{g}" for g in range(1, 5)]
    events = {
        f"{d} fails": {"when": f"{d} < 9", "rate": f"(9 - {d}) * {g + 1}e-4", "do": {d: f"{d} + 1"}}
        for g, d in enumerate(names)
    }
    for g, d in enumerate(names):
        events[f"{d} is mended"] = {
            "when": " and ".join([f"{d} > 0", *(f"{e} == 0" for e in names[:g])]),
            "rate": 0.1,
            "do": {d: f"{d} - 1"},
        }
    model = {"state": dict.fromkeys(names, 0), "events": events, "failure": f"max({', '.join(names)}) >= 3"}
    tables = run({"model": model, "measures": ["unavailability", "unavailability(2000 h)", "reachable_states"]})
    assert tables.summary.value.tolist() == close([7.19951338799e-5, 7.19951338799e-5, 10_000])


def test_every_bundled_model_has_a_study():
    texts = "".join(path.read_text(encoding="utf-8") for path in STUDIES.iterdir())
    assert [path.name for path in MODELS.iterdir() if path.name not in texts] == []
