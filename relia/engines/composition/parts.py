"""A model as modules, and its expressions as functions of what each module shows to the rest."""

from collections.abc import Sequence
from functools import cached_property

from relia.engines.rules.program import Program
from relia.inputs.expression import Expr, fold, names_in
from relia.model.modules import split, split_in_series, stopping_at
from relia.model.rules import Cause, RuleModel

# In place of a module's number: an expression that looks at no module, or at more than one.
NO_MODULE, SEVERAL = -1, -2


class Modules:
    """`programs` has a module for each level of the diagram.

    Modules that the failure condition names side by side get neighbouring levels, which keeps the diagram small.
    """

    def __init__(self, whole: Program, modules: Sequence[RuleModel]) -> None:
        self.whole, self.model = whole, whole.model
        owner = {one.name: k for k, module in enumerate(modules) for one in module.variables}
        # The first named goes lowest: then each further term of a long 'and' is put on top, in one step.
        order = list(
            dict.fromkeys([*(owner[name] for name in self._names_in_order() if name in owner), *owner.values()])
        )
        self.original_numbers = order
        self.programs = [Program(modules[k], whole.limits) for k in order]
        self._level = {one.name: level for level, k in enumerate(order) for one in modules[k].variables}
        self._found: dict[Expr, int] = {}

    def _names_in_order(self) -> list[str]:
        names, seen, stack = [], set(), [cause.when.expr for cause in reversed(self.model.causes)]
        while stack:
            if (expr := stack.pop()) not in seen:
                seen.add(expr)
                names.append(expr.name)
                stack += reversed(expr.args)
        return names

    def level_of(self, root: Expr) -> int:
        def visit(expr: Expr, args: list[int]) -> int:
            levels = set(args or [self._level.get(expr.name, NO_MODULE)]) - {NO_MODULE}
            return SEVERAL if len(levels) > 1 else levels.pop() if levels else NO_MODULE

        return fold(root, visit, self._found)

    def local_terms(self, roots: Sequence[Expr]) -> list[Expr]:
        """The largest parts of these expressions that each look at one module at most."""
        terms, seen, stack = [], set(), list(reversed(roots))
        while stack:
            if (expr := stack.pop()) not in seen:
                seen.add(expr)
                if self.level_of(expr) == SEVERAL:
                    stack += reversed(expr.args)
                else:
                    terms.append(expr)
        return terms

    def parameters_in(self, roots: Sequence[Expr]) -> list[str]:
        return sorted(names_in(*roots) - set(self._level))


class Splits:
    """The ways to split a model. Each is made when it is first needed."""

    def __init__(self, whole: Program) -> None:
        self.whole = whole

    @cached_property
    def plain(self) -> Modules:
        return Modules(self.whole, split(self.whole.model))

    @cached_property
    def as_one(self) -> Modules:
        model = self.whole.model
        return Modules(self.whole, [RuleModel(model.place, model.variables, model.rules, model.actions)])

    @cached_property
    def _groups(self) -> list[tuple[RuleModel, Expr]]:
        return split_in_series(self.whole.model)

    @cached_property
    def in_series(self) -> Modules:
        """For the first failure: groups in series, each of which stays as it is once it has failed."""
        return Modules(self.whole, [stopping_at(module, failed) for module, failed in self._groups])

    def unstopped(self, level: int) -> Program:
        """A group of `in_series` as it was written, with its share of the failure condition."""
        module, failed = self._groups[self.in_series.original_numbers[level]]
        cause = Cause("failure", self.whole.model.causes[0].when._replace(expr=failed))
        return Program(RuleModel(module.place, module.variables, module.rules, module.actions, (cause,)))
