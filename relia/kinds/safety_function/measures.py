"""The measures of a safety function."""

from functools import partial

from relia.core.measures import MISSED_OR_MET, RATE, MeasureType
from relia.core.sil import SIL_NAMES

_Lower = partial(MeasureType, argument="t?", higher_is_better=False, joiner="over", averaged=True)
_Support = partial(_Lower, is_answer=False, is_plotted=False)
_Level = partial(_Support, higher_is_better=True, whole=True)
_Sil = partial(_Level, words=SIL_NAMES)

MEASURES = {
    "pfd_avg": _Lower("PFDavg", "The mean chance of being unable to act, over the mission or over [0, t]."),
    "rrf": _Lower("Risk reduction factor", "One over `pfd_avg`.", higher_is_better=True, is_plotted=False),
    "pfd_max": _Lower("Highest PFD", "The peak of that chance.", is_plotted=False),
    "pfd_share": _Support("Share of PFDavg", "Each subsystem's `pfd_avg` over their sum."),
    "pfh": _Lower("PFH", "The mean over time of the frequency of dangerous failure while able to act.", power=RATE),
    "pfd_avg_iec": _Support("Simplified PFDavg", "By IEC 61508-6, annex B. Null where legs differ or share a device."),
    "pfh_iec": _Support("Simplified PFH", "Likewise.", power=RATE),
    "spurious_trip_rate": _Lower(
        "Spurious trip rate", "How often safe failures trip it, in the long run.", argument="", power=RATE
    ),
    "sff": _Level("Safe failure fraction", "For each subsystem: 1 − `du` over all rates.", argument="", whole=False),
    "hft": _Level(
        "Hardware fault tolerance",
        "For each subsystem: how many devices may fail. N − M, unless legs share one.",
        argument="",
    ),
    "sil_probability": _Sil("SIL by probability", "0 to 4: the band of `pfd_avg`, or in high demand of `pfh`."),
    "sil_architecture": _Sil("SIL by architecture", "The highest that the fault tolerance allows.", argument=""),
    "sil_capability": _Sil("SIL by capability", "The least `sc` of the devices that state one.", argument=""),
    "sil": _Sil("SIL", "The least of those three that are known. Its note says which limits it."),
    "target_met": _Level(
        "Target met", "1 if the `target` is reached or there is none, and else 0.", words=MISSED_OR_MET
    ),
}
