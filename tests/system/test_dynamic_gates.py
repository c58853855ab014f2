"""Dynamic gates against a chain that is written here from their meaning, and Galileo's format."""

import math
import random
from functools import cache

import numpy as np
import pytest
import scipy

import relia
from relia.engines import plan_by_size
from tests.support import close, refusal


def random_tree(seed):
    """Events with their rate and dormancy; gates from the bottom up; triggers; and restrictions."""
    draw = random.Random(seed)
    events = {name: (round(draw.uniform(0.2, 2), 2), draw.choice([0, 0.5, 1])) for name in "abcdpqst"}
    gates = {"P": ("wsp", ["p", *draw.choice([["s"], ["s", "t"]])]), "Q": ("wsp", ["q", draw.choice("st")])}
    pool = [*"abcd", "P", "Q"]
    draw.shuffle(pool)
    while len(pool) > 1:
        inputs = [pool.pop() for _ in range(min(len(pool), draw.choice([2, 2, 3])))]
        inputs += [one for one in draw.sample("abcd", 1) if one not in inputs and draw.random() < 0.3]
        gates[name := f"G{len(gates)}"] = draw.choice(["and", "or", "pand", "por", "vot2"]), inputs
        pool.insert(draw.randrange(len(pool) + 1), name)
    triggers = [(draw.choice(["a", "G2"]), draw.sample("bcp", draw.choice([1, 2])), draw.choice([1, 1, 0.3]))] * (
        seed % 2
    )
    orders = [(draw.choice(["seq", "mutex"]), draw.sample("abcd", 2))] * (seed % 4 == 2)
    return events, gates, triggers, orders


def as_galileo(events, gates, triggers, orders):
    def quoted(names):
        return " ".join(f'"{name}"' for name in names)

    lines = [
        f'toplevel "{list(gates)[-1]}"',
        *(f'"{name}" {kind} {quoted(inputs)}' for name, (kind, inputs) in gates.items()),
    ]
    lines += [f'"F" {"fdep" if p == 1 else f"pdep={p}"} {quoted([source, *fails])}' for source, fails, p in triggers]
    lines += [f'"R" {kind} {quoted(inputs)}' for kind, inputs in orders]
    used = " ".join(lines)
    lines += [f'"{name}" lambda={rate} dorm={dorm}' for name, (rate, dorm) in events.items() if f'"{name}"' in used]
    return ";\n".join([*lines, ""])


def unreliability(events, gates, triggers, orders, time):
    """A state is what has failed, what can no longer fail, what each spare gate uses, and which triggers are spent."""

    def fail(state, event):
        failed, safe, using, spent = {*state[0], event}, set(state[1]), dict(state[2]), state[3]
        for name, (kind, inputs) in ((name, gate) for name, gate in gates.items() if name not in failed | safe):
            down = [one in failed for one in inputs]
            if kind == "wsp" and using[name] in failed:
                using[name] = next((one for one in inputs if one not in failed and one not in using.values()), "")
            if (kind == "pand" and down != sorted(down, reverse=True)) or (kind == "por" and any(down) and not down[0]):
                safe.add(name)
            elif {"wsp": not using.get(name), "or": any(down), "vot2": sum(down) > 1, "por": down[0]}.get(
                kind, all(down)
            ):
                failed.add(name)
        return frozenset(failed), frozenset(safe), tuple(using.items()), spent

    def outcomes(state):
        for source, fails, chance in triggers:
            if source in state[0] and not state[3]:
                spared = struck = (*state[:3], True)
                for event in fails:
                    struck = fail(struck, event)
                return [(struck, chance), (spared, 1 - chance)]
        return [(state, 1)]

    def is_allowed(failed):
        pairs = ((kind, [one in failed for one in inputs]) for kind, inputs in orders)
        return all(sum(down) < 2 if kind == "mutex" else down == sorted(down, reverse=True) for kind, down in pairs)

    states = [(frozenset(), frozenset(), (("P", "p"), ("Q", "q")), False)]
    number, top, edges = cache(lambda state: states.append(state) or len(states) - 1), list(gates)[-1], []
    for source, state in enumerate(states):
        for event, (rate, dormancy) in events.items() if top not in state[0] else ():
            if event not in state[0] and is_allowed({*state[0], event}):
                rate *= dormancy if event in "st" and event not in dict(state[2]).values() else 1
                for after, chance in outcomes(fail(state, event)):
                    edges += [(rate * chance, number(after), source), (-rate * chance, source, source)]
    rates, *ends = zip(*edges, strict=True)
    generator = scipy.sparse.csc_array((rates, ends), (len(states),) * 2)
    chances = scipy.sparse.linalg.expm_multiply(generator * time, np.eye(1, len(states))[0])
    return sum(chance for state, chance in zip(states, chances, strict=True) if top in state[0])


