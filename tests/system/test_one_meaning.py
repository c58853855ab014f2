"""Where two features meet: values by hand, pairs that are refused, and the allow-lists."""

import math
from dataclasses import dataclass, fields

import numpy as np
import pytest

import relia
from relia.cli import main
from relia.elaborate import shortcuts
from relia.elaborate.lumping import lumped
from relia.elaborate.meaning import elaborate
from relia.elaborate.sure_triggers import with_triggers_as_gates
from relia.engines.simulation.design import SIMULATED_MEASURES, Design
from relia.formats.source import ModelSource
from relia.formats.yaml import blocks
from relia.inputs.files import Sources
from relia.inputs.scope import Quantity
from relia.inputs.yaml_reader import read_yaml
from relia.kinds.system.measures import MEASURES
from relia.model.components import Block
from relia.model.features import Unsupported
from tests.support import close, refusal

REPAIRED, WEIBULL = {"rate": 1e-3, "repair": 10}, {"distribution": "weibull", "shape": 2, "scale": 1000}
GROUP = {"common_cause_groups": {"g": {"members": ["a", "b"], "beta": 0.2}}}
TRAIN = {"components": {"pump": {"rate": 0.01}, "spare": {"rate": 0.01}}, "fault_tree": {"top": "standby(pump, spare)"}}


def test_a_link_that_is_not_built_takes_no_crew_and_costs_nothing(run):
    links = [{"from": "s", "to": "t", "name": "extra", "present": "new == 1"}, {"from": "s", "to": "t", "name": "old"}]
    network = {"links": links, "each_link": {"rate": 0.01, "repair": 50, "costs": {"failure": 100}}}
    model = {"parameters": {"new": 0}, "crews": 1, "network": network}
    tables = run({"model": model, "measures": ["unavailability", "cost_rate"]})
    assert [tables.value("unavailability"), tables.value("cost_rate")] == close([1 / 3, 2 / 3]) and not tables.warnings


def test_the_counters_of_a_member_show_its_common_cause(run):
    model = {"components": {"a": REPAIRED, "b": REPAIRED}, "works": "a_working + b_working >= 1"} | GROUP
    common, own = 0.002 / 1.002, 0.008 / 1.008
    tables = run({"model": model | {"rewards": {"out": "a_failed"}}, "measures": ["unavailability", "reward"]})
    assert tables.value("unavailability") == close(1 - (1 - common) * (1 - own**2))
    assert tables.value("reward", "out") == close(1 - (1 - common) * (1 - own))


@pytest.mark.parametrize("tested", [False, True])
def test_an_overhaul_mends_the_common_cause(run, tested):
    unit = {"rate": 1e-3} | ({"hidden": {"test_interval": 1000, "first_test": 1050}} if tested else {})
    do = {"a_working": 1, "b_working": 1} | ({"a_hidden": 0, "b_hidden": 0} if tested else {})
    model = {
        "components": {"a": unit, "b": unit},
        "schedule": {"overhaul": {"every": 100, "do": do}},
        "works": "a or b",
    }

    def mean(rate):
        return -math.expm1(-100 * rate) / (100 * rate)

    found = run({"model": model | GROUP, "measures": ["mean_unavailability(300)"]}).value("mean_unavailability(300)")
    assert found == close(1 - 2 * mean(1e-3) + mean(1.8e-3))


def test_a_stock_behind_crews_is_not_left_to_the_bounds(run):
    stock = {"hold": 0, "lead_time": 1000}
    parts = {f"p{k}": {"rate": 1e-5 * (1 + k / 30), "repair": 10, "stock": stock} for k in range(30)}
    study = {"model": {"components": parts, "crews": 2}, "measures": ["unavailability"]}
    row = run(study | {"simulation": {"precision": "3 %"}}).row("unavailability")
    # The crews are hardly ever both busy.
    assert row.status == "ok" and row.value == close(
        1 - math.prod(1 / (1 + 1010 * one["rate"]) for one in parts.values()), 0.03
    )


