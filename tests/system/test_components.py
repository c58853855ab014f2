import math

import pytest

from relia.cli import main
from tests.support import MODELS, STUDIES, close, refusal

PLANT = """
parameters: {MTTR: 8 h, n: 2}
components:
  grid: {rate: 2 /y, repair: 2 h, crew: none}
  generator: {mtbf: 1000 h, repair: 24 h}
  pump: {count: 3, needed: 2, rate: 1e-4 /h, repair: MTTR, common_cause: 0.05}
  controller: {spares: 2, rate: 500 FIT, spare_rate: 50 FIT, switch: {probability: 0.99, time: 1 s}}
  valve{k}:
    for: {k: {from: 1, to: n}}
    rate: 1e-5
    hidden: {share: 0.5, test_interval: 1 y, coverage: 0.9}
crews: 1
works: (grid or generator) and pump and controller and at_least(1, valve1, valve{n})
"""


def test_an_expanded_model_gives_the_same_results(run, write, capsys):
    assert main(["expand", str(write(PLANT, "plant.yaml"))]) == 0
    text = capsys.readouterr().out
    write(text, "expanded.yaml")
    measures = ["mttf", "unreliability(3 y)", "cut_set(1 y)", "states"]
    source, expanded = (
        run({"model": name, "measures": measures, "times": [1]}).summary for name in ("plant.yaml", "expanded.yaml")
    )
    assert "components" not in text and "for:" not in text
    assert source.equals(expanded) and set(source.status) == {"ok"}


def test_identical_units_are_counted(run):
    model = {"components": {"cell": {"count": 100, "needed": 1, "rate": 1}}}
    tables = run({"model": model, "measures": ["reachable_states", "mttf"]})
    assert tables.summary.value.tolist() == close([101, sum(1 / k for k in range(1, 101))])


def test_a_failed_switch_in_tries_the_next_spare(run):
    block = {"rate": 1, "spares": 2, "switch": {"probability": 0.9}}
    assert run({"model": {"components": {"unit": block}}, "measures": ["mttf"]}).value("mttf") == close(1 + 2 * 0.9)


@pytest.mark.parametrize(("interrupts", "mttf"), [(False, 1 + 0.25 + 1), (True, 1)])
def test_a_block_is_up_during_a_switch_in_unless_it_interrupts(run, interrupts, mttf):
    block = {"rate": 1, "spares": 1, "switch": {"time": 0.25, "interrupts": interrupts}}
    assert run({"model": {"components": {"unit": block}}, "measures": ["mttf"]}).value("mttf") == close(mttf)


def test_a_warm_spare_with_repair(run):
    block = {"rate": 2, "spares": 1, "spare_rate": 1, "repair": 0.1}
    tables = run({"model": {"components": {"unit": block}, "crews": 1}, "measures": ["mttf", "unavailability"]})
    assert tables.summary.value.tolist() == close([(3 + 2 + 10) / (3 * 2), 0.06 / 1.36])


def test_the_crew_serves_the_first_block_as_if_it_were_alone(run):
    blocks = {"first": {"rate": 1, "repair": 0.5}, "second": {"rate": 1, "repair": 0.5}}
    model = {"components": blocks, "crews": 1, "rewards": {"first": "not first", "second": "not second"}}
    down = run({"model": model, "measures": ["reward"]}).items("reward")
    # Together they are a queue with one server and two customers, whose mean length is 0.8.
    assert down == close({"first": 1 / 3, "second": 0.8 - 1 / 3})


def test_a_found_fault_goes_to_repair(run):
    block = {"rate": 1, "repair": 0.5, "hidden": {"test_interval": 1}}
    tables = run({"model": {"components": {"unit": block}}, "measures": ["availability(1)", "availability(1.5)"]})
    up = math.exp(-1)
    assert tables.summary.value.tolist() == close(
        [up, up * math.exp(-0.5) + (1 - up) * 2 * (math.exp(-0.5) - math.exp(-1))]
    )


@pytest.mark.parametrize(
    ("right", "wrong", "line", "words"),
    [
        ("mtbf: 1000 h", "mtbf: 1000 /h", 5, "wrong unit"),
        ("repair: MTTR,", "repair: MTR,", 6, "MTTR"),
        ("spare_rate:", "spares_rate:", 7, "spare_rate"),
        ("and pump and", "and pumps and", 13, "'pump'"),
        ("rate: 1e-5", "rate: 1e-5 *", 10, "missing"),
    ],
)
def test_errors_point_at_the_users_line(write, right, wrong, line, words):
    write(PLANT.replace(right, wrong), "plant.yaml")
    error = refusal(write("model: plant.yaml"))
    assert (error.line, error.file.endswith("plant.yaml"), words in str(error)) == (line, True, True)


@pytest.mark.parametrize(
    ("right", "wrong", "line"), [("needed: 2", "needed: 4", 6), ("coverage: 0.9", "coverage: 90", 11)]
)
def test_bad_values_point_at_the_users_line(run, write, right, wrong, line):
    write(PLANT.replace(right, wrong), "plant.yaml")
    assert f"plant.yaml:{line}: " in run({"model": "plant.yaml", "measures": ["mttf"]}).failures


def test_a_template_follows_a_swept_parameter(run):
    model = {"parameters": {"n": 1}, "components": {"unit{k}": {"for": {"k": {"from": 1, "to": "n"}}, "rate": "{k}"}}}
    assert run({"model": model, "sweep": {"n": [1, 2, 4]}, "measures": ["mttf"]}).values("mttf") == close(
        [1, 1 / 3, 1 / 10]
    )


def test_every_bundled_file_passes_check(capsys):
    assert main(["check", *map(str, [*MODELS.iterdir(), *STUDIES.iterdir(), MODELS.parent / "config.yaml"])]) == 0
    output = capsys.readouterr()
    assert "data-link.yaml: 1 scenario; 12 working states" in output.out and not output.err
