"""The risk note that `Fit.report` writes."""
