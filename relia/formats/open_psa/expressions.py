"""Open-PSA's numbers: expressions, parameters with units, built-in laws and random deviates."""

import math
from collections.abc import Callable
from functools import reduce
from itertools import pairwise

from relia.core.errors import quote
from relia.core.measures import RATE, TIME
from relia.expressions.expression import ONE, ZERO, Expr, apply, combine, evaluate, named, names_in, number
from relia.expressions.parser import one_minus
from relia.formats.interpretation import Interpretation
from relia.formats.open_psa.definitions import PARAMETER, Definition, Definitions
from relia.formats.open_psa.elements import XmlElement
from relia.formats.open_psa.units import PLAIN_UNITS, UNITS, UnitTrace, of_number, of_operation
from relia.inputs.distributions import Distribution, Histogram
from relia.inputs.parameters import Parameter
from relia.inputs.scope import Quantity, dependency_order
from relia.model.rules import MISSION_TIME
from relia.model.system import unused_name

_OF_ONE = (
    "neg",
    "abs",
    "exp",
    "log",
    "log10",
    "sqrt",
    "ceil",
    "floor",
    "not",
    "sin",
    "cos",
    "tan",
    "sinh",
    "cosh",
    "tanh",
    "acos",
    "asin",
    "atan",
)
_OF_TWO = {"pow": "**", "eq": "==", "df": "!=", "lt": "<", "gt": ">", "leq": "<=", "geq": ">="}
_OF_ANY = {"add": "+", "sub": "-", "mul": "*", "div": "/", "min": "min", "max": "max", "and": "and", "or": "or"}
# For each built-in and number of arguments, the power of time of each.
BUILT_INS: dict[str, dict[int, tuple[int, ...]]] = {
    "exponential": {2: (RATE, TIME)},
    "GLM": {4: (0, RATE, RATE, TIME)},
    "Weibull": {4: (TIME, 0, TIME, TIME)},
    "periodic-test": {
        4: (RATE, TIME, TIME, TIME),
        5: (RATE, RATE, TIME, TIME, TIME),
        11: (RATE, RATE, RATE, TIME, TIME, 0, TIME, 0, 0, 0, TIME),
    },
}
_DEVIATES = {
    "uniform": ("min", "max"),
    "normal": ("mean", "sd"),
    "gamma": ("shape", "scale"),
    "beta": ("alpha", "beta"),
}
_TRUTH = {"true": 1.0, "1": 1.0, "false": 0.0, "0": 0.0}


def constant(element: XmlElement) -> float:
    text = element["value"]
    try:
        value = _TRUTH[text.lower()] if element.tag in ("bool", "constant") else float(text)
    except (KeyError, ValueError):
        value = math.nan
    if not math.isfinite(value) or "_" in text:
        raise element.error(
            f"{quote(text)} is no value for <{element.tag}>", "Write a number with a point, or true or false."
        )
    return value


def _references(element: XmlElement) -> list[XmlElement]:
    return [element] if element.tag == PARAMETER else [one for child in element.children for one in _references(child)]


