"""The results behind the version_2 files, which must stay readable. Do not rerun."""

from pathlib import Path

import numpy as np
import pandas as pd

import tailreg as tr

steps = np.arange(1, 61)[:, None]
values = (steps**3 * [7, 11, 13] + steps * [3, 5, 2]) % [101, 103, 107] - 50.0
frame = pd.DataFrame(values, pd.period_range("2000Q1", periods=60, freq="Q"), list("abf"))
models = {x: tr.rq(f"a_h2 ~ {x}", frame, [0.2, 0.5, 0.8]) for x in ("a", "a + f")}
resampling = {"mcs_bootstrap": "circular", "mcs_block": 3}
results = {
    "study": tr.compare_panel(models, frame[["a", "b"]], start="2008Q1", tau="all").rescore(
        "qs-0.8", dq="bartlett", lags=1, regressors=frame["f"], **resampling
    ),
    "comparison": tr.compare(models, start="2008Q1", mcs=True, **resampling),
}

if __name__ == "__main__":
    for name, result in results.items():
        result.save(Path(__file__).parent / f"version_2_{name}.tailreg")
