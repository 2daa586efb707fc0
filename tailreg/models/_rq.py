"""Quantile regression."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

from tailreg._support.checks import DEFAULT_TAU
from tailreg.estimators._rq import QuantileRegression
from tailreg.results._fit import Fit, specify


def rq(
    formula: str,
    data: Any,
    tau: float | Sequence[float] = DEFAULT_TAU,
    *,
    se: str | None = None,
    horizon: int | None = None,
    subset: Any = None,
    context: Mapping[str, Any] | None = None,
    clip: float | None = None,
    seed: int = 0,
    n_jobs: int | None = None,
) -> Fit:
    """Quantile regression, solved exactly."""
    spec = specify(
        formula, data, tau, QuantileRegression(se),
        horizon=horizon, subset=subset, context=context, clip=clip, seed=seed,
    )  # fmt: skip
    return Fit(spec, n_jobs)
