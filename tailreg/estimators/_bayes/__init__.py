"""Bayesian quantile regression: from a window of arrays to a posterior."""
