"""The measures of a test plan."""

from typing import Any

from relia.core.measures import TIME
from relia.core.measures import MeasureType as Type

_COUNT: dict[str, Any] = {"higher_is_better": False, "whole": True}
PLANNING = {
    "trials": Type("Trials", "The classical plan, for each element and in all.", **_COUNT),
    "required_reliability": Type(
        "Required reliability", "What one unit must show.", higher_is_better=False, is_answer=False
    ),
    "trials_saved": Type(
        "Trials saved", "Against the same element with no redundancy.", whole=True, ranked=True, ranked_alone=True
    ),
    "consumer_risk": Type(
        "Consumer's risk",
        "The classical plan's worst-case chance of passing a system that misses the target.",
        bracketed=True,
        higher_is_better=False,
    ),
    "guaranteed_trials": Type(
        "Guaranteed trials",
        "The cheapest plan found whose worst-case risk is within 1 − confidence.",
        ranked=True,
        **_COUNT,
    ),
    "guaranteed_risk": Type("Guaranteed risk", "That plan's worst-case risk.", higher_is_better=False, bracketed=True),
}
EVALUATION = {
    "reliability_bound": Type(
        "Reliability bound", "The lower confidence bound for one unit of each element, and for the system."
    ),
    "classical_bound": Type(
        "Classical bound", "The least of the elements' bounds. It can be too high.", is_answer=False
    ),
    "accepted": Type(
        "Accepted", "1 or 0, with the reason in the note.", whole=True, words=("no", "yes"), is_answer=False
    ),
    "trials_remaining": Type("Trials remaining", "Further successes that would lead to acceptance.", **_COUNT),
}
TIMED = {
    "test_time": Type("Test time", "The time on test that shows the MTBF.", "", TIME, False),
    "mtbf_bound": Type("MTBF bound", "The lower confidence bound from the observed hours and failures.", power=TIME),
}
TWO_RISKS = {
    "producer_risk": Type(
        "Producer's risk",
        "The chance that the plan rejects what the `producer` expects to pass.",
        higher_is_better=False,
    ),
}
WALD = {
    "wald_slope": Type(
        "Wald's slope",
        "The failures per trial, or per unit of time, by which both limits rise.",
        power=None,
        is_answer=False,
    ),
    "wald_accept": Type(
        "Wald's limit of acceptance",
        "At the trials or hours so far, it accepts with this many failures or fewer.",
        is_answer=False,
    ),
    "wald_reject": Type("Wald's limit of rejection", "It rejects with this many or more.", is_answer=False),
    "wald_decision": Type(
        "Wald's decision",
        "1 to accept, −1 to reject, 0 to go on. In a log, the first limit met decides.",
        whole=True,
        words=("goes on", "accepts", "rejects"),
        is_answer=False,
    ),
}
OTHERS = {
    "allowed_failures": Type(
        "Allowed failures",
        "The failures that go with 'trials'; a two-risk plan chooses them.",
        whole=True,
        is_answer=False,
    ),
    "pass_probability": Type(
        "Chance of passing",
        "The chance of passing the classical plan if every unit has reliability p.",
        "p",
        joiner="for",
    ),
    "redundancy": Type("Redundancy k", "Each element's k, with its interval when it is sampled.", ranked=True),
}
