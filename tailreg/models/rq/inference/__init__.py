"""The methods behind the standard errors and intervals of rq. Internal."""
