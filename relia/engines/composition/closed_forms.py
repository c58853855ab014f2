"""The closed forms of all independent components at once. Arrays are [component, scenario], or with a time too."""

import math
from collections.abc import Sequence
from functools import cached_property

import numpy as np
import scipy

from relia.core.arrays import EPSILON, Array, equal_values, ratio
from relia.core.errors import InputError
from relia.engines.composition.logic import AT_A_TIME, NotComposable
from relia.engines.composition.processes import ModuleView
from relia.engines.composition.tested import TestedComponents
from relia.engines.renewal.cycles import checked_age, cycle_of
from relia.expressions.expression import Expr, complement, evaluate, names_in
from relia.expressions.parser import one_minus
from relia.inputs.distributions import Distribution, StandardForm
from relia.inputs.scope import Quantity
from relia.model.rules import MISSION_TIME
from relia.model.shortcut_inputs import IndependentComponent
from relia.numerics import lives
from relia.numerics.lives import Life
from relia.numerics.renewal.cycle import log_alive
from relia.numerics.renewal.long_run import per_cycle
from relia.request import Request

_MOST_IN_A_BLOCK = 1000
# The rate of repair of a renewed unit that is never down for any time.
_AT_ONCE = 1e100
# No product of probabilities outlasts an exponent of this size, so no more of it can be rounded.
_LARGEST_EXPONENT = 750
# In mean times of repair. One Gauss rule can sum a decay from each to the next, and after the last nothing is left.
_DECAY_STEPS = (4.0, 13.0, 30.0)


class _ComponentColumn:
    """An expression or None for each component. Most are plain numbers."""

    def __init__(self, exprs: Sequence[Expr | None], default: float) -> None:
        self.numbers = np.array([one.value if one and one.op == "number" else default for one in exprs], float)
        self.others = [(k, one) for k, one in enumerate(exprs) if one and one.op != "number"]

    def values(self, request: Request, done: dict[Expr, Array]) -> Array:
        table = np.repeat(self.numbers[:, None], request.count, axis=1)
        for position, expr in self.others:
            table[position] = evaluate(expr, request.values, done)
        return table


class ComponentTable:
    """What the components are, in any scenario."""

    def __init__(self, components: Sequence[IndependentComponent]) -> None:
        self.components = components
        mean_repairs = [one.repair.expr if isinstance(one.repair, Quantity) else None for one in components]
        self.columns = {
            "count": _ComponentColumn([one.units for one in components], 1),
            "needed": _ComponentColumn([one.needed for one in components], np.nan),
            "repair": _ComponentColumn(mean_repairs, np.inf),
            "mean": _ComponentColumn([one.mean_life for one in components], np.nan),
            "rate": _ComponentColumn([None if one.mean_life else one.rate for one in components], 0),
            "chance": _ComponentColumn([one.chance_down for one in components], 0),
        }
        # The positions of those that have a formula, have a fixed probability, and so on.
        self.formulas = [k for k, one in enumerate(components) if one.formula]
        self.drawn = [k for k, one in enumerate(components) if one.chance_down]
        self.with_mean = [k for k, one in enumerate(components) if one.mean_life]
        self.repaired = [k for k, one in enumerate(components) if one.repair or one.by_calendar]
        self.renewed = [k for k, one in enumerate(components) if one.renewal]
        self.timed = [k for k, one in enumerate(components) if one.rate or one.life]
        self.delays = [
            (k, key, delay)
            for k, one in enumerate(components)
            for key, delay in (("life", one.life), ("repair", one.repair))
            if isinstance(delay, Distribution)
        ]
        # [change; unit, class before, class after]
        self.changes = np.array([*((k, 0, 1) for k in self.timed), *((k, 1, 0) for k in self.repaired)], int)
        self.changes = self.changes.reshape(-1, 3)


def _steps_of_decay(rate: float, most_together: float) -> Array:
    """The rate is rounded, so that similar ones share their steps."""
    earlier = _DECAY_STEPS[0] / 4.0 ** np.arange(1, math.log(max(most_together, 1), 4) + 0.9)
    return np.append(earlier, _DECAY_STEPS) / 2 ** (round(2 * math.log2(rate)) / 2)


