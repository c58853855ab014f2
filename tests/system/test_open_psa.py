"""Open-PSA files, read and written. Where SCRAM is installed, it is asked too."""

import math
import re
import shutil
import subprocess

import pytest

import relia
from tests.support import close, command, refusal
from tests.system.test_fault_trees import POWER, model_of, random_tree

needs_scram = pytest.mark.skipif(not shutil.which("scram"), reason="SCRAM is not installed")
TIME = "<system-mission-time/>"


def floats(*values):
    return "".join(f'<float value="{value}"/>' for value in values)


def event(name, content):
    return f'<define-basic-event name="{name}">{content}</define-basic-event>'


def gate(name, tag, *inputs, more=""):
    inner = "".join(f'<event name="{one}"/>' for one in inputs)
    return f'<define-gate name="{name}"><{tag} {more}>{inner}</{tag}></define-gate>'


def saved(folder, tree, rest="", name="model.xml"):
    (folder / name).write_text(f'<opsa-mef>\n<define-fault-tree name="FT">{tree}</define-fault-tree>{rest}</opsa-mef>')
    return str(folder / name)


def values(model, *measures, **more):
    results = relia.run_study({"model": model, "measures": list(measures)} | more, curves=False)
    assert not results.failures
    return results.summary.value.tolist()


def scram(path, time=8760):
    arguments = ["scram", path, "--bdd", "--probability", "true", "--ccf", "true", "--mission-time", str(time)]
    return subprocess.run(arguments, capture_output=True, text=True, check=True).stdout


def scram_top(path, time=8760):
    return float(re.search(r'<sum-of-products[^>]* probability="([^"]*)"', scram(path, time))[1])


LAWS = {
    f"<exponential>{floats(1e-3)}{TIME}</exponential>": -math.expm1(-0.25),
    f"<GLM>{floats(0.1, 0.01, 0.03)}{TIME}</GLM>": 0.25 - 0.15 * math.exp(-10),
    f"<GLM>{floats(0, 0.01, 0.03)}{TIME}</GLM>": 0.25 - 0.25 * math.exp(-10),
    f"<Weibull>{floats(400, 2, 50)}{TIME}</Weibull>": -math.expm1(-0.25),
    f"<Weibull>{floats(500, 2, 0)}{TIME}</Weibull>": -math.expm1(-0.25),
    f"<periodic-test>{floats(1e-3, 100, 20)}{TIME}</periodic-test>": -math.expm1(-0.03),
    f"<periodic-test>{floats(1e-3, 100, 50)}{TIME}</periodic-test>": -math.expm1(-0.1),
    f"<mul>{floats(0.5)}<sin><div><pi/>{floats(6)}</div></sin></mul>": 0.25,
    f"<switch><case><gt>{TIME}{floats(300)}</gt>{floats(0.1)}</case><mean>{floats(0.2, 0.4)}</mean></switch>": 0.3,
}


@pytest.mark.parametrize("law", LAWS)
def test_laws_by_closed_forms(tmp_path, law):
    assert values(saved(tmp_path, gate("top", "or", "a") + event("a", law)), "unavailability(250)") == close(
        [LAWS[law]]
    )


@needs_scram
@pytest.mark.parametrize("time", [15, 121, 250, 5001])
@pytest.mark.parametrize("numbers", [(1e-3, 0.05, 100, 20), (1e-3, 4e-3, 0.05, 100, 20, 0.02, 3, 0, 0.9, 0.01)])
def test_periodic_tests_as_scram_has_them(tmp_path, numbers, time):
    path = saved(
        tmp_path,
        gate("top", "or", "a", "b")
        + event("b", floats(0))
        + event("a", f"<periodic-test>{floats(*numbers)}{TIME}</periodic-test>"),
    )
    assert values(path, f"unavailability({time})") == close([scram_top(path, time)], 1e-5)


def test_a_mean_over_time_knows_where_the_tests_are(tmp_path):
    path = saved(
        tmp_path, gate("top", "or", "a") + event("a", f"<periodic-test>{floats(1e-3, 100, 100)}{TIME}</periodic-test>")
    )
    assert values(path, "pfd_avg(5000)", "max_unavailability(5000)") == close(
        [1 + math.expm1(-0.1) / 0.1, -math.expm1(-0.1)]
    )
    assert "give one" in relia.run_study({"model": path, "measures": ["unavailability"]}).failures[0]
    assert "formula" in relia.run_study({"model": path, "measures": ["mttf"]}).failures[0]


