"""Numba kernels on arrays. Internal."""
