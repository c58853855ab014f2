"""SIL bands and risk ranks: what some measures add to their number, however that was found."""

import re
from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from relia.core.arrays import Array, ratio
from relia.core.measures import RATE
from relia.core.rows import Remark, Rows
from relia.engines.traits import traits_of
from relia.expressions.units import format_quantity, hours_in
from relia.inputs.measures import Measure
from relia.inputs.nodes import Node
from relia.kinds.system.measures import MEASURES
from relia.model.rules import Cause
from relia.request import Request

OCCURRENCE_SCALE = (1e-6, 1e-5, 1e-4, 5e-4, 2e-3, 1e-2, 2e-2, 5e-2, 1e-1)
_BANDS = np.array(["SIL 4", "SIL 3", "SIL 2", "SIL 1", "no SIL"], object)
# Past this share of time spent down, entries into failure understate the frequency of dangerous failures.
_MOST_TIME_DOWN = 0.01
_SAFE_FAILURE = re.compile(r"spurious|nuisance|(false|safe)\W*(trip|fail|shut)", re.IGNORECASE)
_UNDECLARED = (
    "No SIL band is given. If this is the dangerous failure of a safety function, add 'safety_function: true'."
)


def is_safety_function(
    study: dict[str, Node], model: dict[str, Node], causes: Iterable[Cause], measures: Iterable[Measure]
) -> bool | None:
    """As the study or else the model says. If neither does: yes when a PFD is asked of it, and otherwise None."""
    if "safety_function" in study:
        return study["safety_function"].flag()
    if "failure" in study or any(_SAFE_FAILURE.search(cause.name) for cause in causes):
        return None
    if "safety_function" in model:
        return model["safety_function"].flag()
    # A frequency may as well be that of a trip, or of a hazard in flight. A failure 'on demand' is this field's own.
    return any(traits_of(one).sil_edges and one.type.power != RATE for one in measures) or None


def time_down_for(measure: Measure) -> Measure | None:
    """For a frequency with SIL bands: the mean unavailability over the same time."""
    if not traits_of(measure).sil_edges or measure.type.power != RATE:
        return None
    name = "mean_unavailability"
    return replace(measure, entry=f"time down in {measure.entry}", name=name, type=MEASURES[name], unit="")


def give_band(rows: Rows, measure: Measure, time_down: Array, time_unit: str, is_safety: bool | None) -> list[Remark]:
    """`time_down` is the share of time down for each of the rows, or 0 if the measure is no frequency."""
    value = np.fmax(rows.column("value"), rows.column("upper"))
    per_hour = float(hours_in(time_unit)) ** (measure.type.power or 0)

    def band_of(values: Array) -> Array:
        return _BANDS[np.searchsorted(traits_of(measure).sil_edges, values * per_hour * (1 + 1e-12), "right")]

    # Of a system that is as good as never up, the quotient would be rounding error.
    while_up = np.where(time_down > 1 - 1e-9, np.inf, ratio(value, 1 - time_down))
    distorted = time_down > _MOST_TIME_DOWN
    if is_safety:
        distorted |= band_of(while_up) != band_of(value)
        unsure = np.isinf(rows.column("error")) & ~np.isnan(rows.column("value"))
        rows.band = np.where(distorted | unsure, "", band_of(value))
        rows.add_note([f"{band[0].upper()}{band[1:]} band." if band else "" for band in rows.band])
    elif is_safety is None:
        rows.add_note(np.where(distorted, "", _UNDECLARED))
    if not distorted.any():
        return []
    rows.cautious = np.where(distorted, while_up, np.nan)
    rows.add_note(
        [
            f"The system is down {100 * down:.3g}% of the time. "
            + (
                f"While up, it fails at {format_quantity(rate, rows.unit, 3)}."
                if rate < np.inf
                else "It meets no target."
            )
            if bad
            else ""
            for bad, down, rate in zip(distorted, time_down, while_up, strict=True)
        ]
    )
    text = (
        f"'{measure.entry}' is too low to rely on: a system that is down cannot fail again, so the longer faults stay, "
        "the better it looks. It gets no SIL band, and requirements are judged on the frequency while up, which is in "
        "its note. Test more often or more fully, or repair sooner."
    )
    return [Remark(rows.index[distorted], text)]


def rank_risk(rows: Rows, cause: Cause, scale: Array, request: Request) -> None:
    """Turn a cause's probability into its risk priority number."""
    assert cause.severity and cause.detection
    severity, detection = (rank.many(request.values, request.count) for rank in (cause.severity, cause.detection))
    chance = np.where(np.isnan(rows.column("value")), rows.column("upper"), rows.column("value"))
    absolute_error = np.minimum(rows.column("error"), 1)
    occurrence, least, most = (
        1 + np.searchsorted(scale, chance * (1 + side * absolute_error), "right") for side in (0, -1, 1)
    )
    parts = zip(severity, occurrence, detection, chance, strict=True)
    rows.note = np.array(
        [f"Severity {s:g} × occurrence {o} × detection {d:g}; probability {p:.4g}." for s, o, d, p in parts], object
    )
    rows.value, rows.error = severity * occurrence * detection, (most - least) / occurrence
    rows.lower = rows.upper = np.nan
