"""The Dataset: what a model reads, and what was known of it at an origin. Internal."""
