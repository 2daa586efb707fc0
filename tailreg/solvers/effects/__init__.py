"""Exact quantile regression with an intercept for each group. Internal."""
