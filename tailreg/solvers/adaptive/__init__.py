"""Kernels that run through time once and never look ahead. Internal."""
