"""Lines and planes through the scenarios of a sweep."""

import numpy as np

from relia.core.arrays import Array, spread
from relia.core.pictures import MOST_LINES
from relia.core.text import short
from relia.report.view import View


class SweepGrid:
    """The shown scenarios by their positions on the study's axes."""

    def __init__(self, view: View) -> None:
        self.view, self.axes = view, {axis.key: axis for axis in view.scenarios.axes}
        self.at = dict(zip(self.axes, view.scenarios.positions(view.index), strict=True))
        self.member = np.isin(view.index, view.overview.grid) & view.in_grid
        self.varying = [name for name, axis in self.axes.items() if axis.options.count > 1]
        self.numeric = [name for name in self.varying if self.axes[name].parameter]

        self.named = [name for name, axis in self.axes.items() if not axis.parameter]

    def label(self, name: str, position: int) -> str:
        return short(self.view.scenarios.labels(self.axes[name], np.array([position]))[0])

    def through(self, *free: str) -> tuple[Array, str]:
        """The scenarios in which the other axes stand nearest their defaults, and words that say where."""
        chosen, words = self.member.copy(), []
        for name in (name for name in self.varying if name not in free):
            distance = np.zeros(len(chosen))
            if self.axes[name].parameter:
                with np.errstate(all="ignore"):
                    values, default = self.view.values[name], self.view.scenarios.defaults[name]
                    distance = np.abs(
                        np.log(values / default) if self.axes[name].logarithmic and default > 0 else values - default
                    )
            position = self.at[name][np.flatnonzero(chosen)[np.argmin(np.nan_to_num(distance[chosen], nan=1e308))]]
            chosen &= self.at[name] == position
            words.append(self.label(name, position))
        return chosen, f"At {', '.join(words)}" if words else ""

    def lines(self, x: str, group: str) -> tuple[list[tuple[str, Array]], str]:
        """For each value of `group`, its label and its scenarios in the order of `x`."""
        chosen, note = self.through(x, group)
        levels = np.unique(self.at[group][chosen]) if group else np.zeros(1, int)
        found = []
        for level in levels[spread(len(levels), MOST_LINES)]:
            members = np.flatnonzero(chosen & (self.at[group] == level if group else True))
            found.append((self.label(group, level) if group else "", members[np.argsort(self.view.values[x][members])]))
        return found, note
