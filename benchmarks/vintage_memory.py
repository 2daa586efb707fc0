"""Peak memory in reading 300 simulated vintages of FRED-MD: python benchmarks/vintage_memory.py.

An argument gives the share of values that each vintage revises; 1 is the worst case.
"""

from __future__ import annotations

import pickle
import resource
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import pandas as pd

import tailreg as tr

VINTAGES, MONTHS, SERIES = 300, 800, 127


def write_files(folder: Path, share: float) -> None:
    rng = np.random.default_rng(0)
    months = pd.period_range("1959-01", periods=MONTHS, freq="M")
    dates = months.strftime("%m/01/%Y").tolist()
    header = ["sasdate," + ",".join(f"S{j}" for j in range(SERIES)), "Transform:" + ",5" * SERIES]
    levels = rng.integers(9000, 11000, (MONTHS, SERIES))
    for length in range(MONTHS - VINTAGES + 1, MONTHS + 1):
        levels += (rng.random(levels.shape) < share) * rng.integers(1, 9, levels.shape)
        rows = zip(dates, levels[:length].tolist(), strict=False)
        lines = [f"{date},{','.join(map(str, row))}" for date, row in rows]
        (folder / f"{months[length - 1] + 1}.csv").write_text("\n".join([*header, *lines, ""]))


def main() -> None:
    with tempfile.TemporaryDirectory() as folder:
        write_files(Path(folder), float(sys.argv[1]) if len(sys.argv) > 1 else 1.0)
        start = time.process_time()
        vintages = tr.read_vintages(folder)
    seconds = time.process_time() - start
    # Linux counts in kilobytes, and macOS in bytes.
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    peak /= 1e6 if sys.platform == "darwin" else 1e3
    kept = len(pickle.dumps(vintages)) / 1e6
    print(f"{vintages}\nread in {seconds:.0f} s; peak {peak:.0f} MB; {kept:.0f} MB kept")


if __name__ == "__main__":
    main()
