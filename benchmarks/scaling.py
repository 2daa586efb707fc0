"""Each main path at its usual size, and at ten times its T, K or number of series.

A row gives the time and memory at ten times the size, and how much each grew. Its peer is the usual
size's time multiplied by the growth that the arithmetic needs, and the goal is to stay within twice
that.
"""

from __future__ import annotations

import warnings
from collections.abc import Callable, Iterator
from typing import Any

from cores import simulated
from harness import Comparison, best_time, peak_megabytes, show

import tailreg as tr

Work = Callable[[int, int], Callable[[], Any]]


def summary(rows: int, columns: int) -> Callable[[], Any]:
    df, X = simulated(rows, columns)
    return lambda: str(tr.rq("y_h1 ~ X", df, context={"X": X}))


def backtest(right: str, model: Any = tr.rq, origins: int = 48, **options: Any) -> Work:
    """A fixed number of origins, so that only the cost of one origin grows."""

    def prepare(rows: int, columns: int) -> Callable[[], Any]:
        df, X = simulated(rows, columns)
        fit = model(f"y_h1 ~ {right}", df, [0.1, 0.5], context={"X": X}, **options)
        return lambda: fit.backtest(df.index[-origins], n_jobs=1).scores()

    return prepare


def densities(rows: int, columns: int) -> Callable[[], Any]:
    fit = tr.rq("y_h1 ~ f", simulated(rows, columns)[0])
    return lambda: fit.density(at="all").shortfall(0.05)


def comparison(rows: int, columns: int) -> Callable[[], Any]:
    df, X = simulated(rows, columns)
    backtests = [tr.rq(f"y_h4 ~ {name}", df.join(X[name])).backtest(df.index[60]) for name in X]
    return lambda: str(tr.compare(backtests))


def panel(rows: int, columns: int) -> Callable[[], Any]:
    df, X = simulated(rows, columns)
    models, start = {"QR": tr.rq("y_h1 ~ y + f", df, 0.05)}, df.index[-100]
    return lambda: tr.compare_panel(models, X, horizons=[1], start=start, n_jobs=1).gains


_CHAIN = {"origins": 2, "draws": 200, "burn": 50}
# The work, its usual T and K, and the growth that it needs at ten times T and at ten times K.
PATHS: list[tuple[str, Work, int, int, float | None, float | None]] = [
    ("rq and its summary", summary, 400, 10, 10, 100),
    ("rq backtest", backtest("X"), 400, 10, 10, 100),
    ("pc backtest", backtest("y + pc(X, 3)", origins=16), 200, 200, 10, 10),
    ("pqr_factor backtest", backtest("y + pqr_factor(X)"), 200, 200, 10, 10),
    ("each backtest", backtest("y + each(X)"), 200, 200, 10, 10),
    ("lasso backtest", backtest("y + lasso(X)", origins=8), 200, 200, 10, 10),
    ("ridge backtest", backtest("y + ridge(X, 50)", origins=8), 200, 200, 100, 10),
    ("Gibbs backtest", backtest("y + X", tr.brq, prior="horseshoe", **_CHAIN), 200, 100, 10, 40),
    ("VB backtest", backtest("y + X", tr.brq, 4, method="vb"), 200, 100, 10, 40),
    ("lsr backtest", backtest("y + X | X", tr.lsr), 750, 2, 10, 100),
    ("sv backtest", backtest("y + X", tr.sv, **_CHAIN), 750, 3, 10, 100),
    ("skew-t densities", densities, 200, 1, 10, None),
    ("compare, K models", comparison, 200, 4, 10, 10),
    ("compare_panel, K series", panel, 750, 30, 10, 10),
]


def cost(work: Callable[[], Any], budget: float) -> tuple[float, float]:
    return peak_megabytes(work), best_time(work, budget)[0]


def measure(quick: bool) -> Iterator[Comparison]:
    budget = 0.05 if quick else 0.3
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", tr.MixingWarning)
        for name, prepare, rows, columns, *needs in PATHS[:4] if quick else PATHS:
            usual = prepare(rows, columns)
            usual()
            memory, seconds = cost(usual, budget)
            for size, need in zip([(10 * rows, columns), (rows, 10 * columns)], needs, strict=True):
                if need:
                    more_memory, more_seconds = cost(prepare(*size), budget)
                    growth = (
                        f"time ×{more_seconds / seconds:.1f}, memory ×{more_memory / memory:.1f}"
                    )
                    yield Comparison(
                        f"{name}, {rows}×{columns} to {size[0]}×{size[1]}",
                        more_seconds,
                        {f"usual ×{need}": need * seconds},
                        0.5,
                        megabytes=more_memory,
                        note=growth,
                    )


if __name__ == "__main__":
    print(show(measure(quick=False)))
