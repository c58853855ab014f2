"""The keys and measures of an fmeda study."""

from functools import partial

from relia.core.measures import MISSED_OR_MET, RATE, MeasureType
from relia.inputs.keys import (
    COLUMNS_KEY,
    IGNORE_KEY,
    LABEL_KEY,
    PARAMETERS_KEY,
    SOURCE_KEY,
    TIME_UNIT_KEY,
    VALUE,
    either,
    list_of,
    mapping_of,
    one_word,
    section,
    see,
)
from relia.kinds.keys import STUDY_KEYS

ASIL_NAMES = ("QM", "ASIL A", "ASIL B", "ASIL C", "ASIL D")
_BY_GOAL = either(VALUE, mapping_of(VALUE))
PART_KEYS = section(
    "fmeda_part",
    "a part",
    ("rate", VALUE, "Its failure rate. Default: that of its 'type'."),
    ("type", VALUE, "Its type, by which it gets a rate and modes."),
    ("count", VALUE, "How many such parts the row stands for. Default 1."),
    LABEL_KEY,
    SOURCE_KEY,
)
MODE_KEYS = section(
    "fmeda_mode",
    "a failure mode",
    ("part", VALUE, "The part that has it."),
    ("type", VALUE, "Without 'part': it is a mode of every part of this type that has no such row of its own."),
    ("mode*", VALUE, "Its name."),
    ("share", VALUE, "Its share of the part's rate. Default: that under 'types', or 1 for a part's only mode."),
    ("rate", VALUE, "On one sheet without 'parts': the rate of the whole part."),
    ("mode_rate", VALUE, "The rate of this mode alone, in place of 'rate' and 'share'."),
    ("effect", _BY_GOAL, "dangerous, multiple, safe or none; or one for each safety goal."),
    ("coverage", _BY_GOAL, "The share that a safety mechanism detects or controls. Default 0."),
    ("latent_coverage", _BY_GOAL, "The share of covered and multiple faults that do not stay latent. Default 0."),
    ("mechanism", _BY_GOAL, "The part that gives the 'coverage', for the PMHF."),
    LABEL_KEY,
    SOURCE_KEY,
)
TYPE_KEYS = section(
    "fmeda_type",
    "a row of types",
    ("type*", VALUE, "The type of part."),
    ("rate", VALUE, "The failure rate of such a part."),
    ("mode", VALUE, "One of its modes."),
    ("share", VALUE, "The share of that mode."),
    LABEL_KEY,
    SOURCE_KEY,
)
FMEDA_KEYS = section(
    "fmeda",
    "an fmeda study",
    ("kind", one_word("fmeda"), "The kind of study."),
    PARAMETERS_KEY,
    TIME_UNIT_KEY,
    ("target", _BY_GOAL, "The ASIL to reach, such as 'ASIL B'; or one for each safety goal."),
    ("lifetime", VALUE, "The time in operation, for 'pmhf' and 'asil'."),
    (
        "parts",
        either(VALUE, mapping_of(either(VALUE, see(PART_KEYS)))),
        "Parts by name, or a bill of materials as a table.",
    ),
    ("modes*", list_of(either(VALUE, see(MODE_KEYS))), "Failure modes, or tables of them."),
    ("types", list_of(either(VALUE, see(TYPE_KEYS))), "Rates and shares by type of part, or tables of them."),
    COLUMNS_KEY,
    IGNORE_KEY,
    extends=(STUDY_KEYS,),
)

_Rate = partial(MeasureType, power=RATE, higher_is_better=False, is_answer=False, is_plotted=False)
_Share = partial(MeasureType, is_answer=False, near_one=True)
_Level = partial(MeasureType, whole=True, is_answer=False, is_plotted=False)
MEASURES = {
    "spfm": _Share("SPFM", "The single-point fault metric: 1 − residual rate over that of all parts with an effect."),
    "lfm": _Share("LFM", "The latent fault metric: 1 − latent rate over the rest."),
    "pmhf": _Rate("PMHF", "The chance of a violation within the `lifetime`, per unit of time.", is_plotted=True),
    "asil": _Level(
        "ASIL",
        "1 to 4 for A to D: the highest that those three allow.",
        words=ASIL_NAMES,
    ),
    "target_met": _Level(
        "Target met", "1 if the `target` is reached or there is none, and else 0.", words=MISSED_OR_MET
    ),
    "residual_rate": _Rate("Residual rate", "Dangerous faults that are not covered."),
    "latent_rate": _Rate("Latent rate", "Covered and multiple faults that stay latent."),
    "du": _Rate("λDU", "Dangerous undetected failures, by IEC 61508."),
    "dd": _Rate("λDD", "Dangerous detected failures."),
    "su": _Rate("λSU", "Safe undetected failures."),
    "sd": _Rate("λSD", "Safe detected failures."),
    "sff": _Share("Safe failure fraction", "1 − `du` over those four.", is_plotted=False),
    "diagnostic_coverage": _Share("Diagnostic coverage", "`dd` over `dd` and `du`.", is_plotted=False),
}
