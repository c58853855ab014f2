"""The `simulation:` key of a rule model's study."""

from typing import NamedTuple

from relia.inputs.nodes import Node
from relia.inputs.scope import Scope

# Runs always come from this many independent streams, so results do not depend on how many jobs share them.
STREAMS = 4


class Settings(NamedTuple):
    precision: float = 0.01
    max_runs: int = 10_000_000
    max_events: int = 200_000_000
    seed: int = 1

    @classmethod
    def read(cls, node: Node | None, scope: Scope, values: dict[str, float]) -> "Settings":
        given = scope.read_all(node.fields("simulation") if node else {}, dict.fromkeys(cls._fields, 0))
        least = {"max_runs": 2 * STREAMS, "max_events": 1000, "seed": 0}
        whole = {key: given[key].whole(values, least[key]) for key in least if key in given}
        return cls(given["precision"].fraction(values) if "precision" in given else cls().precision, **whole)
