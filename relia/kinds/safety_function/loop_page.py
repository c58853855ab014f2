"""What an assessor signs for one loop: the verdict, the inputs as written, the assumptions, and the results."""

from pathlib import Path

import numpy as np

from relia.core.documents import Cell, Chapter, TextTable
from relia.core.errors import Place
from relia.core.pictures import Picture, Sketch
from relia.core.sil import sil_name
from relia.expressions.expression import evaluate, names_in
from relia.expressions.units import format_number, format_quantity, one_year, unit_text
from relia.inputs.scope import Quantity
from relia.kinds.safety_function import levels, simplified
from relia.kinds.safety_function.assumptions import assumptions
from relia.kinds.safety_function.figures import VotedGroup
from relia.kinds.safety_function.loop import RATES, Subsystem, in_words
from relia.kinds.safety_function.pictures import drawing, sawtooth, shares
from relia.kinds.safety_function.verification import ARCHITECTURE, CAPABILITY, PROBABILITY, Verification, figure_text

# A smaller difference from the simplified formula needs no reason.
_NOTABLE = 0.01


def _number(value: float, digits: int = 4) -> Cell:
    return Cell("") if np.isnan(value) else Cell(format_number(value, digits), float(value))


def _percent(share: float) -> Cell:
    return Cell(f"{100 * share:.4g}%", float(share))


def _source(source: str, place: Place) -> list[Cell]:
    return [Cell(source or "not stated"), Cell(str(Place(Path(place.file).name, place.line)))]


class _LoopPage:
    def __init__(self, found: Verification) -> None:
        self.found, self.loop, self.figures, self.end = found, found.loop, found.figures, found.figures.mission
        self.rate_unit = unit_text(-1, self.figures.time_unit)

    def written(self, quantity: Quantity | None, power: int = 0) -> str:
        """With its value if it names a parameter, and with the unit that a bare number is taken in."""
        if not quantity:
            return ""
        unit = unit_text(power, self.figures.time_unit)
        if names_in(quantity.expr):
            return f"{quantity.text} = {format_quantity(float(evaluate(quantity.expr, self.figures.values)), unit)}"
        is_bare = quantity.expr.op == "number" and quantity.expr.power is None and quantity.expr.value
        return f"{quantity.text} {unit.removeprefix('1')}".strip() if is_bare else quantity.text

    def replacements(self) -> list[str]:
        lives = ((one, one.upkeep["useful_life"]) for one in self.loop.devices if "useful_life" in one.upkeep)
        return [
            f"{one.name} must be changed every {self.written(life, 1)}, its useful life."
            for one, life in lives
            if life.positive(self.figures.values) <= self.end * (1 + 1e-9)
        ]

    def barriers(self) -> TextTable:
        found, barriers = self.found, self.found.barriers(self.end)
        figure = figure_text(found.deciding(self.end).value[0], self.loop.is_high_demand, self.figures.time_unit)
        more = {
            PROBABILITY: f"{figure} over a mission of {self.written(self.loop.mission, 1)}",
            ARCHITECTURE: "By IEC 61511-1"
            if found.route == levels.IEC_61511
            else f"By route {found.route} of IEC 61508-2",
        }
        gaps = {ARCHITECTURE: found.architecture_gap(), CAPABILITY: found.capability_gap()}
        rows = []
        for name, one in barriers.items():
            words = "" if one.level is None else f"{': '.join(filter(None, (more.get(name), one.reason)))}."
            is_partly_known = name == CAPABILITY and bool(gaps[name])
            allowed = "not judged" if one.level is None else f"{'at most ' * is_partly_known}{sil_name(one.level)}"
            is_short = self.loop.target and one.level is not None and one.level < self.loop.target.level
            cells = [Cell(name.capitalize()), Cell(allowed, tone="bad" if is_short else "")]
            rows.append([*cells, Cell(f"{words} {gaps.get(name, '')}".strip())])
        return TextTable("", ["Barrier", "Allows", "Because"], rows)

    def _why_it_differs(self, group: VotedGroup, exact: float, formula: float) -> str:
        if not simplified.applies(group):
            return simplified.NOT_APPLICABLE
        if abs(formula - exact) <= _NOTABLE * exact:
            return "Within 1%."
        reasons = "; ".join(simplified.reasons(group, self.end, self.loop.is_high_demand))
        side = f"{format_number(formula / exact, 3)} times the exact value" if exact else "Above the exact value"
        return f"{side}: {reasons or 'the formula keeps only the leading terms'}."

    def results(self) -> TextTable:
        found, is_high = self.found, self.loop.is_high_demand
        exact, formula = (
            found.deciding(self.end).value,
            (found.pfh_iec if is_high else found.pfd_avg_iec)(self.end).value,
        )
        per_year = one_year(self.figures.time_unit)
        trips, total = found.spurious_trip_rate(self.end).value * per_year, exact[1:].sum() or 1
        rows = []
        for position, group in [*enumerate(self.figures.groups, 1), (0, None)]:
            why = "The simplified figure is the subsystems' sum." * (not np.isnan(formula[0]))
            why = self._why_it_differs(group, exact[position], formula[position]) if group else why
            head = [Cell(group.written.name), Cell(group.written.vote)] if group else [Cell("Whole loop"), Cell("")]
            numbers = [_number(exact[position]), _percent(exact[position] / total) if group else Cell("")]
            rows.append([*head, *numbers, _number(trips[position], 3), _number(formula[position]), Cell(why)])
        name = f"PFH [{self.rate_unit}]" if is_high else "PFDavg"
        header = ["Subsystem", "Vote", name, "Share", "Spurious trips a year", f"Simplified {name}", "Difference"]
        return TextTable("", header, rows, "The simplified figures are those of IEC 61508-6, annex B.")

    def architecture(self) -> TextTable:
        rows = []
        for one in self.loop.subsystems:
            for device in one.devices:
                level = levels.device_barrier(device, one, self.figures, self.found.route).level
                cells = [Cell(one.name), Cell(device.name), Cell(device.type or "not stated")]
                cells += [_percent(self.figures.rates[device].safe_fraction), _number(one.tolerance_for(device))]
                rows.append([*cells, Cell(device.route or self.found.route), Cell(sil_name(level or 0))])
        return TextTable("Architecture", ["Subsystem", "Device", "Type", "SFF", "HFT", "Route", "Allows"], rows)

    def devices(self) -> TextTable:
        rows = [
            [
                Cell(one.name),
                *(Cell(self.written(one.rates.get(key), -1) or "none") for key in RATES),
                *(Cell(self.written(one.upkeep.get(key))) for key in ("coverage", "partial_coverage")),
                Cell(self.written(one.upkeep.get("useful_life"), 1)),
                Cell(one.type),
                Cell(self.written(one.capability)),
                Cell({True: "one item", False: "copies", None: ""}[one.is_shared]),
                *_source(one.source, one.place),
                Cell(one.notes),
            ]
            for one in self.loop.devices
        ]
        header = [
            "Device",
            *(f"λ{key.upper()}" for key in RATES),
            "Coverage",
            "Partial coverage",
            "Useful life",
            "Type",
            "SC",
            "Shared",
            "Source",
            "Written at",
            "Notes",
        ]
        return _without_empty_columns(TextTable("Devices", header, rows))

    def _tests(self, one: Subsystem) -> str:
        tests = (
            f"every {self.written(test.every, 1)}, coverage {self.written(test.coverage) or '100% (default)'}"
            + ", staggered" * test.is_staggered
            + f", each leg bypassed for {self.written(test.bypass, 1)}" * bool(test.bypass)
            for test in one.tests
        )
        return "; ".join(tests) or ("none" if one in self.loop.subsystems else "those of its subsystem")

    def _subsystem(self, one: Subsystem) -> list[Cell]:
        legs = " | ".join(dict.fromkeys(" + ".join(map(in_words, leg)) for leg in one.legs))
        if len(set(one.legs)) > 1:
            legs = " | ".join(" + ".join(map(in_words, leg)) for leg in one.legs)
        beta, mttr = self.written(one.figures.get("beta")), self.written(one.figures.get("mttr"), 1)
        if "beta_int" in one.figures:
            beta = f"{self.written(one.figures['beta_int'])} × {one.beta_factor:g} by table D.5"
        texts = [
            one.name,
            one.vote,
            legs,
            beta,
            self.written(one.figures["beta_d"]) + f" × {one.beta_factor:g}" * (one.beta_factor != 1)
            if "beta_d" in one.figures
            else "β/2 (default)" * bool(beta),
        ]
        texts += [mttr or "0 (default)", self.written(one.figures.get("mrt"), 1) or "MTTR (default)"]
        texts += ["trip" if one.trips_on_detected else "repair", self._tests(one)]
        return [*map(Cell, texts), *_source(one.source, one.place), Cell(one.notes)]

    def subsystems(self) -> TextTable:
        header = ["Subsystem", "Vote", "Legs", "β", "βD", "MTTR", "MRT", "On detection", "Tests", "Source"]
        rows = [self._subsystem(one) for outer in self.loop.subsystems for one in outer.with_inner]
        return _without_empty_columns(TextTable("Subsystems", [*header, "Written at", "Notes"], rows))


