"""The two steps of expected-shortfall regression."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any, ClassVar

import numpy as np

from tailreg._support.checks import listing
from tailreg._support.notices import warn
from tailreg._support.types import Floats, Ints
from tailreg.errors import EstimationError, FormulaError, TailregWarning
from tailreg.estimation._estimator import (
    Carry,
    Effects,
    Estimate,
    LinearEstimate,
    Path,
    Run,
    Sample,
)
from tailreg.formula._columns import Columns
from tailreg.formula._design import Design
from tailreg.models.rq._estimator import QuantileRegression, marks
from tailreg.stats._shortfall import excess_over_tail, outward

PARTS = ("quantile", "shortfall")


@dataclass(frozen=True, kw_only=True)
class ShortfallEstimate(Estimate):
    """`coef` holds the quantile's coefficients, and then the shortfall's."""

    quantile: Estimate
    # Predicts the mean distance from the quantile to the outcomes beyond it.
    excess: Estimate

    def predict(
        self, parts: tuple[Columns, ...], y: Floats, rows: Ints, neutral: bool = False
    ) -> Floats:
        return self.quantile.predict(parts, y, rows)

    def mean_excess(self, parts: tuple[Columns, ...], rows: Ints) -> Floats:
        return np.maximum(self.excess.predict(parts, np.empty(0), rows), 0.0)

    def names(self, parts: tuple[Columns, ...]) -> list[str]:
        return [f"{part}: {name}" for part in PARTS for name in parts[0].names]


@dataclass(frozen=True)
class ShortfallRegression(QuantileRegression):
    function = "es"
    examples: ClassVar[Any] = (
        ({}, "y + x", 1e-8),
        ({"clip": 1.5}, "pc(X) + pqr_factor(lag(X))", 1e-8),
        ({"weights": "w", "half_life": 20}, "x + fe(regime, lam=1)", 1e-8),
    )

    @property
    def title(self) -> str:
        return "Expected-shortfall regression"

    def check(self, design: Design) -> None:
        super().check(design)
        for block in marks(design.parts[0].outline.info):
            raise FormulaError(
                f"es cannot shrink or average, so {block.term} has no meaning in it. Compress the "
                "columns with pc(X), or take the shortfall of tr.rq(...).density()."
            )

    def check_size(self, parts: tuple[Columns, ...], rows: int) -> None:
        if parts[0].width >= rows:
            raise EstimationError(
                f"The model has {parts[0].width} columns and only {rows} training rows, so none "
                "can lie beyond the quantile. Compress the columns with pc(X)."
            )
        super().check_size(parts, rows)

    def estimate(self, sample: Sample, carry: Carry) -> Estimate:
        quantile = super().estimate(sample, carry)
        excess = _excess_regression(sample, quantile)
        coef = np.vstack([quantile.coef, quantile.coef + outward(sample.tau) * excess.coef])
        return ShortfallEstimate(coef, effects=quantile.effects, quantile=quantile, excess=excess)

    def sweeps_varying(self, design: Design) -> bool:
        return False

    def sweeps_any_rows(self, design: Design) -> bool:
        return False

    def sweep(self, run: Run) -> Path | None:
        return None


@dataclass(frozen=True)
class ShortfallLine(ShortfallRegression):
    """The same fit, which predicts the shortfall's own line in place of the quantile."""

    def estimate(self, sample: Sample, carry: Carry) -> Estimate:
        both = super().estimate(sample, carry)
        assert isinstance(both, ShortfallEstimate)
        effects, added = both.effects, both.excess.effects
        if effects is not None and added is not None:
            effects = replace(effects, values=effects.values + outward(sample.tau) * added.values)
        return LinearEstimate(both.coef[len(sample.info) :], effects=effects)


def _excess_regression(sample: Sample, quantile: Estimate) -> Estimate:
    """Least squares of the excess beyond the quantile, over the tail's probability."""
    fitted = quantile.predict(sample.parts, np.empty(0), sample.window.train)
    excess, kept = excess_over_tail(sample.y, fitted, sample.tau), ~np.isnan(quantile.coef[:, 0])
    if (empty := sample.tau[~excess.any(axis=0)]).size:
        warn(
            f"No training row lies beyond the {listing(empty)} quantile, so its shortfall is just "
            "the quantile. Use more rows, fewer terms or a less extreme tau.",
            TailregWarning,
        )
    X, groups = sample.X[:, kept], sample.parts[0].groups
    weights = np.ones(len(X)) if sample.weights is None else sample.weights
    coef = np.full(quantile.coef.shape, np.nan)
    if groups is None:
        coef[kept] = _least_squares(X, excess, weights)
        return LinearEstimate(coef)
    codes, count = groups.codes[sample.window.train], len(groups.levels)
    effects = np.empty((count, len(sample.tau)))
    for j, tail in enumerate(np.minimum(sample.tau, 1 - sample.tau)):
        # In the quantile step, lam pulls an effect as hard as lam / tail rows can.
        coef[kept, j], effects[:, j] = _with_effects(
            X, excess[:, j], weights, codes, count, groups.lam / tail
        )
    return LinearEstimate(coef, effects=Effects(groups.levels, effects))


def _least_squares(X: Floats, y: Floats, weights: Floats) -> Floats:
    """With the columns at one length, so that their units do not matter."""
    root = np.sqrt(weights)[:, None]
    lengths = np.linalg.norm(X * root, axis=0)
    return np.linalg.lstsq(X * root / lengths, y * root, rcond=None)[0] / lengths[:, None]


def _with_effects(
    X: Floats, y: Floats, weights: Floats, codes: Ints, count: int, ridge: float
) -> tuple[Floats, Floats]:
    """Least squares with an intercept for each group, under a ridge penalty on the intercepts."""
    both, sums = np.column_stack([X, y]), np.zeros((count, X.shape[1] + 1))
    np.add.at(sums, codes, both * weights[:, None])
    sizes = np.bincount(codes, weights, count)
    with np.errstate(invalid="ignore", divide="ignore"):
        means = sums / (sizes + ridge)[:, None]
    # The penalty is a further row for each group, which holds zeros and has the weight `ridge`.
    seen = sizes > 0
    within = np.vstack([both - means[codes], means[seen]])
    weights = np.append(weights, np.full(seen.sum(), ridge))
    slopes = _least_squares(within[:, :-1], within[:, -1:], weights)[:, 0]
    return slopes, means[:, -1] - means[:, :-1] @ slopes
