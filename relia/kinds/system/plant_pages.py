"""The report's chapters on a plant: what it produces, what makes the loss, and how its crews and stocks fare."""

from collections.abc import Iterator
from dataclasses import replace
from functools import cached_property

import numpy as np

from relia.core.arrays import Array
from relia.core.documents import Cell, Chapter, TextTable
from relia.core.errors import InputError
from relia.core.pictures import Bars, Box, Chart, Link, Picture, Series, Sketch
from relia.core.rows import Gathered, Outcome
from relia.core.text import sentences, short, with_unit
from relia.elaborate.accounts import WAITS, crew_item
from relia.elaborate.production import Capacities
from relia.engines.composition.parts import Decomposition
from relia.engines.execution import plant_model
from relia.engines.plant.demand import DemandCurve
from relia.engines.plant.items import amount_unit
from relia.engines.plant.simulator.examples import Examples, examples
from relia.engines.plant.simulator.runs import LifeCutOff
from relia.engines.steps import AUTO
from relia.expressions.expression import evaluate, names_in
from relia.expressions.units import format_number, format_quantity, one_year
from relia.inputs.scope import Quantity
from relia.kinds.presentation import Shown
from relia.kinds.system.sheets import SolvedSystems
from relia.model.production import Production, Stage

_MOST_BARS, _MOST_ROWS, _MOST_STEPS, _MOST_STAGES = 15, 30, 3000, 24
# A picture is not worth more events than this; and without a horizon, its life has so many years.
_EVENTS, _YEARS_SHOWN = 20_000_000, 10
_EXCEEDED = {"P90": 0.9, "P50": 0.5, "P10": 0.1}
_WAITS = {"part": "Waiting for a part", "crew": "Waiting for a crew", "repair": "Repair", "planned": "Planned"}
_WAITS |= {"hidden": "Hidden", "unrepaired": "Never repaired"}


def _percent(share: float) -> Cell:
    return Cell("") if np.isnan(share) else Cell(f"{100 * share:.3g}%", share)


