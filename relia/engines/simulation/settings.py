"""The `simulation:` key of a rule model's study."""

from typing import NamedTuple

from relia.inputs.keys import VALUE, section
from relia.inputs.nodes import Node
from relia.inputs.scope import Scope

# Runs always come from this many independent streams, so results do not depend on how many jobs share them.
STREAMS = 4
SIMULATION_KEYS = section(
    "simulation",
    "simulation settings",
    ("precision", VALUE, "The relative half-width of the 95% interval to reach. Default 1 %."),
    ("max_runs", VALUE, "The most runs for one estimate. Default 1e7."),
    ("max_events", VALUE, "The most events for one estimate. Default 2e8."),
    ("seed", VALUE, "The seed of the random numbers. Default 1."),
)


class Settings(NamedTuple):
    precision: float = 0.01
    max_runs: int = 10_000_000
    max_events: int = 200_000_000
    seed: int = 1

    @classmethod
    def read(cls, node: Node | None, scope: Scope, values: dict[str, float]) -> "Settings":
        given = scope.read_all(node.fields(SIMULATION_KEYS) if node else {}, dict.fromkeys(cls._fields, 0))
        least = {"max_runs": 2 * STREAMS, "max_events": 1000, "seed": 0}
        whole = {key: given[key].whole(values, least[key]) for key in least if key in given}
        return cls(given["precision"].fraction(values) if "precision" in given else cls().precision, **whole)
