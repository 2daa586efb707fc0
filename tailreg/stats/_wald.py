"""The Wald test."""

from __future__ import annotations

import numpy as np
from scipy.special import fdtrc

from tailreg._support.types import Floats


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
