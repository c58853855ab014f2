"""Equipment with kinds of fault and a reserve, and the measures that need only the replenishable reserve."""

import math
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from relia.core.arrays import Array
from relia.kinds.time_reserve.known import Repair, exponential
from relia.kinds.time_reserve.moments import Pair


class Fault(NamedTuple):
    rate: float
    repair: Repair


@dataclass(frozen=True)
class Equipment:
    """A reserve that is left out is infinite. Each measure is a pair of bounds."""

    faults: tuple[Fault, ...]
    per_repair: float = math.inf
    total: float = math.inf

    @property
    def rate(self) -> float:
        return sum(fault.rate for fault in self.faults)

    @property
    def known(self) -> bool:
        return all(fault.repair.known for fault in self.faults if fault.rate or not self.rate)

    def only(self, position: int) -> "Equipment":
        return replace(self, faults=(self.faults[position],))

    def guessed(self) -> "Equipment":
        """The usual guess: exponential repair times with the same means."""
        return replace(self, faults=tuple(Fault(rate, exponential(repair.mean)) for rate, repair in self.faults))

    def mixed(self, what: str, time: Any = None) -> Pair:
        """'absorbed', 'exceeds' or 'excess' for a fault taken at random.

        The kinds are independent, so it stays sharp.
        """
        shares = [fault.rate / self.rate if self.rate else 1 / len(self.faults) for fault in self.faults]
        pairs = [getattr(fault.repair, what)(self.per_repair if time is None else time) for fault in self.faults]
        lower, upper = (sum(share * pair[side] for share, pair in zip(shares, pairs, strict=True)) for side in (0, 1))
        return (
            (np.asarray(lower), np.asarray(upper)) if what == "excess" else (np.minimum(lower, 1), np.minimum(upper, 1))
        )

    def failure_rate(self, time: Any = None) -> Pair:
        lower, upper = self.mixed("exceeds", time)
        return self.rate * lower, self.rate * upper

    def unavailability(self, time: Any = None) -> Pair:
        lower, upper = self.mixed("excess", time)
        share = self.rate / (1 + sum(rate * repair.mean for rate, repair in self.faults))
        return share * lower, share * upper

    def reserve_needed(self, share: float, rest: float) -> Pair:
        """The least reserve that absorbs `share`, in the best and in the worst case. `rest` is 1 − share."""

        def enough(times: Array, worst: bool) -> Array:
            if share > 0.5:
                return np.asarray(self.mixed("exceeds", times)[worst] <= rest)
            return np.asarray(self.mixed("absorbed", times)[not worst] >= share)

        def least(worst: bool) -> Array:
            if not rest and any(
                _is_unbounded(fault.repair, worst) for fault in self.faults if fault.rate or not self.rate
            ):
                return np.array(math.inf)
            # Floats from 0 up are ordered as their bit patterns, so this search ends on the very float.
            low, high = -1, int(np.float64(math.inf).view(np.int64))
            while high - low > 1:
                bits = np.unique([low + 1 + (high - low - 1) * k // 64 for k in range(64)])
                holds = enough(bits.view(np.float64), worst)
                low, high = int(bits[~holds].max(initial=low)), int(bits[holds].min(initial=high))
            return np.array(float(f"{np.int64(high).view(np.float64):.13g}"))

        return least(False), least(True)


def _is_unbounded(repair: Any, worst: bool) -> bool:
    if hasattr(repair, "law"):
        return bool(repair.law.family != "uniform")
    return worst and math.isinf(getattr(repair, "maximum", 0))
