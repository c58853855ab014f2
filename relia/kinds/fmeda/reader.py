"""Reading parts, types and failure modes, from YAML or from tables."""

import re
from collections.abc import Callable, Iterator, Mapping
from typing import TypeVar

from relia.core.errors import InputError, quote, suggest
from relia.core.measures import PLAIN, RATE, TIME
from relia.expressions.units import hours_in
from relia.inputs.files import Sources
from relia.inputs.keys import Section
from relia.inputs.nodes import Node, text_of
from relia.inputs.scope import Quantity, Scope
from relia.inputs.tables.accounting import ColumnChoices
from relia.inputs.tables.reader import read_keyed_table
from relia.inputs.tables.rows import CellReader, KeyedRow, claim, headers_for
from relia.kinds.fmeda.keys import MODE_KEYS, PART_KEYS, TYPE_KEYS
from relia.kinds.fmeda.sheet import DANGEROUS, EFFECTS, MULTIPLE, NO_EFFECT, SAFE, FmedaSheet, SheetMode, SheetPart

T = TypeVar("T")
_HEADERS = headers_for(
    part="component reference ref designator tag name",
    type="part_type component_type",
    rate="failure_rate λ lambda fit",
    count="quantity qty",
    mode="failure_mode",
    share="distribution mode_share failure_mode_distribution fraction",
    mode_rate="failure_mode_rate",
    effect="",
    coverage="dc diagnostic_coverage",
    latent_coverage="latent_dc",
    mechanism="safety_mechanism",
    label="description",
    source="",
)
_OF_A_GOAL = re.compile(
    r"(?i)(?:(.+?)[\s_:.-]+)??(effect|latent[ _]coverage|coverage|mechanism)(?:[\s_:.-]+(.+?))?(?: ?[(\[]%[)\]])?"
)
_EFFECTS = dict(zip(EFFECTS, EFFECTS, strict=True)) | {
    "d": DANGEROUS,
    "s": SAFE,
    "mpf": MULTIPLE,
    "no effect": NO_EFFECT,
}
# A rate without a unit that is this high, per hour, was probably meant in FIT.
_HIGHEST_BARE_RATE = 1e-3


def _name(fields: dict[str, Node], key: str) -> str:
    return " ".join(text_of(fields, key).split())


def _asil(node: Node) -> int:
    if not (found := re.fullmatch(r"(?i)(?:asil[ -]?)?([a-d])|qm|none", node.text().strip())):
        raise node.error(f"{quote(node.text())} is not a target", "Write one of ASIL A to ASIL D.")
    return "abcd".index(found[1].lower()) + 1 if found[1] else 0


