"""PRISM's properties, as far as each is one of relia's measures under a failure condition of its own."""

from collections.abc import Mapping
from typing import NamedTuple

from relia.core.errors import InputError, Place, quote, suggest
from relia.core.limits import Limits
from relia.expressions.expression import ONE, Expr, is_number, named, to_text
from relia.formats.prism.parser import PrismFile
from relia.inputs.scope import Quantity

_OPERATORS = ("P", "S", "R", "Pmin", "Pmax", "Rmin", "Rmax", "filter", "E", "A", "T", "multi")
_PATHS = {"G": "'G' (always)", "X": "'X' (next)", "W": "'W' (weak until)", "R": "'R' (release)"}


class Property(NamedTuple):
    """`form` is 'until', 'in', 'reward', 'total' or 'earned'. `holds` must hold until the `goal` is reached."""

    form: str
    text: str
    place: Place
    goal: Expr | None = None
    time: Expr | None = None
    holds: Expr = ONE
    # By name, or by position from 0.
    reward: str | int = 0


# Each with a name for its formula, which no model can declare.
BUILT_IN_LABELS = {"init": '"init"', "deadlock": '"deadlock"'}


class Conditions(PrismFile):
    """Text in which a label in double quotes may stand for its condition."""

    def __init__(self, text: str, file: str, limits: Limits, labels: Mapping[str, Quantity]) -> None:
        self.given_labels = labels
        super().__init__(text, file, limits)

    def read(self) -> None:
        """The caller says what is expected."""

    def operand(self) -> Expr:
        if self.peek() in _OPERATORS and self.peek(1) in ("=", "<", ">", "<=", ">=", "{") and self._opens_bracket():
            raise _unsupported("a property within a property", self.place())
        if not self.peek().startswith('"'):
            return super().operand()
        place, name, known = self.place(), self.name(quoted=True), {**self.given_labels, **self.labels}
        if name not in known and name in BUILT_IN_LABELS:
            return named(BUILT_IN_LABELS[name])
        if name not in known:
            raise InputError(f'there is no label "{name}"', suggest(name, known), place)
        return known[name].expr

    def _opens_bracket(self) -> bool:
        return "[" in (self.peek(3), self.peek(6))

    def condition(self) -> Expr:
        if not self.tokens:
            raise InputError("the condition is empty", "Write one.", Place(self.file))
        found = self.expression()
        if self.peek():
            raise self.fail("the end of the condition")
        return found


class PropertyFile(Conditions):
    """`properties` has each by its name, or why it cannot be answered."""

    def read(self) -> None:
        self.properties: dict[str, Property | InputError] = {}
        while self.peek():
            if self.peek() in ("const", "label"):
                self.statement()
                continue
            name = f"property_{len(self.properties) + 1}"
            if self.peek(1) == ":":
                name = self.name(self.properties, quoted=True)
                self.expect(":")
            start = self.position
            try:
                self.properties[name] = self._property()
            except InputError as error:
                self.properties[name], self.position, self.depth = error, start, 0
                self._skip()
            while self.take(";"):
                pass

    def _skip(self) -> None:
        """To a semicolon, or to the end of the line on which all brackets are closed."""
        depth = 0
        while self.peek() and not self.take(";"):
            depth += (self.peek() in "([{") - (self.peek() in ")]}")
            self.position += 1
            if depth <= 0 and self.place().line > self.tokens[self.position - 1][1]:
                return

    def _property(self) -> Property:
        start, place, reward = self.position, self.place(), 0
        if not (operator := self.take("P", "S", "R")):
            raise _unsupported(
                quote(self.peek()) if self.peek() in _OPERATORS else "an expression over properties", place
            )
        if operator == "R" and self.take("{"):
            reward = self.name(quoted=True) if self.peek().startswith('"') else round(self.operand().value) - 1  # type: ignore[assignment]
            self.expect("}")
        if (self.peek(), self.peek(1)) != ("=", "?"):
            raise InputError(
                "a property with a threshold is not supported", "Write '=?', and add a requirement.", place
            )
        self.expect("=", "?", "[")
        blank = Property("in", "", place, reward=reward)
        found = (
            blank._replace(goal=self.expression())
            if operator == "S"
            else self._path(blank)
            if operator == "P"
            else self._reward(blank)
        )
        if self.peek() == "{":
            raise _unsupported("a filter", place)
        self.expect("]")
        if self.peek() not in ("", ";") and self.place().line == self.tokens[self.position - 1][1]:
            raise _unsupported("an expression over properties", place)
        return found._replace(text=" ".join(token for token, _ in self.tokens[start : self.position]))

    def _time(self) -> Expr:
        """A name before a bracket is no function here."""
        if (
            self.peek().isidentifier()
            and self.peek(1) == "("
            and self.peek() not in ("min", "max", "floor", "ceil", "pow")
        ):
            return Expr("name", name=self.name())
        return self.expression(8)

    def _path(self, blank: Property) -> Property:
        if self.peek() in ("G", "X"):
            raise _unsupported(_PATHS[self.peek()], blank.place)
        holds = ONE if self.take("F") else self.expression()
        if holds is not ONE and not self.take("U"):
            raise _unsupported(_PATHS[self.peek()], blank.place) if self.peek() in _PATHS else self.fail("'U'")
        time, form = self._time() if self.take("<=", "<") else None, "until"
        if self.take("["):
            first, _, time, _ = self.expression(), self.expect(","), self.expression(), self.expect("]")  # type: ignore[func-returns-value]
            form = "until" if is_number(first, 0) else "in" if to_text(first) == to_text(time) and holds is ONE else ""
        elif holds is ONE and self.take("="):
            time, form = self._time(), "in"
        if not form or self.peek() in (">", ">="):
            raise _unsupported("a span of time that begins after 0", blank.place)
        if self.peek() in ("F", "G", "X"):
            raise _unsupported("a path formula within a path formula", blank.place)
        return blank._replace(form=form, holds=holds, time=time, goal=self.expression())

    def _reward(self, blank: Property) -> Property:
        if self.take("S"):
            return blank._replace(form="reward")
        if self.take("F"):
            return blank._replace(form="earned", goal=self.expression())
        if (pair := (self.peek(), self.peek(1))) not in (("I", "="), ("C", "<=")):
            raise _unsupported(
                "the total reward over all time" if self.peek() == "C" else "this reward formula", blank.place
            )
        self.expect(*pair)
        return blank._replace(form="reward" if pair[0] == "I" else "total", time=self.expression())


def _unsupported(what: str, place: Place) -> InputError:
    return InputError(
        f"{what} is not supported", "Ask for an until, a long-run value or a reward, as in docs/models.md.", place
    )
