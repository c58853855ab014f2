"""The first time at which the probability of still being in a chain falls to a given level."""

from collections.abc import Callable

import numpy as np

from relia.core.arrays import EPSILON, Array, ratio
from relia.numerics.chains.chain import Estimate

# For one time in each scenario: R, Q, the density, their relative error, and the method.
Observe = Callable[[Array], tuple[Array, Array, Array, Array, str]]
_EARLIEST, _LATEST = 1e-250, 1e290


def life(observe: Observe, level: Array, complement: Array, ever: Estimate, scale: Array) -> Estimate:
    """Newton's method on the log of the cumulative hazard against log time, kept within a bracket.

    `complement` is 1 − `level`, `ever` the chance of failing at all, and `scale` a typical time.
    """
    count = len(level)

    def reached(alive: Array, failed: Array) -> Array:
        return np.where(level > 0.5, failed >= complement, alive <= level)

    def hazard(alive: Array, failed: Array) -> Array:
        return np.where(failed < 0.5, -np.log1p(-np.minimum(failed, 0.5)), -np.log(alive))

    with np.errstate(all="ignore"):
        alive, failed, _, _, method = observe(np.zeros(count))
        at_once = reached(alive, failed)
        never = ~at_once & ((ever.value < complement * (1 - 1e-12)) | (level == 0))
        # 'Never' is only as sure as the chance of failing at all.
        unsure = never & (level > 0) & ~(ever.value * (1 + ever.error) < complement)
        goal = hazard(level, complement)
        low, high = np.zeros(count), np.full(count, np.inf)
        done, error = at_once | never, np.where(unsure, np.inf, 0.0)
        time, last_move = np.where(done, scale, scale * np.clip(goal, 1e-3, 1e3)), np.full(count, np.inf)
        for _ in range(400):
            if done.all():
                break
            alive, failed, density, noise, method = observe(time)
            past, summed = reached(alive, failed), hazard(alive, failed)
            low, high = np.where(past, low, time), np.where(past, time, high)
            slope = ratio(time * density, alive * summed)
            move = np.log(goal / summed) / slope
            absolute_error = noise * np.where(failed < 0.5, 2, 1 / summed) / slope
            # `absolute_error` is the error in log time that the error of R causes.
            converged = (
                (np.abs(move) <= np.maximum(absolute_error / 4, 4 * EPSILON))
                & (slope > 0)
                & np.isfinite(absolute_error)
            )
            pinched = high - low <= 4 * EPSILON * low
            lost = (time <= _EARLIEST) | (time >= _LATEST)
            found = np.where(converged, np.abs(move) + absolute_error + 4 * EPSILON, np.where(pinched, 1e-12, np.inf))
            # Where R is flat at the level, the bracket closes on noise; at a jump it closes on the truth.
            flat = np.abs(np.log(goal / summed)) <= 4 * noise
            error = np.where(done, error, np.where(pinched & flat & ~converged, np.inf, found))
            newton = time * np.exp(np.clip(move, -5, 5))
            useful = (newton > low) & (newton < high) & ((np.abs(move) < 0.7 * last_move) | (low == 0) | np.isinf(high))
            halved = np.where(np.isinf(high), low * 30, np.where(low == 0, high / 30, np.sqrt(low) * np.sqrt(high)))
            following = np.where(converged, time, np.where(pinched, high, np.where(useful, newton, halved)))
            following = np.clip(following, _EARLIEST, _LATEST)
            last_move, time = np.abs(np.log(following / time)), np.where(done, time, following)
            done |= converged | pinched | lost
    return Estimate(np.where(at_once, 0.0, np.where(never, np.inf, time)), error, f"root of R(t) by {method}")