class _SheetReader:
    def __init__(self, root: Node, sources: Sources, scope: Scope) -> None:
        self.fields, self.sources, self.scope = root.mapping(), sources, scope
        self.cells = CellReader(sources, scope, ColumnChoices(self.fields, "'modes'"))
        self.parts, self.type_rates = dict[str, SheetPart](), dict[str, Quantity]()
        self.type_shares: dict[str, dict[str, Quantity]] = {}
        self._read_types()
        self._read_parts()
        rows = list(self._rows("modes", MODE_KEYS, "mode"))
        self.cells.choices.refuse_unused()
        effects = (row.keys.mapping().get("effect") for row in rows)
        self.goals = list(
            dict.fromkeys(goal for one in effects if one and one.is_mapping for goal in one.mapping())
        ) or [""]
        self.modes = self._read_modes(rows)

    def _table(self, node: Node, keys: Section, needed: str) -> Iterator[KeyedRow]:
        headers = {header: key for header, key in _HEADERS.items() if key in keys.keys or key == needed}
        table = read_keyed_table(node, self.sources, headers, self.cells.choices)
        for title in list(table.others) if keys is MODE_KEYS else ():
            if (found := _OF_A_GOAL.fullmatch(title)) and bool(found[1]) != bool(found[3]):
                name = f"{found[2].lower().replace(' ', '_')}:{found[1] or found[3]}"
                is_words = not any(cell.casefold() in _EFFECTS for cell in table.others[title])
                # 'Local effect' is prose, and no goal.
                if not (name.startswith("effect") and is_words):
                    claim(table, title, name)
                    headers[name] = name
        table.refuse_lacking([needed], headers, self.cells.choices)
        table.units |= {"fit": "FIT"} if table.units.get("fit") == "" else {}
        table.account(headers, self.cells.choices)
        above = dict[str, Node]()
        for row in self.cells.rows(table, headers):
            fields = row.keys.mapping()
            # People write a part's name on its first row only.
            above = {key: fields[key] for key in ("part", "type") if key in fields} or above
            fields |= above if keys is not PART_KEYS else {}
            for key in [key for key in fields if ":" in key]:
                name, _, goal = key.partition(":")
                if name in fields and not fields[name].is_mapping:
                    raise row.keys.error(f"'{name}' is given both for all goals and for one", "Remove one column.")
                fields.setdefault(name, row.keys.derive({})).mapping()[goal] = fields.pop(key)
            yield row

    def _rows(self, key: str, keys: Section, needed: str) -> Iterator[KeyedRow]:
        for item in self.fields[key].items() if key in self.fields else ():
            for row in [KeyedRow("", item, "")] if item.is_mapping else self._table(item, keys, needed):
                row.keys.fields(keys)
                yield row

    def _rate(self, node: Node) -> Quantity:
        rate, unit = self.cells.quantity(node, RATE), self.scope.time_unit
        if (
            rate.expr.op == "number"
            and rate.expr.power is None
            and rate.expr.value >= _HIGHEST_BARE_RATE * hours_in(unit)
        ):
            cause = f"this rate has no unit, and would be {rate.expr.value:g} /{unit}"
            raise node.error(cause, f"Write '{node.text()} FIT', or head the column 'rate (FIT)'.")
        return rate

    def _once(self, known: Quantity | None, node: Node, owner: str) -> Quantity:
        rate = self._rate(node)
        if known and (known.text, known.expr.value) != (rate.text, rate.expr.value):
            cause = f"{quote(owner)} has another rate in line {known.place.line}"
            raise node.error(cause, "Give the rate of the whole part once. Head the rates of single modes 'mode_rate'.")
        return rate

    def _read_types(self) -> None:
        for fields in (row.keys.mapping() for row in self._rows("types", TYPE_KEYS, "type")):
            shares = self.type_shares.setdefault(name := _name(fields, "type").casefold(), {})
            if "rate" in fields:
                self.type_rates[name] = self._once(self.type_rates.get(name), fields["rate"], name)
            if ("mode" in fields) != ("share" in fields) or _name(fields, "mode").casefold() in shares:
                raise fields["type"].error("each mode of a type stands once, with its 'share'", "Correct this row.")
            if "mode" in fields:
                shares[_name(fields, "mode").casefold()] = self.cells.quantity(fields["share"], PLAIN)

    def _add_part(self, name: str, fields: dict[str, Node], node: Node) -> None:
        kind = _name(fields, "type").casefold()
        rate = self._rate(fields["rate"]) if "rate" in fields else self.type_rates.get(kind)
        count = self.cells.quantity(fields["count"], PLAIN) if "count" in fields else None
        self.parts[name] = SheetPart(node.place, rate, count, kind, text_of(fields, "label"))

    def _read_parts(self) -> None:
        if not (node := self.fields.get("parts")):
            return
        if node.is_mapping:
            named = [(name, one.fields_or(PART_KEYS, "rate"), one) for name, one in node.mapping().items()]
        else:
            named = [
                (_name(row.keys.mapping(), "part"), row.keys.mapping(), row.keys)
                for row in self._table(node, PART_KEYS, "part")
            ]
        for name, fields, place in named:
            if not name or name in self.parts:
                raise place.error(
                    f"the part {quote(name)} is repeated" if name else "this part has no name", "Name each part once."
                )
            self._add_part(name, fields, place)

    def for_goals(self, node: Node | None, read: Callable[[Node], T]) -> Mapping[str, T]:
        if not node or not node.is_mapping:
            return dict.fromkeys(self.goals, read(node)) if node else {}
        for goal in (goal for goal in node.mapping() if goal not in self.goals):
            raise node.error(f"no 'effect' is given for the goal {quote(goal)}", suggest(goal, self.goals))
        return {goal: read(one) for goal, one in node.mapping().items()}

    def _part_called(self, node: Node, what: str = "part") -> str:
        if (name := " ".join(node.text().split())) not in self.parts:
            raise node.error(f"the {what} {quote(name)} is no part of this FMEDA", suggest(name, self.parts))
        return name

    def _mode(self, part: str, row: KeyedRow) -> SheetMode:
        fields = row.keys.mapping()

        def share(node: Node) -> Quantity:
            return self.cells.quantity(node, PLAIN)

        effect = self.for_goals(fields.get("effect"), lambda node: _EFFECTS[node.choice(_EFFECTS)])
        for goal in (goal for goal in self.goals if goal not in effect):
            cause = "this mode has no 'effect'" + f" for {quote(goal)}" * bool(goal)
            raise row.keys.error(cause, f"Give one of: {', '.join(EFFECTS)}.")
        name, by_type = _name(fields, "mode"), self.type_shares.get(self.parts[part].type, {})
        return SheetMode(
            part,
            name,
            row.keys.place,
            share(fields["share"]) if "share" in fields else by_type.get(name.casefold()),
            self._rate(fields["mode_rate"]) if "mode_rate" in fields else None,
            "; ".join(filter(None, (text_of(fields, "label"), text_of(fields, "source"), row.notes))),
            effect,
            self.for_goals(fields.get("coverage"), share),
            self.for_goals(fields.get("latent_coverage"), share),
            self.for_goals(fields.get("mechanism"), lambda node: self._part_called(node, "mechanism")),
        )

    def _read_modes(self, rows: list[KeyedRow]) -> list[SheetMode]:
        own, by_type = dict[str, dict[str, KeyedRow]](), dict[str, dict[str, KeyedRow]]()
        for row in rows:
            fields = row.keys.mapping()
            if not fields.keys() & {"part", "type"}:
                raise row.keys.error("this mode has no 'part'", "Name its part, or its 'type'.")
            if (part := _name(fields, "part")) and "parts" not in self.fields and part not in self.parts:
                self._add_part(part, fields, row.keys)
            if part and "rate" in fields:
                known = self.parts[self._part_called(fields["part"])]
                self.parts[part] = known._replace(rate=self._once(known.rate, fields["rate"], part))
            holder = (
                own.setdefault(self._part_called(fields["part"]), {})
                if part
                else by_type.setdefault(_name(fields, "type").casefold(), {})
            )
            if (first := holder.setdefault(_name(fields, "mode").casefold(), row)) is not row:
                raise row.keys.error(f"this mode stands in line {first.keys.place.line} too", "Rename or remove one.")
        for name in by_type.keys() - {part.type for part in self.parts.values()}:
            self.sources.warn(f"{next(iter(by_type[name].values())).keys.place}: no part is of the type {quote(name)}.")
        found = []
        for name, whole in self.parts.items():
            modes = [self._mode(name, row) for row in (by_type.get(whole.type, {}) | own.get(name, {})).values()]
            _refuse_gaps(name, whole, modes)
            found += modes
        return found


