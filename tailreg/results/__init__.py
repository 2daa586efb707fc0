"""Fit and what hangs off it. Internal."""
