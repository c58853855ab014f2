"""Kernels for rare failures of Markov models.

They are estimated by importance sampling from a home state (after Nicola, Shahabuddin, Heidelberger and Glynn, 1993).
A carrier path runs with the true rates. Each time a timed event takes it from home, an excursion starts from the same
moment with rare events made likely, and ends when it would leave home again. The excursions' weighted failures add up
to an unbiased estimate, and no weight has to span more than one of them.
"""

import math

import numpy as np

from relia.engines.simulation.layout import CARRIER, CYCLES, EXCURSION, Walk
from relia.numerics.compiled import inlined


@inlined
def _forced_time(walk: Walk, until: float, stretches: float, random: np.random.Generator) -> float:
    """An event is made likely to come before `until`, and the weight makes up for that."""
    path = walk.path
    true_chance, chance = -math.expm1(-path.total * (until - path.now)), 1.0
    if len(walk.calendar.firsts):
        # A short phase may hold much of the risk, so stretches count by number as well as by length.
        chance = max(0.45 * ((until - path.now) / (path.horizon - path.now) + 1 / stretches), true_chance)
    if random.random() >= chance:
        path.weight *= (1 - true_chance) / (1 - chance)
        return math.inf
    path.weight *= true_chance / chance
    return min(path.now - math.log1p(-random.random() * true_chance) / path.total, until)


@inlined
def time_of_next_rate(walk: Walk, stretches: float, random: np.random.Generator) -> float:
    """When the next event with a rate comes. A path that would leave home for a second time ends instead."""
    path = walk.path
    until = min(path.action_time, path.horizon)
    if path.is_at_home and path.role == EXCURSION:
        path.weight *= math.exp(-path.total * (until - path.now))
        path.has_ended = path.action < 0 or path.weight == 0
    elif path.is_at_home and walk.mode == CYCLES and path.spawned:
        path.has_ended = True
    elif path.total > 0:
        is_forced = path.is_biased or (path.is_at_home and not path.spawned)
        if is_forced and path.now < until and path.horizon < math.inf:
            return _forced_time(walk, until, stretches, random)
        return path.now - math.log1p(-random.random()) / path.total
    return math.inf


@inlined
def begin_excursion(walk: Walk) -> None:
    """The carrier waits here, about to fire."""
    path, calendar, seen = walk.path, walk.calendar, walk.seen
    path.saved_now, path.saved_weight, path.saved_mark = path.now, path.weight, path.mark
    path.spawned = path.resumes = path.is_biased = True
    path.role, path.gain = EXCURSION, 1.0
    for k in range(len(calendar.turns)):
        calendar.carrier_turns[k] = calendar.turns[k]
    for column in range(len(seen.tally)):
        seen.carrier_tally[column], seen.tally[column] = seen.tally[column], 0.0


@inlined
def resume_carrier(walk: Walk) -> None:
    """At home, where it waited; or after the first excursion, at the start."""
    path, calendar, seen = walk.path, walk.calendar, walk.seen
    path.role, path.is_biased, path.fires_now, path.was_down = CARRIER, False, path.resumes, not path.resumes
    path.now, path.weight, path.mark = path.saved_now, path.saved_weight, path.saved_mark
    start = path.number % len(walk.starts)
    for variable in range(len(walk.state)):
        walk.state[variable] = walk.home[variable] if path.resumes else walk.starts[start, variable]
    for k in range(len(calendar.turns)):
        calendar.turns[k] = calendar.carrier_turns[k]
    for column in range(len(seen.tally)):
        seen.tally[column] = seen.carrier_tally[column] if walk.mode == CYCLES else 0.0
