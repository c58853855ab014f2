"""`{fit: weibull, data: pumps.csv}` in place of a distribution. Its fitted values become parameters of the file."""

import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from relia.core.arrays import Array
from relia.core.errors import quote, suggest
from relia.core.families import COMPOUND, FITTED
from relia.expressions.units import is_same_usage, life_symbol, time_symbol
from relia.inputs.field_data.degradation import WearPaths
from relia.inputs.field_data.sources import SOURCES, read_field_data
from relia.inputs.field_data.stress import STRESSED_FAMILIES, Stresses, stress_columns
from relia.inputs.field_data.work_orders import PESSIMISTIC, WorkOrders
from relia.inputs.files import Sources
from relia.inputs.fitted import FAMILY_NAMES, PARAMETERS, FittedParameters, poor_fit
from relia.inputs.keys import FIT_KEYS, STRESS_KEYS
from relia.inputs.life_tables import LifeTable, Wanted
from relia.inputs.nodes import Node, entries_of
from relia.inputs.scope import Scope
from relia.numerics.fitting.compound import WHY_NO_MAXIMUM, fit_any
from relia.numerics.fitting.records import Records
from relia.numerics.fitting.regression import at_use, coefficients_of, fit_with_stress
from relia.numerics.fitting.trend import trend_in_lives
from relia.numerics.lives import number_of

_DELAYS = ("life", "repair", "mttr", "time", "lead_time", "acceleration")
_USAGE = re.compile(r"(.*[\s\d)])([^\W\d_]+) ?(?:/|per |a ) ?([^\W\d_]+)")


def _usage(fields: dict[str, Node], time_unit: str) -> tuple[str, str]:
    """The unit of the ages, if it is told; and an expression for how many of those pass in a unit of time, or ''."""
    unit = life_symbol(fields["life_unit"].text().strip()) or "" if "life_unit" in fields else ""
    if not (usage := fields.get("usage")):
        if "life_unit" in fields and not time_symbol(unit):
            raise fields["life_unit"].error("a model counts in time", f"Add 'usage', as in '100 {unit}/y'.")
        return (unit, f"1 / (1 {unit})") if unit else (time_unit, "")
    found = _USAGE.fullmatch(usage.text().strip()[:200])
    if not found or not time_symbol(found[3]) or not (own := life_symbol(found[2])):
        raise usage.error(f"{quote(usage.text())} is no usage", "Write it like '20000 km/y', or 'mileage km/y'.")
    if unit and not is_same_usage(own, unit):
        raise usage.error(f"the ages are in {unit}, and this is in {own}", "Give both in one unit.")
    return own, f"({found[1]}) / (1 {found[3]})"


def _identity(key: str, node: Node) -> object:
    """What decides the fit. Where it is read, at which stress and at which usage, does not."""
    if key == "data" and not node.is_list and node.frame is None:
        return str(node.path().resolve())
    if key == "stress":
        return [(one.fields(STRESS_KEYS)["column"].text(), one.mapping()["law"].text()) for one in node.items()]
    if key in ("", *SOURCES) and node.is_mapping:
        return [(name, _identity(name, one)) for name, one in sorted(node.mapping().items()) if name != "usage"]
    return node.plain()


