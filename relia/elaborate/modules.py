"""Splitting a rule model into modules: groups of variables that no rule ties to any other group.

A shared crew, a spare, a common cause and a scheduled action are all rules, so they tie what they touch. Modules run
independently. Only the failure condition and the rewards look at more than one.
"""

from collections.abc import Iterable, Sequence
from dataclasses import replace

import numpy as np
import scipy

from relia.expressions.expression import Expr, apply, combine, names_in
from relia.model.rules import Rule, RuleModel, both


def _names_of(rules: Iterable[Rule]) -> set[str]:
    exprs, changed = list[Expr](), set[str]()
    for rule in rules:
        exprs += [one for one in (rule.when, rule.rate, rule.mean_time, rule.weight, rule.per, rule.at_once) if one]
        for branch in rule.branches:
            exprs += [branch.probability, *branch.updates.values()]
            changed |= set(branch.updates)
    return names_in(*exprs) | changed


def split(model: RuleModel, also_tied: Sequence[Expr] = ()) -> list[RuleModel]:
    """The modules, without causes or rewards. The variables of each expression in `also_tied` stay together."""
    position = {one.name: k for k, one in enumerate(model.variables)}
    touched = [_names_of([rule]) for rule in model.rules] + [_names_of(action.rules) for action in model.actions]
    touched += [names_in(expr) for expr in (*also_tied, *(up for _, up in model.blocks))]
    # What touches no variable goes with the first.
    ties = [sorted(position[name] for name in names if name in position) or [0] for names in touched]
    pairs = np.array([(tie[0], other) for tie in ties for other in tie], int).reshape(-1, 2)
    joined = scipy.sparse.coo_array((np.ones(len(pairs)), tuple(pairs.T)), (len(position), len(position)))
    count, label = scipy.sparse.csgraph.connected_components(joined, directed=False)
    owners = iter([*label, *(label[tie[0]] for tie in ties)])
    parts: list[tuple[list, list, list]] = [([], [], []) for _ in range(count)]
    for kind, members in enumerate((model.variables, model.rules, model.actions)):
        for member in members:
            parts[next(owners)][kind].append(member)
    return [RuleModel(model.place, *map(tuple, part)) for part in parts]


def ways_to_fail(model: RuleModel) -> list[Expr]:
    """The smallest conditions of which any one fails the system."""
    found, stack, seen = [], [(cause.when.expr, False) for cause in model.causes], set()
    while stack:
        expr, negated = entry = stack.pop()
        if entry in seen:
            continue
        seen.add(entry)
        if expr.op == "not":
            stack.append((expr.args[0], not negated))
        elif expr.op == ("and" if negated else "or"):
            stack += [(arg, negated) for arg in expr.args]
        else:
            found.append(apply("not", expr) if negated else expr)
    return found


def split_in_series(model: RuleModel) -> list[tuple[RuleModel, Expr]]:
    """Modules that each fail the system on their own, with the condition for that."""
    ways = ways_to_fail(model)
    modules = split(model, ways)
    owner = {one.name: k for k, module in enumerate(modules) for one in module.variables}
    own: list[list[Expr]] = [[] for _ in modules]
    for way in ways:
        own[next((owner[name] for name in names_in(way) if name in owner), 0)].append(way)
    return [(module, combine("or", found)) for module, found in zip(modules, own, strict=True)]


def stopping_at(module: RuleModel, failed: Expr) -> RuleModel:
    """The module, with nothing happening once it has failed."""

    def guarded(rules: Iterable[Rule]) -> tuple[Rule, ...]:
        return tuple(replace(rule, when=both(apply("not", failed), rule.when)) for rule in rules)

    actions = tuple(replace(action, rules=guarded(action.rules)) for action in module.actions)
    return replace(module, rules=guarded(module.rules), actions=actions)
