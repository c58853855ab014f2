"""Repairs as rules: who gets a crew, its call-out, and its working hours."""

from dataclasses import replace

from relia.elaborate.block_terms import AT_WORK, BUSY, BlockTerms, Updates, inner_name, minus, plus, stepped, timing_of
from relia.expressions.expression import ONE, ZERO, Expr, apply, combine, named, number
from relia.inputs.distributions import Delay, Distribution
from relia.inputs.scope import Quantity
from relia.model.resources import NEVER, RESUME, WEEK_DAYS, Crews, WorkingHours
from relia.model.rules import Action, BlockRules, Branch, Rule, Variable, both, product
from relia.model.system import COUNTERS_USED


class RepairQueue:
    """The blocks so far that wait for one pool of crews; or without `crews`, one that waits for none."""

    def __init__(self, name: str, crews: Crews | None) -> None:
        self.crews, self.shifts = crews, inner_name(name or "crews", "on shift")
        self.on_shift = named(self.shifts) if crews and crews.hours else ONE
        # Their failed units; or where no job is interrupted, those that have no crew yet.
        self.waiting: Expr | None = None
        # Where no job is interrupted: each block's jobs in hand, and the rule by which it takes a crew that is free.
        self.in_hand, self.starts = list[Expr](), list[Rule]()

    def add(self, terms: BlockTerms, repair: Delay, put_back: Updates) -> None:
        crews, formulas, name = self.crews, terms.made.formulas, terms.block.name
        if not crews:
            formulas |= dict.fromkeys((terms.name("queue"), terms.name("in_repair")), terms.mendable())
        elif crews.interrupted == NEVER:
            self._hold_crews(terms, repair)
            put_back = put_back | terms.changed(in_repair=-1)
        else:
            self._take_turns(terms, crews)
        # Those whose work has begun or may begin, and those of them that have a crew.
        ready, manned = terms.mendable(), terms.part("in_repair")
        if crews and crews.call_out:
            ready = self._call_out(terms, crews.call_out)
            manned, put_back = apply("min", ready, manned), put_back | stepped(ready.name, -1)
        formulas[inner_name(name, AT_WORK)] = at_work = product(manned, self.on_shift)
        formulas[inner_name(name, BUSY)] = plus(at_work, minus(terms.part("in_repair"), manned))
        terms.made.for_accounts |= {inner_name(name, AT_WORK), inner_name(name, BUSY)}
        clocks = self._clocks(repair, ready, manned)
        if isinstance(repair, Distribution) and crews and crews.hours:
            clocks["keeps_clock"] = True
        terms.add("is repaired", repair.place, self.on_shift, [Branch(ONE, put_back, repair.place)], **clocks)

    def _clocks(self, delay: Delay, jobs: Expr, manned: Expr) -> dict[str, object]:
        if self.crews and self.crews.interrupted == RESUME and isinstance(delay, Distribution):
            return timing_of(delay) | {"per": jobs, "at_once": manned, "keeps_clock": True}
        return timing_of(delay) | {"per": manned}

    def _call_out(self, terms: BlockTerms, delay: Delay) -> Expr:
        """Returns the number of jobs whose call-out is over. Within a block, those get a crew first."""
        assert self.crews
        name, in_hand = inner_name(terms.block.name, "past call-out"), terms.part("in_repair")
        terms.made.variables.append(Variable(name, delay.place, ZERO, internal=True))
        past = named(name)
        clocks = self._clocks(delay, *(apply("max", 0, minus(jobs, past)) for jobs in (terms.mendable(), in_hand)))
        terms.add("crew arrives", delay.place, ONE, [Branch(ONE, stepped(name, 1), delay.place)], **clocks)
        kept = terms.mendable() if self.crews.interrupted == RESUME else in_hand
        terms.add_at_once("job is dropped", apply(">", past, kept), stepped(name, -1), counted=False)
        return past

    def _take_turns(self, terms: BlockTerms, crews: Crews) -> None:
        failed, waiting = terms.mendable(), self.waiting
        free = apply("max", 0, minus(crews.count.expr, waiting)) if waiting else crews.count.expr
        terms.made.formulas[terms.name("queue")] = plus(waiting, failed) if waiting else failed
        terms.made.formulas[terms.name("in_repair")] = apply("min", failed, free)
        self.waiting = terms.part("queue")

    def _hold_crews(self, terms: BlockTerms, repair: Delay) -> None:
        """A job once begun is finished, so the jobs in hand are part of the state."""
        in_hand, earlier, place = terms.part("in_repair"), self.waiting, repair.place
        own = minus(terms.mendable(), in_hand)
        terms.made.variables.append(Variable(terms.name("in_repair"), place, ZERO))
        terms.made.formulas[terms.name("queue")] = plus(earlier, own) if earlier else own
        is_next = both(apply("==", earlier, 0) if earlier else ONE, apply(">", own, 0))
        begins, may_be_idle = (Branch(ONE, terms.changed(in_repair=1), place),), bool(terms.block.redundancy.present)
        self.starts.append(
            Rule(terms.event("gets a crew"), place, is_next, begins, mean_time=ZERO, may_be_idle=may_be_idle)
        )
        if terms.block.ties.renewed_by or COUNTERS_USED in terms.system.block_features[terms.block.name]:
            # A shutdown, a rule or an action may mend a unit that a crew is working on.
            terms.add_at_once("frees its crew", apply("<", own, 0), terms.changed(in_repair=-1), counted=False)
        self.in_hand.append(in_hand)
        self.waiting = terms.part("queue")

    def close(self, made: BlockRules) -> None:
        """Once every block is added."""
        if not (self.crews and self.waiting):
            return
        has_room = apply("<", combine("+", self.in_hand), self.crews.count.expr)
        made.rules += [replace(rule, when=both(has_room, rule.when)) for rule in self.starts]
        if self.crews.hours:
            self._week(self.crews.hours, made)

    def _week(self, hours: WorkingHours, made: BlockRules) -> None:
        """Ends come first, since a shift may begin as the last one ends."""
        place, week, days = hours.begins.place, WEEK_DAYS * hours.day, hours.days.expr
        last_end = plus(plus(hours.begins.expr, hours.length), week - hours.day)
        from_last_week = both(apply("==", days, WEEK_DAYS), apply(">", last_end, week))
        made.variables.append(Variable(self.shifts, place, from_last_week, high=ONE, internal=True))
        for is_on, offset in ((ZERO, plus(hours.begins.expr, hours.length)), (ONE, hours.begins.expr)):
            for day in range(int(min(days.value, WEEK_DAYS)) if days.op == "number" else WEEK_DAYS):
                time = plus(offset, day * hours.day)
                first = Quantity(apply("if", apply(">", time, week), minus(time, week), time), place)
                branches = (Branch(ONE, {self.shifts: is_on}, place),)
                rule = Rule(self.shifts, place, apply(">", days, day), branches, counted=False)
                made.actions.append(Action(self.shifts, first, Quantity(number(week), place), (rule,)))
