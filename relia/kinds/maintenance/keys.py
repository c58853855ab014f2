"""The keys and measures of a maintenance study."""

from functools import partial

from relia.core.measures import MISSED_OR_MET, PLAIN, RATE, TIME, MeasureType
from relia.engines.simulation.settings import SIMULATION_KEYS
from relia.formats.keys import MODEL_KEYS
from relia.inputs.keys import VALUE, either, mapping_of, one_word, section, see
from relia.kinds.keys import STUDY_KEYS

MODE_LIMIT_KEYS = section(
    "mode_limits",
    "the limits of a mode",
    ("unavailability", VALUE, "The greatest share of the time for which a unit may be down.", PLAIN),
    ("failure_rate", VALUE, "How often a unit may fail at most.", RATE),
)
MAINTENANCE_KEYS = section(
    "maintenance",
    "a maintenance study",
    ("kind", one_word("maintenance"), "The kind of study."),
    (
        "model*",
        either(VALUE, see(MODEL_KEYS)),
        "A YAML model. Its 'replace', 'inspect' and 'hidden' are the tasks to choose from.",
    ),
    ("limits", mapping_of(see(MODE_LIMIT_KEYS)), "For blocks and modes, by name: what any choice must meet."),
    ("simulation", see(SIMULATION_KEYS), "Settings of the check on the whole plant."),
    extends=(STUDY_KEYS,),
)
_Listed = partial(MeasureType, higher_is_better=False, is_answer=False, is_plotted=False)
MAINTENANCE_MEASURES = {
    "task_interval": _Listed(
        "Interval", "For each mode, that of its task, which the note names; inf to run to failure.", power=TIME
    ),
    "yearly_cost": _Listed("Yearly cost", "Of each mode with its task, were it alone; and their sum.", is_answer=True),
    "saving": _Listed(
        "Yearly saving", "Against running to failure, with a 90% interval; and their sum.", higher_is_better=True
    ),
    "crew_hours": _Listed("Crew hours a year", "The hours of repairs, planned ones too, for each crew."),
    "limits_met": _Listed(
        "Limits met",
        "1 or 0: for each mode with 'limits', on the whole plant; and for all.",
        whole=True,
        words=MISSED_OR_MET,
        higher_is_better=True,
    ),
    "plant_cost": _Listed("Yearly cost of the plant", "With the chosen tasks, and crews and stocks shared."),
}
