import io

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
    ("model", "words"), [("safety-function", "'proof test' cannot be exported"), ("transponder-ring", "has a 'time'")]
)
def test_what_cannot_be_exported_is_named(capsys, model, words):
    assert main(["export", str(MODELS / f"{model}.yaml"), "--to", "prism"]) == 1
    assert words in capsys.readouterr().err


def test_the_generator_as_matrix_market(write, capsys):
    path = write("parameters: {mu: 1}\ncomponents: {unit: {count: 2, needed: 1, rate: 3, repair: 1 / mu}}", "pair.yaml")
    assert main(["export", str(path), "--to", "mtx", "--set", "mu=4"]) == 0
    matrix = mmread(io.StringIO(capsys.readouterr().out)).toarray()
    assert matrix.tolist() == [[-6, 6, 0], [4, -7, 3], [0, 8, -8]]
