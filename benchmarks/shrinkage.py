"""Data-rich backtests on FRED-QD, beside the same loops on quantreg and scikit-learn.

GDP growth one quarter ahead, on its own value and the series that are complete from 1971Q1 to
2019Q4; 120 origins and 5 quantiles. The peers run a spread of the origins, and their time is
scaled up. They get the lasso's penalty for nothing, while tailreg's time includes simulating it.
"""

from __future__ import annotations

import importlib.util
from collections.abc import Iterator

import numpy as np
import pandas as pd
from harness import Comparison, best_time, show, time_in_r

import tailreg as tr

START, END, ORIGINS = "1990Q1", "2019Q4", 120
TAU = np.array([0.05, 0.25, 0.5, 0.75, 0.95])

# Row t is an origin: y[t] is the next quarter's growth, and `own` this quarter's.
_R_LOOP = """
sapply(seq_along(origins), function(i) {{
  t <- origins[i]; train <- seq_len(t - 1); outcome <- y[train]
  Z <- scale(X[train, ])
  now <- (X[t, ] - attr(Z, "scaled:center")) / attr(Z, "scaled:scale")
  base <- cbind(1, own[train])
  sapply(seq_along(tau), function(j) {{ {forecast} }})
}})
"""
_R_FORECASTS = {
    "pqr_factor": """
    slopes <- apply(Z, 2, function(z) rq.fit.br(cbind(1, z), outcome, tau[j])$coefficients[2])
    w <- slopes - mean(slopes)
    sum(rq.fit.br(cbind(base, Z %*% w), outcome, tau[j])$coefficients * c(1, own[t], sum(now * w)))
    """,
    "each": """
    mean(sapply(seq_len(ncol(Z)), function(k)
      sum(rq.fit.br(cbind(base, Z[, k]), outcome, tau[j])$coefficients * c(1, own[t], now[k]))))
    """,
    # rq.fit.lasso halves its lambda.
    "lasso": """
    penalty <- c(0, 0, rep(2 * lam[i, j], ncol(Z)))
    sum(rq.fit.lasso(cbind(base, Z), outcome, tau[j], penalty)$coefficients * c(1, own[t], now))
    """,
}


def measure(quick: bool) -> Iterator[Comparison]:
    df, X = tr.datasets.growth_at_risk()
    df, X = df.loc[:END], X.loc[:END].dropna(axis=1)
    own, y = df.gdp.to_numpy(), df.gdp.shift(-1).to_numpy()
    stride = 40 if quick else 10
    some = np.arange(stride // 2, ORIGINS, stride)
    rows = df.index.get_loc(START) + some
    size = f"{X.shape[1]} series, {ORIGINS} origins, {len(TAU)} quantiles"

    def timed(term: str, X: pd.DataFrame, budget: float) -> tuple[float, tr.Backtest]:
        formula, context = f"gdp_h1 ~ gdp + {term}(X)", {"X": X}
        tr.rq(formula, df.iloc[:30], TAU, context=context).backtest(df.index[28])  # compiles
        fit = tr.rq(formula, df, TAU, context=context, n_jobs=1)
        return best_time(lambda: fit.backtest(START, rearrange=False, progress=False), budget)

    def penalties(backtest: tr.Backtest) -> np.ndarray:
        if backtest.tuning.empty:
            return np.zeros((len(some), len(TAU)))
        return backtest.tuning.iloc[:, 0].unstack().to_numpy()[some]

    def in_r(term: str, X: pd.DataFrame, backtest: tr.Backtest) -> tuple[float | None, bool | None]:
        """quantreg's seconds for every origin, and whether its forecasts are ours."""
        arrays = {"X": X, "y": y, "own": own, "tau": TAU, "origins": rows + 1}
        loop = _R_LOOP.format(forecast=_R_FORECASTS[term])
        seconds, theirs = time_in_r("quantreg", loop, 0.1, lam=penalties(backtest), **arrays)
        if seconds is None:
            return None, None
        ours = backtest.quantiles.to_numpy()[some].ravel()
        # quantreg's lasso is an interior-point method, and stops near the optimum.
        return seconds * stride, bool(np.allclose(ours, theirs, rtol=0, atol=1e-4))

    for term in _R_FORECASTS:
        seconds, backtest = timed(term, X, 0.5 if quick else 3.0)
        quantreg, agrees = in_r(term, X, backtest)
        note = f"quantreg scaled from {len(some)} origins, scikit-learn from part of one"
        if term == "pqr_factor":
            # A series with repeated values can have several optimal slopes. Each solver has its
            # own rule among them, and the factor passes the difference on.
            untied = X.loc[:, X.nunique() == len(X)]
            agrees = in_r(term, untied, timed(term, untied, 0.01)[1])[1]
            note += f"; agreement on the {untied.shape[1]} series without ties"
        middle = len(some) // 2
        lam = penalties(backtest)[middle]
        peers = {
            "quantreg": quantreg,
            "scikit-learn": _scikit_learn(term, X.to_numpy(), y, own, rows[middle], lam),
        }
        yield Comparison(f"{term} backtest, {size}", seconds, peers, 20, agrees, note=note)
    if not quick:
        note = "25 penalties scored at every origin from the 21st row; the goal is a minute"
        yield Comparison(f"ridge backtest, {size}", timed("ridge", X, 0.1)[0], {}, note=note)
        panel = tr.datasets.downside_panel()
        data, context = panel.iloc[:, :1].set_axis(["y"], axis=1), {"X": panel}
        fit = tr.rq("y_h1 ~ y + qfactor(X)", data, 0.05, context=context, n_jobs=1)
        seconds, backtest = best_time(lambda: fit.backtest("1989-12", progress=False), 0.1)
        work = f"qfactor backtest, {panel.shape[1]} series, {len(backtest.quantiles)} origins"
        yield Comparison(f"{work}, 1 quantile", seconds, {}, note="monthly data")


def _scikit_learn(
    term: str, X: np.ndarray, y: np.ndarray, own: np.ndarray, row: int, lam: np.ndarray
) -> float | None:
    """The loop's regressions, scaled up from some at a middle origin."""
    if importlib.util.find_spec("sklearn") is None:
        return None
    from sklearn.linear_model import QuantileRegressor

    Z = (X[:row] - X[:row].mean(axis=0)) / X[:row].std(axis=0, ddof=1)
    if term == "lasso":
        # A large unit leaves the own lag all but unpenalised.
        designs, alphas, scale = [np.c_[1e4 * own[:row], Z]], lam / row, ORIGINS
    else:
        designs = [np.c_[own[:row], z] if term == "each" else z[:, None] for z in Z.T[:5]]
        alphas, scale = 0 * lam, ORIGINS * X.shape[1] / len(designs)

    def work() -> None:
        for tau, alpha in zip(TAU, alphas, strict=True):
            for design in designs:
                QuantileRegressor(quantile=tau, alpha=alpha).fit(design, y[:row])

    return best_time(work, 0.5)[0] * scale


if __name__ == "__main__":
    print(show(measure(quick=False)))
