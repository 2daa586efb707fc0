"""Random streams that depend on a key alone, never on the order of the work."""

import numpy as np


def stream(seed: int, origin: int = 0, tau: float = 0.0, chain: int = 0) -> np.random.Generator:
    """The generator for one seed, origin (a calendar ordinal), quantile and chain."""
    return np.random.default_rng([seed, int(origin) % 2**63, round(tau * 1e10), chain])
