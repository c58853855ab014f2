"""The keys and measures of a life_data study."""

from functools import partial

from relia.core.measures import RATE, TIME, MeasureType
from relia.inputs.keys import (
    COLUMNS_KEY,
    FIELD_DATA_ROWS,
    IGNORE_KEY,
    LIFE_DATA,
    PARAMETERS_KEY,
    TIME_UNIT_KEY,
    VALUE,
    list_of,
    one_word,
    section,
    see,
)
from relia.kinds.keys import STUDY_KEYS

GROWTH_KEYS = section(
    "growth",
    "a record of repaired systems",
    ("data*", LIFE_DATA, "The age of the system at each failure. A column 'system' tells several apart."),
    ("until", VALUE, "The age to which each system was watched. Default: its last row."),
    COLUMNS_KEY,
    IGNORE_KEY,
)
LIFE_DATA_KEYS = section(
    "life_data",
    "a life_data study",
    ("kind", one_word("life_data"), "The kind of study."),
    PARAMETERS_KEY,
    TIME_UNIT_KEY,
    *FIELD_DATA_ROWS,
    ("by", VALUE, "A column whose groups are fitted apart, each as a scenario."),
    (
        "distributions",
        list_of(VALUE),
        (
            "Of weibull, lognormal, exponential (the default three), "
            "gamma, normal, weibull_limited, weibull3 and weibull_mixture."
        ),
    ),
    ("shape", VALUE, "The shape of the Weibull, if it is known."),
    ("confidence", VALUE, "That of the two-sided bounds. Default 0.9."),
    ("growth", see(GROWTH_KEYS), "In place of 'data': fit Crow–AMSAA to the failures of repaired systems."),
    extends=(STUDY_KEYS,),
)
_Support = partial(MeasureType, is_answer=False, is_plotted=False)
LIFE_MEASURES = {
    "parameters": _Support("Parameters", "Of each distribution, with items such as `weibull.shape`.", power=None),
    "life": MeasureType("Life", "The age that a share p survives.", "p", TIME, joiner="to R ="),
    "reliability": MeasureType("Reliability", "The chance of surviving the age t.", "t", near_one=True),
    "unreliability": MeasureType("Unreliability", "The chance of failing by the age t.", "t", higher_is_better=False),
    "hazard": MeasureType("Hazard", "The rate of failure at the age t.", "t", RATE, False),
    "mttf": MeasureType("MTTF", "The mean life.", power=TIME),
    "aicc": _Support(
        "AICc", "Akaike's criterion, corrected for the number of units. Lower is better.", higher_is_better=False
    ),
    "log_likelihood": _Support("Log-likelihood", "At its maximum, with densities per unit of time."),
}
FORECAST = {
    "forecast": MeasureType(
        "Expected failures",
        "Among the surviving units within a further t, with a prediction interval.",
        "t",
        higher_is_better=False,
        joiner="within",
    ),
}
STRESS_MEASURES = {
    "stress_coefficient": _Support(
        "Stress coefficient", "In eV, or n or b of its law, with items such as `lognormal.celsius`."
    ),
    "acceleration_factor": _Support(
        "Acceleration factor", "The life in use over that at each level tested, with items such as `celsius=80`."
    ),
}
FLEET_MEASURES = {
    "mean_count": MeasureType(
        "Mean failures of one system",
        "The failures of one system by the age t, free of any model.",
        "t",
        higher_is_better=False,
        joiner="by",
    ),
}
GROWTH_MEASURES = {
    "growth_shape": MeasureType(
        "Growth shape", "β in N(t) = λ·t^β. Below 1, failures are getting rarer.", higher_is_better=False
    ),
    "current_mtbf": MeasureType("Current MTBF", "One over the rate of failures at the end of the record.", power=TIME),
    "trend_test": _Support(
        "Trend test", "A standard normal score if there is no trend; negative if failures are getting rarer."
    ),
}
