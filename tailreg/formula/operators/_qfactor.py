"""Quantile factors."""

from __future__ import annotations

from dataclasses import dataclass
from numbers import Real

import numpy as np
import pandas as pd

from tailreg._support.checks import probabilities, whole_number
from tailreg._support.notices import warn
from tailreg._support.types import Floats
from tailreg.errors import ArgumentError, ConvergenceWarning
from tailreg.formula._columns import Columns, numbered
from tailreg.formula._operator import LearnedOperator, register
from tailreg.formula._window import Standardiser, Training
from tailreg.formula.operators._factors import positive_sums, principal_axes, require_size
from tailreg.solvers.penalised._quantile_factors import MOST_ROUNDS, FactorFit, alternate, regress


@dataclass(frozen=True)
class QuantileLoadings:
    inputs: list[str]
    names: list[str]
    standardiser: Standardiser
    exposure: Floats
    tau: float

    @property
    def loadings(self) -> pd.DataFrame:
        return pd.DataFrame(self.exposure, index=self.inputs, columns=self.names)


@register("qfactor")
@dataclass(frozen=True)
class QuantileFactors(LearnedOperator):
    """Chen, Dolado and Gonzalo (2021): the tau-quantile of each column is loadings times factors.

    The loss is not convex, and alternation stops at a point that depends on its start. So every
    window starts from its own principal components, and a backtest equals a fresh fit exactly.
    """

    k: int = 1
    tau: float | None = None

    examples = ("qfactor(X)", "qfactor(X, 2, tau=0.25)", "lag(qfactor(X, tau=0.05), 0:1)")
    shareable = True

    def __post_init__(self) -> None:
        label = self.site.label
        whole_number(self.k, f"k in {label}")
        if self.tau is not None:
            if not isinstance(self.tau, Real):
                raise ArgumentError(
                    f"tau in {label} must be one number, not {self.tau!r}. Write a qfactor() for "
                    "each level, or leave tau out to follow the model's quantile."
                )
            probabilities(self.tau, f"tau in {label}")

    @property
    def uses_tau(self) -> bool:
        return self.tau is None

    def learn(self, x: Columns, training: Training) -> QuantileLoadings:
        label, k, tau = self.site.label, int(self.k), self.tau or training.tau
        assert tau is not None
        panel = x.values[training.window.rows]
        require_size(label, x, len(panel), k + 1, k + 1)
        standardiser = Standardiser.learn(panel)
        panel = standardiser.apply(panel)
        fit = alternate(panel, panel @ principal_axes(panel, k)[0], tau)
        if not fit.settled:
            warn(
                f"The loss of {label} was still falling after {MOST_ROUNDS} rounds. Ask for fewer "
                "factors.",
                ConvergenceWarning,
            )
        return QuantileLoadings(x.names, numbered(label, k), standardiser, _normalised(fit), tau)

    def apply(self, x: Columns, state: QuantileLoadings) -> Columns:
        """Each row's factors come from the regression of that row on the loadings."""
        complete = ~np.isnan(x.values).any(axis=1)
        values = np.full((len(x.values), len(state.names)), np.nan)
        panel = state.standardiser.apply(x.values[complete])
        values[complete] = regress(state.exposure, panel, state.tau)
        return x.summarised(values, state.names)


def _normalised(fit: FactorFit) -> Floats:
    """Loadings that are orthogonal, largest first, for orthogonal factors of unit variance."""
    basis, triangle = np.linalg.qr(fit.factors)
    axes, sizes, turn = np.linalg.svd(fit.loadings @ triangle.T, full_matrices=False)
    factors = basis @ turn.T
    spread = factors.std(axis=0, ddof=1)
    # A factor that is constant keeps a mean square of one.
    spread = np.where(spread > 1e-10, spread, len(factors) ** -0.5)
    return positive_sums(axes) * np.where(sizes > 1e-10 * sizes[0], sizes * spread, 0.0)