def run(path, text, measures, **more):
    path.write_text(text)
    return relia.run_study({"model": str(path), "measures": measures} | more, curves=False)


@pytest.mark.parametrize("by_modules", [False, True])
def test_random_trees_agree_with_a_chain_of_their_own(tmp_path, monkeypatch, by_modules):
    if by_modules:
        monkeypatch.setattr(plan_by_size, "QUICK_CHAIN", 1)
        monkeypatch.setattr(plan_by_size, "QUICK_SCHEDULED_CHAIN", 1)
    for seed in range(16 * by_modules, 16 * by_modules + 16):
        tree = random_tree(seed)
        found = run(tmp_path / "tree.dft", as_galileo(*tree), ["unreliability(0.8)"]).summary.value[0]
        assert found == pytest.approx(unreliability(*tree, 0.8), rel=1e-9, abs=1e-14), seed


def mttf(components, tree, **more):
    results = relia.run_study({"model": {"components": components, "fault_tree": tree} | more, "measures": ["mttf"]})
    return results.summary.value[0], results.warnings


def test_dynamic_gates_in_yaml():
    unit = {"rate": 1}
    assert mttf({"a": unit, "s": unit | {"spare_rate": 0.5}}, {"top": "standby(a, s)"}) == (close(1 + 1 / 1.5), [])
    # The spare of a spare sleeps until its own gate is in use.
    assert mttf(dict.fromkeys("abc", unit), {"top": "standby(a, standby(b, c))"}) == (close(3), [])
    triggers = {"grid": {"fails": ["a", "b"], "probability": 0.5}}
    assert mttf(dict.fromkeys(["a", "b", "grid"], unit), {"top": "a and b"}, triggers=triggers)[0] == close(
        1.5 / 2 + (2 / 2 - 1 / 3) / 2
    )
    _, (warning,) = mttf(dict.fromkeys(["a", "b", "grid"], unit), {"top": "in_order(a, b)"}, triggers=triggers)
    assert "Another order could change" in warning


def test_a_sure_trigger_of_many_blocks_needs_no_chain():
    names = [f"p{k}" for k in range(40)]
    components = dict.fromkeys(names, {"rate": 1e-12}) | {"grid": {"rate": 2}}
    assert mttf(components, {"top": " and ".join(names)}, triggers={"grid": {"fails": names}})[0] == close(0.5)


def test_many_dynamic_subtrees_stay_apart():
    components = {f"{name}{k}": {"rate": 1} for k in range(50) for name in "ab"}
    found, _ = mttf(components, {"top": " or ".join(f"standby(a{k}, b{k})" for k in range(50))})
    assert found == close(sum(math.perm(50, k) / 50 ** (k + 1) for k in range(51)))


@pytest.mark.parametrize(
    ("body", "right"),
    [
        ('"T" csp "A" "B"; "A" lambda=1; "B" lambda=2/2 dorm=0;', 1 - 2 / math.e),
        ('"T" wsp "A" "B"; "A" lambda=1; /* hot */ "B" lambda = 1e0; // as in Storm', (1 - 1 / math.e) ** 2),
        ("T 2of3 A B C; A prob=0.5; B shape=2 rate=2; C lambda=0;", -math.expm1(-0.25) / 2),
        ("T and A B; S seq A B; A prob=0.2; B prob=0.4;", 0.08),
        ("T or A; A lambda=2 phases=2;", 1 - 3 * math.exp(-2)),
    ],
)
def test_galileo_by_closed_forms(tmp_path, body, right):
    assert run(tmp_path / "tree.dft", f'toplevel "T";\n{body}\n', ["unreliability(1)"]).summary.value[0] == close(right)


@pytest.mark.parametrize(
    ("body", "words"),
    [
        ("T and A B; A lambda=1;", "'B' is not defined"),
        ("T and A; A lambda=1; A lambda=2;", "defined twice"),
        ('T wsp A ""; A lambda=1;', "'' is not defined"),
        ("T and G; G or T;", "defined by each other"),
        ("T or A; A prob=1.5;", "between 0 and 1"),
        ("T or A; A lambda=1 repair=2;", "'repair' is not read"),
        ("T pand< A A; A lambda=1;", "fail at one instant"),
        ("T 2of4 A A; A lambda=1;", "does not fit"),
        ("T or A; A lambda=0,5;", "must be a number"),
        ('T or "A; A lambda=1;', "not closed"),
    ],
)
def test_galileo_mistakes_are_told_with_their_line(write, tmp_path, body, words):
    (tmp_path / "tree.dft").write_text(f"toplevel T;\n{body}\n")
    error = refusal(write(f"model: {tmp_path / 'tree.dft'}"))
    assert words in error.cause and error.line == 2 and error.file.endswith("tree.dft")
