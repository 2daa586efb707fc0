"""Principal components and the partial quantile regression factor."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from scipy.linalg import eigh

from tailreg._support.checks import switch, whole_number
from tailreg._support.types import Floats
from tailreg.errors import EstimationError
from tailreg.formula._columns import Columns, numbered
from tailreg.formula._operator import LearnedOperator, register
from tailreg.formula._window import Standardiser, Training
from tailreg.solvers.simplex._quantile import no_hints, solve_each


@dataclass(frozen=True)
class Projection:
    """Factors as weighted sums of a standardised predictor set."""

    inputs: list[str]
    names: list[str]
    standardiser: Standardiser
    weights: Floats
    # What is reported for each input: a correlation with the factor, or a slope.
    exposure: Floats

    @property
    def loadings(self) -> pd.DataFrame:
        return pd.DataFrame(self.exposure, index=self.inputs, columns=self.names)

    def factors(self, x: Columns, **changes: Any) -> Columns:
        scales = self.standardiser
        values = (x.values - scales.mean) @ (self.weights / scales.std[:, None])
        return x.summarised(values, self.names, **changes)


def principal_axes(standardised: Floats, k: int) -> tuple[Floats, Floats]:
    """Weights that give k unit-variance components, and each column's correlation with them.

    A component with no variance gets zero weights.
    """
    rows, columns = standardised.shape
    wide = columns > rows
    gram = standardised @ standardised.T if wide else standardised.T @ standardised
    size = len(gram)
    power, vectors = eigh(gram, subset_by_index=(size - k, size - 1), check_finite=False)
    power, vectors = power[::-1], vectors[:, ::-1]
    length = np.sqrt(np.where(power > 1e-12 * max(power[0], 0), power, np.inf))
    axes = standardised.T @ vectors / length if wide else vectors * np.isfinite(length)
    axes = positive_sums(axes)
    std = length / np.sqrt(rows - 1)
    return axes / std, axes * np.where(np.isfinite(std), std, 0.0)


def positive_sums(axes: Floats) -> Floats:
    """Turn each unit column to sum to more than zero, or else to start with a positive entry."""
    total = axes.sum(axis=0)
    first = axes[np.argmax(np.abs(axes) > 1e-6, axis=0), np.arange(axes.shape[1])]
    return axes * np.sign(np.where(np.abs(total) > 1e-6, total, first))


def require_size(label: str, x: Columns, rows: int, least_columns: int, least_rows: int) -> None:
    if x.width < least_columns:
        columns = "a column that is" if least_columns == 1 else f"{least_columns} columns that are"
        raise EstimationError(
            f"{label} needs at least {columns} complete in the window, and "
            f"has {x.width}. Ask for fewer factors, add columns, or fill the gaps."
        )
    if rows < least_rows:
        raise EstimationError(f"{label} needs at least {least_rows} rows, and has {rows}.")


@register("pc")
@dataclass(frozen=True)
class PrincipalComponents(LearnedOperator):
    k: int = 1

    examples = ("pc(X, 2)", "pc(X):x", "I(pc(X) ** 2)")
    shareable = True

    def learn(self, x: Columns, training: Training) -> Projection:
        k = whole_number(self.k, "pc's k")
        panel = x.values[training.window.rows]
        require_size(self.site.label, x, len(panel), k, k + 1)
        standardiser = Standardiser.learn(panel)
        weights, loadings = principal_axes(standardiser.apply(panel), k)
        return Projection(x.names, numbered(self.site.label, k), standardiser, weights, loadings)

    def apply(self, x: Columns, state: Projection) -> Columns:
        return state.factors(x)


@register("pqr_factor")
@dataclass(frozen=True)
class PartialQuantileFactor(LearnedOperator):
    """Giglio, Kelly and Pruitt (2016). It rises with the columns that raise the quantile."""

    center: bool = True

    examples = ("pqr_factor(X)", "pqr_factor(X, center=False)")
    uses_target = True

    @property
    def uses_tau(self) -> bool:
        return True

    def learn(self, x: Columns, training: Training) -> Projection:
        label, panel = self.site.label, x.values[training.window.train]
        center = switch(self.center, f"center in {label}")
        if center and 0 < x.width < 3:
            raise EstimationError(
                f"{label} needs at least 3 columns that are complete in the window, and has "
                f"{x.width}. Add columns, or write center=False."
            )
        require_size(label, x, len(panel), 1, 3)
        scales = Standardiser.learn(panel)
        varies = scales.varies
        slopes = self._slopes(panel, training) * np.where(varies, scales.std, 0.0)
        centre = slopes[varies].mean() if center and varies.any() else 0.0
        weights = np.where(varies, slopes - centre, 0.0)
        spread = (panel @ (weights / scales.std)).std(ddof=1)
        weights = weights / spread if spread > 1e-12 * np.abs(training.y).max() else 0 * weights
        return Projection(x.names, [label], scales, weights[:, None], slopes[:, None])

    def apply(self, x: Columns, state: Projection) -> Columns:
        return state.factors(x, fitted_to_target=True)

    def _slopes(self, panel: Floats, training: Training) -> Floats:
        """The target's quantile on a constant and each column alone, in the data's units."""
        from tailreg.solvers.simplex._lines import improve_lines

        assert training.tau is not None
        train, width = training.window.train, panel.shape[1]
        bases = training.carry.get("bases")
        if bases is None or len(bases) != width:
            bases = no_hints(width, 2)
        else:
            bases -= np.searchsorted(training.carry["train"], train[0])
        training.carry.update(bases=bases, train=train)
        slopes, settled = np.empty(width), np.empty(width, dtype=bool)
        improve_lines(np.ascontiguousarray(panel), training.y, training.tau, bases, slopes, settled)
        rest = np.flatnonzero(~settled)
        if rest.size:
            hints, bounds = bases[rest, None], (np.array([0]), np.array([len(panel)]))
            coef = solve_each(training.y, panel[:, rest], *bounds, np.array([training.tau]), hints)
            slopes[rest], bases[rest] = np.nan_to_num(coef[:, 0, 0, 1]), hints[:, 0]
        return slopes
