import numpy as np
import pytest
from scipy import stats

from tailreg.stats._uniformity import kolmogorov_smirnov, ljung_box


def overlapping_pits(size, horizon, seed, scale=1.0):
    shocks = np.random.default_rng(seed).normal(size=size + horizon - 1)
    return stats.norm.cdf(scale * np.convolve(shocks, np.ones(horizon), "valid") / horizon**0.5)


def test_horizon_one_matches_scipy_and_statsmodels():
    from statsmodels.stats.diagnostic import acorr_ljungbox

    pits = overlapping_pits(90, 1, 0) ** 1.2
    exact, ours = stats.kstest(pits, "uniform"), kolmogorov_smirnov(pits, 1)
    assert ours[:2] == pytest.approx((exact.statistic, exact.pvalue))
    serial = ljung_box(pits, 1)
    expected = acorr_ljungbox(pits, [4]).iloc[0].tolist()
    assert [serial.statistic, serial.pvalue] == pytest.approx(expected)


def test_the_bootstrap_band_is_near_the_true_one():
    distances = [stats.kstest(overlapping_pits(400, 4, s), "uniform").statistic for s in range(500)]
    bands = [kolmogorov_smirnov(overlapping_pits(400, 4, s), 4, draws=300).band for s in range(20)]
    assert np.mean(bands) == pytest.approx(np.quantile(distances, 0.95), rel=0.12)
    assert kolmogorov_smirnov(overlapping_pits(400, 4, 0, scale=2.5), 4).pvalue < 0.01


def test_ljung_box_allows_the_overlap_and_no_more():
    right = [ljung_box(overlapping_pits(300, 4, s), 4).pvalue < 0.05 for s in range(400)]
    assert 0.02 < np.mean(right) < 0.09
    assert ljung_box(overlapping_pits(300, 8, 0), 2).pvalue < 0.001


def test_gaps_and_short_samples():
    pits = np.full(120, np.nan)
    pits[::10] = overlapping_pits(12, 1, 0)
    assert np.isnan(ljung_box(pits, 1).pvalue)
    assert kolmogorov_smirnov(pits, 2).statistic == kolmogorov_smirnov(pits[::10], 1).statistic
    assert np.isnan(kolmogorov_smirnov(pits[:30], 4).pvalue)
