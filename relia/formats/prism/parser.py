"""The syntax of PRISM's CTMC language."""

import re
from collections.abc import Container
from dataclasses import dataclass, field
from typing import NamedTuple

from relia.core.errors import InputError, Place, quote
from relia.core.limits import Limits
from relia.expressions.expression import ONE, ZERO, Expr, apply, combine, named, number
from relia.inputs.scope import Quantity

_TOKEN = re.compile(
    r'\s+|//[^\n]*|/\*.*?(?:\*/|\Z)|([0-9]*\.[0-9]+(?:[eE][-+]?[0-9]+)?|[0-9]+(?:[eE][-+]?[0-9]+)?|[A-Za-z_][A-Za-z_0-9]*|"[^"\n]{0,200}"'
    r"|<=>|->|=>|<=|>=|!=|\.\.|.)",
    re.DOTALL,
)
_BINDING = {"=>": 1, "<=>": 2, "|": 3, "&": 4, "=": 6, "!=": 6, "<": 7, "<=": 7, ">": 7, ">=": 7, "+": 8, "-": 8}
_BINDING |= {"*": 9, "/": 9, "^": 10}
# 2^3^2 is 2^(3^2).
_GROUPED_FROM_THE_RIGHT = ("=>", "^")
_OPERATORS = {"|": "or", "&": "and", "=": "==", "<=>": "==", "^": "**", "pow": "**", "mod": "%"}
_ARITY = {"floor": 1, "ceil": 1, "round": 1, "pow": 2, "mod": 2, "log": 2, "min": 0, "max": 0}
_OTHER_MODELS = ("dtmc", "mdp", "pta", "pomdp", "popta", "smg", "ma", "ctmdp", "probabilistic", "nondeterministic")
_UNSUPPORTED = {
    "init": "an 'init … endinit' block",
    "system": "a 'system … endsystem' block",
    "invariant": "an invariant",
    "clock": "a clock variable",
    "observables": "an 'observables' block",
    "observable": "an observable",
    "player": "a player",
}


class Declaration(NamedTuple):
    name: str
    place: Place
    low: Expr
    high: Expr | None
    initial: Expr


class Command(NamedTuple):
    action: str
    place: Place
    guard: Expr
    choices: list[tuple[Expr, dict[str, Expr]]]


@dataclass
class Module:
    place: Place
    variables: list[Declaration] = field(default_factory=list)
    commands: list[Command] = field(default_factory=list)
    copy_of: str = ""
    renaming: dict[str, str] = field(default_factory=dict)


class Constant(NamedTuple):
    place: Place
    whole: bool
    value: Expr | None


class RewardItem(NamedTuple):
    """`action` is None for a state reward."""

    action: str | None
    guard: Expr
    value: Quantity


