"""A loop's drawing, its sawtooth, and the shares of its subsystems."""

import numpy as np

from relia.core.pictures import Bars, Box, Chart, Link, Series, Sketch
from relia.core.sil import PFD_EDGES
from relia.core.text import short
from relia.expressions.units import format_number, one_year
from relia.kinds.safety_function.loop import in_words
from relia.kinds.safety_function.verification import Verification

_MOST_LEGS_DRAWN, _MOST_BARS = 6, 20


def _shares(found: Verification) -> np.ndarray:
    each = found.deciding(found.figures.mission).value[1:]
    return each / (each.sum() or 1)


def _measure(found: Verification) -> str:
    return "PFH" if found.loop.is_high_demand else "PFDavg"


def drawing(found: Verification) -> Sketch:
    sketch = Sketch("loop", "The loop", "blocks", note=f"Shading and percentages: shares of {_measure(found)}")
    end = sketch.add(Box())
    for one, share in zip(found.loop.subsystems, _shares(found).tolist(), strict=True):
        texts = [
            "\n".join(short(in_words(part), 28) + " (shared)" * (part in one.shared) for part in leg)
            for leg in one.legs
        ]
        if len(texts) > _MOST_LEGS_DRAWN:
            texts[_MOST_LEGS_DRAWN - 1 :] = [f"{len(texts) - _MOST_LEGS_DRAWN + 1} more:\nsee 'Subsystems'"]
        fork, legs, join = sketch.add(Box()), [sketch.add(Box(text)) for text in texts], sketch.add(Box())
        vote = sketch.add(Box(f"{short(one.name, 20)}\n{one.vote}\n{100 * share:.3g}%", shade=share, is_bold=True))
        sketch.links += [Link(end, fork), *(Link(fork, leg) for leg in legs), *(Link(leg, join) for leg in legs)]
        sketch.links.append(Link(join, vote))
        end = vote
    return sketch


def sawtooth(found: Verification) -> Chart:
    curves, mission, unit = found.sawtooth(None), found.figures.mission, found.figures.time_unit
    times, chances = curves.time[0], curves.columns["unavailability"][0]
    if (years := 1 / one_year(unit)) * mission >= 2:
        times, unit = times * years, "y"
    mean = float(found.pfd_avg(mission).value[0])
    series = [Series("PFD", times, chances), Series("mean", times[[0, -1]], np.full(2, mean), style="dashed")]
    chart = Chart("sawtooth", "Chance of being unable to act", f"Time ({unit})", "PFD", series, y_log=mean > 0)
    chart.note = f"Mean {format_number(mean, 3)}, peak about {format_number(chances.max(), 2)}"
    if mean > 0:
        chart.y_range = (mean / 30, min(max(chances.max(), 10 * mean) * 2, 1.5))
        limits = [(edge, f"SIL {4 - k} limit, for the mean") for k, edge in enumerate(PFD_EDGES)]
        inside = [one for one in limits if chart.y_range[0] < one[0] < chart.y_range[1]]
        chart.levels = [] if found.loop.is_high_demand else inside
    return chart


def shares(found: Verification) -> Bars:
    values = 100 * _shares(found)
    order = np.argsort(-values)[:_MOST_BARS]
    names = [short(found.loop.subsystems[position].name) for position in order]
    none = np.full(len(order), np.nan)
    return Bars("shares", f"Shares of {_measure(found)}", "Share (%)", names, values[order], none, none)
