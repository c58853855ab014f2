"""Blocks as rules. Each rule keeps the place of the key that it comes from."""

from collections.abc import Callable, Container, Iterable
from dataclasses import dataclass, field, replace
from typing import Any

from relia.core.errors import Place
from relia.expressions.expression import ONE, ZERO, Expr, apply, combine, named
from relia.expressions.parser import one_minus
from relia.inputs.distributions import Delay, Distribution
from relia.inputs.scope import Quantity
from relia.model.components import BOOKKEEPING, Block, HiddenFaults
from relia.model.rules import (
    Action,
    BlockRules,
    Branch,
    Rule,
    Variable,
    both,
    product,
)
from relia.model.system import COUNTERS_USED, NEVER, RESUME, Crews, System, unused_name, variables_of

# The ends of the names of the events that costs and fill rates count.
REPLACED, BOOKED, TAKES_A_PART, FINDS_NO_PART = "is replaced", "failure is booked", "takes a part", "finds no part"
IS_SUPPLIED, IS_UNSUPPLIED, FALLS_DUE = "takes a part by plan", "finds no part by plan", "falls due"


_ONE_OF_TWO = (TAKES_A_PART, FINDS_NO_PART, IS_SUPPLIED, IS_UNSUPPLIED)
_LEAST_RATE = 1e-200
Updates = dict[str, Expr]


def event_name(block: Block, words: str, own_events: Container[str]) -> str:
    return unused_name(f"{block.name} {words}", own_events)


@dataclass
class _Queue:
    """The blocks so far that wait for one pool of crews."""

    # Their failed units; or where no job is interrupted, those that have no crew yet.
    waiting: Expr | None = None
    # Where no job is interrupted: each block's jobs in hand, and the rule by which it takes a crew that is free.
    busy: list[Expr] = field(default_factory=list)
    starts: list[Rule] = field(default_factory=list)


def block_rules(system: System, left_out: Container[str] = ()) -> BlockRules:
    made, own_events = BlockRules(), set(system.rules.events)
    queues = {pool: _Queue() for pool in system.all_crews}
    for block in system.blocks:
        if block.name in left_out:
            made.variables.append(Variable(block.name, block.place, block.units, high=block.units))
            made.formulas[block.name] = named(block.name)
        else:
            _BlockLowering(block, system, made, own_events).lower(
                queues.get(block.repair.pool if block.repair else "", _Queue())
            )
    for pool, queue in queues.items():
        if queue.starts:
            has_room = apply("<", combine("+", queue.busy), system.all_crews[pool].count.expr)
            made.rules += [replace(rule, when=both(has_room, rule.when)) for rule in queue.starts]
    made.own_conditions = {block.name: made.formulas[block.name] for block in system.blocks}
    for block in system.blocks:
        if block.ties.common_causes:
            made.formulas[block.name] = combine(
                "and", [made.formulas.pop(block.name), *map(named, block.ties.common_causes)]
            )
    made.formulas |= system.assemblies
    return made


def _plus(first: Expr, second: Expr | float) -> Expr:
    return apply("+", first, second)


def _minus(first: Expr, *others: Expr | float) -> Expr:
    for other in others:
        first = apply("-", first, other)
    return first


def _timing(delay: Delay) -> dict[str, Any]:
    return {"time": delay} if isinstance(delay, Distribution) else {"mean_time": delay.expr}


