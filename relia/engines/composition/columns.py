"""Anything that is read from the parts' laws: at a time, in the long run, or summed over time."""

import math
from collections.abc import Callable, Hashable, Sequence
from functools import cached_property

import numpy as np

from relia.core.arrays import EPSILON, Array, blocks, relative
from relia.engines.composition.closed_forms import ClosedForms
from relia.engines.composition.logic import NotComposable
from relia.engines.composition.processes import ChainProcess, ModuleProcess, ModuleView
from relia.engines.composition.readers import TRUNCATION, Reader, Readers
from relia.engines.composition.schedules import Stretch, late_cycle, start_until
from relia.engines.composition.structure import Structure
from relia.engines.renewal import cycles
from relia.numerics.chains.chain import Estimate
from relia.numerics.quadrature import integrate

METHOD = "modules and a decision diagram"
_MOST_CASES, _MOST_BREAKS = 20_000, 20_000
_MOST_VALUES = 2e6
# Once R(t) is below this, the rest of the mean life is lost in rounding.
_ALL_FAILED = 1e-200
# For [scenario, time]: the view of each module, and then that of the units.
Viewer = Callable[[Array], list[ModuleView]]


def _joined(views: Sequence[ModuleView]) -> ModuleView:
    """In a product, relative errors add up."""
    error = np.sum([view.error for view in views], axis=0) + 4 * EPSILON * sum(len(view.chances) for view in views)
    if len(views) == 1 and not views[0].upper:
        return views[0]._replace(error=error)
    chances, flows = np.concatenate([view.chances for view in views]), np.concatenate([view.flows for view in views])
    is_bounded = any(view.upper for view in views)
    return ModuleView(chances, flows, error, _joined([view.upper or view for view in views]) if is_bounded else None)


