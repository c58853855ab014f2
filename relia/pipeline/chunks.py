"""A run of scenarios that is solved and stored together."""

from dataclasses import dataclass

import numpy as np

from relia.core.arrays import Array


@dataclass(frozen=True)
class Chunk:
    name: str
    start: int
    stop: int

    @property
    def index(self) -> Array:
        return np.arange(self.start, self.stop)
