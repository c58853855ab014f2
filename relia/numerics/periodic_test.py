"""The unavailability of a periodically tested part, as the Open-PSA format defines it.

The part works, has a fault that nobody knows of, or is in repair. One period is a matrix over these three states.
"""

from typing import Any

import numpy as np
import scipy

from relia.core.arrays import Array

WORKS, FAULTY, IN_REPAIR = range(3)


def _matrix(*rows: tuple[Any, Any, Any]) -> Array:
    entries = np.broadcast_arrays(*(entry for row in rows for entry in row))
    return np.stack(entries, axis=-1).reshape(*entries[0].shape, 3, 3)


def _from_repair(rate: Array, repair_rate: Array, bad_restart: Array, time: Array) -> tuple[Array, Array, Array]:
    slower, gap = np.minimum(rate, repair_rate), np.abs(rate - repair_rate)
    works = (1 - bad_restart) * repair_rate * time * np.exp(-slower * time) * scipy.special.exprel(-gap * time)
    return works, np.maximum(-np.expm1(-repair_rate * time) - works, 0), np.exp(-repair_rate * time)


def unavailability(*arguments: Array) -> Array:
    """They are those of the format's longest form. An infinite rate of repair mends a part at the test itself."""
    rate, rate_in_test, repair_rate, period, first, harm, length, is_available, found, bad_restart, time = (
        np.broadcast_arrays(*arguments)
    )
    is_instant = np.isinf(repair_rate)
    repair_rate = np.where(is_instant, 0, repair_rate)

    def waiting(span: Array) -> Array:
        return _matrix(
            (np.exp(-rate * span), -np.expm1(-rate * span), 0),
            (0, 1, 0),
            _from_repair(rate, repair_rate, bad_restart, span),
        )

    def testing(span: Array) -> Array:
        lives, fails = (1 - harm) * np.exp(-rate_in_test * span), harm - (1 - harm) * np.expm1(-rate_in_test * span)
        faulty = (found * is_instant, 1 - found, found * ~is_instant)
        works = (lives + fails * faulty[WORKS], fails * faulty[FAULTY], fails * faulty[IN_REPAIR])
        return _matrix(works, faulty, _from_repair(rate, repair_rate, bad_restart, span))

    # At the very time of a test, the test has not begun.
    turns = np.nan_to_num(np.maximum(np.ceil((time - first) / period) - 1, 0), posinf=0)
    since, has_begun = np.maximum(time - first - turns * period, 0), time > first
    state, power = waiting(np.minimum(time, first))[..., :1, :], testing(length) @ waiting(period - length)
    before = state[..., 0, FAULTY]
    while turns.any():
        state = np.where((turns % 2 == 1)[..., None, None], state @ power, state)
        turns, power = turns // 2, power @ power
    in_test = testing(np.minimum(since, length))
    offline = state[..., 0, WORKS] * in_test[..., WORKS, WORKS] * ((since <= length) & (is_available == 0))
    state = state @ in_test @ waiting(np.maximum(since - length, 0))
    is_valid = (
        (np.minimum.reduce([rate, rate_in_test, repair_rate, first, length]) >= 0) & (period > 0) & (period >= length)
    )
    chance = np.where(has_begun, state[..., 0, FAULTY] + state[..., 0, IN_REPAIR] + offline, before)
    return np.where(is_valid, np.minimum(chance, 1), np.nan)
