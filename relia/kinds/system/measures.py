"""The measures of a rule model, and the scales that go with them."""

import numpy as np

from relia.core.arrays import Array
from relia.core.rows import Rows
from relia.inputs.dimensions import RATE, TIME
from relia.inputs.units import hours_in
from relia.kinds.base import MeasureType as Type
from relia.kinds.base import Request
from relia.model.rules import Cause

# A failed state is final for these.
UNTIL_FAILURE = {
    "mttf": Type("MTTF", "The mean time to the first failure; inf when failure is not certain.", power=TIME),
    "reliability": Type("Reliability", "R(t): no failure up to t.", "t"),
    "unreliability": Type("Unreliability", "Q(t), computed directly and never as 1 − R.", "t", higher_is_better=False),
    "failure_density": Type("Failure density", "dQ/dt, from the flow into failed states.", "t", RATE, False),
    "hazard": Type("Hazard", "The density over R(t).", "t", RATE, False),
    "life": Type("Life", "The first time at which R(t) ≤ p; inf if never.", "p", TIME),
    "cause_share": Type(
        "Share of failures",
        "For each cause, the chance that it ends the life. The first listed wins a tie.",
        higher_is_better=False,
    ),
    "cut_set": Type(
        "Cut set probability",
        "For each minimal cut set, the chance of a first failure by t that contains it.",
        "t",
        higher_is_better=False,
    ),
    "rpn": Type(
        "Risk priority number",
        "For each cause, severity × occurrence × detection.",
        "t",
        higher_is_better=False,
        whole=True,
    ),
    "reward_to_failure": Type("Reward until failure", "Each reward, summed until the first failure.", power=None),
}
# Events go on after failure for these.
ONGOING = {
    "availability": Type("Availability", "The chance of being up: in the long run, or at t.", "t?"),
    "unavailability": Type(
        "Unavailability", "The chance of being down, computed directly.", "t?", higher_is_better=False
    ),
    "mean_availability": Type("Mean availability", "The mean over [0, t].", "t"),
    "mean_unavailability": Type("Mean unavailability", "The mean over [0, t].", "t", higher_is_better=False),
    "pfd_avg": Type(
        "PFDavg", "The mean unavailability over [0, t]. The note gives the SIL band.", "t", higher_is_better=False
    ),
    "pfh": Type(
        "PFH", "Entries into failure over [0, t], divided by t. The note gives the SIL band.", "t", RATE, False
    ),
    "outage_frequency": Type(
        "Outage frequency", "Entries into failure per unit of time, in the long run.", "", RATE, False
    ),
    "mean_up_time": Type("Mean up time", "Availability over outage frequency.", power=TIME),
    "mean_down_time": Type("Mean down time", "Unavailability over outage frequency.", "", TIME, False),
    "downtime_per_year": Type("Downtime per year", "Unavailability times 8760 h.", "", TIME, False),
    "reward": Type("Reward", "The expectation of each reward: in the long run, or at t.", "t?", None),
    "total_reward": Type("Total reward", "Each reward, summed over [0, t].", "t", None),
    "count": Type(
        "Expected count",
        "The firings of each event and action over [0, t], instant ones too.",
        "t",
        higher_is_better=False,
    ),
    "reachable_states": Type("Reachable states", "All states, when events go on after failure.", whole=True),
}
SIZES = {
    "states": Type("Working states", "The working states of the chain solved.", whole=True),
    "transitions": Type(
        "Transitions", "Its pairs of states with a rate between them; each cause is one state.", whole=True
    ),
}
MEASURES = SIZES | UNTIL_FAILURE | ONGOING
REWARD_MEASURES = ("reward", "total_reward", "reward_to_failure")
WITHOUT_FAILURE = ("reward", "total_reward", "count", "reachable_states", *SIZES)
ENTRY_MEASURES = ("pfh", "outage_frequency", "mean_up_time", "mean_down_time")
MEANS_OVER_TIME = ("mean_availability", "mean_unavailability", "pfd_avg", "pfh")
OCCURRENCE_SCALE = (1e-6, 1e-5, 1e-4, 5e-4, 2e-3, 1e-2, 2e-2, 5e-2, 1e-1)


def one_year(time_unit: str) -> float:
    return float(hours_in("y") / hours_in(time_unit))


def note_safety_level(rows: Rows, time_unit: str) -> None:
    """The band of IEC 61508-1, tables 2 and 3. A value below the band of SIL 4 still counts as SIL 4."""
    per_hour = rows.measure == "pfh"
    edges = [1e-8, 1e-7, 1e-6, 1e-5] if per_hour else [1e-4, 1e-3, 1e-2, 1e-1]
    values = np.fmax(rows.column("value"), rows.column("upper")) / (float(hours_in(time_unit)) if per_hour else 1)
    bands = np.array(["SIL 4 band.", "SIL 3 band.", "SIL 2 band.", "SIL 1 band.", "No SIL band."], object)
    rows.add_note(bands[np.searchsorted(edges, values * (1 + 1e-12), "right")])


def rank_risk(rows: Rows, cause: Cause, scale: Array, request: Request) -> None:
    """Turn a cause's probability into its risk priority number."""
    assert cause.severity and cause.detection
    severity, detection = (rank.many(request.values, request.count) for rank in (cause.severity, cause.detection))
    chance = np.where(np.isnan(rows.column("value")), rows.column("upper"), rows.column("value"))
    blur = np.minimum(rows.column("error"), 1)
    occurrence, least, most = (1 + np.searchsorted(scale, chance * (1 + side * blur), "right") for side in (0, -1, 1))
    parts = zip(severity, occurrence, detection, chance, strict=True)
    rows.note = np.array(
        [f"Severity {s:g} × occurrence {o} × detection {d:g}; probability {p:.4g}." for s, o, d, p in parts], object
    )
    rows.value, rows.error = severity * occurrence * detection, (most - least) / occurrence
    rows.lower = rows.upper = np.nan
