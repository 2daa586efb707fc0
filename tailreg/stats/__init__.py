"""Long-run variances, bootstraps, scores and tests, on arrays alone. Internal."""
