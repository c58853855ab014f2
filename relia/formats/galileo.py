"""Dynamic fault trees in Galileo's format, as Storm reads them."""

import math
import re
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

from relia.core.errors import InputError, Place, quote, suggest
from relia.expressions.expression import Expr, apply, combine, named, number
from relia.expressions.parser import at_least
from relia.formats.interpretation import NO_CHOICE, Interpretation
from relia.inputs.distributions import Distribution
from relia.inputs.files import Sources
from relia.inputs.scope import Quantity
from relia.model.components import Block, Lifetime, Spares
from relia.model.dependencies import Restriction, Trigger
from relia.model.rules import RuleModel
from relia.model.system import Description
from relia.model.trees import FIRST, IN_ORDER, STANDBY, FaultTree, TreeGate

_TOKEN = re.compile(
    r'\s+|//[^\n]*|/\*.*?\*/|(?P<name>"[^"\n]*")|(?P<word>[;=]|(?:[^\s;="/]|/(?![/*]))+)|(?P<stray>.)', re.DOTALL
)
_DYNAMIC = {"pand": IN_ORDER, "por": FIRST} | dict.fromkeys(("wsp", "csp", "hsp", "spare"), STANDBY)
_SIDE_EFFECTS = ("fdep", "pdep", "seq", "mutex")
_VOTE = re.compile(r"(?:vot([0-9]{1,6})|([0-9]{1,6})of([0-9]{1,6}))")
_DECIMAL = r"\+?(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?"
# The priority gates as Storm writes them. Of inputs that fail at one instant, only the inclusive ones are in order.
_PRIORITY = re.compile(r"(pand|por)(?:<=|≤|-incl|(<|-excl))?")
_LIVES = ({"lambda"}, {"prob"}, {"shape", "rate"}, {"shape", "scale"}, {"lambda", "phases"})
# Attributes of other tools that mean nothing at these values.
_NEUTRAL = {"cov": 1.0, "res": 0.0, "repl": 1.0, "repair": 0.0}


class _Statement(NamedTuple):
    """Its quotes are kept only to tell a name from a word."""

    tokens: list[str]
    place: Place

    def error(self, cause: str, remedy: str) -> InputError:
        return InputError(cause, remedy, self.place)


def _statements(text: str, file: str) -> Iterator[_Statement]:
    tokens, line, start = list[str](), 1, 1
    for found in _TOKEN.finditer(text):
        if found["stray"]:
            raise InputError("a quote or a comment is not closed", "Close it.", Place(file, line))
        if found[0] == ";" and tokens:
            yield _Statement(tokens, Place(file, start))
            tokens = []
        elif found[0] != ";" and (token := found["name"] or found["word"]):
            start = start if tokens else line
            tokens.append(token)
        line += found[0].count("\n")
    if tokens:
        raise InputError("this line does not end with ';'", "Add it.", Place(file, start))


def _number(statement: _Statement, key: str, text: str, most: float = 1e300) -> float:
    found = re.fullmatch(rf"({_DECIMAL})(?:/({_DECIMAL}))?", text.strip('"'))
    value = float(found[1]) / float(found[2] or 1) if found and float(found[2] or 1) else math.nan
    if not 0 <= value <= most:
        wanted = "between 0 and 1" if most == 1 else "a number, 0 or more"
        raise statement.error(
            f"'{key}' is {quote(text)}, and must be {wanted}", "Write a number with a point, or a fraction."
        )
    return value


