"""GARCH and stochastic volatility. Internal."""
