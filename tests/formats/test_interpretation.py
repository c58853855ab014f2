"""Other tools' files: the specification, then the usual tool, and a choice where the two disagree."""

import math
import re
import shutil

import numpy as np
import pytest
import scipy.linalg
import yaml

import relia
from tests.support import close
from tests.system.test_open_psa import TIME, event, floats, gate, saved, scram, scram_top, values

HAS_SCRAM = bool(shutil.which("scram"))


def parameter(name, value, unit=""):
    return f'<define-parameter name="{name}"{f" unit={unit!r}" * bool(unit)}>{floats(value)}</define-parameter>'


def uses(name):
    return f'<parameter name="{name}"/>'


def after_each_choice(model, measure):
    with pytest.raises(relia.InputError) as caught:
        values(model, measure)
    choices = re.findall(r"'interpret: (\{.*?\})'", caught.value.remedy)
    return [values(model, measure, interpret=yaml.safe_load(choice))[0] for choice in choices]


def by_storm(path):
    """None where Storm is not installed."""
    try:
        import stormpy.dft  # noqa: PLC0415
    except ImportError:
        return None
    tree = stormpy.dft.prepare_for_analysis(stormpy.dft.load_dft_galileo_file(str(path)))
    return stormpy.dft.analyze_dft(tree, [stormpy.parse_properties('P=? [F<=1 "failed"]')[0].get_raw_formula()])[0]


@pytest.mark.parametrize(
    ("law", "more", "right", "is_as_scram"),
    [
        (f"<div><mod>{floats(7.5, 2)}</mod>{floats(10)}</div>", "", 0.1, True),
        (
            f"<lognormal-deviate>{floats(1e-3, 3)}{uses('level')}</lognormal-deviate>",
            parameter("level", 0.95),
            1e-3,
            True,
        ),
        (
            f"<exponential><mul>{floats(2)}{uses('l')}</mul>{TIME}</exponential>",
            parameter("l", 0.5, "years-1"),
            -math.expm1(-100 / 8760),
            False,
        ),
    ],
)
def test_open_psa_expressions(tmp_path, law, more, right, is_as_scram):
    path = saved(tmp_path, gate("top", "or", "a", "b") + event("a", law) + event("b", floats(0)) + more)
    assert values(path, "unavailability(100)") == [close(right)]
    assert not (HAS_SCRAM and is_as_scram) or scram_top(path, 100) == close(right, 1e-5)


@pytest.mark.parametrize(
    ("law", "more", "right"),
    [
        (
            f"<histogram>{floats(0)}<bin>{floats(0.1, 0.3)}</bin><bin>{floats(0.4, 0.1)}</bin></histogram>",
            "",
            {"specification": (0.1 * 0.3 + 0.3 * 0.1) / 0.4, "SCRAM": (0.05 * 0.3 + 0.25 * 0.1) / 0.4},
        ),
        (
            f"<exponential><div>{uses('l')}{floats(8760)}</div>{TIME}</exponential>",
            parameter("l", 0.5, "years-1"),
            {"SCRAM": -math.expm1(-50 / 8760), "specification": -math.expm1(-50 / 8760**2)},
        ),
    ],
)
def test_open_psa_files_with_two_readings(tmp_path, law, more, right):
    path = saved(tmp_path, gate("top", "or", "a", "b") + event("a", law) + event("b", floats(0)) + more)
    assert after_each_choice(path, "unavailability(100)") == close(list(right.values()))
    assert not HAS_SCRAM or scram_top(path, 100) == close(right["SCRAM"], 1e-5)


def collect(value):
    return f"<collect-expression>{value}</collect-expression>"


def event_tree(name, start, more=""):
    return f'<define-event-tree name="{name}">{more}<initial-state>{start}</initial-state></define-event-tree>'


ENDS, TO_END = '<define-sequence name="S"/>', '<sequence name="S"/>'


def sequence_of(tmp_path, trees, initiator="", **study):
    path = tmp_path / "trees.xml"
    start = f'<define-initiating-event name="I" event-tree="A">{initiator}</define-initiating-event>'
    path.write_text(f"<opsa-mef>{start}{trees}</opsa-mef>")
    (found,) = values(str(path), "sequence", **study)
    if HAS_SCRAM and not initiator and not study:
        assert float(re.search(r'<sequence name="S" value="([^"]*)"', scram(str(path)))[1]) == close(found, 1e-5)
    return found


