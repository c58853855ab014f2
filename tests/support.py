"""Shared by the tests: running studies, and comparing small numbers."""

import json
import math
import subprocess
import sys
import textwrap
from pathlib import Path

import pytest

import relia
from relia.pipeline.parts import PartsInMemory
from relia.pipeline.sinks import TablesInMemory
from relia.solving import solve
from relia.study.study import read_study

ROOT = Path(__file__).resolve().parents[1]
MODELS, STUDIES = ROOT / "config" / "models", ROOT / "config" / "studies"
ONE_FAULT_CHANNELS = str(ROOT / "tests" / "models" / "one-fault-channels.yaml")


def close(expected, rel=1e-9):
    """pytest's own default would accept any two numbers below 1e-12."""
    return pytest.approx(expected, rel=rel, abs=0)


def digits(text):
    """A figure to the digits given, or to 1e-9."""
    mantissa, _, exponent = text.partition("e")
    last_place = 10.0 ** (int(exponent or 0) - len(mantissa.partition(".")[2]))
    return pytest.approx(float(text), rel=1e-9, abs=0.51 * last_place)


def agrees(row, right):
    """Within twice the 95% interval, which a right simulator misses once in 10,000 times."""
    if math.isnan(row.value):
        return right <= 3 * row.upper and right >= 1 - 3 * (1 - row.lower)
    return abs(row.value - right) <= 2 * max(row.upper - row.value, row.value - row.lower) + 1e-12 * abs(right)


class Tables:
    def __init__(self, path, **options):
        self.results = relia.run_study(path, **options)
        self.summary, self.curves = self.results.summary, self.results.curves
        self.warnings, self.failures = " ".join(self.results.warnings), " ".join(self.results.failures)

    @staticmethod
    def text_of(content):
        return (
            textwrap.dedent(content) if isinstance(content, str) else json.dumps(content, ensure_ascii=False, indent=1)
        )

    def rows(self, entry, item=None):
        table = self.summary
        return table[(table.entry == entry) & (table["item"].isna() if item is None else table["item"] == item)]

    def row(self, entry, item=None):
        rows = self.rows(entry, item)
        assert len(rows) == 1, self.summary.to_string()
        return rows.iloc[0]

    def values(self, entry, item=None):
        rows = self.rows(entry, item)
        assert len(rows) and (rows.status == "ok").all(), self.summary.to_string()
        return rows.value.tolist()

    def value(self, entry, item=None):
        (value,) = self.values(entry, item)
        return value

    def items(self, entry):
        rows = self.summary[(self.summary.entry == entry) & self.summary["item"].notna()]
        return dict(zip(rows["item"], rows.value, strict=True))


def view_of(study):
    """What the report sees of a study file."""
    study = read_study(study)
    return solve(study, PartsInMemory(study), TablesInMemory()).view


def command(*arguments, cwd, module="relia", **options):
    done = subprocess.run(
        [sys.executable, "-m", module, *map(str, arguments)], cwd=cwd, capture_output=True, encoding="utf-8", **options
    )
    assert "Traceback" not in done.stdout + done.stderr, done.stderr
    return done


def refusal(path):
    with pytest.raises(relia.InputError) as caught:
        relia.run_study(path)
    assert caught.value.file and caught.value.cause and caught.value.remedy
    return caught.value
