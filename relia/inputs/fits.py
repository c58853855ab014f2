"""`{fit: weibull, data: pumps.csv}` in place of a distribution. Its fitted values become parameters of the file."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np

from relia.core.arrays import Array, Values
from relia.core.errors import quote, suggest
from relia.core.families import FITTED
from relia.expressions.units import format_quantity
from relia.inputs.files import Sources
from relia.inputs.keys import FIT_KEYS
from relia.inputs.life_tables import LifeTable, read_lives
from relia.inputs.nodes import Node, entries_of
from relia.inputs.scope import Scope
from relia.numerics.fitting.free_form import misfit
from relia.numerics.fitting.maximum import Fit, fit
from relia.numerics.fitting.records import Records
from relia.numerics.fitting.sampling import JointDraws

# For each family, its parameters: the field of `Life` that holds each, and whether it is a time.
PARAMETERS = {
    "weibull": {"shape": (1, False), "scale": (2, True)},
    "gamma": {"shape": (1, False), "scale": (2, True)},
    "lognormal": {"median": (2, True), "sigma": (1, False)},
    "normal": {"mean": (1, True), "sd": (2, True)},
    "exponential": {"mean": (2, True)},
}
FAMILY_NAMES = {family: family for family in FITTED} | {"weibull": "Weibull"}
_DELAYS = ("life", "repair", "mttr", "time", "lead_time")
# A fit is poor if it would agree this badly by this chance, and is off by this share where it is worst.
_UNLIKELY, _NOTABLE = 0.01, 0.1


@dataclass(frozen=True)
class FittedParameters:
    """`names` has the name of each parameter that the data fix, by its key in the distribution."""

    title: str
    fit: Fit
    names: dict[str, str]
    source: str

    @cached_property
    def _draws(self) -> JointDraws:
        return JointDraws(self.fit)

    def draw(self, chances: Array) -> Values:
        """`chances` is [draw, parameter]."""
        table, own = np.array([life[1:] for life in self._draws.lives(chances)]), PARAMETERS[self.fit.family]
        return {name: table.reshape(-1, 2)[:, own[key][0] - 1] for key, name in self.names.items()}


def poor_fit(found: Fit, time_unit: str) -> str:
    """A warning, or ''."""
    worst = misfit(found.life, found.records)
    if not worst or worst.chance > _UNLIKELY or abs(worst.seen - worst.expected) < _NOTABLE * worst.expected:
        return ""
    start, end = (format_quantity(age, time_unit, 3) for age in (worst.start, worst.end))
    return (
        f"The {FAMILY_NAMES[found.family]} fits poorly: between the ages {start} and {end} it expects "
        f"{worst.expected:,.1f} failures, and {worst.seen:,.0f} were seen. Look for several modes or populations."
    )


class Fits:
    """All those of one study. The same data and family give the same parameters wherever they stand."""

    def __init__(self, sources: Sources, time_unit: str) -> None:
        self.sources, self.time_unit = sources, time_unit
        self.known: dict[str, FittedParameters] = sources.fits

    def filled_in(self, root: Node, skipped: tuple[str, ...] = (), declares: bool = True) -> Node:
        """With distributions in place of fits. Unless it `declares` parameters for them, they hold plain numbers."""
        used: dict[str, FittedParameters] = {}

        def visit(node: Node, key: str, is_named: bool) -> Node:
            if isinstance(node.content, list):
                items = [visit(one, key, is_named) for one in node.content]
                return node if items == node.content else node.derive(items)
            if not isinstance(node.content, dict) or key in ("anchors", *skipped):
                return node
            if _is_fit(node.content, key):
                found = self._fitted(node)
                used.update({found.title: found} if is_named else {})
                return self._distribution(node, found, is_named)
            entries = {k: visit(one, k, is_named and k != "uncertainty") for k, one in node.content.items()}
            return node if entries == node.content else node.derive(entries)

        root = visit(root, "", declares)
        own, made = entries_of(root.mapping(), "parameters"), dict(self._declarations(list(used.values())))
        for name in own.keys() & made:
            raise own[name].key_error(f"'{name}' is the name of a fitted parameter", "Rename this one.")
        return root.derive(root.mapping() | {"parameters": own | made}) if made else root

    def _value(self, found: FittedParameters, key: str) -> str:
        field, is_time = PARAMETERS[found.fit.family][key]
        return f"{found.fit.life[field]!r} {self.time_unit * is_time}".strip()

    def _declarations(self, used: list[FittedParameters]) -> Iterator[tuple[str, dict[str, str]]]:
        for one in used:
            for key, name in one.names.items():
                label = f"Fitted {FAMILY_NAMES[one.fit.family]} {key}"
                yield name, {"value": self._value(one, key), "label": label, "source": one.source}

    def _distribution(self, node: Node, found: FittedParameters, is_named: bool) -> Node:
        others: dict[str, Any] = {key: one for key, one in node.mapping().items() if key not in FIT_KEYS.keys}
        given = {
            key: found.names[key] if is_named and key in found.names else self._value(found, key)
            for key in PARAMETERS[found.fit.family]
        }
        return node.derive({"distribution": found.fit.family} | given | others)

    def _fitted(self, node: Node) -> FittedParameters:
        fields = node.derive({key: one for key, one in node.mapping().items() if key in FIT_KEYS.keys}).fields(FIT_KEYS)
        data = fields["data"]
        is_file = not data.is_list and data.frame is None
        key = repr(
            [
                is_file and str(data.path().resolve()),
                *(one.plain() for k, one in sorted(fields.items()) if k != "data" or not is_file),
            ]
        )
        if key not in self.known:
            family, where = fields["fit"].choice(FITTED), entries_of(fields, "where")
            table = read_lives(fields, list(map(node.derive, where)), self.sources, self.time_unit)
            records = _chosen(table, where, fields.get("mode"))
            if not (found := fit(family, records, self._shape(fields, family))):
                cause = (
                    f"{records.failures:,.0f} failures at these ages cannot fix a {FAMILY_NAMES[family]} distribution"
                )
                remedy = (
                    "Give a Weibull's 'shape', or fit an exponential. 'kind: life_data' shows what the data do say."
                )
                raise node.error(cause, remedy)
            if text := poor_fit(found, self.time_unit):
                self.sources.warn(f"{node.place}: {text}")
            chosen = [one.text() for one in (*where.values(), fields.get("mode")) if one]
            title = self._unused_title([Path(data.text()).stem if is_file else "fit", *chosen], family)
            names = {key: f"{title}_{key}" for key in PARAMETERS[family] if key not in fields}
            source = f"{table.name}: {records.failures:,.0f} failures among {records.units:,.0f} units"
            self.known[key] = FittedParameters(title, found, names, source)
        return self.known[key]

    def _shape(self, fields: dict[str, Node], family: str) -> float | None:
        if "shape" not in fields:
            return None
        if family != "weibull":
            raise fields["shape"].key_error("only a Weibull's shape can be given", "Remove it.")
        shape = Scope(self.time_unit, {}, self.sources.limits).read(fields["shape"])
        return shape.one({}, lambda value: 0.01 <= value <= 100, "from 0.01 to 100")

    def _unused_title(self, words: list[str], family: str) -> str:
        title, taken = re.sub(r"^(?=\d)|\W+", "_", "_".join(words)), {one.title for one in self.known.values()}
        return next(
            one for one in (title, *(f"{title}_{family}{k or ''}" for k in range(len(taken) + 1))) if one not in taken
        )


def _is_fit(fields: dict[str, Node], key: str) -> bool:
    """Users may call their own things 'fit'."""
    if "fit" not in fields or not isinstance(word := fields["fit"].content, str):
        return False
    return key in _DELAYS or ("data" in fields and word.lower() in FITTED)


def _chosen(table: LifeTable, where: dict[str, Node], mode: Node | None) -> Records:
    def having(column: str, node: Node) -> Array:
        if column not in table.labels:
            raise node.error(f"the data have no column '{column}'", "Add it, or name it under 'columns'.")
        names = [name.casefold() for name in table.labels[column].names]
        if node.text().casefold() not in names:
            raise node.error(
                f"no row has the {column} {quote(node.text())}", suggest(node.text(), table.labels[column].names)
            )
        return table.labels[column].of_row == names.index(node.text().casefold())

    records = table.records.only_failures_of(having("mode", mode)) if mode else table.records
    return records.take(np.all([having(*pair) for pair in where.items()], axis=0)) if where else records
