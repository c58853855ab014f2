"""Kernels that list what can happen next in a run, and take one of those branches."""

import math

import numpy as np

from relia.core.arrays import Array
from relia.engines.rules.machine import BAD_UPDATE, DONE, ENDLESS, TIMED, competes, fault, successor
from relia.engines.rules.program import ACTION, AMOUNT, CLOCKED, END_BRANCH, EVENT, FIRST_BRANCH, GUARD, KIND
from relia.engines.simulation.layout import CAUSES, JUST_AFTER, Walk
from relia.numerics.compiled import in_place, inlined

_MOST_AT_ONCE, _MOST_GAIN = 1_000_000, 30.0


@inlined
def list_competing(walk: Walk) -> int:
    """The branches that compete in this state, apart from clocks and actions. Returns a status."""
    rules, branches, registers, level = walk.tables.rules, walk.tables.branches, walk.registers, walk.path.level
    options, total = 0, 0.0
    for rule in range(len(rules)):
        if rules[rule, KIND] >= ACTION or registers[rules[rule, GUARD]] == 0:
            continue
        if not competes(rules, registers, rule, level):
            continue
        status = fault(rules, branches, registers, rule)
        if status != DONE:
            walk.report.where = rule
            return status
        for branch in range(rules[rule, FIRST_BRANCH], rules[rule, END_BRANCH]):
            amount = registers[rules[rule, AMOUNT]] * registers[branches[branch, 0]]
            if amount > 0 and rules[rule, KIND] != CLOCKED:
                walk.amounts[options], walk.owners[options, 0], walk.owners[options, 1] = amount, rule, branch
                options, total = options + 1, total + amount
                if level == TIMED and amount < walk.report.slowest:
                    walk.report.slowest = amount
    walk.path.options, walk.path.total = options, total
    return DONE


@inlined
def list_outcomes(walk: Walk, rule: int) -> None:
    """The same list for the one rule that fires now."""
    rules, options, total = walk.tables.rules, 0, 0.0
    for branch in range(rules[rule, FIRST_BRANCH], rules[rule, END_BRANCH]):
        chance = walk.registers[walk.tables.branches[branch, 0]]
        if chance > 0:
            walk.amounts[options], walk.owners[options, 0], walk.owners[options, 1] = chance, rule, branch
            options, total = options + 1, total + chance
    walk.path.options, walk.path.total = options, total


@inlined
def find_next_action(walk: Walk) -> float:
    """Returns into how many stretches the actions cut what is left of a finite run."""
    firsts, periods, turns, _ = walk.calendar
    path, action, action_time, stretches = walk.path, -1, math.inf, 1.0
    for k in range(len(firsts)):
        time = firsts[k] + (turns[k] * periods[k] if turns[k] else 0.0)
        if time < path.horizon < math.inf:
            stretches += 1 + (path.horizon - time) // periods[k]
        if time * JUST_AFTER < action_time:
            action, action_time = k, max(time, path.now)
    path.action, path.action_time = action, action_time
    return stretches


@inlined
def list_action(walk: Walk) -> int:
    """The next action is due. If its condition does not hold, it has no branch. Returns a status."""
    rules, action, chosen = walk.tables.rules, walk.path.action, -1
    walk.calendar.turns[action] += 1
    walk.path.options = 0
    for rule in range(len(rules)):
        if rules[rule, KIND] == ACTION + action and walk.registers[rules[rule, GUARD]] != 0:
            chosen = rule
    if chosen < 0:
        return DONE
    walk.report.where = chosen
    list_outcomes(walk, chosen)
    return fault(rules, walk.tables.branches, walk.registers, chosen)


@in_place
def _choose(amounts: Array, options: int, total: float, evenly: bool, spot: float) -> int:
    """One option, for a `spot` in [0, 1): in proportion to `amounts`; or, if `evenly`, half the time regardless."""
    if evenly and spot < 0.5:
        return int(2 * spot * options)
    option, rest = 0, (2 * spot - 1 if evenly else spot) * total - amounts[0]
    while rest >= 0 and option < options - 1:
        option += 1
        rest -= amounts[option]
    return option


@inlined
def take_branch(walk: Walk, random: np.random.Generator) -> int:
    """One of those listed. Returns a status."""
    tables, path, option = walk.tables, walk.path, 0
    if path.options > 1:
        walk.report.branched_at_start |= path.now == 0
        # Half the choices are made evenly, until that has cost the usual choices too much.
        evenly = path.is_biased and path.gain < _MOST_GAIN
        option = _choose(walk.amounts, path.options, path.total, evenly, random.random())
        if evenly:
            likelihood = 2 * walk.amounts[option] / (walk.amounts[option] + path.total / path.options)
            path.weight, path.gain = path.weight * likelihood, path.gain * max(likelihood, 1.0)
    rule, branch = walk.owners[option, 0], walk.owners[option, 1]
    if path.at_once > _MOST_AT_ONCE:
        walk.report.where = rule
        return ENDLESS
    if not successor(tables.branches, tables.updates, walk.ranges, walk.registers, branch, walk.state):
        walk.report.where = branch
        return BAD_UPDATE
    if tables.rules[rule, EVENT] >= 0:
        first_count = CAUSES + len(tables.causes) + 2 * len(tables.rewards)
        walk.seen.tally[first_count + tables.rules[rule, EVENT]] += path.weight
    return DONE