def _landmarks(form: StandardForm, age: float) -> Array:
    return lives.landmarks(*form[:3]) - age


def _aged_course(life: Life, age: float, times: Array) -> tuple[Array, Array, Array]:
    """The chance of being dead is the integral of the density over a short time, where a difference would lose it."""
    alive, before = np.exp(log := log_alive(life, times, age)), np.exp(log_alive(life, age))
    nodes, weights = np.polynomial.legendre.leggauss(8)
    early = lives.course(*life, age + times[..., None] * (nodes + 1) / 2)[2] @ weights * times / (2 * before)
    is_early = (times < age / 1000) & (log > -0.01) & (life.family not in ("weibull", "uniform"))
    return alive, np.where(is_early, early, -np.expm1(log)), lives.course(*life, age + times)[2] / before


class ClosedForms:
    """Scenarios that are `irregular` have a value that only the rules can give a meaning, or a message."""

    def __init__(self, table: ComponentTable, request: Request) -> None:
        self.table, self.request, done = table, request, dict[Expr, Array]()
        found = {key: column.values(request, done) for key, column in table.columns.items()}
        self.count, self.rate, self.chance = found["count"], found["rate"], found["chance"]
        self.needed = np.where(np.isnan(found["needed"]), self.count, found["needed"])
        self.rate[table.with_mean] = ratio(1, found["mean"][table.with_mean])
        self.repair_rate = ratio(1, found["repair"])
        # For the lives that are not exponential: the unit, some scenarios, and its law in those.
        self.lives: list[tuple[int, Array, StandardForm, float]] = []
        for position, key, delay in table.delays:
            self._add_delay(position, key, delay)
        self.long_run_error = np.zeros(request.count)
        for position in table.renewed:
            self._add_renewals(position)
        is_regular = (self.rate >= 0) & (self.rate < np.inf) & (self.repair_rate >= 0) & (self.repair_rate < np.inf)
        self.irregular = ~(is_regular & (self.count <= _MOST_IN_A_BLOCK)).all(axis=0)
        self.several = np.flatnonzero(((self.count != 1) | (self.needed != 1)).any(axis=1))
        self.tested = TestedComponents(table.components, request, self.rate, self.repair_rate)

    def _add_delay(self, position: int, key: str, delay: Distribution) -> None:
        request, unit, rates = (
            self.request,
            self.table.components[position],
            self.rate if key == "life" else self.repair_rate,
        )
        names = sorted(names_in(*(one.expr for one in (*delay.given.values(), unit.age) if one)))
        for group in equal_values(request.values, names, request.count):
            values = {name: float(request.values[name][group[0]]) for name in names}
            try:
                form = delay.duration(values)
                age = checked_age(unit.age, Life(*form[:3]), values) if unit.age and key == "life" else 0.0
            except InputError:
                form, age = StandardForm("fixed", 0.0), 0.0
            is_lost = form.family == "fixed" and delay.family != "fixed"
            rates[position, group] = np.nan if is_lost else ratio(1, form.mean())
            if key == "life" and not (unit.repair or unit.renewal) and form.family != "fixed":
                self.lives.append((position, group, form, age))

    def _add_renewals(self, position: int) -> None:
        """In the long run it is like a unit with the same mean times up and down."""
        request, unit = self.request, self.table.components[position].renewal
        assert unit
        for group in equal_values(request.values, sorted(unit.parameters), request.count):
            try:
                each = per_cycle(cycle_of(unit, request.scenario(group[0]))._replace(age=0.0))
            except InputError:
                self.rate[position, group] = np.nan
                continue
            # Units that never fail keep step with each other for ever.
            is_in_step = (
                not each.failures and each.downtime and len(self.table.components) * self.count[position].max() > 1
            )
            self.rate[position, group] = np.nan if is_in_step else each.outages / each.uptime
            self.repair_rate[position, group] = (
                min(each.outages / each.downtime, _AT_ONCE) if each.downtime else _AT_ONCE
            )
            self.long_run_error[group] += 2 * each.error * self.count[position, group]

    @cached_property
    def only_means_known(self) -> bool:
        """A repaired unit's long run depends on its mean times alone. Its course does not."""
        units, delays = self.table.components, self.table.delays
        return bool(self.table.renewed) or any(units[k].repair and one.family != "exponential" for k, _, one in delays)

    @cached_property
    def outflow(self) -> Array:
        """[scenario, unit]"""
        return np.maximum(self.count * self.rate, self.count * self.repair_rate).T

    def breaks(self, end: float) -> Array:
        """Times around which some chance may change much faster than the rates suggest."""
        found = [_landmarks(form, age) for form, age in {one[2:] for one in self.lives}] + self.tested.times(end)
        for unit in (self.table.components[k] for k in self.table.formulas):
            for exprs in unit.breaks:
                pair = [np.broadcast_to(evaluate(one, self.request.values), self.request.count) for one in exprs]
                for first, period in np.unique(np.column_stack(pair), axis=0).tolist():
                    self.request.limits.enforce("actions", (end - first) / period if period > 0 else 0, unit.place)
                    found.append(np.arange(first, end, period) if 0 < period < np.inf else np.array([first]))
        times = np.concatenate([[], *found])
        return times[(times > 0) & (times < end)]

    def settling(self, end: float) -> Array:
        """Times that divide the decays of repairs, which begin at 0 and at tests, into parts that are easy to sum."""
        most = float(self.count.max(initial=1))
        found = [
            np.empty(0),
            *(_steps_of_decay(one, most) for one in set(self.repair_rate[self.repair_rate > 0].tolist())),
        ]
        for starts, repair_rate in self.tested.repairs(end):
            later = starts[:, None] + _steps_of_decay(repair_rate, most)
            found.append(later[later < np.append(starts[1:], end)[:, None]])
        times = np.concatenate(found)
        return times[times < end]

    def _view(self, up: Array, down: Array, failing: Array, repair_rate: Array, error: Array | float) -> ModuleView:
        """From the chances and flows of one unit of each block."""
        if len(some := self.several):
            count, needed, p, q = self.count[some, :, None], self.needed[some, :, None], up[some], down[some]
            least, special = np.maximum(needed, 1), scipy.special
            ways = special.gammaln(count + 1) - special.gammaln(least) - special.gammaln(count - least + 1)
            critical = np.exp(ways + special.xlogy(least - 1, p) + special.xlogy(np.maximum(count - least, 0), q))
            critical *= needed > 0
            failing[some] *= critical
            repair_rate[some] *= critical
            up[some] = np.where(needed > 0, special.betainc(least, count - least + 1, p), 1)
            down[some] = np.where(needed > 0, special.betainc(count - least + 1, least, q), 0)
            error = error + EPSILON * (_LARGEST_EXPONENT + (40 * count.sum(axis=0)))
        cases = up.shape[1] * up.shape[2]
        flows = np.concatenate([failing[self.table.timed], repair_rate[self.table.repaired]]).reshape(-1, cases)
        error = np.broadcast_to(error + 8 * EPSILON * len(up), up.shape[1:]).ravel()
        return ModuleView(np.stack([up, down], axis=1).reshape(-1, cases), flows, error)

    @cached_property
    def _shares(self) -> tuple[Array, Array]:
        """The long-run chances of being up and down."""
        total, is_renewed = (
            self.rate + self.repair_rate,
            np.isin(np.arange(len(self.rate)), self.table.renewed)[:, None],
        )
        up = np.where(total > 0, ratio(self.repair_rate, total), 1.0)
        down = np.where((total > 0) & ~(is_renewed & (self.repair_rate == _AT_ONCE)), ratio(self.rate, total), 0.0)
        drawn = self.table.drawn
        up[drawn], down[drawn] = complement(self.chance[drawn]), self.chance[drawn]
        return up[:, :, None], down[:, :, None]

    @cached_property
    def long_run(self) -> ModuleView:
        for position in self.table.formulas:
            name = self.table.components[position].name
            reason = f"the chance of '{name}' depends on the time; give one, as in 'unavailability(8760 h)'"
            raise NotComposable(reason, AT_A_TIME)
        if self.tested.positions:
            raise NotComposable("some tested parts are only followed through time")
        up, down = (one.copy() for one in self._shares)
        return self._view(
            up, down, self.rate[:, :, None] * up, self.repair_rate[:, :, None] * down, self.long_run_error[:, None]
        )

    def at(self, times: Array) -> ModuleView:
        if self.only_means_known:
            raise NotComposable("a repaired part has times that are not exponential")
        rate, repair_rate = self.rate[:, :, None], self.repair_rate[:, :, None]
        up, down, in_repair = np.empty((3, len(rate), *times.shape))
        rounded = self._follow_rates(times, up, down, in_repair)
        tests = self.tested.follow(times, up, down, in_repair)
        failing = rate * up
        for position, group, form, age in self.lives:
            found = _aged_course(Life(*form[:3]), age, times[group]) if age else lives.course(*form[:3], times[group])
            up[position, group], down[position, group], failing[position, group] = found
            rounded[group] += lives.ROUNDINGS * (1 - np.log(np.maximum(up[position, group], 1e-300)))
        self._follow_formulas(times, up, down)
        most = _LARGEST_EXPONENT * (lives.ROUNDINGS if self.lives else 1) + lives.ROUNDINGS * len(self.lives)
        error = EPSILON * (np.minimum(rounded, most) + (8 + tests) * len(self.tested.positions))
        return self._view(up, down, failing, repair_rate * in_repair, error)

    @cached_property
    def _plain(self) -> tuple[Array, Array, Array]:
        """The units without tests; one for each kind among them that is alike in all scenarios; and each one's kind."""
        plain = np.delete(np.arange(len(self.rate)), self.tested.positions)
        if not self.tested.positions:
            return plain, plain, plain
        kinds: dict[bytes, int] = {}
        firsts = [
            kinds.setdefault(row.tobytes(), k)
            for k, row in enumerate(np.hstack([self.rate, self.repair_rate, self.chance])[plain])
        ]
        distinct = list(kinds.values())
        return plain, plain[distinct], np.searchsorted(distinct, firsts)

    def _follow_rates(self, times: Array, up: Array, down: Array, in_repair: Array) -> Array:
        """Fill in the chances of the units without tests. Returns the exponents whose rounding counts."""
        plain, distinct, kinds = self._plain
        rate, repair_rate = self.rate[distinct, :, None], self.repair_rate[distinct, :, None]
        late_up, late_down = (one[distinct] for one in self._shares)
        exponent = (rate + repair_rate) * times
        # What is drawn is there from the start.
        if self.table.drawn:
            exponent[np.isin(distinct, self.table.drawn)] = np.inf
        risen = -np.expm1(-exponent)
        own_down = late_down * risen
        own_up, rounded = 1 - own_down, np.zeros(times.shape)
        if len(often := np.flatnonzero(own_down.max(axis=(1, 2), initial=0) > 0.5)):
            own_up[often] = np.exp(-exponent[often]) + late_up[often] * risen[often]
            rounded += np.where((repair_rate[often] > 0) | (rate[often] == 0), 0, exponent[often]).sum(axis=0)
        up[plain] = own_up[kinds]
        down[plain] = in_repair[plain] = own_down[kinds]
        return rounded

    def _follow_formulas(self, times: Array, up: Array, down: Array) -> None:
        if not self.table.formulas:
            return
        values = {name: column[:, None] for name, column in self.request.values.items()} | {MISSION_TIME: times}
        done: dict[Expr, Array] = {}
        for position in self.table.formulas:
            unit = self.table.components[position]
            assert unit.formula
            down[position] = evaluate(unit.formula.expr, values, done)
            up[position] = evaluate(one_minus(unit.formula.expr), values, done)
            if (bad := ~((down[position] >= 0) & (down[position] <= 1))).any():
                cause = f"the probability of '{unit.name}' is {down[position][bad][0]:.6g} at time {times[bad][0]:g}"
                raise InputError(cause, "It must be between 0 and 1.", unit.formula.place)
