"""A fit and its summary, against R's quantreg plus one call of formulaic."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np
import pandas as pd
from formulaic import model_matrix
from harness import Comparison, best_time, show, time_in_r

import tailreg as tr

_IN_R = (
    "sapply(summary(rq(y ~ x + z, c(.05, .25, .5, .75, .95)), se = 'nid'), "
    "function(s) s$coefficients[, 2])"
)


def measure(quick: bool) -> Iterator[Comparison]:
    budget, dates = 0.3 if quick else 1.0, pd.period_range("1970Q1", periods=200, freq="Q")
    data = pd.DataFrame(np.random.default_rng(0).standard_normal((200, 3)), dates, ["y", "x", "z"])
    errors = tr.rq("y ~ x + z", data).bse.to_numpy().T.ravel()
    parsing, _ = best_time(lambda: model_matrix("y ~ x + z", data), budget)
    in_r, expected = time_in_r("quantreg", _IN_R, budget, y=data.y, x=data.x, z=data.z)
    yield Comparison(
        "rq and its summary, 5 quantiles, T=200",
        best_time(lambda: tr.rq("y ~ x + z", data).summary(), budget)[0],
        {"R summary(rq) and formulaic": None if in_r is None else in_r + parsing},
        goal=1.0,
        agrees=None if expected is None else np.allclose(errors, expected, rtol=1e-5, atol=0),
    )
    yield Comparison(
        "the same for a forecast, with its default of 500 bootstrap resamples",
        best_time(lambda: tr.rq("y_h4 ~ x + z", data).summary(), budget)[0],
        {},
    )


if __name__ == "__main__":
    print(show(measure(quick=False)))
