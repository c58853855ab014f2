"""GML and GraphML files. NetworkX drops defaults, nested graphs, parallel links and exponents, so they are read
here."""

import html
import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple
from xml.parsers import expat

from relia.core.errors import InputError, Place, quote
from relia.core.limits import Limits
from relia.inputs.files import Sources
from relia.inputs.nodes import Node

GRAPH_SUFFIXES = (".graphml", ".gml")
_GML_TOKEN = re.compile(r'\s+|#[^\n]*|(?P<token>"[^"]*"|[\[\]]|[^\s\[\]"]+)|(?P<stray>")')
_AGAIN = "Save it again, or give its links as a table."


@dataclass
class _GraphElement:
    """An XML element, or a list in GML. In GML, a key with a plain value has only `text`."""

    tag: str
    place: Place
    text: str = ""
    attributes: dict[str, str] = field(default_factory=dict)
    children: "list[_GraphElement]" = field(default_factory=list)

    def all(self, tag: str) -> "list[_GraphElement]":
        return [child for child in self.children if child.tag == tag]

    def below(self, tag: str) -> "Iterator[_GraphElement]":
        for child in self.children:
            yield from [child] if child.tag == tag else child.below(tag)

    def error(self, cause: str, remedy: str = _AGAIN) -> InputError:
        return InputError(f"this graph cannot be read: {cause}", remedy, self.place)


class _GraphNode(NamedTuple):
    values: dict[str, str]
    branch: _GraphElement
    # It only holds other nodes.
    is_group: bool = False


class _GraphLink(NamedTuple):
    """`arrows` says whether one is drawn at its source and at its target, where the file is a drawing."""

    ends: tuple[str, str]
    values: dict[str, str]
    branch: _GraphElement
    is_directed: bool
    arrows: tuple[bool, bool] | None


def _opened(stack: list[_GraphElement], branch: _GraphElement, limits: Limits) -> None:
    stack[-1].children.append(branch)
    stack.append(branch)
    limits.enforce("nesting", len(stack), branch.place)


def _parse_gml(text: str, file: str, limits: Limits) -> _GraphElement:
    stack, key, line = [_GraphElement("", Place(file, 1))], "", 1
    for found in _GML_TOKEN.finditer(text):
        token, place = found["token"], Place(file, line)
        line += found[0].count("\n")
        if found["stray"] or (token == "]" and (key or len(stack) == 1)):
            raise _GraphElement("", place).error("a quote or a bracket has no partner, or a key no value")
        if token == "]":
            stack.pop()
        elif token and not key:
            if not re.fullmatch(r"[^\W\d]\w*", key := token):
                raise _GraphElement("", place).error(f"{quote(token)} stands where a key belongs")
        elif token == "[":
            _opened(stack, _GraphElement(key, place), limits)
            key = ""
        elif token:
            stack[-1].children.append(_GraphElement(key, place, html.unescape(token.strip('"'))))
            key = ""
    if key or len(stack) > 1:
        raise stack[-1].error("it ends before this list does")
    return stack[0]


def _gml_values(branch: _GraphElement) -> dict[str, str]:
    drawn = {
        one.tag: one.text for graphics in branch.all("graphics") for one in graphics.children if one.tag in ("x", "y")
    }
    return drawn | {child.tag: child.text for child in branch.children if child.text}


def _from_gml(root: _GraphElement) -> tuple[dict[str, _GraphNode], list[_GraphLink]]:
    if len(graphs := root.all("graph")) != 1:
        raise root.error(f"it holds {len(graphs)} graphs, and must hold one")
    nodes, links = dict[str, _GraphNode](), []
    is_directed = _gml_values(graphs[0]).get("directed", "0") != "0"
    is_drawing = "yfiles" in _gml_values(root).get("Creator", "").casefold()
    for branch in graphs[0].all("node"):
        values = _gml_values(branch)
        _add_node(nodes, values.pop("id", ""), _GraphNode(values, branch, values.get("isGroup") == "1"))
    for branch in graphs[0].all("edge"):
        values, drawn = (
            _gml_values(branch),
            {one.tag: one.text for own in branch.all("graphics") for one in own.children},
        )
        source, target = (drawn.get(f"{end}Arrow", "none") != "none" for end in ("source", "target"))
        ends = values.pop("source", ""), values.pop("target", "")
        links.append(_GraphLink(ends, values, branch, is_directed, (source, target) if is_drawing else None))
    return nodes, links


def _add_node(nodes: dict[str, _GraphNode], key: str, node: _GraphNode) -> None:
    if not key or nodes.setdefault(key, node) is not node:
        raise node.branch.error(f"this node's id, {quote(key)}, is missing or is another's too")


def _parse_xml(text: str, file: str, limits: Limits) -> _GraphElement:
    parser, stack = expat.ParserCreate("utf-8", " "), [_GraphElement("", Place(file, 1))]
    parser.buffer_text = True

    def start(tag: str, attributes: dict[str, str]) -> None:
        _opened(
            stack, _GraphElement(tag.rpartition(" ")[2], Place(file, parser.CurrentLineNumber), "", attributes), limits
        )

    def add_text(words: str) -> None:
        stack[-1].text += words.strip() and words

    def refuse_entity(*_: object) -> None:
        raise InputError("entities are not read", "Write their text in place.", Place(file, parser.CurrentLineNumber))

    parser.StartElementHandler, parser.CharacterDataHandler = start, add_text
    parser.EndElementHandler, parser.EntityDeclHandler = lambda _: stack.pop(), refuse_entity
    try:
        parser.Parse(text.lstrip().encode(errors="replace"), True)
    except expat.ExpatError as error:
        raise _GraphElement("", Place(file, error.lineno)).error(expat.ErrorString(error.code)) from None
    return stack[0]


