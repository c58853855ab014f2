"""Life against stress, probability plots by level, mean counts, forecasts, and paths to a limit."""

from collections.abc import Iterator, Mapping

import numpy as np

from relia.core.arrays import spread
from relia.core.pictures import MOST_LINES, Chart, Series
from relia.core.text import sentences, short
from relia.inputs.field_data.degradation import WearPaths
from relia.inputs.field_data.work_orders import WorkOrders
from relia.kinds.life_data.accelerated import Accelerated
from relia.kinds.life_data.field_rows import FieldRecord
from relia.kinds.life_data.population import bounded, reading_of
from relia.kinds.presentation import Shown
from relia.numerics import lives
from relia.numerics.fitting.bounds import Region
from relia.numerics.fitting.free_form import survival_steps
from relia.numerics.fitting.maximum import Fit
from relia.numerics.fitting.mean_counts import MeanCount
from relia.numerics.fitting.regression import coefficients_of

_POINTS, _MOST_POINTS, _MOST_PATHS, _GREY = 15, 300, 30, 6


def _life_against_stress(test: Accelerated, mode: str, best: Fit, position: int, unit: str) -> Chart:
    stress, records, use = test.stresses.each[position], test.tested[mode], test.use_values
    own = test.levels[test.level_of, position]
    ends = min(own.min(), use[position]), max(own.max(), use[position])
    xs = (np.geomspace if stress.law == "power" else np.linspace)(*ends, _POINTS)
    fits = [test.at(best, np.where(np.arange(len(use)) == position, x, use)) for x in xs]
    value, lower, upper = np.array(
        [bounded(Region([one], test.confidence), reading_of("life", 0.5))[:3] for one in fits]
    ).T
    series = [Series("median life", xs, value, lower, upper, colour=0)]
    series.append(
        Series(
            "10% failed", xs, np.array([lives.age_at(one.life, np.log(0.9)) for one in fits]), style="dashed", colour=0
        )
    )
    # Each age is moved to where the other stresses are as in use.
    there = np.where(np.arange(len(use)) == position, test.levels[test.level_of], use)
    coefficients = coefficients_of(best.life)
    ages = records.time * np.exp(
        test.stresses.covariates(there).log_factors(coefficients) - test.design.log_factors(coefficients)
    )
    for label, rows, colour in (("failed", records.failed, 1), ("suspended", ~records.failed & (ages > 0), _GREY)):
        if rows.any():
            kept = np.flatnonzero(rows)[spread(int(rows.sum()), _MOST_POINTS)]
            series.append(Series(label, own[kept], ages[kept], style="points", colour=colour))
    label = stress.name + f" ({stress.unit})" * bool(stress.unit and stress.unit not in stress.name)
    chart = Chart(
        f"life against {stress.name} {mode}",
        f"Life against {short(stress.name)}",
        label,
        f"Life ({unit})",
        series,
        stress.law == "power",
        True,
    )
    chart.marks = [(float(use[position]), "use")]
    chart.note = sentences(f"Band: {100 * test.confidence:g}% bounds", "Other stresses are as in use" * (len(use) > 1))
    return chart


def _plots_by_level(test: Accelerated, mode: str, best: Fit, unit: str) -> Chart:
    records, points = test.tested[mode], list[Series]()
    with_failures = np.unique(test.level_of[records.failed])
    levels = with_failures[spread(len(with_failures), MOST_LINES - 1)].tolist()
    for colour, level in enumerate(levels):
        steps = survival_steps(records.take(test.level_of == level))
        failed = steps.plotted_percentages()
        kept = np.flatnonzero((failed > 0) & (failed < 100 - 1e-6))
        kept = kept[spread(len(kept), _MOST_POINTS)]
        points.append(Series("", steps.ages[kept], failed[kept], style="points", colour=colour))
    seen = np.concatenate([[20.0], *(one.y for one in points)])
    heights = np.array([seen.min() / 2, 100 - (100 - seen.max()) / 2])

    def line(label: str, found: Fit, colour: int | None) -> Series:
        failed = np.geomspace(heights[0], heights[1], 40)
        ages = np.array([lives.age_at(found.life, log) for log in np.log1p(-failed / 100)])
        return Series(label, ages, failed, style="reference" if colour is None else "line", colour=colour)

    series = [
        line(short(test.stresses.in_words(values)), test.at(best, values), colour)
        for colour, values in enumerate(test.levels[levels])
    ]
    series += [line(f"use, {short(test.stresses.in_words(test.use_values))}", best, None), *points]
    chart = Chart(f"levels {mode}", "Probability plot by level of stress", f"Age ({unit})", "Failed (%)", series, True)
    chart.y_paper, chart.y_range = "normal" if best.family == "lognormal" else "weibull", (heights[0], heights[1])
    chart.note = "Points: the data of each level. Lines: the fit, which has one shape."
    return chart


