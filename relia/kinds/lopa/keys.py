"""The keys and measures of a lopa study."""

from functools import partial

from relia.core.measures import MISSED_OR_MET, RATE, MeasureType
from relia.core.sil import SIL_NAMES
from relia.inputs.keys import (
    COLUMNS_KEY,
    FLAG,
    IGNORE_KEY,
    LABEL_KEY,
    PARAMETERS_KEY,
    SOURCE_KEY,
    VALUE,
    either,
    list_of,
    mapping_of,
    one_word,
    section,
    see,
)
from relia.kinds.keys import STUDY_KEYS

_USES = ("uses", list_of(VALUE), "The equipment or people that it depends on. A loop uses its devices.")
LAYER_KEYS = section(
    "layer",
    "a layer",
    ("pfd", VALUE, "Its chance of failing on demand. A layer that is called like a loop needs none."),
    _USES,
    ("control", FLAG, "Whether it is part of the control system, and so counts for 0.1 at best."),
    ("before", FLAG, "Whether it acts before the hazard's 'function', and so spares that a demand."),
    LABEL_KEY,
    SOURCE_KEY,
)
HAZARD_CAUSE_KEYS = section(
    "hazard_cause",
    "a cause of a hazard",
    ("frequency*", VALUE, "How often it happens."),
    ("modifiers", mapping_of(VALUE), "Named chances that the hazard needs besides, such as ignition."),
    ("layers", list_of(VALUE), "The layers and loops that stand against it."),
    _USES,
    LABEL_KEY,
    SOURCE_KEY,
)
HAZARD_KEYS = section(
    "hazard",
    "a hazard",
    ("tolerable*", VALUE, "The frequency that it must not pass."),
    ("function", VALUE, "The loop that must close the gap."),
    ("causes*", mapping_of(see(HAZARD_CAUSE_KEYS)), "What can lead to it."),
    LABEL_KEY,
    SOURCE_KEY,
)
LOPA_KEYS = section(
    "lopa",
    "a lopa study",
    ("kind", one_word("lopa"), "The kind of study."),
    PARAMETERS_KEY,
    ("time_unit", VALUE, "The unit of bare numbers and of results. Default y."),
    (
        "loops",
        either(VALUE, {"type": "object"}),
        "A safety_function study, by its path or in place. Its loops can be layers.",
    ),
    (
        "layers",
        either(VALUE, mapping_of(either(VALUE, see(LAYER_KEYS)))),
        "Layers by name, or a table. A value alone is 'pfd'.",
    ),
    (
        "hazards*",
        either(VALUE, mapping_of(see(HAZARD_KEYS))),
        "Hazards by name, or a worksheet with one cause in each row.",
    ),
    COLUMNS_KEY,
    IGNORE_KEY,
    extends=(STUDY_KEYS,),
)

_Lower = partial(MeasureType, higher_is_better=False, is_answer=False, is_plotted=False)
OF_HAZARDS = {
    "unmitigated_frequency": _Lower(
        "Frequency without the function", "The sum over causes of frequency × modifiers × layers.", power=RATE
    ),
    "required_rrf": _Lower("Required RRF", "That over `tolerable`."),
    "required_sil": _Lower(
        "Required SIL",
        "Its band: above 10 and up to 100 is SIL 1. 5 is past SIL 4.",
        whole=True,
        words=(*SIL_NAMES, "past SIL 4"),
    ),
    "hazard_frequency": _Lower("Hazard frequency", "With the `function`.", power=RATE, is_plotted=True),
    "target_met": _Lower(
        "Target met",
        "1 if that is at most `tolerable`, and else 0.",
        higher_is_better=True,
        whole=True,
        words=MISSED_OR_MET,
    ),
    "demand_rate": _Lower(
        "Demand rate", "On the function: causes times the credited layers that act `before` it.", power=RATE
    ),
}
OF_LOOPS = {
    "loop_required_rrf": _Lower("Required RRF of the loop", "For each function, the greatest over its hazards."),
    "loop_rrf": _Lower(
        "Achieved RRF of the loop", "For each function, one over its own PFDavg.", higher_is_better=True
    ),
}
