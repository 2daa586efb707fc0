"""Bayesian quantile regression on arrays: one Gibbs sampler and one variational loop."""
