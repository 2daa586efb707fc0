"""A posterior at each quantile: its intervals, its draws, and whether it was found."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, cast

import numpy as np
import pandas as pd

from tailreg._support.checks import listing, probability, suggestion
from tailreg._support.parallel import one_blas_thread
from tailreg._support.streams import stream
from tailreg._support.types import Floats
from tailreg.errors import ArgumentError
from tailreg.estimation._estimator import Errors
from tailreg.models.brq._diagnostics import MixingDiagnostics, VariationalDiagnostics
from tailreg.models.brq._errors import (
    ShrunkErrors,
    has_sandwich,
    joint_covariance,
    resolved,
    shrunk_covariance,
)
from tailreg.models.brq._estimator import BayesianQuantileRegression
from tailreg.models.brq._posterior import BayesianEstimate
from tailreg.models.rq._errors import default_kind
from tailreg.report import plots
from tailreg.results._coefficients import Coefficients
from tailreg.results._fit_plots import MOST_PANELS
from tailreg.results._sample import headings
from tailreg.results._shocks import Band, Shock
from tailreg.results._summary import leading_terms
from tailreg.stats._mixing import is_unmixed

_SUMMARY_LEVEL = 0.9
_SCALE = "(scale)"


class PosteriorCoefficients(Coefficients):
    estimator: BayesianQuantileRegression

    @property
    def estimates(self) -> list[BayesianEstimate]:
        return [cast(BayesianEstimate, piece.estimate) for piece in self.pieces]

    @property
    def posteriors(self) -> list[Any]:
        """One for each quantile: all `Sampled`, or all `Approximated`."""
        return [posterior for estimate in self.estimates for posterior in estimate.posteriors]

    def kind(self, se: str | None) -> str:
        return resolved(
            self.estimator.se if se is None else se, self.posteriors, self.pieces[0].sample
        )

    def by_quantile(self, value: Callable[[Any], Floats]) -> Floats:
        """From a posterior's value for each column, terms by quantiles."""
        with one_blas_thread():
            blocks = [np.column_stack([value(p) for p in e.posteriors]) for e in self.estimates]
        return self.stack(blocks)

    def errors(self, se: str | None) -> list[Errors]:
        return super().errors(self.kind(se))

    def method_lines(self) -> list[tuple[str, str]]:
        own = self.estimator
        method = "variational Bayes"
        if own.method == "gibbs":
            chains = f"{own.chains} chains of " if own.chains > 1 else ""
            thin = f", one in {own.thin} sweeps," if own.thin > 1 else ""
            method = f"Gibbs sampling, {chains}{own.draws:,} draws{thin} after {own.burn:,}"
        return [("Prior", repr(own.prior)), ("Method", method)]

    def notes(self, se: str | None) -> list[str]:
        first, *rest = super().notes(se)
        lines = [f"Posterior means. {first}"]
        if self.kind(se) == "posterior":
            lines = [self._posterior_note(first.partition(". ")[2])]
        if any(2 * p.layout.width >= self.nobs for p in self.posteriors):
            lines.append(
                "With so many columns, outer quantiles tend to lie too near the centre out of "
                "sample. Check their coverage in a backtest."
            )
        return [*lines, self._verdict(), *rest]

    def _posterior_note(self, legend: str) -> str:
        source = "" if self.estimator.method == "gibbs" else " of the variational approximation"
        note = f"Posterior means and {_SUMMARY_LEVEL:.0%} credible intervals{source}. "
        note += "The likelihood is a working one, so they are not confidence intervals and tend "
        note += "to be too narrow"
        if self.horizon > 1:
            note += "; they ignore the targets' overlap"
        if self.solution.design.grid.units is not None:
            note += "; they ignore the shocks that units share"
        remedy = ". se='sandwich' corrects them, and se='boot' does so best in the tails."
        note += remedy if has_sandwich(self.posteriors) else "."
        if legend:
            note += f" Stars mark credible intervals that exclude zero. {legend}"
        return note

    def kind_for_forecasts(self) -> str | None:
        """Credible intervals hold the true quantile far less often than they say."""
        if not has_sandwich(self.posteriors):
            return None
        is_panel = self.solution.design.grid.units is not None
        kind = default_kind(self.horizon, self.nobs, len(self.terms), is_panel)
        return "boot" if kind == "boot" else "sandwich"

    def summary_level(self, se: str | None) -> float | None:
        return _SUMMARY_LEVEL if self.kind(se) == "posterior" else None

    def pvalues(self, se: str | None) -> Floats:
        if self.kind(se) != "posterior" or self.estimator.method == "vb":
            return super().pvalues(se)
        return np.where(self.by_construction(), np.nan, self.by_quantile(lambda p: p.sign_doubt()))

    def intervals(self, level: float, se: str | None) -> tuple[Floats, Floats]:
        if self.kind(se) != "posterior" or self.estimator.method == "vb":
            return super().intervals(level, se)
        lower, upper = (1 - level) / 2, (1 + level) / 2
        return (
            self.by_quantile(lambda p: p.quantile(lower)),
            self.by_quantile(lambda p: p.quantile(upper)),
        )

    def band(self, shocks: list[Shock], level: float, se: str | None) -> Band:
        if self.kind(se) != "posterior":
            return super().band(shocks, level, se)
        with one_blas_thread():
            ends = [
                # A column that a selection dropped has an effect of zero, but not for certain.
                posterior.contrast_interval(shock.difference(), level)
                if shock.difference().any()
                else (np.nan, np.nan)
                for shock, estimate in zip(shocks, self.estimates, strict=True)
                for posterior in estimate.posteriors
            ]
        lower, upper = np.array(ends).T
        source = "posterior" if self.estimator.method == "gibbs" else "variational posterior"
        return Band(lower, upper, f"credible intervals of the {source}")

    def joint_covariance(self, se: str | None) -> Floats | None:
        kind = self.kind(se)
        if kind == "posterior":
            return None
        shrunk = [errors for errors in self.errors(se) if isinstance(errors, ShrunkErrors)]
        with one_blas_thread():
            if shrunk:
                cov = shrunk_covariance(shrunk)
            else:
                cov = joint_covariance(self.posteriors, kind, self.pieces[0].sample)
        return np.nan_to_num(self._among_all_terms(cov))

    def kind_for_tests(self, se: str | None) -> str:
        if se == "posterior" or not has_sandwich(self.posteriors):
            raise ArgumentError(
                "A test needs the estimates' sampling covariance, which the posterior does not "
                "give. Leave se out, and fit fewer columns than rows."
            )
        return "sandwich" if self.kind(se) == "posterior" else self.kind(se)

    def _covariance_blocks(self, se: str | None) -> list[Floats]:
        if self.kind(se) != "posterior":
            return super()._covariance_blocks(se)
        with one_blas_thread():
            return [
                p.layout.coefficients(p.layout.coefficients(p.covariance(), False).T, False)
                for p in self.posteriors
            ]

    def draws(self) -> pd.DataFrame:
        options, blocks, labels = self.estimator, [], []
        options.check_room(len(self.tau), len(self.terms))
        count = options.chains * options.draws
        for piece, estimate in zip(self.pieces, self.estimates, strict=True):
            posterior: Any
            for posterior in estimate.posteriors:
                if self.estimator.method == "gibbs":
                    blocks.append(posterior.coefficient_draws().reshape(count, -1))
                else:
                    rng = stream(piece.sample.seed, piece.sample.ordinal, posterior.tau)
                    with one_blas_thread():
                        blocks.append(posterior.coefficient_draws(rng, count))
                labels += [(posterior.tau, name) for name in piece.names]
        rows = pd.MultiIndex.from_product(
            [range(options.chains), range(options.draws)], names=["chain", "draw"]
        )
        # Levels in the order of appearance keep the labels sorted, which pandas wants for look-ups.
        codes, levels = zip(
            *(pd.Index(part).factorize() for part in zip(*labels, strict=True)), strict=True
        )
        columns = pd.MultiIndex(levels, codes, names=["tau", "term"])
        return pd.DataFrame(np.hstack(blocks), rows, columns, copy=False)

    def diagnostics(self) -> MixingDiagnostics | VariationalDiagnostics:
        tau, posteriors = pd.Index(self.tau, name="tau"), self.posteriors
        if self.estimator.method == "vb":
            elbo = pd.concat([pd.Series(p.elbo - p.elbo[0]) for p in posteriors], axis=1, keys=tau)
            return VariationalDiagnostics(
                pd.Series([p.converged for p in posteriors], tau, name="converged"),
                pd.Series([p.iterations for p in posteriors], tau, name="iterations"),
                elbo.rename_axis(index="step"),
                self._short_header(),
            )

        def of(row: int) -> pd.DataFrame:
            terms = self.by_quantile(lambda p: p.mixing[row, :-1])
            values = np.vstack([terms, [p.mixing[row, -1] for p in posteriors]])
            return pd.DataFrame(values, pd.Index([*self.terms, _SCALE], name="term"), tau)

        rhat, ess = of(0), of(1)
        converged = ~is_unmixed(rhat, ess).any().rename("converged")
        inefficiency = self.estimator.chains * self.estimator.draws / ess
        return MixingDiagnostics(rhat, ess, inefficiency, converged, self._short_header())

    def plot_trace(self, *, tau: Any = None, terms: Any = None, **options: Any) -> Any:
        """One quantile's chains, the lowest by default; or under variational Bayes, the bound."""
        level = self.tau[0] if tau is None else probability(tau, "tau")
        if level not in self.tau:
            raise ArgumentError(f"tau={level:g} was not fitted; there are {listing(self.tau, 9)}.")
        if self.estimator.method == "vb":
            elbo = self.diagnostics().elbo.loc[:, self.tau if tau is None else [level]]  # type: ignore[union-attr]
            elbo.columns = [f"τ = {heading}" for heading in headings(elbo.columns)]
            labels = {"title": "Variational Bayes", "xlabel": "Step", "ylabel": "Rise of the ELBO"}
            return plots.lines(elbo, **{**labels, **options})
        posterior = self.posteriors[int(np.searchsorted(self.tau, level))]
        piece = next(piece for piece in self.pieces if level in piece.sample.tau)
        paths = dict(
            zip(piece.names, np.moveaxis(posterior.coefficient_draws(), 2, 0), strict=True)
        )
        extra = {_SCALE: posterior.scale_draws()}
        extra |= {
            f"(shrinkage, {b})": x for b, x in posterior.shrinkage_draws().items() if np.ptp(x)
        }
        paths |= extra
        if terms is None:
            leading = leading_terms(self, max(MOST_PANELS - len(extra), 1))
            terms = [name for i in leading if (name := self.terms[i]) in paths] + list(extra)
        terms = [terms] if isinstance(terms, str) else list(terms)
        for name in terms:
            if name not in paths:
                raise ArgumentError(f"The fit has no term {name!r}.{suggestion(name, paths)}")
        options.setdefault("title", f"Draws at τ = {level:g}")
        return plots.traces({name: paths[name] for name in terms}, **options)

    def _verdict(self) -> str:
        """One line for the summary."""
        checks = self.diagnostics()
        failed = listing(headings(self.tau[~checks.converged.to_numpy()]), 8)
        if isinstance(checks, VariationalDiagnostics):
            if failed:
                return f"NOT CONVERGED at tau = {failed}: raise max_iter."
            return f"Converged in at most {checks.iterations.max()} iterations."
        if checks.ess.isna().all(axis=None):
            return "The target is constant, so nothing is uncertain."
        line = f"Highest R-hat {checks.rhat.max(axis=None):.2f}; "
        line += f"fewest effective draws {checks.ess.min(axis=None):,.0f}."
        return f"{line} NOT MIXED at tau = {failed}: see diagnostics()." if failed else line

    def _short_header(self) -> tuple[tuple[str, str], ...]:
        return (("Formula", self.solution.design.formula), *self.method_lines())
