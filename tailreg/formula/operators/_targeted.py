"""Principal components of the columns that the lasso picks."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
import pandas as pd

from tailreg._support.checks import one_of, positive_number, whole_number
from tailreg._support.types import Floats, Ints
from tailreg.errors import ArgumentError
from tailreg.formula._columns import Columns, numbered
from tailreg.formula._operator import LearnedOperator, register
from tailreg.formula._window import Standardiser, Training
from tailreg.formula.operators._factors import Projection, principal_axes, require_size
from tailreg.solvers.penalised._levels import LEVELS, penalty_level
from tailreg.solvers.penalised._penalised import PenalisedProblem


@dataclass(frozen=True)
class TargetedColumns:
    columns: Ints
    projection: Projection
    # The picked columns, largest coefficient first.
    selected: list[str]
    tuning: dict[str, float]

    @property
    def loadings(self) -> pd.DataFrame:
        return self.projection.loadings


@register("targeted")
@dataclass(frozen=True)
class TargetedFactors(LearnedOperator):
    """Manzan (2015), after Bai and Ng (2008). The lasso sees a constant and the set alone."""

    k: int = 3
    top: int = 10
    c: float = 1
    level: str = "pivotal"

    examples = ("targeted(X)", "targeted(X, 2, top=3, c=0.3)")
    uses_target = True

    def __post_init__(self) -> None:
        label = self.site.label
        positive_number(self.c, f"c in {label}")
        one_of(self.level, LEVELS, "level")
        if whole_number(self.k, f"k in {label}") > whole_number(self.top, f"top in {label}"):
            raise ArgumentError(
                f"{label} asks for {self.k} factors of at most {self.top} columns. Lower k, or "
                "raise top."
            )

    @property
    def uses_tau(self) -> bool:
        return True

    def learn(self, x: Columns, training: Training) -> TargetedColumns:
        label, panel = self.site.label, x.values[training.window.train]
        require_size(label, x, len(panel), 0, 3)
        scales = Standardiser.learn(panel)
        panel = scales.apply(panel)
        coef, lam = self._lasso(panel, training)
        # Rounded, so that rounding error does not rank coefficients that are equal.
        size = np.round(np.abs(coef) / (np.abs(coef).max(initial=0.0) or 1.0), 9)
        ranked = np.argsort(-size, kind="stable")[: min(int(self.top), np.count_nonzero(coef))]
        columns, names = np.sort(ranked), x.names
        weights = loadings = np.zeros((0, 0))
        if columns.size:
            weights, loadings = principal_axes(panel[:, columns], min(int(self.k), len(columns)))
        count = int(weights.any(axis=0).sum())
        projection = Projection(
            [names[i] for i in columns],
            numbered(label, int(self.k))[:count],
            Standardiser(scales.mean[columns], scales.std[columns]),
            weights[:, :count],
            loadings[:, :count],
        )
        tuning = {f"penalty of {label}": lam, f"columns in {label}": len(columns)}
        for i in ranked:
            tuning[f"selected:{names[i]}"] = 1
            tuning[f"coefficient:{names[i]}"] = coef[i] / scales.std[i]
            tuning[f"coefficient:per sd:{names[i]}"] = coef[i]
        return TargetedColumns(columns, projection, [names[i] for i in ranked], tuning)

    def apply(self, x: Columns, state: TargetedColumns) -> Columns:
        return state.projection.factors(x.take(state.columns), fitted_to_target=True)

    def _lasso(self, panel: Floats, training: Training) -> tuple[Floats, float]:
        """The coefficients of the standardised columns, and their penalty."""
        tau = training.tau
        assert tau is not None
        level = penalty_level(self.level, panel, training.seed, training.ordinal)
        lam = self.c * level * np.sqrt(tau * (1 - tau))
        X, y = np.column_stack([np.ones(len(panel)), panel]), training.y - np.median(training.y)
        free = np.arange(X.shape[1]) == 0
        l1 = np.where(free, 0.0, lam)[None]
        problem = PenalisedProblem(y, X, free, np.zeros_like(free))
        return problem.solve(tau, l1, np.zeros_like(l1))[0, 1:], float(lam)
