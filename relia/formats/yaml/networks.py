"""Reading `network`. Each link or node that can fail becomes an entry of `components`."""

import math
import re
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import islice
from typing import NamedTuple

from relia.core.errors import Place, quote, suggest
from relia.core.text import counted
from relia.expressions.dimensions import BARE
from relia.expressions.expression import ONE, Expr, named, names_in, parts_of, substitute, to_text
from relia.expressions.parser import KEYWORDS, NAME, canonical_name
from relia.expressions.units import find_unit, unit_text
from relia.formats.keys import COMPONENT_KEYS, LINK_KEYS, NETWORK_KEYS, SUB_MODEL_KEYS
from relia.formats.yaml.parts_table import HEADERS, NAME_HEADERS, TEXT_COLUMNS, cell_values, component_keys
from relia.formats.yaml.state_scope import StateScope
from relia.formats.yaml.terminals import lookalikes
from relia.inputs.files import Sources
from relia.inputs.graph_files import GRAPH_SUFFIXES, read_graph
from relia.inputs.names import Spellings, folded
from relia.inputs.nodes import Node, entries_of
from relia.inputs.scope import Scope
from relia.inputs.tables.accounting import ColumnChoices
from relia.inputs.tables.headers import is_unit
from relia.inputs.tables.reader import read_keyed_table
from relia.model.networks import Network, NetworkLink
from relia.model.rules import both

_PART_KEYS = (COMPONENT_KEYS.keys.keys() | SUB_MODEL_KEYS.keys.keys()) - {"for"}
_LIVES, _REPAIRS = {"rate", "mtbf", "life", "probability", "availability", "model"}, {"repair", "mttr"}
_WORDS = {"notes", "distribution", *(column.rpartition(".")[2] for column in TEXT_COLUMNS)}
_PLACES = (("x", "y"), ("lon", "lat"), ("longitude", "latitude"))
_END_HEADERS = {"from": ("from", "start", "node_a"), "to": ("to", "target", "end", "node_b")}
_NOTHING = "-"
_MOST_DOUBTS = 5


class _Entry(NamedTuple):
    """A link or a node as it was written. Only a file that is not ours may have keys that mean nothing here."""

    keys: dict[str, Node]
    at: Node
    is_foreign: bool = False


@dataclass
class WrittenNetwork:
    """`links` has each link's name, ends, and the nodes of its conditions; `nodes` the block of each that has one."""

    components: dict[str, Node]
    links: list[tuple[str, str, str, Node | None, Node | None]]
    nodes: dict[str, str]
    places: dict[str, tuple[float, float]]
    is_directed: bool
    isolated: tuple[str, ...]

    def presence(self, parameters: Scope) -> dict[str, Expr]:
        """For each link that may not be built, the condition that it is."""
        return {name: parameters.read(present).expr for name, *_, present in self.links if present}

    def read(self, state: StateScope) -> Network:
        links = []
        for name, start, end, component, present in self.links:
            up = state.read(component).expr if component else named(name) if name in self.components else ONE
            links.append(
                NetworkLink(name, start, end, both(state.parameters.read(present).expr, up) if present else up)
            )
        return Network(
            tuple(links),
            {node: named(block) for node, block in self.nodes.items()},
            self.places,
            self.is_directed,
            self.isolated,
        )


def _is_words(key: str, value: Node) -> bool:
    """And no expression. A sub-model's 'share' holds names, and that of 'hidden' a number."""
    return key in _WORDS or (key == "share" and value.is_mapping)


def _texts_in(node: Node) -> Iterator[str]:
    if node.is_mapping:
        yield from (text for key, one in node.mapping().items() if not _is_words(key, one) for text in _texts_in(one))
    elif isinstance(node.content, str):
        yield node.content