@pytest.mark.parametrize("method", ["auto", "simulate"])
def test_a_replacement_that_is_swept_to_no_time_is_no_outage(run, method):
    block = {"life": WEIBULL, "repair": 24, "replace": {"at_age": 300, "time": "D"}}
    study = {"model": {"parameters": {"D": 0}, "components": {"p": block}}, "measures": ["outage_frequency"]}
    fails, running = -math.expm1(-0.09), 500 * math.sqrt(math.pi) * math.erf(0.3)
    row = run(study | {"method": method}).row("outage_frequency")
    assert row.value == close(fails / (running + 24 * fails), 2 * row.error + 1e-9)


@pytest.mark.parametrize("method", ["auto", "chain"])
def test_a_block_that_is_down_for_good_has_its_share(run, method):
    lost = {"rate": 1e-4, "repair": 10, "hidden": {"test_interval": 100, "coverage": 0.9}}
    model = {"crews": 3, "components": {"a": REPAIRED, "b": REPAIRED, "v": lost}, "works": "at_least(2, a, b, v)"}
    shares = run({"model": model, "measures": ["downtime_share"], "method": method}).items("downtime_share")
    assert shares == close({"a": 0.25, "b": 0.25, "v": 0.5})


def test_a_shared_spare_is_cold_and_serves_one_train(run, write):
    write(TRAIN, "train.yaml")
    train = {"model": "train.yaml", "share": {"spare": "R"}}
    model = {"components": {"R": {"rate": 0.01}, "A": train, "B": train}, "fault_tree": {"top": "A or B"}}
    assert run({"model": model, "measures": ["mttf"]}).value("mttf") == close(100)
    model["components"]["R"] = REPAIRED
    assert "'R' can come up again" in str(refusal(write({"model": model, "measures": ["mttf"]})))


@pytest.mark.parametrize("chance", [1, "P"])
def test_a_sure_trigger_reaches_groups_costs_importance_and_cut_sets(run, chance):
    target = {"rate": 1e-3, "group": "train", "costs": {"failure": 1000, "down": 1}}
    model = {
        "parameters": {"P": 1},
        "components": {"fire": {"rate": 0.01}, "p": target, "v": {"rate": 1e-3, "group": "train"}},
        "triggers": {"fire": {"fails": ["p"], "probability": chance}},
        "fault_tree": {"top": "train"},
    }
    tables = run(
        {"model": model, "measures": ["unreliability(100)", "total_cost(100)", "birnbaum(100)", "cut_set_count"]}
    )
    assert tables.value("unreliability(100)") == close(-math.expm1(-1.2))
    assert tables.value("total_cost(100)") == close(-1000 * math.expm1(-1.1) + 100 + math.expm1(-1.1) / 0.011)
    assert tables.value("birnbaum(100)", "p") == close(math.exp(-0.1)) and tables.value("cut_set_count") == 3


def test_a_trigger_that_is_not_sure_has_no_cut_sets_and_one_that_never_fires_no_importance(run):
    parts = {"a": {"rate": 1e-2}, "b": {"rate": 2e-3}, "c": {"rate": 1e-3}}
    model = {"parameters": {"P": 0}, "components": parts, "triggers": {"a": {"fails": ["b"], "probability": "P"}}}
    study = {"model": model | {"fault_tree": {"top": "b and c"}}, "measures": ["birnbaum(50)", "cut_set_count"]}
    tables = run(study)
    assert (tables.value("birnbaum(50)", "a"), tables.value("cut_set_count")) == (0, 1) and not tables.failures
    assert "no minimal cut sets" in run(study | {"set": {"P": 0.5}}).failures


def test_a_spare_that_does_not_come_in_is_charged(run):
    block = {"rate": 1, "spares": 1, "switch": {"probability": 0.5}, "costs": {"failure": 1}}
    assert run({"model": {"components": {"u": block}}, "measures": ["total_cost(99)"]}).value(
        "total_cost(99)"
    ) == close(2)


