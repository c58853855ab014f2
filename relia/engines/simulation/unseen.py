"""What the runs have not seen.

An interval from the spread of the runs knows nothing of an event that none of them met, and too little of one that
a few met. So pilot runs are started in every state that the model can reach, to learn how far from the mean one
unlucky run can lie. Among n runs, a kind of run with a chance of about 4/n may well be missing. The interval is
widened to hold the mean that such runs would give, as Wilson's interval does for a proportion.
"""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from relia.core.arrays import Array

# The square of the normal quantile for 95%.
_UNSEEN_RUNS = 3.84


class Allowance(NamedTuple):
    """For one side of an interval, and in its unit."""

    # The effect of the worst runs at the highest chance that leaves them unseen.
    unseen: float = 0.0
    # The effect of runs whose chance is known to be smaller than that.
    bounded: float = 0.0
    # The state that the worst of them starts in.
    state: Array | None = None

    def widen(self, half_width: float) -> float:
        return self.unseen / 2 + math.hypot(self.unseen / 2, half_width) + self.bounded


@dataclass(frozen=True)
class UnluckyRuns:
    """For each pilot run: what it adds above and below the line, where it starts, and a bound on the chance of that."""

    top: Array
    bottom: Array
    states: Array
    chances: Array

    def allowances(self, value: float, runs: float, mean_bottom: float) -> tuple[Allowance, Allowance]:
        """Below and above an estimate. A `bottom` of NaN stands for the mean one."""
        with np.errstate(invalid="ignore"):
            effects = (self.top - value * np.where(np.isnan(self.bottom), mean_bottom, self.bottom)) / mean_bottom
        return self._allowance(np.fmax(-effects, 0), runs), self._allowance(np.fmax(effects, 0), runs)

    def _allowance(self, effects: Array, runs: float) -> Allowance:
        chances = np.minimum(self.chances, _UNSEEN_RUNS / runs)
        sizes = np.where(chances > 0, effects, 0.0) * chances
        if not sizes.any():
            return Allowance()
        rare = self.chances < _UNSEEN_RUNS / runs
        # States with the same bound lie behind the same event, and count once.
        bounded = sum(float(sizes[self.chances == chance].max()) for chance in np.unique(self.chances[rare]))
        return Allowance(float(sizes[~rare].max(initial=0)), bounded, self.states[np.argmax(sizes)])