class Numbers:
    """It makes the model's `parameters`. Each deviate is one, at its mean, with its distribution in `uncertain`."""

    def __init__(self, definitions: Definitions, chosen: Interpretation) -> None:
        self.definitions, self.chosen, self.parameters = definitions, chosen, dict[str, Parameter]()
        self.uncertain: dict[str, Distribution | Histogram] = {}
        # What is being read, which deviates are named after; and in an event tree, the answer to a test of its path.
        self.owner = ""
        self.test: Callable[[XmlElement], bool] | None = None
        self.taken, self._values, self._units = (
            set(definitions.events.all),
            dict[str, Expr](),
            dict[str, tuple[int, float]](),
        )
        self._traces: dict[str, UnitTrace] = {}
        # While an expression is read: whether its parameters are taken in hours, or as they were written.
        self._converts = False
        known = definitions.parameters
        needs = {
            name: {known.find(use, one.within).name for use in _references(one.element)}
            for name, one in known.all.items()
        }
        for name in dependency_order(needs, {name: one.element.place for name, one in known.all.items()}):
            self._define(known.all[name])

    def _declare(self, wanted: str, value: Expr, element: XmlElement) -> Expr:
        self.taken.add(name := unused_name(wanted, self.taken))
        self.parameters[name] = Parameter(element.place, [Quantity(value, element.place)], element.label)
        return named(name)

    def _define(self, definition: Definition) -> None:
        element, name, unit = definition.element, definition.name, definition.element.attributes.get("unit", "float")
        if unit not in (*UNITS, *PLAIN_UNITS):
            raise element.error(
                f"the unit {quote(unit)} is not read", f"Use one of: {', '.join((*UNITS, *PLAIN_UNITS))}."
            )
        content, (power, size) = element.only_child(), UNITS.get(unit, (0, 1.0))
        self.owner, self._units[name] = name, (power, size)
        trace = self._trace(content, definition.within)
        self._converts = trace.is_foreign and self._is_converted(content, trace, power or trace.power)
        law, value = self._deviate(content, definition.within) if size == 1 and _is_deviate(content) else (None, None)
        value = value or self.read(content, definition.within)
        if self._converts and power:
            value = apply("/", value, size)
        self._traces[name] = UnitTrace(power or trace.power, size != 1 and self.chosen.units != "as_written")
        if MISSION_TIME in names_in(value):
            self._values[name] = apply("*", value, size)
            return
        self._values[name] = self._declare(name, apply("*", value, number(size, power)) if power else value, element)
        if law:
            self.uncertain[self._values[name].name] = law

    def _trace(self, element: XmlElement, within: str) -> UnitTrace:
        if element.tag == PARAMETER:
            return self._traces[self.definitions.parameters.find(element, within).name]
        if element.tag in ("float", "int"):
            return of_number(constant(element))
        if element.tag in BUILT_INS or element.tag == "system-mission-time":
            return UnitTrace(int(TIME) * (element.tag not in BUILT_INS))
        return of_operation(element.tag, [self._trace(child, within) for child in element.children])

    def _is_converted(self, element: XmlElement, trace: UnitTrace, wanted: int) -> bool:
        """Of an expression with a parameter in years or FIT. A bare number in it may stand for such a unit too."""
        if self.chosen.units == "convert" or (trace.power == wanted and not trace.has_factor):
            return True
        remedy = (
            "If its numbers are right as they stand, as SCRAM takes them, write 'interpret: {units: "
            "as_written}' in the "
            "study. To turn those parameters into hours first, write 'interpret: {units: convert}'."
        )
        raise element.error("this has a parameter in years or FIT, and may or may not convert that itself", remedy)

    def _whole(self, element: XmlElement, within: str, wanted: int) -> Expr:
        """An expression that must have this power of time."""
        trace, outer = self._trace(element, within), self._converts
        if element.tag == PARAMETER and trace.power and wanted and trace.power != wanted:
            cause = f"the unit of {quote(element['name'])} does not fit here"
            raise element.error(cause, "Check the order of the arguments.")
        self._converts = trace.is_foreign and self._is_converted(element, trace, wanted)
        found, self._converts = self.read(element, within), outer
        return found

    def plain(self, element: XmlElement, within: str, may_be_a_rate: bool = False) -> Expr:
        """A probability or a factor. A frequency that an event tree collects stays in the unit that it was written
        in."""
        if may_be_a_rate and self._trace(element, within).power == RATE:
            self._converts = False
            return self.read(element, within)
        return self._whole(element, within, 0)

    def frequency(self, reference: XmlElement) -> tuple[Expr, bool]:
        """Of a parameter: per hour, if it has the unit of a rate; and whether it has."""
        name = self.definitions.parameters.find(reference, "").name
        is_a_rate = self._units[name][0] == RATE
        return self._values[name] if is_a_rate else self.plain(reference, ""), is_a_rate

    def _parameter(self, reference: XmlElement, within: str) -> Expr:
        name = self.definitions.parameters.find(reference, within).name
        (power, size), value = self._units[name], self._values[name]
        return value if size == 1 or self._converts else apply("/", value, number(size, power))

    def arguments(self, element: XmlElement, within: str) -> list[Expr]:
        """Of a built-in."""
        forms = BUILT_INS[element.tag]
        pairs = zip(element.expecting(*forms), forms[len(element.children)], strict=True)
        return [self._whole(one, within, power) for one, power in pairs]

    def read(self, element: XmlElement, within: str) -> Expr:
        tag = element.tag
        if tag in ("float", "int", "bool"):
            return number(constant(element))
        if tag == PARAMETER:
            return self._parameter(element, within)
        if tag == "system-mission-time":
            if element.attributes.get("unit", "hours") != "hours":
                raise element.error("the mission time is read in hours only", "Remove its unit, and divide it by 8760.")
            return named(MISSION_TIME)
        if tag in BUILT_INS:
            return built_in(tag, self.arguments(element, within))
        if _is_deviate(element):
            law, mean = self._deviate(element, within)
            parameter = self._declare(f"{self.owner}.deviate", mean, element)
            self.uncertain[parameter.name] = law
            return parameter
        if tag in ("test-initiating-event", "test-functional-event") and self.test:
            return number(self.test(element))
        if tag == "switch":
            *cases, otherwise = element.expecting()
            pairs = [[self.read(one, within) for one in case.expecting(2)] for case in reversed(cases)]
            return reduce(lambda rest, pair: apply("if", *pair, rest), pairs, self.read(otherwise, within))
        return self._operation(element, lambda *counts: [self.read(one, within) for one in element.expecting(*counts)])

    @staticmethod
    def _operation(element: XmlElement, arguments: Callable[..., list[Expr]]) -> Expr:
        tag = element.tag
        if tag in _OF_ONE or tag in _OF_TWO:
            return apply(_OF_TWO.get(tag, tag), *arguments(2 if tag in _OF_TWO else 1))
        if tag in _OF_ANY:
            return combine(_OF_ANY[tag], arguments())
        if tag == "mean":
            return apply("/", combine("+", arguments()), len(element.children))
        if tag == "mod":
            # The specification says only 'modulo'. As in SCRAM, both are cut to whole numbers, and the sign is the
            # first's.
            first, second = arguments(2)
            rest = apply("%", *(apply("floor", apply("abs", one)) for one in (first, second)))
            return apply("if", apply("<", first, 0), apply("neg", rest), rest)
        if tag in ("ite", "pi"):
            return apply("if", *arguments(3)) if tag == "ite" else number(math.pi)
        raise element.not_read()

    def _histogram(self, element: XmlElement, edges: list[Expr], seconds: list[Expr]) -> tuple[Histogram, Expr]:
        """`seconds` has the second number of each bin."""
        if not self.chosen.histograms:
            remedy = (
                "Write 'interpret: {histograms: values}' in the study for the first, or "
                "'interpret: {histograms: weights}' for the second."
            )
            cause = "by the specification a bin's second number is its value, and in SCRAM it is its weight"
            raise element.error(cause, remedy)
        bins = list(pairwise(edges))
        values, weights = [apply("/", apply("+", *ends), 2) for ends in bins], seconds
        if by_value := self.chosen.histograms == "values":
            values, weights = seconds, [apply("-", high, low) for low, high in bins]
        total = combine("+", (apply("*", *pair) for pair in zip(values, weights, strict=True)))
        quantities = [
            tuple(Quantity(one, element.place) for one in some) for some in (values if by_value else edges, weights)
        ]
        return Histogram(quantities[0], quantities[1], element.place), apply("/", total, combine("+", weights))

    def _deviate(self, element: XmlElement, within: str) -> tuple[Distribution | Histogram, Expr]:
        """Its distribution and its mean."""
        family, place = element.tag.removesuffix("-deviate"), element.place
        law: Distribution | Histogram
        if family == "histogram":
            start, *bins = element.expecting()
            ends = [start, *(one.expecting(2)[0] for one in bins)]
            given = [self.read(one, within) for one in (*ends, *(one.children[1] for one in bins))]
            edges, weights = given[: len(ends)], given[len(ends) :]
            law, mean = self._histogram(element, edges, weights)
        else:
            given = [self.read(one, within) for one in element.expecting(*((2, 3) if family == "lognormal" else (2,)))]
            keys, mean = _form_and_mean(element, family, given)
            law = Distribution(family, {key: Quantity(one, place) for key, one in keys.items()}, place)
        if MISSION_TIME in names_in(*given):
            raise element.error(
                "a deviate that depends on the mission time is not read", "Multiply it by the time instead."
            )
        return law, mean


