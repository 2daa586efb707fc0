"""Out-of-sample forecasts and their outcomes."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from tailreg._support.types import Ints
from tailreg.estimators._base import Path
from tailreg.estimators._specification import Specification
from tailreg.evaluation._runner import plan_origins, run_backtest
from tailreg.report._table import Cell, Row, Section, Table, Tabular
from tailreg.solvers._quantile import check_loss


@dataclass(frozen=True)
class Provenance:
    """Where forecasts came from, in words."""

    model: str = "Outside forecasts"
    formula: str | None = None
    target: str | None = None
    window: int | None = None


class Backtest(Tabular):
    """Quantile forecasts by origin, with their outcomes. `Fit.backtest` makes one."""

    def __init__(
        self,
        quantiles: pd.DataFrame,
        actual: pd.Series,
        horizon: int,
        _about: Provenance | None = None,
        _path: Path | None = None,
    ) -> None:
        self.quantiles, self.actual, self.horizon = quantiles, actual, horizon
        self._about, self._path = _about or Provenance(), _path

    @property
    def params(self) -> pd.DataFrame:
        """Coefficients, with a row for each (origin, tau) and a column for each term."""
        if self._path is None:
            return pd.DataFrame(index=self._by_origin_and_tau())
        coef = self._path.coef.transpose(0, 2, 1).reshape(-1, len(self._path.names))
        return pd.DataFrame(coef, index=self._by_origin_and_tau(), columns=self._path.names)

    @property
    def tuning(self) -> pd.DataFrame:
        """Penalties, lag orders and shrinkage, with a row for each (origin, tau)."""
        chosen = {} if self._path is None else self._path.tuning
        values = {name: values.ravel() for name, values in chosen.items()}
        return pd.DataFrame(values, index=self._by_origin_and_tau())

    def summary(self) -> Table:
        """Mean quantile scores."""
        known = self.actual.notna()
        errors = self.actual[known].to_numpy()[:, None] - self.quantiles[known].to_numpy()
        scores = check_loss(errors, self.quantiles.columns.to_numpy()).mean(axis=0)
        row = Row("Quantile score", [Cell(score) for score in scores])
        return Table("Backtest", [f"{tau:g}" for tau in self.quantiles], [Section([row])])

    def _by_origin_and_tau(self) -> pd.MultiIndex:
        return pd.MultiIndex.from_product([self.quantiles.index, self.quantiles.columns])


def backtest(
    spec: Specification,
    start: Any,
    end: Any = None,
    window: int | None = None,
    rearrange: bool = True,
    n_jobs: int | None = None,
    progress: bool | None = None,
    label: str = "backtest",
) -> Backtest:
    origins = plan_origins(spec, start, end, window)
    window = None if window is None else int(window)
    path = run_backtest(spec, origins, window, n_jobs, progress, label)
    return from_path(spec, origins, path, window, rearrange)


def from_path(
    spec: Specification, origins: Ints, path: Path, window: int | None, rearrange: bool
) -> Backtest:
    design = spec.design
    index = design.calendar.index[origins].rename("origin")
    values = np.sort(path.quantiles, axis=1) if rearrange else path.quantiles
    return Backtest(
        pd.DataFrame(values, index=index, columns=pd.Index(spec.tau, name="tau")),
        pd.Series(design.y[origins], index=index, name=design.target.label),
        design.horizon,
        Provenance(spec.estimator.title, design.formula, design.target_description, window),
        path,
    )
