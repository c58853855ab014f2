"""Repaired blocks that are too many for one chain, bounded from both sides by their likeliest states."""

import math
from collections.abc import Callable, Sequence

import numpy as np

from relia.core.arrays import Array, ratio
from relia.engines.composition.laws import ModuleLaw, ModuleView
from relia.engines.composition.logic import NotComposable, block_logic
from relia.engines.composition.parts import Modules
from relia.inputs.expression import Expr, evaluate
from relia.inputs.request import Request
from relia.inputs.scope import Quantity
from relia.model.blocks import Block, Switch
from relia.model.system import NEVER, System
from relia.model.units import plain_blocks
from relia.numerics.diagrams.diagram import Diagram
from relia.numerics.queues import Cycle, Queues, follow_cycle, states_within

BOUNDS = "bounds from the likeliest states"
# So many states take no time worth saving, so a narrow enough bracket is no reason to stop before them.
_CHEAP, _EXACT = 200_000, 1e-11
_ROUNDING, _MOST_FAILED, _MOST_UNITS = 1e-11, 60, 1e5


def why_no_queue(system: System, blocks: Sequence[Block]) -> str:
    plain = {block.name for block in plain_blocks(system)}
    for block in blocks:
        crews = system.crews_of(block)
        if not (block.constant_rate and isinstance(block.repair, Quantity)):
            return f"'{block.name}' lacks a constant rate or a mean repair time"
        if block.name not in plain or block.hidden or block.common_cause or block.switch != Switch():
            return f"'{block.name}' has tests, a common cause, a switch or rules"
        if crews and crews.interrupted == NEVER:
            return "their crews are never interrupted"
    return ""


class BoundedQueue:
    """`down` is a condition on the blocks. `accuracy` is the relative half-width that is wanted."""

    def __init__(self, parts: Modules, blocks: Sequence[Block], down: Expr, accuracy: float) -> None:
        self.parts, self.blocks, self.down, self.accuracy = parts, blocks, down, accuracy

    def _queues(self, values: dict[str, float]) -> Queues:
        def value(quantity: Quantity | Expr | None, default: float = 0.0) -> float:
            expr = quantity.expr if isinstance(quantity, Quantity) else quantity
            return float(evaluate(expr, values)) if expr else default

        keys = ("constant_rate", "units", "spares", "spare_rate", "repair")
        rate, count, spares, spare_rate, repair = np.array([[value(getattr(b, k)) for b in self.blocks] for k in keys])
        own_crews = [self.parts.system.crews_of(block) for block in self.blocks]
        pools = list(dict.fromkeys(own_crews))
        crews = np.array([value(one.count) if one else math.inf for one in pools])
        is_regular = (rate > 0) & (rate < np.inf) & (spare_rate >= 0) & (repair > 0) & (repair < np.inf)
        if not is_regular.all() or not crews.all() or (count + spares).sum() > _MOST_UNITS:
            raise NotComposable("a block never fails, is never repaired, or is repaired at once")
        left = np.maximum((count + spares)[:, None] - np.arange((count + spares).max()), 0)
        active = np.minimum(left, count[:, None])
        needed = np.array([value(block.needed, size) for block, size in zip(self.blocks, count, strict=True)])
        return Queues(
            active * rate[:, None] + (left - active) * spare_rate[:, None],
            1 / repair,
            (count + spares - needed + 1).astype(np.int64),
            np.array([pools.index(one) for one in own_crews]),
            crews,
        )

    def _narrowest(self, values: dict[str, float], stops: bool, bounds: Callable[[Cycle], Array]) -> Array:
        """`bounds` gives [lower or upper, quantity]."""
        ups = dict(self.parts.model.blocks)
        logic = block_logic([(block.name, ups[block.name]) for block in self.blocks], values)
        root, limits, queues = logic.holds(self.down), self.parts.limits, self._queues(values)
        if logic.circuit.at_rest(root) or not root:
            raise NotComposable("it starts failed, or cannot fail")
        diagram = Diagram(logic.circuit, [root], limits["diagram_nodes"], with_modules=False)
        asked, found = ~np.array(diagram.recipe.vertices), None
        for most_failed in range(1, min(int(np.count_nonzero(queues.failing)), _MOST_FAILED) + 1):
            if found is not None:
                size, width = states_within(len(self.blocks), most_failed), ratio(np.ptp(found, axis=0), found[0]).max()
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


class QueueLaw(ModuleLaw):
    """Of a module with two classes."""

    bounded_by, changes = BOUNDS, [(0, 1), (1, 0)]

    def __init__(self, queue: BoundedQueue, request: Request) -> None:
        self.queue, self.request, self.size, self.outflow = queue, request, np.inf, np.zeros((request.count, 1))

    def _long_run(self) -> ModuleView:
        found = np.stack([self.queue.long_run(self.request.scenario(k)) for k in range(self.request.count)], axis=2)
        lower, upper = (ModuleView(side[:2], side[[2, 2]], np.zeros(self.request.count)) for side in found)
        return lower._replace(upper=upper)