def _without_empty_columns(table: TextTable) -> TextTable:
    kept = [k for k in range(len(table.header)) if any(row[k].text for row in table.rows)]
    return table._replace(header=[table.header[k] for k in kept], rows=[[row[k] for k in kept] for row in table.rows])


def loop_chapters(found: Verification, verdict: str, has_charts: bool) -> list[Chapter]:
    page, loop = _LoopPage(found), found.loop
    target = f"The target is {loop.target.text}." if loop.target else "No target is given."
    setting = f"{'High or continuous' if loop.is_high_demand else 'Low'} demand. {target}"
    pictures: list[Picture | Sketch] = (
        [drawing(found), sawtooth(found), shares(found)] if has_charts else [drawing(found)]
    )
    blanks = [Cell("", tone="blank")] * 3
    signatures = [[Cell(role), *blanks] for role in ("Prepared by", "Checked by", "Approved by")]
    return [
        Chapter(
            "Verdict", [verdict, *page.replacements(), *dict.fromkeys(found.figures.remarks)], tables=[page.barriers()]
        ),
        Chapter(
            "The loop",
            pictures=pictures,
            tables=[page.results()],
        ),
        Chapter(
            "Inputs, as written",
            [f"{setting} The mission is {page.written(loop.mission, 1)}."],
            tables=[page.devices(), page.subsystems(), page.architecture()],
        ),
        Chapter("Assumptions", points=list(assumptions(found))),
        Chapter("Signatures", tables=[TextTable("", ["Role", "Name", "Date", "Signature"], signatures)]),
    ]
