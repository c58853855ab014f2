"""What the engines need to know of a measure."""

from dataclasses import dataclass

from relia.core.measures import RATE, MeasureType
from relia.expressions.units import one_year
from relia.inputs.measures import Measure
from relia.request import Request

# How a measure follows from independent modules: from their states at one moment or in the long run, by an integral
# up to its time, or by one over the whole life.
MOMENT, SPAN, LIFE = "moment", "span", "life"
PLANT_YEARS = 30


@dataclass(frozen=True)
class SystemMeasure(MeasureType):
    # Whether events go on after failure. If not, a failed state is final.
    ongoing: bool = False
    # What the model must have: 'failure', 'rewards', 'events', 'blocks', or 'ranks' on its causes.
    needs: tuple[str, ...] = ("failure",)
    # Whether it counts entries into failure, or the firings of events. Both make the chain larger.
    counts_entries: bool = False
    counts_events: bool = False
    # MOMENT, SPAN or LIFE; '' if it takes one chain over the whole system.
    composed: str = ""
    # Whether it divides first failures among their causes.
    by_cause: bool = False
    # Whether it is about the minimal cut sets of blocks.
    of_cut_sets: bool = False
    # When it has no value for a good reason, which is then no numerical error.
    undefined_when: str = ""
    # The values, per hour if a rate, below which SIL 4, 3, 2 and 1 lie (IEC 61508-1, tables 2 and 3).
    sil_edges: tuple[float, ...] = ()
    # What to ask for instead, if only a chain can give it and that is too large.
    substitute: str = ""
    # Whether it is one of a plant's own, which without a time is over the plant's horizon if that has one.
    has_horizon: bool = False

    @property
    def is_momentary(self) -> bool:
        """Whether its argument is a moment, at which a test or an action can make it jump either way."""
        return self.argument.startswith("t") and self.joiner == "at" and (self.ongoing or self.is_a_rate)

    @property
    def needs_modules(self) -> bool:
        """Whether it is only ever read from a decision diagram."""
        return not {"blocks", "gates", "sequences", "end states"}.isdisjoint(self.needs)

    @property
    def is_account(self) -> bool:
        """Whether it is about the blocks' costs or stocks."""
        return not {"costs", "stock"}.isdisjoint(self.needs)

    @property
    def sees_only_the_system(self) -> bool:
        """Whether it says nothing of single blocks, events or causes."""
        return bool(self.composed) and not self.by_cause and "blocks" not in self.needs

    @property
    def survives_lumping(self) -> bool:
        return bool(self.composed) and not self.by_cause and not self.needs_modules

    @property
    def is_a_rate(self) -> bool:
        return self.power == RATE


def traits_of(measure: Measure) -> SystemMeasure:
    assert isinstance(measure.type, SystemMeasure)
    return measure.type


def is_long_run(measure: Measure) -> bool:
    return traits_of(measure).ongoing and not measure.argument and not measure.type.whole


def wants_long_run(request: Request) -> bool:
    """Whether it has a long-run measure, of which it matters how soon that is reached."""
    return request.is_judged and any(map(is_long_run, request.measures))


def plant_life(time_unit: str) -> float:
    """A long run that takes longer than this to come says little about a plant."""
    return PLANT_YEARS * one_year(time_unit)
