"""Own lags, as many as the Schwarz criterion asks for at each quantile."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from tailreg._support import limits
from tailreg._support.checks import listing, whole_number
from tailreg.errors import EstimationError, FormulaError
from tailreg.formula._columns import Columns
from tailreg.formula._operator import LearnedOperator, register
from tailreg.formula._window import Lesson
from tailreg.formula.operators._time import lagged
from tailreg.solvers._quantile import check_loss, no_hints, solve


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
    uses_target = True
    applies_panel_rule = False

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
                "or give a panel fixed lags, as in lasso(lag(X, 0:3))."
            )
        limits.check_design_size(len(x.values), most, label)
        series = Columns.complete(x.values, x.marked(in_panel=False).info)
        return Columns.join([lagged(series, k) for k in range(most)])

    def learn(self, x: Columns, lesson: Lesson) -> Order:
        assert lesson.tau is not None
        train = lesson.window.train
        known = x.present[train]
        train, y = train[known], lesson.y[known]
        if len(y) <= x.width + 1:
            raise EstimationError(
                f"{self.site.label} compares up to {x.width} lags, which needs more than "
                f"{x.width + 1} training rows, and has {len(y)}. Use a lower max."
            )
        X, tau = np.column_stack([np.ones(len(y)), x.values[train]]), np.array([lesson.tau])
        loss, hints = np.empty(x.width), no_hints(1, 1)
        for p in range(1, x.width + 1):
            before = lesson.carry.get(p)
            hints = (
                np.append(hints, [[-1]], 1) if before is None else np.searchsorted(train, before)
            )
            coef = np.nan_to_num(solve(y, X[:, : p + 1], tau, hints)[:, 0])
            lesson.carry[p] = train[np.clip(hints, 0, len(train) - 1)]
            loss[p - 1] = check_loss(y - X[:, : p + 1] @ coef, lesson.tau).mean()
        # All perfect fits count as equal, so the shortest wins.
        loss = np.maximum(loss, 1e-12 * np.abs(y).max() + 1e-300)
        criterion = len(y) * np.log(loss) + np.arange(1, x.width + 1) / 2 * np.log(len(y))
        lags = int(np.argmin(criterion)) + 1
        return Order(lags, {f"order of {self.site.label}": lags})

    def apply(self, x: Columns, state: Order) -> Columns:
        return x.take(np.arange(state.lags))
