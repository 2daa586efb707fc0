"""Own lags, as many as the Schwarz criterion asks for at each quantile."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cache

import numpy as np

from tailreg._support import limits
from tailreg._support.checks import listing, whole_number
from tailreg._support.types import Floats, Ints
from tailreg.errors import EstimationError, FormulaError
from tailreg.formula._columns import Columns
from tailreg.formula._operator import LearnedOperator, register
from tailreg.formula._window import Training
from tailreg.formula.operators._time import lagged
from tailreg.solvers.simplex._quantile import check_loss, no_hints, solve


@dataclass(frozen=True)
class Order:
    lags: int
    tuning: dict[str, float]


@register("ar")
@dataclass(frozen=True)
class Autoregression(LearnedOperator):
    """y[t], ..., y[t-p+1]. The criterion regresses the target on a constant and these alone."""

    max: int = 12

    examples = ("ar(y, 4)", "ar(x, max=3) + lasso(X, c=0.4)", "ar(pc(X), 2)")
    reads_other_periods = True
    uses_target = True
    applies_set_rule = False

    @property
    def uses_tau(self) -> bool:
        return True

    def prepare(self, x: Columns) -> Columns:
        label = self.site.label
        most = whole_number(self.max, f"max in {label}")
        limits.refuse_beyond(most, limits.LAG, "The number of lags in ar", "Use a lower max.")
        if x.width != 1:
            raise FormulaError(
                f"{label} takes one series, and has {listing(x.names)}. Write an ar() for each, "
                "or give a predictor set fixed lags, as in lasso(lag(X, 0:3))."
            )
        limits.check_design_size(len(x.values), most, label)
        series = Columns.complete(x.values, x.marked(in_set=False).info)
        return Columns.join([lagged(series, self.site, k) for k in range(most)])

    def learn(self, x: Columns, training: Training) -> Order:
        train = training.window.train
        known = x.present[train]
        train, y = train[known], training.y[known]
        if len(y) <= x.width + 1:
            raise EstimationError(
                f"{self.site.label} compares up to {x.width} lags, which needs more than "
                f"{x.width + 1} training rows, and has {len(y)}. Use a lower max."
            )
        lags = _best_order(y, np.column_stack([np.ones(len(y)), x.values[train]]), train, training)
        return Order(lags, {f"order of {self.site.label}": lags})

    def apply(self, x: Columns, state: Order) -> Columns:
        return x.take(np.arange(state.lags))


def _best_order(y: Floats, X: Floats, train: Ints, training: Training) -> int:
    """The order with the lowest criterion. X holds a constant and the lags, on rows `train`.

    Dropping lags never lowers the loss, so a longer model's loss rules out most shorter ones
    unsolved. The last origin's order sets the mark to beat, and changes only the time taken.
    """
    tau, carry, most = np.array([training.tau]), training.carry, X.shape[1] - 1
    price = np.log(len(y)) / 2
    # All perfect fits count as equal, so the shortest wins.
    perfect = 1e-12 * np.abs(y).max() + 1e-300

    @cache
    def misfit(p: int) -> float:
        hints = np.searchsorted(train, carry[p]) if p in carry else no_hints(1, p + 1)
        coef = solve(y, X[:, : p + 1], tau, hints)[:, 0]
        carry[p] = train.take(hints, mode="clip")
        residual = y - X[:, : p + 1] @ np.where(np.isnan(coef), 0.0, coef)
        return len(y) * np.log(max(check_loss(residual, tau).mean(), perfect))

    guess = carry.get("order", 1)
    best, floor = (misfit(guess) + guess * price, guess), -np.inf
    for p in range(most, 0, -1):
        if p == guess or floor + p * price <= best[0] + 1e-6:
            floor = misfit(p)
            best = min(best, (floor + p * price, p))
    carry["order"] = best[1]
    return best[1]
