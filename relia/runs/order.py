"""What `relia run` asks of the workflow. It crosses into Snakemake's process as JSON, in one variable."""

import json
import os
from collections.abc import Mapping
from typing import NamedTuple

ORDER_VARIABLE = "RELIA_ORDER"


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
