"""A Bayesian fit's draws: as a frame, as diagnostics and as trace plots."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from tailreg._support.checks import listing, probability, suggestion
from tailreg._support.parallel import one_blas_thread
from tailreg._support.streams import stream
from tailreg.errors import ArgumentError
from tailreg.estimators._bayes._diagnostics import is_unmixed
from tailreg.report import plots
from tailreg.results._bayesian_tables import MixingDiagnostics, VariationalDiagnostics
from tailreg.results._summary import headings, leading_terms

if TYPE_CHECKING:
    from tailreg.results._bayesian import BayesianFit

_SCALE = "(scale)"
_MOST_PANELS = 12


def frame(fit: BayesianFit) -> pd.DataFrame:
    options, blocks, labels = fit._estimator, [], []
    options.check_room(len(fit.tau), len(fit._labels().terms))
    count = options.chains * options.draws
    for piece, estimate in zip(fit._solution.pieces, fit._estimates, strict=True):
        posterior: Any
        for posterior in estimate.posteriors:
            if fit.method == "gibbs":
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


def diagnostics(fit: BayesianFit) -> MixingDiagnostics | VariationalDiagnostics:
    tau, posteriors = pd.Index(fit.tau, name="tau"), fit._posteriors
    if fit.method == "vb":
        elbo = pd.concat([pd.Series(p.elbo - p.elbo[0]) for p in posteriors], axis=1, keys=tau)
        return VariationalDiagnostics(
            pd.Series([p.converged for p in posteriors], tau, name="converged"),
            pd.Series([p.iterations for p in posteriors], tau, name="iterations"),
            elbo.rename_axis(index="step"),
            fit._short_header(),
        )

    def of(row: int) -> pd.DataFrame:
        terms = fit._by_quantile(lambda p: p.mixing[row, :-1])
        values = np.vstack([terms, [p.mixing[row, -1] for p in posteriors]])
        return pd.DataFrame(values, pd.Index([*fit._labels().terms, _SCALE], name="term"), tau)

    rhat, ess = of(0), of(1)
    converged = ~is_unmixed(rhat, ess).any().rename("converged")
    inefficiency = fit._estimator.chains * fit._estimator.draws / ess
    return MixingDiagnostics(rhat, ess, inefficiency, converged, fit._short_header())


def verdict(fit: BayesianFit) -> str:
    """One line for the summary."""
    checks = diagnostics(fit)
    failed = listing(headings(fit.tau[~checks.converged.to_numpy()]), 8)
    if isinstance(checks, VariationalDiagnostics):
        if failed:
            return f"NOT CONVERGED at tau = {failed}: raise max_iter."
        return f"Converged in at most {checks.iterations.max()} iterations."
    if checks.ess.isna().all(axis=None):
        return "The target is constant, so nothing is uncertain."
    line = f"Highest R-hat {checks.rhat.max(axis=None):.2f}; "
    line += f"fewest effective draws {checks.ess.min(axis=None):,.0f}."
    return line + f" NOT MIXED at tau = {failed}: see diagnostics()." * bool(failed)


def trace(fit: BayesianFit, *, tau: Any = None, terms: Any = None, **options: Any) -> Any:
    """One quantile's chains, the lowest by default; or under variational Bayes, the bound."""
    level = fit.tau[0] if tau is None else probability(tau, "tau")
    if level not in fit.tau:
        raise ArgumentError(f"tau={level:g} was not fitted; there are {listing(fit.tau, 9)}.")
    if fit.method == "vb":
        elbo = diagnostics(fit).elbo.loc[:, fit.tau if tau is None else [level]]  # type: ignore[union-attr]
        elbo.columns = [f"τ = {heading}" for heading in headings(elbo.columns)]
        labels = {"title": "Variational Bayes", "xlabel": "Step", "ylabel": "Rise of the ELBO"}
        return plots.lines(elbo, **{**labels, **options})
    posterior = fit._posteriors[int(np.searchsorted(fit.tau, level))]
    piece = next(piece for piece in fit._solution.pieces if level in piece.sample.tau)
    paths = dict(zip(piece.names, np.moveaxis(posterior.coefficient_draws(), 2, 0), strict=True))
    extra = {_SCALE: posterior.scale_draws()}
    extra |= {f"(shrinkage, {b})": x for b, x in posterior.shrinkage_draws().items() if np.ptp(x)}
    paths |= extra
    if terms is None:
        leading = leading_terms(fit, max(_MOST_PANELS - len(extra), 1))
        terms = [name for i in leading if (name := fit._labels().terms[i]) in paths] + list(extra)
    terms = [terms] if isinstance(terms, str) else list(terms)
    for name in terms:
        if name not in paths:
            raise ArgumentError(f"The fit has no term {name!r}.{suggestion(name, paths)}")
    options.setdefault("title", f"Draws at τ = {level:g}")
    return plots.traces({name: paths[name] for name in terms}, **options)