@pytest.mark.parametrize(
    "keys",
    [
        {"repair": 1},
        {"hidden": {"test_interval": 50}},
        {"replace": {"every": 50}},
        {"replace": {"at_age": 50, "time": 1}},
        {"spares": 1, "switch": {"time": 1, "interrupts": True}},
        {"mended": True},
    ],
)
@pytest.mark.parametrize("name", ["a", "train", "lost"])
@pytest.mark.parametrize("as_trigger", [False, True])
def test_nothing_that_can_come_up_again_stands_under_a_gate_or_a_trigger(keys, name, as_trigger):
    block = {"rate": 0.01, "group": "train"} | {key: value for key, value in keys.items() if key != "mended"}
    model = {"components": {"a": block, "b": {"rate": 0.01}}, "formulas": {"lost": "a_working == 0"}}
    model |= {"schedule": {"overhaul": {"every": 9, "do": {"a_working": 1}}}} if "mended" in keys else {}
    model |= {"fault_tree": {"top": "b" if as_trigger else f"in_order({name}, b)"}}
    model |= {"triggers": {name: {"fails": ["b"]}}} if as_trigger else {}
    assert "'a' can come up again" in str(refusal({"model": model, "measures": ["mttf"]}))


@pytest.mark.parametrize("keys", [{"stock": {"hold": 1, "lead_time": 9}}, {"costs": {"failure": 1}}])
def test_a_rule_cannot_fail_a_unit_behind_the_back_of_its_accounts(keys):
    model = {"components": {"a": REPAIRED | keys}, "events": {"shock": {"rate": 1, "do": {"a_working": 0}}}}
    assert "'shock' changes the units of 'a'" in str(refusal({"model": model}))


@pytest.mark.parametrize(
    "keys",
    [
        REPAIRED | {"stock": {"hold": 0, "lead_time": 50}},
        {"life": WEIBULL, "age": 9},
        {"life": WEIBULL, "replace": {"every": 9}},
    ],
)
def test_an_export_drops_no_maintenance(write, capsys, keys):
    assert main(["export", str(write({"components": {"a": keys}})), "--to", "open-psa"]) == 1
    assert f"'a' has '{[*keys][-1]}" in capsys.readouterr().err


def test_an_export_keeps_names_labels_and_frequencies_and_says_what_it_leaves_out(write, tmp_path, capsys):
    parts = {"Насос": REPAIRED | {"label": "Feed pump"}, "P.1": {"rate": 0, "repair": 1}, "P-1": {"probability": 0.1}}
    parts["Клапан"] = REPAIRED | {"costs": {"failure": 1}}
    tree = {"fire": {"frequency": "2 /y", "sequences": {"safe": "not top", "loss": "top"}}}
    model = {
        "components": parts,
        "fault_tree": {"top": {"when": " or ".join(parts), "label": "No flow"}},
        "event_trees": tree,
    }
    assert main(["export", str(write(model, "plant.yaml")), "--to", "open-psa", "-o", str(tmp_path / "plant.xml")]) == 0
    assert "no place for its costs" in capsys.readouterr().err
    text = (tmp_path / "plant.xml").read_text()
    assert all(words in text for words in ("<label>Feed pump<", "<label>No flow<", "<label>P.1<", 'name="fire"'))
    measures, names = ["sequence(99)", "birnbaum(99)"], {"P.1": "P-1-2"}
    written, read = (
        relia.run_study({"model": str(tmp_path / name), "top": "top", "measures": measures})
        .summary.set_index("item")
        .value
        for name in ("plant.yaml", "plant.xml")
    )
    assert read.to_dict() == close(written.rename(names).to_dict())


def test_expand_refuses_a_network_within_a_sub_model(write, capsys):
    write({"network": {"links": [{"from": "s", "to": "t"}], "each_link": REPAIRED}}, "net.yaml")
    assert main(["expand", str(write({"components": {"a": {"model": "net.yaml"}}}))]) == 1
    assert "has a network" in capsys.readouterr().err


def test_a_network_past_the_width_limit_says_so():
    links = [{"from": f"n{a}", "to": f"n{b}"} for a in range(66) for b in range(66) if a != b]
    network = {"links": links, "each_link": {"probability": 0.01}, "directed": True}
    (failure,) = relia.run_study({"model": {"network": network}, "measures": ["unavailability"]}).failures
    assert "width limit of 62" in failure


