"""Extremal inference by self-normalised subsampling (Chernozhukov and Fernández-Val 2011).

Far in a tail the estimate is not normal. Its error, divided by the spacing between two fitted
quantiles, has a law that depends only on the number of tail observations. Small resamples, fitted
at a level that leaves them as many, show that law.
"""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

import numpy as np

from tailreg._support.types import Floats, Mask
from tailreg.errors import EstimationError
from tailreg.estimation._resampling import RowResampling
from tailreg.models.rq.inference._observations import Observations, block_sums

# Observations between the two quantiles of a spacing, beyond one for each parameter.
_SPACING = 5
# A resample's level rises no further than this, where a tail ends.
_HIGHEST_LEVEL = 0.2


@dataclass(frozen=True)
class ExtremalIntervals:
    """Of one quantile's coefficients."""

    coef: Floats
    # Draws of the estimate less the truth, by columns.
    errors: Floats

    @property
    def corrected(self) -> Floats:
        """The estimate without its median bias."""
        return self.coef - np.median(self.errors, axis=0)

    def interval(self, contrast: Floats, level: float) -> tuple[float, float]:
        """For contrast @ coefficients."""
        ends = np.quantile(self.errors @ contrast, [(1 + level) / 2, (1 - level) / 2])
        lower, upper = contrast @ self.coef - ends
        return lower, upper

    def pvalue(self, contrast: Floats) -> float:
        """Of the test that contrast @ coefficients is zero."""
        gaps = (self.errors - self.coef) @ contrast
        fewer = min((gaps >= 0).sum(), (gaps <= 0).sum())
        return min(2 * (fewer + 1) / (len(gaps) + 1), 1.0)


def resample_size(resampling: RowResampling) -> int:
    """The authors' rule, in dates, but no more than half the sample."""
    return max(min(50 + math.isqrt(resampling.size), resampling.size // 2), 1)


def extremal_intervals(
    data: Observations, tau: float, resampling: RowResampling, count: int, always: Mask
) -> ExtremalIntervals:
    """Every resample holds the rows `always`."""
    coef, sign = data.fit(np.array([tau]))[: data.width, 0], 1 if tau <= 0.5 else -1
    data, level, size = replace(data, y=sign * data.y), min(tau, 1 - tau), resample_size(resampling)
    rows = data.weights.sum() ** 2 / (data.weights**2).sum()
    few = rows * size / resampling.size
    own_level = max(min(level * rows / few, _HIGHEST_LEVEL), level)
    between = data.parameters + _SPACING
    if own_level + between / few >= 1:
        raise EstimationError(
            f'se="extreme" refits resamples of {few:.0f} rows, which are too few for '
            f'{data.parameters} coefficients. Use fewer terms, or se="boot".'
        )
    levels = np.array([level, level + between / rows, own_level, own_level + between / few])
    centre, whole = _mean_row(data), data.fit(levels)
    batches = resampling.batches(count, always, size)
    draws = np.concatenate([data.refits(levels[2:], *batch) for batch in batches])
    spacing = centre @ (whole[:, 1] - whole[:, 0])
    spacings = np.nan_to_num(draws[:, :, 1] - draws[:, :, 0]) @ centre
    errors = (draws[:, :, 0] - whole[:, 2])[:, : data.width]
    noise = 1e-9 * data.y.std()
    valid = (spacings > noise) & ~np.isnan(errors).any(axis=1)
    if not spacing > noise or valid.mean() < 0.5:
        raise EstimationError(
            f'At tau={tau:g}, ties or a rarely nonzero term leave se="extreme" without a tail to '
            'measure. Use se="boot".'
        )
    # The counts of tail observations differ where the resamples' level was capped.
    ratio = math.sqrt(level * (1 - level) * rows / (own_level * (1 - own_level) * few))
    return ExtremalIntervals(coef, sign * ratio * spacing * errors[valid] / spacings[valid, None])


def _mean_row(data: Observations) -> Floats:
    """What gives the mean fitted value from a fit."""
    shares = data.weights / data.weights.sum()
    if data.groups is None:
        return shares @ data.X
    return np.concatenate([shares @ data.X, block_sums(shares, data.groups, data.levels)])
