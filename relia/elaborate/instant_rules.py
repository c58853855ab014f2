"""Instant rules that take turns. Each waits for the earlier ones that share a block with it, and for no others, so
that independent subtrees remain modules of their own."""

from collections.abc import Mapping, Sequence

from relia.core.errors import Place
from relia.expressions.expression import ZERO, Expr, apply, combine
from relia.model.rules import Branch, Rule, Variable, both


class RulesInTurn:
    """`due` has, by block, the condition that some rule of its subtree is due. A subtree shares one expression."""

    def __init__(self, due: Mapping[str, Expr]) -> None:
        self.due, self.variables, self.rules = dict(due), list[Variable](), list[Rule]()

    def add(self, event: str, place: Place, blocks: Sequence[str], is_due: Expr, branches: Sequence[Branch]) -> None:
        earlier = dict.fromkeys(self.due[name] for name in blocks if name in self.due)
        when = both(apply("not", combine("or", earlier)), is_due) if earlier else is_due
        self.rules.append(Rule(event, place, when, tuple(branches), mean_time=ZERO, counted=False))
        subtree = [name for name, condition in self.due.items() if condition in earlier]
        self.due |= dict.fromkeys([*subtree, *blocks], combine("or", [*earlier, is_due]))