def test_check_prints_the_plan(write, capsys):
    parts = {f"p{k}": {"rate": 1e-3 * (1 + k), "repair": 5} for k in range(30)}
    parts["seal"] = {"life": WEIBULL, "repair": 5, "costs": {"failure": 1}}
    study = {"model": {"components": parts}, "measures": ["unavailability", "cost_rate", "unavailability(9)"]}
    assert main(["check", str(write(study))]) == 0
    assert capsys.readouterr().out.splitlines()[1:] == [
        "  cost_rate: block by block, by renewal theory",
        "  unavailability: by independent modules and a decision diagram",
        "  unavailability(9): by simulation",
    ]


def test_the_list_of_simulated_measures_is_that_of_their_methods():
    assert MEASURES.keys() & vars(Design).keys() == SIMULATED_MEASURES


@dataclass(frozen=True)
class BlockWithNewKey(Block):
    made_up: Quantity | None = None


@pytest.fixture
def with_new_key(monkeypatch):
    """From then on, every block that is read has a key that nothing in relia has heard of."""

    def block(*parts, **words):
        plain = Block(*parts, **words)
        return BlockWithNewKey(
            *(getattr(plain, one.name) for one in fields(plain)), made_up=plain.lifetime.rate or plain.lifetime.life
        )

    return lambda: monkeypatch.setattr(blocks, "Block", block)


def system_of(write, model):
    source = ModelSource(read_yaml(write({"model": model}), sources := Sources()), sources)
    return elaborate(source.build({}), print)


TESTED, TRIGGERED = REPAIRED | {"hidden": {"test_interval": 9}}, {"a": {"rate": 1}, "b": {"rate": 2}}
# Each with a model that it takes, and whether it does.
SHORTCUTS = {
    "closed form": ({"components": {"a": REPAIRED}}, shortcuts.independent_components),
    "tested": ({"components": {"a": TESTED}}, lambda system: shortcuts.independent_components(system, True)),
    "costs": ({"components": {"a": REPAIRED}}, lambda system: shortcuts.costed_component(*system.blocks, system, True)),
    "lone unit": ({"components": {"a": {"life": WEIBULL, "age": 9}}}, shortcuts.lone_unit),
    "queue": (
        {"components": {"a": REPAIRED}, "crews": 1},
        lambda system: not isinstance(shortcuts.queued_components(system.blocks, system), Unsupported),
    ),
    "lumping": ({"components": {"a": REPAIRED, "b": REPAIRED}, "works": "a or b"}, lumped),
    "trigger as a gate": (
        {"components": TRIGGERED, "triggers": {"a": {"fails": ["b"]}}, "works": "b"},
        lambda system: not with_triggers_as_gates(system, {"trigger 1"}).triggers,
    ),
}


@pytest.mark.parametrize("name", SHORTCUTS)
def test_every_shortcut_declines_a_made_up_key(write, with_new_key, name):
    model, accepts = SHORTCUTS[name]
    assert accepts(system_of(write, model))
    with_new_key()
    assert not accepts(system_of(write, model))


@pytest.mark.parametrize(
    "arguments", [["expand"], *(["export", "--to", form] for form in ("prism", "mtx", "open-psa"))]
)
def test_every_writer_declines_a_made_up_key(write, with_new_key, capsys, arguments):
    path = str(write({"components": {"a": REPAIRED}}))
    assert main([*arguments, path]) == 0
    with_new_key()
    assert main([*arguments, path]) == 1 and "'a' has 'made_up'" in capsys.readouterr().err


def test_a_made_up_key_reaches_only_the_general_engines(run, with_new_key):
    parts = {f"p{k}": {"rate": 1e-3 * (1 + k), "repair": 5} for k in range(3)}
    with_new_key()
    assert "a member is one unit" in str(refusal({"model": {"components": {"a": REPAIRED, "b": REPAIRED}} | GROUP}))
    found = run({"model": {"components": parts}, "measures": ["unavailability"]}).value("unavailability")
    assert found == close(1 - 1 / np.prod([1 + 5 * part["rate"] for part in parts.values()]))
