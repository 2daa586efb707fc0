"""Frequentist quantile regression."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from tailreg._support.checks import one_of
from tailreg.errors import EstimationError
from tailreg.estimators._averaging import (
    average_errors,
    average_windows,
    averaged_columns,
    estimate_average,
)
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
from tailreg.estimators._markers import check_markers, marks
from tailreg.estimators._sandwich import KINDS, quantile_errors
from tailreg.estimators._shrinkage import PenalisedEstimate, estimate_penalised, penalised_errors
from tailreg.formula._columns import Column, Columns
from tailreg.formula._design import Design
from tailreg.formula.operators._shrunk import Averaged, Penalty
from tailreg.solvers._quantile import no_hints, solve, solve_varying, solve_windows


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

    def check(self, design: Design) -> None:
        super().check(design)
        check_markers(design)

    def remembers_past(self, design: Design) -> bool:
        blocks = marks(design.parts[0].outline.info)
        return any(isinstance(block, Penalty) and block.is_searched for block in blocks)

    def check_size(self, parts: tuple[Columns, ...], rows: int) -> None:
        info = parts[0].info
        if not info:
            raise EstimationError("No column is left in this window. Keep the intercept.")
        if len(info) <= rows:
            return
        free = sum(not _is_shrunk(column) for column in info) + averaged_columns(info).any()
        if free > rows:
            kind = "columns" if free == len(info) else "unpenalised columns in one regression"
            raise EstimationError(
                f"The model has {free} {kind} and only {rows} training rows. Shrink "
                "them with ridge(X), compress them with pc(X), or use tr.brq."
            )

    def estimate(self, sample: Sample, carry: Carry) -> Estimate:
        for block in marks(sample.info):
            method = estimate_penalised if isinstance(block, Penalty) else estimate_average
            return method(sample, carry)
        X, train = sample.X, sample.window.train
        hints = no_hints(len(sample.tau), X.shape[1])
        if "basis" in carry and carry["basis"].shape == hints.shape:
            hints = np.asarray(np.searchsorted(train, carry["basis"]))
        coef = solve(sample.y, X, sample.tau, hints)
        carry["basis"] = train[np.clip(hints, 0, len(train) - 1)]
        warn_aliased(sample.info, np.isnan(coef[:, 0]))
        return Estimate(coef)

    def sweeps_varying(self, design: Design) -> bool:
        return not marks(design.parts[0].outline.info)

    def sweep(self, run: Run) -> Path | None:
        x, blocks = run.columns[0], marks(run.columns[0].info)
        windows, at_origin = (run.starts, run.ends, run.tau), x.values[run.origins]
        if blocks and isinstance(blocks[0], Penalty):
            return None
        if blocks:
            coef = average_windows(run.y, run.parts[0], averaged_columns(x.info), *windows)
        elif run.varying:
            paths = [(place, path) for _, place, path in run.varying]
            coef = solve_varying(run.y, run.parts[0], *windows, run.rows, paths)
            for place, path in paths:
                at_origin[:, place] = path[np.arange(len(run.origins)), run.origins]
        else:
            coef = solve_windows(run.y, run.parts[0], *windows)
        aliased = np.isnan(coef[:, :, 0].sum(axis=0))
        warn_aliased(x.info, aliased)
        known = np.nan_to_num(coef) if aliased.any() else coef
        return Path(np.einsum("wk,wkj->wj", at_origin, known), x.names, coef)

    def errors(self, sample: Sample, estimate: Estimate, kind: str | None) -> Errors:
        kind = self.se if kind is None else one_of(kind, KINDS, "se")
        if isinstance(estimate, PenalisedEstimate):
            return penalised_errors(sample, estimate, kind)
        if marks(sample.info):
            return average_errors(estimate)
        return quantile_errors(sample, estimate.coef, kind)


def _is_shrunk(column: Column) -> bool:
    block = column.block
    return isinstance(block, Averaged) or (isinstance(block, Penalty) and block.lam != 0)
