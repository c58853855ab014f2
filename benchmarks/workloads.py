"""The models that the benchmarks share, and a way to time one study in this process."""

import resource
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np

_SCRATCH = tempfile.TemporaryDirectory()
MODELS = Path(__file__).resolve().parents[1] / "config" / "models"


def data_link(measures: str, switching: str = "1 ms", points: int = 1000, more: str = "") -> str:
    return f"""
model: {MODELS / "data-link.yaml"}
set: {{Tk: {switching}}}
sweep: {{Lk: {{from: 1.8e-8, to: 1.8e-2, points: {points}, scale: log}}}}
times: [500 h]
measures: [{measures}]
{more}"""


def shared_crew(groups: int, measures: str, repair: bool = True) -> str:
    """Groups of nine units. One crew repairs the lowest-numbered group that has a unit down."""
    repairs = """
    group {g} is repaired:
      for: {g: {from: 1, to: G}}
      when: d{g} > 0 and total{g - 1} == 0
      rate: 0.1
      do: {"d{g}": "d{g} - 1"}
  failure:
    group {g} is down: {for: {g: {from: 1, to: G}}, when: "d{g} >= 3"}"""
    return f"""
method: chain
measures: [{measures}]
model:
  parameters: {{G: {groups}}}
  state:
    d{{g}}: {{for: {{g: {{from: 1, to: G}}}}, initial: 0, max: 9}}
  formulas:
    total0: 0
    total{{g}}: {{for: {{g: {{from: 1, to: G}}}}, value: "total{{g - 1}} + d{{g}}"}}
  events:
    unit of group {{g}} fails:
      for: {{g: {{from: 1, to: G}}}}
      when: d{{g}} < 9
      rate: (9 - d{{g}}) * {{g}} * 1e-4
      do: {{"d{{g}}": "d{{g}} + 1"}}{repairs if repair else chr(10) + "  failure: total{G} >= 4 * G"}
"""


def stiff_blocks(blocks: int, measures: str, crews: str = "crews: 1") -> str:
    """Repairable blocks whose spares come in after a second. Without a shared crew they are independent."""
    return f"""
method: chain
measures: [{measures}]
model:
  parameters: {{B: {blocks}}}
  components:
    block{{b}}:
      for: {{b: {{from: 1, to: B}}}}
      count: 3
      needed: 2
      spares: 3
      rate: "{{b}} * 1e-4"
      repair: 24 h
      switch: {{probability: 0.99, time: 1 s}}
  {crews}
"""


@cache
def as_file(text: str, suffix: str) -> Path:
    """Written once, so that repeated timings hold reading the file but not making it."""
    path = Path(_SCRATCH.name, f"input{as_file.cache_info().currsize}{suffix}")
    path.write_text(text, encoding="utf-8")
    return path


def solve(text: str, curves: bool = False) -> Any:
    """Read a study and solve all its scenarios; returns the outcome."""
    # Imported here, so that Storm's process does not carry relia's memory.
    from relia.study.study import read_study

    study = read_study(as_file(text, ".yaml"))
    study.has_curves = curves
    return study.answer(np.arange(study.scenarios.count))


def whole_process(text: str, *flags: str) -> float:
    """The seconds of `relia run`, with its curves, plots and report."""
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "study.yaml").write_text(text, encoding="utf-8")
        command = [sys.executable, "-m", "relia", "run", "study.yaml", *flags]
        return timed(lambda: subprocess.run(command, cwd=folder, check=True, capture_output=True))[0]


def timed(work: Callable[[], Any], repeats: int = 1) -> tuple[float, Any]:
    """The least time of several, and the last result."""
    times = []
    for _ in range(repeats):
        result, began = None, time.perf_counter()
        result = work()
        times.append(time.perf_counter() - began)
    return min(times), result


def peak_megabytes() -> float:
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
