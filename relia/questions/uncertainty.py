"""Uncertain parameters, carried through any measure by quasi-Monte Carlo.

The design holds `samples` scrambled Sobol points for intervals and means. For Sobol indices (Saltelli, 2010) it
then holds a second matrix, and one mixed matrix for each parameter, of the largest power of two within `samples`.
"""

import json
import math
import warnings
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from relia.core.arrays import Array, Values, ratio, relative
from relia.core.errors import InputError
from relia.core.limits import enforce
from relia.core.rows import Curves, Outcome, Rows
from relia.inputs.dimensions import PLAIN, RATE, TIME, Dimension
from relia.inputs.distributions import FORMS, Distribution, Law, read_distribution
from relia.inputs.nodes import Node
from relia.inputs.parameters import Batch
from relia.inputs.scope import Quantity
from relia.kinds.base import Measure, Request
from relia.questions.solver import Solver

BAND_SAMPLES = 128
BANDED_CURVES = ("reliability", "unreliability", "availability", "unavailability")
_GROUPS = 8


@dataclass(frozen=True)
class FieldData:
    """The posterior under Jeffreys' prior: of a rate, of a mean time, or of a chance of success."""

    given: dict[str, Quantity]
    is_time: bool

    def law(self, values: dict[str, float]) -> Law:
        if "hours" in self.given:
            return Law("gamma", self.given["failures"].whole(values) + 0.5, 1 / self.given["hours"].positive(values))
        trials = self.given["trials"].whole(values)
        failures = self.given["failures"].whole(values, 0, trials)
        return Law("beta", trials - failures + 0.5, failures + 0.5)


