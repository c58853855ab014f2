import ast
import io
import re

import numpy as np
import pytest
from scipy.io import mmread

from relia.cli import main
from tests.support import MODELS, close, refusal

SHOP = """
ctmc // two machines and one fitter
const int N;
const double lambda = 1/100;
const slow = 2;
formula broken = N - a;
global calls : [0..1] init 0;

module A
  a : [0..N] init N;
  [] a > 0 -> a * lambda : (a' = a - 1);
  [fixA] broken > 0 -> 1 : (a' = min(a + 1, N));
endmodule
module B = A [a = b, fixA = fixB] endmodule
module Fitter
  busy : bool;
  [fixA] true -> 0.25 : (busy' = false) + 0.25 : true;
  [fixB] !busy => true -> (N > 5 ? 1 : 1 / slow) : true;
endmodule

label "down" = a = 0 & b = 0;
rewards "spare" a >= 1 : a - 1; endrewards
rewards "fixes" [fixA] true : 1; [fixB] true : 3; endrewards
"""


def test_modules_synchronise_and_rename(run, write):
    write(SHOP, "shop.prism")
    tables = run(
        {
            "model": "shop.prism",
            "sweep": {"N": [1, 2]},
            "failure": "down",
            "measures": ["reachable_states", "unavailability", "reward"],
        }
    )
    # The machines are independent birth-death chains with repair at 0.5.
    one, two = np.array([1, 0.02]) / 1.02, np.array([1, 0.04, 0.0008]) / 1.0408
    assert tables.values("reachable_states") == [4, 9]
    assert tables.values("unavailability") == close([one[1] ** 2, two[2] ** 2])
    assert tables.values("reward", "spare") == close([0, two[0]])
    assert tables.values("reward", "fixes") == close([4 * 0.5 * one[1], 4 * 0.5 * (1 - two[0])])


@pytest.mark.parametrize(
    ("right", "wrong", "words"),
    [
        ("ctmc", "mdp", "the model type 'mdp' is not supported"),
        ('label "down"', 'init a = 1 endinit label "down"', "'init … endinit' block is not supported"),
        ('label "down"', 'system A || B endsystem label "down"', "'system … endsystem' block is not supported"),
        ("busy : bool", "busy : clock", "a clock variable is not supported"),
        ("min(a + 1, N)", "sin(a)", "'sin'"),
        ("(a' = a - 1)", "(busy' = true)", "not its own"),
        ("a * lambda", "a * lamda", "unknown name 'lamda'"),
    ],
)
def test_what_is_not_supported_is_named(write, right, wrong, words):
    write(SHOP.replace(right, wrong), "shop.prism")
    error = refusal(write({"model": "shop.prism", "set": {"N": 1}}))
    assert words in error.cause and error.file.endswith("shop.prism") and error.line > 1


def test_a_constant_without_a_value_is_reported(run, write):
    write(SHOP, "shop.prism")
    assert "the parameter N has no value" in run({"model": "shop.prism", "measures": ["reward"]}).failures


@pytest.mark.parametrize(
    "model", ["data-link", "data-link-interruption", "transmitter", "raid6", "erasure-code", "power-train"]
)
def test_an_exported_model_reads_back_the_same(run, tmp_path, model):
    assert main(["export", str(MODELS / f"{model}.yaml"), "--to", "prism", "-o", str(tmp_path / "out.prism")]) == 0
    measures = ["mttf", "unreliability(500)", "unavailability(500)"]
    ours, theirs = (run({"model": name, "measures": measures}).summary.value.tolist() for name in (model, "out.prism"))
    assert theirs == close(ours, 1e-12)


@pytest.mark.parametrize(
    ("model", "words"), [("safety-function", "'proof test 0' cannot be exported"), ("transponder-ring", "has a 'time'")]
)
def test_what_cannot_be_exported_is_named(capsys, model, words):
    assert main(["export", str(MODELS / f"{model}.yaml"), "--to", "prism"]) == 1
    assert words in capsys.readouterr().err


def test_the_generator_as_matrix_market(write, capsys):
    path = write("parameters: {mu: 1}\ncomponents: {unit: {count: 2, needed: 1, rate: 3, repair: 1 / mu}}", "pair.yaml")
    assert main(["export", str(path), "--to", "mtx", "--set", "mu=4"]) == 0
    matrix = mmread(io.StringIO(capsys.readouterr().out)).toarray()
    assert matrix.tolist() == [[-6, 6, 0], [4, -7, 3], [0, 8, -8]]


def test_powers_group_from_the_right(run, write):
    write("ctmc const double r = 2^3^2; module m x : [0..1]; [] x=0 -> 1/r : (x'=1); endmodule", "m.sm")
    assert run({"model": "m.sm", "failure": "x == 1", "measures": ["mttf"]}).value("mttf") == close(512)


def exported(write, capsys, name, rate):
    events = {"f": {"when": f"{name} > 0", "rate": rate, "do": {name: 0}}}
    model = {"state": {name: {"initial": 8, "max": 8}}, "events": events, "failure": f"{name} == 0"}
    assert main(["export", str(write(model, "m.yaml")), "--to", "prism"]) == 0
    return capsys.readouterr().out


@pytest.mark.parametrize("name", ["observable", "observables", "endobservables", "popta", "Pminmax", "Rmaxmin"])
def test_keywords_are_renamed_on_export(write, capsys, name):
    assert f"  {name}_ : [0..8]" in exported(write, capsys, name, 1)


@pytest.mark.parametrize(
    "rate", ["up * 500e6 * 8 * 1e-15", "up * 1000 * 1000 * 1000 * 1e-15", "(up + 2e9 + 2e9) * 1e-15"]
)
def test_no_exported_integer_can_overflow(write, capsys, rate):
    speed = re.search(r"-> (.*) : ", exported(write, capsys, "up", rate))[1]
    # PRISM types its numbers as Python does.
    parts = [part for part in ast.walk(ast.parse(speed)) if isinstance(part, ast.BinOp | ast.Constant)]
    values = [eval(ast.unparse(part), {"up": 8}) for part in parts]
    assert values[0] == close(eval(rate, {"up": 8})) and all(isinstance(one, float) or one < 2**31 for one in values)


def test_the_convention_for_a_reward_when_failure_is_uncertain(run):
    events = {name: {"when": "u == 0", "rate": 1, "do": {"u": k}} for k, name in enumerate(["breaks", "retires"], 1)}
    model = {"state": {"u": 0}, "events": events, "failure": "u == 1", "rewards": {"work": "u == 0"}}
    row = run({"model": model, "measures": ["reward_to_failure"]}).row("reward_to_failure", "work")
    assert row.value == close(0.5) and "PRISM would give infinity" in row.note
