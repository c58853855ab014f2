"""Repaired blocks that are too many for one chain, bounded from both sides by their likeliest states."""

import math
from collections.abc import Callable, Mapping, Sequence

import numpy as np

from relia.core.arrays import Array, ratio
from relia.core.limits import Limits
from relia.engines.composition.logic import NotComposable, block_logic
from relia.engines.composition.processes import ModuleProcess, ModuleView
from relia.expressions.expression import Expr, evaluate
from relia.model.shortcut_inputs import QueuedComponent
from relia.numerics.diagrams.diagram import Diagram
from relia.numerics.queues import Cycle, Queues, follow_cycle, states_within
from relia.request import Request

BOUNDS = "bounds from the likeliest states"
# So many states take no time worth saving, so a narrow enough bracket is no reason to stop before them.
_CHEAP, _EXACT = 200_000, 1e-11
_ROUNDING, _MOST_FAILED, _MOST_UNITS = 1e-11, 60, 1e5


class BoundedQueue:
    """`ups` has the condition that each component is up, and `down` is over those.

    `accuracy` is the relative half-width that is wanted.
    """

    def __init__(
        self,
        components: Sequence[QueuedComponent],
        ups: Mapping[str, Expr],
        down: Expr,
        accuracy: float,
        limits: Limits,
    ) -> None:
        self.components, self.ups, self.down, self.accuracy, self.limits = components, ups, down, accuracy, limits

    def _queues(self, values: dict[str, float]) -> Queues:
        exprs = [
            (one.rate, one.units, one.needed, one.spares, one.spare_rate, one.mean_repair_time)
            for one in self.components
        ]
        rate, count, needed, spares, spare_rate, repair = np.array(
            [[evaluate(one, values) for one in row] for row in exprs]
        ).T
        own_crews = [component.crews for component in self.components]
        pools = list(dict.fromkeys(own_crews))
        crews = np.array([float(evaluate(pool[1], values)) if pool else math.inf for pool in pools])
        is_regular = (rate > 0) & (rate < np.inf) & (spare_rate >= 0) & (repair > 0) & (repair < np.inf)
        if not is_regular.all() or not crews.all() or (count + spares).sum() > _MOST_UNITS:
            raise NotComposable("a block never fails, is never repaired, or is repaired at once")
        left = np.maximum((count + spares)[:, None] - np.arange((count + spares).max()), 0)
        active = np.minimum(left, count[:, None])
        return Queues(
            active * rate[:, None] + (left - active) * spare_rate[:, None],
            1 / repair,
            (count + spares - needed + 1).astype(np.int64),
            np.array([pools.index(one) for one in own_crews]),
            crews,
        )

    def _narrowest(self, values: dict[str, float], stops: bool, bounds: Callable[[Cycle], Array]) -> Array:
        """`bounds` gives [lower or upper, quantity]."""
        logic = block_logic([(one.name, self.ups[one.name]) for one in self.components], values)
        root, limits, queues = logic.holds(self.down), self.limits, self._queues(values)
        if logic.circuit.at_rest(root) or not root:
            raise NotComposable("it starts failed, or cannot fail")
        diagram = Diagram(logic.circuit, [root], limits["diagram_nodes"], with_modules=False)
        asked, found = ~np.array(diagram.recipe.vertices), None
        for most_failed in range(1, min(int(np.count_nonzero(queues.failing)), _MOST_FAILED) + 1):
            if found is not None:
                size, width = (
                    states_within(len(self.components), most_failed),
                    ratio(np.ptp(found, axis=0), found[0]).max(),
                )
                if size > limits["states"] or width <= (_EXACT if size < _CHEAP else self.accuracy / 2):
                    break
            found = bounds(follow_cycle(queues, diagram.flat, asked, most_failed, stops))
        assert found is not None
        return found * [[1 - _ROUNDING], [1 + _ROUNDING]]

    def long_run(self, values: dict[str, float]) -> Array:
        """[lower or upper; the chances of up and down, and the frequency of failures]"""

        def bounds(cycle: Cycle) -> Array:
            up, down, failures, more = cycle[:4]
            if not math.isfinite(more):
                return np.array([[0, 0, 0], [1, 1, cycle.fastest_rate]])
            most = max(failures / (up + down), (failures + more * cycle.fastest_rate) / (up + down + more))
            return np.array([[up, down, failures], [up + more, down + more, most * (up + down + more)]]) / (
                up + down + more
            )

        return self._narrowest(values, False, bounds)

    def mean_life(self, values: dict[str, float]) -> Array:
        """[lower or upper]: the time that a cycle is up, over the chance that it ends in failure."""

        def bounds(cycle: Cycle) -> Array:
            time, chance = cycle.up_time, cycle.failures
            return np.array([[time / (chance + cycle.chance_left)], [ratio(time + cycle.time_left, chance)]])

        return self._narrowest(values, True, bounds)[:, 0]


class QueueProcess(ModuleProcess):
    """Of a module with two classes."""

    bounded_by, changes = BOUNDS, [(0, 1), (1, 0)]

    def __init__(self, queue: BoundedQueue, request: Request) -> None:
        self.queue, self.request, self.size, self.outflow = queue, request, np.inf, np.zeros((request.count, 1))

    def _long_run(self) -> ModuleView:
        found = np.stack([self.queue.long_run(self.request.scenario(k)) for k in range(self.request.count)], axis=2)
        lower, upper = (ModuleView(side[:2], side[[2, 2]], np.zeros(self.request.count)) for side in found)
        return lower._replace(upper=upper)
