"""The quantities that a chain gives as columns, put together from the modules' laws."""

from collections.abc import Callable, Hashable, Sequence
from functools import cached_property, partial

import numpy as np

from relia.core.arrays import EPSILON, Array, blocks
from relia.engines.composition.laws import ChainLaw, ModuleView
from relia.engines.composition.structure import NotComposable, Structure
from relia.numerics.chains.chain import Estimate
from relia.numerics.diagram import FlatDiagram
from relia.numerics.quadrature import integrate
from relia.numerics.timeline import Timeline, build_timeline

METHOD = "modules and a decision diagram"
# From the views of all modules: some functions ≥ 0, as [function, case].
Reader = Callable[[Sequence[ModuleView]], Array]
Viewer = Callable[[Array], list[ModuleView]]
_MOST_CASES, _MOST_BREAKS = 20_000, 20_000
_MOST_VALUES = 5e6
# Once R(t) is below this, the rest of the mean life is lost in rounding.
_ALL_FAILED = 1e-200


class ComposedColumns:
    """It offers what `ChainColumns` does, under the same keys. All its scenarios have the same schedule."""

    def __init__(self, structure: Structure, laws: Sequence[ChainLaw], count: int) -> None:
        self.structure, self.laws, self.count, self.model = structure, laws, count, structure.parts.model
        self.periodic = [law for law in laws if law.is_periodic]
        self._readers: dict[Hashable, Reader] = {}
        self._last: tuple[Array, list[ModuleView]] | None = None
        self._for_ever: dict[Hashable, Estimate] = {}

    def reader(self, key: Hashable) -> Reader:
        if key not in self._readers:
            self._readers[key] = self._new_reader(key)
        return self._readers[key]

    def _new_reader(self, key: Hashable) -> Reader:
        structure = self.structure
        match key:
            case "up":
                return self._expectation(structure.up)
            case "down" | "failed":
                return self._expectation(structure.down)
            case ("cause", name):
                return self._frequency([cause.name for cause in self.model.causes].index(str(name)))
            case (int(sign), name):
                reward = next(one for one in self.model.rewards if one.name == name)
                return self._expectation(structure.signed_part(reward.value.expr, sign))
        return self._frequency(None)

    def _expectation(self, root: int) -> Reader:
        flat = FlatDiagram(self.structure.diagram, [root])
        return lambda views: flat.expectations([view.chances for view in views])[flat.rows([root])]

    def _frequency(self, cause: int | None) -> Reader:
        """Each module's flow from class to class, times the chance that this step takes the system down."""
        structure = self.structure
        root = structure.down if cause is None else structure.blame
        crossings = {
            (level, position): structure.crossings((level, *change), cause)
            for level, law in enumerate(self.laws)
            for position, change in enumerate(law.changes)
        }
        crossings = {key: nodes for key, nodes in crossings.items() if set(nodes) - {structure.diagram.zero}}
        flat = FlatDiagram(structure.diagram, [root, *(node for nodes in crossings.values() for node in nodes)])
        terms = [(*key, flat.rows(structure.nodes_at(key[0], root)), flat.rows(crossings[key])) for key in crossings]

        def read(views: Sequence[ModuleView]) -> Array:
            chances = [view.chances for view in views]
            values, passing = flat.expectations(chances), flat.arrivals(root, chances)
            total = np.zeros((1, values.shape[1]))
            for level, position, nodes, conditions in terms:
                total += views[level].flows[position] * (passing[nodes] * values[conditions]).sum(axis=0)
            return total

        return read

    def _views_at(self, times: Array) -> list[ModuleView]:
        if self._last is None or not np.array_equal(self._last[0], times):
            self._last = times, [law.at(times) for law in self.laws]
        return self._last[1]

    def _read(self, reader: Reader, views: Sequence[ModuleView]) -> tuple[Array, Array]:
        """[function, scenario, time], and errors as [scenario, time]. In a product, relative errors add up."""
        error = sum(view.error + 4 * EPSILON * len(view.chances) for view in views)
        found = reader(views)
        return found.reshape(len(found), self.count, -1), np.reshape(error, (self.count, -1))

    def _read_at(self, reader: Reader, viewer: Viewer, times: Array) -> tuple[Array, Array]:
        width = len(self.structure.diagram.level) + sum(law.size for law in self.laws)
        pieces = blocks(times.shape[1], min(_MOST_CASES, _MOST_VALUES / width) / self.count)
        values, errors = zip(*(self._read(reader, viewer(times[:, piece])) for piece in pieces), strict=True)
        return np.concatenate(values, axis=2), np.concatenate(errors, axis=1)

    def at(self, reader: Reader, times: Array | None) -> Estimate:
        """[function, scenario, time]. Without `times` in the long run, for which at most one module may be periodic."""
        if times is None:
            return Estimate(*self._read(reader, [law.long_run for law in self.laws]), METHOD)
        return Estimate(*self._read_at(reader, self._views_at, times), METHOD)

    @cached_property
    def fastest_rate(self) -> float:
        return 2 * sum(float(law.outflow.max()) for law in self.laws)

    def _integral(self, reader: Reader, viewer: Viewer, breaks: Array) -> Estimate:
        def integrand(times: Array) -> tuple[Array, Array]:
            values, errors = self._read_at(reader, viewer, np.tile(times, (self.count, 1)))
            blur = values * np.where(values > 0, errors, 0)
            return values.reshape(-1, len(times)), blur.reshape(-1, len(times))

        found = integrate(integrand, breaks, self.fastest_rate)
        return Estimate(found[0].reshape(-1, self.count, 1), found[1].reshape(-1, self.count, 1), METHOD)

    def until(self, reader: Reader, end: float) -> Estimate:
        """[function, scenario, 1]: the integrals from 0."""
        if not end:
            found = self.at(reader, np.zeros((self.count, 1)))
            return found._replace(value=0 * found.value)
        actions = [time for law in self.laws for time, _ in law.steps_until(end) if time < end]
        return self._integral(reader, self._views_at, _breaks(actions, end))

    def point(self, key: Hashable, times: Array) -> Estimate:
        return _first(self.at(self.reader(key), times))

    def total(self, key: Hashable, times: Array) -> Estimate:
        """Only 'failed' may be asked at several times, or at times that differ between scenarios."""
        return self.point(key, times) if key == "failed" else _first(self.until(self.reader(key), float(times[0, 0])))

    def for_ever(self, key: Hashable) -> Estimate:
        if key not in self._for_ever:
            self._for_ever[key] = self.average(key) if key == "failed" else self._over_all_time(key)
        return self._for_ever[key]

    def _over_all_time(self, key: Hashable) -> Estimate:
        survives = self.average("up").value > 0
        if survives.any() and key != "up":
            raise NotComposable("failure is not certain")
        end = 1 / (self.fastest_rate or 1.0)
        while True:
            times = end * 4.0 ** np.arange(16)
            ended = (survives | (self.point("up", np.tile(times, (self.count, 1))).value < _ALL_FAILED)).all(axis=0)
            end = float(times[ended.argmax()] if ended.any() else times[-1])
            if ended.any():
                break
            if end > 1e250:
                raise NotComposable("its life is out of the range of a float")
        found = _first(self.until(self.reader(key), end))
        return Estimate(np.where(survives, np.inf, found.value), np.where(survives, 0.0, found.error), METHOD)

    def average(self, key: Hashable) -> Estimate:
        if len(self.periodic) <= 1:
            return _first(self.at(self.reader(key), None))
        line = self.common_cycle
        viewers = [self._late_cycle(law) for law in self.laws]
        breaks = _breaks([time for time, _ in line.cycle], line.period)
        found = _first(self._integral(self.reader(key), lambda times: [one(times) for one in viewers], breaks))
        return found._replace(value=found.value / line.period)

    @cached_property
    def common_cycle(self) -> Timeline:
        """Of the periodic modules, whose actions are numbered through. Tests that fall together matter."""
        firsts, periods = ([time for law in self.periodic for time in getattr(law, k)] for k in ("firsts", "periods"))
        return build_timeline(firsts, periods, self.laws[0].limits)

    def _late_cycle(self, law: ChainLaw) -> Callable[[Array], ModuleView]:
        if not law.is_periodic:
            return lambda times: ModuleView(*(np.repeat(one, times.shape[1], axis=-1) for one in law.long_run))
        line = self.common_cycle
        first = sum(len(other.firsts) for other in self.periodic[: self.periodic.index(law)])
        lead_in, cycle = (
            [(time, action - first) for time, action in steps if 0 <= action - first < len(law.firsts)]
            for steps in (line.lead_in, line.cycle)
        )
        shortest = min(time for time, _ in line.lead_in + line.cycle if time > 0)
        start, error = law.snapshots(shortest).settled(law.space.start(), lead_in, line.lead_time, cycle, line.period)
        if not np.isfinite(error).all():
            raise NotComposable("a module does not repeat with its schedule")
        return partial(_with_error, partial(law.following, start, cycle), error[:, 0])


def _with_error(viewer: Callable[[Array], ModuleView], error: Array, times: Array) -> ModuleView:
    view = viewer(times)
    return view._replace(error=view.error + np.repeat(error, times.shape[1]))


def _breaks(actions: list[float], end: float) -> Array:
    breaks = np.unique([0.0, *actions, end])
    if len(breaks) > _MOST_BREAKS:
        raise NotComposable(f"it would take a mean over more than {_MOST_BREAKS:,} scheduled actions")
    return breaks


def _first(found: Estimate) -> Estimate:
    return Estimate(found.value[0], np.broadcast_to(found.error, found.value.shape)[0], found.method)