class PrismFile:
    """The declarations of one file, as written."""

    def __init__(self, text: str, file: str, limits: Limits) -> None:
        self.limits = limits
        self.file, self.position, self.depth = file, 0, 0
        self.tokens: list[tuple[str, int]] = []
        line = 1
        for found in _TOKEN.finditer(text):
            if found[1]:
                self.tokens.append((found[1], line))
            line += found[0].count("\n")
        self.constants: dict[str, Constant] = {}
        self.formulas: dict[str, Quantity] = {}
        self.labels: dict[str, Quantity] = {}
        self.globals: list[Declaration] = []
        self.modules: dict[str, Module] = {}
        self.rewards: dict[str, list[RewardItem]] = {}
        self.is_ctmc = False
        self.read()

    def read(self) -> None:
        while self.peek():
            self.statement()
        if not self.is_ctmc:
            raise InputError(
                "this PRISM model does not say 'ctmc'", "Only CTMCs can be read; add 'ctmc'.", Place(self.file, 1)
            )

    def peek(self, ahead: int = 0) -> str:
        return self.tokens[self.position + ahead][0] if self.position + ahead < len(self.tokens) else ""

    def place(self) -> Place:
        return Place(self.file, self.tokens[min(self.position, len(self.tokens) - 1)][1])

    def take(self, *options: str) -> str:
        token = self.peek() if self.peek() in options else ""
        self.position += bool(token)
        return token

    def fail(self, wanted: str) -> InputError:
        token = self.peek()
        if token in _UNSUPPORTED or token in _OTHER_MODELS:
            what = _UNSUPPORTED.get(token, f"the model type '{token}'")
            return InputError(
                f"{what} is not supported", "Write a CTMC with one initial state and without it.", self.place()
            )
        found = quote(token) if token else "the end of the file"
        return InputError(f"expected {wanted}, found {found}", "Correct the PRISM syntax here.", self.place())

    def expect(self, *tokens: str) -> None:
        for token in tokens:
            if not self.take(token):
                raise self.fail(f"'{token}'")

    def name(self, taken: Container[str] = (), quoted: bool = False) -> str:
        token = self.peek()
        if not re.fullmatch(r'".+"' if quoted else r"[A-Za-z_][A-Za-z_0-9]*", token) or token in ("init", "invariant"):
            raise self.fail("a name in double quotes" if quoted else "a name")
        name = token.strip('"')
        if name in taken:
            raise InputError(f"{quote(name)} is given twice", "Rename or remove one.", self.place())
        self.position += 1
        return name

    def statement(self) -> None:
        place = self.place()
        if self.take("ctmc", "stochastic"):
            self.is_ctmc = True
        elif word := self.take("const", "rate", "prob"):
            whole = self.take("int", "double", "bool", "rate", "prob") in ("", "int", "bool") and word == "const"
            name = self.name(self.constants)
            self.constants[name] = Constant(place, whole, self.expression() if self.take("=") else None)
            self.expect(";")
        elif word := self.take("formula", "label"):
            table = self.labels if word == "label" else self.formulas
            name = self.name(table, quoted=word == "label")
            self.expect("=")
            table[name] = Quantity(self.expression(), place)
            self.expect(";")
        elif self.take("global"):
            self.globals.append(self.declaration())
        elif self.take("module"):
            name = self.name(self.modules)
            self.modules[name] = self.module(place)
        elif self.take("rewards"):
            name = self.name(self.rewards, True) if self.peek().startswith('"') else f"reward {len(self.rewards) + 1}"
            self.rewards[name] = []
            while not self.take("endrewards"):
                self.rewards[name].append(self.reward_item())
        else:
            raise self.fail("'const', 'formula', 'label', 'global', 'module' or 'rewards'")

    def module(self, place: Place) -> Module:
        module = Module(place)
        if self.take("="):
            module.copy_of = self.name()
            self.expect("[")
            while not module.renaming or self.take(","):
                old = self.name(module.renaming)
                self.expect("=")
                module.renaming[old] = self.name()
            self.expect("]", "endmodule")
            return module
        while not self.take("endmodule"):
            if self.peek() == "[":
                module.commands.append(self.command())
            else:
                module.variables.append(self.declaration())
        return module

    def declaration(self) -> Declaration:
        place, name = self.place(), self.name()
        self.expect(":")
        if self.take("bool"):
            low, high = ZERO, ONE
        elif self.take("int"):
            low, high = number(-(2**31) + 1), None
        else:
            self.expect("[")
            low = self.expression()
            self.expect("..")
            high = self.expression()
            self.expect("]")
        initial = self.expression() if self.take("init") else low if high else ZERO
        self.expect(";")
        return Declaration(name, place, low, high, initial)

    def action(self) -> str:
        self.expect("[")
        action = "" if self.peek() == "]" else self.name()
        self.expect("]")
        return action

    def command(self) -> Command:
        place, action, guard = self.place(), self.action(), self.expression()
        self.expect("->")
        choices: list[tuple[Expr, dict[str, Expr]]] = []
        while not choices or self.take("+"):
            rate = ONE
            if self.peek(2) != "'" and (self.peek(), self.peek(1)) != ("true", ";"):
                rate = self.expression()
                self.expect(":")
            choices.append((rate, self.updates()))
        self.expect(";")
        return Command(action, place, guard, choices)

    def updates(self) -> dict[str, Expr]:
        updates: dict[str, Expr] = {}
        while not (self.take("true") and not updates):
            self.expect("(")
            name = self.name(updates)
            self.expect("'", "=")
            updates[name] = self.expression()
            self.expect(")")
            if not self.take("&"):
                break
        return updates

    def reward_item(self) -> RewardItem:
        place, action = self.place(), self.action() if self.peek() == "[" else None
        guard = self.expression()
        self.expect(":")
        value = self.expression()
        self.expect(";")
        return RewardItem(action, guard, Quantity(value, place))

    def expression(self, least: int = 0) -> Expr:
        self.depth += 1
        self.limits.enforce("nesting", self.depth, self.place())
        left = self.operand()
        while _BINDING.get(op := self.peek(), -1) >= least:
            self.position += 1
            right = self.expression(_BINDING[op] + (op not in _GROUPED_FROM_THE_RIGHT))
            left = apply("or", apply("not", left), right) if op == "=>" else apply(_OPERATORS.get(op, op), left, right)
        if least == 0 and self.take("?"):
            chosen = self.expression()
            self.expect(":")
            left = apply("if", left, chosen, self.expression())
        self.depth -= 1
        return left

    def operand(self) -> Expr:
        if sign := self.take("!", "-"):
            return apply("not", self.expression(5)) if sign == "!" else apply("neg", self.expression(11))
        if self.take("("):
            inner = self.expression()
            self.expect(")")
            return inner
        if truth := self.take("true", "false"):
            return number(truth == "true")
        if re.match(r"\.?[0-9]", self.peek()):
            self.position += 1
            return number(float(self.peek(-1)))
        place, name = self.place(), self.name()
        return self.call(name, place) if self.take("(") else named(name)

    def call(self, function: str, place: Place) -> Expr:
        if function == "func":
            function = self.name()
            self.expect(",")
        args = [self.expression()]
        while self.take(","):
            args.append(self.expression())
        self.expect(")")
        if function not in _ARITY or _ARITY[function] not in (0, len(args)):
            cause = f"the function '{function}' with {len(args)} argument(s) is not supported"
            raise InputError(cause, f"Use one of: {', '.join(_ARITY)}.", place)
        if function == "round":
            return apply("floor", apply("+", args[0], 0.5))
        if function == "log":
            return apply("/", apply("log", args[0]), apply("log", args[1]))
        return apply(_OPERATORS.get(function, function), *args) if _ARITY[function] else combine(function, args)
