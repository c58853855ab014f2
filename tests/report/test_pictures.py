"""What the plots and the state graph show, checked on their data and geometry."""

import math
from itertools import combinations

import numpy as np
import pytest

from relia.kinds.system.review import Review, Transition, review
from relia.report.charts.gallery import pictures
from relia.report.charts.graph_layout import covered, overlap
from relia.report.charts.state_graph import draw_state_graph, lay_out
from tests.support import STUDIES, close, solved_parts


@pytest.fixture
def view_of(tmp_path):
    def view_of(path):
        plan, layout = solved_parts(path, tmp_path)
        (tmp_path / "out").mkdir()
        return write_tables(plan, layout, tmp_path / "out", tmp_path / "out")[0]

    return view_of


def check_arrows(found, drawing):
    """Boxes are apart, and each arrow runs from the rim of its source to that of its target."""
    assert not any(overlap(a, b[None]) for a, b in combinations(drawing.boxes, 2))
    inner = [one for one in found.transitions if one.target < len(found.states)]
    for one, arrow in zip(inner, drawing.arrows, strict=True):
        ends, boxes = arrow[[0, -1]], drawing.boxes[[one.source, one.target]]
        assert not covered(ends, drawing.boxes).any()
        assert covered(ends, boxes, 0.15).diagonal().all()


@pytest.mark.parametrize("name", ["data-link-switch-time", "transmitter-monitor", "raid6", "pumping-station"])
def test_bundled_state_graphs_hide_nothing(view_of, name):
    view = view_of(STUDIES / f"{name}.yaml")
    kind, values = view.study.kind, view.scenario(view.first)
    found = review(kind.program(values), kind.probe(values, True, 1000), values)
    drawing = lay_out(found)
    check_arrows(found, drawing)
    assert not any(overlap(label, drawing.boxes) for label in drawing.labels)
    assert not any(overlap(a, b[None]) for a, b in combinations(drawing.labels, 2))


@pytest.mark.parametrize("variables", [1, 2, 5])
@pytest.mark.parametrize(("count", "arrows"), [(1, 0), (2, 0), (2, 2), (7, 12), (24, 70)])
def test_any_small_chain_can_be_drawn(count, arrows, variables):
    random = np.random.default_rng(count + variables)
    base = math.ceil(count ** (1 / variables))
    states = [[str(k // base**digit % base) for digit in range(variables)] for k in range(count)]
    pairs = random.permutation([(a, b) for a in range(count) for b in range(count) if a != b])[:arrows].tolist()
    moves = [Transition(a, b, random.random()) for a, b in [*pairs, (count - 1, count)]]
    found = Review([f"x{k}" for k in range(variables)], states, ["lost"], np.eye(count + 1)[0], moves)
    check_arrows(found, lay_out(found))
    assert draw_state_graph(found, "").get_figwidth() < 20


def test_a_line_crosses_the_required_level_at_the_limit(view_of, write):
    study = {
        "model": {"parameters": {"L": 1e-3}, "components": {"unit": {"rate": "L"}}},
        "sweep": {"L": [1e-3, 1e-2]},
        "measures": ["mttf"],
        "requirements": {"long": "mttf >= 250"},
        "find": {"worst rate": {"vary": "L", "between": [1e-3, 1e-2], "require": "long"}},
        "plots": [{"measure": "mttf", "x": "L"}],
    }
    ((line,),) = (chart.series for chart in pictures(view_of(write(study))))
    assert line.x.tolist() == close([1e-3, 4e-3, 1e-2]) and line.y.tolist() == close([1000, 250, 100])


def test_the_exponential_guess_of_a_tiny_unreliability_keeps_its_digits(run):
    faults = {"fault": {"rate": 1e-3, "repair": {"mean": 1, "sd": 1}}}
    study = {"kind": "time_reserve", "faults": faults, "reserve": {"per_repair": 40}, "times": [100]}
    curves = run(study | {"measures": ["mttf"]}).curves
    assert curves.unreliability_exponential.tolist() == close([0.1 * math.exp(-40)])
