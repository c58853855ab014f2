"""A safety loop as it was written. A key left out is None."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from itertools import combinations
from typing import NamedTuple

from relia.core.errors import Place
from relia.inputs.scope import Quantity

RATES = ("sd", "su", "dd", "du")


@dataclass(frozen=True, eq=False)
class Device:
    name: str
    place: Place
    rates: dict[str, Quantity]
    type: str
    capability: Quantity | None
    source: str
    notes: str
    # Whether it is one item in all the legs that name it. None if that was not said.
    is_shared: bool | None = None

    @property
    def judged_type(self) -> str:
        """Type A has to be shown, so a device without a type is of type B."""
        return self.type or "B"


class ProofTest(NamedTuple):
    every: Quantity
    coverage: Quantity | None
    is_staggered: bool


@dataclass(frozen=True)
class Subsystem:
    """`figures` holds those of `beta`, `beta_d`, `mttr` and `mrt` that are given."""

    name: str
    place: Place
    needed: int
    legs: tuple[tuple[Device, ...], ...]
    figures: dict[str, Quantity]
    trips_on_detected: bool
    tests: tuple[ProofTest, ...]
    source: str
    notes: str

    @property
    def vote(self) -> str:
        return f"{self.needed}oo{len(self.legs)}"

    @property
    def spare_legs(self) -> int:
        return len(self.legs) - self.needed

    @cached_property
    def shared(self) -> dict[Device, tuple[int, ...]]:
        """The devices that are one item in several legs, each with those legs."""
        marked = (device for device in self.devices if device.is_shared)
        places = {device: tuple(k for k, leg in enumerate(self.legs) if device in leg) for device in marked}
        return {device: legs for device, legs in places.items() if len(legs) > 1}

    @cached_property
    def tolerance(self) -> int:
        """The hardware fault tolerance: how many devices may fail, whichever they are."""
        return self._tolerance_with(list(self.shared.values()))

    def tolerance_for(self, device: Device) -> int:
        """A device that stops the subsystem alone is judged like a subsystem of its own, and the others without it."""
        if len(self.shared.get(device, ())) > self.spare_legs:
            return 0
        return self._tolerance_with([legs for legs in self.shared.values() if len(legs) <= self.spare_legs])

    def _tolerance_with(self, shared: list[tuple[int, ...]]) -> int:
        least = self.spare_legs
        for count in range(1, min(len(shared), least) + 1):
            most_lost = max(len(set().union(*chosen)) for chosen in combinations(shared, count))
            least = min(least, count - 1 + max(self.spare_legs + 1 - most_lost, 0))
        return least

    @property
    def devices(self) -> list[Device]:
        return list(dict.fromkeys(device for leg in self.legs for device in leg))


class Target(NamedTuple):
    """A SIL, and perhaps a risk reduction factor within its band."""

    text: str
    level: int
    reduction: float = 0.0


@dataclass(frozen=True)
class Loop:
    name: str
    subsystems: tuple[Subsystem, ...]
    mission: Quantity
    is_high_demand: bool
    target: Target | None

    @property
    def devices(self) -> list[Device]:
        return list(dict.fromkeys(device for one in self.subsystems for device in one.devices))

    def numbers(self) -> Iterator[tuple[str, Quantity]]:
        """Those that have an elasticity. An interval has none where the last test meets the mission's end."""
        for device in self.devices:
            yield from ((f"{device.name}.{key}", rate) for key, rate in device.rates.items())
        for one in self.subsystems:
            yield from ((f"{one.name}.{key}", figure) for key, figure in one.figures.items())
            for position, test in enumerate(one.tests, 1):
                if test.coverage:
                    yield f"{one.name}.tests.{position}.coverage", test.coverage