def _is_deviate(element: XmlElement) -> bool:
    return element.tag == "histogram" or element.tag.removesuffix("-deviate") in {*_DEVIATES, "lognormal"} - {
        element.tag
    }


def _form_and_mean(element: XmlElement, family: str, given: list[Expr]) -> tuple[dict[str, Expr], Expr]:
    first, second = given[:2]
    if family in _DEVIATES:
        total = apply("+", first, second)
        means = {
            "uniform": apply("/", total, 2),
            "normal": first,
            "gamma": apply("*", first, second),
            "beta": apply("/", first, total),
        }
        return dict(zip(_DEVIATES[family], given, strict=True)), means[family]
    if len(given) == 2:
        return {"mu": first, "sigma": second}, apply(
            "exp", apply("+", first, apply("/", apply("*", second, second), 2))
        )
    if not names_in(given[2]) and not 0.5 < float(evaluate(given[2], {})) < 1:
        raise element.error(
            "the level of this error factor is not a number between 0.5 and 1", "Write, for example, 0.95."
        )
    return {"mean": first, "sigma": apply("/", apply("log", second), apply("probit", given[2]))}, first


def longest_form(arguments: list[Expr]) -> list[Expr]:
    """The eleven arguments of a periodic test."""
    if len(arguments) == 11:
        return arguments
    rate, *repair_rate, period, first, time = arguments
    return [rate, rate, *(repair_rate or [number(math.inf)]), period, first, ZERO, ZERO, ONE, ONE, ZERO, time]


def built_in(tag: str, arguments: list[Expr]) -> Expr:
    def by_then(hazard: Expr) -> Expr:
        return one_minus(apply("exp", apply("neg", hazard)))

    if tag == "exponential":
        return by_then(apply("*", *arguments))
    if tag == "Weibull":
        scale, shape, shift, time = arguments
        return by_then(apply("**", apply("/", apply("max", apply("-", time, shift), 0), scale), shape))
    if tag == "GLM":
        on_demand, rate, repair_rate, time = arguments
        total = apply("+", rate, repair_rate)
        settled, hazard = apply("if", total, apply("/", rate, total), 0), apply("*", total, time)
        return apply(
            "+", apply("*", on_demand, apply("exp", apply("neg", hazard))), apply("*", settled, by_then(hazard))
        )
    return apply("periodic_test", *longest_form(arguments))
