"""A network: nodes and links, each up while some condition on blocks holds."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from relia.expressions.expression import Expr, combine
from relia.numerics.networks.graph import Connection


class NetworkLink(NamedTuple):
    name: str
    start: str
    end: str
    up: Expr


@dataclass(frozen=True)
class Network:
    """`nodes` has the condition of each that can fail, and `places` the coordinates that are known."""

    links: tuple[NetworkLink, ...]
    nodes: Mapping[str, Expr]
    places: Mapping[str, tuple[float, float]]
    is_directed: bool
    # Nodes of a graph file that no link reaches.
    isolated: tuple[str, ...] = ()

    @property
    def node_names(self) -> list[str]:
        """By name, so that nothing depends on the order of the links."""
        return sorted({name for link in self.links for name in (link.start, link.end)})

    def connected(self, terminals: Sequence[str]) -> Expr:
        """A terminal that is down is not connected."""
        number = {name: position for position, name in enumerate(self.node_names)}
        failing = [name for name in number if name in self.nodes and name not in terminals]
        ends = tuple((number[link.start], number[link.end]) for link in self.links)
        connection = Connection(
            ends, tuple(number[name] for name in failing), tuple(number[name] for name in terminals), self.is_directed
        )
        joined = Expr(
            "connected",
            (*(link.up for link in self.links), *(self.nodes[name] for name in failing)),
            connection=connection,
        )
        return combine("and", [joined, *(self.nodes[name] for name in terminals if name in self.nodes)])
