"""Reading layers and hazards, from YAML or from a worksheet. A hazard that is at fault is kept as its error."""

import re
from collections.abc import Iterator

from relia.core.errors import InputError, quote, suggest
from relia.core.measures import PLAIN, RATE
from relia.inputs.files import Sources
from relia.inputs.names import Spellings
from relia.inputs.nodes import Node, entries_of, text_of
from relia.inputs.scope import Scope
from relia.inputs.tables.accounting import ColumnChoices
from relia.inputs.tables.reader import read_keyed_table
from relia.inputs.tables.rows import CellReader, KeyedRow, claim, headers_for
from relia.inputs.tables.words import NO, YES, plain_word
from relia.kinds.lopa.hazards import Hazard, HazardCause, ProtectionLayer
from relia.kinds.lopa.keys import HAZARD_CAUSE_KEYS, HAZARD_KEYS, LAYER_KEYS
from relia.kinds.lopa.loops import StudyLoops

_LAYER_HEADERS = headers_for(
    layer="ipl name tag", pfd="", uses="", control="bpcs", before="", label="description", source=""
)
_HEADERS = headers_for(
    hazard="scenario consequence hazardous_event",
    tolerable="tolerable_frequency tmel target_frequency target",
    function="sif safety_function loop",
    cause="initiating_event initiating_cause initiator",
    frequency="ief cause_frequency initiating_frequency initiating_event_frequency",
    uses="cause_uses",
    modifiers="conditional_modifiers",
    layers="ipls safeguards protection_layers",
    label="description",
    source="reference",
)
_OF_THE_HAZARD = ("tolerable", "function")
_NUMBERED = re.compile(r"(?i)(pfd[ _]?)?(?:ipl|layer)?[ _#]?(\d+)([ _]?\(?pfd\)?)?")
_MODIFIER = re.compile(r"(?i).*(ignition|occupancy|presence|present|fatality|injury|enabling|at risk|modifier).*")
_WITH_NUMBER = re.compile(r"(.*?)\s*(?:[:=]\s*(.+)|\(\s*([\d.,]+(?:[eE][-+]?\d+)? ?%?)\s*\))")
_TICKS = YES - {"1"} | {"x", "✓", "✔"}


def _entries(text: str) -> list[str]:
    """A comma between digits is a decimal mark."""
    return [one.strip() for one in re.split(r"[;|\n]|\s\+\s|,(?!\d)", text) if one.strip()]


def _as_one(name: str) -> str:
    """'LT 101', 'lt-101' and 'LT101' are the same thing."""
    return re.sub(r"[\s_-]", "", name).casefold()


