"""The Wald test."""

from __future__ import annotations

import numpy as np
from scipy.special import fdtrc

from tailreg._support.types import Floats


def wald(
    values: Floats,
    cov: Floats,
    observations: int = 0,
    df: float | None = None,
    blocks: int | None = None,
) -> tuple[float, int, float, float]:
    """The F test that all values are zero: the statistic, its two df and the p-value.

    Restrictions that repeat others count once. The residual df are `df`, or else the observations
    less the restrictions. A covariance that rests on few independent `blocks` is itself noisy, and
    the test is then Hotelling's.
    """
    variance = np.diag(cov)
    varies = variance > 0
    if not (varies.any() and np.isfinite(cov).all() and np.isfinite(values).all()):
        return np.nan, 0, df or observations, np.nan
    std = np.sqrt(variance[varies])
    power, axes = np.linalg.eigh(cov[np.ix_(varies, varies)] / np.outer(std, std))
    kept = power > 1e-10 * power[-1]
    count = int(kept.sum())
    statistic = float(((values[varies] / std @ axes[:, kept]) ** 2 / power[kept]).sum() / count)
    df = max(df or observations - count, 1)
    if blocks is not None:
        df = blocks - count
        if df < 1:
            return np.nan, count, np.nan, np.nan
        statistic *= df / (blocks - 1)
    return statistic, count, df, float(fdtrc(count, df, statistic))
