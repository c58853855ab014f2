"""Fitted lives beside their data."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from relia.core.arrays import Array, spread
from relia.core.pictures import Chart, Series
from relia.core.text import sentences, short
from relia.inputs.fitted import FAMILY_NAMES
from relia.kinds.life_data.accelerated import Accelerated
from relia.kinds.life_data.field_charts import mean_count_chart
from relia.kinds.life_data.growth import Growth
from relia.kinds.life_data.population import Population, bounded, reading_of
from relia.kinds.presentation import Shown
from relia.numerics import lives
from relia.numerics.fitting.free_form import Steps, survival_steps
from relia.numerics.fitting.maximum import Fit

_BAND_POINTS, _MOST_POINTS, _MOST_MODES = 25, 300, 4
_DATA_COLOUR = 6


def _band(population: Population, fits: list[Fit], name: str, ages: Array, label: str, factor: float = 1.0) -> Series:
    found = [bounded(population.region(fits), reading_of(name, age))[:3] for age in ages.tolist()]
    value, lower, upper = factor * np.array(found).T
    return Series(label, ages, value, lower, upper, colour=0)


def _steps(population: Population, mode: str, best: Fit) -> Steps:
    """Where all units entered late, the fit stands in for the ages that nobody saw."""
    records = population.modes[mode]
    steps = survival_steps(records)
    with np.errstate(all="ignore"):
        return steps._replace(alive=steps.alive * np.exp(lives.log_survival(best.life, records.entry.min())))


def _probability_plot(population: Population, mode: str, best: Fit, steps: Steps, unit: str) -> Chart:
    failed = steps.plotted_percentages(float(np.exp(lives.log_survival(best.life, population.modes[mode].entry.min()))))
    kept = np.flatnonzero((failed > 0) & (failed < 100 - 1e-6))
    kept = kept[np.union1d(spread(len(kept), _MOST_POINTS), np.arange(min(len(kept), 20)))] if len(kept) else kept
    ages = np.geomspace(steps.ages.min(initial=best.records.oldest) / 1.5, 1.3 * best.records.oldest, _BAND_POINTS)
    series = [_band(population, [best], "unreliability", ages, FAMILY_NAMES[best.family], 100)]
    for colour, family in enumerate(population.families, 1):
        if (other := population.fits[mode, family]) and other is not best:
            line = -100 * np.expm1(lives.log_survival(other.life, ages))
            series.append(Series(FAMILY_NAMES[family], ages, line, style="dashed", colour=colour))
    series.append(Series(f"data ({steps.method})", steps.ages[kept], failed[kept], style="points", colour=_DATA_COLOUR))
    paper = "normal" if best.family in ("normal", "lognormal") else "Weibull"
    chart = Chart(
        f"probability plot {mode}", f"Probability plot, on {paper} paper", f"Age ({unit})", "Failed (%)", series
    )
    chart.x_log, chart.y_paper = best.family != "normal", paper.lower()
    shown = np.concatenate([failed[kept], series[0].y[-1:]])
    chart.y_range = (max(shown.min() / 4, 1e-8), min(100 - (100 - shown.max()) / 2, 4 * shown.max(), 99.99))
    return chart


def _survival_chart(population: Population, mode: str, best: Fit, steps: Steps, unit: str) -> Chart:
    oldest, kept = best.records.oldest, spread(len(steps.ages), 2 * _MOST_POINTS)
    start = population.modes[mode].entry.min()
    alive = np.append(np.exp(lives.log_survival(best.life, start)), steps.alive[kept])
    data = Series(
        steps.method, np.array([start, *steps.ages[kept], oldest]), np.append(alive, alive[-1]), style="steps"
    )
    data.colour = _DATA_COLOUR
    line = _band(population, [best], "reliability", np.linspace(0, oldest, _BAND_POINTS), FAMILY_NAMES[best.family])
    return Chart(f"survival {mode}", "Share that survives", f"Age ({unit})", "Reliability", [line, data])


def _hazard_chart(population: Population, fits: list[Fit], unit: str) -> Chart:
    ages, has_modes = population.records.oldest * np.linspace(0.02, 1, _BAND_POINTS), len(fits) > 1
    series = [_band(population, fits, "hazard", ages, "all modes" if has_modes else FAMILY_NAMES[fits[0].family])]
    for mode, one in zip(population.modes, fits, strict=True) if has_modes else ():
        series.append(Series(short(mode), ages, lives.hazard(one.life, ages), style="dashed"))
    return Chart("hazard", "Rate of failure by age", f"Age ({unit})", f"Hazard (1/{unit})", series)


def of_lives(shown: Shown, groups: list[tuple[int, Population]]) -> Iterator[Chart]:
    for position, population in groups:
        found = list[tuple[str, Chart]]()
        with np.errstate(all="ignore"):
            for mode in sorted(population.modes, key=lambda one: -population.modes[one].failures)[:_MOST_MODES]:  # noqa: B023
                if best := population.best(mode):
                    own = population, mode, best, _steps(population, mode, best), shown.time_unit
                    found += [(mode, _probability_plot(*own)), (mode, _survival_chart(*own))]
            if fits := population.items[None]:
                found.append(("", _hazard_chart(population, fits, shown.time_unit)))
        in_use = "Ages on test are converted to those in use" * isinstance(population, Accelerated)
        for mode, chart in found:
            chart.name += f" {shown.names[position]}" * (shown.count > 1)
            band = f"Band: {100 * population.confidence:g}% bounds at each age"
            chart.note = sentences(shown.about(position), f"Mode: {short(mode)}" * bool(mode), in_use, band)
            yield chart


def of_growth(shown: Shown, growths: list[tuple[int, Growth]]) -> Iterator[Chart]:
    unit = shown.time_unit
    for position, growth in growths:
        assert growth.fit
        times, note = np.sort(growth.times), shown.about(position)
        watched = len(growth.ends) - np.searchsorted(np.sort(growth.ends), times)
        kept, ages = spread(len(times), _MOST_POINTS), np.geomspace(times[0], growth.ends.max(), _BAND_POINTS)
        series = [
            Series("Crow–AMSAA", ages, -lives.log_survival(growth.fit.life, ages)),
            Series("data", times[kept], np.cumsum(1 / watched)[kept], style="points", colour=_DATA_COLOUR),
        ]
        yield Chart(
            "failures", "Failures so far", f"Age ({unit})", "Failures of one system", series, True, True, note=note
        )
        if len(growth.ends) > 1:
            chart = mean_count_chart({None: growth.counts}, growth.confidence, unit)
            yield replace(chart, note=sentences(note, chart.note))
        value, lower, upper = np.array([growth.mtbf_at(age)[:3] for age in ages.tolist()]).T
        note = sentences(note, f"Band: {100 * growth.confidence:g}% bounds at each age")
        series = [Series("", ages, value, lower, upper)]
        yield Chart("mtbf", "MTBF at each age", f"Age ({unit})", f"MTBF ({unit})", series, True, True, note=note)
