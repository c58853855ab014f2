"""Minimal cut sets: the failed states whose departure from the initial state contains that of no other."""

import numpy as np

from relia.core.arrays import Array
from relia.model.rules import RuleModel


class CutSets:
    def __init__(self, model: RuleModel, initial: Array, failed: Array) -> None:
        self.initial = initial.astype(np.int64)
        over = model.cut_set_over
        self.counted = [
            (k, one)
            for k, one in enumerate(model.variables)
            if (one.name in over if over is not None else not one.internal)
        ]
        departures, first = np.unique(self._departures(failed), axis=0, return_index=True)
        left = np.argsort(departures.sum(axis=1), kind="stable")
        self.minimal: dict[str, Array] = {}
        while len(left):
            self.minimal[self._name(failed[first[left[0]]])] = departures[left[0]]
            left = left[(departures[left] < departures[left[0]]).any(axis=1)]

    def _departures(self, states: Array) -> Array:
        """Columns in which containment is ≥: steps up, steps down, and one column for each faulty named value."""
        columns = [np.zeros(len(states), np.int64)]
        for position, variable in self.counted:
            now, before = states[:, position], self.initial[position]
            if variable.values:
                faulty = variable.values if variable.faulty is None else variable.faulty
                columns += [(now == variable.values.index(value)) & (now != before) for value in faulty]
            else:
                columns += [np.maximum(now - before, 0), np.maximum(before - now, 0)]
        return np.column_stack(columns)

    def _name(self, state: Array) -> str:
        changes = [
            f"{variable.name} {variable.show(self.initial[k])}→{variable.show(state[k])}"
            for k, variable in self.counted
            if state[k] != self.initial[k] and (variable.faulty is None or variable.show(state[k]) in variable.faulty)
        ]
        return ", ".join(changes) or "no fault"

    def contained_in(self, states: Array, names: list[str]) -> list[Array]:
        departures = self._departures(states)
        return [np.all(departures >= self.minimal[name], axis=1) for name in names]
