"""YAML as people save it gives the clean file's result, or a message that names the cause."""

import pytest

from tests.support import close, refusal

CLEAN = """\
title: Überwachung
model:
  parameters:
    λ: 1.5e-4 /h
    μ: 2 /h
    P: 0.9
  state: {x: 0}
  events:
    fails: {when: x < 2, rate: λ * P, do: {x: "min(x + 1, 2)"}}
    mended: {when: x > 0, rate: μ, do: {x: x - 1}}
  failure: x == 2
sweep:
  P: [0.5, 0.9]
measures: [mttf]
"""
RIGHT = [(2 * 1.5e-4 * p + 2) / (1.5e-4 * p) ** 2 for p in (0.5, 0.9)]
FORMS = {
    "clean": CLEAN.encode(),
    "byte-order mark": CLEAN.encode("utf-8-sig"),
    "UTF-16": CLEAN.encode("utf-16"),
    "UTF-16 big-endian without a mark": CLEAN.encode("utf-16-be"),
    "Windows-1252": CLEAN.replace("λ", "L").replace("μ", "µ").encode("cp1252"),
    "CRLF": CLEAN.replace("\n", "\r\n"),
    "CR": CLEAN.replace("\n", "\r"),
    "trailing spaces": CLEAN.replace("\n", "  \n"),
    "non-breaking spaces": CLEAN.replace(" ", "\u00a0"),
    "micro sign": CLEAN.replace("μ:", "µ:"),
    "pasted from a paper": CLEAN.replace("1.5e-4 /h", "1.5 × 10⁻⁴ h⁻¹")
    .replace("x - 1", "x − 1")
    .replace("λ * P", "λ × P"),
    "spelt units": CLEAN.replace("2 /h", "17520 per year").replace("e-4 /h", "e-4 1/hr"),
    "call without quotes": CLEAN.replace('"', ""),
    "curly quotes": CLEAN.replace("x == 2", "“x == 2”"),
    "document markers": "%YAML 1.1\n---\n" + CLEAN + "...\n",
    "anchors and merges": "anchors: [&base {when: x > 0, rate: 1}]\n" + CLEAN.replace("{when: x > 0,", "{<<: *base,"),
    "no space in a list": CLEAN.replace("0.5, 0.9", "0.5,0.9"),
}


@pytest.mark.parametrize("form", FORMS)
def test_forms_that_are_read(run, form):
    content = FORMS[form]
    assert run(content if isinstance(content, bytes) else content.encode(), "study.yml").values("mttf") == close(RIGHT)


@pytest.mark.parametrize(
    ("right", "wrong", "line", "words"),
    [
        ("[0.5, 0.9]", "[0,5, 0,9]", 13, "decimal comma"),
        ("[0.5, 0.9]", "[0,5]", 13, "decimal comma"),
        ("[0.5, 0.9]", "[0,5,0,9]", 13, "decimal comma"),
        ("[0.5, 0.9]", "[1,5e-1, 0.9]", 13, "decimal comma"),
        ("[0.5, 0.9]", "[0,5; 0,9]", 13, "decimal comma"),
        ("[0.5, 0.9]", "{from: 0,5, to: 0,9, points: 2}", 13, "decimal comma"),
        ("P: 0.9", "P: 0,9", 6, "decimal comma"),
        ("[0.5, 0.9]", "[0.5, 0.50]", 13, "twice"),
        ("    P: 0.9", "\tP: 0.9", 6, "tab"),
        ("Überwachung", "“Note: this”", 1, "curly quotes"),
        ("    P: 0.9", "    P: 0.9\n    P: 0.8", 7, "repeated"),
        ("measures:", "mesures:", 14, "Did you mean 'measures'?"),
        ("[mttf]", "[mtff]", 14, "Did you mean 'mttf'?"),
        ("rate: μ", "rate: 8 h", 10, "wrong unit"),
        ("λ * P", "λ * * P", 9, "unexpected '*'"),
        ("{x: 0}", "{x:0}", 7, "cannot be a name"),
        ("Überwachung", "!!python/object/apply:os.getcwd []", 1, "tag"),
        ("measures:", "---\nmeasures:", 15, "second YAML document"),
        ("title:", "format: 2\ntitle:", 1, "Upgrade"),
        ("Überwachung", "a\x00b", 1, "control character"),
    ],
)
def test_forms_that_are_named(write, right, wrong, line, words):
    error = refusal(write(CLEAN.replace(right, wrong).encode()))
    assert (error.line, words in str(error)) == (line, True), str(error)


def test_words_that_yaml_would_convert_stay_text(run):
    names = ["on", "no", "010", "1:30", "2024-01-01", "1e3"]
    tables = run("model: data-link\nmeasures: [mttf]\nscenarios:\n" + "".join(f"  {name}: {{}}\n" for name in names))
    assert tables.summary.scenario.tolist() == names


def test_ranges_have_exact_ends_and_round_points(run):
    sweep = {
        "Pk": {"from": 0.1, "to": 0.4, "step": 0.1},
        "Lk": {"from": 1.8e-2, "to": 1.8e-5, "points": 4, "scale": "log"},
    }
    summary = run({"model": "data-link", "sweep": sweep, "measures": ["states"], "times": [1]}).summary
    assert (list(summary.Pk.unique()), list(summary.Lk.unique())) == (
        [0.1, 0.2, 0.3, 0.4],
        [1.8e-2, 1.8e-3, 1.8e-4, 1.8e-5],
    )


def test_scenarios_sweeps_and_expressions_combine(run):
    scenarios = {"follows": {"Lk": "L0 / 10"}, "fixed": {}}
    summary = run(
        {
            "model": "data-link",
            "scenarios": scenarios,
            "sweep": {"L0": [1, "2 /h"]},
            "baseline": {"R": 0},
            "measures": ["mttf"],
        }
    ).summary
    assert summary.scenario.tolist() == ["follows, L0=1", "follows, L0=2", "fixed, L0=1", "fixed, L0=2", "baseline"]
    assert (summary.Lk.tolist(), summary.R.tolist()) == ([0.1, 0.2, 1.8e-5, 1.8e-5, 1.8e-5], [3, 3, 3, 3, 0])
