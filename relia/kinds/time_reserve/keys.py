"""The keys of a time_reserve study."""

from relia.inputs.keys import (
    DISTRIBUTION_KEYS,
    PARAMETERS_KEY,
    TIME_UNIT_KEY,
    VALUE,
    list_of,
    mapping_of,
    one_word,
    section,
    see,
)
from relia.kinds.keys import STUDY_KEYS

RESERVE_KEYS = section(
    "reserve",
    "a reserve",
    ("per_repair", VALUE, "Granted afresh for every repair."),
    ("total", VALUE, "Shared by all repairs."),
)
REPAIR_KEYS = section(
    "repair",
    "a repair time",
    ("mean", VALUE, "The mean."),
    ("sd", VALUE, "The standard deviation. 0 is a fixed time."),
    ("second_moment", VALUE, "The mean square, in place of 'sd'."),
    ("max", VALUE, "The longest possible repair."),
    ("observed", list_of(VALUE), "Repair times, or a CSV or xlsx table of them. Their moments are used."),
    ("column", VALUE, "The column of that table. Default: the one headed like 'repair time' or 'duration'."),
    extends=(DISTRIBUTION_KEYS,),
)
FAULT_KEYS = section(
    "fault",
    "a kind of fault",
    ("rate*", VALUE, "How often it happens in working time."),
    ("repair*", see(REPAIR_KEYS), "What is known of its repair time."),
)
TIME_RESERVE_KEYS = section(
    "time_reserve",
    "a time_reserve study",
    ("kind", one_word("time_reserve"), "The kind of study."),
    PARAMETERS_KEY,
    TIME_UNIT_KEY,
    ("reserve*", see(RESERVE_KEYS), "The time that repairs may take."),
    ("faults*", mapping_of(see(FAULT_KEYS)), "The kinds of fault."),
    extends=(STUDY_KEYS,),
)
