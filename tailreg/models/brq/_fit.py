"""A fitted Bayesian quantile regression."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from typing import Any, cast

import pandas as pd

from tailreg._support.checks import whole_number
from tailreg._support.parallel import one_blas_thread
from tailreg.errors import ArgumentError
from tailreg.models.brq._coefficients import PosteriorCoefficients
from tailreg.models.brq._diagnostics import (
    MixingDiagnostics,
    SparseSummary,
    VariationalDiagnostics,
)
from tailreg.models.brq._estimator import check_sweeps
from tailreg.models.brq._sparsify import Sparsified, sparsify
from tailreg.priors import Prior
from tailreg.results._fit import Fit
from tailreg.results._formula_model import FormulaModel
from tailreg.results._sample import formula_lines, sample_lines


class BayesianFit(Fit):
    """A `Fit` with a posterior at each quantile. `brq` returns one.

    `params` are posterior means. Under `se="posterior"`, `bse` are posterior deviations,
    `conf_int` and the bands of `qirf` are equal-tailed credible intervals, and `pvalues` are twice
    the posterior probability of the less likely sign. Under "sandwich" and "hac" they are those of
    the corrected normal law.

    Examples
    --------
    >>> fit = tr.brq("gdp_h1 ~ gdp + spread", df, [0.1, 0.5], prior="minnesota")
    >>> fit.conf_int(alpha=0.1, se="sandwich").loc["spread"].round(1)
         lower  upper
    tau
    0.1   -3.2   -0.8
    0.5   -1.3    0.2
    >>> figure = fit.plot("trace", tau=0.1, terms=["spread"])
    """

    @property
    def prior(self) -> Prior:
        """The prior, with its hyperparameters.

        Examples
        --------
        >>> tr.brq("gdp_h1 ~ spread", df, 0.5, prior="lasso").prior
        Lasso(shape=0.01, rate=0.01)
        """
        return self._posterior.estimator.prior

    @property
    def method(self) -> str:
        """How the posterior was found: "gibbs" or "vb".

        Examples
        --------
        >>> tr.brq("gdp_h1 ~ spread", df, 0.5).method
        'gibbs'
        """
        return self._posterior.estimator.method

    @property
    def draws(self) -> pd.DataFrame:
        """The coefficients' draws in the data's units: rows (chain, draw), columns (tau, term).

        Under variational Bayes they are independent draws from the approximation. Quantiles have
        separate posteriors, so a row says nothing of how they move together.

        Examples
        --------
        >>> draws = tr.brq("gdp_h1 ~ spread", df, 0.5, chains=2).draws
        >>> draws[0.5].mean().round(1).to_dict()
        {'Intercept': 4.1, 'spread': -1.1}
        """
        return self._posterior.draws()

    @property
    def scale(self) -> pd.Series:
        """The asymmetric Laplace scale at each quantile, in the target's units.

        Examples
        --------
        >>> round(float(tr.brq("gdp_h1 ~ spread", df, 0.5, method="vb").scale[0.5]), 1)
        1.3
        """
        values = [p.sigma * p.layout.y_scale for p in self._posterior.posteriors]
        return pd.Series(values, pd.Index(self.tau, name="tau"), name="scale")

    @property
    def shrinkage(self) -> pd.DataFrame:
        """The mean log prior variance, on standardised data: blocks by quantiles. Lower is tighter.

        The blocks are "linear" and each nonlinear term.

        Examples
        --------
        >>> tr.brq("gdp_h1 ~ X + gp(X)", df, 0.5, method="vb").shrinkage.round(1)
        tau     0.5
        block
        linear -3.9
        gp(X)  -4.1
        """
        frames = [
            pd.DataFrame(estimate.shrinkage, piece.sample.tau, dtype=float)
            for piece, estimate in zip(
                self._posterior.pieces, self._posterior.estimates, strict=True
            )
        ]
        return pd.concat(frames).T.rename_axis(index="block", columns="tau")

    def diagnostics(self) -> MixingDiagnostics | VariationalDiagnostics:
        """Whether the posterior was found.

        Returns
        -------
        MixingDiagnostics or VariationalDiagnostics
            Both have `converged`. Gibbs sampling adds `rhat`, `ess` and `inefficiency`;
            variational Bayes adds `iterations` and `elbo`.

        Examples
        --------
        >>> checks = tr.brq("gdp_h1 ~ gdp + spread", df, 0.1, chains=2).diagnostics()
        >>> checks.rhat[0.1].round(1).to_dict()
        {'Intercept': 1.0, 'gdp': 1.0, 'spread': 1.0, '(scale)': 1.0}
        """
        return self._posterior.diagnostics()

    def sparsify(self, draws: int = 1000, burn: int = 500) -> SparseSummary:
        """Summarise each fitted quantile by a few linear terms (Prüser and Huber 2024).

        The fitted quantile, nonlinear blocks included, is regressed on the linear terms under a
        horseshoe prior. The selector SAVS then sets small coefficients to zero.

        Parameters
        ----------
        draws, burn : int
            The sweeps of that regression's sampler to average, and to discard first.

        Returns
        -------
        SparseSummary
            With `params`, `selected` and `r_squared`. Its `backtest` repeats it at each origin.

        Examples
        --------
        >>> fit = tr.brq("gdp_h1 ~ X + splines(X)", df, [0.1, 0.9], method="vb")
        >>> fit.sparsify().params.loc["realcons"].round(1).to_dict()
        {0.1: 0.6, 0.9: 0.1}
        """
        lengths = whole_number(draws, "draws"), whole_number(burn, "burn", 0)
        check_sweeps(sum(lengths))
        if self._state.design.parts[0].groups is not None:
            raise ArgumentError(
                "sparsify() summarises the fit by its columns, and fe() has none. Enter the levels "
                "as C(x)."
            )
        frames = []
        shares: list[float] = []
        for piece in self._posterior.pieces:
            names = [column.name for column in piece.sample.info if column.block is None]
            if set(names) <= {"Intercept"}:
                raise ArgumentError(
                    "sparsify() summarises the fit by its linear terms, and there are none. Put "
                    "them beside the nonlinear ones, as in 'y_h1 ~ X + gp(X)'."
                )
            with one_blas_thread():
                sparse = sparsify(piece.sample, piece.estimate.coef, *lengths)
            frames.append(pd.DataFrame(sparse.coef, names, piece.sample.tau))
            shares.extend(sparse.r_squared)
        params = pd.concat(frames, axis=1).rename_axis(index="term", columns="tau")
        selected = params.drop(index="Intercept", errors="ignore").fillna(0.0) != 0
        r_squared = pd.Series(shares, params.columns, name="r_squared")
        header = (
            *formula_lines(self._state.solution.design),
            *sample_lines(self._state.solution.design, self._state.solution.window.train),
            *self._posterior.method_lines(),
        )
        (spec,) = self._state.model.specifications
        model = FormulaModel(replace(spec, estimator=Sparsified(spec.estimator, *lengths)))
        return SparseSummary(params, selected, r_squared, header, model)

    @property
    def _posterior(self) -> PosteriorCoefficients:
        return cast(PosteriorCoefficients, self._state.coefficients)

    def _plots(self) -> dict[str, Callable[..., Any]]:
        return {**super()._plots(), "trace": self._posterior.plot_trace}
