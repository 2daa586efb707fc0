"""Bayesian quantile regression, by Gibbs sampling or variational Bayes."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from tailreg import priors
from tailreg._support import limits
from tailreg._support.checks import listing, one_of, positive_number, whole_number
from tailreg._support.notices import warn
from tailreg._support.parallel import in_threads
from tailreg._support.streams import stream
from tailreg._support.types import Floats
from tailreg.errors import (
    ArgumentError,
    ConvergenceWarning,
    EstimationError,
    FormulaError,
    MixingWarning,
)
from tailreg.estimation._estimator import Carry, Errors, Estimator, Sample
from tailreg.formula._columns import Column, Columns, NonlinearBlock
from tailreg.formula._design import Design
from tailreg.models.brq._effects import Levels
from tailreg.models.brq._errors import KINDS, posterior_errors
from tailreg.models.brq._layout import LINEAR, Layout, lay_out, own_columns
from tailreg.models.brq._posterior import Approximated, BayesianEstimate, Posterior, Sampled
from tailreg.models.rq._estimator import QuantileRegression
from tailreg.priors import Flat, Prior, unpack
from tailreg.solvers.bayes._grouping import Grouping, with_groups
from tailreg.solvers.bayes._problem import Problem
from tailreg.stats._mixing import FEWEST_EFFECTIVE, HIGHEST_RHAT, is_unmixed

_FEWEST_ROWS = 3
_FEWEST_DRAWS = 8
_MOST_CHAINS = 10_000
_MOST_SWEEPS = 10_000_000_000
_MOST_ROUNDS = 100_000_000

# For each quantile: the standardised mean, each group's mean log variance, the fixed effects, and
# a final fit's posterior.
_Answer = tuple[Floats, Floats, Floats, Sequence[Posterior]]


def as_prior(prior: Any) -> Prior:
    kinds = {kind.name: kind for kind in Prior.__subclasses__()}
    if type(prior) in kinds.values():
        return prior
    if isinstance(prior, type) and prior in kinds.values():
        raise ArgumentError(f"prior is a class. Call it: tr.priors.{prior.__name__}().")
    return kinds[one_of(prior, kinds, "prior")]()


def check_sweeps(sweeps: int) -> None:
    what = "The number of sweeps at each quantile (chains times burn and thinned draws)"
    limits.refuse_beyond(sweeps, _MOST_SWEEPS, what, "Lower draws=, burn=, thin= or chains=.")


def _names(own_lags: Any) -> tuple[str, ...]:
    several = isinstance(own_lags, Iterable) and not isinstance(own_lags, str)
    names = tuple(own_lags) if several else (own_lags,)
    if not all(isinstance(name, str) for name in names):
        raise ArgumentError(f"own_lags takes names of series or terms, not {own_lags!r:.60}.")
    return names


@dataclass(frozen=True)
class BayesianQuantileRegression(Estimator):
    prior: Prior = priors.Ridge()  # noqa: RUF009  (frozen)
    method: str = "gibbs"
    draws: int = 5000
    burn: int = 1000
    chains: int = 1
    thin: int = 1
    tol: float = 1e-6
    max_iter: int = 2000
    se: str | None = None
    own_lags: str | Sequence[str] | None = None

    function = "brq"
    absorbs_effects = True
    examples = (
        ({"draws": 20, "burn": 10}, "y + x", 1e-12),
        ({"draws": 20, "burn": 10, "prior": "horseshoe", "chains": 2}, "y + lag(X, 0:9)", 1e-12),
        ({"draws": 20, "burn": 10, "prior": "minnesota"}, "y + pqr_factor(X)", 1e-12),
        ({"method": "vb"}, "y + X + powers(X, 2)", 1e-12),
        ({"method": "vb", "prior": "minnesota", "clip": 2}, "y + lag(X, 0:9)", 1e-12),
        ({"method": "vb", "prior": "horseshoe"}, "y + X", 1e-12),
        ({"method": "vb"}, "y + X + fe(regime, lam=1)", 1e-12),
        ({"draws": 20, "burn": 10}, "y + x + fe(regime)", 1e-12),
    )

    def __post_init__(self) -> None:
        checked = {
            "prior": as_prior(self.prior),
            "method": one_of(self.method, ("gibbs", "vb"), "method"),
            "draws": whole_number(self.draws, "draws", _FEWEST_DRAWS),
            "burn": whole_number(self.burn, "burn", 0),
            "chains": whole_number(self.chains, "chains"),
            "thin": whole_number(self.thin, "thin"),
            "tol": positive_number(self.tol, "tol"),
            "max_iter": whole_number(self.max_iter, "max_iter"),
            "se": None if self.se is None else one_of(self.se, KINDS, "se"),
            "own_lags": None if self.own_lags is None else _names(self.own_lags),
        }
        for name, value in checked.items():
            object.__setattr__(self, name, value)
        limits.refuse_beyond(self.chains, _MOST_CHAINS, "The number of chains", "Lower chains=.")
        limits.refuse_beyond(self.max_iter, _MOST_ROUNDS, "max_iter", "Lower it.")
        check_sweeps(self.chains * (self.burn + self.draws * self.thin))

    @property
    def title(self) -> str:
        return "Bayesian quantile regression"

    @property
    def restart_every(self) -> int:
        # The bound can have several peaks under any prior that is estimated, so a warm start
        # could change a forecast by many points. It would save only a third of the rounds.
        return 1

    def options(self) -> list[str]:
        prior = self.prior.name if self.prior == type(self.prior)() else self.prior
        others = [text for text in super().options() if not text.startswith(("prior=", "own_"))]
        if self.own_lags is not None:
            others.append(f"own_lags=[{listing(self.own_lags, 3)}]")
        return [f"prior={prior!r}", *others]

    def check(self, design: Design) -> None:
        super().check(design)
        part = design.parts[0]
        _refuse_other_blocks(part.outline.info)
        if part.groups and not part.outline.info:
            raise FormulaError(
                f"{part.groups.term} alone leaves the prior nothing to shrink. Use tr.rq."
            )

    def idle_options(self, design: Design) -> list[str]:
        idle = ("burn", "thin") if self.method == "vb" else ("tol", "max_iter")
        given = [text for text in self.options() if text.partition("=")[0] in idle]
        found = [f"{text} has no effect with method={self.method!r}." for text in given]
        if self.own_lags is not None and not any(unpack(self.prior)[1:]):
            found.append(
                f"own_lags= has no effect with prior={self.prior.name!r}, which treats all terms "
                "alike. The Minnesota priors read it."
            )
        return found

    def check_size(self, parts: tuple[Columns, ...], rows: int) -> None:
        _refuse_other_blocks(parts[0].info)
        if rows < _FEWEST_ROWS:
            raise EstimationError(f"brq needs {_FEWEST_ROWS} training rows, and has {rows}.")
        if isinstance(self.prior, Flat) and parts[0].width >= rows:
            raise EstimationError(
                f"The model has {parts[0].width} columns and only {rows} training rows, which a "
                "flat prior cannot fit. Use one that shrinks, such as prior='ridge'."
            )

    def estimate(self, sample: Sample, carry: Carry) -> BayesianEstimate:
        own, levels = (
            own_columns(sample.info, sample.target_series, self.own_lags),
            Levels.of(sample),
        )
        y, X = (sample.y, sample.X) if levels is None else (levels.y, levels.X)
        layout = lay_out(y, X, sample.info, self.prior, own)
        problem, grouping = layout.problem(y, X), None
        if levels is not None:
            problem, grouping = with_groups(problem, levels.codes, levels.groups.lam)
        method = self._sample if self.method == "gibbs" else self._approximate
        means, logs, found, posteriors = method(sample, layout, problem, grouping)
        # One quantile at a time, so that not even the rounding depends on the others.
        coef = np.column_stack([layout.coefficients(mean) for mean in means])
        shrinkage = layout.by_block(logs)
        tuning = {
            "shrinkage" if block == LINEAR else f"shrinkage[{block}]": values
            for block, values in shrinkage.items()
        }
        effects = None if levels is None else levels.effects(coef, layout.y_scale * found.T)
        return BayesianEstimate(coef, tuning, tuple(posteriors), shrinkage, effects=effects)

    def errors(self, sample: Sample, estimate: BayesianEstimate, kind: str | None) -> Errors:
        return posterior_errors(sample, estimate.posteriors, kind or self.se)

    def for_resampling(self) -> Estimator:
        # Hundreds of posteriors would take too long, and the prior only steadies the estimate.
        return QuantileRegression()

    def check_room(self, quantiles: int, width: int) -> None:
        limits.refuse_beyond(
            self.draws * self.chains * quantiles * width,
            limits.DESIGN_CELLS,
            "The number of values to keep (draws times chains, quantiles and columns)",
            "Keep fewer with draws= and thin=, or use method='vb' without asking for its draws.",
        )

    def _sample(
        self, sample: Sample, layout: Layout, problem: Problem, grouping: Grouping | None
    ) -> _Answer:
        from tailreg.solvers.bayes._gibbs import run_chain

        if sample.is_final:
            self.check_room(len(sample.tau), layout.width)
        options = (self.draws, self.burn, self.thin, sample.is_final)
        run = partial(run_chain, grouping=grouping)
        tasks = [
            partial(run, stream(sample.seed, sample.ordinal, tau, c), problem, tau, *options)
            for tau in sample.tau
            for c in range(self.chains)
        ]
        seconds = len(tasks) * (self.burn + self.draws * self.thin) * problem.sweep_cost
        chains = in_threads(tasks, sample.n_jobs, seconds)
        means, effects, posteriors, width = [], [], [], layout.width
        for tau in sample.tau:
            own, chains = chains[: self.chains], chains[self.chains :]
            means.append(np.mean([chain.mean for chain in own], axis=0))
            effects.append(np.mean([chain.effects for chain in own], axis=0))
            if sample.is_final:
                draws = np.array([chain.draws for chain in own])
                mean, sigma = means[-1][:width], means[-1][width]
                posteriors.append(Sampled(layout, problem, tau, mean, sigma, draws))
        _warn_unmixed(posteriors, [*(column.name for column in sample.info), "the scale"])
        return (
            np.array(means)[:, :width],
            np.array(means)[:, width + 1 :],
            np.array(effects),
            posteriors,
        )

    def _approximate(
        self, sample: Sample, layout: Layout, problem: Problem, grouping: Grouping | None
    ) -> _Answer:
        from tailreg.solvers.bayes._variational import approximate

        tasks = [
            partial(approximate, problem, tau, self.tol, self.max_iter, grouping=grouping)
            for tau in sample.tau
        ]
        found = in_threads(tasks, sample.n_jobs, 100 * len(tasks) * problem.sweep_cost)
        posteriors = []
        if sample.is_final:
            for tau, one in zip(sample.tau, found, strict=True):
                _, noise, variance = one.point.regression(problem, tau)
                sigma, run = float(np.exp(one.point.scale[0])), (one.iterations, one.converged)
                posteriors.append(
                    Approximated(
                        layout, one.problem, tau, one.coef, sigma, noise, variance, one.elbo, *run
                    )
                )
        late = [f"{tau:g}" for tau, one in zip(sample.tau, found, strict=True) if not one.converged]
        if late:
            warn(
                f"Variational Bayes did not converge in {self.max_iter} iterations at tau = "
                f"{listing(late)}. Raise max_iter, or use method='gibbs'.",
                ConvergenceWarning,
                "variational Bayes",
            )
        logs = [[one.point.variance[span].mean() for span in problem.spans] for one in found]
        means, effects = [one.coef for one in found], [one.effects for one in found]
        return np.array(means), np.array(logs), np.array(effects), posteriors


def _refuse_other_blocks(info: tuple[Column, ...]) -> None:
    for column in info:
        if column.block is not None and not isinstance(column.block, NonlinearBlock):
            raise FormulaError(
                f"{column.block.term} is for tr.rq. In tr.brq the prior does the shrinking: write "
                "the columns as plain terms, as in 'y_h1 ~ y + X', and choose prior='ridge', "
                "'lasso', 'elastic-net' or another."
            )


def _warn_unmixed(posteriors: Sequence[Sampled], names: list[str]) -> None:
    if not posteriors:
        return
    rhat, effective = np.stack([p.mixing for p in posteriors], axis=1)
    unmixed = is_unmixed(rhat, effective)
    if unmixed.any():
        worst = divmod(int(np.where(unmixed, effective, np.inf).argmin()), len(names))
        warn(
            f"The sampler has not mixed: {names[worst[1]]} at tau = {posteriors[worst[0]].tau:g} "
            f"has R-hat {rhat[worst]:.2f} and {effective[worst]:.0f} effective draws (wanted: at "
            f"most {HIGHEST_RHAT} and at least {FEWEST_EFFECTIVE}). Raise draws= or thin=, and see "
            "fit.diagnostics().",
            MixingWarning,
            "mixing",
        )
