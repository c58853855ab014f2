"""The names of a network's nodes, and the terminals of 'connected(…)'."""

import re
from collections.abc import Iterable, Iterator

from relia.core.errors import quote, suggest
from relia.expressions.parser import canonical_name
from relia.inputs.names import folded
from relia.inputs.nodes import Node
from relia.model.networks import Network


def _slips(name: str) -> set[str]:
    """The name, and it without one small letter. Two names share one if a letter is missing, wrong or swapped.

    Digits, capitals, short words and a word's first letter stay, since they tell 'pump A' from 'pump B'.
    """
    words = re.finditer(r"[^\W\d_]{4,}", name)
    places = (at for word in words for at in range(word.start() + 1, word.end()) if name[at].islower())
    return {name, *(name[:at] + name[at + 1 :] for at in places)}


def lookalikes(doubted: Iterable[str], known: Iterable[str]) -> Iterator[tuple[str, str]]:
    """Each of the `doubted` names that is a slip of the finger from a `known` one, with that."""
    by_slip = dict[str, list[str]]()
    for name in known:
        for slip in _slips(name):
            by_slip.setdefault(slip, []).append(name)
    for name in doubted:
        # Names that differ only in their last letter are a series, as in 'hosta' and 'hostb'.
        if alike := {other for slip in _slips(name) for other in by_slip[slip] if other[:-1] != name[:-1]}:
            yield name, min(alike)


def read_terminals(node: Node, network: Network) -> tuple[str, ...]:
    known = network.node_names
    texts = [canonical_name(text.strip().strip('"')) for text in re.findall(r'(?:"[^"]*"|[^,"])+', node.text())]
    if texts == ["all"]:
        for name in network.isolated:
            remedy = "Give it a link, remove it from the graph, or name the nodes that must be connected."
            raise node.error(f"no link reaches the graph's node {quote(name)}, so 'all' are never connected", remedy)
        # In a directed network the first node that is written is the source.
        texts = list(dict.fromkeys([network.links[0].start if network.is_directed else known[0], *known]))
    for name in (name for name in texts if name not in known):
        alike = [other for other in known if folded(other) == folded(name)]
        cause = (
            f"no link reaches {quote(name)}"
            if name in (*network.nodes, *network.places, *network.isolated)
            else f"the network has no node {quote(name)}"
        )
        raise node.error(cause, f"Write '{alike[0]}', with its case and spaces." if alike else suggest(name, known))
    if len(set(texts)) < max(len(texts), 2):
        raise node.error("'connected' takes two or more different nodes, or 'all'", "Name each once.")
    reached, queue, onward = {texts[0]}, [texts[0]], dict[str, list[str]]()
    for link in network.links:
        onward.setdefault(link.start, []).append(link.end)
        onward.setdefault(link.end, []).extend([] if network.is_directed else [link.start])
    for name in queue:
        queue += (new := sorted(set(onward[name]) - reached))
        reached.update(new)
    for name in (name for name in texts if name not in reached):
        remedy = (
            "Add a link, or check their directions."
            if network.is_directed
            else "Add a link, or check the nodes' names."
        )
        raise node.error(f"no chain of links leads from {quote(texts[0])} to {quote(name)}", remedy)
    return tuple(texts)
