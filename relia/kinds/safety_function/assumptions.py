"""What a loop's numbers rest on, in words. Only what applies to the loop is said."""

from collections.abc import Iterator

from relia.core.errors import quote
from relia.core.text import listed
from relia.kinds.safety_function import levels
from relia.kinds.safety_function.verification import Verification


def assumptions(found: Verification) -> Iterator[str]:
    groups = found.groups
    yield "The subsystems are in series. One that votes MooN acts while M of its N legs can."
    yield (
        "Failure rates are constant. All devices are as new at the start, and last the mission or their 'useful_life'."
    )
    yield (
        "A leg's rates are the sums of its devices'. Each way of failing is an independent event, "
        "and a leg cannot act while any dangerous fault holds."
    )
    yield "Repair times are exponential, and no repair waits for another. A repair mends only the fault at hand."
    yield "The plant runs on during repairs, with the same vote."
    if found.has_bypasses:
        yield "A leg cannot act during the bypass that ends with its test. That counts in the PFD, and not in the PFH."
    else:
        yield "Bypasses for tests are not counted."
    if any(one.inner for one in groups):
        yield "A vote within a leg counts in that leg's common cause with the faults that fail it alone."
    for own in (one for outer in found.loop.subsystems for one in outer.with_inner if "beta_int" in one.figures):
        checked = "" if own.vote in ("1oo2", "2oo3") else ", which was not checked against a source"
        yield f"In {quote(own.name)}, β is βint × {own.beta_factor:g}, the factor of table D.5 for {own.vote}{checked}."
    if names := [quote(one.written.name) for one in groups if not one.written.trips_on_detected and one.total.dd]:
        yield f"In {listed(names, 100)}, a dangerous detected fault is noticed at once and mended in a mean time MTTR."
    if names := [quote(one.written.name) for one in groups if one.written.trips_on_detected]:
        yield f"In {listed(names, 100)}, a dangerous detected fault trips its leg, and so counts as a safe failure."
    if any(one.tests for one in groups):
        yield (
            "Tests cause no fault. A fuller test finds all that a lesser one finds. "
            "A fault found is mended in a mean time MRT, and its leg stays down meanwhile."
        )
    for one in groups:
        share, tests = one.layers()[-1]
        if not tests and one.total.du:
            yield f"In {quote(one.written.name)}, {100 * share:.4g}% of the undetected faults are never found."
    if names := [quote(one.written.name) for one in groups if any(test.is_staggered for test in one.tests)]:
        yield f"In {listed(names, 100)}, staggered tests are spread evenly, and the first of them finds a common fault."
    if any(one.beta or one.beta_d for one in groups):
        yield (
            "A share β of each undetected and each safe rate, and βD of the dangerous detected rate, takes all legs "
            "of a subsystem at once. The legs keep the rest."
        )
    if names := [quote(one.written.name) for one, judged in zip(groups, found.judged, strict=True) if judged != one]:
        yield f"In {listed(names, 100)}, β would make dangerous failure look less likely, and so gets no credit."
    if any(one.written.needed == 1 and (one.beta or one.beta_d) for one in groups):
        yield "Where one leg's safe failure trips the loop, β gets no credit in the rate of spurious trips."
    for written in found.loop.subsystems:
        for device, legs in written.shared.items():
            yield f"In {quote(written.name)}, {device.name} is one item, whose failure takes {len(legs)} legs at once."
    if names := [quote(one.written.name) for one in groups if len(set(one.legs)) > 1]:
        yield f"The legs of {listed(names, 100)} differ, so β applies to the geometric mean of their rates."
    for device in (one for one in found.loop.devices if one.is_shared):
        if len(names := [quote(one.name) for one in found.loop.subsystems if device in one.devices]) > 1:
            yield f"{device.name} is one item in {listed(names, 100)}, and the tests of each find its faults."
    yield "No other fault is common to two subsystems, or to this loop and another or the cause of the demand."
    yield (
        "Safe failures neither help nor harm the function, and dangerous ones do not change how often it trips. "
        "A subsystem trips when M of its legs are in a safe failure, each mended in a mean time MTTR."
    )
    if found.loop.is_high_demand:
        yield "PFH is the mean over the mission of the frequency of dangerous failure while the loop is able to act."
    else:
        yield "Demands come less than once a year, at random times, and none of them reveals a fault."
    routes = {one.route or found.route for one in found.loop.devices}
    if levels.ROUTE_1H in routes:
        yield "Route 1H is applied to each device, with the fault tolerance of its subsystem."
    if levels.ROUTE_2H in routes:
        yield "The other conditions of route 2H, on field data and on diagnostics, are met."
    if levels.IEC_61511 in routes:
        yield "The other conditions of IEC 61511-1, 11.4, on diagnostics and on the quality of the data, are met."
    yield (
        "Systematic capability is taken as stated, with no credit for redundancy. A SIL claim also needs the rest of "
        "the safety life cycle, which no calculation shows."
    )
