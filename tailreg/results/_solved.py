"""A solved specification, with the hooks by which model families differ."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from tailreg._support.notices import once_each
from tailreg._support.parallel import checked_jobs, one_blas_thread
from tailreg._support.types import Floats, Ints
from tailreg.density._kinds import KINDS as DENSITY_KINDS
from tailreg.estimators._base import Errors
from tailreg.estimators._specification import Solution, Specification
from tailreg.formula._design import Design
from tailreg.formula._window import Window
from tailreg.report._table import Tabular
from tailreg.results import _densities, _inference, _summary
from tailreg.results._bands import delta_band
from tailreg.results._coefficients import Labels
from tailreg.results._move import Band, Move


class Solved(Tabular):
    """The state behind a `Fit`. The functions of this package work on it."""

    def __init__(self, spec: Specification, n_jobs: int | None = None) -> None:
        self._spec, self._n_jobs = spec, checked_jobs(n_jobs)
        self._design = spec.design
        self._solution = self._solve(spec.design.whole_sample())
        self._known_errors: dict[str | None, list[Errors]] = {}
        self._known_levels: dict[float, Floats] = {}

    @property
    def formula(self) -> str:
        """The formula.

        Examples
        --------
        >>> tr.rq("gdp_h4 ~ gdp", df).update(". ~ . + spread").formula
        'gdp_h4 ~ gdp + spread'
        """
        return self._design.formula

    @property
    def tau(self) -> Floats:
        """The quantile levels, sorted.

        Examples
        --------
        >>> tr.rq("gdp_h1 ~ gdp", df, tau=[0.9, 0.1]).tau
        array([0.1, 0.9])
        """
        return self._spec.tau.copy()

    @property
    def horizon(self) -> int:
        """The number of periods from an origin until its outcome is known.

        Examples
        --------
        >>> tr.rq("gdp_h4 ~ gdp + spread", df).horizon
        4
        """
        return self._design.horizon

    @property
    def nobs(self) -> int:
        """The number of training rows.

        Examples
        --------
        >>> tr.rq("gdp_h4 ~ gdp + spread", df).nobs
        198
        """
        return len(self._solution.window.train)

    # What a model family may override. `se` is the user's choice, None for the default.

    def _labels(self) -> Labels:
        """The rows of params, bse and the summary. With `parts`, the table has one column."""
        return Labels.of(self._solution.pieces)

    def _header(self, se: str | None) -> list[tuple[str, str]]:
        """The summary's lines above the table. Extend the list from super()."""
        return _summary.header(self)

    def _notes(self, se: str | None) -> list[str]:
        """The summary's notes; the first names the errors. Extend the list from super()."""
        return _summary.notes(self, se)

    def _pvalues(self, se: str | None) -> Floats:
        """Rows of `_labels` by columns. NaN gets no stars."""
        return _inference.pvalues(self, se)

    def _intervals(self, level: float, se: str | None) -> tuple[Floats, Floats]:
        """Lower and upper ends, shaped as `_pvalues`, for conf_int, tidy and the plot."""
        return _inference.intervals(self, level, se)

    def _summary_level(self, se: str | None) -> float | None:
        """A level, such as 0.9, to print intervals beneath the estimates instead of errors."""
        return None

    def _effect_band(self, moves: list[Move], level: float, se: str | None) -> Band:
        """The interval of a shock's effect, from one move for each piece of this fit."""
        return delta_band(self, moves, level, se)

    def _slope_covariance(self, se: str | None) -> Floats | None:
        """The covariance of all coefficients, ordered by quantile and then by term, if known."""
        return _inference.joint_covariance(self, se)

    def _densities(self) -> dict[str, Callable[..., Any]]:
        """What makes each kind of density, as `make(rows, **options)`. Extend it from super().

        `rows` is one calendar row as an int, or an array of them for at="all".
        """
        return {kind: partial(_densities.through_quantiles, self, kind) for kind in DENSITY_KINDS}

    def _at_levels(self, tau: Floats) -> Floats:
        """Quantiles at other levels on the whole calendar, not rearranged. The default refits."""
        return _densities.at_levels(self, tau)

    def _predict_rows(self, rows: Ints, design: Design | None) -> Floats:
        """Quantiles at rows of the fitted design, or of one on other data and another calendar."""
        return self._solution.predict(rows, design)

    def _predict_undated(self, rows: Ints, design: Design) -> Floats:
        """The same for rows without dates, which were laid after the sample in no real order."""
        return self._predict_rows(rows, design)

    def _refit(self, spec: Specification) -> Solved:
        """A fit of this family to another specification."""
        return type(self)(spec, self._n_jobs)

    def _stack(self, blocks: list[Floats]) -> Floats:
        """One array for each piece as one, with the rows of `_labels`."""
        return self._labels().stack(self._solution.pieces, blocks)

    def _at_horizon(self, horizon: int) -> Solved:
        return self if horizon == self.horizon else self._refit(self._spec.at_horizon(horizon))

    def _at_tau(self, tau: Floats) -> Solved:
        same = np.array_equal(tau, self._spec.tau)
        return self if same else self._refit(replace(self._spec, tau=tau))

    def _solve(self, window: Window) -> Solution:
        with once_each(), one_blas_thread():
            return self._spec.solve(window, is_final=True, n_jobs=self._n_jobs)

    def _errors(self, kind: str | None = None) -> list[Errors]:
        """Each piece's standard errors."""
        key = kind if kind is None or isinstance(kind, str) else repr(kind)
        if key not in self._known_errors:
            with once_each(), one_blas_thread():
                self._known_errors[key] = [
                    self._spec.estimator.errors(piece.sample, piece.estimate, key)
                    for piece in self._solution.pieces
                ]
        return self._known_errors[key]

    def _by_term(self, blocks: list[Floats]) -> pd.DataFrame:
        """One array for each piece, terms by quantiles, as one frame."""
        return self._labels().frame(self._stack(blocks), self._spec.tau)

    def _by_origin(self, values: Floats, rows: Ints, design: Design | None = None) -> pd.DataFrame:
        index = (design or self._design).calendar.index[rows].rename("origin")
        return pd.DataFrame(values, index=index, columns=pd.Index(self._spec.tau, name="tau"))