class Fits:
    """All those of one study. The same data and family give the same parameters wherever they stand."""

    def __init__(self, sources: Sources, time_unit: str) -> None:
        self.sources, self.time_unit = sources, time_unit
        self.known: dict[str, FittedParameters] = sources.fits
        self.scope, self.declared = Scope(time_unit, {}, sources.limits), dict[str, Node]()

    def filled_in(self, root: Node, skipped: tuple[str, ...] = (), declares: bool = True) -> Node:
        """With distributions in place of fits. Unless it `declares` parameters for them, they hold plain numbers."""
        used: dict[str, FittedParameters] = {}
        self.declared = entries_of(root.mapping(), "parameters")

        def visit(node: Node, key: str, is_named: bool) -> Node:
            if isinstance(node.content, list):
                items = [visit(one, key, is_named) for one in node.content]
                return node if items == node.content else node.derive(items)
            if not isinstance(node.content, dict) or key in ("anchors", *skipped):
                return node
            if _is_fit(node.content, key):
                found = self._fitted(node)
                used.update({found.title: found} if is_named else {})
                return self._in_its_place(node, key, found, is_named)
            entries = {k: visit(one, k, is_named and k != "uncertainty") for k, one in node.content.items()}
            return node if entries == node.content else node.derive(entries)

        root = visit(root, "", declares)
        own, made = entries_of(root.mapping(), "parameters"), dict(self._declarations(list(used.values())))
        for name in own.keys() & made:
            raise own[name].key_error(f"'{name}' is the name of a fitted parameter", "Rename this one.")
        return root.derive(root.mapping() | {"parameters": own | made}) if made else root

    def _value(self, found: FittedParameters, key: str) -> str:
        place, is_time = found.places[key]
        return f"{number_of(found.fit.life, place)!r} {found.unit * is_time}".strip()

    def _declarations(self, used: list[FittedParameters]) -> Iterator[tuple[str, dict[str, str]]]:
        for one in used:
            for key, name in one.names.items():
                label = f"Fitted {FAMILY_NAMES[one.fit.family]} {key}"
                yield name, {"value": self._value(one, key), "label": label, "source": one.source}

    def _in_its_place(self, node: Node, key: str, found: FittedParameters, is_named: bool) -> Node:
        """A distribution; or for an acceleration, a number."""
        fields, own, stresses = node.mapping(), PARAMETERS[found.fit.family], found.stresses
        given = {k: found.names[k] if is_named and k in found.names else self._value(found, k) for k in found.places}
        coefficients, factor = [f"({given[k]})" for k in given if k not in own], ""
        each = [one.fields(STRESS_KEYS) for one in fields["stress"].items()] if stresses else []
        if any(("test" in one) != (key == "acceleration") for one in each) or (key == "acceleration" and not each):
            cause = "an 'acceleration', and nothing else, takes a 'test' value for each stress"
            raise node.error(
                cause, "Write 'stress: [{column: …, law: …, use: …, test: …}]' there, and no 'test' elsewhere."
            )
        if stresses:
            use, test = (
                [one.written(nodes.get(k, nodes["use"])) for one, nodes in zip(stresses.each, each, strict=True)]
                for k in ("use", "test")
            )
            if key == "acceleration":
                return node.derive(f"exp({stresses.log_ratio(use, test, coefficients)})")
            reference = [
                f"{value:.0f}" if one.levels else repr(value)
                for one, value in zip(stresses.each, found.reference, strict=True)
            ]
            factor = f" * exp({stresses.log_ratio(use, reference, coefficients)})"
        factor += f" / ({rate})" if (rate := _usage(fields, self.time_unit)[1]) else ""
        others: dict[str, Any] = {k: one for k, one in fields.items() if k not in FIT_KEYS.keys}
        numbers = {k: given[k] + factor * is_time for k, (_, is_time) in own.items()}
        return node.derive({"distribution": found.fit.family} | numbers | others)

    def _fitted(self, node: Node) -> FittedParameters:
        own = node.derive({key: one for key, one in node.mapping().items() if key in FIT_KEYS.keys})
        unit, rate = _usage(own.fields(FIT_KEYS), self.time_unit)
        if (key := repr([_identity("", own), unit, bool(rate)])) not in self.known:
            self.known[key] = self._new_fit(own, unit, has_usage=bool(rate))
        return self.known[key]

    def _new_fit(self, node: Node, unit: str, has_usage: bool) -> FittedParameters:
        fields = node.mapping()
        family, where = (
            fields["fit"].choice(STRESSED_FAMILIES if "stress" in fields else (*FITTED, *COMPOUND)),
            entries_of(fields, "where"),
        )
        table = read_field_data(node, Wanted(self.sources, unit, list(map(node.derive, where)), stress_columns(fields)))
        table = table.reaching(self.scope.read(table.limit).finite({})) if isinstance(table, WearPaths) else table
        records, rows = _chosen(table, where, fields.get("mode"), node)
        stresses, reference = (
            Stresses(fields["stress"], table, self.declared) if "stress" in fields else None,
            list[float](),
        )
        shape, places = self._shape(fields, family), dict(PARAMETERS[family])
        if not stresses:
            found = fit_any(family, records, shape)
        elif found := fit_with_stress(family, records, design := stresses.design(rows), shape):
            mildest = np.argsort(design.log_factors(coefficients_of(found.life)))[-1:]
            found, reference = at_use(found, design.take(mildest)), stresses.values[rows][mildest[0]].tolist()
            places |= {f"coefficient of {name}": (3 + k, False) for k, (name, _) in enumerate(stresses.coefficients)}
        if not found and family in COMPOUND:
            raise node.error(
                f"the likelihood has no regular maximum: {WHY_NO_MAXIMUM[family]}", "Fit a plain 'weibull'."
            )
        if not found:
            cause = (
                f"{records.failures:,.0f} failures at these ages{' and stresses' * bool(stresses)} "
                f"cannot fix a {FAMILY_NAMES[family]} distribution"
            )
            raise node.error(
                cause, "Give a Weibull's 'shape', or fit an exponential. 'kind: life_data' shows what the data do say."
            )
        doubts = [poor_fit(found, unit)]
        if isinstance(table, WorkOrders):
            trend = trend_in_lives(records, table.began[rows])
            doubts += [PESSIMISTIC * (not table.lists_all), trend.in_words() * trend.is_clear()]
        for text in filter(None, doubts):
            self.sources.warn(f"{node.place}: {text}")
        chosen = [one.text() for one in (*where.values(), fields.get("mode")) if one]
        title = self._unused_title(["fit" if table.name == "the data" else Path(table.name).stem, *chosen], family)
        names = {
            key: re.sub(r"\W+", "_", f"{title}_{key.removeprefix('coefficient of ')}")
            for key in places
            if key not in fields
        }
        source = (
            f"{table.name}: {records.failures:,.0f} failures among {records.units:,.0f} "
            f"{'lives' if isinstance(table, WorkOrders) else 'units'}"
        )
        source += f", in {unit}" * has_usage + (f", at {stresses.in_words(np.array(reference))}" if stresses else "")
        return FittedParameters(title, found, names, places, source, "" if has_usage else unit, stresses, reference)

    def _shape(self, fields: dict[str, Node], family: str) -> float | None:
        if "shape" not in fields:
            return None
        if family != "weibull":
            raise fields["shape"].key_error("only a Weibull's shape can be given", "Remove it.")
        return self.scope.read(fields["shape"]).one({}, lambda value: 0.01 <= value <= 100, "from 0.01 to 100")

    def _unused_title(self, words: list[str], family: str) -> str:
        title, taken = re.sub(r"^(?=\d)|\W+", "_", "_".join(words)), {one.title for one in self.known.values()}
        return next(
            one for one in (title, *(f"{title}_{family}{k or ''}" for k in range(len(taken) + 1))) if one not in taken
        )