def _refuse_gaps(name: str, part: SheetPart, modes: list[SheetMode]) -> None:
    if not modes:
        raise InputError(
            f"the part {quote(name)} has no mode", "Give it one, with 'effect: none' if it has none.", part.place
        )
    if any(mode.rate for mode in modes):
        for mode in (mode for mode in modes if not mode.rate):
            raise InputError(
                f"other modes of {quote(name)} have a 'mode_rate', and this has none", "Give it one.", mode.place
            )
    elif not part.rate:
        raise InputError(f"the part {quote(name)} has no 'rate'", "Give it one, or a 'type' that has one.", part.place)
    for mode in (mode for mode in modes if len(modes) > 1 and not (mode.share or mode.rate)):
        raise InputError(
            f"this mode of {quote(name)} has no 'share'", "Give it one, here or under 'types'.", mode.place
        )


def read_sheet(root: Node, sources: Sources, scope: Scope) -> FmedaSheet:
    reader, fields = _SheetReader(root, sources, scope), root.mapping()
    if not reader.modes:
        raise fields["modes"].key_error("there are no modes", "List some, or name a table.")
    if "target" in fields and "lifetime" not in fields:
        raise fields["target"].key_error(
            "an ASIL needs the PMHF, and that a 'lifetime'", "Add one, such as 'lifetime: 10000 h'."
        )
    idle = {
        "coverage": (MULTIPLE, NO_EFFECT),
        "latent_coverage": (SAFE, NO_EFFECT),
        "mechanism": (MULTIPLE, SAFE, NO_EFFECT),
    }
    for key, effects in idle.items():
        for mode in reader.modes:
            given = getattr(mode, key)
            if (
                given
                and all(mode.effect[goal] in effects for goal in given)
                and any(isinstance(one, str) or one.expr.value or one.expr.op != "number" for one in given.values())
            ):
                sources.warn(
                    f"{mode.place}: '{key}' has no effect on a mode whose effect is '{mode.effect[next(iter(given))]}'."
                )
    targets = dict(reader.for_goals(fields.get("target"), _asil))
    lifetime = scope.read(fields["lifetime"], TIME) if "lifetime" in fields else None
    return FmedaSheet(reader.parts, reader.modes, reader.goals, targets, lifetime)
