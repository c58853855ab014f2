"""The compiled simulator.

Rare failures of Markov models are estimated by importance sampling from a home state (after Nicola, Shahabuddin,
Heidelberger and Glynn, 1993). A carrier path runs with the true rates. Each time a timed event takes it from home,
an excursion starts from the same moment with rare events made likely, and ends when it would leave home again.
The excursions' weighted failures add up to an unbiased estimate, and no weight has to span more than one of them.
"""

import math

import numpy as np

from relia.core.arrays import Array
from relia.engines.rules.machine import (
    BAD_CAUSE,
    BAD_RATE,
    BAD_UPDATE,
    DONE,
    ENDLESS,
    FULL,
    TIMED,
    competes,
    fault,
    first_cause,
    run,
    successor,
    urgency,
)
from relia.engines.rules.program import ACTION, AMOUNT, CLOCKED, END_BRANCH, EVENT, FIRST_BRANCH, GUARD, KIND
from relia.numerics.compiled import in_place, kernel
from relia.numerics.timeline import SAME_TIME

# What is observed. Causes follow, then rewards at a time, rewards summed, and events.
DOWN, UP_TIME, DOWN_TIME, ENTRIES, CAUSES = range(5)
# How runs are made: with the true rates; with excursions; as one cycle from home and one excursion.
PLAIN, BIASED, CYCLES = range(3)
# Entries of the report that the kernel fills in.
RUNS, EVENTS, WHERE, CUT_OFF, SLOWEST, BRANCHED = range(6)
FAMILIES = ("fixed", "gamma", "weibull", "lognormal", "uniform")
_NATURAL, _CARRIER, _EXCURSION = range(3)
_JUST_AFTER, _MOST_AT_ONCE, _MOST_GAIN = 1 + SAME_TIME, 1_000_000, 30.0


@in_place
def _draw(laws: Array, clock: int, random: np.random.Generator) -> float:
    family, first, second = laws[clock, 0], laws[clock, 1], laws[clock, 2]
    if family == 0:
        return first
    if family == 1:
        return second * random.standard_gamma(first)
    if family == 2:
        return second * (-math.log1p(-random.random())) ** (1 / first)
    if family == 3:
        return second * math.exp(first * random.standard_normal())
    return first + (second - first) * random.random()


