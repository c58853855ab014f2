"""Random block models against a chain that is built here, straight from the manual's words."""

from typing import NamedTuple

import numpy as np
import pytest
from scipy import sparse
from scipy.sparse.linalg import expm_multiply, spsolve

from tests.support import close

TEST_INTERVAL = 0.8


class Block(NamedTuple):
    working: int
    spares: int
    failed: int = 0
    hidden_working: int = 0
    hidden_spares: int = 0
    never_working: int = 0
    never_spares: int = 0

    def moved(self, source, target, units=1):
        return self._replace(**{source: getattr(self, source) - units, target: getattr(self, target) + units})


def random_block(random, hidden):
    count = int(random.integers(1, 4))
    spec = {"count": count, "needed": int(random.integers(1, count + 1)), "rate": random.uniform(0.05, 0.5)}
    switch = {"probability": random.uniform(0.5, 1), "time": random.choice([0, 0.3])}
    switch["interrupts"] = bool(switch["time"] and random.random() < 0.5)
    options = [
        (0.7, {"repair": random.uniform(0.2, 2)} | ({"crew": "none"} if random.random() < 0.2 else {})),
        (0.4, {"common_cause": random.uniform(0, 0.3)} if count > 1 else {}),
        (0.6, {"spares": int(random.integers(1, 3)), "spare_rate": random.choice([0, 0.1]), "switch": switch}),
        (hidden, {"hidden": {"share": 0.6, "coverage": random.choice([0.7, 1]), "test_interval": TEST_INTERVAL}}),
    ]
    for chance, keys in options:
        spec |= keys if random.random() < chance else {}
    return spec


def empty_places(spec, block):
    return spec["count"] - block.working - block.hidden_working - block.never_working


def is_up(spec, block):
    helping = "switch" in spec and not spec["switch"]["interrupts"]
    return block.working + helping * min(block.spares, empty_places(spec, block)) >= spec["needed"]


def switch_in(spec, block):
    if not (block.spares and empty_places(spec, block)):
        return []
    chance = spec["switch"]["probability"]
    return [(chance, block.moved("spares", "working")), (1 - chance, block.moved("spares", "failed"))]


def settled(spec, block):
    """The blocks, with their chances, after switch-ins that take no time."""
    if not switch_in(spec, block) or spec["switch"]["time"]:
        return [(1, block)]
    return [(p * q, after) for p, tried in switch_in(spec, block) for q, after in settled(spec, tried)]


def steps(spec, block, crews):
    beta, (share, coverage) = (
        spec.get("common_cause", 0),
        (spec.get("hidden", {}).get(k, 0) for k in ("share", "coverage")),
    )
    for rate, source, units in (
        ((1 - beta) * spec["rate"] * block.working, "working", 1),
        (beta * spec["rate"] * (block.working > 0), "working", block.working),
        (spec.get("spare_rate", 0) * block.spares, "spares", 1),
    ):
        yield rate * (1 - share), block.moved(source, "failed", units)
        yield rate * share * coverage, block.moved(source, f"hidden_{source}", units)
        yield rate * share * (1 - coverage), block.moved(source, f"never_{source}", units)
    if "repair" in spec:
        yield crews / spec["repair"], block.moved("failed", "working" if empty_places(spec, block) else "spares")
    yield from ((chance / spec["switch"]["time"], after) for chance, after in switch_in(spec, block))


def after_proof_test(spec, block):
    for home in ("working", "spares"):
        block = block.moved(f"hidden_{home}", "failed" if "repair" in spec else home, getattr(block, f"hidden_{home}"))
    return settled(spec, block)


def chain(specs, crews):
    """The states, the generator, and the matrix of a proof test of the first block."""
    states = [tuple(Block(spec["count"], spec.get("spares", 0)) for spec in specs)]
    number, rates, tests = {states[0]: 0}, [], []

    def entry(weight, state, k, block):
        target = (*state[:k], block, *state[k + 1 :])
        if number.setdefault(target, len(states)) == len(states):
            states.append(target)
        return weight, number[state], number[target]

    for state in states:
        free = crews
        for k, (spec, block) in enumerate(zip(specs, state, strict=True)):
            shared = "repair" in spec and "crew" not in spec
            busy = min(free, block.failed) if shared else block.failed
            free -= busy * shared
            for rate, stepped in (step for step in steps(spec, block, busy) if step[0] > 0):
                rates += [entry(rate * chance, state, k, after) for chance, after in settled(spec, stepped)]
        tests += [entry(chance, state, 0, after) for chance, after in after_proof_test(specs[0], state[0])]
    moves, test = (
        sparse.csr_array((weights, ends), (len(states),) * 2)
        for weights, *ends in (zip(*rates, strict=True), zip(*tests, strict=True))
    )
    return states, moves - sparse.diags_array(moves.sum(axis=1)), test


def chances_at_2(generator, test):
    chances = np.eye(1, generator.shape[0])[0]
    for _ in range(2):
        chances = expm_multiply(TEST_INTERVAL * generator.T, chances) @ test
    return expm_multiply((2 - 2 * TEST_INTERVAL) * generator.T, chances)


def mean_time_up(generator, up):
    """Refined with residuals that leave out the diagonal, whose rounding would spoil a long time."""
    times, edges = np.zeros(len(up)), generator.tocoo()
    for _ in range(3):
        residual = 1 + np.bincount(edges.row, edges.data * (times[edges.col] - times[edges.row]), len(up))
        times[up] += spsolve(-generator[up][:, up], residual[up])
    return times[0]


@pytest.mark.parametrize("seed", range(30))
def test_random_blocks_do_what_the_manual_says(run, seed):
    random, hidden = np.random.default_rng(seed), seed % 2
    specs = [random_block(random, hidden and not k) for k in range(3 - hidden)]
    crews, least = int(random.integers(1, 4)), int(random.integers(1, len(specs) + 1))
    states, generator, test = chain(specs, crews)
    up = np.array([sum(map(is_up, specs, state)) >= least for state in states])
    blocks = dict(zip("abc", specs, strict=False))
    model = {"components": blocks, "crews": crews, "works": f"at_least({least}, {', '.join(blocks)})"}
    tables = run({"model": model, "measures": ["mttf", "reliability(2)", "unavailability(2)"], "times": [2]})
    alive = generator[up][:, up]
    assert tables.value("unavailability(2)") == close(chances_at_2(generator, test)[~up].sum())
    assert tables.value("reliability(2)") == close(chances_at_2(alive, test[up][:, up]).sum())
    if not hidden:
        assert tables.value("mttf") == close(mean_time_up(generator, up))
