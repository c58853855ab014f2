"""Availability drawn as unavailability, where a design that misses five nines lies visibly off the line."""

from dataclasses import replace

import numpy as np

from relia.core.arrays import Array
from relia.core.pictures import Bars, Chart, Picture
from relia.core.text import AxisLabel
from relia.inputs.scenarios import spans_decades

# Below this, 1 − A is mostly rounding.
_LEAST_GAP = 1e-14


def _gap(values: Array) -> Array:
    return np.where(1 - values < _LEAST_GAP, 0, 1 - values)


def as_unavailability(picture: Picture) -> Picture:
    """Any other picture is returned as it is."""
    label = picture.y_label if isinstance(picture, Chart) else picture.label
    values = picture.heights() if isinstance(picture, Chart) else picture.values
    if not (isinstance(label, AxisLabel) and label.opposite) or (values > 1).any() or not (_gap(values) > 0).any():
        return picture
    title, label = picture.title.replace(*label.opposite), label.replace(*label.opposite)
    log = not (_gap(values) == 0).any() and spans_decades(_gap(values).ravel())
    if isinstance(picture, Chart):
        series = [
            replace(one, y=_gap(one.y))
            if one.lower is None or one.upper is None
            else replace(one, y=_gap(one.y), lower=_gap(one.upper), upper=_gap(one.lower))
            for one in picture.series
        ]
        levels = [(1 - height, name) for height, name in picture.levels]
        labels = [(x, 1 - y, name) for x, y, name in picture.labels]
        turned = replace(picture, series=series, levels=levels, labels=labels, y_range=None)
        return replace(turned, title=title, y_label=label, y_log=log)
    if isinstance(picture, Bars):
        levels = [(1 - height, name) for height, name in picture.levels]
        picture = replace(picture, lower=_gap(picture.upper), upper=_gap(picture.lower), levels=levels)
    label = label.replace("lower bound", "upper bound")
    return replace(picture, title=title, label=label, values=_gap(values), log=log)