@kernel
def simulate(
    code: Array, rules: Array, branches: Array, updates: Array, causes: Array, rewards: Array,
    registers: Array, ranges: Array, initial: Array, home: Array, laws: Array, clocked: Array, deadlines: Array,
    firsts: Array, periods: Array, times: Array, stops: bool, mode: int, budget: float,
    random: np.random.Generator, natural: Array, weighted: Array, finals: Array, report: Array,
) -> int:  # fmt: skip
    """Fill [run, time, column] until all runs are made or `budget` events are spent."""
    width, columns, horizon = len(initial), natural.shape[2], times[-1]
    held_at, summed_at = CAUSES + len(causes), CAUSES + len(causes) + len(rewards)
    counted_at = summed_at + len(rewards)
    state, tally, turns = np.empty(width, np.int32), np.zeros(columns), np.zeros(len(firsts))
    amounts, owners = np.zeros(len(branches)), np.zeros((len(branches), 2), np.int64)
    running, carrier = np.zeros(len(clocked), np.int64), np.zeros(len(firsts))
    events, slowest = 0.0, report[SLOWEST]
    for number in range(len(natural)):
        if events >= budget:
            break
        role = _NATURAL if mode == PLAIN else _CARRIER
        now, weight, gain, mark, spawned, began = 0.0, 1.0, 1.0, 0, False, events
        saved_now, saved_weight, saved_mark = 0.0, 1.0, 0
        was_down, biased, fire_now, resumes, at_once = True, False, False, False, 0
        if mode == BIASED:
            # The first excursion covers what can happen before any timed event leaves home.
            role, biased = _EXCURSION, True
        tally[:], turns[:], running[:] = 0.0, 0.0, 0
        cycle_tally = np.zeros(columns) if mode == CYCLES else tally
        for variable in range(width):
            state[variable] = initial[variable]
        while True:
            at_home = mode != PLAIN
            for variable in range(width):
                registers[variable] = state[variable]
                at_home = at_home and state[variable] == home[variable]
            run(code, registers)
            cause = first_cause(causes, registers)
            if cause < -1:
                report[WHERE] = -2 - cause
                return BAD_CAUSE
            down = cause >= 0
            if down and (stops or not was_down):
                tally[ENTRIES] += weight
                tally[CAUSES + cause] += weight
            was_down, biased = down, biased and not down
            ended = down and stops
            level, options, total = urgency(rules, registers), 0, 0.0
            for rule in range(0 if ended else len(rules)):
                if (
                    rules[rule, KIND] >= ACTION
                    or registers[rules[rule, GUARD]] == 0
                    or not competes(rules, registers, rule, level)
                ):
                    continue
                status = fault(rules, branches, registers, rule)
                if status != DONE:
                    report[WHERE] = rule
                    return status
                for branch in range(rules[rule, FIRST_BRANCH], rules[rule, END_BRANCH]):
                    amount = registers[rules[rule, AMOUNT]] * registers[branches[branch, 0]]
                    if amount > 0 and rules[rule, KIND] != CLOCKED:
                        amounts[options], owners[options, 0], owners[options, 1] = amount, rule, branch
                        options, total = options + 1, total + amount
                        slowest = min(slowest, amount) if level == TIMED else slowest

            # Start and drop clocks, and find the one that runs out first.
            due, due_clock, due_slot = math.inf, -1, 0
            for clock in range(0 if ended else len(clocked)):
                rule = clocked[clock]
                ticking = registers[rules[rule, GUARD]] != 0
                wanted = registers[rules[rule, AMOUNT]] if ticking or laws[clock, 3] else 0.0
                if not (0 <= wanted < 1e9 and wanted == np.floor(wanted)):
                    report[WHERE] = rule
                    return BAD_RATE
                if wanted > deadlines.shape[1]:
                    return FULL
                while running[clock] > wanted:
                    dropped = int(random.random() * running[clock])
                    running[clock] -= 1
                    deadlines[clock, dropped] = deadlines[clock, running[clock]]
                while running[clock] < wanted:
                    deadlines[clock, running[clock]] = now + _draw(laws, clock, random)
                    running[clock] += 1
                for slot in range(running[clock] if ticking else 0):
                    if deadlines[clock, slot] < due:
                        due, due_clock, due_slot = deadlines[clock, slot], clock, slot

            chosen = -1
            if not (ended or level != TIMED or fire_now):
                action, action_time, stretches = -1, math.inf, 1.0
                for k in range(len(firsts)):
                    time = firsts[k] + (turns[k] * periods[k] if turns[k] else 0.0)
                    stretches += 1 + (horizon - time) // periods[k] if mode == BIASED and time < horizon else 0.0
                    if time * _JUST_AFTER < action_time:
                        action, action_time = k, max(time, now)
                until = min(action_time, horizon)
                fire_time = math.inf
                if at_home and role == _EXCURSION:
                    weight *= math.exp(-total * (until - now))
                    ended = action < 0 or weight == 0
                elif at_home and mode == CYCLES and spawned:
                    ended = True
                elif total > 0 and horizon < math.inf and until > now and (biased or (at_home and not spawned)):
                    true_chance = -math.expm1(-total * (until - now))
                    # A short phase may hold much of the risk, so stretches count by number as well as by length.
                    chance = 0.45 * ((until - now) / (horizon - now) + 1 / stretches) if len(firsts) else 1.0
                    chance = max(chance, true_chance)
                    if random.random() < chance:
                        weight *= true_chance / chance
                        fire_time = min(now - math.log1p(-random.random() * true_chance) / total, until)
                    else:
                        weight *= (1 - true_chance) / (1 - chance)
                elif total > 0:
                    fire_time = now - math.log1p(-random.random()) / total
                following = min(fire_time, due, action_time)
                while not ended:
                    passes = times[mark] * _JUST_AFTER < following or following == math.inf
                    span = max((times[mark] if passes else following) - now, 0.0)
                    tally[DOWN_TIME if down else UP_TIME] += weight * span
                    for k in range(len(rewards)):
                        earning = registers[rewards[k, 0]] + registers[rewards[k, 1]]
                        tally[summed_at + k] += weight * span * earning if earning != 0 else 0.0
                    for clock in range(len(clocked)):
                        for slot in range(running[clock] if registers[rules[clocked[clock], GUARD]] == 0 else 0):
                            deadlines[clock, slot] += span
                    at_once, now = at_once * (span == 0), times[mark] if passes else max(now, following)
                    if not passes:
                        break
                    tally[DOWN] = weight * down
                    for k in range(len(rewards)):
                        tally[held_at + k] = registers[rewards[k, 0]]
                    for column in range(0 if role == _CARRIER and mode == BIASED else columns):
                        (weighted if role == _EXCURSION else natural)[number, mark, column] += tally[column]
                    mark += 1
                    ended = mark == len(times)
                if not ended and fire_time > following:
                    if due <= action_time * _JUST_AFTER:
                        chosen, running[due_clock] = clocked[due_clock], running[due_clock] - 1
                        deadlines[due_clock, due_slot] = deadlines[due_clock, running[due_clock]]
                    else:
                        turns[action] += 1
                        for rule in range(len(rules)):
                            chosen = (
                                rule
                                if rules[rule, KIND] == ACTION + action and registers[rules[rule, GUARD]] != 0
                                else chosen
                            )
                        status = fault(rules, branches, registers, chosen) if chosen >= 0 else DONE
                        if status != DONE:
                            report[WHERE] = chosen
                            return status
                    options, total = 0, 0.0
                    for branch in range(rules[chosen, FIRST_BRANCH], rules[chosen, END_BRANCH] if chosen >= 0 else 0):
                        if registers[branches[branch, 0]] > 0:
                            amounts[options], owners[options, 0], owners[options, 1] = (
                                registers[branches[branch, 0]],
                                chosen,
                                branch,
                            )
                            options, total = options + 1, total + amounts[options]
                elif not ended and at_home and role == _CARRIER:
                    # The carrier waits here, about to fire, while its excursion runs.
                    saved_now, saved_weight, saved_mark, spawned, resumes = now, weight, mark, True, True
                    role, biased, gain = _EXCURSION, True, 1.0
                    for k in range(len(firsts)):
                        carrier[k] = turns[k]
                    for column in range(columns):
                        cycle_tally[column] = tally[column]
                        tally[column] = 0.0
            fire_now = False

            if ended:
                tally[DOWN] = weight * down
                for later in range(mark, 0 if role == _CARRIER and mode == BIASED else len(times)):
                    for column in range(columns):
                        (weighted if role == _EXCURSION else natural)[number, later, column] += tally[column]
                if role != _EXCURSION:
                    break
                role, biased, fire_now, was_down = _CARRIER, False, resumes, not resumes
                now, weight, mark = saved_now, saved_weight, saved_mark
                for variable in range(width):
                    state[variable] = home[variable] if resumes else initial[variable]
                for k in range(len(firsts)):
                    turns[k] = carrier[k]
                for column in range(columns):
                    tally[column] = cycle_tally[column] if mode == CYCLES else 0.0
                continue

            events, at_once = events + 1, at_once + 1
            if events - began > budget and at_once < events - began:
                report[CUT_OFF] = 1
                return DONE
            if not options:
                continue
            option = 0
            if options > 1:
                report[BRANCHED] += now == 0
                # Half the choices are made evenly, until that has cost the usual choices too much.
                evenly, spot = biased and gain < _MOST_GAIN, random.random()
                if evenly and spot < 0.5:
                    option = int(2 * spot * options)
                else:
                    spot = (2 * spot - 1 if evenly else spot) * total - amounts[0]
                    while spot >= 0 and option < options - 1:
                        option += 1
                        spot -= amounts[option]
                if evenly:
                    likelihood = 2 * amounts[option] / (amounts[option] + total / options)
                    weight, gain = weight * likelihood, gain * max(likelihood, 1.0)
            rule, branch = owners[option, 0], owners[option, 1]
            if at_once > _MOST_AT_ONCE or not successor(branches, updates, ranges, registers, branch, state):
                report[WHERE] = rule if at_once > _MOST_AT_ONCE else branch
                return ENDLESS if at_once > _MOST_AT_ONCE else BAD_UPDATE
            if rules[rule, EVENT] >= 0:
                tally[counted_at + rules[rule, EVENT]] += weight
        for variable in range(width):
            finals[number, variable] = state[variable]
        for k in range(len(firsts)):
            carrier[k] = 0.0
        report[RUNS], report[EVENTS], report[SLOWEST] = number + 1, events, slowest
    return DONE