class _Reader:
    def __init__(self, text: str, file: str, sources: Sources, chosen: Interpretation) -> None:
        self.chosen, self.exclusive = chosen, set[str]()
        self.sources, self.top, self.defined = sources, "", dict[str, _Statement]()
        self.kinds, self.inputs, self.values = dict[str, str](), dict[str, list[str]](), dict[str, dict[str, float]]()
        for statement in _statements(text, file):
            self._take(statement)
        if not self.top:
            raise InputError("the file names no top", "Add a line such as 'toplevel \"System\";'.", Place(file, 1))
        for name, inputs in [("", [self.top]), *self.inputs.items()]:
            for missing in (one for one in inputs if not one or one not in self.defined):
                raise self.defined[name].error(
                    f"{quote(missing)} is not defined", suggest(missing, filter(None, self.defined))
                )

    def _take(self, statement: _Statement) -> None:
        first, *rest = statement.tokens
        if rest[1:2] == ["="] and rest[0].lower() in ("pand<", "por<"):
            rest = [f"{rest[0]}=", *rest[2:]]
        if first.lower() == "toplevel" and len(rest) == 1:
            name, self.top = "", rest[0].strip('"')
        elif first == "param":
            raise statement.error("parameters ('param') are not read", "Write the numbers in their place.")
        elif not (name := first.strip('"')) or not rest or first == "=":
            raise statement.error(
                f"{quote(first)} is neither a gate nor an event", 'Write \'"A" and "B" "C";\' or \'"B" lambda=0.1;\'.'
            )
        elif rest[1:2] == ["="] and rest[0] != "pdep":
            self.values[name] = self._attributes(statement, rest)
        else:
            self._gate(statement, name, rest)
        if earlier := self.defined.get(name):
            raise statement.error(
                f"{quote(name or 'toplevel')} is defined twice; first in line {earlier.place.line}", "Keep one."
            )
        self.defined[name] = statement

    def _attributes(self, statement: _Statement, tokens: list[str]) -> dict[str, float]:
        if len(tokens) % 3 or set(tokens[1::3]) != {"="} or len(set(tokens[::3])) < len(tokens) // 3:
            raise statement.error("these are not different attributes such as 'lambda=0.1'", "Check for a missing ';'.")
        known, found = {"dorm", *_NEUTRAL}.union(*_LIVES), {}
        for key, text in zip(tokens[::3], tokens[2::3], strict=True):
            if key not in known:
                raise statement.error(
                    f"the attribute {quote(key)} is not read", suggest(key, sorted(known - set(_NEUTRAL)))
                )
            found[key] = _number(statement, key, text, 1 if key in ("prob", "dorm") else 1e300)
            if key == "cov" and found[key] != 1 and not self.chosen.cov:
                cause = "in Galileo a 'cov' below 1 lets this event fail the whole system, and Storm passes over it"
                remedy = (
                    "For Storm's reading, write 'interpret: {cov: ignore}' in the study. For Galileo's, "
                    "add an event for it."
                )
                raise statement.error(cause, remedy)
            if key != "cov" and found[key] != _NEUTRAL.get(key, found[key]):
                remedy = (
                    "Write the event out as several." if key == "repl" else "Remove it, or describe the system in YAML."
                )
                raise statement.error(f"the attribute '{key}' is not read", remedy)
        if set(found) - {"dorm", *_NEUTRAL} not in _LIVES:
            raise statement.error("this event's life is not defined", "Give 'lambda', 'prob', or 'shape' with 'rate'.")
        return found

    def _gate(self, statement: _Statement, name: str, tokens: list[str]) -> None:
        kind, inputs = tokens[0].lower(), tokens[1:]
        if priority := _PRIORITY.fullmatch(kind):
            kind = priority[1]
            self.exclusive |= {name} if priority[2] else set()
        if kind == "pdep":
            if inputs[:1] != ["="] or len(inputs) < 2:
                raise statement.error("'pdep' lacks its probability", "Write 'pdep=0.2'.")
            self.values[name], inputs = {"pdep": _number(statement, kind, inputs[1], 1)}, inputs[2:]
        if kind not in ("and", "or", *_DYNAMIC, *_SIDE_EFFECTS) and not _VOTE.fullmatch(kind):
            raise statement.error(
                f"the gate {quote(tokens[0])} is not read",
                suggest(kind, ["and", "or", "2of3", *_DYNAMIC, *_SIDE_EFFECTS]),
            )
        if "=" in inputs or len(inputs) < (2 if kind in ("fdep", "pdep") else 1):
            raise statement.error(f"the inputs of {quote(name)} are missing or garbled", "Check for a missing ';'.")
        self.kinds[name], self.inputs[name] = kind, [one.strip('"') for one in inputs]

    def _operands(self, name: str) -> list[Expr]:
        """A dependency or a restriction hangs under a gate only to be part of the drawing."""
        if not (found := [named(one) for one in self.inputs[name] if self.kinds.get(one) not in _SIDE_EFFECTS]):
            raise self.defined[name].error(f"{quote(name)} has no gate or event as an input", "Give it one.")
        return found

    def _condition(self, name: str) -> Expr:
        kind, operands = self.kinds[name], self._operands(name)
        if vote := _VOTE.fullmatch(kind):
            needed = int(vote[1] or vote[2])
            if not 0 < needed <= len(operands) or int(vote[3] or len(operands)) != len(operands):
                raise self.defined[name].error(f"'{kind}' does not fit {len(operands)} inputs", "Correct one of them.")
            return at_least(needed, operands)
        return apply(_DYNAMIC[kind], *operands) if kind in _DYNAMIC and len(operands) > 1 else combine(kind, operands)

    def description(self, start: Place) -> Description:
        self._settle_dormancy()
        self._refuse_ties()
        self._split_erlang_spares()
        gates, triggers, restrictions = {}, list[Trigger](), []
        for name, kind in self.kinds.items():
            place = self.defined[name].place
            if kind in ("seq", "mutex"):
                restrictions.append(Restriction(tuple(self._operands(name)), place, kind == "mutex"))
            elif kind in _SIDE_EFFECTS:
                trigger, *fails = self.inputs[name]
                if any(one in self.kinds for one in fails) or self.kinds.get(trigger) in _SIDE_EFFECTS:
                    raise self.defined[name].error(
                        f"{quote(name)} must lead from a gate or an event to events", "Correct its inputs."
                    )
                chance = number(self.values.get(name, {}).get("pdep", 1))
                triggers.append(Trigger(f"trigger {len(triggers) + 1}", named(trigger), tuple(fails), place, chance))
            else:
                gates[name] = TreeGate(self._condition(name), place)
        if self.kinds.get(self.top) in _SIDE_EFFECTS:
            raise self.defined[""].error(f"{quote(self.top)} cannot fail, so it cannot be the top", "Name a gate.")
        top = self.top if self.top in gates else f"{self.top} fails"
        gates = {top: gates.get(top) or TreeGate(named(self.top), self.defined[""].place)} | gates
        tree = FaultTree(gates, top, spreads_dormancy=True)
        blocks = tuple(self._block(name) for name in self.values if name not in self.kinds)
        return Description(
            RuleModel(start), blocks, tree=tree, triggers=tuple(triggers), restrictions=tuple(restrictions)
        )

    def _events_under(self, *names: str) -> list[str]:
        found, waiting = dict[str, None](), list(names)
        while waiting:
            if (name := waiting.pop()) not in found and self.kinds.get(name) not in _SIDE_EFFECTS:
                found[name] = None
                waiting += self.inputs.get(name, ())
        return [name for name in found if name not in self.kinds]

    def _spares_of(self, *kinds: str) -> list[str]:
        """The events with a life that stand by under such gates."""
        inputs = (one for name, kind in self.kinds.items() if kind in kinds for one in self.inputs[name][1:])
        return [name for name in self._events_under(*inputs) if "prob" not in self.values[name]]

    def _settle_dormancy(self) -> None:
        """Storm takes all spare gates alike, and an event without 'dorm' as hot."""
        for kind, meant, words in (("csp", 0.0, "cold"), ("hsp", 1.0, "hot")):
            for name in self._spares_of(kind):
                written = self.values[name].get("dorm")
                if self.chosen.spares == "gate":
                    self.values[name]["dorm"] = meant
                elif not self.chosen.spares and (1.0 if written is None else written) != meant:
                    said = (
                        "it has no 'dorm', which Storm takes as 1" if written is None else f"its 'dorm' is {written:g}"
                    )
                    remedy = (
                        f"Give it dorm={meant:g}, or write 'interpret: {{spares: gate}}' in the study. "
                        "For Storm's reading, write 'interpret: {spares: dorm}'."
                    )
                    raise self.defined[name].error(
                        f"{quote(name)} is a {words} spare of a '{kind}', but {said}", remedy
                    )

    def _refuse_ties(self) -> None:
        """An exclusive priority gate is an inclusive one, unless two of its inputs can fail at one instant."""
        for name in sorted(self.exclusive):
            each = [self._events_under(one) for one in self.inputs[name]]
            at_start = sum(any("prob" in self.values[event] for event in events) for events in each)
            if at_start > 1 or len(set().union(*each)) < sum(map(len, each)):
                cause = f"the gate {quote(name)} is exclusive, and two of its inputs can fail at one instant"
                raise self.defined[name].error(
                    cause, f"Only the inclusive '{self.kinds[name]}' is read for such inputs."
                )

    def _split_erlang_spares(self) -> None:
        """A spare with phases is one event for each, and those fail in sequence."""
        dependents = {
            one for name, kind in self.kinds.items() if kind in ("fdep", "pdep") for one in self.inputs[name][1:]
        }
        for name in self._spares_of("wsp", "csp", "hsp", "spare"):
            given, statement = self.values[name], self.defined[name]
            dormancy, count = given.get("dorm", 1.0), given.get("phases", 1.0)
            if "shape" in given and dormancy:
                cause = f"{quote(name)} has a 'shape', and such a spare is read only if it is cold"
                raise statement.error(cause, "Give it dorm=0. For a hot spare, use an 'and' gate.")
            if count != 1 and dormancy < 1 and not self.chosen.phases:
                cause = f"the 'dorm' of the spare {quote(name)} may slow all its phases, but in Storm it slows the last"
                remedy = "Write 'interpret: {phases: all}' in the study, or for Storm's 'interpret: {phases: last}'."
                raise statement.error(cause, remedy)
            is_one_piece = name in dependents or not count.is_integer()
            if count == 1 or (is_one_piece and not dormancy and self.chosen.phases == "all"):
                continue
            if is_one_piece:
                cause = f"the spare {quote(name)} has 'phases', and " + (
                    "depends on a trigger" if name in dependents else "they are no whole number"
                )
                raise statement.error(cause, "Write each phase as an event, under an 'and' and a 'seq'.")
            self.sources.limits.enforce("template_copies", count**2, statement.place)
            phases = [f"{name};phase {number + 1}" for number in range(int(self.values.pop(name)["phases"]))]
            standing_by = phases[-1:] if self.chosen.phases == "last" else phases
            self.values |= {phase: {"lambda": given["lambda"]} for phase in phases}
            self.values |= {phase: {"lambda": given["lambda"], "dorm": dormancy} for phase in standing_by}
            self.kinds |= {name: "and", (order := f"{name};order"): "seq"}
            self.inputs |= {name: standing_by, order: phases}
            self.defined |= dict.fromkeys((*phases, order), statement)

    def _block(self, name: str) -> Block:
        given, place = self.values[name], self.defined[name].place
        amounts = {key: Quantity(number(value), place) for key, value in given.items()}
        dormancy = given.get("dorm", 1.0)
        if "prob" in given:
            return Block(name, place, Lifetime(probability=amounts["prob"]))
        in_reserve = Spares(rate=Quantity(number(dormancy * given.get("lambda", 1)), place), is_hot=dormancy == 1)
        if "shape" in given:
            # What Storm calls the rate of a Weibull life is its scale.
            life = Distribution(
                "weibull", {"shape": amounts["shape"], "scale": amounts.get("rate") or amounts["scale"]}, place
            )
        elif given.get("phases", 1) != 1:
            life = Distribution("gamma", {"shape": amounts["phases"], "rate": amounts["lambda"]}, place)
        else:
            return Block(name, place, Lifetime(rate=amounts["lambda"]), spares=in_reserve)
        return Block(name, place, Lifetime(life=life), spares=in_reserve)


def read_galileo(text: str, path: Path, sources: Sources, chosen: Interpretation = NO_CHOICE) -> Description:
    """It has no failure condition yet."""
    return _Reader(text, str(path), sources, chosen).description(Place(str(path), 1))