def test_an_if_follows_its_parameter(tmp_path):
    start = f"<if><gt>{uses('p')}{floats(1)}</gt>{collect(floats(0.1))}{collect(floats(0.7))}</if>{TO_END}"
    trees = event_tree("A", start, ENDS) + f"<model-data>{parameter('p', 2)}</model-data>"
    assert [sequence_of(tmp_path, trees), sequence_of(tmp_path, trees, set={"p": 0})] == close([0.1, 0.7])


def test_an_initiator_may_hold_its_frequency(tmp_path):
    trees = event_tree("A", collect(floats(0.5)) + TO_END, ENDS) + f"<model-data>{parameter('f', 0.1)}</model-data>"
    assert sequence_of(tmp_path, trees, uses("f")) == close(0.05)


def test_a_linked_tree_knows_nothing_of_earlier_forks(tmp_path):
    link = '<define-functional-event name="F"/><define-sequence name="L"><event-tree name="B"/></define-sequence>'
    fork = f'<fork functional-event="F"><path state="yes">{collect(floats(0.5))}<sequence name="L"/></path></fork>'
    tested = f'<ite><test-functional-event name="F" state="yes"/>{floats(0.1, 0.9)}</ite>'
    trees = event_tree("A", fork, link) + event_tree("B", collect(tested) + TO_END, ENDS)
    assert sequence_of(tmp_path, trees) == close(0.45)


def test_events_without_a_probability_have_only_cut_sets(tmp_path):
    path = saved(tmp_path, gate("top", "and", "a", "b") + '<define-basic-event name=" a "/>' + event("b", floats(0.1)))
    assert values(path, "cut_set_count")[0] == 1
    for measure in ("unavailability(1)", "cut_set(1)", "birnbaum(1)"):
        with pytest.raises(relia.InputError, match="probability"):
            values(path, measure)


def erlang_spare(first, second):
    """A at rate 1, and a spare with two phases at rate 3, which have these rates while it stands by."""
    rates = np.diag([first, second, 0, 3, 3], 1) + np.diag([1.0] * 3, 3)
    return scipy.linalg.expm(rates - np.diag(rates.sum(axis=1)))[0, 5]


ONE_DOWN = 1 - 1 / math.e
SPARE = "T wsp A B; A lambda=1 dorm=1; B lambda=3 phases=2 dorm="


# One value for each choice, with Storm's last.
@pytest.mark.parametrize(
    ("body", "right"),
    [
        *(
            (f"T {kind} A B; A lambda=1 dorm=1; B lambda=2/2 dorm=1;", [ONE_DOWN**2 / 2])
            for kind in ("pand<=", "pand-incl", "pand-excl")
        ),
        ("T or A B; A lambda=1/2 cov=0.5 dorm=1; B lambda=1/2 dorm=1;", [ONE_DOWN]),
        ("T csp A B; A lambda=1; B lambda=1;", [1 - 2 / math.e, ONE_DOWN**2]),
        (f"{SPARE}0;", [erlang_spare(0, 0), erlang_spare(3, 0)]),
        (f"{SPARE}0.5;", [erlang_spare(1.5, 1.5), erlang_spare(3, 1.5)]),
        (f"{SPARE}1;", [erlang_spare(3, 3)]),
    ],
)
def test_galileo(tmp_path, body, right):
    path = tmp_path / "tree.dft"
    path.write_text("toplevel T;\n" + body.replace("; ", ";\n") + "\n")
    solve = after_each_choice if len(right) > 1 or "cov" in body else values
    assert solve(str(path), "unreliability(1)") == close(right)
    assert by_storm(path) in (None, close(right[-1], 1e-6))


def test_the_labels_that_prism_has_built_in(tmp_path):
    path = tmp_path / "model.prism"
    path.write_text("ctmc module m x: [0..2] init 0; [] x<2 -> 1: (x'=x+1); endmodule")
    found = [values(str(path), "unreliability(1)", failure=label)[0] for label in ('!"init"', '"deadlock"')]
    assert found == close([ONE_DOWN, 1 - 2 / math.e])
