"""How an estimator is fitted to a window of a design. Internal."""
