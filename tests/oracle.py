"""Random chains, and their measures in mpmath by textbook linear algebra that shares nothing with relia."""

import mpmath
import numpy as np

mp = mpmath.mp.clone()
mp.dps = 220
# A discount this slow leaves the long-run limit, whatever the chain's classes and periods.
SLOW = mp.mpf(10) ** -130


class RandomChain:
    """States 0 … n − 1 of a variable s. With `period`, the state jumps by `jump` at every multiple of it."""

    def __init__(self, seed, cycles=True, reducible=False, period=None, size=None):
        random = np.random.default_rng(seed)
        self.size = size = size or int(random.integers(4, 8))
        pairs = {(k, k + 1) for k in range(size - 1)}
        pairs |= {(int(a), int(b)) for a, b in random.integers(0, size, (2 * size, 2)) if a != b and (cycles or a < b)}
        self.failed = {size - 1}
        if reducible:
            # Two closed classes: the last state alone, and the two before it, of which one is down.
            pairs = {(a, b) for a, b in pairs if a < size - 3} | {
                (0, size - 1),
                (size - 3, size - 2),
                (size - 2, size - 3),
            }
            self.failed = {size - 2} if seed % 2 else {size - 2, size - 1}
        elif cycles:
            pairs.add((size - 1, 0))
        self.rates = {pair: float(10 ** random.uniform(-8, 6)) for pair in sorted(pairs)}
        self.reward, self.period = random.uniform(0.5, 2, size).tolist(), period
        self.jump = (
            {int(k): int(random.integers(0, size)) for k in random.choice(size, 2, replace=False)} if period else {}
        )
        self.time = float(10 ** random.uniform(-3, 4)) if period is None else period * float(random.uniform(0.5, 40))

    def model(self):
        events = {
            f"{a} to {b}": {"when": f"s == {a}", "rate": rate, "do": {"s": b}} for (a, b), rate in self.rates.items()
        }
        model = {"state": {"s": 0}, "events": events, "failure": {f"in {k}": f"s == {k}" for k in sorted(self.failed)}}
        model["rewards"] = {"gain": " + ".join(f"(s == {k}) * {value!r}" for k, value in enumerate(self.reward))}
        if self.period:
            target = " ".join(f"{b} if s == {a} else" for a, b in self.jump.items()) + " s"
            model["schedule"] = {"jump": {"every": self.period, "do": {"s": target}}}
        return model

    def matrices(self, stops):
        """The generator and the jump, with running totals of: up time, down time, entries, gain, the first event."""
        n, failed = self.size, self.failed
        rates, jump = mp.zeros(n + 5), mp.eye(n + 5)
        for position, ((a, b), rate) in enumerate(self.rates.items()):
            if not (stops and a in failed):
                rates[a, b] += rate
                rates[a, a] -= rate
                rates[a, n + 2] += rate * (a not in failed and b in failed)
                rates[a, n + 4] += rate * (position == 0)
        for k in range(n):
            rates[k, n + (k in failed)] = 1
            rates[k, n + 3] = self.reward[k] * (not (stops and k in failed))
        for a, b in self.jump.items():
            if not (stops and a in failed):
                jump[a, a] = 0
                jump[a, b], jump[a, n + 2] = 1, int(a not in failed and b in failed)
        return rates, jump

    def at(self, time, stops):
        rates, jump = self.matrices(stops)
        cycles = int(time // self.period) if self.period else 0
        before = (mp.expm(rates * self.period) * jump) ** cycles if cycles else mp.eye(self.size + 5)
        return (before * mp.expm(rates * (mp.mpf(time) - cycles * mp.mpf(self.period or 0))))[0, :]

    def discounted(self, stops):
        """The running totals over all time, with the slow discount."""
        n, (rates, jump) = self.size, self.matrices(stops)
        if self.period:
            cycle = mp.expm(rates * self.period) * jump
            return (mp.inverse(mp.eye(n) * (1 + SLOW * self.period) - cycle[:n, :n]) * cycle[:n, n:])[0, :]
        return (mp.inverse(mp.eye(n) * SLOW - rates[:n, :n]) * rates[:n, n:])[0, :]

    def expected(self):
        """The right value for each (entry, item)."""
        n, t = self.size, self.time
        final, going, life, mean = (
            self.at(t, True),
            self.at(t, False),
            self.discounted(True),
            self.discounted(False) * SLOW,
        )
        up = [k for k in range(n) if k not in self.failed]
        alive, density = sum(final[k] for k in up), sum(final[k] * self.matrices(True)[0][k, n + 2] for k in up)
        found = {
            "mttf": life[0],
            f"unreliability({t})": final[n + 2],
            f"reliability({t})": alive,
            f"failure_density({t})": density,
            f"availability({t})": sum(going[k] for k in up),
            f"unavailability({t})": sum(going[k] for k in self.failed),
            f"mean_availability({t})": going[n] / t,
            f"pfd_avg({t})": going[n + 1] / t,
            f"pfh({t})": going[n + 2] / t,
            "availability": mean[0],
            "unavailability": mean[1],
            "outage_frequency": mean[2],
            "downtime_per_year": mean[1] * 8760,
        }
        if alive > 1e-90:
            found[f"hazard({t})"] = density / alive
        if mean[2] > 1e-90:
            found |= {"mean_up_time": mean[0] / mean[2], "mean_down_time": mean[1] / mean[2]}
        found = {(entry, None): value for entry, value in found.items()}
        gains = {
            "reward": mean[3],
            f"reward({t})": sum(going[k] * self.reward[k] for k in range(n)),
            f"total_reward({t})": going[n + 3],
        }
        found |= {(entry, "gain"): value for entry, value in (gains | {"reward_to_failure": life[3]}).items()}
        found[f"count({t})", "{} to {}".format(*next(iter(self.rates)))] = going[n + 4]
        return {key: np.inf if value > 1e100 else float(value) for key, value in found.items()}
