"""The other quantile regression solvers, each called as barely as it allows."""

from __future__ import annotations

import warnings
from collections.abc import Callable, Collection, Sequence
from importlib.util import find_spec

import numpy as np
from harness import best_time, time_in_r

Solver = Callable[[np.ndarray, np.ndarray, float], np.ndarray]


def _pyqreg(preprocess: bool) -> Solver:
    from pyqreg import QuantReg

    if preprocess:
        return lambda y, X, tau: QuantReg(y, X).fit_preproc_ipm(tau, np.random.default_rng(0))
    return lambda y, X, tau: QuantReg(y, X).fit_ipm(tau)


def _pinball(method: str) -> Solver:
    from pinball.linear.solvers import get_solver

    solver = get_solver(method)
    return lambda y, X, tau: solver.solve(X, y, tau).coefficients


def _statsmodels() -> Solver:
    from statsmodels.regression.quantile_regression import QuantReg

    return lambda y, X, tau: QuantReg(y, X).fit(tau).params


def _scikit_learn() -> Solver:
    from sklearn.linear_model import QuantileRegressor

    def fit(y: np.ndarray, X: np.ndarray, tau: float) -> np.ndarray:
        return QuantileRegressor(quantile=tau, alpha=0, fit_intercept=False).fit(X, y).coef_

    return fit


# name: (module, the solver, the least and the most rows at which it is a contender)
_PYTHON: dict[str, tuple[str, Callable[[], Solver], int, float]] = {
    "pyqreg2": ("pyqreg", lambda: _pyqreg(False), 0, np.inf),
    "pyqreg2 preprocessed": ("pyqreg", lambda: _pyqreg(True), 5000, np.inf),
    "pinball-qr br": ("pinball", lambda: _pinball("br"), 0, 20_000),
    "pinball-qr fnb": ("pinball", lambda: _pinball("fnb"), 0, np.inf),
    "pinball-qr pfn": ("pinball", lambda: _pinball("pfn"), 5000, np.inf),
    "statsmodels": ("statsmodels", _statsmodels, 0, 20_000),
    "scikit-learn": ("sklearn", _scikit_learn, 0, 2000),
}
_R = {"rq.fit.br": (0, 20_000), "rq.fit.fnb": (0, np.inf), "rq.fit.pfn": (5000, np.inf)}
# An iteratively reweighted fit is timed, but is too rough to check an exact one against.
_INEXACT = ("statsmodels",)


def time_peers(
    y: np.ndarray,
    X: np.ndarray,
    windows: Sequence[tuple[int, int]],
    taus: Collection[float],
    ours: np.ndarray,
    budget: float,
) -> tuple[dict[str, float | None], bool | None]:
    """Each peer's seconds for every window and quantile, and whether none finds a lower loss.

    `ours` is windows by quantiles by columns.
    """
    rows, times, answers = max(hi - lo for lo, hi in windows), {}, []
    problems = [(y[lo:hi], np.asfortranarray(X[lo:hi]), t) for lo, hi in windows for t in taus]
    for name, (least, most) in _R.items():
        if least <= rows <= most:
            starts, ends = np.transpose(windows)
            loop = _R_LOOP.format(solver=name) if len(problems) > 1 else f"{name}(X, y, taus)$coef"
            times[name], answer = time_in_r(
                "quantreg", loop, budget, X=X, y=y, starts=starts, ends=ends, taus=list(taus)
            )
            answers.append(answer)
    for name, (module, make, least, most) in _PYTHON.items():
        if least <= rows <= most:
            times[name], answer = None, None
            if find_spec(module):
                times[name], answer = _time_python(make(), problems, budget)
            answers.append(None if name in _INEXACT else answer)
    best = _losses(problems, ours)
    gaps = [_losses(problems, answer) / best - 1 for answer in answers if answer is not None]
    return times, all(gap.min() > -1e-9 and gap.max() < 1e-4 for gap in gaps) if gaps else None


def _time_python(solver: Solver, problems: list, budget: float) -> tuple[float, np.ndarray]:
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        return best_time(lambda: np.array([solver(*problem) for problem in problems]), budget)


def _losses(problems: list, coef: np.ndarray) -> np.ndarray:
    losses = []
    for (y, X, tau), beta in zip(problems, coef.reshape(len(problems), -1), strict=True):
        residual = y - X @ beta
        losses.append(residual @ (tau - (residual < 0)))
    return np.array(losses)


_R_LOOP = """
lapply(seq_along(starts), function(w) {{
  rows <- (starts[w] + 1):ends[w]; Xw <- X[rows, , drop = FALSE]; yw <- y[rows]
  lapply(taus, function(tau) {solver}(Xw, yw, tau)$coef)
}})"""
