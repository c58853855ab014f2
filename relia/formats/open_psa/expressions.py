"""Open-PSA's numbers: expressions, parameters with units, built-in laws and random deviates."""

import math
from collections.abc import Callable
from functools import reduce

import scipy

from relia.core.errors import quote
from relia.core.measures import RATE, TIME
from relia.expressions.expression import ONE, ZERO, Expr, apply, combine, evaluate, named, names_in, number
from relia.expressions.parser import one_minus
from relia.formats.open_psa.definitions import PARAMETER, Definition, Definitions
from relia.formats.open_psa.elements import XmlElement
from relia.inputs.distributions import Distribution, Histogram
from relia.inputs.files import Sources
from relia.inputs.parameters import Parameter
from relia.inputs.scope import Quantity, dependency_order
from relia.model.rules import MISSION_TIME
from relia.model.system import unused_name

# Each unit's power of time, and its size in hours.
_UNITS = {
    "hours": (TIME, 1.0),
    "hours-1": (RATE, 1.0),
    "years": (TIME, 8760.0),
    "years-1": (RATE, 1 / 8760),
    "fit": (RATE, 1e-9),
}
_PLAIN_UNITS = ("bool", "int", "float", "demands")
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

    def __init__(self, definitions: Definitions, sources: Sources) -> None:
        self.definitions, self.sources, self.parameters = definitions, sources, dict[str, Parameter]()
        self.uncertain: dict[str, Distribution | Histogram] = {}
        # What is being read, which deviates are named after; and in an event tree, the answer to a test of its path.
        self.owner = ""
        self.test: Callable[[XmlElement], bool] | None = None
        self.taken, self._values, self._units = (
            set(definitions.events.all),
            dict[str, Expr](),
            dict[str, tuple[int, float]](),
        )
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
        if unit not in (*_UNITS, *_PLAIN_UNITS):
            raise element.error(
                f"the unit {quote(unit)} is not read", f"Use one of: {', '.join((*_UNITS, *_PLAIN_UNITS))}."
            )
        content, (power, size) = element.only_child(), _UNITS.get(unit, (0, 1.0))
        self.owner, self._units[name] = name, (power, size)
        law, value = self._deviate(content, definition.within) if size == 1 and _is_deviate(content) else (None, None)
        value = value or self.read(content, definition.within)
        if MISSION_TIME in names_in(value):
            self._values[name] = apply("*", value, size)
            return
        self._values[name] = self._declare(name, apply("*", value, number(size, power)) if power else value, element)
        if law:
            self.uncertain[self._values[name].name] = law

    def _parameter(self, reference: XmlElement, within: str, wanted: int) -> Expr:
        """In arithmetic it is the number as written. Where a built-in takes it as a time or a rate, its unit counts."""
        definition = self.definitions.parameters.find(reference, within)
        (power, size), value = self._units[definition.name], self._values[definition.name]
        if power and power == wanted:
            if size != 1:
                self.sources.warn(
                    f"{definition.element.place}: '{definition.name}' is converted from its unit to hours. "
                    "SCRAM would take its number as it stands; if that is meant, remove the unit."
                )
            return value
        if power and wanted:
            raise reference.error(
                f"the unit of {quote(definition.name)} does not fit here", "Check the order of the arguments."
            )
        return apply("/", value, number(size, power)) if power else value

    def arguments(self, element: XmlElement, within: str) -> list[Expr]:
        """Of a built-in."""
        forms = BUILT_INS[element.tag]
        pairs = zip(element.expecting(*forms), forms[len(element.children)], strict=True)
        return [
            self._parameter(one, within, power) if one.tag == PARAMETER else self.read(one, within)
            for one, power in pairs
        ]

    def read(self, element: XmlElement, within: str) -> Expr:
        tag = element.tag
        if tag in ("float", "int", "bool"):
            return number(constant(element))
        if tag == PARAMETER:
            return self._parameter(element, within, 0)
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
            # The remainder has the sign of the first, as in C.
            first, second = arguments(2)
            rest = apply("%", apply("abs", first), apply("abs", second))
            return apply("if", apply("<", first, 0), apply("neg", rest), rest)
        if tag in ("ite", "pi"):
            return apply("if", *arguments(3)) if tag == "ite" else number(math.pi)
        raise element.not_read()

    def _deviate(self, element: XmlElement, within: str) -> tuple[Distribution | Histogram, Expr]:
        """Its distribution and its mean."""
        family, place = element.tag.removesuffix("-deviate"), element.place
        if family == "histogram":
            start, *bins = element.expecting()
            ends = [start, *(one.expecting(2)[0] for one in bins)]
            given = [self.read(one, within) for one in (*ends, *(one.children[1] for one in bins))]
            edges, weights = given[: len(ends)], given[len(ends) :]
            middles = (
                apply("*", weight, apply("+", low, high))
                for weight, low, high in zip(weights, edges, edges[1:], strict=False)
            )
            mean = apply("/", combine("+", middles), apply("*", 2, combine("+", weights)))
            sides = [tuple(Quantity(one, place) for one in some) for some in (edges, weights)]
            law: Distribution | Histogram = Histogram(sides[0], sides[1], place)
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
    if names_in(given[2]) or not 0.5 < (level := float(evaluate(given[2], {}))) < 1:
        raise element.error(
            "the level of this error factor is not a number between 0.5 and 1", "Write, for example, 0.95."
        )
    return {"mean": first, "sigma": apply("/", apply("log", second), float(scipy.special.ndtri(level)))}, first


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
