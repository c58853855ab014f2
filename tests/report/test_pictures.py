"""What the plots and the state graph show, checked on their data and geometry."""

import math
from itertools import combinations

import numpy as np
import pytest

from relia.core.pictures import Box, Link, Sketch
from relia.kinds.system.review import Review, Transition
from relia.kinds.system.state_boxes import state_graph_of
from relia.report.charts.gallery import pictures
from relia.report.charts.sketches import draw_sketch
from relia.report.charts.style import house_style
from tests.support import STUDIES, close, view_of


def check_figure(graph, labels_are_clear):
    """Measured on what Matplotlib draws, not on the layout's own figures."""
    with house_style():
        figure = draw_sketch(graph)
        figure.draw_without_rendering()
    axes, count = figure.axes[0], len(graph.boxes)
    boxes = [patch.get_window_extent() for patch in axes.patches[:count]]
    texts = [text.get_window_extent() for text in axes.texts]
    assert figure.get_figwidth() < 20 and not any(a.overlaps(b) for a, b in combinations(boxes, 2))
    assert all(box.contains(*text.p0) and box.contains(*text.p1) for box, text in zip(boxes, texts, strict=False))
    for link, line, head in zip(graph.links, axes.lines, axes.patches[count:], strict=True):
        source, target = link.source, link.target
        tail, tip = axes.transData.transform([line.get_xydata()[0], head.get_xy()[0]])
        assert boxes[source].padded(0.15 * figure.dpi).contains(*tail) and not boxes[source].padded(-2).contains(*tail)
        assert boxes[target].padded(0.15 * figure.dpi).contains(*tip) and not boxes[target].padded(-2).contains(*tip)
    if labels_are_clear:
        assert not any(a.overlaps(b) for a, b in combinations([*boxes, *texts[count:]], 2))


@pytest.mark.parametrize("name", ["data-link-switch-time", "transmitter-monitor", "raid6", "pumping-station"])
def test_bundled_state_graphs_hide_nothing(name):
    check_figure(view_of(STUDIES / f"{name}.yaml").presentation.sheet().sketches[0], labels_are_clear=True)


@pytest.mark.parametrize("variables", [1, 2, 5])
@pytest.mark.parametrize(("count", "arrows"), [(1, 0), (2, 0), (2, 2), (7, 12), (24, 70)])
def test_any_small_chain_can_be_drawn(count, arrows, variables):
    random = np.random.default_rng(count + variables)
    base = math.ceil(count ** (1 / variables))
    states = [[str(k // base**digit % base) for digit in range(variables)] for k in range(count)]
    pairs = random.permutation([(a, b) for a in range(count) for b in range(count) if a != b])[:arrows].tolist()
    moves = [Transition(a, b, random.random()) for a, b in [*pairs, (count - 1, count)]]
    found = Review([f"x{k}" for k in range(variables)], states, ["lost"], np.eye(count + 1)[0], moves)
    check_figure(state_graph_of(found, ""), labels_are_clear=True)


def test_a_line_crosses_the_required_level_at_the_limit(write):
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


def test_the_labels_of_links_stay_within_a_sketch():
    links = [Link(0, 1, "a long rate in the parameters " * 2), Link(1, 0, "another long rate in the parameters " * 2)]
    figure = draw_sketch(Sketch("", "", "states", [Box("up"), Box("down")], links, has_arrows=True))
    figure.canvas.draw()
    extents = [text.get_window_extent() for text in figure.axes[0].texts]
    assert len(extents) == 4 and all(one.x0 >= 0 and one.x1 <= figure.bbox.x1 for one in extents)
