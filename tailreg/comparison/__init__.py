"""Comparisons and tests between models of one target. Internal."""