def _is_fit(fields: dict[str, Node], key: str) -> bool:
    """Users may call their own things 'fit'."""
    if "fit" not in fields or not isinstance(word := fields["fit"].content, str):
        return False
    return key in _DELAYS or (not fields.keys().isdisjoint(SOURCES) and word.lower() in FAMILY_NAMES)


def _chosen(table: LifeTable, where: dict[str, Node], mode: Node | None, fit: Node) -> tuple[Records, Array]:
    """The records, and their rows."""

    def number(column: str, node: Node) -> int:
        if column not in table.labels:
            raise node.error(f"the data have no column '{column}'", "Add it, or name it under 'columns'.")
        names = [name.casefold() for name in table.labels[column].names]
        if node.text().casefold() not in names:
            raise node.error(
                f"no row has the {column} {quote(node.text())}", suggest(node.text(), table.labels[column].names)
            )
        return names.index(node.text().casefold())

    if not mode and isinstance(table, WorkOrders) and "mode" in table.labels and table.labels["mode"].of_row.any():
        remedy = "Add 'mode'. If each failure renews the whole asset, 'ignore' the column of modes."
        raise fit.error("each mode of these orders has lives of its own", remedy)
    records, used = table.of_mode(number("mode", mode)) if mode else (table.records, table.records.count > 0)
    for column, node in where.items():
        used = used & (number(column, node) == table.labels[column].of_row)
    return records.take(rows := np.flatnonzero(used)), rows