@pytest.mark.parametrize(
    ("tag", "more", "right"),
    [
        ("nand", "", 0.98),
        ("nor", "", 0.72),
        ("xor", "", 0.26),
        ("iff", "", 0.74),
        ("imply", "", 0.92),
        ("cardinality", 'min="0" max="1"', 0.98),
    ],
)
def test_connectives(tmp_path, tag, more, right):
    path = saved(tmp_path, gate("top", tag, "a", "b", more=more) + event("a", floats(0.1)) + event("b", floats(0.2)))
    assert values(path, "unavailability") == close([right])


GROUPS = {
    "beta-factor": ((0.2,), (0.8, 0, 0.2)),
    "MGL": ((0.2, 0.5), (0.8, 0.05, 0.1)),
    "alpha-factor": ((0.7, 0.2, 0.1), (0.5, 1 / 7, 3 / 14)),
    "phi-factor": ((0.7, 0.2, 0.1), (0.7, 0.2, 0.1)),
}


@pytest.mark.parametrize("model", GROUPS)
def test_common_causes_multiply_the_probability(tmp_path, model):
    factors, shares = GROUPS[model]
    members = "".join(f'<basic-event name="{name}"/>' for name in "abc")
    group = f"<members>{members}</members><distribution><exponential>{floats(1e-3)}{TIME}</exponential></distribution>"
    group += "<factors>" + "".join(f"<factor>{floats(one)}</factor>" for one in factors) + "</factors>"
    path = saved(
        tmp_path, gate("top", "or", *"abc"), f'<define-CCF-group name="g" model="{model}">{group}</define-CCF-group>'
    )
    ups = ((1 + share * math.expm1(-0.5)) ** ways for share, ways in zip(shares, (3, 3, 1), strict=True))
    assert values(path, "unavailability(500)") == close([1 - math.prod(ups)])


def test_roles_units_house_events_and_several_files(tmp_path):
    inner = f'<define-component name="box" role="private">{gate("top", "and", "a", "on")}</define-component>'
    tree = saved(tmp_path, gate("top", "or", "box.top", "b") + gate("other", "or", "b") + inner)
    data = '<define-parameter name="L" unit="years-1"><float value="8.76"/></define-parameter>'
    data += '<define-house-event name="on"/>'
    data += event("a", f'<exponential><parameter name="L"/>{TIME}</exponential>') + event("b", floats(0.5))
    files = [tree, saved(tmp_path, "", f"<model-data>{data}</model-data>", "data.xml")]
    with pytest.raises(relia.InputError, match="Name one with 'top': top, other"):
        values(files, "unavailability")
    found = values(files, "unavailability(100)", top="top", sweep={"on": [0, 1], "L": ["8.76 /y", "2e-3 /h"]})
    assert found == close([0.5, 0.5, 1 - math.exp(-0.1) / 2, 1 - math.exp(-0.2) / 2])


def test_event_trees_with_links_rules_and_house_events(tmp_path):
    def path(state, content):
        return f'<path state="{state}">{content}</path>'

    collect, switch = (
        '<collect-formula><gate name="top"/></collect-formula>',
        '<set-house-event name="on"><constant value="true"/></set-house-event>',
    )
    passed = '<test-functional-event name="F" state="yes"/>'
    share = f"<collect-expression><ite>{passed}{floats(0.25, 0.75)}</ite></collect-expression>"
    fork = path("yes", f'{switch}<branch name="B"/>') + path("no", '<branch name="B"/>')
    rest = f"""<define-initiating-event name="I" event-tree="First"/><define-rule name="R">{share}</define-rule>
    <define-event-tree name="First"><define-functional-event name="F"/>
    <define-sequence name="on"><event-tree name="Second"/></define-sequence>
    <define-branch name="B"><rule name="R"/><sequence name="on"/></define-branch>
    <initial-state><fork functional-event="F">{fork}</fork></initial-state></define-event-tree>
    <define-event-tree name="Second"><define-sequence name="end"/>
    <initial-state>{collect}<sequence name="end"/></initial-state></define-event-tree>"""
    model = saved(
        tmp_path, gate("top", "or", "a", "on") + event("a", floats(0.1)) + '<define-house-event name="on"/>', rest
    )
    (row,) = relia.run_study({"model": model, "measures": ["sequence"]}).summary.itertuples()
    assert (row.item, row.value) == ("end", close(0.25 + 0.075))


