"""What holds the recursive estimates back. It loads no kernel, so a recipe can name it."""

from typing import NamedTuple

# The scale regression moves the log scale by no more than this.
LARGEST_LOG_SCALE = 1.5


class Shrinkage(NamedTuple):
    """For one slope. Penalties are in observations of a regressor and an error of size one."""

    # On its distance from the shared slope, at the start.
    between: float
    # On the shared slope's distance from `prior`.
    shared: float
    prior: float = 0.0