class HazardReader:
    def __init__(self, root: Node, sources: Sources, scope: Scope, loops: StudyLoops | None) -> None:
        self.fields, self.sources, self.loops = root.mapping(), sources, loops
        self.cells, self.used = CellReader(sources, scope, ColumnChoices(self.fields, "'hazards'")), set[str]()
        self.layers, self.spelled = dict(self._written_layers()), dict[str, str]()
        node = self.fields["hazards"]
        self.is_table = not (node.is_mapping or node.is_empty)
        self.written = self._worksheet(node) if self.is_table else node.mapping()
        self.cells.choices.refuse_unused()
        if not self.written:
            raise node.key_error("there is no hazard", "Add one.")
        functions = (one["function"] for one in self._keys_of_each() if "function" in one)
        if loops and (first := next(functions, None)):
            loops.name_the_only_one(first.text())

    def _keys_of_each(self) -> Iterator[dict[str, Node]]:
        return (one.mapping() for one in self.written.values() if isinstance(one, Node) and one.is_mapping)

    def _written_layers(self) -> Iterator[tuple[str, Node]]:
        if not (node := self.fields.get("layers")) or node.is_mapping or node.is_empty:
            yield from entries_of(self.fields, "layers").items()
            return
        table, seen = read_keyed_table(node, self.sources, _LAYER_HEADERS, self.cells.choices), set[str]()
        table.refuse_lacking(["layer"], _LAYER_HEADERS, self.cells.choices)
        table.account(_LAYER_HEADERS, self.cells.choices)
        for row in self.cells.rows(table, _LAYER_HEADERS):
            name = row.keys.mapping().pop("layer", None)
            if not name or name.text() in seen:
                raise row.keys.error("this layer has no name of its own", "Name each layer once.")
            seen.add(name.text())
            yield name.text(), row.keys

    def _worksheet(self, node: Node) -> dict[str, Node | InputError]:
        headers, known = dict(_HEADERS), {_as_one(name): name for name in self.layers}
        table = read_keyed_table(node, self.sources, headers, self.cells.choices)
        for title in list(table.others):
            plain = re.sub(r"(?i)\s*\(?\bpfd\)?$", "", title)
            if _as_one(plain) in known:
                key = f"layer:{known[_as_one(plain)]}"
            elif (found := _NUMBERED.fullmatch(title)) and not title.isdigit():
                key = f"{'pfd' if found[1] or found[3] else 'ipl'}:{found[2]}"
            elif _MODIFIER.fullmatch(title):
                key = f"modifier:{title}"
            else:
                continue
            claim(table, title, key)
            headers[key] = key
        table.refuse_lacking(("hazard", "tolerable", "frequency"), headers, self.cells.choices)
        table.account(headers, self.cells.choices)
        hazards, name, spellings = dict[str, list[KeyedRow]](), "", Spellings("hazards")
        for row in self.cells.rows(table, headers):
            # People write a hazard's name on its first row only.
            if not (name := text_of(row.keys.mapping(), "hazard", name)):
                raise row.keys.error("the cell under 'hazard' is empty", "Name the hazard.")
            hazards.setdefault(spellings.checked(name, row.keys.place), []).append(row)
        return {name: self._as_keys(rows) for name, rows in hazards.items()}

    def _as_keys(self, rows: list[KeyedRow]) -> Node | InputError:
        own, causes = dict[str, Node](), dict[str, Node]()
        for row in rows:
            fields = {key: one for key, one in row.keys.mapping().items() if key != "hazard"}
            for key, node in ((key, fields.pop(key)) for key in _OF_THE_HAZARD if key in fields):
                if own.setdefault(key, node).text() != node.text():
                    cause = f"this '{key}' differs from that in line {own[key].place.line}, of the same hazard"
                    return node.error(cause, "Give it once for each hazard, or the same in all its rows.")
            if fields.keys() - {"label", "source"}:
                name = fields.pop("cause").text() if "cause" in fields else f"cause {len(causes) + 1}"
                label = "; ".join(filter(None, (text_of(fields, "label"), row.notes)))
                causes[f"{name} (line {row.keys.place.line})" if name in causes else name] = row.keys.derive(
                    fields | {"label": label}
                )
        return rows[0].keys.derive(own | {"causes": causes})

    def _uses(self, node: Node | None) -> frozenset[str]:
        names = [name for item in (node.items() if node else ()) for name in _entries(item.text())]
        self.spelled |= {_as_one(name): name for name in names}
        return frozenset(map(_as_one, names))

    def _layer(self, node: Node, pfd: Node | None = None) -> ProtectionLayer:
        """A worksheet may give the `pfd` in place."""
        name, loops = node.text().strip(), self.loops.loops if self.loops else {}
        if not pfd and name not in self.layers and name not in loops:
            raise node.error(f"there is no layer or loop called {quote(name)}", suggest(name, [*self.layers, *loops]))
        fields = (
            self.layers[name].fields_or(LAYER_KEYS, "pfd")
            if name in self.layers and not self.layers[name].is_empty
            else {}
        )
        uses, pfd = self._uses(fields.get("uses")), pfd or fields.get("pfd")
        self.used.add(name)
        if self.loops and name in loops:
            if pfd:
                raise pfd.error(f"{quote(name)} is a loop, whose PFD is computed", "Remove this number.")
            uses |= self._uses(node.derive([device.name for device in self.loops.loop(name).devices]))
        elif not pfd:
            raise self.layers[name].key_error(f"the layer {quote(name)} has no 'pfd', and is no loop", "Give it one.")
        is_control, before = (
            key in fields and (plain_word(fields[key].text()) in _TICKS | YES or fields[key].flag())
            for key in ("control", "before")
        )
        chance = self.cells.quantity(pfd, PLAIN) if pfd else None
        return ProtectionLayer(name, node.place, chance, uses, is_control, before, text_of(fields, "label"))

    def _pairs(self, cell: Node) -> Iterator[tuple[Node, Node | None]]:
        """'alarm; bund: 0.01' and the like."""
        for text in [cell.text()] if cell.text() in self.layers else _entries(cell.text()):
            found = None if text in self.layers else _WITH_NUMBER.fullmatch(text)
            yield (
                (cell.derive(found[1]), self.cells.part_of(cell, found[2] or found[3]))
                if found
                else (cell.derive(text), None)
            )

    def _layers_of_a_row(self, fields: dict[str, Node]) -> Iterator[ProtectionLayer]:
        for key, cell in fields.items():
            kind, _, title = key.partition(":")
            is_number, word = bool(re.match(r"[\d.,]+(?:[eE][-+]?\d+)? ?%?$", cell.text())), plain_word(cell.text())
            if kind == "layer" and word not in NO - {"0"}:
                yield self._layer(cell.derive(title), None if word in _TICKS else cell)
            elif (kind == "ipl" and is_number) or (kind == "pfd" and f"ipl:{title}" not in fields):
                yield self._layer(cell.derive(f"IPL {title}"), cell)
            elif kind == "ipl" and f"pfd:{title}" in fields:
                yield self._layer(cell, fields[f"pfd:{title}"])
            elif kind in ("ipl", "layers") and word != "none":
                yield from (self._layer(*pair) for pair in self._pairs(cell))

    def _modifiers_of_a_row(self, fields: dict[str, Node]) -> Iterator[tuple[str, Node]]:
        yield from ((key.partition(":")[2], cell) for key, cell in fields.items() if key.startswith("modifier:"))
        for number, (name, value) in enumerate(self._pairs(fields["modifiers"]) if "modifiers" in fields else (), 1):
            yield (
                (name.text(), value)
                if value
                else (f"modifier {number}", self.cells.part_of(fields["modifiers"], name.text()))
            )

    def _cause(self, name: str, node: Node) -> HazardCause:
        if self.is_table:
            fields = node.mapping()
            if "frequency" not in fields:
                raise node.error(f"the cause {quote(name)} has no 'frequency'", "Fill it in.")
            layers, modifiers = list(self._layers_of_a_row(fields)), dict(self._modifiers_of_a_row(fields))
        else:
            fields = node.fields(HAZARD_CAUSE_KEYS)
            layers = [self._layer(item) for item in (fields["layers"].items() if "layers" in fields else ())]
            modifiers = entries_of(fields, "modifiers")
        for layer in (layer for k, layer in enumerate(layers) if layer.name in (one.name for one in layers[:k])):
            raise node.error(
                f"{quote(layer.name)} stands twice against {quote(name)}", "A layer counts once. Remove one."
            )
        chances = {title: self.cells.quantity(one, PLAIN) for title, one in modifiers.items()}
        notes, frequency = (
            "; ".join(filter(None, (text_of(fields, key) for key in ("label", "source")))),
            self.cells.quantity(fields["frequency"], RATE),
        )
        return HazardCause(name, node.place, frequency, chances, tuple(layers), self._uses(fields.get("uses")), notes)

    def _hazard(self, name: str, node: Node) -> Hazard:
        fields = node.fields(HAZARD_KEYS)
        if not (causes := tuple(self._cause(*pair) for pair in fields["causes"].mapping().items())):
            raise node.key_error(f"{quote(name)} has no cause", "Add one.")
        function, written = None, fields.get("function")
        is_designed = not written or bool(self.loops) or written.text() in self.layers
        if written:
            function = self._layer(written) if is_designed else ProtectionLayer(written.text(), written.place, None)
            for cause in (cause for cause in causes if any(one.name == function.name for one in cause.layers)):
                raise InputError(
                    f"{quote(function.name)} is the function, and would count twice",
                    "Remove it from the layers.",
                    cause.place,
                )
        return Hazard(
            name,
            self.cells.quantity(fields["tolerable"], RATE),
            causes,
            function,
            is_designed,
            text_of(fields, "label"),
        )

    def hazards(self) -> dict[str, Hazard | InputError]:
        found = dict[str, Hazard | InputError]()
        for name, node in self.written.items():
            try:
                found[name] = node if isinstance(node, InputError) else self._hazard(name, node)
            except InputError as error:
                found[name] = error
        for name in self.layers if all(isinstance(one, Hazard) for one in found.values()) else ():
            if name not in self.used:
                self.sources.warn(
                    f"{self.layers[name].place}: no cause names the layer {quote(name)}, so it has no effect."
                )
        return found
