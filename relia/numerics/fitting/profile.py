"""The parameters that the data allow, slice by slice along the spread.

Under late entry the log-likelihood is not concave. It can level out as the spread grows, so that the allowed parameters
form a long bent ridge without an end. For one spread they are still an interval of places, and every quantity of a
life is monotone in the place. So its extremes lie at the ends of those intervals.
"""

import math
from collections.abc import Callable
from functools import cache, cached_property
from typing import NamedTuple

import numpy as np
import scipy

from relia.numerics.fitting.maximum import Fit
from relia.numerics.lives import Life

# Slices lie so many standard errors apart at first, then further, up to a step in the logarithm of the spread.
_FIRST_STEP, _GROWTH, _LONGEST_STEP, _MOST_STEPS = 0.25, 1.2, 0.25, 120
# A profile that has fallen so far below the floor does not come back.
_FAR_BELOW, _NO_VALUE = 6.0, -1e6
# At an open end, a quantity whose last steps shrink by this factor, and are this small, is coming to rest.
_SHRINKS, _SMALL_STEP = 0.95, 0.02


class _CrossSection(NamedTuple):
    """The best place for one spread, and how far the log-likelihood there is above the floor."""

    spread: float
    place: float
    room: float


class Profile:
    """For one fit with two parameters. `floor` is the least log-likelihood that is allowed."""

    def __init__(self, fit: Fit, floor: float) -> None:
        self.likelihood, self.floor, self._end = fit.likelihood, floor, cache(self._find_end)
        centre, errors = fit.likelihood.to_flat(fit.point), np.sqrt(np.diag(fit.covariance))
        self.top = _CrossSection(float(centre[1]), float(centre[0]), fit.log_likelihood - floor)
        self.place_error = float(np.linalg.inv(fit.covariance)[0, 0] ** -0.5)
        self.spread_error = float(fit.likelihood.to_flat(fit.point + errors)[1] - centre[1])

    def _life(self, place: float, spread: float) -> Life:
        return self.likelihood.life(self.likelihood.from_flat(place, spread)[0])

    def _room(self, place: float, spread: float) -> float:
        return max(self.likelihood.value(self.likelihood.from_flat(place, spread)[0]) - self.floor, _NO_VALUE)

    def _slice(self, spread: float, guess: float) -> _CrossSection:
        found = scipy.optimize.minimize_scalar(
            lambda place: -self._room(place, spread), (guess, guess + self.place_error), tol=1e-9
        )
        return _CrossSection(spread, float(found.x), -float(found.fun))

    @cached_property
    def is_regular(self) -> bool:
        """Whether it falls away on both sides as a concave one would, so that no slices are needed."""
        spreads = (self.top.spread + side * 6 * self.spread_error for side in (-1, 1))
        return self.spread_error < 0.1 and all(self._slice(one, self.top.place).room < -_FAR_BELOW for one in spreads)

    def _walk(self, side: int) -> tuple[list[_CrossSection], bool]:
        """Outward from the maximum: the slices that have room, with their very ends. And whether they have no end."""
        found, last, step = list[_CrossSection](), self.top, min(_FIRST_STEP * self.spread_error, _LONGEST_STEP)
        for _ in range(_MOST_STEPS):
            following = self._slice(last.spread + side * step, last.place)
            if following.room <= _NO_VALUE or not self._is_a_life(following):
                break
            if (following.room > 0) != (last.room > 0):
                spread = scipy.optimize.brentq(
                    lambda one, guess=last.place: self._slice(one, guess).room,
                    last.spread,
                    following.spread,
                    xtol=1e-12,
                )
                found.append(self._slice(spread, last.place)._replace(room=0.0))
            if following.room > 0:
                found.append(following)
            if following.room < -_FAR_BELOW:
                return found, False
            last, step = following, min(step * _GROWTH, _LONGEST_STEP)
        return found, last.room > 0

    def _is_a_life(self, one: _CrossSection) -> bool:
        """Far along the ridge, a scale leaves the range of a float."""
        lives = [self._life(self._end(one, side), one.spread) for side in (-1, 1)]
        return all(1e-250 < abs(number) < 1e250 for life in lives for number in life[1:])

    def _find_end(self, one: _CrossSection, side: int) -> float:
        """The least or the greatest place that a slice allows."""
        if one.room <= 0:
            return one.place
        reach = self.place_error
        while self._room(one.place + side * reach, one.spread) > 0:
            reach *= 2
            if reach > 1e9 * self.place_error:
                return one.place + side * reach
        return scipy.optimize.brentq(self._room, one.place, one.place + side * reach, (one.spread,), xtol=1e-12)

    @cached_property
    def _outline(self) -> tuple[list[_CrossSection], dict[int, list[Life]], tuple[bool, bool]]:
        """The slices by rising spread; the lives at their lower and upper ends; and which ends are open."""
        (below, is_open_below), (above, is_open_above) = self._walk(-1), self._walk(1)
        slices = [*reversed(below), self.top, *above]
        lives = {side: [self._life(self._end(one, side), one.spread) for one in slices] for side in (-1, 1)}
        return slices, lives, (is_open_below, is_open_above)

    def greatest(self, quantity: Callable[[Life], float], ceiling: float) -> tuple[float, bool]:
        """And whether it lies at an open end. `ceiling` is what the quantity tends to if nothing holds it."""
        return max(self._greatest_along(side, quantity, ceiling) for side in (-1, 1))

    def _greatest_along(self, side: int, quantity: Callable[[Life], float], ceiling: float) -> tuple[float, bool]:
        slices, lives, (is_open_below, is_open_above) = self._outline
        values = np.array([quantity(life) for life in lives[side]])
        values[np.isnan(values)] = -math.inf
        best = int(values.argmax())
        for is_open, towards_end in ((is_open_below, values[::-1]), (is_open_above, values)):
            if is_open and len(values) > 2 and towards_end[-1] == values[best]:
                return _limit(towards_end[-3:].tolist(), ceiling), True

        def loss(spread: float) -> float:
            own = self._slice(spread, slices[best].place)
            value = quantity(self._life(self._end(own, side), spread)) if own.room > 0 else math.nan
            return math.inf if math.isnan(value) else -value

        around = slices[max(best - 1, 0)].spread, slices[min(best + 1, len(slices) - 1)].spread
        found = scipy.optimize.minimize_scalar(loss, bounds=around, options={"xatol": 1e-7})
        return max(float(values[best]), -float(found.fun)), False


def _limit(last: list[float], ceiling: float) -> float:
    """Where three rising values lead: to the sum of their shrinking steps, or all the way."""
    earlier, later = last[1] - last[0], last[2] - last[1]
    if later <= 0:
        return last[2]
    if later < _SHRINKS * earlier and later < _SMALL_STEP * abs(last[2]):
        return min(last[2] + later * later / (earlier - later), ceiling)
    return ceiling