class ComposedColumns:
    """It offers what `ChainColumns` does, under the same keys. All its scenarios have the same schedule."""

    def __init__(
        self, structure: Structure, processes: Sequence[ModuleProcess], closed_forms: ClosedForms, accuracy: float
    ) -> None:
        self.structure, self.processes, self.closed_forms, self.count = (
            structure,
            processes,
            closed_forms,
            closed_forms.request.count,
        )
        self.periodic = [process for process in processes if process.is_periodic]
        own = [(variable, *change) for variable, process in enumerate(processes) for change in process.changes]
        # [change; variable, class before, class after]
        self.changes = np.vstack(
            [np.array(own, int).reshape(-1, 3), closed_forms.table.changes + [len(processes), 0, 0]]
        )
        self.readers = Readers(structure, self.changes, accuracy)
        self.bounded_by = list(dict.fromkeys(process.bounded_by for process in processes if process.bounded_by))

        self._last: tuple[Array, list[ModuleView]] | None = None
        self._known: dict[Hashable, Estimate] = {}

    @property
    def method(self) -> str:
        return "; ".join(
            [
                METHOD,
                *[cycles.METHOD] * bool(self.closed_forms.table.renewed),
                *self.bounded_by,
                *[TRUNCATION] * self.readers.is_truncated,
            ]
        )

    def _views_at(self, times: Array) -> list[ModuleView]:
        if self._last is None or not np.array_equal(self._last[0], times):
            of_components, found = (
                self.closed_forms.at(times),
                {process: process.at(times) for process in dict.fromkeys(self.processes)},
            )
            self._last = times, [*(found[process] for process in self.processes), of_components]
        return self._last[1]

    def _read(self, reader: Reader, views: Sequence[ModuleView]) -> tuple[Array, Array]:
        """Values and relative errors, as [function, scenario, time]. What is read can only rise with each chance."""
        view = _joined(views)
        low, error = reader(view), view.error
        high = reader(view.upper) if view.upper else low
        found, most = low[0] if isinstance(low, tuple) else low, high[1] if isinstance(high, tuple) else high
        if most is not found:
            found, error = (found + most) / 2, relative(most - found, most + found) + error
        shape = (len(found), self.count, -1)
        return found.reshape(shape), np.broadcast_to(error, found.shape).reshape(shape)

    def _read_at(self, reader: Reader, viewer: Viewer, times: Array) -> tuple[Array, Array]:
        width = (
            1
            + len(self.closed_forms.rate)
            + sum(process.size for process in set(self.processes) if process.size < np.inf)
            + len(self.processes)
        )
        pieces = blocks(times.shape[1], min(_MOST_CASES, _MOST_VALUES / width) / self.count)
        values, errors = zip(*(self._read(reader, viewer(times[:, piece])) for piece in pieces), strict=True)
        return np.concatenate(values, axis=2), np.concatenate(errors, axis=2)

    def at(self, reader: Reader, times: Array | None) -> Estimate:
        """[function, scenario, time]. Without `times`, the mean in the long run."""
        if times is not None:
            return Estimate(*self._read_at(reader, self._views_at, times), self.method)
        if reader not in self._known:
            self._known[reader] = self._long_run(reader)
        return self._known[reader]

    def _long_run(self, reader: Reader) -> Estimate:
        if len(self.periodic) <= 1:
            return Estimate(
                *self._read(reader, [*(process.long_run for process in self.processes), self.closed_forms.long_run]),
                self.method,
            )
        stretch = self._late_cycle

        def steady(view: ModuleView, times: Array) -> ModuleView:
            chances, flows, error = (np.repeat(one, times.shape[1], axis=-1) for one in view[:3])
            return ModuleView(chances, flows, error, view.upper and steady(view.upper, times))

        def others(times: Array) -> list[ModuleView]:
            views = [None if process.is_periodic else steady(process.long_run, times) for process in self.processes]
            return [*views, steady(self.closed_forms.long_run, times)]  # type: ignore[list-item]

        found = self._over(reader, stretch, others, np.empty(0))
        return Estimate(found.value / stretch.end, found.error + stretch.error, self.method)

    @cached_property
    def _late_cycle(self) -> Stretch:
        return late_cycle(self.processes, self.structure)

    @cached_property
    def outflows(self) -> Array:
        return np.hstack(
            [*(process.outflow.max(axis=1, keepdims=True) for process in self.processes), self.closed_forms.outflow]
        )

    @cached_property
    def fastest_rate(self) -> float:
        return 2 * float(self.outflows.max(axis=0, initial=0).sum())

    @cached_property
    def _fastest_after_breaks(self) -> float:
        """The units tell for themselves when their repairs settle."""
        outflows = np.hstack(
            [self.outflows[:, : len(self.processes)], (self.closed_forms.count * self.closed_forms.rate).T]
        )
        return 2 * float(outflows.max(axis=0, initial=0).sum())

    def _over(self, reader: Reader, stretch: Stretch, others: Viewer, landmarks: Array) -> Estimate:
        """[function, scenario, 1]: the integrals, and for a frequency what the actions add."""

        def viewer(times: Array) -> list[ModuleView]:
            return stretch.between_actions(times, others)

        def integrand(times: Array) -> tuple[Array, Array]:
            values, errors = self._read_at(reader, viewer, np.tile(times, (self.count, 1)))
            absolute_error = values * np.where(values > 0, errors, 0)
            return values.reshape(-1, len(times)), absolute_error.reshape(-1, len(times))

        breaks = np.unique(np.concatenate([[0.0, stretch.end], np.minimum(stretch.times, stretch.end), landmarks]))
        if len(breaks) > _MOST_BREAKS:
            raise NotComposable(f"it would take a mean over more than {_MOST_BREAKS:,} scheduled actions")
        found = integrate(
            integrand, np.union1d(breaks, self.closed_forms.settling(stretch.end)), self._fastest_after_breaks
        )
        total, error = (one.reshape(-1, self.count, 1) for one in found)
        if reader in self.readers.frequencies:
            absolute_error = total * error
            for views in stretch.at_actions(self.structure, others, self.count):
                values, errors = self._read(reader, views)
                total = total + values.sum(axis=2, keepdims=True)
                absolute_error = absolute_error + (values * np.where(values > 0, errors, 0)).sum(axis=2, keepdims=True)
            error = relative(absolute_error, total)
        return Estimate(total, error, self.method)

    def until(self, reader: Reader, end: float) -> Estimate:
        """[function, scenario, 1]: the integrals from 0."""
        if not end:
            found = self.at(reader, np.zeros((self.count, 1)))
            return found._replace(value=0 * found.value)
        if (reader, end) not in self._known:
            stretch = start_until(self.processes, self.structure.parts, end)

            def others(times: Array) -> list[ModuleView]:
                processes = {
                    process for variable, process in enumerate(self.processes) if variable not in stretch.starts
                }
                found = {process: process.at(times) for process in processes}
                return [*(found.get(process) for process in self.processes), self.closed_forms.at(times)]  # type: ignore[list-item]

            self._known[reader, end] = self._over(reader, stretch, others, self.closed_forms.breaks(end))
        return self._known[reader, end]

    def point(self, key: Hashable, times: Array) -> Estimate:
        return _first(self.at(self.readers.of(key), times))

    def average(self, key: Hashable) -> Estimate:
        return _first(self.at(self.readers.of(key), None))

    def total(self, key: Hashable, times: Array) -> Estimate:
        """Only 'failed' may be asked at several times, or at times that differ between scenarios."""
        if key == "failed":
            return self.point(key, times)
        found = _first(self.until(self.readers.of(key), float(times[0, 0])))
        return self.with_draws(found) if key == "entries" else found

    def with_draws(self, found: Estimate, shares: Array | float = 1.0) -> Estimate:
        """A count of entries, with the chance that the draws at time 0 fail the system."""
        if not self.closed_forms.table.drawn:
            return found
        times, of_components = np.zeros((self.count, 1)), self.closed_forms.at(np.zeros((self.count, 1)))
        views = [
            process.following(process.space.start(), [], times)
            for process in self.processes
            if isinstance(process, ChainProcess)
        ]
        value, error = self._read(self.readers.of("down"), [*views, of_components])
        return Estimate(found.value + shares * value[0], np.maximum(found.error, error[0]), found.method)

    def for_ever(self, key: Hashable) -> Estimate:
        return self.average(key) if key == "failed" else _first(self.over_life(self.readers.of(key), key == "up"))

    def over_life(self, reader: Reader, may_be_endless: bool = False) -> Estimate:
        survives = self.average("up").value > 0
        if survives.all() and may_be_endless:
            return Estimate(np.full((1, self.count, 1), np.inf), np.zeros((1, self.count, 1)), self.method)
        if survives.any() and not may_be_endless:
            # Then it ends when all that can still happen has.
            slowest = self.outflows[self.outflows > 0].min(initial=math.inf)
            if self.processes or self.closed_forms.lives or not math.isfinite(slowest):
                raise NotComposable("failure is not certain")
            return self.until(reader, 800 * self.closed_forms.count.max() / slowest)
        found = self.until(reader, self._end_of_life)
        return Estimate(np.where(survives, np.inf, found.value), np.where(survives, 0.0, found.error), self.method)

    @cached_property
    def _end_of_life(self) -> float:
        survives, end = self.average("up").value > 0, 1 / (self.fastest_rate or 1.0)
        while end < 1e250:
            times = end * 4.0 ** np.arange(16)
            ended = (survives | (self.point("up", np.tile(times, (self.count, 1))).value < _ALL_FAILED)).all(axis=0)
            end = float(times[ended.argmax()] if ended.any() else times[-1])
            if ended.any():
                return end
        raise NotComposable("its life is out of the range of a float")


def _first(found: Estimate) -> Estimate:
    return Estimate(found.value[0], found.error[0], found.method)
