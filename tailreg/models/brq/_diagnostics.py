"""The results that only a Bayesian fit gives: diagnostics, and the sparse linear summary."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from tailreg._support.checks import switch, whole_number
from tailreg._support.facade import wrap
from tailreg._support.notices import once_each
from tailreg._support.types import Floats
from tailreg.backtest._backtest import Backtest
from tailreg.report._contents import Cell, Row, Section
from tailreg.report._table import Table, Tabular
from tailreg.results._model import BacktestOptions, Model
from tailreg.results._sample import headings
from tailreg.stats._mixing import FEWEST_EFFECTIVE, HIGHEST_RHAT

Header = tuple[tuple[str, str], ...]


@dataclass(frozen=True, repr=False, eq=False)
class MixingDiagnostics(Tabular):
    """How well the chains have mixed. `BayesianFit.diagnostics` returns one under Gibbs sampling.

    Attributes
    ----------
    rhat, ess, inefficiency : DataFrame
        Split R-hat, the effective sample size, and the draws kept for each effective one. Terms by
        quantiles; the last row, "(scale)", is the likelihood's scale.
    converged : Series
        For each quantile, whether every R-hat is at most 1.1 and every effective size at least 30.

    Examples
    --------
    >>> checks = tr.brq("gdp_h1 ~ spread", df, 0.5).diagnostics()
    >>> checks.rhat[0.5].round(1).to_dict()
    {'Intercept': 1.0, 'spread': 1.0, '(scale)': 1.0}
    """

    rhat: pd.DataFrame
    ess: pd.DataFrame
    inefficiency: pd.DataFrame
    converged: pd.Series
    _header: Header

    def summary(self, max_terms: int | None = 20) -> Table:
        """The diagnostics of the parameters with the fewest effective draws.

        Parameters
        ----------
        max_terms : int or None
            How many parameters to show; None for all.

        Returns
        -------
        Table
            R-hat and the effective draws.

        Examples
        --------
        >>> table = tr.brq("gdp_h1 ~ spread", df, 0.5).diagnostics().summary()
        >>> table.to_frame().loc["R-hat"].astype(float).round(1)
                   0.5
        tau
        Intercept  1.0
        spread     1.0
        (scale)    1.0
        """
        count = len(self.ess)
        most = count if max_terms is None else whole_number(max_terms, "max_terms")
        shown = np.sort(np.argsort(self.ess.min(axis=1).to_numpy(), kind="stable")[:most])
        panels = [
            ("R-hat", self.rhat, 3),
            ("Effective draws", self.ess, 0),
            ("Inefficiency factor", self.inefficiency, 1),
        ]
        sections = [
            Section([_row(frame.index[i], frame.iloc[i].to_numpy(), digits) for i in shown], title)
            for title, frame, digits in panels
        ]
        sections.append(Section([_verdicts("Mixed", self.converged)], is_foot=True))
        notes = [
            f"Mixed: every R-hat is at most {HIGHEST_RHAT}, with at least {FEWEST_EFFECTIVE} "
            "effective draws. R-hat compares the halves of all chains."
        ]
        if most < count:
            notes.append(
                f"Of {count} parameters, these are the {most} slowest. For all, use "
                "summary(max_terms=None)."
            )
        title, columns = "Mixing of the Gibbs sampler", headings(self.ess.columns)
        return Table(title, columns, sections, self._header, notes, stub="tau")


@dataclass(frozen=True, repr=False, eq=False)
class VariationalDiagnostics(Tabular):
    """How the ascent went. `BayesianFit.diagnostics` returns one under variational Bayes.

    Attributes
    ----------
    converged, iterations : Series
        For each quantile, whether `tol` was met, and the rounds that were made.
    elbo : DataFrame
        Accepted steps by quantiles: the evidence lower bound's rise over its first value. It
        shows progress, and cannot compare models.

    Examples
    --------
    >>> checks = tr.brq("gdp_h1 ~ spread", df, [0.1, 0.5], method="vb").diagnostics()
    >>> checks.converged.to_dict()
    {0.1: True, 0.5: True}
    """

    converged: pd.Series
    iterations: pd.Series
    elbo: pd.DataFrame
    _header: Header

    def summary(self) -> Table:
        """The rounds, the bound's rise and the verdict at each quantile.

        Returns
        -------
        Table
            It prints as text, and `save` writes it in other formats.

        Examples
        --------
        >>> table = tr.brq("gdp_h1 ~ spread", df, 0.5, method="vb").diagnostics().summary()
        >>> table.to_frame().loc[["Converged"]]
                   0.5
        tau
        Converged  yes
        """
        rows = [
            _row("Iterations", self.iterations.to_numpy(), 0),
            _row("Rise of the ELBO", self.elbo.max().to_numpy(), 2),
            _verdicts("Converged", self.converged),
        ]
        title, columns = "Convergence of variational Bayes", headings(self.elbo.columns)
        return Table(title, columns, [Section(rows)], self._header, stub="tau")


@dataclass(frozen=True, repr=False, eq=False)
class SparseSummary(Tabular):
    """A few linear terms that mimic each fitted quantile. `BayesianFit.sparsify` returns one.

    Attributes
    ----------
    params : DataFrame
        Linear terms by quantiles, in the data's units. A term that was not selected is zero.
    selected : DataFrame
        True where a slope survives.
    r_squared : Series
        The share of each fitted quantile's variance that the summary reproduces.

    Examples
    --------
    >>> sparse = tr.brq("gdp_h1 ~ gdp + X", df, 0.1, method="vb").sparsify()
    >>> round(float(sparse.params.loc["realcons", 0.1]), 1)
    0.7
    """

    params: pd.DataFrame
    selected: pd.DataFrame
    r_squared: pd.Series
    _header: Header
    _model: Model

    def backtest(
        self,
        start: Any,
        end: Any = None,
        window: int | None = None,
        rearrange: bool = True,
        n_jobs: int | None = None,
        progress: bool | None = None,
    ) -> Backtest:
        """Refit the model at each origin and summarise it anew.

        Parameters
        ----------
        start, end, window, rearrange, n_jobs, progress
            As in `Fit.backtest`.

        Returns
        -------
        Backtest
            Of the sparse terms alone: their forecasts and `params`, with `r_squared` in `tuning`.
            Its `selection()` counts the terms that survive, and draws their heat map.

        Examples
        --------
        >>> sparse = tr.brq("gdp_h1 ~ gdp + X", df, 0.1, method="vb").sparsify()
        >>> selection = sparse.backtest("2008Q1").selection()
        >>> selection.frequency.head(2)
        tau       0.1
        term
        gdp       1.0
        realcons  1.0
        >>> ax = selection.plot(0.1)
        """
        rearrange = switch(rearrange, "rearrange")
        options = BacktestOptions(start, end, window, rearrange, n_jobs, progress)
        with once_each():
            return wrap(Backtest, self._model.plan(options).run())

    def summary(self) -> Table:
        """The terms that survive at some quantile.

        Returns
        -------
        Table
            Their coefficients, by quantile.

        Examples
        --------
        >>> sparse = tr.brq("gdp_h1 ~ gdp + X", df, 0.1, method="vb").sparsify()
        >>> sparse.summary().to_frame().loc[["realcons"]].round(1)
                  0.1
        tau
        realcons  0.7
        """
        params = self.params.fillna(0.0)
        rows = [
            Row(name, [Cell(float(value) or None) for value in values])
            for name, values in zip(params.index, params.to_numpy(), strict=True)
            if values.any()
        ]
        foot = [_row("Terms selected", self.selected.sum().to_numpy(), 0)]
        foot.append(_row("R²", self.r_squared.to_numpy(), 3))
        notes = [
            "Each fitted quantile is regressed on the linear terms under a horseshoe prior, and "
            "SAVS sets the small coefficients to zero. R² is the share of its variance that "
            "remains. This describes the fit; forecasts use every term."
        ]
        if not self.selected.any().all():
            notes.append(
                "No term stands out at some quantiles. That is usual under a prior such as ridge, "
                "which spreads the fit over many small coefficients."
            )
        sections = [Section(rows), Section(foot, is_foot=True)]
        title = "Sparse linear summary"
        return Table(title, headings(params.columns), sections, self._header, notes, stub="tau")


def _row(label: str, values: Floats, digits: int) -> Row:
    return Row(label, [Cell(None if np.isnan(v) else float(v), digits=digits) for v in values])


def _verdicts(label: str, passed: pd.Series) -> Row:
    return Row(label, [Cell("yes" if ok else "no") for ok in passed])
