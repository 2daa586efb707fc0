"""Exact penalised quantile regression, and quantile factors. Internal."""
