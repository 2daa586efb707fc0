"""Whether Markov chains have mixed (Gelman et al., Bayesian Data Analysis, 3rd ed., 11.4-11.5)."""

from __future__ import annotations

from typing import Any

import numpy as np

from tailreg._support.types import Floats

HIGHEST_RHAT = 1.1
FEWEST_EFFECTIVE = 30
# Parameters are taken this many at a time, to bound the transforms' memory.
_BATCH = 32


def is_unmixed(rhat: Any, effective: Any) -> Any:
    return (rhat > HIGHEST_RHAT) | (effective < FEWEST_EFFECTIVE)


def mixing(draws: Floats) -> tuple[Floats, Floats]:
    """Split R-hat and the effective sample size of each parameter; NaN if it is constant.

    `draws` is chains by draws by parameters.
    """
    half = draws.shape[1] // 2
    answers = []
    for first in range(0, draws.shape[2], _BATCH):
        some = draws[:, :, first : first + _BATCH].transpose(2, 0, 1)
        answers.append(_of_halves(np.concatenate([some[..., :half], some[..., -half:]], axis=1)))
    rhat, effective = np.concatenate(answers, axis=1)
    return rhat, effective


def _of_halves(halves: Floats) -> tuple[Floats, Floats]:
    from scipy import fft

    _, chains, length = halves.shape
    # Squares of coefficients in extreme units would leave the range of floats.
    reach = np.ptp(halves, axis=(1, 2), keepdims=True)
    halves = (halves - halves[:, :1, :1]) / np.where(reach > 0, reach, np.nan)
    means = halves.mean(axis=2)
    size = fft.next_fast_len(2 * length, real=True)
    spectrum = fft.rfft(halves - means[..., None], size)
    power = (spectrum.real**2 + spectrum.imag**2).mean(axis=1)
    covariance = fft.irfft(power, size)[:, :length] / length
    within = np.maximum(covariance[:, 0] * length / (length - 1), 1e-300)
    overall = covariance[:, 0] + means.var(axis=1, ddof=1)
    correlation = 1 - (within[:, None] - covariance) / overall[:, None]
    correlation[:, 0] = 1
    # Geyer's (1992) initial monotone sequence: sums of neighbours, while positive and falling.
    pairs = correlation[:, 0 : length - 1 : 2] + correlation[:, 1:length:2]
    pairs = np.maximum(np.minimum.accumulate(pairs, axis=1), 0)
    inefficiency = np.maximum(2 * pairs.sum(axis=1) - 1, 1 / np.log10(chains * length))
    return np.sqrt(overall / within), chains * length / inefficiency
