"""Exact quantile regression. Internal."""
