"""A fitted Bayesian quantile regression."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, cast

import numpy as np
import pandas as pd

from tailreg._support.checks import whole_number
from tailreg._support.parallel import one_blas_thread
from tailreg._support.types import Floats
from tailreg.errors import ArgumentError
from tailreg.estimators._bayes._errors import has_sandwich, joint_covariance, resolved
from tailreg.estimators._bayes._estimator import BayesianQuantileRegression
from tailreg.estimators._bayes._posterior import BayesianEstimate
from tailreg.estimators._bayes._sparsify import sparsify
from tailreg.priors import Prior
from tailreg.results import _bayesian_draws as _draws
from tailreg.results._bayesian_tables import (
    MixingDiagnostics,
    SparseSummary,
    VariationalDiagnostics,
)
from tailreg.results._fit import Fit
from tailreg.results._inference import among_all_terms, by_construction
from tailreg.results._move import Band, Move
from tailreg.results._summary import model_lines

_SUMMARY_LEVEL = 0.9


class BayesianFit(Fit):
    """A `Fit` with a posterior at each quantile. `brq` returns one.

    `params` are posterior means. Under `se="posterior"`, `bse` are posterior deviations,
    `conf_int` and the bands of `qirf` are equal-tailed credible intervals, and `pvalues` are twice
    the posterior probability of the less likely sign. Under "sandwich" and "hac" they are those of
    the corrected normal law.

    Examples
    --------
    >>> fit = tr.brq("gdp_h1 ~ gdp + spread", df, [0.1, 0.5], prior="minnesota")
    >>> fit.conf_int(alpha=0.1, se="sandwich").shape
    (6, 2)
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
        return self._estimator.prior

    @property
    def method(self) -> str:
        """How the posterior was found: "gibbs" or "vb".

        Examples
        --------
        >>> tr.brq("gdp_h1 ~ spread", df, 0.5).method
        'gibbs'
        """
        return self._estimator.method

    @property
    def draws(self) -> pd.DataFrame:
        """The coefficients' draws in the data's units: rows (chain, draw), columns (tau, term).

        Under variational Bayes they are independent draws from the approximation. Quantiles have
        separate posteriors, so a row says nothing of how they move together.

        Examples
        --------
        >>> tr.brq("gdp_h1 ~ spread", df, 0.5, chains=2).draws[0.5]["spread"].shape
        (10000,)
        """
        return _draws.frame(self)

    @property
    def scale(self) -> pd.Series:
        """The asymmetric Laplace scale at each quantile, in the target's units.

        Examples
        --------
        >>> round(float(tr.brq("gdp_h1 ~ spread", df, 0.5, method="vb").scale[0.5]), 1)
        1.3
        """
        values = [p.sigma * p.layout.y_scale for p in self._posteriors]
        return pd.Series(values, pd.Index(self.tau, name="tau"), name="scale")

    @property
    def shrinkage(self) -> pd.DataFrame:
        """The mean log prior variance, on standardised data: blocks by quantiles. Lower is tighter.

        The blocks are "linear" and each nonlinear term.

        Examples
        --------
        >>> tr.brq("gdp_h1 ~ X + gp(X)", df, 0.5, method="vb").shrinkage.index.tolist()
        ['linear', 'gp(X)']
        """
        frames = [
            pd.DataFrame(estimate.shrinkage, piece.sample.tau, dtype=float)
            for piece, estimate in zip(self._solution.pieces, self._estimates, strict=True)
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
        >>> bool(checks.rhat.max(axis=None) < 1.05)
        True
        """
        return _draws.diagnostics(self)

    def sparsify(self, draws: int = 1000, burn: int = 500) -> SparseSummary:
        """Summarise each fitted quantile by a few linear terms (Prüser and Huber 2024).

        The fitted quantile, nonlinear blocks included, is regressed on the linear terms under a
        horseshoe prior. The selector SAVS then sets small coefficients to zero.

        Parameters
        ----------
        draws, burn : int
            The sweeps of that regression's sampler to average, and to discard first.

        Examples
        --------
        >>> fit = tr.brq("gdp_h1 ~ X + splines(X)", df, [0.1, 0.9], method="vb")
        >>> fit.sparsify().params.shape
        (11, 2)
        """
        lengths = whole_number(draws, "draws"), whole_number(burn, "burn", 0)
        frames = []
        shares: list[float] = []
        for piece in self._solution.pieces:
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
        return SparseSummary(params, selected, r_squared, tuple(self._header(None)))

    @property
    def _estimator(self) -> BayesianQuantileRegression:
        return cast(BayesianQuantileRegression, self._spec.estimator)

    @property
    def _estimates(self) -> list[BayesianEstimate]:
        return [cast(BayesianEstimate, piece.estimate) for piece in self._solution.pieces]

    @property
    def _posteriors(self) -> list[Any]:
        """One for each quantile: all `Sampled`, or all `Approximated`."""
        return [posterior for estimate in self._estimates for posterior in estimate.posteriors]

    def _kind(self, se: str | None) -> str:
        return resolved(self._estimator.se if se is None else se, self._posteriors, self.horizon)

    def _by_quantile(self, value: Callable[[Any], Floats]) -> Floats:
        """From a posterior's value for each column, the rows of `_labels` by quantiles."""
        with one_blas_thread():
            blocks = [np.column_stack([value(p) for p in e.posteriors]) for e in self._estimates]
        return self._stack(blocks)

    def _errors(self, kind: str | None = None) -> Any:
        return super()._errors(self._kind(kind))

    def _header(self, se: str | None) -> list[tuple[str, str]]:
        return [*super()._header(se), *self._method_lines()]

    def _short_header(self) -> tuple[tuple[str, str], ...]:
        return (*model_lines(self)[:1], *self._method_lines())

    def _method_lines(self) -> list[tuple[str, str]]:
        own = self._estimator
        method = "variational Bayes"
        if own.method == "gibbs":
            chains = f"{own.chains} chains of " if own.chains > 1 else ""
            thin = f", one in {own.thin} sweeps," if own.thin > 1 else ""
            method = f"Gibbs sampling, {chains}{own.draws:,} draws{thin} after {own.burn:,}"
        return [("Prior", repr(own.prior)), ("Method", method)]

    def _notes(self, se: str | None) -> list[str]:
        first, *rest = super()._notes(se)
        lines = [f"Posterior means. {first}"]
        if self._kind(se) == "posterior":
            lines = [self._posterior_note(first.partition(". ")[2])]
        if any(2 * p.layout.width >= self.nobs for p in self._posteriors):
            lines.append(
                "With so many columns, outer quantiles tend to lie too near the centre out of "
                "sample. Check their coverage in a backtest."
            )
        return [*lines, _draws.verdict(self), *rest]

    def _posterior_note(self, legend: str) -> str:
        source = "" if self.method == "gibbs" else " of the variational approximation"
        note = f"Posterior means and {_SUMMARY_LEVEL:.0%} credible intervals{source}. "
        note += "The likelihood is a working one, so they are not confidence intervals and tend "
        note += "to be too narrow" + ("; they ignore the targets' overlap" * (self.horizon > 1))
        note += ". se='sandwich' corrects them." if has_sandwich(self._posteriors) else "."
        return note + f" Stars mark credible intervals that exclude zero. {legend}" * bool(legend)

    def _summary_level(self, se: str | None) -> float | None:
        return _SUMMARY_LEVEL if self._kind(se) == "posterior" else None

    def _pvalues(self, se: str | None) -> Floats:
        if self._kind(se) != "posterior" or self.method == "vb":
            return super()._pvalues(se)
        return np.where(by_construction(self), np.nan, self._by_quantile(lambda p: p.sign_doubt()))

    def _intervals(self, level: float, se: str | None) -> tuple[Floats, Floats]:
        if self._kind(se) != "posterior" or self.method == "vb":
            return super()._intervals(level, se)
        lower, upper = (1 - level) / 2, (1 + level) / 2
        return (
            self._by_quantile(lambda p: p.quantile(lower)),
            self._by_quantile(lambda p: p.quantile(upper)),
        )

    def _effect_band(self, moves: list[Move], level: float, se: str | None) -> Band:
        if self._kind(se) != "posterior":
            return super()._effect_band(moves, level, se)
        with one_blas_thread():
            ends = [
                # A column that a selection dropped has an effect of zero, but not for certain.
                posterior.contrast_interval(move.difference(), level)
                if move.difference().any()
                else (np.nan, np.nan)
                for move, estimate in zip(moves, self._estimates, strict=True)
                for posterior in estimate.posteriors
            ]
        lower, upper = np.array(ends).T
        source = "posterior" if self.method == "gibbs" else "variational posterior"
        return Band(lower, upper, f"credible intervals of the {source}")

    def _slope_covariance(self, se: str | None) -> Floats | None:
        kind = self._kind(se)
        if kind == "posterior":
            return None
        with one_blas_thread():
            cov = joint_covariance(self._posteriors, kind, self._solution.pieces[0].sample)
        return np.nan_to_num(among_all_terms(self, cov))

    def anova(self, se: str | None = None) -> Any:
        """Test that slopes are equal across quantiles, as `Fit.anova` does.

        Separate posteriors say nothing of how quantiles move together, so the test always uses the
        sandwich. It needs fewer columns than rows, and takes the prior's pull as given.

        Parameters
        ----------
        se : {"sandwich", "hac"}, optional

        Examples
        --------
        >>> tr.brq("gdp_h1 ~ gdp + spread", df, prior="flat").anova().df[0]
        8
        """
        if se == "posterior" or not has_sandwich(self._posteriors):
            raise ArgumentError(
                "anova needs the slopes' covariance across quantiles, which only the sandwich "
                "gives. Leave se out, and fit fewer columns than rows."
            )
        return super().anova(se or ("hac" if self._estimator.se == "hac" else "sandwich"))

    def _plots(self) -> dict[str, Callable[..., Any]]:
        return {**super()._plots(), "trace": lambda **options: _draws.trace(self, **options)}
