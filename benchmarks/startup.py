"""What a new process pays: the import, and the first fit after installing."""

from __future__ import annotations

import os
import subprocess
import sys
import tempfile
from collections.abc import Iterator

from harness import Comparison, show

_FIT = """
import tailreg as tr
df, _ = tr.datasets.us_macro()
print(tr.{family}("gdp_h1 ~ gdp + spread", df).summary())
"""
# The most that the first run of the script should take, as a multiple of a later one.
_GOALS = {"rq": 2.0, "lsr": 3.5, "brq": 3.5}


def script_time(code: str, repeats: int, **environment: str) -> float:
    """The least CPU time of a new process that runs the code."""
    environment["PYTHONDONTWRITEBYTECODE"] = ""  # as after an install, which compiles bytecode
    command = [sys.executable, "-c", f"{code}\nimport time; print(time.process_time())"]
    runs = (
        subprocess.run(command, env={**os.environ, **environment}, check=True, capture_output=True)
        for _ in range(repeats)
    )
    return min(float(run.stdout.split()[-1]) for run in runs)


def measure(quick: bool) -> Iterator[Comparison]:
    repeats = 2 if quick else 7
    ours = script_time("import tailreg", repeats)
    floor = script_time("import pandas, formulaic", repeats)
    yield Comparison("import tailreg", ours, {"import pandas, formulaic": floor}, 1 / 1.5)
    for family, goal in _GOALS.items():
        with tempfile.TemporaryDirectory() as cache:
            first = script_time(_FIT.format(family=family), 1, NUMBA_CACHE_DIR=cache)
            later = script_time(
                _FIT.format(family=family), 1 if quick else 3, NUMBA_CACHE_DIR=cache
            )
        work, note = f"a script's first {family} after installing", f"{first / later:.1f} times"
        yield Comparison(work, first, {"a later run": later}, 1 / goal, note=note)


if __name__ == "__main__":
    print(show(measure(quick=False)))
