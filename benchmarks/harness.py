"""Timing, memory and R, for every benchmark.

A benchmark module has `measure(quick)`, which yields `Comparison`s. Times are CPU seconds on one
core unless a row says otherwise, so a busy machine disturbs the ratios little.
"""

from __future__ import annotations

import math
import shutil
import subprocess
import tempfile
import time
import tracemalloc
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np
from tabulate import tabulate
from threadpoolctl import threadpool_limits


@dataclass(frozen=True)
class Comparison:
    """tailreg's seconds on some work, beside each peer's. An absent peer has None."""

    work: str
    seconds: float
    peers: Mapping[str, float | None]
    # The least ratio of the fastest peer's time to ours that meets the goal.
    goal: float | None = None
    # Whether the answers agree, or None where there is no answer to compare.
    agrees: bool | None = None
    megabytes: float | None = None
    note: str = ""

    @property
    def ratio(self) -> float:
        times = [seconds for seconds in self.peers.values() if seconds is not None]
        return min(times) / self.seconds if times else math.nan


def best_time(
    work: Callable[[], Any], budget: float = 1.0, clock: Callable[[], float] = time.process_time
) -> tuple[float, Any]:
    """The least time over as many runs as fit in the budget, and the result.

    Call the work once beforehand if it must compile and is too slow to repeat.
    """
    best, spent = math.inf, 0.0
    with threadpool_limits(1):
        while spent < budget:
            began = clock()
            result = work()
            took = max(clock() - began, 1e-7)
            best, spent = min(best, took), spent + max(took, budget / 500)
    return best, result


def peak_megabytes(work: Callable[[], Any]) -> float:
    """The most memory that numpy, numba and Python hold for the work at one time."""
    tracemalloc.start()
    try:
        work()
        return tracemalloc.get_traced_memory()[1] / 2**20
    finally:
        tracemalloc.stop()


@cache
def has_r(package: str) -> bool:
    if shutil.which("Rscript") is None:
        return False
    check = subprocess.run(["Rscript", "-e", f"library({package})"], capture_output=True)
    return check.returncode == 0


def time_in_r(
    package: str, expression: str, budget: float = 1.0, **arrays: Any
) -> tuple[float | None, np.ndarray | None]:
    """CPU seconds of an R expression, without R's start-up, and its value as a flat array."""
    if not has_r(package):
        return None, None
    with tempfile.TemporaryDirectory() as folder:
        lines = [f"suppressMessages(library({package}))"]
        for name, value in arrays.items():
            array = np.atleast_1d(np.asarray(value, dtype=float))
            array.ravel(order="F").tofile(Path(folder, name))
            read = f"readBin('{name}', 'double', {array.size})"
            lines.append(
                f"{name} <- " + (f"matrix({read}, {len(array)})" if array.ndim > 1 else read)
            )
        lines.append(_R_TIMER.format(expression=expression, budget=budget))
        Path(folder, "run.R").write_text("\n".join(lines))
        subprocess.run(["Rscript", "run.R"], cwd=folder, check=True, capture_output=True)
        out = np.fromfile(Path(folder, "answer"))
    return float(out[0]), out[1:]


# R's clock ticks in milliseconds, so quick work is timed in batches.
_R_TIMER = """
.work <- function() suppressWarnings({{ {expression} }})
.cpu <- function() sum(proc.time()[1:2])
.batch <- 1; .best <- Inf; .spent <- 0
while (.spent < {budget} || !is.finite(.best)) {{
  .began <- .cpu(); for (.i in seq_len(.batch)) .value <- .work(); .took <- .cpu() - .began
  .spent <- .spent + .took
  if (.took < 0.05) .batch <- .batch * 4 else .best <- min(.best, .took / .batch)
}}
writeBin(as.double(c(.best, unlist(.value))), "answer")
"""


def show(comparisons: Iterable[Comparison]) -> str:
    rows = []
    for c in comparisons:
        peers = "; ".join(f"{name} {_duration(seconds)}" for name, seconds in c.peers.items())
        judged = c.goal is not None and not math.isnan(c.ratio)
        goal = f"{c.goal:.3g}, {'met' if c.ratio >= c.goal else 'MISSED'}" if judged else ""
        rows.append(
            [
                c.work,
                _duration(c.seconds),
                peers,
                "" if math.isnan(c.ratio) else f"{c.ratio:.2f}",
                goal,
                {True: "yes", False: "NO", None: ""}[c.agrees],
                "" if c.megabytes is None else f"{c.megabytes:.1f}",
                c.note,
            ]
        )
    headers = ["Work", "tailreg", "Peers", "Ratio", "Goal", "Agree", "Peak MB", "Note"]
    return tabulate(rows, headers, tablefmt="github", disable_numparse=True)


def _duration(seconds: float | None) -> str:
    if seconds is None:
        return "absent"
    scale, unit = (1e6, "µs") if seconds < 1e-3 else (1e3, "ms") if seconds < 1 else (1, "s")
    return f"{seconds * scale:.3g} {unit}" if seconds < 999 else f"{seconds:.0f} s"
