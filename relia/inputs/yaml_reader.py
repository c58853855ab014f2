"""YAML text to `Node` trees. Only PyYAML's parser is used, so nothing is constructed or converted."""

import re
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import yaml

from relia.core.errors import NOWHERE, InputError, Place, quote
from relia.core.limits import USUAL_LIMITS, Limits
from relia.inputs.files import Sources
from relia.inputs.nodes import Node

_LOADER = getattr(yaml, "CSafeLoader", yaml.SafeLoader)
_STANDARD_TAGS = {f"tag:yaml.org,2002:{name}" for name in ("str", "int", "float", "bool", "null", "map", "seq")}
_CURLY = "“”„‘’«»"


@dataclass
class _Child:
    node: Node
    size: int
    depth: int = 0
    # Offsets in the text, for unquoted scalars only.
    start: int = -1
    end: int = -1


@dataclass
class _Open:
    event: Any
    children: list[_Child] = field(default_factory=list)


def read_yaml(path: Path, sources: Sources, named_at: Place = NOWHERE, may_be_empty: bool = False) -> Node:
    root = parse_yaml(sources.read_text(path, named_at), str(path), sources.limits)
    if root.is_empty and not may_be_empty:
        raise root.error("the file is empty", "Write a model or a study in it.")
    return root


def parse_yaml(text: str, file: str, limits: Limits = USUAL_LIMITS) -> Node:
    try:
        return _build(text, file, limits)
    except yaml.YAMLError as error:
        raise _explain(error, text, file, limits) from None


def _build(text: str, file: str, limits: Limits) -> Node:
    stack, anchors = [_Open(None)], dict[str, _Child]()
    total, most = 0, limits["nodes"]
    event: Any
    for event in yaml.parse(text, Loader=_LOADER):
        place = Place(file, event.start_mark.line + 1)
        if getattr(event, "tag", None) and event.tag not in _STANDARD_TAGS:
            raise InputError(
                f"the YAML tag {quote(event.tag)} is not allowed", "Remove it; write 'not' for '!'.", place
            )
        if isinstance(event, yaml.CollectionStartEvent):
            stack.append(_Open(event))
            limits.enforce("nesting", len(stack) - 1, place)
            total += 1
            continue
        if isinstance(event, yaml.CollectionEndEvent):
            opened = stack.pop()
            child, anchor = _close(opened, text, file), opened.event.anchor
        elif isinstance(event, yaml.ScalarEvent):
            child, anchor = _scalar(event, place), event.anchor
            total += 1
        elif isinstance(event, yaml.AliasEvent):
            if event.anchor not in anchors:
                cause = f"the alias '*{event.anchor}' has no finished anchor before it"
                raise InputError(cause, f"Define '&{event.anchor}' above it, or quote the text.", place)
            target = anchors[event.anchor]
            child, anchor = _Child(replace(target.node), target.size, target.depth), None
            limits.enforce("nesting", len(stack) - 1 + child.depth, place)
            total += child.size
        else:
            continue
        if total > most:
            limits.enforce("nodes", total, place)
        if anchor:
            anchors[anchor] = child
        stack[-1].children.append(child)
    documents = [child.node for child in stack[0].children if not child.node.is_empty]
    if not documents:
        return Node(None, Place(file, 1))
    if len(documents) > 1:
        raise documents[1].error("a second YAML document starts here", "Keep one document in a file; remove '---'.")
    return documents[0]


def _scalar(event: Any, place: Place) -> _Child:
    text = event.value
    if event.style:
        return _Child(Node(text.encode("utf-8", "replace").decode(), place), 1)
    if len(text) > 1 and text[0] in _CURLY and text[-1] in _CURLY and not set(text[1:-1]) & set(_CURLY):
        return _Child(Node(text[1:-1], place), 1)
    content = None if text in ("", "~", "null", "Null", "NULL") else text
    return _Child(Node(content, place), 1, 0, event.start_mark.index, event.end_mark.index)


def _close(opened: _Open, text: str, file: str) -> _Child:
    children, flow = opened.children, opened.event.flow_style
    node = Node(None, Place(file, opened.event.start_mark.line + 1))
    if isinstance(opened.event, yaml.MappingStartEvent):
        node.content = _mapping(children, text, flow)
    else:
        kept: list[_Child] = []
        for child in children:
            if flow and kept and _is_cut_off(kept[-1], child):
                kept[-1] = _joined(kept[-1], child, text)
            else:
                kept.append(child)
        node.content = [child.node for child in kept]
        node.comma_doubt = _comma_doubt(kept, text) if flow else ""
    return _Child(node, 1 + sum(c.size for c in children), 1 + max((c.depth for c in children), default=0))


