"""Kernels give the same numbers as plain Python and compiled, and are never stale."""

import os

import numpy as np
import pytest

import relia
from relia.numerics import compiled
from tests.support import command


@pytest.mark.parametrize("model", ["data-link", "raid6", "safety-function"])
def test_plain_python_and_machine_code_agree_to_the_bit(monkeypatch, model):
    def solved(form):
        monkeypatch.setattr(compiled.Kernel, "__call__", lambda self, *arguments: getattr(self, form)(*arguments))
        with np.errstate(all="ignore"):
            return relia.run_study({"model": model, "measures": ["mttf", "unavailability", "count(100)"]}, curves=False)

    assert solved("interpreted").summary.equals(solved("compiled").summary)


def test_a_change_to_a_called_kernel_or_its_constant_is_seen(write, tmp_path):
    def result(step, constant):
        write(
            f"from relia.numerics.compiled import kernel\nK = {constant}\n@kernel\ndef inner(x):\n    return {step}\n",
            "inner.py",
        )
        done = command(cwd=tmp_path, module="outer", env=os.environ | {"PYTHONDONTWRITEBYTECODE": "1"})
        return int(done.stdout), "compiling" in done.stderr

    outer = """
        from inner import inner
        from relia.numerics.compiled import long_running
        @long_running
        def outer(x):
            return inner(x)
        print(outer(10))
    """
    write(outer, "outer.py")
    found = [result("x + K", 1), result("x + K", 1), result("x + K", 2), result("x * K", 2)]
    assert found == [(11, True), (11, False), (12, True), (20, True)]
