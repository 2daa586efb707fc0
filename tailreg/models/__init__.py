"""A folder for each model family: its function, its estimator and its own results. Internal."""
