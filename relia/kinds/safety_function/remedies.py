"""The usual changes to a loop that misses its target. Each is tried, and told only if it would do."""

from collections.abc import Callable, Iterator
from dataclasses import replace

import numpy as np

from relia.core.errors import InputError, quote
from relia.expressions.expression import apply, number
from relia.expressions.units import format_quantity, hours_in
from relia.inputs.scope import Quantity
from relia.kinds.safety_function.figures import Figures
from relia.kinds.safety_function.loop import TABLE_D5, ProofTest, Subsystem
from relia.kinds.safety_function.verification import CAPABILITY, Verification

_MOST_TRIED, _SHORTER = 2, (2, 4)
# Assumed where the loop gives none.
_PARTIAL_COVERAGE, _BETA = 0.6, 0.1
Change = tuple[str, Subsystem]


def _in_words(time: float, unit: str) -> str:
    months = time * float(hours_in(unit) / hours_in("mo"))
    return format_quantity(months, "mo", 3) if months >= 1 else format_quantity(time, unit, 3)


def _shorter(test: ProofTest, times: int) -> ProofTest:
    return test._replace(every=Quantity(apply("/", test.every.expr, times), test.every.place))


def _intervals(one: Subsystem, figures: Figures) -> Iterator[Change]:
    for times in _SHORTER if one.tests else ():
        every = max(test.every.positive(figures.values) for test in one.tests) / times
        lesser = ", and its lesser tests as much more often" * (len(one.tests) > 1)
        changed = replace(one, tests=tuple(_shorter(test, times) for test in one.tests))
        yield f"test {quote(one.name)} every {_in_words(every, figures.time_unit)}{lesser}", changed


def _partial_tests(one: Subsystem, figures: Figures) -> Iterator[Change]:
    if len(one.tests) == 1:
        test = _shorter(one.tests[0], 4)._replace(coverage=Quantity(number(_PARTIAL_COVERAGE), one.place), bypass=None)
        unless = ", or a device's own 'partial_coverage'" * any(
            "partial_coverage" in device.upkeep for device in one.devices
        )
        every = _in_words(test.every.positive(figures.values), figures.time_unit)
        words = f"give {quote(one.name)} a partial test every {every} that finds {100 * _PARTIAL_COVERAGE:g}%{unless}"
        yield words, replace(one, tests=(test, *one.tests))


def _more_legs(one: Subsystem, _: Figures) -> Iterator[Change]:
    changed = replace(one, legs=(*one.legs, one.legs[-1]))
    if len(one.legs) > 1 and one.figures.keys() & {"beta", "beta_int"}:
        if "beta_int" not in one.figures or changed.vote in TABLE_D5:
            yield f"make {quote(one.name)} {changed.vote}", changed
    else:
        figures = {key: value for key, value in one.figures.items() if not key.startswith("beta")}
        changed = replace(changed, figures=figures | {"beta": Quantity(number(_BETA), one.place)})
        yield f"make {quote(one.name)} {changed.vote}, with a β of {100 * _BETA:g}%", changed


def remedies(found: Verification, would_do: Callable[[Verification], bool]) -> list[str]:
    """For the subsystems with the largest shares, and the one whose architecture allows least."""
    loop, figures, texts = found.loop, found.figures, []
    ranked = np.argsort(-found.deciding(figures.mission).value[1:])[:_MOST_TRIED].tolist()
    for position in dict.fromkeys([*ranked, int(found.sil_architecture(0).value[1:].argmin())]):
        for way in (_intervals, _partial_tests, _more_legs):
            for words, changed in way(loop.subsystems[position], figures):
                other = replace(
                    loop, subsystems=(*loop.subsystems[:position], changed, *loop.subsystems[position + 1 :])
                )
                try:
                    tried = Verification(
                        Figures(other, figures.values, figures.time_unit), found.route, found.solve, False
                    )
                    if would_do(tried):
                        texts.append(f"{words} ({tried.figure})")
                        break
                except InputError:
                    break
    return texts


def any_of(remedies: list[str]) -> str:
    return f"{'Any one of these' if len(remedies) > 1 else 'This'} would do: {'; or '.join(remedies)}."


def what_to_change(found: Verification) -> str:
    """'' for a loop that meets its target."""
    mission, target = found.figures.mission, found.loop.target
    if not target or found.meets_target(mission):
        return ""
    capability = found.barriers(mission)[CAPABILITY]
    if capability.level is not None and capability.level < target.level:
        return f"No test or vote can make up for this: {capability.reason}. It takes devices of SC {target.level}."
    if texts := remedies(found, lambda tried: tried.meets_target(mission)):
        return any_of(texts)
    return "No one of the usual remedies would do: tests four times as often, a partial test, or one more leg."
