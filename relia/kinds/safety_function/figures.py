"""A loop's numbers in one scenario, checked."""

from collections.abc import Mapping
from dataclasses import dataclass
from itertools import permutations
from typing import NamedTuple

from relia.core.errors import InputError, quote
from relia.expressions.expression import names_in
from relia.expressions.units import hours_in
from relia.inputs.scope import Quantity
from relia.kinds.safety_function.loop import RATES, Device, Loop, Subsystem
from relia.request import FACTOR

MOST_TESTS_IN_A_MISSION = 19_000
# A rate without a unit that is this high, per hour, was probably meant in FIT.
_HIGHEST_BARE_RATE = 0.1


class FailureRates(NamedTuple):
    sd: float
    su: float
    dd: float
    du: float

    @property
    def safe_fraction(self) -> float:
        return (self.sd + self.su + self.dd) / sum(self) if self.du else 1.0


def added(parts: list[FailureRates]) -> FailureRates:
    return FailureRates(*map(sum, zip((0.0,) * len(RATES), *parts, strict=True)))


class TestFigures(NamedTuple):
    coverage: float
    every: float
    is_staggered: bool


@dataclass(frozen=True)
class VotedGroup:
    """One subsystem. Its `tests` are in the order of their coverage.

    `legs` has the rates of each leg's own devices, and `shared` those of each device that is in several, with its legs.
    """

    written: Subsystem
    legs: list[FailureRates]
    beta: float
    beta_d: float
    mttr: float
    mrt: float
    tests: list[TestFigures]
    shared: list[tuple[tuple[int, ...], FailureRates]]

    @property
    def total(self) -> FailureRates:
        return added([*self.legs, *(rates for _, rates in self.shared)])

    def layers(self) -> list[tuple[float, list[TestFigures]]]:
        """The shares of `du`, each with the tests that find it. No test finds the last."""
        edges = [0.0, *(test.coverage for test in self.tests), 1.0]
        found = [(edges[k + 1] - edges[k], self.tests[k:]) for k in range(len(edges) - 1)]
        return [layer for layer in found if layer[0] > 0]


class Figures:
    """The number that is `scaled` is multiplied by the value called `FACTOR`."""

    def __init__(self, loop: Loop, values: Mapping[str, float], time_unit: str, scaled: str = "") -> None:
        self.loop, self.values, self.time_unit, self.scaled = loop, values, time_unit, scaled
        self.remarks: list[str] = []
        self.mission = loop.mission.positive(values)
        self.rates = {device: self._rates(device) for device in loop.devices}
        self.capabilities = {one: one.capability.whole(values, 1, 4) for one in self.rates if one.capability}
        self.groups = [self._group(one) for one in loop.subsystems]

    def _factor(self, name: str) -> float:
        return self.values[FACTOR] if name == self.scaled else 1.0

    def _share(self, name: str, quantity: Quantity) -> float:
        share = quantity.probability(self.values) * self._factor(name)
        if share > 1:
            raise InputError("this share cannot rise", "Leave it as it is.", quantity.place)
        return share

    def _rates(self, device: Device) -> FailureRates:
        found = dict.fromkeys(RATES, 0.0)
        for key, rate in device.rates.items():
            found[key] = rate.not_negative(self.values) * self._factor(f"{device.name}.{key}")
            is_bare = rate.expr.op == "number" and rate.expr.power is None
            if is_bare and found[key] >= _HIGHEST_BARE_RATE * float(hours_in(self.time_unit)):
                cause = f"'{key}' of {quote(device.name)} has no unit, and would be {found[key]:g} /{self.time_unit}"
                raise InputError(cause, f"Write '{rate.text} FIT', or head the column '{key} (FIT)'.", rate.place)
        return FailureRates(**found)

    def _group(self, one: Subsystem) -> VotedGroup:
        legs = [added([self.rates[device] for device in leg if device not in one.shared]) for leg in one.legs]
        shared = [(places, self.rates[device]) for device, places in one.shared.items()]
        shares = {key: self._share(f"{one.name}.{key}", v) for key, v in one.figures.items() if key.startswith("beta")}
        times = {
            key: figure.not_negative(self.values) * self._factor(f"{one.name}.{key}")
            for key, figure in one.figures.items()
            if key not in shares
        }
        shares = shares if len(legs) > 1 else {}
        beta, mttr = shares.get("beta", 0.0), times.get("mttr", 0.0)
        beta_d, mrt = shares.get("beta_d", beta / 2), times.get("mrt", mttr)
        group = VotedGroup(one, legs, beta, beta_d, mttr, mrt, self._tests(one), shared)
        if "mttr" not in times and (faults := _faults_that_need_mttr(group)):
            cause = f"{quote(one.name)} has {faults}, but no 'mttr'"
            raise InputError(cause, "Give the mean time to mend one, or 0 if that takes no time.", one.place)
        return group

    def _tests(self, one: Subsystem) -> list[TestFigures]:
        tests = [
            TestFigures(
                self._share(f"{one.name}.tests.{position}.coverage", test.coverage) if test.coverage else 1.0,
                test.every.positive(self.values),
                test.is_staggered and len(one.legs) > 1,
            )
            for position, test in enumerate(one.tests, 1)
        ]
        for lesser, fuller in permutations(range(len(tests)), 2):
            if tests[lesser].coverage >= tests[fuller].coverage or tests[lesser].every < tests[fuller].every:
                continue
            # A sweep may bring the full test down to the interval of the partial one.
            is_fixed = not names_in(one.tests[lesser].every.expr, one.tests[fuller].every.expr)
            if lesser > fuller or (is_fixed and tests[lesser].every > tests[fuller].every):
                cause = (
                    f"the coverage falls: the test every {one.tests[fuller].every.text} finds "
                    f"{100 * tests[fuller].coverage:g}%, but that every {one.tests[lesser].every.text} "
                    f"only {100 * tests[lesser].coverage:g}%"
                )
                remedy = "Coverages are cumulative: give all that a test finds, not what it adds to the others."
                raise InputError(cause, remedy, (one.tests[lesser].coverage or one).place)
        for test, written in zip(tests, one.tests, strict=True):
            if test.every >= self.mission * (len(one.legs) if test.is_staggered else 1) * (1 + 1e-9):
                self.remarks.append(f"The test every {written.every.text} has no effect: the mission ends before it.")
        return sorted(tests)

    def refuse_countless_tests(self, end: float) -> None:
        counts = {
            (test.every, turns): turns * end / test.every
            for group in self.groups
            for test in group.tests
            for turns in [len(group.legs) if test.is_staggered else 1]
        }
        if sum(counts.values()) > MOST_TESTS_IN_A_MISSION:
            cause = f"the loop has more than {MOST_TESTS_IN_A_MISSION:,} tests in this time"
            remedy = "Check the intervals' units. Count what an automatic test finds under 'dd'."
            raise InputError(cause, remedy, self.loop.mission.place)


def _faults_that_need_mttr(group: VotedGroup) -> str:
    one, total = group.written, group.total
    if total.dd and not one.trips_on_detected:
        return "detected faults"
    if total.du and one.tests and "mrt" not in one.figures:
        return "faults that tests find"
    return "safe failures that wait for a second one" if one.needed > 1 and total.sd + total.su + total.dd else ""
