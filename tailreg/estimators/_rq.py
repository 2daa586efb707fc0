"""Frequentist quantile regression."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from tailreg._support.checks import one_of
from tailreg.errors import EstimationError
from tailreg.estimators._base import (
    Carry,
    Errors,
    Estimate,
    Estimator,
    Path,
    Run,
    Sample,
    warn_aliased,
)
from tailreg.estimators._sandwich import KINDS, quantile_errors
from tailreg.formula._columns import Columns
from tailreg.solvers._quantile import no_hints, solve, solve_windows


@dataclass(frozen=True)
class QuantileRegression(Estimator):
    se: str | None = None

    function = "rq"
    examples = (
        ({}, "y + x", 1e-8),
        ({}, "y + X", 1e-8),
        ({"clip": 1.5}, "y + X + pqr_factor(lag(X))", 1e-8),
    )

    def __post_init__(self) -> None:
        if self.se is not None:
            one_of(self.se, KINDS, "se")

    @property
    def title(self) -> str:
        return "Quantile regression"

    def check_size(self, parts: tuple[Columns, ...], rows: int) -> None:
        if parts[0].width > rows:
            raise EstimationError(
                f"The model has {parts[0].width} columns and only {rows} training rows. Shrink "
                "them with ridge(X), compress them with pc(X), or use tr.brq."
            )

    def estimate(self, sample: Sample, carry: Carry) -> Estimate:
        X, train = sample.X, sample.window.train
        hints = no_hints(len(sample.tau), X.shape[1])
        if "basis" in carry and carry["basis"].shape == hints.shape:
            hints = np.searchsorted(train, carry["basis"])
        coef = solve(sample.y, X, sample.tau, hints)
        carry["basis"] = train[np.clip(hints, 0, len(train) - 1)]
        warn_aliased(sample.info, np.isnan(coef[:, 0]))
        return Estimate(coef)

    def sweep(self, run: Run) -> Path | None:
        x = run.columns[0]
        coef = solve_windows(run.y, run.parts[0], run.starts, run.ends, run.tau)
        warn_aliased(x.info, np.isnan(coef[:, :, 0]).any(axis=0))
        quantiles = np.einsum("wk,wkj->wj", x.values[run.origins], np.nan_to_num(coef))
        return Path(quantiles, x.names, coef)

    def errors(self, sample: Sample, estimate: Estimate, kind: str | None) -> Errors:
        return quantile_errors(sample, estimate.coef, kind or self.se)
