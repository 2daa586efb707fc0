"""One estimator for each model family: a window of arrays in, coefficients out. Internal."""
