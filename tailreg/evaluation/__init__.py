"""Backtests, scores, tests, comparisons and panels. Internal."""
