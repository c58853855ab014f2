"""What one process asks of the next, as JSON: `relia run` of the workflow, and the workflow of a study's jobs."""

import json
import os
from collections.abc import Mapping
from typing import NamedTuple

ORDER_VARIABLE = "RELIA_ORDER"


class Brief(NamedTuple):
    """It goes in a file. As a rule's `params` it would make Snakemake import pandas, to record them."""

    study: str
    results: str
    digest: str
    limits: dict[str, int]


class Order(NamedTuple):
    """Paths are absolute, since Snakemake works in another folder. `here` is where the user is."""

    studies: list[str]
    results: str
    here: str
    strict: bool
    limits: dict[str, int]

    def as_variable(self) -> dict[str, str]:
        return {ORDER_VARIABLE: json.dumps(self)}

    def shown(self, text: str) -> str:
        """With paths as the user would write them."""
        return text.replace(os.path.join(self.here, ""), "") if len(self.here) > 1 else text


def order_in(variables: Mapping[str, str]) -> Order | None:
    return Order(*json.loads(variables[ORDER_VARIABLE])) if ORDER_VARIABLE in variables else None