class _GraphMl:
    def __init__(self, root: _GraphElement) -> None:
        graphs = [graph for document in root.all("graphml") for graph in document.all("graph")]
        if len(graphs) != 1:
            raise root.error(f"it holds {len(graphs)} graphs, and must hold one")
        self.keys = {key.attributes.get("id", ""): key for key in root.children[0].all("key")}
        self.nodes, self.links = dict[str, _GraphNode](), list[_GraphLink]()
        self._add(graphs[0])

    def _values(self, branch: _GraphElement) -> dict[str, str]:
        """Its data, over the defaults of the keys; and what yEd draws of it."""
        names = {key: one.attributes.get("attr.name", key) for key, one in self.keys.items()}
        usual = (pair for pair in self.keys.items() if pair[1].attributes.get("for", "all") in (branch.tag, "all"))
        found = {names[key]: default.text for key, one in usual for default in one.all("default")}
        for data in branch.all("data"):
            if (key := data.attributes.get("key", "")) not in names:
                raise data.error(f"the key {quote(key)} is not declared")
            for geometry in data.below("Geometry"):
                found = {axis: geometry.attributes.get(axis, "") for axis in "xy"} | found
            if labels := [label.text for label in data.below("NodeLabel") if label.text]:
                found["label"] = labels[0]
            found[names[key]] = data.text
        return {name: text.strip() for name, text in found.items() if text.strip()}

    def _add(self, graph: _GraphElement) -> None:
        for branch in graph.children:
            if branch.tag == "hyperedge":
                raise branch.error("a hyperedge is no link", "Draw it as a node with links.")
            if branch.tag == "node":
                node = _GraphNode(self._values(branch), branch, bool(branch.all("graph")))
                _add_node(self.nodes, branch.attributes.get("id", ""), node)
            if branch.tag == "edge":
                self.links.append(self._link(branch, graph.attributes.get("edgedefault") == "directed"))
            for inner in branch.all("graph"):
                self._add(inner)

    def _link(self, branch: _GraphElement, by_default: bool) -> _GraphLink:
        said, arrows = branch.attributes.get("directed"), None
        for drawn in (one.attributes for data in branch.all("data") for one in data.below("Arrows")):
            arrows = drawn.get("source", "none") != "none", drawn.get("target", "none") != "none"
        ends = branch.attributes.get("source", ""), branch.attributes.get("target", "")
        return _GraphLink(
            ends, self._values(branch), branch, by_default if said is None else said in ("true", "1"), arrows
        )


def _names(nodes: dict[str, _GraphNode]) -> dict[str, str]:
    """Nodes are called by their labels if they all have different ones, and else by their ids."""
    for key in ("label", "name"):
        labels = {node: own.values.get(key, "").strip() for node, own in nodes.items()}
        if len(set(labels.values()) - {""}) == len(nodes):
            return labels
    return {node: node for node in nodes}


def _doubt(links: list[_GraphLink]) -> Node | None:
    """Where the file says two things of whether its links lead one way."""
    for link in links:
        if link.is_directed != links[0].is_directed:
            return Node("some of this graph's links are directed, and others are not", link.branch.place)
        if link.arrows and link.arrows != (False, link.is_directed) and (link.is_directed or not all(link.arrows)):
            said = (
                "directed, but this one is not drawn with one arrow at its target"
                if link.is_directed
                else "undirected, but this one has an arrow"
            )
            return Node(f"the file calls its links {said}", link.branch.place)
    return None


def parse_graph(text: str, path: Path, limits: Limits) -> Node:
    """A mapping with `directed`, `nodes`, `links` and perhaps a `doubt`."""
    if path.suffix.lower() == ".gml":
        nodes, links = _from_gml(_parse_gml(text, str(path), limits))
    else:
        document = _GraphMl(_parse_xml(text, str(path), limits))
        nodes, links = document.nodes, document.links
    linked = {end for link in links for end in link.ends}
    for link in links:
        for end in (end for end in link.ends if end not in nodes):
            raise link.branch.error(f"this link leads to {quote(end)}, which is no node of it")
    nodes = {key: node for key, node in nodes.items() if key in linked or not node.is_group}
    names, doubt = _names(nodes), _doubt(links)
    graph = {
        "directed": str(any(link.is_directed for link in links)).lower(),
        "nodes": {names[key]: Node(None, node.branch.place).derive(node.values) for key, node in nodes.items()},
        "links": [
            Node(None, link.branch.place).derive(link.values | {"from": names[link.ends[0]], "to": names[link.ends[1]]})
            for link in links
        ],
    }
    return Node(None, Place(str(path))).derive(graph | ({"doubt": doubt} if doubt else {}))


def read_graph(path: Path, sources: Sources, named_at: Place) -> Node:
    sources.data_tables.append(str(path))
    return parse_graph(sources.decode(sources.read_bytes(path, "table_bytes", named_at), path), path, sources.limits)
