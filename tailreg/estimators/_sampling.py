"""How the coefficients of quantile regressions vary between samples, alone and jointly."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from tailreg._support.types import Floats, Ints
from tailreg.estimators._long_run import long_run_sum


@dataclass(frozen=True)
class Sampling:
    """One quantile's estimation error, which is about `back @ weights.T @ (tau - hits)`."""

    tau: float
    horizon: int
    # The training rows on the calendar.
    rows: Ints
    # The design is Q @ R with orthonormal Q. `back` is R's inverse, with a row of zeros for each
    # column that is not in the model, and `weights` is Q times the sandwich's bread.
    Q: Floats
    back: Floats
    weights: Floats
    # 1 below the fit and 0 above; on it, the share of a hit that makes the scores sum to zero.
    # None if the scores are taken to be independent over time.
    hits: Floats | None = None
    # Bootstrap coefficients less their mean, scaled so that their cross-product is the covariance.
    deviations: Floats | None = None


def covariance(samplings: Sequence[Sampling]) -> Floats:
    """The joint covariance of the coefficients, ordered by quantile and then by column."""
    deviations = [s.deviations for s in samplings if s.deviations is not None]
    if len(deviations) == len(samplings):
        joined = np.hstack(deviations)
        return joined.T @ joined
    rows = np.unique(np.concatenate([s.rows for s in samplings]))

    def side_by_side(blocks: Sequence[Floats]) -> Floats:
        aligned = [np.zeros((len(rows), block.shape[1])) for block in blocks]
        for s, out, block in zip(samplings, aligned, blocks, strict=True):
            out[np.searchsorted(rows, s.rows)] = block
        return np.hstack(aligned)

    influence = [s.weights @ s.back.T for s in samplings]
    widths = [len(s.back) for s in samplings]
    hits = [s.hits for s in samplings if s.hits is not None]
    if len(hits) < len(samplings):
        tau, joined = np.repeat([s.tau for s in samplings], widths), side_by_side(influence)
        return (np.minimum.outer(tau, tau) - np.outer(tau, tau)) * (joined.T @ joined)

    from scipy.linalg import block_diag

    pairs = list(zip(samplings, hits, strict=True))
    scores = side_by_side([s.Q * (s.tau - hit)[:, None] for s, hit in pairs])
    bread = block_diag(*(s.back @ (s.weights.T @ s.Q) for s in samplings))
    # A row on the fit is a hit with some probability, and that coin's variance counts too.
    coins = [x * np.sqrt(hit * (1 - hit))[:, None] for x, hit in zip(influence, hits, strict=True)]
    meat = long_run_sum(scores, samplings[0].horizon, rows)
    return bread @ meat @ bread.T + block_diag(*(coin.T @ coin for coin in coins))
