"""Densities through quantiles. Internal."""
