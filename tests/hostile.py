"""For each limit, files that are past it. The benchmarks time the same ones."""

import io
import random
import zipfile

LINK = "model: data-link\n"


def _packed_zeros():
    file = io.BytesIO()
    with zipfile.ZipFile(file, "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("xl/worksheets/sheet1.xml", bytes(60_000_000))
    return file.getvalue()


def _growing(variables, events):
    state = ", ".join(f"x{k}: 0" for k in range(variables))
    steps = "".join(f"\n    e{k}: {{rate: 1, do: {{x0: x0 + {k + 1}}}}}" for k in range(events))
    return f"measures: [mttf]\nmodel:\n  state: {{{state}}}\n  failure: x0 < 0\n  events:{steps}"


def _crossed_pairs(count=200):
    """Parts paired at random, three times over: no order keeps the pairs together."""
    names, shuffle = [f"u{k}" for k in range(count)], random.Random(1).sample
    pairs = [f"({a} or {b})" for _ in range(3) for a, b in zip(names, shuffle(names, count), strict=True)]
    parts = ", ".join(f"{name}: {{rate: 1e-5, repair: 10 h}}" for name in names)
    return f"model: {{components: {{{parts}}}, works: '{' and '.join(pairs)}'}}\nmeasures: [outage_frequency]"


PAST_THE_LIMIT = {
    "file_bytes": lambda: LINK + "# " + "x" * 3_000_000,
    "table_bytes": lambda: (LINK + "scenarios: table.xlsx", _packed_zeros()),
    "nesting": lambda: "anchors: " + "[" * 500_000,
    "nodes": lambda: "anchors:\n- &a0 [x, x]\n" + "".join(f"- &a{k + 1} [*a{k}, *a{k}]\n" for k in range(40)),
    "expression_length": lambda: LINK + "cost: " + "1 + " * 100_000 + "1",
    "exponent": lambda: LINK + "cost: 9 ** 1e99",
    "template_copies": lambda: (
        'model: {components: {"u{a}_{b}": {for: {a: {from: 1, to: 9000}, b: {from: 1, to: 9000}}, rate: 1}}}'
    ),
    "scenarios": lambda: LINK + "sweep: {Lk: {from: 0, to: 1, points: 1e5}, Pk: {from: 0, to: 1, points: 1e5}}",
    "time_points": lambda: LINK + "times: {to: 1, step: 1e-12}",
    "plots": lambda: LINK + "plots: [" + "hazard, " * 10_000 + "]",
    "samples": lambda: LINK + "uncertainty: {samples: 1e12, parameters: {Pk: {failures: 1, trials: 9}}}",
    "actions": lambda: (
        "model: {components: {a: {rate: 1, hidden: {test_interval: 1 s}}, b: {rate: 1, hidden: {test_interval: 1 y}}}}"
    ),
    "diagram_nodes": _crossed_pairs,
    "states": lambda: _growing(1, 1),
    "transitions": lambda: _growing(1, 30),
    "state_values": lambda: _growing(100, 1),
}


def write_past_the_limit(name, folder):
    made = PAST_THE_LIMIT[name]()
    if isinstance(made, tuple):
        (folder / "table.xlsx").write_bytes(made[1])
    (folder / "study.yaml").write_text(made[0] if isinstance(made, tuple) else made)
    return folder / "study.yaml"
