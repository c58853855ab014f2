"""Random rule models, and their measures by a plain interpreter and dense matrices that share nothing with relia.

Rates are mild here, so that floats suffice: what is tested is the meaning of the rules, not stiffness.
"""

import itertools
import random

import numpy as np
from scipy.linalg import expm

VARIABLES, TOP, TIME = ("a", "b", "c"), 2, 5.3
# Values that change the graph stand beside ones that do not.
SWEEP = {"L": [0, 0.7], "P": [0.25, 1], "T": [0, 0.4]}
NAMES = ("up", "down", "entries", "gain", "first", "second")
# Far past the slowest relaxation of these chains.
_DOUBLINGS = 16


class Endless(Exception):
    """A loop of instant events cannot be left."""


def random_model(seed, scheduled):
    pick = random.Random(seed)

    def condition():
        first, second = pick.sample(VARIABLES, 2)
        simple = f"{first} {pick.choice(['>', '<', '==', '!='])} {pick.choice([1, second])}"
        return pick.choice([simple, simple, f"{simple} or {second} == 0", f"{first} + {second} < 4"])

    def update():
        names = pick.sample(VARIABLES, pick.choice([1, 1, 2]))
        steps = [f"min({{0}} + 1, {TOP})", "max({0} - 1, 0)", "max({0} - 1, 0)", "0", pick.choice(VARIABLES)]
        return {name: pick.choice(steps).format(name) for name in names}

    def effect():
        chances = pick.choice([None, None, ("P", "1 - P"), ("0.5", "0.3", "0.2")])
        return {"outcomes": [{"probability": p, "do": update()} for p in chances]} if chances else {"do": update()}

    def timed():
        rate = pick.choice(["0.3", "L", f"0.2 * {pick.choice(VARIABLES)}", "0.5 + L"])
        return {"when": condition(), "rate": rate} | effect()

    def maybe_instant():
        name, level = pick.choice(VARIABLES), pick.choice([1, TOP])
        timing = pick.choice([{"mean_time": "T"}, {"mean_time": "0"}, {"mean_time": "0", "weight": "3"}])
        leaves = {"probability": "0.6", "do": update() | {name: str(level - 1)}}
        return (
            {"when": f"{name} == {level} and ({condition()})"}
            | timing
            | {"outcomes": [leaves, {"probability": "0.4", "do": update()}]}
        )

    events = {
        f"{name} rises": {"when": f"{name} < {TOP}", "rate": "0.25", "do": {name: f"{name} + 1"}} for name in VARIABLES
    }
    events |= {f"event {k}": timed() for k in range(3)} | {"either": {"cases": [timed(), timed()]}}
    events |= {f"quick {k}": maybe_instant() for k in range(pick.randint(1, 2))}
    model = {
        "parameters": {name: values[-1] for name, values in SWEEP.items()},
        "state": {name: {"initial": pick.choice([0, 0, 1]), "max": TOP} for name in VARIABLES},
        "events": events,
        "failure": {"first": f"a + b >= {pick.choice([3, 4])}", "second": f"c == {TOP} and {pick.choice('ab')} > 0"},
        "rewards": {"gain": "1 + a + 2 * c"},
    }
    if scheduled:
        actions = {
            "test": {"every": 1.5, "when": condition()} | effect(),
            "other test": {"every": 1.0, "first": pick.choice([0, 0.25, 1.0])} | effect(),
            "phase": {"at": pick.choice([0, 1.5, 2.2]), "when": condition()} | effect(),
        }
        model["schedule"] = dict(pick.sample(list(actions.items()), pick.randint(1, 3)))
    return model