def mean_count_chart(counts: Mapping[str | None, MeanCount], confidence: float, unit: str) -> Chart:
    series = []
    for mode, one in list(counts.items())[:MOST_LINES]:
        ages = np.array([0, *one.times[spread(len(one.times), _MOST_POINTS)], one.ends.max()])
        value, lower, upper = np.array([one.at(age, confidence) for age in ages.tolist()]).T
        band = (np.fmin(lower, value), np.fmax(upper, value)) if mode is None else (None, None)
        series.append(Series(short(mode or "all failures"), ages, value, band[0], band[1], style="steps"))
    note = f"Band: {100 * confidence:g}% bounds at each age. A straight line is a constant rate."
    return Chart(
        "mean count", "Mean cumulative number of failures", f"Age ({unit})", "Failures of one system", series, note=note
    )


def _paths(table: WearPaths, record: FieldRecord, unit: str) -> Chart:
    rows, (times, values) = next(iter(record.rows.values())), table.readings
    chosen = rows[np.argsort(table.records.time[rows])][spread(len(rows), _MOST_PATHS)].tolist()
    paths = [(one, np.linspace(0, table.records.time[one], _POINTS)[table.path == "power" :]) for one in chosen]
    xs = np.concatenate([[*ages, np.nan] for _, ages in paths])
    ys = np.concatenate([[*table.value_at(one, ages), np.nan] for one, ages in paths])
    read = np.flatnonzero(np.isin(table.units.of_row, chosen))
    read = read[spread(len(read), 2 * _MOST_POINTS)]
    series = [
        Series("fitted paths", xs, ys),
        Series("readings", times[read], values[read], style="points", colour=_GREY),
    ]
    note = f"{len(chosen)} of the {len(rows):,} units, from the fastest to the slowest." * (len(chosen) < len(rows))
    return Chart(
        "paths",
        "Paths to the limit",
        f"Age ({unit})",
        short(table.value_label),
        series,
        levels=[(table.reached, "limit")],
        note=note,
    )


def _forecast(record: FieldRecord, span: float, unit: str) -> Iterator[Chart]:
    if found := record.forecast_of(None):
        spans, confidence = np.linspace(0, span, _POINTS), record.population.confidence
        lower, upper = np.array([found.interval(one, confidence) for one in spans]).T
        series = [Series("", spans, np.array([found.expected(one) for one in spans]), lower, upper)]
        note = f"Band: {100 * confidence:g}% prediction interval."
        yield Chart("forecast", "Failures to come", f"Time from now ({unit})", "Failures", series, note=note)


def _of_record(record: FieldRecord, unit: str, span: float) -> Iterator[Chart]:
    if isinstance(record.table, WearPaths):
        yield _paths(record.table, record, unit)
    if isinstance(record.table, WorkOrders):
        yield mean_count_chart(record.counts, record.population.confidence, unit)
    if isinstance(test := record.population, Accelerated):
        for mode, best in ((mode, best) for mode in list(test.modes)[:4] if (best := test.best(mode))):
            charts = [
                _life_against_stress(test, mode, best, k, unit)
                for k, one in enumerate(test.stresses.each)
                if not one.levels
            ]
            for chart in (*charts, _plots_by_level(test, mode, best, unit)):
                chart.note = sentences(f"Mode: {short(mode)}" * bool(mode), chart.note)
                yield chart
    if span:
        yield from _forecast(record, span, unit)


def of_records(shown: Shown, records: list[tuple[int, FieldRecord]]) -> Iterator[Chart]:
    for position, record in records:
        spans = [
            one.argument.finite(shown.scenario(position))
            for one in shown.measures
            if one.name == "forecast" and one.argument
        ]
        with np.errstate(all="ignore"):
            charts = list(_of_record(record, shown.time_unit, max(spans, default=0)))
        for chart in charts:
            chart.name += f" {shown.names[position]}" * (shown.count > 1)
            chart.note = sentences(shown.about(position), chart.note)
            yield chart
