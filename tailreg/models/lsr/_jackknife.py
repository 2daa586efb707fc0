"""The block jackknife (Künsch 1989): refit without each block of dates, all units together.

A sandwich reads the residuals of a fit that has bent towards them, and with overlapping targets
few of them are independent. Refits see that bending, and Student's t allows for how few they are.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass, field, replace

import numpy as np

from tailreg._support.types import Floats
from tailreg.errors import EstimationError
from tailreg.estimation._estimator import Errors, Sample
from tailreg.models.lsr._errors import free_directions
from tailreg.models.lsr._estimate import LocationScaleEstimate
from tailreg.models.lsr._pooled import pooled_estimate, pooled_rows
from tailreg.solvers.volatility._location_scale import nothing_carried
from tailreg.solvers.volatility._pooled import pooled_width, solve_pooled

# The share of its weight that a row keeps in a block that is left out. It still feeds the
# recursion, and still fixes an effect or a dummy that no other row has.
_LEFT_OUT = 1e-9
_FEWEST_BLOCKS = 4


@dataclass(frozen=True)
class JackknifeErrors(Errors):
    refits: tuple[LocationScaleEstimate, ...] = field(default=(), repr=False)

    def covariance(self, statistic: Callable[[LocationScaleEstimate], Floats]) -> Floats:
        """Of any vector that an estimate gives."""
        return _covariance(np.array([statistic(refit) for refit in self.refits]))


def block_count(dates: int, horizon: int) -> int:
    """Lazarus, Lewis, Stock and Watson's (2018) degrees of freedom, in blocks of 3h or more."""
    count = min(math.ceil(0.4 * dates ** (2 / 3)), dates // max(3 * horizon, 1))
    return min(max(count, _FEWEST_BLOCKS), dates)


def jackknife(
    sample: Sample, estimate: LocationScaleEstimate, joint: bool, follows: bool
) -> JackknifeErrors:
    from tailreg.solvers.volatility._garch_sweep import EXACT_FIT

    rows = pooled_rows(sample, estimate.garch, joint)
    optima = nothing_carried(pooled_width(rows), follows)
    solve_pooled(rows, optima, follows, 1e-2)
    dates = np.unique(sample.grid.periods(sample.window.train), return_inverse=True)[1]
    count = block_count(dates[-1] + 1, sample.horizon)
    blocks, refits = dates * count // (dates[-1] + 1), []
    for block in range(count):
        weights = np.where(blocks == block, _LEFT_OUT, 1.0) * rows.weights
        weights /= weights.mean()
        # Each refit stays with the maximum of the whole sample.
        fit = solve_pooled(replace(rows, weights=weights), optima[:1].copy(), True, 1e-2)
        if fit.status >= EXACT_FIT:
            raise EstimationError(
                "Without one block of dates the location fits every row exactly, so the jackknife "
                "has no scale to estimate. Use more rows."
            )
        refits.append(pooled_estimate(replace(sample, weights=weights), fit, estimate.garch))

    coef = estimate.coef[:, 0]
    is_regular = ~np.isnan(coef)
    notes: tuple[str, ...] = ()
    if estimate.garch:
        moves, notes = free_directions(*coef[-2:])
        is_regular[-2:] = moves.any(axis=1)
    cov = _covariance(np.nan_to_num([refit.coef[:, 0] for refit in refits]))
    std = np.where(is_regular, np.sqrt(np.diag(cov)), np.nan)
    label = f"jackknife over {count} blocks of dates, with Student's t"
    return JackknifeErrors(
        std[:, None], label, cov[None], count - 1, notes, tuple(refits), blocks=count
    )


def _covariance(values: Floats) -> Floats:
    deviations = values - values.mean(axis=0)
    return deviations.T @ deviations * (1 - 1 / len(values))
