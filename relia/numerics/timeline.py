"""When scheduled actions happen: a lead-in, then a cycle that repeats for ever. Times are exact fractions."""

import math
from collections.abc import Collection
from dataclasses import dataclass
from fractions import Fraction
from functools import lru_cache

from relia.core.limits import Limits

Step = tuple[float, int]

# Times that differ by a smaller share than this are one moment.
SAME_TIME = 1e-13
# A time by this factor earlier is before all that happens at that moment, and otherwise the same.
JUST_BEFORE = 1 - 5 * SAME_TIME


@lru_cache(1000)
def as_fraction(value: float) -> Fraction:
    """The simple fraction that a float stands for, so that three times 0.1 h and 0.3 h are one time."""
    exact = Fraction(value)
    for largest in (10**3, 10**6, 10**9, 10**12):
        simple = exact.limit_denominator(largest)
        if abs(simple - exact) <= exact / 10**15:
            return simple
    return exact


def common_period(periods: Collection[Fraction]) -> Fraction:
    return Fraction(math.lcm(*(one.numerator for one in periods)), math.gcd(*(one.denominator for one in periods)))


@dataclass(frozen=True)
class Timeline:
    """Steps are (time, action), in order. The cycle starts at `lead_time`, and its times count from there.

    Without periodic actions the cycle is empty and `period` is infinite.
    """

    lead_in: list[Step]
    lead_time: float
    cycle: list[Step]
    period: float
    limits: Limits

    def steps_until(self, end: float) -> list[Step]:
        """Every action up to `end`."""
        rounds = max(0.0, end * (1 + SAME_TIME) - self.lead_time) / self.period
        self.limits.enforce("actions", min(rounds * len(self.cycle), 1e300))
        steps = list(self.lead_in)
        for count in range(math.ceil(rounds)):
            steps += [(self.lead_time + count * self.period + time, action) for time, action in self.cycle]
        return [step for step in steps if step[0] <= end * (1 + SAME_TIME)]

    def times_until(self, end: float, most: int) -> list[float]:
        """The first `most` distinct times of actions, up to `end`."""
        times = [time for time, _ in self.lead_in]
        rounds = min(most, math.ceil(min(max(0.0, end - self.lead_time) / self.period, most)))
        for count in range(min(rounds, most // max(1, len({time for time, _ in self.cycle})) + 1)):
            times += [self.lead_time + count * self.period + time for time, _ in self.cycle]
        return [time for time in sorted(set(times)) if time <= end * (1 + SAME_TIME)][:most]


def build_timeline(firsts: list[float], periods: list[float], limits: Limits, horizon: float = math.inf) -> Timeline:
    """An action with an infinite period happens once. If only `horizon` matters, a long cycle is not worked out."""
    first = [as_fraction(time) for time in firsts]
    every = {action: as_fraction(period) for action, period in enumerate(periods) if math.isfinite(period)}
    once = [time for action, time in enumerate(first) if action not in every]
    lead = max([Fraction(0), *once, *(first[action] - period for action, period in every.items())])
    length = common_period(every.values()) if every else Fraction(0)
    if lead + length > horizon * 2:
        lead, length = as_fraction(horizon) * Fraction(1001, 1000), Fraction(0)
    end = lead + length
    counts = [
        max(0, (end - time) // every[action] + 1) if action in every else int(time <= end)
        for action, time in enumerate(first)
    ]
    limits.enforce("actions", min(sum(counts), 10**300))
    steps = sorted(
        (first[action] + turn * every.get(action, 0), action)
        for action, count in enumerate(counts)
        for turn in range(count)
    )
    lead_in = [(float(time), action) for time, action in steps if time <= lead]
    cycle = [(float(time - lead), action) for time, action in steps if time > lead]
    return Timeline(lead_in, float(lead), cycle, float(length) if length else math.inf, limits)