class PlantPages:
    """About the nominal scenario. A measure that the study has is shown as its tables have it."""

    def __init__(self, study: SolvedSystems, shown: Shown, decomposition: Decomposition) -> None:
        self.study, self.shown, self.decomposition, self.system = study, shown, decomposition, decomposition.system
        self.values, self.about, self.year = (
            shown.scenario(shown.first),
            shown.about(shown.first),
            one_year(shown.time_unit),
        )
        settings = study.routes.settings
        self.routes = replace(
            study.routes, method=AUTO, settings=settings._replace(max_events=min(settings.max_events, _EVENTS))
        )
        self.labels = {block.name: block.label for block in self.system.blocks}
        horizon = self.system.production.horizon if self.system.production else None
        self.over = f"over {horizon.text}" if horizon else "in the long run"
        self.fill_rate = f"fill_rate({horizon.text})" if horizon else "fill_rate"

    @cached_property
    def _further(self) -> Outcome:
        system, production = self.system, self.system.production
        wanted = ["loss_share"] * bool(production) + ["yearly_production"] * bool(production and production.horizon)
        wanted += ["crew_use"] * any(map(system.crews_of, system.blocks)) + [self.fill_rate] * bool(system.all_stocks)
        wanted += ["downtime_split"] * bool(system.all_crews or system.all_stocks)
        entries = [entry for entry in wanted if not self.shown.items(entry)]
        single = replace(self.study.single(self.values, entries), is_judged=True)
        found = self.routes.solve(self.decomposition, single) if entries else Outcome()
        found.split_items()
        return found

    def _by_item(self, entry: str) -> dict[str, Array]:
        """Each item's value, and the two ends of its interval."""
        if items := self.shown.items(entry):
            found: dict[str | None, Gathered] = {item: self.shown.get(entry, item) for item in items[:1000]}
            at = self.shown.first
            return {
                item: np.array([one.value[at], one.lower[at], one.upper[at]]) for item, one in found.items() if item
            }
        rows = (one for one in self._further.rows if one.entry == entry and not one.failed and len(one.index))
        return {
            one.item: np.array([one.column(name)[0] for name in ("value", "lower", "upper")])
            for one in rows
            if one.item
        }

    @cached_property
    def _losses(self) -> dict[str, Array]:
        shares = {name: one for name, one in self._by_item("loss_share").items() if one[0] > 0}
        return dict(sorted(shares.items(), key=lambda pair: -pair[1][0]))

    def _named(self, name: str) -> str:
        return f"{short(self.labels[name], 34)} ({short(name, 20)})" if self.labels.get(name) else short(name)

    def _flow_diagram(self, production: Production) -> Sketch:
        capacities, unit, left = Capacities(self.system), short(production.unit, 12), dict(self._losses)
        note = "Capacities are with everything up. A block's share of the loss counts for the first stage that needs it"
        cut = f"The first {_MOST_STAGES} are shown" if len(production.line) > _MOST_STAGES else ""
        sketch = Sketch(
            "flow", "The flow through the plant", "blocks", note=sentences(note, cut, self.about), has_arrows=True
        )
        start = self.values | {
            one.name: float(evaluate(one.initial, self.values)) for one in self.system.rules.variables
        }
        for one in production.line[:_MOST_STAGES]:
            name = short(one.label or one.name, 22)
            if isinstance(one, Stage):
                capacity = capacities.in_leaves(one.capacity.expr)
                owners = {capacities.leaves[leaf].owner for leaf in names_in(capacity) if leaf in capacities.leaves}
                share = sum(left.pop(owner)[0] for owner in sorted(owners) if owner in left)
                most = format_number(float(evaluate(capacities.with_everything_up(capacity), start)), 4)
                sketch.add(
                    Box(
                        f"{name}\n{most} {unit}".strip() + f"\n{100 * share:.3g}% of the loss" * bool(self._losses),
                        shade=share,
                    )
                )
            else:
                size = format_number(one.size.finite(self.values), 4)
                sketch.add(
                    Box(f"{name}\nholds {size} {amount_unit(unit, self.shown.time_unit) if unit else ''}".strip())
                )
        levels = DemandCurve.of(production.demand, self.values).levels
        demand = " to ".join(dict.fromkeys(format_number(end, 4) for end in (levels.min(), levels.max())))
        sketch.add(Box(f"demand\n{demand} {unit}".strip(), is_bold=True))
        sketch.links = [Link(k, k + 1) for k in range(len(sketch.boxes) - 1)]
        return sketch

    def _ranking(self) -> Iterator[Picture]:
        top, rest = list(self._losses.items())[:_MOST_BARS], list(self._losses.values())[_MOST_BARS:]
        if top:
            more = f"The other {len(rest):,} make up {100 * sum(one[0] for one in rest):.3g}%" if rest else ""
            value, lower, upper = 100 * np.array([one for _, one in top]).T
            names, note = [self._named(name) for name, _ in top], sentences(more, self.about)
            yield Bars(
                "loss_ranking",
                f"What makes the loss, {self.over}",
                "Share of lost production (%)",
                names,
                value,
                lower,
                upper,
                note=note,
            )

    @cached_property
    def _examples(self) -> Examples | None:
        single = self.study.single(self.values, [f"production_exceeded({chance})" for chance in _EXCEEDED.values()])
        try:
            return examples(plant_model(self.decomposition), single, self.routes.settings, _YEARS_SHOWN * self.year)
        except (LifeCutOff, InputError):
            return None

    def _distribution(self) -> Iterator[Picture]:
        if not self._examples or not len(years := 100 * self._examples.years) or not np.ptp(years):
            return
        marks = []
        for name, chance in _EXCEEDED.items():
            entry = f"production_exceeded({chance})"
            value = (
                100 * self.shown.get(entry).value[self.shown.first]
                if self.shown.items(entry)
                else np.quantile(years, 1 - chance)
            )
            marks.append((float(value), 100 * chance, f"{name} {value:.2f}%"))
        chances = np.unique(np.concatenate([np.linspace(0.002, 1, 500), list(_EXCEEDED.values())]))
        series = [Series("All years", np.quantile(years, chances), 100 * (1 - chances))]
        values, shares = np.array([mark[:2] for mark in marks]).T
        series.append(Series("P90, P50 and P10", values, shares, style="points"))
        note = sentences(f"From {len(years):,} simulated years, without the worst 0.2%", self.about)
        x_label, y_label = "Production availability of a year (%)", "Chance of a better year (%)"
        yield Chart(
            "yearly_distribution", "How good or bad a year can be", x_label, y_label, series, labels=marks, note=note
        )

    def _by_year(self) -> Iterator[Picture]:
        if len(found := self._by_item("yearly_production")) > 1:
            value, lower, upper = 100 * np.array(list(found.values())).T
            low, high = (None, None) if np.isnan(lower).all() else (lower, upper)
            series = [Series("Mean of each year", np.arange(1.0, len(value) + 1), value, low, high, style="marked")]
            yield Chart(
                "production_by_year",
                "Production by year",
                "Year",
                "Production availability (%)",
                series,
                note=self.about,
            )

    def _timeline(self, production: Production) -> Iterator[Picture]:
        if not self._examples:
            return
        log, unit = self._examples.timeline[:_MOST_STEPS], production.unit
        is_long = log[-1, 0] > 2 * self.year
        times, label = (log[:, 0] / self.year, "Time (y)") if is_long else (log[:, 0], f"Time ({self.shown.time_unit})")
        cut = "Only its beginning is shown" if len(log) < len(self._examples.timeline) else ""
        note = sentences("One simulated life, with a middling loss", cut, self.about)
        series = [
            Series("Delivered", times, log[:, 1], style="steps"),
            Series("Demanded", times, log[:, 2], style="steps"),
        ]
        yield Chart("one_life", "One life: what is delivered", label, with_unit("Flow", unit), series, note=note)
        if stores := production.stores[:8]:
            series = [Series(short(one.label or one.name), times, log[:, 3 + k]) for k, one in enumerate(stores)]
            amount = with_unit("Stored", amount_unit(unit, self.shown.time_unit) if unit else "")
            yield Chart("one_life_stores", "The same life: what is stored", label, amount, series, note=note)

    def _crews(self) -> Iterator[TextTable]:
        use, rows = self._by_item("crew_use"), []
        for pool, crews in self.system.all_crews.items():
            if (found := use.get(name := crew_item(pool))) is not None:
                count, hours = crews.count.finite(self.values), crews.hours
                on_shift = (
                    float(evaluate(hours.length, self.values)) * hours.days.finite(self.values) / (7 * hours.day)
                    if hours
                    else 1.0
                )
                work = found[0] * count * 8760
                rows.append(
                    [
                        Cell(name),
                        Cell(f"{count:g}", count),
                        _percent(on_shift),
                        _percent(found[0]),
                        Cell(format_number(work, 3), work),
                    ]
                )
        if rows:
            yield TextTable(
                f"Crews, {self.over}",
                ["Crew", "Number", "On shift", "Busy", "Hours a year"],
                rows,
                "Shares are of calendar time.",
            )

    def _stocks(self) -> Iterator[TextTable]:
        filled, rows = self._by_item(self.fill_rate), []
        for name, stock in list(self.system.all_stocks.items())[:_MOST_ROWS]:
            hold, level, batch = (
                float(evaluate(one, self.values)) for one in (stock.hold.expr, stock.reorder_level, stock.batch)
            )
            lead = (
                stock.lead_time.finite(self.values)
                if isinstance(stock.lead_time, Quantity)
                else stock.lead_time.duration(self.values).mean()
            )
            rule = f"{batch:g} at a level of {level:g}" if stock.reorder else "one for one"
            share = _percent(filled[name][0] if name in filled else np.nan)
            rows.append(
                [
                    Cell(name),
                    Cell(f"{hold:g}", hold),
                    Cell(rule),
                    Cell(format_quantity(lead, self.shown.time_unit, 4), lead),
                    share,
                ]
            )
        if rows:
            yield TextTable(
                f"Stocks, {self.over}", ["Stock", "Held", "Reordered", "Mean lead time", "Met from the shelf"], rows
            )

    def _downtime(self) -> Iterator[TextTable]:
        split = self._by_item("downtime_split")
        names = [name for name in dict.fromkeys([*self._losses, *self.labels]) if f"{name}: repair" in split][
            :_MOST_ROWS
        ]
        waits = [wait for wait in WAITS if any(split.get(f"{name}: {wait}", [0])[0] > 0 for name in names)]
        rows = [
            [Cell(self._named(name)), *(_percent(split.get(f"{name}: {wait}", [0.0])[0]) for wait in waits)]
            for name in names
        ]
        if rows and waits:
            note = "The blocks that lose most come first." if self._losses else ""
            yield TextTable("Where each block's downtime goes", ["Block", *map(_WAITS.__getitem__, waits)], rows, note)

    def chapters(self) -> list[Chapter]:
        found = []
        if production := self.system.production:
            pictures = [*self._ranking(), *self._distribution(), *self._by_year(), *self._timeline(production)]
            found.append(Chapter("Production", pictures=[self._flow_diagram(production), *pictures]))
        if tables := [*self._crews(), *self._stocks(), *self._downtime()]:
            found.append(Chapter("Crews and stocks", [f"{self.about}."] * bool(self.about), tables=tables))
        return found
