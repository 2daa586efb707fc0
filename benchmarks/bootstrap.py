"""rq's bootstrap against R's boot.rq, both with 500 resamples of single rows."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np
import pandas as pd
from harness import Comparison, best_time, show, time_in_r

import tailreg as tr

FIVE = (0.05, 0.25, 0.5, 0.75, 0.95)
_BOOT_RQ = "sapply(tau, function(level) apply(boot.rq(X, y, level, R = 500)$B, 2, sd))"


def errors(rows: int, columns: int, tau: tuple[float, ...], quick: bool) -> Comparison:
    rng = np.random.default_rng(0)
    X = rng.normal(size=(rows, columns - 1))
    data = pd.DataFrame(X).add_prefix("x").assign(y=X.sum(axis=1) + rng.standard_t(5, rows))
    # A fit keeps its errors, so each timed call gets a fit of its own.
    fits = [tr.rq("y ~ .", data, tau, se="boot") for _ in range(4 if quick else 12)]
    seconds, ours = min((best_time(lambda own=fit: own.bse, 1e-9) for fit in fits), key=_first)
    design = np.column_stack([np.ones(rows), X])
    theirs, std = time_in_r(
        "quantreg", _BOOT_RQ, 0.1 if quick else 0.5, X=design, y=data.y, tau=tau
    )
    # The resamples differ, so the errors agree only up to their simulation error.
    agrees = None if std is None else np.allclose(ours.to_numpy().T.ravel(), std, rtol=0.25)
    levels = "the median" if len(tau) == 1 else f"{len(tau)} quantiles"
    work = f"bootstrap errors, {rows:,} rows × {columns} columns, {levels}"
    return Comparison(work, seconds, {"boot.rq": theirs}, 10, agrees)


def _first(timed: tuple[float, pd.DataFrame]) -> float:
    return timed[0]


def measure(quick: bool) -> Iterator[Comparison]:
    yield errors(200, 4, FIVE, quick)
    if not quick:
        yield errors(200, 4, (0.5,), quick)
        yield errors(200, 15, FIVE, quick)
        yield errors(1000, 6, FIVE, quick)


if __name__ == "__main__":
    print(show(measure(quick=False)))
