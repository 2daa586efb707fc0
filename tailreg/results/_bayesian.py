"""A fitted Bayesian quantile regression."""

from __future__ import annotations

from tailreg.results._fit import Fit


class BayesianFit(Fit):
    """What `brq` returns."""
