"""Charts from stored tables alone, for results whose study is not at hand."""

import numpy as np
import pandas as pd

from relia.core.errors import InputError, quote, suggest
from relia.core.pictures import MOST_LINES, Bars, Chart, Picture, Series
from relia.core.text import short, with_unit
from relia.expressions.units import format_number
from relia.inputs.scenarios import BASELINE, spans_decades
from relia.study.plots import CURVES, Plot


def stored_chart(summary: pd.DataFrame, curves: pd.DataFrame, plot: Plot) -> Picture:
    varied = list(summary.columns[1 : summary.columns.get_loc("item")])
    entries = list(summary["entry"].unique())
    entry = plot.entry or entries[0]
    if entry in curves.columns and (plot.x == "time" or entry not in entries):
        picture: Picture = Chart(entry, entry, "time", entry, _lines(curves, "time", entry, ["scenario"]))
    elif entry not in entries:
        raise InputError(
            f"these results have no {quote(entry)}", suggest(entry, [*entries, *curves.columns.intersection(CURVES)])
        )
    else:
        for name in filter(None, (plot.x, plot.group)):
            if name not in (*varied, "scenario"):
                raise InputError(f"{quote(name)} does not vary in these results", suggest(name, varied))
        picture = _of_measure(summary[summary["entry"] == entry], plot, varied)
    picture.title = plot.title or picture.title
    if isinstance(picture, Chart):
        picture.x_log = (
            plot.x_scale == "log"
            if plot.x_scale
            else spans_decades(np.concatenate([one.x for one in picture.series])) and picture.x_label != "time"
        )
        picture.y_log = plot.y_scale == "log"
    else:
        picture.log = plot.y_scale == "log"
    return picture


def _of_measure(rows: pd.DataFrame, plot: Plot, varied: list[str]) -> Picture:
    entry = rows["entry"].iloc[0]
    label, x = (
        with_unit(entry, rows["unit"].iloc[0]),
        plot.x or next((name for name in varied if name != plot.group and rows[name].dtype == float), "scenario"),
    )
    if plot.y:
        raise InputError("a heat map needs the study itself", "Use the results of run_study, or the files in 'plots'.")
    if rows[x].dtype != float:
        names = [
            short(": ".join(filter(None, pair))) for pair in zip(rows["scenario"], rows["item"].fillna(""), strict=True)
        ]
        return Bars(entry, entry, label, names, *(rows[name].to_numpy() for name in ("value", "lower", "upper")))
    rows = rows[rows["scenario"] != BASELINE]
    groups = [name for name in (*varied, "item") if name != x and rows[name].nunique(dropna=False) > 1]
    return Chart(entry, f"{entry} against {x}", x, label, _lines(rows, x, "value", groups))


def _lines(table: pd.DataFrame, x: str, y: str, groups: list[str]) -> list[Series]:
    parts = list(table.groupby(groups, sort=False, dropna=False)) if groups else [((), table)]
    if len(parts) > MOST_LINES:
        raise InputError(
            f"this would take {len(parts):,} lines",
            "Use the results of run_study, or plot a part of the table yourself.",
        )
    lines = []
    for keys, rows in parts:
        rows = rows.sort_values(x)
        words = [
            f"{name}={format_number(key)}" if isinstance(key, float) else str(key)
            for name, key in zip(groups, keys, strict=True)
        ]
        line = Series(
            short(", ".join(words)),
            rows[x].to_numpy(),
            rows[y].to_numpy(),
            style="marked" if len(rows) <= 30 else "line",
        )
        ends = ["lower", "upper"] if y == "value" else [f"{y}_lower", f"{y}_upper"]
        if ends[0] in rows.columns and rows[ends[0]].notna().any():
            line.lower, line.upper = (rows[end].to_numpy() for end in ends)
        lines.append(line)
    return lines
