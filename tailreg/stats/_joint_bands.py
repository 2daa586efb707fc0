"""How wide each of several intervals must be for all to hold together."""

from __future__ import annotations

import numpy as np
from scipy.special import ndtr

from tailreg._support.types import Floats

_DRAWS = 20_000


def pointwise_level(level: float, count: int, cov: Floats | None = None) -> float:
    """The coverage of each of `count` intervals that gives them a joint coverage of `level`.

    With the estimates' covariance this is the sup-t band (Montiel Olea and Plagborg-Møller 2019).
    Without it, it is Šidák's, which holds whatever the covariance.
    """
    widest = level ** (1 / max(count, 1))
    if cov is None or count < 2 or not (np.diag(cov) > 0).all():
        return widest
    std = np.sqrt(np.diag(cov))
    power, axes = np.linalg.eigh(cov / np.outer(std, std))
    # The symmetric root is unique, and a fixed stream makes this an integration rule.
    root = axes * np.sqrt(np.maximum(power, 0)) @ axes.T
    draws = np.random.default_rng(0).standard_normal((_DRAWS, count)) @ root
    found = 2 * ndtr(np.quantile(np.abs(draws).max(axis=1), level)) - 1
    return float(np.clip(found, level, widest))
