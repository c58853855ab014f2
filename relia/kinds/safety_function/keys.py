"""The keys of a safety_function study."""

from relia.inputs.keys import (
    COLUMNS_KEY,
    FLAG,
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

DEVICE_KEYS = section(
    "device",
    "a device",
    ("sd", VALUE, "The rate of safe detected failures. Each of the four rates is 0 if left out."),
    ("su", VALUE, "The rate of safe undetected failures."),
    ("dd", VALUE, "The rate of dangerous detected failures."),
    ("du", VALUE, "The rate of dangerous undetected failures."),
    ("type", VALUE, "A or B, as in IEC 61508-2. Default B."),
    ("shared", FLAG, "Whether it is one item in all the legs, subsystems and loops that name it, or a copy in each."),
    ("coverage", VALUE, "The share of its 'du' that the fullest test finds, whatever that test's own 'coverage'."),
    ("partial_coverage", VALUE, "The same for the lesser tests."),
    ("useful_life", VALUE, "After each such time it is as new. Default: the mission."),
    ("route", VALUE, "1H or 2H, in place of the study's 'architecture'."),
    (
        "fmeda",
        either(VALUE, {"type": "object"}),
        "An fmeda study, by its path or in place, which gives the four rates.",
    ),
    ("goal", VALUE, "Which of that study's safety goals, if it has several."),
    ("sc", VALUE, "Its systematic capability, 1 to 4."),
    SOURCE_KEY,
    LABEL_KEY,
)
TEST_KEYS = section(
    "proof_test",
    "a proof test",
    ("every*", VALUE, "Its interval."),
    ("coverage", VALUE, "The share of 'du' that it finds, with all that lesser tests find. Default 1."),
    ("staggered", FLAG, "Whether the legs are tested in turn, evenly spread over the interval."),
    ("bypass", VALUE, "For how long a leg cannot act while it is tested. The legs are bypassed one after another."),
)
_MEMBER = either(VALUE, {"type": "object"})
SUBSYSTEM_KEYS = section(
    "subsystem",
    "a subsystem",
    ("vote", VALUE, "Such as 2oo3: it acts while 2 of its 3 legs can. Default 1oo1."),
    ("leg", list_of(_MEMBER), "The devices in series in each leg. One may be a subsystem, with its own vote or tests."),
    ("legs", list_of(list_of(_MEMBER)), "The devices of each leg, where legs differ."),
    ("beta", VALUE, "The share of undetected and of safe failures that take all legs. Needed if N > M."),
    (
        "beta_int",
        VALUE,
        "In place of 'beta': the figure of IEC 61508-6, annex D. It and 'beta_d' are scaled by table D.5.",
    ),
    ("beta_d", VALUE, "The same for dangerous detected failures. Default half of 'beta'."),
    ("mttr", VALUE, "The mean time to mend a detected or a safe failure."),
    ("mrt", VALUE, "The mean time to mend a fault that a test finds. Default 'mttr'."),
    ("on_detected", one_word("repair", "trip"), "What a dangerous detected failure leads to. Default repair."),
    ("tests", list_of(see(TEST_KEYS)), "The proof tests, from the least to the fullest."),
    SOURCE_KEY,
    LABEL_KEY,
)
SAFETY_FUNCTION_KEYS = section(
    "safety_function",
    "a safety_function study",
    ("kind", one_word("safety_function"), "The kind of study."),
    PARAMETERS_KEY,
    TIME_UNIT_KEY,
    ("mission", VALUE, "The time until all devices are as new again. Needed, unless the register gives it."),
    ("demand", VALUE, "'low' (default), or 'high' or 'continuous', where the SIL follows 'pfh'."),
    ("target", VALUE, "What must be reached, such as 'SIL 2' or 'RRF 500'."),
    ("architecture", VALUE, "The rules for hardware fault tolerance: '1H' (default), '2H' or 'IEC 61511'."),
    ("devices*", list_of(either(VALUE, mapping_of(see(DEVICE_KEYS)))), "Devices by name, or CSV or xlsx tables."),
    ("subsystems*", either(VALUE, mapping_of(see(SUBSYSTEM_KEYS))), "Subsystems in series, or a register as a table."),
    COLUMNS_KEY,
    IGNORE_KEY,
    extends=(STUDY_KEYS,),
)
