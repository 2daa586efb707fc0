"""A generalised Pareto tail, fitted to the excesses over a threshold."""

from __future__ import annotations

import numpy as np
from scipy.special import exprel

from tailreg._support.types import Floats

# The index is drawn towards zero, an exponential tail, as if by so many more excesses.
_PRIOR_EXCESSES = 10
# The moments that estimate the index are of no use outside these bounds.
_INDEX_BOUNDS = -0.5, 0.7


def pareto_tail(excess: Floats, weights: Floats, count: float) -> tuple[float, float]:
    """The tail index and the scale, by probability-weighted moments (Hosking and Wallis 1987).

    The excesses are positive, and are worth `count` of equal weight.
    """
    order = np.argsort(excess)
    excess, shares = excess[order], weights[order] / weights.sum()
    beyond = 1 - shares.cumsum() + 0.35 * shares
    mean, moment = shares @ excess, shares @ (excess * beyond)
    index = np.clip(2 - mean / max(mean - 2 * moment, 1e-9 * mean), *_INDEX_BOUNDS)
    index *= count / (count + _PRIOR_EXCESSES)
    return float(index), float(mean * (1 - index))


def pareto_excess(index: float, scale: float, rarity: Floats) -> Floats:
    """The excess that one in `rarity` of the excesses passes."""
    return scale * np.log(rarity) * exprel(index * np.log(rarity))