class _NetworkReader:
    def __init__(self, root: Node, sources: Sources, scope: Scope, taken: set[str]) -> None:
        self.fields, self.sources, self.scope, self.taken = root.fields(NETWORK_KEYS), sources, scope, taken
        self.components, self.spellings = dict[str, Node](), Spellings("nodes")
        self.choices, self.link_names = ColumnChoices(self.fields, "'links'"), Spellings("links")
        self.node_entries, self.directions = dict[str, _Entry](), set[bool]()
        self.listed_nodes = set[str]()

    def _columns(self, key: str) -> list[str]:
        """The names in `each_link` or `each_node` that must come from the link or the node."""
        texts = _texts_in(self.fields[key]) if key in self.fields else ()
        found = (
            one
            for text in texts
            for one in re.finditer(rf"(?<![\w.])([0-9.][\w.]*\s*(?:/|per\b)?\s*)?({NAME})(?!\w*\s*\()", text)
        )
        names = (canonical_name(one[2]) for one in found if not (one[1] and find_unit(one[2], self.scope.time_unit)))
        return list(dict.fromkeys(name for name in names if name not in (*self.scope.names, *KEYWORDS, "per", "inf")))

    def _table(
        self, node: Node, wanted: list[str], columns: list[str], texts: dict[str, str], needed: Sequence[str]
    ) -> Iterator[_Entry]:
        """`texts` and `wanted` are its own columns, of which the second hold numbers. `texts` has each one's key."""
        known = HEADERS | texts | {name: name for name in (*wanted, *columns)}
        table = read_keyed_table(node, self.sources, known, self.choices)
        present = {known.get(name, name) for name in table.columns}
        # Beside 'target', 'source' is a node and not where the numbers come from.
        present |= {"from"} if {"source", "target"} <= set(table.columns) else set()
        if lacking := [name for name in needed if name not in present]:
            raise table.lacking(lacking, self.choices)
        table.account(known, self.choices)
        cells = {name: table.texts(name) for name in texts if name in table.columns}
        for name in (name for name in dict.fromkeys([*wanted, *columns]) if name in table.columns):
            # A length or an angle is a plain number here.
            unit = table.units[name]
            table.units[name] = "" if re.fullmatch(r"[^\W\d]+|°", unit) and not is_unit(unit) else unit
            cells[name] = cell_values(table, name, self.scope)
        rest = replace(table, columns={name: own for name, own in table.columns.items() if name not in cells})
        for row, keys in enumerate(component_keys(rest, self.sources, self.scope)):
            at = Node(None, Place(table.file, table.lines[row]))
            yield _Entry(at.derive(keys | {name: own[row] for name, own in cells.items() if own[row]}).mapping(), at)

    def _link_entries(self, columns: list[str]) -> Iterator[_Entry]:
        for item in self.fields["links"].items():
            if not item.is_mapping and item.frame is None and item.path().suffix.lower() in GRAPH_SUFFIXES:
                item = read_graph(item.path(), self.sources, item.place)
            if item.is_mapping and "links" in item.mapping():
                graph = item.mapping()
                if "doubt" in graph and "directed" not in self.fields:
                    remedy = (
                        "Write 'directed: false' beside 'links' for links that work both ways, "
                        "or else 'directed: true'."
                    )
                    raise graph["doubt"].error(graph["doubt"].text(), remedy)
                self.directions |= {graph["directed"].flag()} if "directed" in graph else set()
                self.node_entries |= {
                    name: _Entry(one.mapping(), one, True) for name, one in entries_of(graph, "nodes").items()
                }
                yield from (_Entry(one.mapping(), one, True) for one in graph["links"].items())
            elif item.is_mapping:
                yield _Entry(item.mapping(), item)
            else:
                ends_as = {name: key for key, names in _END_HEADERS.items() for name in names}
                texts = ends_as | {name: name for name in ("name", "component", "present")}
                for keys, at, _ in self._table(item, [], columns, texts, ("from", "to")):
                    if "name" in keys:
                        self.link_names.checked(keys["name"].text(), at.place)
                    # Beside 'target', 'source' is a node and not where the numbers come from.
                    keys |= (
                        {"from": keys.pop("source")}
                        if "target" in keys and "source" in keys and "from" not in keys
                        else {}
                    )
                    yield _Entry({ends_as.get(key, key): one for key, one in keys.items()}, at)

    def _node_name(self, node: Node) -> str:
        return self.spellings.checked(canonical_name(node.text().strip()), node.place)

    def _filled(self, node: Node, values: dict[str, Node], entry: _Entry) -> Node:
        """A value of `each_link` or `each_node`, with the columns' numbers in place of their names."""
        if node.is_mapping:
            return node.derive(
                {
                    key: one if _is_words(key, one) else self._filled(one, values, entry)
                    for key, one in node.mapping().items()
                }
            )
        expr = replace(self.scope, names=self.scope.names | dict.fromkeys(values, BARE)).parse(node)
        if not (used := names_in(expr) & set(values)):
            return node
        for name in sorted(name for name in used if values[name].text() == _NOTHING):
            remedy = "Give it one; or if that is a parameter, declare it."
            raise entry.at.error(f"this has no '{name}', which {quote(node.text())} at {node.place} uses", remedy)
        expr = substitute(expr, {name: self.scope.parse(values[name]) for name in used})
        timed = {
            one: f"{one.value!r} {unit_text(one.power, self.scope.time_unit)}" for one in parts_of(expr) if one.power
        }
        return entry.at.derive(to_text(expr, repr, timed, math.inf))

    def _part(self, entry: _Entry, usual: str, columns: list[str], others: set[str]) -> dict[str, Node]:
        """The keys of its component; none if it cannot fail."""
        by_folded = {folded(key).replace("_", ""): one for key, one in entry.keys.items()}
        values = {
            name: entry.keys.get(name) or by_folded.get(folded(name).replace("_", "")) or entry.at.derive(_NOTHING)
            for name in columns
        }
        for key in (
            () if entry.is_foreign else (key for key in entry.keys if key not in {*_PART_KEYS, *columns, *others})
        ):
            raise entry.keys[key].key_error(
                f"unknown key {quote(key)}", suggest(key, [*others, *columns, *sorted(_PART_KEYS)])
            )
        foreign = {"model", "source", "count", "group", "set", "share"} if entry.is_foreign else set()
        own = {key: one for key, one in entry.keys.items() if key in _PART_KEYS - foreign and key not in columns}
        replaced = set(own).union(*(group for group in (_LIVES, _REPAIRS) if group & set(own)))
        replaced |= _PART_KEYS if {"probability", "model"} & set(own) else set()
        shared = entry.at.derive(
            {key: one for key, one in entries_of(self.fields, usual).items() if key not in replaced}
        )
        keys = self._filled(shared, values, entry).mapping() | own
        return keys if set(keys) - {"label", "source", "notes"} else {}

    def _add(self, wanted: str, keys: dict[str, Node], at: Node, is_given: bool = False) -> str:
        name, copy = wanted, 1
        while name in self.taken:
            if is_given:
                raise at.error(f"the name {quote(name)} is taken", "Rename this link.")
            name = f"{wanted}.{(copy := copy + 1)}"
        self.taken.add(name)
        self.components |= {name: at.derive(keys)} if keys else {}
        return name

    def _links(self) -> Iterator[tuple[str, str, str, Node | None, Node | None]]:
        columns = self._columns("each_link")
        for entry in self._link_entries(columns):
            keys = {
                key: one for key, one in entry.keys.items() if not entry.is_foreign or key in ("from", "to", "name")
            }
            entry.at.derive({key: keys[key] for key in LINK_KEYS.keys if key in keys}).fields(LINK_KEYS)
            start, end = self._node_name(keys["from"]), self._node_name(keys["to"])
            if start == end and entry.is_foreign:
                # In a graph, a loop changes no connection.
                continue
            if start == end:
                raise entry.at.error(
                    f"this link leads from {quote(start)} to itself", "Correct one of its ends, or remove it."
                )
            if "component" in keys and (extra := sorted((_LIVES | _REPAIRS) & set(keys) - set(columns))):
                raise keys[extra[0]].key_error(
                    f"'{extra[0]}' and 'component' exclude each other", "Give it to that component."
                )
            part = {} if "component" in keys else self._part(entry, "each_link", columns, set(LINK_KEYS.keys))
            is_named = "name" in keys
            wanted = canonical_name(keys["name"].text().strip()) if is_named else f"{start}-{end}"
            name = self._add(wanted, part, entry.at, is_named and not entry.is_foreign)
            yield name, start, end, keys.get("component"), keys.get("present")

    def _nodes(self, linked: list[str]) -> tuple[dict[str, str], dict[str, tuple[float, float]]]:
        columns, coordinates = self._columns("each_node"), [name for pair in _PLACES for name in pair]
        written, given = self.fields.get("nodes"), dict[str, _Entry]()
        if written and written.is_mapping:
            given = {
                self._node_name(one.derive(name)): _Entry(one.mapping(), one) for name, one in written.mapping().items()
            }
        elif written and not written.is_empty:
            for keys, at, _ in self._table(
                written, coordinates, columns, {"node": "node"} | {name: name for name in NAME_HEADERS}, ()
            ):
                title = next((keys.pop(key) for key in ("node", *NAME_HEADERS) if key in keys), None)
                if not title or self._node_name(title) in given:
                    raise at.error(
                        "this row names no node, or one that is listed already",
                        "Give each a row, with its name under 'node'.",
                    )
                given[self._node_name(title)] = _Entry(
                    {key: one for key, one in keys.items() if key not in NAME_HEADERS}, at
                )
        for name in (name for name in given if name not in linked):
            raise given[name].at.key_error(f"no link reaches the node {quote(name)}", suggest(name, linked))
        self.listed_nodes = {*given, *self.node_entries}
        blocks, places, on_globe = {}, {}, False
        for name in linked:
            known = self.node_entries.get(name, _Entry({}, self.fields.get("each_node", self.fields["links"]), True))
            entry = known
            if name in given:
                kept = {key: one for key, one in known.keys.items() if key.casefold() in coordinates or key in columns}
                entry = _Entry(
                    {key.casefold() if key not in columns else key: one for key, one in kept.items()}
                    | given[name].keys,
                    given[name].at,
                )
            if part := self._part(entry, "each_node", columns, set(coordinates)):
                blocks[name] = self._add(name, part, entry.at)
            keys = {key.casefold(): one for key, one in entry.keys.items()}
            for across, up in (pair for pair in reversed(_PLACES) if set(pair) <= set(keys)):
                plain = Scope(self.scope.time_unit, {})
                places[name], on_globe = (
                    (plain.read(keys[across]).finite({}), plain.read(keys[up]).finite({})),
                    across != "x",
                )
        # A degree of longitude is shorter away from the equator.
        squeeze = math.cos(math.radians(sum(y for _, y in places.values()) / len(places))) if on_globe else 1.0
        return blocks, {name: (x * squeeze, y) for name, (x, y) in places.items()}

    def _warn_of_misspelt_nodes(self, ends: Counter[str]) -> None:
        dead_ends = [name for name, count in ends.items() if count == 1 and name not in self.listed_nodes]
        for name, other in islice(lookalikes(dead_ends, ends), _MOST_DOUBTS):
            self.sources.warn(
                f"{self.spellings.place_of(name)}: only one link reaches the node {quote(name)}. "
                f"Did you mean {quote(other)}? If not, list it under 'nodes'."
            )

    def read(self) -> WrittenNetwork:
        links = list(self._links())
        if not links:
            raise self.fields["links"].error("the network has no link", "Add some, or remove it.")
        ends = Counter(name for link in links for name in link[1:3])
        blocks, places = self._nodes(list(ends))
        self._warn_of_misspelt_nodes(ends)
        if not (self.components or any(link[3] for link in links)):
            raise self.fields["links"].error(
                "no link and no node can fail", "Add 'each_link', as in {probability: 0.01}."
            )
        if perfect := [link[0] for link in links if link[0] not in self.components and not link[3] and not blocks]:
            self.sources.warn(
                f"{self.fields['links'].place}: {counted(len(perfect), 'link')} never fail, such as '{perfect[0]}'."
            )
        is_directed = self.fields["directed"].flag() if "directed" in self.fields else any(self.directions)
        self.choices.refuse_unused()
        isolated = tuple(
            self._node_name(entry.at.derive(name))
            for name, entry in self.node_entries.items()
            if canonical_name(name.strip()) not in ends
        )
        return WrittenNetwork(self.components, links, blocks, places, is_directed, isolated)


def read_network(root: Node, sources: Sources, scope: Scope, taken: set[str]) -> WrittenNetwork:
    """`taken` has the names that its blocks must not get."""
    return _NetworkReader(root, sources, scope, taken).read()
