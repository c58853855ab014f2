"""Erlang delays as ordinary rules over stage counters, so that the chain stays exact."""

from collections import Counter
from dataclasses import replace

from relia.expressions.expression import ONE, ZERO, Expr, apply, combine, is_number, named, number
from relia.model.rules import Branch, Rule, RuleModel, Variable, both, product, with_updates


def with_stages_written_out(model: RuleModel) -> RuleModel:
    variables, rules, cases = list(model.variables), list[Rule](), Counter[str]()
    for rule in model.rules:
        cases[rule.event] += 1
        if rule.stages == 1:
            rules.append(rule)
            continue
        case = f" ({cases[rule.event]})" if cases[rule.event] > 1 else ""
        counters, steps = _erlang(replace(rule, stages=1), rule.stages, f"{rule.event}{case}: stage")
        variables += counters
        rules += steps
    return replace(model, variables=tuple(variables), rules=tuple(rules))


def _erlang(rule: Rule, stages: int, prefix: str) -> tuple[list[Variable], list[Rule]]:
    """The variables and rules that replace `rule`. The variables' names begin with `prefix`."""
    if rule.mean_time is None:
        rule = replace(rule, rate=product(number(stages), rule.rate or ONE))
    else:
        rule = replace(rule, mean_time=apply("/", rule.mean_time, stages))
    return _one_clock(rule, stages, prefix) if is_number(rule.per, 1) else _many_clocks(rule, stages, prefix)


def _step(rule: Rule, when: Expr, updates: dict[str, Expr]) -> Rule:
    return replace(rule, when=when, branches=(Branch(ONE, updates, rule.place),), counted=False)


def _upkeep(rule: Rule, when: Expr, updates: dict[str, Expr], weight: Expr = ONE) -> Rule:
    return replace(_step(rule, when, updates), rate=None, mean_time=ZERO, per=ONE, weight=weight, urgent=True)


def _finish(rule: Rule, when: Expr, updates: dict[str, Expr]) -> Rule:
    return replace(with_updates(rule, updates), when=when)


def _one_clock(rule: Rule, stages: int, name: str) -> tuple[list[Variable], list[Rule]]:
    done, last = named(name), number(stages - 1)
    rules = [
        _step(rule, both(rule.when, apply("<", done, last)), {name: apply("+", done, 1)}),
        _finish(rule, both(rule.when, apply("==", done, last)), {name: ZERO}),
    ]
    if not rule.keeps_clock:
        rules.append(_upkeep(rule, both(apply(">", done, 0), apply("not", rule.when)), {name: ZERO}))
    return [Variable(name, rule.place, ZERO, high=last, internal=True)], rules


def _many_clocks(rule: Rule, stages: int, prefix: str) -> tuple[list[Variable], list[Rule]]:
    """One variable for each stage counts the clocks in it."""
    names = [f"{prefix}{stage + 1}" for stage in range(stages)]
    wanted = rule.per if rule.keeps_clock else apply("if", rule.when, rule.per, 0)
    missing = apply("-", wanted, combine("+", map(named, names)))
    rules = [_upkeep(rule, apply(">", missing, 0), {names[0]: apply("+", named(names[0]), missing)})]
    for name, following in zip(names, [*names[1:], None], strict=True):
        leave, in_stage = {name: apply("-", named(name), 1)}, replace(rule, per=named(name))
        rules.append(_upkeep(rule, both(apply("<", missing, 0), apply(">", named(name), 0)), leave, named(name)))
        if following:
            rules.append(_step(in_stage, rule.when, leave | {following: apply("+", named(following), 1)}))
        else:
            rules.append(_finish(in_stage, rule.when, leave))
    return [Variable(name, rule.place, ZERO, internal=True) for name in names], rules
