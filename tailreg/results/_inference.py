"""P-values, intervals and Wald tests from a fit's standard errors."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from scipy.special import fdtrc, ndtr, ndtri, stdtr, stdtrit

from tailreg._support.checks import probability
from tailreg._support.parallel import one_blas_thread
from tailreg._support.types import Floats, Mask
from tailreg.errors import ArgumentError
from tailreg.estimators._sampling import covariance

if TYPE_CHECKING:
    from tailreg.results._solved import Solved


def estimates(fit: Solved) -> Floats:
    return fit._stack([piece.estimate.coef for piece in fit._solution.pieces])


def standard_errors(fit: Solved, se: str | None) -> Floats:
    return fit._stack([errors.std for errors in fit._errors(se)])


def by_construction(fit: Solved) -> Mask:
    """The coefficients of columns that were built or chosen with the target."""
    blocks = []
    for piece in fit._solution.pieces:
        block, info = np.zeros(piece.estimate.coef.shape), piece.sample.info
        if len(info) == len(block):
            block[[column.fitted_to_target for column in info]] = 1
        selected = getattr(piece.estimate, "selected", None)
        blocks.append(block if selected is None else np.maximum(block, selected))
    return fit._stack(blocks) == 1


def t_statistics(fit: Solved, se: str | None) -> Floats:
    std = standard_errors(fit, se)
    return estimates(fit) / np.where(std > 0, std, np.nan)


def pvalues(fit: Solved, se: str | None) -> Floats:
    size, df = np.abs(t_statistics(fit, se)), _degrees_of_freedom(fit, se)
    tail = ndtr(-size) if df is None else stdtr(df, -size)
    return np.where(by_construction(fit), np.nan, 2 * tail)


def critical_values(fit: Solved, level: float, se: str | None) -> Floats:
    """What multiplies a standard error in a two-sided interval, for each quantile."""
    df = _degrees_of_freedom(fit, se)
    return ndtri((1 + level) / 2) if df is None else stdtrit(df, (1 + level) / 2)


def intervals(fit: Solved, level: float, se: str | None) -> tuple[Floats, Floats]:
    centre, reach = estimates(fit), critical_values(fit, level, se) * standard_errors(fit, se)
    return centre - reach, centre + reach


def _degrees_of_freedom(fit: Solved, se: str | None) -> Floats | None:
    df = [errors.df for errors in fit._errors(se)]
    return None if None in df else np.array(df, dtype=float)


def details(fit: Solved, alpha: float, se: str | None) -> pd.DataFrame:
    """A row for each coefficient, indexed by (term, tau) or (part, term)."""
    lower, upper = fit._intervals(_coverage(alpha), se)
    labels = fit._labels()
    columns = {
        "estimate": estimates(fit),
        "std_error": standard_errors(fit, se),
        "statistic": t_statistics(fit, se),
        "p_value": fit._pvalues(se),
        "lower": lower,
        "upper": upper,
    }
    index = labels.frame(lower, fit.tau).index
    if labels.parts is None:
        index = pd.MultiIndex.from_product([index, fit.tau], names=["term", "tau"])
    return pd.DataFrame({name: values.ravel() for name, values in columns.items()}, index=index)


def _coverage(alpha: Any) -> float:
    # R's confint takes the level, and the same habit here would give very narrow intervals.
    if isinstance(alpha, int | float) and (0.8 <= alpha < 1 or 50 <= alpha < 100):
        level = alpha / (1 if alpha < 1 else 100)
        raise ArgumentError(
            f"alpha is one less the coverage. For {100 * level:g}% intervals, use "
            f"alpha={1 - level:.4g}."
        )
    return 1 - probability(alpha, "alpha")


def joint_covariance(fit: Solved, se: str | None) -> Floats | None:
    """Of all coefficients, ordered by quantile and then by the fit's terms; None if unknown."""
    errors = fit._errors(se)
    samplings = [s for own in errors for s in getattr(own, "samplings", ())]
    if len(samplings) != len(fit.tau):
        return None
    with one_blas_thread():
        return among_all_terms(fit, covariance(samplings))


def among_all_terms(fit: Solved, cov: Floats) -> Floats:
    """A covariance of each quantile's own columns, with zeros for the terms that it lacks."""
    place = {name: i for i, name in enumerate(fit._labels().terms)}
    names = [piece.names for piece in fit._solution.pieces for _ in piece.sample.tau]
    places = [j * len(place) + place[name] for j, own in enumerate(names) for name in own]
    joint = np.zeros((len(names) * len(place),) * 2)
    joint[np.ix_(places, places)] = cov
    return joint


def wald(values: Floats, cov: Floats, observations: int) -> tuple[float, int, int, float]:
    """The F test that all values are zero: the statistic, its two df and the p-value.

    Restrictions that repeat others count once.
    """
    variance = np.diag(cov)
    varies = variance > 0
    if not (varies.any() and np.isfinite(cov).all() and np.isfinite(values).all()):
        return np.nan, 0, observations, np.nan
    std = np.sqrt(variance[varies])
    power, axes = np.linalg.eigh(cov[np.ix_(varies, varies)] / np.outer(std, std))
    kept = power > 1e-10 * power[-1]
    count = int(kept.sum())
    statistic = float(((values[varies] / std @ axes[:, kept]) ** 2 / power[kept]).sum() / count)
    df = max(observations - count, 1)
    return statistic, count, df, float(fdtrc(count, df, statistic))