class Oracle:
    """A vector has a probability for every combination of values, then running totals."""

    def __init__(self, model, values, stops):
        self.model, self.values, self.stops = model, values, stops
        self.states = list(itertools.product(range(TOP + 1), repeat=len(VARIABLES)))
        self.size, self.actions = len(self.states), model.get("schedule", {})
        self.totals = {name: self.size + k for k, name in enumerate([*NAMES, *model["events"], *self.actions])}
        self.width = self.size + len(self.totals)
        self.causes = [
            next((name for name, text in model["failure"].items() if self.read(text, state)), None)
            for state in self.states
        ]
        self.down = np.array([cause is not None for cause in self.causes])
        self.gain = np.array([self.read(model["rewards"]["gain"], state) for state in self.states])
        self.live = [k for k in range(self.size) if not (stops and self.down[k])]
        rates, instant = np.zeros((2, self.width, self.width))
        for source, (name, event) in itertools.product(self.live, model["events"].items()):
            for case in event.get("cases", [event]):
                if self.read(case["when"], self.states[source]):
                    self._add_case(rates, instant, source, name, case)
        self.settle = self._settling(instant)
        for k in self.live:
            rates[k, k] -= rates[k, : self.size].sum()
            rates[k, self.totals["down" if self.down[k] else "up"]] = 1
            rates[k, self.totals["gain"]] = self.gain[k]
        rates[instant.any(axis=1)] = 0
        self.rates = rates @ self.settle
        initial = self.states.index(tuple(model["state"][name]["initial"] for name in VARIABLES))
        self.start = self.settle[initial]

    def read(self, text, state):
        return eval(str(text), {}, self.values | dict(zip(VARIABLES, state, strict=True)))

    def _add_case(self, rates, instant, source, name, case):
        state = self.states[source]
        if "rate" in case:
            self._add(rates, source, name, case, self.read(case["rate"], state))
        elif delay := self.read(case["mean_time"], state):
            self._add(rates, source, name, case, 1 / delay)
        else:
            self._add(instant, source, name, case, self.read(case.get("weight", 1), state))

    def _add(self, matrix, source, name, rule, amount):
        state = self.states[source]
        for outcome in rule.get("outcomes") or [rule]:
            weight = amount * self.read(outcome.get("probability", 1), state)
            target = self.states.index(tuple(self.read(outcome["do"].get(one, one), state) for one in VARIABLES))
            matrix[source, target] += weight
            matrix[source, self.totals[name]] += weight
            if self.down[target] and not self.down[source]:
                matrix[source, [self.totals["entries"], self.totals[self.causes[target]]]] += weight

    def _settling(self, instant):
        """Where each state ends up once no instant event is left."""
        quick, settle = np.flatnonzero(instant.any(axis=1)), np.eye(self.width)
        shares = instant[quick] / instant[quick, : self.size].sum(axis=1, keepdims=True)
        within = shares[:, quick].copy()
        if len(quick) and np.abs(np.linalg.eigvals(within)).max() > 1 - 1e-9:
            raise Endless
        shares[:, quick] = 0
        settle[quick] = np.linalg.solve(np.eye(len(quick)) - within, shares)
        return settle

    def _jump(self, name):
        action, jump = self.actions[name], np.eye(self.width)
        for source in self.live:
            if self.read(action.get("when", 1), self.states[source]):
                jump[source, source] = 0
                self._add(jump, source, name, action, 1)
        return jump @ self.settle

    def between(self, since, until):
        """The matrix from just after `since` to just after `until`; a negative `since` is the very start."""
        steps = []
        for order, (name, action) in enumerate(self.actions.items()):
            first = action.get("first", action.get("every", action.get("at")))
            times = np.arange(first, until + 1, action["every"]) if "every" in action else [first]
            steps += [(time, order, name) for time in times if since < time <= until]
        matrix, now = np.eye(self.width), max(since, 0)
        for time, _, name in sorted(steps):
            matrix, now = matrix @ expm(self.rates * (time - now)) @ self._jump(name), time
        return matrix @ expm(self.rates * (until - now))

    def at(self, time):
        return self.start @ self.between(-1, time)

    def late(self):
        """The vector after very many periods of 3, and the totals of one more period."""
        cycle = power = self.between(3, 6)
        # Rounding leaves specks where there should be zeros, and doubling would blow them up.
        cycle[np.abs(cycle) < 1e-13], cycle[self.size :] = 0, np.eye(self.width)[self.size :]
        for _ in range(_DOUBLINGS):
            power = power @ power
            power[: self.size] /= power[: self.size, : self.size].sum(axis=1, keepdims=True)
        end = self.at(3) @ power
        return end, np.pad(end[: self.size], (0, len(self.totals))) @ cycle


def expected(model, values):
    """The right value for each (entry, item)."""
    final, going = Oracle(model, values, stops=True), Oracle(model, values, stops=False)
    size, total, down, at = going.size, going.totals, going.down, f"({TIME})"
    ended, now, (for_ever, _), mean = final.at(TIME), going.at(TIME), final.late(), going.late()[1] / 3
    found = {
        "reliability" + at: ended[:size] @ ~down,
        "unreliability" + at: ended[:size] @ down,
        "failure_density" + at: ended @ final.rates[:, total["entries"]],
        "unavailability" + at: now[:size] @ down,
        "pfd_avg" + at: now[total["down"]] / TIME,
        "pfh" + at: now[total["entries"]] / TIME,
        "mttf": np.inf if for_ever[:size] @ ~down > 1e-9 else for_ever[total["up"]],
        "availability": mean[total["up"]],
        "outage_frequency": mean[total["entries"]],
    }
    gains = {"reward" + at: now[:size] @ going.gain, "total_reward" + at: now[total["gain"]]}
    gains |= {"reward": mean[total["gain"]]}
    gains |= {"reward_to_failure": np.inf if np.isinf(found["mttf"]) else for_ever[total["gain"]]}
    return (
        {(entry, None): value for entry, value in found.items()}
        | {(entry, "gain"): value for entry, value in gains.items()}
        | {("cause_share", name): for_ever[total[name]] for name in model["failure"]}
        | {("count" + at, name): now[total[name]] for name in [*model["events"], *going.actions]}
    )
