"""A loop's measures by other means: matrix exponentials, sums over the legs' states, and a fixed Gauss rule."""

import itertools
import math

import numpy as np
import scipy

NODES, WEIGHTS = np.polynomial.legendre.leggauss(30)


def event(rate, repair, tests, times):
    """The chance of being down at rising times. `tests` is None for a fault that shows at once."""
    mending = 1 / repair if repair else 0.0
    generator = np.array([[-rate, rate, 0], [0, 0, 0], [mending, 0, -mending]], float)
    if tests is None:
        generator[0] = [-rate, 0, rate]
    state, last, found = np.array([1.0, 0, 0]), 0.0, []
    for end in [*sorted(set(tests or ())), math.inf]:
        own = times[(times >= last) & (times < end)] - last
        found.append(
            (state @ scipy.linalg.expm(generator * own[:, None, None]))[:, 1:].sum(axis=1) if len(own) else own
        )
        if end < math.inf:
            works, faulty, in_repair = state @ scipy.linalg.expm(generator * (end - last))
            state, last = np.array([works, 0, faulty + in_repair] if repair else [works + faulty, 0, 0]), end
    return np.concatenate(found)


def either(chances):
    return -np.expm1(sum(np.log1p(-chance) for chance in chances))


def at_least(count, chances):
    return sum(
        math.prod(chance if is_down else 1 - chance for chance, is_down in zip(chances, downs, strict=True))
        for downs in itertools.product((0, 1), repeat=len(chances))
        if sum(downs) >= count
    )


def dates_of(test, leg, legs, mission):
    every = test["every"]
    first = every * (leg + 1) / legs if test.get("staggered") else every
    return [first + k * every for k in range(int(mission / every) + 1) if first + k * every < mission]


def subsystem(one, mission, times):
    """Its chance of being down, and its frequency of failure."""
    legs, beta = one["legs"], one.get("beta", 0)
    count, beta_d, mttr = len(legs), one.get("beta_d", beta / 2), one["mttr"]
    edges = [0, *(test.get("coverage", 1) for test in one["tests"]), 1]

    def down_and_rate(du, dd, tested_legs):
        parts = [event(dd, mttr, None, times)] if dd else []
        for k in range(len(edges) - 1):
            dates = [t for test in one["tests"][k:] for leg in tested_legs for t in dates_of(test, leg, count, mission)]
            parts.append(event(du * (edges[k + 1] - edges[k]), one.get("mrt", mttr), dates, times))
        return either(parts), du + dd

    if one["needed"] == count:
        beta = beta_d = 0
    du, dd = (math.prod(rates) ** (1 / count) for rates in zip(*legs, strict=True))
    own = [down_and_rate(a - beta * min(a, du), b - beta_d * min(b, dd), [k]) for k, (a, b) in enumerate(legs)]
    common, common_rate = down_and_rate(beta * du, beta_d * dd, range(count))
    lost, downs = count - one["needed"] + 1, [down for down, _ in own]
    frequency = common_rate * (1 - at_least(lost, downs))
    for k, (down, rate) in enumerate(own):
        others = downs[:k] + downs[k + 1 :]
        frequency = frequency + rate * (1 - down) * (at_least(lost - 1, others) - at_least(lost, others))
    return either([common, at_least(lost, downs)]), frequency * (1 - common)


def loop(subsystems, mission):
    """PFDavg of the whole and of each subsystem, and PFH of the whole."""
    dates = {0.0, mission}
    for one in subsystems:
        for test, leg in itertools.product(one["tests"], range(len(one["legs"]))):
            dates.update(dates_of(test, leg, len(one["legs"]), mission))
    dates = np.array(sorted(dates))
    edges = np.unique(np.append(dates[:-1, None] + np.diff(dates)[:, None] * [0, 0.01, 0.1], mission))
    times = (edges[:-1, None] + np.diff(edges)[:, None] * (NODES + 1) / 2).ravel()
    weights = (np.diff(edges)[:, None] * WEIGHTS / 2 / mission).ravel()
    found = [subsystem(one, mission, times) for one in subsystems]
    downs = [down for down, _ in found]
    pfh = sum(frequency / (1 - down) for down, frequency in found) @ weights
    return either(downs) @ weights, [down @ weights for down in downs], pfh
