"""What a new process pays: the import, and the first fit after installing."""

from __future__ import annotations

import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator

from harness import Comparison, show

_FIT = """
import numpy as np, pandas as pd, tailreg as tr
data = pd.DataFrame(np.random.default_rng(0).normal(size=(200, 2)), columns=["y", "x"])
repr(tr.rq("y_h1 ~ y + x", data))
"""


def wall_time(code: str, repeats: int, **environment: str) -> float:
    times = []
    environment["PYTHONDONTWRITEBYTECODE"] = ""  # as after an install, which compiles bytecode
    for _ in range(repeats):
        began = time.perf_counter()
        command = [sys.executable, "-c", code]
        subprocess.run(command, env={**os.environ, **environment}, check=True, capture_output=True)
        times.append(time.perf_counter() - began)
    return min(times)


def measure(quick: bool) -> Iterator[Comparison]:
    repeats = 2 if quick else 7
    ours = wall_time("import tailreg", repeats)
    floor = wall_time("import pandas, formulaic", repeats)
    yield Comparison(
        "import tailreg", ours, {"import pandas, formulaic": floor}, 1 / 1.5, note="wall"
    )
    with tempfile.TemporaryDirectory() as cache:
        first = wall_time(_FIT, 1, NUMBA_CACHE_DIR=cache)
        later = wall_time(_FIT, 2, NUMBA_CACHE_DIR=cache)
    note = f"wall; compiling costs {first - later:.1f} s"
    yield Comparison(
        "first fit after installing", first, {"a later one + 5 s": later + 5}, 1, note=note
    )


if __name__ == "__main__":
    print(show(measure(quick=False)))
