import numpy as np
import pytest
from scipy import stats

from tailreg.stats._dynamic_quantile import dynamic_quantile


def overlapping_hits(size, series, tau, horizon, seed=0):
    shocks = np.random.default_rng(seed).normal(size=(size + horizon - 1, series))
    sums = np.lib.stride_tricks.sliding_window_view(shocks, horizon, axis=0).sum(axis=2)
    return (sums <= np.sqrt(horizon) * stats.norm.ppf(tau)).astype(float)


def by_the_formula(hits, tau, h, lags):
    """Plain loops over a dict from period to hit."""
    rate = np.mean(list(hits.values()))
    power = sum((x - rate) ** 2 for x in hits.values())

    def rho(j):
        pairs = [(hits[t] - rate) * (hits[t - j] - rate) for t in hits if t - j in hits]
        return max(sum(pairs) / power, 0)

    W = {
        t: np.array([1, *(hits[t - h - j] for j in range(lags))])
        for t in hits
        if all(t - h - j in hits for j in range(lags))
    }
    total = sum(W[t] * (hits[t] - tau) for t in W)
    gram = sum(rho(j) * np.outer(W[t], W[t - j]) for j in range(1 - h, h) for t in W if t - j in W)
    return total @ np.linalg.solve(tau * (1 - tau) * gram, total)


@pytest.mark.parametrize("horizon", [1, 3])
@pytest.mark.parametrize("lags", [0, 4])
def test_matches_the_formula_with_gaps(horizon, lags):
    hits = overlapping_hits(150, 3, 0.25, horizon)
    hits[40:44, 0] = hits[:20, 1] = np.nan
    result = dynamic_quantile(hits, np.array([0.25, 0.2, 0.3]), horizon, lags)
    for i, tau in enumerate([0.25, 0.2, 0.3]):
        there = {t: x for t, x in enumerate(hits[:, i]) if not np.isnan(x)}
        expected = by_the_formula(there, tau, horizon, lags)
        assert result.statistic[i] == pytest.approx(expected)
        assert result.pvalue[i] == pytest.approx(stats.chi2.sf(expected, lags + 1))


@pytest.mark.parametrize("lags", [0, 4])
def test_size_and_power_with_overlap(lags):
    hits = overlapping_hits(420, 600, 0.05, 3)
    assert 0.03 < (dynamic_quantile(hits, 0.05, 3, lags).pvalue < 0.05).mean() < 0.14
    assert (dynamic_quantile(hits, 0.01, 3, lags).pvalue < 0.05).mean() > 0.8


def test_clustered_hits_fail_only_the_conditional_test():
    hits = np.tile([1.0] * 5 + [0.0] * 45, 4)
    assert dynamic_quantile(hits, 0.1, 1).pvalue == pytest.approx(1)
    assert dynamic_quantile(hits, 0.1, 1, 4).pvalue < 1e-6


def test_no_hits_and_no_rows():
    result = dynamic_quantile(np.zeros(104), 0.05, 1, 4)
    assert (result.df, result.statistic) == (1, pytest.approx(100 * 0.05 / 0.95))
    assert np.isnan(dynamic_quantile(np.zeros(6), 0.05, 4, 4).pvalue)
    assert np.isnan(dynamic_quantile(np.full(9, np.nan), 0.05, 2).pvalue)
