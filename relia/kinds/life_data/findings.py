"""What fitted lives show, in words and in a table."""

from collections.abc import Iterator

from relia.core.documents import Cell, Chapter, TextTable
from relia.core.errors import quote
from relia.core.families import COMPOUND
from relia.core.text import counted, listed
from relia.expressions.units import format_number, format_quantity
from relia.inputs.fitted import FAMILY_NAMES
from relia.kinds.life_data.growth import Growth
from relia.kinds.life_data.population import Population
from relia.kinds.presentation import Shown
from relia.numerics.fitting.bounds import Bounded
from relia.numerics.fitting.compound import ONLY_LOCAL
from relia.numerics.fitting.maximum import Fit

MOST_GROUPS = 8
_WEAR, _ORDERS = "degradation", "work_orders"
# Fits whose AICc differ by less are about equally well supported. With fewer failures, bounds cover too seldom.
_ALIKE, _FEW_FAILURES = 2.0, 10


def with_bounds(found: Bounded, unit: str = "") -> str:
    ends = f" ({format_number(found.lower, 3, -1)} to {format_number(found.upper, 3, 1)})" * (found.lower < found.upper)
    return f"{format_number(found.value, 4)} {unit}".strip() + ends


def _parameters(population: Population, found: Fit, time_unit: str) -> str:
    return listed(
        [
            f"{name} {with_bounds(one, time_unit * is_time)}"
            for name, (one, is_time) in population.parameters(found).items()
        ]
    )


def _wear_out(population: Population, mode: str) -> str:
    if population.shape:
        return "The shape is assumed, so this says nothing of wear-out."
    if not (found := population.weibull(mode)):
        return "The failures are too few to tell whether there is wear-out."
    shape = population.parameters(found)["shape"][0]
    reason = f"the Weibull shape is {with_bounds(shape)}"
    if shape.lower > 1:
        return f"The data show wear-out: {reason}, above 1."
    if shape.upper < 1:
        return f"The data show early failures, not wear-out: {reason}, below 1. Replacing early would do harm."
    return f"The data do not show wear-out: {reason}, which allows a constant rate."


def _seen(failures: float, units: float, source: str) -> str:
    if source == _WEAR:
        return f"{failures:,.0f} of {counted(int(units), 'path')} lead to the limit"
    # Each renewal of an asset begins a new life.
    among = f"{units:,.0f} lives" if source == _ORDERS else counted(int(units), "unit")
    return f"{counted(int(failures), 'failure')} among {among}"


def _of_mode(population: Population, mode: str, time_unit: str, source: str) -> Iterator[str]:
    records, best = population.modes[mode], population.best(mode)
    seen = _seen(records.failures, records.units, source)
    if not best:
        yield f"{seen}: no distribution can be fitted."
        return
    others = (one for family in population.families if (one := population.fits[mode, family]) and one is not best)
    rivals = [FAMILY_NAMES[one.family] for one in others if not one.aicc - best.aicc > _ALIKE]
    text = f"{seen}. {'The best fit' if len(population.families) > 1 else 'The fit'} is the {FAMILY_NAMES[best.family]}"
    text += f", with {_parameters(population, best, time_unit)}."
    yield text + f" The {listed(rivals)} {'fit' if len(rivals) > 1 else 'fits'} about as well." * bool(rivals)
    if best.family in ONLY_LOCAL:
        yield ONLY_LOCAL[best.family]
    if best.family not in COMPOUND and source != _WEAR:
        yield _wear_out(population, mode)


def _bounds_are(confidence: float, fewest: float) -> str:
    more = " With so few failures they are somewhat too narrow; the manual says by how much." * (fewest < _FEW_FAILURES)
    return f"Intervals are {100 * confidence:g}% likelihood-ratio bounds, two-sided.{more}"


def of_lives(shown: Shown, groups: list[tuple[int, Population]], source: str) -> list[str]:
    """`source` is the study's key for its data."""
    found = []
    for position, population in groups:
        for mode in population.modes:
            parts = [shown.names[position]] * (shown.count > 1) + [f"Mode {quote(mode)}"] * (len(population.modes) > 1)
            texts = list(_of_mode(population, mode, shown.time_unit, source))
            found += [f"{', '.join(parts)}: {' '.join(texts)}"] if parts else texts
    if counts := [own.failures for _, one in groups for own in one.modes.values() if own.failures]:
        found.append(_bounds_are(groups[0][1].confidence, min(counts)))
    if any(one.name == "forecast" and shown.items(one.entry) for one in shown.measures):
        found.append(
            "The expected failures have a prediction interval instead. "
            "They leave out failures of the parts that replace those now in service."
        )
    return found


def chapters(shown: Shown, groups: list[tuple[int, Population]], source: str) -> list[Chapter]:
    rows, has_modes = [], any(len(one.modes) > 1 for _, one in groups)
    for position, population in groups:
        # The verdict on wear-out rests on a Weibull, whether or not one was asked for.
        modes = population.modes if source != _WEAR else ()
        unasked = {(mode, "weibull"): one for mode in modes if (one := population.weibull(mode))}
        for (mode, family), found in (population.fits | unasked).items():
            cells = [Cell(shown.names[position])] * (shown.count > 1) + [Cell(mode or "all")] * has_modes
            is_best = found is not None and found is population.best(mode) and len(population.families) > 1
            role = " (best)" * is_best + " (only to judge wear-out)" * (family not in population.families)
            cells.append(Cell(FAMILY_NAMES[family] + role, tone="good" * is_best))
            cells.append(Cell(_parameters(population, found, shown.time_unit) if found else "not fixed by the data"))
            cells += (
                [Cell(f"{one:.2f}", one) for one in (found.log_likelihood, found.aicc)] if found else [Cell("")] * 2
            )
            counts = population.modes[mode].failures, population.modes[mode].units
            rows.append(cells + [Cell(f"{one:,.0f}", one) for one in counts])
    header = ["Group"] * (shown.count > 1) + ["Mode"] * has_modes
    header += ["Distribution", "Parameters, with bounds", "Log-likelihood", "AICc"]
    header += {_WEAR: ["Reach the limit", "Paths"], _ORDERS: ["Failures", "Lives"]}.get(source, ["Failures", "Units"])
    return [Chapter("Fits", tables=[TextTable("", header, rows)])] if rows else []


def of_growth(shown: Shown, growths: list[tuple[int, Growth]]) -> list[str]:
    found = []
    for position, growth in growths:
        shape = growth.shape
        trend = "is growing" if shape.upper < 1 else "is getting worse" if shape.lower > 1 else "shows no clear trend"
        end = format_quantity(growth.ends.max(), shown.time_unit, 4)
        record = f"{counted(len(growth.times), 'failure')} of {counted(len(growth.ends), 'system')} up to {end}"
        found.append(
            f"Reliability {trend}: from {record}, the growth shape is {with_bounds(shape)}{shown.where(position)}."
        )
    return found + [
        _bounds_are(growth.confidence, min(len(one.times) for _, one in growths)) for _, growth in growths[:1]
    ]
