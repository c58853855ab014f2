"""How quickly each limit is refused, and how reading grows with the input:  python -m benchmarks.limits"""

import json
import resource
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from relia.study.study import read_study
from tests.hostile import PAST_THE_LIMIT, write_past_the_limit

STATE_LIMITS = ("states", "transitions", "state_values")
GROWING = {
    "rows of a table": lambda n: (
        "model: data-link\nscenarios: table.csv",
        "Lk;Pk\n" + "".join(f"{k},5e-9;0,9\n" for k in range(n * 10)),
    ),
    "events": lambda n: (
        json.dumps(
            {
                "measures": ["mttf"],
                "model": {
                    "state": {"x": 0},
                    "failure": "x",
                    "events": {f"e{k}": {"when": f"x == {k}", "rate": k, "do": {"x": k}} for k in range(n)},
                },
            }
        ),
        "",
    ),
    "template copies": lambda n: (
        f'measures: [mttf]\nmodel: {{components: {{"u{{k}}": {{for: {{k: {{from: 1, to: {n}}}}}, rate: 1}}}}}}',
        "",
    ),
    "terms of an expression": lambda n: ("model: data-link\nmeasures: [mttf]\ncost: " + "R + " * n * 3 + "1", ""),
}


def refusal(name: str) -> bool:
    seconds, cap = (60, 4e9) if name in STATE_LIMITS else (5, 2e9)
    with tempfile.TemporaryDirectory() as folder:
        command = [
            sys.executable,
            "-m",
            "relia",
            "run",
            str(write_past_the_limit(name, Path(folder))),
            "--results",
            folder,
            "--cores",
            "1",
        ]
        began = time.perf_counter()
        with subprocess.Popen(
            command,
            stderr=subprocess.PIPE,
            stdout=subprocess.DEVNULL,
            text=True,
            preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_AS, (int(cap),) * 2),
        ) as process:
            said = process.communicate()[1]
        taken = time.perf_counter() - began
    good = process.returncode == 1 and f"--limit {name}=" in said and taken < seconds
    verdict = "yes" if good else f"NO: {said[-300:]}"
    print(
        f"| `{name}` | {taken:.1f} s | {seconds} s under {cap / 1e9:g} GB | {verdict} |",
        flush=True,
    )
    return good


def reading(what: str, size: int) -> float:
    with tempfile.TemporaryDirectory() as folder:
        for name, text in zip(("study.yaml", "table.csv"), GROWING[what](size), strict=True):
            Path(folder, name).write_text(text.replace("scenarios:", "measures: [mttf]\nscenarios:"))
        began = time.process_time()
        read_study(Path(folder, "study.yaml"))
        return time.process_time() - began


if __name__ == "__main__":
    print("| Limit | `relia run` refuses in | Goal | Met |\n| --- | --- | --- | --- |")
    met = [refusal(name) for name in PAST_THE_LIMIT]
    for what in GROWING:
        growth = min(reading(what, 2000) for _ in range(2)) / min(reading(what, 200) for _ in range(2))
        met.append(growth < 15)
        print(
            f"| Ten times the {what} | {growth:.1f} times the time to read | about 10 | {'yes' if met[-1] else 'NO'} |"
        )
    raise SystemExit(not all(met))
