"""`cost_rate`, `total_cost` and `fill_rate`. Costs add up over the blocks, however those depend on each other."""

import math
from collections.abc import Callable, Mapping
from dataclasses import replace

import numpy as np
import scipy

from relia.core.arrays import equal_values, relative
from relia.core.errors import InputError
from relia.core.rows import Outcome, Rows
from relia.engines.composition.parts import Splits
from relia.engines.maintenance.cycles import LATTICE_TOLERANCE, METHOD, cycle_of
from relia.engines.traits import traits_of
from relia.inputs.distributions import Distribution
from relia.inputs.expression import evaluate, is_number, names_in
from relia.inputs.measures import Measure
from relia.inputs.request import Request, compute_here
from relia.model.accounts import modules_with_accounts
from relia.model.blocks import Block, Costs, written_numbers
from relia.model.system import System
from relia.model.units import plain_blocks, stands_alone
from relia.numerics.renewal.lattice import history
from relia.numerics.renewal.long_run import per_cycle

Solver = Callable[[Splits, Request], Outcome]


def is_account(measure: Measure) -> bool:
    return not {"costs", "stock"}.isdisjoint(traits_of(measure).needs)


def has_lattice(block: Block) -> bool:
    """Whether `history` can follow its units through time."""
    planned = block.replace.time if block.replace and block.replace.at_age else None
    is_summable = not isinstance(planned, Distribution) or planned.family in ("fixed", "exponential", "gamma")
    return is_summable and not (isinstance(block.life, Distribution) and block.life.family == "fixed")


def _has_closed_form(block: Block, system: System, is_timed: bool) -> bool:
    if block.hidden or not stands_alone(block, system):
        return False
    # Whether a block of several units is down takes their chances at the same moment.
    is_additive = is_number(block.units, 1) or not (block.costs and block.costs.down)
    return (is_additive and has_lattice(block)) if is_timed or block.by_calendar else True


def _cost(block: Block, values: Mapping[str, float], end: float) -> tuple[float, float]:
    """Per unit of time in the long run, if `end` is NaN. With its relative error."""
    cycle, count = cycle_of(block, values), float(evaluate(block.units, values))
    needed = float(evaluate(block.needed.expr, values)) if block.needed else count
    failure, replacement, down = (
        one.not_negative(values) if one else 0.0 for one in vars(block.costs or Costs()).values()
    )
    if not math.isnan(end):
        return history(
            cycle,
            end,
            lambda one: (
                count * (failure * one.failures + replacement * one.replacements) + down * one.downtime * needed
            ),
        )
    each = per_cycle(cycle._replace(age=0.0))
    length = each.uptime + each.downtime
    share = each.downtime / length if length < math.inf else 1.0
    block_down = float(scipy.special.betainc(count - needed + 1, needed, share)) if needed else 0.0
    return count * (
        failure * each.failures + replacement * each.replacements
    ) / length + down * block_down, each.error * (2 + count)


class Accounts:
    def __init__(self, splits: Splits, chain: Solver, simulation: Solver, simulates: bool, numbers: bool) -> None:
        """Without `numbers`, nothing is solved but by `chain` and `simulation`."""
        self.splits, self.system, self.numbers, self.simulates = splits, splits.system, numbers, simulates
        self.chain, self.simulation = chain, simulation

    def _division(self, needs: tuple[str, ...], is_timed: bool) -> tuple[list[Block], list[Splits]]:
        """The blocks that have a closed form, and the modules of the others."""
        if (key := ("accounts", needs, is_timed, self.simulates)) not in self.splits.kept:
            plain = set() if self.simulates else {block.name for block in plain_blocks(self.system)}
            own = [block for block in self.system.blocks if getattr(block, needs[0])]
            closed = {one.name for one in own if one.name in plain and _has_closed_form(one, self.system, is_timed)}
            others = [block for block in own if block.name not in closed]
            modules = modules_with_accounts(self.system, others) if others else ()
            parts = [Splits(System(module), self.splits.limits) for module in modules]
            self.splits.kept[key] = [block for block in own if block.name in closed], parts
        return self.splits.kept[key]

    def solve(self, measure: Measure, request: Request) -> Outcome:
        request = replace(request, measures=(measure,), curves=False, explains=False, fetch=compute_here)
        closed, modules = self._division(traits_of(measure).needs, bool(measure.argument))
        outcome, everyone = Outcome(), np.arange(request.count)
        for module in modules:
            outcome.include(
                (self.chain if module.is_markov and not self.simulates else self.simulation)(module, request), everyone
            )
        if not self.numbers:
            return outcome
        for block in closed:
            outcome.rows += self._by_renewal(block, measure, request)
        return Outcome(
            _with_total(outcome, measure, request), remarks=[one for one in outcome.remarks if not one.unanimous]
        )

    def _by_renewal(self, block: Block, measure: Measure, request: Request) -> list[Rows]:
        used = names_in(
            block.units,
            *(one.expr for _, one in written_numbers(block)),
            *([block.needed.expr] if block.needed else []),
        )
        values = {name: request.values[name] for name in used} | {"the end": np.nan_to_num(request.at(measure))}
        (found, error), failed, ends = np.zeros((2, request.count)), list[Rows](), request.at(measure)
        for group in equal_values(values, values, request.count):
            try:
                found[group], error[group] = _cost(block, request.scenario(group[0]), float(ends[group[0]]))
            except InputError as problem:
                failed += [replace(one, index=group) for one in request.take(group).failure(problem).rows]
        on_lattice = bool(measure.argument or block.by_calendar)
        details = {"item": block.name, "method": METHOD, "tolerance": LATTICE_TOLERANCE if on_lattice else None}
        return [request.rows(measure, found, error=error, **details), *failed]


def _with_total(outcome: Outcome, measure: Measure, request: Request) -> list[Rows]:
    """A scenario that fails for one block fails for all."""
    outcome.split_items()
    parts = [outcome.gather(measure.entry, item, request.count) for item in outcome.items(measure.entry)]
    problem = outcome.gather(measure.entry, None, request.count).problem
    solved, bad = [one for one in outcome.rows if not one.failed], np.flatnonzero(problem != "")
    if parts and ("costs" in traits_of(measure).needs or len(parts) == 1):
        value = np.sum([one.value for one in parts], axis=0)
        blur = np.sum(
            [np.where(np.isinf(one.error), np.inf, one.most * np.minimum(one.error, 1e300)) for one in parts], axis=0
        )
        total = request.rows(measure, value, method="; ".join(dict.fromkeys(one.method for one in solved)))
        if any(np.isfinite(one.lower).any() for one in parts):
            total.lower, total.upper = (
                np.sum([getattr(one, end) for one in parts], axis=0) for end in ("least", "most")
            )
        total.error = (
            parts[0].error
            if len(parts) == 1
            else relative(np.nan_to_num(blur, posinf=np.inf), np.fmax(value, total.upper))
        )
        total.tolerance = max((one.tolerance for one in solved if one.tolerance), default=None)
        total.may_settle_slowly = any(one.may_settle_slowly for one in solved)
        solved.insert(0, total)
    failed = [replace(one, index=bad, note=problem[bad]) for one in request.take(bad).failure("").rows if len(bad)]
    return [one.only(problem[one.index] == "") for one in solved] + failed