def test_uncertainty_draws_from_the_deviates(tmp_path):
    laws = {
        "a": f"<lognormal-deviate>{floats(1e-3, 3, 0.95)}</lognormal-deviate>",
        "b": f"<beta-deviate>{floats(2, 6)}</beta-deviate>",
    }
    path = saved(tmp_path, gate("top", "and", *laws) + "".join(event(*pair) for pair in laws.items()))
    nominal, mean, *indices = values(path, "unavailability", uncertainty={"samples": 4096})
    assert nominal == close(2.5e-4) and mean == close(2.5e-4, 0.01) and len(indices) == 2
    assert len(values(path, "unavailability", uncertainty={"sobol": False})) == 2


@pytest.mark.parametrize(
    ("tree", "words"),
    [
        (gate("top", "or", "a"), "'a' is not defined"),
        (gate("top", "or", "a") + event("a", floats(0.1)) * 2, "defined twice"),
        (gate("top", "or", "g") + gate("g", "or", "top"), "defined by each other"),
        (gate("top", "or", "a") + event("a", '<extern-function name="f"/>'), "'<extern-function>' is not read"),
        (gate("top", "or", "a") + event("a", floats("0,1")), "no value"),
        (gate("top", "atleast", "a", more='min="3"') + event("a", floats(0.1)), "does not fit"),
        ("<define-gate>", "not valid XML"),
        ("<a>" * 500, "nesting"),
    ],
)
def test_mistakes_are_told_with_their_line(tmp_path, write, tree, words):
    error = refusal(write(f"model: {saved(tmp_path, tree)}"))
    assert words in error.cause and error.line == 2


def test_entities_and_impossible_probabilities_are_refused(tmp_path, write):
    (tmp_path / "entity.xml").write_text('<!DOCTYPE opsa-mef [<!ENTITY a SYSTEM "other.xml">]><opsa-mef>&a;</opsa-mef>')
    assert "entities" in refusal(write(f"model: {tmp_path / 'entity.xml'}")).cause
    (failure,) = relia.run_study({"model": saved(tmp_path, gate("top", "or", "a") + event("a", floats(1.2)))}).failures
    assert "model.xml:2: this is 1.2, and must be between 0 and 1" in failure


PLANT = {
    "components": {
        "P-1/a": {"rate": "2 /y", "count": 3, "needed": 2, "repair": 40},
        "2nd.line": {"life": {"distribution": "weibull", "shape": 2, "scale": "3 y"}},
        **dict.fromkeys(["x", "y"], {"rate": 1e-4, "repair": 9, "hidden": {"test_interval": 700}}),
    },
    "common_cause_groups": {"both": {"members": ["x", "y"], "beta": 0.1}},
    "works": "at_least(2, P-1/a, 2nd.line, x or y) and not xor(x, y)",
}


def exported(folder, model):
    (folder / "plain.yaml").write_text(relia.inputs.yaml_writer.as_yaml(model))
    assert command("export", "plain.yaml", "--to", "open-psa", "-o", "out.xml", cwd=folder).returncode == 0
    return str(folder / "out.xml")


@pytest.mark.parametrize("model", [PLANT, POWER, model_of(*random_tree(3)), model_of(*random_tree(4))])
def test_an_export_gives_the_same_here_and_in_scram(tmp_path, model):
    path, right = exported(tmp_path, model), values(model, "unavailability(8750)")
    top = next(iter(model.get("fault_tree", ["system-down"])))
    assert values(path, "unavailability(8750)", top=top) == close(right)
    if shutil.which("scram"):
        found = re.search(rf'<sum-of-products name="{top}"[^>]* probability="([^"]*)"', scram(path, 8750))
        assert [float(found[1])] == close(right, 1e-5)