def _is_cut_off(left: _Child, right: _Child) -> bool:
    """Whether YAML split an unquoted call, such as min(x, N), at its comma."""
    content = left.node.content
    if min(left.start, right.start) < 0 or not isinstance(content, str):
        return False
    return len(content) < 10_000 and content.count("(") > content.count(")")


def _is_comma_between_digits(left: _Child, right: _Child, text: str) -> bool:
    if min(left.start, right.start) < 0 or right.start != left.end + 1:
        return False
    return bool(re.fullmatch(r"\d,\d", text[left.end - 1 : right.start + 1]))


def _joined(left: _Child, right: _Child, text: str) -> _Child:
    return _Child(Node(text[left.start : right.end], left.node.place), 1, 0, left.start, right.end)


def _comma_doubt(children: list[_Child], text: str) -> str:
    """The first comma in a list that may be a decimal mark, with the text around it."""
    pairs = list(zip(children, children[1:], strict=False))
    words = [str(child.node.content) for child in children]
    doubts = [
        text[left.start : right.end]
        for left, right in pairs
        if _is_comma_between_digits(left, right, text) and re.search(r"(^|[\s*/(])[-+−]?\d+$", str(left.node.content))
        if not re.search(r"[eE][-+−]?\d+$", str(left.node.content))
    ]
    if not doubts:
        return ""
    if all(right.start == left.end + 1 for left, right in pairs) and not any(re.match(r"0\d", w) for w in words):
        if any("." in word for word in words):
            return ""
        if len(words) > 2 and all(re.fullmatch("[0-9]{1,15}", word) for word in words):
            numbers = [int(word) for word in words]
            if sorted(set(numbers)) in (numbers, numbers[::-1]):
                return ""
    return doubts[0]


def _mapping(children: list[_Child], text: str, flow: bool) -> dict[str, Node]:
    pairs: list[list[_Child]] = []
    for key, value in zip(children[::2], children[1::2], strict=True):
        last = pairs[-1][1] if pairs and flow and value.node.is_empty else None
        if last and (_is_cut_off(last, key) or _is_comma_between_digits(last, key, text)):
            pairs[-1][1] = _joined(last, key, text)
        else:
            pairs.append([key, value])
    own, entries = set[str](), dict[str, Node]()
    for key, value in pairs:
        if not isinstance(key.node.content, str):
            raise key.node.error("a key must be plain text", "Put it in quotes, above all if it holds braces.")
        name = key.node.content.strip()
        if name == "<<":
            for source in value.node.items():
                entries.update({k: v for k, v in source.mapping().items() if k not in entries})
            continue
        if name in own:
            cause = f"the key {quote(name)} is repeated; it is also on line {entries[name].key_line}"
            raise key.node.error(cause, "Remove or rename one of them.")
        own.add(name)
        place = key.node.place if value.node.is_empty else value.node.place
        entries[name] = Node(value.node.content, place, key.node.place.line, value.node.comma_doubt)
    return entries


def _explain(error: yaml.YAMLError, text: str, file: str, limits: Limits) -> InputError:
    lines = text.split("\n")
    mark = getattr(error, "problem_mark", None)
    if mark is None:
        found = re.search("[\x00-\x08\x0b\x0c\x0e-\x1f\x7f-\x9f\ufffe\uffff]", text)
        line = text.count("\n", 0, found.start()) + 1 if found else 1
        return InputError("the file holds a control character", "Save it as plain UTF-8 text.", Place(file, line))
    number = min(mark.line, len(lines) - 1)
    cause, remedy = f"this is not valid YAML ({getattr(error, 'problem', '')})", "Check indentation and brackets."
    opening = getattr(error, "context_mark", None)
    if opening is not None and opening.line != number:
        remedy = f"Check indentation, brackets and quotes from line {opening.line + 1} on."
    if "nesting depth" in cause:
        limits.enforce("nesting", float("inf"), Place(file, number + 1))
    if "\t" in lines[number]:
        cause, remedy = "a tab stands where YAML allows only spaces", "Replace the tabs by spaces."
    elif set(lines[number]) & set(_CURLY):
        cause, remedy = "curly quotes do not quote text in YAML", 'Use straight quotes (").'
    elif re.search(r"\w\{|\}\w|\w\[", lines[number]):
        remedy = 'Put text that holds braces or brackets in quotes, as in "up_{c}".'
    elif lines[number].count(": ") > 1 and "{" not in lines[number]:
        remedy = "Put text that holds ': ' in quotes."
    return InputError(cause, remedy, Place(file, number + 1))
