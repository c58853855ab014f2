"""The measures of a system. Each is also a method of `Solution`, or if it needs blocks of `ComposedSolution`."""

from dataclasses import replace
from functools import partial
from typing import Any

from relia.core.measures import RATE, TIME
from relia.core.sil import PFD_EDGES, PFH_EDGES_PER_HOUR
from relia.engines.traits import LIFE, MOMENT, SPAN, SystemMeasure

_Good = SystemMeasure
_Bad = partial(SystemMeasure, higher_is_better=False)
_Size = partial(SystemMeasure, whole=True, is_size=True, needs=(), substitute="'unavailability'")

_UNTIL_FAILURE = {
    "states": _Size("Working states", "The working states of the chain solved.", is_answer=False),
    "transitions": _Size(
        "Transitions", "Its pairs of states with a rate between them; each cause is one state.", is_answer=False
    ),
    "mttf": _Good("MTTF", "The mean time to the first failure; inf when failure is not certain.", power=TIME),
    "reliability": _Good("Reliability", "R(t): no failure up to t.", "t", near_one=True),
    "unreliability": _Bad("Unreliability", "Q(t), computed directly and never as 1 − R.", "t"),
    "failure_density": _Bad("Failure density", "dQ/dt, from the flow into failed states.", "t", RATE),
    "hazard": _Bad("Hazard", "The density over R(t).", "t", RATE, undefined_when="R(t) is 0, or too small for a float"),
    "life": _Good("Life", "The first time at which R(t) ≤ p; inf if never.", "p", TIME, joiner="to R ="),
    "cause_share": _Bad(
        "Share of failures",
        "For each cause, the chance that it ends the life. The first listed wins a tie.",
        ranked=True,
        leader="The likeliest cause of failure is",
        is_share=True,
        by_cause=True,
        near_one=True,
    ),
    "cut_set": _Bad(
        "Cut set probability",
        "For each minimal cut set, the chance of a first failure by t that contains it.",
        "t",
        joiner="over",
        ranked=True,
        ranked_alone=True,
        leader="The likeliest cut set is",
        substitute="'cut_set_probability(t)'",
    ),
    "rpn": _Bad(
        "Risk priority number",
        "For each cause, severity × occurrence × detection.",
        "t",
        whole=True,
        joiner="over",
        ranked=True,
        ranked_alone=True,
        leader="The highest risk priority is that of",
        needs=("failure", "ranks"),
        substitute="'downtime_share' or 'outage_share'",
        by_cause=True,
    ),
    "reward_to_failure": _Good(
        "Reward until failure",
        "Each reward, summed until the first failure. A life that never ends counts with what it earns.",
        power=None,
        needs=("failure", "rewards"),
        substitute="'total_reward(t)'",
    ),
}
_MEAN: dict[str, Any] = {"argument": "t", "joiner": "over", "averaged": True}
_ONGOING = {
    "availability": _Good(
        "Availability",
        "The chance of being up: in the long run, or at t.",
        "t?",
        near_one=True,
        opposite="Unavailability",
    ),
    "unavailability": _Bad(
        "Unavailability", "The chance of being down, computed directly.", "t?", curve="unavailability"
    ),
    "mean_availability": _Good(
        "Mean availability", "The mean over [0, t].", near_one=True, opposite="Mean unavailability", **_MEAN
    ),
    "mean_unavailability": _Bad("Mean unavailability", "The mean over [0, t].", curve="unavailability", **_MEAN),
    "max_unavailability": _Bad(
        "Peak unavailability",
        "The highest chance of being down over [0, t], just before tests too.",
        "t",
        joiner="over",
        curve="unavailability",
    ),
    "pfd_avg": _Bad(
        "PFDavg",
        "The mean unavailability over [0, t]. A safety function's has a SIL band.",
        curve="unavailability",
        sil_edges=PFD_EDGES,
        **_MEAN,
    ),
    "pfh": _Bad(
        "PFH",
        "Entries into failure over [0, t], divided by t. A safety function's has a SIL band.",
        power=RATE,
        counts_entries=True,
        sil_edges=PFH_EDGES_PER_HOUR,
        **_MEAN,
    ),
    "outage_frequency": _Bad(
        "Outage frequency", "Entries into failure per unit of time, in the long run.", power=RATE, counts_entries=True
    ),
    "mean_up_time": _Good(
        "Mean up time",
        "Availability over outage frequency.",
        power=TIME,
        counts_entries=True,
        undefined_when="in the long run the system is never up and has no outages",
    ),
    "mean_down_time": _Bad(
        "Mean down time",
        "Unavailability over outage frequency.",
        power=TIME,
        counts_entries=True,
        undefined_when="in the long run the system is never down",
    ),
    "downtime_per_year": _Bad("Downtime per year", "Unavailability times 8760 h.", power=TIME),
    "reward": _Good(
        "Reward", "The expectation of each reward: in the long run, or at t.", "t?", None, needs=("rewards",)
    ),
    "total_reward": _Good(
        "Total reward", "Each reward, summed over [0, t].", "t", None, joiner="over", needs=("rewards",)
    ),
    "count": _Bad(
        "Expected count",
        "The firings of each event and action over [0, t], instant ones too.",
        "t",
        joiner="over",
        ranked=True,
        needs=("events",),
        counts_events=True,
    ),
    "cost_rate": _Bad(
        "Cost rate",
        "The long-run cost per unit of time: of each block, crew and stock that has one, and their sum.",
        power=RATE,
        ranked=True,
        needs=("costs",),
        counts_events=True,
    ),
    "total_cost": _Bad(
        "Total cost",
        "The same costs, summed over [0, t].",
        "t",
        joiner="over",
        ranked=True,
        needs=("costs",),
        counts_events=True,
    ),
    "fill_rate": _Good(
        "Fill rate",
        "For each stock, the share of demands that are met from the shelf: in the long run, or over [0, t].",
        "t?",
        joiner="over",
        near_one=True,
        needs=("stock",),
        counts_events=True,
        undefined_when="no part is asked for",
    ),
    "reachable_states": _Size("Reachable states", "All states, when events go on after failure."),
}
_Plant = partial(_Bad, argument="t?", joiner="over", averaged=True, needs=("production",), has_horizon=True)
_NO_DEMAND = "nothing is demanded"
_PLANTS = {
    "production_availability": _Plant(
        "Production availability",
        "What is delivered over what is demanded (ISO 20815).",
        higher_is_better=True,
        near_one=True,
        opposite="Share of demand not delivered",
        undefined_when=_NO_DEMAND,
    ),
    "shortfall": _Plant("Shortfall", "The amount not delivered (EENS); in the long run, per year.", power=None),
    "shortfall_time": _Plant(
        "Time short",
        "The time during which less is delivered than demanded (LOLE); in the long run, per year.",
        power=TIME,
    ),
    "shortfall_count": _Plant("Spells short", "The number of such spells (LOLF); in the long run, per year."),
    "yearly_production": _Plant(
        "Production availability by year",
        "For each year of the horizon, its production availability.",
        higher_is_better=True,
        is_answer=False,
        is_plotted=False,
        undefined_when=_NO_DEMAND,
    ),
    "production_exceeded": _Plant(
        "Yearly production exceeded",
        "The yearly production availability that is exceeded with chance p, over all whole years. P90 has p = 0.9.",
        argument="p",
        joiner="with chance",
        averaged=False,
        higher_is_better=True,
        near_one=True,
        opposite="Yearly loss not exceeded",
        undefined_when=_NO_DEMAND,
    ),
    "loss_share": _Plant(
        "Share of lost production",
        "For each block and shutdown, the delivery that ending its outage alone would regain, scaled to add up to 1. "
        "The item 'design' is what is short with everything up.",
        ranked=True,
        is_plotted=False,
        leader="The largest share of lost production is that of",
        is_share=True,
        undefined_when="nothing is lost that one repair would regain",
    ),
    "downtime_split": _Plant(
        "Split of downtime",
        "For each block, the shares of its units' downtime: 'part', 'crew', 'repair' and 'planned'; and where it has "
        "such, 'hidden' and 'unrepaired'.",
        needs=("components",),
        is_answer=False,
        is_plotted=False,
        undefined_when="the block is never down",
    ),
    "failures": _Plant(
        "Expected failures",
        "Of each block and mode over [0, t], and their sum.",
        argument="t",
        ranked=True,
        needs=("components",),
    ),
    "present_cost": _Plant(
        "Present cost",
        "The total cost over [0, t], discounted.",
        argument="t",
        ranked=True,
        needs=("costs", "discount"),
    ),
    "crew_use": _Plant(
        "Crew use",
        "For each crew, the share of calendar time that one of them spends on call-outs and work.",
        needs=("crews",),
        undefined_when="the crew has nobody",
    ),
}
_Importance = partial(
    _Bad,
    argument="t?",
    ranked=True,
    needs=("failure", "blocks"),
    composed=MOMENT,
    undefined_when="the system or the block is never down, or never up",
)
_IMPORTANCE = {
    "birnbaum": _Importance(
        "Birnbaum importance",
        "For each block, Q₁ − Q₀: the unavailability given that it is down, less that given that it is up.",
        leader="The system's state hangs most on",
    ),
    "fussell_vesely": _Importance(
        "Fussell–Vesely importance",
        "For each block, (Q − Q₀) / Q, which is also the criticality importance.",
        leader="The highest Fussell–Vesely importance is that of",
    ),
    "raw": _Importance(
        "Risk achievement worth", "For each block, Q₁ / Q.", leader="The highest risk achievement worth is that of"
    ),
    "rrw": _Importance(
        "Risk reduction worth", "For each block, Q / Q₀.", leader="The highest risk reduction worth is that of"
    ),
    "outage_share": _Importance(
        "Share of outages",
        "For each block, the share of outages that its failure starts.",
        leader="The largest share of outages is started by",
        is_share=True,
        counts_entries=True,
    ),
    "downtime_share": _Importance(
        "Share of downtime",
        "For each block, its unavailability × birnbaum, scaled to add up to 1. With t, from the means over [0, t].",
        leader="The largest share of downtime is caused by",
        is_share=True,
        joiner="over",
        composed=SPAN,
    ),
}
_Tree = partial(_Bad, argument="t?", composed=MOMENT, needs=("failure", "blocks"))
_TREES = {
    "cut_set_count": _Tree(
        "Minimal cut sets",
        "Their number, in all and by order, counted without listing them. Negated events are left out.",
        of_cut_sets=True,
        argument="",
        whole=True,
    ),
    "cut_set_probability": _Tree(
        "Cut set probability",
        "For the likeliest minimal cut sets, the chance that all their members are down. For an end state, times the "
        "initiator's frequency; with 'flight', per flight hour.",
        of_cut_sets=True,
        ranked=True,
        ranked_alone=True,
        leader="The likeliest minimal cut set is",
    ),
    "gate_probability": _Tree(
        "Gate probability",
        "For each gate. Without a fault tree: for each cause, and that each group and sub-model is down.",
        needs=("gates",),
        ranked=True,
        is_answer=False,
    ),
    "sequence": _Tree(
        "Sequence",
        "For each sequence of an event tree, its probability, times the initiator's frequency if there is one.",
        power=None,
        needs=("sequences",),
        ranked=True,
    ),
    "end_state": _Tree("End state", "For each end state, the sum of its sequences.", power=None, needs=("end states",)),
}
_TREES |= {
    f"mean_{name}": replace(
        _TREES[name],
        label=f"Mean {_TREES[name].label.lower()}",
        meaning="The mean over [0, t].",
        composed=SPAN,
        **_MEAN,
    )
    for name in ("gate_probability", "sequence", "end_state")
}
_Share = partial(
    _Tree,
    needs=("end states",),
    ranked=True,
    is_plotted=False,
    is_share=True,
    undefined_when="the end state never occurs",
)
_TREES |= {
    "initiator_share": _Share(
        "Share of initiator", "For each event tree, its share of an end state.", leader="The leading initiator is"
    ),
    "sequence_share": _Share(
        "Share of sequence", "For each sequence, its share of its end state.", leader="The leading sequence is"
    ),
    "per_flight_hour": _Tree(
        "Probability per flight hour",
        "The chance of being down at the end of a flight, averaged over the checks' cycle and divided by the flight.",
        argument="",
        power=RATE,
        needs=("failure", "flight"),
    ),
}
# The measures that a large system can have from its modules. Any other takes one chain over all of it.
_COMPOSED = {
    MOMENT: "reliability unreliability failure_density hazard availability unavailability outage_frequency "
    "mean_up_time mean_down_time downtime_per_year reward",
    SPAN: "rpn max_unavailability mean_availability mean_unavailability pfd_avg pfh total_reward",
    LIFE: "mttf life cause_share",
}
MEASURES = _UNTIL_FAILURE | {
    name: replace(one, ongoing=True) for name, one in (_ONGOING | _PLANTS | _IMPORTANCE | _TREES).items()
}
MEASURES |= {name: replace(MEASURES[name], composed=how) for how in _COMPOSED for name in _COMPOSED[how].split()}
