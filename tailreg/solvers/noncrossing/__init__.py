"""Quantiles fitted jointly so that they do not cross. Internal."""
