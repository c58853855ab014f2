"""The `fmeda` kind of study."""

from dataclasses import replace

from relia.core.errors import InputError
from relia.core.rows import Outcome
from relia.core.text import counted
from relia.kinds.base import Checked, Cost, Kind, Outline
from relia.kinds.fmeda.keys import ASIL_NAMES, FMEDA_KEYS, MEASURES
from relia.kinds.fmeda.metrics import Metrics
from relia.kinds.fmeda.pages import FmedaPages
from relia.kinds.fmeda.reader import read_sheet
from relia.kinds.presentation import Presentation, Shown
from relia.request import Request, one_by_one

_WITH_LIFETIME = ("pmhf", "asil")


class FmedaKind(Kind):
    keys, measure_types = FMEDA_KEYS, MEASURES

    def read(self, first: dict[str, float]) -> Outline:
        self.sheet = sheet = read_sheet(self.root, self.sources, self.parameters.scope)
        self.parameters.label_units(self.parameters.scope.timed_uses.values())
        self.metrics(first)
        lacking = () if sheet.lifetime else _WITH_LIFETIME
        return Outline(
            lambda: [name for name in MEASURES if name not in (*lacking, "target_met")],
            implied_measures=("spfm", "lfm", *(name for name in _WITH_LIFETIME if not lacking)),
            implied_requirements={"target": "target_met >= 1"} if any(sheet.targets.values()) else {},
            refusals={
                name: InputError(f"'{name}' needs 'lifetime'", "Add one, such as 'lifetime: 10000 h'.")
                for name in lacking
            },
        )

    def metrics(self, values: dict[str, float]) -> list[Metrics]:
        return [Metrics(self.sheet, goal, values, self.parameters.scope.time_unit) for goal in self.sheet.goals]

    def check(self, request: Request) -> Checked:
        size = f"{counted(len(self.sheet.modes), 'mode')} of {counted(len(self.sheet.parts), 'part')}"
        return Checked(size, one_by_one(request, lambda single: self._solve(replace(single, measures=()))))

    def cost(self, request: Request) -> Cost:
        return Cost(1e-3 + 2e-7 * len(self.sheet.modes) * len(self.sheet.goals))

    def _solve(self, single: Request) -> Outcome:
        return Outcome([
            single.rows(
                measure, float(getattr(one, measure.name)), item=one.goal or None,
                error=1e-13 * (not measure.type.whole),
                method="a fault tree" if measure.name == "pmhf" else "sums of rates",
                band=ASIL_NAMES[one.asil] if measure.name == "asil" else "",
            )
            for one in self.metrics(single.scenario())
            for measure in single.measures
        ])  # fmt: skip

    def evaluate(self, request: Request) -> Outcome:
        return one_by_one(request, self._solve)

    def present(self, shown: Shown) -> Presentation:
        if not shown.solved[shown.first]:
            return Presentation()
        pages = FmedaPages(shown, self.metrics(shown.scenario(shown.first)))
        return Presentation(
            headlines=pages.verdicts(),
            findings=pages.findings(),
            told=frozenset({"spfm", "lfm", "target_met", *_WITH_LIFETIME}),
            chapters=pages.chapters,
            worksheets=pages.worksheets,
        )