class _BlockLowering:
    def __init__(self, block: Block, system: System, made: BlockRules, own_events: set[str]) -> None:
        self.block, self.system, self.made, self.own_events = block, system, made, own_events
        self.counters = block.counters()

    def name(self, part: str) -> str:
        return self.system.part_names[self.block.name, part]

    def part(self, part: str) -> Expr:
        return named(self.name(part))

    def event(self, words: str) -> str:
        return event_name(self.block, words, self.own_events)

    def add(self, words: str, place: Place, when: Expr, branches: Iterable[Branch], **timing: Any) -> None:
        may_be_idle = bool(self.block.redundancy.present) or words in _ONE_OF_TWO
        self.made.rules.append(Rule(self.event(words), place, when, tuple(branches), may_be_idle=may_be_idle, **timing))

    def lower(self, queue: _Queue) -> None:
        block = self.block
        self.made.variables += variables_of(block, self.system.part_names)
        self._formulas()
        if chance := block.chance_down:
            self._draws(chance)
        else:
            self._failures()
        if block.spares.count:
            self._switching()
        if block.hidden:
            self._proof_test(block.hidden)
        if block.books_failures:
            self._booking()
        if block.upkeep.replace and block.upkeep.replace.every:
            self._replacement_by_calendar(block.upkeep.replace.every)
        if block.upkeep.replace and block.upkeep.replace.time:
            returns = [Branch(ONE, self._put_back() | self._changed(renewing=-1), block.upkeep.replace.time.place)]
            timing = _timing(block.upkeep.replace.time) | {"per": self.part("renewing")}
            self.add("is as new", block.upkeep.replace.time.place, self._is_not_due(), returns, **timing)
        if block.upkeep.replace and block.upkeep.replace.uses_stock:
            self._parts_for_replacement()
        if block.repair:
            self._repair(block.repair.time, queue)

    def _formulas(self) -> None:
        block, formulas = self.block, self.made.formulas
        # A unit with a hidden fault keeps its place.
        in_place = [self.part(part) for part in self.counters if part in ("working", "hidden", "never")]
        formulas[self.name("vacant")] = _minus(block.units, *in_place)
        all_units = _plus(block.units, block.spare_units) if block.spare_units else block.units
        placed = (self.part(one) for one in self.counters if one not in BOOKKEEPING)
        formulas[self.name("failed")] = _minus(all_units, *placed)
        ready = self.part("working")
        if block.spares.count and not block.spares.switch.interrupts:
            ready = _plus(ready, apply("min", self.part("spares"), self.part("vacant")))
        formulas[block.name] = apply(">=", ready, block.needed_units)

    def _losing(self, part: str, place: Place, all_of_them: bool = False) -> list[Branch]:
        """Units leave `part`. A hidden fault is marked as findable or not when it happens, never at the test."""
        hidden, lost = self.block.hidden, self.part(part) if all_of_them else ONE
        leave = {self.name(part): ZERO if all_of_them else _minus(self.part(part), 1)}
        if self.block.books_failures:
            leave[self.name("unbooked")] = _plus(self.part("unbooked"), lost)
        if not hidden:
            return [Branch(ONE, leave, place)]
        share = hidden.share.expr if hidden.share else ONE
        branches = [Branch(one_minus(share), leave, place)] if hidden.share else []
        chances = {"hidden": ONE}
        if hidden.coverage:
            chances = {"hidden": hidden.coverage.expr, "never": one_minus(hidden.coverage.expr)}
        for fault, chance in chances.items():
            counter = fault if part == "working" else f"{fault}_spares"
            updates = leave | {self.name(counter): _plus(self.part(counter), lost)}
            branches.append(Branch(product(share, chance), updates, place))
        return branches

    def _draws(self, chance: Expr) -> None:
        """At time 0, one unit after another. A unit counts as working until it is drawn."""
        place, drawn = self.block.place, {self.name("undrawn"): _minus(self.part("undrawn"), 1)}
        lost = drawn | {self.name("working"): _minus(self.part("working"), 1)}
        chance = product(self.block.ties.may_fail or ONE, chance)
        branches = [Branch(chance, lost, place), Branch(one_minus(chance), drawn, place)]
        waits = (apply("==", named(self.system.part_names[name, "undrawn"]), 0) for name in self.block.ties.drawn_after)
        when = combine("and", [apply(">", self.part("undrawn"), 0), *waits])
        self.add("is drawn", place, when, branches, mean_time=ZERO, urgent=True)

    def _failures(self) -> None:
        block, working, rate = self.block, self.part("working"), self.block.constant_rate
        place = block.life_place
        any_work, one_fails = both(block.ties.may_fail or ONE, apply(">", working, 0)), self._losing("working", place)
        if rate and block.ties.is_active:
            rate = apply("if", block.ties.is_active, rate, block.spares.rate.expr if block.spares.rate else ZERO)
        if block.upkeep.replace and block.upkeep.replace.at_age:
            self._replacement_by_age(block.upkeep.replace.at_age, place)
        elif rate is None:
            ages = both(block.ties.may_fail or ONE, block.ties.is_active or ONE)
            clock = {
                "per": working,
                "time": block.lifetime.life,
                "keeps_clock": ages is not ONE,
                "age": block.lifetime.age,
            }
            self.add("fails", place, both(ages, self._is_not_due()), one_fails, **clock)
        elif beta := block.redundancy.common_cause:
            self.add("fails", place, any_work, one_fails, rate=product(product(working, one_minus(beta.expr)), rate))
            all_fail = self._losing("working", beta.place, all_of_them=True)
            self.add("common cause", beta.place, any_work, all_fail, rate=product(beta.expr, rate))
        else:
            self.add("fails", place, any_work, one_fails, rate=product(working, rate))
        if block.spares.count and block.spares.rate and block.spares_age:
            spares, place = self.part("spares"), block.spares.rate.place
            rate = product(spares, block.spares.rate.expr)
            self.add("spare fails", place, apply(">", spares, 0), self._losing("spares", place), rate=rate)

    def _changed(self, **steps: int) -> dict[str, Expr]:
        return {self.name(part): _plus(self.part(part), step) for part, step in steps.items()}

    def _is_not_due(self) -> Expr:
        """Clocks start afresh, because this fails for an instant."""
        return apply("==", self.part("due"), 0) if self.block.replacement_interval else ONE

    def _backorders(self) -> Expr:
        """The parts that somebody waits for."""
        assert self.block.upkeep.stock
        return apply("max", 0, _minus(self.part("on_order"), self.block.upkeep.stock.hold.expr))

    def _mendable(self) -> Expr:
        """The failed units that have their part. They get one before any unit that waits to be replaced."""
        if not self.block.upkeep.stock:
            return self.part("failed")
        lacking = self._backorders()
        if "awaiting" in self.counters:
            lacking = apply("max", 0, _minus(lacking, self.part("awaiting")))
        return _minus(self.part("failed"), self.part("unbooked"), lacking)

    def _ordering(self, units: Expr) -> tuple[Expr, dict[str, Expr]]:
        """So many working units are due. Returns how many can be replaced now, and what becomes of the stock."""
        if not (self.block.upkeep.stock and "awaiting" in self.counters):
            return units, {}
        supplied = apply(
            "min", units, apply("max", 0, _minus(self.block.upkeep.stock.hold.expr, self.part("on_order")))
        )
        lacking = _minus(units, supplied)
        steps = {"on_order": units, "supplied": supplied, "unsupplied": lacking, "awaiting": lacking}
        return supplied, {self.name(part): _plus(self.part(part), step) for part, step in steps.items()}

    def _parts_for_replacement(self) -> None:
        """Count the demands; and go on with a replacement when its part has come."""
        place = self.block.place
        for words, part in ((IS_SUPPLIED, "supplied"), (IS_UNSUPPLIED, "unsupplied")):
            counted = [Branch(ONE, self._changed(**{part: -1}), place)]
            self.add(words, place, apply(">", self.part(part), 0), counted, mean_time=ZERO, urgent=True)
        goes_on = self._by_time_of_replacement(lambda: self._changed(renewing=1), self._put_back())
        has_come = apply(">", self.part("awaiting"), self._backorders())
        branches = [Branch(ONE, goes_on | self._changed(awaiting=-1), place)]
        self.add("gets its part", place, has_come, branches, mean_time=ZERO, urgent=True, counted=False)

    def _by_time_of_replacement(self, stop: Callable[[], Updates], at_once: Updates) -> Updates:
        """One that takes no time is no stop, in whichever scenario that is so."""
        time = self.block.upkeep.replace and self.block.upkeep.replace.time
        if not time:
            return at_once
        if isinstance(time, Distribution) and time.family != "fixed":
            return stop()
        (length,) = time.given.values() if isinstance(time, Distribution) else (time,)
        is_stop, stopped = apply("!=", length.expr, 0), stop()
        return {
            name: apply("if", is_stop, stopped.get(name, named(name)), at_once.get(name, named(name)))
            for name in stopped | at_once
        }

    def _put_back(self) -> dict[str, Expr]:
        """A unit fills an empty place, or else becomes a spare."""
        if not self.block.spares.count:
            return self._changed(working=1)
        return {
            self.name("working"): _plus(self.part("working"), apply(">", self.part("vacant"), 0)),
            self.name("spares"): _plus(self.part("spares"), apply("==", self.part("vacant"), 0)),
        }

    def _replacement_by_age(self, limit: Quantity, place: Place) -> None:
        block, rate = self.block, self.block.constant_rate
        life = block.lifetime.life
        if rate:
            # A clock needs a finite mean.
            above_0 = apply("if", apply("==", rate, 0), _LEAST_RATE, rate)
            life = Distribution("exponential", {"rate": Quantity(above_0, place)}, place)
        clock: dict[str, Any] = {"per": self.part("working"), "time": life}
        self.add("fails", place, ONE, self._losing("working", place), age=block.lifetime.age, time_limit=limit, **clock)
        supplied, updates = self._ordering(ONE)
        at_once = {self.name("working"): _plus(_minus(self.part("working"), 1), supplied)} if updates else {}
        updates |= self._by_time_of_replacement(
            lambda: self._changed(working=-1) | {self.name("renewing"): _plus(self.part("renewing"), supplied)}, at_once
        )
        self.add(REPLACED, limit.place, ONE, [Branch(ONE, updates, limit.place)], is_stand_in=True, **clock)

    def _replacement_by_calendar(self, every: Quantity) -> None:
        """A repair in hand gives way to it, unless spares have taken the failed units' places."""
        block, crews, place = self.block, self.system.crews_of(self.block), every.place
        renewed, updates = self._ordering(self.part("working"))
        postponed = _minus(self.part("working"), renewed) if updates else ZERO
        if not block.spares.count:
            renewed = _plus(renewed, self._mendable())
        if "renewing" in self.counters:
            renewed = _plus(renewed, self.part("renewing"))
        updates |= self._by_time_of_replacement(
            lambda: {self.name("working"): ZERO, self.name("renewing"): renewed}, {self.name("working"): renewed}
        )
        if crews and crews.interrupted == NEVER and not block.spares.count:
            updates[self.name("in_repair")] = ZERO
        name = self.event(FALLS_DUE)
        rule = Rule(name, place, ONE, (Branch(ONE, updates | {self.name("due"): _plus(renewed, postponed)}, place),))
        self.made.actions.append(Action(name, every, every, (rule,)))
        counted = [Branch(ONE, self._changed(due=-1), place)]
        self.add(REPLACED, place, apply(">", self.part("due"), 0), counted, mean_time=ZERO, urgent=True)

    def _booking(self) -> None:
        """Each failed unit takes a part from the shelf, or waits for one. Either way one is ordered."""
        stock, place, waits = self.block.upkeep.stock, self.block.place, apply(">", self.part("unbooked"), 0)
        if not stock:
            self.add(
                BOOKED, place, waits, [Branch(ONE, self._changed(unbooked=-1), place)], mean_time=ZERO, urgent=True
            )
            return
        ordered = [Branch(ONE, self._changed(unbooked=-1, on_order=1), place)]
        for words, comparison in ((TAKES_A_PART, "<"), (FINDS_NO_PART, ">=")):
            when = both(waits, apply(comparison, self.part("on_order"), stock.hold.expr))
            self.add(words, place, when, ordered, mean_time=ZERO, urgent=True)
        arrives = [Branch(ONE, self._changed(on_order=-1), place)]
        self.add(
            "part arrives", stock.lead_time.place, ONE, arrives, per=self.part("on_order"), **_timing(stock.lead_time)
        )

    def _switching(self) -> None:
        switch = self.block.spares.switch
        place = (switch.time or switch.probability or self.block).place
        used = {self.name("spares"): _minus(self.part("spares"), 1)}
        comes_in = used | {self.name("working"): _plus(self.part("working"), 1)}
        branches = [Branch(ONE, comes_in, place)]
        if chance := switch.probability:
            # A spare that does not come in is a unit that has failed.
            lost = used | (self._changed(unbooked=1) if self.block.books_failures else {})
            branches = [Branch(chance.expr, comes_in, place), Branch(one_minus(chance.expr), lost, place)]
        wanted = both(apply(">", self.part("vacant"), 0), apply(">", self.part("spares"), 0))
        self.add("spare is switched in", place, wanted, branches, **_timing(switch.time or Quantity(ZERO, place)))

    def _proof_test(self, hidden: HiddenFaults) -> None:
        """A fault found counts as a failed unit; without repair it is mended at once."""
        updates: dict[str, Expr] = {}
        for counter, home in (("hidden", "working"), ("hidden_spares", "spares")):
            if counter in self.counters:
                updates[self.name(counter)] = ZERO
                if not self.block.repair:
                    updates[self.name(home)] = _plus(self.part(home), self.part(counter))
        for position, (first, every) in enumerate(hidden.tests):
            name = self.event(f"proof test {position + 1}" if position else "proof test")
            rule = Rule(name, every.place, ONE, (Branch(ONE, updates, every.place),))
            self.made.actions.append(Action(name, first, every, (rule,)))

    def _take_turns(self, crews: Crews, queue: _Queue) -> None:
        failed, waiting = self._mendable(), queue.waiting
        free = apply("max", 0, _minus(crews.count.expr, waiting)) if waiting else crews.count.expr
        self.made.formulas[self.name("queue")] = _plus(waiting, failed) if waiting else failed
        self.made.formulas[self.name("in_repair")] = apply("min", failed, free)
        queue.waiting = self.part("queue")

    def _hold_crews(self, place: Place, queue: _Queue) -> None:
        """A job once begun is finished, so the jobs in hand are part of the state."""
        busy, earlier = self.part("in_repair"), queue.waiting
        own = _minus(self._mendable(), busy)
        self.made.variables.append(Variable(self.name("in_repair"), place, ZERO))
        self.made.formulas[self.name("queue")] = _plus(earlier, own) if earlier else own
        is_next = both(apply("==", earlier, 0) if earlier else ONE, apply(">", own, 0))
        begins = (Branch(ONE, {self.name("in_repair"): _plus(busy, 1)}, place),)
        may_be_idle = bool(self.block.redundancy.present)
        queue.starts.append(
            Rule(self.event("gets a crew"), place, is_next, begins, mean_time=ZERO, may_be_idle=may_be_idle)
        )
        if COUNTERS_USED in self.system.block_features[self.block.name]:
            # A rule or an action may mend a unit that a crew is working on.
            leaves = [Branch(ONE, self._changed(in_repair=-1), place)]
            self.add("frees its crew", place, apply("<", own, 0), leaves, mean_time=ZERO, urgent=True, counted=False)
        queue.busy.append(busy)
        queue.waiting = self.part("queue")

    def _repair(self, repair: Delay, queue: _Queue) -> None:
        crews, failed = self.system.crews_of(self.block), self._mendable()
        if not crews:
            self.made.formulas |= {self.name("queue"): failed, self.name("in_repair"): failed}
        elif crews.interrupted == NEVER:
            self._hold_crews(repair.place, queue)
        else:
            self._take_turns(crews, queue)
        updates = self._put_back()
        timing = _timing(repair) | {"per": self.part("in_repair")}
        if crews and crews.interrupted == NEVER:
            updates[self.name("in_repair")] = _minus(self.part("in_repair"), 1)
        elif crews and crews.interrupted == RESUME and isinstance(repair, Distribution):
            timing |= {"per": failed, "at_once": self.part("in_repair"), "keeps_clock": True}
        self.add("is repaired", repair.place, ONE, [Branch(ONE, updates, repair.place)], **timing)