class Uncertainty:
    def __init__(self, node: Node, solver: Solver, first: dict[str, float]) -> None:
        fields, parameters = node.fields("uncertainty"), solver.parameters
        given = solver.scope.read_all(fields, dict.fromkeys(("samples", "seed", "level"), PLAIN))
        self.solver, self.place = solver, node.place
        self.samples = given["samples"].whole(first, 2 * _GROUPS) if "samples" in given else 1024
        self.seed = given["seed"].whole(first) if "seed" in given else 1
        self.level = given["level"].fraction(first) if "level" in given else 0.9
        entries = fields["parameters"].mapping()
        self.laws = {(name := parameters.find(text, entry)): self._read(name, entry) for text, entry in entries.items()}
        if not self.laws:
            raise fields["parameters"].error("no parameter is uncertain", "Give at least one a distribution.")
        self.base = 1 << (self.samples.bit_length() - 1)
        self.size = self.samples + (self.base * (1 + len(self.laws)) if len(self.laws) > 1 else 0)
        enforce("samples", self.size, node.place)

    def _read(self, name: str, node: Node) -> Distribution | FieldData:
        parameters, dimension = self.solver.parameters, self.solver.scope.names[name]
        if self.solver.is_whole(name):
            raise node.key_error(
                f"'{name}' is a whole number, and cannot have a continuous distribution", "Sweep it instead."
            )
        if "distribution" in node.mapping():
            return read_distribution(
                node, self.solver.scope, dimension.power if dimension.marked else None, tuple(FORMS)
            )
        fields, is_time = node.fields("field_data"), parameters.unit(name) == self.solver.scope.time_unit
        power = PLAIN if node.one_of("hours", "trials") == "trials" else TIME if is_time else RATE
        if dimension.marked:
            parameters.accept(name, Dimension(power, False, True), node.place)
        return FieldData(
            self.solver.scope.read_all(fields, {"failures": PLAIN, "trials": PLAIN, "hours": TIME}), is_time
        )

    def design(self, scenario: Batch, values: dict[str, float], rows: slice) -> Batch:
        from scipy.stats import qmc

        count = len(self.laws)
        with warnings.catch_warnings(action="ignore"):
            # Half a cell is added, so that no point is exactly 0.
            points = qmc.Sobol(2 * count, bits=30, rng=self.seed).random(self.samples) + 2.0**-31
        first, second = points[: self.base, :count], points[: self.base, count:]
        mixed = [np.where(np.arange(count) == k, second, first) for k in range(count)]
        chosen = np.vstack([points[:, :count], second, *mixed])[: self.size][rows]
        batch = scenario.repeat(len(chosen))
        for column, (name, source) in enumerate(self.laws.items()):
            drawn = source.law(values).quantile(chosen[:, column])
            batch = batch.with_numbers(name, 1 / drawn if getattr(source, "is_time", False) else drawn)
        return batch

    def piece(self, scenario: Batch, request: Request, number: int, parts: int) -> Values:
        """The results of one part of the design: [value, lower, upper] for each measure and item."""
        ends = np.linspace(0, self.size, parts + 1).astype(int)
        try:
            batch = self.design(scenario, request.scenario(), slice(ends[number], ends[number + 1]))
        except InputError as error:
            return {"error": np.array(str(error))}
        outcome, result = self.solver.solve(batch, *request.measures), {"count": np.array(batch.count)}
        for measure in request.measures:
            for item in outcome.items(measure.entry):
                found = outcome.gather(measure.entry, item, batch.count)
                result[json.dumps([measure.entry, item])] = np.stack(
                    [found.value, found.least, found.most, found.error]
                )
        problems = [rows.column("note")[0] for rows in outcome.rows if rows.failed and len(rows.index)]
        return result | {"problem": np.array(problems[0] if problems else "")}

    def apply(self, scenario: Batch, request: Request, nominal: Outcome, parts: int) -> None:
        """Add intervals, means and indices to one scenario's outcome."""
        values = request.scenario()
        pieces = [
            request.fetch(f"samples {k}", values, partial(self.piece, scenario, request, k, parts))
            for k in range(parts)
        ]
        if "error" in pieces[0]:
            nominal.rows = request.failure(str(pieces[0]["error"])).rows
            return
        problem = next(
            (str(piece["problem"]) for piece in pieces if str(piece["problem"])), "The measure has no value there."
        )
        measures = {measure.entry: measure for measure in request.measures}
        for rows in [rows for rows in nominal.rows if not rows.failed]:
            key = json.dumps([rows.entry, rows.item])
            table = np.hstack([piece.get(key, np.full((4, int(piece["count"])), np.nan)) for piece in pieces])
            nominal.rows += self._summarise(rows, measures[rows.entry], table, problem)
        for curves in nominal.curves:
            self._add_bands(scenario, request, curves)

    def _summarise(self, rows: Rows, measure: Measure, table: Array, problem: str) -> list[Rows]:
        value, least, most, error = table[:, : self.samples]
        valid, tail = ~np.isnan(least), (1 - self.level) / 2
        basis = f"{self.samples:,} samples."
        missed = int((error[valid] > (rows.tolerance or 1e-6)).sum())
        if not valid.all() or missed:
            rows.error, rows.tolerance = math.inf, None
            basis += (
                f" {missed:,} samples are inaccurate."
                if valid.all()
                else f" {(~valid).sum():,} samples are not valid and are left out. The first: {problem}"
            )
        rows.add_note(f"{100 * self.level:g}% interval from {basis}")
        note = f"From {basis}"
        if not valid.any():
            return []
        rows.lower, rows.upper = (
            float(np.quantile(end[valid], share, method="inverted_cdf"))
            for end, share in ((least, tail), (most, 1 - tail))
        )
        ranged = bool(np.isnan(value[valid]).any())
        sample = (least if ranged else value)[valid]
        with np.errstate(invalid="ignore"):
            spread = np.std([part.mean() for part in np.array_split(sample, min(_GROUPS, len(sample)))]) / math.sqrt(
                _GROUPS - 1
            )
        shared = {
            "method": "quasi-Monte Carlo",
            "tolerance": math.inf if valid.all() and not missed else 0.0,
            "note": note,
            "lower": np.nan,
            "upper": np.nan,
        }
        mean = replace(rows, entry=f"{measure.entry} mean", measure=f"{measure.name}_mean", **shared)  # type: ignore[arg-type]
        mean.value, mean.error = sample.mean(), float(np.nan_to_num(relative(spread, sample.mean()))) + 1e-16
        if ranged:
            mean.value, mean.lower, mean.upper = np.nan, sample.mean(), most[valid].mean()
        if rows.item is not None:
            return [mean]
        indices, errors = self._sobol(table[1] if ranged else table[0])
        note += (" Of the lower bound." if ranged else "") + (
            " The measure does not vary, or is infinite." if np.isnan(indices).any() else ""
        )
        template = replace(
            mean,
            entry=f"{measure.entry} sobol",
            measure=f"{measure.name}_sobol",
            unit="",
            lower=np.nan,
            upper=np.nan,
            note=note,
        )
        return [
            mean,
            *(
                replace(template, item=name, value=index, error=error + 1e-16)
                for name, index, error in zip(self.laws, indices, errors, strict=True)
            ),
        ]

    def _sobol(self, results: Array) -> tuple[Array, Array]:
        """Total-order indices, and their relative errors from how the two halves of the design differ."""
        from scipy.stats import sobol_indices

        count = len(self.laws)
        table = np.vstack([results[: self.base], results[self.samples :].reshape(-1, self.base)])
        table = table[:, ~np.isnan(table).any(axis=0)]
        usable = 1 << max(table.shape[1].bit_length() - 1, 0)
        if usable < 4 or not np.isfinite(table).all() or np.ptp(table) <= 1e-14 * np.abs(table).max():
            return np.full(count, np.nan), np.zeros(count)
        if count == 1:
            return np.ones(1), np.zeros(1)

        def total(part: Array) -> Array:
            part = part / np.abs(table).max()
            return sobol_indices(
                func={"f_A": part[:1].copy(), "f_B": part[1:2].copy(), "f_AB": part[2:, None].copy()}, n=part.shape[1]
            ).total_order

        whole, first, second = (
            total(table[:, part]) for part in (np.s_[:usable], np.s_[: usable // 2], np.s_[usable // 2 : usable])
        )
        # Only the noise of sampling can take an index past 1.
        return np.minimum(whole, 1), np.nan_to_num(ratio(np.abs(first - second) / 2, whole))

    def _add_bands(self, scenario: Batch, request: Request, curves: Curves) -> None:
        batch = self.design(
            scenario, request.scenario(), slice(min(self.samples, 16 if self.solver.kind.noise else BAND_SAMPLES))
        )
        sampled = self.solver.evaluate(
            replace(self.solver.request(batch, request.measures), curves=True, times=curves.time[0])
        ).curves
        tail = (1 - self.level) / 2
        for name in (name for name in BANDED_CURVES if name in curves.columns):
            for side, share in (("lower", tail), ("upper", 1 - tail)):
                parts = [
                    part.columns.get(f"{name}_{side}", part.columns[name]) for part in sampled if name in part.columns
                ]
                if parts:
                    with warnings.catch_warnings(action="ignore"):
                        curves.columns[f"{name}_{side}"] = np.nanquantile(np.vstack(parts), share, axis=0)[None]
